"""ssr.ase.SSR on real ASE, against Hessians that are differenced here, ASE's vibrations and ASE's minimizer."""
import io
import threading

import numpy as np
import pytest
import scipy.linalg

from harness import ROOT
from package import load, script, started  # noqa: F401

load()
pytest.importorskip("ase")
import ase.constraints as constraints  # noqa: E402
from ase import Atoms  # noqa: E402
from ase.build import bulk  # noqa: E402
from ase.calculators.calculator import CalculationFailed  # noqa: E402
from ase.calculators.emt import EMT  # noqa: E402
from ase.calculators.lj import LennardJones  # noqa: E402
from ase.io import read  # noqa: E402
from ase.optimize import BFGS  # noqa: E402
from ase.vibrations import Vibrations  # noqa: E402
from atomistic import BOND, EPSILON, SIGMA, Counted, adatom, largest_force, rhombus  # noqa: E402
from ssr.ase import SSR  # noqa: E402


def curvatures(atoms):
    """The eigenvalues along the constraints, through ASE's own projections; flat directions are left out."""
    def moved(step):
        other = atoms.copy()
        other.calc = atoms.calc
        other.set_positions(atoms.positions + step.reshape(-1, 3))
        return other

    size, h = atoms.positions.size, 2e-3
    allowed = [(moved(1e-6 * e).positions - atoms.positions).ravel() for e in np.eye(size)]
    tangents = scipy.linalg.orth(np.transpose(allowed), 1e-3).T

    def energy(step):
        return moved(h * step).get_potential_energy()

    hessian = [[energy(a + b) + energy(-a - b) - energy(a - b) - energy(b - a) if i <= j else 0
                for i, a in enumerate(tangents)] for j, b in enumerate(tangents)]
    values = np.linalg.eigvalsh(np.array(hessian) / (4 * h * h))
    return values[abs(values) > 2e-3]


def test_the_rhombus_its_frequency_and_its_two_tetrahedra(tmp_path):
    atoms = rhombus()
    search = SSR(atoms, logfile=None)
    assert search.run(fmax=1e-4) is True and search.converged() and largest_force(atoms) < 1e-4
    assert (search.result.index, search.result.zero_modes) == (1, 0) and search.force_calls == atoms.calc.calls
    assert atoms.get_potential_energy() / EPSILON == pytest.approx(-5.07342, abs=1e-4)
    saddle, (frequencies, modes), ends = atoms.get_positions(), search.modes(6), search.descend()
    assert (atoms.positions == saddle).all()
    assert [end.get_potential_energy() / EPSILON for end in ends] == pytest.approx([-6, -6])
    assert np.prod([np.linalg.det(end.positions[1:] - end.positions[0]) for end in ends]) < 0
    vibrations = Vibrations(atoms, name=str(tmp_path / "vibrations"), delta=1e-3)
    vibrations.run()
    assert frequencies == pytest.approx(vibrations.get_frequencies()[[0, 7, 8, 9, 10, 11]], rel=2e-3)
    mode = vibrations.get_mode(0)
    assert abs(np.vdot(modes[0], mode)) == pytest.approx(np.linalg.norm(mode), rel=1e-3)


def test_log_trajectory_and_observers_cost_no_calculation(tmp_path):
    bare, atoms, log, seen = rhombus(), rhombus(), io.StringIO(), []
    assert SSR(bare, logfile=None).run(fmax=1e-3)
    with SSR(atoms, logfile=log, trajectory=tmp_path / "a.traj") as search:
        search.attach(lambda: seen.append(atoms.get_potential_energy()), interval=2)
        assert search.run(fmax=1e-3)
    frames, lines = read(tmp_path / "a.traj", ":"), log.getvalue().splitlines()
    assert atoms.calc.calls == bare.calc.calls and len(frames) == search.nsteps + 1 == len(lines) - 1
    assert (frames[0].positions == rhombus().positions).all() and (frames[-1].positions == atoms.positions).all()
    assert seen == [frame.get_potential_energy() for frame in frames[::2]]
    for step, (frame, line) in enumerate(zip(frames, lines[1:])):
        stored = frame.get_forces()
        frame.calc = Counted()
        assert stored == pytest.approx(frame.get_forces())
        assert [float(line.split()[i]) for i in (1, 3, 4)] == pytest.approx(
            [step, frame.get_potential_energy(), largest_force(frame)], abs=1e-6)


