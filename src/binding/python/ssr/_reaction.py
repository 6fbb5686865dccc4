"""From a reactant to a product, on the path driver."""
import ctypes
import math
import sys
import time
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any, Optional, Protocol, Sequence

import numpy as np
from ase import Atoms, units
from ase.parallel import world

from ._arrays import Array, number, vector, whole
from ._forces import Evaluation, Forces
from ._freedom import Freedom, gathered
from ._library import Callback, Handle, Object, bind, load
from ._problem import Problem
from ._records import Frames, frozen, outputs
from ._search import OF_FORCES, masses, problem_of, refuse_tolerances, stop_at
from ._solver import c as solver
from ._system import System, whole_cells
from .paths import connect_problem

# In angstrom: by how much the two ends may differ in their cells and in what is fixed.
ALIKE = 1e-4
# Each search with its descents takes hundreds of force calls.
SEARCHES = 10


class C(Protocol):
    def SSRPathSetInterpolation(self, path: Handle, interpolate: Callback) -> None: ...
    def SSRPathSetAlignment(self, path: Handle, align: Callback) -> None: ...
    def SSRPathSetSameTest(self, path: Handle, same: Callback) -> None: ...
    def SSRRegroupsAtoms(self, ssr: Handle, a: Handle, b: Handle) -> bool: ...
    def SSRComputeRate(self, minimum: Handle, saddle: Handle, kT: float) -> tuple[float, float]: ...


c: C = bind(C)


@dataclass(eq=False)
class Reaction:
    """What `connect` found. All atoms in it know their energies, and have no other calculator.

    connected: whether a chain of verified transition states and minima joins the two ends; `message` says why not.
    nodes: that chain: minimum, transition state, ..., minimum.
    transition_state, barrier: the highest of them, or None; and its energy above the relaxed reactant, in eV.
    images, s: the geometries along the path, the nodes among them; and the arc length at each, in angstrom.
    force_calls: all calculations.
    """

    connected: bool
    message: str
    nodes: list[Atoms]
    transition_state: Optional[Atoms]
    barrier: float
    images: list[Atoms]
    s: Array
    force_calls: int
    _calculator: Any = field(repr=False)
    _settings: dict[str, Any] = field(repr=False)
    _prefactor: Optional[float] = field(default=None, repr=False)

    @property
    def energies(self) -> Array:
        return np.array([image.get_potential_energy() for image in self.images])

    def prefactor(self) -> float:
        """Vineyard's, in 1/s: the product of the reactant's frequencies over that of the transition state's real ones.

        The first call takes both Hessians, from twelve force calls for each free atom.
        """
        if self._prefactor is None:
            if not self.connected or self.transition_state is None:
                raise RuntimeError("a rate needs ends that a transition state connects")
            if self._calculator is None:
                raise RuntimeError("this reaction has been pickled: call prefactor() before that")
            minimum, saddle = self._inspect(self.nodes[0]), self._inspect(self.transition_state)
            lowest = np.empty(1)
            overdamped = c.SSRComputeRate(minimum.solver, saddle.solver, 1.0)[0]
            solver.SSRComputeEigenpairs(saddle.solver, 1, lowest, [vector(saddle.start)])
            # Without inertia the prefactor has the unstable eigenvalue, and with it the root of that.
            self._prefactor = math.exp(overdamped) / math.sqrt(-lowest[0]) * units.second
        return self._prefactor

    def rate(self, temperature_K: float) -> float:
        """The rate over the highest transition state in 1/s, by classical harmonic transition-state theory."""
        if not number(temperature_K, "temperature_K") > 0:
            raise ValueError(f"temperature_K is {temperature_K}, but must be positive")
        return self.prefactor() * math.exp(-self.barrier / (units.kB * temperature_K))

    def _inspect(self, node: Atoms) -> Problem:
        atoms, options = node.copy(), dict(self._settings)
        atoms.calc, fmax = self._calculator, options.pop("fmax")
        forces = Forces(System(atoms))
        freedom = Freedom(forces.system, options.pop("rigid"))
        here = forces.keep(forces.calculate(freedom.start, may_fail=False))
        drift = abs(here.energy - node.get_potential_energy())
        if drift > fmax / 10 or freedom.largest(here.x, here.forces) > 2 * fmax:
            raise RuntimeError("the calculator has changed since the path was found")
        freedom.start_at(here.x, forces.forces_at, fmax)
        problem = problem_of(forces, freedom, 0, mass=masses(freedom), hessian_model="differences", **options)
        stop_at(problem, forces, freedom, lambda: 2 * fmax)
        with problem.configured():
            solver.SSRInspect(problem.solver, problem.x)
        self.force_calls += forces.count
        return problem

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_calculator": None}


