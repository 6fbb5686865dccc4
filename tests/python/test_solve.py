"""ssr.solve and ssr.landscape against closed forms and LAPACK."""
import json
import pickle
import re

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

from harness import ROOT
from package import load, started  # noqa: F401

ssr = load()

N = 40
LAPLACIAN = 0.01 * (N + 1)**2 * sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (N, N), format="csr")
START = 0.8 * np.sin(2 * np.pi * np.arange(1, N + 1) / (N + 1))


def gradient(u):
    return LAPLACIAN @ u + u**3 - u


def hessian(u):
    return LAPLACIAN + sp.diags(3 * u**2 - 1)


def wells(x):
    return x**3 - x


def symmetric(n, seed):
    a = np.random.default_rng(seed).standard_normal((n, n))
    return a + a.T


@pytest.mark.parametrize("keywords", [
    {}, {"hessian": hessian}, {"hessian": lambda u: hessian(u).toarray()}, {"hessian": lambda u: hessian(u).tocoo()},
    {"hessian": LAPLACIAN}, {"hessian": lambda u: aslinearoperator(hessian(u))},
    {"hessp": lambda u, v: hessian(u) @ v, "preconditioner": LAPLACIAN + sp.identity(N)},
    {"hessian_model": "differences"}, {"hessian_model": "secant"}, {"hessian_model": "products"}])
def test_every_form_of_the_hessian(keywords):
    calls, start = [], START.copy()
    found = ssr.solve(lambda u: calls.append(u) or gradient(u), start, 1, **keywords)
    assert found.converged and (found.index, found.zero_modes) == (1, 0) and np.isnan(found.energy)
    assert found.gradient_evaluations == len(calls) and (start == START).all()
    assert np.linalg.norm(gradient(found.x)) < 1e-8 and abs(found.x).max() > 0.5
    values, vectors = found.modes(3)
    exact, basis = np.linalg.eigh(hessian(found.x).toarray())
    assert values == pytest.approx(exact[:3], abs=1e-4)
    assert abs(vectors @ basis[:, :3]) == pytest.approx(np.eye(3), abs=1e-2)


def test_a_pattern_that_grows():
    """At the start all couplings are zero, and SciPy drops them."""
    def full(x):
        return np.diag(3 * x**2 - 1 + 0.1 * (np.roll(x, 1)**2 + np.roll(x, -1)**2)) + sum(
            np.roll(np.diag(0.2 * x * np.roll(x, -side)), side, axis=1) for side in (1, -1))

    def pulled(x):
        return wells(x) + 0.1 * x * (np.roll(x, 1)**2 + np.roll(x, -1)**2) - 0.05

    start = np.resize([1.0, 0], 300)
    found = ssr.solve(pulled, start, 150, lambda x: sp.csr_matrix(full(x)))
    assert found.converged and found.iterations < 10
    assert found.modes(2)[0] == pytest.approx(np.linalg.eigvalsh(full(found.x))[:2])


def test_shape_energy_callback_and_pickle():
    iterates = []
    found = ssr.solve(wells, np.array([[0.1, 1], [-1, 2], [0.2, 1]]).T, 2, energy=lambda x: (x**4 / 4 - x**2 / 2).sum(),
                      callback=iterates.append)
    assert found.x == pytest.approx(np.array([[0, -1, 0], [1, 1, 1]]), abs=1e-7) and found.energy == pytest.approx(-1)
    assert len(iterates) == found.iterations + 1 and (iterates[-1] == found.x).all() and iterates[0][1, 1] == 2
    assert found.modes(2)[1].shape == (2, 2, 3) and found.multipliers is None
    assert pickle.loads(pickle.dumps(found)).index == 2


@pytest.mark.parametrize("form", [np.array, np.diag, sp.diags])
def test_mass(form):
    masses = np.linspace(1, 3, N)
    found = ssr.solve(gradient, START, 1, hessian, mass=form(masses))
    assert found.modes(2)[0] == pytest.approx(scipy.linalg.eigvalsh(hessian(found.x).toarray(), np.diag(masses))[:2])


def test_null_space():
    """A tilted ring: the valley r = 1 is flat, and z has a maximum."""
    def ring(x):
        return np.r_[(x[:2] @ x[:2] - 1) * x[:2], -x[2]]

    found = ssr.solve(ring, [0.9, 0.3, 0.2], 1, null_space=lambda x: [[-x[1], x[0], 0]])
    assert found.converged and found.zero_modes == 0 and found.modes(2)[0] == pytest.approx([-1, 2], abs=1e-4)
    found = ssr.solve(lambda x: x * [0, -1, 2], [1, 1, 1], 1, null_space=[[1, 0, 0]])
    assert found.converged and found.x == pytest.approx([1, 0, 0], abs=1e-7)


