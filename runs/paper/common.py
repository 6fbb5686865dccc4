"""What the experiments share: the methods compared, the calls into the library, and the tables."""
import csv
import json
import shlex
import sys
import tempfile
from pathlib import Path
from typing import Any, Iterable, NamedTuple, Sequence

import numpy as np
from numpy.typing import NDArray

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from runs.bench.launch import OUT, ROOT, Row, launch  # noqa: E402, F401

RESULTS = OUT / "build" / "paper"
Array = NDArray[np.float64]


class Method(NamedTuple):
    label: str
    options: str
    colour: str


EXACT = Method("exact", "-ssr_reflector_type exact", "black")
TRACKED = Method("tracked", "-ssr_reflector_type tracked", "#009e73")
RAW = Method("raw sign", "-ssr_reflector_type exact -ssr_shift_type zero", "#c2188b")
DEFAULT = Method("default solver", "", "#d55e00")
MIDPOINT = {m: Method(f"midpoint, m = {m}", f"-ssr_ns_depth {m}", colour)
            for m, colour in {2: "#e6b800", 4: "#56b4e9", 6: "#0060b2", 12: "#6a3d9a"}.items()}


def with_step(method: Method, eta: float, budget: int) -> str:
    """The paper's algorithm: a fixed step, and no escape from a point of the wrong index."""
    if method == DEFAULT:
        return ""
    return f"{method.options} -ssr_step_type fixed -ssr_eta {eta} -ssr_max_it {budget} -ssr_max_escapes 0"


def output(program: str, options: str) -> str:
    result = launch(program, options, 1)
    assert result
    return result[0]


def solve(program: str, options: str) -> Row:
    """The report, with the last iterate as `x` and the standard output as `text`."""
    with tempfile.TemporaryDirectory() as folder:
        report, last = Path(folder) / "report.json", Path(folder) / "x.txt"
        text = output(program, f"{options} -ssr_report {shlex.quote(str(report))} -o {shlex.quote(str(last))}")
        return {**json.loads(report.read_text()), "x": np.loadtxt(last), "text": text}


def reflect(cases: Iterable[tuple[Array, Array]], options: str, length: int = 1) -> list[Row]:
    """R v for each matrix and the rows v that come with it. One reflector serves `length` matrices in turn."""
    with tempfile.TemporaryDirectory() as folder:
        given, images = Path(folder) / "given", Path(folder) / "images"
        count = 0
        with given.open("wb") as stream:
            for matrix, vectors in cases:
                np.vstack([matrix, vectors]).astype(">f8").tofile(stream)
                count += 1
        output("build/runs/paper/reflect", f"-f {shlex.quote(str(given))} -o {shlex.quote(str(images))} -count {count} "
               f"-d {len(matrix)} -vectors {vectors.size // len(matrix)} -length {length} {options}")
        records = np.fromfile(images, ">f8").astype(float).reshape(count, -1)
    return [{**dict(zip(("seconds", "shift", "margin", "scale", "bound"), record)),
             "images": record[5:].reshape(vectors.shape)} for record in records]


def direction_error(method: Method, k: int, saddle: Array, near: Sequence[tuple[Array, Array]]) -> float:
    """The median of |R g - (I - 2 P_k) g| / |g| over Hessians and gradients. A frame makes one sweep from `saddle`."""
    length = 2 if method == TRACKED else 1
    cases = [case for H, g in near for case in [(saddle, g), (H, g)][-length:]]
    errors = []
    for (H, g), result in zip(near, reflect(cases, f"-ssr_k {k} {method.options}", length)[length - 1::length]):
        frame = np.linalg.eigh(H)[1][:, :k]
        errors.append(np.linalg.norm(result["images"] - g + 2 * frame @ (frame.T @ g)) / np.linalg.norm(g))
    return float(np.median(errors))


def rotation(d: int) -> Array:
    return np.linalg.qr(np.random.default_rng(d).normal(size=(d, d)))[0]


def write_table(name: str, rows: list[Row]) -> list[Row]:
    temporary = RESULTS / f".{name}.tmp"
    with temporary.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.DictWriter(stream, list(rows[0]))
        writer.writeheader()
        writer.writerows({key: f"{value:.9g}" if isinstance(value, float) else value for key, value in row.items()}
                         for row in rows)
    temporary.replace(RESULTS / f"{name}.csv")
    return rows


def series(rows: list[Row], x: str, y: str, **where: Any) -> tuple[list[Any], list[Any]]:
    """Two columns of the rows that have the given values."""
    chosen = [row for row in rows if all(row[key] == value for key, value in where.items())]
    return [row[x] for row in chosen], [row[y] for row in chosen]
