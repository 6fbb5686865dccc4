"""Paths and diagrams from the programs, against closed forms and published values."""
import json

import numpy as np
import pytest
from pytest import approx

from harness import refusal, run


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_path_between_two_phases(ranks, tmp_path):
    """With a wide interface the way leads over u = 0, a quarter above the wells."""
    np.savetxt(tmp_path / "a.txt", -np.ones(20))
    np.savetxt(tmp_path / "b.txt", np.ones(20))
    run("ssr_allen_cahn", "-n 20 -initial a.txt -final b.txt -ssr_path out -o top.txt", ranks=ranks, cwd=tmp_path)
    path = json.loads((tmp_path / "out/path.json").read_text())
    assert path["connected"] and path["barrier"] == approx(0.25, abs=1e-9)
    assert np.loadtxt(tmp_path / "top.txt") == approx(np.zeros(20), abs=1e-6)


def test_the_path_over_both_saddles_of_mueller_and_brown(tmp_path):
    np.savetxt(tmp_path / "b.txt", [0.623, 0.028])
    run("ssr_muller_brown", "-x0 -0.558,1.442 -final b.txt -ssr_path out", cwd=tmp_path)
    assert json.loads((tmp_path / "out/path.json").read_text())["barrier"] == approx(146.6995 - 40.6648, abs=1e-3)


@pytest.mark.parametrize("storage, ranks", [("dense", 1), ("aij", 2)])
def test_interfaces_branch_off_the_uniform_state(storage, ranks, tmp_path):
    np.savetxt(tmp_path / "zero.txt", np.zeros(16))
    run("ssr_allen_cahn", f"-n 16 -mat_type {storage} -initial zero.txt -parameter epsilon -ssr_continuation out",
        "-ssr_continuation_range 0.4,0.14", ranks=ranks, cwd=tmp_path)
    events = json.loads((tmp_path / "out/diagram.json").read_text())["events"]
    widths = 1 / (32 * np.sin(np.pi / 32 * np.array([2, 1])))
    assert sorted(event["p"] for event in events) == approx(widths, rel=1e-6)


@pytest.mark.parametrize("program, options, words", [
    ("ssr_allen_cahn", "-ssr_path out", "-final"), ("ssr_allen_cahn", "-final b.txt", "-ssr_path"),
    ("ssr_allen_cahn", "-ssr_path out -final missing.txt", "missing.txt"),
    ("ssr_allen_cahn", "-ssr_path out -ssr_landscape other", "only one"),
    ("ssr_allen_cahn", "-parameter epsilon", "needs -ssr_continuation"),
    ("ssr_allen_cahn", "-ssr_continuation out", "-ssr_continuation_range"),
    ("ssr_allen_cahn", "-ssr_continuation out -ssr_continuation_range 0.4,0", "cannot be"),
    ("ssr_gross_pitaevskii", "-ssr_continuation out -ssr_continuation_range 1,2 -parameter n", "takes beta"),
    ("ssr_muller_brown", "-ssr_continuation out -ssr_continuation_range 1,2", "no parameter")])
def test_a_job_that_lacks_something_writes_nothing(program, options, words, tmp_path):
    assert words in refusal(program, options, cwd=tmp_path)
    assert not list(tmp_path.iterdir())
