"""Landscapes with symmetries, whole landscapes, and their pictures."""
import json
import re
import shutil
import signal
import sys
import time

import numpy as np
import pytest
from pytest import approx

from harness import ROOT, kill, refusal, run, start

sys.path.append(str(ROOT / "src/binding/python/ssr"))
import draw  # noqa: E402
sys.path.pop()


def search(folder, program, *args, **keywords):
    done = run(program, *args, "-ssr_landscape", folder, **keywords)
    return {**json.loads((folder / "landscape.json").read_text()), "printed": done.stdout}


def classes(landscape):
    return np.array(sorted((node["index"], node["energy"], node["copies"]) for node in landscape["nodes"]))


def well_energy(q, a):
    n = len(q)
    whole = np.zeros((n + 2, n + 2, 2))
    whole[[0, -1], :, 0], whole[:, [0, -1], 0], whole[1:-1, 1:-1] = 1, -1, q
    edges = (np.diff(whole[:, 1:-1], axis=0) ** 2).sum() + (np.diff(whole[1:-1], axis=1) ** 2).sum()
    return edges / 2 + a * (2 / (n + 1)) ** 2 * (((q * q).sum(axis=2) - 1) ** 2).sum() / 4


def test_the_square_well(tmp_path):
    landscape = search(tmp_path, "ssr_landau_de_gennes", "-n 24 -a 30 -ssr_k 5 -log_view")
    assert classes(landscape) == approx(np.array([
        (0, 23.42727, 2), (0, 26.13118, 4), (1, 26.22949, 8), (2, 26.97251, 2), (2, 28.54279, 4), (3, 28.97190, 4),
        (4, 29.94686, 2), (5, 30.07043, 1)]), abs=1e-5)
    assert (landscape["symmetries"], landscape["euler_sum"]) == (16, 1) and "probably whole" in landscape["printed"]
    assert int(re.search(r"^SSRHessianEval +(\d+)", landscape["printed"], re.M)[1]) <= 2000

    # In the state of lowest energy, the director in the middle lies along a diagonal.
    lowest = min(landscape["nodes"], key=lambda node: node["energy"])
    inset, = (axes for axes in draw.figure(tmp_path).axes[0].child_axes if "E = 23.427" in axes.get_title())
    rod = min(inset.collections[0].get_segments(), key=lambda ends: np.abs(ends.mean(axis=0) - 0.5).sum())
    q = np.loadtxt(tmp_path / lowest["file"]).reshape(24, 24, 2)
    assert np.divide(*(rod[1] - rod[0])) == approx(np.sign(q[12, 12, 1]), abs=0.05)


def test_a_well_with_fewer_nodes_than_ranks(tmp_path):
    landscape = search(tmp_path, "ssr_landau_de_gennes", "-n 1 -a 8 -ssr_k 2 -ssr_landscape_patience 0", ranks=2)
    assert classes(landscape) == approx(np.array([(0, 3.5, 1), (2, 4, 1)]))  # E = 2 + 2 |q|^2 + 2 (|q|^2 - 1)^2


def test_copies_are_the_distinct_images(tmp_path):
    landscape = search(tmp_path, "ssr_landau_de_gennes", "-n 5 -a 8 -ssr_k 1 -ssr_landscape_patience 0", ranks=4)
    assert len(landscape["nodes"]) > 1
    for node in landscape["nodes"]:
        images = [np.loadtxt(tmp_path / node["file"]).reshape(5, 5, 2)]
        for generator in (lambda q: q[::-1], lambda q: q[:, ::-1], lambda q: q * [1, -1],
                          lambda q: q.transpose(1, 0, 2) * [-1, 1]):
            images += [generator(q) for q in images]
        assert [well_energy(q, 8) for q in images] == approx(16 * [node["energy"]])
        assert node["copies"] * sum(np.allclose(q, images[0], atol=1e-6) for q in images) == 16


def test_allen_cahn_has_its_symmetries_on_request(tmp_path):
    problem = "-dim 2 -n 8 -epsilon 0.27 -ssr_k 3"
    plain = search(tmp_path / "plain", "ssr_allen_cahn", problem)
    folded = search(tmp_path / "folded", "ssr_allen_cahn", problem, "-symmetries -ssr_landscape_groups 2", ranks=2)
    assert classes(folded)[:, [0, 2]].tolist() == [[0, 2], [1, 4], [2, 4], [3, 1]]
    assert classes(plain)[:, :2] == approx(np.repeat(classes(folded)[:, :2], [2, 4, 4, 1], axis=0), abs=1e-9)
    assert "order 1, not 16" in refusal("ssr_allen_cahn", problem, "-symmetries -ssr_landscape", tmp_path / "plain")


def test_the_summary_says_when_points_are_missing(tmp_path):
    """Going only down from the start finds 3 of the 9 points, and their sum cancels by chance. The next run goes on."""
    program, problem = "build/examples/tutorials/landscape", "-ssr_k 1"
    landscape = search(tmp_path, program, problem, "-ssr_landscape_patience 0")
    assert len(landscape["nodes"]) == 3 and "points may be missing" in landscape["printed"]
    landscape = search(tmp_path, program, problem, "-ssr_landscape_above 0")
    assert len(landscape["nodes"]) == 8 and landscape["euler_sum"] == 0 and "not 1" in landscape["printed"]
    landscape = search(tmp_path, program, problem)
    assert len(landscape["nodes"]) == 8 and landscape["euler_sum"] is None and landscape["evidence"]["above_k"] == 1
    assert np.loadtxt(tmp_path / "above-0.txt") == approx([0, 0], abs=1e-8)


