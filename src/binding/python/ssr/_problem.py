"""Hands a problem in NumPy's terms to a solver on one rank.

No callback refers to the Problem or to its solver. Without such circles, a solver's memory is freed with its result.
"""
import ctypes
import math
from typing import Any, Callable, Mapping

import numpy as np

from . import _arrays as arrays
from ._arrays import Array, Matrix, function, read, shaped, write
from ._library import Object, call, get, load


def _first_value_kept(evaluate: Callable[[Array], Any], x0: Array) -> tuple[Any, Callable[[Array], Any]]:
    """The value at x0, which tells a size or a type, and a function that does not compute it a second time."""
    kept = [evaluate(x0.copy())]

    def later(x: Array) -> Any:
        values = [kept.pop()] if kept else []
        return values[0] if values and np.array_equal(x, x0) else evaluate(x)

    return kept[0], later


def _constraint_functions(given: Any) -> tuple[Any, ...]:
    if isinstance(given, Mapping) and given.get("type", "eq") == "eq" and set(given) <= {"type", "fun", "jac", "hess"}:
        given = given.get("fun"), given.get("jac"), given.get("hess")
    parts = (*given, None)[:3] if isinstance(given, (tuple, list)) and len(given) in (2, 3) else (None, None, None)
    if not (callable(parts[0]) and callable(parts[1]) and (parts[2] is None or callable(parts[2]))):
        raise TypeError("constraints must be the functions (c, jacobian) or (c, jacobian, hessian)")
    return parts


