"""How ASE's atoms may move: their constraints and their rigid motions, as keywords of ssr.solve."""
from typing import Any

import numpy as np
from ase.geometry import find_mic

from ._arrays import Array, Sparse, compressed

PER_ATOM = ("FixAtoms", "FixCartesian", "FixScaled", "FixedLine", "FixedPlane")
HONOURED = (*PER_ATOM, "FixBondLengths", "FixCom", "FixedMode")
# Directions of unit length that differ by less are one.
ROUNDING = 1e-8
# In angstrom. Atoms this near to a line count as in line: a turn about it is then a bend, which belongs to the index.
IN_LINE = 0.03


def _kind(constraint: Any) -> str:
    kind = type(constraint)
    if kind.__name__ not in HONOURED or not kind.__module__.startswith("ase."):
        raise ValueError(f"SSR cannot honour the constraint {kind.__name__}; it takes {', '.join(HONOURED)}")
    return kind.__name__


def _range(matrices: Array) -> Array:
    """The projector on the range of each matrix."""
    columns, weights, _ = np.linalg.svd(matrices)
    return np.einsum("aik,ak,ajk->aij", columns, weights > ROUNDING, columns)


def _barred(atoms: Any, constraints: list[Any]) -> Array:
    """For each atom, the projector on the directions in which it cannot move.

    Each constraint is shown three displacements, since its attributes differ among the versions of ASE.
    """
    total = np.zeros((len(atoms), 3, 3))
    for constraint in constraints:
        moved = [atoms.positions + step for step in np.eye(3)]
        for positions in moved:
            constraint.adjust_positions(atoms, positions)
        allowed = np.stack(moved, axis=2) - atoms.positions[:, :, None]
        total += np.eye(3) - _range(allowed)
    return _range(total)


def _null(matrix: Array, scale: float) -> Array:
    """Orthonormal rows that the matrix annihilates."""
    size = matrix.shape[1]
    _, weights, rows = np.linalg.svd(np.vstack([matrix, np.zeros((size, size))]), full_matrices=False)
    return rows[weights <= ROUNDING * scale]


