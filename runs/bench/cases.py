"""The comparisons. Each yields rows of figures, on one rank and on two."""
from typing import Callable, Iterator

import numpy as np

from launch import Row, driver, explore, fastest, solve

RANKS = (1, 2)
EPS = ["", "-ssr_eps_tol 1e-2", "-ssr_eps_tol 1e-2 -ssr_eps_mpd 32", "-ssr_eps_tol 1e-2 -ssr_eps_type lobpcg"]
TRACKED = [f"-ssr_tracked_sweeps {sweeps}" for sweeps in (1, 3, 10)]


def allen_cahn(n: int, near: int) -> tuple[int, str]:
    """An index near the given one that u = 0 can have on n by n cells, and options that put zero in that gap."""
    line = (2 * n * np.sin(np.arange(n) * np.pi / (2 * n))) ** 2
    values = np.sort(np.add.outer(line, line).ravel())
    k = min((k for k in range(1, 2 * near + 1) if values[k] > 1.002 * values[k - 1]), key=lambda k: abs(k - near))
    epsilon = ((values[k - 1] + values[k]) / 2) ** -0.5
    return k, f"-dim 2 -n {n} -epsilon {epsilon:.6g} -ssr_k {k} -amplitude 0.1"


def must(program: str, options: str, ranks: int) -> Row:
    row = solve(program, options, ranks)
    if not row:
        raise RuntimeError(f"{program} {options} did not converge on {ranks} ranks")
    return row


def newton_schulz() -> Iterator[Row]:
    for ranks in RANKS:
        yield {"ranks": ranks, **driver("-case ns", ranks)}


def sign() -> Iterator[Row]:
    for ranks in RANKS:
        for gamma in (0.01, 0.25):
            yield {"ranks": ranks, "gamma": gamma, **driver(f"-case sign -gamma {gamma}", ranks)}


def quartic() -> Iterator[Row]:
    for ranks in RANKS:
        for d in (16, 32, 64, 128, 256, 512, 1024, 2048):
            options = f"-d {d} -ssr_k {d // 4} -ssr_reflector_type"
            row: Row = {"ranks": ranks, "d": d}
            for reflector in ("auto", "krylov", "exact", "ns")[:3 if d > 1024 else 4]:
                row[reflector] = must("ssr_quartic", f"{options} {reflector}", ranks)
            settings = [*EPS[1::-1], "-ssr_eps_type lapack -ssr_ds_method 2"] if d == 2048 else EPS[:1]
            row["eps"] = fastest("ssr_quartic", f"{options} eps", settings, ranks, 300)
            yield row


def index() -> Iterator[Row]:
    """At the largest index, eps keeps the setting that did best at the one before."""
    for ranks in RANKS:
        settings = EPS
        for near in (1, 16, 64, 256):
            k, options = allen_cahn(256, near)
            eps = fastest("ssr_allen_cahn", f"{options} -ssr_reflector_type eps", settings, ranks, 600)
            yield {"ranks": ranks, "k": k, "auto": must("ssr_allen_cahn", options, ranks), "eps": eps}
            if near == 64:
                settings = [eps["setting"]]


def explicit() -> Iterator[Row]:
    for ranks in RANKS:
        for near in (1, 16, 64, 256):
            k, options = allen_cahn(64, near)
            row: Row = {"ranks": ranks, "k": k, "auto": must("ssr_allen_cahn", options, ranks)}
            for reflector, settings in (("eps", [EPS[3], EPS[1]]), ("tracked", TRACKED)):
                baseline = f"{options} -ssr_step_type bb -ssr_reflector_type {reflector}"
                row[reflector] = fastest("ssr_allen_cahn", baseline, settings, ranks, 15)
            yield row


def mesh() -> Iterator[Row]:
    for ranks in RANKS:
        for dim, n in [(2, 64), (2, 128), (2, 256), (2, 512), (2, 1024), (3, 32), (3, 64)]:
            yield {"ranks": ranks, "dim": dim, "n": n, **must("ssr_allen_cahn", f"-dim {dim} -n {n}", ranks)}


def landscape() -> Iterator[Row]:
    """The first is the landscape of Liu, Su, Xiao, Zhang and Zhao (arXiv:2601.01081), and must be theirs."""
    published = [(0, 0, 0), (0, 0, 0), (1, 1, 0.24252057), (1, 1, 0.24252057), (2, 2, 0.24490347), (5, 0, 0.25)]
    for square, k in ((0.02, 5), (0.01, 9)):
        options = f"-dim 2 -n 64 -bc periodic -epsilon {square ** 0.5} -ssr_k {k}"
        one, two = (explore("ssr_allen_cahn", options, groups) for groups in RANKS)
        if one["points"] != two["points"] or (k == 5 and not np.allclose(sorted(one["points"]), published, 0, 1e-8)):
            raise RuntimeError(f"ssr_allen_cahn {options} found {one['points']}, and in two groups {two['points']}")
        yield {"square": square, "k": k, "one": one, "two": two}


CASES: dict[str, Callable[[], Iterator[Row]]] = {
    case.__name__: case for case in (newton_schulz, sign, quartic, index, explicit, mesh, landscape)}
