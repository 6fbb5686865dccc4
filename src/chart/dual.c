/* With m dual unknowns, H = [A B'; B -C] has m negative eigenvalues more than the condensed Hessian (Haynsworth; for multipliers, Gould,
   Math. Programming 32 (1985) 90), provided that C is positive semidefinite and [B C] has full rank. That holds for any mass.

   The condensed eigenvalues are those for a mass of zero on the dual unknowns. A small mass d keeps the inner product definite. It puts the
   m eigenvalues near -C / d, or for multipliers near -|B| / sqrt(d): as far from zero as the stiffest modes, and so no harder for a step. */
#include "dual.h"
#include <ssr/private/factor.h>
#include <ssr/private/tangent.h>

/* The share of that mass for eigenpairs that are reported. Their error is about this, and their rounding about epsilon over this. */
#define SHARP 1e-6
/* An eigenvalue within this share of the size is taken for zero. */
#define SINGULAR 1e-12

PetscErrorCode SSRDualSetUp(SSRDual *dual, const SSRSpace *space, Vec x, IS rows)
{
  PetscErrorCode refusal;
  PetscReal      primal;
  PetscInt       size;
  Vec            whole;

  PetscFunctionBegin;
  if (!rows) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(x, &whole));
  PetscCall(VecDuplicate(space->like, &dual->primal));
  PetscCall(VecDuplicate(space->like, &dual->weights));
  refusal = SSRVecMask(whole, rows, "dual");
  PetscCall(SSRSpaceRestrict(space, whole, dual->primal));
  PetscCall(VecDestroy(&whole));
  PetscCall(refusal);
  PetscCall(VecSum(dual->primal, &primal));
  PetscCall(VecGetSize(dual->primal, &size));
  PetscCheck(primal > 0, PetscObjectComm((PetscObject)x), PETSC_ERR_ARG_WRONG, "All unknowns are dual or fixed, which leaves none to have an index");
  dual->count = size - (PetscInt)primal;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRDualReset(SSRDual *dual)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&dual->primal));
  PetscCall(VecDestroy(&dual->weights));
  PetscCall(VecDestroy(&dual->scale));
  for (int i = 0; i < 2; i++) PetscCall(MatDestroy(&dual->masses[i].A));
  *dual = (SSRDual){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For each row i, the largest H_ij^2 / |v_j| among the columns j that are primal, or that are dual, and have v_j != 0. */
static PetscErrorCode Couplings(const SSRDual *dual, Mat H, PetscBool primal, Vec v, Vec couplings)
{
  const PetscScalar *marks, *values;
  PetscScalar       *factors;
  PetscInt           rows;
  Mat                copy;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v, &rows));
  PetscCall(VecGetArrayRead(dual->primal, &marks));
  PetscCall(VecGetArrayRead(v, &values));
  PetscCall(VecGetArrayWrite(couplings, &factors));
  for (PetscInt i = 0; i < rows; i++) factors[i] = (marks[i] != 0) == (primal != 0) && values[i] != 0 ? 1 / sqrt(fabs(values[i])) : 0;
  PetscCall(VecRestoreArrayWrite(couplings, &factors));
  PetscCall(VecRestoreArrayRead(v, &values));
  PetscCall(VecRestoreArrayRead(dual->primal, &marks));
  PetscCall(SSRMatCreateCopy(H, &copy));
  PetscCall(MatDiagonalScale(copy, NULL, couplings));
  PetscCall(SSRMatRowSizes(copy, couplings));
  PetscCall(VecPointwiseMult(couplings, couplings, couplings));
  PetscCall(MatDestroy(&copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal holds |H_ii|, and the weights the couplings. A row that is still empty gets the largest weight of any. */
static PetscErrorCode SetWeights(SSRDual *dual, Vec diagonal)
{
  const PetscScalar *marks;
  PetscScalar       *weights;
  PetscReal          largest = 0;
  PetscInt           rows;

  PetscFunctionBegin;
  PetscCall(VecAXPBY(dual->weights, 1 / dual->size, 1 / dual->size / dual->size, diagonal));
  PetscCall(VecGetLocalSize(diagonal, &rows));
  PetscCall(VecGetArrayRead(dual->primal, &marks));
  PetscCall(VecGetArray(dual->weights, &weights));
  for (PetscInt i = 0; i < rows; i++) largest = fmax(largest, marks[i] == 0 ? weights[i] : 0);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPIU_REAL, MPI_MAX, PetscObjectComm((PetscObject)diagonal)));
  for (PetscInt i = 0; i < rows; i++) weights[i] = marks[i] != 0 ? 0 : isnormal(weights[i]) ? weights[i] : isnormal(largest) ? largest : 1;
  PetscCall(VecRestoreArray(dual->weights, &weights));
  PetscCall(VecRestoreArrayRead(dual->primal, &marks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal of the primal mass, with anything positive in the dual rows. `added` is what the dual unknowns add to the diagonal of A. */
static PetscErrorCode PrimalMass(SSRDual *dual, const SSRSpace *space, Mat H, Vec added, Vec mass)
{
  SSRDerived kept = {0};
  PetscBool  changed;

  PetscFunctionBegin;
  PetscCall(VecSet(mass, 1));
  if (dual->given) {
    PetscCall(VecAXPY(mass, -1, dual->primal));
    PetscCall(SSRMatMasked(dual->given, dual->primal, mass, &dual->masses[0], &H));
    PetscFunctionReturn(MatGetDiagonal(H, mass));
  }
  PetscCall(SSRMatMasked(H, dual->primal, added, &kept, &H));
  PetscCall(SSRSpaceEquilibrate(space, H, &dual->scale, &changed));
  PetscCall(MatDestroy(&kept.A));
  for (int twice = 0; twice < 2 && dual->scale; twice++) PetscCall(VecPointwiseDivide(mass, mass, dual->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With s for the size of inv(M) (A + B' inv(C) B), from its largest entries, the mass is C / s + B inv(M) B' / s^2. That holds in any units. */
static PetscErrorCode Measure(SSRDual *dual, const SSRSpace *space, Mat H, Vec masses)
{
  PetscReal range[2];
  Vec      *v;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(dual->primal, 3, &v));
  const Vec diagonal = v[0], condensed = v[1], work = v[2];

  PetscCall(MatGetDiagonal(H, diagonal));
  PetscCall(VecAbs(diagonal));
  PetscCall(Couplings(dual, H, PETSC_FALSE, diagonal, condensed));
  PetscCall(VecPointwiseMult(condensed, condensed, dual->primal));
  PetscCall(PrimalMass(dual, space, H, condensed, masses));
  PetscCall(Couplings(dual, H, PETSC_TRUE, masses, dual->weights));
  PetscCall(VecPointwiseDivide(work, dual->weights, masses));
  PetscCall(VecSqrtAbs(work));
  PetscCall(VecPointwiseDivide(condensed, condensed, masses));
  PetscCall(VecAXPY(condensed, 1, work));
  PetscCall(SSRVecRange(condensed, dual->primal, range));
  dual->size = range[1] > 0 ? range[1] : 1;
  PetscCall(SetWeights(dual, diagonal));
  PetscCall(VecDestroyVecs(3, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRDualWeigh(SSRDual *dual, const SSRSpace *space, Mat H, Mat *mass)
{
  Vec masses;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(dual->primal, &masses));
  PetscCall(Measure(dual, space, H, masses));
  PetscCall(VecPointwiseMult(masses, masses, dual->primal));
  if (dual->given) PetscCall(SSRMatMasked(dual->given, dual->primal, dual->weights, &dual->masses[0], mass));
  else {
    PetscCall(VecAXPY(masses, 1, dual->weights));
    PetscCall(MatDestroy(&dual->masses[0].A));
    PetscCall(SSRMatCreateDiagonal(masses, &dual->masses[0].A));
    *mass = dual->masses[0].A;
  }
  PetscCall(VecDestroy(&masses));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The search keeps the weights of an earlier Hessian, which may be far too large for this one. */
PetscErrorCode SSRDualSharpMass(SSRDual *dual, const SSRSpace *space, Mat H, Mat *mass)
{
  SSRDual now = {.count = dual->count, .given = dual->given};
  Vec     masses;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(dual->primal, &masses));
  PetscCall(PetscObjectReference((PetscObject)(now.primal = dual->primal)));
  PetscCall(VecDuplicate(dual->weights, &now.weights));
  PetscCall(Measure(&now, space, H, masses));
  PetscCall(VecDestroy(&masses));
  PetscCall(VecScale(now.weights, SHARP));
  PetscCall(SSRMatMasked(dual->given, dual->primal, now.weights, &dual->masses[1], mass));
  PetscCall(SSRDualReset(&now));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether [s M, B'; B, -C], or the same without B, has m eigenvalues below `level` times s. */
static PetscErrorCode HasAll(SSRDual *dual, Mat H, PetscBool coupled, PetscReal level, PetscBool *all)
{
  const Mat  M    = dual->masses[0].A;
  SSRDerived kept = {0};
  SSRInertia inertia;
  SSRFactor  factor;
  Mat        K, A;
  Vec       *v;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(dual->primal, 2, &v));
  PetscCall(MatGetDiagonal(M, v[0]));
  PetscCall(VecPointwiseMult(v[0], v[0], dual->primal));
  PetscCall(VecScale(v[0], coupled ? -dual->size : dual->size));
  PetscCall(VecSet(v[1], 1));
  PetscCall(VecAXPY(v[1], -1, dual->primal));
  PetscCall(SSRMatMasked(H, coupled ? dual->primal : v[1], v[0], &kept, &K));
  if (coupled) {
    PetscCall(SSRMatCreateCopy(H, &A));
    PetscCall(MatAYPX(K, -1, A, UNKNOWN_NONZERO_PATTERN));
    PetscCall(MatDestroy(&A));
  }
  PetscCall(SSRFactorCreate(PetscObjectComm((PetscObject)H), &factor));
  PetscCall(SSRFactorCompute(factor, K, M, level * dual->size, &inertia));
  *all = (PetscBool)(inertia.negative == dual->count);
  PetscCall(SSRFactorDestroy(&factor));
  PetscCall(MatDestroy(&kept.A));
  PetscCall(VecDestroyVecs(2, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A block that is zero or diagonal needs no factorization. */
static PetscErrorCode IsConcave(SSRDual *dual, Mat H, PetscBool *concave)
{
  SSRDerived kept = {0};
  PetscReal  rest, highest;
  Mat        block;
  Vec       *v;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(dual->primal, 2, &v));
  PetscCall(VecSet(v[0], 1));
  PetscCall(VecAXPY(v[0], -1, dual->primal));
  PetscCall(MatGetDiagonal(H, v[1]));
  PetscCall(VecPointwiseMult(v[1], v[1], v[0]));
  PetscCall(VecMax(v[1], NULL, &highest));
  PetscCall(VecScale(v[1], -1));
  PetscCall(SSRMatMasked(H, v[0], v[1], &kept, &block));
  PetscCall(MatNorm(block, NORM_INFINITY, &rest));
  PetscCall(MatDestroy(&kept.A));
  PetscCall(VecDestroyVecs(2, &v));
  *concave = (PetscBool)(rest == 0 && highest <= 0);
  if (!*concave) PetscCall(HasAll(dual, H, PETSC_FALSE, SINGULAR, concave));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRDualReview(SSRDual *dual, Mat H, PetscBool singular, const char *sentence[])
{
  PetscBool concave, independent = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(IsConcave(dual, H, &concave));
  if (concave && singular) PetscCall(HasAll(dual, H, PETSC_TRUE, -SINGULAR, &independent));
  *sentence = !concave      ? "The Hessian's block of the dual unknowns has a positive eigenvalue. Name only those in which the energy is linear or concave."
              : independent ? NULL
                            : "The dual unknowns are dependent here, as a pressure is that only has a gradient. Fix one of them, or leave out constraints that "
                              "follow from the others.";
  PetscFunctionReturn(PETSC_SUCCESS);
}
