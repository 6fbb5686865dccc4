"""Bounds, dual unknowns and an inverse on several ranks, directly and under SNES. test_kinds.py runs this."""
import numpy as np
import pytest
import scipy.sparse as sp
import ssr
from petsc4py import PETSc
from pytest import approx

N, EPS, LOAD = 120, 0.2, 0.4
CELLS = (np.arange(N) + 0.5) / N
SLOPE = N * np.diff(np.eye(N), axis=0)
LAPLACIAN = SLOPE.T @ SLOPE


def whole(x):
    scatter, copy = PETSc.Scatter.toAll(x)
    scatter.scatter(x, copy)
    return copy.array.copy()


def spread(like, values):
    x = like.duplicate()
    x.array[:] = np.broadcast_to(values, x.getSize())[slice(*x.getOwnershipRange())]
    return x


def fill(H, dense):
    H.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
    for i in range(*H.getOwnershipRange()):
        H[i, np.flatnonzero(dense[i]).tolist()] = dense[i][dense[i] != 0]
    H.assemble()


def posed(grid, gradient, hessian, under_snes, **options):
    """The solver, and its SNES or None."""
    def function(_, x, g):
        spread(g, gradient(whole(x))).copy(g)

    def jacobian(_, x, H, *__):
        fill(H, hessian(whole(x)))

    if not under_snes:
        solver = ssr.SSR().create()
        solver.setGradient(function)
        solver.setHessian(jacobian, grid.createMat())
        return solver, None
    snes = PETSc.SNES().create()
    snes.setDM(grid)
    snes.setFunction(function, grid.createGlobalVec())
    snes.setJacobian(jacobian, grid.createMat())
    solver = ssr.SSR.fromSNES(snes)
    for name, value in options.items():
        PETSc.Options()[name] = value
    snes.setFromOptions()
    for name in options:
        del PETSc.Options()[name]
    return solver, snes


def obstacle(under_snes):
    """The last row has only its diagonal, as a boundary row has, and would hold its unknown at 3."""
    H = EPS**2 * LAPLACIAN - np.eye(N)
    H[-1], H[:, -1] = np.eye(N)[-1], np.eye(N)[-1]
    H[-2, -2] = H[0, 0]
    load = np.r_[np.full(N - 1, LOAD), 3]

    def gradient(u):
        assert abs(u).max() <= 1
        return H @ u - load

    grid = PETSc.DMDA().create([N], stencil_width=1)
    solver, snes = posed(grid, gradient, lambda u: H, under_snes)
    x = spread(grid.createGlobalVec(), 0.5 - 3 * CELLS)
    (snes.setVariableBounds if snes else solver.setBounds)(spread(x, -1), spread(x, 1))
    solver.solve(x)
    u = whole(x)
    free = abs(u) < 1
    assert solver.converged and solver.getMorseIndex() == (1, 0) and solver.getActiveBounds() == (N - free.sum(), 0)
    assert u[-1] == 1
    assert u[:-1] == approx((1 - LOAD) * np.cos(np.minimum(CELLS[:-1] / EPS, np.pi)) - LOAD, abs=1e-3)
    assert solver.computeEigenpairs(2)[0] == approx(np.linalg.eigvalsh(H[np.ix_(free, free)])[:2], rel=1e-6)


