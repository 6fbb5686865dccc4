"""The reflector as a user meets it: ssr_reflect on hard matrices, warnings, refusals, the baselines, the tutorial."""
import re
import shlex
import subprocess

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from harness import ENV, OUT, ROOT, refusal, run, solve

FIELD = "-dim 2 -n 24 -epsilon 0.08 -bc dirichlet -amplitude 0.5"


def line(n, penalty=0.0):
    return sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (n, n)) + sp.diags(np.r_[penalty, np.zeros(n - 2), penalty])


def reflect(folder, matrix, options, ranks=1):
    scipy.io.mmwrite(str(folder / "A.mtx"), matrix, precision=17, symmetry="general")
    done = run("ssr_reflect", "-f A.mtx -o y.npy", options, ranks=ranks, cwd=folder, status=None)
    return done, np.load(folder / "y.npy"), float(re.search(r"^bound +(\S+)", done.stdout, re.M)[1])


def reflected_ones(n, pad=0):
    mode = np.pad(np.sin(np.pi * np.arange(1, n + 1) / (n + 1)) * (2 / (n + 1)) ** 0.5, pad)
    return 1 - 2 * mode * mode.sum()


@pytest.mark.parametrize("kind, ranks", [("auto", 1), ("auto", 3), ("eps", 1), ("exact", 1), ("ns", 1)])
def test_penalty_rows_give_the_reflection_or_a_failure(kind, ranks, tmp_path):
    done, y, bound = reflect(tmp_path, line(32, 1e24), f"-ssr_reflector_type {kind}", ranks)
    if kind in ("exact", "ns"):
        assert done.returncode == 2 and "may be off by" in done.stderr
    else:
        assert done.returncode == 0 and np.linalg.norm(y - reflected_ones(30, 1)) <= bound * 32**0.5 < 1e-6


def test_a_large_bound_fails_unless_the_depth_is_fixed(tmp_path):
    done, _, bound = reflect(tmp_path, line(200) @ line(200), "-ssr_ns_precision single")
    assert done.returncode == 2 and bound > 1 and "single precision" in done.stderr
    done, y, bound = reflect(tmp_path, line(20), "-ssr_ns_depth 3")
    assert done.returncode == 0 and not done.stderr and 0.5 < np.linalg.norm(y - reflected_ones(20)) / 20**0.5 < bound


@pytest.mark.parametrize("penalty, ranks", [(1e14, 1), (1e30, 3)])
def test_a_penalty_hides_no_missing_triangle(penalty, ranks, tmp_path):
    scipy.io.mmwrite(str(tmp_path / "A.mtx"), sp.tril(line(25, penalty)))
    assert "not symmetric" in refusal("ssr_reflect", "-f A.mtx", ranks=ranks, cwd=tmp_path)


def test_each_option_without_effect_is_named_once():
    unused = {"ns_depth": 3, "ns_precision": "single", "tracked_tau": 0.1, "tracked_sweeps": 2, "shift_damping": 0.2,
              "shift_threshold": 0.3, "scale_type": "inf"}
    done = run("ssr_allen_cahn", "-ssr_reflector_type krylov",
               *(f"-ssr_{name} {value}" for name, value in unused.items()), ranks=3)
    assert sorted(re.findall(r"warning: -ssr_(\w+) has no effect", done.stderr)) == sorted(unused)
    used = "-ssr_ns_depth 3 -ssr_scale_type inf -ssr_shift_type damped -ssr_shift_damping 0.2"
    assert not run("ssr_allen_cahn", used).stderr


def test_too_large_a_hessian_for_ns_is_refused_by_name(tmp_path):
    scipy.io.mmwrite(str(tmp_path / "A.mtx"), sp.coo_matrix(([1.0], ([0], [0])), shape=(10**6, 10**6)))
    assert "-ssr_reflector_type krylov" in refusal("ssr_reflect", "-f A.mtx -ssr_ns_depth 6", cwd=tmp_path)


def test_the_baselines_are_treated_as_the_default_is(tmp_path):
    ours, eps, tracked = (solve(tmp_path, "ssr_allen_cahn", FIELD, f"-ssr_reflector_type {name}")
                          for name in ("auto", "eps", "tracked"))
    for report in eps, tracked:
        assert report["factorizations"] <= 2 * report["hessian_evaluations"]
    assert tracked["eigensolves"] <= 6 < tracked["hessian_evaluations"]
    assert ours["eigensolver"] == eps["eigensolver"] == "krylovschur"


@pytest.mark.parametrize("more", ["", "-ssr_pc_type jacobi", "-ssr_ns_depth 8 -n 12 -epsilon 0.15"])
def test_monitors_and_viewers_change_nothing(more, tmp_path, same_rounding):
    plain, watched = (solve(tmp_path, "ssr_allen_cahn", FIELD, more, watch)
                      for watch in ("", "-ssr_eps_monitor -ssr_eps_view -ssr_ksp_monitor -ssr_view -ssr_monitor"))
    assert all(plain[key] == watched[key] for key in ("iterations", "energy", "gradient_norm", "eigensolver"))


def test_a_kept_shift_is_reported_as_reused(tmp_path):
    history = solve(tmp_path, "ssr_allen_cahn", FIELD, "-n 12 -ssr_step_type fixed -ssr_max_it 30", status=2)["history"]
    pairs = list(zip(history, history[1:-1]))
    assert any(b["reused"] for _, b in pairs) and all(b["reused"] == (a["shift"] == b["shift"]) for a, b in pairs)


@pytest.mark.parametrize("n, ranks", [(100, 1), (24, 3)])
def test_the_tutorial_engine(n, ranks):
    done = run("build/examples/tutorials/zolotarev", f"-n {n}", ranks=ranks)
    gamma, bound, error = map(float, re.findall(r"\d\.\de-\d+", done.stdout))
    assert error <= bound < 1e-8 and gamma < 1.3 / n**2


def test_the_tutorial_engine_joins_a_program(tmp_path):
    compiler = shlex.split((OUT / "build/compile.command").read_text())
    subprocess.run([*compiler, "-shared", "examples/tutorials/zolotarev.c", "-o", tmp_path / "libzolotarev.so"],
                   cwd=ROOT, env=ENV, check=True)
    ours, theirs = (solve(tmp_path, "ssr_allen_cahn", "-dll_append", tmp_path / "libzolotarev.so",
                          f"-ssr_reflector_type {name}") for name in ("zolotarev", "exact"))
    assert ours["reflector"] == "zolotarev" and ours["energy"] == pytest.approx(theirs["energy"], abs=1e-12)
    source = (ROOT / "examples/tutorials/zolotarev.c").read_text()
    shown = re.findall(r"```c\n(.*?)```", (ROOT / "docs/reflector.md").read_text().split("## Your own")[-1], re.S)
    assert shown and all(block in source for block in shown)


def test_slepcs_davidson_passes_an_eigenvalue_near_the_preconditioners_pole(tmp_path):
    """The eighth eigenvalue of the start is -0.017, and the Laplacian that preconditions has its pole at zero."""
    report = solve(tmp_path, "ssr_allen_cahn", "-dim 2 -n 40 -bc dirichlet -amplitude 0.5 -epsilon 0.06 -seed 1",
                   "-mat_type shell -ssr_k 10 -ssr_reflector_type eps -ssr_eps_max_it 400")
    assert report["converged"] and report["index"] == 10 and report["eigensolver"] == "gd"
