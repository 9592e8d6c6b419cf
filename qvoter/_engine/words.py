"""Bit logic written in plain Python, and compiled to straight vector instructions.

A traced function runs once, while the kernel that calls it is being compiled, and each operator on
a `Word` writes one instruction. So its loops, lists and dicts cost nothing later, and the same
source serves any number of lanes. numba alone would leave the lanes as scalar code.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partialmethod, reduce
from operator import or_
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

import qvoter._jit  # noqa: F401  (which makes this file count as kernel source)

_I32, _I64 = ir.IntType(32), ir.IntType(64)


@dataclass(frozen=True)
class Word:
    """A bit for each run: it marks the runs in which something holds."""

    builder: Any
    value: Any

    def _write(self, instruction: str, *others: "Word") -> "Word":
        operands = [word.value for word in (self, *others)]
        return Word(self.builder, getattr(self.builder, instruction)(*operands))

    __and__ = partialmethod(_write, "and_")
    __or__ = partialmethod(_write, "or_")
    __xor__ = partialmethod(_write, "xor")
    __invert__ = partialmethod(_write, "not_")

    def part(self, first: int, lanes: int, size: int) -> "Word":
        """`lanes` lanes from `first` on, repeated to fill `size`."""
        order = [first + i % lanes for i in range(size)]
        picks = ir.Constant(ir.VectorType(_I32, len(order)), order)
        return Word(self.builder, self.builder.shuffle_vector(self.value, self.value, picks))


class Inputs:
    """The values that traced code can read, by name. The last axis of an array is the lane."""

    def __init__(self, context: Any, builder: Any, named: dict[str, tuple[Any, Any]]) -> None:
        self._context, self._builder, self._named = context, builder, named
        self.lanes = self.length("lanes")
        self._size = max(2, self.lanes)  # a lone lane is doubled, as vector registers are faster
        self.nowhere = Word(builder, ir.Constant(ir.VectorType(_I64, self._size), None))

    def length(self, name: str) -> int:
        """Of a tuple."""
        return len(self._named[name][0])

    def number(self, name: str, *index: Any) -> Any:
        """An integer, or an item of an array of them."""
        value = self._builder.load(self._address(name, index)) if index else self._named[name][1]
        return self._builder.zext(value, _I64)

    def bit(self, number: Any, b: int) -> Word:
        """Bit b of a number, in every run."""
        build = self._builder
        filled = build.ashr(build.shl(number, _I64(63 - b)), _I64(63))
        one = build.insert_element(ir.Constant(ir.VectorType(_I64, 1), None), filled, _I32(0))
        return Word(build, one).part(0, 1, self._size)

    def read(self, name: str, *index: Any) -> Word:
        return self.pick(self.read_row(1, name, *index), 0)

    def repeat(self, word: Word, count: int) -> Word:
        """A row of copies of one word. One instruction serves a whole row."""
        return word.part(0, self.lanes, count * self.lanes)

    def pick(self, row: Word, number: int) -> Word:
        return row.part(number * self.lanes, self.lanes, self._size)

    def read_row(self, count: int, name: str, *index: Any) -> Word:
        kind = ir.VectorType(_I64, count * self.lanes)
        place = self._builder.bitcast(self._address(name, index), kind.as_pointer())
        return Word(self._builder, self._builder.load(place, align=8))

    def write(self, word: Word, name: str, *index: Any) -> None:
        value = self.repeat(word, 1).value
        place = self._builder.bitcast(self._address(name, index), value.type.as_pointer())
        self._builder.store(value, place, align=8)

    def _address(self, name: str, index: tuple) -> Any:
        kind, value = self._named[name]
        array = self._context.make_array(kind)(self._context, self._builder, value)
        full = [_I64(i) if isinstance(i, int) else i for i in index]
        full += [_I64(0)] * (kind.ndim - len(index))
        return cgutils.get_item_pointer(self._context, self._builder, kind, array, full)


def traced(logic: Callable[[Inputs], None], *names: str) -> Any:
    """A function that kernels can call with a NamedTuple and a tuple of further values.

    `logic` finds the first by their fields, and the others by `names`.
    """

    @intrinsic
    def call(_: Any, fields: Any, others: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            values = [value for a in arguments for value in cgutils.unpack_tuple(builder, a)]
            typed = zip([*fields, *others], values, strict=True)
            logic(Inputs(context, builder, dict(zip([*fields.fields, *names], typed, strict=True))))
            return context.get_dummy_value()

        return numba.void(fields, others), generate

    return call


def same(one: list[Word], other: list[Word]) -> Word:
    """The runs in which two states are equal. A state is a word for each of its bits."""
    return ~reduce(or_, (a ^ b for a, b in zip(one, other, strict=True)))
