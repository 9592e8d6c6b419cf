"""A rule's equations in LaTeX, in the steps of the book's recipe.

Within a formula, a newline marks where a line may break. SymPy's own printer would write one long
line, and would not keep the factors 1 - q/k and q/k apart.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from textwrap import wrap

import numpy as np
import sympy

from qvoter._symbolic.rates import Part
from qvoter._symbolic.symbols import Notation, text
from qvoter.rule import Rule

WIDTH = 46  # in characters, indices included: about a journal's column, or a phone
DIGITS = 6


@dataclass
class Sheet:
    """The rates of a rule, and its equations."""

    rule: Rule
    notation: Notation
    parts: dict[tuple[int, int], list[Part]]
    k: sympy.Expr
    marked: bool

    def __post_init__(self) -> None:
        states, self._tex = range(self.rule.S), self.notation.tex
        self._alike = [[t for t in states if self.rule.alike(s, t)] for s in states]
        self.parts = {flip: each for flip, each in self.parts.items() if self._first(flip)}

    def latex(self, variables: sympy.MatrixBase, changes: sympy.MatrixBase) -> str:
        """One `aligned`, with every line flush left."""
        steps = {
            "Neighbours": self._neighbours(),
            "Rates": self._rates(),
            "Rates, given a marked neighbour": self._marked_rates() if self.marked else [],
            "Equations": self._equations(variables, changes),
        }
        blocks = [[text(title), *lines] for title, step in steps.items() if (lines := list(step))]
        blocks.append([text(line) for note in self._notes() for line in wrap(note, WIDTH - 4)])
        body = " \\\\[1ex]\n&".join(" \\\\\n&".join(block) for block in blocks if block)
        return f"\\begin{{aligned}}\n&{body}\n\\end{{aligned}}"

    def _neighbours(self) -> Iterator[str]:
        if self.marked and self.rule.quenched:
            theta = r"\Theta_a^s = (e_{a,s\circ} + e_{a,s\bullet})/c_a"
            yield rf"\quad {theta}, \quad c_a = \textstyle\sum_b e_{{a,b}}"
        elif self.marked:
            theta = r"\theta_\sigma^s = e_{\sigma s}/c_\sigma"
            yield rf"\quad {theta}, \quad c_\sigma = \textstyle\sum_s e_{{\sigma s}}"
        elif self.rule.quenched:
            yield r"\quad c_s = c_{s\circ} + c_{s\bullet}"

    def _rates(self) -> Iterator[str]:
        for (old, new), parts in self.parts.items():
            formula = _sum(self._term(part, part.plain, old) for part in parts)
            yield from _lines(self._tex[self.notation.f(old, new)], formula)

    def _marked_rates(self) -> Iterator[str]:
        """With one size of panel, the claim is written once. With more, in every rate."""
        every = [part for parts in self.parts.values() for part in parts]
        sizes = {part.q for part in every} - {0}
        once = len(sizes) == 1 and sizes != {self.k} and all(part.draw == 1 for part in every)
        if once:
            off, on = self._seat(*sizes)
            yield rf"\quad f_s = {off} f + {on} \hat f_s"
        for (old, new), parts in self.parts.items():
            alike = defaultdict(list)
            for s in range(self.rule.S):
                if self._first((old, new, s)):
                    name = (r"\hat " if once else "") + self._tex[self.notation.f(old, new, s)]
                    alike[_sum(self._given(part, old, s, once) for part in parts)].append(name)
            for formula, names in alike.items():
                yield from _lines(*names, formula)

    def _given(self, part: Part, old: int, s: int, seated: bool) -> str:
        """A part, given a marked neighbour who is `seated` for sure, or may be."""
        if seated or part.q in (0, self.k):
            return self._term(part, part.seated[s], old)
        cases = zip([part.plain, part.seated[s]], self._seat(part.q), strict=True)
        return _sum(self._term(part, polynomial, old, chance) for polynomial, chance in cases)

    def _seat(self, q: int) -> tuple[str, str]:
        on = rf"\tfrac{{{q}}}{{{self.k}}}"
        return rf"\big(1-{on}\big)", on

    def _term(self, part: Part, polynomial: sympy.Poly, old: int, seat: str = "") -> str:
        theta = [f"c_{{{state}}}" for state in self.notation.states]
        if self.marked:
            theta = [self._tex[self.notation.theta(old, s)] for s in range(self.rule.S)]
        weight = {"1": "", "p": "p", "1 - p": "(1-p)"}[str(part.weight)]
        terms = [(a, " ".join(_powers(theta, n))) for n, a in polynomial.terms()]
        return _product([weight, _factor(part.draw), seat], terms)

    def _equations(self, variables: sympy.MatrixBase, changes: sympy.MatrixBase) -> Iterator[str]:
        for a, b in np.ndindex(changes.shape):
            if (a <= b and self._first((a, b))) if self.marked else self._first([a]):
                terms = [
                    (number, " ".join(sorted(self._tex[symbol] for symbol in x.free_symbols)))
                    for x, number in changes[a, b].expand().as_coefficients_dict().items()
                ]
                terms.sort(key=lambda term: (bool(term[0] < 0), term[1]))
                yield from _lines(f"d{self._tex[variables[a, b]]}/dt", _product([], terms))

    def _notes(self) -> Iterator[str]:
        rule, names = self.rule, self.notation.names
        if rule.quenched:
            yield "Open circles mark conformists, and full circles nonconformists."
        if rule.whole:
            yield f"Every voter has {self.k} neighbours."
        for first, alike in enumerate(self._alike):
            if len(alike) > 1 and first == alike[0]:
                *some, last = (names[s] for s in alike)
                which = f"any two of {', '.join(some)}" if len(some) > 1 else some[0]
                which = "any two states" if len(alike) == rule.S > 2 else f"{which} and {last}"
                yield f"Exchanging {which} gives the other equations."
        if not all(part.plain.domain.is_Exact for each in self.parts.values() for part in each):
            yield f"Decimals are rounded to {DIGITS} digits."

    def _first(self, classes: Iterable[int]) -> bool:
        """Whether these classes come before all their images under exchanges of alike states."""
        seen: list[int] = []
        for s in dict.fromkeys(a % self.rule.S for a in classes):
            if s != next(t for t in self._alike[s] if t not in seen):
                return False
            seen.append(s)
        return True


def _product(factors: list[str], terms: list[tuple[sympy.Expr, str]]) -> str:
    """The factors times the sum of some terms. A number that all terms share goes in front."""
    sizes = {abs(a) for a, _ in terms if a}
    common = sizes.pop() if len(sizes) == 1 else sympy.S.One
    front = r"\,".join(filter(None, [_factor(common), *factors]))
    signed = [("- " if a < 0 else "", _factor(abs(a) / common) + x) for a, x in terms if a]
    if len(signed) == 1:
        [(sign, x)] = signed
        return sign + (rf"{front}\,{x}" if front and x else front or x or "1")
    body = _sum(sign + x for sign, x in signed)
    return rf"{front}\big[{body}\big]" if front and signed else body


def _sum(formulas: Iterable[str]) -> str:
    return "\n+ ".join(each for each in formulas if each != "0").replace("\n+ -", "\n-") or "0"


def _lines(name: str, *equals: str) -> Iterator[str]:
    """The equation name = this = that, broken to the width."""
    line, *pieces = (rf"\quad {name} = " + "\n= ".join(equals)).split("\n")
    for piece in pieces:
        if _width(f"{line} {piece}") > WIDTH:
            yield line
            line = r"\qquad\quad {}"
        line += " " + piece
    yield line


def _width(tex: str) -> float:
    """Roughly. An upper and a lower index share their room, and a sign has room around it."""
    tex = re.sub(r"\\(text|big|hat|tfrac|left|right)(?![a-z])|\\,", "", tex)
    tex, width, depth = re.sub(r"\\[a-zA-Z]+", "x", tex.replace("quad", "q x")), 0.0, 0
    for character in tex:
        depth += (character == "{") - (character == "}")
        if character not in "{}^_ ":
            width += 0.6 if depth > 0 else 2.5 if character in "+-=" else 1
    return width


def _powers(bases: list[str], powers: Iterable[int]) -> Iterator[str]:
    for x, n in zip(bases, powers, strict=True):
        if n:
            yield x if n == 1 else f"({x})^{{{n}}}" if "^" in x else f"{x}^{{{n}}}"


def _factor(value: sympy.Expr) -> str:
    """A factor of 1 is not written."""
    if (value - 1).is_zero:
        return ""
    if value.is_Float:
        return sympy.latex(sympy.Float(value, DIGITS)) + r"\,"
    return re.sub(r"\\(left|right)", "", sympy.latex(value).replace(r"\frac", r"\tfrac"))