class Problem:
    """A solver with its vector x. The keywords are those of ssr.solve."""

    def __init__(self, gradient: Any, x0: Any, k: Any, *, hessian: Any = None, hessp: Any = None, energy: Any = None,
                 mass: Any = None, preconditioner: Any = None, null_space: Any = None, fixed: Any = None,
                 sphere: Any = None, constraints: Any = None, direction: Any = None, callback: Any = None) -> None:
        function(gradient, "gradient")
        self.start = arrays.real(x0, "x0").copy()
        if not self.start.size or not np.isfinite(self.start).all():
            raise ValueError("x0 must have entries, and all must be finite")
        if hessian is not None and hessp is not None:
            raise TypeError("give hessian or hessp, not both")
        shape = self.shape = self.start.shape
        self.constrained = constraints is not None or not (sphere is None or sphere is False or sphere == 0)
        self.x = arrays.vector(self.start)
        self.solver = Object.create("BridgeCreateSolver", self.x)
        call("SSRSetIndex", self.solver, arrays.whole(k, "k"))
        call("SSRSetGradient", self.solver, None, *self.solver.callback(
            "BridgeFillVec", "gradient", lambda x, g: write(g, shaped(gradient(read(x, shape)), shape, "gradient(x)"))))
        setters = [(hessian, self._set_hessian), (hessp, self._set_hessp), (energy, self._set_energy),
                   (mass, self._set_mass), (preconditioner, self._set_preconditioner),
                   (null_space, self._set_null_space), (fixed, self._set_fixed), (sphere, self._set_sphere),
                   (constraints, self._set_constraints), (direction, self._set_direction),
                   (callback, self._set_callback)]
        for value, setter in setters:
            if value is not None:
                setter(value)

    def _set_hessian(self, hessian: Any) -> None:
        shape, square = self.shape, (self.start.size,) * 2
        if arrays.is_sparse(hessian):
            call("SSRSetHessian", self.solver, Matrix(hessian, square, "hessian"), None, None)
            return
        first, evaluate = _first_value_kept(function(hessian, "hessian"), self.start)
        if hasattr(first, "matvec"):
            self._set_products(evaluate, lambda operator, v: operator.matvec(v.ravel()), "hessian(x).matvec(v)")
            return
        matrix = Matrix(first, square, "hessian(x)")
        call("SSRSetHessian", self.solver, matrix, *self.solver.callback(
            "BridgeFillMat", "hessian", lambda x, H: matrix.write(H, evaluate(read(x, shape)))))

    def _set_hessp(self, hessp: Any) -> None:
        function(hessp, "hessp")
        self._set_products(lambda x: x, lambda x, v: hessp(x.copy(), v), "hessp(x, v)")

    def _set_products(self, prepare: Callable[[Array], Any], multiply: Callable[[Any, Array], Any], what: str) -> None:
        shape, here = self.shape, [None]

        def move(x: int, _: int) -> None:
            here[0] = prepare(read(x, shape))

        def product(v: int, result: int) -> None:
            write(result, shaped(multiply(here[0], read(v, shape)), shape, what))

        self.solver.functions["product"] = product
        shell = Object.create("BridgeCreateShell", self.start.size, ctypes.py_object(product))
        call("SSRSetHessian", self.solver, shell, *self.solver.callback("BridgeFillMat", "hessian", move))

    def _set_energy(self, energy: Any) -> None:
        shape, _ = self.shape, function(energy, "energy")
        call("SSRSetEnergy", self.solver, *self.solver.callback(
            "BridgeEnergy", "energy", lambda x: shaped(energy(read(x, shape)), (), "energy(x)")[0]))

    def _set_mass(self, mass: Any) -> None:
        call("SSRSetMassMatrix", self.solver, arrays.constant_matrix(mass, self.start.size, "mass"))

    def _set_preconditioner(self, matrix: Any) -> None:
        call("SSRSetPreconditionerMatrix", self.solver,
             arrays.constant_matrix(matrix, self.start.size, "preconditioner"))

    def _set_null_space(self, null_space: Any) -> None:
        shape = self.shape

        def vectors(x: Array) -> list[Array]:
            given = null_space(x) if callable(null_space) else null_space
            if not np.iterable(given):
                raise TypeError(f"null_space must give a list of vectors, not {type(given).__name__}")
            return [shaped(v, shape, "a vector of null_space") for v in given]

        count = len(vectors(self.start.copy()))

        def fill(x: int, targets: int) -> None:
            found = vectors(read(x, shape))
            if len(found) > count:
                raise ValueError(f"null_space gave {len(found)} vectors, but only {count} at x0")
            found += [np.zeros(math.prod(shape))] * (count - len(found))
            for target, values in zip((ctypes.c_size_t * count).from_address(targets), found):
                write(target, values)

        call("SSRSetNullSpaceFunction", self.solver, count, *self.solver.callback("BridgeNullSpace", "null", fill))

    def _set_fixed(self, fixed: Any) -> None:
        call("SSRSetFixed", self.solver, arrays.index_set(fixed, self.shape, "fixed"))

    def _set_sphere(self, sphere: Any) -> None:
        block = self.start.size if sphere is True else arrays.whole(sphere, "sphere")
        if block < 0 or block and self.start.size % block:
            raise ValueError(f"sphere is {block}, but must divide the number of unknowns, {self.start.size}")
        call("SSRSetSphere", self.solver, block)

    def _set_constraints(self, constraints: Any) -> None:
        values, jacobian, hessian = _constraint_functions(constraints)
        shape, size = self.shape, self.start.size
        count = arrays.real(values(self.start.copy()), "c(x) of constraints").size
        J = Matrix(jacobian(self.start.copy()), (count, size), "the Jacobian of constraints")
        C = hessian and Matrix(hessian(self.start.copy(), np.ones(count)), (size, size), "the Hessian of constraints")

        def fill(derivative: int, x: int, target: int, multipliers: int = 0) -> None:
            if derivative == 0:
                write(target, shaped(np.ravel(values(read(x, shape))), (count,), "c(x) of constraints"))
            elif derivative == 1:
                J.write(target, jacobian(read(x, shape)))
            else:
                C.write(target, hessian(read(x, shape), read(multipliers, (count,))))

        bridge, context = self.solver.callback("BridgeConstraints", "constraints", fill)
        call("SSRSetConstraints", self.solver, J, bridge, load().BridgeConstraintJacobian,
             C, C and load().BridgeConstraintHessian, context)

    def _set_direction(self, direction: Any) -> None:
        call("SSRSetDirection", self.solver, arrays.vector(shaped(direction, self.shape, "direction")))

    def _set_callback(self, callback: Any) -> None:
        iterate, _ = self.iterate_reader(), function(callback, "callback")
        call("SSRMonitorSet", self.solver,
             *self.solver.callback("BridgeMonitor", "monitor", lambda *_: callback(iterate())), None)

    def iterate_reader(self) -> Callable[[], Array]:
        """For a callback: a function that gives the current iterate, and does not keep the solver alive."""
        solver, shape = self.solver.borrowed(), self.shape
        return lambda: read(get("SSRGetSolution", "p", solver), shape)
