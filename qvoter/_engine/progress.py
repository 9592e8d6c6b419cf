"""The progress bar of long work."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec


@contextmanager
def progress(total: int, unit: str = " updates") -> Iterator[Callable[[int], object]]:
    """Count updates, on a bar that appears after a second in a terminal or a notebook.

    The environment variable QVOTER_PROGRESS hides it (0) or shows it anywhere (1).
    """
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if os.environ.get("QVOTER_PROGRESS", str(int(watched))) == "0":
        yield lambda _: None
    else:
        # Without ipywidgets a text bar serves as well, and `tqdm.auto` would warn.
        tqdm = import_module("tqdm.auto" if find_spec("ipywidgets") else "tqdm").tqdm
        with tqdm(total=total, unit=unit, unit_scale=True, delay=1) as bar:
            yield bar.update
