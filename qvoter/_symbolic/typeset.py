"""A rule's equations in LaTeX, in the steps of the book's recipe.

A formula is a list of pieces, between which a line may break. SymPy's own printer would write one
long line, and would not keep the factors 1 - q/k and q/k apart.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from textwrap import wrap

import sympy

from qvoter._symbolic.rates import Part
from qvoter._symbolic.symbols import Notation, text
from qvoter.rule import Rule

Formula = list[str]
Changes = dict[tuple[int, ...], tuple[sympy.Symbol, sympy.Expr]]  # variables and their derivatives

WIDTH = 46  # in characters, indices included: about a journal's column, or a phone
DIGITS = 6


class Sheet:
    """The rates of a rule, and its equations."""

    def __init__(
        self,
        rule: Rule,
        notation: Notation,
        parts: dict[tuple[int, int], list[Part]],
        k: sympy.Expr,
        marked: bool,
    ) -> None:
        self._rule, self._notation, self._k = rule, notation, k
        self._tex, self._marked = notation.tex, marked
        states = range(rule.S)
        self._alike = [[t for t in states if t == s or rule.alike(s, t)] for s in states]
        self._parts = {flip: each for flip, each in parts.items() if self._first(flip)}

    def latex(self, changes: Changes) -> str:
        """One `aligned`, with every line flush left."""
        steps = {
            "Neighbours": self._neighbours(),
            "Rates": self._rates(),
            "Rates, given a marked neighbour": self._marked_rates() if self._marked else [],
            "Equations": self._equations(changes),
        }
        blocks = [
            [text(title), *lines] for title, step in steps.items() if (lines := list(step))
        ] + [[text(line) for note in self._notes() for line in wrap(note, WIDTH - 4)]]
        body = " \\\\[1ex]\n&".join(" \\\\\n&".join(block) for block in blocks if block)
        return f"\\begin{{aligned}}\n&{body}\n\\end{{aligned}}"

    def _neighbours(self) -> Iterator[str]:
        if self._marked and self._rule.quenched:
            yield r"\quad \Theta_a^s = (e_{a,s\circ} + e_{a,s\bullet})/c_a, \quad " + (
                r"c_a = \textstyle\sum_b e_{a,b}"
            )
        elif self._marked:
            yield r"\quad \theta_\sigma^s = e_{\sigma s}/c_\sigma, \quad " + (
                r"c_\sigma = \textstyle\sum_s e_{\sigma s}"
            )
        elif self._rule.quenched:
            yield r"\quad c_s = c_{s\circ} + c_{s\bullet}"

    def _rates(self) -> Iterator[str]:
        for (old, new), parts in self._parts.items():
            terms = [self._term(part, part.plain(), old) for part in parts]
            yield from _lines([self._tex[self._notation.f(old, new)]], _sum(terms))

    def _marked_rates(self) -> Iterator[str]:
        """With one size of panel, the claim is written once. With more, in every rate."""
        every = [part for parts in self._parts.values() for part in parts]
        sizes = {part.q for part in every} - {0}
        once = len(sizes) == 1 and sizes != {self._k} and all(part.draw == 1 for part in every)
        if once:
            off, on = self._seat(*sizes)
            yield rf"\quad f_s = {off} f + {on} \hat f_s"
        for (old, new), parts in self._parts.items():
            alike: dict[tuple[str, ...], list[str]] = {}
            for s in range(self._rule.S):
                if self._first((old, new, s)):
                    terms = [term for part in parts for term in self._given(part, old, s, once)]
                    name = (r"\hat " if once else "") + self._tex[self._notation.f(old, new, s)]
                    alike.setdefault(tuple(_sum(terms)), []).append(name)
            for formula, names in alike.items():
                yield from _lines(names, formula)

    def _given(self, part: Part, old: int, s: int, seated: bool) -> list[Formula]:
        """The terms of a part, given a marked neighbour who is `seated` for sure, or may be."""
        if not part.q:
            return [self._term(part, part.plain(), old)]
        if seated or part.q == self._k:
            return [self._term(part, part.seated(s), old)]
        off, on = self._seat(part.q)
        return [self._term(part, part.plain(), old, off), self._term(part, part.seated(s), old, on)]

    def _seat(self, q: int) -> tuple[str, str]:
        on = rf"\tfrac{{{q}}}{{{self._k}}}"
        return rf"\big(1-{on}\big)", on

    def _term(self, part: Part, polynomial: sympy.Poly, old: int, seat: str = "") -> Formula:
        states = range(self._rule.S)
        if self._marked:
            theta = [self._tex[self._notation.theta(old, s)] for s in states]
        else:
            theta = [f"c_{{{self._notation.states[s]}}}" for s in states]
        weight = {"1": "", "p": "p", "1 - p": "(1-p)"}[str(part.weight)]
        draw = "" if part.draw == 1 else _number(part.draw)
        terms = [(a, " ".join(map(_power, theta, n))) for n, a in polynomial.terms() if a]
        return _product([weight, draw, seat], terms)

    def _equations(self, changes: Changes) -> Iterator[str]:
        for key, (variable, change) in changes.items():
            if (self._first(key) and key[0] <= key[1]) if self._marked else self._first(key[:1]):
                terms = [
                    (a, " ".join(sorted(self._tex[symbol] for symbol in x.args)))
                    for x, a in sympy.expand(change).as_coefficients_dict().items()
                    if a
                ]
                terms.sort(key=lambda term: (bool(term[0] < 0), term[1]))
                yield from _lines([f"d{self._tex[variable]}/dt"], _sum([_product([], terms)]))

    def _notes(self) -> Iterator[str]:
        rule, names = self._rule, self._notation.names
        if rule.quenched:
            yield "Open circles mark conformists, and full circles nonconformists."
        if rule.whole:
            yield f"Every voter has {self._k} neighbours."
        for first, alike in enumerate(self._alike):
            if len(alike) > 1 and first == alike[0]:
                *some, last = (names[s] for s in alike)
                which = f"any two of {', '.join(some)}" if len(some) > 1 else some[0]
                which = "any two states" if len(alike) == rule.S > 2 else f"{which} and {last}"
                yield f"Exchanging {which} gives the other equations."
        if not all(
            part.polynomial.domain.is_Exact for each in self._parts.values() for part in each
        ):
            yield f"Decimals are rounded to {DIGITS} digits."

    def _first(self, classes: Iterable[int]) -> bool:
        """Whether these classes come before all their images under exchanges of alike states."""
        seen: list[int] = []
        for s in dict.fromkeys(a % self._rule.S for a in classes):
            if s != next(t for t in self._alike[s] if t not in seen):
                return False
            seen.append(s)
        return True


def _product(factors: list[str], terms: list[tuple[sympy.Expr, str]]) -> Formula:
    """The factors times the sum of some terms. A number that all terms share goes in front."""
    if not terms:
        return []
    sizes = {abs(a) for a, _ in terms}
    common = sizes.pop() if len(sizes) == 1 and sizes != {1} else 1
    front = r"\,".join(filter(None, ["" if common == 1 else _number(common), *factors]))
    pieces = []
    for a, x in terms:
        size, x = abs(a) / common, " ".join(x.split())
        number = "" if (size - 1).is_zero and (x or (front and len(terms) == 1)) else _number(size)
        pieces.append(f"{'-' if a < 0 else '+'} {number}{x}")
    if not front:
        return pieces
    if len(pieces) == 1:
        return [rf"{pieces[0][:2]}{front}\,{pieces[0][2:]}".removesuffix(r"\,")]
    return [rf"+ {front}\big[{pieces[0].removeprefix('+ ')}", *pieces[1:-1], pieces[-1] + r"\big]"]


def _sum(formulas: list[Formula]) -> Formula:
    first, *rest = [piece for formula in formulas for piece in formula] or ["0"]
    return [first.removeprefix("+ "), *rest]


def _lines(names: Sequence[str], formula: Sequence[str]) -> Iterator[str]:
    """The equation name = name = formula, broken to the width."""
    pieces = [*(f"= {each}" for each in [*names[1:], formula[0]]), *formula[1:]]
    line = rf"\quad {names[0]} {pieces[0]}"
    for piece in pieces[1:]:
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


def _power(base: str, n: int) -> str:
    if n < 2:
        return base if n else ""
    return f"({base})^{{{n}}}" if "^" in base else f"{base}^{{{n}}}"


def _number(value: sympy.Expr) -> str:
    value = sympy.sympify(value)
    if value.is_Float:
        return sympy.latex(sympy.Float(value, DIGITS)) + r"\,"
    return re.sub(r"\\(left|right)", "", sympy.latex(value).replace(r"\frac", r"\tfrac"))
