"""The process that compiles PPR's kernels beside a first build."""

import os
import subprocess
import sys

import pytest

import leoindex
from leoindex.compiler.dispatcher import Kernel
from leoindex.offline import companion
from tests.kernels import ROOT

COLD = """
import os, time, psutil, leoindex
from leoindex.indexed.planner.local_kernels import pushed_top
from leoindex.offline.companion import compiling_beside
from leoindex.indexed.top_k_kernels import listed_top as next_one

with compiling_beside(False):
    (child,) = psutil.Process().children()
    while not next_one.is_compiled():
        assert child.status() != psutil.STATUS_ZOMBIE
        time.sleep(0.2)
assert not psutil.Process().children() and not os.listdir(os.environ["TMPDIR"])

for kind in "embedded-directed", "embedded-undirected", "tree-undirected":
    index = leoindex.load(f"tests/released/format-2-{kind}")
    index.top_k(list(index.nodes[:3]), 50)
assert pushed_top.overloads and not pushed_top._cache_misses
with compiling_beside(False):
    assert not psutil.Process().children()
"""


def test_it_compiles_what_a_real_index_needs_and_leaves_nothing_behind(tmp_path):
    (tmp_path / "scratch").mkdir()
    folders = {"NUMBA_CACHE_DIR": tmp_path, "XDG_CACHE_HOME": tmp_path, "TMPDIR": tmp_path / "scratch"}
    result = subprocess.run(
        [sys.executable, "-c", COLD], cwd=ROOT, env=os.environ | folders, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr


@pytest.fixture
def starts(monkeypatch):
    """The attempts to start it, with a cache that seems empty. Each fails, which a build must survive."""
    attempts = []

    def refuse(command, **_):
        attempts.append(command)
        raise OSError("no more processes")

    monkeypatch.setattr(Kernel, "is_compiled", lambda _: False)
    monkeypatch.setattr(companion, "Popen", refuse)
    return attempts


def _build(folder, nodes=200, **options):
    graph = leoindex.Graph.from_edges([(node, node + 1) for node in range(nodes - 1)])
    return leoindex.build(graph, folder, **{"threads": 2, "memory": "8G", "factors": ()} | options)


@pytest.mark.parametrize(
    ("options", "count"),
    [({}, 1), ({"threads": 1}, 0), ({"memory": "1G"}, 0), ({"measures": "hitting"}, 0), ({"nodes": 20}, 0)],
)
def test_it_is_started_only_where_it_helps_and_fits(tmp_path, starts, options, count):
    _build(tmp_path / "index", **options)
    assert len(starts) == count


def test_a_program_that_embeds_python_is_not_started_again(tmp_path, starts, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/usr/bin/uwsgi")
    _build(tmp_path / "index")
    assert not starts
