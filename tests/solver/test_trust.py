"""Kinds of problem on which a small gradient, a norm or a declaration misleads. Each has its answer from elsewhere."""
import json

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

from python.package import load, started  # noqa: F401

ssr = load()


def line(nodes, depth=30):
    """Linear elements with a lumped mass for -u'' + depth (u^3 - u), held at both ends. u = 0 has index 1."""
    h = np.diff(nodes)
    a, m = sp.diags([1 / h[:-1] + 1 / h[1:], -1 / h[1:-1], -1 / h[1:-1]], [0, 1, -1]).tocsr(), (h[:-1] + h[1:]) / 2
    return (lambda u: a @ u + depth * m * (u**3 - u)), (lambda u: a + sp.diags(depth * m * (3 * u * u - 1))), m


def negatives(h):
    """By Sturm's count."""
    pivots = [h.diagonal()[0]]
    for d, e in zip(h.diagonal()[1:], h.diagonal(1)):
        pivots.append(d - e * e / pivots[-1])
    return sum(p < 0 for p in pivots)


def counts(result):
    assert result.converged, result.message
    return result.index, result.zero_modes


@pytest.mark.parametrize("power", [2.5, 4])
def test_a_mass_on_a_graded_mesh_changes_no_sign(power):
    g, h, m = line(np.linspace(0, 1, 300) ** power)
    assert counts(ssr.inspect(g, 0 * m, hessian=h, mass=m)) == (1, 0)
    found = ssr.solve(g, 0 * m, 0, hessian=h, mass=m)
    assert counts(found) == (negatives(h(found.x)), 0) == (0, 0) and abs(found.x).max() > 0.5


@pytest.mark.parametrize("step", ["implicit", "fixed"])
def test_penalty_rows_hide_no_sign(step):
    g, h, m = line(np.linspace(0, 1, 60))
    ends = np.r_[1e18, 0 * m[2:], 1e15]
    given = dict(hessian=lambda u: h(u) + sp.diags(ends), step_type=step, max_it=20)
    assert counts(ssr.solve(lambda u: g(u) + ends * u, 0 * m, 1, **given)) == (1, 0)
    found = ssr.solve(lambda u: g(u) + ends * u, 0 * m, 0, **given)
    assert abs(found.x).max() > 0.5 if found.converged else step == "fixed"


def test_a_fine_mesh_of_fourth_order_keeps_its_sign():
    """A strut above Euler's load, whose one negative eigenvalue is a hundred times the rounding of the matrix."""
    a = sp.diags([2.0, -1, -1], [0, 1, -1], (2500, 2500)).tocsr() * 2501**2
    straight = ssr.inspect(lambda u: a @ (a @ u - 11.5 * u) + u**3, np.zeros(2500),
                           hessian=lambda u: a @ a - 11.5 * a + sp.diags(3 * u * u))
    assert counts(straight) == (1, 0)


def test_a_skew_part_hides_no_sign():
    g, h, m = line(np.linspace(0, 1, 1500), 11)
    skew = sp.diags([2e-3 * np.cos(np.arange(m.size - 1) ** 2)], [1])
    assert counts(ssr.inspect(g, 0 * m, hessian=lambda u: h(u) + skew - skew.T)) == (1, 0)


@pytest.mark.parametrize("model", ["differences", "secant", "products"])
def test_saturation_is_no_noise(model):
    """The gradient is a constant far out, and zero only at the origin, which is a minimum."""
    for seed in range(4):
        mixing = np.random.default_rng(seed).normal(size=(5, 3))
        found = ssr.solve(lambda x: mixing.T @ np.tanh(mixing @ x), mixing[0], 1, hessian_model=model, max_it=60)
        assert not found.converged


@pytest.mark.parametrize("tilt", [1e-2, 1e-5])
@pytest.mark.parametrize("start", [(0.1, 1.0), (1.0, 0.0)])
def test_a_symmetry_that_is_broken_hides_nothing(tilt, start):
    """A tilted ring has one minimum, at x < 0, and its saddle across from that."""
    found = ssr.solve(lambda x: (x @ x - 1) * x + [tilt, 0], start, 0, null_space=lambda x: [[-x[1], x[0]]],
                      hessian=lambda x: (x @ x - 1) * np.eye(2) + 2 * np.outer(x, x))
    assert counts(found) == (0, 0) and found.x == pytest.approx([-1 - tilt / 2, 0], abs=1e-3)


@pytest.mark.parametrize("idle", [1e6, 1e20])
def test_an_unknown_that_is_declared_idle_lends_the_others_no_length(idle):
    found = ssr.solve(lambda x: 1e-12 * np.array([x[0]**3 - x[0], x[1], 0]), [0.3, 0.2, idle], 1,
                      hessian=lambda x: 1e-12 * np.diag([3 * x[0]**2 - 1, 1, 0]), null_space=[[0, 0, 1.0]])
    assert counts(found) == (1, 0) and found.x[:2] == pytest.approx([0, 0], abs=1e-5)


