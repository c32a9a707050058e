"""Kernels that are compiled in pieces behave as numba's own functions do, and leave those alone."""

import gc

import numba
import numpy as np
import pytest

from leoindex.compiler import dispatcher
from leoindex.jit import borrowing_kernel, inline_kernel, kernel, vector_kernel


@pytest.fixture(autouse=True)
def uncached(monkeypatch):
    monkeypatch.setattr(dispatcher.KernelFiles, "read", lambda *_: iter(()))
    monkeypatch.setattr(dispatcher.KernelFiles, "write", lambda *_: None)


def test_a_step_is_compiled_once_for_constants_and_narrow_integers(monkeypatch):
    compiled, compile_piece = [], dispatcher.compile_piece
    monkeypatch.setattr(
        dispatcher, "compile_piece", lambda *given: compiled.append(given) or compile_piece(*given)
    )
    square = inline_kernel(lambda x: x * x)
    total = kernel(lambda values: square(2) + square(3) + square(values[0]))
    assert total(np.array([2**20], np.int32)) == 13 + 2**40 and square(5) == 25
    assert [each for each, _ in compiled] == [total, square]


def test_a_kernel_keeps_its_own_options_whoever_calls_it_first():
    lost = inline_kernel(lambda x, y: (x + y) - x)  # y, if it may be reordered
    assert vector_kernel(lambda x, y: lost(x, y))(1e30, 1.0) == 0.0
    zeros = kernel(lambda n: len(np.zeros(n)))
    assert borrowing_kernel(lambda n: zeros(n))(3) == 3


def test_errors_arrive_and_numba_is_left_as_it_was():
    made = kernel(lambda n: np.zeros(n, np.int16))
    with pytest.raises(ValueError, match="negative"):
        kernel(lambda n: made(n))(-1)
    with pytest.raises(numba.TypingError):
        kernel(lambda n: made(n).missing)(1)
    assert gc.isenabled()
    theirs = numba.njit(lambda n: np.zeros(n, np.int16), error_model="numpy")
    assert theirs(2).tolist() == [0, 0] and numba.njit(lambda n: len(made(n)) + len(theirs(n)))(2) == 4
