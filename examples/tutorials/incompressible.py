"""The barrier between the buckled states of an incompressible rubber strip, from FEniCSx. The pressure is dual."""
import numpy as np
import ssr
import ufl
from clamped import at_ends, domain, mixed, scalars, snes_of, space_of, squeezed, vector_of, vectors
from dolfinx import fem
from petsc4py import PETSc

SHEAR = 1e6  # Pa

space = space_of(domain, mixed([vectors, scalars]))
state = fem.Function(space)
u, p = ufl.split(state)
F = ufl.Identity(2) + ufl.grad(u)
J = ufl.det(F)
energy = (SHEAR * ((ufl.inner(F, F) - 2) / 2 - (J - 1)) - p * (J - 1)) * ufl.dx(degree=4)

(displacements, moving), (_, pressures) = space.sub(0).collapse(), space.sub(1).collapse()
clamps = fem.Function(displacements)
clamps.interpolate(squeezed)
ends = fem.locate_dofs_geometrical((space.sub(0), displacements), at_ends)
solver = ssr.SSR.fromSNES(snes_of(energy, state, [fem.dirichletbc(clamps, ends, space.sub(0))]))

first, last = vector_of(state).getOwnershipRange()
rows = first + np.ravel(pressures).astype(PETSc.IntType)
solver.setDual(PETSc.IS().createGeneral(rows[rows < last]))  # the rest are ghosts

for index in 0, 1:
    state.x.array[:] = 0
    state.x.array[np.ravel(moving)] = clamps.x.array
    solver.setIndex(index)
    solver.solve(vector_of(state))
    PETSc.Sys.Print(f"{solver.getReasonName()}: index {index}, {solver.getEnergy():.4e} J/m")