def test_eight_atoms_are_whole(tmp_path):
    """The counts are those of Doye and Wales, J. Chem. Phys. 116 (2002) 3777."""
    landscape = search(tmp_path, "ssr_lennard_jones", "-atoms 8 -ssr_k 1")
    points = classes(landscape)
    assert np.bincount(points[:, 0].astype(int)).tolist() == [8, 42] and np.abs(np.diff(points[:, 1])).min() > 1e-7
    assert [node["id"] for node in landscape["nodes"]] == list(range(50))

    # Two minima join in the picture at the lowest energy at which a flood from one reaches the other.
    energy = [node["energy"] for node in landscape["nodes"]]
    level = np.full((50, 50), np.inf)
    for edge in landscape["edges"]:
        if edge["search"] == "descent":
            level[edge["from"], edge["to"]] = level[edge["to"], edge["from"]] = energy[edge["from"]]
    for via in range(50):
        level = np.minimum(level, np.maximum(level[:, via, None], level[via]))
    pending = draw.disconnectivity.basins(landscape)
    assert [len(tree.minima) for tree in pending] == [8]
    while pending:
        basin = pending.pop()
        pending += basin.parts
        assert not basin.parts or (level[np.ix_(*(part.minima for part in basin.parts))] == basin.energy).all()
    assert len(draw.figure(tmp_path).axes[0].child_axes) == 8


def test_one_job_a_directory(tmp_path):
    folder, problem = tmp_path / "out", "-d 4 -ssr_k 4"
    job = start(tmp_path, "ssr_quartic", problem, "-ssr_landscape out")
    try:
        while job.poll() is None and not (folder / "node-0.txt").exists():
            time.sleep(0.0002)
        job.send_signal(signal.SIGSTOP)
        assert "in use by another job" in refusal("ssr_quartic", problem, "-ssr_landscape", folder)
        assert "in use by another job" in refusal("ssr_quartic", problem, "-ssr_landscape_groups 2 -ssr_landscape",
                                                  folder, ranks=2)
    finally:
        kill(job)
    assert (folder / ".lock").exists()
    assert len(search(folder, "ssr_quartic", problem)["nodes"]) == 81 and not (folder / ".lock").exists()


def test_a_stored_landscape_of_classes_resumes(tmp_path):
    folder = shutil.copytree(ROOT / "tests/data/landscape-2", tmp_path / "stored")
    stored = json.loads((folder / "landscape.json").read_text())
    landscape = search(folder, "ssr_allen_cahn", "-dim 2 -n 4 -epsilon 0.27 -ssr_k 1 -symmetries")
    assert not stored["complete"] and stored["evidence"]["above_k"] and landscape["complete"]
    assert landscape["nodes"] == stored["nodes"] and len(landscape["edges"]) >= len(stored["edges"])
    assert all(old.items() <= new.items() for old, new in zip(stored["edges"], landscape["edges"]))


@pytest.mark.parametrize("epsilon", [0.035, 0.06])
def test_a_weakly_pinned_interface_is_one_node(epsilon, tmp_path):
    """Its energy is 2 sqrt(2) epsilon / 3 wherever it stands. It rises or falls, and leaves u = -1 or 1 at a wall.
    Rounding hides the eigenvalue of the narrower one, and that of the wider one is too small for steepest descent."""
    landscape = search(tmp_path, "ssr_allen_cahn", f"-n 128 -epsilon {epsilon} -mat_type aij -ssr_k 1",
                       "-ssr_landscape_above 0 -ssr_landscape_patience 2")
    ends = {node["id"]: tuple(np.loadtxt(tmp_path / node["file"])[[0, -1]].round(1)) for node in landscape["nodes"]}
    assert sorted(ends.values()) == [(-1, -1), (-1, 1), (1, -1), (1, 1)] and landscape["complete"]
    for node in landscape["nodes"]:
        if sum(ends[node["id"]]) == 0:
            assert node["energy"] == approx(epsilon * 8 ** 0.5 / 3, rel=2e-3)
            assert {ends[edge["to"]] for edge in landscape["edges"] if edge["from"] == node["id"]} == {(-1, -1), (1, 1)}


def test_a_condensate_stays_on_its_sphere(tmp_path, same_rounding):
    """The state of index j changes its sign j times. A run that is cut short and resumed by groups is no different."""
    problem = "-ssr_k 2 -ssr_landscape_patience 1"
    landscape = search(tmp_path / "whole", "ssr_gross_pitaevskii", problem)
    assert classes(landscape)[:, [0, 2]].tolist() == [[0, 2], [1, 2], [2, 2]]
    insets = draw.figure(tmp_path / "whole").axes[0].child_axes
    for node, inset in zip(sorted(landscape["nodes"], key=lambda node: -node["index"]), insets):
        psi = np.loadtxt(tmp_path / "whole" / node["file"])
        assert 16 / 129 * psi @ psi == approx(1, abs=1e-12)
        assert np.count_nonzero(np.diff(np.sign(psi[np.abs(psi) > 1e-4]))) == node["index"]
        assert inset.collections[0].get_paths()[0].vertices[:, 1].max() == approx((psi ** 2).max())
    search(tmp_path / "cut", "ssr_gross_pitaevskii", problem, "-ssr_landscape_max_searches 6")
    search(tmp_path / "cut", "ssr_gross_pitaevskii", problem, "-ssr_landscape_groups 2", ranks=2)
    assert (tmp_path / "cut/ledger.txt").read_text() == (tmp_path / "whole/ledger.txt").read_text()
