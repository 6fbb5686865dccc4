"""Without factorizations: whole solves by SSR's Davidson method and by SLEPc's solvers, preconditioned alike."""
from typing import Iterator

from launch import KEPT_SEEDS, Row, baseline, over_seeds
from tables import markdown, ratio, timed

PROBLEMS = [("GAMG", 1, 0.08), ("GAMG", 10, 0.06), ("Laplacian", 1, 0.08), ("Laplacian", 10, 0.06), ("none", 1, 0.08)]
PRECONDITIONERS = {"GAMG": "-ssr_pc_type gamg -ssr_levels 1", "Laplacian": "-mat_type shell",
                   "none": "-mat_type shell -ssr_pc_type none"}
SOLVERS = {name: f"-ssr_eps_type {name} -ssr_eps_tol 3e-2" for name in ("gd", "lobpcg")}


def rows() -> Iterator[Row]:
    for pc, k, epsilon in PROBLEMS:
        options = f"-dim 2 -n 64 -bc dirichlet -amplitude 0.5 -epsilon {epsilon} -ssr_k {k} {PRECONDITIONERS[pc]}"
        ours = over_seeds("ssr_allen_cahn", options, 1, KEPT_SEEDS)
        theirs = {name: baseline("ssr_allen_cahn", f"{options} {setting}", 1, ours, 5)
                  for name, setting in SOLVERS.items()}
        yield {"pc": pc, "k": k, "ours": ours, **theirs}


def table(rows: list[Row]) -> str:
    return markdown("preconditioner | k | SSR's Davidson, s (iterations) | `gd` | `lobpcg`",
                    ([r["pc"], r["k"], timed(r["ours"]), *(ratio(r[name], r["ours"]) for name in SOLVERS)]
                     for r in rows))
