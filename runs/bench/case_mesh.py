"""Saddles of Allen-Cahn on fine meshes, beside a product with the Hessian and a multigrid solve of Poisson's problem.

The largest meshes need 11 GiB. SSR_BENCH_CELLS sets the most cells of a row.
"""
import json
import os
import subprocess
import sys
import time
from typing import Iterator

from launch import RANKS, SEEDS, SETTING, Row, launch, median, over_seeds, solve
from tables import energies, failures, markdown, number

# The dimension, the cells a side, epsilon and k.
PROBLEMS = [(2, 256, 0.08, 1), (2, 1024, 0.08, 1), (2, 4096, 0.08, 1), (2, 512, 0.035, 40),
            (3, 64, 0.08, 1), (3, 96, 0.08, 1), (3, 256, 0.08, 1)]
LARGE = 2e6  # beyond this, one seed has to do
BYTES = 700  # for an unknown, at most


def touch(size: int) -> float:
    """The seconds in which another process fills so many bytes. A virtual machine gives idle memory back to its host.
    A small run then finds the pages of the run before it, and a large one would be the only one to wait for them."""
    began = time.monotonic()
    subprocess.run([sys.executable, "-c", f"import numpy; numpy.ones({size // 8})"], check=True)
    return time.monotonic() - began


def rows() -> Iterator[Row]:
    most = float(os.environ.get("SSR_BENCH_CELLS", "inf" if SETTING.baselines else 3e5))
    for ranks in RANKS:
        idle = solve("ssr_allen_cahn", "-mat_type aij", ranks)["gib"]
        for dim, n, epsilon, k in (problem for problem in PROBLEMS if problem[1] ** problem[0] <= most):
            grid = f"-dim {dim} -n {n}"
            waited = touch(BYTES * n ** dim)
            runs = over_seeds("ssr_allen_cahn", f"{grid} -epsilon {epsilon} -ssr_k {k} -bc dirichlet -amplitude 0.5",
                              ranks, SEEDS[:1 if n ** dim > LARGE else 3])
            row = {"ranks": ranks, "dim": dim, "n": n, "k": k, "ours": runs, "idle": idle, "touch": waited}
            if SETTING.baselines and (printed := launch("build/runs/bench/poisson", grid, ranks)):
                row |= json.loads(next(line for line in printed[0].splitlines() if line.startswith("{")))
            yield row


def cells(row: Row) -> list[object]:
    seconds, unknowns = median(row["ours"], "seconds"), row["n"] ** row["dim"]
    memory = (max(run["gib"] for run in row["ours"]) - row["idle"]) * 2 ** 30 * row["ranks"]
    return [row["ranks"], f"{row['n']}{'²³'[row['dim'] - 2]}", row["k"], number(seconds),
            f"{seconds / row['product']:.0f}", f"{seconds / row['poisson']:.1f}", number(1e6 * seconds / unknowns),
            f"{memory / unknowns:.0f}", number(row["touch"]), energies(row["ours"]), failures(row["ours"])]


def table(rows: list[Row]) -> str:
    return markdown("ranks | cells | k | s | in products | in Poisson solves | µs an unknown | bytes an unknown | "
                    "s to touch | energy | failures", map(cells, rows))
