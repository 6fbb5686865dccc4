"""The solver in petsc4py's style: vectors and matrices of PETSc, on any number of ranks."""
import ctypes
import weakref
from functools import cache
from typing import Any, Callable, Optional, Sequence

import numpy as np

from ._arrays import Array, whole
from ._library import Object, call, get, load, reason_name

# petsc4py is imported only when it is needed, so its classes cannot be named here.
Vec = Any
Mat = Any
_DEFAULT = -2  # PETSC_DEFAULT


@cache
def _petsc() -> Any:
    from petsc4py import PETSc
    theirs, ours = (ctypes.cast(library.PetscInitialize, ctypes.c_void_p).value
                    for library in (ctypes.CDLL(PETSc.__file__), load()))
    if theirs != ours:
        raise ImportError("petsc4py and SSR were built with different PETScs: build SSR with petsc4py's PETSC_DIR")
    return PETSc


@cache
def _wrapper(kind: str) -> Callable[[int], Any]:
    """From petsc4py's C interface: the function that makes its object of an address."""
    capsule = _petsc().__pyx_capi__[f"PyPetsc{kind}_New"]
    name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi))
    return ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p)(pointer(capsule, name(capsule)))


def _handle(value: Any, kind: str, what: str, optional: bool = True) -> Optional[ctypes.c_void_p]:
    if value is None and optional:
        return None
    if not isinstance(value, getattr(_petsc(), kind)):
        raise TypeError(f"{what} must be a PETSc.{kind}, not {type(value).__name__}")
    if not value.handle:
        raise ValueError(f"{what} has not been created, or has been destroyed")
    return ctypes.c_void_p(value.handle)