def test_a_search_in_pieces_is_the_same_search():
    whole, pieces, stepped, threads = rhombus(), rhombus(), rhombus(), threading.active_count()
    first, second = SSR(whole, logfile=None), SSR(pieces, logfile=None)
    said = list(first.irun(fmax=1e-4))
    assert said == [False] * first.nsteps + [True]
    assert second.run(fmax=1e-4, steps=2) is False and second.nsteps == 2 and second.result is None
    for _ in zip(second.irun(fmax=1e-4), SSR(stepped, logfile=None).irun(fmax=1e-4), range(2)):
        pass
    assert second.run(fmax=1e-4) and second.nsteps == first.nsteps
    assert abs(pieces.positions - whole.positions).max() < 1e-6  # some BLAS round by the alignment of an array
    calls = whole.calc.calls
    assert first.run(fmax=1e-4) and whole.calc.calls == calls + 2
    assert first.run(fmax=1e-7) and largest_force(whole) < 1e-7
    assert threading.active_count() == threads


def test_changes_between_runs_are_noticed():
    atoms = rhombus()
    search = SSR(atoms, logfile=None)
    assert search.run(fmax=1e-3)
    atoms.calc = LennardJones(sigma=1.02 * SIGMA, epsilon=EPSILON, rc=100)
    assert search.run(fmax=1e-3) and largest_force(atoms) < 1e-3
    atoms.rattle(0.02)
    assert not search.converged() and search.run(fmax=1e-3) and largest_force(atoms) < 1e-3


def test_small_forces_are_not_enough():
    atoms = rhombus()
    BFGS(atoms, logfile=None).run(fmax=1e-5)
    assert SSR(atoms, order=0, logfile=None).run(fmax=1e-3, steps=0)
    assert not SSR(atoms, logfile=None).run(fmax=1e-3, steps=0)
    log = io.StringIO()
    assert not SSR(atoms, logfile=log, max_escapes=0).run(fmax=1e-3) and "DIVERGED_WRONG_INDEX" in log.getvalue()


def test_both_bends_of_a_line_count():
    atoms = Atoms("Cu3", [[0, 0, -BOND], [1e-3, 0, 0], [0, 0, BOND]], calculator=Counted())
    search = SSR(atoms, order=2, logfile=None)
    assert search.run(fmax=1e-3) and search.result.index == 2 == (curvatures(atoms) < 0).sum()


def test_an_external_field():
    class EggCrate(Counted):
        def calculate(self, atoms, *arguments):
            super().calculate(atoms, *arguments)
            self.results = {"energy": -np.cos(atoms.positions).sum(), "forces": -np.sin(atoms.positions)}

    start = [[0.1, 0.2, 0.1], [2.8, 0.1, -0.2]]
    with pytest.warns(UserWarning, match="rigid=False"):
        assert not SSR(Atoms("Cu2", start, calculator=EggCrate()), logfile=None).run(fmax=1e-3, steps=2)
    for atoms, rigid in (Atoms("Cu2", start), False), (Atoms("Cu", start[1:]), True):
        atoms.calc = EggCrate()
        assert SSR(atoms, logfile=None, rigid=rigid).run(fmax=1e-4, steps=50)
        assert atoms.positions[-1] == pytest.approx([np.pi, 0, 0], abs=1e-4)


def test_a_failed_calculation_shortens_the_step():
    atoms = rhombus()
    search, calls = SSR(atoms, logfile=None), []
    search.attach(lambda: calls.append(atoms.calc.calls))
    search.run(fmax=1e-3)
    atoms = rhombus(trouble={calls[1] + 1: CalculationFailed()})
    assert SSR(atoms, logfile=None).run(fmax=1e-3) and largest_force(atoms) < 1e-3
    with pytest.raises(CalculationFailed):
        SSR(rhombus(trouble={1: CalculationFailed()}), logfile=None).run()


@pytest.mark.parametrize("direction", [(1, 0, 0), (0, -1, 0)])
def test_an_adatom_hops_where_it_is_sent(direction):
    slab = adatom()
    slab.positions[-1, :2] = slab.cell[0, 0] / 4
    BFGS(slab, logfile=None).run(fmax=1e-3)
    before, mode = slab.get_positions(), np.zeros((9, 3))
    mode[-1] = direction
    assert SSR(slab, logfile=None, direction=mode).run(fmax=1e-3)
    assert (slab.positions - before)[-1, :2] == pytest.approx(mode[-1, :2] * slab.cell[0, 0] / 4, abs=0.02)
    assert (slab.positions[:4] == before[:4]).all()


