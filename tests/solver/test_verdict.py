"""What the programs call converged, where a small gradient misleads."""
import numpy as np
import pytest

from harness import run, solve


def kink(folder, n, epsilon):
    np.savetxt(folder / "kink.txt", np.tanh(((np.arange(n) + 0.5) / n - 0.5) / epsilon / 2 ** 0.5))
    return f"-n {n} -epsilon {epsilon} -initial", folder / "kink.txt"


def test_a_fine_mesh_keeps_the_sign_of_a_small_eigenvalue(tmp_path):
    """The kink's lowest eigenvalue is -96 exp(-sqrt(2) / epsilon), which is 3e-11 of the norm here."""
    report = solve(tmp_path, "ssr_allen_cahn", *kink(tmp_path, 2000, 0.09))
    assert (report["reason"], report["index"], report["zero_modes"]) == ("CONVERGED_ATOL", 1, 0)
    assert report["lambda_k"] == pytest.approx(-96 * np.exp(-2 ** 0.5 / 0.09), rel=0.01)
    assert report["distance"] < 1e-4
    assert solve(tmp_path, "ssr_allen_cahn", "-ssr_k 0", *kink(tmp_path, 300, 0.09))["energy"] < 1e-12


@pytest.mark.parametrize("ranks", [1, 2])
def test_an_interface_that_is_pinned_below_rounding(tmp_path, ranks):
    start = kink(tmp_path, 200, 0.03)
    done = run("ssr_allen_cahn", *start, ranks=ranks)
    assert "CONVERGED_DEGENERATE" in done.stdout and done.stderr.count("SSR warning") == 1
    report = solve(tmp_path, "ssr_allen_cahn", "-ssr_strict", *start, status=2)
    assert (report["reason"], report["index"], report["zero_modes"]) == ("DIVERGED_DEGENERATE", 0, 1)
    assert report["energy"] == pytest.approx(2 * 2 ** 0.5 / 3 * 0.03, rel=2e-3) and "-ssr_strict" in report["message"]


def test_a_translation_does_not_stand_in_for_an_unstable_mode(tmp_path):
    """The stripes have index 1 and one zero mode. The state of index 2 is SaddleScape's (arXiv:2601.01081)."""
    problem = "-dim 2 -n 64 -bc periodic -epsilon 0.1414213562373095"
    np.savetxt(tmp_path / "u.txt", np.tile(0.4 * np.cos(2 * np.pi * np.arange(64) / 64), 64))
    run("ssr_allen_cahn", problem, "-initial", tmp_path / "u.txt", "-o", tmp_path / "u.txt")
    report = solve(tmp_path, "ssr_allen_cahn", problem, "-ssr_k 2 -ssr_strict -initial", tmp_path / "u.txt")
    assert report["index"] == 2 and report["energy"] == pytest.approx(0.24490347, abs=1e-8)
