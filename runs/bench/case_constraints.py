"""The cost of an iteration with a constraint, against the same energy without it, on 256 x 256 cells."""
from typing import Iterator

from launch import RANKS, Row, solve
from tables import markdown, number

KINDS = {1: "one sphere", 3: "a unit vector in each cell"}


def rows() -> Iterator[Row]:
    for ranks in RANKS:
        for fields, kind in KINDS.items():
            free, held = (solve("build/runs/bench/constraints", f"-fields {fields} -sphere {on}", ranks)
                          for on in (0, 1))
            yield {"ranks": ranks, "kind": kind, "free": free, "held": held}


def table(rows: list[Row]) -> str:
    def each(run: Row) -> float:
        return float(run["seconds"] / run["iterations"])

    def both(row: Row, key: str) -> str:
        return ", ".join(f"{row[run][key]:.4g}" for run in ("free", "held"))
    return markdown("ranks | constraint | energy without, with | iterations | s an iteration | ratio",
                    ([r["ranks"], r["kind"], both(r, "energy"), both(r, "iterations"),
                      f"{number(each(r['free']))}, {number(each(r['held']))}",
                      f"**{each(r['held']) / each(r['free']):.2f}**"]
                     for r in rows))
