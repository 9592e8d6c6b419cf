"""The symbols of a rule's equations, with the reader's names for the states."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import sympy
from sympy.printing.latex import translate

from qvoter.population import count_types
from qvoter.rule import Rule

# Inside \text, MathJax and pdflatex have no way in common to write these. Outside it they have.
_SIGNS = (
    {character: "\\" + character for character in "#$%&_{}"}
    | {"<": "<", ">": ">", "|": "|", "−": "-", "±": r"\pm", "×": r"\times", "∞": r"\infty"}
    | {"\\": r"\backslash", "^": r"\wedge", "~": r"\sim", "≤": r"\le", "≥": r"\ge"}
    | {"↑": r"\uparrow", "↓": r"\downarrow", "←": r"\leftarrow", "→": r"\rightarrow"}
)
_GREEK = {
    unicodedata.lookup(f"GREEK {case} LETTER {name.replace('lambda', 'lamda')}"): spelt
    for name in sympy.core.alphabets.greeks
    for case, spelt in [("SMALL", name), ("CAPITAL", name.title())]
}


class Notation:
    """How states and classes are written. A class is numbered `type * S + state`.

    The symbols are SymPy's own, which know only their names. `tex` has the book's form of each.
    """

    def __init__(self, rule: Rule, names: Any) -> None:
        self.S, self.tex = rule.S, dict[sympy.Expr, str]()
        self.classes = range(rule.S * count_types(rule))
        numbers = [str(s) for s in range(rule.S)]
        self.names = numbers if names is None else _checked(names, rule.S)
        self.states = numbers if names is None else list(map(text, self.names))
        words = [_GREEK.get(name, name) for name in self.names]
        self._words = words if len(set(filter(_is_index, words))) == rule.S else numbers
        self._comma = "," if rule.quenched or max(map(len, self.names)) > 1 else ""
        # The book keeps the small theta for a neighbour's class.
        self._letter = r"\Theta" if rule.quenched else r"\theta"
        types = {"c": r"\circ", "n": r"\bullet"} if rule.quenched else {"": ""}
        self._class_words = [word + letter for letter in types for word in self._words]
        self._class_tex = [state + mark for mark in types.values() for state in self.states]

    def c(self, a: int) -> sympy.Symbol:
        """The share of a class."""
        return self._symbol(f"c_{self._class_words[a]}", f"c_{{{self._class_tex[a]}}}")

    def e(self, a: int, b: int) -> sympy.Symbol:
        """The share of edges between two classes, which is the same in both directions."""
        a, b = sorted([a, b])
        tex = f"e_{{{self._class_tex[a]}{self._comma}{self._class_tex[b]}}}"
        return self._symbol(f"e_{self._class_words[a]}_{self._class_words[b]}", tex)

    def theta(self, a: int, s: int) -> sympy.Symbol:
        """The chance that a neighbour of class a is in the state s, whatever its type."""
        tex = f"{self._letter}_{{{self._class_tex[a]}}}^{{{self.states[s]}}}"
        return self._symbol(f"theta_{self._class_words[a]}_{self._words[s]}", tex)

    def f(self, old: int, new: int, marked: int | None = None) -> sympy.Symbol:
        """The rate of a flip, given the state of a marked neighbour or not."""
        name, below = f"f_{self._class_words[old]}_{self._class_words[new]}", ""
        if marked is not None:
            name, below = f"{name}_{self._words[marked]}", f"_{{{self.states[marked]}}}"
        return self._symbol(name, rf"f{below}^{{{self._class_tex[old]}\to {self._class_tex[new]}}}")

    def _symbol(self, name: str, tex: str) -> sympy.Symbol:
        self.tex[sympy.Symbol(name)] = tex
        return sympy.Symbol(name)


def text(words: str) -> str:
    """LaTeX that shows the words as they are, in MathJax and in pdflatex."""
    signs = _SIGNS | {letter: translate(name) for letter, name in _GREEK.items()}
    pieces = re.split(f"([{re.escape(''.join(signs))}])", re.sub("^-", "−", words))
    return "".join(f"{{{signs[s]}}}" if s in signs else rf"\text{{{s}}}" for s in pieces if s)


def _is_index(word: str) -> bool:
    """Whether SymPy can typeset it in a name. It takes "radical" for a calligraphic "radi"."""
    return word in _GREEK.values() or (
        word.isascii() and word.isalnum() and translate(word) == word
    )


def _checked(names: Any, S: int) -> list[str]:
    ordered = isinstance(names, Iterable) and not isinstance(names, str | set | dict)
    listed = list(names) if ordered else []
    words = all(isinstance(name, str) and name.strip() and name.isprintable() for name in listed)
    if not words or len(listed) != S or len(set(listed)) != S:
        raise ValueError(f"names must list {S} different words, one for each state, not {names!r}")
    return list(map(str, listed))
