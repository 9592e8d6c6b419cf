"""Check that neither a kernel nor the solver has become slower than in the last release.

Each version runs in a process of its own, and they take turns. Whole public calls are timed. The
differences sought are smaller than those between two processes of one version, so the processes
are started anew several times, and the error of a gain comes from the scatter among them.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.measure import ROUNDS, header, row

RELEASE = "eb8cfb7"
ROOT = Path(__file__).resolve().parents[1]
PROCESSES = 5

KERNELS = {
    f"N = {n:,}, {model}, {runs} run{'s' * (runs > 1)}": f"run({model}, {n}, {runs}, {steps})"
    for n, steps in [(10**4, 400), (10**6, 8)]
    for model, runs in [("model", 1), ("model", 64), ("model", 256), ("rule", 1), ("rule", 64)]
}
SOLVER = {
    "mean field, spinodals": "qv.MeanField(model).spinodals()",
    "pair, annealed, spinodals": "qv.PairApproximation(annealed, 16).spinodals()",
    "pair, spinodals": "qv.PairApproximation(model, 16).spinodals()",
    "mean field, spinodals of a Rule": "qv.MeanField(rule).spinodals()",
    "pair, spinodals of a Rule": "qv.PairApproximation(rule, 16).spinodals()",
    "pair, S = 10, spinodals": "qv.PairApproximation(qv.Model(10, 4, 'quenched'), 20).spinodals()",
    "mean field, S = 8, branches": "qv.MeanField(qv.Model(8, 3)).branches()",
    "pair, branches": "qv.PairApproximation(model, 16).branches()",
    "pair, stationary": "qv.PairApproximation(model, 16).stationary(p=[0.1, 0.25, 0.4])",
    "pair, integrate": "qv.PairApproximation(model, 16).integrate(p=0.25, steps=1000)",
    "mean field, stationary": "qv.MeanField(model).stationary(p=[0.1, 0.25, 0.4])",
    "mean field, integrate": "qv.MeanField(model).integrate(p=0.25, steps=20)",
    "pair, thresholds of a Rule": "qv.PairApproximation(rule, 16).thresholds()",
    "pair, degrees, spinodals of a Rule": "qv.PairApproximation(rule, degrees=mixed).spinodals()",
    "pair, degrees, branches": "qv.PairApproximation(model, degrees=mixed).branches()",
    "pair, S = 8, branches of a Rule": "qv.PairApproximation(qv.Model(8, 3).rule, 16).branches()",
    "pair, an outbreak that ends": "outbreak.integrate(p=0.5, steps=100, start=[0.99, 0.01])",
    "master, integrate": "qv.MasterEquation(annealed, 8).integrate(p=0.25, steps=100)",
    "master, stationary": "qv.MasterEquation(annealed, 8).stationary(p=[0.1, 0.25, 0.4])",
}

WORKER = """
import functools, sys, time
import numpy as np, qvoter as qv

def follow(own, panel):
    return {s: 1 for s, n in enumerate(panel) if n >= 2}

def flee(own, panel):
    return {s: 0.5 for s in range(3) if s != own and panel[own] >= 2}

model, annealed = qv.Model(3, 2, "quenched"), qv.Model(3, 3)
rule = qv.Rule(3, qv.Behaviour(follow, 3), qv.Behaviour(flee, 3), "quenched")
catch = qv.Behaviour(lambda own, panel: {1: panel[1]}, 1)
outbreak = qv.PairApproximation(qv.Rule(2, catch, qv.Behaviour(lambda own, panel: {0: 1}, 0)), 4)
mixed = {4: 0.6, 9: 0.3, 30: 0.1}
graph = functools.lru_cache(1)(lambda n: qv.graphs.random(n, k=16, seed=1))

def run(model, n, runs, steps):
    if runs == 1:
        qv.simulate(model, graph(n), 0.3, steps, seed=1)
    else:
        qv.sweep(model, graph(n), np.linspace(0.2, 0.45, runs // 2), steps, seed=1)

for call in sys.stdin:
    start = time.process_time()
    eval(call)
    print(time.process_time() - start, flush=True)
"""


@contextmanager
def worker(folder: Path) -> Iterator[Callable[[str], float]]:
    """A function that makes one call with the package in this folder, and gives its seconds."""
    command, pipe = [sys.executable, "-c", WORKER], subprocess.PIPE
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # or idle threads would count as CPU time
    with subprocess.Popen(command, cwd=folder, env=env, stdin=pipe, stdout=pipe, text=True) as it:

        def seconds(call: str) -> float:
            assert it.stdin and it.stdout
            print(call, file=it.stdin, flush=True)
            if not (answer := it.stdout.readline()):
                raise RuntimeError(f"the package in {folder} failed on {call}")
            return float(answer)

        yield seconds


def _gains(released: Path, calls: list[str]) -> list[float]:
    """From one pair of processes. The first round builds the graph and compiles."""
    with worker(released) as old, worker(ROOT) as new:
        rounds = ([old(call) / new(call) for _ in range(1 + ROUNDS)] for call in calls)
        return [np.median(ratios[1:]) for ratios in rounds]


def main() -> None:
    cases = KERNELS | SOLVER
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE, "qvoter"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        gains = np.array([_gains(Path(folder), [*cases.values()]) for _ in range(PROCESSES)])
    header("Call", f"Times as fast as {RELEASE}", "Standard error")
    for name, gain in zip(cases, gains.T, strict=True):
        row(name, f"{gain.mean():.2f}", f"{gain.std(ddof=1) / np.sqrt(PROCESSES):.2f}")
