"""ssr.continuation against closed forms and LAPACK."""
import copy
import json
import pickle
import shutil

import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx

from harness import ROOT
from package import load, script, started  # noqa: F401

ssr = load()


def laplacian(n, ends="neumann"):
    a = sp.diags([-1, 2.0, -1], [-1, 0, 1], (n, n)).tolil()
    if ends == "neumann":
        a[0, 0] = a[-1, -1] = 1
    if ends == "periodic":
        a[0, -1] = a[-1, 0] = -1
    return a.tocsr() * n * n


def allen_cahn(a, p0, p1, **keywords):
    keywords.setdefault("hessian", lambda u, p: a + sp.diags(p * (3 * u * u - 1)))
    return ssr.continuation(lambda u, p: a @ u + p * (u**3 - u), np.zeros(a.shape[0]), p0, p1, **keywords)


def check(diagram, p, indices, folds=(), branches=(), tolerance=1e-7):
    assert diagram.converged and diagram.complete, diagram.message
    for kind, wanted in ("fold", folds), ("branch", branches):
        assert sorted(e.p for e in diagram.events if e.kind == kind) == approx(sorted(wanted), abs=tolerance)
    assert "".join(sorted(str(state.index) for state in diagram.at(p))) == indices


def pitchfork(x, p):
    return x**3 - p * x


def triangle(z, p):
    return (z @ z - p) * z + np.array([z[0]**2 - z[1]**2, -2 * z[0] * z[1]])


def hexagon(z, p):
    w = 0.1 * (z[0] - 1j * z[1])**5
    return (z @ z + (z @ z)**2 - p) * z + [w.real, w.imag]


def fold_of(depth):
    return 2 * (depth / 3)**1.5 * np.array([-1, 1])


FORMS = {
    "pitchfork": (pitchfork, [0], -1, 1, 0.5, "001", [], [0]),
    "from its side": (pitchfork, [1], 1, -1, 0.5, "001", [], [0]),
    "from the branch point": (pitchfork, [0], 0, 1, 0.5, "001", [], [0]),
    "up to the fold": (lambda x, p: x * x - p, [1], 1, 0, 0.5, "0", [], []),
    "transcritical": (lambda x, p: (x - np.sin(p)) * (x - 2 * p + 1 - np.sin(0.5)), [-0.8], -1, 1, 0, "01", [], [0.5]),
    "at a small angle": (lambda x, p: (x - p) * (x - 1.05 * p), [-0.99], -1, 1, 0.5, "01", [], [0]),
    "two folds in a step": (lambda x, p: x**3 - 1e-3 * x - p, [-2], -6, 6, 0, "001", fold_of(1e-3), []),
    "a long range": (lambda x, p: x**3 - x - p, [-10], -1000, 1000, 0, "001", fold_of(1), []),
    "a cusp": (lambda x, p: x**3 - p, [-1], -1, 2, 1, "0", [], []),
    "a small bubble": (lambda x, p: x * (x * x + (p - 0.12)**2 - 1e-4), [0], -1, 1, 0.12, "001", [], [0.11, 0.13]),
    "imperfect": (lambda x, p: pitchfork(x, p) - 1e-6, [0], -1, 1, 0.5, "0", [], []),
    "three at once": (pitchfork, [0, 0, 0], -1, 1.1, 0.5, 8 * "0" + 12 * "1" + 6 * "2" + "3", [], [0]),
    "two from their side": (pitchfork, [1, 1], 1, -1, 0.5, "000011112", [], [0]),
    "nearly at once": (lambda x, p: x * (x * x + 2 * x[::-1]**2 - p + [0, 1e-4]), [0, 0], -1, 1.1, 0.5, "000011112", [],
                       [0, 1e-4, 2e-4, 2e-4]),
    "triangle": (triangle, [0, 0], -1, 1.1, 0.5, "0001112", 3 * [-0.25], [0]),
    "hexagon": (hexagon, [0, 0], -1, 1.1, 0.5, 6 * "0" + 6 * "1" + "2", [], [0]),
    "a circle of states": (lambda z, p: (z @ z - p) * z, [0, 0], -1, 1.1, 0.5, "02", [], [0]),
}


@pytest.mark.parametrize("name", FORMS)
def test_normal_forms(name):
    gradient, x0, p0, p1, *expected = FORMS[name]
    check(ssr.continuation(gradient, x0, p0, p1), *expected)


