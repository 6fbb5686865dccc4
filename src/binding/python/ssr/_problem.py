"""Hands a problem in NumPy's terms to a solver on one rank.

No callback refers to the Problem or to its solver. Without such circles, a solver's memory is freed with its result.
"""
import ctypes
import math
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Callable, Iterator, Mapping, Optional, Protocol, Sequence, Union

import numpy as np

from . import _arrays as arrays
from . import _kinds, _options, levels
from ._arrays import Matrix, Sparse, function, read, shaped, write
from ._library import Address, Array, Callback, Function, Handle, Object, Pointer, bind, create
from ._solver import c as solver
from ._witness import Witness, sketch

NO_CALLBACK = Callback(None, None)


class C(Protocol):
    def BridgeCreateShell(self, size: int, product: Pointer) -> Object: ...
    def SSRGetReflector(self, ssr: Handle) -> Address: ...
    def SSRReflectorSetShiftFunction(self, r: Handle, policy: Callback) -> None: ...


c: C = bind(C)


def _first_value_kept(evaluate: Function, x0: Array) -> tuple[object, Function]:
    """The value at x0, which tells a size or a type, and a function that does not compute it a second time."""
    kept = [evaluate(x0.copy())]

    def later(x: Array) -> object:
        values = [kept.pop()] if kept else []
        return values[0] if values and np.array_equal(x, x0) else evaluate(x)

    return kept[0], later


def _constraint_functions(given: object) -> tuple[Function, Function, Optional[Function]]:
    if isinstance(given, Mapping) and given.get("type", "eq") == "eq" and set(given) <= {"type", "fun", "jac", "hess"}:
        given = given.get("fun"), given.get("jac"), given.get("hess")
    parts = (*given, None)[:3] if isinstance(given, (tuple, list)) and len(given) in (2, 3) else (None, None, None)
    values, jacobian, hessian = parts
    if not (callable(values) and callable(jacobian) and (hessian is None or callable(hessian))):
        raise TypeError("constraints must be the functions (c, jacobian) or (c, jacobian, hessian)")
    return values, jacobian, hessian


def shell(shape: arrays.Shape, multiply: Callable[[Array], Array], keeper: Object, role: str) -> Object:
    """The matrix whose product with v is multiply(v). The function lives as long as `keeper`."""
    product = keeper.callback("BridgeMultiply", role, lambda v, result: write(result, multiply(read(v, shape))))
    return c.BridgeCreateShell(math.prod(shape), product.context)


def null_vectors(given: object, shape: arrays.Shape) -> Array:
    if not np.iterable(given):
        raise TypeError(f"null_space must give a list of vectors, not {type(given).__name__}")
    return np.reshape([shaped(v, shape, "a vector of null_space") for v in given], (-1, math.prod(shape)))


def set_shift_policy(reflector: Handle, keeper: Object, policy: object) -> None:
    choose = function(policy, "shift")

    def shift(low: float, high: float, previous: float) -> float:
        chosen = choose(low, high, None if math.isnan(previous) else previous)
        return arrays.number(chosen, "the answer of shift(low, high, previous)")

    c.SSRReflectorSetShiftFunction(reflector, keeper.callback("BridgeShift", "shift", shift))


