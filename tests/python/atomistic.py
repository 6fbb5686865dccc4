"""Small systems of atoms, with calculators that count their calls."""
import threading

import numpy as np
from ase import Atoms
from ase.build import add_adsorbate, bulk, fcc100
from ase.calculators.calculator import Calculator
from ase.calculators.emt import EMT
from ase.calculators.lj import LennardJones
from ase.constraints import FixAtoms
from scipy.spatial import cKDTree

SIGMA, EPSILON = 2.3, 0.4
BOND = 2**(1 / 6) * SIGMA


class Counted(LennardJones):
    """`trouble` maps the numbers of calculations to the exceptions that they raise."""

    def __init__(self, trouble=()):
        super().__init__(sigma=SIGMA, epsilon=EPSILON, rc=100)
        self.calls, self.trouble = 0, dict(trouble)

    def calculate(self, *arguments, **keywords):
        assert threading.current_thread() is threading.main_thread()
        self.calls += 1
        assert self.calls < 1000
        if self.calls in self.trouble:
            raise self.trouble[self.calls]
        super().calculate(*arguments, **keywords)


def rhombus(**keywords):
    """Near the planar saddle between two tetrahedra."""
    corners = [[0, 0.5, 0], [0, -0.52, 0.02], [0.85, 0.03, 0.15], [-0.9, 0, 0.12]]
    return Atoms("Cu2Ag2", BOND * np.array(corners), calculator=Counted(**keywords))


def adatom():
    slab = fcc100("Al", size=(2, 2, 2), vacuum=5)
    slab.set_constraint(FixAtoms(mask=slab.get_tags() > 1))
    add_adsorbate(slab, "Au", height=1.9, position=(2.5, 1.5))
    slab.calc = EMT()
    return slab


def largest_force(atoms):
    return np.linalg.norm(atoms.get_forces(), axis=1).max()


class Morse(Calculator):
    """Pairs in a rectangular box or without one, faded out towards the cutoff. X feels nothing.

    `swirl` turns each pair's force about z, so that the forces are no gradient.
    """

    implemented_properties = ["energy", "forces"]

    def __init__(self, depth=0.4, bond=BOND, cutoff=7.0, noise=0.0, swirl=0.0):
        super().__init__()
        self.depth, self.bond, self.cutoff, self.noise, self.swirl = depth, bond, cutoff, noise, swirl
        self.calls, self.farthest, self.random = 0, 0, np.random.default_rng(0)

    def calculate(self, atoms, *arguments):
        super().calculate(atoms, *arguments)
        x, box = atoms.positions, atoms.cell.lengths() if atoms.pbc.all() else None
        self.calls, self.farthest = self.calls + 1, max(self.farthest, abs(x).max())
        assert self.calls < 1000
        tree = cKDTree(x if box is None else x % box % box, boxsize=box)
        pairs = tree.query_pairs(self.cutoff, output_type="ndarray")
        i, j = pairs[(atoms.numbers[pairs] > 0).all(axis=1)].T
        d = x[i] - x[j] - (0 if box is None else box * np.rint((x[i] - x[j]) / box))
        r = np.linalg.norm(d, axis=1)
        e, t = np.exp(-1.5 * (r - self.bond)), np.clip(r - self.cutoff + 1, 0, 1)
        pair, fade = self.depth * e * (e - 2), (1 + np.cos(np.pi * t))**2 / 4
        slope = 3 * self.depth * e * (1 - e) * fade - pair * np.pi / 2 * (1 + np.cos(np.pi * t)) * np.sin(np.pi * t)
        pull = (slope / r)[:, None] * (d + self.swirl * np.cross([0, 0, 1], d))
        forces = np.transpose([np.bincount(j, part, len(x)) - np.bincount(i, part, len(x)) for part in pull.T])
        self.results = {"energy": pair @ fade, "forces": forces + self.noise * self.random.normal(size=x.shape)}


def with_morse(atoms, **keywords):
    atoms.calc = Morse(**keywords)
    return atoms


def vacancy(cells, share=0.35, **keywords):
    """A crystal in which a neighbour has come this share of the way into a vacancy."""
    crystal = bulk("Cu", a=BOND * 2**0.5, cubic=True) * cells
    crystal.positions[1] *= 1 - share
    del crystal[0]
    crystal.rattle(0.01)
    return with_morse(crystal, cutoff=3.6, **keywords)


def hessian(atoms):
    """The derivative of the gradient by all coordinates, which need not be symmetric."""
    def gradient(step):
        other = atoms.copy()
        other.calc, other.positions = atoms.calc, atoms.positions + step.reshape(-1, 3)
        return -other.get_forces(apply_constraint=False).ravel()

    return np.transpose([(gradient(step) - gradient(-step)) / 2e-4 for step in 1e-4 * np.eye(atoms.positions.size)])
