"""A whole solve with SSR's sparse factorization, against the same solve with MUMPS in the best of its settings."""
from typing import Iterator

from launch import KEPT_SEEDS, RANKS, SETTING, Row, baseline, over_seeds, solve
from tables import energies, markdown, ratio, timed

ORDERINGS = {"AMD": 0, "AMF": 2, "SCOTCH": 3, "PORD": 4, "METIS": 5}
PREFIX = "-ssr_factor_mat_mumps"


def tune(options: str, ranks: int) -> tuple[str, str]:
    """The name and the options of the fastest ordering, and then of the threshold for pivots, on a seed of their own.
    MUMPS replaces an ordering that it lacks."""
    def seconds(setting: str) -> float:
        run = solve("ssr_allen_cahn", f"{options} {setting} -seed 1 -ssr_max_it 4", ranks)
        return float(run["seconds"])

    name = min(ORDERINGS, key=lambda name: seconds(f"{PREFIX}_icntl_7 {ORDERINGS[name]}"))
    settings = {f"{name}, {threshold}": f"{PREFIX}_icntl_7 {ORDERINGS[name]} {PREFIX}_cntl_1 {threshold}"
                for threshold in ("1e-2", "1e-6")}
    return min(settings.items(), key=lambda item: seconds(item[1]))


def rows() -> Iterator[Row]:
    for ranks in RANKS:
        for dim, n in (2, 256), (3, 32):
            options = f"-dim {dim} -n {n} -epsilon 0.08 -bc dirichlet -amplitude 0.5 -ssr_levels 1"
            ours = over_seeds("ssr_allen_cahn", options, ranks, KEPT_SEEDS[:3])
            options += " -ssr_factor_type mumps"
            name, setting = tune(options, ranks) if SETTING.baselines else ("", "")
            yield {"ranks": ranks, "dim": dim, "n": n, "ours": ours, "setting": name,
                   "mumps": baseline("ssr_allen_cahn", f"{options} {setting}", ranks, ours, 30)}


def table(rows: list[Row]) -> str:
    return markdown("ranks | cells | default, s (iterations) | energy | MUMPS | its ordering and threshold",
                    ([r["ranks"], f"{r['n']}{'²³'[r['dim'] - 2]}", timed(r["ours"]), energies(r["ours"]),
                      ratio(r["mumps"], r["ours"]), r["setting"]] for r in rows))
