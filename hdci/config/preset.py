"""The paper's own settings, which hold for the paper's own data."""

from hdci.config.keys import Config

PAPERS_LABEL, PAPERS_LABEL_VALUE = "high risk", "HR"
PAPERS_TARGET = {"gene": "CAMTA1", "own_transcripts": "keep"}


def is_papers_data(config: Config) -> bool:
    """Go by the source's name, so that a local copy of the matrix counts too."""
    if isinstance(config["expression"], list):
        return False
    source = config["expression"].upper()
    return "GSE62564" in source.rsplit("/", 1)[-1] or source.startswith("GEO:GSE62564")
