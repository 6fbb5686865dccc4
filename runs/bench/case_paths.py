"""The barrier between two minima: ssr.connect against the string method, plain and preconditioned.

All run on the same NumPy functions, from the same relaxed ends. SSR's figures include the check of each index and both
descents. Each string is the best of a grid of settings, which for Allen-Cahn is searched on 32 x 32 cells and carried
to the finer meshes. Its preconditioner is the shifted stiff operator, solved by fast transforms where they apply, and
otherwise by a sparse factorization.
"""
import dataclasses
import sys
import time
from typing import Any, Iterator, Optional

import numpy as np
import scipy.fft as fft
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from launch import OUT, Row
from strings import Array, Map, Run, Task, candidates, reaches, tuned
from tables import markdown, number

Problem = tuple[Task, dict[str, Any]]
BUDGET = 12000  # gradients


def muller_brown() -> Problem:
    heights = np.array([-200, -100, -170, 15])
    centres = np.array([[1, 0], [0, 0.5], [-0.5, 1.5], [-1, 1]])
    forms = np.array([[[-2, 0], [0, -20]], [[-2, 0], [0, -20]], [[-13, 11], [11, -13]], [[1.4, 0.6], [0.6, 1.4]]])

    def terms(x: Array) -> tuple[Array, Array]:
        slopes = np.einsum("kij,kj->ki", forms, x - centres)
        return heights * np.exp((slopes * (x - centres)).sum(1) / 2), slopes

    def hessian(x: Array) -> Array:
        values, slopes = terms(x)
        return np.tensordot(values, forms + slopes[:, :, None] * slopes[:, None], 1)

    task = Task(lambda x: np.matmul(*terms(x)), lambda x: float(terms(x)[0].sum()), np.array([-0.56, 1.44]),
                np.array([0.62, 0.03]), np.zeros(2), 4100)
    return task, dict(hessian=hessian)


def second_differences(n: int, walls: bool) -> Any:
    """On n cells of the unit interval, with u = 0 on its ends if there are walls, and otherwise no flux."""
    middle = np.r_[3 if walls else 1, np.full(n - 2, 2), 3 if walls else 1]
    return sp.diags([-np.ones(n - 1), middle, -np.ones(n - 1)], [-1, 0, 1]) * float(n * n)


def refinement(n: int, walls: bool) -> Any:
    """Linear interpolation from n / 2 cells a side."""
    line = sp.diags([0.25, 0.75, 0.75, 0.25], [1, 0, -1, -2], (n, n)).tocsc()[:, ::2].tolil()
    line[0, 0] = line[-1, -1] = 0.5 if walls else 1
    return sp.kron(line, line).tocsr()


def allen_cahn(n: int, width: float, tilt: float, walls: bool, levels: bool = False) -> Problem:
    line = width**2 * second_differences(n, walls)
    stiff = sp.kronsum(line, line).tocsr()
    diagonal = np.flatnonzero(stiff.indices == np.repeat(np.arange(n * n), np.diff(stiff.indptr)))
    waves = (2 * n * width * np.sin(np.pi / (2 * n) * (np.arange(n) + walls)))**2
    there, back = (fft.dstn, fft.idstn) if walls else (fft.dctn, fft.idctn)

    def hessian(u: Array) -> Any:
        values = stiff.data.copy()
        values[diagonal] += 3 * u * u - 1
        return sp.csr_matrix((values, stiff.indices, stiff.indptr))

    def precondition(shift: float) -> tuple[Map, Map]:
        values = waves + waves[:, None] + shift
        return lambda v: stiff @ v + shift * v, lambda g: back(there(g.reshape(n, n)) / values).ravel()

    x, y = (c.ravel() for c in np.meshgrid(*[np.cos(np.pi * (np.arange(n) + 0.5) / n)] * 2))
    task = Task(lambda u: stiff @ u + (u * u - 1) * u - tilt,
                lambda u: float(u @ (stiff @ u) / 2 + ((u * u - 1)**2 / 4 - tilt * u).sum()) / n**2,
                -np.ones(n * n), np.ones(n * n), 0.3 * (x if walls else x + y), 8 * (n * width)**2 + 3, precondition)
    given: dict[str, Any] = dict(hessian=hessian)
    if levels:
        import ssr
        coarser = [(m, *allen_cahn(m, width, tilt, walls)) for m in (n >> i for i in range(1, 9)) if m >= 32]
        given["levels"] = [ssr.Level(coarse.gradient, refinement(2 * m, walls), more["hessian"])
                           for m, coarse, more in coarser]
    return task, given


