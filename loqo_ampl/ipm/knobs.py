"""Overrides, from the variable K, for the constants whose values are still being measured."""

import os

_OVERRIDES = dict(word.split("=") for word in os.environ.get("K", "").split())


def K(name: str, default: float) -> float:
    return float(_OVERRIDES.get(name, default))
