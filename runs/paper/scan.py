"""The target-index scan on the rotated quartic."""
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from matplotlib.ticker import LogLocator

from common import (DEFAULT, EXACT, MIDPOINT, TRACKED, Method, Row, direction_error, rotation, series, solve, with_step,
                    write_table)
from figures import panels, save, style

D, INDICES, SEEDS = 64, (1, 2, 4, 8, 16), range(1, 33)
ETA, BUDGET, TIGHT = 0.2, 1000, 120
METHODS = (EXACT, TRACKED, MIDPOINT[2], MIDPOINT[4], MIDPOINT[6], DEFAULT)


def local_error(method: Method, k: int) -> float:
    """At y uniform in (-0.1, 0.1), with the coefficients of ssr_quartic."""
    c = np.concatenate([-np.linspace(1, 4, k)[::-1], np.linspace(1, 4, D - k)])
    Q = rotation(D)
    points = np.random.default_rng(1).uniform(-0.1, 0.1, (len(SEEDS), D))
    near = [(Q * (3 * y ** 2 + c) @ Q.T, Q @ (y ** 3 + c * y)) for y in points]
    return direction_error(method, k, Q * c @ Q.T, near)


def measure(case: tuple[Method, int]) -> Row:
    method, k = case
    reports = [solve("ssr_quartic", f"-d {D} -ssr_k {k} -seed {seed} {with_step(method, ETA, BUDGET)}")
               for seed in SEEDS]
    steps = [report["iterations"] for report in reports if report["converged"] and np.linalg.norm(report["x"]) < 1e-6]
    return {"method": method.label, "k": k, "starts": len(reports), "successes": len(steps),
            "successes_tight": sum(count <= TIGHT for count in steps),
            "iterations": float(np.median([report["iterations"] for report in reports])),
            "milliseconds": 1000 * float(np.median([report["seconds"] for report in reports])),
            "direction_error": local_error(method, k)}


def run() -> None:
    with ProcessPoolExecutor(2) as pool:
        rows = write_table("scan", list(pool.map(measure, [(method, k) for k in INDICES for method in METHODS])))
    figure, axes = panels(1, 4)
    columns = {"successes_tight": f"Successes in {TIGHT} steps", "iterations": "Median steps",
               "milliseconds": "Median time (ms)", "direction_error": "Median direction error"}
    for panel, (column, title) in zip(axes, columns.items()):
        for method in METHODS:
            panel.plot(*series(rows, "k", column, method=method.label), **{"marker": "o", **style(method)})
        panel.set(title=title, xlabel="index k", xscale="log", yscale="linear" if panel is axes[0] else "log")
        panel.set_xticks(INDICES, map(str, INDICES))
        panel.tick_params(axis="x", which="minor", bottom=False)
    for panel in axes[1:3]:
        panel.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}", minor_formatter="")
    axes[0].set_yticks(range(0, 33, 8))
    axes[0].legend(loc="center", fontsize=9)
    save(figure, "scan")
