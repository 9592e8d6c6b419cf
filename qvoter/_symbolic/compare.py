"""Marking a derivation.

Two forms are equal if they agree, in exact arithmetic, at random points. That takes no algebra, so
it is quick and accepts any form. Algebra serves only to say briefly what the difference is.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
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
SHORT = 40  # terms, up to which a difference is factorised, and above which it is cut in print
UNMARKED = "Yours leaves out the marked neighbour, whose state is known"


class Comparison:
    """True if every entry is right. `differences` maps each other to mine minus the right one."""

    def __init__(
        self,
        of: str,
        entries: dict[Key, list[Any]],
        points: list[Point],
        sums: list[Point],
        tex: Mapping[sympy.Expr, str],
    ) -> None:
        """An entry has three versions: mine, the right one, and that without a marked neighbour.

        Each of the `sums` writes some symbols in the others, so that equal terms cancel.
        """
        self._of, self._entries, self._points, self._tex = of, len(entries), points, tex
        self.differences: dict[Key, sympy.Expr] = {}
        self._slips: dict[str, list[Key]] = {}  # what can be said in words, and of which entries
        given = {key: _expression(entries[key][0], self._name(key), points[0]) for key in entries}
        for key, (_, right, unmarked) in entries.items():
            if self._equal(mine := given[key], right):
                continue
            if (factor := self._factor(mine, right)) is not None:
                self.differences[key] = (factor - 1) * right
                words = {0: "is 0, or left out", -1: "has the wrong sign"}
                slip = "Yours " + words.get(factor, f"is {factor} times the right one")
            else:
                self.differences[key] = _shortest(mine - right, sums, list(points[0]))
                slip = UNMARKED if self._equal(mine, unmarked) else ""
            self._slips.setdefault(slip, []).append(key)
        self._lopsided = [
            key
            for key in self.differences
            if of == "rhs" and not self._equal(given[key], given.get(key[::-1], given[key]))
        ]

    def __bool__(self) -> bool:
        return not self.differences

    def __repr__(self) -> str:
        lines = [f"  {name}: {term}{rest}" for name, term, rest in self._terms()]
        return "\n".join([*self._sentences(), *lines])

    def _repr_latex_(self) -> str:
        rows = [
            rf"{text(name)}:\quad {sympy.latex(term, symbol_names=self._tex)}{text(rest)}"
            for name, term, rest in self._terms()
        ]
        body = r" \\ &".join([*map(text, self._sentences()), *rows])
        return rf"$\displaystyle \begin{{aligned}} &{body} \end{{aligned}}$"

    def _sentences(self) -> list[str]:
        """The simple things first."""
        if not (wrong := len(self.differences)):
            return [f"All {self._entries} entries are right."]
        said = [
            f"Yours is not symmetric: {self._name(key)} and {self._name(key[::-1])} "
            "count the same edges, and either end can flip."
            for key in self._lopsided[:1]
        ]
        for slip, keys in self._slips.items():
            if slip:
                more = f" and {len(keys) - 1} more" if len(keys) > 1 else ""
                said.append(f"{slip}: {self._name(keys[0])}{more}.")
        count = f"{wrong} of {self._entries} entries {'differs' if wrong == 1 else 'differ'}."
        return [*said, f"{count} Yours minus the right one:" if "" in self._slips else count]

    def _terms(self) -> list[tuple[str, sympy.Expr, str]]:
        """The differences that no sentence explains, each with what was cut from it."""
        found = []
        for key in self._slips.get("", []):
            terms = sympy.Add.make_args(self.differences[key])
            rest = f" and {len(terms) - 3:,} more terms" if len(terms) > SHORT else ""
            found.append((self._name(key), sympy.Add(*(terms[:3] if rest else terms)), rest))
        return found

    def _name(self, key: Key) -> str:
        return f"{self._of}{list(key)}"

    def _equal(self, a: sympy.Expr, b: sympy.Expr) -> bool:
        return all(_agree(a.xreplace(point), b.xreplace(point)) for point in self._points)

    def _factor(self, mine: sympy.Expr, right: sympy.Expr) -> sympy.Expr | None:
        """Mine over the right one, if that is a number, perhaps times or over k, p or 1 - p."""
        p, k = sympy.symbols("p k")
        ratios = [(x, mine.xreplace(x) / right.xreplace(x)) for x in self._points]
        for a, b, c in product((0, 1, -1), repeat=3):
            factor = p**a * (1 - p) ** b * k**c
            first, second = ((ratio / factor).xreplace(x) for x, ratio in ratios)
            if first.is_real and _agree(first, second):
                return factor * (first if first.is_Rational else exact(round(float(first), 12)))
        return None


def rates(mine: Mapping, notation: Notation, marks: int) -> dict[Key, Any]:
    """A dict of rates with checked keys. A list by the marked state may stand for S rates."""
    found: dict[Key, Any] = {}
    for key, value in mine.items():
        listed = marks and isinstance(value, Sequence | np.ndarray | sympy.MatrixBase)
        if not isinstance(key, tuple) or len(key) not in (2, 2 if listed else 2 + marks):
            wanted = "(old, new, marked state)" if marks else "(old, new)"
            raise ValueError(f"mine must have keys {wanted}, as rates has, not {key!r}")
        if len(key) < 2 + marks and not (listed and len(value) == notation.S):
            which = "one for each marked state, even if they are equal"
            raise ValueError(f"mine[{key!r}] must list {notation.S} rates, {which}")
        sizes = len(notation.classes), len(notation.classes), notation.S
        key = tuple(_place(*each, notation) for each in zip(key, sizes, strict=False))
        found |= {(*key, s): each for s, each in enumerate(value)} if listed else {key: value}
    return found


def matrix(mine: Any, shape: tuple[int, int]) -> dict[Key, Any]:
    """The entries of a matrix of this shape. Those of a column have one index."""
    given = np.array(mine, dtype=object)
    if given.shape != shape and (*given.shape, 1) != shape:
        found = f"one of the shape {given.shape}" if given.ndim else f"a {type(mine).__name__}"
        raise ValueError(
            f"mine must be a dict like rates, or a matrix like rhs, of shape {shape}, not {found}"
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


def _shortest(term: sympy.Expr, sums: list[Point], symbols: list[sympy.Expr]) -> sympy.Expr:
    forms, p = [term], sympy.Symbol("p")
    for without in {}, *sums:
        with suppress(ValueError, CoercionFailed):  # no polynomial in symbols and their inverses
            forms.append(expanded := _expanded(term, without, symbols))
            if len(sympy.Add.make_args(expanded)) <= SHORT and not expanded.has(sympy.Float):
                back = {sign * y: sign * x for x, y in without.items() for sign in (1, -1)}
                factors = sympy.Mul.make_args(sympy.factor(expanded).xreplace(back))
                signed = [1 - p if each == p - 1 else each for each in factors]
                forms.append(sympy.Mul(-1 if p - 1 in factors else 1, *signed))
    return min(forms, key=sympy.count_ops)


def _expanded(term: sympy.Expr, without: Point, symbols: list[sympy.Expr]) -> sympy.Expr:
    """With some symbols written in the others. SymPy's own `expand` is a hundred times slower."""
    exactly = not term.atoms(sympy.Float, sympy.Function, sympy.NumberSymbol)
    ring = sympy.ring(symbols, sympy.QQ if exactly else sympy.RR)[0]

    @cache
    def written(x: sympy.Expr) -> Any:
        if x in without:
            return written(without[x])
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
