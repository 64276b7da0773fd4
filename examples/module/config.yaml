archive: expression.tsv.gz
# A checkout's Snakefile, or a URL.
hdci_snakefile: ../../Snakefile

# Only this part reaches hdci.
hdci:
  expression: data/expression.tsv
  targets: [MYCN]
  methods: [pblpr]
  outdir: hdci_results
  # A table that is yet to be made is planned for as a large one, unless this says otherwise.
  shards: 1
