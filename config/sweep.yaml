# An example of a sweep. It keeps the demo's name, so it reuses whatever the demo has made.
run: [jet]

sweep:
  draws: 2
  noise: [0.1]
  sampling: [advected]
  ridge: [1e-4, 1, auto]
  points_per_centre: [1, 3]
  points_per_function: [20, 80]

cases:
  jet:
    k: [1, 2.5, 4, 16]
    sweep_k: [16]
    pooled_k: [16]
    kriging_k: [16]
