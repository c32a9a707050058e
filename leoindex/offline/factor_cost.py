"""What building a factor is expected to take."""

from __future__ import annotations

from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float  # on one core
    size: float  # bytes in the index
    peak: float  # bytes of memory while building

    def __str__(self) -> str:
        time = f"{self.seconds:.0f} s" if self.seconds < 300 else f"{self.seconds / 60:,.0f} minutes"
        return f"about {time}, {in_bytes(self.size)} on disk and {in_bytes(self.peak)} of memory"


def in_bytes(size: float) -> str:
    for unit, name in ((1e9, "GB"), (1e6, "MB")):
        if size >= unit:
            return f"{size / unit:,.1f} {name}"
    return f"{size / 1e3:.1f} kB"
