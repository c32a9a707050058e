"""What the fit in PyTorch adds to the layout that it starts from, band by band.

python -m benchmarks.fit [GRAPH ...]
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

from benchmarks.accuracy import index_of
from benchmarks.common import table
from leoindex.evaluation.accuracy import exact_rows, measure
from leoindex.figures import factor, percent
from leoindex.offline.options import Options
from leoindex.offline.runner import Runner

GRAPHS = "ca-GrQc", "facebook", "ca-CondMat", "wiki-Vote:strong"
BANDS = {
    "ppr": ("ppr_rank_61-200", "ppr_rank_201-1000", "ppr_rank_1001-5000", "ppr_factor"),
    "hitting": ("hitting_hops_2", "hitting_hops_3", "hitting_hops_4", "hitting_error"),
}


def row(case: str, name: str, home: Path) -> list[str]:
    """Times are fitted only where --landmarks is named."""
    settings = {"model": "leo-sq", "measures": [name], "landmarks": 96 if name == "hitting" else None}
    fitted = index_of(case, home / "fitted", **settings)
    with patch("leoindex.indexed.offline.torch_fit.STEPS", 0):
        plain = index_of(case, home / "plain", **settings | {"landmarks": None})
    truths = list(exact_rows(fitted, 64, 1, Runner(Options().threads)))
    found, form = [measure(index, truths) for index in (plain, fitted)], factor if name == "ppr" else percent
    return [
        case,
        *(" → ".join(form(each[key]["index"]) for each in found if key in each) for key in BANDS[name]),
    ]


def main(cases: list[str]) -> None:
    for name, bands in BANDS.items():
        rows = []
        for case in cases or GRAPHS:
            with tempfile.TemporaryDirectory() as scratch:
                rows.append(row(case, name, Path(scratch)))
        print(f"Without the fit → with it\n\n{table(['graph', *bands], rows)}\n")


if __name__ == "__main__":
    main(sys.argv[1:])
