import numba
import numpy as np
import pandas as pd
import pytest

import qvoter as qv
from qvoter._streams import scale, word


@numba.njit
def compiled_word(key, i):
    return word(key, i)


@numba.njit
def compiled_scale(bits, n):
    return scale(bits, n)


def test_a_stream_is_splitmix64():
    state, mask = 1234567, 2**64 - 1
    for i in range(1, 100):  # the usual form, with a state that moves on
        state = (state + 0x9E3779B97F4A7C15) & mask
        z = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 & mask
        z = (z ^ z >> 27) * 0x94D049BB133111EB & mask
        assert compiled_word(np.uint64(1234567), i) == z ^ z >> 31


@pytest.mark.parametrize("n", [1, 3, 16, 5 * 10**6, 2**31 - 1, 2**32 - 1])
def test_scaling_in_halves_is_the_exact_product(n):
    random = np.random.default_rng(1).integers(2**64, size=200, dtype=np.uint64).tolist()
    # Only the carry from the lower half tells the two sides of a boundary apart.
    boundaries = [-(-j * 2**64 // n) for j in (1, n // 2, n - 1) if 0 < j < n]
    for bits in [0, 2**64 - 1, *random, *boundaries, *(b - 1 for b in boundaries)]:
        assert compiled_scale(np.uint64(bits), n) == bits * n >> 64


SEEDED = [
    lambda seed: qv.simulate(qv.Model(2, 1), qv.graphs.complete(5), 0.2, 0, seed=seed).seed,
    lambda seed: qv.sweep(qv.Model(3, 2), qv.graphs.complete(5), 0.2, 1, seed=seed).seed,
    lambda seed: int(qv.graphs.random(5, k=2, seed=seed).recipe.partition("seed=")[2][:-1]),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("used", SEEDED, ids=["simulate", "sweep", "graph"])
def test_a_drawn_seed_survives_a_float_and_a_seed_that_did_not_is_refused(used):
    seed = used(None)
    assert used(pd.DataFrame([{"p": 0.2, "seed": seed}]).iloc[0].seed) == seed
    assert int(float(f"{seed:.15g}")) == seed
    assert used(2**62 + 1) == 2**62 + 1
    for rounded in (float(2**53 + 1), np.float64(2**62 + 1), np.float32(2**24 + 1)):
        with pytest.raises(ValueError, match="too large to be exact"):
            used(rounded)


@pytest.mark.parametrize("used", SEEDED, ids=["simulate", "sweep", "graph"])
def test_a_generator_moves_on_and_a_seed_sequence_does_not(used):
    rng, twin = np.random.default_rng(1), np.random.default_rng(1)
    assert used(rng) == used(twin) != used(rng)
    one, other = np.random.SeedSequence(1).spawn(2)
    assert used(one) == used(one) != used(other)
