"""A small simulated cohort in GEO's formats, with real identifiers and planted regulators."""

import gzip
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from hdci.common.arrays import Floats
from hdci.common.files import atomic
from hdci.genes.identifiers import snapshot_rows

TITLE = "Simulated example cohort: the identifiers are real and every value is made up"
TARGET = "CAMTA1"
PLANTED = ("ATG3", "ATG5", "ATG7", "ATG12", "ATG13", "ATG14", "BECN1", "ULK1", "WIPI1", "WIPI2")
PLANTED_TERM = "GO:0000045"  # autophagosome assembly
_SERIES, _FOLDER = "GSE0", "geo/series/GSEnnn/GSE0"
_SAMPLES, _GENES, _FLOOR = 200, 600, -6.665


def simulate_profiles(genes: int, samples: int, factors: int, rng: np.random.Generator) -> Floats:
    """Return (genes, samples) values of variance about 1, correlated through shared factors."""
    loadings = rng.standard_normal((genes, factors)) / np.arange(1, factors + 1) ** 0.7
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
    share = rng.uniform(0.2, 0.7, (genes, 1))
    shared = loadings @ rng.standard_normal((factors, samples))
    return np.sqrt(share) * shared + np.sqrt(1 - share) * rng.standard_normal((genes, samples))


def _matrix(rng: np.random.Generator) -> tuple[dict[str, Floats], Floats]:
    """Return each transcript's values, and the target's."""
    accessions = {row[1]: row[4] for row in snapshot_rows("genes")}
    coding = {gene for gene, names in accessions.items() if "NM_" in names}
    others = sorted(coding - {TARGET, *PLANTED})
    genes = [TARGET, *PLANTED, *rng.choice(others, _GENES - 1 - len(PLANTED), replace=False)]
    profiles = simulate_profiles(_GENES, _SAMPLES, 10, rng)
    effects = rng.uniform(0.25, 0.45, len(PLANTED)) * rng.choice([-1, 1], len(PLANTED))
    profiles[0] = effects @ profiles[1 : 1 + len(PLANTED)] + 0.3 * rng.standard_normal(_SAMPLES)
    profiles += rng.uniform(1, 8, (_GENES, 1))
    profiles[-3:] = _FLOOR  # never expressed
    rows = {}
    for gene, profile in zip(genes, profiles, strict=True):
        transcripts = [name for name in accessions[gene].split() if name.startswith("NM_")]
        transcripts.sort(key=lambda name: (len(name), name))
        rows[transcripts[0]] = profile
        if len(transcripts) > 1 and (gene == TARGET or rng.random() < 0.2):
            noise = 1.0 if gene == TARGET else rng.choice([0, 0.05, 0.5])
            rows[transcripts[1]] = profile + noise * rng.standard_normal(_SAMPLES)
    return dict(sorted(rows.items())), profiles[0]


def _series_matrix(names: list[str], high_risk: list[bool], rng: np.random.Generator) -> str:
    def line(tag: str, values: Any) -> str:
        return "\t".join([tag, *(f'"{value}"' for value in values)]) + "\n"

    # As in GSE62564, only high-risk samples have the key, so the rows are ragged.
    characteristics = []
    for is_high in high_risk:
        sex = f"Sex: {rng.choice(['F', 'M'])}"
        characteristics.append(["high risk: HR", sex] if is_high else [sex])
    accessions = [f"GSM0{number:03}" for number in range(len(names))]
    return "".join(
        [
            line("!Series_title", [TITLE]),
            line("!Sample_title", (f"{name} [2]" for name in names)),
            line("!Sample_geo_accession", accessions),
            *(
                line("!Sample_characteristics_ch1", row)
                for row in zip_longest(*characteristics, fillvalue="")
            ),
            "!series_matrix_table_begin\n",
            line('"ID_REF"', accessions),
            "!series_matrix_table_end\n",
        ]
    )


def write_example(mirror: Path) -> dict[str, Any]:
    """Lay the cohort out as a GEO mirror, and return the settings that analyse it."""
    rng = np.random.default_rng(0)
    rows, target = _matrix(rng)
    names = [f"SIM_{number:03}" for number in range(1, _SAMPLES + 1)]
    risk = target + 0.5 * rng.standard_normal(_SAMPLES)
    lines = [
        ["RefSeqID", *names],
        *([name, *(f"{x:.3f}" for x in row.tolist())] for name, row in rows.items()),
    ]
    files = {
        f"suppl/{_SERIES}_simulated_log2RPM.txt.gz": "".join(
            "\t".join(line) + "\n" for line in lines
        ),
        f"matrix/{_SERIES}_series_matrix.txt.gz": _series_matrix(
            names, (risk < np.quantile(risk, 0.35)).tolist(), rng
        ),
    }
    for name, text in files.items():
        with atomic(mirror / _FOLDER / name) as handle:
            handle.write(gzip.compress(text.encode(), compresslevel=1, mtime=0))
    return {
        "expression": f"geo:{_SERIES}/{_SERIES}_simulated_log2RPM.txt.gz",
        "samples": f"geo:{_SERIES}",
        "geo_mirror": str(mirror),
        "label": "high risk",
        "targets": [TARGET],
        "nodewise_shards": 2,
        "outdir": "results/example",
    }
