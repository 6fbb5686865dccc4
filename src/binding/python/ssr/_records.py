"""The files that the ASE modules write. None is touched before all have been accepted."""
import os
from typing import Any, Mapping, Optional

from ase import Atoms
from ase.calculators.singlepoint import SinglePointCalculator
from ase.io.trajectory import Trajectory

from ._options import file_name


def outputs(**given: Any) -> list[Any]:
    """Each as a name, as None if it is turned off, or as the open file that it is."""
    found = {what: value if hasattr(value, "write") else file_name(value, what) for what, value in given.items()}
    taken: dict[str, str] = {}
    for what, name in found.items():
        if not isinstance(name, str) or name in ("-", os.devnull):
            continue
        path = os.path.realpath(name)
        if taken.setdefault(path, what) != what:
            raise ValueError(f"{taken[path]} and {what} are one file, {name}")
        if os.path.isdir(path) or not os.access(os.path.dirname(path), os.W_OK):
            raise OSError(f"{what} cannot be written to {name}")
    return list(found.values())


def frozen(atoms: Atoms, **results: Any) -> Atoms:
    """A copy that knows these results, and has no other calculator."""
    copy = atoms.copy()
    copy.calc = SinglePointCalculator(copy, **results)
    return copy


class Frames:
    """Writes the atoms to a trajectory, which is open only for as long as that takes."""

    def __init__(self, name: str, atoms: Atoms, append: bool, writer: Mapping[str, Any]) -> None:
        self.name, self.atoms, self.writer, self.append = name, atoms, writer, append
        self.description: dict[str, Any] = {}
        self.last: Optional[Atoms] = None
        if append and os.path.isfile(name) and os.path.getsize(name):
            with Trajectory(name) as stored:
                self.last = stored[-1] if len(stored) else None

    def set_description(self, description: Mapping[str, Any]) -> None:
        self.description.update(description)

    def write(self, image: Optional[Atoms] = None) -> None:
        """A search that goes on from the last frame does not repeat it."""
        last, self.last = self.last, None
        if last is not None and last == self.atoms:
            return
        with Trajectory(self.name, "a" if self.append else "w", **self.writer) as trajectory:
            trajectory.set_description(self.description)
            trajectory.write(self.atoms if image is None else image)
        self.append = True
