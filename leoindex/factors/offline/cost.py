"""What building a factor is expected to take."""

from __future__ import annotations

from typing import NamedTuple

from leoindex.summary import readable_size


class Cost(NamedTuple):
    seconds: float  # on one core
    size: float  # bytes in the index
    peak: float  # bytes of memory while building

    def __str__(self) -> str:
        time = f"{max(self.seconds, 1):.0f} s" if self.seconds < 300 else f"{self.seconds / 60:,.0f} minutes"
        return f"about {time}, {readable_size(self.size)} on disk and {readable_size(self.peak)} of memory"
