"""`python -m benchmarks` runs every benchmark, and `python -m benchmarks paths` runs one."""

import argparse
import os
import time

from benchmarks import (
    epidemic,
    family,
    graphs,
    majority,
    montecarlo,
    passage,
    reading,
    release,
    theory,
)

BENCHMARKS = {
    "paths": montecarlo.paths,
    "variations": montecarlo.variations,
    "sponet": montecarlo.against_sponet,
    "majority": majority.main,
    "family": family.main,
    "epidemic": epidemic.main,
    "table": family.large_table,
    "passage": passage.main,
    "graphs": graphs.main,
    "theory": theory.main,
    "reading": reading.main,
    "release": release.main,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(BENCHMARKS)}")
    names = parser.parse_args().names or list(BENCHMARKS)
    if not set(names) <= set(BENCHMARKS):
        parser.error(f"choose from {', '.join(BENCHMARKS)}")
    os.environ["QVOTER_PROGRESS"] = "0"
    os.environ["NUMBA_NUM_THREADS"] = "1"  # `second_core` lifts this
    for name in names:
        print(f"\n## {name}\n", flush=True)
        start = time.perf_counter()
        BENCHMARKS[name]()  # type: ignore[operator]
        print(f"\n({time.perf_counter() - start:.0f} s)", flush=True)
