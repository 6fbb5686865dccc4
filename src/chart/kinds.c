/* How bounds, dual unknowns and an inverse enter the chart's matrices. */
#include "chartimpl.h"

/* Where the active rows are lifted to, in norms of the Hessian: a mass matrix has eigenvalues below its diagonal, and the norm of a shell is a guess. */
#define LIFT       32
#define SHELL_LIFT 1024

/* Two products with noise show most mistakes: an operator of the wrong sign, or one that is not symmetric. */
static PetscErrorCode CheckInverse(Mat inverse, Vec like)
{
  PetscReal forms[2][2];
  Vec      *v;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(like, 3, &v));
  for (int i = 0; i < 2; i++) PetscCall(SSRVecSetNoise(v[i], 13 + i));
  PetscErrorCode code = PETSC_SUCCESS;

  for (int i = 0; i < 2 && !code; i++) {
    code = MatSolve(inverse, v[i], v[2]);
    if (!code) PetscCall(VecMDot(v[2], 2, v, forms[i]));
  }
  PetscCall(VecDestroyVecs(3, &v));
  PetscCall(code);
  SSRCheckRange(like, forms[0][0] > 0 && forms[1][1] > 0 && fabs(forms[0][1] - forms[1][0]) <= 1e-4 * (forms[0][0] + forms[1][1]),
                "The inverse must be finite, symmetric and positive definite: approximate that of |H|, or of H plus a constant");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpInverse(SSRChart chart, Mat inverse)
{
  const IS free = chart->space.free;
  Mat      part = NULL;

  PetscFunctionBegin;
  if (free) PetscCall(MatCreateSubMatrixVirtual(inverse, free, free, &part));
  PetscCall(SSRMatCreateShellOf(free ? part : inverse, MATOP_SOLVE, &chart->inverse));
  PetscCall(MatDestroy(&part));
  PetscCall(CheckInverse(chart->inverse, chart->space.like));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckDualAreFree(SSRChart chart, const Vec bounds[2])
{
  PetscReal range[2];
  Vec       dual;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(chart->space.like, &dual));
  PetscCall(VecSet(dual, 1));
  PetscCall(VecAXPY(dual, -1, chart->dual.primal));
  range[0] = PETSC_MAX_REAL;
  for (int i = 0; i < 2 && range[0] == PETSC_MAX_REAL; i++) {
    PetscCall(SSRSpaceRestrict(&chart->space, bounds[i], chart->space.like));
    PetscCall(SSRVecRange(chart->space.like, dual, range));
  }
  PetscCall(VecDestroy(&dual));
  SSRCheckRange(bounds[0], range[0] == PETSC_MAX_REAL, "Dual unknowns cannot have bounds: state an inequality as a bound on a slack variable");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRChartSetUpKinds(SSRChart chart, Vec x)
{
  const SSRParts *parts    = SSRProblemParts(chart->problem);
  MatNullSpace    attached = NULL;
  const Vec      *bounds   = SSRProblemBounds(chart->problem);

  PetscFunctionBegin;
  PetscCall(SSRDualSetUp(&chart->dual, &chart->space, x, parts->dual));
  if (parts->H) PetscCall(MatGetNullSpace(parts->H, &attached));
  const char *kind = bounds[0] ? "Bounds" : chart->dual.count ? "Dual unknowns" : NULL;

  SSRCheckRange(x, !kind || !(parts->sphere || parts->constraints.J),
                "%s do not combine with spheres or constraints: state those by multipliers, as dual unknowns", kind);
  SSRCheckRange(x, !kind || !parts->inverse, "%s do not combine with an inverse", kind);
  SSRCheckRange(x, !bounds[0] || !(parts->null_count || parts->constant_null_space || attached),
                "Bounds do not combine with a null space: leave a symmetry undeclared, and conserve a sum by a multiplier, as a dual unknown");
  if (bounds[0] && chart->dual.count) PetscCall(CheckDualAreFree(chart, bounds));
  if (bounds[0]) PetscCall(SSRBoxCreate(chart->problem, &chart->space, &chart->box));
  if (parts->inverse) PetscCall(SetUpInverse(chart, parts->inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRChartClearKinds(SSRChart chart)
{
  PetscFunctionBegin;
  PetscCall(SSRBoxDestroy(&chart->box));
  PetscCall(SSRDualReset(&chart->dual));
  PetscCall(MatDestroy(&chart->inverse));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(chart->sharp); i++) {
    PetscCall(MatDestroy(&chart->confined[i].A));
    PetscCall(MatDestroy(&chart->sharp[i].A));
    PetscCall(MatDestroy(&chart->sharp_scaled[i].A));
  }
  chart->posed = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Renew(SSRChart chart, SSRPoint *point)
{
  PetscFunctionBegin;
  if (chart->space.free) PetscCall(VecPointwiseMult(point->whole_g, point->whole_g, chart->space.mask));
  PetscCall(SSRPointFromWhole(chart, point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRChartApproach(SSRChart chart, SSRPoint *point, PetscBool *defined)
{
  PetscFunctionBegin;
  *defined = PETSC_TRUE;
  if (!chart->box) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRBoxApproach(chart->box, point->whole_x, point->whole_g, defined));
  PetscCall(Renew(chart, point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Any definite mass serves the search, and so the active rows keep theirs. */
PetscErrorCode SSRChartPose(SSRChart chart, SSRPoint *point, PetscBool weighed, Mat matrices[3])
{
  PetscBool entries;
  Vec      *v;

  PetscFunctionBegin;
  if (chart->dual.count && weighed) {
    PetscCall(SSRMatHasEntries(matrices[SSR_CHART_HESSIAN], &entries));
    SSRCheckRange(chart->x, entries, "Dual unknowns need the entries of the Hessian: give it as a matrix, or give its pattern");
    PetscCall(SSRChartRestrictMatrix(chart, SSR_CHART_MASS, SSRProblemParts(chart->problem)->M, NULL, &chart->dual.given));
    PetscCall(SSRDualWeigh(&chart->dual, &chart->space, matrices[SSR_CHART_HESSIAN], &matrices[SSR_CHART_MASS]));
  }
  if (chart->box) {
    PetscCall(SSRBoxChoose(chart->box, matrices[SSR_CHART_HESSIAN], point->whole_x, point->whole_g));
    PetscCall(Renew(chart, point));
    PetscCall(VecDuplicateVecs(point->x, 2, &v));
    PetscCall(SSRBoxGetMask(chart->box, v[0], v[1]));
    for (SSRMatrixRole role = SSR_CHART_HESSIAN; role <= SSR_CHART_PRECONDITIONER; role++)
      if (role != SSR_CHART_MASS && matrices[role]) PetscCall(SSRMatMasked(matrices[role], v[0], v[1], &chart->confined[role], &matrices[role]));
    PetscCall(VecDestroyVecs(2, &v));
  }
  chart->posed = matrices[SSR_CHART_HESSIAN];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A bound of the eigenvalues of H on the rows that are not dual, for the mass with this diagonal, which it overwrites. */
static PetscErrorCode Top(SSRChart chart, Mat H, Vec diagonal, Vec stiffness, PetscReal *top)
{
  SSRDerived kept = {0};
  PetscBool  entries;

  PetscFunctionBegin;
  PetscCall(SSRMatHasEntries(H, &entries));
  if (entries) {
    PetscCall(VecSqrtAbs(diagonal));
    PetscCall(VecReciprocal(diagonal));
    if (chart->dual.count) PetscCall(VecPointwiseMult(diagonal, diagonal, chart->dual.primal));
    PetscCall(SSRMatScaled(H, diagonal, &kept, &H));
    PetscCall(MatNorm(H, NORM_INFINITY, top));
    PetscCall(MatDestroy(&kept.A));
  } else {
    PetscCall(VecPointwiseDivide(diagonal, stiffness, diagonal));
    PetscCall(VecNorm(diagonal, NORM_INFINITY, top));
  }
  *top = (entries ? LIFT : SHELL_LIFT) * PetscMax(*top, chart->dual.size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The active rows keep only the diagonal of their mass, and get an eigenvalue above all others. */
static PetscErrorCode Lift(SSRChart chart, Mat matrices[3])
{
  const Mat M = matrices[SSR_CHART_MASS];
  PetscReal top;
  Vec      *v;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(chart->space.like, 3, &v));
  const Vec mask = v[0], stiffness = v[1], active = v[2];

  PetscCall(SSRBoxGetMask(chart->box, mask, stiffness));
  PetscCall(M ? MatGetDiagonal(M, active) : VecSet(active, 1));
  PetscCall(Top(chart, matrices[SSR_CHART_HESSIAN], active, stiffness, &top));
  PetscCall(M ? MatGetDiagonal(M, active) : VecSet(active, 1));
  PetscCall(VecPointwiseMult(stiffness, active, mask));
  PetscCall(VecAXPY(active, -1, stiffness));
  if (M) PetscCall(SSRMatMasked(M, mask, active, &chart->sharp[SSR_CHART_MASS], &matrices[SSR_CHART_MASS]));
  PetscCall(VecScale(active, top));
  for (SSRMatrixRole role = SSR_CHART_HESSIAN; role <= SSR_CHART_PRECONDITIONER; role++)
    if (role != SSR_CHART_MASS && matrices[role]) PetscCall(SSRMatMasked(matrices[role], mask, active, &chart->sharp[role], &matrices[role]));
  PetscCall(VecDestroyVecs(3, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRChartSharpen(SSRChart chart, PetscBool scaled, Mat matrices[3])
{
  PetscFunctionBegin;
  if (chart->dual.count) PetscCall(SSRDualSharpMass(&chart->dual, &chart->space, matrices[SSR_CHART_HESSIAN], &matrices[SSR_CHART_MASS]));
  if (SSRBoxCount(chart->box).all) PetscCall(Lift(chart, matrices));
  for (int i = 0; i < 3 && scaled; i++) PetscCall(SSRMatScaled(matrices[i], chart->scale, &chart->sharp_scaled[i], &matrices[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRChartFreeze(SSRChart chart, PetscBool frozen)
{
  if (chart->box) SSRBoxFreeze(chart->box, frozen);
}

PetscErrorCode SSRChartReviewBounds(SSRChart chart, const SSRPoint *point, const SSRNewton *newton, PetscBool settle, PetscBool *doubtful)
{
  return SSRBoxReview(chart->box, point->whole_x, newton, settle, doubtful);
}

PetscErrorCode SSRChartReviewDual(SSRChart chart, PetscBool singular, const char *sentence[])
{
  PetscFunctionBegin;
  *sentence = NULL;
  if (chart->dual.count && chart->posed) PetscCall(SSRDualReview(&chart->dual, chart->posed, singular, sentence));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool SSRChartHasBounds(SSRChart chart)
{
  return (PetscBool)(chart->box != NULL);
}

SSRActive SSRChartActive(SSRChart chart)
{
  return SSRBoxCount(chart->box);
}

PetscInt SSRChartOffset(SSRChart chart)
{
  return chart->dual.count;
}

Mat SSRChartInverse(SSRChart chart)
{
  return chart->inverse;
}
