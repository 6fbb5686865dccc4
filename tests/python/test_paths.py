"""ssr.connect and ssr.rate against closed forms, SciPy's integrator and the whole landscape."""
import copy
import json
import pickle
import shutil

import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx
from scipy.integrate import solve_ivp

from harness import ROOT
from package import load, script, started  # noqa: F401

ssr = load()


def wells(sizes, unit=1.0):
    """Each unknown has minima at plus and minus its size s, with the barrier s^4 / 4."""
    sizes = np.array(sizes, float)
    return dict(gradient=lambda x: unit * (x**3 - sizes**2 * x), hessian=lambda x: unit * np.diag(3 * x * x - sizes**2),
                energy=lambda x: unit * ((x * x - sizes**2)**2).sum() / 4)


def expect_chain(path, barrier, indices=None, rel=1e-7):
    assert path.connected and path.barrier == approx(barrier, rel=rel)
    assert [node.index for node in path.nodes] == (indices or [0, 1] * (len(path.nodes) // 2) + [0])
    assert len(path.s) == len(path.images) == len(path.energies) >= 10 and (np.diff(path.s) > 0).all()
    assert max(path.energies) == path.saddle.energy == approx(path.energies[0] + barrier, rel=rel)
    for node, first, last in zip(path.nodes, path.places, path.places[1:]):
        assert node.x is path.images[first]
        assert (np.diff(path.energies[first:last + 1]) * (-1)**path.nodes.index(node) >= 0).all()


@pytest.mark.parametrize("without", [(), ("energy",), ("hessian", "energy")])
@pytest.mark.parametrize("length, unit", [(1, 1), (1e-5, 1e30), (1e4, 1e-25)])
def test_two_steps_in_any_units(without, length, unit):
    sizes, calls = length * np.array([1, 1.3, 2]), []
    problem = {**wells(sizes, unit), **dict.fromkeys(without)}
    gradient = problem.pop("gradient")
    path = ssr.connect(lambda x: calls.append(1) or gradient(x), sizes * [-1.2, -0.9, 1], sizes * [0.85, 1, 1.1],
                       **problem)
    expect_chain(path, unit * sizes[1]**4 / 4, [0, 1, 0, 1, 0])
    assert path.gradient_evaluations == len(calls)
    assert path.energies == approx([wells(sizes, unit)["energy"](x) for x in path.images], abs=1e-7 * path.barrier)


def rough(seed, size):
    rng = np.random.default_rng(seed)
    waves, phases = 3 * rng.normal(size=(3 * size, size)) / size**0.5, rng.uniform(0, 7, 3 * size)
    return dict(gradient=lambda x: 0.3 * x - 0.4 * waves.T @ np.sin(waves @ x + phases),
                hessian=lambda x: 0.3 * np.eye(size) - 0.4 * waves.T @ (np.cos(waves @ x + phases)[:, None] * waves),
                energy=lambda x: 0.15 * x @ x + 0.4 * np.cos(waves @ x + phases).sum(),
                a=-np.ones(size), b=np.ones(size))


def test_saddles_lead_to_their_neighbours():
    """The implicit steps may take another turn where steepest descent all but touches a saddle."""
    agree = []
    for seed in range(8):
        problem = rough(seed, 2 + seed % 3)
        path = ssr.connect(**problem)
        expect_chain(path, path.barrier)
        for before, saddle, after in zip(path.nodes[::2], path.nodes[1::2], path.nodes[2::2]):
            values, vectors = np.linalg.eigh(problem["hessian"](saddle.x))
            assert (values < 0).sum() == 1 and abs(problem["gradient"](saddle.x)).max() < 1e-7
            ends = [solve_ivp(lambda _, x: -problem["gradient"](x), (0, 300), saddle.x + side * vectors[:, 0], "LSODA",
                              rtol=1e-6, atol=1e-9).y[:, -1] for side in (1e-3, -1e-3)]
            agree += [any(abs(end - node.x).max() < 1e-3 for end in ends) for node in (before, after)]
    assert len(agree) > 30 and np.mean(agree) > 0.9


def ring(x):
    """A circular valley, with the passes 1.3 at (0, 1) and 0.7 at (0, -1)."""
    r = np.hypot(*x)
    return 5 * (r - 1)**2 + (x[1] / r)**2 * (1 + 0.3 * x[1] / r)


def ring_gradient(x):
    r, s = np.hypot(*x), x[1] / np.hypot(*x)
    return 10 * (r - 1) * x / r + (2 * s + 0.9 * s * s) * ([0, 1] - s * x / r) / r


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("energy", [ring, None])
def test_a_guess_chooses_the_pass_and_tries_find_the_lower(energy, tmp_path):
    given = dict(gradient=ring_gradient, a=[-1, 0], b=[1, 0], energy=energy)
    arc = [[-np.cos(t), np.sin(t)] for t in np.linspace(0, np.pi, 7)]
    for guess, barrier in ([0.2, 1.1], 1.3), (arc, 1.3), ([[0, -1]], 0.7):
        expect_chain(ssr.connect(**given, guess=guess), barrier)
    ssr.connect(**given, guess=arc, directory=tmp_path)
    assert ssr.connect(**given, guess=arc, directory=tmp_path).searches == 1
    expect_chain(ssr.connect(**given, guess=arc, directory=tmp_path, path_tries=5), 0.7)


def test_the_hooks():
    def arc(a, b, count):
        return [[-np.cos(t), np.sin(t)] for t in np.linspace(0, np.pi, count + 2)[1:-1]]

    expect_chain(ssr.connect(ring_gradient, [-1, 0], [1, 0], interpolate=arc), 1.3)
    hills = dict(gradient=np.sin, a=[0.2], b=[4 * np.pi])
    assert len(ssr.connect(**hills).nodes) == 5
    assert len(ssr.connect(**hills, align=lambda near, x: x - 2 * np.pi * np.round((x - near) / 2 / np.pi)).nodes) == 1


@pytest.mark.parametrize("energy", [True, False])
def test_a_spin_between_opposite_poles(energy):
    d = np.array([1, 3, 0.0])
    path = ssr.connect(lambda m: d * m, [0, 0, 2], [0, 0, -2], sphere=True,
                       energy=(lambda m: m @ (d * m) / 2) if energy else None)
    expect_chain(path, 2)
    assert np.linalg.norm(path.images, axis=1) == approx(2) and path.s[-1] == approx(2 * np.pi, rel=0.02)
    assert ssr.rate(path.nodes[0], path.saddle, 1).prefactor == approx((3 / 2)**0.5 / (2 * np.pi), rel=1e-4)


def circles(x):
    """Minima on the circles of radius 1 and 3, and between them the barrier 1."""
    r = np.hypot(*x)
    return 4 * (r - 1) * (r - 2) * (r - 3) * x / r


@pytest.mark.parametrize("angle", [0.3, 2, np.pi])
def test_ends_that_are_turned(angle):
    given = dict(null_space=lambda x: [[-x[1], x[0]]], gradient=circles, a=[1, 0])
    turned = np.array([np.cos(angle), np.sin(angle)])
    path = ssr.connect(**given, b=1.1 * turned)
    assert path.connected and path.barrier == 0 and len(path.nodes) == 1 and path.saddle is None
    path = ssr.connect(**given, b=3 * turned)
    expect_chain(path, 1)
    assert path.s[-1] == approx(2, rel=1e-3)


def test_fixed_and_conserved_quantities():
    problem = wells([1, 1, 1])
    expect_chain(ssr.connect(**problem, a=[-1, 0.3, 1], b=[1, 0.3, 1], fixed=[1]), 0.25)
    with pytest.raises(ValueError, match="fixed unknown"):
        ssr.connect(**problem, a=[-1, 0.3, 1], b=[1, 0.4, 1], fixed=[1])
    expect_chain(ssr.connect(**wells([1, 1]), a=[-1, 1], b=[1, -1], null_space=[[1, 1]]), 0.5)
    with pytest.raises(ValueError, match="conserved"):
        ssr.connect(**wells([1, 1]), a=[-1, 1], b=[1, -0.8], null_space=[[1, 1]])


def test_bounds_without_energies():
    path = ssr.connect(lambda x: 0.1 - x, [-1, -1], [1, -1], lambda x: -np.eye(2), bounds=(-1, 1))
    expect_chain(path, 1.1**2 / 2)


def test_ends_that_are_shifted():
    given = dict(gradient=lambda x: ((x[0] - x[1])**3 - x[0] + x[1]) * np.array([1, -1]), a=[0, 1], null_space=[[1, 1]])
    assert [ssr.connect(**given, b=b).barrier for b in ([7, 8], [7, 6])] == approx([0, 0.25])


def test_an_end_on_a_saddle_and_one_without_a_bottom():
    assert ssr.connect(**wells([1, 2]), a=[0, 2], b=[1, -2]).barrier == approx(4)
    path = ssr.connect(lambda x: x - x**3, [0.1], [1.5])
    assert not path.connected and np.isnan(path.barrier) and "second end" in path.message


def line(cells, width, tilt=0.0):
    """Allen-Cahn on the unit interval, with Neumann conditions."""
    d = sp.diags([-1.0, 1], [0, 1], (cells - 1, cells)) * cells * width
    return dict(gradient=lambda u: d.T @ (d @ u) + u**3 - u - tilt, hessian=lambda u: d.T @ d + sp.diags(3 * u * u - 1),
                energy=lambda u: (((d @ u)**2).sum() / 2 + ((u * u - 1)**2 / 4 - tilt * u).sum()) / cells,
                a=-np.ones(cells), b=np.ones(cells))


@pytest.mark.parametrize("width", [0.1, 0.05, 0.02])
def test_an_interface_however_weakly_pinned(width):
    """The narrowest one's negative eigenvalue is far below rounding."""
    path = ssr.connect(**line(round(10 / width), width), path_max_searches=3)
    flat = path.saddle.zero_modes
    expect_chain(path, 8**0.5 / 3 * width, [0, 1 - flat, 0], rel=1e-3)
    assert path.hessian_evaluations < 250


def square(cells, width, tilt):
    """The same on the unit square."""
    d = sp.diags([-1.0, 1], [0, 1], (cells - 1, cells)) * cells * width
    stiff = sp.kronsum(d.T @ d, d.T @ d).tocsr()
    return dict(gradient=lambda u: stiff @ u + u**3 - u - tilt, hessian=lambda u: stiff + sp.diags(3 * u * u - 1),
                energy=lambda u: (u @ (stiff @ u) / 2 + ((u * u - 1)**2 / 4 - tilt * u).sum()) / cells**2)


def test_nucleation_in_a_corner_with_and_without_levels():
    """The nucleus lies close to the first end, and has none of the straight line's symmetry."""
    def refinement(cells):
        rows = np.array([np.interp(np.arange(cells) / 2 - 0.25, np.arange(cells // 2), e) for e in np.eye(cells // 2)])
        return sp.kron(*[sp.csr_matrix(rows.T)] * 2)

    fine, coarse = square(48, 0.06, 0.2), square(24, 0.06, 0.2)
    x, y = (c.ravel() for c in np.meshgrid(*[(np.arange(48) + 0.5) / 48] * 2))
    low = ssr.solve(**fine, x0=-np.ones(48**2), k=0)
    top = ssr.solve(**fine, x0=low.x + 1.5 * np.exp(-(x * x + y * y) / 0.04), k=1)
    ends = dict(a=low.x, b=np.ones(48**2))
    expect_chain(ssr.connect(**fine, **ends), top.energy - low.energy, [0, 1, 0])
    path = ssr.connect(**fine, **ends, levels=[ssr.Level(coarse["gradient"], refinement(48), coarse["hessian"])])
    expect_chain(path, top.energy - low.energy, [0, 1, 0])
    assert path.hessian_evaluations < 20 and path.energies == approx([fine["energy"](u) for u in path.images])


def test_what_a_spent_budget_leaves(tmp_path):
    given = dict(wells([1, 1.1, 1.2]), a=[-1, -1, -1], b=[1, 1, 1], directory=tmp_path)
    path = ssr.connect(**given, path_max_searches=1)
    indices = "".join(str(node.index) for node in path.nodes)
    assert not path.connected and np.isnan(path.barrier) and "010" in indices and "00" in indices
    assert "max_searches" in path.message and not json.loads((tmp_path / "path.json").read_text())["connected"]
    path = ssr.connect(**given)
    expect_chain(path, 1.2**4 / 4)
    stored = json.loads((tmp_path / "path.json").read_text())
    assert stored["connected"] and stored["barrier"] == path.barrier and path.searches == stored["searches"] <= 4
    assert np.array_equal([np.loadtxt(tmp_path / image["file"]) for image in stored["images"]], path.images)


def test_a_run_that_is_stopped_anywhere_resumes(tmp_path):
    problem = rough(3, 3)
    gradient, whole, left = problem["gradient"], ssr.connect(**problem), iter(())

    def mortal(x):
        if next(left, None) is None:
            raise KeyboardInterrupt
        return gradient(x)

    for calls in np.sort(np.random.default_rng(0).integers(1, whole.gradient_evaluations // 2, 6)):
        left = iter(range(calls))
        with pytest.raises(KeyboardInterrupt):
            ssr.connect(**{**problem, "gradient": mortal}, directory=tmp_path)
    resumed = ssr.connect(**problem, directory=tmp_path)
    assert resumed.searches == whole.searches and resumed.energies == approx(whole.energies)


def test_a_stored_path_resumes(tmp_path):
    folder = shutil.copytree(ROOT / "tests/data/path-1", tmp_path / "stored")
    path = ssr.connect(**wells([1, 2]), a=[-1, -2], b=[1, 2], directory=folder)
    expect_chain(path, 4, [0, 1, 0, 1, 0])
    assert path.searches == 2


@pytest.mark.parametrize("change", [lambda text: text[:-9], lambda text: text.replace("\n2 2 ", "\n2 7 "),
                                    lambda text: text.replace("\n3 0 1", "\n3 0 -1")])
def test_a_damaged_ledger_is_refused(change, tmp_path):
    folder = shutil.copytree(ROOT / "tests/data/path-1", tmp_path / "stored")
    (folder / "searches.txt").write_text(change((folder / "searches.txt").read_text()))
    with pytest.raises(OSError, match="searches.txt is damaged"):
        ssr.connect(**wells([1, 2]), a=[-1, -2], b=[1, 2], directory=folder)


@pytest.mark.parametrize("change, error, word", [
    (dict(b=[1, 2, 3]), ValueError, "b"), (dict(b=[np.nan, 1]), ValueError, "finite"),
    (dict(k=2), TypeError, "index 1"),
    (dict(guess=[[1, 2, 3]]), ValueError, "guess"), (dict(path_tries=-1), ValueError, "path_tries"),
    (dict(interpolate=lambda a, b, count: [a]), ValueError, "7 images"), (dict(align=3), TypeError, "align")])
def test_bad_input(change, error, word):
    with pytest.raises(error, match=word):
        ssr.connect(**{**wells([1, 2]), "a": [-1, 2], "b": [1, 2], **change})


def test_rates_of_results_nodes_and_edges():
    """The modes across the pass are alike at both points, and the unstable one has the eigenvalue -1 / mass."""
    problem, prefactor = dict(wells([1, 2]), mass=[4, 1]), 2**0.5 / (8 * np.pi)
    path, graph = ssr.connect(**problem, a=[-1, 2], b=[1, 2]), ssr.landscape(**problem, x0=[0.1, 2], k=1)
    results = [ssr.solve(**{**problem, "energy": None}, x0=[x, 2], k=k) for x, k in ((0.9, 0), (0.1, 1))]
    edge = next(edge for edge in graph.edges if edge[0] == 0 and edge.kind == "descent")
    assert (edge.prefactor, edge.barrier) == approx((prefactor, 0.25))
    for pair in results, path.nodes[:2], (graph.nodes[edge[1]], graph.nodes[0]):
        rate = ssr.rate(*pair, kT=0.05)
        assert (rate.prefactor, rate.rate) == approx((prefactor, prefactor * np.exp(-5)), rel=1e-6)
    for pair, kT, word in (results[::-1], 1, "minimum of index 0"), (results, 0, "kT"):
        with pytest.raises(ValueError, match=word):
            ssr.rate(*pair, kT)


def test_a_prefactor_beyond_any_float():
    """Across the pass, 2000 modes are nine times as stiff at the minimum."""
    def hessian(x):
        side = sp.coo_matrix(16 * x[0] * x[None, 1:])
        return sp.bmat([[[[3 * x[0]**2 - 1 + 8 * x[1:] @ x[1:]]], side], [side.T, (1 + 8 * x[0]**2) * sp.eye(2000)]])

    def gradient(x):
        return np.r_[x[0]**3 - x[0] + 8 * x[0] * x[1:] @ x[1:], (1 + 8 * x[0]**2) * x[1:]]

    rate = ssr.rate(*(ssr.inspect(gradient, np.r_[x, np.zeros(2000)], hessian) for x in (1, 0)), kT=1e-4)
    assert rate.log_prefactor == approx(2000 * np.log(3) + np.log(2**0.5 / 2 / np.pi)) and rate.prefactor == np.inf
    assert rate.rate == approx(np.exp(rate.log_prefactor - 2500), rel=1e-3, abs=0)


def test_zero_modes_must_match():
    def gradient(x):
        return x * (x @ x - 1) * (x @ x - 4)

    for null_space in None, lambda x: [[-x[1], x[0]]]:
        points = [ssr.inspect(gradient, [x, 0], null_space=null_space) for x in (0, 1)]
        with pytest.raises(ValueError, match="zero modes do not match"):
            ssr.rate(*points, kT=1)


def test_a_path_is_a_value_with_a_picture(tmp_path):
    pytest.importorskip("matplotlib")
    from ssr import draw
    problem = line(40, 0.15)
    path = ssr.connect(**problem, directory=tmp_path / "kept")
    for other in copy.deepcopy(path), pickle.loads(pickle.dumps(path)):
        assert other.saddle is other.nodes[1] and other.barrier == path.barrier
    other.draw(tmp_path / "path.svg")
    assert f"barrier {path.barrier:.6g}" in (tmp_path / "path.svg").read_text()
    profile, *states = draw.figure(tmp_path / "kept").axes
    assert len(states) == 7 and np.array_equal(states[-1].lines[-1].get_ydata(), path.images[-1])
    assert max(line.get_ydata().max() for line in profile.lines[:2]) == approx(path.barrier)


def test_petsc4py_on_three_ranks(tmp_path):
    pytest.importorskip("petsc4py")
    printed = script(tmp_path, """
        import petsc4py
        petsc4py.init([])
        from petsc4py import PETSc
        import ssr

        def made():
            solver = ssr.SSR().create()
            solver.setGradient(lambda _, x, g: g.setArray(x.array_r**3 - x.array_r))
            solver.setEnergy(lambda _, x: (x * x - 1).norm()**2 / 4)
            return solver

        solver, top, a = made(), made(), PETSc.Vec().createMPI(2)
        a.set(-0.9)
        path = solver.connect(a, -a, guess=[0.1 * a], directory="path")
        solver.inspect(path.nodes[0].x)
        top.inspect(path.nodes[1].x)
        rate = solver.rate(top, 0.1)
        solver.setIndex(2)
        graph = solver.landscape(0.1 * a, "landscape", [lambda x, image: image.axpby(-1, 0, x)])
        PETSc.Sys.Print(path.barrier, len(path.nodes), path.images[-1].sum(), rate.prefactor, len(graph.nodes))
        """, ranks=3)
    assert [float(word) for word in printed.split()] == approx([0.25, 5, 2, 2**0.5 / 2 / np.pi, 5], rel=1e-5)
