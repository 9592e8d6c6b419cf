"""Ask a user's response function for its chances or rates, and check what it says."""

import inspect
import math
import pickle
import random
from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import copy
from functools import partial
from itertools import product
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NoReturn

import numpy as np

ROUNDING = 1e-12  # what the sum of a few chances, such as 1/3, may be off by
_SINGLE_ROUNDING = 1e-6  # the same in single precision

Response = Callable[[int, tuple[int, ...]], Mapping[int, float]]


def unchecked(response: Response, panels: np.ndarray) -> np.ndarray:
    """The function's answers, as an array (own, panel, new). Where it fails there is a NaN."""
    S = panels.shape[1]
    found = np.zeros((S, len(panels), S))
    cells: Any = found.ravel().data  # faster to fill than the array itself
    place = {s: s for s in range(S)}  # 1.0 is the state 1, and -1 is none
    cases = product(range(S), zip(*panels.T.tolist(), strict=True))
    with np.errstate(all="ignore"):
        for first, (own, panel) in zip(range(0, found.size, S), cases, strict=True):
            try:
                for new, x in response(own, panel).items():
                    cells[first + place[new]] = math.nan if isinstance(x, complex) else x
            except Exception:
                cells[first] = math.nan
    return found


def ask(name: str, response: Response, panels: np.ndarray, rates: bool) -> np.ndarray:
    """The same answers, from a function that gives only sound ones and draws no random numbers."""
    before, again = _generator_states(response), spread(len(panels))
    found = unchecked(response, panels)
    agrees = np.array_equal(unchecked(response, panels[again]), found[:, again], equal_nan=True)
    if not agrees or _generator_states(response) != before:
        raise ValueError(
            f"{name} draws random numbers. Its answers are written into a table once, so every "
            "update would repeat the same draws. Return the chances instead: "
            "{s: 1 / len(tied) for s in tied} in place of {random.choice(tied): 1}"
        )
    totals = np.where(found >= -ROUNDING, found, math.nan).sum(axis=2, keepdims=True)
    if not (sound := totals < (math.inf if rates else 1 + _SINGLE_ROUNDING)).all():
        own, i, _ = np.argwhere(~sound)[0].tolist()
        _refuse(name, response, own, tuple(panels[i].tolist()), rates)
    return found.clip(0) / (1 if rates else np.where(totals > 1 + ROUNDING, totals, 1))


def spread(size: int) -> np.ndarray:
    """Up to 1,000 rows to ask again. A few may hide one toss of a coin, so they come many times."""
    rows = np.arange(0, size, size // 1000 + 1)
    return np.resize(rows, max(len(rows), 60))


def _refuse(name: str, response: Response, own: int, panel: tuple, rates: bool) -> NoReturn:
    case = f"{name}, for own state {own} and panel {panel},"
    empty = (
        ". A voter without neighbours sees this empty panel. To leave such voters as they are, "
        "return {} if sum(panel) == 0"
    )
    advice = "" if any(panel) else empty
    try:
        answer = response(own, panel)
    except Exception as error:
        raise ValueError(f"{case} raised {type(error).__name__}: {error}{advice}") from error
    numbers = "finite rates" if rates else "chances that total no more than 1, unless rates=True"
    raise ValueError(
        f"{case} returned {answer!r:.400}. It must return {{}} to stay, or a dict from the states "
        f"0 to {len(panel) - 1} to {numbers}. Negative ones are refused{advice}"
    )


def _generator_states(response: Response) -> bytes:
    """Of Python's and NumPy's global generators, and of any that the function names."""
    named = []
    with suppress(TypeError, ValueError):  # not a plain function
        seen = inspect.getclosurevars(response)
        named = [*seen.nonlocals.values(), *seen.globals.values()]
    kinds = (random.Random, np.random.Generator, np.random.RandomState)
    own = [value for value in named if type(value) in kinds]
    return pickle.dumps([random.getstate(), np.random.get_state(legacy=False), own])  # noqa: NPY002


def snapshot(value: Any, depth: int = 4) -> Any:
    """A copy of a function and of the variables that it reads, which later changes do not reach."""
    if depth == 0 or isinstance(value, type):
        return value
    inner = partial(snapshot, depth=depth - 1)
    with suppress(Exception):  # what cannot be copied is shared
        if isinstance(value, FunctionType):
            used = _names(value.__code__) | {"__name__", "__package__"}
            scope = {name: inner(x) for name, x in value.__globals__.items() if name in used}
            cells = tuple(CellType(inner(cell.cell_contents)) for cell in value.__closure__ or ())
            twin = FunctionType(value.__code__, scope, None, value.__defaults__, cells)
            twin.__kwdefaults__, twin.__dict__ = value.__kwdefaults__, value.__dict__
            return twin
        if isinstance(value, MethodType):
            return MethodType(inner(value.__func__), inner(value.__self__))
        if isinstance(value, partial):
            return partial(inner(value.func), *map(inner, value.args), **inner(value.keywords))
        if type(value) is dict:
            return {key: inner(item) for key, item in value.items()}
        if isinstance(value, ModuleType):
            module = ModuleType(value.__name__)
            vars(module).update(vars(value))
            return module
        if isinstance(value, list | set | Mapping | np.ndarray):
            return copy(value)
        # An object without attributes may be a marker, and one with `__del__` owns a resource.
        if vars(value) and not hasattr(value, "__del__") and (twin := copy(value)) is not value:
            object.__setattr__(twin, "__dict__", inner(vars(value)))
            return twin
    return value


def _names(code: CodeType) -> set[str]:
    """The global names that code may read, in its comprehensions and inner functions too."""
    return set(code.co_names).union(*(_names(c) for c in code.co_consts if isinstance(c, CodeType)))
