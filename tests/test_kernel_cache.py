"""The cache of compiled kernels, in a copy of the package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import qvoter as qv

KERNEL = """
from qvoter._jit import kernel
from qvoter._helper import helper

@kernel
def probe(values):
    return len(values) + helper()
"""
HELPER = "from qvoter._jit import inline\n@inline\ndef helper():\n    return {}\n"
CALL = """
import sys
from qvoter._probe import probe
print(*[probe((0,) * int(n)) for n in sys.argv[1:]], "compiled", len(probe.stats.cache_misses))
"""


@pytest.fixture
def package(tmp_path):
    source, skipped = Path(qv.__file__).parent, shutil.ignore_patterns("__pycache__")
    copy = shutil.copytree(source, tmp_path / "qvoter", ignore=skipped)
    (copy / "_probe.py").write_text(KERNEL)
    (copy / "_helper.py").write_text(HELPER.format(100))
    return copy


def calls(package, *argument_lists):
    """What each prints, when all run at once."""
    environment = os.environ | {"PYTHONPATH": "", "NUMBA_CACHE_DIR": str(package.parent / "cache")}
    options = {"cwd": package.parent, "env": environment, "stdout": subprocess.PIPE, "text": True}
    processes = [
        subprocess.Popen([sys.executable, "-B", "-c", CALL, *map(str, arguments)], **options)
        for arguments in argument_lists
    ]
    return [process.communicate()[0].strip() for process in processes]


def test_an_edit_to_another_file_renews_a_kernel_and_so_does_damage(package):
    assert calls(package, [1]) == ["101 compiled 1"]
    (package / "_helper.py").write_text(HELPER.format(200))
    assert calls(package, [1]) == ["201 compiled 1"]
    for file in package.parent.rglob("*.nbc"):
        file.write_bytes(file.read_bytes()[:500])
    assert calls(package, [1]) == ["201 compiled 1"]


def test_processes_that_compile_at_once_leave_every_kernel_for_any_copy(package, tmp_path_factory):
    calls(package, range(1, 13), range(12, 0, -1))
    other = tmp_path_factory.mktemp("other")
    copy = shutil.copytree(package, other / "qvoter")
    (other / "cache").symlink_to(package.parent / "cache")
    answers = " ".join(map(str, range(101, 113)))
    assert calls(copy, range(1, 13)) == [f"{answers} compiled 0"]
