site_name: hdci
strict: true
theme:
  name: readthedocs
  highlightjs: false # it would be fetched from another site
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
extra_css: [site.css]
nav:
  - index.md
  - Tutorials: [reproducing.md, tutorial.md]
  - How-to guides:
      - running.md
      - clusters.md
      - cohorts.md
      - outcomes.md
      - follow-up.md
      - regulators.md
      - several-cohorts.md
      - networks.md
  - Reference: [configuration.md, input.md, outputs.md, commands.md, python.md, glossary.md]
  - Explanation: [discoveries.md, method.md, evidence.md, architecture.md]
