"""The same problem on coarser meshes."""
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Callable, Optional, Protocol, Union

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from ._library import Array, Handle, bind

if TYPE_CHECKING:
    from ._problem import Problem


class C(Protocol):
    def SSRAddLevel(self, ssr: Handle, coarse: Handle, interpolation: Handle) -> None: ...


c: C = bind(C)


@dataclass(eq=False)
class Level:
    """One coarser mesh for the `levels` of `solve`. Its functions get flat vectors, unless `shape` is given.

    interpolation: the matrix from this mesh to the next finer one.
    The rest are as for `solve`, on this mesh. Multigrid needs sparse Hessians on all meshes but the coarsest.
    """

    gradient: Callable[[Array], ArrayLike]
    interpolation: object
    hessian: object = None
    _: KW_ONLY
    mass: object = None
    fixed: Optional[ArrayLike] = None
    null_space: object = None
    sphere: Union[int, bool, None] = None
    shape: Optional[tuple[int, ...]] = None


def attach(problem: "Problem", levels: object) -> None:
    if not isinstance(levels, (list, tuple)) or not all(isinstance(level, Level) for level in levels):
        raise TypeError("levels must be a list of ssr.Level, coarser and coarser")
    start = problem.start.ravel()
    for number, level in enumerate(levels):
        what = f"levels[{number}].interpolation"
        entries = arrays.entries(level.interpolation, what)
        if len(entries.shape) != 2 or not entries.shape[0] == start.size > entries.shape[1] > 0:
            raise ValueError(f"{what} has the shape {entries.shape}, but needs {start.size} rows and fewer columns")
        if not isinstance(entries, arrays.Sparse):
            rows, columns = entries.nonzero()
            entries = arrays.compressed(rows, columns, entries[rows, columns], entries.shape)
        if not np.isfinite(entries.data).all():
            raise ValueError(f"{what} has entries that are not finite")
        size = entries.shape[1]
        if level.shape is not None and np.prod(level.shape) != size:
            raise ValueError(f"levels[{number}].shape is {level.shape}, but the interpolation has {size} columns")
        # The functions are first called for their sizes, at a state that they can take.
        weights = abs(entries.data)
        sums, totals = (np.bincount(entries.indices, w, size) for w in (weights * start[entries.rows()], weights))
        start = sums / np.where(totals > 0, totals, 1)
        gradient = arrays.function(level.gradient, f"levels[{number}].gradient")
        coarse = type(problem)(gradient, start.reshape(level.shape or -1), 0, hessian=level.hessian,
                               mass=level.mass, fixed=level.fixed, null_space=level.null_space, sphere=level.sphere)
        c.SSRAddLevel(problem.solver, coarse.solver, arrays.Matrix(entries, entries.shape, what))
        problem.solver.functions[what] = coarse.solver.destroy  # the method keeps the level's functions alive
