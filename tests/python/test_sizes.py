"""Costs that must not jump with the size or the form of a problem, and differences that stay within its scale."""
import numpy as np
import pytest
import scipy.sparse as sp

from package import load, script, started  # noqa: F401

ssr = load()


def quartic(size):
    curvatures = np.r_[-2, np.linspace(1, 3, size - 1)]
    return curvatures, lambda x: curvatures * x + x**3, 0.1 * np.sin(np.arange(1, size + 1))


@pytest.mark.parametrize("size", [12, 70])
@pytest.mark.parametrize("kind", [np.array, sp.csr_matrix])
def test_constraints_without_their_hessian_take_few_jacobians(size, kind):
    (curvatures, gradient, start), calls = quartic(size), []

    def jacobian(x):
        calls.append(x)
        J = np.zeros((size // 2 - 1, size))
        J[:, 2::2], J[:, 3::2] = np.eye(len(J)), np.diag(2 * x[3::2])
        return kind(J)

    result = ssr.solve(gradient, start, 1, hessian=lambda x: sp.diags(curvatures + 3 * x * x),
                       constraints=(lambda x: x[2::2] + x[3::2]**2 + 0.1, jacobian))
    assert result.converged and result.x[2::2] == pytest.approx(-0.1) and len(calls) < 40 * result.hessian_evaluations


def test_a_pattern_with_a_full_row():
    curvatures, _, start = quartic(500)
    A = sp.lil_matrix(sp.diags(curvatures))
    A[7, 8:] = A[8:, 7] = 0.01
    A = A.tocsr()
    result = ssr.solve(lambda x: A @ x + x**3, start, 1, hessian=A)
    assert result.converged and abs(result.x).max() < 1e-7 and result.gradient_evaluations < 100


def test_dense_constraints_and_many_spheres_take_little_memory(tmp_path):
    (tmp_path / "large.py").write_text("""
import numpy as np, scipy.sparse as sp, ssr
def peak():
    return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024
random, size = np.random.default_rng(0), 2500
c, J = np.r_[-2, np.linspace(1, 3, size - 1)], random.normal(size=(120, size)) * (np.arange(size) > 0)
ssr.solve(np.negative, [1.0])
before = peak()
flat = lambda x, multipliers: sp.csr_matrix((size, size))
print(ssr.solve(lambda x: c * x, J[0] / 100, 1, hessian=lambda x: sp.diags(c),
                constraints=(lambda x: J @ x, lambda x: J, flat)).converged)
easy = np.tile([2.0, 1, 0], (4000, 1))
easy[5, 1] = -1
print(ssr.solve(lambda x: easy * x, [0, 0, 1] + 0.03 * random.normal(size=easy.shape), 1, sphere=3).converged)
print(peak() - before)
""")
    *converged, megabytes = script(tmp_path, tmp_path / "large.py").split()
    # A dense square of either problem's constraints for each unknown, or their dense normals, would take 150 to 400.
    assert converged == ["True", "True"] and float(megabytes) < 120


@pytest.mark.parametrize("model", ["secant", "differences"])
def test_an_unknown_that_nothing_depends_on(model):
    (_, gradient, start), farthest = quartic(20), [0]

    def padded(x):
        farthest[0] = max(farthest[0], abs(x).max())
        return np.r_[gradient(x[:-1]), 0]

    plain = ssr.solve(gradient, start, 1, hessian_model=model)
    result = ssr.solve(padded, np.r_[start, 0.5], 1, hessian_model=model)
    assert result.converged and (result.index, result.zero_modes) == (1, 1) and farthest[0] < 1
    assert result.gradient_evaluations < 1.5 * plain.gradient_evaluations
    tied = ssr.solve(padded, np.r_[start, start[3]], 1, hessian_model=model,
                     constraints=(lambda x: [x[3] - x[-1]], lambda x: [np.eye(21)[3] - np.eye(21)[20]]))
    assert tied.converged and (tied.index, tied.zero_modes) == (1, 0)
