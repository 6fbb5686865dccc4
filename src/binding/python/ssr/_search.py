"""A search among ASE's atoms that advances one iterate at a time."""
from functools import partial
from typing import Any, Callable, Optional

import numpy as np

from ._arrays import Array
from ._forces import Forces
from ._freedom import Freedom
from ._journal import Evaluation, Journal
from ._library import call, get, integer
from ._problem import Problem
from ._process import start
from ._stepper import Ask, Stepper
from .saddle import Result, _run

CONVERGED_ATOL = 1


def problem_of(atoms: Any, freedom: Freedom, gradient: Callable[[Array], Array], order: int, **more: Any) -> Problem:
    problem = Problem(gradient, freedom.start, order, **freedom.keywords(), **more)
    lattice = np.ascontiguousarray(freedom.lattice, float) if freedom.lattice.any() else None
    call("SSRSetMolecule", problem.solver, len(atoms), atoms.numbers.astype(integer()), 1.0, lattice)
    return problem


def _work(atoms: Any, freedom: Freedom, order: int, direction: Any, options: dict[str, Any], ask: Ask) -> Result:
    problem = problem_of(atoms, freedom, partial(ask, "gradient"), order, direction=direction)
    solver, address, iterate = problem.solver, problem.solver.borrowed(), problem.iterate_reader()

    def test(*_: Any) -> int:
        return CONVERGED_ATOL if ask("small", iterate()) else 0

    def monitor(*_: Any) -> None:
        if not get("SSRGetConvergedReason", "e", address):
            ask("iterate", iterate())

    call("SSRSetConvergenceTest", solver, *solver.callback("BridgeTest", "test", test), None)
    call("SSRMonitorSet", solver, *solver.callback("BridgeMonitor", "monitor", monitor), None)
    # The optimizer counts the steps. Its thread ends with the solve, so the solver must not be called afterwards.
    result = _run(problem, {"max_it": 2**30, **options})
    result._modes.problem = None
    return result


class Diverged(Exception):
    """The solver does not retrace the journal, which was written with other settings."""


class Search:
    """Begins at the journal's start, and retraces it without a calculation. `result` is None until the end."""

    def __init__(self, forces: Forces, journal: Journal, rigid: bool, direction: Any, options: dict[str, Any]) -> None:
        self.forces, self.journal = forces, journal
        self.result: Optional[Result] = None
        self.retracing = not np.array_equal(journal.start, journal.last)
        atoms = forces.atoms.copy()
        atoms.set_positions(journal.start, apply_constraint=False)
        start()
        self._stepper = Stepper(partial(_work, atoms, Freedom(atoms, rigid), journal.order, direction, options))
        self.close = self._stepper.close

    def evaluate(self, x: Array) -> Evaluation:
        key, evaluations = x.tobytes(), self.journal.evaluations
        if key not in evaluations:
            if self.retracing:
                raise Diverged
            evaluations[key] = self.forces.calculate(x)
        if np.array_equal(x, self.journal.last):
            self.retracing = False
        return evaluations[key]

    def advance(self, fmax: float) -> Array:
        """Goes on to the next iterate, or to the end, and gives its positions."""
        answer: Any = None
        while True:
            topic, value = self._stepper.resume(answer)
            if topic == "gradient":
                answer = -self.evaluate(value).forces
            elif topic == "small":
                answer = self.forces.largest(value, self.evaluate(value)) < fmax
            elif topic == "finished":
                if self.retracing:
                    raise Diverged
                self.result = value
                return np.asarray(value.x)
            elif not self.retracing:
                return np.asarray(value)
