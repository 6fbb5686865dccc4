"""Bounds, dual unknowns and an inverse, against closed forms and LAPACK."""
import importlib.util
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import scipy.sparse as sp
from pytest import approx

from harness import ENV, ROOT
from package import load, script, started  # noqa: F401

ssr = load()
TUTORIALS = ROOT / "examples/tutorials"
A = np.array([[-1.0, 0.5], [0.5, 2]])


def wells(x):
    return x**3 - x


def tutorial(name, zero_modes=0):
    found = runpy.run_path(str(TUTORIALS / f"{name}.py"))["found"]
    assert found.converged and (found.index, found.zero_modes) == (1, zero_modes)
    return found


def test_the_nucleus_of_a_double_obstacle():
    found = tutorial("obstacle")
    assert found.energy == approx(np.pi * 0.15 * 0.6**2 / 2, rel=1e-4)
    assert np.mean(found.x > -1) == approx(np.pi * 0.15, abs=1 / 400)


def test_the_pendulum():
    found = tutorial("pendulum")
    assert found.x[38:40] == approx([0, -18], abs=1e-7) and found.x[-1] == approx(-1)
    tensions, below = found.x[40:], np.tril(np.ones((20, 20)))  # small turns of the links move the joints below them
    assert found.modes(2)[0] == approx(scipy.linalg.eigvalsh(np.diag(tensions), below.T @ below)[:2], rel=1e-5)


def test_the_soliton():
    found = tutorial("soliton", zero_modes=1)
    assert found.energy == approx(4 / 3) and found.modes(1)[0] == approx([-3])


def beam(wavenumber, modulus, bending=None):
    """The energy of the tutorials' strip, for each metre of width, where it bears the load of this wavenumber."""
    length, thickness = 0.2, 2e-3
    strain, shortening = (wavenumber * thickness / length) ** 2 / 12, (np.pi * thickness / length) ** 2
    bent = strain * (shortening - strain) * length if bending is None else bending * thickness**2 / 24
    return modulus * thickness * (strain**2 * length / 2 + bent)


def touching(wavenumber):
    """The integrals of w'^2 and w''^2 for a clamped beam whose middle is at the wall."""
    s, q = (np.arange(2000) + 0.5) / 2000 * 0.1 - 0.05, wavenumber / 0.2
    slope = np.cos(q * s) - np.cos(q * 0.05)
    size = 2.8e-3 / (0.1 * slope.mean())
    return 0.2 * np.mean((size * slope) ** 2), 0.2 * np.mean((size * q * np.sin(q * s)) ** 2)


@pytest.mark.skipif(not importlib.util.find_spec("dolfinx"), reason="needs dolfinx")
@pytest.mark.parametrize("name", ["incompressible", "contact"])
def test_a_strip_in_fenicsx(name, tmp_path, monkeypatch):
    monkeypatch.setitem(ENV, "XDG_CACHE_HOME", ENV.get("XDG_CACHE_HOME", str(tmp_path)))
    source = f"import logging, sys; logging.disable(); sys.path.append({str(TUTORIALS)!r}); import {name}"
    monkeypatch.setitem(ENV, "PYTHONDONTWRITEBYTECODE", "1")
    printed = script(tmp_path, source, ranks=2)
    energies = [float(number) for number in re.findall(r"^CONVERGED.* (\S+) J/m", printed, re.M)]
    second = 2 * scipy.optimize.brentq(lambda x: np.tan(x) - x, 4, 4.6)
    if name == "incompressible":
        assert energies == approx([beam(2 * np.pi, 4e6), beam(second, 4e6)], rel=0.01)
    else:
        modulus = 4 * 80e9 * (80e9 + 120e9) / (2 * 80e9 + 120e9)
        load = scipy.optimize.brentq(lambda q: (np.pi / 100) ** 2 - (q / 100) ** 2 / 12 - touching(q)[0] / 0.4, 6.3, 12)
        assert energies == approx([beam(load, modulus, touching(load)[1]), beam(second, modulus)], rel=0.01)
        assert energies[0] > 1.01 * beam(2 * np.pi, modulus)


@pytest.mark.skipif(not importlib.util.find_spec("petsc4py"), reason="needs petsc4py")
@pytest.mark.parametrize("ranks", [1, 3])
def test_each_kind_on_ranks(ranks, tmp_path):
    assert script(tmp_path, Path(__file__).with_name("kinds_on_ranks.py"), ranks=ranks) == "done\n"


@pytest.mark.parametrize("given", [{"hessian": lambda x: A}, {"hessp": lambda x, v: A @ v}, {}])
@pytest.mark.parametrize("force, zero_modes", [(1, 0), (0, 1)])
def test_a_bound_with_a_force_or_without(given, force, zero_modes):
    def gradient(x):
        assert x[1] >= 0
        return A @ x + [0, force]

    found = ssr.solve(gradient, [0.3, -0.2], 1, bounds=([-np.inf, 0], None), **given)
    assert found.converged and (found.index, found.zero_modes) == (1, zero_modes)
    assert found.x[1] == 0 and found.x[0] == approx(0, abs=1e-8) and found.modes(1)[0] == approx([-1])
    with pytest.raises(Exception, match="there are 1"):
        found.modes(2)


