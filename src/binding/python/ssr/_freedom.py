"""How ASE's atoms may move: their constraints and their rigid motions, as keywords of ssr.solve."""
from ctypes import byref, c_double
from typing import Any, Callable, Optional, Protocol, Sequence

import numpy as np
from ase.geometry import find_mic
from scipy.sparse import csr_matrix
from scipy.sparse.linalg import lsqr

from ._arrays import Array, Sparse, compressed, read, vector
from ._library import Handle, Pointer, bind
from ._system import System

PER_ATOM = ("FixAtoms", "FixCartesian", "FixScaled", "FixedLine", "FixedPlane")
HONOURED = (*PER_ATOM, "FixBondLengths", "FixCom", "FixedMode")
# Directions of unit length that differ by less are one.
ROUNDING = 1e-8
# In angstrom. Atoms this near to a line count as in line: a turn about it is then a bend, which belongs to the index.
IN_LINE = 0.03
# In angstrom. A vacuum this wide parts the atoms from their periodic images.
VACUUM = 5.0


class C(Protocol):
    def SSRRigidMotions(self, ssr: Handle, x: Handle, count: int, vectors: Sequence[Handle], line: Pointer) -> None: ...


c: C = bind(C)


def _kind(constraint: Any, strained: bool) -> str:
    kind = type(constraint)
    if strained and kind.__name__ != "FixAtoms":
        raise ValueError(f"under a cell filter SSR honours FixAtoms, and not the constraint {kind.__name__}")
    if kind.__name__ not in HONOURED or not kind.__module__.startswith("ase."):
        raise ValueError(f"SSR cannot honour the constraint {kind.__name__}; it takes {', '.join(HONOURED)}")
    return kind.__name__


def _range(matrices: Array) -> Array:
    """The projector on the range of each matrix."""
    columns, weights, _ = np.linalg.svd(matrices)
    return np.einsum("aik,ak,ajk->aij", columns, weights > ROUNDING, columns)


def _barred(atoms: Any, constraints: list[Any], rows: int) -> Array:
    """For each atom, the projector on the directions in which it cannot move.

    Each constraint is shown three displacements, since its attributes differ among the versions of ASE.
    """
    total = np.zeros((rows, 3, 3))
    for constraint in constraints:
        moved = [atoms.positions + step for step in np.eye(3)]
        for positions in moved:
            constraint.adjust_positions(atoms, positions)
        allowed = np.stack(moved, axis=2) - atoms.positions[:, :, None]
        touched = np.flatnonzero(abs(allowed - np.eye(3)).max(axis=(1, 2)) > ROUNDING)
        total[touched] += np.eye(3) - _range(allowed[touched])
    return _range(total)


def _null(matrix: Array, scale: float) -> Array:
    """Orthonormal rows that the matrix annihilates."""
    size = matrix.shape[1]
    _, weights, rows = np.linalg.svd(np.vstack([matrix, np.zeros((size, size))]), full_matrices=False)
    return rows[weights <= ROUNDING * scale]


