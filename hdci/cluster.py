"""`python -m hdci.cluster`, which the PBS, SGE and LSF profiles call."""

from hdci.pipeline.schedulers import main

if __name__ == "__main__":
    main()
