"""A reader's jobs, in a real browser: look a gene up, take a figure or the Methods, and print."""

import base64
import re
import shutil
import subprocess

import numpy as np
import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

import hdci
from hdci import __version__
from hdci.methods import METHODS
from tests.cohorts import CELL_CYCLE, prognostic_cohort, run, table, write_cohort
from tests.pages import first_column

SURVIVAL = "survival-days-died"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    settings = {"methods": ["pblpr", "ldpe", "mixed"], "replicates": 30, "samples": "samples.tsv"}
    settings |= {"targets": ["MYCN", "TP53"], "outcomes": ["survival(days,died)"], "by": "sex"}
    settings |= {"exclude_rows": ["ZNF599"], "figure_formats": ["svg", "pdf", "png"]}
    folder = write_cohort(tmp_path_factory.mktemp("report"), **settings)
    X, fields = prognostic_cohort(0)
    X = X.assign(TP53=X.TP53 + X.ALK, ZNF598=1.0)
    X.T.to_csv(folder / "expression.tsv", sep="\t")
    fields.assign(sex=np.resize(["F", "M"], len(X))).to_csv(folder / "samples.tsv", sep="\t")
    run(folder)
    return folder / "results"


@pytest.fixture(params=[(1280, "light"), (400, "dark")], ids=str)
def screen(browser, request):
    width, scheme = request.param
    size = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    features = [{"name": "prefers-color-scheme", "value": scheme}]
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})
    yield width, scheme
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": []})


def card_for(browser, name):
    search = browser.find_element(By.ID, "search")
    search.clear()
    search.send_keys(name)
    return browser.find_element(By.ID, "gene-card").text


def numbers_after(label, text):
    line = text[text.index(label) + len(label) :].lstrip().partition("\n")[0]
    return [
        float(x) for x in re.findall(r"-?\d+\.?\d*(?:e-?\d+)?(?![%\d])", line.replace("95%", ""))
    ]


@pytest.mark.parametrize("page", ["MYCN/report.html", f"{SURVIVAL}/report.html", "index.html"])
def test_a_page_fits_the_screen_and_its_links_lead_somewhere(results, browser, screen, page):
    browser.get((results / page).as_uri())
    assert browser.execute_script("return document.documentElement.scrollWidth") <= screen[0]
    colour = browser.execute_script("return getComputedStyle(document.body).backgroundColor")
    assert (colour == "rgb(255, 255, 255)") == (screen[1] == "light")
    for link in browser.execute_script(
        "return [...document.links].map(a => a.getAttribute('href'))"
    ):
        if link.startswith("#gene="):
            continue
        if link.startswith("#"):
            assert browser.find_elements(By.ID, link[1:]), link
        elif not link.startswith("data:"):
            assert ((results / page).parent / link).exists(), link
    assert not browser.get_log("browser")


@pytest.mark.parametrize("target", ["MYCN", SURVIVAL])
def test_the_stable_genes_come_first_and_are_the_tables(results, browser, target):
    folder = results / target
    browser.get((folder / "report.html").as_uri())
    answer = browser.find_element(By.ID, "answer").text
    genes, intervals = table(folder / "pblpr/genes.tsv"), table(folder / "pblpr/intervals.tsv")
    stable = genes.symbol[genes.stable].tolist()
    assert answer.startswith(f"pBLPR finds {len(stable) or 'no'} stable gene")
    assert ", ".join(stable) in answer.partition("\n")[0] and "hdci's addition" in answer
    tested = intervals.lower.notna().sum()
    assert f"pBLPR calls {intervals.significant.sum()} of {tested} rows" in answer
    discoveries = table(folder / "discoveries.tsv").symbol
    shown = first_column(browser, "stable-genes")
    assert shown[: len(stable)] == stable and set(shown) == {*stable, *discoveries}
    sections = [x.text for x in browser.find_elements(By.CSS_SELECTOR, "nav a")]
    assert sections[:3] == ["Stable genes", "The paper's methods", "Discoveries"]


def test_the_calls_have_one_order(results, browser):
    calls = table(results / "MYCN/pblpr/significant.tsv")
    in_order = calls.sort_values(["stable", "selection_frequency"], ascending=False, kind="stable")
    assert calls.stable.any() and calls.id.tolist() == in_order.id.tolist()
    browser.get((results / "MYCN/report.html").as_uri())
    cells = browser.find_elements(By.CSS_SELECTOR, "#called td:first-child")
    shown = [cell.get_attribute("textContent").removeprefix("★ ") for cell in cells]
    assert shown[: len(calls)] == calls.id.tolist()[:25]


