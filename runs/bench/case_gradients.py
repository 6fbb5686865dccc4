"""Gradients to a transition state, through ASE: SSR against the dimer method, from the same starts.

A start is a minimum, displaced at random. Both methods get that displacement as their first direction, and otherwise
their defaults. A run counts if it ends, within the budget, at a point whose largest force is below FMAX and whose
Hessian, differenced here, has one negative eigenvalue.

Then from one relaxed minimum to another: `connect` against a climbing-image nudged elastic band, with ASE's IDPP as its
start and the better of BFGS and FIRE. The band's count leaves out its ends, and it checks no index.
"""
import sys
from statistics import median
from typing import Any, Callable, Iterator, Optional

import numpy as np
from ase import Atoms
from ase.build import add_adsorbate, fcc100, fcc111
from ase.calculators.calculator import Calculator
from ase.calculators.emt import EMT
from ase.cluster import Icosahedron, Octahedron
from ase.constraints import FixAtoms
from ase.dimer import DimerControl, MinModeAtoms, MinModeTranslate
from ase.optimize import BFGS, FIRE

try:
    from ase.mep import NEB
except ImportError:
    from ase.neb import NEB

from launch import OUT, Row
from tables import markdown

FMAX = 1e-3
BUDGET = 1000
# Between the ends of a band.
IMAGES = 5
# Curvatures this small, in eV per square angstrom, are rigid motions or the error of the differences.
FLAT = 0.01


class Spent(Exception):
    pass


class LennardJones(Calculator):
    """With copper's bond length and a like cohesion. ASE's own would take most of the benchmark's time."""

    implemented_properties = ["energy", "forces"]
    BOND, DEPTH = 2.5, 0.4

    def calculate(self, atoms: Atoms, *rest: Any) -> None:
        super().calculate(atoms, *rest)
        bonds = atoms.positions[:, None] - atoms.positions
        squares = (bonds**2).sum(axis=2) + np.diag(np.full(len(atoms), np.inf))
        sixth = (self.BOND**2 / squares)**3
        self.results = {"energy": self.DEPTH * (sixth * (sixth - 2)).sum() / 2,
                        "forces": np.einsum("ij,ijk->ik", 12 * self.DEPTH * sixth * (sixth - 1) / squares, bonds)}


def counted(atoms: Atoms) -> Atoms:
    """A copy whose calculator counts its calls, and stops at the budget."""
    copy = atoms.copy()
    calculator = copy.calc = type(atoms.calc)()
    calculate, calculator.calls = calculator.calculate, 0

    def within_budget(*arguments: Any) -> None:
        calculator.calls += 1
        if calculator.calls > BUDGET:
            raise Spent
        calculate(*arguments)

    calculator.calculate = within_budget
    return copy


def relaxed(atoms: Atoms, calculator: Calculator) -> Atoms:
    atoms.calc = calculator
    BFGS(atoms, logfile=None).run(fmax=FMAX)
    return atoms


def adatom(slab: Atoms, element: str, site: str) -> Atoms:
    slab.set_constraint(FixAtoms(mask=slab.get_tags() > 1))
    add_adsorbate(slab, element, 1.8, site)
    return relaxed(slab, EMT())


def free(atoms: Atoms) -> Any:
    return np.setdiff1d(range(len(atoms)), [i for constraint in atoms.constraints for i in constraint.index])


def is_transition_state(atoms: Atoms) -> bool:
    probe, moving, step = atoms.copy(), free(atoms), 1e-4
    probe.calc = type(atoms.calc)()
    forces, columns = probe.get_forces(), []
    for atom in moving:
        for shift in step * np.eye(3):
            probe.positions = atoms.positions
            probe.positions[atom] += shift
            columns.append((forces - probe.get_forces())[moving].ravel() / step)
    values = np.linalg.eigvalsh(np.add(columns, np.transpose(columns)) / 2)
    # An atom that has left the others has small forces too, and flat modes beyond the rigid motions.
    return bool(np.linalg.norm(forces, axis=1).max() < FMAX and (values < -FLAT).sum() == 1
                and (abs(values) < FLAT).sum() <= (0 if atoms.constraints else 6))


