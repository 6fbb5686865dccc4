"""ssr.ase.SSR with calculators that are no pure functions, in boxes and cells that change, and with many atoms."""
import numpy as np
import pytest

from package import load, started  # noqa: F401

load()
pytest.importorskip("ase")
import ase.constraints  # noqa: E402
from ase import Atoms  # noqa: E402
from ase.build import bulk  # noqa: E402
from ase.calculators.calculator import CalculationFailed  # noqa: E402
from ase.calculators.emt import EMT  # noqa: E402
from ase.optimize import BFGS  # noqa: E402
from atomistic import BOND, Morse, hessian, rhombus, vacancy, with_morse  # noqa: E402
from ssr.ase import SSR  # noqa: E402

try:
    import ase.filters as filters
except ImportError:
    filters = ase.constraints


def saddle_energy(atoms, fmax=1e-3, **keywords):
    assert SSR(atoms, logfile=None, **keywords).run(fmax, 100)
    return atoms.get_potential_energy()


@pytest.mark.parametrize("in_place", [False, True])
def test_a_changed_calculator_is_noticed_where_the_forces_agree(in_place):
    crystal = with_morse(bulk("Cu", a=BOND * 2**0.5, cubic=True) * 2, cutoff=3.6)
    search = SSR(crystal, 0, None)
    assert search.run(0.01)
    before = search.modes()[0]
    for depth, bond in (1.6, BOND), (1.6, 0.7 * BOND):
        if in_place:
            crystal.calc.depth, crystal.calc.bond = depth, bond
        else:
            with_morse(crystal, depth=depth, bond=bond, cutoff=3.6)
        if bond == BOND:
            assert search.modes()[0] == pytest.approx(2 * before, rel=1e-2) and search.run(0.01, 0)
    assert np.linalg.eigvalsh(hessian(crystal))[0] < -0.1 and not search.run(0.01, 0)


@pytest.mark.parametrize("meddle", [Atoms.wrap, Atoms.center, lambda a: a.set_positions(a.positions.round(5))])
def test_a_calculator_may_move_the_atoms(meddle):
    class Meddling(Morse):
        def calculate(self, atoms, *arguments):
            meddle(atoms)
            super().calculate(atoms, *arguments)

    plain, atoms = vacancy(2), vacancy(2)
    atoms.calc = Meddling(cutoff=3.6)
    assert saddle_energy(atoms) == pytest.approx(saddle_energy(plain), abs=1e-5)
    assert atoms.calc.calls < 2 * plain.calc.calls


def test_an_observer_may_wrap_the_atoms():
    plain, atoms = vacancy(2), vacancy(2)
    search = SSR(atoms, logfile=None)
    search.attach(atoms.wrap)
    assert search.run(1e-3) and saddle_energy(plain) and atoms.calc.calls == plain.calc.calls


def test_modes_survive_failed_calculations():
    atoms = rhombus()
    search = SSR(atoms, logfile=None)
    assert search.run(1e-3)
    expected = SSR(atoms, logfile=None).modes(2)[0]
    atoms.calc.trouble = {atoms.calc.calls + call: CalculationFailed() for call in (4, 9, 10)}
    assert search.modes(2)[0] == pytest.approx(expected, rel=1e-2)


def test_noise_costs_little():
    exact, noisy = vacancy(3), vacancy(3, noise=1e-3)
    assert saddle_energy(noisy, 0.01) == pytest.approx(saddle_energy(exact, 0.01), abs=1e-3)
    assert noisy.calc.calls < 3 * exact.calc.calls


def test_a_soft_second_mode_counts_under_noise():
    class Cap(Morse):
        def calculate(self, atoms, *arguments):
            super().calculate(atoms, *arguments)
            x = atoms.positions.ravel()
            self.results["forces"] -= (curvatures * x + 30 * x**3).reshape(-1, 3)

    curvatures = np.r_[-4, -0.02, np.linspace(1, 40, 7)]
    search = SSR(Atoms("X3", np.zeros((3, 3)), calculator=Cap(noise=2e-5)), logfile=None, rigid=False, max_escapes=0)
    assert not search.run(0.01, 0) and search.result.index == 2


def test_forces_that_are_no_gradient():
    atoms = with_morse(rhombus(), swirl=0.03)
    assert SSR(atoms, logfile=None).run(0.01) and (np.linalg.eigvals(hessian(atoms)).real < -0.01).sum() == 1


