# Needs the "slurm" extra. It sets no account or partition, so yours apply:
#   --default-resources slurm_account=NAME slurm_partition=NAME
executor: slurm
jobs: 64
local-cores: 2
# The most cores for one submission.
cores: 4
retries: 2
latency-wait: 60
