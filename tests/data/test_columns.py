"""Which columns are samples, and which rows are genes, in the layouts that public files have."""

import numpy as np
import pandas as pd
import pytest

from hdci import InputError
from hdci.genes.identifiers import snapshot_rows

RNG = np.random.default_rng(0)
GENES = [row[1] for row in snapshot_rows("genes")[100:2000] if row[3]][:150]
SAMPLES = [f"S{number:02}" for number in range(12)]
LOGGED = pd.DataFrame(
    (RNG.uniform(4, 12, (150, 1)) + RNG.normal(0, 0.7, (150, 12))).round(3),
    pd.Index(GENES, name="gene"),
    SAMPLES,
)
COUNTS = (2**LOGGED).round().astype(int)
P_VALUES = pd.DataFrame(RNG.random((150, 12)).round(4), LOGGED.index, SAMPLES)


def side_by_side(**kinds):
    """Each sample's columns together, headed by filling the sample into each key."""
    columns = {key.format(name): frame[name] for name in SAMPLES for key, frame in kinds.items()}
    return pd.DataFrame(columns)


def assert_reads_as(read_table, text, expected, **options):
    values, features = read_table(text, **options)
    np.testing.assert_array_equal(values, expected)
    assert features.symbols == GENES
    return features


@pytest.mark.parametrize(
    ("frame", "column"),
    [
        (LOGGED, RNG.random(150)),
        (LOGGED, RNG.normal(0, 2, 150)),
        (LOGGED, RNG.integers(1, 20, 150)),
        (LOGGED, COUNTS.mean(axis=1)),
        (LOGGED, LOGGED.mean(axis=1)),
        (LOGGED, RNG.uniform(4, 12, 150)),
        (COUNTS, COUNTS.mean(axis=1)),
        (COUNTS, RNG.integers(500, 5000, 150)),
        (COUNTS, RNG.random(150)),
    ],
    ids=range(9),
)
@pytest.mark.parametrize("sideways", [False, True])
def test_a_column_unlike_the_samples_is_left_out_by_name(read_table, frame, column, sideways):
    table = frame.assign(extra=column)
    features = assert_reads_as(read_table, (table.T if sideways else table).to_csv(), frame)
    assert "not samples, and were left out: extra" in " ".join(features.notices)