@pytest.mark.parametrize("more", [Atoms("X", [[0.3, 0.2, 0.5]]), Atoms("Ar2", [[12, 0, 0], [0, 0, 12]])])
def test_atoms_that_feel_nothing(more):
    plain, atoms = with_morse(rhombus()), with_morse(rhombus() + more)
    assert saddle_energy(atoms) == pytest.approx(saddle_energy(plain), abs=1e-5)
    assert atoms.calc.calls < 3 * plain.calc.calls and atoms.calc.farthest < 15


def test_nothing_to_move_and_no_saddle_to_find():
    lone = with_morse(Atoms("Cu"))
    assert SSR(lone, 0, None).run() and lone.calc.calls < 10 and lone.calc.farthest < 0.1
    rigid = with_morse(rhombus()[:3])
    rigid.set_constraint(ase.constraints.FixBondLengths([(0, 1), (1, 2), (2, 0)]))
    search = SSR(rigid, 0, None)
    assert search.run() and search.result.zero_modes == 0 and rigid.calc.calls < 10
    assert not SSR(with_morse(Atoms("Cu2", [[0, 0, 0], [0, 0, 1.3 * BOND]]), cutoff=5), 1, None).run(0.01, 30)


def test_a_molecule_that_a_box_cuts_apart_may_turn():
    plain, boxed = with_morse(rhombus()), with_morse(rhombus())
    boxed.cell, boxed.pbc = [18, 19, 20], True
    boxed.wrap()
    search, reference = SSR(boxed, logfile=None), SSR(plain, logfile=None)
    assert search.run(1e-3) and reference.run(1e-3) and search.result.zero_modes == 0
    assert boxed.calc.calls < plain.calc.calls + 5
    assert search.modes(6)[0] == pytest.approx(reference.modes(6)[0], rel=1e-2)


@pytest.mark.parametrize("name", ["UnitCellFilter", "ExpCellFilter", "FrechetCellFilter"])
def test_the_saddle_of_the_bain_path(name, tmp_path):
    def start():
        atoms = bulk("Cu", "bcc", a=2.85, cubic=True)
        atoms.set_cell(atoms.cell @ np.diag([1, 1, 1.02]), scale_atoms=True)
        atoms.calc = EMT()
        return atoms

    if not hasattr(filters, name):
        pytest.skip("this ASE lacks the filter")
    atoms, wrap = start(), getattr(filters, name)
    SSR(wrap(start()), logfile=None, restart=tmp_path / "state").run(1e-3, 2)
    search = SSR(wrap(atoms), logfile=None, restart=tmp_path / "state", trajectory=tmp_path / "a.traj")
    assert (atoms.cell != start().cell).any()
    assert search.run(1e-3, 100) and abs(atoms.get_stress()).max() < 2e-4 and search.result.zero_modes == 0

    def stress(strain):
        strained = atoms.copy()
        strained.calc = atoms.calc
        filters.StrainFilter(strained).set_positions(strain.reshape(2, 3))
        return strained.get_stress()

    assert (np.linalg.eigvals([stress(e) - stress(-e) for e in 1e-3 * np.eye(6)]).real < 0).sum() == 1


@pytest.mark.parametrize("keywords", [{"mask": [0, 0, 1, 0, 0, 0]},
                                      {"hydrostatic_strain": True, "scalar_pressure": 0.02}])
def test_a_filter_keeps_its_settings(keywords):
    crystals = [bulk("Cu", a=3.7, cubic=True) for _ in range(2)]
    for crystal, optimizer in zip(crystals, (BFGS, lambda *given, **more: SSR(*given, 0, **more))):
        crystal.calc = EMT()
        crystal.set_constraint(ase.constraints.FixAtoms([0]))
        assert optimizer(filters.UnitCellFilter(crystal, **keywords), logfile=None).run(1e-4)
    assert crystals[1].cell[:] == pytest.approx(crystals[0].cell[:], abs=1e-3)


def test_the_force_calls_do_not_grow_with_the_crystal():
    small, large = vacancy(3), vacancy(6)
    barriers = [saddle_energy(atoms, 0.01) - atoms.calc.depth * (12 - 6 * (len(atoms) + 1)) for atoms in (small, large)]
    assert barriers[1] == pytest.approx(barriers[0], rel=0.1) and large.calc.calls < 1.5 * small.calc.calls
