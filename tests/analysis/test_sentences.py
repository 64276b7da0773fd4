"""What a report says is true of its own tables."""

import html
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from statsmodels.duration.survfunc import survdiff

import hdci
from hdci.config.schema import checked
from hdci.data.fields import same_levels
from hdci.report.synopsis import Synopsis
from hdci.stats.survival import median_survival
from tests.cohorts import CELL_CYCLE, HDCI, execute, prognostic_cohort, table

SURVIVAL = "survival(days,died)"


def text_of(path):
    page = re.sub(r"<(script|style).*?</\1>", "", path.read_text(), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", page)).split())


def page_of(answer, folder):
    answer.report(folder / "report.html")
    return text_of(folder / "report.html")


def test_the_survival_curves_are_split_by_the_genes_alone(tmp_path):
    X, fields = prognostic_cohort(0, 150)
    fields["growth"] = X[CELL_CYCLE].mean(axis=1)
    shuffled = X.sample(frac=1, random_state=0).set_axis(X.index)
    answer = hdci.Study(shuffled, samples=fields, covariates="growth").discover(outcome=SURVIVAL)
    scores = answer.held_out

    def log_rank(score):
        return survdiff(scores.time, scores.event, score > score.median())[1]

    assert log_rank(scores.score) < 1e-4 < 0.05 < log_rank(scores.score_genes)
    page = page_of(answer, tmp_path)
    assert f"log-rank p = {log_rank(scores.score_genes):.2g}" in page
    assert "without the covariates' part" in page and "Times are in days" in page


@pytest.mark.parametrize(
    ("events", "median"),
    [([1, 1, 1, 1], 6), ([1, 1, 0, 1], 11), ([1, 1, 0, 0], 2), ([0, 1, 1, 1], 10)],
)
def test_the_median_follows_rs_rule(events, median):
    assert median_survival(np.array([1.0, 2, 10, 20]), np.array(events, dtype=float)) == median


def test_an_end_never_rounds_to_no_effect():
    gene = {"estimate": 0.11, "lower": -0.001, "upper": 0.22}
    assert Synopsis.numbers_of(gene)[1] == "-0.001 to 0.22"
    ratios = {"ratio": 1.5, "ratio_lower": 0.998, "ratio_upper": 2.2}
    assert Synopsis.ratio_of(ratios)[1] == "0.998 to 2.20"


def test_blanks_are_no_evidence_and_every_view_names_a_true_confounder(tmp_path):
    X, fields = prognostic_cohort(0, 180)
    growth = X[CELL_CYCLE].mean(axis=1)
    coin = np.where(np.arange(180) % 2, "heads", "tails")
    fields = fields[["days", "died"]].assign(
        mitoses=growth, coin=np.where(growth > growth.median(), coin, "")
    )
    X.T.to_csv(tmp_path / "x.tsv", sep="\t")
    fields.to_csv(tmp_path / "s.tsv", sep="\t")
    command = [*HDCI, "discover", "x.tsv", "--samples", "s.tsv", "--outcome", SURVIVAL]
    terminal = execute(command, tmp_path).stderr
    execute([*command, "--report", "out"], tmp_path)
    index, report = (
        text_of(tmp_path / "out/index.html"),
        tmp_path / "out/survival-days-died/report.html",
    )
    for text in (terminal, index, text_of(report)):
        assert "The sample field mitoses explains most" in text
    assert (
        re.search(r"gene modules? (is|are) associated|genes? predicts?", index)
        and "0 of 1" not in index
    )
    assert 'href="../index.html"' in report.read_text() and "`" not in text_of(report)
    leading = table(report.with_name("pathways.tsv")).iloc[0]
    assert leading.statistic > 0
    assert re.search(rf"{leading.term} (?:(?!longer).)*? ?shorter survival", text_of(report))


def test_the_groups_that_were_compared_are_named():
    X, fields = prognostic_cohort(0)
    fields["stage"] = ["I"] * 4 + ["II"] * 48 + ["III"] * 48
    answer = hdci.Study(X, samples=fields, by="stage").discover("MYCN")
    assert "Only II and III were compared, since I had too few" in repr(answer)


def test_levels_are_resolved_over_the_cohorts():
    assert same_levels([["F", "M"], ["Female", "Male"]]) == {
        "F": "F",
        "M": "M",
        "Female": "F",
        "Male": "M",
    }
    assert same_levels([["3", "4"], ["Stage III", "II"]])["Stage III"] == "3"
    assert len(set(same_levels([["M"], ["Male", "Mixed"]]).values())) == 3
    (X, fields), (X2, fields2) = prognostic_cohort(0), prognostic_cohort(1)
    fields["sex"] = np.where(fields.days > fields.days.median(), "F", "M")
    spelt_out = np.where(fields2.days > fields2.days.median(), "Female", "Male")
    samples = [fields, fields2.assign(sex=spelt_out)]
    assert set(hdci.Study([X, X2], samples=samples, by="sex").discover("MYCN").by_group.group) == {
        "F",
        "M",
    }
    study = hdci.Study(
        X, samples=fields, validation=X2, validation_samples=samples[1], covariates="sex"
    )
    assert study.discover(outcome=SURVIVAL).validation.c_index_covariates[0] > 0.7


def test_leaving_out_names_genes_and_a_reversal_is_called_one(tmp_path):
    cohorts = [prognostic_cohort(seed) for seed in range(4)]
    tables, fields = map(list, zip(*cohorts, strict=True))
    answer = hdci.Study(tables[:3]).discover("MYCN")
    assert all("ALK" in genes for genes in answer.left_out.replicated_genes)
    assert "The genes that replicated are ALK" in repr(answer)
    assert "those of another model" in page_of(answer, tmp_path)
    second = {"validation": 16 - tables[3], "validation_samples": fields[3]}
    answer = hdci.Study(tables[0], samples=fields[0], **second).discover(outcome=SURVIVAL)
    assert re.search(
        r"It reverses for 1 module.* M1 .{,300} reverses p =", page_of(answer, tmp_path)
    )


@pytest.mark.parametrize(
    "typed",
    ["histology=Adenocarcinoma, NOS,age>=40", ["histology=Adenocarcinoma", "NOS", "age>=40"]],
)
def test_a_level_may_hold_a_comma(typed):
    assert checked({"subset": typed}, "")["subset"] == ["histology=Adenocarcinoma, NOS", "age>=40"]
    X, fields = prognostic_cohort(0)
    fields["histology"] = np.resize(["Adenocarcinoma, NOS", "Adenocarcinoma"], len(X))
    answer = hdci.Study(X, samples=fields, subset=typed).discover("MYCN")
    assert len(answer.held_out) == (fields.age[::2] >= 40).sum()


# The Methods text


def methods_of(target=None, outcome=None, X=None, own_transcripts="drop", **settings):
    usual, fields = prognostic_cohort(0)
    fields = fields.assign(pair=np.arange(100) // 2, sex=np.resize(["F", "M"], 100))
    with warnings.catch_warnings(action="ignore"):
        study = hdci.Study(
            usual if X is None else X,
            samples=fields,
            **{"replicates": 20, "cv_repeats": 1} | settings,
        )
        return study.discover(target, outcome=outcome, own_transcripts=own_transcripts).methods_text


@pytest.mark.parametrize(
    "change",
    [
        *({"fdr": 0.2}, {"level": 0.9}, {"seed": 1}, {"covariates": "age"}, {"donor": "pair"}),
        *({"subset": "sex=F"}, {"by": "sex"}, {"regulators": "tf"}, {"transform": "median_ratio"}),
        *({"exclude_rows": "TERT"}, {"exclude_columns": "C0_1"}, {"min_expression": 8}),
        *({"discovery_test": "residual"}, {"null_shuffles": 1}, {"go_aspects": "MF"}),
        *({"smallest_term": 5}, {"methods": ["pblpr"]}, {"neighbours": "adjust"}),
    ],
    ids=str,
)
def test_whatever_changes_a_result_changes_the_methods(change):
    assert methods_of("MYCN", **change) != methods_of("MYCN")


def test_the_methods_claim_only_what_ran():
    X = prognostic_cohort(0)[0]
    X.insert(0, "MYCN", X.TERT + X.ATRX - 9, allow_duplicates=True)
    X.iloc[0, 5] = np.nan
    methods = ["pblpr", "rblpr", "ldpe", "mixed"]
    text = methods_of("MYCN", X=X, own_transcripts="keep", methods=methods, donor="pair", by="sex")
    for words in (
        "pBLPR resampled whole clusters. Every sample counted as independent in rBLPR and LDPE.",
        "predictors in pBLPR, rBLPR and LDPE, but not in the mixed model",
        "missing values were imputed",
        "Welch's test",
        "an LPR method called and a de-sparsified one did not",
        "Gene Ontology Consortium (2026)",
    ):
        assert words in text
    text = methods_of(
        outcome="noise",
        **dict(zip(["validation", "validation_samples"], prognostic_cohort(1), strict=True)),
    )
    assert "There was none." in text and "could be tested" not in text and "imputed" not in text
    assert "Kaplan–Meier" in methods_of(outcome=SURVIVAL)


@pytest.mark.filterwarnings("ignore:the genes are not known to be human")
def test_the_methods_count_the_folds_that_were_scored():
    X = pd.DataFrame(np.random.default_rng(0).normal(8, 1, (1600, 12))).add_prefix("G")
    assert "5 folds, of which 2 sufficed" in hdci.Study(X).discover("G0").methods_text


def test_with_regulators_the_model_is_only_of_those():
    answer = hdci.Study(prognostic_cohort(0)[0], regulators="ALK,TP53,TERT").discover("MYCN")
    assert "all regulators together" in repr(answer) and "all genes" not in repr(answer)
