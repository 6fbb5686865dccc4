/* Boundary rows while a driver has the problem. It makes many searches, and may move the boundary values, so that no single check at the end will do. */
#include "adapter.h"

/* A condition holds to within this share of x. */
#define HOLDS 1e-6

PetscErrorCode SNESSSRCheckBoundary(SNES snes, Vec x)
{
  const SNES_SSR *adapter = snes->data;
  PetscInt        rows;
  PetscReal       sizes[2] = {0, 0};

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x, &rows));
  EachRow(rows, sizes[0] = a[0][i] != 0 && !adapter->function.outside ? fmax(sizes[0], fabs(a[1][i] / a[0][i])) : sizes[0], adapter->boundary, adapter->f);
  EachRow(rows, sizes[1] = fmax(sizes[1], fabs(a[0][i])), adapter->function.x);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sizes, 2, MPIU_REAL, MPI_MAX, PetscObjectComm((PetscObject)snes)));
  PetscCheck(sizes[0] <= HOLDS * sizes[1] || isinf(sizes[0]), PetscObjectComm((PetscObject)snes), PETSC_ERR_SUP,
             "A row that was fixed as a boundary condition is now off by %g. If the parameter moves the boundary values, clear their columns of the Jacobian; "
             "if the row is no such condition, start from a state that is not uniform",
             sizes[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESSSRStiffenBoundary(SNES snes, Vec boundary)
{
  Vec *const stiffening = ((SNES_SSR *)snes->data)->stiffening;
  PetscReal  largest    = 0;
  PetscInt   rows;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(boundary, &rows));
  for (int side = 0; side < 2; side++) PetscCall(VecDuplicate(boundary, &stiffening[side]));
  PetscCall(MatGetDiagonal(snes->jacobian, stiffening[0]));
  EachRow(rows, largest = a[1][i] == 0 ? fmax(largest, fabs(a[0][i])) : largest, stiffening[0], boundary);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPIU_REAL, MPI_MAX, PetscObjectComm((PetscObject)snes)));
  EachRow(rows, a[0][i] = a[1][i] != 0 && largest > 0 ? ldexp(1, ilogb(largest / a[1][i])) : 1, stiffening[0], boundary);
  PetscCall(VecPointwiseMult(stiffening[1], stiffening[0], boundary));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESSSRSetBoundaryRows(SNES snes, PetscBool stiff)
{
  const Vec *stiffening = ((SNES_SSR *)snes->data)->stiffening;
  PetscInt   rows;
  Vec        diagonal;

  PetscFunctionBegin;
  if (!stiffening[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(stiffening[0], &diagonal));
  PetscCall(VecGetLocalSize(diagonal, &rows));
  PetscCall(MatGetDiagonal(snes->jacobian, diagonal));
  EachRow(rows, a[0][i] = a[2][i] != 0 ? a[2][i] / (stiff ? 1 : a[1][i]) : a[0][i], diagonal, stiffening[0], stiffening[1]);
  PetscCall(MatDiagonalSet(snes->jacobian, diagonal, INSERT_VALUES));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}