def _placed(other: Any, freedom: Freedom, what: str) -> Array:
    """The positions of other atoms, gathered as the reactant's are, and shifted so that the fixed atoms coincide."""
    atoms = freedom.system.atoms
    if not isinstance(other, Atoms):
        raise TypeError(f"{what} must be Atoms, not {type(other).__name__}")
    if not np.array_equal(other.numbers, atoms.numbers):
        raise ValueError(f"{what} must have the reactant's atoms, in the same order")
    if (other.pbc != atoms.pbc).any() or abs(np.array(other.cell) - atoms.cell)[atoms.pbc].max(initial=0) > ALIKE:
        raise ValueError(f"{what} must have the reactant's cell and pbc")
    x = other.get_positions()
    if (freedom.felt != freedom.lattice).any():
        x += gathered(x, freedom.lattice - freedom.felt)[1]
    held = freedom.fixed.all(axis=1)
    if held.any():
        x -= (x - freedom.start)[held][0]
    x -= whole_cells(x - freedom.start, freedom.lattice) * freedom.barred.any(axis=(1, 2))[:, None]
    if abs(x - freedom.start)[freedom.fixed].max(initial=0) > ALIKE:
        raise ValueError(f"the fixed atoms of {what} are not where the reactant's are")
    return np.where(freedom.fixed, freedom.start, x)


def connect(reactant: Atoms, product: Atoms, fmax: float = 0.01, logfile: Any = "-", trajectory: Any = None,
            guess: Optional[Sequence[Atoms]] = None, maxstep: float = 0.2, steps: int = 300, rigid: bool = True,
            **options: Any) -> Reaction:
    """Relaxes the two ends, and joins them by transition states whose index is verified. Not to connect is no error.

    The calculator and the constraints are the reactant's, and both ends stay as they are. The product has the same
    atoms in the same order, and may be turned, shifted or wrapped.

    trajectory: gets the images of the path.
    guess: geometries between the ends, in place of the geodesic.
    steps: the limit for each search and each descent.
    maxstep, rigid, options: as for `SSR`; also those of `ssr.connect`, such as path_max_searches=5.
    """
    if not isinstance(reactant, Atoms):
        raise TypeError(f"the reactant must be Atoms, not {type(reactant).__name__}")
    if not fmax > 0:
        raise ValueError(f"fmax is {fmax}, but must be positive")
    refuse_tolerances(options)
    options.setdefault("path_max_searches", SEARCHES)
    logfile, trajectory = outputs(logfile=logfile, trajectory=trajectory)
    system = System(reactant).copy()
    atoms, forces, freedom = system.atoms, Forces(system), Freedom(system, rigid)
    _placed(product, freedom, "the product")
    here = forces.keep(forces.calculate(freedom.start, may_fail=False))
    freedom.start_at(here.x, forces.forces_at, fmax)
    freedom.gather()
    forces.keep(here._replace(x=freedom.start))
    end = _placed(product, freedom, "the product")
    between = None if guess is None else [_placed(image, freedom, "each image of the guess") for image in guess]

    def framed(x: Array, energy: float, **more: Any) -> Atoms:
        system.place(x)
        return frozen(atoms, energy=energy, **more)

    def write(line: str) -> None:
        if logfile is not None and world.rank == 0:
            with ExitStack() as stack:
                print(line, flush=True, file=sys.stdout if logfile == "-" else
                      stack.enter_context(open(logfile, "a")) if isinstance(logfile, str) else logfile)

    def show(iterate: Evaluation, largest: float) -> None:
        write(f"connect: {forces.count:6d} {time.strftime('%H:%M:%S')} {iterate.energy:15.6f} {largest:15.6f}")

    problem = problem_of(forces, freedom, 1, max_step=maxstep, max_it=whole(steps, "steps"), **options)
    stop_at(problem, forces, freedom, lambda: fmax, show)

    def prepare(driver: Object) -> None:
        context = ctypes.c_void_p(problem.solver.address)
        c.SSRPathSetInterpolation(driver, Callback(load().SSRInterpolateAtoms, context))
        # Where constraints leave a cluster only some rigid motions, the driver slides along those.
        if freedom.felt.any() or freedom.count in (0, 6):
            c.SSRPathSetAlignment(driver, Callback(load().SSRAlignAtoms, context))
        if freedom.count == 6 and c.SSRRegroupsAtoms(problem.solver, problem.x, vector(end)):
            c.SSRPathSetSameTest(driver, Callback(load().SSRSameMolecules, context))
            c.SSRPathSetInterpolation(driver, Callback(load().SSRInterpolateMolecules, context))

    write("          Calls     Time          Energy            fmax")
    path = connect_problem(problem, end, guess=between, prepare=prepare)
    top = path.saddle and framed(path.saddle.x, path.saddle.energy, forces=forces.at(path.saddle.x).forces)
    nodes = [framed(node.x, node.energy) for node in path.nodes]
    images = [framed(x, energy) for x, energy in zip(path.images, path.energies)]
    write(f"# {path.message}" + (f" The barrier is {path.barrier:.4f} eV." if path.connected and top else ""))
    frames = Frames(trajectory, atoms, False, {}) if isinstance(trajectory, str) else trajectory
    for image in images if frames is not None else ():
        frames.write(image)
    settings: dict[str, Any] = {"fmax": fmax, "rigid": rigid, **{name: options.get(name) for name in OF_FORCES}}
    return Reaction(path.connected, path.message, nodes, top, path.barrier, images, path.s, forces.count,
                    reactant.calc, settings)
