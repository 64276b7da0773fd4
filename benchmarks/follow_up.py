"""The questions that follow a list: pathways, groups, new patients, and what they cost."""

import itertools
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.linear_model import RidgeCV

import hdci
from benchmarks.common import concordance, show, study_data, timed
from hdci.analysis.by_group import by_group_table
from hdci.analysis.pathways import pathways_table
from hdci.analysis.shared import SharedData
from hdci.analysis.target import TargetResults, search
from hdci.data.targets import NO_ROW, NUMBER, Target
from hdci.stats.survival import martingale_residuals

CASES = ("pathways", "groups", "transfer", "sizes")
SURVIVAL = "survival(time,event)"
# Each regulator's Hallmark set: model-labelled, and listed before any result was seen.
_PROGRAMMES = {
    "seqc/genes": "MYCN MYC_TARGETS_V1, E2F1 E2F_TARGETS, FOXM1 G2M_CHECKPOINT, MYBL2 E2F_TARGETS",
    "gbm/expression": "FOXM1 G2M_CHECKPOINT, E2F1 E2F_TARGETS, STAT1 INTERFERON_GAMMA_RESPONSE, "
    "IRF7 INTERFERON_ALPHA_RESPONSE, NFKB2 TNFA_SIGNALING_VIA_NFKB, RELB TNFA_SIGNALING_VIA_NFKB, "
    "BHLHE40 HYPOXIA, MYC MYC_TARGETS_V2, SNAI2 EPITHELIAL_MESENCHYMAL_TRANSITION, "
    "SREBF2 CHOLESTEROL_HOMEOSTASIS, SPI1 INFLAMMATORY_RESPONSE, STAT3 IL6_JAK_STAT3_SIGNALING, "
    "XBP1 UNFOLDED_PROTEIN_RESPONSE, TGFB1 TGF_BETA_SIGNALING",
    "cohorts/rectum_a": "STAT1 INTERFERON_GAMMA_RESPONSE, IRF1 INTERFERON_GAMMA_RESPONSE, "
    "NFKB2 TNFA_SIGNALING_VIA_NFKB, XBP1 UNFOLDED_PROTEIN_RESPONSE, FOXM1 G2M_CHECKPOINT, "
    "PPARGC1A OXIDATIVE_PHOSPHORYLATION, PPARA FATTY_ACID_METABOLISM, HIF1A HYPOXIA, "
    "SREBF2 CHOLESTEROL_HOMEOSTASIS, ZEB1 EPITHELIAL_MESENCHYMAL_TRANSITION, MYC MYC_TARGETS_V1, "
    "STAT3 IL6_JAK_STAT3_SIGNALING",
    "cohorts/flu": "IRF7 INTERFERON_ALPHA_RESPONSE, STAT1 INTERFERON_GAMMA_RESPONSE, "
    "STAT2 INTERFERON_ALPHA_RESPONSE, GATA1 HEME_METABOLISM",
}


def _shuffled(data: SharedData, target: Target, rng: np.random.Generator) -> TargetResults:
    shuffled = data.dataset.regression(target).shuffled_response(rng)
    outcome = replace(target, row=NO_ROW, kind=NUMBER, observed=shuffled)
    return TargetResults(data, outcome)


