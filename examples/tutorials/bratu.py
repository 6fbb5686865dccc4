"""Finds the upper branch of -u'' = 2 exp(u) on (0, 1), with u = 0 at both ends, from petsc4py. It has Morse index 1.

    mpiexec -n 2 python3 bratu.py -dll_append /path/to/libssr.so -ssr_monitor
"""
import sys

import numpy as np
import petsc4py

petsc4py.init(sys.argv)  # PETSc loads the plug-in here
from petsc4py import PETSc  # noqa: E402

POINTS = 199
SPACING = 1 / (POINTS + 1)
STRENGTH = 2.0

grid = PETSc.DMDA().create([POINTS], stencil_width=1)
laplacian = grid.createMat()
for row in range(*laplacian.getOwnershipRange()):
    for column in range(max(row - 1, 0), min(row + 2, POINTS)):
        laplacian[row, column] = (2 if column == row else -1) / SPACING**2
laplacian.assemble()


def source(u: PETSc.Vec) -> PETSc.Vec:
    result = u.duplicate()
    result.array = STRENGTH * np.exp(u.array_r)
    return result


def gradient(_: PETSc.SNES, u: PETSc.Vec, g: PETSc.Vec) -> None:
    laplacian.mult(u, g)
    g.axpy(-1, source(u))


def hessian(_: PETSc.SNES, u: PETSc.Vec, matrix: PETSc.Mat, __: PETSc.Mat) -> None:
    laplacian.copy(matrix)
    matrix.setDiagonal(-source(u), PETSc.InsertMode.ADD_VALUES)


snes = PETSc.SNES().create()
snes.setFunction(gradient, grid.createGlobalVec())
snes.setJacobian(hessian, laplacian.duplicate())
snes.setType("ssr")
snes.setFromOptions()  # -ssr_k chooses the index, which is 1 by default

solution = grid.createGlobalVec()
solution.array = np.sin(np.pi * SPACING * (1 + np.arange(*solution.getOwnershipRange())))
snes.solve(None, solution)
PETSc.Sys.Print(f"max u = {solution.max()[1]:.6f} after {snes.getIterationNumber()} iterations")
sys.exit(0 if snes.getConvergedReason() > 0 else 2)
