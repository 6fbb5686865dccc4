"""The dense quartic: the default reflector against one full eigendecomposition an iteration."""
from typing import Iterator

from launch import RANKS, Row, median, over_seeds
from tables import energies, failures, markdown, timed


def rows() -> Iterator[Row]:
    for ranks in RANKS:
        for d in (256, 2048):
            options = f"-d {d} -ssr_k {d // 3}"
            yield {"ranks": ranks, "d": d, "ours": over_seeds("ssr_quartic", options, ranks),
                   "exact": over_seeds("ssr_quartic", f"{options} -ssr_reflector_type exact", ranks)}


def table(rows: list[Row]) -> str:
    def line(r: Row) -> list[object]:
        ours, exact = r["ours"], r["exact"]
        worst = min(theirs["own"] / mine["own"] for mine, theirs in zip(ours, exact))
        return [r["ranks"], r["d"], timed(ours, "own"), energies(ours),
                f"**{median(exact, 'own') / median(ours, 'own'):.1f}**", f"{worst:.1f}",
                f"{failures(ours)}/{failures(exact)}"]
    return markdown("ranks | d | default, s (iterations) | energy | `exact` | worst seed | failures", map(line, rows))