def test_a_linear_energy_ends_in_a_corner():
    found = ssr.solve(lambda x: np.array([2.0, -3]), [0.2, 0.2], 0, bounds=scipy.optimize.Bounds(0, [1, 5]))
    assert found.converged and list(found.x) == [0, 5] and (found.index, found.zero_modes) == (0, 0)


def test_inspecting_a_point_on_its_bounds():
    found = ssr.inspect(wells, [0.0, 0.5, 0.0], bounds=([-2, -2, 0], 0.5))
    assert found.converged and (found.index, found.zero_modes) == (1, 1)
    assert not ssr.inspect(wells, [0.5], bounds=(0.5, 2)).converged


def conserved(border, block=0.0):
    """Three double wells, and dual unknowns with these rows."""
    B = np.array(border, float)
    K = np.block([[np.zeros((3, 3)), B.T], [B, block * np.eye(len(B))]])
    return {"gradient": lambda z: K @ z + np.r_[wells(z[:3]), np.zeros(len(B))], "x0": np.r_[1, -0.9, 0.1, 0 * B[:, 0]],
            "hessian": lambda z: sp.csr_matrix(K + np.diag(np.r_[3 * z[:3] ** 2 - 1, np.zeros(len(B))]))}


@pytest.mark.parametrize("problem, words", [(conserved([[1, 1, 1], [2, 2, 2]]), "dependent"),
                                            (conserved([[1, 1, 1], [1, 0, 0]], 0.5), "positive eigenvalue")])
@pytest.mark.parametrize("k", [0, 1])
def test_unknowns_that_are_not_dual_give_no_index(problem, words, k):
    found = ssr.solve(**problem, k=k, dual=[3, 4], max_it=30)
    assert not found.converged and words in found.message and found.index == -1


def test_multipliers_that_were_not_named():
    assert "name them as dual" in ssr.solve(**conserved([[1, 1, 1]]), k=0, max_it=30).message


@pytest.mark.parametrize("keywords, words", [
    ({"bounds": (1, 0)}, "no value"), ({"bounds": (np.nan, 1)}, "no value"), ({"bounds": [(0, 1)] * 3}, "the pair"),
    ({"bounds": ([0, 1], 2)}, "shape"), ({"bounds": (0, 1), "sphere": True}, "spheres or constraints"),
    ({"bounds": (0, 1), "null_space": [np.ones(3)]}, "null space"), ({"bounds": (0, 1), "dual": [2]}, "slack"),
    ({"bounds": (0, 1), "hessian_model": "secant"}, "secant"), ({"bounds": (0, 1), "inverse": np.eye(3)}, "inverse"),
    ({"dual": [0, 1, 2]}, "All unknowns are dual"), ({"dual": [2], "hessp": lambda x, v: v}, "entries"),
    ({"dual": [2], "reflector_type": "eps"}, "reflector eps"), ({"inverse": -np.eye(3)}, "positive definite"),
    ({"dual": [2], "levels": [ssr.Level(wells, np.ones((3, 1)))]}, "Levels do not"),
    ({"inverse": 3}, "LinearOperator"), ({"inverse": np.eye(3), "preconditioner": np.ones(3)}, "give one")])
def test_refusals(keywords, words):
    with pytest.raises(Exception, match=words):
        ssr.solve(wells, [0.1, 0.9, 0.5], 1, **keywords)


@pytest.mark.parametrize("keywords", [{"bounds": (-0.5, 0.5)}, {"dual": [2]}])
def test_a_path(keywords):
    K = np.array([[0, 0, 1], [0, 0, 1], [1, 1, 0]])
    if "dual" in keywords:
        path = ssr.connect(lambda z: K @ z + np.r_[wells(z[:2]), 0], [1, -1, 0], [-1, 1, 0], **keywords)
    else:
        path = ssr.connect(wells, [0.5, 0.5], [0.5, -0.5], energy=lambda x: sum(x**4 / 4 - x**2 / 2), **keywords)
    assert path.connected and path.barrier == approx(0.5 if "dual" in keywords else 7 / 64, rel=1e-4)


def test_a_diagram():
    K = np.array([[0, 0, 1], [0, 0, 1], [1, 1, 0]])
    diagram = ssr.continuation(lambda z, p: K @ z + np.r_[z[:2] ** 3 - p * z[:2], 0], np.zeros(3), -1, 1, dual=[2])
    assert sorted(state.index for state in diagram.at(0.5)) == [0, 0, 1]
    with pytest.raises(Exception, match="not combine with bounds"):
        ssr.continuation(lambda x, p: x**3 - p * x, [0.0], -1, 1, bounds=(-1, 1))
