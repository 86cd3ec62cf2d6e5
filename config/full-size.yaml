# The synthetic airfoil at the real one's size. Lay it over paper.yaml and airfoil.yaml.
study: full-size
run: [airfoil]
cases:
  airfoil:
    source: synthetic_airfoil
    snapshots: 16000
    points: 60844
