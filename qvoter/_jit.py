"""How the package compiles its kernels, and a machine instruction that numba does not expose."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that releases the GIL, cached on disk if any cache folder is writable."""
    try:
        return numba.njit(function, nogil=True, error_model="numpy", cache=True)
    except RuntimeError:
        return numba.njit(function, nogil=True, error_model="numpy")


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
    """Compile a function into each kernel that calls it. Python cannot call it."""
    return numba.njit(function, forceinline=True, error_model="numpy", no_cpython_wrapper=True)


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
