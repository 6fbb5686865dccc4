/* What the matrix alone says: the signs, the pairs beside zero and the Newton step, in a scale that hides none of its eigenvalues. */
#include "verdictimpl.h"

/* Rows whose scales are within this factor have their rounding within its square of one another. */
#define BALANCED 8

static PetscErrorCode Take(SSRVerdict v, PetscBool covector, Vec working, Vec own)
{
  return v->scale ? (covector ? VecPointwiseMult : VecPointwiseDivide)(own, working, v->scale) : VecCopy(working, own);
}

/* The same for a vector that is only read, and so needs no copy without a scale. */
static PetscErrorCode Hold(SSRVerdict v, PetscBool covector, Vec working, Vec *own)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(own));
  PetscCall(v->scale ? VecDuplicate(working, own) : PetscObjectReference((PetscObject)(*own = working)));
  if (v->scale) PetscCall(Take(v, covector, working, *own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Give(SSRVerdict v, Vec own, Vec working)
{
  return v->scale ? VecPointwiseMult(working, own, v->scale) : VecCopy(own, working);
}

/* The rounding of x changes the gradient by about eps |H| |x|. A product with noise stands for that, and the diagonal keeps it from cancelling. */
static PetscErrorCode EstimateError(SSRVerdict v)
{
  const Vec units = SSRChartUnits(v->chart);
  PetscBool entries;

  PetscFunctionBegin;
  PetscCall(SSRMatHasEntries(SSROperatorHessian(v->op), &entries));
  PetscCall(entries ? MatGetDiagonal(SSROperatorHessian(v->op), v->diagonal) : VecZeroEntries(v->diagonal));
  PetscCall(VecAbs(v->diagonal));
  PetscCall(SSRVecSetNoise(v->spare, 2));
  PetscCall(VecPointwiseMult(v->spare, v->spare, v->extent));
  PetscCall(SSROperatorMultHessian(v->op, v->spare, v->error));
  PetscCall(VecPointwiseMaxAbs(v->error, v->error, v->g));
  PetscCall(VecPointwiseMult(v->spare, v->diagonal, v->extent));
  PetscCall(VecAXPBY(v->error, 4 * PETSC_MACHINE_EPSILON, 4 * PETSC_MACHINE_EPSILON, v->spare));
  if (!entries) { /* a second sample must do for the diagonal */
    PetscCall(SSRVecSetNoise(v->spare, 9));
    PetscCall(VecPointwiseMult(v->spare, v->spare, v->extent));
    PetscCall(SSROperatorMultHessian(v->op, v->spare, v->image));
    PetscCall(VecAbs(v->image));
    PetscCall(VecAXPY(v->error, 16 * PETSC_MACHINE_EPSILON, v->image));
  }
  if (SSRChartMultipliers(v->chart)) { /* the gradient keeps the rounding of the reaction that was taken from it */
    PetscCall(SSRChartReaction(v->chart, v->question.point, v->spare));
    PetscCall(Take(v, PETSC_TRUE, v->spare, v->image));
    PetscCall(VecAbs(v->image));
    PetscCall(VecAXPY(v->error, 2 * PETSC_MACHINE_EPSILON, v->image));
  }
  for (int sample = 0; sample < 2 && SSROperatorDimension(v->op) < SSROperatorSize(v->op); sample++) { /* a projection spreads the errors */
    PetscCall(SSRVecSetNoise(v->spare, 7 + sample));
    PetscCall(VecPointwiseMult(v->spare, v->spare, v->error));
    PetscCall(SSROperatorProjectWeighted(v->op, v->spare));
    PetscCall(VecPointwiseMaxAbs(v->error, v->error, v->spare));
  }
  if (v->state.noise == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(v->state.model.profile ? VecCopy(v->state.model.profile, v->spare) : VecSet(v->spare, 1));
  PetscCall(VecNormalize(v->spare, NULL));
  if (units) PetscCall(VecPointwiseMult(v->spare, v->spare, units));
  PetscCall(Take(v, PETSC_TRUE, v->spare, v->image));
  PetscCall(VecAXPY(v->error, v->state.noise * sqrt((PetscReal)SSROperatorSize(v->op)), v->image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRVerdictTakePoint(SSRVerdict v)
{
  const SSRReflector reflector = v->scale ? v->own : v->question.reflector;
  PetscReal          error = 0, unit = 1, felt[2];

  PetscFunctionBegin;
  v->op             = SSRReflectorOperator(reflector);
  v->spectrum       = SSRReflectorSpectrum(reflector);
  v->error_measured = PETSC_FALSE;
  PetscCall(Hold(v, PETSC_FALSE, v->question.point->x, &v->x));
  PetscCall(Hold(v, PETSC_TRUE, v->question.point->g, &v->g));
  PetscCall(SSRChartToWorking(v->chart, SSR_POSITION, v->question.start, v->spare));
  PetscCall(Take(v, PETSC_FALSE, v->spare, v->way));
  PetscCall(VecAYPX(v->way, -1, v->x));
  PetscCall(VecPointwiseMaxAbs(v->extent, v->x, v->way));
  PetscCall(VecNorm(v->extent, NORM_INFINITY, &v->size));
  v->size = PetscMax(v->size, v->least_extent);
  PetscCall(VecShift(v->extent, v->least_extent));
  PetscCall(EstimateError(v));
  /* An unknown that only a null space moves has no unit in common with the others. */
  PetscCall(SSRVecRange(v->extent, v->diagonal, felt));
  if (felt[1] > 0 && !v->scale && !SSRChartMultipliers(v->chart) && SSROperatorDimension(v->op) < SSROperatorSize(v->op)) v->size = felt[1];
  PetscCall(SSROperatorRaise(v->op, v->g, v->direction));
  PetscCall(SSROperatorLength(v->op, v->direction, &v->gnorm));
  PetscCall(SSROperatorNorm(v->op, &v->norm));
  /* A matrix with all its entries is counted as it stands, and its errors are weighed mode by mode. Products cannot resolve less than theirs. */
  if (!SSRVerdictHasWholeHessian(v)) PetscCall(SSRHessianSpectrumError(v->hessian, &error));
  else if (!v->state.modelled && !v->state.symmetrized) error = 4 * v->state.error * v->norm;
  if (v->state.cancelled > 0) PetscCall(v->scale ? VecMax(v->scale, NULL, &unit) : SSROperatorMassUnit(v->op, &unit));
  v->cancelled       = ROUNDING * v->state.cancelled * pow(unit, v->scale ? 2 : -2);
  error              = PetscMax(error, v->cancelled);
  v->tolerance       = v->question.zero_tolerance == PETSC_DECIDE ? PetscMax(ROUNDING * v->norm, error) : v->question.zero_tolerance;
  v->first_tolerance = v->tolerance;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRVerdictNewton(SSRVerdict v, Vec direction, Vec y, SSRFailure *failure)
{
  const SSRCertifier *certifier = &v->question.certifier;
  PetscBool           solved;

  PetscFunctionBegin;
  if (!v->answer.certified) PetscCall(SSRSpectrumNewton(v->spectrum, &v->index, direction, y, failure));
  else {
    PetscCall(SSROperatorWeigh(v->op, direction, &direction));
    PetscCall(certifier->solve(certifier->ctx, direction, y, &solved));
    PetscCall(VecScale(y, -1));
    *failure = solved ? SSR_FAILURE_NONE : SSR_FAILURE_LINEAR_SOLVE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Certify(SSRVerdict v)
{
  const SSRCertifier *certifier = &v->question.certifier;
  PetscReal           clearance = 0;

  PetscFunctionBegin;
  v->index = (SSRIndex){.negative = -1, .tolerance = v->tolerance};
  if (certifier->count && !v->scale) PetscCall(certifier->count(certifier->ctx, &v->index.negative, &clearance, &v->soft));
  v->answer.certified = (PetscBool)(v->index.negative >= 0 && clearance > v->tolerance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRVerdictCount(SSRVerdict v)
{
  const SSRIndex *index   = &v->index;
  SSRFailure      failure = SSR_FAILURE_NONE;

  PetscFunctionBegin;
  PetscCall(Certify(v));
  if (!v->answer.certified) PetscCall(SSRSpectrumIndex(v->spectrum, v->tolerance, &v->index, &failure));
  if (index->negative >= 0) failure = SSR_FAILURE_NONE;
  else if (!failure) failure = SSR_FAILURE_EIGENSOLVER;
  v->answer.index = v->index;
  if (!SSRVerdictHasWholeHessian(v)) v->answer.index.by_inertia = PETSC_FALSE;
  if (v->scale) v->answer.index.tolerance = NAN;
  if (!failure) PetscCall(SSRVerdictNewton(v, v->direction, v->delta, &failure));
  if (!failure && !v->answer.certified) PetscCall(SSRSpectrumSoftPairs(v->spectrum, index, (PetscBool)(index->zero <= FEW_FLAT_MODES), &v->soft, &failure));
  if (failure) {
    SSRVerdictRefuse(v, SSRFailureReason(failure));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  v->least = index->negative ? fabs(v->soft.values[0]) : INFINITY;
  if (index->negative + index->zero < SSROperatorDimension(v->op)) v->least = PetscMin(v->least, fabs(v->soft.values[v->soft.count - 1]));
  PetscCall(SSROperatorLength(v->op, v->delta, &v->length));
  PetscCall(Give(v, v->delta, v->spare));
  PetscCall(SSRChartNorm(v->chart, SSR_DISPLACEMENT, v->spare, &v->answer.distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An unknown without any curvature has no unit but its own extent, which is made that of the others. Constraints, which are in the user's units,
   may tie it to any other, and it must not then outweigh that. */
static PetscErrorCode ScaleEmptyRows(SSRVerdict v, Vec sizes, Vec scale)
{
  const PetscScalar *size, *extent;
  PetscScalar       *factor;
  PetscReal          range[2], scales[2];
  PetscInt           rows;

  PetscFunctionBegin;
  PetscCall(Give(v, v->way, v->trial));
  PetscCall(VecPointwiseMaxAbs(v->trial, v->trial, v->question.point->x));
  PetscCall(VecPointwiseDivide(v->misfit, v->trial, scale));
  PetscCall(SSRVecRange(v->misfit, sizes, range));
  PetscCall(SSRVecRange(scale, sizes, scales));
  PetscCall(VecGetLocalSize(scale, &rows));
  PetscCall(VecGetArrayRead(sizes, &size));
  PetscCall(VecGetArrayRead(v->trial, &extent));
  PetscCall(VecGetArray(scale, &factor));
  for (PetscInt i = 0; i < rows; i++) {
    const PetscReal own = extent[i] / (range[1] > 0 ? range[1] : 1), least = scales[1] > 0 ? scales[0] : 0;

    if (size[i] == 0 && least > 0) factor[i] = least;
    if (size[i] == 0 && isnormal(own) && (own > least || !SSRChartMultipliers(v->chart))) factor[i] = ldexp(1, ilogb(own));
  }
  PetscCall(VecRestoreArray(scale, &factor));
  PetscCall(VecRestoreArrayRead(v->trial, &extent));
  PetscCall(VecRestoreArrayRead(sizes, &size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The modes keep the space that they had, which is orthogonal to M times the null space. The mass itself is needed no more.
   Across a symmetry any plane has the same index, and the one at right angles in this scale shows it best. */
static PetscErrorCode LoadScaled(SSRVerdict v, SSRPencil pencil, Mat H)
{
  Mat  normals = NULL;
  Vec *null    = NULL;

  PetscFunctionBegin;
  PetscCall(MatDiagonalScale(H, v->scale, v->scale));
  if (pencil.normals) PetscCall(MatDuplicate(pencil.normals, MAT_COPY_VALUES, &normals));
  if (normals) PetscCall(MatDiagonalScale(normals, v->scale, NULL));
  if (pencil.count) PetscCall(VecDuplicateVecs(v->x, pencil.count, &null));
  for (PetscInt i = 0; i < pencil.count; i++) {
    PetscReal residual;

    PetscCall(Take(v, PETSC_FALSE, pencil.null[i], null[i]));
    PetscCall(VecNormalize(null[i], NULL));
    PetscCall(MatMult(H, null[i], v->trial));
    PetscCall(VecNorm(v->trial, NORM_2, &residual));
    if (i < pencil.symmetries && residual <= PLAINLY) continue;
    PetscCall(pencil.M ? MatMult(pencil.M, pencil.null[i], null[i]) : VecCopy(pencil.null[i], null[i]));
    PetscCall(VecPointwiseMult(null[i], null[i], v->scale));
    PetscCall(VecNormalize(null[i], NULL));
  }
  v->work = SSRVerdictGetWork(v);
  PetscCall(SSRReflectorDestroy(&v->own));
  PetscCall(SSRReflectorCreate(PetscObjectComm((PetscObject)H), &v->own));
  PetscCall(SSRReflectorSetIndex(v->own, PetscMax(v->index.negative, 0)));
  SSRReflectorSetUse(v->own, PETSC_TRUE, PETSC_TRUE);
  PetscCall(SSRPencilLoad(&(SSRPencil){.H = H, .normals = normals, .count = pencil.count, .null = null, .offset = pencil.offset}, v->own));
  PetscCall(VecDestroyVecs(pencil.count, &null));
  PetscCall(MatDestroy(&normals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsBalanced(SSRVerdict v, Mat M, Vec scale, Vec sizes, PetscBool *balanced)
{
  PetscReal range[2], least, largest;

  PetscFunctionBegin;
  PetscCall(M ? MatGetDiagonal(M, v->trial) : VecSet(v->trial, 1));
  PetscCall(VecSqrtAbs(v->trial));
  PetscCall(VecPointwiseMult(v->trial, v->trial, scale));
  PetscCall(SSRVecRange(v->trial, NULL, range));
  PetscCall(VecMin(sizes, NULL, &least));
  PetscCall(VecMax(sizes, NULL, &largest));
  *balanced = (PetscBool)(largest == 0 || (least > 0 && range[1] < BALANCED * range[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRVerdictMayRescale(SSRVerdict v, PetscBool *may)
{
  PetscFunctionBegin;
  PetscCall(SSRMatHasEntries(SSROperatorHessian(v->op), may));
  if (!SSRVerdictHasWholeHessian(v) || v->question.zero_tolerance != PETSC_DECIDE) *may = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With balanced rows, a tolerance relative to the norm is each mode's own rounding, eps |v|' |H| |v|, whatever the mass or the units. */
PetscErrorCode SSRVerdictRescale(SSRVerdict v, Vec flat, PetscBool *changed)
{
  SSRPencil pencil;
  PetscBool may, balanced = PETSC_FALSE;
  Mat       H;
  Vec       scale;

  PetscFunctionBegin;
  *changed = PETSC_FALSE;
  PetscCall(SSRVerdictMayRescale(v, &may));
  if (!may || (v->firm && !flat)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!v->firm) {
    PetscCall(VecDuplicate(v->x, &v->firm));
    PetscCall(VecSet(v->firm, 1));
  }
  PetscCall(SSRHessianGetPencil(v->hessian, PETSC_TRUE, &pencil));
  PetscCall(SSRMatCreateCopy(pencil.H, &H));
  if (flat) {
    PetscCall(VecAXPY(v->firm, -1, flat));
    PetscCall(MatDiagonalScale(H, v->firm, v->firm));
  }
  PetscCall(VecDuplicate(v->x, &scale));
  PetscCall(SSRMatBalance(H, scale, v->spare));
  if (v->state.cancelled > 0) {
    PetscCall(VecSet(v->trial, ldexp(1, -ilogb(v->state.cancelled) / 2)));
    PetscCall(VecPointwiseMin(scale, scale, v->trial));
  }
  if (!flat) PetscCall(IsBalanced(v, pencil.M, scale, v->spare, &balanced));
  if (!balanced) {
    PetscCall(ScaleEmptyRows(v, v->spare, scale));
    PetscCall(VecDestroy(&v->scale));
    PetscCall(PetscObjectReference((PetscObject)(v->scale = scale)));
    PetscCall(LoadScaled(v, pencil, H));
    v->least_extent = 0;
    PetscCall(SSRVerdictTakePoint(v));
  }
  *changed = (PetscBool)!balanced;
  PetscCall(VecDestroy(&scale));
  PetscCall(MatDestroy(&H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRVerdictGetStep(SSRVerdict v, Vec delta)
{
  return Give(v, v->delta, delta);
}

PetscErrorCode SSRVerdictSolve(SSRVerdict v, Vec b, Vec y, PetscBool *solved)
{
  SSRFailure failure;
  Vec        direction;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(b, &direction));
  PetscCall(Take(v, PETSC_TRUE, b, y));
  PetscCall(SSROperatorRaise(v->op, y, direction));
  PetscCall(VecScale(direction, -1));
  PetscCall(SSRVerdictNewton(v, direction, y, &failure));
  PetscCall(Give(v, y, y));
  PetscCall(VecDestroy(&direction));
  *solved = (PetscBool)!failure;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRVerdictGetSoftPairs(SSRVerdict v, const SSRIndex *index, SSRPairs *pairs, PetscBool *complete)
{
  PetscFunctionBegin;
  pairs->count = 0;
  for (PetscInt i = 0; i < v->soft.count; i++) {
    PetscCall(SSRPairsAppend(v->op, &v->soft, i, pairs));
    PetscCall(Give(v, pairs->vectors[i], pairs->vectors[i]));
  }
  *complete = (PetscBool)(v->index.zero <= FEW_FLAT_MODES && v->index.zero == index->zero && v->index.negative == index->negative);
  PetscFunctionReturn(PETSC_SUCCESS);
}

SSRSpectrumWork SSRVerdictGetWork(SSRVerdict v)
{
  return SSRWorkAdd(v->work, 1, SSRSpectrumGetWork(v->own ? SSRReflectorSpectrum(v->own) : NULL));
}
