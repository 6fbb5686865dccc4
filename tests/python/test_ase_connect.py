"""ssr.ase.connect against known saddles, ASE's vibrations and the symmetry of a hop."""
import ctypes
import pickle
from typing import Sequence

import numpy as np
import pytest

from package import load, started  # noqa: F401

load()
pytest.importorskip("ase")
from ase import Atoms, units  # noqa: E402
from ase.build import molecule  # noqa: E402
from ase.io import read  # noqa: E402
from atomistic import BOND, EPSILON, Counted, adatom, hessian, largest_force, vacancy  # noqa: E402
from ssr import _search  # noqa: E402
from ssr._arrays import read as entries, vector  # noqa: E402
from ssr._library import Handle, Pointer, bind, create  # noqa: E402
from ssr.ase import SSR, connect  # noqa: E402


def tetrahedra():
    """Mirror images, of which the second is turned and shifted."""
    corners = BOND / 8**0.5 * np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    reactant, product = Atoms("Cu2Ag2", corners, calculator=Counted()), Atoms("Cu2Ag2", corners * [1, 1, -1])
    reactant.rattle(0.02)
    product.rotate(170, (1, 2, 0.5))
    product.translate([5, -1, 2])
    return reactant, product


def test_a_tetrahedron_inverts_through_the_rhombus(tmp_path):
    reactant, product = tetrahedra()
    path = connect(reactant, product, fmax=1e-3, logfile=tmp_path / "log", trajectory=tmp_path / "path.traj")
    assert path.connected and path.force_calls == reactant.calc.calls < 250 and reactant == tetrahedra()[0]
    assert [node.get_potential_energy() / EPSILON for node in path.nodes] == pytest.approx([-6, -5.07342, -6], abs=1e-4)
    assert path.barrier == pytest.approx(0.92658 * EPSILON, abs=1e-4) and largest_force(path.transition_state) < 1e-3
    frames = read(tmp_path / "path.traj", ":")
    assert len(frames) == len(path.s) >= 10
    assert [frame.get_potential_energy() for frame in frames] == list(path.energies)
    assert abs(np.diff([frame.positions for frame in frames], axis=0)).max() < 0.5
    assert "barrier is 0.37" in (tmp_path / "log").read_text()

    def product_of_frequencies(node):
        node = Atoms(node, calculator=Counted())
        roots = np.repeat(node.get_masses(), 3)**0.5
        values = np.linalg.eigvalsh(hessian(node) / np.outer(roots, roots))
        return np.prod(values[values > 5e-4]**0.5 * units.second / (2 * np.pi))

    vineyard = product_of_frequencies(path.nodes[0]) / product_of_frequencies(path.transition_state)
    assert path.prefactor() == pytest.approx(vineyard, rel=1e-2)
    rate = pickle.loads(pickle.dumps(path)).rate(temperature_K=500)
    assert rate == pytest.approx(vineyard * np.exp(-path.barrier / (500 * units.kB)), rel=1e-2)


def test_ends_in_a_box_and_a_rate_for_another_calculator():
    reactant, product = tetrahedra()
    for atoms in reactant, product:
        atoms.cell, atoms.pbc = [120] * 3, True
        atoms.wrap()
    path = connect(reactant, product, logfile=None)
    assert path.connected and path.barrier == pytest.approx(0.92658 * EPSILON, abs=1e-3) and len(path.nodes) == 3
    reactant.calc.set(epsilon=2 * EPSILON)
    with pytest.raises(RuntimeError, match="calculator has changed"):
        path.rate(300)


def test_a_vacancy_hops_between_ends_that_are_shifted_and_wrapped():
    reactant, product, middle = vacancy(2, 0), vacancy(2, 1), vacancy(2, 0.5)
    product.translate([3.1, -4.7, 0.4])
    product.wrap()
    path = connect(reactant, product, logfile=None)
    assert path.connected and len(path.nodes) == 3 and SSR(middle, logfile=None).run(0.01)
    assert path.transition_state.get_potential_energy() == pytest.approx(middle.get_potential_energy(), abs=1e-3)