def pathways(folder: Path, runs: int, rng: np.random.Generator) -> None:
    found, missed, calls = 0, [], []
    for name, listed in _PROGRAMMES.items():
        settings: dict[str, Any] = {"gene_sets": str(folder / "gene_sets/hallmark.gmt")}
        if name.endswith("flu"):
            settings |= {"samples": folder / "cohorts/flu.samples.tsv", "donor": "Subject"}
        data, targets = study_data(folder / f"{name}.tsv.gz", **settings), []
        for gene, programme in map(str.split, listed.split(", ")):
            if gene not in data.dataset.features.rows_of_gene:
                show(f"  not in {name}", gene)
                continue
            targets.append(data.dataset.target(gene))
            table = pd.DataFrame(dict(pathways_table(TargetResults(data, targets[-1]))))
            hit = table.query("q_value <= 0.1 and statistic > 0").term.eq(f"HALLMARK_{programme}")
            found += int(hit.any())
            missed += [] if hit.any() else [f"{gene} in {name}"]
        for target in itertools.islice(itertools.cycle(targets), runs // len(_PROGRAMMES)):
            calls.append(pathways_table(_shuffled(data, target, rng))["q_value"].min() <= 0.1)
    show("Programmes found", f"{found} of {found + len(missed)}; missed: {', '.join(missed)}")
    show("Shuffled targets with a call", f"{np.mean(calls):.1%} of {len(calls)}")


def groups(folder: Path, runs: int, rng: np.random.Generator) -> None:
    """Split real cohorts at random, so that no group differs, and count the tests at p < 0.05."""
    seqc, lymphoma = folder / "seqc", folder / "laboratories/dlbcl_rchop"
    cases = {
        "genes in seqc": (seqc / "genes.tsv.gz", seqc / "samples.tsv", None),
        "genes in 81 gliomas": (*_files(folder / "laboratories/glioma_freije"), None),
        "high risk in seqc": (seqc / "genes.tsv.gz", seqc / "samples.tsv", "high_risk"),
        "survival in lymphoma": (*_files(lymphoma), SURVIVAL),
    }
    for name, (table, samples, outcome) in cases.items():
        data = study_data(table, samples=samples)
        fields, ids = data.dataset.samples, data.dataset.features.ids
        assert fields, "each of these has a sample table"
        genes = [{"gene": gene} for gene in rng.choice(ids, runs // 5, replace=False)]
        searched = search(data, [{"outcome": outcome}] if outcome else genes)
        data.config["by"], rejected = "random group", []
        for results in itertools.islice(itertools.cycle(searched), runs):
            fields.fields["random group"] = rng.choice([*"AAABBC"], fields.size).tolist()
            rows = pd.DataFrame(dict(by_group_table(results)))
            tested = rows.dropna(subset="heterogeneity_p_value")
            rejected.append(tested.heterogeneity_p_value.lt(0.05).groupby(tested.kind).mean())
        rates = pd.DataFrame(rejected).mean()
        show(name, ", ".join(f"{kind} {rate:.1%}" for kind, rate in rates.items()))


def _files(stem: Path) -> tuple[Path, Path]:
    return stem.with_suffix(".tsv.gz"), stem.with_suffix(".samples.tsv")


def transfer(folder: Path, runs: int, rng: np.random.Generator) -> None:
    """Fit survival in one laboratory and score another's patients, beside a ridge regression."""
    cohorts, models = {}, {}
    for path in sorted(folder.glob("laboratories/*.samples.tsv")):
        fields, name = pd.read_table(path, index_col=0), path.name.partition(".")[0]
        if "event" in fields:
            table, fields = _files(path.with_name(name))[0], fields.dropna(subset=["time", "event"])
            values = pd.read_table(table, index_col=0).T.loc[fields.index]
            cohorts[name] = ((values - values.mean()) / values.std()).fillna(0), fields, table
    pairs = []
    for one, other in itertools.permutations(cohorts, 2):
        if one.partition("_")[0] != other.partition("_")[0]:
            continue
        (X, fields, table), (X2, theirs, other_table) = cohorts[one], cohorts[other]
        if one not in models:
            residuals = martingale_residuals(fields.time.to_numpy(), fields.event.to_numpy(float))
            ridge = RidgeCV(X.shape[1] * np.logspace(-2, 2, 17)).fit(X, residuals)
            answer = hdci.Study(table, samples=fields).discover(outcome=SURVIVAL)
            models[one] = answer.signature, pd.Series(ridge.coef_, X.columns)  # type: ignore[attr-defined]
        signature, weights = models[one]
        ours = hdci.predict(signature, other_table, rescale=True).set_index("sample").score
        ridges = X2.reindex(columns=weights.index, fill_value=0) @ weights
        outcome = theirs.time.to_numpy(), theirs.event.to_numpy(float)
        both = [concordance(x[theirs.index].to_numpy(), *outcome) for x in (ours, ridges)]
        pairs.append((f"{one} to {other}", *both))
    table = pd.DataFrame(pairs, columns=["pair", "hdci", "ridge"]).set_index("pair")
    show(f"Mean C-index, {len(table)} pairs", "hdci {:.3f}, ridge {:.3f}".format(*table.mean()))
    for pair in (table.hdci - table.ridge).nsmallest(4).index:
        show(pair, "hdci {:.3f}, ridge {:.3f}".format(*table.loc[pair]))


def _simulated(samples: int, genes: int, rng: np.random.Generator) -> pd.DataFrame:
    shared = np.random.default_rng(0).standard_normal((genes, 40))
    values = 8 + shared @ rng.standard_normal((40, samples)) / 6
    values += rng.standard_normal(values.shape)
    values[0] = values[1:4].sum(axis=0) / 3 + rng.standard_normal(samples) / 2
    names = [f"S{rng.integers(10**9)}" for _ in range(samples)]
    return pd.DataFrame(values.round(3), columns=names).add_prefix("probe", axis=0)


def sizes(folder: Path, runs: int, rng: np.random.Generator) -> None:
    """Time the search alone, in a process that has run one already."""
    _, small, large = [_survival_seconds(samples, rng) for samples in (100, 500, 5000)]
    _show_ratio("Simulated survival, 500 and 5,000 samples", small, large)
    cohorts = [_simulated(100, 10_000, rng).T for _ in range(20)]
    few = timed(lambda: hdci.Study(cohorts[:2]).discover("probe0"))[0]
    many = timed(lambda: hdci.Study(cohorts).discover("probe0"))[0]
    _show_ratio("2 and 20 simulated cohorts of 100 × 10,000", few, many)


def _survival_seconds(samples: int, rng: np.random.Generator) -> float:
    values = _simulated(samples, 2000, rng)
    times = rng.exponential(np.exp(8 - values.iloc[5].to_numpy()))
    events = (rng.random(samples) < 0.7).astype(int)
    fields = pd.DataFrame({"time": times, "event": events}, values.columns)
    return timed(lambda: hdci.Study(values.T, samples=fields).discover(outcome=SURVIVAL))[0]


def _show_ratio(name: str, small: float, large: float) -> None:
    show(name, f"{small:.1f} s and {large:.1f} s: {large / small:.1f} times")


def report(folder: Path, cases: Sequence[str], runs: int, seed: int) -> None:
    print(f"\nThe questions that follow a list: {runs} runs, seed {seed}")
    for case in cases:
        with warnings.catch_warnings(action="ignore"):
            globals()[case](folder, runs, np.random.default_rng([seed, CASES.index(case)]))
