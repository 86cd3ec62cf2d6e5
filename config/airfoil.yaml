# The paper's settings for the real airfoil. Lay it over paper.yaml, and give the case a path.
cases:
  airfoil:
    source: airfoil
    snapshots: 16000
    points: null
    k: [2, 8, 32]
    sweep_k: []
    welch_segment: 4000
    pod: {n_modes: 2000}
    towne: {block_size: 2000}
    dmd: {rank: 2000}
