# An example of a study of your own particles. `meshless-modes example wake.csv` writes this one's
# (synthetic) data. Such a case has no Strouhal scale, so frequencies are in cycles per unit of time.
study: own-data
run: [wake]
decompositions: [pod, towne, dmd]

cases:
  wake:
    source: particles
    path: wake.csv
    method: auto
    domain:
      box: [[0, -50], [200, 50]]
      obstacles:
        - ball: {centre: [40, 0], radius: 12}
    energy: 0.95
    animate: 1
    towne: {block_size: auto}
    dmd: {variant: auto}
