"""The class in petsc4py's style on several ranks, against LAPACK. test_process.py runs this."""
import gc
from contextlib import suppress

import numpy as np
import pytest
import ssr
from petsc4py import PETSc

N, RANK = 30, PETSc.COMM_WORLD.rank
DENSE = 0.01 * (N + 1)**2 * (2 * np.eye(N) - np.eye(N, k=1) - np.eye(N, k=-1))
START = 0.8 * np.sin(2 * np.pi * np.arange(1, N + 1) / (N + 1))
A = PETSc.Mat().createAIJ((N, N), nnz=3)
OWN = slice(*A.getOwnershipRange())
for i in range(N)[OWN]:
    A[i, np.flatnonzero(DENSE[i]).tolist()] = DENSE[i][DENSE[i] != 0]
A.assemble()


def spread(values):
    x = A.createVecRight()
    x.array[:] = values[OWN]
    return x


def whole(x):
    scatter, copy = PETSc.Scatter.toAll(x)
    scatter.scatter(x, copy)
    return copy.array.copy()


def gradient(_, x, g):
    A.mult(x, g)
    g.array[:] += x.array_r**3 - x.array_r


def hessian(_, x, H, *__):
    A.copy(H)
    H.setDiagonal(3 * x * x - 1, PETSc.InsertMode.ADD_VALUES)


def check(solver, x, free=slice(None)):
    u = whole(x)
    exact = np.linalg.eigvalsh((DENSE + np.diag(3 * u**2 - 1))[free, free])
    assert solver.converged and solver.getMorseIndex() == (1, 0) and exact[0] < 0 < exact[1]
    assert abs(DENSE @ u + u**3 - u)[free].max() < 1e-7
    assert solver.computeEigenpairs(2)[0] == pytest.approx(exact[:2], abs=1e-4)


def created(exact=hessian):
    solver = ssr.SSR().create(PETSc.COMM_WORLD)
    solver.setGradient(gradient)
    solver.setHessian(exact, A.copy())
    return solver


for exact in hessian, None:
    solver, x, seen = created(exact), spread(START), []
    solver.setMonitor(lambda own, iteration, gnorm: seen.append((own is solver, iteration)))
    solver.setEnergy(lambda _, x: x.dot(x))
    solver.solve(x)
    check(solver, x)
    assert seen == [(True, i) for i in range(solver.getIterationNumber() + 1)] and solver.getEnergy() == x.dot(x)

solver, x = created(), spread(START)
solver.setFixed(PETSc.IS().createGeneral([0] if RANK == 0 else []))
solver.solve(x)
check(solver, x, slice(1, None))
assert whole(x)[0] == START[0]

PETSc.Options()["a_ssr_max_it"] = 1
solver.setOptionsPrefix("a_")
solver.setFromOptions()
solver.solve(spread(START))
assert solver.getReasonName() == "DIVERGED_MAX_IT"


def failing(solver, x, g):
    gradient(solver, x, g)
    if RANK == 1 and solver.getIterationNumber() == 1:
        raise ZeroDivisionError


solver, x = created(), spread(START)
solver.setGradient(failing)
with pytest.raises(ZeroDivisionError if RANK == 1 else RuntimeError):
    solver.solve(x)
solver.setGradient(gradient)
solver.solve(x)
check(solver, x)
with pytest.raises(TypeError, match="x must be a PETSc.Vec"):
    solver.solve(START)

solver, y = created(), spread(START)
solver.solveBegin(y)
while not solver.getConvergedReason():
    solver.iterate()
solver.solveEnd()
check(solver, y)
solver.inspect(spread(0 * START))
assert solver.converged and solver.getMorseIndex() == ((np.linalg.eigvalsh(DENSE) < 1).sum(), 0)


class Shell:
    """On rank 1, the product with this number goes wrong."""

    def __init__(self, fault, number):
        self.fault, self.left, self.H = fault, number, A.copy()

    def mult(self, _, v, y):
        self.H.mult(v, y)
        self.left -= 1
        if RANK == 1 and self.left <= 0:
            y.array[0] = self.fault()


def with_shell(fault, number):
    solver, shell = created(), Shell(fault, number)
    solver.setHessian(lambda own, x, _: hessian(own, x, shell.H), PETSc.Mat().createPython(A.sizes, shell).setUp())
    solver.solve(spread(START))
    return solver


for number in 1, 2, 5, 20, 60:
    with pytest.raises(ZeroDivisionError if RANK == 1 else RuntimeError):
        with_shell(lambda: 1 / 0, number)
    with suppress(RuntimeError):
        assert not with_shell(lambda: np.nan, number).converged

# Each rank collects its circles at a time of its own, and the solvers are freed once both have.
gc.disable()
H = A.copy()
for turn in range(4):
    circle = [created()]
    circle.append(circle)
    circle[0].setHessian(hessian, H)
    circle[0].solve(spread(START))
    del circle
    if turn % 2 == RANK:
        gc.collect()
gc.collect()
created().destroy()
assert H.getRefCount() == 1

snes, x = PETSc.SNES().create(), spread(START)
snes.setFunction(gradient, x.duplicate())
snes.setJacobian(hessian, A.copy())
solver = ssr.SSR.fromSNES(snes)
solver.setTolerances(atol=1e-9, rtol=0)
solver.solve(x)
check(solver, x)
seen = []
solver.setMonitor(lambda own, *_: seen.append(own.getIndex()))
del solver
snes.solve(None, spread(START))
assert snes.getConvergedReason() > 0 and set(seen) == {1}


def sphere(_, x, c):
    c.set((x.dot(x) - 1) / 2)


def normal(_, x, J):
    J[0, range(N)[OWN]] = x.array_r
    J.assemble()


values, vectors = np.linalg.eigh(DENSE)
for general in False, True:
    solver, x = ssr.SSR().create(), spread((START + 0.3) / np.linalg.norm(START + 0.3))
    solver.setGradient(lambda _, x, g: A.mult(x, g))
    solver.setHessian(lambda *_: None, A)
    if general:
        J = PETSc.Mat().createDense((1, N)).setUp()
        solver.setConstraints(sphere, normal, J)
    else:
        solver.setSphere(N)
    solver.solve(x)
    assert solver.converged and abs(whole(x) @ vectors[:, 1]) == pytest.approx(1)
    assert whole(solver.getMultipliers()) == pytest.approx([values[1]])

assert ssr.solve(np.sin, [3.0 + 2 * np.pi * RANK]).x == pytest.approx([np.pi * (1 + 2 * RANK)])
PETSc.Sys.Print("done")
