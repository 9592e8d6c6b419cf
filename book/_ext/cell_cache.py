"""Keep cached cell outputs only while the code and data behind them stay the same.

Jupyter Book's cache sees the text of the cells, not what they import or load. So the cache's
folder is named after a hash of those files.
"""

import hashlib
import shutil
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.config import Config

ROOT = Path(__file__).resolve().parents[2]
INPUTS = ["qvoter", "book/qvbook", "book/data"]
SCRATCH = ("__pycache__", ".checkpoint", ".lock", ".partial", ".ipynb_checkpoints", ".DS_Store")


def fingerprint(root: Path) -> str:
    """A hash of the names and contents of the files that cells depend on."""
    digest = hashlib.sha256()
    for folder in INPUTS:
        for path in sorted((root / folder).rglob("*")):
            name = path.relative_to(root)
            if not any(part.endswith(SCRATCH) for part in name.parts) and path.is_file():
                digest.update(name.as_posix().encode())
                digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:16]


def choose_cache(app: Sphinx, config: Config) -> None:
    if config.nb_execution_cache_path:
        return
    current = Path(app.outdir).parent / "cells" / fingerprint(ROOT)
    current.mkdir(parents=True, exist_ok=True)
    for other in current.parent.iterdir():
        if other != current:
            shutil.rmtree(other, ignore_errors=True)
    config.nb_execution_cache_path = str(current)


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("config-inited", choose_cache, priority=100)
    return {"parallel_read_safe": True}