@pytest.mark.parametrize("fixed", [[0, -1], np.array([True, False, False, True])])
@pytest.mark.parametrize("exact", [None, lambda x: sp.diags(3 * x**2 - 1)])
def test_fixed(fixed, exact):
    found = ssr.solve(wells, [0.3, 0.1, 0.8, -0.2], 1, exact, fixed=fixed)
    assert found.converged and found.index == 1 and found.x == pytest.approx([0.3, 0, 1, -0.2], abs=1e-7)
    assert abs(found.modes(1)[1][0]) == pytest.approx([0, 1, 0, 0], abs=1e-4)


@pytest.mark.parametrize("axis, side", [(0, 1), (0, -1), (1, 1), (1, -1)])
def test_direction(axis, side):
    direction = side * np.eye(2)[axis]
    found = ssr.solve(lambda x: [1, 2] * np.sin(x), [0, 0], 1, direction=direction)
    assert found.converged and found.x == pytest.approx(np.pi * direction, abs=1e-6)


@pytest.mark.parametrize("k", [0, 2, 5])
@pytest.mark.parametrize("way", ["sphere", "constraints", "curved", "no hessian"])
def test_a_quadratic_form_on_the_sphere(way, k):
    a = symmetric(6, 1)
    values, vectors = np.linalg.eigh(a)
    sphere = (lambda x: (x @ x - 1) / 2, lambda x: x, lambda x, multipliers: multipliers[0] * sp.identity(6))
    keywords = {"sphere": {"sphere": 6}, "constraints": {"constraints": sphere[:2]}, "curved": {"constraints": sphere},
                "no hessian": {"constraints": {"fun": sphere[0], "jac": sphere[1]}, "hessian": None}}[way]
    start = np.ones(6) / 6**0.5 * (1 if way == "sphere" else 1.2)
    found = ssr.solve(lambda x: a @ x, start, k, **{"hessian": lambda x: a, **keywords})
    assert found.converged and found.index == k and abs(found.x @ vectors[:, k]) == pytest.approx(1)
    assert found.multipliers == pytest.approx([values[k]])
    assert found.modes(5)[0] == pytest.approx(np.delete(values, k) - values[k], abs=1e-3)


def test_blocks_of_three_with_a_null_space():
    """Four charges on a sphere: the square is the saddle between two tetrahedra."""
    def coulomb(x):
        d = x[:, None] - x
        return -(d / (np.linalg.norm(d, axis=2) + np.eye(4))[..., None]**3).sum(1)

    start = np.array([[1, 0.1, 0.1], [0, 1, -0.1], [-1, 0, 0.1], [0.1, -1, 0]])
    start /= np.linalg.norm(start, axis=1, keepdims=True)
    found = ssr.solve(coulomb, start, 1, sphere=3, null_space=lambda x: [np.cross(e, x) for e in np.eye(3)])
    assert found.converged and (found.index, found.zero_modes) == (1, 0)
    assert np.sort(found.x @ found.x[0]) == pytest.approx([-1, 0, 0, 1], abs=1e-6)


def test_nan_shortens_the_step():
    found = ssr.solve(lambda x: np.nan if x[0] <= 0 else np.log(x), [10.0], 0)
    assert found.converged and found.x == pytest.approx([1])


def test_options_hold_for_one_call(tmp_path, capfd):
    path = tmp_path / "a report.json"
    short = ssr.solve(gradient, START, 1, hessian, max_it=1, report=path, monitor=True, converged_reason=False)
    assert not short.converged and short.reason == "DIVERGED_MAX_IT" == json.loads(path.read_text())["reason"]
    assert capfd.readouterr().out.count("SSR gradient norm") == 2
    inner = []
    outer = ssr.solve(gradient, START, 1, hessian, max_it=1,
                      callback=lambda _: inner.append(ssr.solve(gradient, START)))
    assert not outer.converged and all(found.converged for found in inner) and capfd.readouterr() == ("", "")
    with pytest.warns(UserWarning, match="ksp_tpye"):
        ssr.solve(gradient, START, 1, hessian, ksp_tpye="cg")


class Mine(Exception):
    pass