def test_the_report_has_what_a_null_space_left_out(tmp_path):
    """With the sum held, each entry of the gradient is -3/8 at x = 1/2, and the Hessian is -I / 4."""
    ssr.solve(lambda x: x**3 - x, [0.52, 0.49, 0.49], 2, hessian=lambda x: np.diag(3 * x * x - 1),
              null_space=[np.ones(3)],
              report=tmp_path / "r.json")
    report = json.loads((tmp_path / "r.json").read_text())
    assert (report["null_gradient"], report["null_curvature"]) == pytest.approx((3**0.5 * 3 / 8, -0.25))


def test_a_matrix_that_is_not_the_derivative_decides_no_index(capfd):
    g, h, m = line(np.linspace(0, 1, 25))
    assert counts(ssr.inspect(g, 0 * m, hessian=lambda u: h(u) + sp.diags(30 * m))) == (1, 0)
    assert "not the derivative" in capfd.readouterr().err


def test_a_weakly_pinned_nucleus_does_not_hold_the_search_up():
    """A droplet on a ring of cells, with the mass held. The lattice pins it by an eigenvalue near 1e-9."""
    n, s = 96, (np.arange(96) + 0.5) / 96
    a = 0.02**2 * n**2 * sp.diags([2.0, -1, -1, -1, -1], [0, 1, -1, n - 1, 1 - n], (n, n)).tocsr()
    for centre in 0.5, 0.503, 0.507:
        bump = 0.6 / np.cosh((s - centre) / 0.045) ** 2
        found = ssr.solve(lambda u: a @ u + u**3 - u, bump - bump.mean() - 0.7, 1,
                          hessian=lambda u: a + sp.diags(3 * u * u - 1),
                          null_space=[np.ones(n)])
        basis = scipy.linalg.null_space(np.ones((1, n)))
        values = np.linalg.eigvalsh(basis.T @ (a + sp.diags(3 * found.x**2 - 1)) @ basis)
        assert counts(found)[0] == (values < -1e-6).sum() == 1 and found.hessian_evaluations < 30
        assert np.ptp(a @ found.x + found.x**3 - found.x) < 1e-7


@pytest.mark.parametrize("curved", [0, 0.4, 0.8, 1, 1.2, 1.6, 2, 2.4])
@pytest.mark.parametrize("origin", [0, 100])
def test_a_tail_is_no_saddle(curved, origin):
    """Down the valley y = curved sin x, the energy only fades."""
    def gradient(p):
        p = p - origin
        off = p[1] - curved * np.sin(p[0])
        return np.array([-np.exp(-p[0]) - curved * off * np.cos(p[0]), off, -p[2]])

    with np.errstate(over="ignore"):
        assert not ssr.solve(gradient, origin + np.array([0, 0.1, 0.1]), 1,
                             hessian_model="differences", max_it=300).converged


@pytest.mark.parametrize("seed", range(8))
def test_nor_is_a_tail_in_a_spiral(seed):
    """The floor has the angle twist * r and the slope -exp(1 - r). The way from the start soon lies across it."""
    rng = np.random.default_rng(seed)
    twist, stiffness = rng.uniform(0.25, 0.5), 10**rng.uniform(-1, 1)

    def gradient(p):
        r = np.sqrt(p @ p)
        along, across = (np.array([np.cos(twist * r + turn), np.sin(twist * r + turn)]) for turn in (0, np.pi / 2))
        return -np.exp(1 - r) * p / r + stiffness * (p @ across) * (across - twist * (p @ along) * p / r)

    result = ssr.solve(gradient, [1.0, 0.3], 0, hessian_model="differences", max_it=400)
    assert not result.converged and result.x @ result.x > 100


@pytest.mark.parametrize("seed", range(20, 25))
def test_nor_is_a_tail_beside_flat_points(seed):
    """Far out it is a zero mode, as the quartic and the inflection are, and a line through them all is level
    on neither side."""
    rng = np.random.default_rng(seed)
    turn = np.linalg.qr(rng.normal(size=(4, 4)))[0]

    def gradient(x):
        y = turn @ x
        return turn.T @ [-np.exp(-y[0]), y[1]**3, y[2]**2, y[3]**3 - y[3]]

    with np.errstate(over="ignore", invalid="ignore"):
        assert not ssr.solve(gradient, turn.T @ [1.5, 1, 0.7, 1.3], 0,
                             hessian_model="differences", max_it=200).converged


