"""The files that hold one kernel's compiled code. Whatever is wrong with them counts as a miss."""

from __future__ import annotations

import glob
import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import IndexDataCacheFile
from numba.misc.appdirs import AppDirs

from leoindex.kernel_cache.stamps import digest

_PYTHON = f"py{sys.version_info[0]}{sys.version_info[1]}{getattr(sys, 'abiflags', '')}"
unsaved: list[str] = []  # why kernels that this process compiled could not be kept


def folders(home: Path) -> list[Path]:
    """Where the kernels of the source folder `home` are looked for. The first that can be written is."""
    own = f"leoindex_{home.name}_{digest([str(home)])}"
    chosen = getattr(numba.config, "CACHE_DIR", "")
    first = Path(chosen, own) if chosen else home / "__pycache__"
    return [first, Path(AppDirs(appname="numba", appauthor=False).user_cache_dir, own)]


class KernelFiles:
    """An entry has files of its own, so that processes which compile at once cannot mix theirs up."""

    def __init__(self, function: Any, stamp: str) -> None:
        source = Path(os.path.abspath(function.__code__.co_filename))
        self._home, self._name, self._stamp = source.parent, f"{source.stem}.{function.__name__}", stamp

    def _entry(self, folder: Path, key: str) -> Any:
        return IndexDataCacheFile(str(folder), f"{self._name}-{self._stamp}-{key}.{_PYTHON}", self._stamp)

    def exist(self) -> bool:
        pattern = f"{self._name}-{self._stamp}-*.{_PYTHON}.nbi"
        return any(glob.glob(pattern, root_dir=folder) for folder in folders(self._home))

    def read(self, key: str) -> Iterator[bytes]:
        """Each whole copy of the entry. Damaged machine code would crash, hence the checksum."""
        for folder in folders(self._home):
            try:
                checksum, content = self._entry(folder, key).load(key)
                whole = zlib.crc32(content) == checksum
            except Exception:
                continue
            if whole:
                yield content

    def write(self, key: str, content: bytes) -> None:
        faults = []
        for folder in folders(self._home):
            try:
                folder.mkdir(parents=True, exist_ok=True)
                self._remove_stale(folder)
                entry = self._entry(folder, key)
                entry.flush()  # saving reads the list of entries first, which may be what was damaged
                entry.save(key, (zlib.crc32(content), content))
                return
            except OSError as error:
                faults.append(f"{folder}: {error.strerror}")
        unsaved.append("; ".join(faults))

    def _remove_stale(self, folder: Path) -> None:
        _remove_orphans(folder, self._home)
        for file in folder.glob(f"{self._name}-*.{_PYTHON}.*nb[ic]*"):
            if not file.name.startswith(f"{self._name}-{self._stamp}-"):
                with suppress(OSError):
                    file.unlink()


@cache
def _remove_orphans(folder: Path, home: Path) -> None:
    """Remove the files of kernels that no longer exist."""
    sources = {file.stem: file.read_bytes() for file in home.glob("*.py")}
    for file in folder.glob("*.nb[ic]*") if sources else ():
        module, _, name = file.name.partition("-")[0].partition(".")
        if f"def {name}(".encode() not in sources.get(module, b""):
            with suppress(OSError):
                file.unlink()
