"""Build the gene and GO snapshot from Debian's r-bioc-org.hs.eg.db and r-bioc-go.db.

apt-get download r-bioc-org.hs.eg.db r-bioc-go.db
for package in r-bioc-*.deb; do dpkg -x "$package" unpacked; done
python resources/build_snapshot.py unpacked/usr/lib/R/site-library
"""

import argparse
import json
import lzma
import re
import sqlite3
from collections import defaultdict
from pathlib import Path


def grouped(database: sqlite3.Connection, query: str) -> dict[object, set[str]]:
    groups = defaultdict(set)
    for key, value in database.execute(query):
        if not re.search(r"\s", value):
            groups[key].add(value)
    return groups


def words(values: set[str]) -> str:
    return " ".join(sorted(values))


def ensembl_owners(genes: sqlite3.Connection) -> dict[object, set[str]]:
    """Give an Ensembl id that several genes share to the one that it is known by, if there is one.

    Most of the others are read-through genes, antisense RNAs and unnamed loci.
    """
    query = (
        "select ensembl_id, _id, symbol glob 'LOC[0-9]*', gene_name like '%readthrough%', "
        "gene_type != 'protein-coding', "
        "(_id, ensembl_id) not in (select _id, ensembl_id from ncbi2ensembl) "
        "from ensembl join gene_info using (_id) join genetype using (_id)"
    )
    claims = defaultdict(list)
    for accession, key, *weaknesses in genes.execute(query):
        claims[accession].append((weaknesses, key))
    owned = defaultdict(set)
    for accession, claimants in claims.items():
        for weaknesses, key in claimants:
            if weaknesses == min(claimants)[0]:
                owned[key].add(accession)
    return owned


def gene_rows(genes: sqlite3.Connection) -> list[list[str]]:
    aliases = grouped(genes, "select _id, alias_symbol from alias")
    ensembl = ensembl_owners(genes)
    transcripts = grouped(
        genes,
        "select _id, accession from refseq where accession glob '[NX][MR]_*' "
        "union select _id, trans_id from ensembl_trans",
    )
    query = "select _id, gene_id, symbol from genes join gene_info using (_id) order by gene_id + 0"
    return [["entrez", "symbol", "aliases", "ensembl", "transcripts"]] + [
        [
            entrez,
            symbol,
            words(aliases[key] - {symbol}),
            words(ensembl[key]),
            words(transcripts[key]),
        ]
        for key, entrez, symbol in genes.execute(query)
    ]


def locus_rows(genes: sqlite3.Connection) -> list[list[str]]:
    bands = grouped(genes, "select _id, cytogenetic_location from cytogenetic_locations")
    # A position is negative on the minus strand. Names with an underscore are alternative contigs.
    spans = genes.execute(
        "select _id, seqname, min(abs(start_location)), max(abs(end_location)) "
        "from chromosome_locations where seqname not glob '*_*' "
        "group by _id, seqname order by seqname desc"
    )
    places = {key: [str(cell) for cell in place] for key, *place in spans}
    query = (
        "select _id, symbol, gene_name from genes join gene_info using (_id) "
        "join genetype using (_id) where gene_type != 'biological-region' "
        "order by symbol, gene_id + 0 desc"
    )
    rows = {
        symbol: [symbol, name, min(bands[key], default=""), *places.get(key, ["", "", ""])]
        for key, symbol, name in genes.execute(query)
    }
    return [["symbol", "name", "band", "chromosome", "start", "end"], *rows.values()]


def go_rows(genes: sqlite3.Connection, go: sqlite3.Connection) -> list[list[str]]:
    rows = [["term", "name", "aspect", "parents", "genes"]]
    for aspect in ("bp", "mf", "cc"):
        # ND records that nothing is known, which must not put a gene in the background.
        annotated = f"from go_{aspect} join gene_info using (_id) where evidence != 'ND'"
        members = grouped(genes, f"select go_id, symbol {annotated}")
        parents = grouped(
            go,
            f"select edge._id, go_id from go_{aspect}_parents edge "
            "join go_term on go_term._id = edge._parent_id where go_id != 'all'",
        )
        query = "select _id, go_id, term from go_term where ontology = ? order by go_id"
        for key, term, name in go.execute(query, [aspect.upper()]):
            rows.append([term, name, aspect.upper(), words(parents[key]), words(members[term])])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("library", type=Path, help="the R library that holds both packages")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent)
    args = parser.parse_args()

    def database(name: str) -> sqlite3.Connection:
        path = (args.library / f"{name}.db" / "extdata" / f"{name}.sqlite").absolute()
        return sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)

    genes, go = database("org.Hs.eg"), database("GO")
    tables = {"genes": gene_rows(genes), "loci": locus_rows(genes), "go": go_rows(genes, go)}
    for name, rows in tables.items():
        text = "".join("\t".join(row) + "\n" for row in rows)
        (args.out / f"{name}.tsv.xz").write_bytes(lzma.compress(text.encode()))

    metadata = dict(genes.execute("select name, value from metadata"))
    versions = {
        "go_release": metadata["GOSOURCEDATE"],
        "entrez_gene": metadata["EGSOURCEDATE"],
        "ensembl": metadata["ENSOURCEDATE"],
    }
    for package in ("org.Hs.eg.db", "GO.db"):
        description = (args.library / package / "DESCRIPTION").read_text()
        versions[package] = re.findall(r"^Version: (\S+)", description, re.MULTILINE)[0]
    record = args.out / "snapshot.json"
    others = json.loads(record.read_text()) if record.exists() else {}
    record.write_text(json.dumps(others | versions, indent=1) + "\n")


if __name__ == "__main__":
    main()
