/* The secant model: a matrix that learns from each step, and from Davidson's method where it lacks the negative modes that the search follows. */
#include "secant.h"

/* What has not been measured starts at this share of the geometric mean of what has, since an update mends a soft model faster than a stiff one. */
#define SOFTER 0.6
/* The steps for which a model is believed that has too few negative eigenvalues, or that has been carried this share of the length over which
   the Hessian changes by itself. Steps across a climbed mode teach nothing about it, and it would stay unstable all the way into a minimum. */
#define REFRESH 3
#define STALE   0.6
#define SPARE   4
/* An inherited B serves within this share of the length over which the Hessian changes by itself. */
#define NEARBY 0.3

PetscErrorCode SSRSecantCreate(SSRModel model, const SSRStorage *storage)
{
  SSRSecant secant;

  PetscFunctionBegin;
  PetscCall(PetscNew(&secant));
  model->secant   = secant;
  secant->storage = storage;
  PetscCall(VecDuplicateVecs(model->x, SPARE, &secant->spare));
  PetscCall(VecDuplicate(model->x, &secant->guessed_at));
  for (int i = 0; i < 2; i++) PetscCall(VecDuplicate(model->x, &secant->pair[i]));
  /* A subspace that outgrows this is on its way to the whole Hessian, which differences give with less algebra. */
  PetscCall(SSRSubspaceSetUp(&secant->space, PetscMin(model->size, PetscClipInterval(model->size / 4, 100, 300))));
  PetscCall(storage->create(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSecantSeed(SSRModel model, PetscInt count, const Vec x[], const Vec g[])
{
  const SSRSecant secant = model->secant;

  PetscFunctionBegin;
  PetscCall(VecDestroyVecs(2 * secant->seeds, &secant->seed));
  secant->seeds = count;
  if (count) PetscCall(VecDuplicateVecs(model->x, 2 * count, &secant->seed));
  for (PetscInt i = 0; i < 2 * count; i++) PetscCall(VecCopy((i % 2 ? g : x)[i / 2], secant->seed[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Duplicates that were given a dense matrix for the Hessian share it, and so it may hold the B of any. */
PetscErrorCode SSRModelInherit(SSRModel model, SSRModel from)
{
  const SSRSecant secant = model->secant, earlier = from->secant;
  PetscLayout     layouts[2];
  PetscBool       alike;

  PetscFunctionBegin;
  if (!secant || from->state.type != SSR_HESSIAN_SECANT || !earlier->started || earlier->storage != secant->storage) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetLayout(model->x, &layouts[0]));
  PetscCall(VecGetLayout(from->x, &layouts[1]));
  PetscCall(PetscLayoutCompare(layouts[0], layouts[1], &alike));
  if (!alike || model->angstrom != from->angstrom || model->settings.step != from->settings.step || model->settings.noise != from->settings.noise)
    PetscFunctionReturn(PETSC_SUCCESS);
  secant->inherited   = PETSC_TRUE;
  model->along        = from->along;
  model->noise        = from->noise;
  model->state.length = from->state.length;
  if (earlier->B == secant->B) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(secant->storage->copy(model, from));
  PetscCall(VecDuplicate(model->x, &secant->origin));
  PetscCall(VecCopy(from->x, secant->origin));
  PetscCall(VecCopy(earlier->guessed_at, secant->guessed_at));
  PetscCall(PetscObjectReference((PetscObject)(secant->guess = earlier->guess)));
  secant->guess_scale = earlier->guess_scale;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether some entries of all products are so small that their unknowns must have other units. */
static PetscErrorCode Mixed(SSRModel model, PetscBool *mixed)
{
  const SSRSubspace *space = &model->secant->space;
  const Vec          rows = model->secant->spare[0], kept = model->secant->spare[1];
  PetscReal          largest, range;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(rows));
  for (PetscInt j = 0; j < space->count; j++) PetscCall(VecPointwiseMaxAbs(rows, rows, space->Y[j]));
  PetscCall(VecMax(rows, NULL, &largest));
  for (PetscInt j = 0; j < space->nullity; j++) { /* an unknown may lie in the null space */
    PetscCall(VecPointwiseMult(kept, space->null[j], space->null[j]));
    PetscCall(VecAXPY(rows, largest, kept));
  }
  PetscCall(SSRModelRange(model, rows, &range));
  *mixed = (PetscBool)(range > 10 * SSR_MIXED);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The bonds to fixed atoms count too. */
static PetscErrorCode GuessFromGeometry(SSRModel model, Vec x)
{
  const SSRModelProblem *problem = &model->problem;
  const SSRSecant        secant  = model->secant;
  Vec                    whole;

  PetscFunctionBegin;
  PetscCall(VecCopy(x, secant->guessed_at));
  PetscCall(VecDuplicate(problem->whole, &whole));
  PetscCall(VecCopy(problem->free ? problem->whole : x, whole));
  if (problem->free) PetscCall(VecISCopy(whole, problem->free, SCATTER_FORWARD, x));
  PetscCall(MatDestroy(&secant->guess));
  PetscCall(SSRMoleculeHessian(problem->molecule, whole, problem->free, (PetscBool)(secant->storage == &SSRLimitedStorage), &secant->guess));
  PetscCall(VecDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* B becomes the problem's approximation, scaled to match the first product, or else a multiple of the identity. */
static PetscErrorCode Guess(SSRModel model, PetscBool *guessed)
{
  const SSRSecant secant = model->secant;
  PetscReal       measured, modelled = 0;
  Mat             guess;

  PetscFunctionBegin;
  if (model->problem.molecule) PetscCall(GuessFromGeometry(model, model->x));
  guess = secant->guess ? secant->guess : model->problem.preconditioner;
  if (guess) PetscCall(MatMult(guess, secant->space.V[0], secant->spare[0]));
  if (guess) PetscCall(VecNorm(secant->spare[0], NORM_2, &modelled));
  PetscCall(VecNorm(secant->space.Y[0], NORM_2, &measured));
  *guessed            = (PetscBool)(modelled > 0 && isfinite(modelled));
  secant->guess_scale = *guessed ? measured / modelled : 0;
  PetscCall(secant->storage->base(model, PETSC_FALSE, *guessed ? secant->guess_scale : measured, *guessed ? guess : NULL));
  PetscCall(secant->storage->decompose(model));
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

/* Leaves a random vector in work[2] and, unless the calibration is inherited, its product in work[3]. */
static PetscErrorCode Calibrate(SSRModel model, PetscReal hint, PetscBool *usable)
{
  PetscFunctionBegin;
  PetscCall(GradientNorm(model, &model->secant->calibrated));
  PetscCall(SSRModelDirection(model->work[2], SSR_MODEL_SEED));
  PetscCall(SSRSubspaceProject(&model->secant->space, model->work[2]));
  if (!model->secant->inherited) PetscCall(SSRModelCalibrate(model, model->work[2], hint, PETSC_TRUE, model->work[3], usable));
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
  PetscCall(SSRModelScale(model, &size));
  if (size > SSR_MIXED * model->along.size) PetscCall(Calibrate(model, 0, &usable));
  else if (model->settings.noise < 0 && norm < SSR_NEAR_NOISE * model->along.bound && norm < model->secant->calibrated / SSR_NEAR_NOISE)
    PetscCall(Calibrate(model, model->along.rung / (model->noise > 0 ? 1 : SSR_RUNG), &usable));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The seeds are learnt from as if they had been steps. */
static PetscErrorCode Sow(SSRModel model)
{
  const SSRSecant secant = model->secant;

  PetscFunctionBegin;
  for (const Vec *next = secant->seed + 2; next < secant->seed + 2 * secant->seeds; next += 2) {
    PetscCall(SSRSecantFit(model, (Vec[]){next[-2], next[0]}, (Vec[]){next[-1], next[1]}));
    PetscCall(secant->storage->decompose(model));
  }
  PetscCall(SSRSecantSeed(model, 0, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The guess knows how the stiff bonds turn as the atoms move, which would take the updates many steps to learn. Half of its change is taken:
   all of it saves no more gradients, and can ruin the model where a bond breaks. */
static PetscErrorCode Follow(SSRModel model, Vec x)
{
  const SSRSecant secant = model->secant;
  PetscReal       moved;

  PetscFunctionBegin;
  PetscCall(VecWAXPY(secant->spare[0], -1, secant->guessed_at, x));
  PetscCall(VecNorm(secant->spare[0], NORM_INFINITY, &moved));
  if (moved < secant->storage->follow * model->angstrom) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(secant->storage->base(model, PETSC_TRUE, -secant->guess_scale / 2, secant->guess));
  PetscCall(GuessFromGeometry(model, x));
  PetscCall(secant->storage->base(model, PETSC_TRUE, secant->guess_scale / 2, secant->guess));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Resume(SSRModel model)
{
  const SSRSecant secant = model->secant;
  PetscReal       moved;

  PetscFunctionBegin;
  PetscCall(VecAXPY(secant->origin, -1, model->x));
  PetscCall(VecNorm(secant->origin, NORM_2, &moved));
  PetscCall(VecDestroy(&secant->origin));
  if (!(moved < NEARBY * model->state.length)) PetscFunctionReturn(PETSC_SUCCESS);
  if (secant->guess_scale > 0 && secant->guess) PetscCall(Follow(model, model->x));
  PetscCall(secant->storage->decompose(model));
  PetscCall(GradientNorm(model, &secant->calibrated));
  secant->started = model->differences.alike = PETSC_TRUE;
  secant->inherited                          = PETSC_FALSE;
  secant->since_refresh                      = REFRESH;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first vectors are the random one of the calibration, which reaches modes of any symmetry, and the model's Newton step. */
static PetscErrorCode Start(SSRModel model, PetscInt k, PetscBool *done)
{
  const SSRSecant secant  = model->secant;
  SSRSubspace    *space   = &secant->space;
  const PetscBool seeded  = (PetscBool)(secant->seeds > 1);
  PetscBool       guessed = PETSC_FALSE, hopeless = PETSC_FALSE;
  PetscReal       mean = 0, largest;

  PetscFunctionBegin;
  secant->paired = PETSC_FALSE;
  PetscCall(Calibrate(model, 0, done));
  if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
  /* Under noise, the ladder's rung may lie well below the step of a product. */
  PetscCall(SSRSubspaceExtend(space, model, model->work[2], !secant->inherited && 8 * model->along.rung > model->along.forward ? model->work[3] : NULL, done));
  secant->inherited = PETSC_FALSE;
  if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Guess(model, &guessed));
  if (seeded) PetscCall(Sow(model));
  else {
    PetscCall(secant->storage->apply(model, -1, 0, 0, model->g, secant->spare[0]));
    if (SSRSubspaceHasRoom(space)) PetscCall(SSRSubspaceExtend(space, model, secant->spare[0], NULL, done));
    if (*done) PetscCall(SSRSecantDavidson(model, k, done));
    if (*done && !guessed) PetscCall(SSRSecantScout(model, k, done));
  }
  /* Products that are far from symmetric come from a poor step, or from a function that is no gradient. */
  largest = PetscMax(-space->values[0], space->values[space->count - 1]);
  if (!model->problem.molecule && !seeded) PetscCall(Mixed(model, &hopeless));
  if (hopeless || (!model->problem.molecule && space->errors[0] > 0.1 * largest)) {
    *done = PETSC_FALSE;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* A problem too stiff for Davidson's method is better off with differences. Whoever asked for this model gets it, from one whole Hessian on. */
  secant->started = model->differences.alike = (PetscBool)(*done || model->settings.type == SSR_HESSIAN_SECANT || model->problem.molecule);
  secant->since_refresh                      = seeded ? REFRESH : 0;
  secant->too_stiff                          = 0;
  secant->carried                            = 0;
  if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
  if (!guessed && !seeded) {
    for (PetscInt p = 0; p < space->count; p++) mean += log(PetscMax(fabs(space->values[p]), 1e-6 * largest)) / (PetscReal)space->count;
    PetscCall(secant->storage->base(model, PETSC_FALSE, SOFTER * exp(mean), NULL));
    PetscCall(secant->storage->decompose(model));
  }
  PetscCall(SSRSecantAbsorb(model, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSecantLearn(SSRModel model, Vec x, Vec g)
{
  const SSRSecant secant = model->secant;
  PetscReal       move;

  PetscFunctionBegin;
  secant->since_refresh++;
  if (!secant->started) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecWAXPY(secant->spare[0], -1, model->x, x));
  PetscCall(VecNorm(secant->spare[0], NORM_2, &move));
  secant->carried += move;
  if (secant->space.count) secant->paired = PETSC_FALSE; /* differences are the better witness */
  if (secant->guess && secant->guess_scale > 0) PetscCall(Follow(model, x));
  PetscCall(SSRSecantFit(model, (Vec[]){model->x, x}, (Vec[]){model->g, g}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSecantRestrict(SSRModel model, PetscBool same, PetscInt count, const Vec null[])
{
  const SSRSecant secant = model->secant;

  PetscFunctionBegin;
  if (same && secant->space.idle == model->idle) PetscFunctionReturn(PETSC_SUCCESS);
  secant->guarded = 0;
  PetscCall(SSRSubspaceSetNullSpace(&secant->space, model, count, null));
  if (!secant->space.dimension) secant->started = PETSC_FALSE;
  if (secant->started) PetscCall(secant->storage->decompose(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSecantPrepare(SSRModel model, PetscBool *done)
{
  const SSRSecant secant = model->secant;
  const PetscInt  k      = PetscMin(model->problem.k, secant->space.dimension);
  PetscReal       value  = 0;

  PetscFunctionBegin;
  *done = PETSC_TRUE;
  if (!secant->space.dimension) { /* nothing can move */
    model->state.measured = model->state.complete = PETSC_TRUE;
    model->state.error = model->uncertainty = 0;
    PetscCall(secant->storage->base(model, PETSC_FALSE, 0, NULL));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (secant->origin) PetscCall(Resume(model));
  PetscCall(secant->started ? WatchNoise(model) : Start(model, k, done));
  if (*done && k) PetscCall(secant->storage->mode(model, k - 1, &value, NULL));
  if (*done && (model->judging || ((value > 0 || (k && secant->carried > STALE * model->state.length)) && secant->since_refresh >= REFRESH))) {
    PetscCall(model->judging ? SSRSecantCertify(model, done) : SSRSecantDavidson(model, k, done));
    model->state.measured = (PetscBool)(*done && model->judging);
    secant->since_refresh = 0;
    secant->carried       = 0;
    PetscCall(SSRSecantAbsorb(model, model->state.measured));
  }
  if (secant->space.count > 1) model->state.asymmetry = SSRSubspaceAsymmetry(&secant->space);
  /* Rough modes will do for a step, where the whole Hessian is out of reach. */
  if (secant->storage == &SSRLimitedStorage && secant->started && !model->judging) *done = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSecantAdopt(SSRModel model)
{
  PetscFunctionBegin;
  model->secant->space.count = model->secant->space.sharp = 0;
  model->secant->paired                                   = PETSC_FALSE;
  PetscCall(model->secant->storage->decompose(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSecantDestroy(SSRSecant *secant)
{
  PetscFunctionBegin;
  if (!*secant) PetscFunctionReturn(PETSC_SUCCESS);
  if ((*secant)->data) PetscCall((*secant)->storage->destroy((*secant)->data));
  PetscCall(SSRSubspaceReset(&(*secant)->space));
  PetscCall(MatDestroy(&(*secant)->guess));
  PetscCall(VecDestroy(&(*secant)->guessed_at));
  PetscCall(VecDestroy(&(*secant)->origin));
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&(*secant)->pair[i]));
  PetscCall(VecDestroyVecs(SPARE, &(*secant)->spare));
  PetscCall(VecDestroyVecs(2 * (*secant)->seeds, &(*secant)->seed));
  PetscCall(PetscFree(*secant));
  PetscFunctionReturn(PETSC_SUCCESS);
}
