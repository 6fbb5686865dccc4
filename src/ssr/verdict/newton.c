/* The linear model at an iterate under judgement, in a scale that hides none of its eigenvalues, and the size of its Newton step. */
#include "verdict.h"

/* An unknown that the Hessian does not know is in units of its own, and says nothing of the size of x. */
static PetscErrorCode FindCoupled(const Newton *n)
{
  PetscScalar *sizes;
  PetscReal    largest;
  PetscInt     rows;
  PetscBool    entries;

  PetscFunctionBegin;
  PetscCall(SSRMatHasEntries(n->op->H, &entries));
  PetscCall(entries && n->ssr->index.zero ? SSRMatRowSizes(n->op->H, n->coupled) : VecSet(n->coupled, 1));
  PetscCall(VecGetLocalSize(n->coupled, &rows));
  PetscCall(VecNorm(n->coupled, NORM_INFINITY, &largest));
  PetscCall(VecGetArray(n->coupled, &sizes));
  for (PetscInt i = 0; i < rows; i++) sizes[i] = sizes[i] > SSR_ROUNDING * largest;
  PetscCall(VecRestoreArray(n->coupled, &sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCaseLinearize(Case *c, PetscReal least)
{
  Newton *const   n    = &c->newton;
  const SSR       ssr  = n->ssr;
  const SSRPairs *soft = &ssr->verdict.soft;
  PetscReal       noise, way;
  SSRFailure      failure;

  PetscFunctionBegin;
  n->op = ssr->reflector->op;
  PetscCall(SSRCountSigns(ssr, least, &failure));
  PetscCall(SSROperatorRaise(n->op, ssr->work.g, n->direction));
  if (!failure) PetscCall(SSRGapNewton(ssr->reflector->gap, &ssr->index, n->direction, n->delta, &failure));
  if (!failure) PetscCall(SSRGapSoftPairs(ssr->reflector->gap, &ssr->index, (PetscBool)(ssr->index.zero <= FEW_FLAT_MODES), &ssr->verdict.soft, &failure));
  SSREndFailed(ssr, failure);
  if (failure) PetscFunctionReturn(PETSC_SUCCESS);
  n->least = INFINITY;
  if (ssr->index.negative) n->least = fabs(soft->values[0]);
  if (ssr->index.negative + ssr->index.zero < n->op->dimension) n->least = PetscMin(n->least, fabs(soft->values[soft->count - 1]));
  PetscCall(SSRSpaceToWorking(&ssr->space, SSR_POSITION, ssr->start, n->way));
  PetscCall(VecAYPX(n->way, -1, ssr->work.x));
  PetscCall(FindCoupled(n));
  PetscCall(VecPointwiseMult(n->way, n->way, n->coupled));
  PetscCall(VecPointwiseMult(n->extent, ssr->work.x, n->coupled));
  PetscCall(SSROperatorLength(n->op, n->extent, &n->xnorm));
  PetscCall(VecPointwiseMaxAbs(n->extent, n->way, n->extent));
  PetscCall(SSROperatorNorm(n->op, &n->norm));
  PetscCall(SSROperatorLength(n->op, n->direction, &n->gnorm));
  PetscCall(SSROperatorLength(n->op, n->delta, &n->length));
  PetscCall(SSROperatorLength(n->op, n->way, &way));
  PetscCall(SSRGetNoise(ssr, &noise));
  n->size  = PetscMax(n->xnorm, way);
  n->noise = noise > 0 && ssr->now.gnorm > 0 ? noise * (n->gnorm / ssr->now.gnorm) : 0;
  PetscCall(SSRSpaceToWhole(&ssr->space, SSR_DISPLACEMENT, n->delta, ssr->work.whole[1]));
  PetscCall(VecNorm(ssr->work.whole[1], NORM_2, &ssr->verdict.distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rows are held to their own extent alone where the units differ. */
PetscErrorCode SSRCaseCompare(Case *c, Vec among)
{
  const Newton      *n   = &c->newton;
  const SSR          ssr = n->ssr;
  const PetscBool    own = (PetscBool)(ssr->space.scale || among);
  const PetscScalar *delta, *extent, *marks, *now, *before;
  PetscReal          largest, way, found[2] = {0, 0};
  PetscInt           rows;

  PetscFunctionBegin;
  PetscCall(VecNorm(n->extent, NORM_INFINITY, &largest));
  PetscCall(VecNorm(n->way, NORM_INFINITY, &way));
  PetscCall(VecGetLocalSize(n->delta, &rows));
  PetscCall(VecGetArrayRead(n->delta, &delta));
  PetscCall(VecGetArrayRead(n->extent, &extent));
  PetscCall(VecGetArrayRead(among ? among : n->delta, &marks));
  PetscCall(VecGetArrayRead(ssr->work.diagonal[0], &now));
  PetscCall(VecGetArrayRead(ssr->work.diagonal[1], &before));
  for (PetscInt i = 0; i < rows; i++) {
    const PetscReal step = fabs(delta[i]), reach = PetscMin(largest, 10 * PetscMax(extent[i], own ? 0 : PetscMax(PLAINLY * way, NEGLIGIBLE * largest)));

    if (marks[i] != 0) found[0] = fmax(found[0], step / (NEGLIGIBLE * reach));
    if (step > PLAINLY * extent[i] && step > SSR_ROUNDING * largest) found[1] = 1;
    if (ssr->work.diagonals == 2 && fabs(now[i] - before[i]) > fabs(now[i]) / 4) found[1] = 1;
  }
  PetscCall(VecRestoreArrayRead(ssr->work.diagonal[1], &before));
  PetscCall(VecRestoreArrayRead(ssr->work.diagonal[0], &now));
  PetscCall(VecRestoreArrayRead(among ? among : n->delta, &marks));
  PetscCall(VecRestoreArrayRead(n->extent, &extent));
  PetscCall(VecRestoreArrayRead(n->delta, &delta));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, found, 2, MPIU_REAL, MPI_MAX, n->op->comm));
  c->excess     = found[0];
  c->suspicious = (PetscBool)(found[1] > 0 || ssr->space.scale);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row that was scaled up until its own error is as large as the other rows is flat, as far as differences can tell. */
static PetscErrorCode SuppressErrors(Case *c, PetscBool *again)
{
  const SSR    ssr    = c->newton.ssr;
  const Vec    errors = c->newton.spare;
  PetscScalar *marks;
  PetscReal    count;
  PetscInt     rows;

  PetscFunctionBegin;
  c->cleaned = PETSC_TRUE;
  PetscCall(SSRModelGetDiagonalErrors(ssr->model, errors));
  for (int twice = 0; twice < 2; twice++) PetscCall(VecPointwiseMult(errors, errors, ssr->space.scale));
  PetscCall(VecGetLocalSize(errors, &rows));
  PetscCall(VecGetArray(errors, &marks));
  for (PetscInt i = 0; i < rows; i++) marks[i] = marks[i] > BLINDING * BLINDING * c->newton.norm;
  PetscCall(VecRestoreArray(errors, &marks));
  PetscCall(VecNorm(errors, NORM_1, &count));
  *again = (PetscBool)(count > 0 && count < (PetscReal)c->newton.op->size);
  if (*again) PetscCall(SSRSpaceSuppress(&ssr->space, errors));
  if (*again) PetscCall(SSRReloadHessian(ssr, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounding is that of the largest entries, so zero modes beside unbalanced rows prove nothing until the rows are balanced. */
PetscErrorCode SSRCaseUnmask(Case *c, PetscBool *again)
{
  const SSR ssr   = c->newton.ssr;
  const Mat H     = c->newton.op->H;
  SSRSpace  trial = {.like = ssr->space.like};
  PetscBool may, entries, unbalanced = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(SSRMatHasEntries(H, &entries));
  if (!ssr->index.zero || !entries || ssr->zero_tolerance != PETSC_DECIDE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRMayEquilibrate(ssr, &may));
  if (may && ssr->model->H && ssr->space.scale && !c->cleaned && c->newton.noise == 0 && ssr->index.tolerance > BLINDING * c->newton.norm)
    PetscCall(SuppressErrors(c, again));
  if (*again) c->rescaled = PETSC_TRUE;
  if (c->rescaled) PetscFunctionReturn(PETSC_SUCCESS);
  if (may) PetscCall(SSRSpaceEquilibrate(&ssr->space, ssr->work.free_H, ssr->work.diagonal[0], sqrt(SSR_UNITS_APART), again));
  else {
    PetscCall(MatGetDiagonal(H, c->newton.spare));
    PetscCall(SSRSpaceEquilibrate(&trial, H, c->newton.spare, SSR_UNITS_APART * SSR_UNITS_APART / 100, &unbalanced));
    PetscCall(VecDestroy(&trial.scale));
  }
  c->rescaled = PETSC_TRUE;
  if (*again) PetscCall(SSRReloadHessian(ssr, PETSC_TRUE));
  if (unbalanced) {
    ssr->reason         = SSR_DIVERGED_ILL_CONDITIONED;
    ssr->index.negative = ssr->index.zero = -1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
