"""The mountain pass of Allen-Cahn on fine meshes, on the most ranks that the benchmarks use."""
from typing import Iterator

from launch import RANKS, Row, over_seeds
from tables import energies, failures, markdown, timed


def rows() -> Iterator[Row]:
    for dim, n in (2, 256), (2, 1024), (3, 64):
        options = f"-dim {dim} -n {n} -epsilon 0.08 -bc dirichlet -amplitude 0.5"
        yield {"ranks": max(RANKS), "dim": dim, "n": n, "ours": over_seeds("ssr_allen_cahn", options, max(RANKS))}


def table(rows: list[Row]) -> str:
    return markdown("ranks | cells | s (iterations) | energy | index from | GiB a rank | failures",
                    ([r["ranks"], f"{r['n']}{'²³'[r['dim'] - 2]}", timed(r["ours"]), energies(r["ours"]),
                      r["ours"][0]["index_source"], f"{max(run['gib'] for run in r['ours']):.2f}", failures(r["ours"])]
                     for r in rows))
