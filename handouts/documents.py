"""The book and the problems, each as one HTML document."""

import copy
import html
import json

import yaml
from bs4 import BeautifulSoup, Tag
from qvbook.display.show import inline

from handouts import HERE, ROOT
from handouts.pages import Page, anchor

CONFIG = yaml.safe_load((ROOT / "_config.yml").read_text("utf-8"))
TITLE = html.escape(CONFIG["title"])


def book(pages: list[Page]) -> str:
    contents, chapters, solutions, part = [], [], [], ""
    for number, page in enumerate(pages):
        article = copy.copy(page.article)
        if page.part != part:
            part = page.part
            contents.append(f'<p class="part">{html.escape(part)}</p>')
        contents.append(_entry(page.title, anchor(page.name), "chapter"))
        if page.title[0].isdigit():
            for section in article.select("section[id]:has(> h2)"):
                title = section.select("h2")[0].get_text()
                contents.append(_entry(title, str(section["id"]), "section"))
        if found := [_moved(each, article) for each in article.select(".solution")]:
            solutions += [f"<h2>{html.escape(page.title)}</h2>", *found]
        chapters.append(_headed(str(article), page.title, f"chapter{number}"))
    contents.append(_entry("Solutions", "solutions", "chapter last"))
    return f"""
        <div class="cover"><p class="title">{TITLE}</p>
        <p>{html.escape(CONFIG["author"])}, {CONFIG["copyright"]}</p>
        <p class="note">Many figures are live on the book's site, and are still pictures here.
        The site also has the code of every check and plot.</p></div>
        <nav><h1>Contents</h1>{"".join(contents)}</nav>{"".join(chapters)}
        {_headed(f'<h1 id="solutions">Solutions</h1>{"".join(solutions)}', "Solutions", "back")}"""


def problems(pages: list[Page]) -> str:
    exercises = [
        f"<h2>{html.escape(page.title)}</h2>{''.join(map(str, found))}"
        for page in pages
        if (found := page.article.select(".exercise"))
    ]
    return f"""
        <h1>Problems</h1><p>The exercises of <em>{TITLE}</em>. The numbers of chapters, equations
        and figures are the book's. A sheet of formulas is on
        <a href="#formulas">page {_page_of("formulas")}</a>.</p>
        {"".join(exercises)}{formulas(pages)}"""


def formulas(pages: list[Page]) -> str:
    """The equations that formulas.yml lists, each with its number in the book."""
    known = {
        str(each["id"]).partition("--equation-")[2]: each
        for page in pages
        for each in page.article.select("div.math[id]")
    }
    sheet = yaml.safe_load((HERE / "formulas.yml").read_text("utf-8"))
    rows = []
    for heading, entries in sheet["groups"].items():
        rows.append(f'<p class="part">{inline(heading)}</p>')
        for label, words in entries.items():
            if label.lower() not in known:
                raise LookupError(f"formulas.yml lists {label}, which no chapter has")
            equation = known[label.lower()].decode_contents()
            rows.append(
                f'<div class="row"><p>{inline(words)}</p><div class="math">{equation}</div></div>'
            )
    return (
        f'<div class="sheet"><h1 id="formulas">Formulas</h1><p>{inline(sheet["letters"])}</p>'
        f"{''.join(rows)}</div>"
    )


def _moved(solution: Tag, article: Tag) -> str:
    """Take a solution out of its chapter, and let it and its exercise name each other's page."""
    own, title = str(solution["id"]), solution.select(".admonition-title")[0]
    other = str(title.select("a")[0]["href"])[1:]
    exercise = article.select(f'[id="{other}"] > .admonition-title')[0]
    for heading, words, target in [(exercise, "solution on", own), (title, "set on", other)]:
        link = f'<a class="across" href="#{target}">{words} page {_page_of(target)}</a>'
        heading.insert(0, BeautifulSoup(link, "html.parser"))
    return str(solution.extract())


def _headed(content: str, header: str, name: str) -> str:
    text = json.dumps(header, ensure_ascii=False)
    return (
        f"<style>@page {name} {{ @top-right {{ content: {text} }} }}</style>"
        f'<div style="page: {name}">{content}</div>'
    )


def _entry(title: str, target: str, kind: str) -> str:
    words = f'<span class="math">{html.escape(title)}</span>'
    return f'<a class="{kind}" href="#{target}">{words}{_page_of(target)}</a>'


def _page_of(target: str) -> str:
    """The zeros keep room for the number, so that putting it in moves nothing to another page."""
    return f'<span data-page="{target}">000</span>'
