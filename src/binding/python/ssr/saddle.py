"""One stationary point of a NumPy problem."""
import json
import math
from dataclasses import dataclass, field
from typing import Callable, Optional, Union

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from ._library import Array, reason_name
from ._problem import Problem
from ._solver import c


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
    history: a dictionary for each iterate, with the keys of the report's history.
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
    history: list[dict[str, Union[float, bool, str, None]]] = field(repr=False)
    _modes: "_Modes" = field(repr=False)

    def modes(self, n: int = 1) -> tuple[Array, Array]:
        """The n lowest eigenvalues at x, ascending, and their eigenvectors, of which vectors[i] is shaped as x.

        The vectors are orthonormal, in the mass matrix if there is one. Declared null vectors are left out.

        This may call your functions again, and raises RuntimeError if they have changed since the solve. The modes
        that have been asked for stay with the result, also in a pickle.
        """
        return self._modes.lowest(arrays.whole(n, "n"))


class _Modes:
    """The modes that are known, and the solver that can find more. Copies of a result share it."""

    def __init__(self, problem: Problem) -> None:
        self.problem: Optional[Problem] = problem
        self.values, self.vectors = np.empty(0), np.empty((0, *problem.shape))

    def lowest(self, count: int) -> tuple[Array, Array]:
        size, problem = math.prod(self.vectors.shape[1:]), self.problem
        if not 0 <= count <= size:
            raise ValueError(f"n is {count}, but must be from 0 to the number of unknowns, {size}")
        if count > len(self.values):
            if problem is None:
                raise RuntimeError(f"this result has {len(self.values)} modes and no solver: call modes({count}) "
                                   "before pickling it, or use ssr.inspect at its x")
            values, vectors = np.empty(count), [arrays.vector(problem.start) for _ in range(count)]
            problem.distrust()
            c.SSRComputeEigenpairs(problem.solver, count, values, vectors)
            self.values, self.vectors = values, np.array([arrays.read(v, problem.shape) for v in vectors])
        return self.values[:count].copy(), self.vectors[:count].copy()

    def __deepcopy__(self, _: object) -> "_Modes":
        return self

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "problem": None}


def result_of(problem: Problem) -> Result:
    """What the problem's solver found last. The solver must not solve again while the result's modes are of use."""
    solver = problem.solver
    reason, (index, zero_modes) = c.SSRGetConvergedReason(solver), c.SSRGetMorseIndex(solver)
    gradients, hessians = c.SSRGetEvaluations(solver)
    multipliers = c.SSRGetMultipliers(solver) if problem.constrained else None
    return Result(
        x=arrays.read(problem.x, problem.shape), converged=reason > 0, reason=reason_name(reason),
        message=c.SSRGetReasonText(solver), index=index, zero_modes=zero_modes, energy=c.SSRGetEnergy(solver),
        gradient_norm=c.SSRGetGradientNorm(solver), distance=c.SSRGetDistance(solver),
        iterations=c.SSRGetIterationNumber(solver), gradient_evaluations=gradients,
        index_evaluations=c.SSRGetModelEvaluations(solver)[1], hessian_evaluations=hessians,
        multipliers=arrays.read(multipliers) if multipliers else None, history=json.loads(c.SSRGetHistory(solver)),
        _modes=_Modes(problem))


def solver_of(result: Result) -> Problem:
    """The problem, with its solver at the result's point. It raises RuntimeError when it calls a changed function."""
    problem = result._modes.problem
    if problem is None:
        raise RuntimeError("this result has been pickled, and has no solver: use ssr.inspect at its x")
    problem.distrust()
    return problem


def solve(gradient: Callable[[Array], ArrayLike], x0: ArrayLike, k: int = 1, hessian: object = None,
          hessp: Optional[Callable[[Array, Array], ArrayLike]] = None,
          energy: Optional[Callable[[Array], float]] = None, mass: object = None, preconditioner: object = None,
          null_space: object = None, fixed: Optional[ArrayLike] = None, sphere: Union[int, bool, None] = None,
          constraints: object = None, direction: Optional[ArrayLike] = None,
          callback: Optional[Callable[[Array], object]] = None, **options: object) -> Result:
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
    bounds: the pair (lower, upper), of numbers or arrays, which may be infinite. No function is called outside them.
    dual: multipliers and auxiliary fields, which do not count towards the index, as a mask or as indices.
    inverse: a LinearOperator or a function that applies a positive definite approximation of the inverse Hessian.
    direction: the mode, and the side, to climb first.
    callback(x): called at each iterate, the first and the last included.
    shift(low, high, previous): a policy that places the reflector's shift between eigenvalues k and k + 1, which are
        `low` and `high`. `previous` is the last shift, or None.
    levels: the problem on coarser and coarser meshes, as a list of `Level`. They make a fine mesh many times cheaper.
    options: any option of SSR without its "-ssr_", such as atol=1e-6 or monitor=True, for this call alone.
    """
    problem = Problem(gradient, x0, k, hessian=hessian, hessp=hessp, energy=energy, mass=mass,
                      preconditioner=preconditioner, null_space=null_space, fixed=fixed, sphere=sphere,
                      constraints=constraints, direction=direction, callback=callback, **options)
    c.SSRSetKeepHistory(problem.solver, True)
    with problem.configured():
        c.SSRSolve(problem.solver, problem.x)
    return result_of(problem)


def inspect(gradient: Callable[[Array], ArrayLike], x: ArrayLike, hessian: object = None, **keywords: object) -> Result:
    """What x is, as it stands: its index, its modes, and its distance to a stationary point. Nothing is searched.

    The result has converged if x is stationary and the signs of its eigenvalues are certain. The index is measured
    also where x is not stationary. The keywords are those of `solve`.
    """
    for name in keywords.keys() & {"k", "direction"}:
        raise TypeError(f"unexpected keyword argument {name!r}: inspect does not search")
    problem = Problem(gradient, x, 0, hessian=hessian, **keywords)
    with problem.configured():
        c.SSRInspect(problem.solver, problem.x)
    return result_of(problem)
