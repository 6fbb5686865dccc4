/* Matrices in the working unknowns. The user's own are never changed. */
#include "space.h"
#include <ssr/private/tangent.h>

/* Whether the matrix was made from these, with the patterns that they have now; and remembers them. */
static PetscErrorCode SameSources(SSRDerived *kept, Mat A, Mat B, PetscBool *same)
{
  int64_t sources[4] = {0};

  PetscFunctionBegin;
  for (size_t i = 0; i < (B ? 2U : 1U); i++) {
    PetscObjectId    id;
    PetscObjectState pattern;

    PetscCall(PetscObjectGetId((PetscObject)(i ? B : A), &id));
    PetscCall(MatGetNonzeroState(i ? B : A, &pattern));
    sources[2 * i]     = id;
    sources[2 * i + 1] = pattern;
  }
  *same = (PetscBool)(kept->A && !memcmp(sources, kept->sources, sizeof(sources)));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, same, 1, SSR_MPI_BOOL, MPI_LAND, PetscObjectComm((PetscObject)A)));
  memcpy(kept->sources, sources, sizeof(sources));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRDerivedKeep(SSRDerived *kept, Mat A, Mat B, Mat *fresh)
{
  PetscBool same, entries;
  MatInfo   info[2];

  PetscFunctionBegin;
  PetscCall(SameSources(kept, A, B, &same));
  PetscCall(SSRMatHasEntries(*fresh, &entries));
  if (same && entries) { /* the blocks of a MATNEST change their patterns unseen */
    PetscCall(MatGetInfo(*fresh, MAT_GLOBAL_SUM, &info[0]));
    PetscCall(MatGetInfo(kept->A, MAT_GLOBAL_SUM, &info[1]));
    same = (PetscBool)(info[0].nz_used == info[1].nz_used);
  }
  if (same && entries) PetscCall(MatCopy(*fresh, kept->A, SAME_NONZERO_PATTERN));
  PetscCall(MatDestroy(same ? fresh : &kept->A));
  if (!same) kept->A = *fresh;
  *fresh = NULL;
  PetscCall(PetscObjectStateIncrease((PetscObject)kept->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMatCreateCopy(Mat A, Mat *copy)
{
  PetscFunctionBegin;
  PetscCall(SSRMatReadable(A, copy));
  if (*copy != A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(copy));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, copy));
  PetscCall(MatSetNullSpace(*copy, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries of B if it is a sparse diagonal matrix, or else NULL. */
static PetscErrorCode AsDiagonal(Mat B, Vec *diagonal)
{
  PetscReal norms[2];
  PetscInt  size;
  MatInfo   info;

  PetscFunctionBegin;
  *diagonal = NULL;
  PetscCall(MatGetSize(B, &size, NULL));
  PetscCall(MatGetInfo(B, MAT_GLOBAL_SUM, &info));
  if (info.nz_used != (PetscLogDouble)size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(B, diagonal, NULL));
  PetscCall(MatGetDiagonal(B, *diagonal));
  PetscCall(VecNorm(*diagonal, NORM_2, &norms[0]));
  PetscCall(MatNorm(B, NORM_FROBENIUS, &norms[1]));
  if (norms[1] > norms[0] * (1 + 1e-12)) PetscCall(VecDestroy(diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sphere's term is diagonal, and merging patterns would cost a third of a factorization. */
static PetscErrorCode Add(Mat A, Mat B, PetscBool entries, Mat *sum)
{
  const Mat terms[2] = {A, B};
  PetscBool dense[2];
  Vec       diagonal;

  PetscFunctionBegin;
  if (!entries) {
    PetscCall(MatCreateComposite(PetscObjectComm((PetscObject)A), 2, terms, sum));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int i = 0; i < 2; i++) PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)terms[i], &dense[i], MATSEQDENSE, MATMPIDENSE, ""));
  PetscCall(SSRMatCreateCopy(terms[dense[1]], sum));
  PetscCall(AsDiagonal(terms[!dense[1]], &diagonal));
  if (diagonal) {
    PetscCall(MatSetOption(*sum, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
    PetscCall(MatSetOption(*sum, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
    PetscCall(MatDiagonalSet(*sum, diagonal, ADD_VALUES));
  } else PetscCall(MatAXPY(*sum, 1, terms[!dense[1]], dense[0] && dense[1] ? SAME_NONZERO_PATTERN : DIFFERENT_NONZERO_PATTERN));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSpaceRestrictMatrix(const SSRSpace *space, Mat A, Mat addend, SSRDerived *kept, Mat *free)
{
  PetscBool entries;
  Mat       whole, part;

  PetscFunctionBegin;
  *free = A;
  if (!A || (!space->free && !addend)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRMatHasEntries(A, &entries));
  if (addend) PetscCall(Add(A, addend, entries, &whole));
  else if (entries) PetscCall(SSRMatReadable(A, &whole));
  else PetscCall(PetscObjectReference((PetscObject)(whole = A)));
  if (!space->free) PetscCall(PetscObjectReference((PetscObject)(part = whole)));
  else if (entries) PetscCall(MatCreateSubMatrix(whole, space->free, space->free, MAT_INITIAL_MATRIX, &part));
  else PetscCall(MatCreateSubMatrixVirtual(whole, space->free, space->free, &part));
  PetscCall(MatDestroy(&whole));
  PetscCall(SSRDerivedKeep(kept, A, addend, &part));
  *free = kept->A;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMatScaled(Mat A, Vec scale, SSRDerived *kept, Mat *scaled)
{
  Mat copy;

  PetscFunctionBegin;
  *scaled = A;
  if (!A || !scale) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRMatCreateCopy(A, &copy));
  PetscCall(MatDiagonalScale(copy, scale, scale));
  PetscCall(SSRDerivedKeep(kept, A, NULL, &copy));
  *scaled = kept->A;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyShell(Mat shell, Vec x, Vec y)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &A));
  PetscCall(MatMult(A, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMatCreateShellOf(Mat A, MatOperation operation, Mat *shell)
{
  PetscInt rows;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)A), rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, A, shell));
  PetscCall(MatShellSetOperation(*shell, operation, (void (*)(void))MultiplyShell));
  PetscCall(PetscObjectCompose((PetscObject)*shell, "SSR's context", (PetscObject)A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMatMasked(Mat A, Vec mask, Vec diagonal, SSRDerived *kept, Mat *masked)
{
  PetscBool entries = PETSC_TRUE;
  Mat       copy, terms[2];

  PetscFunctionBegin;
  if (A) PetscCall(SSRMatHasEntries(A, &entries));
  PetscCall(!A ? SSRMatCreateDiagonal(mask, &copy) : entries ? SSRMatCreateCopy(A, &copy) : SSRMatCreateShellOf(A, MATOP_MULT, &copy));
  PetscCall(MatDiagonalScale(copy, mask, mask));
  if (entries) {
    PetscCall(MatSetOption(copy, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
    PetscCall(MatSetOption(copy, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
    PetscCall(MatDiagonalSet(copy, diagonal, ADD_VALUES));
  } else { /* a shell would divide the diagonal by its scaling */
    terms[0] = copy;
    PetscCall(SSRMatCreateDiagonal(diagonal, &terms[1]));
    PetscCall(MatCreateComposite(PetscObjectComm((PetscObject)A), 2, terms, &copy));
    for (int i = 0; i < 2; i++) PetscCall(MatDestroy(&terms[i]));
  }
  if (A && entries) PetscCall(SSRDerivedKeep(kept, A, NULL, &copy));
  else {
    PetscCall(MatDestroy(&kept->A));
    *kept = (SSRDerived){.A = copy};
  }
  *masked = kept->A;
  PetscFunctionReturn(PETSC_SUCCESS);
}
