"""The condensate's states, against reference values and NumPy."""
import re

import numpy as np
import pytest

from harness import refusal, run

PROGRAM = "ssr_gross_pitaevskii"
MU = {0: 8.919797, 1: 9.635334, 2: 10.376427, 3: 11.139070, 5: 12.716187}


def state(folder, options, ranks=1):
    done = run(PROGRAM, options, "-o", folder / "psi.txt", ranks=ranks)
    return np.loadtxt(folder / "psi.txt").ravel(), float(re.search(r"^mu +(\S+)", done.stdout, re.M).group(1))


def index_on_the_sphere(psi, mu, n, omegas):
    h = 16 / (n + 1)
    x, kinetic = h * np.arange(1, n + 1) - 8, (2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)) / (2 * h * h)
    lines = [kinetic + np.diag((omega * x) ** 2 / 2) for omega in omegas]
    linear = lines[0] if len(lines) == 1 else np.kron(np.eye(n), lines[0]) + np.kron(lines[1], np.eye(n))
    assert h ** len(lines) * psi @ psi == pytest.approx(1, abs=1e-12)
    assert linear @ psi + 50 * psi ** 3 == pytest.approx(mu * psi, abs=1e-7)
    tangent = np.linalg.svd(psi[:, None])[0][:, 1:]
    return (np.linalg.eigvalsh(tangent.T @ (linear + np.diag(150 * psi ** 2 - mu)) @ tangent) < 0).sum()


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_state_of_index_k_has_k_nodes(ranks, tmp_path):
    for k in range(6):
        psi, mu = state(tmp_path, f"-ssr_k {k}", ranks)
        assert mu == pytest.approx(MU[k], abs=1e-6) if k in MU else MU[3] < mu < MU[5]
        assert index_on_the_sphere(psi, mu, 128, [1]) == k == np.count_nonzero(np.diff(psi[abs(psi) > 1e-6] > 0))


@pytest.mark.parametrize("k, ranks", [(1, 1), (4, 2)])
def test_two_dimensions(k, ranks, tmp_path):
    psi, mu = state(tmp_path, f"-dim 2 -n 24 -ssr_k {k}", ranks)
    assert index_on_the_sphere(psi, mu, 24, [1, 1.25]) == k


def test_bad_input():
    assert "-dim must be 1 or 2" in refusal(PROGRAM, "-dim 3")
    assert "that the constraints leave" in refusal(PROGRAM, "-n 4 -ssr_k 4")
