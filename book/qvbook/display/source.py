"""The lines of qvoter/paper.py in a chapter, read from the file that runs."""

import inspect
import re
import textwrap
from collections.abc import Callable

from IPython.display import HTML, display
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from qvbook.display.show import frame, inline

_FORMAT = HtmlFormatter(cssclass="highlight qv-source", cssstyles="text-align:left;overflow:auto")
# Rules in a layer give way to a page's own, so these colours show only where it has none.
_COLOURS = f"<style>@layer {{{''.join(_FORMAT.get_token_style_defs('.qv-source'))}}}</style>"


def source(*functions: Callable, part: str = "", caption: str = "") -> None:
    """Show functions of paper.py, highlighted.

    With `part`, show only the lines from the comment that starts so to the next blank line.
    The caption may hold $maths$ and `code`.
    """
    code = "\n\n".join(inspect.getsource(getattr(each, "py_func", each)) for each in functions)
    if part:
        found = re.search(rf"^ *# {re.escape(part)}.*\n(.+\n)*", code, re.M)
        if not found:
            raise ValueError(f"no comment in these functions starts with {part!r}")
        code = textwrap.dedent(found[0])
    origin = f"From `{functions[0].__name__}` in `paper.py`." if part else "From `paper.py`."
    lines = _COLOURS + highlight(code, PythonLexer(), _FORMAT)
    display(HTML(frame(lines, inline(f"{caption} {origin}".strip()))))