def test_an_adatom_hops_above_fixed_atoms():
    reactant = adatom()
    reactant.positions[-1, :2] = reactant.cell[0, 0] / 4
    product = reactant.copy()
    product.positions[-1, 0] += reactant.cell[0, 0] / 2
    product.translate([0.3, 0.2, 1])
    path = connect(reactant, product, logfile=None)
    assert path.connected and (path.transition_state.positions[:4] == reactant.positions[:4]).all()
    assert path.transition_state.positions[-1, 0] == pytest.approx(reactant.cell[0, 0] / 2, abs=0.02)
    product.positions[0] += 0.1
    with pytest.raises(ValueError, match="fixed atoms"):
        connect(reactant, product)


def test_ends_that_are_one_or_cannot_be_joined():
    reactant, turned = tetrahedra()[0], tetrahedra()[0]
    turned.rotate(100, "y")
    path = connect(reactant, turned, logfile=None)
    assert path.connected and path.transition_state is None and path.barrier == 0
    for product, words in (turned[::-1], "same order"), (Atoms(turned, cell=[9] * 3, pbc=True), "cell and pbc"):
        with pytest.raises(ValueError, match=words):
            connect(reactant, product)


class Molecules:
    """The library's functions for the molecules of some atoms."""

    class C:
        def SSRSameMolecules(self, x: Handle, y: Handle, tolerance: float, same: Pointer, ssr: Handle) -> None: ...
        def SSRRegroupsAtoms(self, ssr: Handle, a: Handle, b: Handle) -> bool: ...
        def SSRInterpolateMolecules(self, a: Handle, b: Handle, n: int, x: Sequence[Handle], ssr: Handle) -> None: ...

    def __init__(self, atoms):
        self.c, self.solver = bind(self.C), create("SSRCreate")
        _search.c.SSRSetMolecule(self.solver, len(atoms), atoms.numbers, 1.0, None)

    def same(self, x, y):
        answer = ctypes.c_int()
        self.c.SSRSameMolecules(vector(x), vector(y), 0, ctypes.byref(answer), self.solver)
        return bool(answer)

    def regroups(self, x, y):
        return self.c.SSRRegroupsAtoms(self.solver, vector(x), vector(y))

    def halfway(self, x, y):
        middle = vector(x)
        self.c.SSRInterpolateMolecules(vector(x), vector(y), 1, [middle], self.solver)
        return entries(middle, x.shape)


def test_how_separate_molecules_lie_makes_no_other_minimum():
    ammonia, hydrogen = molecule("NH3"), molecule("H2")
    pair = Molecules(ammonia + hydrogen)
    apart = np.vstack([ammonia.positions, hydrogen.positions + [0, 0, 3]])
    joined = np.vstack([ammonia.positions, hydrogen.positions + [0, 0, 1.5]])
    ammonia.rotate(70, (1, 2, 3))
    moved = np.vstack([ammonia.positions, hydrogen.positions[::-1] + [3, 0, 0]])
    assert pair.same(apart, moved) and not pair.same(apart, joined) and not pair.same(apart, apart * [1, -1, 1])
    assert pair.regroups(apart, joined) and not pair.regroups(apart, moved)
    # On the way to the mirror image of the ammonia, wherever that has its hydrogen, the hydrogen stays.
    x = pair.halfway(apart, moved * [1, -1, 1])
    assert abs(x - apart)[4:].max() < 0.15 and abs(np.linalg.det(x[1:4] - x[0])) < 0.15


def test_a_turned_methyl_group_makes_no_other_minimum_but_a_turned_hydroxyl_does():
    ethanol = molecule("CH3CH2OH")
    alone, start = Molecules(ethanol), ethanol.get_positions()
    ethanol.rotate_dihedral(2, 1, 0, 6, 110, indices=[6, 7, 8])
    assert abs(ethanol.positions - start).max() > 1 and alone.same(start, ethanol.positions)
    ethanol.rotate_dihedral(0, 1, 2, 3, 110, indices=[3])
    assert not alone.same(start, ethanol.positions)
    ethanol.positions = alone.halfway(start, ethanol.positions)
    assert abs(ethanol.get_dihedral(0, 1, 2, 3) - 235) < 20 and abs(ethanol.positions - start)[6:].max() < 0.3
