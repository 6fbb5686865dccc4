"""Forces from ASE's calculator, which may fail, move the atoms, or be changed between two runs."""
import copy
from collections import deque
from contextlib import contextmanager
from typing import Any, Iterator, NamedTuple, Optional

import numpy as np
from ase.calculators.calculator import CalculationFailed, compare_atoms

from ._arrays import Array
from ._system import Geometry, System

# So many calculations are remembered.
MEMORY = 60


class Evaluation(NamedTuple):
    """What the calculator gave at x, before any constraint, and where it left the atoms. NaN stands for a failure."""

    x: Array
    energy: float
    forces: Array
    geometry: Optional[Geometry] = None
    results: Optional[dict[str, Any]] = None


class _Recalled:
    """Stands in for a calculator: gives the results that it had at these positions, and passes all else on to it."""

    def __init__(self, calculator: Any, atoms: Any, results: dict[str, Any]) -> None:
        self._calculator, self.atoms, self.results = calculator, atoms.copy(), results

    def __getattr__(self, name: str) -> Any:
        return getattr(self._calculator, name)

    def check_state(self, atoms: Any, tol: float = 0) -> list[str]:
        return [] if atoms is None else list(compare_atoms(self.atoms, atoms))

    def calculation_required(self, atoms: Any, properties: list[str]) -> bool:
        return bool(self.check_state(atoms)) or not set(properties) <= set(self.results)

    def get_property(self, name: str, atoms: Any = None, allow_calculation: bool = True) -> Any:
        if not self.calculation_required(atoms, [name]):
            return copy.copy(self.results[name])
        return self._calculator.get_property(name, self.atoms if atoms is None else atoms, allow_calculation)

    def get_potential_energy(self, atoms: Any = None, force_consistent: bool = False) -> Any:
        return self.get_property("free_energy" if force_consistent else "energy", atoms)

    def get_forces(self, atoms: Any = None) -> Any:
        return self.get_property("forces", atoms)

    def get_stress(self, atoms: Any = None) -> Any:
        return self.get_property("stress", atoms)


class Forces:
    """`count` is the number of calculations. The last that did not fail are `recent`, and `iterate` outlasts them."""

    def __init__(self, system: System) -> None:
        self.system, self.count = system, 0
        self.recent: deque[Evaluation] = deque(maxlen=MEMORY)
        self.iterate: Optional[Evaluation] = None

    def identity(self) -> tuple[object, ...]:
        """What can be told of the calculator without a calculation."""
        calculator = self.system.atoms.calc
        return id(calculator), calculator, repr(getattr(calculator, "parameters", None))

    def is_current(self) -> bool:
        atoms = self.system.atoms
        return (hasattr(atoms.calc, "check_state") and "forces" in getattr(atoms.calc, "results", {})
                and not atoms.calc.check_state(atoms))

    def known(self, x: Array) -> Optional[Evaluation]:
        return next((e for e in (self.iterate, *self.recent) if e and e.geometry and np.array_equal(e.x, x)), None)

    def at(self, x: Array) -> Evaluation:
        """Calculates only what is not known."""
        return self.known(x) or self.keep(self.calculate(x))

    def forces_at(self, x: Array) -> Array:
        return self.at(x).forces

    def keep(self, evaluation: Evaluation) -> Evaluation:
        if np.isfinite(evaluation.forces).all() and not self.known(evaluation.x):
            self.recent.append(evaluation)
        return evaluation

    def forget(self) -> None:
        self.recent.clear()
        self.iterate = None

    def calculate(self, x: Array, may_fail: bool = True, placed: bool = False) -> Evaluation:
        """Leaves the atoms at x, or wherever the calculator puts them."""
        system, atoms = self.system, self.system.atoms
        if not placed:
            system.place(x)
        self.count += not self.is_current()
        try:
            forces = system.pulled(np.array(system.target.get_forces(apply_constraint=False), float), force=True)
            energy = atoms.get_potential_energy(apply_constraint=False)
        except CalculationFailed:
            if not may_fail:
                raise
            return Evaluation(x, np.nan, np.full(x.shape, np.nan))
        results = {name: copy.copy(value) for name, value in getattr(atoms.calc, "results", {}).items()}
        results = {"energy": energy, **({} if system.strained else {"forces": forces}), **results}
        work = system.target.scalar_pressure * atoms.get_volume() if system.strained else 0
        return Evaluation(x.copy(), results.get("free_energy", energy) + work, forces, system.geometry(), results)

    def repeats(self, here: Evaluation) -> bool:
        """Whether the calculator gives what it gave at another point. At one of high symmetry, any would."""
        def contrast(other: Evaluation) -> float:
            return float(np.linalg.norm(other.forces - here.forces))

        witness = max(self.recent, key=contrast, default=here)
        bound = contrast(witness) / 50
        return bound > 0 and bool(np.linalg.norm(self.calculate(witness.x).forces - witness.forces) < bound)

    @contextmanager
    def recalled(self, evaluation: Evaluation) -> Iterator[None]:
        """Within the block, the results at the atoms' positions cost no calculation."""
        atoms, calculator = self.system.atoms, self.system.atoms.calc
        stand_in = calculator if self.is_current() else _Recalled(calculator, atoms, evaluation.results or {})
        # Not through the property, which would tell the calculator of the positions.
        atoms._calc = stand_in
        try:
            yield
        finally:
            if atoms.calc is stand_in:
                atoms._calc = calculator
