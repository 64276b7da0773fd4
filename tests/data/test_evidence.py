"""Values before names, row numbers, gene lists, proteomics and mouse ids, on made-up tables."""

import numpy as np
import pandas as pd
import pytest

from hdci import InputError
from hdci.data.cohort import match_samples
from hdci.data.gene_lists import rows_listed
from hdci.formats.samples import SampleTable
from hdci.genes.identifiers import snapshot_rows
from hdci.genes.naming import name_rows
from tests.cohorts import GENES, expression_frame

FRAME = expression_frame(n=20, p=60)


def test_samples_that_are_named_after_genes_stay_samples(read_table):
    rng = np.random.default_rng(0)
    values = rng.uniform(2, 12, (200, 1)) + rng.normal(0, 0.4, (200, 20))
    knocked_down = [row[1] for row in snapshot_rows("genes")[100:120]]
    frame = pd.DataFrame(values, [f"spot{at}" for at in range(200)], knocked_down)
    features = read_table(frame.to_csv())[1]
    assert features.samples == knocked_down
    assert "against its names" in features.notices[0]


def test_two_columns_that_pair_the_samples_differently_stop_the_reading():
    names = [f"S{at}" for at in range(12)]
    samples = SampleTable("s.csv", "", {"id": names, "partner": names[::-1]}, [])
    with pytest.raises(InputError, match="'id' and 'partner' both name the samples"):
        match_samples(names, samples, False, [])


def test_row_numbers_match_only_when_nothing_else_does_and_with_a_warning():
    numbers, notices = [str(at) for at in range(1, 13)], []
    fields = {"column 1": numbers, "sample": numbers[::-1]}
    assert match_samples(numbers, SampleTable("s", "", fields, []), False, notices)[0] == [11]
    assert notices == ["Samples were matched through the column 'sample' of s."]
    match_samples(numbers, SampleTable("s", "", {"column 1": numbers}, []), False, notices)
    assert "only the row numbers" in notices[1]


@pytest.mark.parametrize(
    "text",
    [
        "ALK, TP53, TERT\n",
        "ALK TP53 TERT",
        "gene\nALK\nTP53\nTERT\n",
        '"","x"\n"1","ALK"\n"2","TP53"\n"3","TERT"\n',
        '"x"\n"1" "ALK"\n"2" "TP53"\n"3" "TERT"\n',
        ",0\n0,ALK\n1,TP53\n2,TERT\n",
        '[1] "ALK"  "TP53"\n[3] "TERT"\n',
        'c("ALK", "TP53", "TERT")',
        "symbol;score\r\nALK;1,5\r\nTP53;2,5\r\nTERT;0,1\r\n",
        None,
    ],
)
def test_gene_lists_as_people_save_them(read_table, tmp_path, text):
    features, path, notices = read_table(FRAME.to_csv())[1], tmp_path / "list.xlsx", []
    if text:
        path.write_text(text)
    else:
        pd.DataFrame({"Gene": ["ALK", "TP53", "TERT"]}).to_excel(path)
    listed = rows_listed("regulators", str(path), features, None, notices)
    assert (list(listed), notices) == (["ALK", "TP53", "TERT"], [])


def test_protein_groups_open_with_no_option(read_table):
    intensities = (2 ** (FRAME + 20)).round()
    intensities.iloc[3, :2] = 0
    proteins = [f"P{10000 + at}" for at in range(len(FRAME) - 2)] + ["REV__P1", "CON__P2"]
    notes = {
        "Protein IDs": proteins,
        "Majority protein IDs": proteins,
        "Gene names": [name if name in GENES else "" for name in FRAME.index],
        "Peptides": 7,
        "Score": 32.5,
    }
    table = pd.concat(
        [
            pd.DataFrame(notes, FRAME.index),
            (3 * intensities).add_prefix("Intensity "),
            intensities.add_prefix("LFQ intensity "),
        ],
        axis=1,
    )
    table["Reverse"] = ["+" * name.startswith("REV") for name in proteins]
    table["Potential contaminant"] = ["+" * name.startswith("CON") for name in proteins]
    values, features = read_table(table.to_csv(sep="\t", index=False), transform="auto")
    np.testing.assert_allclose(values, np.log2(intensities.replace(0, np.nan)[:-2] + 1))
    assert features.symbols[:2] == GENES[:2]
    assert "REV__P1 (decoys); CON__P2 (contaminants)" in " ".join(features.notices)


def test_a_genes_second_row_and_a_gene_with_a_dash():
    naming = name_rows(["MYCN", "MYCN-1", "NKX2-1", "NKX2-1-1", "ALK", "TP53"], {}, [])
    assert naming.symbols[:4] == ["MYCN", "MYCN", "NKX2-1", "NKX2-1"]


def test_mouse_ids_and_synonyms_get_mouse_symbols():
    ids = ["ENSMUSG00000037169", "ENSMUSG00000059552.13", "MGI:103305", "Nmyc1", "Kras", "Egfr"]
    naming = name_rows(ids, {}, [], organism="mouse")
    assert naming.symbols == ["Mycn", "Trp53", "Alk", "Mycn", "Kras", "Egfr"]
    assert name_rows(ids, {}, []).organism == "mouse"


def test_mouse_transcription_factors_go_by_orthologue(read_table):
    genes = ["Trp53", "Zfp143", "Actb", "Gapdh", "Mycn", "Alb"]
    features = read_table(FRAME[:6].set_axis(genes).to_csv())[1]
    assert set(rows_listed("regulators", "tf", features, None, [])) == {"Trp53", "Zfp143", "Mycn"}
