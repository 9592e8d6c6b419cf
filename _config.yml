title: The pair approximation, step by step
author: The qvoter developers
copyright: "2026"
only_build_toc_files: true
bibtex_bibfiles: [book/references.bib]

execute:
  execute_notebooks: cache
  timeout: 600
  stderr_output: warn

parse:
  myst_enable_extensions: [amsmath, dollarmath, colon_fence]

# book/_ext/address.py fills these in when the environment names a repository.
repository: {url: "", branch: main}

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx_exercise
    - sphinx-mathjax-offline
  local_extensions:
    address: book/_ext
    cell_cache: book/_ext
    chapters: book/_ext
    downloads: book/_ext
    kernels: book/_ext
    numbering: book/_ext
    theme: book/_ext
  recursive_update: true
  config:
    include_patterns: ["book/**"]  # or notebooks inside .venv are executed
    nb_execution_raise_on_error: true  # or a second build of a failing chapter exits 0
    nb_execution_show_tb: true
    nb_merge_streams: true
    nb_ipywidgets_js: {}  # these would come from a CDN, for sliders that do nothing
    nb_custom_formats: {.md: chapters.read}
    nb_code_prompt_show: show code
    nb_code_prompt_hide: hide code
    togglebutton_open_on_print: false  # or printing opens every solution
    myst_heading_anchors: 3
    math_numfig: false  # book/_ext/numbering.py numbers the equations
    default_role: literal
    autodoc_typehints: none
    autodoc_member_order: bysource
    napoleon_use_rtype: false
    bibtex_default_style: plain
    html_static_path: [book/_static]
    html_css_files: [book.css, print.css]
    html_js_files: [book.js, search.js, wide.js]
    mathjax3_config: {options: {menuOptions: {settings: {inTabOrder: false}}}}
    html_theme_options:
      home_page_in_toc: false  # book/_ext/theme.py puts it into the first part
      navbar_persistent: []  # or two search boxes show
