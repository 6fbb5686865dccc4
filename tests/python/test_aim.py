"""A search ends at the saddle that its direction points to, and ordinary hard starts converge."""
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

from package import load, started  # noqa: F401

ssr = load()

DEPTHS = np.array([0.02, 0.5, 1.0, 1.7, 2.4, 3.0])
TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6)))[0]


def wells(x):
    """Turned double wells y^4 / 4 - depth y^2 / 2. Any k of them at their tops make a saddle of index k."""
    y = TURN.T @ x
    return TURN @ (y**3 - DEPTHS * y)


def wells_hessian(x):
    return TURN * (3 * (TURN.T @ x)**2 - DEPTHS) @ TURN.T


def aim_at(tops, start=np.sqrt(DEPTHS), **options):
    direction = np.where(np.isin(range(6), tops), -np.sqrt(DEPTHS), 0.05)
    result = ssr.solve(wells, TURN @ start, len(tops), direction=TURN @ direction, **options)
    assert result.converged and result.index == len(tops)
    assert np.flatnonzero(abs(TURN.T @ result.x) < 1e-4).tolist() == tops


def laplacian(n, periodic=False):
    difference = sp.eye(n, k=1) - sp.eye(n) + sp.eye(n, k=1 - n)
    difference = difference.tocsr()[:n if periodic else n - 1]
    return n * n * difference.T @ difference


@pytest.mark.parametrize("tops", [[3], [5], [2, 4], [1, 3, 5]])
@pytest.mark.parametrize("reflector", ["krylov", "ns", "exact", "eps", "tracked"])
def test_stiff_wells_are_climbed_with_every_reflector(reflector, tops):
    aim_at(tops, hessian=wells_hessian, reflector_type=reflector)


@pytest.mark.parametrize("model", ["auto", "secant", "products"])
@pytest.mark.parametrize("tops", [[4], [2, 4]])
def test_and_without_a_hessian(model, tops):
    aim_at(tops, hessian_model=model)


@pytest.mark.parametrize("step", ["flow", "bb", "fixed"])
def test_and_with_other_steps(step):
    aim_at([3], hessian=wells_hessian, step_type=step)


def test_the_direction_chooses_among_too_many_unstable_modes():
    for top in range(1, 6):
        aim_at([top], np.full(6, 0.1), hessian=wells_hessian)


def test_a_start_at_a_byway_is_left():
    aim_at([4], np.r_[0, np.sqrt(DEPTHS[1:])], hessian=wells_hessian)


def test_a_start_at_a_saddle_with_only_one_of_two_modes_is_left():
    aim_at([2, 4], np.where(np.isin(range(6), [1, 4]), 0.01, np.sqrt(DEPTHS)), hessian=wells_hessian)


@pytest.mark.parametrize("start", [[0.0, 0.0], [0.04, -0.03]])
def test_a_byway_is_reported_if_there_is_nothing_else(start):
    result = ssr.solve(lambda p: np.array([p[0]**3 - p[0], p[1] + p[1]**3]), start, 1, direction=[0, 1.0],
                       hessian=lambda p: np.diag([3 * p[0]**2 - 1, 1 + 3 * p[1]**2]))
    assert result.converged and result.index == 1 and abs(result.x).max() < 1e-8


@pytest.mark.parametrize("spin", [1, 2])
def test_the_chosen_spin_turns(spin):
    """Each spin has the energy sum(a m^2) / 2, and so passes from the easy axis over the middle one."""
    a = np.outer([0.1, 1, 4], [0, 1, 3]).ravel()
    direction = np.zeros((3, 3))
    direction[:, 1], direction[spin] = 0.05, (0, 1, 0.3)
    result = ssr.solve(lambda m: a * m, np.tile([1.0, 0, 0], 3), 1, hessian=lambda m: np.diag(a), sphere=3,
                       direction=direction.ravel())
    assert result.converged
    assert abs(result.x.reshape(3, 3)) == pytest.approx(np.eye(3)[[int(i == spin) for i in range(3)]], abs=1e-6)


@pytest.mark.parametrize("bend", [0.5, 2])
@pytest.mark.parametrize("angle", [-0.4, 0, 0.4])
def test_a_valley_is_followed_when_it_turns_away_from_the_direction(bend, angle):
    """The energy 1 - cos x + 5 (y - bend x^2)^2 has a pass at x = pi, and another at -pi behind the start."""
    def gradient(p):
        wall = 10 * (p[1] - bend * p[0]**2)
        return np.array([np.sin(p[0]) - 2 * bend * p[0] * wall, wall])

    result = ssr.solve(gradient, [0.0, 0.0], 1, direction=[np.cos(angle), np.sin(angle)], hessian_model="differences")
    assert result.converged and result.x == pytest.approx([np.pi, bend * np.pi**2])


