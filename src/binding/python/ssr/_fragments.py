"""Separate molecules have countless shallow minima of one energy, which no chemist tells apart."""
from typing import Callable, Optional

import numpy as np
from ase import Atoms
from ase.data import covalent_radii
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ._arrays import Array
from ._library import Integers

# The longest bond, beside the sum of the covalent radii.
BONDED = 1.25
# In angstrom: how far an atom may be from its place in a molecule that is the same.
DISPLACED = 0.15


def _fragments(x: Array, radii: Array) -> Integers:
    """The number of each atom's molecule, in the order of their first atoms."""
    i, j = cKDTree(x).query_pairs(2 * BONDED * radii.max(), output_type="ndarray").T
    bonded = np.linalg.norm(x[i] - x[j], axis=1) < BONDED * (radii[i] + radii[j])
    bonds = coo_matrix((np.ones(bonded.sum()), (i[bonded], j[bonded])), (len(x), len(x)))
    return np.asarray(connected_components(bonds, directed=False)[1])


def _congruent(x: Array, y: Array) -> bool:
    """By Kabsch's rotation, which never mirrors."""
    x, y = x - x.mean(axis=0), y - y.mean(axis=0)
    left, _, right = np.linalg.svd(y.T @ x)
    turn = left * [1, 1, np.linalg.det(left @ right)] @ right
    return bool(np.linalg.norm(x - y @ turn, axis=1).max() < DISPLACED)


def same_molecules(atoms: Atoms, a: Array, b: Array) -> Optional[Callable[[Array, Array], bool]]:
    """A test of two minima that ignores how their molecules lie, if the reaction from a to b joins or parts any."""
    radii = covalent_radii[atoms.numbers]

    def same(x: Array, y: Array) -> bool:
        labels = _fragments(x, radii)
        return np.array_equal(labels, _fragments(y, radii)) and all(
            _congruent(x[labels == label], y[labels == label]) for label in np.unique(labels))

    ends = _fragments(a, radii), _fragments(b, radii)
    # Atoms that are farther apart than their radii suggest, as in a model potential, form no molecules.
    return None if np.array_equal(*ends) or 2 * int(np.concatenate(ends).max()) >= len(atoms) else same