@pytest.mark.parametrize("seed", range(2))
def test_in_any_basis_and_units(seed):
    """Three separate wells, each with a pitchfork, are turned, moved along a curve and rescaled."""
    random = np.random.default_rng(seed)
    turn, onsets = np.linalg.qr(random.normal(size=(3, 3)))[0], np.sort(random.uniform(0.1, 0.9, 3))
    drift, (length, energy, unit) = random.normal(size=(2, 3)), 10 ** random.uniform(-9, 9, 3)

    def gradient(x, p):
        assert 0 <= p <= unit
        y = turn @ (x / length - drift[0] - drift[1] * np.sin(p / unit))
        return energy / length * turn.T @ (y * (y * y + onsets - p / unit))

    diagram = ssr.continuation(gradient, length * (drift[0] + 0.1), 0, unit)
    check(diagram, 0.95 * unit, 8 * "0" + 12 * "1" + 6 * "2" + "3", branches=unit * np.repeat(onsets, [1, 3, 9]),
          tolerance=1e-7 * unit)
    assert max(abs(gradient(state.x, state.p)).max() for state in diagram.at(0.95 * unit)) < 1e-8 * energy / length


def test_the_change_of_index_is_that_of_the_branch_through_a_pitchfork():
    diagram = ssr.continuation(pitchfork, [1], 1, -1)
    assert len(diagram.branches) == 2 and sorted(diagram.events[0].indices) == [0, 1]


def test_a_double_crossing_on_a_square():
    a = sp.kronsum(laplacian(10), laplacian(10)).tocsr()
    diagram = allen_cahn(a, 5, 15)
    check(diagram, 12, "111122223", branches=[(20 * np.sin(np.pi / 20))**2])
    assert diagram.events[0].indices == (1, 3)
    for branch in diagram.branches[:3]:
        for x, p, index, event in zip(branch.x, branch.p, branch.index, branch.event):
            assert event >= 0 or (np.linalg.eigvalsh(a.toarray() + np.diag(p * (3 * x * x - 1))) < 0).sum() == index
    assert 0 < diagram.factorizations < 2 * sum(len(branch.p) for branch in diagram.branches)


def test_the_euler_sum_is_the_same_at_every_parameter():
    """A missing branch changes it, and so does one that is followed twice. Swift and Hohenberg's have many loops."""
    root = sp.eye(40) - laplacian(40) / 16**2
    a = (root @ root).tocsr()
    diagram = ssr.continuation(lambda u, p: a @ u - p * u - 1.8 * u * u + u**3, np.zeros(40), -0.6, 0.03,
                               hessian=lambda u, p: a + sp.diags(3 * u * u - 3.6 * u - p))
    assert diagram.complete and len(diagram.events) > 10
    assert {sum((-1)**state.index for state in diagram.at(p)) for p in np.linspace(-0.4, 0.02, 15)} == {1}


def test_sharp_interfaces():
    """Their eigenvalues fall exponentially, to below rounding."""
    diagram = allen_cahn(laplacian(100), 1, 600, symmetries=[np.negative])
    assert diagram.complete
    assert [event.p for event in diagram.events] == approx((200 * np.sin(np.arange(1, 8) * np.pi / 200))**2, rel=1e-8)
    for state in diagram.at(590):
        assert state.index <= (state.branch or 8) <= state.index + state.zero_modes


def test_one_branch_of_each_class():
    group = [lambda x: np.roll(x, 1), np.flip, lambda x: x * [1, 1, -1]]
    states = ssr.continuation(pitchfork, [0, 0, 0], -1, 1.1, symmetries=group).at(0.5)
    assert sorted((state.index, state.copies) for state in states) == [(0, 8), (1, 12), (2, 6), (3, 1)]
    check(ssr.continuation(pitchfork, [1], 1, -1, symmetries=[np.negative]), 0.5, "01", branches=[0])
    diagram = ssr.continuation(pitchfork, [0, 0], -1, 1, same=lambda x, y: abs(x @ x - y @ y) < 1e-8)
    check(diagram, 0.5, "012", branches=[0])
    with pytest.raises(ValueError, match="no symmetry"):
        ssr.continuation(lambda x, p: x**3 + x - p, [0], 0, 1, symmetries=[np.negative])


