# Each rule declares its own threads, memory and run time. Add your site's account and partition:
#   --default-resources slurm_account=<name> slurm_partition=<name>
executor: slurm
jobs: 100
latency-wait: 60
# A second attempt gets twice the memory and time.
retries: 1
keep-going: true
