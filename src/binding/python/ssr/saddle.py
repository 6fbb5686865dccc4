"""One stationary point of a NumPy problem."""
import ctypes
from dataclasses import dataclass, field
from typing import Any, Callable, Optional, Union

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from . import _options
from ._arrays import Array
from ._library import call, get, reason_name
from ._problem import Problem


@dataclass(eq=False)
class Result:
    """What `solve` found.

    x: the last iterate, shaped as x0.
    converged: whether x is stationary and its index was verified.
    reason: why the search ended, such as "CONVERGED_ATOL"; `message` explains a refusal.
    index, zero_modes: the numbers of negative and of zero eigenvalues at x, or -1 if they were not measured.
    energy: the energy at x, or NaN without `energy`.
    gradient_norm, distance: the gradient's 2-norm, and the estimated distance to the stationary point.
    gradient_evaluations: all calls of the gradient; `index_evaluations` of them checked the index.
    multipliers: under constraints, the numbers with gradient = Jacobian.T @ multipliers; otherwise None.
    """

    x: Array
    converged: bool
    reason: str
    message: str
    index: int
    zero_modes: int
    energy: float
    gradient_norm: float
    distance: float
    iterations: int
    gradient_evaluations: int
    index_evaluations: int
    hessian_evaluations: int
    multipliers: Optional[Array]
    _problem: Optional[Problem] = field(repr=False)

    def modes(self, n: int = 1) -> tuple[Array, Array]:
        """The n lowest eigenvalues at x, ascending, and their eigenvectors, of which vectors[i] is shaped as x.

        The vectors are orthonormal, in the mass matrix if there is one. Declared null vectors are left out.
        """
        if self._problem is None:
            raise RuntimeError("a copied or pickled result has no solver from which to take modes")
        count = arrays.whole(n, "n")
        if not 0 <= count <= self.x.size:
            raise ValueError(f"n is {count}, but must be from 0 to the number of unknowns, {self.x.size}")
        values, vectors = np.empty(count), [arrays.vector(self.x) for _ in range(count)]
        addresses = (ctypes.c_void_p * count)(*(vector.borrowed() for vector in vectors))
        call("SSRComputeEigenpairs", self._problem.solver, count, values, addresses)
        return values, np.reshape([arrays.read(vector, self.x.shape) for vector in vectors], (count, *self.x.shape))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_problem": None}


def _multipliers(problem: Problem) -> Optional[Array]:
    vector = get("SSRGetMultipliers", "p", problem.solver) if problem.constrained else None
    return arrays.read(vector, (get("VecGetSize", "i", ctypes.c_void_p(vector)),)) if vector else None


def _run(problem: Problem, options: dict[str, Any]) -> Result:
    solver = problem.solver
    with _options.applied(options, SSR=solver):
        try:
            call("SSRSolve", solver, problem.x)
        except BaseException:
            # The traceback may live long, and the solver holds memory and, for a checkpoint, two signals.
            call("SSRReset", solver)
            raise
    reason = get("SSRGetConvergedReason", "e", solver)
    index, zero_modes = get("SSRGetMorseIndex", "ii", solver)
    gradients, hessians = get("SSRGetEvaluations", "ii", solver)
    return Result(
        x=arrays.read(problem.x, problem.shape), converged=reason > 0, reason=reason_name(reason),
        message=get("SSRGetReasonText", "s", solver), index=index, zero_modes=zero_modes,
        energy=get("SSRGetEnergy", "r", solver), gradient_norm=get("SSRGetGradientNorm", "r", solver),
        distance=get("SSRGetDistance", "r", solver), iterations=get("SSRGetIterationNumber", "i", solver),
        gradient_evaluations=gradients, index_evaluations=get("SSRGetModelEvaluations", "ii", solver)[1],
        hessian_evaluations=hessians, multipliers=_multipliers(problem), _problem=problem)


def solve(gradient: Callable[[Array], ArrayLike], x0: ArrayLike, k: int = 1, hessian: Any = None,
          hessp: Optional[Callable[[Array, Array], ArrayLike]] = None,
          energy: Optional[Callable[[Array], float]] = None, mass: Any = None, preconditioner: Any = None,
          null_space: Any = None, fixed: Optional[ArrayLike] = None, sphere: Union[int, bool, None] = None,
          constraints: Any = None, direction: Optional[ArrayLike] = None,
          callback: Optional[Callable[[Array], object]] = None, **options: Any) -> Result:
    """Looks for a stationary point of Morse index k, starting from x0. Not to converge is no error.

    x0 may have any shape. The functions get a copy of x in that shape, and matrices act on x.ravel(). A matrix is a
    NumPy array or a scipy.sparse matrix. An exception in a function ends the search and is raised as it is.

    gradient(x): the gradient of the energy. NaN says that it is undefined at x, and shortens the step.
    hessian(x): the Hessian, as a matrix or a LinearOperator. A sparse matrix in place of the function gives only its
        pattern, for finite differences.
    hessp(x, v): the Hessian's product with v, in place of `hessian`. With neither, SSR works from gradients alone.
    energy(x): the energy, which is only reported.
    mass: the mass matrix of a finite element problem, or its diagonal.
    preconditioner: a matrix that approximates the Hessian, or its diagonal.
    null_space(x): a list of directions in which the energy does not change, or that list itself if it is constant.
    fixed: the unknowns that keep their values, as a mask or as indices into x.ravel().
    sphere: each block of so many unknowns keeps its length; True stands for all of x, in the norm of `mass`.
    constraints: the functions (c, jacobian) of c(x) = 0, or (c, jacobian, hessian), where hessian(x, multipliers) is
        the sum of multipliers[i] times the Hessian of c[i].
    direction: the mode, and the side, to climb first.
    callback(x): called at each iterate, the first and the last included.
    options: any option of SSR without its "-ssr_", such as atol=1e-6 or monitor=True, for this call alone.
    """
    return _run(Problem(gradient, x0, k, hessian=hessian, hessp=hessp, energy=energy, mass=mass,
                        preconditioner=preconditioner, null_space=null_space, fixed=fixed, sphere=sphere,
                        constraints=constraints, direction=direction, callback=callback), options)
