"""Hold a measurement against a formula, in units of the measurement's standard error."""

import html
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np
from IPython.display import display
from numpy.typing import ArrayLike

from qvbook.display.show import inline


@dataclass(frozen=True)
class _Finding:
    """What one call of `check` or `differs` found."""

    sentence: str
    values: int = 0
    gap: float = 0.0
    sigmas: float = 0.0
    slack: float = 0.0
    miss: float | None = None


@dataclass(frozen=True, repr=False)
class _Verdict:
    """A true sentence. Its label is always the same, so it cannot turn the sentence around."""

    sentence: str
    details: str = ""

    def __repr__(self) -> str:
        return f"Checked: {self.sentence}"

    def _repr_html_(self) -> str:
        return (
            f'<p class="qv-verdict" title="{html.escape(self.details)}">'
            f"<strong>Checked:</strong> {inline(self.sentence)}</p>"
        )


_gathered: ContextVar[list[_Finding] | None] = ContextVar("gathered", default=None)


def mean_error(samples: ArrayLike, axis: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """The mean of independent samples along an axis, and its standard error."""
    values = np.asarray(samples, dtype=float)
    if values.shape[axis] < 2:
        raise ValueError("samples must hold at least two values along the axis")
    return values.mean(axis), values.std(axis, ddof=1) / np.sqrt(values.shape[axis])


def plus_minus(value: float, error: float) -> str:
    """A value and its error as text, rounded to the error's second digit."""
    value, error = float(value), float(error)
    if not 0 < error < np.inf:
        return f"{value:.6g} ± {error:g}"
    digits = max(0, 1 - int(np.floor(np.log10(error))))
    return f"{value:.{digits}f} ± {error:.{digits}f}"


def check(
    measured: ArrayLike,
    expected: ArrayLike,
    error: ArrayLike = 0.0,
    *,
    sigmas: float = 4.0,
    slack: float = 0.0,
    what: str = "",
) -> None:
    """Assert |measured - expected| <= sigmas * error + slack for every value, and say so.

    `error` is the standard error. `slack` allows for a known cause that is not noise, such as
    rounding, or an approximation whose size the text states.
    """
    gap, noise = _gaps(measured, expected, error)
    excess = gap - sigmas * noise - slack
    at = excess.argmax() if excess.max() > 0 else gap.argmax()
    if not noise.any():
        sigmas = 0
    limit = _allowance(sigmas, slack)
    if excess.max() > 0:
        raise AssertionError(
            f"{what or 'check'}: value {at} is off by {gap[at]:.3g} with standard error "
            f"{noise[at]:.3g}; allowed: {limit}"
        )
    count = f"all {gap.size} values agree" if gap.size > 1 else "the value agrees"
    closely = f"within {limit}" if sigmas or slack else "exactly"
    sentence = f"for {what}, {count} {closely}." if what else f"{count} {closely}."
    _report(_Finding(sentence, gap.size, gap[at], sigmas, slack))


def differs(
    measured: ArrayLike,
    expected: ArrayLike,
    error: ArrayLike,
    *,
    sigmas: float = 4.0,
    what: str = "",
) -> None:
    """Assert that a formula misses: some value is more than `sigmas` standard errors from it."""
    gap, noise = _gaps(measured, expected, error)
    if not noise.all():
        raise ValueError("error must be positive")
    worst = (gap / noise).max()
    if worst <= sigmas:
        raise AssertionError(f"{what or 'check'}: only {worst:.1f} standard errors apart")
    sentence = f"{what or 'the formula'} misses by up to {worst:.0f} standard errors."
    _report(_Finding(sentence, miss=worst))


@contextmanager
def verdict(sentence: str) -> Iterator[None]:
    """Show "Checked:" and one sentence for all the checks in the block, once they have passed.

    Outside $maths$ the sentence may hold these fields. From `check`: {n}, the number of values;
    {gap}, the largest gap; {allowed}, the widest allowance. From `differs`: {miss}, the number
    of standard errors by which the closest of the wrong formulas misses.
    """
    found: list[_Finding] = []
    outer = _gathered.set(found)
    try:
        yield
    finally:
        _gathered.reset(outer)
    if not found:
        raise AssertionError("a verdict needs at least one check")
    fields = {}
    if passed := [each for each in found if each.miss is None]:
        fields["n"] = f"{sum(each.values for each in passed):,}"
        fields["gap"] = f"{max(each.gap for each in passed):.2g}"
        fields["allowed"] = _allowance(
            max(each.sigmas for each in passed), max(each.slack for each in passed)
        )
    if misses := [each.miss for each in found if each.miss is not None]:
        fields["miss"] = f"{min(misses):.0f}"

    def fill(match: re.Match[str]) -> str:
        if match[1] and match[1] not in fields:
            raise ValueError(f"these checks give no {match[0]}, only: {', '.join(fields)}")
        return fields[match[1]] if match[1] else match[0]

    text = re.sub(r"\$[^$]+\$|\{(\w+)\}", fill, sentence)
    details = "\n".join(each.sentence for each in found)
    display(_Verdict(text, details))


def _report(finding: _Finding) -> None:
    if (found := _gathered.get()) is None:
        display(_Verdict(finding.sentence))
    else:
        found.append(finding)


def _allowance(sigmas: float, slack: float) -> str:
    if not sigmas:
        return f"{slack:g}"
    return f"{sigmas:g} standard errors" + (f" plus {slack:g}" if slack else "")


def _gaps(measured: ArrayLike, expected: ArrayLike, error: ArrayLike) -> tuple[np.ndarray, ...]:
    arrays = np.broadcast_arrays(*(np.asarray(a, dtype=float) for a in (measured, expected, error)))
    # A NaN compares false with everything, so it would pass unnoticed.
    if arrays[0].size == 0 or not np.isfinite(arrays).all():
        raise AssertionError("the values to compare are missing or not finite")
    return np.abs(arrays[0] - arrays[1]).ravel(), arrays[2].ravel()
