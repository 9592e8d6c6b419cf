"""Set up the kernels that run the chapters during a build."""

import gc
import os
from typing import Any

import zmq
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient
from sphinx.application import Sphinx


class EncryptingManager(AsyncKernelManager):
    """Encrypts the link to a kernel where it can. A kernel warns of a link that is not."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        if zmq.has("curve"):
            self.transport_encryption = "auto"  # type: ignore[assignment]


def setup(app: Sphinx) -> dict[str, Any]:
    # Kernels inherit these: a static page gets no progress bars and no sliders that need a kernel.
    os.environ["QVOTER_PROGRESS"] = "0"
    os.environ.setdefault("QVBOOK_WIDGETS", "still")
    # Chapters run side by side, so a team of threads in each would only spin.
    for name in ["NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"]:
        os.environ.setdefault(name, "1")
    gc.set_threshold(100_000)  # or it would scan Sphinx's trees of nodes over and over
    # On a new machine the first import reports on stderr, which in a cell would fail the build.
    import matplotlib.font_manager  # noqa: F401

    # Jupyter Book has no setting that reaches the kernel manager.
    NotebookClient.kernel_manager_class = EncryptingManager  # type: ignore[assignment]
    return {"parallel_read_safe": True}
