"""Levels in the programs and in NumPy, against SciPy's residuals and eigenvalues."""
import json
import re
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx
from scipy.sparse.linalg import eigsh

from harness import ENV, OUT, run, solve

sys.path.append(str(OUT / "lib" / "python"))
in_python = pytest.mark.skipif("SSR_SANITIZE" in ENV, reason="Python is not built with the sanitizers")


def laplacian(n, dim, end=2):
    """Minus the second differences; `end` is the diagonal beside a wall, and None closes a ring."""
    line = sp.diags([-1, 2, -1], [-1, 0, 1], (n, n)).tolil()
    if end is None:
        line[0, -1] = line[-1, 0] = -1
    else:
        line[0, 0] = line[-1, -1] = end
    whole = line
    for _ in range(dim - 1):
        whole = sp.kronsum(whole, line)
    return whole.tocsr()


def lowest(H, count, below):
    return np.sort(eigsh(H.tocsc(), count, sigma=below, tol=1e-8, return_eigenvectors=False))


def allen_cahn(folder, dim, n, epsilon, bc, k, more="-amplitude 0.5", ranks=1):
    report = solve(folder, "ssr_allen_cahn", f"-dim {dim} -n {n} -epsilon {epsilon} -bc {bc} -ssr_k {k} {more} -o",
                   folder / "u.npy", ranks=ranks)
    u = np.load(folder / "u.npy").ravel()
    A = laplacian(n, dim, {"dirichlet": 3, "neumann": 1, "periodic": None}[bc]) * (epsilon * n) ** 2
    assert np.linalg.norm(A @ u + u**3 - u) < 1e-7 and abs(u).max() > 0.1
    values = lowest(A + sp.diags(3 * u * u - 1), k + 2, -1.01)
    assert report["index"] == (values < -1e-7).sum() == k
    return report


@pytest.mark.parametrize("dim, n, epsilon, bc, k, ranks", [
    (2, 96, 0.08, "dirichlet", 1, 1), (2, 101, 0.06, "dirichlet", 6, 3), (2, 90, 0.1, "neumann", 2, 4),
    (3, 21, 0.12, "dirichlet", 1, 2), (1, 5001, 0.05, "dirichlet", 3, 1)])
def test_the_finest_mesh_is_neither_searched_nor_factored(dim, n, epsilon, bc, k, ranks, tmp_path):
    report = allen_cahn(tmp_path, dim, n, epsilon, bc, k, ranks=ranks)
    finest, coarsest = report["levels"][0], report["levels"][-1]
    assert report["index_source"] == "multigrid" and (finest["searches"], coarsest["searches"]) == (0, 1)
    assert finest["unknowns"] == n ** dim and finest["hessian_evaluations"] <= 5 and 0 < finest["cycles"] <= 60


def test_a_periodic_interface_has_a_zero_mode_on_every_level(tmp_path):
    report = allen_cahn(tmp_path, 2, 72, 0.08, "periodic", 1, ranks=2)
    assert report["levels"] and report["zero_modes"] == 1 and report["index_source"] != "multigrid"


def test_the_cycles_do_not_grow_with_the_mesh(tmp_path):
    options = "-dim 2 -epsilon 0.08 -bc dirichlet -amplitude 0.5"
    small, large = (solve(tmp_path, "ssr_allen_cahn", options, f"-n {n}") for n in (128, 512))
    assert large["levels"][0]["cycles"] <= small["levels"][0]["cycles"] <= 30
    assert large["energy"] == approx(small["energy"], abs=1e-4)


def test_a_start_near_a_solution_stays_there(tmp_path):
    problem = tmp_path, 2, 96, 0.06, "dirichlet", 2
    assert allen_cahn(*problem, "-amplitude 0.5 -seed 3 -ssr_levels 1")["levels"] is None
    u = np.load(tmp_path / "u.npy")
    np.save(tmp_path / "near.npy", u * (1 + 1e-4))
    report = allen_cahn(*problem, f"-initial {tmp_path}/near.npy")
    assert abs(np.load(tmp_path / "u.npy") - u).max() < 1e-6
    assert not any(level["searches"] for level in report["levels"])
    seen = solve(tmp_path, "ssr_allen_cahn", "-dim 2 -n 96 -epsilon 0.06 -bc dirichlet -inspect -initial",
                 tmp_path / "u.npy")
    assert (seen["index"], seen["index_source"]) == (2, "multigrid")


def test_a_stationary_start_of_another_index_is_left(tmp_path):
    np.save(tmp_path / "zero.npy", np.zeros((80, 80)))
    report = allen_cahn(tmp_path, 2, 80, 0.1, "dirichlet", 0, f"-initial {tmp_path}/zero.npy")
    assert report["levels"][0]["searches"] == 0


