"""The stiff case: histories and direction errors on 1-D Allen-Cahn, and what reusing the shift saves."""
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from common import (DEFAULT, EXACT, MIDPOINT, RAW, TRACKED, Array, Method, Row, direction_error, series, solve,
                    with_step, write_table)
from figures import panels, save, style

N, EPSILON = 41, 0.4
ETA, BUDGET = 9.3e-4, 40000
DESCENT = Method("gradient descent", "-ssr_k 0 -ssr_reflector_type tracked", "0.6")
UNSHIFTED = Method("unshifted, m = 6", "-ssr_ns_depth 6 -ssr_shift_type zero", RAW.colour)
PLOTTED = (EXACT, TRACKED, DESCENT, UNSHIFTED, *MIDPOINT.values(), DEFAULT)
POLICIES = [Method(f"{policy}, automatic depth", f"-ssr_reflector_type ns -ssr_shift_type {policy}", "")
            for policy in ("midpoint", "reuse")]
SAMPLES = sorted({*np.geomspace(1, BUDGET, 150).astype(int), *range(0, BUDGET, 500)})
DEPTHS = range(0, 23, 2)


def measure(method: Method) -> tuple[Row, list[Row]]:
    report = solve("ssr_allen_cahn", f"-n {N} -epsilon {EPSILON} {with_step(method, ETA, BUDGET)}")
    history = report["history"]
    keys = ("reason", "index", "iterations", "gradient_norm", "energy", "eigensolves", "seconds")
    end = {"method": method.label, **{key: report[key] for key in keys},
           "reused": sum(entry["reused"] for entry in history), "max_u": float(np.abs(report["x"]).max())}
    return end, [{"method": method.label, "iteration": n, "gradient_norm": history[n]["gradient_norm"]}
                 for n in [*(n for n in SAMPLES if n < len(history) - 1), len(history) - 1]]


def direction_errors() -> list[Row]:
    """At 32 states of root mean square 0.05: white noise, or the two slowest modes with random weights."""
    differences = np.diff(np.eye(N), axis=0)
    saddle = (EPSILON * N) ** 2 * differences.T @ differences - np.eye(N)
    random = np.random.default_rng(1)
    waves = np.cos(np.pi * np.outer(range(2), (np.arange(N) + 0.5) / N))
    kinds: dict[str, Array] = {"rough": random.normal(size=(32, N)), "smooth": random.normal(size=(32, 2)) @ waves}
    rows = []
    for kind, noise in kinds.items():
        states = 0.05 * noise / np.sqrt(np.mean(noise ** 2, axis=1, keepdims=True))
        near = [(saddle + np.diag(3 * u ** 2), saddle @ u + u ** 3) for u in states]
        methods = [(TRACKED, None), *((Method("midpoint", f"-ssr_ns_depth {m}", ""), m) for m in DEPTHS)]
        rows += [{"state": kind, "method": method.label, "m": m, "error": direction_error(method, 1, saddle, near)}
                 for method, m in methods]
    return rows


def run() -> None:
    with ProcessPoolExecutor(2) as pool:
        results = list(pool.map(measure, [*POLICIES, *PLOTTED]))
    write_table("allen-cahn", [end for end, _ in results])
    histories = write_table("allen-cahn-histories", [row for _, rows in results for row in rows])
    errors = write_table("allen-cahn-errors", direction_errors())

    figure, (left, middle, right) = panels(1, 3, 3.9)
    for method in PLOTTED:
        steps, norms = series(histories, "iteration", "gradient_norm", method=method.label)
        left.loglog(np.add(steps, 1), norms, **style(method))
        if method in (UNSHIFTED, *MIDPOINT.values(), EXACT, TRACKED):
            middle.plot(np.divide(steps, 1000), norms, **style(method))
    for kind, marker, line in (("rough", "o", "-"), ("smooth", "^", "--")):
        right.semilogy(*series(errors, "m", "error", state=kind, method="midpoint"), marker + line, markersize=4,
                       color=MIDPOINT[6].colour, label=f"midpoint, {kind} state")
        right.axhline(series(errors, "m", "error", state=kind, method="tracked")[1][0], linestyle=line,
                      color=TRACKED.colour, label=f"tracked, {kind} state")
    left.set(title="Gradient norm", xlabel="steps + 1", ylim=(1e-15, 10))
    middle.set(title="The shallow filters, enlarged", xlabel="thousands of steps", ylim=(0, 2))
    right.set(title="Median direction error", xlabel="depth m", ylim=(1e-9, 3))
    left.legend(loc="lower center", fontsize=8)
    right.legend(loc="lower left", fontsize=8)
    save(figure, "allen-cahn")
