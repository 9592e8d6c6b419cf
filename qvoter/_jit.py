"""How the package compiles its kernels, and a machine instruction that numba does not expose."""

import hashlib
import pickle
import sys
import threading
import uuid
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from llvmlite import ir
from numba.core import caching, cgutils, serialize
from numba.extending import intrinsic

from qvoter._files import replacing

# A kernel is compiled from its own file and from those that it calls into. All of them import this
# one, and a kernel must take its constants from no others.
_SOURCES = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
_SOURCE_HASH = hashlib.sha256(b"".join(s for s in _SOURCES if b"qvoter._jit" in s)).hexdigest()
INLINED: dict[str, Any] = {"forceinline": True, "error_model": "numpy", "_nrt": False}


class _KernelFiles:
    """A file for each compiled kernel, named by a hash of all that went into it.

    numba's own files are renewed only when the kernel's own source file changes, and are found
    through a numbered index, which two processes that compile at once can mix up.
    """

    def __init__(self, folder: str, function: Callable[..., Any]) -> None:
        self.folder, self.name = Path(folder), f"{function.__module__}.{function.__name__}"

    def path(self, key: Any) -> Path:
        """`key` holds the types of the arguments, the processor and the function's bytecode."""
        origin = repr((key, _SOURCE_HASH, sys.version, numba.__version__, numba.config.BOUNDSCHECK))
        return self.folder / f"{self.name}-{hashlib.sha256(origin.encode()).hexdigest()[:24]}.nbc"

    def load(self, key: Any) -> Any:
        with suppress(OSError, EOFError, pickle.UnpicklingError):  # then it is compiled afresh
            return pickle.loads(self.path(key).read_bytes())

    def save(self, key: Any, compiled: Any) -> None:
        with suppress(OSError), replacing(self.path(key), self.folder / uuid.uuid4().hex) as file:
            file.write(serialize.dumps(compiled))


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that releases the GIL, cached on disk if any cache folder is writable."""
    compiled = numba.njit(function, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    with suppress(RuntimeError):  # no folder. numba has no public way to choose a cache's files
        compiled._cache = caching.FunctionCache(function)
        # A file's name says all about it, so every copy of the package can share NUMBA_CACHE_DIR.
        folder = numba.config.CACHE_DIR or compiled._cache.cache_path
        compiled._cache._cache_file = _KernelFiles(folder, function)
    return compiled


def interruptible(function: Callable[..., Any]) -> Callable[..., Any]:
    """Run a long kernel on a thread, so that Ctrl-C ends the wait. The kernel is left to finish."""

    def wait_for(*arguments: Any) -> Any:
        outcome: Future = Future()

        def work() -> None:
            try:
                outcome.set_result(function(*arguments))
            except BaseException as error:
                outcome.set_exception(error)

        threading.Thread(target=work, daemon=True).start()
        while not wait([outcome], timeout=0.5).done:  # on Windows, Ctrl-C cannot break a wait
            pass
        return outcome.result()

    return wait_for


def inline(function: Callable[..., Any]) -> Any:
    """Compile a function into each kernel that calls it. Python cannot call it.

    It counts no references to arrays, which would cost more than an update. So it can neither
    allocate an array nor return one.
    """
    return numba.njit(function, no_cpython_wrapper=True, no_cfunc_wrapper=True, **INLINED)


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to load element `index` of a contiguous array into the cache. It cannot fault."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        call = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        # The second-level cache can wait for more lines at once than the first.
        read, second_level, is_data = word(0), word(2), word(1)
        builder.call(call, [address, read, second_level, is_data])
        return context.get_dummy_value()

    return numba.void(array, numba.uint64), generate
