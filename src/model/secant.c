/* The secant model: a dense matrix that learns from each step, and from Davidson's method where it lacks the negative modes that the search follows. */
#include "secant.h"
#include <ssr/private/dense.h>

/* The residual of a mode, beside its eigenvalue, that is enough to climb along it; and that of a mode that the user asks for. */
#define FOR_STEP 0.4
#define FOR_USER 1e-3
/* What has not been measured starts at this share of the geometric mean of what has, since an update mends a soft model faster than a stiff one. */
#define SOFTER 0.6
/* The model starts afresh if it stays so many times too stiff, or after a move of so many times its length. */
#define TOO_STIFF 5
#define TOO_FAR   10
/* The steps for which a model is believed that has too few negative eigenvalues, or is too stiff. */
#define REFRESH 3

PetscErrorCode SSRSecantBegin(SSRModel model)
{
  SSRSecant secant = model->secant;

  PetscFunctionBegin;
  if (!secant) {
    PetscCall(PetscNew(&secant));
    model->secant = secant;
    PetscCall(SSRDenseCreate(model->H, &secant->vectors));
    PetscCall(PetscMalloc1(model->size, &secant->values));
    PetscCall(VecDuplicate(model->x, &secant->coordinates));
    for (int i = 0; i < 2; i++) PetscCall(VecDuplicate(model->x, &secant->pair[i]));
    for (int i = 0; i < 3; i++) PetscCall(VecDuplicate(model->x, &secant->spare[i]));
    PetscCall(VecScatterCreateToAll(secant->coordinates, &secant->scatter, &secant->whole));
  }
  /* A subspace that outgrows this is on its way to the whole Hessian, which differences give with less algebra. */
  PetscCall(SSRSubspaceSetUp(&secant->space, PetscMin(model->size, PetscMax(100, model->size / 4))));
  secant->started = secant->postponed = PETSC_FALSE;
  secant->space.draws                 = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether some entries of all products are so small that their unknowns must have other units. */
static PetscErrorCode Mixed(SSRModel model, PetscBool *mixed)
{
  const SSRSubspace *space = &model->secant->space;
  const Vec          rows = model->secant->spare[0], kept = model->secant->spare[1];
  PetscReal          least, largest;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(rows));
  for (PetscInt j = 0; j < space->count; j++) PetscCall(VecPointwiseMaxAbs(rows, rows, space->Y[j]));
  PetscCall(VecMax(rows, NULL, &largest));
  for (PetscInt j = 0; j < space->nullity; j++) { /* an unknown may lie in the null space */
    PetscCall(VecPointwiseMult(kept, space->null[j], space->null[j]));
    PetscCall(VecAXPY(rows, largest, kept));
  }
  PetscCall(VecMin(rows, NULL, &least));
  *mixed = (PetscBool) !(least * 10 * SSR_MIXED > largest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Identity(SSRModel model, PetscReal scale)
{
  PetscFunctionBegin;
  PetscCall(MatZeroEntries(model->H));
  PetscCall(MatAssemblyBegin(model->H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(model->H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatShift(model->H, scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The problem's approximation, scaled to match the first product, or else a multiple of the identity. */
static PetscErrorCode Guess(SSRModel model, PetscBool *guessed)
{
  const SSRSecant secant = model->secant;
  PetscReal       measured, modelled = 0;

  PetscFunctionBegin;
  PetscCall(VecNorm(secant->space.Y[0], NORM_2, &measured));
  if (model->guess) {
    if (!secant->guess) PetscCall(SSRDenseCreate(model->H, &secant->guess));
    PetscCall(model->guess(model->guess_ctx, model->x, secant->guess));
    PetscCall(SSRDenseCopy(secant->guess, model->H));
  } else if (model->problem.preconditioner) PetscCall(SSRDenseCopy(model->problem.preconditioner, model->H));
  if (model->guess || model->problem.preconditioner) {
    PetscCall(MatMult(model->H, secant->space.V[0], secant->spare[0]));
    PetscCall(VecNorm(secant->spare[0], NORM_2, &modelled));
  }
  *guessed            = (PetscBool)(modelled > 0 && isfinite(modelled));
  secant->guess_scale = *guessed ? measured / modelled : 0;
  PetscCall(*guessed ? MatScale(model->H, secant->guess_scale) : Identity(model, measured));
  PetscCall(SSRSecantDecompose(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GradientNorm(SSRModel model, PetscReal *norm)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(model->g, model->work[0]));
  PetscCall(SSRSubspaceProject(&model->secant->space, model->work[0]));
  PetscCall(VecNorm(model->work[0], NORM_2, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves a random vector and its product in work[2] and work[3]. */
static PetscErrorCode Calibrate(SSRModel model, PetscReal hint, PetscBool *usable)
{
  PetscFunctionBegin;
  PetscCall(GradientNorm(model, &model->secant->calibrated));
  PetscCall(SSRModelDirection(model->work[2], SSR_MODEL_SEED));
  PetscCall(SSRSubspaceProject(&model->secant->space, model->work[2]));
  PetscCall(SSRModelCalibrate(model, model->work[2], hint, PETSC_TRUE, model->work[3], usable));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The noise of the start may have fallen with the gradient, or was only bounded: a rung lower, that bound is 4096 times smaller.
   And a start near x = 0 has not seen the rounding of x. */
static PetscErrorCode WatchNoise(SSRModel model)
{
  PetscReal norm, size;
  PetscBool usable;

  PetscFunctionBegin;
  PetscCall(GradientNorm(model, &norm));
  PetscCall(VecNorm(model->x, NORM_INFINITY, &size));
  if (size > SSR_MIXED * model->along.size) PetscCall(Calibrate(model, 0, &usable));
  else if (model->given_noise < 0 && norm < SSR_NEAR_NOISE * model->along.bound && norm < model->secant->calibrated / SSR_NEAR_NOISE)
    PetscCall(Calibrate(model, model->along.rung / (model->noise > 0 ? 1 : SSR_RUNG), &usable));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first vectors are the random one of the calibration, which reaches modes of any symmetry, and the model's Newton step. */
static PetscErrorCode Start(SSRModel model, PetscBool *done)
{
  const SSRSecant secant  = model->secant;
  SSRSubspace    *space   = &secant->space;
  PetscBool       guessed = PETSC_FALSE;
  PetscReal       mean    = 0;

  PetscFunctionBegin;
  secant->paired = PETSC_FALSE;
  PetscCall(Calibrate(model, 0, done));
  if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRSubspaceExtend(space, model, model->work[2], model->work[3], done));
  PetscCall(Guess(model, &guessed));
  PetscCall(SSRSecantApply(model, -1, 0, 0, model->g, secant->spare[0]));
  if (SSRSubspaceHasRoom(space)) PetscCall(SSRSubspaceExtend(space, model, secant->spare[0], NULL, done));
  if (*done) PetscCall(SSRSecantDavidson(model, model->problem.k, FOR_STEP, done));
  if (!model->guess) PetscCall(Mixed(model, &secant->postponed));
  /* Products that are far from symmetric come from a poor step, or from a function that is no gradient. */
  if (secant->postponed || space->errors[0] > 0.1 * PetscMax(-space->values[0], space->values[space->count - 1])) {
    *done = PETSC_FALSE;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* A problem too stiff for Davidson's method is better off with differences. Whoever asked for this model gets it, from one whole Hessian on. */
  secant->started = model->differences->alike = (PetscBool)(*done || model->requested == SSR_HESSIAN_SECANT || model->guess);
  secant->since_refresh = secant->too_stiff = 0;
  if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
  if (!guessed) {
    for (PetscInt p = 0; p < space->count; p++) mean += log(PetscMax(fabs(space->values[p]), 1e-6 * secant->values[0])) / (PetscReal)space->count;
    PetscCall(Identity(model, SOFTER * exp(mean)));
    PetscCall(SSRSecantDecompose(model));
  }
  PetscCall(SSRSecantAbsorb(model, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fit(SSRModel model, Vec s, Vec y)
{
  Vec       copy = model->secant->spare[2];
  PetscReal curvature;

  PetscFunctionBegin;
  PetscCall(VecCopy(y, copy));
  PetscCall(VecDot(s, y, &curvature));
  PetscCall(SSRSecantUpdate(model, 1, &s, &copy, &curvature));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pair of the step to x. An update mends a model that is too soft at once, but one that is too stiff only in the direction of the step. */
static PetscErrorCode Learn(SSRModel model, Vec x, Vec g)
{
  const SSRSecant secant = model->secant;
  Vec             s = secant->spare[0], y = secant->spare[1];
  PetscReal       length, change, expected, size;

  PetscFunctionBegin;
  PetscCall(VecWAXPY(s, -1, model->x, x));
  PetscCall(VecWAXPY(y, -1, model->g, g));
  PetscCall(SSRSubspaceProject(&secant->space, s));
  PetscCall(SSRSubspaceProject(&secant->space, y));
  PetscCall(VecNormalize(s, &length));
  PetscCall(VecNorm(x, NORM_2, &size));
  PetscCall(VecNorm(y, NORM_2, &change));
  PetscCall(SSRSecantApply(model, 1, 0, 0, s, secant->spare[2]));
  PetscCall(VecNorm(secant->spare[2], NORM_2, &expected));
  expected *= length;
  if (length <= 1e3 * PETSC_MACHINE_EPSILON * size || PetscMax(change, expected) < 3 * PetscMax(model->noise, model->along.bound))
    PetscFunctionReturn(PETSC_SUCCESS);
  secant->too_stiff = change < expected / TOO_STIFF ? secant->too_stiff + 1 : 0;
  if (secant->too_stiff >= REFRESH || length > TOO_FAR * model->length) secant->started = PETSC_FALSE;
  PetscCall(VecScale(y, 1 / length));
  /* An update spoils the fit of the pair before it. Fitting that again, between two fits of the new one, saves a tenth of the steps. */
  PetscCall(Fit(model, s, y));
  if (secant->paired) {
    PetscCall(Fit(model, secant->pair[0], secant->pair[1]));
    PetscCall(Fit(model, s, y));
  }
  PetscCall(VecCopy(s, secant->pair[0]));
  PetscCall(VecCopy(y, secant->pair[1]));
  secant->paired = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The guess knows how the stiff bonds turn as the atoms move, which would take the updates many steps to learn. Half of its change is taken:
   all of it saves no more gradients, and can ruin the model where a bond breaks. */
static PetscErrorCode Follow(SSRModel model, Vec x)
{
  const SSRSecant secant = model->secant;
  const PetscReal share  = 0.5;

  PetscFunctionBegin;
  PetscCall(MatAXPY(model->H, -share * secant->guess_scale, secant->guess, SAME_NONZERO_PATTERN));
  PetscCall(model->guess(model->guess_ctx, x, secant->guess));
  PetscCall(MatAXPY(model->H, share * secant->guess_scale, secant->guess, SAME_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSecantMove(SSRModel model, Vec x, Vec g, PetscInt count, const Vec null[])
{
  const SSRSecant secant = model->secant;

  PetscFunctionBegin;
  if (secant->space.count) secant->paired = PETSC_FALSE; /* differences are the better witness */
  if (secant->started && model->guess) PetscCall(Follow(model, x));
  if (secant->started) PetscCall(Learn(model, x, g));
  PetscCall(SSRSubspaceSetNullSpace(&secant->space, model, count, null));
  if (!secant->space.dimension) secant->started = PETSC_FALSE;
  if (secant->started) PetscCall(SSRSecantDecompose(model));
  secant->since_refresh++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSecantPrepare(SSRModel model, SSRModelPurpose purpose, PetscBool *done)
{
  const SSRSecant secant = model->secant;
  const PetscInt  k      = PetscMin(model->problem.k, secant->space.dimension);

  PetscFunctionBegin;
  *done = (PetscBool)(secant->space.dimension > 0);
  if (*done) PetscCall(secant->started ? WatchNoise(model) : Start(model, done));
  if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
  if (purpose == SSR_MODEL_FOR_VERDICT) {
    PetscCall(SSRSecantCertify(model, done));
    if (*done) PetscCall(SSRSecantAbsorb(model, PETSC_TRUE));
    model->fresh          = *done;
    model->complete       = (PetscBool)(*done && secant->space.count == secant->space.dimension);
    secant->since_refresh = 0;
  } else if (k && secant->values[k - 1] > 0 && secant->since_refresh >= REFRESH) {
    PetscCall(SSRSecantDavidson(model, k, FOR_STEP, done));
    PetscCall(SSRSecantAbsorb(model, PETSC_FALSE));
    secant->since_refresh = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The model's own lowest vectors join first, since the subspace of a verdict need not have come near the positive ones. */
PetscErrorCode SSRSecantEigenpairs(SSRModel model, PetscInt count, PetscBool *done)
{
  SSRSubspace *space = &model->secant->space;

  PetscFunctionBegin;
  *done = PETSC_TRUE;
  for (PetscInt i = model->problem.k; i < count && *done && SSRSubspaceHasRoom(space); i++) {
    PetscCall(SSRSecantGetVector(model, i, model->secant->spare[0]));
    PetscCall(SSRSubspaceExtend(space, model, model->secant->spare[0], NULL, done));
  }
  if (*done) PetscCall(SSRSecantDavidson(model, count, FOR_USER, done));
  if (*done) PetscCall(SSRSecantAbsorb(model, PETSC_TRUE));
  /* What the model still guesses must not come below what was measured. */
  for (PetscInt i = 0; i < count && *done; i++)
    *done = (PetscBool)(fabs(model->secant->values[i] - space->values[i]) <= FOR_USER * fabs(space->values[i]) + space->errors[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSecantDestroy(SSRSecant *secant)
{
  PetscFunctionBegin;
  if (!*secant) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRSubspaceReset(&(*secant)->space));
  PetscCall(MatDestroy(&(*secant)->vectors));
  PetscCall(MatDestroy(&(*secant)->guess));
  PetscCall(PetscFree((*secant)->values));
  PetscCall(VecDestroy(&(*secant)->coordinates));
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&(*secant)->pair[i]));
  for (int i = 0; i < 3; i++) PetscCall(VecDestroy(&(*secant)->spare[i]));
  PetscCall(VecScatterDestroy(&(*secant)->scatter));
  PetscCall(VecDestroy(&(*secant)->whole));
  PetscCall(PetscFree(*secant));
  PetscFunctionReturn(PETSC_SUCCESS);
}
