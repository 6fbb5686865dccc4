"""SSR's own time and memory for an atom, through ASE: a vacancy hops in Morse crystals of 107 to 10,975 atoms.

Each size runs in a process of its own. The time is the processor's, without the calculator's. The memory is the growth
of the process's peak over that of a small search and of one calculation.
"""
import json
import resource
import subprocess
import sys
import time
from typing import Any, Iterator

import numpy as np
from ase import Atoms
from ase.build import bulk
from ase.calculators.calculator import Calculator
from scipy.spatial import cKDTree

from launch import OUT, Row
from tables import markdown, number

BOND, DEPTH, WIDTH = 2.55, 0.35, 1.4
CELLS = 3, 6, 10, 14


class Morse(Calculator):
    """Between the atoms that are first or second neighbours at the start."""

    implemented_properties = ["energy", "forces"]

    def __init__(self, atoms: Atoms) -> None:
        super().__init__()
        self.box, self.seconds = atoms.cell[0, 0], 0.0
        tree = cKDTree(atoms.positions % self.box % self.box, boxsize=self.box)
        self.pairs = tree.query_pairs(1.6 * BOND, output_type="ndarray").T

    def calculate(self, atoms: Atoms, *rest: Any) -> None:
        began, (i, j) = time.process_time(), self.pairs
        super().calculate(atoms, *rest)
        bonds = (atoms.positions[i] - atoms.positions[j] + self.box / 2) % self.box - self.box / 2
        lengths = np.linalg.norm(bonds, axis=1)
        decay = np.exp(WIDTH * (BOND - lengths))
        pulls = bonds.T * 2 * DEPTH * WIDTH * decay * (1 - decay) / lengths
        forces = [np.bincount(j, pull, len(atoms)) - np.bincount(i, pull, len(atoms)) for pull in pulls]
        self.results = {"energy": DEPTH * decay @ (decay - 2), "forces": np.transpose(forces)}
        self.seconds += time.process_time() - began


def crystal(cells: int) -> Atoms:
    atoms = bulk("Cu", a=BOND * 2**0.5, cubic=True) * cells
    atoms.positions[1] *= 0.6
    del atoms[0]
    atoms.calc = Morse(atoms)
    atoms.rattle(0.01)
    return atoms


def peak() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measure(cells: int) -> Row:
    sys.path.insert(0, str(OUT / "lib" / "python"))
    from ssr.ase import SSR
    pair = Atoms("Cu2", [[0, 0, 0], [0, 0, 2.4]], cell=[20] * 3)
    pair.calc, atoms = Morse(pair), crystal(cells)
    SSR(pair, 0, None).run()
    atoms.get_forces()
    memory, began = peak(), time.process_time() - atoms.calc.seconds
    search = SSR(atoms, logfile=None)
    return {"converged": search.run(0.01, 100), "atoms": len(atoms), "calls": search.force_calls,
            "seconds": time.process_time() - atoms.calc.seconds - began, "kilobytes": peak() - memory}


def rows() -> Iterator[Row]:
    for cells in CELLS:
        yield json.loads(subprocess.run([sys.executable, __file__, str(cells)], capture_output=True, check=True).stdout)


def table(rows: list[Row]) -> str:
    return markdown("atoms | force calls | µs for an atom and a call | kB for an atom", (
        [r["atoms"], r["calls"] if r["converged"] else "no saddle",
         number(1e6 * r["seconds"] / r["atoms"] / r["calls"]), number(r["kilobytes"] / r["atoms"])] for r in rows))


if __name__ == "__main__":
    print(json.dumps(measure(int(sys.argv[1]))))
