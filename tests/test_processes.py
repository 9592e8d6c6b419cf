"""Sweeps in real processes that are killed, interrupted, starved of disk or run twice at once."""

import os
import re
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import cache, partial
from multiprocessing import get_context

import numpy as np
import pytest
import xarray as xr
from environments import run

import qvoter as qv
from qvoter import _machine
from qvoter._engine import schedule

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

SCRIPT = """
import signal
import sys
import time
import tqdm
import qvoter as qv
from qvoter._engine import schedule

tqdm.std.time = lambda: 1000 * time.time()  # a bar would otherwise wait for a second
signal.signal(signal.SIGINT, signal.default_int_handler)  # a child inherits an ignored one
schedule.THREAD_SECONDS, schedule.CHECKPOINT_SECONDS = 0, {saving}
graph = qv.graphs.random(20_000, k=8, seed=1)
model = qv.Model(3, 2, "quenched")
qv.sweep(model, graph, [0.2, 0.3], {steps}, repeats=2, seed=1, store=sys.argv[1])
stats = qv._engine.apply.apply.stats
print("loaded", len(stats.cache_hits), "compiled", len(stats.cache_misses))
"""
STEPS = 250


def sweep(steps=STEPS, **options):
    graph = qv.graphs.random(20_000, k=8, seed=1)
    return qv.sweep(
        qv.Model(3, 2, "quenched"), graph, [0.2, 0.3], steps, repeats=2, seed=1, **options
    )


unbroken = cache(sweep)


def launch(path, steps=STEPS, saving=0, stderr=subprocess.PIPE):
    command = [sys.executable, "-c", SCRIPT.format(steps=steps, saving=saving), path]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=stderr, text=True)


@pytest.fixture(scope="module")
def forks():
    """Makes processes that begin with the libraries imported, which takes longer than a sweep."""
    context = get_context("forkserver")
    context.set_forkserver_preload(["qvoter.montecarlo", "qvoter.graphs", "distributed", "pytest"])
    return context


def sweep_saving_often(path):
    schedule.THREAD_SECONDS = schedule.CHECKPOINT_SECONDS = 0
    sweep(store=path)


def sweep_on_a_small_disk(path):
    import resource

    # A checkpoint is 320 kB of states, and counts that outgrow this limit halfway.
    resource.setrlimit(resource.RLIMIT_FSIZE, (327_000, 327_000))
    sweep_saving_often(path)


def saved_updates(path):
    total = 0
    for file in path.parent.glob("*.checkpoint/*.npz"):
        with np.load(file) as checkpoint:
            total += checkpoint["updates"]
    return total


def wait_until(condition):
    deadline = time.monotonic() + 600
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.005)


@pytest.fixture
def path(tmp_path):
    unbroken()  # compiles once for all the processes
    return tmp_path / "sweep.nc"


@posix
def test_a_sweep_killed_twice_resumes_and_ends_identical(path, forks):
    for _ in range(2):
        before = saved_updates(path)
        process = forks.Process(target=sweep_saving_often, args=[path])
        process.start()
        wait_until(lambda before=before: saved_updates(path) > before + 5e5)
        process.kill()
        process.join()
        assert process.exitcode == -signal.SIGKILL
        assert "c_max" not in xr.load_dataset(path)
    with pytest.raises(ValueError, match="steps is 250 there and 5 here"):
        sweep(5, store=path)
    xr.testing.assert_identical(sweep(store=path), unbroken())


@posix
def test_a_sweep_whose_disk_fills_says_so_and_resumes(path, forks):
    with ProcessPoolExecutor(1, forks) as pool, pytest.raises(OSError, match="could not write"):
        pool.submit(sweep_on_a_small_disk, path).result()
    assert 0 < saved_updates(path) < 2 * STEPS * 20_000
    assert not list(path.parent.glob("*/draft"))
    xr.testing.assert_identical(sweep(store=path), unbroken())


def test_a_second_process_takes_turns_compiles_nothing_and_gives_a_pipe_no_bar(path, monkeypatch):
    monkeypatch.delenv("QVOTER_PROGRESS", raising=False)
    with launch(path) as process:
        wait_until(path.exists)
        with pytest.warns(UserWarning, match="Waiting for another process"):
            result = sweep(store=path)
        assert process.communicate() == ("loaded 1 compiled 0\n", "")
    assert process.returncode == 0
    xr.testing.assert_identical(result, unbroken())
    xr.testing.assert_identical(xr.load_dataset(path), unbroken())


