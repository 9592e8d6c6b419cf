import gc
import os
import re

from hypothesis import settings

# The tests run side by side, so a team of threads for each small matrix would only spin.
for name in ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"]:
    os.environ.setdefault(name, "1")
os.environ.setdefault("MPLBACKEND", "agg")
# Compiling and parsing make millions of objects, which the collector would scan over and over.
gc.set_threshold(100_000)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Files that simulate come first, and so go to one worker, which compiles each kernel once.

    The other worker takes tests from the far end of that one's list when its own are done.
    """
    simulating = re.compile(r"\b(simulate|sweep|first_passage)\b")
    paths = {item.path for item in items}
    first = {path for path in paths if simulating.search(path.read_text("utf-8"))}
    items.sort(key=lambda item: item.path not in first)


def pytest_collection_finish():
    gc.freeze()  # what is imported stays, and need not be scanned again
