# The sheet at the end of problems.pdf: labels of the chapters' equations, and what each one says.
letters: >-
  $S$ states, panels of $q$ among $k$ neighbours, and anticonformity ($\bullet$) with the chance $p$,
  or else conformity ($\circ$). $c$ is a share of voters, $e$ a share of directed edges, and $f$ the
  rate of a flip. A lower index on $\theta$ is the voter, and an upper one what it sees.
groups:
  Mean field:
    mean-field-balance: Voters of type $\eta$
    mean-field-rates: Rates
  The linear voter model:
    pair-voter-plateau: Plateau of active edges
  The annealed pair approximation:
    pair-annealed-theta: A neighbour's state
    pair-annealed-multinomial: The one assumption
    pair-annealed-panel: A unanimous panel
    pair-annealed-rate: The rate of a flip
    pair-annealed-M: The moment $\langle h_u k_s\rangle_\sigma$
    pair-annealed-flow: The flow of edges
    pair-annealed-edges: Gains minus losses
  "Quenched: a class $a$ is a state and a type":
    pair-quenched-theta: A neighbour's class and state
    pair-quenched-M: The moment; $\chi_b^u$ is 1 if class $b$ has the state $u$, or else 0
  Any rule:
    recipe-marked: A marked neighbour in state $s$; in $\hat f_s$ it is on the panel
    recipe-flow: The flow of edges
  Stationary states of $dZ/dt = G(Z)$:
    stability-newton: Newton's step
    stability-independence: Disorder turns stable, with annealed independence
