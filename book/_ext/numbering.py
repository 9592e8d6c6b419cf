"""Number figures, equations and exercises by chapter, alike on the site and in JupyterLab.

JupyterLab counts equations and exercises itself, once a block above the title gives it the
chapter. The site counts in the same way. Neither can count figures, which are outputs of cells, so
their numbers stand in the source. `make numbers` writes them, the blocks, and a page of contents.
"""

import re
import sys
from pathlib import Path
from typing import Any

import yaml
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx_exercise.nodes import exercise_enumerable_node

BOOK = Path(__file__).resolve().parents[1]
CONTENTS = BOOK / "00-contents.md"
PAGES = sorted({*BOOK.glob("*.md"), *BOOK.glob("reference/*.md")} - {CONTENTS})
BLOCK = re.compile(r"^```yaml\nnumbering: .*\n```\n\n", re.M)
TITLE = re.compile(r"^# (\d+)\. ", re.M)
CAPTION = re.compile(r"Figure [\d.?]+ \((fig-[\w-]+)\):")
# The sign and the name of each path that _toc.yml lists.
PATHS = {
    "short_path": ("★", "The method in 90 minutes"),
    "paper_path": ("◆", "The paper, after chapter 1"),
}
LINK = re.compile(r"\[([^][]*)\]\((?:([\w./-]+)\.md)?#(fig-[\w-]+)\)")


def figures(text: str) -> dict[str, str]:
    """The number of each figure of a chapter, by its label."""
    title, labels = TITLE.search(text), CAPTION.findall(text)
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise ValueError(f"two figures are labelled {twice[0]}")
    return {label: f"{title[1]}.{n}" for n, label in enumerate(labels, 1)} if title else {}


def numbered(page: Path) -> str:
    """The text of a page, with the right numbers in its captions and its links to figures."""
    text = page.read_text("utf-8")
    own = figures(text)

    def link(match: re.Match[str]) -> str:
        words, other, label = match.groups()
        known = figures((page.parent / f"{other}.md").read_text("utf-8")) if other else own
        if label not in known:
            raise ValueError(f"no figure for the link {match[0]}")
        right = re.sub(r"^([Ff]igures?\s+)?(\?|\d+\.\d+)", rf"\g<1>{known[label]}", words)
        return match[0].replace(words, right, 1)

    text = LINK.sub(link, text)
    if not TITLE.search(text):
        return text
    text = CAPTION.sub(lambda match: f"Figure {own[match[1]]} ({match[1]}):", text)
    block = r'```yaml\nnumbering: {enumerator: "\1.%s"}\n```\n\n\g<0>'
    return TITLE.sub(block, BLOCK.sub("", text), count=1)


def renumber(pages: list[Path]) -> None:
    for page in pages:
        try:
            text = numbered(page)
        except (ValueError, OSError) as error:
            sys.exit(f"{page}: {error}")
        if text != page.read_text("utf-8"):
            page.write_text(text, "utf-8", newline="\n")
            print(f"renumbered {page}")


def contents() -> str:
    """The page that JupyterLab opens first, since it lists the files by name."""
    toc = yaml.safe_load((BOOK.parent / "_toc.yml").read_text("utf-8"))
    toc["parts"][0]["chapters"].insert(0, {"file": toc["root"]})
    # Without a chapter's front matter, JupyterLab would first ask for a kernel.
    front = (BOOK.parent / f"{toc['root']}.md").read_text("utf-8").split("---\n")[1]
    lines = [
        f"---\n{front}---\n",
        "# Contents\n\n<!-- `make numbers` writes this page from _toc.yml. -->\n",
        "Open a chapter, and choose *Run*, *Run All Cells*.\n",
        " ".join(f"{sign} {words}." for sign, words in PATHS.values()),
    ]
    for part in toc["parts"]:
        lines.append(f"\n## {part['caption']}\n")
        for name in (entry["file"] for entry in part["chapters"]):
            page = BOOK.parent / f"{name}.md"
            title = re.findall(r"^# (.*)", page.read_text("utf-8"), re.M)[0]
            signs = "".join(f" {PATHS[path][0]}" for path in PATHS if name in toc["meta"][path])
            lines.append(f"- [{title}]({page.relative_to(BOOK).as_posix()}){signs}")
    return "\n".join(lines) + "\n"


def for_the_site(text: str) -> str:
    """Blank JupyterLab's block, and link to figures in HTML, since Sphinx cannot see them."""

    def link(match: re.Match[str]) -> str:
        words, other, label = match.groups()
        page = f"{other}.html" if other else ""
        return f'<a href="{page}#{label}">{words}</a>'

    return LINK.sub(link, BLOCK.sub("\n" * 4, text))


def chapter(doctree: nodes.document) -> str | None:
    title = doctree.next_node(nodes.title)
    match = TITLE.match(f"# {title.astext()}") if title else None
    return match[1] if match else None


def is_output(node: nodes.Element) -> bool:
    return "cell_output" in node["classes"] or (node.parent is not None and is_output(node.parent))


def number_page(app: Sphinx, doctree: nodes.document) -> None:
    """JupyterLab numbers every equation in the prose, with a label or not, so the site does too."""
    if not (prefix := chapter(doctree)):
        return
    page, equations = app.env.docname, app.env.domaindata["math"]["objects"]
    written = (node for node in doctree.findall(nodes.math_block) if not is_output(node))
    for count, node in enumerate(written, 1):
        node["number"] = f"{prefix}.{count}"
        if node.get("label"):
            equations[node["label"]] = page, node["number"]
        else:
            node["ids"].append(f"equation-{prefix}-{count}")
    exercises = doctree.findall(exercise_enumerable_node)
    app.env.metadata[page]["exercises"] = {
        node["ids"][0]: (int(prefix), count) for count, node in enumerate(exercises, 1)
    }


def number_exercises(app: Sphinx, env: BuildEnvironment) -> list[str]:
    for page, metadata in env.metadata.items():
        if "exercises" in metadata:
            env.toc_fignumbers.setdefault(page, {})["exercise"] = metadata["exercises"]
    return []


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("doctree-read", number_page, priority=900)
    # After Sphinx has numbered them through the whole book.
    app.connect("env-get-updated", number_exercises, priority=900)
    return {"parallel_read_safe": True}


if __name__ == "__main__":
    renumber([Path(name) for name in sys.argv[1:]] or PAGES)
    if not sys.argv[1:]:
        CONTENTS.write_text(contents(), "utf-8", newline="\n")
