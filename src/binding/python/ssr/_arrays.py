"""Checks what the user gives, and copies it to and from PETSc. `what` names the keyword in a message."""
import math
import operator
from dataclasses import dataclass
from typing import Optional, Protocol, SupportsIndex, Union, cast

import numpy as np
from numpy.typing import ArrayLike

from ._library import Address, Array, Function, Handle, Integers, Object, bind

Shape = tuple[int, ...]


class C(Protocol):
    def BridgeCreateVec(self, size: int) -> Object: ...
    def BridgeCreateIS(self, size: int, indices: Integers) -> Object: ...
    def BridgeCreateMat(self, rows: int, columns: int, sparse: bool) -> Address: ...
    def BridgeReadVec(self, v: Handle, size: int, values: Array) -> None: ...
    def BridgeWriteVec(self, v: Handle, size: int, values: Array) -> None: ...
    def BridgeWriteDense(self, A: Handle, values: Array) -> None: ...
    def BridgeWriteSparse(self, A: Handle, starts: Integers, columns: Integers, values: Array) -> None: ...
    def VecGetSize(self, v: Handle) -> int: ...


c: C = bind(C)


@dataclass
class Sparse:
    """Compressed rows, with the names that SciPy uses. SciPy may be absent."""

    indptr: Integers
    indices: Integers
    data: Array
    shape: Shape

    def rows(self) -> Integers:
        return np.repeat(np.arange(self.shape[0]), np.diff(self.indptr))


def whole(value: object, what: str) -> int:
    try:
        return operator.index(cast(SupportsIndex, value))
    except TypeError:
        raise TypeError(f"{what} must be an integer, not {value!r}") from None


def number(value: object, what: str) -> float:
    array = real(value, what)
    if array.ndim or not np.isfinite(array):
        raise ValueError(f"{what} must be a finite number, not {value!r}")
    return float(array)


def function(value: object, what: str) -> Function:
    if not callable(value):
        raise TypeError(f"{what} must be a function, not {type(value).__name__}")
    return value


def real(value: object, what: str) -> Array:
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{what} is not an array: {error}") from None
    if array.dtype.kind not in "fiub":
        found = array.dtype if isinstance(value, np.ndarray) or array.ndim else type(value).__name__
        raise TypeError(f"{what} must consist of real numbers, not of {found}")
    return array.astype(float, copy=False)


def shaped(value: object, shape: Shape, what: str) -> Array:
    """The entries in a row, from an array that has this shape or is flat. A lone NaN stands for a failure."""
    array, size = real(value, what), math.prod(shape)
    if array.shape == () and (size == 1 or np.isnan(array)):
        return np.full(size, array)
    if array.shape not in (shape, (size,)):
        raise ValueError(f"{what} has the shape {array.shape}, but must have {shape}")
    return array.ravel()


def read(vector: Handle, shape: Optional[Shape] = None) -> Array:
    values = np.empty(c.VecGetSize(vector) if shape is None else shape)
    c.BridgeReadVec(vector, values.size, values)
    return values


def write(vector: Handle, values: Array) -> None:
    c.BridgeWriteVec(vector, values.size, values)


def vector(values: Array) -> Object:
    made = c.BridgeCreateVec(values.size)
    write(made, values)
    return made


def index_set(value: object, shape: Shape, what: str) -> Object:
    """From a mask, or from indices into the flattened array."""
    given, size = np.asarray(sorted(value) if isinstance(value, (set, frozenset)) else value), math.prod(shape)
    if given.dtype == bool:
        given = np.flatnonzero(shaped(given, shape, f"the mask {what}"))
    elif given.size and given.dtype.kind not in "iu":
        raise TypeError(f"{what} must be a mask or integers, not {given.dtype}")
    elif given.ndim > 1:
        raise ValueError(f"{what} has the shape {given.shape}, but must be a mask, or indices into x0.ravel()")
    elif given.size and not -size <= given.min() <= given.max() < size:
        raise ValueError(f"{what} has indices from {given.min()} to {given.max()}, but there are {size} unknowns")
    indices = np.unique(given.astype(np.int64) % size)
    return c.BridgeCreateIS(indices.size, indices)


def is_sparse(value: object) -> bool:
    return isinstance(value, Sparse) or hasattr(value, "tocsr")


def compressed(rows: ArrayLike, columns: ArrayLike, values: ArrayLike, shape: Shape) -> Sparse:
    """From entries in any order; those at one place add up."""
    places, slots = np.unique(np.ravel(rows).astype(np.int64) * shape[1] + np.ravel(columns), return_inverse=True)
    starts = np.searchsorted(places, np.arange(shape[0] + 1) * shape[1])
    return Sparse(starts, places % shape[1], np.bincount(slots, np.ravel(values), len(places)).astype(float), shape)


def entries(value: object, what: str) -> Union[Sparse, Array]:
    """Any matrix that a user may give, in one of two forms."""
    if isinstance(value, Sparse):
        return value
    convert = getattr(value, "tocsr", None)
    if convert is None:
        return np.atleast_2d(real(value, what))
    rows = convert()
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    return Sparse(rows.indptr, rows.indices, real(rows.data, what), rows.shape)


class Matrix(Object):
    """Sparse or dense as its first value is; a later value may be of either kind."""

    def __init__(self, first: object, shape: Shape, what: str) -> None:
        self.shape, self.what, self.sparse = shape, what, is_sparse(first)
        # Before any memory is taken for it.
        first = self._checked(first)
        super().__init__(c.BridgeCreateMat(shape[0], shape[1], self.sparse))
        self.write(self, first)

    def _checked(self, value: object) -> Union[Sparse, Array]:
        given = entries(value, self.what)
        if tuple(given.shape) != self.shape:
            raise ValueError(f"{self.what} has the shape {given.shape}, but must have {self.shape}")
        return given

    def write(self, target: Handle, value: object) -> None:
        """Fills this matrix, or one like it that the solver hands to a callback."""
        given = self._checked(value)
        if self.sparse:
            if not isinstance(given, Sparse):
                rows, columns = given.nonzero()
                given = compressed(rows, columns, given[rows, columns], self.shape)
            c.BridgeWriteSparse(target, given.indptr, given.indices, given.data)
        elif isinstance(given, Sparse):
            transposed = np.zeros(self.shape[::-1])
            transposed[given.indices, given.rows()] = given.data
            c.BridgeWriteDense(target, transposed)
        else:
            c.BridgeWriteDense(target, given.T)


def constant_matrix(value: object, size: int, what: str) -> Matrix:
    """A vector stands for a diagonal."""
    if not is_sparse(value) and real(value, what).shape == (size,):
        value = Sparse(np.arange(size + 1), np.arange(size), real(value, what), (size, size))
    return Matrix(value, (size, size), what)
