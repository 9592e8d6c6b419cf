import gc
import os

from hypothesis import settings

# The tests run side by side, so a team of threads for each small matrix would only spin.
for name in ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"]:
    os.environ.setdefault(name, "1")
os.environ.setdefault("MPLBACKEND", "agg")
# Compiling and parsing make millions of objects, which the collector would scan over and over.
gc.set_threshold(100_000)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")
