rerun-incomplete: true
# Snakemake's lock outlives a killed run. The workflow takes one that does not.
nolock: true
# Hundreds of short jobs: solving an integer program for each would cost more than it saves.
scheduler: greedy
