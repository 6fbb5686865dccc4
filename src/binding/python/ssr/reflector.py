"""The reflector by itself, as one of SciPy's linear operators."""
from typing import Optional, Protocol, Sequence

import numpy as np
from scipy.sparse.linalg import LinearOperator

from . import _arrays as arrays
from . import _options
from ._arrays import Matrix
from ._library import Array, Handle, Object, bind, create
from ._problem import null_vectors, set_shift_policy, shell

__all__ = ["Reflector"]


class C(Protocol):
    def SSRReflectorSetFromOptions(self, r: Handle) -> None: ...
    def SSRReflectorSetIndex(self, r: Handle, k: int) -> None: ...
    def SSRReflectorSetOperator(self, r: Handle, H: Handle) -> None: ...
    def SSRReflectorSetMassMatrix(self, r: Handle, M: Handle) -> None: ...
    def SSRReflectorSetPreconditionerMatrix(self, r: Handle, P: Handle) -> None: ...
    def SSRReflectorSetNullSpace(self, r: Handle, count: int, vectors: Sequence[Handle]) -> None: ...
    def SSRReflectorSetUp(self, r: Handle) -> None: ...
    def SSRReflectorApply(self, r: Handle, v: Handle, y: Handle) -> None: ...
    def SSRReflectorGetGap(self, r: Handle) -> tuple[float, float, float]: ...
    def SSRReflectorGetShift(self, r: Handle) -> tuple[float, float, bool]: ...
    def SSRReflectorGetAccuracy(self, r: Handle) -> tuple[float, int, float]: ...


c: C = bind(C)


class Reflector(LinearOperator):
    """R = sign(H - sI), for a shift s between eigenvalues k and k + 1 of H: `R @ v` turns over the k lowest modes of v.

    H: a symmetric array, sparse matrix or LinearOperator. A matrix is copied.
    mass, preconditioner: as for `solve`. With a mass, the modes are those of inv(M) H.
    null_space: a list of directions that are left out of the spectrum, and that R keeps as they are.
    shift: a number, or a policy shift(low, high, previous), as for `solve`.
    options: any other option of the reflector, such as ns_depth=6.

    A reflection that cannot be had to its tolerance raises RuntimeError.
    """

    def __init__(self, H: object, k: int, mass: object = None, preconditioner: object = None,
                 null_space: object = None, **options: object) -> None:
        shape = tuple(getattr(H, "shape", None) or arrays.real(H, "H").shape)
        if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
            raise ValueError(f"H has the shape {shape}, but must be square")
        super().__init__(float, shape)
        size, self._reflector = shape[0], create("SSRReflectorCreate")
        self._matrix: Optional[Object] = None
        self._weights = None if mass is None else arrays.constant_matrix(mass, size, "mass")
        c.SSRReflectorSetIndex(self._reflector, arrays.whole(k, "k"))
        c.SSRReflectorSetMassMatrix(self._reflector, self._weights)
        if preconditioner is not None:
            c.SSRReflectorSetPreconditionerMatrix(self._reflector,
                                                  arrays.constant_matrix(preconditioner, size, "preconditioner"))
        if null_space is not None:
            vectors = [arrays.vector(v) for v in null_vectors(null_space, (size,))]
            c.SSRReflectorSetNullSpace(self._reflector, len(vectors), vectors)
        if callable(options.get("shift")):
            set_shift_policy(self._reflector, self._reflector, options.pop("shift"))
        with _options.applied(options, (self._reflector, c.SSRReflectorSetFromOptions)):
            self.update(H)

    def update(self, H: object) -> None:
        """Makes this the reflector of a related matrix, from what is known of the last one."""
        if hasattr(H, "matvec"):
            multiply, shape, size = getattr(H, "matvec"), getattr(H, "shape"), self.shape[:1]
            if shape != self.shape:
                raise ValueError(f"H has the shape {shape}, but must have {self.shape}")
            self._matrix = shell(size, lambda v: arrays.shaped(multiply(v), size, "H @ v"), self._reflector, "product")
        elif isinstance(self._matrix, Matrix):
            self._matrix.write(self._matrix, H)
        else:
            self._matrix = Matrix(H, self.shape, "H")
        c.SSRReflectorSetOperator(self._reflector, self._matrix)
        c.SSRReflectorSetUp(self._reflector)

    def _matvec(self, v: Array) -> Array:
        if np.iscomplexobj(v):
            return self._matvec(v.real) + 1j * self._matvec(v.imag)
        given = arrays.real(v, "v").ravel()
        image = arrays.vector(given)
        c.SSRReflectorApply(self._reflector, arrays.vector(given), image)
        return arrays.read(image)

    def _adjoint(self) -> "Reflector":
        if self._weights is not None:
            raise NotImplementedError("with a mass M, the reflector is symmetric in M: its transpose is M R inv(M)")
        return self

    def __reduce__(self) -> str:
        raise TypeError("a Reflector holds PETSc's objects, and cannot be copied or pickled: make another from H")

    @property
    def gap(self) -> tuple[float, float]:
        """Eigenvalues k and k + 1, infinite where there is none."""
        return c.SSRReflectorGetGap(self._reflector)[:2]

    @property
    def shift(self) -> float:
        """The shift s, or NaN if this kind of reflector needs none."""
        return c.SSRReflectorGetShift(self._reflector)[0]

    @property
    def reused(self) -> bool:
        """Whether the last `update` kept the shift, without an eigensolve."""
        return c.SSRReflectorGetShift(self._reflector)[2]

    @property
    def bound(self) -> float:
        """A bound of the distance from the exact reflector, in the 2-norm."""
        return c.SSRReflectorGetAccuracy(self._reflector)[2]
