"""The programs' landscapes, against published points, SciPy's integrator and one another."""
import json
import random
import shutil
import subprocess
import time

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.spatial.distance import pdist

from harness import ROOT, kill, refusal, run, start

SAMPLE = ROOT / "tests/data/landscape-1"
PERIODIC = "-dim 2 -bc periodic -epsilon 0.1414213562373095 -ssr_k 5"


def search(folder, program, *args, **keywords):
    run(program, *args, "-ssr_landscape", folder, **keywords)
    return json.loads((folder / "landscape.json").read_text())


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.suffix != ".tmp"}


def expect_points(landscape, points, tolerance):
    """Each point is its index, its zero modes and its energy."""
    found = sorted((node["index"], node["zero_modes"], node["energy"]) for node in landscape["nodes"])
    assert len(found) == len(points) and np.array(found) == approx(np.array(sorted(points)), abs=tolerance)
    assert landscape["complete"] and all(node["gradient_norm"] <= 1e-8 for node in landscape["nodes"])


def descents(landscape, node):
    return [edge for edge in landscape["edges"] if edge["from"] == node["id"] and edge["search"] == "descent"]


@pytest.mark.parametrize("options, ranks", [("", 1), ("-x0 0.6,0 -ssr_landscape_groups 2", 3)])
def test_muller_brown(options, ranks, tmp_path):
    landscape = search(tmp_path, "ssr_muller_brown", options, ranks=ranks)
    a, b, c, first, second = -146.6995172, -108.1667241, -80.7678181, -40.6648435, -72.2489401
    expect_points(landscape, [(0, 0, a), (0, 0, b), (0, 0, c), (1, 0, first), (1, 0, second)], 1e-6)
    barriers = sorted(edge["barrier"] for edge in landscape["edges"] if edge["search"] == "descent")
    assert barriers == approx(sorted([first - a, first - c, second - b, second - c]))
    lowest = min(landscape["nodes"], key=lambda node: node["energy"])
    assert np.loadtxt(tmp_path / lowest["file"]) == approx([-0.5582236, 1.4417258], abs=1e-6)


def test_allen_cahn_on_a_line(tmp_path):
    landscape = search(tmp_path, "ssr_allen_cahn", "-epsilon 0.15 -n 200 -ssr_k 3")
    expect_points(landscape, [(3, 0, 0.25)] + 2 * [(2, 0, 0.247909237), (1, 0, 0.141281745), (0, 0, 0)], 1e-8)
    states = [np.loadtxt(tmp_path / node["file"]) for node in landscape["nodes"]]
    assert pdist(states).min() > 1


def test_allen_cahn_on_a_torus(tmp_path):
    """The published energies are for 64 cells a side, which the benchmark runs, and within this mesh's error."""
    landscape = search(tmp_path, "ssr_allen_cahn", PERIODIC, "-n 24 -mat_type aij -ssr_landscape_groups 2", ranks=2)
    expect_points(landscape, [(5, 0, 0.25), (2, 2, 0.24490347)] + 2 * [(1, 1, 0.24252057), (0, 0, 0)], 4e-4)
    stripes = [np.loadtxt(tmp_path / node["file"]).reshape(24, 24) for node in landscape["nodes"] if node["index"] == 1]
    assert sorted(np.ptp(u, axis=0).max() < 1e-6 for u in stripes) == [False, True]


@pytest.mark.parametrize("atoms, minima, saddles", [
    (4, [-6], [-5.07342]), (5, [-9.10385], [-8.48062, -8.19789]),
    (6, [-12.71206, -12.30293], [-12.07903, -11.63031, -11.33403])])
def test_clusters(atoms, minima, saddles, tmp_path):
    landscape = search(tmp_path, "ssr_lennard_jones", f"-atoms {atoms} -ssr_k 1")
    expect_points(landscape, [(0, 0, energy) for energy in minima] + [(1, 0, energy) for energy in saddles], 1e-5)


def force(_, x):
    r = x.reshape(-1, 1, 3) - x.reshape(1, -1, 3)
    inverse = 1 / ((r * r).sum(axis=2) + np.diag(np.full(len(r), np.inf)))
    return (r * (24 * inverse**4 * (2 * inverse**3 - 1))[..., None]).sum(axis=1).ravel()


def test_edges_are_those_of_steepest_descent(tmp_path):
    landscape = search(tmp_path, "ssr_lennard_jones", "-atoms 7")
    saddles = [node for node in landscape["nodes"] if node["index"] == 1]
    assert len(saddles) > 10
    for node in saddles:
        x = np.loadtxt(tmp_path / node["file"], skiprows=2, usecols=(1, 2, 3)).ravel()
        mode = np.linalg.eigh([force(0, x - step) - force(0, x + step) for step in 1e-5 * np.eye(21)])[1][:, 0]
        ends = [solve_ivp(force, (0, 300), x + side * mode, "LSODA", rtol=1e-7, atol=1e-9).y[:, -1]
                for side in (1e-3, -1e-3)]
        energies = [np.sum(4 * (r**-12 - r**-6)) for r in (pdist(end.reshape(7, 3)) for end in ends)]
        reached = [node["energy"] - edge["barrier"] for edge in descents(landscape, node)]
        assert sorted(reached) == approx(sorted(energies))


