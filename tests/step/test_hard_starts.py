"""Starts on symmetric points, weakly pinned interfaces, and shaken saddles of a cluster."""
import itertools
import json
import statistics
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from harness import run, solve

PERIODIC = "-dim 2 -n 64 -bc periodic -epsilon 0.1414213562373095"


@pytest.mark.parametrize("ranks", [1, 2, 3])
@pytest.mark.parametrize("k, zero_modes, energy", [(1, 1, 0.24252057), (2, 2, 0.24490347)])
def test_from_the_symmetric_point(tmp_path, ranks, k, zero_modes, energy):
    np.savetxt(tmp_path / "zero.txt", np.zeros(64 * 64))
    report = solve(tmp_path, "ssr_allen_cahn", PERIODIC, f"-ssr_k {k} -initial", tmp_path / "zero.txt", ranks=ranks)
    assert (report["index"], report["zero_modes"]) == (k, zero_modes)
    assert report["energy"] == pytest.approx(energy, abs=1e-8)


@pytest.mark.parametrize("reflector", ["auto", "ns", "exact", "eps", "tracked"])
def test_from_a_minimum(tmp_path, reflector):
    np.savetxt(tmp_path / "one.txt", np.ones(200))
    report = solve(tmp_path, "ssr_allen_cahn", f"-epsilon 0.15 -n 200 -ssr_reflector_type {reflector} -initial",
                   tmp_path / "one.txt")
    assert (report["index"], report["zero_modes"]) == (1, 0)
    assert report["energy"] == pytest.approx(0.141281745, abs=1e-9)


@pytest.mark.parametrize("epsilon", [0.1, 0.05])
def test_a_weakly_pinned_interface(tmp_path, epsilon):
    report = solve(tmp_path, "ssr_allen_cahn", f"-epsilon {epsilon} -n 200 -o", tmp_path / "u.txt")
    assert report["iterations"] <= 40
    assert report["energy"] == pytest.approx(2 * 2 ** 0.5 / 3 * epsilon, rel=1e-3)
    u = np.loadtxt(tmp_path / "u.txt")
    difference = np.diff(np.eye(200), axis=0) * 200 * epsilon
    values = np.linalg.eigvalsh(difference.T @ difference + np.diag(3 * u * u - 1))
    tolerance = report["zero_tolerance"]
    assert (report["index"], report["zero_modes"]) == (sum(values < -tolerance), sum(abs(values) <= tolerance))


def lennard_jones(x):
    """Energy and gradient."""
    apart = x[:, None] - x[None]
    square = (apart ** 2).sum(-1) + np.eye(len(x))
    sixth = square ** -3 * (1 - np.eye(len(x)))
    return 2 * (sixth ** 2 - sixth).sum(), ((24 * sixth * (1 - 2 * sixth) / square)[..., None] * apart).sum(1)


def search(folder, name, x, options=""):
    start, end, report = (folder / f"{name}.{suffix}" for suffix in ("xyz", "out.xyz", "json"))
    start.write_text(f"{len(x)}\n\n" + "".join("Ar %.17g %.17g %.17g\n" % tuple(atom) for atom in x))
    run("ssr_lennard_jones", options, "-xyz", start, "-o", end, "-ssr_report", report, status=None)
    return json.loads(report.read_text()), np.loadtxt(end, skiprows=2, usecols=(1, 2, 3))


def test_shaken_saddles_of_38_atoms_return(tmp_path):
    """The saddle is the one over which a corner atom of the truncated octahedron leaves for the face beside it."""
    sites = [p for p in itertools.product(range(-2, 3), repeat=3) if sum(p) % 2 and np.dot(p, p) <= 5]
    x = np.array(sites, dtype=float)
    x[sites.index((2, 1, 0))] = (2.1, 1.0, 0.75)
    report, saddle = search(tmp_path, "saddle", x * 1.11 / 2 ** 0.5)
    energy, gradient = lennard_jones(saddle)
    steps = 1e-5 * np.eye(114).reshape(114, 38, 3)
    hessian = np.array([(lennard_jones(saddle + h)[1] - lennard_jones(saddle - h)[1]).ravel() for h in steps]) / 2e-5
    values = np.linalg.eigvalsh(hessian)
    assert np.linalg.norm(gradient) < 1e-6 and sum(values < -1e-3) == 1 and sum(abs(values) < 1e-3) == 6
    starts = saddle + np.random.default_rng(38).uniform(-0.05, 0.05, (100, 38, 3))
    with ThreadPoolExecutor(2) as pool:
        reports = [report for report, _ in pool.map(lambda i: search(tmp_path, str(i), starts[i]), range(100))]
    assert sum(report["converged"] and abs(report["energy"] - energy) < 1e-7 for report in reports) >= 99
    assert statistics.median(report["gradient_evaluations"] for report in reports) <= 10 + 4  # for the verdict


@pytest.mark.parametrize("options", ["", "-ssr_reflector_type eps", "-mat_type shell"])
def test_an_interface_travels_across_the_square(tmp_path, options):
    """A quarter circle in a corner grows into the straight interface, whose energy is that of the kink."""
    centres = (np.arange(32) + 0.5) / 32
    radii = np.hypot(*np.meshgrid(centres, 1.3 * centres))
    np.savetxt(tmp_path / "u.txt", np.tanh((radii - 0.4) / 0.07 / 2 ** 0.5).ravel())
    problem = f"-dim 2 -n 32 -epsilon 0.07 -mat_type aij {options}"
    report = solve(tmp_path, "ssr_allen_cahn", problem, "-initial", tmp_path / "u.txt")
    assert report["energy"] == pytest.approx(2 * 2 ** 0.5 / 3 * 0.07, rel=1e-2)
    assert report["index"] == 1 and report["hessian_evaluations"] <= 45


@pytest.mark.parametrize("seed", [1, 2, 4])
def test_a_few_modes_among_many_overshoot(tmp_path, seed):
    report = solve(tmp_path, "ssr_quartic", f"-d 300 -ssr_k 100 -seed {seed}")
    assert abs(report["energy"]) < 1e-12 and report["iterations"] <= 10


@pytest.mark.parametrize("step", ["bb", "momentum"])
def test_the_tracked_frame_keeps_up_with_an_interface(tmp_path, step):
    problem = "-dim 2 -n 20 -epsilon 0.09 -bc dirichlet -amplitude 0.5 -mat_type aij"
    tracked = solve(tmp_path, "ssr_allen_cahn", problem, f"-ssr_reflector_type tracked -ssr_step_type {step}")
    assert tracked["index"] == 1
    assert tracked["energy"] == pytest.approx(solve(tmp_path, "ssr_allen_cahn", problem)["energy"], abs=1e-9)