def test_a_symmetric_direction_does_not_trap_the_search():
    """On the axis y = 0 the top has index 2. The passes are at (0, -1) and (0, 1)."""
    def gradient(p):
        x, y = p
        return np.array([4 * x * (x * x - 1) + 3 * x * y * y, y * (3 * x * x - 1 + y * y)])

    def hessian(p):
        x, y = p
        return np.array([[12 * x * x - 4 + 3 * y * y, 6 * x * y], [6 * x * y, 3 * p @ p - 1]])

    result = ssr.solve(gradient, [-1.0, 0.0], 1, direction=[1.0, 0], hessian=hessian)
    assert result.converged and abs(result.x) == pytest.approx([0, 1], abs=1e-7)


@pytest.mark.parametrize("parameter", [1.5, 2.5, 3.2])
def test_bratus_upper_branch_from_a_rough_start(parameter):
    """The solutions have u(1/2) = 2 log cosh(t / 4), where t = sqrt(2 parameter) cosh(t / 4)."""
    n = 199
    a = (n + 1)**2 * sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (n, n))
    s = np.arange(1, n + 1) / (n + 1)
    result = ssr.solve(lambda u: a @ u - parameter * np.exp(u), 0.7 * np.sqrt(np.minimum(s, 1 - s)), 1,
                       hessian=lambda u: a - sp.diags(parameter * np.exp(u)))
    t = 10.0
    for _ in range(500):
        t = 4 * np.arccosh(t / np.sqrt(2 * parameter))
    assert result.converged and result.iterations <= 14
    assert result.x.max() == pytest.approx(2 * np.log(np.cosh(t / 4)), rel=1e-3)


def test_a_logarithmic_wall():
    a = 0.01 * laplacian(100) - sp.eye(100)

    def gradient(u):
        with np.errstate(all="ignore"):
            return a @ u - 0.25 + 0.12 * np.arctanh(u)

    def hessian(u):
        return a + sp.diags(0.12 / (1 - u * u))

    result = ssr.solve(gradient, np.full(100, -0.98), 1, hessian=hessian, max_it=60)
    assert result.converged and np.linalg.norm(gradient(result.x)) < 1e-6
    assert (np.linalg.eigvalsh(hessian(result.x).toarray()) < 0).sum() == 1


@pytest.mark.parametrize("offset", [(0, 0), (0.5, 0), (0.5, 0.5), (0.2, 0.35)])
def test_a_nucleus_that_only_the_grid_pins(offset):
    n = 32
    line = 0.037**2 * laplacian(n, periodic=True)
    a = sp.kronsum(line, line).tocsr()
    x, y = np.meshgrid(*[(np.arange(n) - n // 2 - shift) / n for shift in offset])
    bump = 0.6 * np.exp(-(x * x + y * y) / 0.008).ravel()
    result = ssr.solve(lambda u: a @ u + u**3 - u, bump - bump.mean() - 0.66, 1,
                       hessian=lambda u: a + sp.diags(3 * u * u - 1), null_space=[np.ones(n * n)], max_it=25)
    assert result.converged and np.std(a @ result.x + result.x**3 - result.x) < 1e-9
    assert np.hypot(x, y).ravel()[result.x.argmax()] < 2 / n
    centred = np.eye(n * n) - 1 / n**2
    hessian = (a + sp.diags(3 * result.x**2 - 1)).toarray()
    values = scipy.linalg.eigvalsh(centred @ hessian @ centred + 1 / n**2, subset_by_index=[0, 3])
    assert values[0] < -0.1 and -1e-12 < values[1] and values[2] < 1e-6


@pytest.mark.parametrize("unit", [1, 1e-10])
def test_an_explicit_step_leaves_a_maximum_in_any_units(unit):
    centre = np.arange(1.0, 7)
    result = ssr.solve(lambda x: wells(x / unit - centre - 1e-15) / unit, unit * centre, 5, step_type="fixed",
                       hessian=lambda x: wells_hessian(x / unit - centre) / unit**2)
    assert result.converged and (np.linalg.eigvalsh(wells_hessian(result.x / unit - centre)) < 0).sum() == 5


def test_the_options_of_the_step():
    runs = [ssr.solve(wells, TURN @ np.linspace(2, 3, 6), 2, hessian=wells_hessian, **options)
            for options in ({}, {"step_misfit": 0.05}, {"step_damping": 20}, {"step_corrections": 0})]
    assert all(run.converged and run.index == 2 for run in runs)
    assert runs[0].iterations < min(runs[1].iterations, runs[2].iterations)
    assert runs[3].gradient_evaluations / runs[3].iterations < runs[0].gradient_evaluations / runs[0].iterations
    for name, value in ("step_damping", 1), ("step_misfit", 0), ("step_corrections", -1):
        with pytest.raises(Exception, match=name):
            ssr.solve(wells, np.ones(6), 1, **{name: value})
