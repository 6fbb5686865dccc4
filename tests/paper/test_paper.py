"""The paper's problems, through the programs."""
import numpy as np
import pytest
from pytest import approx

from harness import solve

SADDLES = {"-0.7,0.7": ((-0.8220016, 0.6243128), -40.6648435), "0.15,0.35": ((0.2124866, 0.2929883), -72.2489401)}


@pytest.mark.parametrize("start", SADDLES)
@pytest.mark.parametrize("reflector", ["-ssr_reflector_type exact", "-ssr_reflector_type tracked", "-ssr_ns_depth 4"])
def test_the_fixed_step_finds_both_saddles_of_muller_brown(reflector, start, tmp_path):
    report = solve(tmp_path, "ssr_muller_brown", f"-x0 {start} {reflector} -ssr_step_type fixed -o x.txt", cwd=tmp_path)
    point, energy = SADDLES[start]
    assert report["index"] == 1 and report["energy"] == approx(energy, abs=1e-6)
    assert np.loadtxt(tmp_path / "x.txt") == approx(point, abs=1e-6)


def test_reuse_skips_the_eigensolves_on_allen_cahn(tmp_path):
    def fixed(policy, *options, **keywords):
        report = solve(tmp_path, "ssr_allen_cahn", "-ssr_reflector_type ns -ssr_step_type fixed -ssr_eta 1.8e-3",
                       f"-ssr_shift_type {policy} -o u.txt", *options, cwd=tmp_path, **keywords)
        return report, np.loadtxt(tmp_path / "u.txt")

    # The midpoint policy is too slow to follow to the end here; `make paper` does that.
    (fresh, u), (kept, v) = (fixed(policy, "-ssr_max_it 200", status=2) for policy in ("midpoint", "reuse"))
    assert v == approx(u, abs=1e-8) and kept["eigensolves"] <= 0.1 * fresh["eigensolves"]
    report, u = fixed("reuse")
    assert report["eigensolves"] <= 0.1 * report["iterations"]
    assert np.mean([entry["reused"] for entry in report["history"]]) >= 0.9
    assert report["index"] == 1 and np.linalg.norm(u) < 2e-8
    assert (report["lambda_k"], report["lambda_k1"]) == approx((-1, 0.578364227), abs=1e-8)