def test_any_genes_numbers_are_the_tables(results, browser, screen):
    folder = results / SURVIVAL
    browser.get((folder / "report.html").as_uri())
    card = card_for(browser, "znf570")
    for method in ("pblpr", "ldpe", "mixed"):
        row = table(folder / method / "intervals.tsv").set_index("id").loc["ZNF570"]
        shown = numbers_after(METHODS[method].label, card)
        np.testing.assert_allclose(shown, [row.estimate, row.lower, row.upper], rtol=6e-3)
    row = table(folder / "associations.tsv").set_index("id").loc["ZNF570"]
    expected = [row.ratio, row.ratio_lower, row.ratio_upper]
    np.testing.assert_allclose(numbers_after("standard deviation", card), expected, rtol=6e-3)
    np.testing.assert_allclose(
        numbers_after("Univariate test", card), [row.p_value, row.q_value], 6e-3
    )
    assert table(folder / "associations.tsv").set_index("id").module["CDK1"] in card_for(
        browser, "CDK1"
    )


def test_a_gene_that_was_left_out_says_why(results, browser):
    browser.get((results / "MYCN/report.html").as_uri())
    assert "left out: it is the target" in card_for(browser, "MYCN")
    assert "exclude_rows" in card_for(browser, "ZNF599")
    assert "not fitted: constant" in card_for(browser, "ZNF598")
    assert "No row of the expression table is called EGFR" in card_for(browser, "EGFR")
    assert "It is a discovery" in card_for(browser, "alk")


def test_only_an_exact_name_opens_a_card(results, browser):
    browser.get((results / "MYCN/report.html").as_uri())
    for typed, gene, how in [
        ("p53", "TP53", "is an alias of TP53"),
        ("N-myc", "MYCN", "is an alias of MYCN"),
        ("ENSG00000171094.12", "ALK", "is an Ensembl id of ALK"),
        ("NM_004304.5", "ALK", "is a transcript of ALK"),
    ]:
        card = card_for(browser, typed)
        assert card.startswith(f"{gene}\n") and how in card
    card = card_for(browser, "CNB")
    assert card == "No row of the expression table is called CNB. Similar names: CCNB1, CCNB2"
    assert "mixed model, not corrected for selection" in card_for(browser, "ALK")
    assert "not corrected" not in card_for(browser, "ZNF570")


def test_a_module_lists_its_genes_and_back_works(results, browser):
    def wait_for(title):
        card = browser.find_element(By.ID, "gene-card")
        WebDriverWait(browser, 10).until(lambda _: card.text.startswith(title))

    browser.get((results / "MYCN/report.html").as_uri() + "#gene=ALK")
    wait_for("ALK\n")
    assert "M1, which it runs with" in card_for(browser, "BUB1B")  # by way of BUB1
    assert browser.current_url.endswith("#gene=BUB1B")
    browser.find_element(By.CSS_SELECTOR, "#gene-card dd a").click()
    wait_for("Module M1")
    genes = table(results / "MYCN/modules.tsv").set_index("module").genes["M1"].split(",")
    assert [x.text for x in browser.find_elements(By.CSS_SELECTOR, "#gene-card a")] == genes
    for title in ("BUB1B\n", "ALK\n"):
        browser.back()
        wait_for(title)


def test_a_card_has_called_rows_first_and_the_second_cohort(tmp_path, browser):
    X, second = (prognostic_cohort(seed)[0] for seed in (0, 1))
    X[CELL_CYCLE[:8]] = 16 - X[CELL_CYCLE[:8]]
    for row in range(9):
        X.insert(0, "ALK", np.random.default_rng(row).normal(7, 1, len(X)), allow_duplicates=True)
    study = hdci.Study(X, validation=second, methods="pblpr", replicates=30, cv_repeats=1)
    study.discover("MYCN").report(tmp_path / "report.html")
    browser.get((tmp_path / "report.html").as_uri())
    assert "The discovery in the second cohort\nreplicates" in card_for(browser, "ALK")
    assert first_column(browser, "gene-card")[0] == "ALK~10"
    assert "M1, which it runs against" in card_for(browser, "CDK1")


