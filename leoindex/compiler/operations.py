"""Remembers the types of simple operations. numba tries dozens of candidates each time that it meets one."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any, cast

from numba.core import types

# Their code is the same under any kernel's options, so it does not matter which kernel met them first.
_NAMES = "add sub mul iadd isub imul and_ or_ lshift rshift neg not_ lt le gt ge eq ne"
_ON_NUMBERS = {bool, int, float, min, max, *(getattr(operator, name) for name in _NAMES.split())}
_ON_ARRAYS = {len, operator.getitem, operator.setitem}
_known: dict[tuple[Any, ...], Any] = {}


def _is_scalar(kind: Any) -> bool:
    if isinstance(kind, types.BaseTuple):
        return all(map(_is_scalar, cast(Any, kind)))
    return isinstance(kind, types.Number | types.Boolean | types.SliceType)


def resolve_once(resolve: Callable[..., Any], function: Any, arguments: Any, keywords: Any) -> Any:
    """The signature that `resolve` gives."""
    operation = function.typing_key if isinstance(function, types.Function) else function
    indexing = operation in _ON_ARRAYS and len(arguments) > 0 and type(arguments[0]) is types.Array
    if keywords or not (
        (indexing or operation in _ON_NUMBERS) and all(map(_is_scalar, arguments[indexing:]))
    ):
        return resolve(function, arguments, keywords)
    key = function, *arguments
    if key not in _known:
        _known[key] = resolve(function, arguments, keywords)
    return _known[key]