@pytest.mark.parametrize("k", [0, 1])
def test_an_inflection_has_no_sign_under_the_secant_model(k):
    """The model's curvature is that of an earlier, longer step, and so too large."""
    results = [ssr.solve(lambda x: energy * (x - 2)**2, [2.3 - 0.6 * k], k, hessian_model="secant")
               for energy in np.logspace(0, 20, 41)]
    assert {(result.index, result.zero_modes) for result in results if result.converged} <= {(0, 1)}
    assert k or any(result.converged for result in results)


def test_a_declared_axis_gives_the_secant_model_no_unit():
    """The model's row for the second unknown is rounding."""
    for seed in range(40):
        rng = np.random.default_rng(seed)
        weights = np.r_[rng.uniform(0.3, 3), 0, rng.uniform(0.3, 3, 3)]
        result = ssr.solve(lambda x: weights * (x**3 - x), [0, 0.5, 1, 1, -1] + 0.05 * rng.normal(size=5), 1,
                           hessian_model="secant",
                           null_space=[np.eye(5)[1]])
        assert counts(result) == (1, 0) and abs(result.x[0]) < 1e-6


@pytest.mark.parametrize("centre", [1e6, 1e10])
def test_wells_far_from_the_origin_are_not_flat(centre):
    """A negligible share of x is longer than the wells are wide."""
    result = ssr.solve(lambda x: (x - centre)**3 - (x - centre), centre + np.array([0.1, 0.9, -1.1]), 1,
                       hessian=lambda x: np.diag(3 * (x - centre)**2 - 1))
    assert counts(result) == (1, 0) and result.x - centre == pytest.approx([0, 1, -1], abs=1e-3)


def test_a_flat_point_far_from_a_tiny_start_is_no_tail():
    result = ssr.solve(lambda x: np.array([(x[0] - 1)**3, -x[1]]), [1e-9, 1e-9], 1,
                       hessian=lambda x: np.diag([3 * (x[0] - 1)**2, -1]))
    assert counts(result) == (1, 1) and result.x == pytest.approx([1, 0], abs=1e-4)


def test_eigenpairs_are_those_of_the_problem_as_stated():
    units = np.array([1e-4, 1.0, 1e3])
    h = np.array([[-1, 0.5, 0.2], [0.5, 2, 0.3], [0.2, 0.3, 1]]) / np.outer(units, units)
    values, vectors = ssr.solve(lambda x: h @ x, 0.1 * units, 1, hessian=lambda x: h).modes(3)
    assert values[0] == pytest.approx(np.linalg.eigvalsh(h)[0])
    assert values[1] == pytest.approx(1 / np.linalg.eigvalsh(np.linalg.inv(h))[-1])


def test_modes_have_each_member_of_a_multiple_eigenvalue():
    d = np.r_[-2, [0.4] * 4, np.linspace(1, 6, 195)]
    found = ssr.solve(lambda x: d * x + x**3, 0.1 * np.cos(d), 1, hessp=lambda x, v: (d + 3 * x * x) * v)
    assert found.modes(6)[0] == pytest.approx(d[:6], rel=1e-4)


def test_spheres_take_a_mass():
    a = sp.diags([np.tile([1.0, 2, 4], 20), np.full(59, 0.05), np.full(59, 0.05)], [0, 1, -1]).tocsr()
    given = dict(hessian=lambda x: a, sphere=3)
    start = np.tile([1, 0.1, 0.1], 20) / 1.02**0.5
    assert ssr.solve(lambda x: a @ x, start, 0, mass=np.linspace(1, 3, 60), **given).x == pytest.approx(
        ssr.solve(lambda x: a @ x, start, 0, **given).x, abs=1e-7)


def test_the_advice_names_the_cause():
    g, h, m = line(np.linspace(0, 1, 40))
    assert "sign" in ssr.solve(lambda u: -g(u), 0.1 + 0 * m, 1, hessian=lambda u: -h(u), max_it=10).message
    assert "symmetric" in ssr.solve(lambda x: np.array([x[1], -x[0]]) + 1, [0.3, 0.4], 1, max_it=20).message


def test_noise_hides_no_mode_among_unknowns_that_are_zero():
    chance = np.random.default_rng(0)
    assert counts(ssr.solve(lambda x: x**3 - x + 1e-5 * chance.normal(size=3), [0, 1, 1], 1, atol=1e-4)) == (1, 0)


@pytest.mark.parametrize("model", ["differences", "products"])
def test_differences_do_not_leap_along_an_undeclared_symmetry(model):
    for seed in range(12):
        q = np.linalg.qr(np.random.default_rng(seed).normal(size=(4, 4)))[0]

        def gradient(x):
            y = q @ x
            return q.T @ [y[0]**3 - y[0], np.tanh(y[1]), y[2]**3 - y[2], 0]

        found = ssr.solve(gradient, q.T @ [0.05, 0.04, 0.96, 0.3], 1, hessian_model=model)
        assert counts(found) == (1, 1) and q @ found.x == pytest.approx([0, 0, 1, 0.3], abs=0.05)
