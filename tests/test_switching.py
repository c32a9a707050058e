"""The examples of docs/switching.md print what it says."""

import doctest
from pathlib import Path


def test_the_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = Path(__file__).resolve().parents[1] / "docs/switching.md"
    result = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert result.attempted >= 15 and result.failed == 0
