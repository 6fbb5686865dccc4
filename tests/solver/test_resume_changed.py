"""A checkpoint is a start and a memory. The call that resumes it says what the problem is."""
import numpy as np
import pytest

from python.package import load, started  # noqa: F401

ssr = load()
D = np.array([1.0, 2, 4, 7, 11])


def on_a_sphere(c, **files):
    """The saddle of index 1 lies on the second axis."""
    start = c * np.array([0.3, 1, 0.2, 0.1, 0.1])
    found = ssr.solve(lambda x: D * x, start, 1, hessian=lambda x: np.diag(D), sphere=True, **files)
    return found, np.linalg.norm(start) * np.eye(5)[1]


def with_a_fixed_value(c, **files):
    h = np.diag([-1.0, 2, 2, 2, 2])
    h[1, 4] = h[4, 1] = 1
    found = ssr.solve(lambda x: h @ x, [0.3, 1, 1, 1, c], 1, hessian=lambda x: h, fixed=[4], **files)
    return found, [0, -c / 2, 0, 0, c]


def with_a_parameter(c, **files):
    return ssr.solve(lambda x: x**3 - c * x, [0.1, 1, 1, 1, 1], 1, **files), [0] + [c**0.5] * 4


def with_a_relative_tolerance(c, **files):
    """The energy's unit changes by up to 1e12, and the solution moves."""
    scale = 1e-12 ** (c - 1)
    found = ssr.solve(lambda x: scale * (x**3 - c * x), [0.1, 1.3, 1.3, 1.3, 1.3], 1, atol=0, rtol=1e-8, **files)
    return found, [0] + [c**0.5] * 4


@pytest.mark.parametrize("problem", [on_a_sphere, with_a_fixed_value, with_a_parameter, with_a_relative_tolerance])
def test_a_sweep_keeps_one_checkpoint(problem, tmp_path):
    """Some runs are cut short. In all, the sweep takes more iterations than any one run may."""
    chance = np.random.default_rng(0)
    files = dict(checkpoint=tmp_path / "state", restart=tmp_path / "state")
    for c in chance.uniform(1, 2, 20):
        if chance.random() < 0.4:
            problem(c, max_it=1, **files)
        found, right = problem(c, max_it=40, **files)
        assert found.converged and found.x == pytest.approx(right, abs=1e-5)
        assert [entry["iteration"] for entry in found.history] == list(range(found.iterations + 1))


@pytest.mark.parametrize("start, k, change", [([0.1, 1, 1], 1, "unknowns"), ([0.1, 1], 2, "-ssr_k")])
def test_another_size_or_index_is_refused_and_the_file_stays(start, k, change, tmp_path):
    files = dict(checkpoint=tmp_path / "state", restart=tmp_path / "state")
    ssr.solve(lambda x: x**3 - x, [0.1, 1], 1, **files)
    stored = (tmp_path / "state").read_bytes()
    with pytest.raises((OSError, ValueError), match=change):
        ssr.solve(lambda x: x**3 - x, start, k, **files)
    assert (tmp_path / "state").read_bytes() == stored