@pytest.mark.parametrize("name", ["gradient", "hessian", "hessp", "energy", "null_space", "callback"])
@pytest.mark.parametrize("kind", [Mine, StopIteration, KeyboardInterrupt])
def test_an_exception_comes_back_as_itself(name, kind, capfd):
    sound = {"gradient": gradient, "hessian": hessian, "hessp": lambda u, v: hessian(u) @ v, "energy": np.sum,
             "null_space": lambda u: [0 * u], "callback": np.sum}[name]
    error, calls = kind(), []

    def failing(*arguments):
        calls.append(None)
        if len(calls) == (1 if name == "energy" else 3):
            raise error
        return sound(*arguments)

    with pytest.raises(kind) as caught:
        ssr.solve(**{"gradient": gradient, "x0": START, name: failing})
    assert caught.value is error and caught.traceback[-1].name == "failing" and len(calls) <= 3
    assert capfd.readouterr() == ("", "") and ssr.solve(gradient, START, 1, hessian).converged


@pytest.mark.parametrize("which", range(3))
def test_an_exception_in_a_constraint(which):
    sound, calls = [lambda x: x @ x - 1, lambda x: 2 * x, lambda x, multipliers: 2 * multipliers * np.eye(3)], []

    def failing(*arguments):
        calls.append(None)
        if len(calls) == 3:
            raise Mine
        return sound[which](*arguments)

    with pytest.raises(Mine):
        ssr.solve(lambda x: x * [1, 2, 3], [1, 1, 2], 1, lambda x: np.diag([1, 2, 3]),
                  constraints=[failing if f is sound[which] else f for f in sound])


@pytest.mark.parametrize("keywords, kind, words", [
    ({"atoll": 1}, TypeError, "atoll"), ({"atol": -1}, ValueError, "atol"), ({"atol": [1]}, TypeError, "atol"),
    ({"step_type": "leap"}, ValueError, "leap"), ({"max_it": 1.5}, ValueError, "^max_it"),
    ({"landscape_max_nodes": 3}, TypeError, "landscape_max_nodes"),
    ({"report": "/no/such/r.json"}, OSError, "/no/such"),
    ({"k": 1.0}, TypeError, "k must"), ({"k": 4}, ValueError, "index"), ({"k": -1}, ValueError, "index"),
    ({"x0": []}, ValueError, "x0"), ({"x0": [np.nan]}, ValueError, "x0"), ({"x0": [1j]}, TypeError, "x0"),
    ({"gradient": 1}, TypeError, "gradient"), ({"gradient": lambda x: None}, TypeError, "gradient"),
    ({"gradient": lambda x: x[:2]}, ValueError, r"gradient.*\(2,\).*\(3,\)"),
    ({"gradient": np.sum}, ValueError, "gradient"),
    ({"hessian": lambda x: np.eye(2)}, ValueError, "hessian"),
    ({"hessian": lambda x: sp.eye(4)}, ValueError, "hessian"),
    ({"hessian": np.eye(3)}, TypeError, "hessian"), ({"hessp": lambda x, v: v[1:]}, ValueError, "hessp"),
    ({"hessian": np.diag, "hessp": np.multiply}, TypeError, "hessp"), ({"energy": wells}, ValueError, "energy"),
    ({"mass": np.eye(2)}, ValueError, "mass"), ({"preconditioner": [1, 2]}, ValueError, "preconditioner"),
    ({"null_space": lambda x: [x[1:]]}, ValueError, "null_space"), ({"null_space": np.sum}, TypeError, "null_space"),
    ({"fixed": [3]}, ValueError, "fixed"), ({"fixed": [True]}, ValueError, "fixed"),
    ({"fixed": [0.5]}, TypeError, "fixed"),
    ({"sphere": 2}, ValueError, "sphere"), ({"constraints": np.sum}, TypeError, "constraints"),
    ({"constraints": (np.sum, np.diag)}, ValueError, "Jacobian of constraints"),
    ({"direction": [1, 0]}, ValueError, "direction"), ({"direction": [0, 0, 0]}, ValueError, "direction"),
    ({"callback": 1}, TypeError, "callback")])
def test_bad_input_is_named(keywords, kind, words, capfd):
    with pytest.raises(kind, match=words):
        ssr.solve(**{"gradient": wells, "x0": [0.1, 0.9, 1.1], **keywords})
    assert capfd.readouterr() == ("", "")


def census(graph):
    return sorted((node.index, node.copies, round(node.energy, 6)) for node in graph.nodes)