def test_a_named_method_works_on_the_finest_mesh(tmp_path):
    options = "-dim 2 -n 72 -epsilon 0.12 -bc dirichlet -amplitude 0.5 -ssr_reflector_type krylov"
    assert solve(tmp_path, "ssr_allen_cahn", options)["levels"] is None
    assert len(solve(tmp_path, "ssr_allen_cahn", options, "-ssr_levels 3")["levels"]) == 3


def test_the_cycle_takes_the_options_of_pcmg(tmp_path):
    more = "-ssr_levels_mg_levels_ksp_max_it 2 -ssr_levels_pc_mg_cycle_type w -malloc_dump"
    done = run("ssr_allen_cahn", "-dim 2 -n 100 -epsilon 0.1 -bc dirichlet -ssr_levels_ksp_view", more, ranks=2)
    assert "cycles=w" in done.stdout and "not used" not in done.stderr
    assert not re.search(r"^\[ *\d+\] ?\d+ bytes", done.stdout + done.stderr, re.M)


@pytest.mark.parametrize("n, k, ranks", [(63, 0, 1), (70, 1, 2)])
def test_two_fields_between_walls(n, k, ranks, tmp_path):
    report = solve(tmp_path, "ssr_landau_de_gennes", f"-n {n} -ssr_k {k} -o", tmp_path / "q.npy", ranks=ranks)
    q, bulk = np.load(tmp_path / "q.npy").reshape(-1, 2), 30 * (2 / (n + 1)) ** 2
    blocks = bulk * (((q * q).sum(1) - 1)[:, None, None] * np.eye(2) + 2 * q[:, :, None] * q[:, None])
    H = sp.kron(laplacian(n, 2), np.eye(2)) + sp.bsr_matrix((blocks, np.arange(n * n), np.arange(n * n + 1)))
    assert (lowest(H, k + 2, -bulk) < 0).sum() == k and report["index_source"] == "multigrid"


def test_a_sphere_is_searched_on_each_level(tmp_path):
    options = "-dim 2 -n 72 -half_width 5 -beta 20 -ssr_k 1 -ssr_levels"
    reports = [solve(tmp_path, "ssr_gross_pitaevskii", options, most) for most in ("auto", 1)]
    assert reports[0]["levels"] and reports[0]["energy"] == approx(reports[1]["energy"], rel=1e-9)
    assert reports[0]["hessian_evaluations"] < reports[1]["hessian_evaluations"]


def nested(force, slope, n=63, count=3, scales=(1, 1, 1), ring=False):
    """-Laplace(u) = force(u, x, y) on the unit square. With `ring`, the boundary's nodes are fixed unknowns."""
    import ssr
    meshes = []
    for scale in scales[:count]:
        side, spacing = n + 2 * ring, 1 / (n + 1)
        x, y = (c.ravel() for c in np.meshgrid(*[(np.arange(side) + 1 - ring) * spacing] * 2))
        A = laplacian(side, 2) / spacing**2
        line = sp.diags([0.5, 1, 0.5], [-1, 0, 1], (side, side)).tocsc()[:, 1 - ring::2]
        meshes.append((lambda u, A=A, x=x, y=y, s=scale: s * (A @ u - force(u, x, y)),
                       lambda u, A=A, x=x, y=y, s=scale: s * (A - sp.diags(slope(u, x, y))),
                       np.isclose(x * (1 - x) * y * (1 - y), 0) if ring else None, x, y, sp.kron(line, line)))
        n //= 2
    levels = [ssr.Level(g, finer[-1], h, fixed=fixed) for finer, (g, h, fixed, *_) in zip(meshes, meshes[1:])]
    return ssr, *meshes[0][:5], levels


@in_python
@pytest.mark.parametrize("k, scales", [(1, (1, 1, 1)), (3, (1e-3, 50, 1e6))])
def test_given_levels_in_any_scale(k, scales):
    ssr, g, h, _, x, y, levels = nested(lambda u, x, y: u**3, lambda u, x, y: 3 * u * u, scales=scales)
    result = ssr.solve(g, x * (1 - x) * y * (1 - y) * (1 + 3 * x - y), k, hessian=h, levels=levels)
    assert result.converged and abs(result.x).max() > 1 and result.hessian_evaluations <= 6
    values = lowest(h(result.x), k + 1, -2000 * scales[0])
    assert (values < 0).sum() == k and result.modes(k + 1)[0] == approx(values, rel=1e-5)


