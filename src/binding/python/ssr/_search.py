"""ASE's atoms as a problem for the solver: a search that advances an iterate at a time, and vibrations."""
from typing import Any, Callable, Generator, Optional, Protocol, Sequence

import numpy as np
from ase import units
from numpy.typing import NDArray

from ._arrays import Array, read, vector
from ._forces import Evaluation, Forces
from ._freedom import Freedom
from ._library import Address, Handle, Integers, bind
from ._problem import Problem
from ._solver import c as solver
from .saddle import Result, result_of

CONVERGED_ATOL = 1
NO_ATOM = -1
# From the square root of an eigenvalue in eV / (angstrom^2 u) to a wavenumber in 1/cm.
WAVENUMBER = units._hbar * 1e10 / np.sqrt(units._e * units._amu) / units.invcm
# The options that describe the calculator, and so hold for whatever uses it.
OF_FORCES = ("gradient_noise", "difference_step")


class C(Protocol):
    def SSRSetMolecule(self, ssr: Handle, atoms: int, numbers: Integers, angstrom: float,
                       cell: Optional[Array]) -> None: ...

    def SSRSeedModel(self, ssr: Handle, count: int, x: Sequence[Handle], g: Sequence[Handle]) -> None: ...


c: C = bind(C)


def refuse_tolerances(options: dict[str, Any]) -> None:
    for name, own in {"k": "order", "atol": "fmax", "rtol": "fmax", "max_it": "steps"}.items():
        if name in options:
            raise TypeError(f"unexpected keyword argument {name!r}: use {own}")


def problem_of(forces: Forces, freedom: Freedom, order: int, seeds: Sequence[Evaluation] = (), **more: Any) -> Problem:
    problem = Problem(lambda x: -forces.at(x).forces, freedom.start, order, energy=lambda x: forces.at(x).energy,
                      **freedom.keywords(), **more)
    numbers = np.full(len(freedom.start), NO_ATOM)
    numbers[:freedom.size] = forces.system.atoms.numbers
    lattice = freedom.lattice if freedom.gathering.any() else freedom.felt
    c.SSRSetMolecule(problem.solver, len(numbers), numbers, 1.0, lattice if lattice.any() else None)
    if len(seeds) > 1:
        c.SSRSeedModel(problem.solver, len(seeds), [vector(e.x) for e in seeds], [vector(-e.forces) for e in seeds])
    return problem


def stop_at(problem: Problem, forces: Forces, freedom: Freedom, fmax: Callable[[], float],
            show: Callable[[Evaluation, float], None] = lambda *_: None) -> None:
    """An iterate is near enough if its largest force is below fmax()."""
    def test(x: Address) -> int:
        here = forces.iterate = forces.at(read(x, freedom.start.shape))
        largest = freedom.largest(here.x, here.forces)
        show(here, largest)
        return CONVERGED_ATOL if largest < fmax() else 0

    # A tolerance that is given keeps the solver from asking for more than fmax does.
    problem.options["atol"] = float(fmax())
    solver.SSRSetConvergenceTest(problem.solver, problem.solver.callback("BridgeTestPoint", "test", test), None)


def iterates(problem: Problem) -> Generator[tuple[Array, Optional[Result]], None, None]:
    """Each iterate, the start first. The last comes with the result, which does not keep the solver."""
    problem.options["max_it"] = 2**30
    with problem.configured():
        solver.SSRSolveBegin(problem.solver, problem.x)
        while not solver.SSRGetConvergedReason(problem.solver):
            yield problem.iterate_reader()(), None
            solver.SSRIterate(problem.solver)
        solver.SSRSolveEnd(problem.solver)
    result = result_of(problem)
    result._modes.problem = None
    yield result.x, result


def masses(freedom: Freedom) -> Array:
    """For each unknown. A strain counts as an atom of the mean mass."""
    of_atoms = freedom.system.atoms.get_masses()
    return np.repeat(np.r_[of_atoms, np.full(len(freedom.start) - freedom.size, of_atoms.mean())], 3)


def vibrations(problem: Problem, count: int) -> tuple[NDArray[np.complex128], Array]:
    """The lowest at the start of a problem with masses: wavenumbers, and displacements of x."""
    if not 0 <= count <= problem.start.size:
        raise ValueError(f"n is {count}, but must be from 0 to the number of unknowns, {problem.start.size}")
    values, vectors = np.empty(count), [vector(problem.start) for _ in range(count)]
    with problem.configured():
        solver.SSRInspect(problem.solver, problem.x)
        solver.SSRComputeEigenpairs(problem.solver, count, values, vectors)
    return WAVENUMBER * np.sqrt(values + 0j), np.reshape([read(v) for v in vectors], (count, *problem.shape))
