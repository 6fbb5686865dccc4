"""One branch of a forced Allen-Cahn problem, with its index from the factorization, and from SLEPc's eigenvalues."""
import json
from typing import Iterator

from launch import Row, launch
from tables import markdown, number

NODES, INDICES, REPEATS = 128, (1, 5, 20, 50), 3


def measure(k: int) -> Row:
    result = launch("build/runs/bench/branches", f"-n {NODES} -k {k}", 1)
    assert result
    row: Row = json.loads(next(line for line in result[0].splitlines() if line.startswith("{")))
    return row


def rows() -> Iterator[Row]:
    for k in INDICES:
        runs = [measure(k) for _ in range(REPEATS)]
        yield {**runs[0], "k": k, **{key: min(run[key] for run in runs) for key in ("seconds", "slepc")}}


def table(rows: list[Row]) -> str:
    return markdown("index at the start | points | events | factorizations a point | SSR, s | with SLEPc, s | ratio",
                    ([r["k"], r["points"], r["events"], f"{r['factorizations'] / r['points']:.2f}",
                      number(r["seconds"]), number(r["slepc"]), f"**{r['slepc'] / r['seconds']:.1f}**"] for r in rows))
