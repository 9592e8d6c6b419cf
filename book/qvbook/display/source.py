"""The lines of qvoter/paper.py in a chapter, read from the file that runs."""

import inspect
import re
import textwrap
from importlib.resources import files
from typing import Any

from IPython import get_ipython
from IPython.display import HTML, display
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from qvbook.display.show import frame, inline

_FORMAT = HtmlFormatter(cssclass="highlight qv-source", cssstyles="text-align:left;overflow:auto")
# Rules in a layer give way to a page's own, so these colours show only where it has none.
_COLOURS = f"<style>@layer {{{''.join(_FORMAT.get_token_style_defs('.qv-source'))}}}</style>"
_LOAD = re.compile(r'^qb\.load\((?:"([^"]+)", )?until="([^"]+)"\)$', re.M)


def source(*functions: Any, part: str = "", caption: str = "") -> None:
    """Show functions of paper.py, or the module itself, highlighted.

    With `part`, show only the lines from the comment that starts so to the next blank line.
    The caption may hold $maths$ and `code`.
    """
    code = "\n\n".join(inspect.getsource(getattr(each, "py_func", each)) for each in functions)
    if part:
        found = re.search(rf"^ *# {re.escape(part)}.*\n(.+\n)*", code, re.M)
        if not found:
            raise ValueError(f"no comment in these functions starts with {part!r}")
        code = textwrap.dedent(found[0])
    lines = _COLOURS + highlight(code, PythonLexer(), _FORMAT)
    display(HTML(frame(lines, inline(f"{caption} From `paper.py`.".strip()))))


def load(first: str = "", *, until: str) -> None:
    """Run paper.py from one `# %%` title to another, and put those lines in the running cell.

    So a chapter holds no copy of the file. The site and the downloads have the lines in place.
    """
    code, shell = _between(first, until), get_ipython()
    exec(code, shell.user_ns)
    shell.set_next_input(code, replace=True)


def loaded(cell: str) -> str:
    """What the text of a code cell is once it has run."""
    call = _LOAD.search(cell)
    return _between(call[1] or "", call[2]) if call else cell


def _between(first: str, until: str) -> str:
    text = files("qvoter").joinpath("paper.py").read_text("utf-8")
    begin = text.index(f"# %% {first}\n") if first else 0
    return text[begin : text.index(f"# %% {until}\n")].rstrip()
