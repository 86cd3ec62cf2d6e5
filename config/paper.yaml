# The paper's settings on its real jet. The airfoil is a synthetic stand-in at a reduced size:
# airfoil.yaml, laid over this file, swaps in the real record.
study: paper
run: [jet, airfoil]

# The paper remarks that these matter little.
sweep:
  ridge: [0.001, 0.1]
  points_per_centre: [1, 2.5]
  points_per_function: [25, 60]

cases:
  jet:
    source: jet
    snapshots: null
    points: null
    k: [1, 2, 4, 8, 16, 32]
    detailed_k: [1, 4, 16]
    sweep_k: [4, 16]
    pooled_k: [16]
    kriging_k: [16]
    claim_draws: 5
    welch_segment: 500
    sieber: {filter_length: 100}
    mpod: {band_edges: [0.1, 0.2, 0.4]}
    towne: {block_size: 200}
    dmd: {rank: 200}
    band: [0.13, 0.17]
  airfoil:
    source: synthetic_airfoil
    snapshots: 2000
    points: 15000
    k: [2, 4, 8, 16, 32]
    detailed_k: [2, 8, 32]
    sweep_k: [32]
    welch_segment: 1000
    sieber: {filter_length: 200}
    mpod: {band_edges: [1, 2, 4]}
    towne: {block_size: 500}
    dmd: {rank: 200}
    band: [1.28, 1.66]
