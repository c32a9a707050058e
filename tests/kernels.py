"""Every compiled kernel of the library."""

import importlib
from pathlib import Path

from numba.extending import is_jitted

ROOT = Path(__file__).resolve().parents[1]


def all_kernels():
    files = [file for file in (ROOT / "leoindex").rglob("*.py") if "from leoindex.jit" in file.read_text()]
    modules = [
        importlib.import_module(".".join(file.relative_to(ROOT).with_suffix("").parts)) for file in files
    ]
    return {value for module in modules for value in vars(module).values() if is_jitted(value)}
