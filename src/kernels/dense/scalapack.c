/* The calls of BLACS, PBLAS and ScaLAPACK. */
#include "denseimpl.h"

#if defined(PETSC_HAVE_SCALAPACK)
  #include <petsc/private/petscscalapack.h>

  #define SCALAPACKsyevd_ PETSCSCALAPACK(syevd, SYEVD)
BLAS_EXTERN void SCALAPACKsyevd_(const char *, const char *, PetscBLASInt *, PetscScalar *, PetscBLASInt *, PetscBLASInt *, PetscBLASInt *, PetscReal *,
                                 PetscScalar *, PetscBLASInt *, PetscBLASInt *, PetscBLASInt *, PetscScalar *, PetscBLASInt *, PetscBLASInt *, PetscBLASInt *,
                                 PetscBLASInt *);
  #define PBLASsgemm_ SSR_BLAS_NAME(psgemm, PSGEMM)
BLAS_EXTERN void PBLASsgemm_(const char *, const char *, PetscBLASInt *, PetscBLASInt *, PetscBLASInt *, float *, float *, PetscBLASInt *, PetscBLASInt *,
                             PetscBLASInt *, float *, PetscBLASInt *, PetscBLASInt *, PetscBLASInt *, float *, float *, PetscBLASInt *, PetscBLASInt *,
                             PetscBLASInt *);
BLAS_EXTERN void Cfree_blacs_system_handle(PetscBLASInt);

PetscErrorCode SSRScalapackOpen(SSRGrid *grid)
{
  PetscBLASInt d = (PetscBLASInt)grid->rows.d, block = (PetscBLASInt)grid->block, ld = (PetscBLASInt)grid->ld, origin = 0, handle, info;

  PetscFunctionBegin;
  grid->context = handle = Csys2blacs_handle(grid->rows.comm);
  Cblacs_gridinit(&grid->context, "R", (PetscBLASInt)grid->down.ranks, (PetscBLASInt)grid->across.ranks);
  Cfree_blacs_system_handle(handle); /* at once: all grids on a communicator get the same handle */
  PetscCallBLAS("SCALAPACKdescinit", SCALAPACKdescinit_(grid->descriptor, &d, &d, &block, &block, &origin, &origin, &grid->context, &ld, &info));
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "ScaLAPACK's descinit failed with info = %d", (int)info);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRScalapackClose(SSRGrid *grid)
{
  PetscFunctionBegin;
  Cblacs_gridexit(grid->context);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The whole product: where this layout wins, messages cost more than flops, and a triangle would add a transposition. */
PetscErrorCode SSRScalapackMultiply(SSRGrid *grid, SSRWord word, void *A, void *B, void *C)
{
  PetscBLASInt d = (PetscBLASInt)grid->rows.d, start = 1, *layout = grid->descriptor;
  PetscScalar  one = 1, zero = 0;
  float        single[] = {1, 0};

  PetscFunctionBegin;
  if (word == SSR_SINGLE)
    PetscCallBLAS("PBLASsgemm",
                  PBLASsgemm_("N", "N", &d, &d, &d, &single[0], A, &start, &start, layout, B, &start, &start, layout, &single[1], C, &start, &start, layout));
  else
    PetscCallBLAS("PBLASgemm", PBLASgemm_("N", "N", &d, &d, &d, &one, A, &start, &start, layout, B, &start, &start, layout, &zero, C, &start, &start, layout));
  PetscCall(PetscLogFlops(2.0 * grid->down.count * grid->across.count * d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Destroys A. */
PetscErrorCode SSRScalapackEigen(SSRGrid *grid, PetscScalar A[], PetscReal values[], PetscScalar vectors[])
{
  PetscBLASInt d = (PetscBLASInt)grid->rows.d, start = 1, *layout = grid->descriptor, words = -1, integers = 1, wanted_integers, *indices, info;
  PetscScalar  wanted_words, *work;
  PetscMPIInt  failure;

  PetscFunctionBegin;
  PetscCallBLAS("SCALAPACKsyevd", SCALAPACKsyevd_("V", "L", &d, A, &start, &start, layout, values, vectors, &start, &start, layout, &wanted_words, &words,
                                                  &wanted_integers, &integers, &info));
  PetscCheck(!info, grid->rows.comm, PETSC_ERR_LIB, "ScaLAPACK's pdsyevd refused its argument %d", (int)-info);
  /* With room for the panels of the back-transformation, which the formula of the query does not name. */
  words    = (PetscBLASInt)(wanted_words + (PetscReal)grid->block * (3.0 * d + 2.0 * grid->block));
  integers = wanted_integers;
  PetscCall(PetscMalloc2(words, &work, integers, &indices));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCallBLAS("SCALAPACKsyevd",
                SCALAPACKsyevd_("V", "L", &d, A, &start, &start, layout, values, vectors, &start, &start, layout, work, &words, indices, &integers, &info));
  PetscCall(PetscFPTrapPop());
  PetscCall(PetscFree2(work, indices));
  failure = (PetscMPIInt)PetscAbs(info);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &failure, 1, MPI_INT, MPI_MAX, grid->rows.comm));
  PetscCheck(!failure, grid->rows.comm, PETSC_ERR_LIB, "ScaLAPACK's pdsyevd failed with |info| = %d", failure);
  PetscFunctionReturn(PETSC_SUCCESS);
}

#else

static PetscErrorCode Missing(const SSRGrid *grid)
{
  PetscFunctionBegin;
  SETERRQ(grid->rows.comm, PETSC_ERR_SUP_SYS, "The 2-D layout needs ScaLAPACK: configure PETSc with --download-scalapack");
}

PetscErrorCode SSRScalapackOpen(SSRGrid *grid)
{
  return Missing(grid);
}

PetscErrorCode SSRScalapackClose(SSRGrid *grid)
{
  return Missing(grid);
}

PetscErrorCode SSRScalapackMultiply(SSRGrid *grid, PETSC_UNUSED SSRWord word, PETSC_UNUSED void *A, PETSC_UNUSED void *B, PETSC_UNUSED void *C)
{
  return Missing(grid);
}

PetscErrorCode SSRScalapackEigen(SSRGrid *grid, PETSC_UNUSED PetscScalar A[], PETSC_UNUSED PetscReal values[], PETSC_UNUSED PetscScalar vectors[])
{
  return Missing(grid);
}

#endif
