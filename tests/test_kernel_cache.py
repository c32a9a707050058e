"""The cache of compiled kernels never serves old code."""

import shutil
import subprocess
import sys
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1] / "leoindex"


def test_editing_the_record_layout_renames_the_kernels_that_read_it(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "leoindex", ignore=shutil.ignore_patterns("__pycache__"))
    code = """from leoindex.indexed.pair_kernels import hitting
from leoindex.indexed.top_k_kernels import listed_top
from leoindex.numerics.heap import heap_push
print(*(kernel.py_func.__qualname__ for kernel in (hitting, listed_top, heap_push)))"""

    def names_after_editing(name):
        for file in tmp_path.rglob(name):
            file.write_text(file.read_text() + "# edited\n")
        return subprocess.check_output([sys.executable, "-B", "-c", code], cwd=tmp_path).split()

    before = names_after_editing("no such file")
    for name in ("records.py", "prefetch.py"):  # imported directly, and through another
        after = names_after_editing(name)
        assert [old != new for old, new in zip(before, after, strict=True)] == [True, True, False]
        before = after
