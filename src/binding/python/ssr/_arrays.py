"""Checks what the user gives, and copies it to and from PETSc. `what` names the keyword in a message."""
import math
import operator
from ctypes import c_void_p
from typing import Any, NamedTuple, Union

import numpy as np
from numpy.typing import NDArray

from ._library import Object, call, get, integer

Array = NDArray[np.float64]
Shape = tuple[int, ...]
Handle = Union[Object, int]


class Sparse(NamedTuple):
    """Compressed rows, for the matrices that the package itself makes: SciPy may be absent."""

    indptr: Any
    indices: Any
    data: Any
    shape: Shape


def _pointer(handle: Handle) -> Any:
    return c_void_p(handle) if isinstance(handle, int) else handle


def whole(value: Any, what: str) -> int:
    try:
        return int(operator.index(value))
    except TypeError:
        raise TypeError(f"{what} must be an integer, not {value!r}") from None


def function(value: Any, what: str) -> Any:
    if not callable(value):
        raise TypeError(f"{what} must be a function, not {type(value).__name__}")
    return value


def real(value: Any, what: str) -> Array:
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{what} is not an array: {error}") from None
    if array.dtype.kind not in "fiub":
        found = array.dtype if isinstance(value, np.ndarray) or array.ndim else type(value).__name__
        raise TypeError(f"{what} must consist of real numbers, not of {found}")
    return array.astype(float, copy=False)


def shaped(value: Any, shape: Shape, what: str) -> Array:
    """The entries in a row, from an array that has this shape or is flat. A lone NaN stands for a failure."""
    array, size = real(value, what), math.prod(shape)
    if array.shape == () and (size == 1 or np.isnan(array)):
        return np.full(size, array)
    if array.shape not in (shape, (size,)):
        raise ValueError(f"{what} has the shape {array.shape}, but must have {shape}")
    return array.ravel()


def read(vector: Handle, shape: Shape) -> Array:
    values = np.empty(shape)
    call("BridgeReadVec", _pointer(vector), values.size, values)
    return values


def write(vector: Handle, values: Array) -> None:
    call("BridgeWriteVec", _pointer(vector), values.size, np.ascontiguousarray(values, float))


def vector(values: Array) -> Object:
    made = Object.create("BridgeCreateVec", values.size)
    write(made, values)
    return made


def index_set(value: Any, shape: Shape, what: str) -> Object:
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
    indices = np.unique(given.astype(np.int64) % size).astype(integer())
    return Object.create("BridgeCreateIS", indices.size, indices)


def is_sparse(value: Any) -> bool:
    return isinstance(value, Sparse) or hasattr(value, "tocsr")


def compressed(rows: Any, columns: Any, values: Any, shape: Shape) -> Sparse:
    """From entries in any order; those at one place add up."""
    places, slots = np.unique(np.ravel(rows).astype(np.int64) * shape[1] + np.ravel(columns), return_inverse=True)
    starts = np.searchsorted(places, np.arange(shape[0] + 1) * shape[1])
    return Sparse(starts, places % shape[1], np.bincount(slots, np.ravel(values), len(places)), shape)


def _as_sparse(value: Any, what: str) -> Any:
    if isinstance(value, Sparse):
        return value
    if not is_sparse(value):
        dense = np.atleast_2d(real(value, what))
        places = dense.nonzero()
        return compressed(places[0], places[1], dense[places], dense.shape) if dense.ndim == 2 else dense
    rows = value.tocsr()
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    return rows


class Matrix(Object):
    """Sparse or dense as its first value is; a later value may be of either kind."""

    def __init__(self, first: Any, shape: Shape, what: str) -> None:
        self.shape, self.what, self.sparse = shape, what, is_sparse(first)
        # Before any memory is taken for it.
        first = self._checked(first)
        super().__init__(get("BridgeCreateMat", "p", *shape, int(self.sparse)))
        self.write(self, first)

    def _checked(self, value: Any) -> Any:
        if self.sparse:
            value = _as_sparse(value, self.what)
        else:
            value = np.atleast_2d(real(value.toarray() if is_sparse(value) else value, self.what))
        if tuple(value.shape) != self.shape:
            raise ValueError(f"{self.what} has the shape {value.shape}, but must have {self.shape}")
        return value

    def write(self, target: Handle, value: Any) -> None:
        """Fills this matrix, or one like it that the solver hands to a callback."""
        value = self._checked(value)
        if self.sparse:
            starts, columns = (np.ascontiguousarray(part, integer()) for part in (value.indptr, value.indices))
            entries = np.ascontiguousarray(real(value.data, self.what))
            call("BridgeWriteSparse", _pointer(target), starts, columns, entries)
        else:
            call("BridgeWriteDense", _pointer(target), np.asfortranarray(value))


def constant_matrix(value: Any, size: int, what: str) -> Matrix:
    """A vector stands for a diagonal."""
    if not is_sparse(value) and real(value, what).shape == (size,):
        value = Sparse(np.arange(size + 1), np.arange(size), real(value, what), (size, size))
    return Matrix(value, (size, size), what)