@in_python
def test_fixed_unknowns_keep_their_values(tmp_path):
    ssr, g, h, fixed, x, y, levels = nested(lambda u, x, y: u**3, lambda u, x, y: 3 * u * u, ring=True)
    start = 0.5 * x * y + 80 * x * (1 - x) * y * (1 - y)
    result = ssr.solve(g, start, 1, hessian=h, fixed=fixed, levels=levels, report=tmp_path / "r.json")
    assert json.loads((tmp_path / "r.json").read_text())["index_source"] == "multigrid"
    assert result.converged and (result.x == start)[fixed].all() and result.hessian_evaluations <= 6
    assert abs(g(result.x)[~fixed]).max() < 1e-6
    assert (lowest(h(result.x)[~fixed][:, ~fixed], 2, -2000) < 0).sum() == 1


@in_python
@pytest.mark.parametrize("seed", range(6))
def test_a_mode_that_only_the_finest_mesh_has(seed):
    """A well at a node that the coarser meshes lack, a little or much deeper or shallower than binds a mode."""
    rng = np.random.default_rng(seed)
    node = 2 * rng.integers(4, 28, 2) + 1
    row = 63 * (node[1] - 1) + node[0] - 1
    binding = 1 / sp.linalg.spsolve(laplacian(63, 2).tocsc() * 64**2, np.eye(1, 63 * 63, row)[0])[row]
    depth = binding * [0.5, 0.98, 1.002, 1.02, 1.3, 4][seed]

    def well(x, y):
        return depth * (np.hypot(64 * x - node[0], 64 * y - node[1]) < 0.1)

    ssr, g, h, _, x, y, levels = nested(lambda u, x, y: well(x, y) * u - u**3, lambda u, x, y: well(x, y) - 3 * u * u)
    assert ssr.inspect(g, 0 * x, hessian=h, levels=levels).index == (depth > binding)
    result = ssr.solve(g, 0 * x, 0, hessian=h, levels=levels)
    assert result.converged and lowest(h(result.x), 1, -depth)[0] > 0


@in_python
def test_a_hessian_without_entries_still_gets_its_start():
    ssr, g, h, _, x, y, levels = nested(lambda u, x, y: u**3, lambda u, x, y: 3 * u * u, n=31, count=2)
    A = h(0 * x)
    start = 60 * x * (1 - x) * y * (1 - y)
    result = ssr.solve(g, start, 1, hessp=lambda u, v: A @ v - 3 * u * u * v, preconditioner=A,
                       levels=levels)
    assert result.converged and result.iterations <= 5 and (lowest(h(result.x), 2, -2000) < 0).sum() == 1


@in_python
def test_levels_of_another_problem_only_cost_time():
    ssr, g, h, _, x, y, _ = nested(lambda u, x, y: 60 * (u - u**3), lambda u, x, y: 60 * (1 - 3 * u * u))
    levels = nested(lambda u, x, y: 30 * (u - u**3), lambda u, x, y: 30 * (1 - 3 * u * u))[-1]
    result = ssr.solve(g, 0.1 * x * y, 1, hessian=h, levels=levels)
    assert result.converged and (lowest(h(result.x), 3, -61) < 0).sum() == 1


@in_python
def test_bad_levels_are_named():
    ssr, g, h, _, x, y, levels = nested(lambda u, x, y: u**3, lambda u, x, y: 3 * u * u, n=15)
    for given, kind, words in [(levels[0], TypeError, "list of ssr.Level"), (levels[::-1], ValueError, "225 rows"),
                               ([ssr.Level(levels[0].gradient, levels[0].interpolation.T)], ValueError, "225 rows"),
                               ([ssr.Level(None, levels[0].interpolation)], TypeError, r"levels\[0\]")]:
        with pytest.raises(kind, match=words):
            ssr.solve(g, x, 1, hessian=h, levels=given)


@pytest.mark.parametrize("k, ranks", [(1, 1), (2, 2)])
def test_the_tutorial_on_unstructured_meshes(k, ranks, tmp_path):
    program, options = "build/examples/tutorials/unstructured", f"-dm_refine_hierarchy 4 -ssr_k {k} -ssr_levels 2"
    report = solve(tmp_path, program, options, "-solution binary:u.bin", ranks=ranks, cwd=tmp_path)
    assert (report["index"], report["index_source"]) == (k, "multigrid")
    u = np.frombuffer((tmp_path / "u.bin").read_bytes()[-8 * report["size"]:], ">f8")
    # Of the solutions of this equation, those of index 1 have one sign, and all others change it.
    assert (u.min() * u.max() > 0) == (k == 1) and abs(u).max() > 3
