"""Argument checks. Each returns the clean value, or raises a ValueError that names the argument."""

import inspect
import math
import numbers
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from numpy.random import BitGenerator, Generator, SeedSequence

from qvoter import _labels
from qvoter._machine import available_memory

SEED_BITS = 48  # of a drawn seed: a float holds it, and so do a spreadsheet's 15 digits

Seed: TypeAlias = int | Generator | SeedSequence | None


class _Required:
    def __repr__(self) -> str:
        return "<required>"


REQUIRED: Any = _Required()  # the default of an argument that has to follow an optional one


def warn(message: str) -> None:
    """Warn at the user's own line, however deep in the package this is called."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("qvoter."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def is_number(value: Any) -> bool:
    """Whether it is one real number, and not a truth value."""
    return isinstance(value := _plain(value), numbers.Real) and not isinstance(value, bool)


def _plain(value: Any) -> Any:
    """Unwrap a NumPy scalar or a zero-dimensional array, such as `result.p[0]`."""
    return value.item() if getattr(value, "ndim", None) == 0 else value


def several(value: Any) -> Iterable:
    """The items of an argument that takes several, of which one may stand without a list."""
    is_scalar = isinstance(value, str) or getattr(value, "ndim", None) == 0
    return value if isinstance(value, Iterable) and not is_scalar else [value]


def integer(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """A whole number from `low` to `high`. A float such as 1e6 counts."""
    value = _plain(value)
    if value is REQUIRED:
        raise ValueError(f"{name} must be given")
    if is_number(value) and low <= value <= high and value % 1 == 0:
        return int(value)
    allowed = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
    raise ValueError(f"{name} must be a whole number {allowed}, not {value!r}")


def real(name: str, value: Any, above: float) -> float:
    """A finite number greater than `above`."""
    value = _plain(value)
    if is_number(value) and above < value < math.inf:
        return float(value)
    raise ValueError(f"{name} must be a finite number greater than {above:g}, not {value!r}")


def probability(name: str, value: Any) -> float:
    """A number from 0 to 1. The end of an `arange` may pass those by a rounding error."""
    value = _plain(value)
    if is_number(value) and -1e-14 < value < 1 + 1e-14:
        return float(min(max(value, 0), 1))
    raise ValueError(f"{name} must be a number from 0 to 1, not {value!r}")


def mixing(model: Any, p: Any) -> float:
    """The p of a run, which may be left out if the rule has one behaviour."""
    return 0.0 if p is None and not model.rule.mixed else probability("p", p)


def option(name: str, value: Any, allowed: Sequence[str]) -> str:
    """One of a few words, in any letter case."""
    value = _plain(value)
    if isinstance(value, str) and value.strip().lower() in allowed:
        return value.strip().lower()
    raise ValueError(f"{name} must be {' or '.join(map(repr, allowed))}, not {value!r}")


def flag(name: str, value: Any) -> bool:
    if isinstance(value := _plain(value), bool):
        return value
    raise ValueError(f"{name} must be True or False, not {value!r}")


def seed(value: Any) -> int:
    """The given seed, one drawn from NumPy's generator or seed sequence, or a fresh one."""
    if isinstance(value, Generator | SeedSequence | BitGenerator | None):
        return int(np.random.default_rng(value).bit_generator.random_raw()) % 2**SEED_BITS
    whole = integer("seed", value, 0, 2**63 - 1)
    if isinstance(_plain(value), float) and np.spacing(np.asarray(value).flat[0]) > 1:
        raise ValueError(
            f"seed={whole} came as a float that is too large to be exact, so its last digits are "
            "lost. Keep seeds as integers: a row of a DataFrame turns them to floats"
        )
    return whole


def executor(value: Any) -> Executor | None:
    if value is None or isinstance(value, Executor):
        return value
    raise ValueError(
        f"executor must be a concurrent.futures.Executor, not {type(value).__name__}. "
        "For a Dask client, pass client.get_executor()"
    )


def start(value: Any, S: int) -> np.ndarray:
    """The S concentrations that a start stands for."""
    allowed = f"start must be 'ordered', 'disordered' or {S} concentrations that sum to 1"
    if isinstance(value := _plain(value), str):
        named = {"ordered": np.eye(S)[0], "disordered": np.full(S, 1 / S)}
        if value.strip().lower() in named:
            return named[value.strip().lower()]
    if isinstance(value, defaultdict):
        raise ValueError(f"{allowed}. A defaultdict names voters: give shares as a plain dict")
    value = _labels.by_label("start", value, range(S), "state")
    with suppress(TypeError, ValueError):
        c = np.array(value, dtype=float)
        if c.shape == (S,) and (c >= 0).all() and abs(c.sum() - 1) <= 1e-6:
            return c / c.sum()
    raise ValueError(f"{allowed}, not {value!r:.200}")


def fits_in_memory(what: str, size: float) -> None:
    """Refuse a request for more bytes than the machine has. `what` names the arguments."""
    if size > 2**24 and size > (available := available_memory()):
        raise ValueError(
            f"{what} needs {size / 1e9:,.1f} GB of memory, "
            f"but {available / 1e9:,.1f} GB is available"
        )
