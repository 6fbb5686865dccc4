"""A directory that is resumed after a change gives the new problem's answer, or a refusal that names the change."""
import copy
import gc
import itertools
import pickle
import threading

import numpy as np
import pytest
from pytest import approx

from package import load, started  # noqa: F401

ssr = load()


def wells(sizes, tilt=0.0):
    """Each unknown has minima at plus and minus its size."""
    return dict(gradient=lambda x: x**3 - sizes**2 * x + tilt, hessian=lambda x: np.diag(3 * x * x - sizes**2),
                energy=lambda x: (x**4 / 4 - sizes**2 * x * x / 2 + tilt * x).sum())


def alike(x, y, tolerance):
    return np.linalg.norm(abs(x) - abs(y)) <= tolerance


def swapped(x, y, tolerance):
    return np.linalg.norm(np.sort(x) - np.sort(y)) <= tolerance


def changes(sizes):
    """What the first run has, what the second has instead, and a word of the refusal, or None if it must go on."""
    energy = wells(sizes)["energy"]
    return {
        "nothing": ({}, {}, None),
        "the start": ({}, dict(x0=sizes * [-0.2, 0.1]), None),
        "a tolerance": ({}, dict(atol=1e-11), None),
        "the unit of the energy": ({}, dict(energy=lambda x: 7 * energy(x) + 1), None),
        "an energy is added": (dict(energy=None), {}, None),
        "other generators": (dict(symmetries=[np.flip, np.negative]),
                             dict(symmetries=[lambda x: -x[::-1], np.flip]), None),
        "no energy": ({}, dict(energy=None), "energies"),
        "a parameter": ({}, wells(1.1 * sizes), "gradient"),
        "a slight parameter": ({}, wells(sizes, 1e-5), "not stationary"),
        "the mass": ({}, dict(mass=[1, 3]), "mass"),
        "a fixed unknown": (dict(k=1), dict(k=1, fixed=[1]), "fixed"),
        "a sphere": (dict(k=1), dict(k=1, sphere=True), "constraints"),
        "the index": ({}, dict(k=1), "-ssr_k"),
        "the size": ({}, dict(wells(sizes[0] * np.ones(3)), x0=[0.1, 0.2, 0.1]), "unknowns"),
        "a group is added": ({}, dict(symmetries=[np.flip]), "symmetries"),
        "another group": (dict(symmetries=[np.negative]), dict(symmetries=[np.flip]), "group"),
        "a test is added": ({}, dict(same=alike), "duplicates"),
        "no test": (dict(same=alike), {}, "duplicates"),
        "another test": (dict(same=alike), dict(same=swapped), "duplicates"),
    }


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def census(graph):
    return np.array(sorted((node.index, node.copies, round(node.energy, 7)) for node in graph.nodes))


@pytest.mark.parametrize("seed, change", enumerate(changes(np.ones(2))))
def test_a_landscape_under_each_change(seed, change, tmp_path):
    rng = np.random.default_rng(seed)
    sizes = np.full(2, rng.uniform(0.5, 2))
    first, second, word = changes(sizes)[change]
    usual = dict(wells(sizes), x0=sizes * rng.uniform(0.05, 0.3, 2), k=2)
    budget = dict(landscape_max_searches=int(rng.integers(6, 12)))
    ssr.landscape(**{**usual, **first}, **budget, directory=tmp_path)
    before = contents(tmp_path)
    if word:
        with pytest.raises((OSError, ValueError), match=word):
            ssr.landscape(**{**usual, **second}, directory=tmp_path)
        assert contents(tmp_path) == before
        second = first
    resumed, fresh = (ssr.landscape(**{**usual, **second}, directory=folder) for folder in (tmp_path, None))
    assert resumed.complete and census(resumed) == approx(census(fresh))
    assert all(contents(tmp_path)[name] == state for name, state in before.items() if name.startswith("node"))


@pytest.mark.parametrize("seed, change", enumerate(change for change, (first, second, _) in changes(np.ones(2)).items()
                                                   if not {"k", "symmetries", "same"} & {*first, *second}))
def test_a_path_under_each_change(seed, change, tmp_path):
    sizes = np.random.default_rng(seed).uniform(0.5, 2, 2)
    first, second, word = changes(sizes)[change]

    def connect(x0=-sizes, **given):
        return ssr.connect(**{**wells(sizes), **given}, a=x0, b=np.abs(x0))

    connect(**first, directory=tmp_path, path_max_searches=1)
    before = contents(tmp_path)
    if word:
        with pytest.raises((OSError, ValueError), match=word.replace("not stationary", "gradient")):
            connect(**second, directory=tmp_path)
        assert contents(tmp_path) == before
        second = first
    resumed, fresh = connect(**second, directory=tmp_path), connect(**second)
    assert resumed.connected and resumed.barrier == approx(fresh.barrier)
    assert resumed.energies == approx([{**wells(sizes), **second}["energy"](x) for x in resumed.images])
    assert all(contents(tmp_path)[name] == state for name, state in before.items() if name.startswith("point"))
    with pytest.raises(OSError, match="holds a path"):
        ssr.landscape(**wells(sizes), x0=sizes, k=1, directory=tmp_path)


def test_threads_are_kept_apart(tmp_path):
    refusals = []

    def intrude():
        with pytest.raises(OSError, match="in use") as refusal:
            ssr.landscape(**wells(np.full(2, 2.0)), x0=[0.1, 0.2], k=2, directory=tmp_path)
        refusals.append(refusal)

    def meanwhile(_):
        if not refusals:
            thread = threading.Thread(target=intrude)
            thread.start()
            thread.join()

    graph = ssr.landscape(**wells(np.ones(2)), x0=[0.1, 0.2], k=2, directory=tmp_path, callback=meanwhile)
    assert refusals
    assert sorted(tuple(node.x.round(6)) for node in graph.nodes) == [*itertools.product((-1, 0, 1), repeat=2)]


def test_a_graph_is_a_value(tmp_path):
    graph = ssr.landscape(**wells(np.array([1, 1.5])), x0=[0.1, 0.2], k=2)
    copies, folder = [copy.deepcopy(graph), pickle.loads(pickle.dumps(graph))], graph.directory
    del graph
    gc.collect()
    assert not folder.exists()
    for graph in copies:
        place = {tuple(node.x.round(6)): i for i, node in enumerate(graph.nodes)}
        assert [graph.nodes[i].energy for i in graph.route(place[1, 1.5], place[-1, 1.5])] == approx(
            np.array([-0.25, 0, -0.25]) - 1.5**4 / 4)
        barriers = sorted(edge.barrier for edge in graph.edges if edge.kind == "descent")
        assert barriers == approx([0.25] * 4 + [1.5**4 / 4] * 4)
    pytest.importorskip("matplotlib")
    graph.draw(tmp_path / "graph.svg")
    assert (tmp_path / "graph.svg").stat().st_size > 1000
