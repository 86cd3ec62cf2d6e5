# For `snakemake --sdm conda`: the same pins as `make` installs.
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip: [-r requirements.txt]
