"""The PDFs, the site's links to the handouts, and chapters printed from the browser."""

import io
import json
import re
import unicodedata

import harness
import pytest
from contents import NOTEBOOKS, PAGES, SOURCES, built
from pypdf import PdfReader
from pypdfium2 import PdfDocument

from handouts import notebooks, pages
from handouts.pdf import destinations

FOLDER = harness.SITE / "handouts"
TEXT = "\n".join(SOURCES[name] for name in NOTEBOOKS)
EXERCISES = len(re.findall(r"^:+\{exercise\}", TEXT, re.M))
SOLUTIONS = len(re.findall(r"^:+\{solution\}", TEXT, re.M))


def plain(text):
    """Without the spaces and ligatures, which a PDF keeps badly."""
    return re.sub(r"\s", "", unicodedata.normalize("NFKC", text))


class Printed:
    def __init__(self, content):
        self.pdf = PdfReader(io.BytesIO(content))
        # pypdf would take twenty times as long over the text.
        self.pages = [plain(page.get_textpage().get_text_range()) for page in PdfDocument(content)]
        self.text = "".join(self.pages)
        self.places = destinations(self.pdf)

    def pictures(self):
        return sum(
            each.get_object()["/Subtype"] == "/Image" and each.get_object()["/Width"] > 300
            for page in self.pdf.pages
            for each in page["/Resources"].get("/XObject", {}).values()
        )


def article(name):
    return built(name).article


def phrases(name):
    """A run of plain words from each solution of a chapter, which the chapter has nowhere else."""
    solutions = article(name).select(".solution")
    whole = plain(article(name).text)
    texts = [
        [plain(text) for p in each.select("section p") for text in p(string=True, recursive=False)]
        for each in solutions
    ]
    longest = [max(each, key=len, default="")[:40] for each in texts]
    return [each for each in longest if len(each) == 40 and whole.count(each) == 1]


@pytest.fixture(scope="module")
def book():
    return Printed((FOLDER / "book.pdf").read_bytes())


@pytest.fixture(scope="module")
def problems():
    return Printed((FOLDER / "problems.pdf").read_bytes())


def test_the_contents_give_each_chapters_page(book):
    held = {name for name in PAGES if pages.anchor(name) in book.places}
    assert set(NOTEBOOKS) <= held < set(PAGES)
    for name in held:
        title = plain(article(name).h1.text.rstrip("#"))
        page = book.places[pages.anchor(name)]
        assert f"{title}{page}" in "".join(book.pages[:6])
        assert title in book.pages[page - 1]
    assert all(str(number) in text for number, text in enumerate(book.pages[1:], 2))


def test_the_book_is_for_students(book):
    for name in ["teaching", "architecture", "kernel", "data", "publishing"]:
        assert f"book-reference-{name}--" not in book.places
    assert "book-reference-notation--" in book.places


def test_solutions_are_at_the_back_on_the_pages_named(book):
    back = book.places["solutions"] - 1
    front, end = "".join(book.pages[:back]), "".join(book.pages[back:])
    assert "SolutiontoExercise" not in front and end.count("SolutiontoExercise") == SOLUTIONS
    named = [int(page) for page in re.findall(r"solutiononpage(\d{1,3})", front)]
    counts = [text.count("SolutiontoExercise") for text in book.pages]
    assert named == [page for page, count in enumerate(counts, 1) for _ in range(count)]


def test_every_link_in_the_book_leads_somewhere(book):
    places = book.places
    links = [each.get_object() for page in book.pdf.pages for each in page.get("/Annots", [])]
    inner = [link["/Dest"].lstrip("/") for link in links if "/Dest" in link]
    assert len(inner) > 500 and set(inner) <= set(places)
    assert all(link["/A"]["/URI"].startswith("http") for link in links if "/A" in link)
    # Equations, figures and sections of other chapters are reached too.
    for kind in [
        "--equation-pair-annealed-m",
        "--fig-line",
        "pair-voter--step-5-the-equation-and-its-plateau",
    ]:
        assert any(name.endswith(kind) for name in inner)


def test_the_book_has_every_figure_and_no_markup(book):
    assert book.pictures() >= sum(len(article(name).select("img.qv-picture")) for name in NOTEBOOKS)
    for number in re.findall(r"Figure ([\d.]+) \(fig-", TEXT):
        assert f"Figure{number}." in book.text
    assert re.findall(r"showcode|\\[(\[]|pageundefined", book.text) == []


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_book_shows_the_code_that_the_site_shows(book, name):
    shown = article(name).select(".cell_input:not(details *, .solution *) pre, .qv-source pre")
    lines = [plain(line) for each in shown for line in each.text.splitlines()]
    assert [line for line in lines if line not in book.text] == []
    assert (name != "book/one-file") or len(lines) > 280


def test_the_problems_have_no_solutions_and_one_page_of_formulas(problems, book):
    assert len(set(re.findall(r"Exercise([\d.]+)\(", problems.text))) == EXERCISES
    told = [phrase for name in NOTEBOOKS for phrase in phrases(name)]
    assert sum(phrase in book.text for phrase in told) > SOLUTIONS / 2
    assert [phrase for phrase in told if phrase in problems.text] == []
    assert problems.places["formulas"] == len(problems.pages)
    assert "Theoneassumption" in problems.pages[-1]


def test_the_guide_offers_every_handout(browser, site):
    url = f"{site}/book/reference/teaching.html"
    with harness.visit(browser, url, harness.DESKTOP) as (page, faults):
        offered = set(page.locator("a.qv-handout").all_text_contents())
        labs = {f"labs/{source.stem}.ipynb" for source in notebooks.LABS}
        assert offered == labs | {"book.pdf", "problems.pdf"}
        with page.expect_download() as download:
            page.get_by_role("link", name="labs/week-2.ipynb").first.click()
        cells = json.loads(download.value.path().read_text("utf-8"))["cells"]
        assert download.value.suggested_filename == "week-2.ipynb" and faults == []
    assert re.search(r"\]\(http\S+/book/pair-voter.html\)", "".join(cells[0]["source"]))
    assert not any("answer" in cell["metadata"].get("tags", []) for cell in cells)


@pytest.mark.parametrize("source", notebooks.LABS, ids=lambda path: path.stem)
def test_a_labs_links_land_on_the_site(source):
    text = "\n".join(cell.source for cell in notebooks.lab(source, "SITE").cells)
    links = re.findall(r"\]\(SITE/(\S+?)\.html(?:#(\S+?))?\)", text)
    assert links and all(article(name).find(id=label or True) for name, label in links)


def test_a_chapter_prints_clean(browser, site):
    name = "book/pair-annealed"  # it has live figures, pictures, listings and solutions
    with harness.visit(browser, f"{site}/{name}.html", harness.DESKTOP) as (page, _):
        printed = Printed(page.pdf())
        page.emulate_media(media="print")
        empty = page.locator("div.cell:visible").evaluate_all(
            "cells => cells.filter(cell => !cell.innerText.trim()).length"
        )
    assert empty == 0 and "Exercise" in printed.text
    assert printed.text.startswith(plain(article(name).h1.text.rstrip("#")))
    assert re.findall("showcode|Solutionto|Fillthescreen|#Check|Clicktoshow", printed.text) == []
    assert phrases(name) and [each for each in phrases(name) if each in printed.text] == []
    assert printed.pictures() == len(article(name).select("img.qv-picture:not(.solution *)"))
