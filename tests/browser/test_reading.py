"""What the site does for a reader, on a book of one small chapter."""

import json
import shutil

import harness
import numpy as np
import preview
import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect

FILLER = "A paragraph that only takes up room.\n\n" * 40
LONG = " + ".join(f"x_{{{i}}}" for i in range(17))
PAGE = rf"""---
file_format: mystnb
kernelspec: {{name: python3, display_name: Python 3}}
---
```yaml
numbering: {{enumerator: "7.%s"}}
```

# 7. Title

See [the manual](reference/publishing.md), and [the end](#the-end).

```{{code-cell}} ipython3
import qvbook as qb
from IPython.display import Math, display
last_alive = 0.25
qb.figure(qb.subplots()[0], caption="Figure 7.1 (fig-still): A still.", alt="A still")
qb.table({{f"column {{i}}": [i] for i in range(9)}})
qb.table({{"one": [1]}})
display(Math("y = 1"))
```

The share is {{eval}}`f"{{last_alive:.3f}}"`, and twice that is {{eval}}`2 * last_alive`.

$$
a = b
$$ (short)

:::{{admonition}} Claim
:class: important
By {{eq}}`short`,

$$
F = \sum_\sigma \big( J^{{\sigma\to s}} - J^{{s\to\sigma}} \big), \qquad
\frac{{de}}{{dt}} = F_{{ss'}} + F_{{s's}} + F_{{ss}} .
$$ (two)
:::

$$
{LONG}
$$

{FILLER}
Jędrzejewski wrote on it.

{FILLER}
(finish)=
## The end

:::{{exercise}} First
:label: first
Count a voter's neighbours.
:::

:::{{solution}} first
:class: dropdown
It depends on the behaviour, $k > 1$.
:::

:::{{exercise}} With $k$
:label: second
Again.
:::

:::{{solution}} second
:class: dropdown
The same.
:::
"""


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reading")
    (folder / "page.md").write_text(PAGE, "utf-8")
    preview.build(folder / "page.md", folder, keep_outputs=False)
    return folder / "_build/html"


@pytest.fixture(scope="module")
def url(built):
    with harness.serve(built) as url:
        yield url


@pytest.fixture
def phone(browser, url):
    with harness.visit(browser, f"{url}/book/page.html", harness.PHONE) as (page, faults):
        harness.fitted(page)
        yield page
        assert faults == []


def test_only_what_cannot_fit_scrolls_and_says_so_and_is_a_tab_stop(phone):
    assert phone.locator(".eqno").all_inner_texts() == ["(7.1)", "(7.2)", "(7.3)"]
    assert harness.scrolling(phone) == {"formulas": ["(7.3)"], "tables": 1, "faults": []}
    formula, number = (phone.locator(f"#equation-7-3 {part}") for part in ("mjx-math", ".eqno"))
    formula, number = formula.bounding_box(), number.bounding_box()
    assert number["y"] >= formula["y"] + formula["height"]
    phone.set_viewport_size(harness.DESKTOP["viewport"])
    harness.fitted(phone)
    assert harness.scrolling(phone)["tables"] == 0


def test_a_still_is_enlarged(phone):
    small = phone.locator("img.qv-picture").bounding_box()
    phone.get_by_role("button", name="Enlarge").tap()
    assert phone.locator("dialog[open] img").bounding_box()["width"] > 2 * small["width"] - 20
    phone.get_by_role("button", name="Close").tap()
    expect(phone.locator("img.qv-picture")).to_have_count(1)


def test_a_tap_anywhere_on_a_solutions_bar_opens_that_solution(phone):
    first, second = phone.locator(".solution").all()
    first.locator(".admonition-title").tap()
    expect(first.get_by_text("It depends on")).to_be_visible()
    expect(second.get_by_text("The same.")).to_be_hidden()
    second.locator(".admonition-title .math").tap()
    expect(second.get_by_text("The same.")).to_be_visible()
    expect(first.get_by_text("It depends on")).to_be_visible()
    assert "#" not in phone.url


def test_the_drawer_of_contents_closes_after_a_pick(phone):
    phone.locator(".bd-header-article .secondary-toggle").tap()
    phone.locator("dialog[open]").get_by_role("link", name="The end").tap()
    expect(phone.locator("dialog[open]")).to_have_count(0)
    expect(phone.locator("#the-end h2")).to_be_in_viewport()


