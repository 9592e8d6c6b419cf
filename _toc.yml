format: jb-book
root: book/index
meta:
  # The 90-minute path, which the contents mark with stars.
  short_path: [book/index, book/pair-voter, book/recipe]
  # The path through the paper, which needs only the first chapter.
  paper_path: [book/model, book/why, book/results]
parts:
  - caption: I. The method in 90 minutes
    chapters:
      - file: book/pair-voter
      - file: book/recipe
  - caption: II. The paper in 80 minutes
    chapters:
      - file: book/model
      - file: book/why
      - file: book/results
  - caption: III. The paper's derivation
    chapters:
      - file: book/simulating
      - file: book/mean-field
      - file: book/pair-annealed
      - file: book/pair-quenched
      - file: book/degree
      - file: book/stability
      - file: book/one-file
  - caption: IV. The limits of the theory
    chapters:
      - file: book/beyond
  - caption: V. Your own work
    chapters:
      - file: book/your-network
      - file: book/your-rule
      - file: book/classics
  - caption: VI. Research, not teaching
    chapters:
      - file: book/other-rules
  - caption: Appendix
    chapters:
      - file: book/method
  - caption: For learners and teachers
    chapters:
      - file: book/reference/notation
      - file: book/reference/paper-map
      - file: book/reference/slips
      - file: book/reference/teaching
      - file: book/reference/bibliography
  - caption: For users of the package
    chapters:
      - file: book/reference/api
      - file: book/reference/runs
      - file: book/reference/theory
      - file: book/reference/stores
      - file: book/reference/cluster
      - file: book/reference/files
      - file: book/reference/cli
      - file: book/reference/timings
  - caption: For maintainers
    chapters:
      - file: book/reference/architecture
      - file: book/reference/kernel
      - file: book/reference/data
      - file: book/reference/publishing
