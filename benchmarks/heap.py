"""The peak of this process's anonymous memory, which is what `--memory` bounds. Linux only."""

from __future__ import annotations

import threading
import time
from pathlib import Path


def anonymous_bytes() -> int:
    return int(Path("/proc/self/status").read_text().partition("RssAnon:")[2].split()[0]) * 1024


class HeapWatch:
    """Samples from its making on. The kernel keeps a peak only of all resident pages, mapped files too."""

    def __init__(self, interval: float = 0.02) -> None:
        self.start = self.peak = anonymous_bytes()
        threading.Thread(target=self._sample, args=(interval,), daemon=True).start()

    def _sample(self, interval: float) -> None:
        while True:
            self.peak = max(self.peak, anonymous_bytes())
            time.sleep(interval)
