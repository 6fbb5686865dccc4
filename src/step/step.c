/* The life of a step, the frame around each move, and what a move may ask of the spectrum. */
#include "stepimpl.h"

/* The accuracy of a damped inverse that the next gradient does not check. */
#define LOOSE 0.05
/* An eigenvalue is weak below this share of the Hessian's size. */
#define WEAK 1e-7
/* So many eigenvalues of the wrong sign are a crowd. */
#define SEVERAL 3

/* Makes the vectors like this one, or frees them if it is NULL. */
static PetscErrorCode Renew(SSRStep step, Vec like)
{
  Vec *const vectors[] = {&step->direction, &step->delta, &step->trial, &step->trial_gradient, &step->image, &step->residual};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(like ? VecDuplicate(like, vectors[i]) : VecDestroy(vectors[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same for those of the implicit step. Its corrector makes its history as it needs it. */
static PetscErrorCode RenewImplicit(SSRStep step, Vec like)
{
  Vec *const vectors[] = {&step->implicit.axis,       &step->implicit.work,    &step->implicit.force,   &step->implicit.target, &step->last.axis,
                          &step->implicit.correction, &step->implicit.kept[0], &step->implicit.kept[1], &step->implicit.kept[2]};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(like ? VecDuplicate(like, vectors[i]) : VecDestroy(vectors[i]));
  for (PetscInt i = 0; i < SSR_STEP_HISTORY; i++) {
    PetscCall(VecDestroy(&step->implicit.moves[i]));
    PetscCall(VecDestroy(&step->implicit.changes[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepCreate(const SSRStepSettings *settings, SSRReflector reflector, SSRStepGradientFn *gradient, void *ctx, PetscReal stol, Vec like,
                             SSRStep *step)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(step));
  **step = (struct _n_SSRStep){
      .settings = *settings, .kind = SSRStepFindKind(settings->type), .reflector = reflector, .gradient = gradient, .ctx = ctx, .stol = stol};
  SSRReflectorSetUse(reflector, (*step)->kind->traits.solves, (*step)->kind->traits.long_steps);
  SSRStepRestart(*step, NULL);
  PetscCall(Renew(*step, like));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepDestroy(SSRStep *step)
{
  PetscFunctionBegin;
  if (!*step) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Renew(*step, NULL));
  PetscCall(RenewImplicit(*step, NULL));
  for (PetscInt i = 0; i < 2; i++) PetscCall(VecDestroy(&(*step)->memory[i]));
  PetscCall(PetscFree(*step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRStepRestart(SSRStep step, Vec unit)
{
  step->unit       = unit;
  step->result     = (SSRStepResult){.length = NAN, .mu = NAN, .eta = NAN, .allowance = INFINITY, .radius = INFINITY};
  step->last.gnorm = step->last.newton = 0;
}

void SSRStepSetRadius(SSRStep step, PetscReal radius)
{
  step->result.radius = radius;
}

void SSRStepSetSecant(SSRStep step, PetscBool secant, PetscReal length)
{
  step->secant        = secant;
  step->secant_length = length;
}

SSRStepResult SSRStepGetResult(SSRStep step)
{
  SSRStepResult result = step->result;

  if (result.failure) result.outcome = SSR_STEP_FAILED;
  return result;
}

PetscErrorCode SSRStepBegin(SSRStep step, Vec x, Vec g, SSRStepPoint *point)
{
  PetscFunctionBegin;
  step->op     = SSRReflectorOperator(step->reflector);
  step->x      = x;
  step->g      = g;
  step->result = (SSRStepResult){.outcome   = SSR_STEP_STAGNATED,
                                 .taken     = step->result.taken,
                                 .length    = step->result.length,
                                 .mu        = NAN,
                                 .eta       = NAN,
                                 .allowance = INFINITY,
                                 .radius    = step->result.radius};
  step->point  = (SSRStepPoint){0};
  PetscCall(SSROperatorRaise(step->op, g, step->direction));
  PetscCall(SSROperatorLength(step->op, step->direction, &step->point.gnorm));
  PetscCall(SSROperatorLength(step->op, x, &step->point.xnorm));
  *point = step->point;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepAdvance(SSRStep step)
{
  PetscFunctionBegin;
  if (step->result.failure) PetscFunctionReturn(PETSC_SUCCESS);
  step->result.outcome = SSR_STEP_TAKEN;
  for (PetscInt i = 0; i < 2; i++)
    if (!step->memory[i]) PetscCall(VecDuplicate(step->x, &step->memory[i]));
  PetscCall(step->kind->advance(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepSteer(SSRStep step, const SSRCourse *course)
{
  PetscFunctionBegin;
  if (step->result.failure) PetscFunctionReturn(PETSC_SUCCESS);
  if (!step->implicit.axis) PetscCall(RenewImplicit(step, step->x));
  step->result.outcome  = SSR_STEP_TAKEN;
  step->implicit.course = course;
  PetscCall(SSRStepAdvance_Implicit(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepJump(SSRStep step, Vec displacement)
{
  PetscFunctionBegin;
  step->result.outcome = SSR_STEP_TAKEN;
  step->last.gnorm = step->last.newton = 0;
  PetscCall(VecCopy(displacement, step->delta));
  PetscCall(SSRStepLand(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepTakeBack(SSRStep step)
{
  PetscFunctionBegin;
  step->result.radius = step->implicit.length /= 2;
  PetscCall(VecAXPBY(step->implicit.work, -step->result.radius, 0, step->last.axis));
  PetscCall(SSRStepJump(step, step->implicit.work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepEnd(SSRStep step, PetscBool anew)
{
  SSRStepResult *result = &step->result;
  PetscReal      slopes[2];
  PetscBool      same = PETSC_FALSE;

  PetscFunctionBegin;
  result->taken = anew ? 0 : result->taken + 1;
  if (result->failure || result->outcome) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(step->delta, NORM_2, &result->length));
  PetscCall(SSROperatorLength(step->op, step->delta, &result->arc));
  PetscCall(VecMDot(step->delta, 2, (Vec[]){step->g, step->trial_gradient}, slopes));
  result->rise = (slopes[0] + slopes[1]) / 2;
  if (!result->newton) PetscCall(VecEqual(step->x, step->trial, &same));
  if (same) result->outcome = SSR_STEP_STAGNATED;
  PetscCall(VecCopy(step->trial, step->x));
  PetscCall(VecCopy(step->trial_gradient, step->g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepExamine(SSRStep step, SSRStepPoint *point)
{
  SSRStepPoint    *own      = &step->point;
  SSRFailure      *failure  = &step->result.failure;
  PetscReal        value[2] = {-INFINITY, INFINITY}, norm;
  SSRReflectorInfo info;

  PetscFunctionBegin;
  if (!*failure) PetscCall(SSRReflectorTryUpdate(step->reflector, failure));
  if (!*failure) PetscCall(SSRReflectorTryFloor(step->reflector, &own->floor, failure));
  if (own->floor > 0) PetscCall(SSRStepGetEnds(step, value));
  PetscCall(SSROperatorSoftNorm(step->op, &norm));
  own->violation = PetscMax(value[0], -value[1]);
  if (!(own->violation > PetscMax(SSR_ROUNDING * norm, SSRReflectorBlur(step->reflector)))) own->violation = 0;
  own->too_many = (PetscBool)(own->violation > 0 && value[0] < -value[1]);
  own->crowded  = (PetscBool)(SSRReflectorIndex(step->reflector) >= SEVERAL && own->violation > 0 && value[0] > (SEVERAL - 1) * (value[1] - value[0]));
  PetscCall(SSRReflectorGetInfo(step->reflector, &info));
  own->weak = (PetscBool)(fmin(fabs(info.lambda_k), fabs(info.lambda_k1)) < WEAK * norm && own->violation < WEAK * norm);
  *point    = *own;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepGetEnds(SSRStep step, PetscReal values[2])
{
  PetscFunctionBegin;
  values[0] = values[1] = NAN;
  if (!step->result.failure) PetscCall(SSRReflectorTryEnds(step->reflector, values, NULL, &step->result.failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepGetMode(SSRStep step, PetscInt end, Vec v)
{
  PetscReal along;

  PetscFunctionBegin;
  if (!step->result.failure) PetscCall(SSRReflectorTryEndVector(step->reflector, end, v, &step->result.failure));
  if (step->result.failure) PetscCall(VecZeroEntries(v));
  PetscCall(SSRVecSetNoise(step->image, 1));
  PetscCall(VecDot(step->image, v, &along));
  if (along < 0) PetscCall(VecScale(v, -1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepGetLowest(SSRStep step, PetscInt count, PetscReal values[], Vec vectors[])
{
  PetscFunctionBegin;
  if (!step->result.failure) PetscCall(SSRReflectorTryEigenpairs(step->reflector, count, values, vectors, &step->result.failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepInvertRoughly(SSRStep step, PetscReal mu, PetscReal accuracy, Vec b, Vec y)
{
  SSRFailure *failure = &step->result.failure;

  PetscFunctionBegin;
  /* Only a negative eigenvalue k + 1 makes the matrix indefinite off the k lowest modes. */
  if (step->point.too_many || step->point.violation == 0) mu = PetscMax(mu, 2 * step->point.floor);
  if (!*failure && mu > 0) PetscCall(SSRReflectorTryDampedInverse(step->reflector, mu, accuracy, b, y, failure));
  if (*failure || !(mu > 0)) PetscCall(VecZeroEntries(y));
  if (*failure == SSR_FAILURE_LINEAR_SOLVE) *failure = SSR_FAILURE_NONE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepInvert(SSRStep step, PetscReal mu, Vec b, Vec y)
{
  return SSRStepInvertRoughly(step, mu, LOOSE, b, y);
}

PetscErrorCode SSRStepCurvature(SSRStep step, Vec v, PetscReal *curvature)
{
  PetscFunctionBegin;
  PetscCall(SSROperatorMult(step->op, v, step->image));
  PetscCall(SSROperatorDot(step->op, v, step->image, curvature));
  PetscFunctionReturn(PETSC_SUCCESS);
}
