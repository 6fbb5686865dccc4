"""What incompressible.py and contact.py share: a clamped strip under compression, and the SNES of an energy's form."""
from typing import Any

import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import apply_lifting, assemble_matrix, assemble_vector, create_matrix, set_bc
from mpi4py import MPI
from petsc4py import PETSc

LENGTH, THICKNESS = 0.2, 2e-3  # m
SHORTENING = (np.pi * THICKNESS / LENGTH) ** 2  # three times the strain at which the strip buckles

comm = MPI.COMM_WORLD
domain = mesh.create_rectangle(comm, [np.array([0, -THICKNESS / 2]), np.array([LENGTH, THICKNESS / 2])], [100, 2],
                               mesh.CellType.quadrilateral)
if hasattr(fem, "functionspace"):
    from basix.ufl import element, mixed_element as mixed
    space_of = fem.functionspace
    vectors, scalars = element("Lagrange", "quadrilateral", 2, shape=(2,)), element("Lagrange", "quadrilateral", 1)
else:  # before dolfinx 0.7
    space_of, mixed = fem.FunctionSpace, ufl.MixedElement
    vectors, scalars = ufl.VectorElement("Q", domain.ufl_cell(), 2), ufl.FiniteElement("Q", domain.ufl_cell(), 1)


def vector_of(u: fem.Function) -> PETSc.Vec:
    return u.x.petsc_vec if hasattr(u.x, "petsc_vec") else u.vector  # the latter before dolfinx 0.8


def at_ends(x: np.ndarray) -> np.ndarray:
    return np.isclose(x[0], 0) | np.isclose(x[0], LENGTH)


def squeezed(x: np.ndarray) -> np.ndarray:
    return np.array([-SHORTENING * x[0], 0 * x[0]])


def snes_of(energy: ufl.Form, u: fem.Function, bcs: list[Any]) -> PETSc.SNES:
    first = ufl.derivative(energy, u, ufl.TestFunction(u.function_space))
    value, residual, jacobian = map(fem.form, (energy, first, ufl.derivative(first, u)))

    def take(x: PETSc.Vec) -> None:
        x.ghostUpdate(PETSc.InsertMode.INSERT, PETSc.ScatterMode.FORWARD)
        x.copy(vector_of(u))
        u.x.scatter_forward()

    def objective(_: PETSc.SNES, x: PETSc.Vec) -> float:
        take(x)
        return float(comm.allreduce(fem.assemble_scalar(value)))

    def gradient(_: PETSc.SNES, x: PETSc.Vec, g: PETSc.Vec) -> None:
        take(x)
        with g.localForm() as entries:
            entries.set(0)
        assemble_vector(g, residual)
        apply_lifting(g, [jacobian], [bcs], [x], -1.0)
        g.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
        set_bc(g, bcs, x, -1.0)

    def hessian(_: PETSc.SNES, __: PETSc.Vec, H: PETSc.Mat, ___: PETSc.Mat) -> None:
        H.zeroEntries()
        assemble_matrix(H, jacobian, bcs=bcs)  # type: ignore[misc]
        H.assemble()

    snes = PETSc.SNES().create(comm)
    snes.setObjective(objective)
    snes.setFunction(gradient, vector_of(u).duplicate())
    snes.setJacobian(hessian, create_matrix(jacobian))
    return snes
