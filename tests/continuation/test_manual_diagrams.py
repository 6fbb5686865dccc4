"""The two diagrams of the manual."""
import importlib.util
import json
import re
import sys

import numpy as np
import pytest
from pytest import approx

from harness import ENV, OUT, ROOT, run


def test_the_square_well_ends_in_its_landscape(tmp_path):
    done = run("ssr_landau_de_gennes", "-n 24 -ssr_continuation_range 1,30 -ssr_continuation", tmp_path)
    diagram = json.loads((tmp_path / "diagram.json").read_text())
    ends = sorted((branch["points"][-1] for branch in diagram["branches"]), key=lambda point: point["energy"])
    assert diagram["complete"] and "Every branch was followed" in done.stdout
    assert [(point["p"], point["index"], point["copies"]) for point in ends] == [
        (30, 0, 2), (30, 0, 4), (30, 1, 8), (30, 2, 2), (30, 2, 4), (30, 3, 4), (30, 4, 2), (30, 5, 1)]
    assert [point["energy"] for point in ends] == approx(
        [23.42727, 26.13118, 26.22949, 26.97251, 28.54279, 28.97190, 29.94686, 30.07043], abs=1e-5)


@pytest.mark.skipif("SSR_SANITIZE" in ENV or not importlib.util.find_spec("dolfinx"),
                    reason="needs dolfinx, and a library without sanitizers")
def test_the_arch_agrees_with_the_theory_of_shallow_arches(tmp_path, monkeypatch):
    monkeypatch.setitem(ENV, "PYTHONPATH", f"{OUT}/lib/python:{ENV.get('PYTHONPATH', '')}")
    printed = run(sys.executable, ROOT / "examples/tutorials/arch.py", cwd=tmp_path).stdout
    span, thickness, width, radius = 0.2, 1e-3, 0.02, 1e-3 / 12**0.5
    rise, unit = 1.6e-3 / radius, 2 * np.pi**3 * 210e9 / (1 - 0.3**2) * width * thickness * radius**3 / span**3
    sway, fold = 3 * (rise**2 - 16)**0.5, ((rise**2 - 4) / 3)**1.5 / 2
    events = re.findall(r"^(fold|branch) +at +(\S+) N, index (\d) to (\d)", printed, re.M)
    assert [(kind, before + after) for kind, _, before, after in events] == [
        ("branch", "01"), ("fold", "12"), ("fold", "21"), ("branch", "10")]
    loads = unit * (rise + np.array([sway, fold, -fold, -sway]))
    assert [float(event[1]) for event in events] == approx(loads, abs=0.12)
    assert "[0, 0, 1, 1, 2]" in printed