def test_the_search_icon_leaves_the_first_letter_free(phone):
    phone.locator(".bd-header-article .search-button").tap()
    icon = phone.locator("dialog[open] .fa-magnifying-glass").bounding_box()
    text_begins = phone.locator("dialog[open] input").evaluate(
        "e => e.getBoundingClientRect().left + parseFloat(getComputedStyle(e).paddingLeft)"
    )
    assert text_begins >= icon["x"] + icon["width"]


def test_a_hit_in_a_link_can_be_read_in_the_dark(browser, url):
    with harness.visit(browser, f"{url}/book/page.html?find=manual", harness.PHONE) as (page, _):
        colours = page.locator("article a .highlighted").evaluate("""e => {
            const style = getComputedStyle(e);
            return [style.color, style.backgroundColor].map(each => each.match(/\\d+/g).map(Number))
        }""")
    ink, ground = (((np.array(rgb[:3]) / 255) ** 2.2) @ [0.21, 0.72, 0.07] for rgb in colours)
    assert (ink + 0.05) / (ground + 0.05) > 4.5  # the least contrast that WCAG allows for text


@pytest.mark.parametrize("device", [harness.DESKTOP, harness.PHONE], ids=["laptop", "phone"])
def test_the_search_button_stays_in_sight(browser, url, device):
    with harness.visit(browser, f"{url}/book/page.html#the-end", device) as (page, _):
        button = page.locator(".bd-header-article .search-button")
        expect(page.locator("#the-end h2")).to_be_in_viewport()
        expect(button).to_be_in_viewport(ratio=1)
        button.click()
        expect(page.locator("dialog[open] input[name=q]")).to_be_focused()


@pytest.mark.parametrize(
    ("typed", "found"),
    [
        ("Jedrzejewski", "Jędrzejewski"),
        ("jędrzejewski", "Jędrzejewski"),
        ("neighbor", "neighbours"),
        ("behavior", "behaviour"),  # in a folded solution
    ],
)
def test_search_forgives_spelling_and_opens_at_the_hit(browser, url, typed, found):
    with harness.visit(browser, f"{url}/search.html?q={typed}", harness.DESKTOP) as (page, faults):
        expect(page.locator("ul.search .context .highlighted")).to_have_text(found, timeout=60_000)
        page.locator("ul.search a").click()
        hit = page.locator("article .highlighted")
        expect(hit).to_have_text(found, timeout=60_000)
        expect(hit).to_be_in_viewport(timeout=60_000)
        expect(hit).to_be_visible()
        assert faults == []


@pytest.fixture(scope="module")
def lab(built, tmp_path_factory):
    """The download's address in JupyterLab, and the file that switches extensions off."""
    folder = tmp_path_factory.mktemp("download")
    shutil.copy(built / "_sources/book/page.ipynb", folder)
    settings = folder / "JUPYTER_CONFIG_DIR/labconfig/page_config.json"
    settings.parent.mkdir(parents=True)
    with harness.jupyterlab(folder, folder) as address:
        yield address("page.ipynb"), settings


@pytest.mark.parametrize("myst", [False, True], ids=["plain", "with MyST"])
def test_a_download_reads_properly_in_jupyterlab_before_it_has_run(browser, lab, myst):
    address, settings = lab
    settings.write_text(json.dumps({"disabledExtensions": {"jupyterlab-myst": not myst}}))
    with harness.visit(browser, address, harness.DESKTOP) as (page, _):
        cell = page.locator(".jp-Notebook")
        formulas = cell.locator(".katex-display" if myst else "mjx-container[display]")
        expect(formulas).to_have_count(3, timeout=120_000)
        assert cell.locator(".katex-error, mjx-merror").count() == 0
        prose = cell.locator(".jp-MarkdownCell .myst" if myst else ".jp-MarkdownOutput")
        answer = prose.get_by_text("It depends on")
        expect(answer).to_be_hidden()
        cell.locator(".jp-Placeholder-content", has_text="Solution to Exercise 7.1").click()
        expect(answer).to_be_visible(timeout=60_000)
        parts = prose.evaluate_all("all => all.map(each => each.innerHTML)")
        whole = BeautifulSoup("".join(parts[1:]), "html.parser")  # after the note on installing
    for hidden in whole.select(".katex-mathml, style"):
        hidden.decompose()
    text = whole.get_text()
    for words in ["is 0.250, and twice that is 0.5.", "By (7.1),", "Exercise 7.1 (First)"]:
        assert words in text
    assert [text.count(number) for number in ["(7.2)", "(7.3)", "(1)"]] == [1, 1, 0]
    assert (
        not set(text) & set("{}$\\`") and ":::" not in text and ")=" not in text.split("on it")[1]
    )