def test_kinds_of_problem():
    n = 30
    a, onsets = laplacian(n), (2 * n * np.sin(np.arange(1, 3) * np.pi / (2 * n)))**2
    check(allen_cahn(a, 1, 45, mass=np.linspace(1, 9, n)), 44, "11223", branches=onsets)
    check(allen_cahn(a, 1, 45, hessian=None), 44, "11223", branches=onsets)
    check(allen_cahn(a, 1, 45, hessian=None, hessp=lambda u, v, p: a @ v + p * (3 * u * u - 1) * v), 44, "11223",
          branches=onsets, tolerance=1e-5)
    check(allen_cahn(a, 1, 15, fixed=[0, -1]), 14, "001", branches=[(2 * n * np.sin(np.pi / (2 * n - 2)))**2])

    def conserved(u, p):
        v = u - u.mean()
        force = a @ v + p * (v**3 - v)
        return force - force.mean()

    check(ssr.continuation(conserved, np.zeros(n), 1, 45, null_space=[np.ones(n)]), 44, "00112", branches=onsets)
    check(ssr.continuation(lambda x, p: x * [0, 1, 3] - [0, 0, p], [0, 0, 1], 5, 0.5, sphere=True), 1, "00112",
          branches=[2, 3])
    ring = (lambda x, p: [x @ x - p * p], lambda x: [2 * x])
    diagram = ssr.continuation(lambda x, p: np.array([0, x[1] - 1]), [0, 0.5], 0.5, 2, constraints=ring,
                               energy=lambda x: (x[1] - 1)**2 / 2)
    check(diagram, 1.5, "001", branches=[1])
    assert sorted(state.energy for state in diagram.at(1.5)) == approx([0, 0, 0.125], abs=1e-12)


def test_searches_find_a_separate_loop():
    diagram = ssr.continuation(lambda x, p: (x - 3) * (x * x + (p - 0.1)**2 - 0.25), [3], -1, 1, search=1)
    check(diagram, 0, "001", folds=[-0.4, 0.6])
    assert [branch.ends for branch in diagram.branches] == [("range", "range"), ("loop", "loop")]
    assert [len(diagram.at(p)) for p in (-1, diagram.events[0].p, diagram.branches[1].p[0], 0.6 - 1e-7)] == [1, 2, 3, 3]


def test_the_ends_of_branches():
    lost = ssr.continuation(lambda x, p: np.where(x < 0.5, pitchfork(x, p), np.nan), [0], -1, 1)
    assert not lost.complete and "1 could not be followed" in lost.message
    ends = sorted((branch.ends[1], round(branch.x[-1][0], 2)) for branch in lost.branches)
    assert ends == [("lost", 0.5), ("range", -1), ("range", 0)]
    assert ssr.continuation(lambda x, p: p * x - 1, [1], 1, -1).branches[0].ends == ("range", "unbounded")
    none = ssr.continuation(lambda x, p: x * x + p, [1], 1, 2, max_it=10)
    assert not none.converged and not none.complete and none.at(1.5) == [] and "no stationary point" in none.message


def test_bad_input():
    for arguments, error, words in [((1, 1), ValueError, "two finite values"), ((0, np.inf), ValueError, "p1 must be"),
                                    ((0, "1"), TypeError, "p1 must"), ((0, 1, None, 1.5), TypeError, "search must")]:
        with pytest.raises(error, match=words):
            ssr.continuation(pitchfork, [0], *arguments)
    with pytest.raises(TypeError, match="'k'"):
        ssr.continuation(pitchfork, [0], 0, 1, k=1)
    with pytest.raises(ValueError, match="bounds"):
        ssr.continuation(pitchfork, [0], 0, 1, bounds=(-1, 1))
    with pytest.raises(ZeroDivisionError):
        ssr.continuation(lambda x, p: x - 1 / int(p < 0.5), [0], 0, 1)


def test_a_diagram_is_a_value(tmp_path):
    depth = [1]
    diagram = ssr.continuation(lambda x, p: depth[0] * x**3 - p * x, [1], 1, -1, parameter="$\\x")
    twin, stored = copy.deepcopy(diagram), pickle.loads(pickle.dumps(diagram))
    assert sorted(state.x[0] for state in twin.at(0.25)) == approx([-0.5, 0, 0.5])
    with pytest.raises(RuntimeError, match="pickled"):
        stored.at(0.25)
    depth[0] = 1.01
    with pytest.raises(RuntimeError, match="has changed"):
        diagram.at(0.25)
    pytest.importorskip("matplotlib")
    stored.draw(tmp_path / "d.svg", lambda x: x[0])
    picture = (tmp_path / "d.svg").read_text()
    assert all(words in picture for words in ("stable", "index 1", "branch point", "dasharray"))
    with pytest.raises(ValueError, match="no energy"):
        stored.draw(tmp_path / "e.png", "energy")


