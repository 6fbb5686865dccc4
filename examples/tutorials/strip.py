"""The barrier between the two buckled states of a clamped steel strip, from FEniCSx, in SI units.

    mpiexec -n 2 python3 strip.py -dll_append /path/to/libssr.so -picture strip.png
"""
import sys

import numpy as np
import petsc4py

petsc4py.init(sys.argv)  # PETSc loads the plug-in here, so this comes before dolfinx
import ufl  # noqa: E402
from dolfinx import fem, mesh  # noqa: E402
from dolfinx.fem.petsc import apply_lifting, assemble_matrix, assemble_vector, create_matrix, set_bc  # noqa: E402
from mpi4py import MPI  # noqa: E402
from petsc4py import PETSc  # noqa: E402

LENGTH, THICKNESS, WIDTH = 0.2, 1e-3, 0.02  # m
YOUNG, POISSON = 210e9, 0.3  # Pa, and a ratio
SHORTENING = (np.pi * THICKNESS / LENGTH) ** 2  # three times the strain at which the strip buckles

comm = MPI.COMM_WORLD
corners = [np.array([0, -THICKNESS / 2]), np.array([LENGTH, THICKNESS / 2])]
domain = mesh.create_rectangle(comm, corners, [PETSc.Options().getInt("cells", 100), 2], mesh.CellType.quadrilateral)
if hasattr(fem, "functionspace"):
    space = fem.functionspace(domain, ("Lagrange", 2, (2,)))
else:  # before dolfinx 0.7
    space = fem.VectorFunctionSpace(domain, ("Lagrange", 2))
u, clamps = fem.Function(space), fem.Function(space)
vector = u.x.petsc_vec if hasattr(u.x, "petsc_vec") else u.vector  # the latter before dolfinx 0.8

clamps.interpolate(lambda x: np.array([-SHORTENING * x[0], 0 * x[0]]))
ends = fem.locate_dofs_geometrical(space, lambda x: np.isclose(x[0], 0) | np.isclose(x[0], LENGTH))
bcs = [fem.dirichletbc(clamps, ends)]

# St Venant-Kirchhoff, in plane strain. The energy is in joules.
mu, lam = YOUNG / (2 + 2 * POISSON), YOUNG * POISSON / ((1 + POISSON) * (1 - 2 * POISSON))
strain = ufl.sym(ufl.grad(u)) + ufl.grad(u).T * ufl.grad(u) / 2
stored = WIDTH * (mu * ufl.inner(strain, strain) + lam / 2 * ufl.tr(strain) ** 2) * ufl.dx(degree=4)
first = ufl.derivative(stored, u, ufl.TestFunction(space))
energy, residual, jacobian = map(fem.form, (stored, first, ufl.derivative(first, u, ufl.TrialFunction(space))))


def gradient(_: PETSc.SNES, x: PETSc.Vec, g: PETSc.Vec) -> None:
    x.ghostUpdate(PETSc.InsertMode.INSERT, PETSc.ScatterMode.FORWARD)
    x.copy(vector)
    u.x.scatter_forward()
    with g.localForm() as local:
        local.set(0)
    assemble_vector(g, residual)
    apply_lifting(g, [jacobian], [bcs], [x], -1.0)
    g.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
    set_bc(g, bcs, x, -1.0)


def hessian(_: PETSc.SNES, __: PETSc.Vec, matrix: PETSc.Mat, ___: PETSc.Mat) -> None:
    matrix.zeroEntries()
    assemble_matrix(matrix, jacobian, bcs=bcs)  # type: ignore[misc]
    matrix.assemble()


def create_snes() -> PETSc.SNES:
    snes = PETSc.SNES().create(comm)
    snes.setFunction(gradient, vector.duplicate())
    snes.setJacobian(hessian, create_matrix(jacobian))
    return snes


def find(index: int) -> float:
    """Moves u from the straight strip to an equilibrium with so many unstable modes, and returns its energy."""
    u.x.array[:] = clamps.x.array
    PETSc.Options()["ssr_k"] = index
    snes = create_snes()
    snes.setType("ssr")
    snes.setFromOptions()
    snes.solve(None, vector)
    if snes.getConvergedReason() <= 0:
        sys.exit(f"No equilibrium of index {index} was found; -ssr_converged_reason tells why.")
    return comm.allreduce(fem.assemble_scalar(energy))


def centre_line() -> np.ndarray:
    """Rows of position and deflection, from left to right."""
    points = space.tabulate_dof_coordinates()
    mine = np.c_[points[:, 0], u.x.array[1::2]][np.isclose(points[:, 1], 0)]
    line = np.concatenate(comm.allgather(mine))
    return line[line[:, 0].argsort()]


def draw(path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3), layout="constrained")
    axes = figure.subplots()
    axes.plot(*(1e3 * buckled.T), "C0", label=f"the two buckled states, index 0: {1e3 * low:.2f} mJ")
    axes.plot(*(buckled * [1e3, -1e3]).T, "C0")
    axes.plot(*(1e3 * saddle.T), "C3--", label=f"the pass between them, index 1: {1e3 * high:.2f} mJ")
    axes.set(xlabel="position along the strip (mm)", ylabel="deflection (mm)", xlim=(0, 1e3 * LENGTH))
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=2, frameon=False, fontsize="small")
    figure.savefig(path, dpi=120)


if __name__ == "__main__":
    low, buckled = find(0), centre_line()
    high, saddle = find(1), centre_line()
    PETSc.Sys.Print(f"buckled {low:.6f} J, saddle {high:.6f} J, barrier {high - low:.6f} J")
    if (picture := PETSc.Options().getString("picture", "")) and comm.rank == 0:
        draw(picture)