def vortex(n: int = 48, side: float = 9, field: float = 0.14) -> Problem:
    """Ginzburg and Landau's energy in Landau's gauge, with one vortex and with none. Real parts come first."""
    h, places = side / n, (np.arange(n) + 0.5 - n / 2) * side / n
    ahead, here = sp.eye(n - 1, n, 1), sp.eye(n - 1, n)
    links = sp.vstack([sp.kron(sp.eye(n), ahead - here),
                       sp.kron(ahead, sp.diags(np.exp(-1j * field * h * places))) - sp.kron(here, sp.eye(n))]) / h
    kinetic = (links.conj().T @ links).tocsc()
    stiff = sp.bmat([[kinetic.real, -kinetic.imag], [kinetic.imag, kinetic.real]], "csr")

    def excess(p: Array) -> Array:
        return np.tile((p * p).reshape(2, -1).sum(0) - 1, 2)

    def hessian(p: Array) -> Any:
        mixed = 2 * p[:n * n] * p[n * n:]
        return stiff + sp.diags([excess(p) + 2 * p * p, mixed, mixed], [0, n * n, -n * n])

    def precondition(shift: float) -> tuple[Map, Map]:
        factors = splu(kinetic + shift * sp.eye(n * n, format="csc"), "MMD_AT_PLUS_A")
        return lambda v: stiff @ v + shift * v, lambda g: parts(factors.solve(g[:n * n] + 1j * g[n * n:]))

    def parts(psi: Any) -> Array:
        return np.concatenate([psi.real, psi.imag])

    x, y = (c.ravel() for c in np.meshgrid(places, places))
    gauge = np.exp(0.5j * field * x * y)
    task = Task(lambda p: stiff @ p + excess(p) * p,
                lambda p: float(p @ (stiff @ p) / 2 + (excess(p)**2).sum() / 8) * h * h,
                parts(gauge * (x + 1j * y) / np.sqrt(x * x + y * y + 2)), parts(gauge), np.zeros(2 * n * n),
                8 / h**2 + 2, precondition)
    return task, dict(hessian=hessian, null_space=lambda p: [np.r_[-p[n * n:], p[:n * n]]])


def measure(problem: Problem, plain: list[Run], preconditioned: list[Run]) -> tuple[Row, list[list[Run]]]:
    """The figures, and the strings' best settings."""
    import ssr
    task, given = problem
    task.a, task.b = (ssr.solve(task.gradient, x, 0, **given).x for x in (task.a, task.b))
    times = []
    for _ in range(3):
        began = time.perf_counter()
        path = ssr.connect(task.gradient, task.a, task.b, energy=task.energy, **given)
        times.append(time.perf_counter() - began)
    row: Row = dict(barrier=path.barrier, gradients=path.gradient_evaluations, hessians=path.hessian_evaluations,
                    seconds=min(times))
    best = []
    for name, runs in ("plain", plain), ("preconditioned", preconditioned if task.precondition else []):
        best.append(tuned(task, path.barrier, runs, (BUDGET // 24, BUDGET // 6, BUDGET) if len(runs) > 6 else [BUDGET]))
        row[name] = None
        for run in (best[-1] or sorted(runs, key=lambda run: -run.gradients))[:1]:
            seconds = run.seconds
            if run.reached and seconds < 2 and reaches(task, run, path.barrier, BUDGET):
                run.seconds = min(seconds, run.seconds)
            row[name] = dataclasses.asdict(run)
    return row, best


def refined(runs: list[Run], factors: list[float]) -> list[Run]:
    """A finer mesh wants less friction, in proportion."""
    return [dataclasses.replace(run, momentum=1 - (1 - run.momentum) / f) for run in runs[:1] for f in factors]


def rows() -> Iterator[Row]:
    sys.path.insert(0, str(OUT / "lib/python"))
    for name, problem in ("Müller–Brown", muller_brown()), ("vortex, 48²", vortex()):
        yield dict(measure(problem, candidates(False), candidates(True))[0], problem=name)
    for name, physics in ("wall", (0.08, 0.0, True)), ("nucleus", (0.05, 0.08, False)):
        _, (plain, preconditioned) = measure(allen_cahn(32, *physics), candidates(False), candidates(True))
        row, (plain, _) = measure(allen_cahn(64, *physics), refined(plain, [2, 1.4, 3]), preconditioned[:3])
        yield dict(row, problem=f"{name}, 64²")
        row, _ = measure(allen_cahn(256, *physics, levels=True), refined(plain, [4]), preconditioned[:3])
        yield dict(row, problem=f"{name}, 256², levels")


def cells(ours: Row, string: Optional[Row]) -> list[str]:
    """A string that has not arrived gives only bounds."""
    if not string:
        return ["–"] * 3
    more, less = ("", "") if string["reached"] else (">", "<")
    return [f"{more}{string['gradients']} ({string['images']})", more + number(string["seconds"]),
            f"**{less}{ours['seconds'] / string['seconds']:.2g}**"]


def table(measured: list[Row]) -> str:
    head = ("problem | barrier | SSR: gradients | Hessians | s | plain string: gradients (images) | s | SSR / it | "
            "preconditioned: gradients (images) | s | SSR / it")
    return markdown(head, ([row["problem"], f"{row['barrier']:.6g}", row["gradients"], row["hessians"],
                            number(row["seconds"]), *cells(row, row["plain"]), *cells(row, row["preconditioned"])]
                           for row in measured))