class Problem:
    """A solver with its vector x. The keywords are those of ssr.solve: each has a `_set_` method, or is an option."""

    def __init__(self, gradient: object, x0: object, k: object = 1, *, hessian: object = None, hessp: object = None,
                 energy: object = None, mass: object = None, preconditioner: object = None, null_space: object = None,
                 fixed: object = None, sphere: object = None, constraints: object = None, direction: object = None,
                 callback: object = None, **keywords: object) -> None:
        keywords.update(hessian=hessian, hessp=hessp, energy=energy, mass=mass, preconditioner=preconditioner,
                        null_space=null_space, fixed=fixed, sphere=sphere, constraints=constraints, direction=direction,
                        callback=callback)
        evaluate = function(gradient, "gradient")
        self.start = arrays.real(x0, "x0").copy()
        if not self.start.size or not np.isfinite(self.start).all():
            raise ValueError("x0 must have entries, and all must be finite")
        if keywords.get("hessian") is not None and keywords.get("hessp") is not None:
            raise TypeError("give hessian or hessp, not both")
        shape = self.shape = self.start.shape
        self.constrained = False
        self.options: dict[str, object] = {}
        self._witnesses: list[Union[Witness[Array], Witness[Union[Sparse, Array]]]] = []
        self.x = arrays.vector(self.start)
        self.solver = create("SSRCreate")
        solver.SSRSetIndex(self.solver, arrays.whole(k, "k"))
        values = self._vector_valued(lambda x: shaped(evaluate(x), shape, "gradient(x)"), "gradient")
        solver.SSRSetGradient(self.solver, None, self.solver.callback(
            "BridgeFillVec", "gradient", lambda x, g: write(g, values(read(x, shape)))))
        for name, value in sorted(keywords.items(), key=lambda item: item[0] != "bounds"):  # which move the start
            if not hasattr(self, f"_set_{name}"):
                self.options[name] = value
            elif value is not None:
                getattr(self, f"_set_{name}")(value)

    @contextmanager
    def configured(self, *drivers: _options.Reader) -> Iterator[None]:
        """The solver, and any drivers, read the options. Whatever solves must do so inside this block."""
        with _options.applied(self.options, (self.solver, solver.SSRSetFromOptions), *drivers):
            try:
                yield
            except BaseException:
                # The traceback may live long, and the solver holds memory and, for a checkpoint, two signals.
                solver.SSRReset(self.solver)
                raise

    def distrust(self) -> None:
        """Each of the user's functions must prove unchanged before it is next used."""
        for witness in self._witnesses:
            witness.distrust(max(solver.SSRGetGradientNoise(self.solver), 0) if witness is self._witnesses[0] else 0)

    def iterate_reader(self) -> Callable[[], Array]:
        """For a callback: a function that gives the current iterate, and does not keep the solver alive."""
        address, shape = self.solver.address, self.shape
        return lambda: read(solver.SSRGetSolution(address), shape)

    def _vector_valued(self, evaluate: Callable[..., Array], what: str) -> Witness[Array]:
        witness: Witness[Array] = Witness(evaluate, np.copy, what)
        self._witnesses.append(witness)
        return witness

    def _matrix_valued(self, evaluate: Function, what: str) -> Function:
        witness = Witness(lambda *arguments: arrays.entries(evaluate(*arguments), what), sketch, what)
        self._witnesses.append(witness)
        return witness

    def _set_hessian(self, hessian: object) -> None:
        shape, square = self.shape, (self.start.size,) * 2
        if arrays.is_sparse(hessian):
            solver.SSRSetHessian(self.solver, Matrix(hessian, square, "hessian"), NO_CALLBACK)
            return
        first, evaluate = _first_value_kept(function(hessian, "hessian"), self.start)
        if hasattr(first, "matvec"):
            self._multiply(evaluate, lambda operator, v: operator.matvec(v.ravel()), "hessian(x).matvec(v)")
            return
        matrix, values = Matrix(first, square, "hessian(x)"), self._matrix_valued(evaluate, "hessian(x)")
        solver.SSRSetHessian(self.solver, matrix, self.solver.callback(
            "BridgeFillMat", "hessian", lambda x, H: matrix.write(H, values(read(x, shape)))))

    def _set_hessp(self, hessp: object) -> None:
        product = function(hessp, "hessp")
        self._multiply(lambda x: x, lambda x, v: product(x.copy(), v), "hessp(x, v)")

    def _multiply(self, prepare: Function, multiply: Function, what: str) -> None:
        """prepare(x) gives what multiply takes first."""
        shape, here = self.shape, SimpleNamespace(x=None, prepared=None)
        product = self._vector_valued(lambda v: shaped(multiply(here.prepared, v), shape, what), what)

        def move(address: Address, _: Address) -> None:
            x = read(address, shape)
            if not np.array_equal(x, here.x):
                product.forget()
            here.x, here.prepared = x, prepare(x.copy())

        solver.SSRSetHessian(self.solver, shell(shape, product, self.solver, "product"),
                             self.solver.callback("BridgeFillMat", "hessian", move))

    def _set_energy(self, energy: object) -> None:
        shape, evaluate = self.shape, function(energy, "energy")
        solver.SSRSetEnergy(self.solver, self.solver.callback(
            "BridgeEnergy", "energy", lambda x: shaped(evaluate(read(x, shape)), (), "energy(x)")[0]))

    def _set_mass(self, mass: object) -> None:
        solver.SSRSetMassMatrix(self.solver, arrays.constant_matrix(mass, self.start.size, "mass"))

    def _set_preconditioner(self, value: object) -> None:
        solver.SSRSetPreconditionerMatrix(self.solver, arrays.constant_matrix(value, self.start.size, "preconditioner"))

    def _set_null_space(self, null_space: object) -> None:
        shape, size = self.shape, self.start.size
        first = null_vectors(null_space(self.start.copy()) if callable(null_space) else null_space, shape)
        count = len(first)

        def padded(x: Array) -> Array:
            found = null_vectors(null_space(x), shape) if callable(null_space) else first
            if len(found) > count:
                raise ValueError(f"null_space gave {len(found)} vectors, but only {count} at x0")
            return np.vstack([found, np.zeros((count - len(found), size))])

        vectors = self._vector_valued(padded, "null_space")

        def fill(x: Address, targets: int) -> None:
            for target, values in zip(addresses(targets, count), vectors(read(x, shape))):
                write(target, values)

        solver.SSRSetNullSpaceFunction(self.solver, count, self.solver.callback("BridgeNullSpace", "null", fill))

    def _set_fixed(self, fixed: object) -> None:
        solver.SSRSetFixed(self.solver, arrays.index_set(fixed, self.shape, "fixed"))

    def _set_bounds(self, bounds: object) -> None:
        lower, upper = _kinds.bounds(bounds, self.shape)
        self.start = np.asarray(np.clip(self.start, lower, upper))
        _kinds.c.SSRSetBounds(self.solver, arrays.vector(lower), arrays.vector(upper))

    def _set_dual(self, dual: object) -> None:
        _kinds.c.SSRSetDual(self.solver, arrays.index_set(dual, self.shape, "dual"))

    def _set_inverse(self, inverse: object) -> None:
        product = _kinds.product(inverse, self.shape)
        _kinds.c.SSRSetInverse(self.solver, shell(self.shape, product, self.solver, "inverse"))

    def _set_sphere(self, sphere: object) -> None:
        block = self.start.size if sphere is True else arrays.whole(sphere, "sphere")
        if block < 0 or block and self.start.size % block:
            raise ValueError(f"sphere is {block}, but must divide the number of unknowns, {self.start.size}")
        self.constrained |= block > 0
        solver.SSRSetSphere(self.solver, block)

    def _set_constraints(self, constraints: object) -> None:
        given, jacobian, hessian = _constraint_functions(constraints)
        shape, size, what = self.shape, self.start.size, "c(x) of constraints"
        count = arrays.real(given(self.start.copy()), what).size
        values = self._vector_valued(lambda x: shaped(arrays.real(given(x), what).ravel(), (count,), what), what)
        J = Matrix(jacobian(self.start.copy()), (count, size), "the Jacobian of constraints")
        normals = self._matrix_valued(jacobian, J.what)
        curvature = None
        if hessian:
            curvature = Matrix(hessian(self.start.copy(), np.ones(count)), (size, size), "the Hessian of constraints")
            bends = self._matrix_valued(hessian, curvature.what)

        def fill(derivative: int, x: Address, target: Address, multipliers: Optional[Address] = None) -> None:
            if derivative == 0:
                write(target, values(read(x, shape)))
            elif derivative == 1:
                J.write(target, normals(read(x, shape)))
            elif curvature:
                curvature.write(target, bends(read(x, shape), read(multipliers, (count,))))

        self.constrained = True
        solver.BridgeSetConstraints(self.solver, J, curvature, curvature is not None,
                                    self.solver.callback("BridgeConstraints", "constraints", fill))

    def _set_levels(self, given: object) -> None:
        levels.attach(self, given)

    def _set_direction(self, direction: object) -> None:
        solver.SSRSetDirection(self.solver, arrays.vector(shaped(direction, self.shape, "direction")))

    def _set_shift(self, shift: object) -> None:
        if callable(shift):
            set_shift_policy(c.SSRGetReflector(self.solver), self.solver, shift)
        else:
            self.options["shift"] = shift

    def _set_callback(self, callback: object) -> None:
        iterate, show = self.iterate_reader(), function(callback, "callback")
        solver.SSRMonitorSet(self.solver,
                             self.solver.callback("BridgeMonitor", "monitor", lambda *_: show(iterate())), None)


def addresses(array: int, count: int) -> Sequence[Address]:
    """The objects in a C array."""
    return list((ctypes.c_size_t * count).from_address(array))
