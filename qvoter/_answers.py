"""Ask a user's response function for its chances or rates, and check what it says."""

import copy
import inspect
import math
import numbers
import pickle
import random
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

ROUNDING = 1e-12  # what the sum of a few chances, such as 1/3, may be off by
_SINGLE_ROUNDING = 1e-6  # the same in single precision
_ASKED_AGAIN = 1000  # panels of one table, at most

Panel = tuple[int, ...]
Response = Callable[[int, Panel], Mapping[int, float]]


def ask(name: str, response: Response, S: int, panels: Sequence[Panel], rates: bool) -> np.ndarray:
    """The function's answers, as an array (own, panel, new)."""
    before = _generator_states(response)
    rows = (_checked(name, response, own, panel, rates) for own in range(S) for panel in panels)
    found = np.fromiter(rows, (float, S), S * len(panels)).reshape(S, len(panels), S)
    if _generator_states(response) != before:
        raise _draws_numbers(name)
    return found


def agrees(
    name: str, response: Response, panels: np.ndarray, found: np.ndarray, rates: bool
) -> bool:
    """Whether the function still gives the answers `found`, at some of their panels.

    One that disagrees with itself is refused: it draws from a generator that is out of sight. A
    small table may hold a single toss of a coin, so it is asked for many times over.
    """
    stride = len(panels) // _ASKED_AGAIN + 1
    some = list(map(tuple, panels[::stride].tolist()))
    rounds = min(20, 60 // len(some) + 1)
    again = np.split(ask(name, response, len(found), some * rounds, rates), rounds, axis=1)
    if np.ptp(again, axis=0).any():
        raise _draws_numbers(name)
    return np.array_equal(again[0], found[:, ::stride])


def sample(response: Response, S: int, panels: Sequence[Panel]) -> list[list[float] | None]:
    """The function's answers, or None where it fails: these panels may never occur."""
    found: list[list[float] | None] = [None] * (S * len(panels))
    with np.errstate(all="ignore"):
        for i in range(len(found)):
            with suppress(ValueError):
                found[i] = _checked("", response, i % S, panels[i // S], rates=True)
    return found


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
            return copy.copy(value)
        # An object without attributes may be a marker, and one with `__del__` owns a resource.
        if (
            vars(value)
            and not hasattr(value, "__del__")
            and (twin := copy.copy(value)) is not value
        ):
            object.__setattr__(twin, "__dict__", inner(vars(value)))
            return twin
    return value


def _names(code: CodeType) -> set[str]:
    """The global names that code may read, in its comprehensions and inner functions too."""
    return set(code.co_names).union(*(_names(c) for c in code.co_consts if isinstance(c, CodeType)))


def _draws_numbers(name: str) -> ValueError:
    return ValueError(
        f"{name} draws random numbers. Its answers are written into a table once, so every update "
        "would repeat the same draws. Return the chances instead: "
        "{s: 1 / len(tied) for s in tied} in place of {random.choice(tied): 1}"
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


def _checked(name: str, response: Response, own: int, panel: Panel, rates: bool) -> list[float]:
    """One answer, as the chance or the rate of each state."""
    try:
        answer = response(own, panel)
    except Exception as error:
        raise _fault(name, own, panel, f"raised {type(error).__name__}: {error}") from error
    kind, row = "rate" if rates else "chance", [0.0] * len(panel)
    if type(answer) is not dict and not isinstance(answer, Mapping):
        wrong = f"returned {answer!r}, not a dict of {kind}s. To stay, return {{}}"
        raise _fault(name, own, panel, wrong)
    for state, x in answer.items():
        if state not in range(len(panel)):
            wrong = f"returned the state {state!r}, not one of 0 to {len(panel) - 1}"
            raise _fault(name, own, panel, wrong)
        if type(x) is not float and getattr(x, "ndim", None) == 0:  # as np.where gives
            x = np.asarray(x).item()
        if not isinstance(x, (float, int, numbers.Real)) or not -ROUNDING <= x < math.inf:
            wrong = f"gave state {state} the {kind} {x!r}, not a finite number of at least 0"
            raise _fault(name, own, panel, wrong)
        if x > 0:
            row[int(state)] = float(x)
    if rates or (total := sum(row)) <= 1 + ROUNDING:
        return row
    if total > 1 + _SINGLE_ROUNDING:
        wrong = f"returned chances that total {total:.12g}, more than 1. Rates need rates=True"
        raise _fault(name, own, panel, wrong)
    return [chance / total for chance in row]


def _fault(name: str, own: int, panel: Panel, wrong: str) -> ValueError:
    if not any(panel):
        wrong += (
            ". A voter without neighbours sees this empty panel. To leave such voters as they "
            "are, return {} if sum(panel) == 0"
        )
    return ValueError(f"{name}, for own state {own} and panel {panel}, {wrong}")
