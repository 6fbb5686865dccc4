"""All the equilibria of the strip in strip.py, the way between the buckled two, its modes, and where it buckles.

    mpiexec -n 2 python3 strip_states.py    # with the package ssr installed; it writes modes.pvd and strip-landscape/
"""
import numpy as np
import ssr
import ufl
from strip import WIDTH, PETSc, clamps, comm, create_snes, energy, space, u, vector

from dolfinx import fem, io
from dolfinx.fem.petsc import assemble_matrix

DENSITY = 7850.0  # kg / m^3


def objective(_: PETSc.SNES, x: PETSc.Vec) -> float:
    x.copy(vector)
    u.x.scatter_forward()
    return comm.allreduce(fem.assemble_scalar(energy))


snes = create_snes()
snes.setObjective(objective)
solver = ssr.SSR.fromSNES(snes)
inertia = DENSITY * WIDTH * ufl.inner(ufl.TrialFunction(space), ufl.TestFunction(space)) * ufl.dx
mass = assemble_matrix(fem.form(inertia))
mass.assemble()
solver.setMassMatrix(mass)
solver.setFromOptions()

# The landscape below the straight strip. Each state is a PETSc vector.
u.x.array[:] = clamps.x.array
solver.setIndex(2)
graph = solver.landscape(vector, "strip-landscape")
for node in graph.nodes:
    PETSc.Sys.Print(f"index {node.index}: {1e3 * node.energy:.3f} mJ")

up, down = (node.x for node in graph.nodes if node.index == 0)
up.copy(vector)
path = solver.connect(vector, down)
PETSc.Sys.Print(f"barrier: {1e3 * path.barrier:.3f} mJ")

# With the mass matrix, the eigenvalues are the squares of angular frequencies.
up.copy(vector)
solver.inspect(vector)
values, modes = solver.computeEigenpairs(3)
PETSc.Sys.Print("frequencies:", *(f"{np.sqrt(value) / (2 * np.pi):.1f}" for value in values), "Hz")
with io.VTKFile(comm, "modes.pvd", "w") as file:
    for number, mode in enumerate(modes):
        mode.copy(vector)
        u.x.scatter_forward()
        file.write_function(u, number)

# The clamps close in, from a tenth of their travel to all of it.
travel = clamps.x.array.copy()


def push(share: float) -> None:
    clamps.x.array[:] = share * travel


push(0.1)
u.x.array[:] = clamps.x.array
diagram = solver.continuation(vector, push, 0.1, 1.0)
PETSc.Sys.Print("branch points:", *(f"{p:.4f}" for p in sorted(event.p for event in diagram.events)))