def test_killed_runs_and_any_groups_give_the_same_files(tmp_path):
    problem = "-d 4 -ssr_k 4"
    assert len(search(tmp_path / "whole", "ssr_quartic", problem)["nodes"]) == 81
    folder, draw = tmp_path / "killed", random.Random(1)
    for ranks, nodes in zip((1, 3, 2, 1), sorted(draw.sample(range(1, 60), 4))):
        job = start(tmp_path, "ssr_quartic", problem, "-ssr_landscape killed -ssr_landscape_groups", ranks, ranks=ranks)
        while job.poll() is None and not (folder / f"node-{nodes}.txt").exists():
            time.sleep(0.001)
        kill(job)
    search(folder, "ssr_quartic", problem, "-ssr_landscape_groups 3", ranks=3)
    assert contents(folder) == contents(tmp_path / "whole")


def test_a_stored_landscape_resumes(tmp_path):
    folder = shutil.copytree(SAMPLE, tmp_path / "stored")
    stored = json.loads((SAMPLE / "landscape.json").read_text())
    landscape = search(folder, "ssr_muller_brown")
    assert not stored["complete"] and landscape["complete"] and len(landscape["nodes"]) == 5
    for key in ("nodes", "edges"):
        assert [{name: new[name] for name in old} for old, new in zip(stored[key], landscape[key])] == stored[key]


@pytest.mark.parametrize("name, change, cause", [
    ("ledger.txt", lambda text: text[:len(text) // 2], "ledger.txt is damaged or cut short"),
    ("ledger.txt", lambda text: text.replace("\n1 2 1", "\n7 2 1"), "format version 7"),
    ("ledger.txt", lambda text: text.replace("\n0 0 0 1 ", "\n9 0 0 1 "), "search 2 cannot follow"),
    ("ledger.txt", lambda text: text.replace("\n0 0 0 1 ", "\n0 0 5 1 "), "search 2 cannot follow"),
    ("ledger.txt", None, "would be overwritten"), ("node-1.txt", None, "node-1.txt"),
    ("node-1.txt", lambda text: "-0.56\n1.44\n", "node 1 is not stationary")])
def test_a_damaged_landscape_is_refused_and_kept(name, change, cause, tmp_path):
    folder = shutil.copytree(SAMPLE, tmp_path / "stored")
    (folder / name).write_text(change((folder / name).read_text())) if change else (folder / name).unlink()
    before = contents(folder)
    assert cause in refusal("ssr_muller_brown", "-ssr_landscape", folder)
    assert contents(folder) == before


@pytest.mark.parametrize("program, options, ranks, cause", [
    ("ssr_muller_brown", "-ssr_landscape stored -ssr_k 2 -ssr_landscape_groups 2", 2, "-ssr_k 1, not 2 and 2"),
    ("ssr_quartic", "-ssr_landscape stored -d 2", 1, "of another problem"),
    ("ssr_quartic", "-ssr_landscape stored/ledger.txt/out -ssr_landscape_groups 2", 2, "Not a directory"),
    ("ssr_quartic", "-ssr_landscape out -d 2 -ssr_k 3 -ssr_landscape_groups 2", 2, "exceed"),
    ("ssr_quartic", "-ssr_landscape out -ssr_landscape_groups 2", 1, "number of ranks"),
    ("ssr_quartic", "-ssr_landscape_groups 2", 2, "needs -ssr_landscape DIR"),
    ("ssr_quartic", "-ssr_landscape", 1, "needs a value")])
def test_bad_input_gets_one_line(program, options, ranks, cause, tmp_path):
    shutil.copytree(SAMPLE, tmp_path / "stored")
    assert cause in refusal(program, options, ranks=ranks, cwd=tmp_path)


def test_an_index_that_does_not_exist(tmp_path):
    landscape = search(tmp_path / "out", "ssr_allen_cahn", "-n 12 -ssr_k 2 -ssr_max_it 30 -ssr_report report",
                       cwd=tmp_path, status=2)
    assert sorted(node["index"] for node in landscape["nodes"]) == [0, 0, 1]
    assert json.loads((tmp_path / "report").read_text())["k"] == 2


def test_a_cluster_that_has_parted_is_no_solution(tmp_path):
    (tmp_path / "far.xyz").write_text("3\n\nAr 0 0 0\nAr 1.1 0 0\nAr 0 90 0\n")
    assert "DIVERGED_USER" in run("ssr_lennard_jones", "-ssr_k 0 -xyz", tmp_path / "far.xyz", status=2).stdout


@pytest.mark.parametrize("program, options", [("ssr_lennard_jones", "-atoms 5"), ("ssr_allen_cahn", "-dim 3 -n 3")])
def test_the_pictures(program, options, tmp_path):
    folder = tmp_path / "a \"b\" $(c)'"
    landscape = search(folder, program, options)
    plain = subprocess.run(["dot", "-Tplain", folder / "landscape.dot"], capture_output=True, text=True).stdout
    edges = sorted(tuple(map(int, line.split()[1:3])) for line in plain.splitlines() if line.startswith("edge"))
    assert edges == sorted((edge["from"], edge["to"]) for edge in landscape["edges"])
    subprocess.run(["make", "-C", ROOT, "picture", f"DIR={folder}", f"ARGS=-o {tmp_path}/picture.svg"], check=True)
    assert (tmp_path / "picture.svg").read_text().count('<g id="axes_') == 1 + len(landscape["nodes"])


def test_the_tutorial(tmp_path):
    landscape = search(tmp_path, "build/examples/tutorials/landscape", "-ssr_landscape_groups 2", ranks=2)
    points = sorted(tuple(np.loadtxt(tmp_path / node["file"]).round(6)) for node in landscape["nodes"])
    assert points == [(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1)]
