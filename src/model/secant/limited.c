/*
  The secant model with limited memory: B = P + Z C Z', for a sparse and positive P and a few vectors Z, so that all costs are linear in the size.
  With U = inv(P) Z and U' Z = I, the pencil (B, P) has the eigenvalues 1 + eig(C), and otherwise 1. So |B| is taken in the metric of P: it is
  P + Z (|I + C| - I) Z'. U may be rough as long as U' Z = I holds.
*/
#include "secant.h"
#include <petscksp.h>
#include <slepcmfn.h>

/* At a new point, more than twice this many vectors are cut down to it. */
#define MEMORY 24
/* The relative residual of a solve; and the least eigenvalue of (|B|, P), which stays clear of that. */
#define ROUGH 1e-3
#define LEAST 1e-2

typedef struct {
  Mat       P, B, shell;
  PetscBool stale; /* P has changed since U was solved for */
  PetscInt  rank, capacity, decomposed;
  Vec      *Z, *U, *work;

  /* By columns: C, of length `capacity`; and the eigenvectors of the last decomposition, and |I + C| - I, of length `decomposed`. */
  PetscScalar *C, *Q, *absolute, *a, *b;
  PetscReal   *values;

  /* The shell is P or |B|, plus a shift. */
  PetscBool plain;
  PetscReal shift, typical;
  KSP       ksp;
  MFN       root;
} Limited;

