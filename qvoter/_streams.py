"""Random numbers that are the same on every machine and under every NumPy version.

The generator is SplitMix64 (Steele, Lea and Flood, 2014) read by position: number i of a stream is
a hash of the stream's key and i. It has no state, so work can be drawn ahead, cut into slices and
resumed anywhere without changing a single draw. Stored results depend on every bit of this file.
"""

import hashlib
from typing import NamedTuple

import numpy as np
from numba import uint32, uint64
from numpy.typing import ArrayLike

from qvoter._jit import inline, interruptible, kernel, prefetch

BITS = 53  # of a uniform number, as in a float
_GAMMA = np.uint64(0x9E3779B97F4A7C15)  # between one number of a stream and the next, before mixing


def stream(*name: int | str) -> np.uint64:
    """The key of the stream with this name, such as (seed, repeat, "types")."""
    digest = hashlib.sha256("/".join(map(str, name)).encode()).digest()
    return np.uint64(int.from_bytes(digest[:8], "little"))


def threshold(p: float | np.ndarray) -> np.ndarray:
    """The whole number that the leading BITS of a `word` stay below with the probability p."""
    return np.ceil(np.asarray(p) * 2.0**BITS).astype(np.uint64)[()]


class InverseCdf(NamedTuple):
    """The inverse of a discrete distribution function, with a guide table in place of a search.

    Rising `cuts` part the range of a 64-bit number. Its outcome is how many cuts it reaches.
    """

    cuts: np.ndarray
    guide: np.ndarray  # by a number's leading bits, how many cuts it is sure to reach
    shift: np.uint64

    @classmethod
    def of(cls, cuts: ArrayLike) -> "InverseCdf":
        cuts = np.unique(np.asarray(cuts, np.uint64))
        bits = min(len(cuts).bit_length() + 7, 20)  # so that few cells of the guide hold a cut
        floors = np.arange(2**bits, dtype=np.uint64) << np.uint64(64 - bits)
        return cls(cuts, cuts.searchsorted(floors, "right").astype(np.uint32), np.uint64(64 - bits))

    @classmethod
    def at(cls, chances: ArrayLike) -> tuple["InverseCdf", np.ndarray]:
        """Cut at these chances. Also returns their limits: P(outcome <= limit) is the chance."""
        chances = np.asarray(chances, float)
        # A chance of 1 has no cut, since no number could reach it.
        cuts = threshold(chances) << np.uint64(64 - BITS)
        inverse = cls.of(cuts[chances < 1])
        return inverse, np.where(chances < 1, inverse.cuts.searchsorted(cuts), len(inverse.cuts))


@inline
def mix(z: np.uint64) -> np.uint64:
    z = (z ^ (z >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
    return z ^ (z >> uint64(31))


@inline
def word(key: np.uint64, i: int) -> np.uint64:
    """Number i of a stream: 64 random bits."""
    return mix(key + uint64(i) * _GAMMA)


@inline
def walk(key: np.uint64, first: int, stride: int) -> tuple[np.uint64, np.uint64]:
    """z and a step, such that mix(z + i * step) is the `word` number first + i * stride.

    A loop can then add where `word` multiplies. AVX2 has no instruction for a 64-bit product.
    """
    return key + uint64(first) * _GAMMA, uint64(stride) * _GAMMA


@inline
def words(key: np.uint64, first: int, stride: int, numbers: np.ndarray) -> None:
    """Fill `numbers` with every `stride`th `word` from number `first` on."""
    z, step = walk(key, first, stride)
    for i in range(len(numbers)):
        numbers[i] = mix(z)
        z += step


@inline
def scale(bits: np.uint64, n: int) -> np.uint64:
    """A `word` as one of 0 to n - 1, for n under 2**32. The bias is under n / 2**64.

    This is bits * n // 2**64, taken in halves so that it fits in vector instructions.
    """
    high, low, size = bits >> uint64(32), uint64(uint32(bits)), uint64(uint32(n))
    return (high * size + (low * size >> uint64(32))) >> uint64(32)


@inline
def below(key: np.uint64, i: int, n: int) -> np.uint64:
    """Number i of a stream, as one of 0 to n - 1."""
    return scale(word(key, i), n)


@interruptible
@kernel
def shuffle(values: np.ndarray, key: np.uint64) -> None:
    """Fisher-Yates, in place."""
    for i in range(len(values) - 1, 0, -1):
        prefetch(values, below(key, i - 32, i - 31))
        j = below(key, i, i + 1)
        values[i], values[j] = values[j], values[i]
