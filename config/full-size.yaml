# The synthetic airfoil at the real one's size. Lay it over paper.yaml and airfoil.yaml.
study: full-size
run: [airfoil]
cases:
  airfoil:
    source: synthetic_airfoil
    points: 60844