/* y = (P + Z A Z') x */
static PetscErrorCode Product(const Limited *own, PetscInt order, const PetscScalar A[], PetscInt stride, Vec x, Vec y)
{
  PetscFunctionBegin;
  PetscCall(MatMult(own->P, x, y));
  if (!order) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecMDot(x, order, own->Z, own->a));
  for (PetscInt j = 0; j < order; j++) {
    own->b[j] = 0;
    for (PetscInt i = 0; i < order; i++) own->b[j] += A[j * stride + i] * own->a[i];
  }
  PetscCall(VecMAXPY(y, order, own->b, own->Z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyModel(Mat B, Vec x, Vec y)
{
  SSRModel       model;
  const Limited *own;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(B, &model));
  own = model->secant->data;
  PetscCall(VecCopy(x, own->work[0]));
  if (model->idle) PetscCall(SSRSubspaceProject(&model->secant->space, own->work[0]));
  PetscCall(Product(own, own->rank, own->C, own->capacity, own->work[0], y));
  if (model->idle) PetscCall(SSRSubspaceProject(&model->secant->space, y));
  if (!model->idle || SSRSecantShowsIdle(model)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPointwiseMult(own->work[0], x, model->live));
  PetscCall(VecAXPBYPCZ(y, own->typical, -own->typical, 1, x, own->work[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* |B| is projected, and what that leaves out gets a typical eigenvalue, so that the shell is positive. */
static PetscErrorCode MultiplyShell(Mat shell, Vec x, Vec y)
{
  SSRModel       model;
  const Limited *own;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &model));
  own = model->secant->data;
  PetscCall(Product(own, own->plain ? 0 : own->decomposed, own->absolute, own->decomposed, x, y));
  if (own->plain) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecAXPY(y, own->shift - own->typical, x));
  PetscCall(SSRSubspaceProject(&model->secant->space, y));
  PetscCall(VecAXPY(y, own->typical, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(SSRModel model)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)model->x);
  const PetscInt most = 3 * (MEMORY + model->secant->space.capacity);
  Limited       *own;
  PC             pc;
  FN             fn;

  PetscFunctionBegin;
  PetscCall(PetscNew(&own));
  model->secant->data = own;
  own->capacity       = most;
  PetscCall(PetscCalloc2(most, &own->Z, most, &own->U));
  PetscCall(PetscMalloc6(most * most, &own->C, most * most, &own->Q, most * most, &own->absolute, most, &own->a, most, &own->b, most, &own->values));
  PetscCall(VecDuplicateVecs(model->x, 2, &own->work));
  PetscCall(SSRModelCreateShell(model, MultiplyModel, &own->B));
  PetscCall(SSRModelCreateShell(model, MultiplyShell, &own->shell));
  model->secant->B = own->B;
  PetscCall(KSPCreate(comm, &own->ksp));
  PetscCall(KSPSetOperators(own->ksp, own->shell, own->shell));
  PetscCall(KSPSetType(own->ksp, KSPCG));
  PetscCall(KSPSetTolerances(own->ksp, ROUGH, 0, PETSC_DEFAULT, 1000));
  PetscCall(KSPGetPC(own->ksp, &pc));
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(MFNCreate(comm, &own->root));
  PetscCall(MFNSetOperator(own->root, own->shell));
  PetscCall(MFNSetTolerances(own->root, ROUGH, 5));
  PetscCall(MFNGetFN(own->root, &fn));
  PetscCall(FNSetType(fn, FNSQRT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Base(SSRModel model, PetscBool keep, PetscReal scale, Mat A)
{
  Limited *own = model->secant->data;
  PetscInt rows;

  PetscFunctionBegin;
  own->stale = keep;
  if (keep) PetscCall(MatAXPY(own->P, scale, A, DIFFERENT_NONZERO_PATTERN));
  if (keep) PetscFunctionReturn(PETSC_SUCCESS);
  own->rank = own->decomposed = 0;
  PetscCall(MatDestroy(&own->P));
  PetscCall(VecGetLocalSize(model->x, &rows));
  PetscCall(A ? MatDuplicate(A, MAT_COPY_VALUES, &own->P)
              : MatCreateConstantDiagonal(PetscObjectComm((PetscObject)model->x), rows, rows, model->size, model->size, 1, &own->P));
  PetscCall(MatScale(own->P, scale));
  PetscCall(MatGetTrace(own->P, &own->typical));
  own->typical /= (PetscReal)model->size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Copy(SSRModel model, SSRModel from)
{
  Limited       *own   = model->secant->data;
  const Limited *other = from->secant->data;

  PetscFunctionBegin;
  PetscCall(Base(model, PETSC_FALSE, 1, other->P));
  for (own->rank = 0; own->rank < other->rank; own->rank++) {
    const PetscInt j = own->rank;

    PetscCall(VecDuplicate(model->x, &own->Z[j]));
    PetscCall(VecDuplicate(model->x, &own->U[j]));
    PetscCall(VecCopy(other->Z[j], own->Z[j]));
    PetscCall(VecCopy(other->U[j], own->U[j]));
    PetscCall(PetscArraycpy(own->C + j * own->capacity, other->C + j * own->capacity, other->rank));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* v -= sum of (duals[i]' v) basis[i], twice. The weights add up in `sum` unless that is NULL. */
static PetscErrorCode Sweep(const Limited *own, const Vec duals[], Vec basis[], Vec v, PetscScalar sum[])
{
  PetscFunctionBegin;
  for (int pass = 0; pass < 2 && own->rank; pass++) {
    PetscCall(VecMDot(v, own->rank, duals, own->a));
    for (PetscInt i = 0; i < own->rank; i++) {
      if (sum) sum[i] += own->a[i];
      own->a[i] = -own->a[i];
    }
    PetscCall(VecMAXPY(v, own->rank, own->a, basis));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the coordinates of v to c, after Z has gained what it lacks of v. */
static PetscErrorCode Expand(Limited *own, Vec v, PetscScalar c[])
{
  const PetscInt j = own->rank;
  const Vec      z = own->work[1];
  PetscReal      length, left;

  PetscFunctionBegin;
  PetscCall(VecCopy(v, z));
  PetscCall(VecNorm(z, NORM_2, &length));
  PetscCall(Sweep(own, own->U, own->Z, z, c));
  PetscCall(VecNorm(z, NORM_2, &left));
  if (left <= 1e-9 * length || j == own->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  if (!own->Z[j]) PetscCall(VecDuplicate(v, &own->Z[j]));
  if (!own->U[j]) PetscCall(VecDuplicate(v, &own->U[j]));
  own->plain = PETSC_TRUE;
  PetscCall(KSPSolve(own->ksp, z, own->U[j]));
  PetscCall(Sweep(own, own->Z, own->U, own->U[j], NULL));
  PetscCall(VecDot(z, own->U[j], &length));
  if (!(length > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  c[j] = sqrt(length);
  PetscCall(VecAXPBY(own->Z[j], 1 / c[j], 0, z));
  PetscCall(VecScale(own->U[j], 1 / c[j]));
  for (PetscInt i = 0; i <= j; i++) own->C[j * own->capacity + i] = own->C[i * own->capacity + j] = 0;
  own->rank++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Add(SSRModel model, Vec left, Vec right)
{
  Limited     *own = model->secant->data;
  PetscScalar *l, *r;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(own->capacity, &l, own->capacity, &r));
  PetscCall(Expand(own, left, l));
  PetscCall(Expand(own, right, r));
  for (PetscInt j = 0; j < own->rank; j++)
    for (PetscInt i = 0; i < own->rank; i++) own->C[j * own->capacity + i] += l[i] * r[j] + r[i] * l[j];
  PetscCall(PetscFree2(l, r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Eigen(Limited *own)
{
  const PetscInt m = own->decomposed = own->rank;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < m; j++) PetscCall(PetscArraycpy(own->Q + j * m, own->C + j * own->capacity, m));
  if (m) PetscCall(SSRModelEigen(m, own->Q, own->values));
  PetscCall(PetscArrayzero(own->absolute, m * m));
  for (PetscInt p = 0; p < m; p++) {
    const PetscReal value = fmax(fabs(1 + own->values[p]), LEAST) - 1, *q = own->Q + p * m;

    for (PetscInt j = 0; j < m; j++)
      for (PetscInt i = 0; i < m; i++) own->absolute[j * m + i] += value * q[i] * q[j];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Builds B anew from the pairs in which it is the most unlike P, by their ratio. They lie at both ends of the spectrum. */
static PetscErrorCode Rebuild(SSRModel model, PetscInt count)
{
  Limited       *own = model->secant->data;
  const PetscInt m   = own->rank;
  Vec           *kept;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(model->x, 2 * count, &kept));
  for (PetscInt i = 0, low = 0, high = m - 1; i < 2 * count; i += 2) {
    const PetscInt p = (1 + own->values[low]) * (1 + own->values[high]) < 1 || own->values[low] < -1 ? low++ : high--;

    PetscCall(SSRModelCombine(m, own->Z, own->Q + p * m, kept[i]));
    PetscCall(VecAXPBY(kept[i + 1], own->values[p] / 2, 0, kept[i]));
  }
  own->rank = 0;
  for (PetscInt i = 0; i < 2 * count; i += 2) PetscCall(Add(model, kept[i], kept[i + 1]));
  PetscCall(VecDestroyVecs(2 * count, &kept));
  PetscCall(Eigen(own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Decompose(SSRModel model)
{
  Limited *own = model->secant->data;

  PetscFunctionBegin;
  PetscCall(Eigen(own));
  if (own->rank && !model->secant->space.count && (own->stale || own->rank > 2 * MEMORY)) PetscCall(Rebuild(model, PetscMin(own->rank, MEMORY)));
  own->stale = PETSC_FALSE;
  PetscCall(PetscObjectStateIncrease((PetscObject)own->B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(SSRModel model, PetscReal power, PetscReal shift, PETSC_UNUSED PetscReal floor, Vec x, Vec y)
{
  Limited  *own = model->secant->data;
  const Vec b   = own->work[1];

  PetscFunctionBegin;
  own->plain = PETSC_FALSE;
  own->shift = fmax(-shift, 0);
  PetscCall(VecCopy(x, b));
  PetscCall(SSRSubspaceProject(&model->secant->space, b));
  PetscCall(power == 1 ? MatMult(own->shell, b, y) : power < 0 ? KSPSolve(own->ksp, b, y) : MFNSolve(own->root, b, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The modes that B has learnt to be softer than P, and then soft ones of no particular order. */
static PetscErrorCode Mode(SSRModel model, PetscInt i, PetscReal *value, Vec v)
{
  const Limited *own = model->secant->data;
  const Vec      u   = v ? v : model->work[0];
  PetscReal      length;

  PetscFunctionBegin;
  *value = LEAST * own->typical;
  if (i < own->decomposed && own->values[i] < 0) {
    PetscCall(SSRModelCombine(own->decomposed, own->U, own->Q + i * own->decomposed, u));
    PetscCall(VecNormalize(u, &length));
    *value = (1 + own->values[i]) / PetscSqr(length);
  } else if (v) {
    PetscCall(SSRSubspaceDraw(&model->secant->space, v));
    PetscCall(Apply(model, -1, 0, 0, v, v));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Flip(SSRModel model)
{
  const Limited *own = model->secant->data;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < own->rank; j++) PetscCall(PetscArraycpy(own->C + j * own->capacity, own->absolute + j * own->rank, own->rank));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(void *data)
{
  Limited *own = data;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < own->capacity; j++) {
    PetscCall(VecDestroy(&own->Z[j]));
    PetscCall(VecDestroy(&own->U[j]));
  }
  PetscCall(VecDestroyVecs(2, &own->work));
  PetscCall(PetscFree2(own->Z, own->U));
  PetscCall(PetscFree6(own->C, own->Q, own->absolute, own->a, own->b, own->values));
  PetscCall(KSPDestroy(&own->ksp));
  PetscCall(MFNDestroy(&own->root));
  PetscCall(MatDestroy(&own->P));
  PetscCall(MatDestroy(&own->B));
  PetscCall(MatDestroy(&own->shell));
  PetscCall(PetscFree(own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SSRStorage SSRLimitedStorage = {0.1, Create, Base, Copy, Add, Decompose, Mode, Apply, Flip, Destroy};