def two_wells(x, p):
    return x * (x * x - p + [0, 0.5])


def test_it_resumes_after_a_kill(tmp_path):
    source = """
        import os, signal, sys, time, ssr
        calls = []
        def gradient(x, p):
            calls.append(time.sleep(1e-5))
            if len(calls) == 3000:
                os.kill(os.getpid(), signal.SIGKILL)
            return x * (x * x - p + [0, 0.5])
        ssr.continuation(gradient, [0, 0], -1, 1, directory="out")
        """
    script(tmp_path, source, status=-9)
    assert not json.loads((tmp_path / "out/diagram.json").read_text())["complete"]
    check(ssr.continuation(two_wells, [0, 0], -1, 1, directory=tmp_path / "out"), 0.8, "000011112",
          branches=[0, 0.5, 0.5, 0.5])


def test_it_resumes_at_any_point(tmp_path):
    def isola(x, p):
        return (x - 3) * (x * x + (p - 0.1)**2 - 0.25)

    for budget in range(1, 1000, 7):
        diagram = ssr.continuation(isola, [3], -1, 1, search=1, directory=tmp_path, continuation_max_points=budget)
        if diagram.complete:
            break
    check(diagram, 0, "001", folds=[-0.4, 0.6])
    assert len(diagram.branches) == 2 and budget > 30


def test_a_stored_diagram_knows_its_problem(tmp_path):
    """The sample is a pitchfork that was stopped on its first branch."""
    folder = shutil.copytree(ROOT / "tests/data/diagram-1", tmp_path / "out")
    given = dict(gradient=pitchfork, x0=[0.1], p0=-1, p1=1, directory=folder)
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    for change, words in [(dict(p1=2), "range from -1 to 1"), (dict(x0=[0, 0]), "unknowns"),
                          (dict(gradient=lambda x, p: 2 * pitchfork(x, p)), "another gradient"),
                          (dict(gradient=lambda x, p: pitchfork(x, p) + (p + 1) / 100), "not stationary"),
                          (dict(symmetries=[np.negative]), "symmetries"), (dict(energy=np.sum), "another energy")]:
        with pytest.raises(OSError, match=words):
            ssr.continuation(**{**given, **change})
        assert before == {path.name: path.read_bytes() for path in folder.iterdir()}
    check(ssr.continuation(**given), 0.5, "001", branches=[0])
    ledger = (folder / "branches.txt").read_text()
    for damaged in ledger[:len(ledger) // 2], ledger.replace("\n1 2 1 ", "\n7 2 1 ", 1):
        (folder / "branches.txt").write_text(damaged)
        with pytest.raises(OSError, match="branches.txt"):
            ssr.continuation(**given)


def test_the_class_on_three_ranks(tmp_path):
    pytest.importorskip("petsc4py")
    source = """
        import numpy as np, pytest, ssr
        from petsc4py import PETSc
        now, x, solver = [0], PETSc.Vec().createMPI(2), ssr.SSR().create()
        onsets = np.array([0, 0.5])[slice(*x.getOwnershipRange())]
        solver.setGradient(lambda _, x, g: g.setArray(x.array_r * (x.array_r**2 - now[0] + onsets)))
        diagram = solver.continuation(x, lambda p: now.insert(0, p), -1, 1, symmetries=[lambda x, y: (-x).copy(y)])
        assert [event.p for event in diagram.events] == pytest.approx([0, 0.5, 0.5], abs=1e-8)
        assert sorted(state.x.norm()**2 for state in diagram.at(0.75)) == pytest.approx([0, 0.25, 0.75, 1, 1])
        with pytest.raises((ZeroDivisionError, RuntimeError)):
            solver.continuation(x, lambda p: now.insert(0, p / (p < -0.5 or x.comm.rank != 1)), -1, 1)
        PETSc.Sys.Print("done")
        """
    assert script(tmp_path, source, ranks=3) == "done\n"


def test_a_way_through_a_double_branch_point_is_no_fold():
    """On a ring of five wells, a branch turns at such a point and changes its index by one."""
    a = 0.168 / 25 * laplacian(5, "periodic").toarray()
    diagram = ssr.continuation(lambda u, p: a @ u + u**3 - u - p, np.full(5, -1.3), -0.7, 0.7,
                               hessian=lambda u, p: a + np.diag(3 * u * u - 1), continuation_max_branches=3)
    assert [event.kind for event in diagram.events if np.ptp(event.x) < 1e-2] == ["fold", *4 * ["branch"], "fold"]
