"""Write the handouts to _build/handouts, and put them on the built site."""

import gc
import json
import os
import re
import shutil
import sys
from pathlib import Path

import nbformat

from handouts import ROOT, documents, notebooks, pages, pdf
from handouts.chromium import chromium

SITE = Path(os.environ.get("BOOK_SITE", ROOT / "_build/html")).resolve()
OUT = SITE.parent / "handouts"
ADDRESS = os.environ.get("BOOK_URL", "").rstrip("/")
MENTION = re.compile(
    r'(<a class="qv-handout[^>]*>)?(<code class="docutils literal notranslate"><span class="pre">'
    r"(\w+\.pdf|labs/[\w-]+\.ipynb)</span></code>)(?(1)</a>)"
)


def write_labs(folder: Path, site: str = "", *, answers: bool = False) -> None:
    folder.mkdir(parents=True)
    for source in notebooks.LABS:
        lab = notebooks.lab(source, ADDRESS or site, answers=answers)
        nbformat.write(lab, folder / f"{source.stem}.ipynb")


def write_pdfs() -> None:
    gc.set_threshold(100_000)  # or it would scan the pages' trees over and over
    found = pages.read(SITE)
    with chromium() as browser:
        for name, body in [("problems", documents.problems), ("book", documents.book)]:
            print(f"printing {name}.pdf", flush=True)
            pdf.write(browser, body(found), documents.TITLE, SITE, ADDRESS, OUT / f"{name}.pdf")


def publish() -> None:
    """Copy all but the answers to the site, and make a link of each name of one on its pages."""
    folder = SITE / "handouts"
    shutil.rmtree(folder, ignore_errors=True)
    write_labs(folder / "labs", "../..")
    # book.js saves a notebook through this script, and so gives its links the site's address.
    for lab in list(folder.glob("labs/*.ipynb")):
        text = json.dumps(lab.read_text("utf-8"))
        lab.with_suffix(".ipynb.js").write_text(f"saveNotebook({text})", "utf-8")
    for file in OUT.glob("*.pdf"):
        shutil.copy(file, folder)
    for page in SITE.glob("book/**/*.html"):
        page.write_text(linked(page, folder), "utf-8")


def linked(page: Path, folder: Path) -> str:
    def link(match: re.Match[str]) -> str:
        if not (folder / match[3]).exists():
            return match[0]
        kind = "qv-handout" + " btn-download-notebook-button" * match[3].endswith(".ipynb")
        address = Path(os.path.relpath(folder / match[3], page.parent)).as_posix()
        return f'<a class="{kind}" href="{address}">{match[2]}</a>'

    return MENTION.sub(link, page.read_text("utf-8"))


def main() -> None:
    if not (SITE / "index.html").exists():
        sys.exit(f"{SITE} holds no site. Build it first: make book")
    shutil.rmtree(OUT, ignore_errors=True)
    write_labs(OUT / "labs")
    write_labs(OUT / "answers", answers=True)
    try:
        write_pdfs()
    except RuntimeError as error:
        sys.exit(f"The labs are in {OUT}, but the PDFs failed. {error}")
    publish()
    print(f"The handouts are in {OUT}, and on the site.")


if __name__ == "__main__":
    main()
