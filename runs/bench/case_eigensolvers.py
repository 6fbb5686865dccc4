"""Without factorizations: whole solves with SSR's Davidson method, against SLEPc's solvers on the same multigrid."""
from typing import Iterator

from launch import KEPT_SEEDS, Row, baseline, over_seeds
from tables import markdown, ratio, timed

PROBLEMS = [(1, 0.08), (2, 0.08), (10, 0.06)]
SOLVERS = {name: f"-ssr_eps_type {name} -ssr_eps_tol 3e-2" for name in ("gd", "lobpcg")}


def rows() -> Iterator[Row]:
    for k, epsilon in PROBLEMS:
        options = f"-dim 2 -n 96 -bc dirichlet -amplitude 0.5 -epsilon {epsilon} -ssr_k {k} -ssr_pc_type gamg"
        options += " -ssr_levels 1"
        ours = over_seeds("ssr_allen_cahn", options, 1, KEPT_SEEDS[:5])
        yield {"k": k, "ours": ours, **{name: baseline("ssr_allen_cahn", f"{options} {setting}", 1, ours, 5)
                                        for name, setting in SOLVERS.items()}}


def table(rows: list[Row]) -> str:
    return markdown("k | SSR's Davidson, s (iterations) | " + " | ".join(f"`{name}`" for name in SOLVERS),
                    ([r["k"], timed(r["ours"]), *(ratio(r[name], r["ours"]) for name in SOLVERS)] for r in rows))