@posix
def test_a_terminal_shows_progress_and_ctrl_c_stops_and_saves(path, monkeypatch):
    import pty
    import termios

    monkeypatch.delenv("QVOTER_PROGRESS", raising=False)
    reader, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    with launch(path, steps=10**6, saving=1e9, stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        while not re.search(rb"\d[kMG]? updates/s", shown):  # before any work it shows "?"
            shown += os.read(reader, 1000)
        process.send_signal(signal.SIGINT)
        with suppress(OSError):  # read to the end, or a full terminal would hold the process up
            while os.read(reader, 1000):
                pass
    os.close(reader)
    assert process.returncode == -signal.SIGINT
    assert 0 < saved_updates(path) < 10**6 * 20_000
    path.unlink()  # it asks for a million steps
    longer = int(saved_updates(path) // 20_000) + 10
    xr.testing.assert_identical(sweep(longer, store=path), sweep(longer))


def test_a_process_pool_gives_the_local_result():
    passage = partial(qv.first_passage, qv.Model(2, 2), qv.graphs.random(60, k=8, seed=1), 0.1, 99)
    expected = passage(runs=30, seed=1)
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        xr.testing.assert_identical(sweep(executor=executor), unbroken())
        xr.testing.assert_identical(passage(runs=30, seed=1, executor=executor), expected)


@posix
def test_a_dask_cluster_that_loses_a_worker_gives_the_local_result(path, forks, monkeypatch):
    distributed = pytest.importorskip("distributed")
    import dask

    monkeypatch.setattr(schedule, "REMOTE_SECONDS", (0.05, 0.05))
    monkeypatch.setattr(schedule, "CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(qv.graphs.Graph, "__reduce_ex__", lambda *_: pytest.fail("graph shipped"))
    options = {"n_workers": 2, "threads_per_worker": 1, "processes": True}
    with (
        dask.config.set({"distributed.worker.multiprocessing-method": forks.get_start_method()}),
        distributed.LocalCluster(host="127.0.0.1", dashboard_address=None, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert client.submit(_machine.cores).result() == 1
        workers, killed_at = client.run(os.getpid), []

        def kill_a_busy_worker():
            wait_until(lambda: saved_updates(path) > 0)
            while not (busy := [name for name, tasks in client.processing().items() if tasks]):
                time.sleep(0.001)
            os.kill(workers[busy[0]], signal.SIGKILL)
            killed_at.append(saved_updates(path))

        killer = threading.Thread(target=kill_a_busy_worker, daemon=True)
        killer.start()
        result = sweep(1000, store=path, executor=client.get_executor(pure=False))
        killer.join(10)
    assert 0 < killed_at[0] < 2 * 1000 * 20_000
    xr.testing.assert_identical(result, sweep(1000))


def test_dask_carries_groups_fixed_voters_and_first_passages_whole():
    distributed = pytest.importorskip("distributed")  # it takes tuples and dataclasses apart
    call = (qv.Model(2, 2), lambda seed: qv.graphs.random(60, k=8, seed=seed), 0.1, 50)
    who = {"groups": ["a", "b"] * 30, "fixed": {0: 1}, "seed": 1}
    options = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp://"}
    with distributed.Client(dashboard_address=None, host="127.0.0.1", **options) as client:
        for kind, more in (qv.sweep, {"measure": "edges"}), (qv.first_passage, {"runs": 3}):
            there = kind(*call, **who, **more, executor=client.get_executor(pure=False))
            xr.testing.assert_identical(there, kind(*call, **who, **more))


NOWHERE_TO_WRITE = """
import gc
gc.disable()  # compiling makes millions of objects
import networkx as nx
from numba.core import caching

def refuse(self):  # permissions do not bind root, so numba's test of each folder is made to fail
    raise PermissionError

caching._CacheLocator.ensure_cache_path = refuse
import qvoter as qv

for graph in nx.empty_graph(1), nx.star_graph(9), qv.graphs.complete(2):
    qv.simulate(qv.Model(5, 3), graph, 0.5, 99)
    qv.sweep(qv.Model(5, 3), graph, [0, 0.5, 1], 99)
print(qv._engine.apply.apply.stats.cache_path)
"""


def test_an_install_with_nowhere_to_write_works_and_no_kernel_reads_out_of_bounds(monkeypatch):
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "1")
    monkeypatch.setenv("NUMBA_OPT", "0")  # the checks go in before the optimiser, which is slow
    assert run(sys.executable, "-c", NOWHERE_TO_WRITE) == "None\n"