def by_ssr(atoms: Atoms, direction: Any) -> Optional[int]:
    """The gradients that checked the index, or None without convergence."""
    from ssr.ase import SSR
    search = SSR(atoms, logfile=None, direction=direction)
    return search.result.index_evaluations if search.run(fmax=FMAX) and search.result else None


def by_dimer(atoms: Atoms, direction: Any) -> Optional[int]:
    control = DimerControl(logfile=None, eigenmode_logfile=None)
    dimer = MinModeAtoms(atoms, control, eigenmodes=[direction / np.linalg.norm(direction)], random_seed=0)
    return 0 if MinModeTranslate(dimer, logfile=None).run(fmax=FMAX, steps=BUDGET) else None


def attempt(method: Callable[[Atoms, Any], Optional[int]], start: Atoms, direction: Any) -> Row:
    atoms = counted(start)
    try:
        check = method(atoms, direction)
    except Spent:
        check = None
    return {"found": check is not None and is_transition_state(atoms), "claimed": check is not None,
            "search": atoms.calc.calls - (check or 0), "check": check}


def starts(minimum: Atoms, count: int) -> Iterator[tuple[Atoms, Any]]:
    """One atom, the adatom or any of a cluster, is moved by 0.5 angstrom, and all that are free are shaken."""
    for seed in range(100, 100 + count):  # no tuning may see these
        random, shift = np.random.default_rng(seed), np.zeros((len(minimum), 3))
        push = random.standard_normal(3) * ([1, 1, 0] if minimum.constraints else 1)
        shift[free(minimum)] = 0.03 * random.standard_normal((len(free(minimum)), 3))
        shift[-1 if minimum.constraints else random.integers(len(minimum))] += 0.5 * push / np.linalg.norm(push)
        start = minimum.copy()
        start.calc = minimum.calc
        start.positions += shift
        yield start, shift