def test_a_tables_names_stay_in_sight_on_a_phone(results, browser, screen):
    browser.get((results / "MYCN/report.html").as_uri())
    script = """const cell = document.querySelector('#discoveries td');
        cell.closest('.scroll').scrollLeft = 1000;
        return cell.getBoundingClientRect().left"""
    assert browser.execute_script(script) >= 0


def test_the_keyboard_reaches_the_look_up(results, browser):
    browser.get((results / "MYCN/report.html").as_uri())
    for _ in range(4):
        ActionChains(browser).send_keys(Keys.TAB).perform()
    assert browser.switch_to.active_element.text == "Look up a gene"
    ActionChains(browser).send_keys(Keys.ENTER, Keys.TAB, "ALK").perform()
    assert "It is a discovery" in browser.find_element(By.ID, "gene-card").text


def test_every_figure_is_a_file_with_its_text(results, browser):
    folder = results / SURVIVAL
    browser.get((folder / "report.html").as_uri())
    images = browser.find_elements(By.CSS_SELECTOR, "figure img")
    shown = {base64.b64decode(x.get_attribute("src").partition(",")[2]) for x in images}
    assert shown == {path.read_bytes() for path in folder.glob("figures/*.svg")}
    assert len(list(folder.glob("figures/*.p[dn][fg]"))) == 2 * len(images)
    assert {re.search(rb'width="([\d.]+)pt"', svg)[1] for svg in shown} == {b"252", b"518.4"}
    curves = (folder / "figures/kaplan_meier.svg").read_text()
    for words in ("Time (days)", "Log-rank p", "High score: median", "Number at risk"):
        assert re.search(f"<text[^>]*>{re.escape(words)}", curves)
    assert "held-out scores" in browser.find_element(By.ID, "figure-kaplan_meier").text


def test_the_methods_text_cites_just_what_ran(results, browser):
    text = (results / SURVIVAL / "methods.md").read_text()
    for words in (
        f"hdci {__version__}",
        "seed 0",
        "30 replicates",
        "Liu H",
        "Zhang C-H, Zhang SS",
        "Cox DR",
    ):
        assert words in text
    assert "Javanmard" not in text and "Dezeure" not in text
    assert "Cox" not in (results / "MYCN/methods.md").read_text()
    browser.get((results / SURVIVAL / "report.html").as_uri())
    assert text.split("\n\n")[2] in browser.find_element(By.ID, "methods").text


def test_the_index_has_the_shared_genes(results, browser):
    joint = table(results / "discoveries.tsv")
    assert (
        joint.query("target == 'MYCN'").id.tolist()
        == table(results / "MYCN/discoveries.tsv").id.tolist()
    )
    browser.get((results / "index.html").as_uri())
    heat_map = browser.find_element(By.ID, "heat-map").text.split()
    assert {"ALK", "MYCN", "TP53"} <= set(heat_map)


def test_tables_have_six_digits(results):
    cells = (results / "MYCN/gene_tests.tsv").read_text().split()
    digits = [re.sub(r"e.*|\D", "", x).lstrip("0") for x in cells if re.match(r"-?\d+\.\d", x)]
    assert max(map(len, digits)) == 6


BROKEN_NUMBERS = """return [...document.querySelectorAll('td')].filter(cell => {
    const range = document.createRange();
    range.selectNodeContents(cell);
    return /^[-+\\d.e]+$/.test(cell.textContent) && range.getClientRects().length > 1;
}).map(cell => cell.textContent)"""


def test_printing_gives_the_whole_document(results, browser, tmp_path):
    browser.get((results / "MYCN/report.html").as_uri())
    size = {"width": 700, "height": 1000, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    script = "return [...document.querySelectorAll('td, img')].map(x => x.getBoundingClientRect())"
    boxes = browser.execute_script(script)
    broken = browser.execute_script(BROKEN_NUMBERS)
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert all(box["height"] > 0 and box["right"] <= 700 for box in boxes)
    assert not broken and not browser.find_elements(By.CSS_SELECTOR, "tbody th")
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    (tmp_path / "page.pdf").write_bytes(base64.b64decode(browser.print_page()))
    text = subprocess.check_output(["pdftotext", tmp_path / "page.pdf", "-"], text=True)
    assert "cv_repeats: 2" in text and "An estimate in bold is a call" in text
