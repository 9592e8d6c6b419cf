"""The pages that the table of contents lists, their text, and what is built from it."""

from functools import cache

import yaml
from bs4 import BeautifulSoup
from harness import ROOT, SITE


def listed(entry):
    own = [entry[key] for key in ("root", "file") if key in entry]
    below = [child for key in ("parts", "chapters", "sections") for child in entry.get(key, [])]
    return own + [page for child in below for page in listed(child)]


@cache
def built(name):
    return BeautifulSoup((SITE / f"{name}.html").read_bytes(), "html.parser")


TOC = yaml.safe_load((ROOT / "_toc.yml").read_text("utf-8"))
PAGES, SHORT_PATH = listed(TOC), TOC["meta"]["short_path"]
SOURCES = {page: (ROOT / f"{page}.md").read_text("utf-8") for page in PAGES}
NOTEBOOKS = [page for page in PAGES if "\nkernelspec:" in SOURCES[page]]
