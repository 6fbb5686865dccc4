"""The solver in petsc4py's style: vectors and matrices of PETSc, on any number of ranks."""
from __future__ import annotations

import weakref
from contextlib import contextmanager
from typing import TYPE_CHECKING, Callable, Iterator, Optional, Protocol, Sequence

import numpy as np

from . import _kinds, _petsc_drivers, diagram, paths
from ._arrays import function, whole
from ._library import Address, Array, Callback, Function, Handle, Object, Text, bind, create, reason_name
from ._petsc import handle, petsc, wrapper
from ._problem import addresses
from ._solver import c
from .graph import Graph

if TYPE_CHECKING:
    from petsc4py.PETSc import DM, IS, SNES, Comm, Mat, NullSpace, Vec, Viewer

_DEFAULT = -2  # PETSC_DEFAULT


class C(Protocol):
    def PetscObjectReference(self, target: Handle) -> None: ...
    def SNESSSRRegister(self) -> None: ...
    def SNESSSRGetSSR(self, snes: Handle) -> Address: ...
    def SNESSSRBegin(self, snes: Handle, u: Handle, parameter: bool) -> Address: ...
    def SNESSSREnd(self, snes: Handle) -> None: ...
    def SNESSolve(self, snes: Handle, b: Handle, x: Handle) -> None: ...


outer: C = bind(C)


def _shared(address: Address) -> Object:
    outer.PetscObjectReference(address)
    return Object(address)


def _matrix(value: Optional[Mat], what: str) -> Handle:
    address = handle(value, "Mat", what)
    if address:
        c.BridgeGuardProduct(address)
    return address


def created(constructor: str, comm: Optional[Comm]) -> Object:
    """On a communicator of petsc4py or mpi4py, by default PETSc.COMM_WORLD."""
    beside = petsc().Vec().create(comm)
    made = create(constructor, beside.handle)
    beside.destroy()
    return made


