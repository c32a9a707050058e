"""Prints requirements for pip, from pyproject.toml. It needs nothing but Python.

serving: what leoindex needs, less PyTorch.
lowest:  what leoindex and its tests need, less PyTorch, each at its lower bound.
"""

import argparse
import tomllib
from pathlib import Path


def requirements(kind: str) -> list[str]:
    project = tomllib.loads((Path(__file__).resolve().parents[1] / "pyproject.toml").read_text())["project"]
    lines = project["dependencies"]
    if kind == "lowest":
        extras = project["optional-dependencies"]
        lines += [line for name in extras.keys() - {"dev", "bench", "fuzz"} for line in extras[name]]
        lines = [line.replace(">=", "==", 1) for line in lines]
    return sorted({line for line in lines if not line.startswith(("torch", "leoindex"))})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kind", choices=["serving", "lowest"])
    print("\n".join(requirements(parser.parse_args().kind)))