def gathered(x: Array, lattice: Array) -> tuple[Array, Array]:
    """The lattice without the vectors that cross a vacuum, and the shifts along those that bring the atoms together."""
    shifts, left = np.zeros_like(x), lattice.copy()
    for axis, dual in enumerate(np.linalg.pinv(lattice).T * lattice.any(axis=1)[:, None]):
        along = x @ dual
        order = np.sort(along % 1)
        gaps = np.diff(order, append=order[0] + 1)
        if dual.any() and gaps.max() > VACUUM * np.linalg.norm(dual):
            cells = np.floor(along - order[gaps.argmax()] - gaps.max() / 2)
            shifts -= np.outer(cells - np.sort(cells)[len(cells) // 2], lattice[axis])
            left[axis] = 0
    return left, shifts


class Freedom:
    """The constraints are those of the atoms, through their present positions, which are x = `start`."""

    def __init__(self, system: System, rigid: bool) -> None:
        atoms, self.system = system.atoms, system
        kinds = [(_kind(constraint, system.strained), constraint) for constraint in atoms.constraints]
        self.start, self.lattice, self.size = system.anchor(), system.lattice(), len(atoms)
        self.barred = _barred(atoms, [constraint for kind, constraint in kinds if kind in PER_ATOM], len(self.start))
        self.barred[self.size:] = ~system.strains.any(axis=1).reshape(-1, 3, 1) * np.eye(3)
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
        self.shifts = find_mic(bonds, atoms.cell, atoms.pbc)[0] - bonds if len(bonds) else bonds
        shake = np.random.default_rng(0).uniform(-1e-3, 1e-3, self.start.shape)
        self.shake = shake - np.einsum("aij,aj->ai", self.barred, shake)
        # A lone atom has a saddle only in an external field.
        self.rigid, self.moving = rigid and self.size > 1, np.arange(self.size)
        self._turn_within(self.lattice, np.zeros_like(self.start))

    def _turn_within(self, lattice: Array, gathering: Array) -> None:
        """A rotation must map the lattice to itself."""
        periodic, self.felt, self.gathering = lattice[lattice.any(axis=1)], lattice, gathering
        self.axes = np.zeros((0, 3)) if len(periodic) > 1 or self.system.strained \
            else periodic / np.linalg.norm(periodic) if len(periodic) else np.eye(3)
        self.count = len(self._motions(self.start + self.shake)) if self.rigid else 0

    def start_at(self, x: Array, forces_at: Callable[[Array], Array], fmax: float) -> None:
        """x meets the constraints. A molecule in a box may turn, if the forces show no torque from its images."""
        self.start, forces = x, forces_at(x)
        # Atoms that feel nothing, here or nearby, take no part in the rigid motions of the others.
        feeling = forces[:self.size].any(axis=1)
        if self.count and not feeling.all():
            feeling |= forces_at(x + self.shake)[:self.size].any(axis=1)
            self.moving = np.flatnonzero(feeling | (feeling.sum() < 2))
        if self.rigid and not self.system.strained:
            self._turn_within(*gathered(self.start, self.lattice))
            if self.rigid_force(self.start, forces) > fmax / 2:
                self._turn_within(self.lattice, np.zeros_like(self.start))

    def gather(self) -> None:
        """Joins at the start what the cell's faces cut apart."""
        self.shifts = self.shifts - self.gathering[self.pairs[:, 0]] + self.gathering[self.pairs[:, 1]]
        self.start, self.gathering = self.start + self.gathering, np.zeros_like(self.start)

    def _rigid(self, x: Array, in_line: float) -> Array:
        """The translations, and the rotations that the lattice allows."""
        positions = (x + self.gathering)[self.moving]
        vectors, motions = [vector(positions) for _ in range(6)], np.zeros((6, *x.shape))
        c.SSRRigidMotions(None, vector(positions), 6, vectors, byref(c_double(in_line)))
        motions[:, self.moving] = [read(v, positions.shape) for v in vectors]
        return np.concatenate([motions[:3], np.tensordot(self.axes, motions[3:], 1)])

    def _motions(self, x: Array) -> Array:
        """The combinations of those that no constraint resists."""
        motions = self._rigid(x, 0)
        resisted = np.vstack([np.einsum("aij,maj->aim", self.barred, motions).reshape(x.size, -1),
                              self.overall @ motions.reshape(len(motions), -1).T])
        return _null(resisted, float(np.linalg.norm(motions))) @ motions.reshape(len(motions), -1)

    def rigid_motions(self, x: Array) -> Array:
        if self.count == 3 + len(self.axes):
            return self._rigid(x, IN_LINE).reshape(self.count, -1)
        motions = self._motions(x)
        # In a symmetric position, a motion may graze the constraints without staying on them.
        if len(motions) > self.count:
            motions = self._motions(x + self.shake)
        _, weights, rows = np.linalg.svd(motions, full_matrices=False)
        rows[weights < IN_LINE * np.sqrt(len(x))] = 0
        return rows

    def rigid_force(self, x: Array, forces: Array) -> float:
        """The largest force on an atom that only a rigid motion could relieve."""
        motions = self.rigid_motions(x) if self.count else np.zeros((1, forces.size))
        rigid = np.linalg.lstsq(motions.T, forces.ravel(), rcond=ROUNDING)[0] @ motions
        return float(np.linalg.norm(rigid.reshape(-1, 3), axis=1).max())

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

    def admitted(self, x: Array, tolerance: float) -> Optional[Array]:
        """x with the exact values of what is fixed, or None if it breaks a constraint."""
        broken = np.concatenate([(x - self.start)[self.fixed], self.values(x)])
        return np.where(self.fixed, self.start, x) if abs(broken).max(initial=0) <= tolerance else None

    def largest(self, x: Array, forces: Array) -> float:
        """The largest force on an atom under the constraints, as ASE has it."""
        atoms, left = self.system.atoms, forces - np.einsum("aij,aj->ai", self.barred, forces)
        if len(self.pairs) + len(self.overall):
            # ASE applies constraints in turn. Where two share an atom, that leaves a force even at a stationary point.
            if len(atoms.constraints) > 1:
                J = self.jacobian(x)
                normals = csr_matrix((J.data * ~self.fixed.ravel()[J.indices], J.indices, J.indptr), J.shape).T
                left -= (normals @ lsqr(normals, left.ravel(), atol=1e-13, btol=0)[0]).reshape(-1, 3)
            geometry = self.system.geometry()
            self.system.place(x)
            for constraint in atoms.constraints:
                constraint.adjust_forces(atoms, left)
            self.system.restore(geometry)
        return float(np.linalg.norm(self.system.shown(left), axis=1).max())

    def keywords(self) -> dict[str, Any]:
        constrained = len(self.pairs) + len(self.held) + len(self.overall)
        return {"fixed": self.fixed if self.fixed.any() else None,
                "constraints": (self.values, self.jacobian, self.hessian) if constrained else None,
                "null_space": self.rigid_motions if self.count else None}
