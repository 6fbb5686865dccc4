"""Searches from seeded starts far from any saddle, on seeds that no tuning has seen.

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
    found = sum(run["reason"].startswith("CONVERGED") and run.get("wanted") is not False for run in runs)
    return [name.removeprefix("aimed-"), f"{indices[0]}–{indices[-1]}" if len(indices) > 1 else indices[0],
            f"{found}/{len(runs)}", f"{median(hessians):.0f}",
            f"{median(run['gradients'] for run in runs):.0f}", sum(hessians)]


def part(header: str, rows: list[Row]) -> str:
    families = dict.fromkeys(row["family"] for row in rows)
    lines = [summary(name, [row for row in rows if row["family"] == name]) for name in families]
    return markdown(f"{header} | median Hessians | median gradients | all Hessians", [*lines, summary("**all**", rows)])


def table(rows: list[Row]) -> str:
    aimed = [row for row in rows if row.get("wanted") is not None]
    free = part("family | k | converged", [row for row in rows if row.get("wanted") is None])
    return f"{free}\n\n{part('with a direction | k | at the wanted saddle', aimed)}" if aimed else free