def membrane(n=64):
    """A membrane sinks onto a floor. Each gradient alone would move the edge of the contact by one cell."""
    slope = sp.diags([-1.0, 1.0], [0, 1], (n - 1, n)) * n
    H = sp.csr_matrix(sp.kronsum(slope.T @ slope, slope.T @ slope))
    rim = np.pad(np.zeros((n - 2, n - 2), bool), 1, constant_values=True).ravel()
    x, calls = PETSc.Vec().createMPI(n * n), []
    mine = H[slice(*x.getOwnershipRange())]
    solver = ssr.SSR().create()
    solver.setGradient(lambda _, x, g: calls.append(spread(g, H @ whole(x) + 40).copy(g)))
    matrix = PETSc.Mat().createAIJ([x.getSizes()] * 2, csr=(mine.indptr, mine.indices, mine.data))
    solver.setHessian(lambda *_: None, matrix)
    solver.setFixed(PETSc.IS().createGeneral(np.flatnonzero(rim).tolist(), comm=PETSc.COMM_SELF))
    solver.setBounds(spread(x, 0), None)
    solver.setIndex(0)
    x = spread(x, 1.0 * rim)
    solver.solve(x)
    u = whole(x)
    assert solver.converged and (u[rim] == 1).all() and np.minimum(u, H @ u + 40)[~rim] == approx(0, abs=1e-6)
    assert len(calls) < 15


def fourth_order(under_snes, field="w"):
    """A beam on a bed of double wells, in u and its curvature w."""
    B = 0.3**2 * LAPLACIAN

    def gradient(z):
        return np.c_[B @ z[1::2] + z[::2] ** 3 - z[::2], B @ z[::2] - z[1::2]].ravel()

    def hessian(z):
        bed = np.diag(3 * z[::2] ** 2 - 1)
        return np.kron(B, [[0, 1], [1, 0]]) + np.kron(bed, np.diag([1, 0])) - np.kron(np.eye(N), np.diag([0, 1]))

    grid = PETSc.DMDA().create([N], dof=2, stencil_width=1)
    grid.setFieldName(1, "w")
    solver, snes = posed(grid, gradient, hessian, under_snes, snes_ssr_dual_fields=field)
    x = spread(grid.createGlobalVec(), np.c_[0.6 * np.cos(np.pi * CELLS), 0 * CELLS].ravel())
    if not snes:
        solver.setDual(PETSc.IS().createStride(N, 1, 2, comm=PETSc.COMM_SELF))
    solver.solve(x)
    u = whole(x)[::2]
    values = np.linalg.eigvalsh(B @ B + np.diag(3 * u**2 - 1))
    assert solver.converged and solver.getMorseIndex() == (1, 0) and values[0] < 0 < values[1] and u.max() > 0.4
    assert solver.computeEigenpairs(2)[0] == approx(values[:2], rel=1e-5)


class Product:
    def __init__(self, dense):
        self.dense, self.count = dense, 0

    def mult(self, _, x, y):
        self.count += 1
        spread(y, self.dense @ whole(x)).copy(y)


def stiff_shell(with_inverse):
    """The number of products that a wall takes."""
    stiff = EPS**2 * LAPLACIAN
    product, inverse = Product(stiff), Product(np.linalg.inv(stiff + np.eye(N)))
    x = spread(PETSc.Vec().createMPI(N), np.cos(np.pi * CELLS))

    def shell(context):
        made = PETSc.Mat().createPython([x.getSizes()] * 2, context)
        made.setUp()
        return made

    solver = ssr.SSR().create()
    solver.setGradient(lambda _, x, g: spread(g, stiff @ whole(x) + whole(x) ** 3 - whole(x)).copy(g))
    solver.setHessian(lambda _, x, H: setattr(product, "dense", stiff + np.diag(3 * whole(x) ** 2 - 1)), shell(product))
    if with_inverse:
        solver.setInverse(shell(inverse))
    solver.solve(x)
    values = np.linalg.eigvalsh(product.dense)
    assert solver.converged and solver.getMorseIndex() == (1, 0) and values[0] < 0 < values[1]
    return product.count


for under_snes in False, True:
    obstacle(under_snes)
    fourth_order(under_snes)
membrane()
fourth_order(True, field="1")
with pytest.raises(Exception, match='no field "p"'):
    fourth_order(True, field="p")
assert stiff_shell(True) < (stiff_shell(False) / 4 if PETSc.COMM_WORLD.size == 1 else 500)
PETSc.Sys.Print("done")
