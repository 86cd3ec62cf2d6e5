# The part of the paper that CI compares with the published numbers. Lay it over paper.yaml.
run: [jet]
cases:
  jet:
    k: [4, 16]
    sweep_k: []
    pooled_k: []
    kriging_k: []
    claim_draws: 1