class Freedom:
    """The constraints are those of the atoms, through their present positions."""

    def __init__(self, atoms: Any, rigid: bool) -> None:
        kinds = [(_kind(constraint), constraint) for constraint in atoms.constraints]
        self.start, self.cell, self.pbc = atoms.get_positions(), atoms.cell.copy(), atoms.pbc.copy()
        self.lattice = np.array(self.cell) * self.pbc[:, None]
        self.barred = _barred(atoms, [constraint for kind, constraint in kinds if kind in PER_ATOM])
        self.fixed = np.linalg.norm(self.barred - np.eye(3), axis=2) < ROUNDING
        # The linear constraints: directions of single atoms that are no axes, and those that involve all atoms.
        weights, vectors = np.linalg.eigh(self.barred - self.fixed[:, :, None] * np.eye(3))
        self.held, which = np.nonzero(weights > 0.5)
        self.normals = vectors[self.held, :, which]
        self.overall = np.zeros((0, self.start.size))
        lengths: dict[tuple[int, ...], float] = {}
        for kind, constraint in kinds:
            if kind == "FixCom":
                self.overall = np.vstack([self.overall, np.kron(atoms.get_masses(), np.eye(3))])
            elif kind == "FixedMode":
                self.overall = np.vstack([self.overall, np.ravel(constraint.mode)])
            elif kind == "FixBondLengths":
                given = constraint.bondlengths
                for pair, length in zip(constraint.pairs % len(atoms),
                                        constraint.initialize_bond_lengths(atoms) if given is None else given):
                    if not self.fixed[pair].all():
                        lengths[tuple(sorted(pair))] = length
        self.overall /= np.linalg.norm(self.overall, axis=1, keepdims=True)
        self.pairs, self.lengths = np.array(list(lengths), int).reshape(-1, 2), np.array(list(lengths.values()))
        # Each bond keeps the periodic image that it starts with.
        bonds = self.start[self.pairs[:, 0]] - self.start[self.pairs[:, 1]]
        self.shifts = find_mic(bonds, self.cell, self.pbc)[0] - bonds if len(bonds) else bonds
        # A rotation must map the lattice to itself.
        periodic = self.lattice[self.lattice.any(axis=1)]
        self.axes = np.eye(3) if not len(periodic) else periodic / np.linalg.norm(periodic) if len(periodic) == 1 \
            else np.zeros((0, 3))
        shake = np.random.default_rng(0).uniform(-1e-3, 1e-3, self.start.shape)
        self.shake = shake - np.einsum("aij,aj->ai", self.barred, shake)
        # A lone atom has a saddle only in an external field.
        self.count = len(self._motions(self.start + self.shake)) if rigid and len(atoms) > 1 else 0

    def _motions(self, x: Array) -> Array:
        """The combinations of translations and rotations that no constraint resists."""
        arms = x - x.mean(axis=0)
        motions = np.array([np.broadcast_to(axis, x.shape) for axis in np.eye(3)]
                           + [np.cross(axis, arms) for axis in self.axes])
        resisted = np.vstack([np.einsum("aij,maj->aim", self.barred, motions).reshape(x.size, -1),
                              self.overall @ motions.reshape(len(motions), -1).T])
        return _null(resisted, float(np.linalg.norm(motions))) @ motions.reshape(len(motions), -1)

    def rigid_motions(self, x: Array) -> Array:
        motions = self._motions(x)
        # In a symmetric position, a motion may graze the constraints without staying on them.
        if len(motions) > self.count:
            motions = self._motions(x + self.shake)
        _, weights, rows = np.linalg.svd(motions, full_matrices=False)
        rows[weights < IN_LINE * np.sqrt(len(x))] = 0
        return rows

    def rigid_force(self, forces: Array) -> float:
        """The largest force on an atom, at the start, that only a rigid motion could relieve."""
        motions = self.rigid_motions(self.start) if self.count else np.zeros((0, forces.size))
        return float(np.linalg.norm((motions @ forces.ravel() @ motions).reshape(-1, 3), axis=1).max())

    def _bonds(self, x: Array) -> tuple[Array, Array]:
        bonds = x[self.pairs[:, 0]] - x[self.pairs[:, 1]] + self.shifts
        lengths = np.linalg.norm(bonds, axis=1)
        return lengths, bonds / lengths[:, None]

    def values(self, x: Array) -> Array:
        moved = x - self.start
        return np.concatenate([self._bonds(x)[0] - self.lengths, (self.normals * moved[self.held]).sum(axis=1),
                               self.overall @ moved.ravel()])

    def jacobian(self, x: Array) -> Sparse:
        along, bonds, single = self._bonds(x)[1], len(self.pairs), len(self.pairs) + len(self.held)
        rows = np.repeat(np.r_[:bonds, :single], 3)
        columns = 3 * np.r_[self.pairs[:, 0], self.pairs[:, 1], self.held][:, None] + np.arange(3)
        more_rows, more_columns = self.overall.nonzero()
        return compressed(np.r_[rows, single + more_rows], np.r_[columns.ravel(), more_columns],
                          np.r_[np.vstack([along, -along, self.normals]).ravel(), self.overall[self.overall != 0]],
                          (single + len(self.overall), x.size))

    def hessian(self, x: Array, multipliers: Array) -> Sparse:
        lengths, along = self._bonds(x)
        blocks = (np.eye(3) - along[:, :, None] * along[:, None]) * (multipliers[:len(along)] / lengths)[:, None, None]
        values = np.einsum("pq,bij->bpiqj", [[1, -1], [-1, 1]], blocks)
        unknowns = 3 * self.pairs[:, :, None] + np.arange(3)
        rows, columns = np.broadcast_arrays(unknowns[:, :, :, None, None], unknowns[:, None, None])
        return compressed(rows, columns, values, (x.size, x.size))

    def tangent(self, forces: Array) -> Array:
        """The forces at the start, less what the constraints bear."""
        J, free = self.jacobian(self.start), ~self.fixed.ravel()
        normals = np.zeros(J.shape)
        normals[np.repeat(np.arange(len(normals)), np.diff(J.indptr)), J.indices] = J.data
        normals, rest = (normals * free).T, forces.ravel() * free
        if normals.size:
            rest -= normals @ np.linalg.lstsq(normals, rest, rcond=ROUNDING)[0]
        return rest.reshape(-1, 3)

    def keywords(self) -> dict[str, Any]:
        constrained = len(self.pairs) + len(self.held) + len(self.overall)
        return {"fixed": self.fixed if self.fixed.any() else None,
                "constraints": (self.values, self.jacobian, self.hessian) if constrained else None,
                "null_space": self.rigid_motions if self.count else None}
