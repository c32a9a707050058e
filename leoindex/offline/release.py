"""Tells one state of leoindex's code from another."""

from __future__ import annotations

import hashlib
from functools import cache
from pathlib import Path

import leoindex


@cache
def release() -> str:
    """The version, and a digest of the package's code: two checkouts may share a version."""
    root, digest = Path(leoindex.__file__).parent, hashlib.sha256()
    for file in sorted(root.rglob("*.py"), key=Path.as_posix):
        digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return f"{leoindex.__version__} (code {digest.hexdigest()[:8]})"
