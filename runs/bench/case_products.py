"""A depth-6 Newton-Schulz reflector at d = 4096, gap search included, against twelve stock PETSc products."""
from typing import Iterator

from launch import RANKS, Row, driver
from tables import markdown, number


def rows() -> Iterator[Row]:
    for ranks in RANKS:
        single = driver("-case ns -ssr_ns_precision single", ranks)
        yield {"ranks": ranks, "precision": "single", **single}
        double = driver("-case ns -ssr_ns_precision double -repeats 1 -alone", ranks)
        yield {"ranks": ranks, "precision": "double", **double, "baseline": single["baseline"], "later": None}


def table(rows: list[Row]) -> str:
    def timed(row: Row, key: str) -> list[str]:
        return [number(row[key]), f"**{row['baseline'] / row[key]:.2f}**"] if row[key] else ["", ""]
    return markdown("ranks | precision | twelve stock products, s | first reflector, s | ratio | later reflector, s | "
                    "ratio | peak memory, d² words",
                    ([r["ranks"], r["precision"], number(r["baseline"]), *timed(r, "first"), *timed(r, "later"),
                      f"{r['words']:.2f}"] for r in rows))
