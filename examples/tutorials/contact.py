"""A steel strip buckles between two rigid walls, from FEniCSx. The walls are bounds on the deflection."""
import numpy as np
import ssr
import ufl
from clamped import LENGTH, at_ends, domain, snes_of, space_of, squeezed, vector_of, vectors
from dolfinx import fem
from petsc4py import PETSc

MU, LAMBDA = 80e9, 120e9  # Pa
GAP = 2.8e-3  # m, on either side

space = space_of(domain, vectors)
u, clamps, lower, upper = (fem.Function(space) for _ in range(4))
strain = ufl.sym(ufl.grad(u)) + ufl.grad(u).T * ufl.grad(u) / 2
energy = (MU * ufl.inner(strain, strain) + LAMBDA / 2 * ufl.tr(strain) ** 2) * ufl.dx(degree=4)
clamps.interpolate(squeezed)
snes = snes_of(energy, u, [fem.dirichletbc(clamps, fem.locate_dofs_geometrical(space, at_ends))])

solver = ssr.SSR.fromSNES(snes)
upper.x.array[:] = np.resize([np.inf, GAP], upper.x.array.size)
lower.x.array[:] = -upper.x.array
snes.setVariableBounds(vector_of(lower), vector_of(upper))

for index in 0, 1:
    u.interpolate(lambda x: squeezed(x) + np.outer([0, GAP / 4], np.sin((1 + index) * np.pi * x[0] / LENGTH)
                                                   * np.sin(np.pi * x[0] / LENGTH)))
    solver.setIndex(index)
    solver.solve(vector_of(u))
    PETSc.Sys.Print(f"{solver.getReasonName()}: index {index}, {solver.getEnergy():.4f} J/m,",
                    f"{solver.getActiveBounds()[0]} nodes in contact")
