"""Live figures alone on a page, with no book to build. As a command, it photographs one:

python tests/browser/bare.py "qb.toy()" --do "figure.get_by_role('radio').first.check()"
"""

import argparse
import os
import tempfile
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import harness
import qvbook as qb
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from qvbook.display.live.embed import source

LAPTOP = {"viewport": {"width": 1366, "height": 768}, "color_scheme": "light"}
PAGE = """<!doctype html><meta name="viewport" content="width=device-width"><meta charset="utf-8">
<body style="color-scheme: light dark; background: Canvas; color: CanvasText;
  font-family: sans-serif; max-width: 800px; margin: 8px auto">"""


def output(show):
    """The HTML that `show()` would put on the site."""
    InteractiveShell.instance()
    qb.style()
    with capture_output(False, False) as shown, mock.patch.dict(os.environ, QVBOOK_WIDGETS="still"):
        show()
    return "".join(item.data.get("text/html", "") for item in shown.outputs)


@contextmanager
def page_of(browser, html, device=LAPTOP):
    """A page that holds `html`. With reduced motion, nothing runs until it is asked to."""
    errors = []
    with harness.tab(
        browser,
        {"reduced_motion": "reduce"} | device,
        pageerror=lambda error: errors.append(error.stack or str(error)),
    ) as page:
        page.set_content(PAGE + html)
        assert not errors, errors[0]
        yield page
    assert not errors, errors[0]


@contextmanager
def figure(browser, show, device=LAPTOP):
    """The first live figure of `show()`, or of its `output`, as a locator."""
    with page_of(browser, show if isinstance(show, str) else output(show), device) as page:
        yield page.locator(".qv-live").first


@contextmanager
def scripts(browser, *paths):
    """A page whose `evaluate` can call the functions of these scripts, and the shared parts."""
    with page_of(browser, f"<script>{source(*paths)}</script>") as page:
        yield page


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("code", help="Python that shows a live figure; qb is imported")
    parser.add_argument("--do", default="", help="Python that handles `figure`, a locator")
    options = parser.parse_args()
    html = output(lambda: exec(options.code, {"qb": qb}))
    folder = Path(tempfile.gettempdir(), "qvoter-figure")
    with harness.chromium() as browser:
        for name, device in [("phone", harness.PHONE), ("laptop", LAPTOP)]:
            with figure(browser, html, device) as shown:
                exec(options.do, {"figure": shown})
                shown.screenshot(path=folder / f"{name}.png")
                if device is LAPTOP:
                    shown.get_by_role("button", name="Fill the screen").click()
                    shown.page.wait_for_timeout(300)
                    shown.page.screenshot(path=folder / "full.png")
                else:
                    shown.page.set_viewport_size(LAPTOP["viewport"])
                    shown.page.emulate_media(media="print")
                    shown.screenshot(path=folder / "print.png")
    print(f"{len(html) / 1000:.0f} kB", *sorted(folder.glob("*.png")), sep="\n")


if __name__ == "__main__":
    main()
