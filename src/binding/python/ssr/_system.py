"""What an optimizer is given, atoms or a cell filter around them, as the solver's unknowns x."""
import copy
from typing import Any, NamedTuple

import numpy as np
from ase import Atoms

from ._arrays import Array

FILTERS = ("UnitCellFilter", "ExpCellFilter", "FrechetCellFilter")
# In angstrom. A strain times this and the root of the number of atoms is about as stiff as an atom's position.
STRAIN_LENGTH = 1.5
# In angstrom: positions that differ by less are the same.
ROUNDING = 1e-9
ATOM_ARRAYS = ("numbers", "masses", "initial_charges", "initial_magmoms")
# What a constraint notes when it is used.
OF_LAST_USE = ("bondlengths", "constraint_forces")


class Geometry(NamedTuple):
    positions: Array
    cell: Array


def whole_cells(moves: Array, lattice: Array) -> Array:
    """The lattice vector that is nearest to each move, for moves that are near one."""
    return np.asarray(np.rint(moves @ np.linalg.pinv(lattice)) @ lattice)


def _strains(settings: Any) -> Array:
    """An orthonormal basis of the symmetric strains that a filter allows, with zero rows to make six."""
    mask, strains = np.asarray(settings.mask) != 0, np.eye(9).reshape(9, 3, 3)
    strains = strains + strains.transpose(0, 2, 1)
    if settings.hydrostatic_strain:
        strains = strains.trace(axis1=1, axis2=2)[:, None, None] * np.eye(3)
    strains = strains * (mask & mask.T)
    if settings.constant_volume and mask.diagonal().any():
        strains -= strains.trace(axis1=1, axis2=2)[:, None, None] * np.diag(mask.diagonal()) / mask.trace()
    _, weights, rows = np.linalg.svd(strains.reshape(9, 9))
    return np.asarray(rows * (weights > ROUNDING)[:, None])[:6]


def _contents(constraint: object) -> list[bytes]:
    return [np.asarray(value).tobytes() for name, value in vars(constraint).items() if name not in OF_LAST_USE]


class System:
    """x has a row for each atom. Under a filter two more hold the strain, which is symmetric: the cell cannot turn."""

    def __init__(self, target: Any) -> None:
        self.target, self.strained = target, any(kind.__name__ in FILTERS for kind in type(target).__mro__)
        self.atoms = target.atoms if self.strained else target
        if not isinstance(self.atoms, Atoms):
            raise TypeError(f"SSR takes Atoms, or a {', '.join(FILTERS)}, and not a {type(target).__name__}")
        if not len(self.atoms):
            raise ValueError("there are no atoms")
        self.strains, self._scale, self._rest = np.zeros((0, 9)), 1.0, np.zeros(9)

    def copy(self) -> "System":
        """Other atoms, with the same calculator."""
        atoms = self.atoms.copy()
        atoms.calc = self.atoms.calc
        if not self.strained:
            return System(atoms)
        target = copy.copy(self.target)
        target.atoms, target.copy, target.arrays = atoms, atoms.copy, atoms.arrays
        return System(target)

    def lattice(self) -> Array:
        """The periodic vectors of the cell in which x counts, and a zero row for each other."""
        cell = np.array(self.target.orig_cell if self.strained else self.atoms.cell)
        return np.where(self.atoms.pbc[:, None], cell, 0)

    def setting(self) -> tuple[object, ...]:
        """All but the geometry and the calculator that makes this the problem that it is."""
        atoms = self.atoms
        filtered = (_strains(self.target), self.lattice(), self.target.scalar_pressure) if self.strained else ()
        return (*(np.asarray(value).tobytes() for value in (atoms.pbc, *filtered)),
                *(atoms.arrays[name].tobytes() for name in ATOM_ARRAYS if name in atoms.arrays),
                *((constraint, *_contents(constraint)) for constraint in atoms.constraints))

    def anchor(self) -> Array:
        """The present x. What the filter does not let change stays as it is now."""
        rows, count = np.array(self.target.get_positions(), float), len(self.atoms)
        if not self.strained:
            return rows
        self.strains = _strains(self.target)
        self._scale = STRAIN_LENGTH * np.sqrt(count) / getattr(self.target, "exp_cell_factor", self.target.cell_factor)
        self._rest = rows[count:].ravel()
        return np.vstack([rows[:count], np.zeros((2, 3))])

    def unknowns(self, geometry: Geometry) -> Array:
        """The x that is nearest to a geometry. It moves the atoms there."""
        self.restore(geometry)
        rows = np.array(self.target.get_positions(), float)
        if self.strained:
            rows[-3:] -= self._rest.reshape(3, 3)
        return self.pulled(rows, force=False)

    def rows(self, move: Array) -> Array:
        """A move of x as a move of the target's positions."""
        if not self.strained:
            return move
        return np.vstack([move[:-2], (move[-2:].ravel() @ self.strains).reshape(3, 3) / self._scale])

    def pulled(self, rows: Array, force: bool) -> Array:
        """A force on the target's positions, or a move of them, as one of x."""
        if not self.strained:
            return rows
        factor = 1 / self._scale if force else self._scale
        return np.vstack([rows[:-3], factor * (self.strains @ rows[-3:].ravel()).reshape(2, 3)])

    def shown(self, forces: Array) -> Array:
        """Forces on x as the target has them."""
        rows = self.rows(forces).copy()
        rows[len(self.atoms):] *= self._scale**2
        return rows

    def place(self, x: Array) -> None:
        rows = self.rows(x).copy()
        if self.strained:
            rows[-3:] += self._rest.reshape(3, 3)
        self.target.set_positions(rows, apply_constraint=False)

    def geometry(self) -> Geometry:
        return Geometry(self.atoms.get_positions(), np.array(self.atoms.cell))

    def restore(self, geometry: Geometry) -> None:
        self.atoms.cell[:] = geometry.cell
        self.atoms.set_positions(geometry.positions, apply_constraint=False)

    def is_at(self, geometry: Geometry, tolerance: float = ROUNDING) -> bool:
        """Atoms that were wrapped into the cell are where they were."""
        positions, cell = self.geometry()
        if positions.shape != geometry.positions.shape or abs(cell - geometry.cell).max() > tolerance:
            return False
        moves = positions - geometry.positions
        return bool(abs(moves - whole_cells(moves, cell * self.atoms.pbc[:, None])).max() <= tolerance)
