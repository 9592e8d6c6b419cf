"""What `equations()` returns. Each theory hands in its own equation, to be run on symbols."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from sympy import ImmutableMatrix as Matrix

from qvoter._solver.panels import Marked
from qvoter._solver.variables import by_classes, by_types
from qvoter._symbolic.compare import Comparison, Key, Point, entries, given_rates
from qvoter._symbolic.rates import parts
from qvoter._symbolic.symbols import Notation
from qvoter._symbolic.typeset import Sheet
from qvoter.population import type_shares
from qvoter.rule import Rule


class Equations:
    """Mean field or the pair approximation in SymPy. Classes are numbered as in the theory's `rhs`.

    Attributes
    ----------
    e, c, p, k
        The symbols: the symmetric matrix of the shares of edges from class to class, a column with
        the share of each class, the probability of nonconformity, and the degree. `c[a]` is the sum
        of row a of `e`. Mean field has no `e`. With q="all", `k` is the number.
    theta
        `theta[a, s]` is the chance that a neighbour of class a is in the state s. With one type
        that is `e[a, s] / c[a]`. In mean field it is the share of s, whatever the class.
    rates
        `rates[old, new, s]` is the rate of each possible flip from class to class, given a marked
        neighbour in the state s. It is in `theta`, `p` and `k`. Mean field has `rates[old, new]`.
    """

    def __init__(
        self, rule: Rule, names: Any, k: float, equation: Callable, marked: Marked | None = None
    ) -> None:
        self._rule, self._equation, self._pair = rule, equation, marked is not None
        self._notation = notation = Notation(rule, names)
        n, S = len(notation.classes), rule.S
        self.p = sympy.Symbol("p")
        self.k = sympy.Integer(int(k)) if rule.whole else sympy.Symbol("k")
        self._changing = self.c = Matrix([notation.c(a) for a in range(n)])
        self._parts = parts(rule, self.k, self._pair)
        if marked is None:
            self.theta = Matrix([np.reshape(self.c, (-1, S)).sum(axis=0)] * n)
        else:
            self._changing = self.e = Matrix(n, n, notation.e)
            self.theta = Matrix(n, S, notation.theta)
        self.rates = self._rates(marked)

    @cached_property
    def rhs(self) -> Matrix:
        """de/dt as a matrix in `e`, `p` and `k`. In mean field it is dc/dt, as a column."""
        written = self._symbols_at(np.array(self._changing))
        return self._assembled({key: rate.xreplace(written) for key, rate in self.rates.items()})

    def latex(self) -> str:
        """The equations in the steps of the recipe, as one `aligned` of amsmath.

        Of equations that differ only by an exchange of alike states, one is written.
        """
        sheet = Sheet(self._rule, self._notation, self._parts, self.k, self._pair)
        return sheet.latex(self._changing, self._in_rates())

    def compare(self, mine: Any) -> Comparison:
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
            neighbour left out. For any other entry it prints the term that differs, if it is short.
            Its dict `differences` holds, for each wrong entry, mine minus the right one.
        """
        versions = [self.rates, self._rates(lambda unmarked, *_: unmarked)]
        if isinstance(mine, Mapping):
            of, given = "rates", given_rates(mine, self._notation, self._pair)
        else:
            of, shape = "rhs", self._changing.shape
            given, *versions = (entries(x, shape) for x in [mine, *map(self._assembled, versions)])
        points = [self._point(np.random.default_rng(seed)) for seed in (0, 1)]
        return Comparison(of, [given, *versions], points, self._sums(), self._notation.tex)

    def _assembled(self, rates: Mapping[Key, sympy.Expr]) -> Matrix:
        """The theory's own right-hand side, with these rates."""
        S, x = self._rule.S, np.array(self._changing)
        f = np.full((len(x) // S, *[S] * (3 if self._pair else 2)), sympy.S.Zero)
        for (old, new, *marked), rate in rates.items():
            f[old // S, old % S, *marked, new % S] = rate
        if self._pair:
            gain, loss = np.add(*self._equation(by_types(x, S), lambda _: f))
            return Matrix(by_classes(gain - loss))
        gain, loss = self._equation(x.reshape(-1, S), lambda _: f)
        return Matrix((gain - loss).ravel())

    def _symbols_at(self, e: np.ndarray) -> Point:
        """What the symbols of the state are, if these are the shares of edges."""
        c = e.sum(axis=1)
        if not self._pair:
            return dict(zip(self.c, c, strict=True))
        theta = e.reshape(len(e), -1, self._rule.S).sum(axis=1) / c[:, None]
        return dict(zip([*self.e, *self.c, *self.theta], [*e.flat, *c, *theta.flat], strict=True))

    def _sums(self) -> list[Point]:
        """Ways to do without some of the symbols, by the sums that they must have."""
        rows = np.reshape(self.theta if self._pair else self.c, (-1, self._rule.S))
        excess = rows.sum(axis=1) - (1 if self._pair else type_shares(self._rule, self.p))
        ways = [dict(zip(each, each - excess, strict=True)) for each in rows.T]
        if self._pair:  # the edges within a class are what its other edges leave of c
            e = np.array(self.e)
            ways.append(self._symbols_at(e + np.diag(list(self.c) - e.sum(axis=1))))
        return ways

    def _point(self, random: np.random.Generator) -> Point:
        """A random fraction for every symbol, with the sums that they must have."""
        p, k = (sympy.Rational(n, 9973) for n in random.integers(1, 9973, 2))
        e, shares = random.integers(1, 9973, (len(self.c),) * 2), type_shares(self._rule, p)
        e = by_types(e + e.T, self._rule.S).astype(object)
        e = by_classes(e * (np.outer(shares, shares) / e.sum(axis=(2, 3)))[..., None, None])
        degree = self.k if self.k.is_number else 1 / k
        return self._symbols_at(e) | {self.p: p, sympy.Symbol("k"): degree}

    def _rates(self, marked: Any) -> dict[Key, sympy.Expr]:
        """The rates, if `marked` tells how a marked neighbour changes the chance of a flip."""
        rates: dict[Key, sympy.Expr] = {}
        for (old, new), each in self._parts.items():
            for part in each:
                f, *seated = (x.as_expr(*self.theta[old, :]) for x in [part.plain, *part.seated])
                given = {(old, new, s): marked(f, x, part.q, self.k) for s, x in enumerate(seated)}
                for key, chance in (given if self._pair else {(old, new): f}).items():
                    rates[key] = rates.get(key, 0) + part.weight * part.draw * chance
        return rates

    def _in_rates(self) -> Matrix:
        """The right-hand side with a symbol for each rate."""
        return self._assembled({key: self._notation.f(*key) for key in self.rates})

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"

    def __repr__(self) -> str:
        lines = [f"{self._notation.f(*key)} = {rate}" for key, rate in self.rates.items()]
        changes = dict(zip(self._changing, self._in_rates(), strict=True))
        return "\n".join([*lines, *(f"d{x}/dt = {change}" for x, change in changes.items())])
