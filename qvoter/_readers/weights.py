"""What counts as a weight, by whatever route a graph comes."""

import re
from collections.abc import Mapping
from typing import Any

WEIGHT = re.compile(
    r"(?i)((edge|link|tie)[ _.]?)?(weights?|strength)|w|val(ue)?|count|n|freq(uency)?|tie|connected"
)


def weight_among(attributes: Mapping[Any, Any]) -> Any:
    """The value of the attribute whose name says that it is a weight, or None."""
    names = [name for name in attributes if WEIGHT.fullmatch(str(name))]
    return attributes[min(names, key=lambda s: s.lower() != "weight")] if names else None


def as_weight(value: Any) -> float:
    """The number that a value stands for. What is no number is NaN."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        word = str(value).strip("\"' ").replace(",", ".").replace("−", "-").lower()
        if re.fullmatch(r"-?\d*\.?\d+(e[+-]?\d+)?|-?inf", word):
            return float(word)
        return 0 if word in ("false", "no") else float("nan")
