"""Allen-Cahn saddles with interfaces: the defaults against the eps reflector, and against explicit saddle dynamics."""
from typing import Iterator

from launch import KEPT_SEEDS, RANKS, Row, baseline, over_seeds
from tables import energies, failures, markdown, ratio, timed

# The index; an epsilon at which u = 0 has a higher one; the ratio at which a baseline is stopped; and the settings with
# which eps did best, of those that docs/performance.md lists.
PROBLEMS = [(1, 0.08, 5, "-ssr_eps_tol 1e-2"),
            (2, 0.08, 5, "-ssr_eps_tol 1e-2"),
            (40, 0.035, 6, "-ssr_eps_tol 1e-2 -ssr_eps_mpd 24"),
            (100, 0.023, 10, "-ssr_eps_tol 1e-2 -ssr_eps_mpd 48")]


def rows() -> Iterator[Row]:
    for ranks in RANKS:
        for k, epsilon, enough, setting in PROBLEMS:
            options = f"-dim 2 -n 128 -bc dirichlet -amplitude 0.5 -epsilon {epsilon} -ssr_k {k}"
            explicit = "-ssr_reflector_type tracked -ssr_step_type bb"
            nested = over_seeds("ssr_allen_cahn", options, ranks, KEPT_SEEDS)
            options += " -ssr_levels 1"  # the reflectors are compared on one mesh
            ours = over_seeds("ssr_allen_cahn", options, ranks, KEPT_SEEDS)
            eps = baseline("ssr_allen_cahn", f"{options} -ssr_reflector_type eps {setting}", ranks, ours, enough)
            tracked = baseline("ssr_allen_cahn", f"{options} {explicit}", ranks, ours, 5 if k < 10 else 2)
            yield {"ranks": ranks, "k": k, "nested": nested, "ours": ours, "eps": eps, "tracked": tracked}


def table(rows: list[Row]) -> str:
    return markdown("ranks | k | default, s (iterations) | on one mesh | energy | `eps` | `tracked`, `bb` | failures",
                    ([r["ranks"], r["k"], timed(r["nested"]), timed(r["ours"]), energies(r["ours"]),
                      ratio(r["eps"], r["ours"]), ratio(r["tracked"], r["ours"]),
                      "/".join(str(failures(runs)) for runs in (r["ours"], r["eps"]["runs"], r["tracked"]["runs"]))]
                     for r in rows))
