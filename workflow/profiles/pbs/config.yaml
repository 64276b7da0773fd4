# Needs the "pbs" extra. Put your queue and account in $HDCI_SUBMIT_ARGS.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  "$HDCI_PYTHON" -m hdci.cluster pbs submit {threads} {resources.mem_mb} {resources.runtime}
cluster-generic-status-cmd: '"$HDCI_PYTHON" -m hdci.cluster pbs status'
cluster-generic-cancel-cmd: qdel
jobs: 64
local-cores: 2
# The most cores for one submission.
cores: 4
retries: 2
latency-wait: 60
