"""Python's own values, out of the containers and scalars of array libraries."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np

PLAIN_TYPES = frozenset({int, str, float, bool})


def plain(value: Any) -> Any:
    """Python's own value for a scalar of NumPy, torch or Arrow, also within a tuple."""
    kind = type(value)
    if kind in PLAIN_TYPES:
        return value
    if kind is tuple:
        items = tuple(map(plain, value))
        return value if all(map(operator.is_, items, value)) else items
    if isinstance(value, np.generic):
        return (
            value.item()
            if isinstance(value, np.number | np.bool_ | np.str_) and value.dtype.char not in "gG"
            else value
        )
    if getattr(value, "ndim", None) == 0 and hasattr(value, "item"):
        return value.item()
    return value.as_py() if hasattr(value, "as_py") else value


def plain_values(values: list[Any]) -> list[Any]:
    return values if set(map(type, values)) <= PLAIN_TYPES else list(map(plain, values))


def as_list(values: Any) -> list[Any]:
    """Any iterable as a list; the elements of arrays and series become Python objects."""
    if isinstance(values, list):
        return values
    for name in ("to_pylist", "tolist"):
        if hasattr(values, name):
            return list(getattr(values, name)())
    return list(values)
