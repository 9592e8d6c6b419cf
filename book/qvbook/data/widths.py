"""The paper's Fig. 6: the width of the pair approximation's loop against the mean degree."""

from collections.abc import Sequence
from functools import partial
from itertools import product

import pandas as pd

import qvoter as qv
from qvbook.data import Table

DEGREES = (*range(15, 51), 60, 70, 85, 100, 125, 150)


def _rows(disorder: str, q: int, degrees: Sequence[int] = DEGREES) -> pd.DataFrame:
    theories = (qv.PairApproximation(qv.Model(3, q, disorder), k) for k in degrees)
    return pd.DataFrame({"k": degrees, "width": [t.spinodals().width.item() for t in theories]})


_CURVES = {f"{d}_q{q}": partial(_rows, d, q) for d, q in product(("quenched", "annealed"), (2, 3))}
WIDTHS = Table("widths", _CURVES, _CURVES)
STORES = [WIDTHS]
