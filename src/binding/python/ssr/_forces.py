"""Forces from ASE's calculator, which finite differences leave at other positions than the iterate's."""
import copy
from contextlib import contextmanager
from typing import Any, Iterator

import numpy as np
from ase.calculators.calculator import CalculationFailed

from ._arrays import Array
from ._freedom import Freedom
from ._journal import Evaluation


class _Recalled:
    """Stands in for a calculator: gives the results that it had at these positions, and passes all else on to it."""

    def __init__(self, calculator: Any, atoms: Any, results: dict[str, Any]) -> None:
        self._calculator, self.atoms, self.results = calculator, atoms.copy(), results

    def __getattr__(self, name: str) -> Any:
        return getattr(self._calculator, name)

    def check_state(self, atoms: Any, tol: float = 0) -> list[str]:
        return [] if atoms is None or np.array_equal(atoms.positions, self.atoms.positions) else ["positions"]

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


class Forces:
    """`count` is the number of calculations."""

    def __init__(self, atoms: Any) -> None:
        self.atoms, self.count = atoms, 0
        self._recent: dict[bytes, dict[str, Any]] = {}

    def _is_current(self) -> bool:
        calculator = self.atoms.calc
        return (hasattr(calculator, "check_state") and "forces" in getattr(calculator, "results", {})
                and not calculator.check_state(self.atoms))

    def calculate(self, x: Array, may_fail: bool = True) -> Evaluation:
        """Leaves the atoms at x."""
        atoms, key = self.atoms, x.tobytes()
        atoms.set_positions(x, apply_constraint=False)
        self.count += not self._is_current()
        try:
            forces = np.array(atoms.get_forces(apply_constraint=False), float)
            energy = atoms.get_potential_energy(apply_constraint=False)
        except CalculationFailed:
            if not may_fail:
                raise
            return Evaluation(np.nan, np.full(x.shape, np.nan))
        results = {name: copy.copy(value) for name, value in getattr(atoms.calc, "results", {}).items()}
        self._recent[key] = {**results, "energy": energy, "forces": forces}
        return Evaluation(results.get("free_energy", energy), forces)

    def largest(self, x: Array, evaluation: Evaluation) -> float:
        """The largest force on an atom under the constraints, as ASE has it. Leaves the atoms at x."""
        self.atoms.set_positions(x, apply_constraint=False)
        forces = evaluation.forces.copy()
        # ASE applies constraints in turn. Where two share an atom, that leaves a force even at a stationary point.
        if len(self.atoms.constraints) > 1:
            forces = Freedom(self.atoms, rigid=False).tangent(forces)
        for constraint in self.atoms.constraints:
            constraint.adjust_forces(self.atoms, forces)
        return float(np.linalg.norm(forces, axis=1).max())

    @contextmanager
    def recalled(self, evaluation: Evaluation) -> Iterator[None]:
        """Within the block, the energy and the forces at the atoms' positions cost no calculation."""
        atoms, calculator, key = self.atoms, self.atoms.calc, self.atoms.positions.tobytes()
        results = self._recent.get(key, {"energy": evaluation.energy, "forces": evaluation.forces})
        self._recent = {key: results}
        stand_in = calculator if self._is_current() else _Recalled(calculator, atoms, results)
        # Not through the property, which would tell the calculator of the positions.
        atoms._calc = stand_in
        try:
            yield
        finally:
            if atoms.calc is stand_in:
                atoms._calc = calculator
