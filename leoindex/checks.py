"""Checks on single arguments, shared by builds and queries."""

from __future__ import annotations

import math
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

import numpy as np

from leoindex.errors import InputError, TooLargeError
from leoindex.resources import machine_memory


def listed(choices: Iterable[str]) -> str:
    return ", ".join(map(repr, choices))


def one_of(name: str, value: object, choices: Iterable[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    close = get_close_matches(str(value), list(choices), n=1)
    hint = f"; did you mean {close[0]!r}?" if close else ""
    raise InputError(f"{name} must be one of {listed(choices)}, not {value!r}{hint}")


def _item(value: Any) -> Any:
    """An array or tensor of no dimensions stands for its number."""
    return value.item() if getattr(value, "ndim", None) == 0 else value


def whole(name: str, value: object, low: int, high: int | None = None) -> int:
    value = _item(value)
    if type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool)):
        number = int(value)
        if number >= low and (high is None or number <= high):
            return number
    allowed = f"of at least {low}" if high is None else f"from {low} to {high}"
    raise InputError(f"{name} must be a whole number {allowed}, not {value!r}")


def within(name: str, value: object, low: float, high: float, ends: str = "()") -> float:
    """`value` as a float in an interval; `ends` are its brackets, square where the end is included."""
    value = _item(value)
    if isinstance(value, Real) and not isinstance(value, bool):
        try:
            number = float(value)
        except OverflowError:
            number = math.nan
        if low < number < high or (number == low and ends[0] == "[") or (number == high and ends[1] == "]"):
            return number
    raise InputError(f"{name} must be a number in {ends[0]}{low:g}, {high:g}{ends[1]}, not {value!r}")


def flag(name: str, value: object) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def fits_in_memory(what: str, size: int, advice: str) -> None:
    """Refuse `size` bytes if they are over half of the machine's memory."""
    if size > 2**27 and size > (limit := machine_memory() // 2):
        raise TooLargeError(
            f"{what} would take {size / 1e9:,.1f} GB, and the limit is half of this machine's memory, "
            f"{limit / 1e9:,.1f} GB: {advice}"
        )
