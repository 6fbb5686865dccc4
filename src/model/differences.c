/* The whole Hessian by central differences with one step for all unknowns: two gradients for each group of columns, and two that check the result. */
#include "modelimpl.h"

/* A relative defect that is the pattern's fault, if it also far exceeds the error of the differences. */
#define LACKING 1e-5
/* A common step that leaves the softest unknown with more than this error does not suit it, unless noise is to blame and the curvatures are similar.
   Own steps gain less under noise, and so the curvatures must differ more where they would cost many gradients. */
#define UNSUITED 2e-5
#define SIMILAR  30
/* Steps from an earlier point that leave this relative error are chosen afresh. */
#define USELESS 0.01

PetscErrorCode SSRDifferencesAlong(SSRModel model, Vec steps, PetscReal share, Vec odd, PetscBool *defined)
{
  PetscReal longest = 1;

  PetscFunctionBegin;
  if (model->idle) {
    PetscCall(VecPointwiseMult(steps, steps, model->live));
    PetscCall(VecNorm(steps, NORM_INFINITY, &longest));
  }
  PetscCall(longest > 0 ? SSRModelParts(model, steps, share, odd, NULL, defined) : VecZeroEntries(odd));
  model->state.products += longest > 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fill(SSRModel model, PetscBool *defined)
{
  SSRDifferences *const fd        = &model->differences;
  const Vec             direction = model->work[2], odd = model->work[3];

  PetscFunctionBegin;
  PetscCall(VecSet(fd->steps, fd->step));
  PetscCall(SSRModelRound(model->x, fd->steps));
  *defined = PETSC_TRUE;
  for (PetscInt group = 0; group < fd->groups.count && *defined; group++) {
    PetscCall(SSRGroupsSelect(&fd->groups, group, fd->steps, direction));
    PetscCall(SSRDifferencesAlong(model, direction, 1, odd, defined));
    if (*defined) PetscCall(SSRGroupsStore(&fd->groups, group, odd, model->state.H));
  }
  PetscCall(SSRGroupsAssemble(&fd->groups, fd->steps, odd, model->state.H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscReal size, miss, skew; /* the largest entries of H v, of its distance from a difference along v, and of (H - H') v / 2 */
} Check;

/* The difference along a seeded direction uses no pattern and other points, and so shows both the error and the entries that the pattern lacks. */
static PetscErrorCode Verify(SSRModel model, Check *check, PetscBool *defined)
{
  const Vec       direction = model->work[2], odd = model->work[3], image = model->work[0], transposed = model->work[1];
  const PetscReal step = model->differences.step;

  PetscFunctionBegin;
  PetscCall(SSRModelDirection(direction, SSR_MODEL_SEED));
  PetscCall(SSRModelParts(model, direction, step, odd, NULL, defined));
  if (!*defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatMult(model->state.H, direction, image));
  PetscCall(MatMultTranspose(model->state.H, direction, transposed));
  PetscCall(VecNorm(image, NORM_INFINITY, &check->size));
  PetscCall(VecAYPX(odd, -1 / step, image));
  PetscCall(VecNorm(odd, NORM_INFINITY, &check->miss));
  PetscCall(VecAXPBY(transposed, 0.5, -0.5, image));
  PetscCall(VecNorm(transposed, NORM_INFINITY, &check->skew));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The step of the last Hessian serves for as long as it leaves the error as it was. `expected` is the error that the ladder foresees. */
static PetscErrorCode Differentiate(SSRModel model, Check *check, PetscReal *expected, PetscBool *defined)
{
  SSRDifferences *const fd = &model->differences;
  SSRLadder             ladder;
  PetscReal             size;

  PetscFunctionBegin;
  *expected = INFINITY;
  PetscCall(VecNorm(model->x, NORM_INFINITY, &size));
  if (model->settings.step > 0) fd->step = model->settings.step;
  if (model->settings.step > 0 || (fd->reached > 0 && fd->step > SSR_SHORTEST * size)) {
    PetscCall(Fill(model, defined));
    if (*defined) PetscCall(Verify(model, check, defined));
    if (*defined && (check->miss < 30 * fd->reached * check->size || (model->settings.step > 0 && check->miss < LACKING * check->size)))
      PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SSRModelDirection(model->work[2], SSR_MODEL_SEED));
  PetscCall(SSRCalibrateAlong(model, model->work[2], fd->reached > 0 ? fd->step : 0, PETSC_FALSE, &ladder, model->work[3]));
  model->noise = ladder.noisy ? ladder.noise : 0;
  PetscCall(VecCopy(model->x, fd->chosen));
  if (model->settings.step <= 0) {
    fd->step  = ladder.step;
    *expected = ladder.noise / ladder.step;
    *defined  = (PetscBool)(isfinite(ladder.error) || ladder.bent);
    if (*defined) PetscCall(Fill(model, defined));
    if (*defined) PetscCall(Verify(model, check, defined));
  } else *expected = ladder.noise / fd->step + ladder.slope * PetscSqr(fd->step / ladder.length);
  fd->reached = *defined && ladder.bent && ladder.error < 1 && check->size > 0 ? PetscMax(check->miss / check->size, PetscMax(ladder.error, 1e-11)) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ratio of the curvatures of the stiffest and the softest unknown.
   That of an unknown is its diagonal entry or, where that happens to be small, what its coupling to the stiffest unknown implies. */
static PetscErrorCode Spread(SSRModel model, PetscReal *spread)
{
  const Vec diagonal = model->work[0], row = model->work[1];
  PetscReal largest;

  PetscFunctionBegin;
  PetscCall(MatGetDiagonal(model->state.H, diagonal));
  PetscCall(SSRModelDirection(model->work[2], SSR_MODEL_SEED));
  PetscCall(MatMult(model->state.H, model->work[2], row));
  PetscCall(VecPointwiseMaxAbs(row, row, diagonal));
  PetscCall(VecMax(row, NULL, &largest));
  *spread = INFINITY;
  if (!(largest > 0 && isfinite(largest))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecScale(row, 1 / sqrt(largest)));
  PetscCall(VecPointwiseMult(row, row, row));
  PetscCall(VecPointwiseMaxAbs(row, row, diagonal));
  PetscCall(SSRModelRange(model, row, spread));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Symmetrize(Mat H, Mat *skew)
{
  PetscFunctionBegin;
  PetscCall(MatTranspose(H, MAT_INITIAL_MATRIX, skew));
  PetscCall(MatAXPY(H, 1, *skew, SAME_NONZERO_PATTERN));
  PetscCall(MatScale(H, 0.5));
  PetscCall(MatAXPY(*skew, -1, H, SAME_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Common(SSRModel model, PetscBool *defined)
{
  SSRDifferences *const fd    = &model->differences;
  const MPI_Comm        comm  = PetscObjectComm((PetscObject)model->x);
  Check                 check = {0};
  PetscReal             expected;

  PetscFunctionBegin;
  fd->spread = 1;
  PetscCall(Differentiate(model, &check, &expected, defined));
  if (*defined) {
    PetscCheck(!fd->groups.sparse || model->problem.sure || check.miss <= PetscMax(LACKING * check.size, 100 * expected), comm, PETSC_ERR_ARG_WRONG,
               "The pattern of the matrix or DM lacks entries of the Hessian: finite differences on it are off by %.1e", check.miss / check.size);
    if (model->settings.step <= 0) PetscCall(Spread(model, &fd->spread));
  }
  if (model->settings.step <= 0)
    fd->mixed = (PetscBool)(!*defined || fd->spread > PetscSqr(SSR_MIXED) ||
                            (check.miss * fd->spread > UNSUITED * check.size && !fd->alike &&
                             (model->noise == 0 || fd->spread > (fd->groups.count <= SSR_FEW_GROUPS ? SIMILAR : 10 * SSR_MIXED))));
  if (fd->mixed) PetscCall(PetscInfo(NULL, "a step for each unknown: curvatures %g apart, relative error %g\n", fd->spread, check.miss / check.size));
  if (fd->mixed || !*defined) PetscFunctionReturn(PETSC_SUCCESS);
  /* A few entries can be small by chance, and so the noise speaks too. */
  model->uncertainty     = PetscMax(check.miss, PetscMax(model->noise, SSRModelLeastNoise(model, model->size)) / sqrt((PetscReal)model->size) / fd->step);
  model->state.asymmetry = check.skew > SSR_SKEW * fmax(model->uncertainty, SSR_SHORTEST * check.size) ? 2 * check.skew / check.size : 0;
  model->state.error     = check.size > 0 ? fmax(model->uncertainty, check.skew) / check.size : 0;
  PetscCall(Symmetrize(model->state.H, &fd->skew));
  if (model->state.asymmetry > 0) PetscFunctionReturn(PETSC_SUCCESS);
  model->uncertainty = fmax(model->uncertainty, check.skew);
  PetscCall(MatDestroy(&fd->skew));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compute(SSRModel model, PetscBool *defined)
{
  SSRDifferences *const fd = &model->differences;

  PetscFunctionBegin;
  PetscCall(MatDestroy(&fd->skew));
  if (model->idle == model->size) {
    fd->mixed          = PETSC_FALSE;
    fd->step           = SSR_LADDER_TOP;
    model->uncertainty = model->state.error = model->noise = fd->reached = 0;
    PetscCall(Fill(model, defined));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!fd->mixed) {
    PetscCall(Common(model, defined));
    fd->widest = 0;
    if (fd->mixed) fd->reached = 0;
  }
  if (fd->mixed) PetscCall(SSRMixedCompute(model, defined));
  if (fd->mixed && *defined) PetscCall(Spread(model, &fd->spread));
  fd->widest = PetscMax(fd->widest, fd->spread);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsOutsized(PetscReal step, PetscReal chosen_at, PetscReal size)
{
  return (PetscBool)(chosen_at > SSR_RUNG * fmax(size, step) && step > SSR_LADDER_TOP * size);
}

/* Whether the steps were chosen far out, and are long beside x and the start. They would see only the background, which may be as linear as any. */
static PetscErrorCode HasReturned(SSRModel model, PetscBool *returned)
{
  const SSRDifferences *fd = &model->differences;
  const PetscScalar    *sizes, *chosen, *steps;
  PetscReal             size, far;
  PetscInt              rows;

  PetscFunctionBegin;
  PetscCall(VecPointwiseMaxAbs(model->work[0], model->x, model->first));
  PetscCall(VecNorm(model->work[0], NORM_INFINITY, &size));
  PetscCall(VecNorm(fd->chosen, NORM_INFINITY, &far));
  *returned = (PetscBool)(!fd->mixed && IsOutsized(fd->step, far, size));
  if (!fd->mixed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetLocalSize(model->x, &rows));
  PetscCall(VecGetArrayRead(model->work[0], &sizes));
  PetscCall(VecGetArrayRead(fd->chosen, &chosen));
  PetscCall(VecGetArrayRead(fd->steps, &steps));
  for (PetscInt i = 0; i < rows && !*returned; i++) *returned = IsOutsized(steps[i], fabs(chosen[i]), sizes[i]);
  PetscCall(VecRestoreArrayRead(fd->steps, &steps));
  PetscCall(VecRestoreArrayRead(fd->chosen, &chosen));
  PetscCall(VecRestoreArrayRead(model->work[0], &sizes));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, returned, 1, SSR_MPI_BOOL, MPI_LOR, PetscObjectComm((PetscObject)model->x)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRDifferencesCompute(SSRModel model, PetscBool *defined)
{
  SSRDifferences *const fd = &model->differences;
  PetscReal             norm;
  PetscBool             inherited, returned = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(VecNorm(model->g, NORM_2, &norm));
  if (fd->reached > 0) PetscCall(HasReturned(model, &returned));
  if (returned || norm < SSR_NEAR_NOISE * model->noise) fd->reached = 0;
  /* What looked like mixed units may have been a start with a few very stiff unknowns, such as atoms that overlap. */
  if (fd->mixed && fd->spread < PetscMin(fd->widest / 10, 10 * SSR_MIXED)) {
    fd->mixed   = PETSC_FALSE;
    fd->reached = 0;
  }
  inherited = (PetscBool)(fd->reached > 0 && model->settings.step <= 0);
  PetscCall(Compute(model, defined));
  if (inherited && *defined && ((model->state.error > USELESS && !fd->skew) || (model->state.error == 0 && model->uncertainty > 0))) {
    fd->mixed   = PETSC_FALSE;
    fd->reached = 0;
    PetscCall(Compute(model, defined));
  }
  model->state.measured = model->state.complete = *defined;
  PetscFunctionReturn(PETSC_SUCCESS);
}
