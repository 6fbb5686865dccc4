"""Three landscapes whose points are known, each timed from the launch on one rank and on two groups of one rank."""
import json
import re
import shlex
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Iterator

import numpy as np

from launch import Row, launch
from tables import markdown, number

# The energies of the first are those of Liu, Su, Xiao, Zhang and Zhao (arXiv:2601.01081), and the counts of the last
# those of Doye and Wales, J. Chem. Phys. 116 (2002) 3777.
CASES: list[tuple[str, str, str, dict[int, int], list[float]]] = [
    ("Allen–Cahn, periodic, 64²", "ssr_allen_cahn", f"-dim 2 -n 64 -bc periodic -epsilon {0.02 ** 0.5} -ssr_k 5",
     {5: 1, 2: 1, 1: 2, 0: 2}, [0, 0, 0.24252057, 0.24252057, 0.24490347, 0.25]),
    ("square well, 24²", "ssr_landau_de_gennes", "-n 24 -a 30 -ssr_k 5", {5: 1, 4: 1, 3: 1, 2: 2, 1: 1, 0: 2},
     [23.42727, 26.13118, 26.22949, 26.97251, 28.54279, 28.97190, 29.94686, 30.07043]),
    ("8 Lennard-Jones atoms", "ssr_lennard_jones", "-atoms 8 -ssr_k 1", {1: 42, 0: 8}, [])]


def explore(program: str, options: str, groups: int) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        began = time.monotonic()
        result = launch(program, f"{options} -ssr_landscape {shlex.quote(folder)} -ssr_landscape_groups {groups} "
                        "-log_view", groups)
        seconds = time.monotonic() - began
        landscape = json.loads((Path(folder) / "landscape.json").read_text())
    hessians = re.search(r"^SSRHessianEval +(\d+)", result[0] if result else "", re.M)
    return {"seconds": seconds, "searches": landscape["searches"]["done"], "hessians": hessians and int(hessians[1]),
            "points": [(node["index"], node["energy"]) for node in landscape["nodes"]]}


def rows() -> Iterator[Row]:
    for name, program, options, counts, energies in CASES:
        one, two = (explore(program, options, groups) for groups in (1, 2))
        if one["points"] != two["points"] or Counter(index for index, _ in one["points"]) != counts or (
                energies and not np.allclose(sorted(energy for _, energy in one["points"]), energies, 3e-7, 1e-8)):
            raise RuntimeError(f"{program} {options} found {one['points']}, and in two groups {two['points']}")
        yield {"name": name, "one": one, "two": two}


def table(rows: list[Row]) -> str:
    return markdown("landscape | nodes | searches | Hessians | one core, s | two groups, s",
                    ([r["name"], len(r["one"]["points"]), r["one"]["searches"], r["one"]["hessians"],
                      number(r["one"]["seconds"]), number(r["two"]["seconds"])] for r in rows))
