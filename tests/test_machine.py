"""The limits of cores and memory, read from made-up control groups."""

import os
import subprocess
import sys

import pytest

import qvoter as qv
from qvoter import _checks, _machine

MB = 10**6


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    def lay(membership, files):
        for name, text in {"self": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(_machine, "MEMBERSHIP", tmp_path / "self")
    monkeypatch.setattr(_machine, "CGROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    return lay


def test_version_2_counts_current_use_and_the_groups_above(cgroups):
    cgroups(
        "0::/job/step",
        {
            "job/step/memory.max": "max",
            "job/step/memory.current": MB,
            "job/step/cpu.max": "max 100000",
            "job/memory.max": 90 * MB,
            "job/memory.current": 80 * MB,
            "job/memory.stat": f"anon {50 * MB}\nactive_file {20 * MB}\ninactive_file {10 * MB}",
            "job/cpu.max": "250000 100000",
        },
    )
    assert (_machine.available_memory(), _machine.cores()) == (40 * MB, 3)


def test_version_1_in_a_container_that_sees_only_its_own_group(cgroups):
    cgroups(
        "4:memory:/docker/abc\n2:cpu,cpuacct:/docker/abc\n0::/",
        {
            "memory/memory.limit_in_bytes": 90 * MB,
            "memory/memory.usage_in_bytes": 80 * MB,
            "memory/memory.stat": f"inactive_file 1\ntotal_inactive_file {5 * MB}",
            "cpu/cpu.cfs_quota_us": 50000,
            "cpu/cpu.cfs_period_us": 100000,
        },
    )
    assert (_machine.available_memory(), _machine.cores()) == (15 * MB, 1)


def test_without_a_quota_the_affinity_and_the_environment_decide(cgroups, monkeypatch):
    cgroups("1:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000})
    assert _machine.cores() == 64
    monkeypatch.setenv("NUMBA_NUM_THREADS", "5")
    assert _machine.cores() == 5


def test_the_draws_of_a_large_panel_count_against_the_memory(monkeypatch):
    monkeypatch.setattr(_checks, "available_memory", lambda: 20 * MB)
    stay = qv.Behaviour(lambda own, panel: {}, q=100)
    with pytest.raises(ValueError, match="drawing 100 neighbours an update needs"):
        qv.simulate(qv.Rule(2, stay, stay), qv.graphs.complete(200), 0.2, 1)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the limit")
def test_under_ulimit_a_request_too_large_is_refused_and_a_small_one_runs():
    script = (
        "import resource, psutil, qvoter as qv\n"
        "run = lambda n: qv.simulate(qv.Model(3, 2), qv.graphs.complete(n), 0.2, 1)\n"
        "run(9)\n"
        "limit = psutil.Process().memory_info().vms + 10**9\n"
        "resource.setrlimit(resource.RLIMIT_AS, (limit, limit))\n"
        "print(run(10**6).n)\n"
        "run(10**8)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "1000000\n"
    assert "ValueError: a graph of n=100,000,000 voters needs 1.6 GB of memory" in done.stderr
