"""Adjust the theme: mark the two paths in the contents, and drop scripts that go unused."""

from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup
from numbering import PATHS
from sphinx.application import Sphinx


def drop_thebe(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    """Thebe is off, but its set-up is written twice into each page, which is a script error."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename} {script.attributes.get('body')}".lower()
    ]


def drop_icon_script(app: Sphinx, error: Exception | None) -> None:
    """The theme ships its icons twice. The font is enough, and the script weighs 1.5 MB."""
    script = Path(app.outdir, "_static/scripts/fontawesome.js")
    if script.exists():
        script.write_text("")


def mark_contents(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    """Put the first chapter into the first part, and mark the paths that _toc.yml names."""
    generate, address = context["generate_toctree_html"], context["pathto"]
    paths = app.config.external_site_map.meta

    def contents(*args: Any, **options: Any) -> BeautifulSoup:
        soup = BeautifulSoup(str(generate(*args, **options)), "html.parser")
        if not (paths and soup.ul):
            return soup
        root = app.config.root_doc
        classes = "toctree-l1 current active" if page == root else "toctree-l1"
        item = soup.new_tag("li", attrs={"class": classes})
        item.append(soup.new_tag("a", href=address(root), string=app.env.titles[root].astext()))
        soup.ul.insert(0, item)
        for place, (name, (sign, words)) in enumerate(PATHS.items()):
            mark = f'<span class="qv-{name}" title="{words}"> {sign}</span>'
            for link in soup("a", href=[address(each) for each in paths[name]]):
                link.append(BeautifulSoup(mark, "html.parser"))
            legend = f'<p class="qv-legend">{mark} {words}</p>'
            soup.insert(place, BeautifulSoup(legend, "html.parser"))
        return soup

    context["generate_toctree_html"] = contents


def setup(app: Sphinx) -> dict[str, Any]:
    # Captions and tables hold maths that Sphinx does not see, so every page needs MathJax.
    app.set_html_assets_policy("always")
    app.config.templates_path = [
        *app.config.templates_path,
        str(Path(__file__).parent / "templates"),
    ]
    app.connect("html-page-context", mark_contents, priority=900)
    app.connect("html-page-context", drop_thebe, priority=900)
    app.connect("build-finished", drop_icon_script)
    return {"parallel_read_safe": True}
