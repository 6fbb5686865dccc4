/*
  What fresh differences know of the Hessian at x: its products Y with an orthonormal basis V, one gradient each, and the Ritz pairs of V' Y.
  The Hessian is symmetric and the errors of the products are not, so the skew part of V' Y measures them.
*/
#include "secant.h"
#include <ssr/private/dense.h>

#define SEED 4020
/* With fewer products, their asymmetry says too little of their error. */
#define FEWEST 4
/* For up to so many doubtful signs, so many longer steps are worth their gradients. */
#define FEW_DOUBTS 3
#define DOUBLINGS  3

PetscErrorCode SSRModelDeflate(PetscInt count, const Vec basis[], Vec v)
{
  PetscScalar *parts;

  PetscFunctionBegin;
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(count, &parts));
  PetscCall(VecMDot(v, count, basis, parts));
  for (PetscInt i = 0; i < count; i++) parts[i] = -parts[i];
  PetscCall(VecMAXPY(v, count, parts, (Vec *)basis));
  PetscCall(PetscFree(parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelCombine(PetscInt count, const Vec vectors[], const PetscScalar weights[], Vec sum)
{
  PetscFunctionBegin;
  PetscCall(VecZeroEntries(sum));
  if (count) PetscCall(VecMAXPY(sum, count, weights, (Vec *)vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelEigen(PetscInt order, PetscScalar matrix[], PetscReal values[])
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, order, order, matrix, &A));
  PetscCall(SSRDenseEigen(A, values));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSubspaceSetUp(SSRSubspace *space, PetscInt capacity)
{
  const size_t square = (size_t)capacity * (size_t)capacity;

  PetscFunctionBegin;
  space->capacity = capacity;
  PetscCall(PetscCalloc2(capacity, &space->V, capacity, &space->Y));
  PetscCall(PetscMalloc5(square, &space->projected, square, &space->ritz, capacity, &space->values, capacity, &space->errors, capacity, &space->weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the operator's null vectors, what it leaves out: their span in the inner product of the mass matrix. */
PetscErrorCode SSRSubspaceSetNullSpace(SSRSubspace *space, SSRModel model, PetscInt count, const Vec null[])
{
  const PetscReal dependent = 1e-7; /* beside the longest, as for the operator */
  PetscReal       longest   = 0, length;

  PetscFunctionBegin;
  if (count > space->null_allocated) {
    PetscCall(VecDestroyVecs(space->null_allocated, &space->null));
    PetscCall(VecDuplicateVecs(model->x, count, &space->null));
    space->null_allocated = count;
  }
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(model->problem.mass ? MatMult(model->problem.mass, null[i], space->null[i]) : VecCopy(null[i], space->null[i]));
    PetscCall(VecNorm(space->null[i], NORM_2, &length));
    longest = PetscMax(longest, length);
    if (model->idle) PetscCall(VecPointwiseMult(space->null[i], space->null[i], model->live));
  }
  space->count = space->sharp = space->nullity = 0;
  for (PetscInt i = 0; i < count; i++) {
    const Vec next = space->null[space->nullity];

    PetscCall(VecCopy(space->null[i], next));
    for (int pass = 0; pass < 2; pass++) PetscCall(SSRModelDeflate(space->nullity, space->null, next));
    PetscCall(VecNormalize(next, &length));
    if (length > dependent * longest) space->nullity++;
  }
  space->idle      = model->idle;
  space->live      = model->idle ? model->live : NULL;
  space->dimension = model->size - model->idle - space->nullity;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSubspaceProject(const SSRSubspace *space, Vec v)
{
  PetscFunctionBegin;
  if (space->live) PetscCall(VecPointwiseMult(v, v, space->live));
  PetscCall(SSRModelDeflate(space->nullity, space->null, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSubspaceDraw(SSRSubspace *space, Vec v)
{
  PetscFunctionBegin;
  PetscCall(SSRVecSetNoise(v, SEED + space->draws++));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row and column j of V' Y. */
static PetscErrorCode Enter(SSRSubspace *space, PetscInt j)
{
  const PetscInt m = space->count, stride = space->capacity;

  PetscFunctionBegin;
  PetscCall(SSRSubspaceProject(space, space->Y[j]));
  PetscCall(VecMDot(space->V[j], m, space->Y, space->weights));
  for (PetscInt i = 0; i < m; i++) space->projected[i * stride + j] = space->weights[i];
  PetscCall(VecMDot(space->Y[j], m, space->V, space->projected + j * stride));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entry of the symmetric V' H V: the mean of the two that were measured, unless only one of them is sharp. */
static PetscReal Entry(const SSRSubspace *space, PetscInt i, PetscInt j)
{
  const PetscReal by_j = space->projected[j * space->capacity + i], by_i = space->projected[i * space->capacity + j];

  return (i < space->sharp) == (j < space->sharp) ? (by_i + by_j) / 2 : i < space->sharp ? by_i : by_j;
}

static PetscReal SkewEntry(const SSRSubspace *space, PetscInt first, PetscInt i, const PetscScalar c[])
{
  PetscReal sum = 0;

  for (PetscInt j = first; j < space->count; j++) sum += (space->projected[j * space->capacity + i] - space->projected[i * space->capacity + j]) * c[j];
  return sum / 2;
}

/* The squared norm of the skew part's product with the coordinates c, among the products from `first` on. */
static PetscReal Skew(const SSRSubspace *space, PetscInt first, const PetscScalar c[])
{
  PetscReal square = 0;

  for (PetscInt i = first; i < space->count; i++) square += PetscSqr(SkewEntry(space, first, i, c));
  return square;
}

/*
  A skew part K that is the function's own leaves the signs of the symmetric part as they are if K[w][v]^2 / |value[w] value[v]| sums to less than 1 over
  the pairs of opposite sign (by the inertia theorem of Ostrowski and Schneider). This is the share of Ritz vector p, times its value.
*/
static PetscReal Coupling(SSRSubspace *space, PetscInt p)
{
  const PetscInt m   = space->count;
  PetscReal      sum = 0;

  for (PetscInt i = 0; i < m; i++) space->weights[i] = SkewEntry(space, 0, i, space->ritz + p * m);
  for (PetscInt w = 0; w < m; w++) {
    PetscReal entry = 0;

    if (!(space->values[w] * space->values[p] < 0)) continue;
    for (PetscInt i = 0; i < m; i++) entry += space->weights[i] * space->ritz[w * m + i];
    sum += PetscSqr(entry) / fmax(fabs(space->values[w]), fabs(space->values[p]));
  }
  return sum;
}

static PetscErrorCode Ritz(SSRSubspace *space)
{
  const PetscInt m = space->count;
  PetscBool      asymmetric;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < m; j++)
    for (PetscInt i = 0; i < m; i++) space->ritz[j * m + i] = Entry(space, i, j);
  PetscCall(SSRModelEigen(m, space->ritz, space->values));
  asymmetric = (PetscBool)(SSRSubspaceAsymmetry(space) > 0);
  for (PetscInt p = 0; p < m; p++) {
    const PetscScalar *c     = space->ritz + p * m;
    PetscReal          sharp = 0;

    for (PetscInt j = 0; j < space->sharp; j++) sharp += PetscSqr(c[j]);
    if (asymmetric) space->errors[p] = SSR_SAFETY * (1 - sharp) * space->rough_error + Coupling(space, p);
    else space->errors[p] = m - space->sharp < FEWEST ? (1 - sharp) * space->rough_error : sqrt(Skew(space, space->sharp, c));
    space->errors[p] += sqrt(sharp) * space->sharp_error;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSubspaceGetError(const SSRSubspace *space, Vec v, PetscReal *error)
{
  PetscFunctionBegin;
  *error = 0;
  PetscCall(VecMDot(v, space->count, space->V, space->weights));
  for (PetscInt p = 0; p < space->count; p++) {
    PetscReal along = 0;

    for (PetscInt i = 0; i < space->count; i++) along += space->ritz[p * space->count + i] * space->weights[i];
    *error += SSR_CERTAIN * space->errors[p] * PetscSqr(along);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal SSRSubspaceAsymmetry(const SSRSubspace *space)
{
  PetscReal skew = 0, whole = 0;

  for (PetscInt p = 0; p < space->count; p++) {
    skew += Skew(space, 0, space->ritz + p * space->count);
    whole += PetscSqr(space->values[p]);
  }
  return skew > (PetscReal)space->count * PetscSqr(SSR_SKEW / 3.0 * space->rough_error) ? 2 * sqrt(skew / (whole + skew)) : 0;
}

/* Y[j] -= shift M V[j] */
static PetscErrorCode ShiftProduct(SSRSubspace *space, SSRModel model, PetscReal shift, PetscInt j)
{
  PetscFunctionBegin;
  if (shift == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(model->problem.mass ? MatMult(model->problem.mass, space->V[j], model->work[0]) : VecCopy(space->V[j], model->work[0]));
  PetscCall(VecAXPY(space->Y[j], -shift, model->work[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSubspaceShift(SSRSubspace *space, SSRModel model, PetscReal shift)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < space->count; j++) PetscCall(ShiftProduct(space, model, shift - space->shift, j));
  for (PetscInt j = 0; j < space->count; j++) PetscCall(Enter(space, j));
  space->shift = shift;
  PetscCall(Ritz(space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSubspaceExtend(SSRSubspace *space, SSRModel model, Vec t, Vec known, PetscBool *defined)
{
  const PetscInt j      = space->count;
  PetscReal      length = 0, left = 0;

  PetscFunctionBegin;
  if (!space->V[j]) PetscCall(VecDuplicate(t, &space->V[j]));
  if (!space->Y[j]) PetscCall(VecDuplicate(t, &space->Y[j]));
  PetscCall(VecCopy(t, space->V[j]));
  for (PetscInt tries = 0; !(left > 1e-8); tries++) {
    if (tries) PetscCall(SSRSubspaceDraw(space, space->V[j]));
    PetscCall(VecNormalize(space->V[j], &length));
    for (int pass = 0; pass < 2; pass++) {
      PetscCall(SSRSubspaceProject(space, space->V[j]));
      PetscCall(SSRModelDeflate(j, space->V, space->V[j]));
    }
    PetscCall(VecNormalize(space->V[j], &left));
  }
  *defined = PETSC_TRUE;
  PetscCall(known ? VecAXPBY(space->Y[j], 1 / length, 0, known) : SSRModelForward(model, space->V[j], space->Y[j], defined));
  if (!*defined) PetscFunctionReturn(PETSC_SUCCESS);
  space->rough_error = model->along.error;
  space->count++;
  PetscCall(ShiftProduct(space, model, space->shift, j));
  PetscCall(Enter(space, j));
  PetscCall(Ritz(space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSubspaceResidual(const SSRSubspace *space, const PetscScalar weights[], Vec residual)
{
  PetscFunctionBegin;
  PetscCall(SSRModelCombine(space->count, space->Y, weights, residual));
  PetscCall(SSRModelDeflate(space->count, space->V, residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSubspaceGetPairs(const SSRSubspace *space, Vec vectors[], Vec images[])
{
  PetscFunctionBegin;
  for (PetscInt p = 0; p < space->count; p++) {
    PetscCall(SSRModelCombine(space->count, space->V, space->ritz + p * space->count, vectors[p]));
    PetscCall(SSRSubspaceResidual(space, space->ritz + p * space->count, images[p]));
    PetscCall(VecAXPY(images[p], space->values[p], vectors[p]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The basis turns into the Ritz vectors, with the chosen ones first. The other products keep their errors, and so go on showing them. */
PetscErrorCode SSRSubspaceSharpen(SSRSubspace *space, SSRModel model, PetscInt first, PetscInt count, PetscBool *defined)
{
  const PetscInt m = space->count;
  Vec           *turned;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(model->x, m, &turned));
  for (int side = 0; side < 2; side++) {
    Vec *const vectors = side ? space->Y : space->V;

    for (PetscInt p = 0; p < m; p++) PetscCall(SSRModelCombine(m, vectors, space->ritz + (first + p) % m * m, turned[p]));
    for (PetscInt p = 0; p < m; p++) PetscCall(VecCopy(turned[p], vectors[p]));
  }
  PetscCall(VecDestroyVecs(m, &turned));
  *defined           = PETSC_TRUE;
  space->sharp_error = 0;
  for (PetscInt p = 0; p < count && *defined; p++) {
    PetscReal error;

    PetscCall(SSRModelCurvature(model, space->V[p], count <= FEW_DOUBTS ? DOUBLINGS : 0, space->Y[p], &error, defined));
    space->sharp_error = PetscMax(space->sharp_error, error);
  }
  space->sharp = *defined ? count : 0;
  space->count = *defined ? m : 0;
  for (PetscInt j = 0; j < space->count; j++) PetscCall(Enter(space, j));
  if (*defined) PetscCall(Ritz(space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSubspaceReset(SSRSubspace *space)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < space->capacity; j++) {
    PetscCall(VecDestroy(&space->V[j]));
    PetscCall(VecDestroy(&space->Y[j]));
  }
  PetscCall(PetscFree2(space->V, space->Y));
  PetscCall(PetscFree5(space->projected, space->ritz, space->values, space->errors, space->weights));
  PetscCall(VecDestroyVecs(space->null_allocated, &space->null));
  PetscFunctionReturn(PETSC_SUCCESS);
}
