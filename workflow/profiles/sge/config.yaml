# Needs the "sge" extra. Put your queue and account in $HDCI_SUBMIT_ARGS.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  "$HDCI_PYTHON" -m hdci.cluster sge submit {threads} {resources.mem_mb} {resources.runtime}
cluster-generic-status-cmd: '"$HDCI_PYTHON" -m hdci.cluster sge status'
cluster-generic-cancel-cmd: qdel
jobs: 64
local-cores: 2
# The most cores for one submission.
cores: 4
retries: 2
latency-wait: 60
