"""The cost of an iteration with bounds or dual unknowns, against a plain one with the same pattern of 100,000 rows."""
from typing import Iterator

from case_constraints import table as side_by_side
from launch import RANKS, Row, solve

KINDS = {"bounds": "-n 317", "dual": "-n 224 -fields 2"}


def rows() -> Iterator[Row]:
    for ranks in RANKS:
        for kind, options in KINDS.items():
            free, held = (solve("build/runs/bench/kinds", f"{options} -kind {it}", ranks) for it in ("plain", kind))
            if not (free["converged"] and held["converged"]):
                raise RuntimeError(f"a search of the kind {kind} failed")
            yield {"ranks": ranks, "kind": kind, "free": free, "held": held}


def table(rows: list[Row]) -> str:
    return side_by_side(rows).replace("constraint", "kind", 1)
