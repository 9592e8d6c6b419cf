"""Run the chapters side by side, and keep their outputs while all behind them stays the same.

Jupyter Book's cache sees the text of the cells, not what they import or load. So the cache's
folder is named after a hash of those files, of the pinned versions and of the version of Python.
"""

import hashlib
import os
import shutil
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.util import import_object

ROOT = Path(__file__).resolve().parents[2]
INPUTS = ["qvoter/**/*", "book/qvbook/**/*", "book/data/**/*", "pins.txt"]
SCRATCH = ("__pycache__", ".checkpoint", ".lock", ".partial", ".ipynb_checkpoints", ".DS_Store")
BYTES_PER_KERNEL = 1.5e9
# Importing and compiling make millions of objects, which the collector would scan over and over.
FEW_COLLECTIONS = "--IPKernelApp.exec_lines=__import__('gc').set_threshold(100_000)"


def fingerprint(root: Path) -> str:
    """A hash of the names and contents of the files that cells depend on."""
    digest = hashlib.sha256(str(sys.version_info[:2]).encode())
    for pattern in INPUTS:
        for path in sorted(root.glob(pattern)):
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


def jobs() -> int:
    """How many chapters run at once."""
    if asked := os.environ.get("BOOK_JOBS"):
        return int(asked)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min(cores or 1, int(psutil.virtual_memory().available // BYTES_PER_KERNEL)))


def execute(notebook: NotebookNode, folder: Path, timeout: int) -> str:
    """Run a notebook in place, and list the CPU time of its slow cells and of all."""
    client: Any = NotebookClient(
        notebook, timeout=timeout, record_timing=False, extra_arguments=[FEW_COLLECTIONS]
    )
    lines, spent = [], 0.0

    def note(cell: NotebookNode, **_: Any) -> None:
        nonlocal spent
        before, spent = spent, sum(psutil.Process(client.km.provisioner.pid).cpu_times()[:4])
        if spent - before > 0.5:
            lines.append(f"{spent - before:6.1f} s  {cell.source.splitlines()[0][:70]}\n")

    client.on_cell_executed = note
    client.execute(cwd=str(folder))
    return f"{''.join(lines)}{spent:6.1f} s of CPU in all, the kernel's start included\n"


def run_chapters(app: Sphinx, env: BuildEnvironment, pages: list[str]) -> None:
    """Start the chapters that the cache lacks. Sphinx reads the other pages meanwhile."""
    if app.config.nb_execution_mode != "cache":
        return
    cache, lock = get_cache(app.config.nb_execution_cache_path), threading.Lock()
    read = import_object(app.config.nb_custom_formats[".md"])
    todo: dict[str, NotebookNode] = {}
    for page in sorted(pages, key=lambda page: -os.path.getsize(env.doc2path(page))):
        notebook = read(Path(env.doc2path(page)).read_text("utf-8"))
        if "kernelspec" in notebook.metadata:
            with suppress(KeyError):
                cache.match_cache_notebook(notebook)
                continue
            todo[page] = notebook
    done: list[str] = []
    costs = Path(app.outdir).parent / "cpu"
    costs.mkdir(exist_ok=True)

    def run(page: str) -> str | None:
        """Run one chapter into the cache, or say why it failed."""
        path, began, failure = Path(env.doc2path(page)), time.monotonic(), None
        try:
            cost = execute(todo[page], path.parent, app.config.nb_execution_timeout)
            (costs / f"{path.stem}.txt").write_text(cost, "utf-8")
        except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
            failure = f"{path.name}: {error}"
        with lock:
            if not failure:
                bundle = CacheBundleIn(todo[page], str(path))
                cache.cache_notebook_bundle(bundle, check_validity=False, overwrite=True)
            done.append(page)
            outcome = f"{'FAILED after' if failure else 'ran in'} {time.monotonic() - began:.0f} s"
            print(f"[{len(done)}/{len(todo)}] {path.name} {outcome}", flush=True)
        return failure

    if not todo:
        return
    print(f"Running {len(todo)} chapters, {min(jobs(), len(todo))} at a time", flush=True)
    pool = ThreadPoolExecutor(jobs())
    runs = {page: pool.submit(run, page) for page in todo}
    pages[:] = [page for page in pages if page not in runs] + list(runs)

    def wait_for(app: Sphinx, page: str, source: list[str]) -> None:
        if page in runs and runs[page].result():
            # Let the others finish, so that they are cached and one build names every failure.
            failures = [each.result() for each in runs.values()]
            raise SystemExit("\n".join(filter(None, failures)))

    app.connect("source-read", wait_for)
    app.connect("build-finished", lambda *_: pool.shutdown(cancel_futures=True))


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("config-inited", choose_cache, priority=100)
    app.connect("env-before-read-docs", run_chapters)
    return {"parallel_read_safe": False}
