"""Monte Carlo: three paths through one rule, each exact random sequential updating."""

from typing import TYPE_CHECKING

from qvoter.montecarlo._first_passage import first_passage
from qvoter.montecarlo._simulate import simulate
from qvoter.montecarlo._sweep import sweep

if TYPE_CHECKING:
    from qvoter.loop import plain_loop
else:

    def __getattr__(name: str) -> object:
        if name != "plain_loop":
            raise AttributeError(f"module 'qvoter.montecarlo' has no attribute {name!r}")
        from qvoter.loop import plain_loop  # it loads matplotlib, which takes a second

        return plain_loop


__all__ = ["first_passage", "plain_loop", "simulate", "sweep"]
