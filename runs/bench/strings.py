"""The string method with a climbing image, as a baseline.

The images move across the string, whose tangents point uphill, with heavy-ball momentum that restarts when it runs
against the force. A preconditioner P gives the metric of the forces and of the tangents. The string is told the
barrier, stops as soon as it has that, and checks nothing.
"""
import itertools
import time
from dataclasses import dataclass
from typing import Callable, Iterable, Optional, Sequence

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Map = Callable[[Array], Array]

ACCURACY = 1e-6  # of the barrier
STEADY = 4  # iterations for which it must hold, so that no swing through the right value counts


@dataclass
class Task:
    gradient: Map
    energy: Callable[[Array], float]
    a: Array
    b: Array
    bend: Array  # takes the first string off the symmetric line
    stiffness: float  # a bound on the Hessian's eigenvalues
    # For a shift: the product with the stiff operator plus that shift, and the solve with it.
    precondition: Optional[Callable[[float], tuple[Map, Map]]] = None


@dataclass
class Run:
    images: int  # that move
    step: float
    momentum: float
    shift: Optional[float]
    gradients: int = 0
    seconds: float = 0
    reached: bool = False


def unchanged(v: Array) -> Array:
    return v


def spread(images: Array) -> None:
    """Makes the chords equal, by linear interpolation."""
    s = np.r_[0, np.cumsum(np.linalg.norm(np.diff(images, axis=0), axis=1))]
    if not np.isfinite(s[-1]):
        return
    places = np.interp(np.linspace(0, s[-1], len(s))[1:-1], s, np.arange(len(s)))
    left = np.minimum(places.astype(int), len(s) - 2)
    images[1:-1] = images[left] + (places - left)[:, None] * (images[left + 1] - images[left])


def reaches(task: Task, run: Run, barrier: float, budget: int) -> bool:
    """Whether the climbing image has the barrier within so many gradients. The run gets their number, and the time."""
    began = time.perf_counter()
    multiply, solve = task.precondition(run.shift) if task.precondition and run.shift else (unchanged, unchanged)
    t = np.linspace(0, 1, run.images + 2)[:, None]
    images = task.a + t * (task.b - task.a) + 4 * t * (1 - t) * task.bend
    velocities, base, steady, top = np.zeros_like(images), task.energy(task.a), 0, 0
    step = run.step if run.shift else run.step / task.stiffness
    for iteration in range(budget // run.images + STEADY):
        if iteration % 10 == 0:
            top = 1 + int(np.argmax([task.energy(x) for x in images[1:-1]]))
        paused = time.perf_counter()
        miss = abs((task.energy(images[top]) - base) / barrier - 1)
        began += time.perf_counter() - paused
        steady = steady + 1 if miss <= ACCURACY else 0
        if steady == 1:
            run.gradients, run.seconds = iteration * run.images, time.perf_counter() - began
        if steady == STEADY or not miss < 1e6:
            break
        chords = np.diff(images, axis=0)
        chords /= np.linalg.norm(chords, axis=1)[:, None]
        for i in range(1, run.images + 1):
            g = task.gradient(images[i])
            tangent = chords[i] if i < top else chords[i - 1] if i > top else chords[i - 1] + chords[i]
            force = (1 + (i == top)) * (g @ tangent) / (tangent @ multiply(tangent)) * tangent - solve(g)
            velocities[i] *= run.momentum * (velocities[i] @ force > 0)
            velocities[i] += step * force
        images += velocities
        for part in images[:top + 1], images[top:]:
            if len(part) > 2:
                spread(part)
    run.reached = steady == STEADY
    if not run.reached:
        run.gradients, run.seconds = iteration * run.images, time.perf_counter() - began
    return run.reached


def candidates(preconditioned: bool) -> list[Run]:
    settings = (itertools.product((3, 7, 15), (1.0, 0.6, 0.3), (0.5, 0.2, 0.8), (1.0, 0.3)) if preconditioned else
                itertools.product((3, 7, 15), (1.8, 1.0), (0.9, 0.95, 0.8), [None]))
    return [Run(*setting) for setting in settings]


def tuned(task: Task, barrier: float, runs: Sequence[Run], budgets: Iterable[int]) -> list[Run]:
    """The runs that beat all before them, the best first, within the first of the budgets that any keeps."""
    best: list[Run] = []
    for budget in budgets:
        for run in runs:
            with np.errstate(all="ignore"):
                if reaches(task, run, barrier, best[0].gradients - 1 if best else budget):
                    best.insert(0, run)
        if best:
            break
    return sorted(best, key=lambda run: run.gradients)
