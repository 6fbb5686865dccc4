"""One reflection on a dense matrix, against a full eigendecomposition."""
from typing import Iterator

from launch import RANKS, Row, driver
from tables import markdown, number


def rows() -> Iterator[Row]:
    for ranks in RANKS:
        for gamma in (0.01, 0.25):
            yield {"ranks": ranks, "gamma": gamma, **driver(f"-case sign -d 2048 -gamma {gamma}", ranks)}


def table(rows: list[Row]) -> str:
    return markdown("ranks | γ | eigendecomposition, s | R·g, s | ratio | relative error",
                    ([r["ranks"], r["gamma"], number(r["baseline"]), number(r["seconds"]),
                      f"**{r['baseline'] / r['seconds']:.1f}**", f"{r['error']:.0e}"] for r in rows))
