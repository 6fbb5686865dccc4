"""Results as values, inspection, and files that are turned off."""
import copy
import json
import dataclasses
import gc
import os
import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from package import load, started  # noqa: F401

ssr = load()

inspect = ssr.inspect

N = 30
DEPTHS = np.linspace(1, 2, N)
START = np.r_[0.1, np.full(N - 1, 0.9)]
LOWEST = np.r_[-DEPTHS[0], 2 * DEPTHS[1:4]]


def forms(depths):
    """Each way to state the wells, whose functions see later changes of `depths`."""
    def curvature(x):
        return depths * (3 * x**2 - 1)

    return {"gradients": {}, "secant": {"hessian_model": "secant"}, "products": {"hessian_model": "products"},
            "sparse": {"hessian": lambda x: sp.diags(curvature(x))}, "hessp": {"hessp": lambda x, v: curvature(x) * v},
            "operator": {"hessian": lambda x: LinearOperator((N, N), lambda v: curvature(x) * v.ravel())}}


@pytest.mark.parametrize("form", forms(None))
@pytest.mark.parametrize("change", ["scale", "one entry"])
def test_modes_never_answer_for_a_changed_function(form, change):
    depths = DEPTHS.copy()
    found = ssr.solve(lambda x: depths * (x**3 - x), START, 1, **forms(depths)[form])
    depths[slice(None) if change == "scale" else 2] *= 1.01
    try:
        assert found.modes(4)[0] == pytest.approx(LOWEST, abs=1e-3)
    except RuntimeError as error:
        assert "has changed" in str(error)
    depths[:] = DEPTHS
    assert found.modes(4)[0] == pytest.approx(LOWEST, abs=1e-3)


def test_noise_is_no_change():
    random = np.random.default_rng(0)
    found = ssr.solve(lambda x: DEPTHS * (x**3 - x) + 1e-9 * random.normal(size=N), START, 1, hessian_model="products",
                      atol=1e-6)
    assert found.modes(4)[0] == pytest.approx(LOWEST, abs=0.01)


def test_the_history_is_the_reports(tmp_path):
    seen = []
    result = ssr.solve(lambda x: x**3 - x, [0.2, 0.9], 1, energy=np.sum, callback=seen.append)
    assert [entry["iteration"] for entry in result.history] == list(range(result.iterations + 1))
    assert [entry["energy"] for entry in result.history] == pytest.approx([x.sum() for x in seen])
    reported = ssr.solve(lambda x: x**3 - x, [0.2, 0.9], 1, report=tmp_path / "r.json")
    assert reported.history == json.loads((tmp_path / "r.json").read_text())["history"]


def test_copies_and_pickles():
    found = ssr.solve(lambda x: DEPTHS * (x**3 - x), START, 1)
    copies, early = [copy.copy(found), copy.deepcopy(found)], pickle.loads(pickle.dumps(found))
    assert dataclasses.asdict(found)["index"] == 1
    found.modes(2)[1][:] = found.x[:] = 7
    late = pickle.loads(pickle.dumps(found))
    del found
    gc.collect()
    assert late.modes(2)[0] == pytest.approx(LOWEST[:2], abs=1e-4) and abs(late.modes(1)[1][0, 0]) == pytest.approx(1)
    assert all(one.modes(4)[0] == pytest.approx(LOWEST, abs=1e-3) for one in copies) and copies[1].x[1] < 2
    with pytest.raises(RuntimeError, match="before pickling"):
        early.modes(1)


@pytest.mark.parametrize("form", forms(None))
def test_inspect(form):
    x = np.r_[np.zeros(5), np.ones(N - 5)]
    found = inspect(lambda x: DEPTHS * (x**3 - x), x, **forms(DEPTHS)[form])
    assert found.converged and (found.index, found.zero_modes, found.iterations) == (5, 0, 0) and (found.x == x).all()
    assert found.modes(2)[0] == pytest.approx(-DEPTHS[[4, 3]], abs=1e-3)
    x[0] = 0.8
    found = inspect(lambda x: DEPTHS * (x**3 - x), x, **forms(DEPTHS)[form])
    assert not found.converged and found.index == 4 and (found.x == x).all()


def test_inspect_takes_no_index():
    with pytest.raises(TypeError, match="'k'"):
        inspect(np.sin, [0.0], k=1)


@pytest.mark.parametrize("name", ["report", "checkpoint", "restart", "monitor", "view"])
def test_false_and_none_turn_a_file_off(name, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    assert all(ssr.solve(np.sin, [3.0], **{name: off}).converged for off in (False, None, np.False_))
    for no_name in (True, 0) if name not in ("monitor", "view") else ():
        with pytest.raises(TypeError, match=name):
            ssr.solve(np.sin, [3.0], **{name: no_name})
    assert not os.listdir() and capfd.readouterr() == ("", "")
