"""No output replaces an input."""

import os
import stat
import sys
from contextlib import suppress

from leoindex.errors import InputError


def refuse_overwriting(flag: str, output: str, graph: str, *lists: str | None) -> None:
    """Raise if `output` is an input under any name, or lies in one that is a folder."""
    target = os.path.realpath(os.path.expanduser(output))
    for path in (graph, *lists):
        if path is None:
            continue
        source = os.path.realpath(os.path.expanduser(path))
        if _is_same_file(target, "-" if path == "-" else source):
            what = (
                f"the {'graph' if path == graph else 'list'} in {'standard input' if path == '-' else path}"
            )
            raise InputError(f"{flag} {output} would overwrite {what}; choose another name")
        if path != "-" and os.path.isdir(source) and target.startswith(os.path.join(source, "")):
            raise InputError(f"{flag} {output} is inside the input {path}; choose a place outside it")


def _is_same_file(target: str, source: str) -> bool:
    with suppress(OSError, ValueError, AttributeError):  # no such file, or no standard input
        found = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source)
        return not stat.S_ISCHR(found.st_mode) and os.path.samestat(found, os.stat(target))
    return False
