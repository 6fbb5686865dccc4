"""Transition states for ASE, with a verified index: an optimizer for saddles of any order, and `connect`."""
import io
import os
import time
import warnings
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Generator, Iterator, Optional

import numpy as np
from ase import Atoms
from ase.optimize.optimize import Optimizer, RestartError
from ase.parallel import world
from numpy.typing import ArrayLike, NDArray

from . import _options
from ._arrays import Array, shaped, whole
from ._forces import Evaluation, Forces
from ._freedom import Freedom
from ._journal import ROUNDED, Journal, mark
from ._reaction import Reaction, connect
from ._records import Frames, frozen, outputs
from ._search import OF_FORCES, iterates, masses, problem_of, refuse_tolerances, stop_at, vibrations
from ._system import Geometry, System, whole_cells
from .saddle import Result

__all__ = ["SSR", "Reaction", "connect"]

# Some climbs never end, so unlike ASE's minimizers this optimizer has a limit by default.
DEFAULT_STEPS = 1000
# In angstrom: how far a descent begins from the saddle, and its longest step, short enough not to cross a ridge.
DESCENT_STEP = 0.1


class SSR(Optimizer):
    """Moves the atoms, which a cell filter may wrap, to a stationary point with `order` imaginary frequencies.

    direction: the displacements, one row for each of the positions, of the mode and the side to climb first.
    maxstep: the largest change of a coordinate in one step, in angstrom.
    rigid: False if the energy changes under translations or rotations that `pbc` and the constraints allow.
    logfile, trajectory, restart, append_trajectory: as for ASE's optimizers; also master, comm and loginterval.
    options: those of `ssr.solve`, such as gradient_noise=1e-4.

    When a search has ended, `result` is its `ssr.Result`, with the reason, the index and the counts; until then it is
    None. `force_calls` counts all calculations.
    """

    def __init__(self, atoms: Any, order: int = 1, logfile: Any = "-", trajectory: Any = None, restart: Any = None,
                 direction: Optional[ArrayLike] = None, maxstep: Optional[float] = None, rigid: bool = True,
                 append_trajectory: bool = False, **options: Any) -> None:
        self._system = System(atoms)
        if whole(order, "order") < 0:
            raise ValueError(f"order is {order}, but cannot be negative")
        refuse_tolerances(options)
        self.order, self.rigid = int(order), rigid
        self.maxstep = self.defaults["maxstep"] if maxstep is None else maxstep
        shape = (len(atoms), 3)
        self.direction = None if direction is None else shaped(direction, shape, "direction").reshape(shape).copy()
        inherited = {name: options.pop(name) for name in ("master", "comm", "loginterval") if name in options}
        self.options = options
        self.result: Optional[Result] = None
        self._forces, self._freedom = Forces(self._system), Freedom(self._system, rigid)
        self._search: Optional[Generator[tuple[Array, Optional[Result]], None, None]] = None
        self._goal = SimpleNamespace(fmax=0.05)
        # The last iterate, and what the problem and the calculator were there.
        self._here: Optional[Evaluation] = None
        self._setting, self._calculator = self._present_setting(), self._forces.identity()
        self._marks: list[Array] = []
        self._modes: Optional[tuple[NDArray[np.complex128], Array]] = None
        self._logged = False
        _options.check(self._options(), problem_of(self._forces, self._freedom, self.order, **self._aim()).solver)
        logfile, trajectory, restart, *_ = outputs(logfile=logfile, trajectory=trajectory, restart=restart, **{
            name: options.get(name) for name in ("report", "checkpoint")})
        journal = self._load(restart)
        if isinstance(trajectory, str):
            writer = {name: inherited[name] for name in inherited.keys() - {"loginterval"}}
            trajectory = Frames(trajectory, self._system.atoms, append_trajectory, writer)
        super().__init__(atoms, restart=None, logfile=logfile, trajectory=None, **inherited)
        self.restart = restart
        if trajectory is not None:
            self.attach(trajectory, inherited.get("loginterval", 1))
        if journal:
            self._resume(journal)

    @property
    def force_calls(self) -> int:
        """How often the calculator has run."""
        return self._forces.count

    def _options(self) -> dict[str, Any]:
        return {"max_step": self.maxstep, **self.options}

    def _noise(self) -> dict[str, Any]:
        return {name: self.options.get(name) for name in OF_FORCES}

    def _aim(self) -> dict[str, Any]:
        return {"direction": None if self.direction is None else self._system.pulled(self.direction, force=False)}

    def _present_setting(self) -> tuple[object, ...]:
        return (self.order, self.maxstep, self.rigid, *self._system.setting())

    @staticmethod
    def _load(restart: Optional[str]) -> Optional[Journal]:
        try:
            return Journal.load(Path(restart)) if restart and os.path.isfile(restart) else None
        except ValueError as error:
            raise RestartError(str(error)) from error

    def _resume(self, journal: Journal) -> None:
        """Atoms that lie on the stored search go to its last iterate, if their cell and constraints let them."""
        system, freedom, given = self._system, self._freedom, self._system.geometry()
        if journal.order != self.order or not journal.passed(given.positions) or not (
                journal.numbers is None or np.array_equal(journal.numbers, system.atoms.numbers)):
            return
        shifts = whole_cells(given.positions - journal.last, freedom.lattice) * (not system.strained)
        shifts[~freedom.barred[:freedom.size].any(axis=(1, 2))] = 0
        cell = journal.cell if system.strained and journal.cell is not None else given.cell
        last = Geometry(journal.last + shifts, cell)
        x = freedom.admitted(system.unknowns(last), ROUNDED)
        if x is not None:
            system.place(x)
        if x is None or not system.is_at(last, 2 * ROUNDED):
            system.restore(given)
            return
        if system.is_at(last):
            system.restore(last)
        self._marks = list(journal.marks)
        for point, forces in zip(journal.points + shifts, journal.forces):
            if not system.strained and abs(point - x)[freedom.fixed].max(initial=0) <= ROUNDED:
                self._forces.recent.append(Evaluation(point, np.nan, forces))
        self._here = Evaluation(x, np.nan, np.zeros_like(x), system.geometry())

    def _save(self) -> None:
        if self.restart is not None and self._here and getattr(self, "comm", world).rank == 0:
            (last, cell), kept = self._system.geometry(), [] if self._system.strained else list(self._forces.recent)
            pairs = np.reshape([(e.x, e.forces) for e in kept], (-1, 2, *last.shape))
            Journal(self.order, last if self._system.strained else self._here.x, np.array(self._marks), pairs[:, 0],
                    pairs[:, 1], self._system.atoms.numbers, cell).save(Path(self.restart))

    def _drop_search(self) -> None:
        if self._search:
            self._search.close()
        self._search = self.result = None

    def _unmoved(self) -> bool:
        return bool(self._here and self._here.geometry and self._system.is_at(self._here.geometry)
                    and self._setting == self._present_setting())

    def _undisturbed(self) -> bool:
        return self._unmoved() and self._calculator == self._forces.identity()

    def _arrive(self, here: Evaluation) -> None:
        if self._here is None or not np.array_equal(here.x, self._here.x):
            self._modes = None
        self._here = self._forces.iterate = here
        if here.geometry:
            self._system.restore(here.geometry)
            self._marks.append(mark(here.geometry.positions))

    def _look(self) -> Evaluation:
        """Keeps of what is known only what holds for the present atoms and calculator. Gives the present forces."""
        forces, known, given = self._forces, self._here, self._system.geometry()
        if known and self._search and self._undisturbed() and forces.is_current():
            return known
        if not self._unmoved():
            known, self._marks = None, [mark(given.positions)]
        try:
            same = known is not None and forces.repeats(known)
        finally:
            self._system.restore(given)
        if not (same and self._undisturbed()):
            self._drop_search()
            self._modes = self._here = None
        if known is None or not same:
            forces.forget()
            self._freedom = Freedom(self._system, self.rigid)
        self._setting, self._calculator = self._present_setting(), forces.identity()
        here = forces.keep(forces.calculate(known.x if known and same else self._freedom.start, False, placed=True))
        self._arrive(here)
        return here

    def _begin(self) -> None:
        """A search that has met a looser fmax goes on. One that has failed begins anew from where it ended."""
        self._look()
        if self.result is not None and not self.converged():
            if not self.result.converged:
                self._forces.recent.clear()
            self._drop_search()

    def _anchored(self) -> Freedom:
        """The freedom of the atoms at the last iterate."""
        assert self._here
        self._freedom.start_at(self._here.x, self._forces.forces_at, self._goal.fmax)
        return self._freedom

    def _advance(self) -> bool:
        """Whether the atoms have moved. After an exception they are at the last iterate, from which a run goes on."""
        before, goal = self._here, self._goal
        assert before and before.geometry
        goal.fmax = self.fmax
        try:
            if self._search is None:
                seeds, freedom = list(self._forces.recent), self._anchored()
                problem = problem_of(self._forces, freedom, self.order, seeds, **self._aim(), **self._options())
                stop_at(problem, self._forces, freedom, lambda: goal.fmax)
                self._search = iterates(problem)
            x, result = next(self._search)
            self._arrive(before if np.array_equal(x, before.x) else self._forces.at(x))
            if result:
                self._drop_search()
                self.result = result
        except BaseException:
            self._drop_search()
            self._system.restore(before.geometry)
            raise
        finally:
            self._save()
        return self._here is not before

    def step(self) -> None:
        """Takes one step, unless the search ends without it."""
        self.fmax: float = self.fmax or 0.05
        if not self._undisturbed() or not (self._search or self.result):
            self._begin()
        while self.result is None and not self._advance():
            pass

    def _largest(self) -> float:
        assert self._here
        return self._freedom.largest(self._here.x, self._here.forces)

    def converged(self, *_: Any, **__: Any) -> bool:
        """Whether the largest force is below fmax, and the index at these positions was measured and found right."""
        return bool(self.result is not None and self.result.converged and self._undisturbed()
                    and self._largest() < self.fmax)

    def _write(self, line: str) -> None:
        if self.logfile is not None:
            self.logfile.write(line + "\n")
            if isinstance(self.logfile, io.IOBase):
                self.logfile.flush()

    def log(self, *_: Any) -> None:
        """Writes a line in the form of ASE's optimizers."""
        here = self._here if self._here and self._here.results and self._unmoved() else self._look()
        name, largest = type(self).__name__, self._largest()
        if self.nsteps == 0:
            self._write(f"{' ' * len(name)}  Step     Time          Energy          fmax")
        self._write(f"{name}:  {self.nsteps:3d} {time.strftime('%H:%M:%S')} {here.energy:15.6f} {largest:15.6f}")

    def _observe(self) -> None:
        assert self._here
        self._logged = True
        self.log()
        with self._forces.recalled(self._here):
            self.call_observers()

    def _iterate(self) -> Iterator[bool]:
        self._begin()
        if not self._logged:
            self._observe()
        # The first iterate is the start, which may already be the answer.
        moved = not (self._search or self.result) and self._undisturbed() and self._advance()
        while True:
            if moved:
                self.nsteps += 1
                self._observe()
            if not self._undisturbed():
                self._begin()
            if self.result is not None or self.nsteps >= self.max_steps:
                break
            yield False
            before = self._system.geometry()
            self.step()
            moved = not self._system.is_at(before, 0)
        self._settle()
        if not self.converged():
            self._explain()
        yield self.converged()

    def _settle(self) -> None:
        """As after ASE's own optimizers, the calculator holds the results of the last positions."""
        assert self._here and self._here.geometry
        self._system.restore(self._here.geometry)
        if not self._forces.is_current():
            self._forces.calculate(self._here.x, placed=True)
            self._here = self._here._replace(geometry=self._system.geometry())

    def _explain(self) -> None:
        assert self._here
        if self.result is not None:
            self._write(f"# {self.result.reason}: {self.result.message}")
        if self._freedom.rigid_force(self._here.x, self._here.forces) >= self.fmax:
            warnings.warn("the net force or torque on the atoms exceeds fmax: give rigid=False if the energy changes "
                          "under translation or rotation, or else a larger fmax", stacklevel=2)

    def irun(self, fmax: float = 0.05, steps: Optional[int] = None) -> Iterator[bool]:
        """As `run`, but yields at the start and after each step whether the search has converged."""
        if not fmax > 0:
            raise ValueError(f"fmax is {fmax}, but must be positive")
        self.fmax, self.max_steps = fmax, self.nsteps + (DEFAULT_STEPS if steps is None else steps)
        return self._iterate()

    def run(self, fmax: float = 0.05, steps: Optional[int] = None) -> bool:
        """Takes at most `steps` further steps. True only if the largest force is below fmax and the index verified."""
        return list(self.irun(fmax, steps))[-1]

    def modes(self, n: Optional[int] = None) -> tuple[NDArray[np.complex128], Array]:
        """The n lowest vibrations at the present positions, by default `order` of them, without rigid motions.

        They come as frequencies in 1/cm, which are complex as in ase.vibrations, and displacements of unit length.
        """
        count = max(self.order, 1) if n is None else whole(n, "n")
        self._look()
        if self._modes is None or not 0 <= count <= len(self._modes[0]):
            seeds, freedom = list(self._forces.recent), self._anchored()
            problem = problem_of(self._forces, freedom, 0, seeds, mass=masses(freedom), atol=float(self._goal.fmax),
                                 hessian_model=self.options.get("hessian_model", "secant"), **self._noise())
            try:
                frequencies, moves = vibrations(problem, count)
            finally:
                self._settle()
            moves = np.reshape([self._system.rows(move) for move in moves], (count, len(self.atoms), 3))
            self._modes = frequencies, moves / np.linalg.norm(moves, axis=(1, 2), keepdims=True)
        return self._modes[0][:count].copy(), self._modes[1][:count].copy()

    def descend(self, fmax: Optional[float] = None, steps: Optional[int] = None) -> tuple[Atoms, Atoms]:
        """The two minima that the transition state joins, against and along its mode, as new atoms with energies."""
        mode = self.modes(1)[1][0] if self.converged() and self.order == 1 else None
        if mode is None or not self.converged():
            raise RuntimeError("descend needs a search of order 1 that has converged")
        mode, ends = mode / np.linalg.norm(self._system.pulled(mode, force=False)), []
        for side in -mode, mode:
            system = self._system.copy()
            system.target.set_positions(system.target.get_positions() + DESCENT_STEP * side)
            with SSR(system.target, 0, None, maxstep=DESCENT_STEP, rigid=self.rigid, **self._noise()) as descent:
                if not descent.run(fmax or self.fmax, steps):
                    why = descent.result.reason if descent.result else "it ran out of steps"
                    raise RuntimeError(f"a descent found no minimum: {why}")
            self._forces.count += descent.force_calls
            ends.append(frozen(system.atoms, energy=system.atoms.get_potential_energy(),
                               forces=system.atoms.get_forces(apply_constraint=False)))
        return ends[0], ends[1]
