"""Dense timings of one reflector and one R g, with and without the set-up of shift and scale, on one core."""
import timeit

import numpy as np

from common import DEFAULT, EXACT, MIDPOINT, Method, Row, reflect, rotation, series, write_table
from figures import panels, save, style

SIZES = (64, 128, 256, 512, 1024, 2048)
CORE = Method("m = 2, shift and scale reused", "-ssr_ns_depth 2 -ssr_shift_type reuse", MIDPOINT[2].colour)
DEEP = Method("m = 6, shift and scale reused", "-ssr_ns_depth 6 -ssr_shift_type reuse", MIDPOINT[6].colour)
WARM = Method("m = 2, the library's set-up", "-ssr_ns_depth 2", "#009e73")
SPECTRAL = Method("m = 2, set-up from all eigenvalues", "", "#6a3d9a")
KRYLOV = Method("krylov, to 1e-8, with set-up", "-ssr_reflector_type krylov", DEFAULT.colour)


def measure(d: int) -> list[Row]:
    """The least time over a sequence of nearby matrices, the first left out. k = d / 8, and gamma = 1 / 4."""
    k, count = d // 8, 3 if d > 1024 else 8
    random, Q = np.random.default_rng(1), rotation(d)
    H = Q * np.concatenate([np.linspace(-4, -1, k), np.linspace(1, 4, d - k)]) @ Q.T
    cases = [(H + np.diag(random.uniform(-0.1, 0.1, d)), random.normal(size=d)) for _ in range(count)]
    seconds = {method: min(row["seconds"] for row in reflect(cases, f"-ssr_k {k} {method.options}", count)[1:])
               for method in (EXACT, CORE, DEEP, WARM, KRYLOV)}
    seconds[SPECTRAL] = seconds[CORE] + min(timeit.repeat(lambda: np.linalg.eigvalsh(H), number=1, repeat=count - 1))
    return [{"d": d, "method": method.label, "seconds": time, "share_of_exact": time / seconds[EXACT]}
            for method, time in seconds.items()]


def run() -> None:
    rows = write_table("timings", [row for d in SIZES for row in measure(d)])
    figure, axes = panels(1, 2)
    exact = list(zip(*series(rows, "d", "seconds", method=EXACT.label)))
    groups = {"Without set-up": (EXACT, DEEP, CORE), "With set-up": (EXACT, SPECTRAL, WARM, KRYLOV)}
    for panel, (title, methods) in zip(axes, groups.items()):
        for method in methods:
            panel.semilogx(*series(rows, "d", "share_of_exact", method=method.label), marker="o", **style(method))
        panel.set(title=title, xlabel="order d, and the time of the exact reflector")
        panel.set_xticks(SIZES, [f"{d}\n{1000 * time:.{1 if time < 0.01 else 0}f} ms" for d, time in exact])
        panel.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
        panel.legend(fontsize=9)
    for panel in axes:
        panel.set(ylim=(0, 1.1 * max(row["share_of_exact"] for row in rows)), ylabel="time over that of exact")
    save(figure, "timings")
