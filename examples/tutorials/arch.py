"""A shallow steel arch on two pins snaps through under a load, from FEniCSx, in SI units.

    mpiexec -n 2 python3 arch.py -picture arch.png
"""
import sys

import numpy as np
import petsc4py

petsc4py.init(sys.argv)
import ssr  # noqa: E402
import ufl  # noqa: E402
from dolfinx import fem, mesh  # noqa: E402
from dolfinx.fem.petsc import assemble_matrix, assemble_vector, create_matrix, set_bc  # noqa: E402
from mpi4py import MPI  # noqa: E402
from petsc4py import PETSc  # noqa: E402

SPAN, THICKNESS, WIDTH, RISE = 0.2, 1e-3, 0.02, 1.6e-3  # m
YOUNG, POISSON = 210e9, 0.3  # Pa, and a ratio

comm = MPI.COMM_WORLD
corners = [np.array([0, -THICKNESS / 2]), np.array([SPAN, THICKNESS / 2])]
domain = mesh.create_rectangle(comm, corners, [60, 2], mesh.CellType.quadrilateral)
domain.geometry.x[:, 1] += RISE * np.sin(np.pi * domain.geometry.x[:, 0] / SPAN)
if hasattr(fem, "functionspace"):
    space = fem.functionspace(domain, ("Lagrange", 2, (2,)))
else:  # before dolfinx 0.7
    space = fem.VectorFunctionSpace(domain, ("Lagrange", 2))
u = fem.Function(space)
vector = u.x.petsc_vec if hasattr(u.x, "petsc_vec") else u.vector  # the latter before dolfinx 0.8
pins = fem.locate_dofs_geometrical(space, lambda x: np.isclose(abs(x[0] - SPAN / 2), SPAN / 2) & np.isclose(x[1], 0))
bcs = [fem.dirichletbc(np.zeros(2), pins, space)]

# St Venant-Kirchhoff, in plane strain. The load, in newtons in all, is spread as a half sine.
load = fem.Constant(domain, 0.0)
mu, lam = YOUNG / (2 + 2 * POISSON), YOUNG * POISSON / ((1 + POISSON) * (1 - 2 * POISSON))
strain = ufl.sym(ufl.grad(u)) + ufl.grad(u).T * ufl.grad(u) / 2
spread = np.pi / (2 * SPAN * THICKNESS) * ufl.sin(np.pi * ufl.SpatialCoordinate(domain)[0] / SPAN)
dx = ufl.dx(degree=4)
total = (WIDTH * (mu * ufl.inner(strain, strain) + lam / 2 * ufl.tr(strain) ** 2) + load * spread * u[1]) * dx
first = ufl.derivative(total, u, ufl.TestFunction(space))
residual, jacobian = fem.form(first), fem.form(ufl.derivative(first, u, ufl.TrialFunction(space)))
sag = fem.form(-1e3 * u[1] * ufl.SpatialCoordinate(domain)[0] * 2 / (SPAN**2 * THICKNESS) * dx)


def move(x: PETSc.Vec) -> None:
    x.copy(vector)
    u.x.scatter_forward()


def gradient(_: PETSc.SNES, x: PETSc.Vec, g: PETSc.Vec) -> None:
    move(x)
    with g.localForm() as local:
        local.set(0)
    assemble_vector(g, residual)
    g.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
    set_bc(g, bcs, x, -1.0)


def hessian(_: PETSc.SNES, x: PETSc.Vec, matrix: PETSc.Mat, __: PETSc.Mat) -> None:
    move(x)
    matrix.zeroEntries()
    assemble_matrix(matrix, jacobian, bcs=bcs)  # type: ignore[misc]
    matrix.assemble()


def set_load(newtons: float) -> None:
    load.value = newtons


def mean_sag(x: PETSc.Vec) -> float:
    """In mm. The right half weighs more, so that mirror images are told apart."""
    move(x)
    return float(comm.allreduce(fem.assemble_scalar(sag)))


snes = PETSc.SNES().create(comm)
snes.setFunction(gradient, vector.duplicate())
snes.setJacobian(hessian, create_matrix(jacobian))
solver = ssr.SSR.fromSNES(snes)
solver.setFromOptions()
diagram = solver.continuation(vector.copy(), set_load, -10, 20, parameter="load (N)")

for event in diagram.events:
    PETSc.Sys.Print(f"{event.kind:6} at {event.p:7.3f} N, index {event.indices[0]} to {event.indices[1]}")
PETSc.Sys.Print("indices without a load:", sorted(state.index for state in diagram.at(0)))
if picture := PETSc.Options().getString("picture", ""):
    diagram.draw(picture if comm.rank == 0 else None, mean_sag, "weighted mean sag (mm)")