def test_poor_and_unusual_samples_stay(read_table):
    counts = COUNTS.assign(S00=COUNTS.S00 // 100, S01=RNG.permutation(COUNTS.S01))
    assert_reads_as(read_table, counts.to_csv(), counts)
    pairs = side_by_side(**{"{}_tumour": LOGGED, "{}_normal": LOGGED + P_VALUES.round(0)}).round(3)
    assert_reads_as(read_table, pairs.to_csv(), pairs)
    assert_reads_as(read_table, P_VALUES.to_csv(), P_VALUES)


@pytest.mark.parametrize("heading", ["{}.Detection Pval", "{}_x", "Detection Pval"])
def test_a_p_value_beside_each_sample(read_table, heading):
    table = side_by_side(**{"{}": LOGGED, "{} p": P_VALUES})
    table.columns = [each for name in SAMPLES for each in (name, heading.format(name))]
    assert assert_reads_as(read_table, table.to_csv(), LOGGED).samples == SAMPLES


@pytest.mark.parametrize("other", ["{}_count", "{}_n"])
def test_two_measures_of_each_sample_need_a_choice(read_table, other):
    text = side_by_side(**{"{}_TPM": LOGGED, other: COUNTS}).to_csv()
    with pytest.raises(InputError, match=r"several kinds.*'\*_TPM'.*`sample_columns`"):
        read_table(text)
    assert_reads_as(read_table, text, LOGGED, sample_columns=["*_TPM"])
    assert_reads_as(read_table, text, COUNTS, exclude_columns=["*_TPM"])
    with pytest.raises(InputError, match="'TPM' matches no column"):
        read_table(text, sample_columns=["TPM"])


def test_the_users_word_is_final(read_table):
    table = LOGGED.assign(extra=P_VALUES.S00)
    assert_reads_as(read_table, table.to_csv(), table, sample_columns=["*"])
    broken = LOGGED.assign(extra=[*LOGGED.S00[:-1], "failed"]).to_csv()
    assert_reads_as(read_table, broken, LOGGED, exclude_columns=["extra"])


def test_a_gct_file_says_which_columns_are_samples(read_table):
    table = LOGGED.assign(weight=LOGGED.S00 + 0.1)[["weight", *SAMPLES]].to_csv(sep="\t")
    assert_reads_as(read_table, "#1.3\n150\t12\t1\t0\n" + table, LOGGED)


@pytest.mark.parametrize("samples", [SAMPLES, list("ABCDEFGHIJKL")])
@pytest.mark.parametrize("place", [1, 5, 12])
def test_counts_are_not_taken_for_names_wherever_the_ids_stand(read_table, place, samples):
    table = COUNTS.set_axis(samples, axis=1)
    table.insert(place, "name", GENES)
    assert_reads_as(read_table, table.to_csv(index=False), COUNTS)


def test_whole_numbers_that_are_names(read_table):
    assert_reads_as(read_table, COUNTS.T.to_csv(index=False), COUNTS)
    numbered = COUNTS.T.set_axis(pd.Index(RNG.permutation(12) + 300, name="patient"))
    assert len(assert_reads_as(read_table, numbered.to_csv(), COUNTS).samples) == 12
    probes = LOGGED.set_axis(pd.Index(["AFFX-1", *range(7890, 8039)], name="spot"))
    assert read_table(probes.to_csv())[1].ids[:2] == ["AFFX-1", "7890"]


def test_clinical_variables_among_the_genes(read_table):
    clinical = {"OS": [0, 1] * 6, "OS.time": range(300, 312), "ER_pos": [1, 1, 0] * 4}
    text = LOGGED.T.assign(**clinical, LDH_serum=np.linspace(200, 900, 12)).to_csv()
    features = assert_reads_as(read_table, text, LOGGED)
    assert "left out of the genes: OS, OS.time, ER_pos, LDH_serum" in " ".join(features.notices)
    assert read_table(text, keep_rows=["OS.*"])[1].ids == [*GENES, "OS.time"]
    assert read_table(text, exclude_rows=GENES[:1])[1].ids == GENES[1:]


def test_the_filter_for_barely_expressed_rows(read_table):
    counts = COUNTS.copy()
    counts.iloc[:60, 2:] = 0
    counts.iloc[0, 2] = 50  # in a quarter of the samples
    values, features = read_table(counts.to_csv(), transform="log2cpm")
    assert "59 of the 150 rows are barely expressed" in " ".join(features.notices)
    kept, features = read_table(counts.to_csv(), transform="log2cpm", min_expression=1)
    np.testing.assert_array_equal(kept[: features.expressed], values[[0, *range(60, 150)]])
    assert features.ids[features.expressed :] == GENES[1:60]
    assert "59 rows under `min_expression` were left out" in " ".join(features.notices)


def cufflinks():
    status = pd.DataFrame("OK", LOGGED.index, SAMPLES)
    kinds = {"{}_FPKM": LOGGED, "{}_conf_lo": LOGGED - 1, "{}_conf_hi": LOGGED + 1}
    front = {"tracking_id": [f"XLOC_{n:06}" for n in range(150)], "class_code": "-"}
    front |= {"gene_short_name": GENES, "locus": "chr1:1-9", "length": "-", "coverage": "-"}
    return pd.DataFrame(front, LOGGED.index).join(side_by_side(**kinds, **{"{}_status": status}))


def homer():
    front = {"Transcript/RepeatID (cmd=analyzeRepeats.pl rna hg38)": [f"T{n}" for n in range(150)]}
    front |= {"chr": "chr1", "start": 5, "end": 90, "strand": "+", "Length": 85, "Copies": 1}
    front["Annotation/Divergence"] = [f"{gene}|P53|-|1p1|protein-coding" for gene in GENES]
    return pd.DataFrame(front, LOGGED.index).join(LOGGED.add_suffix("/ TPM"))


def dia_nn():
    groups = [";".join(f"Q{n:03}{k:02}" for k in range(1 + n % 40)) for n in range(150)]
    front = {"Protein.Group": groups, "Protein.Names": [f"X{n}_HUMAN" for n in range(150)]}
    front |= {"Genes": GENES, "First.Protein.Description": "A protein, of some kind"}
    front |= {"Proteotypic": RNG.integers(0, 2, 150), "Protein.Q.Value": P_VALUES.S00}
    return pd.DataFrame(front, LOGGED.index).join(LOGGED.add_prefix("D:\\raw\\").add_suffix(".raw"))


@pytest.mark.parametrize("layout", [cufflinks, homer, dia_nn])
def test_other_programs_tables(read_table, layout):
    assert_reads_as(read_table, layout().to_csv(sep="\t", index=False), LOGGED)


def firehose(**kinds):
    table = pd.concat({(s, key): kinds[key][s] for s in SAMPLES for key in kinds}, axis=1)
    lines = [["Hybridization REF", *table.columns.get_level_values(0)]]
    lines.append(["Composite Element REF", *table.columns.get_level_values(1)])
    return "".join("\t".join(x) + "\n" for x in lines) + table.to_csv(sep="\t", header=False)


def test_firehoses_two_headers(read_table):
    assert_reads_as(read_table, firehose(normalized_count=LOGGED), LOGGED)
    assert_reads_as(read_table, firehose(raw_count=COUNTS, scaled_estimate=P_VALUES), COUNTS)
    place = pd.DataFrame(np.tile(RNG.integers(1, 10**8, (150, 1)), 12), LOGGED.index, SAMPLES)
    assert_reads_as(read_table, firehose(Beta_value=P_VALUES, Genomic_Coordinate=place), P_VALUES)