class SSR:
    """A solver for a stationary point of index k. Each method is collective and does what its namesake in C does.

    A callback gets the solver first, as in petsc4py, and must not change x. Options come from PETSc's database, with
    `setFromOptions`.
    """

    def __init__(self) -> None:
        self._object: Optional[Object] = None
        self._snes: Optional[SNES] = None

    @property
    def _solver(self) -> Object:
        if self._object is None:
            raise RuntimeError("the solver does not exist: call create() first")
        return self._object

    def create(self, comm: Optional[Comm] = None) -> SSR:
        """Creates the solver on a communicator of petsc4py or mpi4py, by default PETSc.COMM_WORLD."""
        self.destroy()
        self._object = created("SSRCreate", comm)
        return self

    @classmethod
    def fromSNES(cls, snes: SNES) -> SSR:
        """Gives the SNES the type ssr, and returns the solver inside it.

        The gradient, the Hessian and the tolerances are the SNES's. Either object's `solve` runs the search.
        """
        address = handle(snes, "SNES", "snes", optional=False)
        outer.SNESSSRRegister()
        snes.setType("ssr")
        solver = cls()
        solver._object, solver._snes = _shared(outer.SNESSSRGetSSR(address)), snes
        # The SNES may outlive this object, and still call its functions.
        solver._object.functions = snes.getDict().setdefault("__ssr__", {})
        solver._guard_snes()
        return solver

    def destroy(self) -> SSR:
        """Frees the solver. One that is just dropped is freed by a later `create`, or by PETSc.garbage_cleanup."""
        if self._object is not None:
            self._object.destroy()
        self._object = self._snes = None
        return self

    def _guard_snes(self) -> None:
        if self._snes is not None:
            _matrix(self._snes.getJacobian()[0] or None, "the Jacobian")

    @contextmanager
    def _problem(self, x: Vec, parameter: bool = False) -> Iterator[Vec]:
        """The start for a driver. A SNES needs x for its callbacks, and gets it back as the start at the end."""
        address = handle(x, "Vec", "x", optional=False)
        self._guard_snes()
        if self._snes is None:
            yield x
            return
        start = outer.SNESSSRBegin(self._snes.handle, address, parameter)
        try:
            yield wrapper("Vec")(start)
        finally:
            outer.SNESSSREnd(self._snes.handle)

    def _callback(self, bridge: str, role: str, given: Optional[Function], *kinds: str) -> Callback:
        """`kinds` are the classes of the arguments that arrive as addresses."""
        if given is None:
            return self._solver.callback(bridge, role, None)
        owner, address, call = weakref.ref(self), self._solver.address, function(given, role)

        def adapter(*arguments: int) -> object:
            solver = owner()
            if solver is None or solver._object is None:
                solver = SSR()
                solver._object = _shared(address)
            wrapped = [wrapper(kind)(argument) for kind, argument in zip(kinds, arguments)]
            return call(solver, *wrapped, *arguments[len(kinds):])

        return self._solver.callback(bridge, role, adapter)

    def setGradient(self, gradient: Callable[[SSR, Vec, Vec], object], g: Optional[Vec] = None) -> None:
        """gradient(solver, x, g) fills g. If a vector is given, it holds the last gradient after the solve."""
        c.SSRSetGradient(self._solver, handle(g, "Vec", "g"),
                         self._callback("BridgeFillVec", "gradient", gradient, "Vec", "Vec"))

    def setHessian(self, hessian: Optional[Callable[[SSR, Vec, Mat], object]], H: Optional[Mat] = None) -> None:
        """hessian(solver, x, H) fills and assembles H. Without the function, H gives the pattern for differences."""
        c.SSRSetHessian(self._solver, _matrix(H, "H"),
                        self._callback("BridgeFillMat", "hessian", hessian, "Vec", "Mat"))

    def setEnergy(self, energy: Optional[Callable[[SSR, Vec], float]]) -> None:
        """energy(solver, x) returns the energy, the same on all ranks."""
        c.SSRSetEnergy(self._solver, self._callback("BridgeEnergy", "energy", energy, "Vec"))

    def setMassMatrix(self, M: Mat) -> None:
        """Sets the mass matrix of a finite element problem."""
        c.SSRSetMassMatrix(self._solver, _matrix(M, "M"))

    def setPreconditionerMatrix(self, P: Mat) -> None:
        """Sets an assembled approximation of the Hessian."""
        c.SSRSetPreconditionerMatrix(self._solver, _matrix(P, "P"))

    def setNullSpace(self, space: NullSpace) -> None:
        """Declares, by a PETSc.NullSpace, constant directions in which the energy does not change."""
        c.SSRSetNullSpace(self._solver, handle(space, "NullSpace", "space"))

    def setNullSpaceFunction(self, count: int, fill: Callable[[SSR, Vec, Sequence[Vec]], object]) -> None:
        """fill(solver, x, vectors) fills `count` such directions that depend on x."""
        def listed(solver: SSR, x: Vec, vectors: int) -> None:
            fill(solver, x, [wrapper("Vec")(address) for address in addresses(vectors, count)])

        c.SSRSetNullSpaceFunction(self._solver, whole(count, "count"),
                                  self._callback("BridgeNullSpace", "null space", listed, "Vec"))

    def setDM(self, dm: DM) -> None:
        """Sets the DM from which a Hessian that is not given gets its pattern."""
        c.SSRSetDM(self._solver, handle(dm, "DM", "dm"))

    def setFixed(self, unknowns: IS) -> None:
        """Holds the unknowns of a PETSc.IS, in global numbering, at their values."""
        c.SSRSetFixed(self._solver, handle(unknowns, "IS", "unknowns"))

    def setBounds(self, lower: Optional[Vec], upper: Optional[Vec]) -> None:
        """Keeps lower <= x <= upper."""
        _kinds.c.SSRSetBounds(self._solver, handle(lower, "Vec", "lower"), handle(upper, "Vec", "upper"))

    def setDual(self, unknowns: IS) -> None:
        """Names the multipliers and auxiliary fields, in global numbering. They do not count towards the index."""
        _kinds.c.SSRSetDual(self._solver, handle(unknowns, "IS", "unknowns"))

    def setInverse(self, inverse: Mat) -> None:
        """Sets a positive definite approximation of the inverse Hessian, which is only multiplied by."""
        _kinds.c.SSRSetInverse(self._solver, _matrix(inverse, "inverse"))

    def setSphere(self, block: int) -> None:
        """Each block of so many unknowns keeps its length. PETSc.DETERMINE stands for all of x, and 0 for none."""
        c.SSRSetSphere(self._solver, whole(block, "block"))

    def setConstraints(self, constraints: Callable[[SSR, Vec, Vec], object],
                       jacobian: Callable[[SSR, Vec, Mat], object], J: Mat,
                       hessian: Optional[Callable[[SSR, Vec, Vec, Mat], object]] = None,
                       C: Optional[Mat] = None) -> None:
        """Sets c(x) = 0, by constraints(solver, x, c), jacobian(solver, x, J), hessian(solver, x, multipliers, C)."""
        def fill(solver: SSR, derivative: int, x: int, target: int, multipliers: int = 0) -> None:
            vec, mat = wrapper("Vec"), wrapper("Mat")
            if derivative == 0:
                constraints(solver, vec(x), vec(target))
            elif derivative == 1:
                jacobian(solver, vec(x), mat(target))
            elif hessian:
                hessian(solver, vec(x), vec(multipliers), mat(target))

        c.BridgeSetConstraints(self._solver, handle(J, "Mat", "J", optional=False), _matrix(C, "C"),
                               hessian is not None, self._callback("BridgeConstraints", "constraints", fill))

    def setDirection(self, direction: Vec) -> None:
        """Sets the mode, and the side, to climb first."""
        c.SSRSetDirection(self._solver, handle(direction, "Vec", "direction"))

    def setDomainError(self) -> None:
        """Says, from inside a callback, that x lies outside the energy's domain. Not collective."""
        c.SSRSetDomainError(self._solver)

    def setIndex(self, k: int) -> None:
        """Sets the Morse index to look for."""
        c.SSRSetIndex(self._solver, whole(k, "k"))

    def getIndex(self) -> int:
        """The Morse index that is looked for."""
        return c.SSRGetIndex(self._solver)

    def setTolerances(self, atol: Optional[float] = None, rtol: Optional[float] = None, stol: Optional[float] = None,
                      max_it: Optional[int] = None) -> None:
        """Sets those tolerances that are given."""
        if self._snes is not None:
            self._snes.setTolerances(atol=atol, rtol=rtol, stol=stol, max_it=max_it)
        atol, rtol, stol = (float(_DEFAULT if t is None else t) for t in (atol, rtol, stol))
        c.SSRSetTolerances(self._solver, atol, rtol, stol, _DEFAULT if max_it is None else whole(max_it, "max_it"))

    def getTolerances(self) -> tuple[float, float, float, int]:
        """atol, rtol, stol and max_it."""
        return c.SSRGetTolerances(self._solver)

    def setConvergenceTest(self, test: Optional[Callable[[SSR, int, float, float, float], int]]) -> None:
        """test(solver, iteration, xnorm, snorm, gnorm) returns a reason, or 0 to go on. The index is still checked."""
        c.SSRSetConvergenceTest(self._solver, self._callback("BridgeTest", "test", test), None)

    def setMonitor(self, monitor: Callable[[SSR, int, float], object]) -> None:
        """Adds monitor(solver, iteration, gnorm), which is called at each iterate."""
        role = f"monitor {len(self._solver.functions)}"
        c.SSRMonitorSet(self._solver, self._callback("BridgeMonitor", role, monitor), None)

    def setOptionsPrefix(self, prefix: Optional[str]) -> None:
        """With "a_", -ssr_k becomes -a_ssr_k."""
        if self._snes is not None:
            self._snes.setOptionsPrefix(prefix)
        c.SSRSetOptionsPrefix(self._solver, prefix)

    def setFromOptions(self) -> None:
        """Reads the -ssr_ options in PETSc's database."""
        if self._snes is not None:
            self._snes.setFromOptions()
        else:
            c.SSRSetFromOptions(self._solver)

    def solve(self, x: Vec) -> None:
        """Searches from x and into x. Not to converge is no error: see `converged`."""
        address = handle(x, "Vec", "x", optional=False)
        self._guard_snes()
        if self._snes is not None:
            outer.SNESSolve(handle(self._snes, "SNES", "snes"), None, address)
        else:
            c.SSRSolve(self._solver, address)

    def inspect(self, x: Vec) -> None:
        """Judges x as it is, whatever its index. The getters and `computeEigenpairs` then answer as after a solve."""
        with self._problem(x) as start:
            c.SSRInspect(self._solver, start.handle)

    def continuation(self, x: Vec, set_parameter: Callable[[float], object], p0: float, p1: float,
                     search: Optional[int] = None, symmetries: Sequence[Callable[[Vec, Vec], object]] = (),
                     same: Optional[Callable[[Vec, Vec, float], bool]] = None, directory: Text = None,
                     parameter: str = "p") -> diagram.Diagram[Vec]:
        """As `ssr.continuation`, with new vectors for states. x is left as it is.

        set_parameter(p) makes the callbacks use p from then on, symmetry(x, image) fills the image, and
        same(x, y, tolerance) compares. The -ssr_continuation_ options come from PETSc's database.
        """
        return _petsc_drivers.continuation(self._solver, lambda: self._problem(x, parameter=True), set_parameter,
                                           (p0, p1), search, symmetries, same, directory, parameter)

    def solveBegin(self, x: Vec) -> None:
        """`solve` is this, then `iterate` while the converged reason is 0, then `solveEnd`."""
        self._guard_snes()
        c.SSRSolveBegin(self._solver, handle(x, "Vec", "x", optional=False))

    def iterate(self) -> None:
        """Takes one step, and examines the new iterate."""
        c.SSRIterate(self._solver)

    def solveEnd(self) -> None:
        """Ends the search, also one that has no reason to end yet."""
        c.SSRSolveEnd(self._solver)

    def connect(self, a: Vec, b: Vec, guess: Sequence[Vec] = (), align: Optional[Callable[[Vec, Vec], object]] = None,
                directory: object = None) -> paths.Path[Vec]:
        """As `ssr.connect`, with new vectors for the states. align(reference, x) moves x in place."""
        with self._problem(a) as start:
            return _petsc_drivers.connect(self._solver, start, b, guess, align, directory)

    def rate(self, saddle: SSR, kT: float) -> paths.Rate:
        """As `ssr.rate`, from the minimum that this solver has found or inspected, over the other's saddle."""
        return paths.Rate(*paths.c.SSRComputeRate(self._solver, saddle._solver, float(kT)))

    def landscape(self, x: Vec, directory: object, symmetries: Sequence[Callable[[Vec, Vec], object]] = (),
                  same: Optional[Callable[[Vec, Vec, float], bool]] = None) -> Graph[Vec]:
        """As `ssr.landscape`, up to the solver's index. symmetry(x, image) fills the image."""
        with self._problem(x) as start:
            return _petsc_drivers.landscape(self._solver, start, directory, symmetries, same)

    def view(self, viewer: Optional[Viewer] = None) -> None:
        """Describes the solver."""
        c.SSRView(self._solver, handle(viewer, "Viewer", "viewer"))

    def getConvergedReason(self) -> int:
        """Why the solve ended: positive only with the index verified."""
        return c.SSRGetConvergedReason(self._solver)

    def getReasonText(self) -> str:
        """The sentence that explains a refusal."""
        return c.SSRGetReasonText(self._solver)

    @property
    def converged(self) -> bool:
        """Whether the last iterate is stationary, and its index verified."""
        return self.getConvergedReason() > 0

    def getReasonName(self) -> str:
        """The name of the converged reason."""
        return reason_name(self.getConvergedReason())

    def getMorseIndex(self) -> tuple[int, int]:
        """The numbers of negative and of zero eigenvalues, or -1 if they were not measured."""
        return c.SSRGetMorseIndex(self._solver)

    def getActiveBounds(self) -> tuple[int, int]:
        """How many unknowns a bound holds, and how many of those bear no force."""
        return _kinds.c.SSRGetActiveBounds(self._solver)

    def getSolution(self) -> Vec:
        """The vector that was passed to `solve`."""
        return wrapper("Vec")(c.SSRGetSolution(self._solver))

    def getMultipliers(self) -> Vec:
        """The multipliers of the constraints, with gradient = J' multipliers."""
        return wrapper("Vec")(c.SSRGetMultipliers(self._solver))

    def getEnergy(self) -> float:
        """The energy at the last iterate, or NaN without `setEnergy`."""
        return c.SSRGetEnergy(self._solver)

    def getGradientNorm(self) -> float:
        """The gradient's 2-norm at the last iterate."""
        return c.SSRGetGradientNorm(self._solver)

    def getDistance(self) -> float:
        """The estimated distance to the stationary point."""
        return c.SSRGetDistance(self._solver)

    def getIterationNumber(self) -> int:
        """The number of steps taken."""
        return c.SSRGetIterationNumber(self._solver)

    def getEvaluations(self) -> tuple[int, int]:
        """How often the gradient and the Hessian were computed."""
        return c.SSRGetEvaluations(self._solver)

    def computeEigenpairs(self, count: int) -> tuple[Array, list[Vec]]:
        """The lowest eigenvalues at the last iterate, ascending, and new vectors with their eigenvectors."""
        x = self.getSolution()
        if not x.handle:
            raise RuntimeError("eigenpairs need a solve")
        values, vectors = np.empty(whole(count, "count")), [x.duplicate() for _ in range(count)]
        c.SSRComputeEigenpairs(self._solver, len(vectors), values, [vector.handle for vector in vectors])
        return values, vectors