@pytest.mark.parametrize("lean", [0.05, 0.2])
def test_a_direction_that_pulls_an_atom_off_is_given_up(lean):
    """There is no pass that way, and the pull only fades."""
    corners = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    atoms = Atoms("Cu4", BOND / 8**0.5 * corners, calculator=Counted())
    pull = np.zeros((4, 3))
    pull[0] = 0.3, 0.3 + lean, 0.3
    atoms.positions += pull
    assert SSR(atoms, logfile=None, direction=pull).run(fmax=1e-3)
    assert atoms.get_all_distances().max() < 2 * BOND and (curvatures(atoms) < 0).sum() == 1


def test_a_vacancy_in_a_periodic_crystal():
    crystal = bulk("Cu", cubic=True).repeat((2, 1, 1))
    crystal.positions[1] *= 0.6
    del crystal[0]
    crystal.calc = EMT()
    search = SSR(crystal, logfile=None)
    assert search.run(fmax=1e-3) and search.result.zero_modes == 0
    assert (search.modes(18)[0].imag > 0).sum() == 1 and abs(search.modes(18)[0]).min() > 10


@pytest.mark.parametrize("make", [
    lambda: [constraints.FixAtoms([0])], lambda: [constraints.FixAtoms([0, 1])], lambda: [constraints.FixCom()],
    lambda: [constraints.FixBondLength(0, 1)], lambda: [constraints.FixBondLengths([(0, 2), (3, 1)])],
    lambda: [constraints.FixedPlane(2, (1, 1, 0))],
    lambda: [constraints.FixAtoms([0]), constraints.FixBondLength(2, 1), constraints.FixedLine(3, (1, 0.3, -0.4))],
    lambda: [constraints.FixAtoms([0, 1]), constraints.FixedLine(2, (0, 0, 1)),
             constraints.FixCartesian(3, (0, 1, 0))]])
def test_constraints_hold_and_the_index_is_theirs(make):
    atoms, start = rhombus(), rhombus()
    for each in atoms, start:
        each.set_constraint(make())
    search = SSR(atoms, logfile=None)
    assert search.run(fmax=1e-4, steps=150) and largest_force(atoms) < 1e-4 and search.result.zero_modes == 0
    start.set_positions(atoms.positions)
    assert start.positions == pytest.approx(atoms.positions, abs=1e-8) and (curvatures(atoms) < 0).sum() == 1
    assert search.modes(2)[0][0].imag > 0 and search.modes(2)[0][1].real > 1


def test_constraints_that_share_an_atom():
    atoms = rhombus()
    atoms.set_constraint([constraints.FixAtoms([0, 1]), constraints.FixBondLengths([(0, 1), (0, 2), (2, 0)])])
    assert SSR(atoms, logfile=None).run(fmax=1e-4, steps=50)
    forces, bond = atoms.get_forces(apply_constraint=False), atoms.positions[2] - atoms.positions[0]
    assert abs(forces[3]).max() < 1e-4 and abs(np.cross(forces[2], bond)).max() < 1e-3
    assert atoms.get_distance(0, 2) == pytest.approx(rhombus().get_distance(0, 2), abs=1e-10)


def test_what_cannot_be_honoured_is_named(tmp_path):
    atoms = rhombus()
    (tmp_path / "a.traj").write_text("kept")
    for keywords, kind, words in [({"ordre": 1}, TypeError, "ordre"), ({"order": -1}, ValueError, "order"),
                                  ({"atol": 1}, TypeError, "fmax"), ({"direction": [1, 0]}, ValueError, "direction")]:
        with pytest.raises(kind, match=words):
            SSR(atoms, trajectory=tmp_path / "a.traj", **keywords)
    assert (tmp_path / "a.traj").read_text() == "kept"
    search = SSR(atoms, logfile=None)
    atoms.set_constraint(constraints.Hookean(0, 1, 1.0, 2.0))
    for attempt in search.run, lambda: SSR(atoms):
        with pytest.raises(ValueError, match="Hookean"):
            attempt()


def test_the_example(tmp_path):
    barrier = script(tmp_path, ROOT / "examples/tutorials/ase_adatom.py").splitlines()[-1].split()[1]
    # ASE's tutorial on diffusion finds this barrier by a nudged elastic band.
    assert float(barrier) == pytest.approx(0.37, abs=0.01)
