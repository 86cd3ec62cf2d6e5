# The offline demo, on two small synthetic flows. Every other config file is laid over this one.
# docs/config.md lists each key. Frequencies are Strouhal numbers.
study: demo
run: [jet, airfoil]

cases:
  jet:
    source: synthetic_jet
    snapshots: 600
    points: 3000
    k: [1, 2, 4, 8, 16]
    detailed_k: [1, 4, 16]
    pooled_k: [16]
    kriging_k: [16]
    welch_segment: 150
    sieber: {filter_length: 30}
    mpod: {band_edges: [0.1, 0.2, 0.4]}
    towne: {block_size: 100}
    dmd: {rank: 100}
    band: [0.13, 0.17]
  airfoil:
    source: synthetic_airfoil
    snapshots: 800
    points: 6000
    k: [2, 4, 8, 16, 32]
    detailed_k: [2, 8, 32]
    welch_segment: 400
    sieber: {filter_length: 100}
    mpod: {band_edges: [1, 2, 4]}
    towne: {block_size: 256}
    dmd: {rank: 60}
    band: [1.28, 1.66]
