"""ssr.Reflector and a shift policy, against LAPACK."""
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

from package import load, started  # noqa: F401

ssr = load()
Reflector = ssr.Reflector

N = 50
BASIS = np.linalg.qr(np.random.default_rng(3).standard_normal((N, N)))[0]
VALUES = np.r_[-4, -2, np.linspace(1, 5, N - 2)]
H = BASIS * VALUES @ BASIS.T
H = (H + H.T) / 2
EXACT = BASIS * np.sign(VALUES) @ BASIS.T
BLOCK = np.cos(np.arange(3 * N)).reshape(N, 3)


@pytest.mark.parametrize("form", [np.array, sp.csr_matrix, aslinearoperator])
def test_each_form_and_a_sequence(form):
    R = Reflector(form(H), 2)
    assert R @ BLOCK == pytest.approx(EXACT @ BLOCK, abs=1e-5) and R.gap == pytest.approx((-2, 1), abs=1e-3)
    assert R.T @ (1j * BLOCK[:, 0]) == pytest.approx(1j * EXACT @ BLOCK[:, 0], abs=1e-5)
    for other in np.array, aslinearoperator, sp.csr_matrix:
        moved = H + np.diag(np.random.default_rng(0).uniform(0, 0.5, N))
        lowest = np.linalg.eigh(moved)[1][:, :2]
        R.update(other(moved))
        assert R @ BLOCK == pytest.approx(BLOCK - 2 * lowest @ lowest.T @ BLOCK, abs=1e-5)


def test_the_bound_holds_at_a_fixed_depth():
    R = Reflector(H, 2, ns_depth=3, shift_type="reuse")
    assert 1e-3 < np.linalg.norm(R @ np.eye(N) - EXACT, 2) <= R.bound < 1 and not R.reused
    shift = R.shift
    R.update(H + 0.01 * np.eye(N))
    assert R.reused and R.shift == shift


def test_mass_and_null_space():
    masses = np.linspace(1, 2, N)
    lowest = scipy.linalg.eigh(H, np.diag(masses))[1][:, :3]
    R = Reflector(H, 3, mass=masses)
    assert R @ BLOCK == pytest.approx(BLOCK - 2 * lowest @ (lowest.T * masses) @ BLOCK, abs=1e-5)
    R = Reflector(H + 4 * np.outer(BASIS[:, 0], BASIS[:, 0]), 1, null_space=[BASIS[:, 0]])
    assert R @ BASIS[:, :3] == pytest.approx(BASIS[:, :3] * [1, -1, 1], abs=1e-5)


def test_a_shift_policy():
    calls = []
    R = Reflector(H, 2, ns_depth=8, shift=lambda *known: calls.append(known) or 0.25)
    R.update(H + 0.1 * np.eye(N))
    assert R.shift == 0.25 and [previous for *_, previous in calls] == [None, 0.25]
    assert calls[1][:2] == pytest.approx((-1.9, 1.1), abs=0.05) and Reflector(H, 2, ns_depth=8, shift=0.5).shift == 0.5
    with pytest.raises(ZeroDivisionError):
        ssr.solve(H.dot, BLOCK[:, 0], 2, lambda x: H, ns_depth=8, shift=lambda *_: 1 / 0)


@pytest.mark.parametrize("matrix, keywords, kind, words", [
    (H[1:], {}, ValueError, "square"), (H, {"k": N + 1}, ValueError, "index"), (H, {"atol": 1}, TypeError, "atol"),
    (H, {"ns_depth": 6, "shift": lambda *_: None}, TypeError, "shift"), (1j * H, {}, TypeError, "real")])
def test_bad_input_is_named(matrix, keywords, kind, words):
    with pytest.raises(kind, match=words):
        Reflector(matrix, **{"k": 2, **keywords})
