"""An optimizer for ASE that finds transition states, and saddles of any order, and verifies their index."""
import io
import os
import time
import warnings
from pathlib import Path
from typing import Any, Iterator, Optional

import numpy as np
from ase import Atoms, units
from ase.calculators.singlepoint import SinglePointCalculator
from ase.optimize.optimize import Optimizer, RestartError
from ase.parallel import world
from numpy.typing import ArrayLike, NDArray

from . import _options
from ._arrays import Array, shaped, whole
from ._forces import Forces
from ._freedom import Freedom
from ._journal import Evaluation, Journal
from ._search import Diverged, Search, problem_of
from .saddle import Result, _run

# Some climbs never end, so unlike ASE's minimizers this optimizer has a limit by default.
DEFAULT_STEPS = 1000
# In angstrom: how far a descent begins from the saddle, and its longest step, short enough not to cross a ridge.
DESCENT_STEP = 0.1
# From the square root of an eigenvalue in eV / (angstrom^2 u) to a wavenumber in 1/cm.
WAVENUMBER = units._hbar * 1e10 / np.sqrt(units._e * units._amu) / units.invcm


def _plain(path: Any) -> Any:
    return os.fspath(path) if isinstance(path, os.PathLike) else path


class SSR(Optimizer):
    """Moves the atoms to a stationary point with `order` imaginary frequencies.

    direction: the displacements, one row an atom, of the mode and the side to climb first.
    maxstep: the largest change of a coordinate in one step, in angstrom.
    rigid: False if the energy changes under translations or rotations that `pbc` and the constraints allow.
    logfile, trajectory, restart, append_trajectory: as for ASE's optimizers; also master, comm and loginterval.
    options: those of `ssr.solve`, such as gradient_noise=1e-4.

    When a search has ended, `result` is its `ssr.Result`, with the reason, the index and the counts; until then it is
    None. `force_calls` counts all calculations.
    """

    def __init__(self, atoms: Atoms, order: int = 1, logfile: Any = "-", trajectory: Any = None, restart: Any = None,
                 direction: Optional[ArrayLike] = None, maxstep: Optional[float] = None, rigid: bool = True,
                 append_trajectory: bool = False, **options: Any) -> None:
        if not isinstance(atoms, Atoms):
            raise TypeError(f"SSR moves the positions of an Atoms object, and cannot take a {type(atoms).__name__}")
        if whole(order, "order") < 0:
            raise ValueError(f"order is {order}, but cannot be negative")
        for name, own in {"k": "order", "atol": "fmax", "rtol": "fmax", "max_it": "steps"}.items():
            if name in options:
                raise TypeError(f"unexpected keyword argument {name!r}: use {own}")
        self.order, self.rigid = int(order), rigid
        self.maxstep = self.defaults["maxstep"] if maxstep is None else maxstep
        self.direction = None if direction is None else shaped(direction, (len(atoms), 3), "direction").copy()
        inherited = {name: options.pop(name) for name in ("master", "comm", "loginterval") if name in options}
        self.options = options
        self.result: Optional[Result] = None
        self._forces = Forces(atoms)
        self._search: Optional[Search] = None
        self._journal: Optional[Journal] = None
        self._setting = self._present_setting()
        self._modes: Optional[tuple[bytes, Any, Array]] = None
        self._logged = False
        # A refusal comes before ASE empties the trajectory.
        trial = problem_of(atoms, Freedom(atoms, rigid), np.negative, self.order, direction=self.direction)
        _options.check(self._options(), trial.solver)
        super().__init__(atoms, restart=_plain(restart), logfile=_plain(logfile), trajectory=_plain(trajectory),
                         append_trajectory=append_trajectory, **inherited)

    @property
    def force_calls(self) -> int:
        """How often the calculator has run."""
        return self._forces.count

    def _options(self) -> dict[str, Any]:
        return {"max_step": self.maxstep, **self.options}

    def _noise(self) -> dict[str, Any]:
        return {name: self.options.get(name) for name in ("gradient_noise", "difference_step")}

    def _present_setting(self) -> tuple[Any, ...]:
        atoms = self._forces.atoms
        return (atoms.numbers.tobytes(), np.array(atoms.cell).tobytes(), atoms.pbc.tobytes(), self.order, self.maxstep,
                *atoms.constraints)

    def read(self) -> None:
        """Reads the restart file. Atoms that lie on the stored search are moved to its last iterate."""
        try:
            journal = Journal.load(Path(self.restart))
        except ValueError as error:
            raise RestartError(str(error)) from error
        if journal.order == self.order and journal.passed(self.atoms.positions):
            self._journal = journal
            self.atoms.set_positions(journal.last, apply_constraint=False)

    def _save(self) -> None:
        if self.restart is not None and self._journal and getattr(self, "comm", world).rank == 0:
            self._journal.save(Path(self.restart))

    def _drop_search(self) -> None:
        if self._search:
            self._search.close()
        self._search = self.result = None

    def _undisturbed(self) -> bool:
        return (self._journal is not None and np.array_equal(self.atoms.positions, self._journal.last)
                and self._setting == self._present_setting())

    def _begin(self) -> Journal:
        """Keeps what is known unless the user has changed the atoms or the calculator."""
        x = self.atoms.get_positions()
        fresh = self._forces.calculate(x, may_fail=False)
        journal = self._journal if self._undisturbed() else None
        known = journal.evaluations.get(x.tobytes()) if journal else None
        # A self-consistent calculation repeats only to within its noise, which a usable fmax far exceeds.
        if (journal is None or known is None or not abs(fresh.forces - known.forces).max() <= self.fmax / 10
                or self._forces.largest(x, known) < self.fmax <= self._forces.largest(x, fresh)):
            self._drop_search()
            journal = self._journal = Journal(self.order, x)
            journal.evaluations[x.tobytes()] = fresh
            self._setting, self._modes = self._present_setting(), None
        elif self.result is not None and not self.converged():
            # A search that failed begins anew from where it ended, and one that met a looser fmax is retraced.
            if not self.result.converged:
                self._journal = None
                return self._begin()
            self._drop_search()
        return journal

    def _advance(self) -> bool:
        """Whether the atoms have moved. After an exception they are at the last iterate, from which a run goes on."""
        journal = self._journal if self._journal and self._undisturbed() else self._begin()
        before = journal.last
        try:
            if self._search is None:
                # A tolerance that is given keeps the solver from asking for more than fmax does.
                options = {**self._options(), "atol": float(self.fmax)}
                self._search = Search(self._forces, journal, self.rigid, self.direction, options)
            x = self._search.advance(self.fmax)
            self._search.evaluate(x)
            journal.last, self.result = x, self._search.result
        except Diverged:
            self._drop_search()
            self._journal = None
        except BaseException:
            self._drop_search()
            raise
        finally:
            self.atoms.set_positions(journal.last, apply_constraint=False)
            self._save()
        return self._advance() if self._journal is None else not np.array_equal(before, journal.last)

    def step(self) -> None:
        """Takes one step, unless the search ends without it."""
        self.fmax: float = self.fmax or 0.05
        if not self._undisturbed():
            self._begin()
        while self.result is None and not self._advance():
            pass

    def _evaluation(self) -> Evaluation:
        x = self.atoms.get_positions()
        known = self._journal.evaluations.get(x.tobytes()) if self._journal else None
        return known or self._forces.calculate(x, may_fail=False)

    def converged(self, *_: Any, **__: Any) -> bool:
        """Whether the largest force is below fmax, and the index at these positions was measured and found right."""
        return bool(self.result is not None and self.result.converged and self._undisturbed()
                    and self._forces.largest(self.atoms.get_positions(), self._evaluation()) < self.fmax)

    def _write(self, line: str) -> None:
        if self.logfile is not None:
            self.logfile.write(line + "\n")
            if isinstance(self.logfile, io.IOBase):
                self.logfile.flush()

    def log(self, *_: Any) -> None:
        """Writes a line in the form of ASE's optimizers."""
        name, evaluation = type(self).__name__, self._evaluation()
        if self.nsteps == 0:
            self._write(f"{' ' * len(name)}  Step     Time          Energy          fmax")
        largest = self._forces.largest(self.atoms.get_positions(), evaluation)
        self._write(f"{name}:  {self.nsteps:3d} {time.strftime('%H:%M:%S')} {evaluation.energy:15.6f} {largest:15.6f}")

    def _observe(self) -> None:
        self._logged = True
        self.log()
        with self._forces.recalled(self._evaluation()):
            self.call_observers()

    def _iterate(self) -> Iterator[bool]:
        self._begin()
        if not self._logged:
            self._observe()
        # The first iterate is the start, which may already be the answer.
        moved = self._search is None and self._advance()
        while True:
            if moved:
                self.nsteps += 1
                self._observe()
            if not self._undisturbed():
                self._begin()
            if self.result is not None or self.nsteps >= self.max_steps:
                break
            yield False
            before = self.atoms.get_positions()
            self.step()
            moved = not np.array_equal(before, self.atoms.positions)
        # As after ASE's own optimizers, the calculator holds the results of the last positions.
        self._forces.calculate(self.atoms.get_positions())
        if not self.converged():
            self._explain()
        yield self.converged()

    def _explain(self) -> None:
        if self.result is not None:
            self._write(f"# {self.result.reason}: {self.result.message}")
        if Freedom(self.atoms, self.rigid).rigid_force(self._evaluation().forces) >= self.fmax:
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
        count, x = max(self.order, 1) if n is None else whole(n, "n"), self.atoms.get_positions()
        key = x.tobytes() + self.atoms.get_masses().tobytes()
        if self._modes is None or self._modes[0] != key or len(self._modes[1]) < count or not self._undisturbed():
            problem = problem_of(self.atoms, Freedom(self.atoms, self.rigid),
                                 lambda x: -self._forces.calculate(x, may_fail=False).forces, self.order,
                                 mass=np.repeat(self.atoms.get_masses(), 3))
            # Any gradient passes, so that the solver takes no step and only measures the spectrum.
            options = {"max_it": 0, "atol": 1e100, "hessian_model": self.options.get("hessian_model", "secant")}
            try:
                values, vectors = _run(problem, {**options, **self._noise()}).modes(count)
            finally:
                self._forces.calculate(x)
            vectors /= np.linalg.norm(vectors, axis=(1, 2), keepdims=True)
            self._modes = key, WAVENUMBER * np.sqrt(values + 0j), vectors
        return self._modes[1][:count].copy(), self._modes[2][:count].copy()

    def descend(self, fmax: Optional[float] = None, steps: Optional[int] = None) -> tuple[Atoms, Atoms]:
        """The two minima that the transition state joins, against and along its mode, as new atoms with energies."""
        if not self.converged() or self.order != 1:
            raise RuntimeError("descend needs a search of order 1 that has converged")
        mode, ends = self.modes(1)[1][0], []
        for side in -mode, mode:
            atoms = self.atoms.copy()
            atoms.calc = self.atoms.calc
            atoms.set_positions(atoms.positions + DESCENT_STEP * side)
            with SSR(atoms, 0, None, maxstep=DESCENT_STEP, rigid=self.rigid, **self._noise()) as descent:
                if not descent.run(fmax or self.fmax, steps):
                    why = descent.result.reason if descent.result else "it ran out of steps"
                    raise RuntimeError(f"a descent found no minimum: {why}")
            self._forces.count += descent.force_calls
            atoms.calc = SinglePointCalculator(atoms, energy=atoms.get_potential_energy(),
                                               forces=atoms.get_forces(apply_constraint=False))
            ends.append(atoms)
        return ends[0], ends[1]
