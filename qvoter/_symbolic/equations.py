"""What `equations()` returns. Each theory hands in its own equation, to be run on symbols."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from random import Random
from typing import Any

import numpy as np
import sympy

from qvoter._solver.panels import Marked
from qvoter._solver.variables import by_classes, by_types
from qvoter._symbolic import compare, typeset
from qvoter._symbolic.compare import Key
from qvoter._symbolic.rates import parts
from qvoter._symbolic.symbols import Notation
from qvoter.population import type_shares
from qvoter.rule import Rule


class Equations(ABC):
    """The equations of a rule. Classes are numbered as in the theory's `rhs`."""

    theta: sympy.ImmutableMatrix
    rates: dict[Key, sympy.Expr]
    _unmarked: dict[Key, sympy.Expr]  # the same, had the marked neighbour been left out
    _marks: int  # how many states a rate is given: none, or that of a marked neighbour
    _changing: sympy.ImmutableMatrix  # the variables

    def __init__(self, rule: Rule, names: Any, k: float, equation: Callable[..., Any]) -> None:
        self._rule, self._equation, self._notation = rule, equation, Notation(rule, names)
        self.p = sympy.Symbol("p")
        self.k = sympy.Integer(int(k)) if rule.whole else sympy.Symbol("k")
        self.c = sympy.ImmutableMatrix([self._notation.c(a) for a in self._notation.classes])
        self._parts = parts(rule, self.p, self.k, repeated=bool(self._marks))

    def latex(self) -> str:
        """The equations in the steps of the recipe, as one `aligned` of amsmath.

        Of equations that differ only by an exchange of alike states, one is written.
        """
        rhs = self._assembled({key: self._notation.f(*key) for key in self.rates})
        changes = {key: (self._changing[key], rhs[key]) for key in np.ndindex(rhs.shape)}
        sheet = typeset.Sheet(self._rule, self._notation, self._parts, self.k, bool(self._marks))
        return sheet.latex(changes)

    def compare(self, mine: Any) -> compare.Comparison:
        """Hold a derivation against these equations. Any equal form is accepted.

        Parameters
        ----------
        mine
            A dict like `rates`, in which a rate that is left out counts as 0, or a matrix like
            `rhs`. It may use all the symbols, and the sums that they are known to have.

        Returns
        -------
        Comparison
            True if all is right. It prints the simple slips first: a factor, a sign, or a marked
            neighbour left out. For any other entry it prints the term that differs. Its dict
            `differences` holds, for each wrong entry, mine minus the right one.
        """
        if isinstance(mine, Mapping):
            of, given = "rates", compare.rates(mine, self._notation, self._marks)
            keys = sorted(given.keys() | self.rates.keys())
            right, plain = self.rates, self._unmarked
        else:
            of, given = "rhs", compare.matrix(mine, self._changing.shape)
            right, plain = (
                compare.matrix(self._assembled(rates), self._changing.shape)
                for rates in (self.rates, self._unmarked)
            )
            keys = [key for key in given if key <= key[::-1] or given[key] != given[key[::-1]]]
        entries = {
            key: [each.get(key, sympy.S.Zero) for each in (given, right, plain)] for key in keys
        }
        random = Random(0)
        degrees = [self.k] * 2 if self.k.is_number else 1 / _fractions(random, (2,))
        points = [self._point(random) | {sympy.Symbol("k"): k} for k in degrees]
        return compare.Comparison(of, entries, points, self._sums(), self._notation.tex)

    @abstractmethod
    def _assembled(self, rates: Mapping[Key, sympy.Expr]) -> sympy.ImmutableMatrix:
        """The right-hand side with these rates."""

    @abstractmethod
    def _point(self, random: Random) -> dict[sympy.Expr, sympy.Expr]:
        """A random fraction for every symbol but k, with the sums that they must have."""

    @abstractmethod
    def _sums(self) -> list[dict[sympy.Expr, sympy.Expr]]:
        """Ways to use those sums to do without some of the symbols."""

    def _array(self, rates: Mapping[Key, sympy.Expr]) -> np.ndarray:
        """f[type, old, marked state if any, new]."""
        S = self._rule.S
        f = np.full((len(self.c) // S, S, *[S] * self._marks, S), sympy.S.Zero)
        for (old, new, *marked), rate in rates.items():
            f[old // S, old % S, *marked, new % S] = rate
        return f

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"

    def __repr__(self) -> str:
        symbols = {key: self._notation.f(*key) for key in self.rates}
        lines = [f"{symbols[key]} = {rate}" for key, rate in self.rates.items()]
        changes = dict(zip(self._changing, self._assembled(symbols), strict=True))
        return "\n".join([*lines, *(f"d{x}/dt = {change}" for x, change in changes.items())])


class MeanFieldEquations(Equations):
    """Mean field in SymPy.

    Attributes
    ----------
    c, p
        The symbols: a column with the share of each class, and the probability of nonconformity.
    theta
        `theta[a, s]` is the share of the state s, whatever the class a.
    rates
        `rates[old, new]` is the rate of each possible flip from class to class, in `c` and `p`.
    """

    _marks = 0

    def __init__(self, rule: Rule, names: Any, k: float, equation: Callable[..., Any]) -> None:
        super().__init__(rule, names, k, equation)
        self._changing, self._by_type = self.c, np.array(self.c).reshape(-1, rule.S)
        theta = self._by_type.sum(axis=0).tolist()
        self.theta = sympy.ImmutableMatrix([theta] * len(self.c))
        self.rates = self._unmarked = {
            flip: sympy.Add(*(part.weight * part.plain().as_expr(*theta) for part in each))
            for flip, each in self._parts.items()
        }

    @cached_property
    def rhs(self) -> sympy.ImmutableMatrix:
        """dc/dt, as a column in `c` and `p`."""
        return self._assembled(self.rates)

    def _assembled(self, rates: Mapping[Key, sympy.Expr]) -> sympy.ImmutableMatrix:
        gain, loss = self._equation(self._by_type, lambda _: self._array(rates))
        return sympy.ImmutableMatrix((gain - loss).ravel())

    def _point(self, random: Random) -> dict[sympy.Expr, sympy.Expr]:
        p, c = _fractions(random, ()).item(), _fractions(random, self._by_type.shape)
        c *= (type_shares(self._rule, p) / c.sum(axis=1))[:, None]
        return dict(zip(self.c, c.ravel(), strict=True)) | {self.p: p}

    def _sums(self) -> list[dict[sympy.Expr, sympy.Expr]]:
        excess = self._by_type.sum(axis=1) - type_shares(self._rule, self.p)
        return [dict(zip(c, c - excess, strict=True)) for c in self._by_type.T]


class PairEquations(Equations):
    """The pair approximation in SymPy.

    Attributes
    ----------
    e, p, k
        The symbols: the symmetric matrix of the shares of edges from class to class, the
        probability of nonconformity, and the degree. With q="all", `k` is the number.
    c, theta
        Symbols for short: `c[a]` for the sum of row a of `e`, and `theta[a, s]` for the chance that
        a neighbour of class a is in the state s. With one type that is `e[a, s] / c[a]`.
    rates
        `rates[old, new, s]` is the rate of each possible flip from class to class, given a marked
        neighbour in the state s. It is in `theta`, `p` and `k`.
    """

    _marks = 1

    def __init__(
        self, rule: Rule, names: Any, k: float, equation: Callable[..., Any], marked: Marked
    ) -> None:
        super().__init__(rule, names, k, equation)
        n, S, notation = len(self.c), rule.S, self._notation
        self._changing = self.e = sympy.ImmutableMatrix(n, n, notation.e)
        self.theta = sympy.ImmutableMatrix(n, S, notation.theta)
        self.rates, self._unmarked = {}, {}
        for (old, new), each in self._parts.items():
            theta = list(self.theta[old, :])
            plain = [part.plain().as_expr(*theta) for part in each]
            for s in range(S):
                self.rates[old, new, s] = self._unmarked[old, new, s] = sympy.S.Zero
                for part, f in zip(each, plain, strict=True):
                    given = marked(f, part.seated(s).as_expr(*theta), part.q, self.k)
                    self.rates[old, new, s] += part.weight * part.draw * given
                    self._unmarked[old, new, s] += part.weight * part.draw * f

    @cached_property
    def rhs(self) -> sympy.ImmutableMatrix:
        """de/dt, as a matrix in `e`, `p` and `k`."""
        written = self._theta(e := np.array(self.e), e.sum(axis=1))
        return self._assembled({key: rate.xreplace(written) for key, rate in self.rates.items()})

    def _assembled(self, rates: Mapping[Key, sympy.Expr]) -> sympy.ImmutableMatrix:
        e = by_types(np.array(self.e), self._rule.S)
        gain, loss = np.add(*self._equation(e, lambda _: self._array(rates)))
        return sympy.ImmutableMatrix(by_classes(gain - loss))

    def _theta(self, e: np.ndarray, c: np.ndarray) -> dict[sympy.Expr, sympy.Expr]:
        theta = e.reshape(len(e), -1, self._rule.S).sum(axis=1) / c[:, None]
        return dict(zip(self.theta, theta.ravel(), strict=True))

    def _point(self, random: Random) -> dict[sympy.Expr, sympy.Expr]:
        p, e = _fractions(random, ()).item(), _fractions(random, self.e.shape)
        e, shares = by_types(e + e.T, self._rule.S), type_shares(self._rule, p)
        e = by_classes(e * (np.outer(shares, shares) / e.sum(axis=(2, 3)))[..., None, None])
        point = dict(zip([*self.e, *self.c], [*e.ravel(), *e.sum(1)], strict=True))
        return point | self._theta(e, e.sum(1)) | {self.p: p}

    def _sums(self) -> list[dict[sympy.Expr, sympy.Expr]]:
        e, c, theta = np.array(self.e), np.array(self.c).ravel(), np.array(self.theta)
        own = dict(zip(e.diagonal(), e.diagonal() + c - e.sum(1), strict=True))
        others = (dict(zip(each, each + 1 - theta.sum(1), strict=True)) for each in theta.T)
        return [*others, own | self._theta(e, c)]


def _fractions(random: Random, shape: tuple[int, ...]) -> np.ndarray:
    drawn = [sympy.Rational(random.randint(1, 9972), 9973) for _ in np.ndindex(shape)]
    return np.array(drawn).reshape(shape)
