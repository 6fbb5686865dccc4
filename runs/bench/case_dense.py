"""Allen-Cahn saddles with interfaces and a dense Hessian: the default against one full eigendecomposition an iteration,
and Newton-Schulz at its automatic depth."""
from typing import Iterator

from launch import KEPT_SEEDS, RANKS, Row, baseline, median, over_seeds
from tables import energies, failures, markdown, ratio, timed

# The cells a side, the index, and an epsilon at which u = 0, of energy 0.25, has a higher one.
PROBLEMS = [(16, 2, 0.08), (32, 10, 0.05)]


def rows() -> Iterator[Row]:
    for ranks in RANKS:
        for n, k, epsilon in PROBLEMS:
            options = f"-dim 2 -n {n} -mat_type dense -bc dirichlet -amplitude 0.5 -epsilon {epsilon} -ssr_k {k}"
            ours = over_seeds("ssr_allen_cahn", options, ranks, KEPT_SEEDS)
            yield {"ranks": ranks, "d": n * n, "k": k, "ours": ours,
                   "ns": over_seeds("ssr_allen_cahn", f"{options} -ssr_reflector_type ns", ranks, KEPT_SEEDS[:3]),
                   "exact": baseline("ssr_allen_cahn", f"{options} -ssr_reflector_type exact", ranks, ours, 50)}


def table(rows: list[Row]) -> str:
    return markdown("ranks | d | k | default, s (iterations) | energy | `exact` | `ns` | failures",
                    ([r["ranks"], r["d"], r["k"], timed(r["ours"]), energies(r["ours"]), ratio(r["exact"], r["ours"]),
                      f"**{median(r['ns'], 'seconds') / median(r['ours'], 'seconds'):.1f}**",
                      "/".join(str(failures(runs)) for runs in (r["ours"], r["exact"]["runs"], r["ns"]))]
                     for r in rows))
