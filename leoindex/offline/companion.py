"""A process that compiles beside the first build, since one process can compile on one core only."""

from __future__ import annotations

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from subprocess import DEVNULL, Popen
from typing import cast

import numba

from leoindex.compiler.dispatcher import Kernel
from leoindex.indexed.planner.local_kernels import pushed_top

_CODE = """
import os, sys
_, folder, directed, *sys.path = sys.argv
if hasattr(os, "nice"):
    os.nice(10)
from leoindex.offline.warm import warm_ppr
warm_ppr(folder, directed == "True")
"""


def _is_python() -> bool:
    """In a frozen or an embedding program, `sys.executable` would start that program again."""
    return Path(sys.executable or "").name.lower().startswith("python") and not hasattr(sys, "frozen")


@contextmanager
def compiling_beside(directed: bool) -> Iterator[None]:
    """Fills the cache with PPR's kernels, if it lacks them, until the block ends. Nothing waits for it."""
    with ExitStack() as stack:
        if _is_python() and not cast(Kernel, pushed_top).is_compiled():
            with suppress(OSError):
                folder = tempfile.TemporaryDirectory(prefix="leoindex-", ignore_cleanup_errors=True)
                process = Popen(
                    [sys.executable, "-c", _CODE, stack.enter_context(folder), str(directed), *sys.path],
                    env=os.environ | {"NUMBA_CACHE_DIR": getattr(numba.config, "CACHE_DIR", "")},
                    stdin=DEVNULL,
                    stdout=DEVNULL,
                    stderr=DEVNULL,
                )
                stack.callback(process.wait)
                stack.callback(process.kill)
        yield
