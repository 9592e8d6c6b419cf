"""Clocks, peak memory and tables for the benchmarks."""

import multiprocessing
import os
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import psutil

ROUNDS = int(os.environ.get("BENCH_ROUNDS", 3))


def seconds(*calls: Callable[[], object], rounds: int = ROUNDS) -> np.ndarray:
    """The least wall time of each call, since noise only adds. They take turns in each round."""

    def once(call: Callable[[], object]) -> float:
        start = time.perf_counter()
        call()
        return time.perf_counter() - start

    return np.min([[once(call) for call in calls] for _ in range(rounds)], axis=0)


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function where nothing else has touched the peak memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        return fresh.submit(function, *arguments).result()


def peak_bytes() -> float:
    """The most memory that this process has held, or NaN where the system does not tell."""
    # getrusage will not do: on Linux a child inherits its parent's peak.
    if (status := Path("/proc/self/status")).exists():
        return 1024 * float(status.read_text().split("VmHWM:")[1].split()[0])
    return getattr(psutil.Process().memory_info(), "peak_wset", np.nan)


def header(*names: str) -> None:
    row(*names)
    row("---", *["---:"] * (len(names) - 1))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