def well_landscape(**keywords):
    return ssr.landscape(wells, [0.1, 0.2], 2, energy=lambda x: (x**4 / 4 - x**2 / 2).sum(), **keywords)


def test_a_landscape_and_its_picture(tmp_path):
    graph = well_landscape()
    assert census(graph) == [(0, 1, -0.5)] * 4 + [(1, 1, -0.25)] * 4 + [(2, 1, 0)] and graph.complete
    assert all(node.index == (abs(node.x) < 0.5).sum() for node in graph.nodes)
    assert {end for edge in graph.edges for end in edge} == set(range(9))
    graph.draw(tmp_path / "out.png")
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    directory = graph.directory
    del graph
    assert not directory.exists()


def test_classes_of_a_landscape():
    graph = well_landscape(symmetries=[np.flip, lambda x: x * [1, -1]])
    assert census(graph) == [(0, 4, -0.5), (1, 4, -0.25), (2, 1, 0)] and graph.euler_sum == 1
    for same in (lambda x, y: np.allclose(abs(x), abs(y), atol=1e-4),
                 lambda x, y, tol: max(abs(abs(x) - abs(y))) < tol):
        assert [index for index, *_ in census(well_landscape(same=same))] == [0, 1, 1, 2]
    with pytest.raises(ValueError, match="ymmetr"):
        well_landscape(symmetries=[lambda x: np.array([x[1] * 2, x[0] / 2])])


def test_a_landscape_on_the_sphere():
    a = np.array([1.0, 2, 4])
    graph = ssr.landscape(lambda x: a * x, np.ones(3) / 3**0.5, 2, [np.negative], sphere=True, landscape_max_nodes=9,
                          energy=lambda x: a @ x**2 / 2)
    assert census(graph) == [(0, 2, 0.5), (1, 2, 1), (2, 2, 2)]


def test_a_landscape_goes_on_after_an_exception(tmp_path):
    calls = []

    def tiring(_):
        calls.append(None)
        if len(calls) == 30:
            raise Mine

    with pytest.raises(Mine):
        well_landscape(directory=tmp_path, callback=tiring)
    assert not well_landscape(directory=tmp_path, landscape_max_nodes=7).complete
    assert len(well_landscape(directory=tmp_path).nodes) == 9


def test_the_examples_of_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(ssr, "inspect", ssr.saddle.inspect, raising=False)
    monkeypatch.setattr(ssr, "Reflector", __import__("ssr.reflector").reflector.Reflector, raising=False)
    names = {}
    exec("".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)[:-1]), names)
    assert names["r"].x == pytest.approx([0, 1], abs=1e-9) and len(names["graph"].nodes) == 3
    assert names["state"].converged and names["state"].index == 2 and names["R"].reused


@pytest.mark.parametrize("length, shake", [(18, 0), (28, 0), (34, 0), (22, 1e-4), (31, 1e-4), (40, 1e-12)])
def test_an_undeclared_phase_is_followed_round_a_long_ring(length, shake):
    """Langer and Ambegaokar's phase slip carries the current q (1 - q^2), where q makes up the jump of the phase."""
    n, h = 180, length / 180
    ring = sp.diags([-1.0, -1.0, 2.0, -1.0, -1.0], [1 - n, -1, 0, 1, n - 1], (n, n)) / h**2
    stiffness = sp.block_diag([ring, ring])

    def curvature(u):
        a, b = u.reshape(2, n)
        mixed = sp.diags(2 * a * b)
        blocks = [[sp.diags(3 * a * a + b * b - 1), mixed], [mixed, sp.diags(a * a + 3 * b * b - 1)]]
        return (stiffness + sp.bmat(blocks)).tocsr()

    s = h * (np.arange(n) - n / 2)
    start = (1 - 0.4 / np.cosh(s)) * np.exp(0.2j * s / np.cosh(s))
    found = ssr.solve(lambda u: stiffness @ u + np.tile((u.reshape(2, n)**2).sum(0) - 1, 2) * u,
                      np.r_[start.real, start.imag] + shake * np.random.default_rng(5).standard_normal(2 * n), 1,
                      curvature)
    u = found.x[:n] + 1j * found.x[n:]
    q = scipy.optimize.brentq(lambda q: q * length + 2 * np.arctan((0.5 / q**2 - 1.5)**0.5) - 2 * np.pi, 1e-3, 0.5)
    assert found.converged and found.index == 1
    assert abs((u.conj() * np.roll(u, 1)).imag) / h == pytest.approx(q * (1 - q * q), rel=0.01)