def by_band(reactant: Atoms, product: Atoms, optimizer: Any, most: int) -> Row:
    images = [counted(atoms) for atoms in (*[reactant] * (IMAGES + 1), product)]
    band = NEB(images, climb=True, method="improvedtangent", remove_rotation_and_translation=not reactant.constraints)
    band.interpolate("idpp")
    for image in images[1:-1]:
        image.calc.calls = 0
    converged = optimizer(band, logfile=None).run(fmax=FMAX, steps=most // IMAGES)
    calls, top = sum(image.calc.calls for image in images[1:-1]), max(images, key=Atoms.get_potential_energy)
    return {"calls": calls, "barrier": top.get_potential_energy() - reactant.get_potential_energy(),
            "found": bool(converged) and is_transition_state(top)}


def by_connect(reactant: Atoms, product: Atoms) -> Row:
    from ssr.ase import connect
    atoms = counted(reactant)
    try:
        path = connect(atoms, product, fmax=FMAX, logfile=None)
    except Spent:
        return {"calls": BUDGET, "barrier": np.nan, "found": False}
    top = Atoms(path.transition_state or reactant, calculator=EMT())
    return {"calls": atoms.calc.calls, "barrier": path.barrier, "found": path.connected and is_transition_state(top)}


def moved(minimum: Atoms, places: dict[int, Any]) -> tuple[Atoms, Atoms]:
    product = minimum.copy()
    product.positions[list(places)] = list(places.values())
    return minimum, relaxed(product, EMT())


def capped(cluster: Atoms) -> tuple[Atoms, Atoms]:
    """One more atom, on each of two facets of a cluster that share an edge."""
    arms = cluster.positions - cluster.positions.mean(axis=0)
    first = np.linalg.norm(arms, axis=1).argmax()
    shell = np.flatnonzero(np.linalg.norm(arms, axis=1) > 0.9 * np.linalg.norm(arms[first]))
    second = shell[np.linalg.norm(arms[shell] - arms[first], axis=1).argsort()[1]]
    thirds = shell[np.linalg.norm(arms[shell, None] - arms[[first, second]], axis=2).max(axis=1).argsort()]
    centres = [arms[[first, second, third]].mean(axis=0) for third in thirds if third not in (first, second)][:2]
    ends = [Atoms([*cluster.numbers, 29], [*arms, centre * (1 + 2 / np.linalg.norm(centre))]) for centre in centres]
    return relaxed(ends[0], EMT()), relaxed(ends[1], EMT())


def reactions() -> Iterator[tuple[str, tuple[Atoms, Atoms]]]:
    square = adatom(fcc100("Al", (3, 3, 2), vacuum=5), "Au", "hollow")
    yield "Au hops on Al(100)", moved(square, {-1: square.positions[-1] + square.cell[0] / 3})
    below = 9 + square.get_distances(-1, range(9, 18)).argmin()
    beyond = square.positions[-1] + 2 * (square.positions[below] - square.positions[-1]) * [1, 1, 0]
    yield "Au replaces an atom of Al(100)", moved(square, {-1: square.positions[below], below: beyond})
    close = adatom(fcc111("Cu", (2, 2, 2), vacuum=5), "Cu", "fcc")
    yield "Cu hops on Cu(111)", moved(close, {-1: close.positions[-1] + (close.cell[0] + close.cell[1]) / 6})
    yield "Cu hops on a Cu octahedron", capped(Octahedron("Cu", 2))
    yield "Cu hops on a Cu icosahedron", capped(Icosahedron("Cu", 2))


def paths() -> Iterator[Row]:
    for name, ends in reactions():
        bands = [by_band(*ends, BFGS, BUDGET)]
        bands.append(by_band(*ends, FIRE, bands[0]["calls"] if bands[0]["found"] else BUDGET))
        yield {"reaction": name, "connect": by_connect(*ends),
               "band": min(bands, key=lambda band: (not band["found"], band["calls"]))}


def rows() -> Iterator[Row]:
    sys.path.insert(0, str(OUT / "lib" / "python"))
    spacing = LennardJones.BOND * 2**0.5
    problems = [("13 Lennard-Jones atoms", 10, relaxed(Icosahedron("Cu", 2, spacing), LennardJones())),
                ("38 Lennard-Jones atoms", 10, relaxed(Octahedron("Cu", 4, 1, spacing), LennardJones())),
                ("Au on Al(100), EMT", 6, adatom(fcc100("Al", (2, 2, 2), vacuum=5), "Au", "hollow")),
                ("Cu on Cu(111), EMT", 6, adatom(fcc111("Cu", (2, 2, 2), vacuum=5), "Cu", "fcc"))]
    for name, count, minimum in problems:
        yield {"problem": name, **{key: [attempt(method, *start) for start in starts(minimum, count)]
                                   for key, method in (("ssr", by_ssr), ("dimer", by_dimer))}}
    yield from paths()


def table(rows: list[Row]) -> str:
    def found(runs: list[Row]) -> str:
        wrong = sum(run["claimed"] and not run["found"] for run in runs)
        return f"{sum(run['found'] for run in runs)} of {len(runs)}" + (f", {wrong} wrong" if wrong else "")

    def typical(runs: list[Row], key: str) -> str:
        counts = [run[key] for run in runs if run["found"]]
        return f"{median(counts):.0f}" if counts else "none"

    def outcome(run: Row) -> list[object]:
        return [f"{run['barrier']:.3f}" if run["found"] else "no saddle", run["calls"]]

    searches = markdown("problem | SSR finds | gradients to search | to check the index | dimer finds | gradients", (
        [r["problem"], found(r["ssr"]), f"**{typical(r['ssr'], 'search')}**", typical(r["ssr"], "check"),
         found(r["dimer"]), typical(r["dimer"], "search")] for r in rows if "problem" in r))
    return searches + "\n\n" + markdown("reaction, EMT | eV by `connect` | gradients | by the band | gradients", (
        [r["reaction"], *outcome(r["connect"]), *outcome(r["band"])] for r in rows if "reaction" in r))
