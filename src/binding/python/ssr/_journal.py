"""The restart file: where a search has been, and its last forces, from which another learns the Hessian."""
import os
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Optional

import numpy as np

from ._arrays import Array
from ._forces import MEMORY

FORMAT = 2
# In angstrom: what a text file may have done to a position.
ROUNDED = 1e-5
DAMAGE = (ValueError, KeyError, TypeError, EOFError, NotImplementedError, zipfile.BadZipFile, zlib.error)


def mark(positions: Array) -> Array:
    """Four numbers by which to know a geometry again."""
    waves = np.sin(np.outer(np.sqrt([2, 3, 5, 7]), np.arange(1, positions.size + 1)**2))
    return np.asarray(waves @ positions.ravel() / np.sqrt(positions.size))


@dataclass
class Journal:
    """`last` and `cell` are the last iterate, and `marks` those of all. Format 1 knows neither numbers nor cell."""

    order: int
    last: Array
    marks: Array
    points: Array
    forces: Array
    numbers: Optional[Array] = None
    cell: Optional[Array] = None

    def passed(self, positions: Array) -> bool:
        return positions.shape == self.last.shape and bool((abs(self.marks - mark(positions)) < ROUNDED).all(1).any())

    def save(self, path: Path) -> None:
        temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
        try:
            with temporary.open("wb") as file:
                np.savez(file, format=FORMAT, **vars(self))
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)

    @classmethod
    def load(cls, path: Path) -> "Journal":
        try:
            with path.open("rb") as file:
                stored = {name: values.astype(float) for name, values in dict(np.load(file)).items()}
            version, last = int(stored["format"]), stored["last"].reshape(-1, 3)
            if version in (1, FORMAT):
                points = stored["points"].reshape(-1, *last.shape)
                forces = stored["forces"].reshape(points.shape)
                if not np.isfinite(last).all():
                    raise ValueError
                kept = np.flatnonzero(np.isfinite(points + forces).all(axis=(1, 2)))[-MEMORY:]
                marks = np.reshape([mark(x) for x in points] if version == 1 else stored["marks"], (-1, 4))
                more = () if version == 1 else (stored["numbers"].reshape(len(last)), stored["cell"].reshape(3, 3))
                return cls(int(stored["order"]), last, marks, points[kept], forces[kept], *more)
        except DAMAGE as error:
            raise ValueError(f"{path} is not a restart file of SSR, or is damaged") from error
        raise ValueError(f"{path} has format {version}, and this SSR reads the formats up to {FORMAT}")
