"""The forces that a search has asked for, which are also its restart file.

The solver is deterministic. Fed the same forces, it retraces its way and regains its model of the Hessian, at no cost.
"""
import os
import zipfile
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ._arrays import Array

FORMAT = 1


class Evaluation(NamedTuple):
    """What the calculator gave, before any constraint. NaN stands for a failure."""

    energy: float
    forces: Array


class Journal:
    """A search for a point of index `order`, from the positions `start` to the iterate `last`."""

    def __init__(self, order: int, start: Array) -> None:
        self.order, self.start, self.last = order, start, start
        self.evaluations: dict[bytes, Evaluation] = {}

    def _points(self) -> Array:
        return np.frombuffer(b"".join(self.evaluations)).reshape(-1, *self.start.shape)

    def passed(self, positions: Array) -> bool:
        """Whether the search came by these positions, which a text file may have rounded."""
        return positions.shape == self.start.shape and bool((abs(self._points() - positions) < 1e-6).all((1, 2)).any())

    def save(self, path: Path) -> None:
        temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
        try:
            with temporary.open("wb") as file:
                np.savez(file, format=FORMAT, order=self.order, start=self.start, last=self.last, points=self._points(),
                         energies=[e.energy for e in self.evaluations.values()],
                         forces=[e.forces for e in self.evaluations.values()])
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)

    @classmethod
    def load(cls, path: Path) -> "Journal":
        try:
            with path.open("rb") as file:
                stored = dict(np.load(file))
            version, journal = int(stored["format"]), cls(int(stored["order"]), stored["start"].astype(float))
            if version == FORMAT:
                journal.last = stored["last"].astype(float).reshape(journal.start.shape)
                points, forces = (stored[key].astype(float).reshape(-1, *journal.start.shape)
                                  for key in ("points", "forces"))
                for x, energy, force in zip(points, stored["energies"], forces):
                    journal.evaluations[x.tobytes()] = Evaluation(float(energy), force)
                return journal
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise ValueError(f"{path} is not a restart file of SSR, or is damaged") from error
        raise ValueError(f"{path} has format {version}, and this SSR reads only format {FORMAT}")
