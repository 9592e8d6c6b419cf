"""Marking a derivation.

Two forms are equal if they agree, in exact arithmetic, at random points. That takes no algebra, so
it is quick and accepts any form. Algebra serves only to say briefly what the difference is.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache, partial
from itertools import product
from math import prod
from typing import Any

import numpy as np
import sympy
from sympy.core.function import AppliedUndef
from sympy.polys.polyerrors import CoercionFailed

from qvoter import _checks
from qvoter._symbolic.rates import exact
from qvoter._symbolic.symbols import Notation, text

Key = tuple[int, ...]
Point = dict[sympy.Expr, sympy.Expr]

ROUNDING = 1e-12  # relative, where a chance is no fraction
SHORT = 40  # terms, up to which a difference is factorised
LONG = 100  # operations, above which it is not printed
LOPSIDED = "is not symmetric, though either end of an edge can flip"


class Comparison:
    """True if every entry is right. `differences` maps each other to mine minus the right one."""

    def __init__(
        self, of: str, versions: list[dict], points: list[Point], sums: list[Point], tex: Mapping
    ) -> None:
        """The `versions` are mine, the right one, and that without a marked neighbour."""
        self.differences: dict[Key, sympy.Expr] = {}
        self._points, self._sums, self._tex = points, sums, tex
        names = {key: f"{of}{list(key)}" for key in sorted(set().union(*versions))}
        given = {key: _expression(versions[0].get(key, 0), names[key], points[0]) for key in names}
        mirror = {key: given[key[::-1] if of == "rhs" else key] for key in names}
        keys = [x for x in names if of == "rates" or x <= x[::-1] or given[x] != mirror[x]]
        slips: dict[str, list[Key]] = {LOPSIDED: []}  # what can be said, and of which entries
        for key in keys:
            right, unmarked = (each.get(key, sympy.S.Zero) for each in versions[1:])
            if not self._equal(given[key], right):
                slip, self.differences[key] = self._explained(given[key], right, unmarked)
                slips.setdefault(slip, []).append(key)
                if given[key] != mirror[key] and not self._equal(given[key], mirror[key]):
                    slips[LOPSIDED].append(key)
        self._terms = {names[key]: self.differences[key] for key in slips.pop("", [])}
        self._sentences = [
            f"Yours {slip}: {names[some[0]]}" + (f" and {len(some) - 1} more." if some[1:] else ".")
            for slip, some in slips.items()
            if some
        ]
        wrong = len(self.differences)
        count = f"{wrong} of {len(keys)} entries {'differs' if wrong == 1 else 'differ'}."
        count += " Yours minus the right one:" if self._terms else ""
        self._sentences.append(count if wrong else f"All {len(keys)} entries are right.")

    def __bool__(self) -> bool:
        return not self.differences

    def __repr__(self) -> str:
        rows = [f"  {name}: {_shown(term, str, str)}" for name, term in self._terms.items()]
        return "\n".join([*self._sentences, *rows])

    def _repr_latex_(self) -> str:
        tex = partial(sympy.latex, symbol_names=self._tex)
        rows = [rf"{text(name)}:\quad {_shown(x, tex, text)}" for name, x in self._terms.items()]
        body = r" \\ &".join([*map(text, self._sentences), *rows])
        return rf"$\displaystyle \begin{{aligned}} &{body} \end{{aligned}}$"

    def _equal(self, a: sympy.Expr, b: sympy.Expr) -> bool:
        return all(_agree(a.xreplace(point), b.xreplace(point)) for point in self._points)

    def _explained(self, mine: Any, right: Any, unmarked: Any) -> tuple[str, sympy.Expr]:
        """The slip in words, if it is a simple one, and the difference."""
        p, k = sympy.symbols("p k")
        ratios = [(x, mine.xreplace(x) / right.xreplace(x)) for x in self._points]
        for a, b, c in product((0, 1, -1), repeat=3):  # a number, times or over p, 1 - p or k
            factor = p**a * (1 - p) ** b * k**c
            first, second = ((ratio / factor).xreplace(x) for x, ratio in ratios)
            if first.is_real and _agree(first, second):
                factor *= first if first.is_Rational else exact(round(float(first), 12))
                words = {0: "is 0, or left out", -1: "has the wrong sign"}
                return words.get(factor, f"is {factor} times the right one"), (factor - 1) * right
        if self._equal(mine, unmarked):
            return "leaves out the marked neighbour, whose state is known", mine - right
        return "", _shortest(mine - right, self._sums)


def given_rates(mine: Mapping, notation: Notation, marked: bool) -> dict[Key, Any]:
    """A dict of rates with checked keys. A list by the marked state may stand for S rates."""
    found: dict[Key, Any] = {}
    S, classes = notation.S, len(notation.classes)
    for key, value in mine.items():
        listed = marked and isinstance(value, list | tuple | np.ndarray | sympy.MatrixBase)
        sizes = (classes, classes, S) if marked and not listed else (classes, classes)
        if not isinstance(key, tuple) or len(key) != len(sizes) or (listed and len(value) != S):
            lists = f"list {S} rates for a key (old, new), even if they are equal, or have keys "
            wanted = f"{lists}(old, new, marked state)" if marked else "have keys (old, new)"
            raise ValueError(f"mine must {wanted}, but {key!r} has {value!r:.100}")
        key = tuple(_place(*each, notation) for each in zip(key, sizes, strict=True))
        found |= {(*key, s): each for s, each in enumerate(value)} if listed else {key: value}
    return found


def entries(mine: Any, shape: tuple[int, int]) -> dict[Key, Any]:
    """The entries of a matrix of this shape. Those of a column have one index."""
    given = np.array(mine, dtype=object)
    if given.shape != shape and (*given.shape, 1) != shape:
        found = f"one of the shape {given.shape}" if given.ndim else f"a {type(mine).__name__}"
        raise ValueError(
            f"mine must be a dict like rates or a {shape} matrix like rhs, not {found}"
        )
    return dict(np.ndenumerate(given.ravel() if shape[1] == 1 else given))


def _place(index: Any, size: int, notation: Notation) -> int:
    if size == notation.S and index in notation.names:  # a name does not say which type
        return notation.names.index(index)
    return _checks.integer("an index in mine", index, 0, size - 1)


def _expression(given: Any, name: str, point: Point) -> sympy.Expr:
    """With our symbols in place of those of the same name, and fractions in place of floats."""
    try:
        mine = sympy.sympify(given, strict=True)  # which runs no text as code
    except sympy.SympifyError:
        mine = None
    if not isinstance(mine, sympy.Expr) or mine.is_Matrix:
        raise ValueError(f"mine must hold SymPy expressions, but for {name} it has {given!r}")
    ours = {each: sympy.Symbol(str(each)) for each in mine.free_symbols | mine.atoms(AppliedUndef)}
    if unknown := set(ours.values()) - point.keys():
        raise ValueError(
            f"mine has the unknown symbol {min(map(str, unknown))} for {name}. Take the symbols "
            "from the equations, as in eq.p and eq.theta[0, 1]"
        )
    return mine.xreplace(ours | {each: exact(float(each)) for each in mine.atoms(sympy.Float)})


def _agree(mine: sympy.Expr, right: sympy.Expr) -> bool:
    if (difference := mine - right).is_Rational:
        return bool(difference == 0)
    return abs(complex(difference.evalf())) <= ROUNDING * (abs(complex(right)) + 1e-3)


def _shown(term: sympy.Expr, formula: Callable, words: Callable) -> str:
    return formula(term) if term.count_ops() <= LONG else words("a long term, see .differences")


def _shortest(term: sympy.Expr, sums: list[Point]) -> sympy.Expr:
    forms, p = [term], sympy.Symbol("p")
    for without in {}, *sums:
        with suppress(ValueError, CoercionFailed):  # no polynomial in symbols and their inverses
            forms.append(expanded := _expanded(term.xreplace(without)))
            if len(sympy.Add.make_args(expanded)) <= SHORT and not expanded.has(sympy.Float):
                back = {sign * y: sign * x for x, y in without.items() for sign in (1, -1)}
                factors = sympy.Mul.make_args(sympy.factor(expanded).xreplace(back))
                signed = [1 - p if each == p - 1 else each for each in factors]
                forms.append(sympy.Mul(-1 if p - 1 in factors else 1, *signed))
    return min(forms, key=sympy.count_ops)


def _expanded(term: sympy.Expr) -> sympy.Expr:
    """In a ring whose powers may be negative. SymPy's own `expand` is a hundred times slower."""
    exactly = not term.atoms(sympy.Float, sympy.Function, sympy.NumberSymbol)
    ring = sympy.ring(list(term.free_symbols), sympy.QQ if exactly else sympy.RR)[0]

    @cache
    def written(x: sympy.Expr) -> Any:
        if x.is_Add or x.is_Mul:
            return (sum if x.is_Add else prod)(map(written, x.args))
        if x.is_Pow and x.exp.is_Integer:
            if x.exp > 0:
                return written(x.base) ** int(x.exp)
            ((powers, factor),) = written(x.base).terms()
            return ring({tuple(-n for n in powers): 1 / factor}) ** -int(x.exp)
        return ring(x if exactly or x.is_Symbol else x.evalf())

    terms = written(term).items()
    return ring({n: a for n, a in terms if exactly or abs(a) > ROUNDING}).as_expr()
