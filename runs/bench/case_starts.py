"""Searches from seeded starts far from any saddle, on the half of the seeds that no tuning has seen.

The families are in starts.c.
"""
import json
from statistics import median
from typing import Iterator

from launch import Row, launch
from tables import markdown


def rows() -> Iterator[Row]:
    result = launch("build/runs/bench/starts", "-kept", 1)
    assert result
    yield from (json.loads(line) for line in result[0].splitlines() if line.startswith("{"))


def summary(name: str, runs: list[Row]) -> list[object]:
    indices = sorted({run["k"] for run in runs})
    hessians = [run["hessians"] for run in runs]
    return [name, f"{indices[0]}–{indices[-1]}" if len(indices) > 1 else indices[0],
            f"{sum(run['reason'].startswith('CONVERGED') for run in runs)}/{len(runs)}",
            f"{median(hessians):.0f}", f"{median(run['gradients'] for run in runs):.0f}", sum(hessians)]


def table(rows: list[Row]) -> str:
    families = dict.fromkeys(row["family"] for row in rows)
    lines = [summary(name, [row for row in rows if row["family"] == name]) for name in families]
    return markdown("family | k | converged | median Hessians | median gradients | all Hessians",
                    [*lines, summary("**all**", rows)])