class SSR:
    """A solver for a stationary point of index k. Each method is collective and does what its namesake in C does.

    A callback gets the solver first, as in petsc4py, and must not change x. Options come from PETSc's database, with
    `setFromOptions`.
    """

    def __init__(self) -> None:
        self._object: Optional[Object] = None
        self._snes: Any = None

    @property
    def _solver(self) -> Object:
        if self._object is None:
            raise RuntimeError("the solver does not exist: call create() first")
        return self._object

    def create(self, comm: Any = None) -> "SSR":
        """Creates the solver on a communicator of petsc4py or mpi4py, by default PETSc.COMM_WORLD."""
        beside = _petsc().Vec().create(comm)
        self._object, self._snes = Object.create("BridgeCreateSolver", ctypes.c_void_p(beside.handle)), None
        beside.destroy()
        return self

    @classmethod
    def fromSNES(cls, snes: Any) -> "SSR":
        """Gives the SNES the type ssr, and returns the solver inside it.

        The gradient, the Hessian and the tolerances are the SNES's. Either object's `solve` runs the search.
        """
        handle = _handle(snes, "SNES", "snes", optional=False)
        call("SNESSSRRegister")
        snes.setType("ssr")
        solver, address = cls(), get("SNESSSRGetSSR", "p", handle)
        call("PetscObjectReference", ctypes.c_void_p(address))
        solver._object, solver._snes = Object(address), snes
        # The SNES may outlive this object, and still call its functions.
        solver._object.functions = snes.getDict().setdefault("__ssr__", {})
        return solver

    def destroy(self) -> "SSR":
        """Frees the solver."""
        self._object = self._snes = None
        return self

    def _callback(self, bridge: str, role: object, function: Any, *kinds: str) -> tuple[Any, Any]:
        """`kinds` are the classes of the arguments that arrive as addresses."""
        if function is not None and not callable(function):
            raise TypeError(f"{role} must be a function, not {type(function).__name__}")
        # A circle would leave the collective destruction to the garbage collector, which differs from rank to rank.
        owner, address = weakref.ref(self), self._solver.borrowed()

        def adapter(*arguments: Any) -> Any:
            solver = owner()
            if solver is None or solver._object is None:
                call("PetscObjectReference", address)
                solver = SSR()
                solver._object = Object(address.value or 0)
            wrapped = [_wrapper(kind)(argument) for kind, argument in zip(kinds, arguments)]
            return function(solver, *wrapped, *arguments[len(kinds):])

        return self._solver.callback(bridge, role, None if function is None else adapter)

    def setGradient(self, gradient: Callable[["SSR", Vec, Vec], object], g: Vec = None) -> None:
        """gradient(solver, x, g) fills g. If a vector is given, it holds the last gradient after the solve."""
        call("SSRSetGradient", self._solver, _handle(g, "Vec", "g"),
             *self._callback("BridgeFillVec", "gradient", gradient, "Vec", "Vec"))

    def setHessian(self, hessian: Optional[Callable[["SSR", Vec, Mat], object]], H: Mat = None) -> None:
        """hessian(solver, x, H) fills and assembles H. Without the function, H gives the pattern for differences."""
        call("SSRSetHessian", self._solver, _handle(H, "Mat", "H"),
             *self._callback("BridgeFillMat", "hessian", hessian, "Vec", "Mat"))

    def setEnergy(self, energy: Optional[Callable[["SSR", Vec], float]]) -> None:
        """energy(solver, x) returns the energy, the same on all ranks."""
        call("SSRSetEnergy", self._solver, *self._callback("BridgeEnergy", "energy", energy, "Vec"))

    def setMassMatrix(self, M: Mat) -> None:
        """Sets the mass matrix of a finite element problem."""
        call("SSRSetMassMatrix", self._solver, _handle(M, "Mat", "M"))

    def setPreconditionerMatrix(self, P: Mat) -> None:
        """Sets an assembled approximation of the Hessian."""
        call("SSRSetPreconditionerMatrix", self._solver, _handle(P, "Mat", "P"))

    def setNullSpace(self, space: Any) -> None:
        """Declares, by a PETSc.NullSpace, constant directions in which the energy does not change."""
        call("SSRSetNullSpace", self._solver, _handle(space, "NullSpace", "space"))

    def setNullSpaceFunction(self, count: int, fill: Callable[["SSR", Vec, Sequence[Vec]], object]) -> None:
        """fill(solver, x, vectors) fills `count` such directions that depend on x."""
        def listed(solver: "SSR", x: Vec, vectors: int) -> None:
            fill(solver, x, [_wrapper("Vec")(address) for address in (ctypes.c_size_t * count).from_address(vectors)])

        call("SSRSetNullSpaceFunction", self._solver, whole(count, "count"),
             *self._callback("BridgeNullSpace", "null space", listed, "Vec"))

    def setDM(self, dm: Any) -> None:
        """Sets the DM from which a Hessian that is not given gets its pattern."""
        call("SSRSetDM", self._solver, _handle(dm, "DM", "dm"))

    def setFixed(self, unknowns: Any) -> None:
        """Holds the unknowns of a PETSc.IS, in global numbering, at their values."""
        call("SSRSetFixed", self._solver, _handle(unknowns, "IS", "unknowns"))

    def setSphere(self, block: int) -> None:
        """Each block of so many unknowns keeps its length. PETSc.DETERMINE stands for all of x, and 0 for none."""
        call("SSRSetSphere", self._solver, whole(block, "block"))

    def setConstraints(self, constraints: Callable[["SSR", Vec, Vec], object],
                       jacobian: Callable[["SSR", Vec, Mat], object], J: Mat,
                       hessian: Optional[Callable[["SSR", Vec, Vec, Mat], object]] = None, C: Mat = None) -> None:
        """Sets c(x) = 0, by constraints(solver, x, c), jacobian(solver, x, J), hessian(solver, x, multipliers, C)."""
        def fill(solver: "SSR", derivative: int, x: int, target: int, multipliers: int = 0) -> None:
            vec, mat = _wrapper("Vec"), _wrapper("Mat")
            if derivative == 0:
                constraints(solver, vec(x), vec(target))
            elif derivative == 1:
                jacobian(solver, vec(x), mat(target))
            elif hessian:
                hessian(solver, vec(x), vec(multipliers), mat(target))

        matrices = _handle(J, "Mat", "J", optional=False), _handle(C, "Mat", "C")
        bridge, context = self._callback("BridgeConstraints", "constraints", fill)
        call("SSRSetConstraints", self._solver, matrices[0], bridge, load().BridgeConstraintJacobian,
             matrices[1], hessian and load().BridgeConstraintHessian, context)

    def setDirection(self, direction: Vec) -> None:
        """Sets the mode, and the side, to climb first."""
        call("SSRSetDirection", self._solver, _handle(direction, "Vec", "direction"))

    def setDomainError(self) -> None:
        """Says, from inside a callback, that x lies outside the energy's domain. Not collective."""
        call("SSRSetDomainError", self._solver)

    def setIndex(self, k: int) -> None:
        """Sets the Morse index to look for."""
        call("SSRSetIndex", self._solver, whole(k, "k"))

    def getIndex(self) -> int:
        """The Morse index that is looked for."""
        return int(get("SSRGetIndex", "i", self._solver))

    def setTolerances(self, atol: Optional[float] = None, rtol: Optional[float] = None, stol: Optional[float] = None,
                      max_it: Optional[int] = None) -> None:
        """Sets those tolerances that are given."""
        if self._snes is not None:
            self._snes.setTolerances(atol=atol, rtol=rtol, stol=stol, max_it=max_it)
        call("SSRSetTolerances", self._solver, *(float(_DEFAULT if t is None else t) for t in (atol, rtol, stol)),
             _DEFAULT if max_it is None else whole(max_it, "max_it"))

    def getTolerances(self) -> tuple[float, float, float, int]:
        """atol, rtol, stol and max_it."""
        return get("SSRGetTolerances", "rrri", self._solver)

    def setConvergenceTest(self, test: Optional[Callable[["SSR", int, float, float, float], int]]) -> None:
        """test(solver, iteration, xnorm, snorm, gnorm) returns a reason, or 0 to go on. The index is still checked."""
        call("SSRSetConvergenceTest", self._solver, *self._callback("BridgeTest", "test", test), None)

    def setMonitor(self, monitor: Callable[["SSR", int, float], object]) -> None:
        """Adds monitor(solver, iteration, gnorm), which is called at each iterate."""
        role = f"monitor {len(self._solver.functions)}"
        call("SSRMonitorSet", self._solver, *self._callback("BridgeMonitor", role, monitor), None)

    def setOptionsPrefix(self, prefix: Optional[str]) -> None:
        """With "a_", -ssr_k becomes -a_ssr_k."""
        if self._snes is not None:
            self._snes.setOptionsPrefix(prefix)
        call("SSRSetOptionsPrefix", self._solver, prefix)

    def setFromOptions(self) -> None:
        """Reads the -ssr_ options in PETSc's database."""
        if self._snes is not None:
            self._snes.setFromOptions()
        else:
            call("SSRSetFromOptions", self._solver)

    def solve(self, x: Vec) -> None:
        """Searches from x and into x. Not to converge is no error: see `converged`."""
        handle = _handle(x, "Vec", "x", optional=False)
        if self._snes is not None:
            call("SNESSolve", _handle(self._snes, "SNES", "snes"), None, handle)
        else:
            call("SSRSolve", self._solver, handle)

    def view(self, viewer: Any = None) -> None:
        """Describes the solver."""
        call("SSRView", self._solver, _handle(viewer, "Viewer", "viewer"))

    def getConvergedReason(self) -> int:
        """Why the solve ended: positive only with the index verified."""
        return int(get("SSRGetConvergedReason", "e", self._solver))

    def getReasonText(self) -> str:
        """The sentence that explains a refusal."""
        return str(get("SSRGetReasonText", "s", self._solver))

    @property
    def converged(self) -> bool:
        """Whether the last iterate is stationary, and its index verified."""
        return self.getConvergedReason() > 0

    def getReasonName(self) -> str:
        """The name of the converged reason."""
        return reason_name(self.getConvergedReason())

    def getMorseIndex(self) -> tuple[int, int]:
        """The numbers of negative and of zero eigenvalues, or -1 if they were not measured."""
        return get("SSRGetMorseIndex", "ii", self._solver)

    def getSolution(self) -> Vec:
        """The vector that was passed to `solve`."""
        return _wrapper("Vec")(get("SSRGetSolution", "p", self._solver))

    def getMultipliers(self) -> Vec:
        """The multipliers of the constraints, with gradient = J' multipliers."""
        return _wrapper("Vec")(get("SSRGetMultipliers", "p", self._solver))

    def getEnergy(self) -> float:
        """The energy at the last iterate, or NaN without `setEnergy`."""
        return float(get("SSRGetEnergy", "r", self._solver))

    def getGradientNorm(self) -> float:
        """The gradient's 2-norm at the last iterate."""
        return float(get("SSRGetGradientNorm", "r", self._solver))

    def getDistance(self) -> float:
        """The estimated distance to the stationary point."""
        return float(get("SSRGetDistance", "r", self._solver))

    def getIterationNumber(self) -> int:
        """The number of steps taken."""
        return int(get("SSRGetIterationNumber", "i", self._solver))

    def getEvaluations(self) -> tuple[int, int]:
        """How often the gradient and the Hessian were computed."""
        return get("SSRGetEvaluations", "ii", self._solver)

    def computeEigenpairs(self, count: int) -> tuple[Array, list[Vec]]:
        """The lowest eigenvalues at the last iterate, ascending, and new vectors with their eigenvectors."""
        x = self.getSolution()
        if not x.handle:
            raise RuntimeError("eigenpairs need a solve")
        values, vectors = np.empty(whole(count, "count")), [x.duplicate() for _ in range(count)]
        addresses = (ctypes.c_void_p * len(vectors))(*(vector.handle for vector in vectors))
        call("SSRComputeEigenpairs", self._solver, len(vectors), values, addresses)
        return values, vectors
