"""A rule's table as exact polynomials in theta."""

from collections import defaultdict
from fractions import Fraction
from functools import cache
from math import prod
from typing import NamedTuple

import numpy as np
import sympy

from qvoter._solver.panels import orders, repeats
from qvoter.population import count_types
from qvoter.rule import Rule

MAX_TERMS = 20_000  # in all the equations: hundreds of pages, and seconds of SymPy
MAX_DENOMINATOR = 100_000
ROUNDING = 3e-16  # of a chance that took a few operations, such as 1 - 2/3


class Part(NamedTuple):
    """What the panels of one behaviour with q distinct members add to the rate of a flip."""

    weight: sympy.Expr  # the chance of the behaviour
    draw: sympy.Expr  # for each way to split the draws among q members, the chance that they differ
    q: int
    plain: sympy.Poly  # the chance of the flip, in one dummy for each state
    seated: list[sympy.Poly]  # the same, for each state that may have taken one of the q seats


def parts(rule: Rule, k: sympy.Expr, marked: bool) -> dict[tuple[int, int], list[Part]]:
    """The parts of each possible flip from class to class, in order.

    Unless a neighbour is `marked`, as in the pair approximation, every draw is another neighbour.
    """
    S, p, found, size = rule.S, sympy.Symbol("p"), defaultdict(list), 0
    theta = sympy.symbols(f"theta:{S}", cls=sympy.Dummy)
    mixed = rule.mixed and not rule.quenched
    for b, chance in enumerate([1 - p, p] if mixed else [sympy.S.One] * count_types(rule)):
        behaviour, table, first = rule.behaviours[b], rule.tables[b], b * S if rule.quenched else 0
        if k.is_number and k < behaviour.least_degree:
            continue
        repeating = marked and behaviour.repetition
        terms: dict = defaultdict(lambda: defaultdict(int))
        for old, i, new in (each.tolist() for each in np.argwhere(table.chances)):
            panel = table.panels[i].tolist()
            weight = orders(panel) * exact(float(table.chances[old, i, new]))
            for n, splits in repeats(panel) if repeating else [(tuple(panel), 1)]:
                terms[first + old, first + new, sum(n)][n] += weight * splits
                # A term stands in the gain and in the loss of an edge to each class.
                if (size := size + 2 * (S * count_types(rule) if marked else 1)) > MAX_TERMS:
                    raise ValueError(
                        f"the equations of this rule have over {MAX_TERMS:,} terms, too many to "
                        "print. Use fewer states or a smaller panel, or rhs() for their values"
                    )
        for old, new, q in sorted(terms, reverse=True):
            draw = prod(k - j for j in range(q)) / k**behaviour.q if repeating else sympy.S.One
            f = sympy.Poly.from_dict(terms[old, new, q], *theta).to_field()
            seated = [_cancelled(f.diff(x).quo_ground(q) if q else f) for x in theta if marked]
            if draw != 0:
                found[old, new].append(Part(chance, draw, q, _cancelled(f), seated))
    return dict(sorted(found.items()))


@cache
def exact(number: float) -> sympy.Expr:
    """The fraction or short decimal that a float stands for. Any other number stays a float."""
    fraction = Fraction(number).limit_denominator(MAX_DENOMINATOR)
    if fraction and abs(fraction - Fraction(number)) <= ROUNDING * max(1, abs(number)):
        return sympy.Rational(fraction)
    short = f"{number:.9g}"
    return sympy.Rational(short) if float(short) == number else sympy.Float(number)


def _cancelled(polynomial: sympy.Poly) -> sympy.Poly:
    """Without its factors of theta[0] + theta[1] + ..., which is 1."""
    if polynomial.domain.is_Exact and polynomial.length() >= len(polynomial.gens):
        quotient, rest = polynomial.div(sympy.Poly(sum(polynomial.gens), *polynomial.gens))
        if rest.is_zero:
            return _cancelled(quotient)
    return polynomial
