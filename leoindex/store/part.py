"""The unit in which an index is built, resumed and read."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Part:
    """Named numeric arrays and JSON facts about them. Read back, the arrays are mapped and read-only.

    An array that `changed` names is the one that the index already has, but for those rows and any new ones.
    """

    arrays: dict[str, np.ndarray]
    facts: dict[str, Any] = field(default_factory=dict)
    changed: dict[str, np.ndarray] = field(default_factory=dict)
