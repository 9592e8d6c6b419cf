"""The chapters in a real JupyterLab."""

import re
import shutil

import harness
import pytest
from contents import NOTEBOOKS, SOURCES, built
from playwright.sync_api import expect

WITH_WIDGETS = [page for page in NOTEBOOKS if "qb.widget(" in SOURCES[page]]
ERRORS = "[data-mime-type='application/vnd.jupyter.error']"


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A copy of the chapters, since JupyterLab saves by itself."""
    folder = tmp_path_factory.mktemp("lab")
    for name in [*NOTEBOOKS, "book/00-contents"]:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(harness.ROOT / f"{name}.md", folder / f"{name}.md")
    with harness.jupyterlab(folder, tmp_path_factory.mktemp("home")) as address:
        yield address


@pytest.fixture(scope="module")
def window(browser, lab):
    """JupyterLab takes seconds to load, so all chapters are opened in one window."""
    calm = harness.DESKTOP | {"reduced_motion": "reduce"}  # or the toy runs while a test waits
    with harness.visit(browser, lab("book/00-contents.md"), calm) as (page, faults):
        page.locator(".jp-Notebook h1").first.wait_for()
        yield page
        assert [fault for fault in faults if "leaves the site" in fault] == []


def opened(window, name, *, kernel):
    """The window with this chapter alone, in the viewer that a double click would choose."""
    window.evaluate(
        """async ([path, shouldStart]) => {
          await jupyterapp.serviceManager.sessions.shutdownAll();
          for (const widget of [...jupyterapp.shell.widgets('main')]) widget.dispose();
          const kernelPreference = { shouldStart, canStart: shouldStart };
          const widget = await jupyterapp.commands.execute(
            'docmanager:open', { path, kernelPreference });
          await widget.context.ready;
        }""",
        [f"{name}.md", kernel],
    )
    window.locator(".jp-Notebook h1").first.wait_for()
    return window


@pytest.fixture
def notebook(window, name):
    return opened(window, name, kernel=True)


@pytest.fixture
def text_only(window):
    """The window, which meanwhile does not lay out the cells that are out of sight."""
    rule = ".jp-Cell { content-visibility: auto; contain-intrinsic-size: auto 300px }"
    style = window.add_style_tag(content=rule)
    yield window
    style.evaluate("style => style.remove()")


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_prose_is_rendered_and_numbered_as_on_the_site(text_only, name):
    notebook = opened(text_only, name, kernel=False)
    notebook.wait_for_function("""() => jupyterapp.shell.currentWidget.content.widgets
        .every(cell => cell.model.type !== 'markdown' || cell.node.querySelector('.myst *')
            || !cell.model.sharedModel.source.trim())""")
    text = " ".join(notebook.locator(".jp-MarkdownCell .myst").all_text_contents())
    assert text.count("Solution to") == SOURCES[name].count("{solution}")
    assert "Unknown Directive" not in text
    assert (
        notebook.locator(".myst :is(.katex-error, [class*=text-yellow])").all_text_contents() == []
    )
    assert notebook.locator(".myst .katex").count() or "$" not in SOURCES[name]

    site = built(name)
    equations = notebook.locator(".myst div:has(> .katex-display) + div").all_text_contents()
    assert equations == [each.contents[0] for each in site.select(".eqno")]
    exercises = re.compile(r"Exercise (\d+\.\d+) +\((.)")
    titles = " ".join(each.text for each in site.select(".exercise > .admonition-title"))
    assert len(exercises.findall(titles)) == SOURCES[name].count("{exercise}")
    assert exercises.findall(text) == exercises.findall(titles)


@pytest.mark.parametrize("name", ["book/00-contents"])
def test_the_contents_open_a_chapter(notebook, name):
    notebook.get_by_role("link", name="2. ").first.click()
    notebook.wait_for_function(
        "jupyterapp.shell.currentWidget.context?.path == 'book/pair-voter.md'"
    )


@pytest.mark.parametrize("name", WITH_WIDGETS[:1])
def test_run_all_gives_no_solution_away_and_a_dragged_widget_gives_new_output(notebook, name):
    harness.run_all_cells(notebook)
    assert notebook.locator(ERRORS).count() == 0
    solutions = notebook.locator(".jp-CodeCell:has(.qv-solution)")
    expect(solutions).to_have_count(len(re.findall(r"^tags: .*solution", SOURCES[name], re.M)))
    answers = solutions.locator(".jp-OutputArea-child:not(:has(.qv-solution)):visible")
    assert answers.count() == 0
    solutions.first.locator(".jp-InputPlaceholder .jp-Placeholder-content").click()
    expect(answers.first).to_be_visible()

    widget = notebook.locator(".widget-vbox:has(.noUi-handle)").first
    before = widget.locator("img").get_attribute("src")
    handle = widget.locator(".noUi-handle").first
    handle.hover()
    track, box = widget.locator(".noUi-base").first.bounding_box(), handle.bounding_box()
    far_end = track["x"] + track["width"] * (box["x"] < track["x"] + track["width"] / 2)
    notebook.mouse.down()
    notebook.mouse.move(far_end, box["y"] + box["height"] / 2, steps=5)
    notebook.mouse.up()
    expect(widget.locator("img")).not_to_have_attribute("src", before, timeout=120_000)
    expect(widget.locator("img")).to_be_visible()


@pytest.mark.parametrize("name", NOTEBOOKS[:1])
def test_the_toy_runs_and_the_prose_gets_its_numbers(notebook, name):
    harness.run_all_cells(notebook)
    assert notebook.locator(ERRORS).count() == 0
    expect(notebook.locator(".myst", has_text="0.264 to 0.299")).to_have_count(1, timeout=60_000)
    assert notebook.locator(".myst", has_text='f"{').count() == 0
    toy = notebook.locator("qv-toy")
    toy.get_by_role("button", name="Run", exact=True).click()
    toy.get_by_role("slider").press("ArrowRight")
    expect(toy.locator("output")).to_have_text("0.242")
    expect(toy.locator(".note")).not_to_contain_text("after 0 steps", timeout=60_000)
