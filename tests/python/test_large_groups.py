"""What a landscape costs does not grow with the order of its group."""
import numpy as np

from package import load, started  # noqa: F401

ssr = load()


def test_the_translations_of_a_torus():
    """They take the order from 16 to 2304."""
    line = 4 * (2 * np.eye(12) - np.roll(np.eye(12), 1, 0) - np.roll(np.eye(12), -1, 0)) / 1.6
    stiff = np.kron(line, np.eye(12)) + np.kron(np.eye(12), line)
    counts, graphs = [], []
    for shifts in [], [lambda u: np.roll(u, 1, 0)]:
        calls = []
        graphs.append(ssr.landscape(
            lambda u: calls.append(1) or (stiff @ u.ravel()).reshape(u.shape) + u**3 - u,
            0.01 * np.cos(np.arange(144)).reshape(12, 12), 5, [np.negative, np.transpose, np.flipud, *shifts],
            hessian=lambda u: stiff + np.diag(3 * u.ravel()**2 - 1), landscape_max_searches=5))
        counts.append(len(calls))
    assert counts[1] < 3 * counts[0] and 1 < len(graphs[1].nodes) <= len(graphs[0].nodes)
