# One environment serves every rule. The hdci package itself comes from beside the Snakefile.
channels:
  - conda-forge
dependencies:
  - python >=3.11,<3.14
  - anndata >=0.11
  - charset-normalizer >=3.3
  - jinja2 >=3.1
  - jsonschema >=4.18
  - matplotlib-base >=3.10
  - numba >=0.61
  - numpy >=2.0
  - openpyxl >=3.1
  - pandas >=2.2.2
  - pyarrow >=16
  - pyyaml >=6.0.1
  - rdata >=1.0
  - requests >=2.32.2
  - scipy >=1.13
  - threadpoolctl >=3.5
  - urllib3 >=2.6.3
  - pip
  - pip:
      - gseapy>=1.1.8 # conda-forge lacks it
