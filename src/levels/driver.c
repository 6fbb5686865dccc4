/* What the solver of level 0 asks of its levels: a better start, Newton's steps, and the index. Where they have no answer, it searches on by itself. */
#include "levels.h"

/* The base's share of the work stays small while it has this many times fewer unknowns. */
#define CHEAP 10

PetscBool SSRLevelsIsCheap(const SSRLevels *levels, PetscInt l)
{
  return (PetscBool)(l == levels->count - 1 || levels->level[l].size <= levels->level[0].size / CHEAP);
}

static PetscBool Serves(const SSRLevels *levels, SSR ssr)
{
  return (PetscBool)(levels->count > 1 && levels->level[0].ssr == ssr);
}

/* Builds the cycle of level 0 anew, from the Hessians of x on the coarser meshes, down to the next base that has not been tried. */
static PetscErrorCode NextBase(SSRLevels *levels, Vec x, PetscBool *usable)
{
  PetscFunctionBegin;
  *usable = PETSC_FALSE;
  PetscCall(SSRLevelsSetBase(levels, SSR_NO_BASE));
  while (!*usable && levels->level[0].H && levels->untried > 0 && SSRLevelsIsCheap(levels, levels->untried)) {
    const PetscInt  l    = levels->untried--;
    SSRLevel *const base = &levels->level[l];

    for (SSRLevel *level = levels->level; level < base; level++) {
      PetscCall(SSRLevelRestrictState(level, level->x ? level->x : x, level[1].x));
      if (level->x) PetscCall(SSRLevelLinearize(level, level->x));
    }
    PetscCall(SSRLevelTally(base));
    PetscCall(SSRInspect(base->ssr, base->x));
    PetscCall(SSRLevelsSetBase(levels, l));
    PetscCall(SSRLevelsSetTop(levels, 0, usable));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FirstBase(SSRLevels *levels, Mat H, Vec x, PetscBool *usable)
{
  PetscBool curved, has_null_space;

  PetscFunctionBegin;
  PetscCall(SSRGetGeometry(levels->level[0].ssr, &curved, &has_null_space));
  PetscCall(SSRLevelTakeHessian(levels->level, curved || has_null_space ? NULL : H, x));
  PetscCall(SSRLevelsSetTop(levels, 0, usable));
  if (!*usable) PetscCall(NextBase(levels, x, usable));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether Newton's method contracts on the base, for the smooth part of the gradient of level 0. */
static PetscErrorCode IsNear(SSRLevels *levels, Vec g, PetscBool *near)
{
  const SSRLevel *base = &levels->level[levels->base.level];
  PetscReal       length, size, next = INFINITY;
  PetscBool       defined;
  Vec             trial;

  PetscFunctionBegin;
  PetscCall(SSRLevelsRestrict(levels, 0, levels->base.level, g));
  PetscCall(SSRApplyInverseHessian(base->ssr, base->work, base->step, &defined));
  PetscCall(VecNorm(base->step, NORM_2, &length));
  PetscCall(VecNorm(base->x, NORM_2, &size));
  *near = (PetscBool)(defined && length <= 1e-6 * size); /* rounding would spoil the test */
  if (*near || !defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(base->x, &trial));
  PetscCall(VecCopy(base->x, trial));
  PetscCall(SSRComputeGradient(base->ssr, trial, base->g, &defined));
  PetscCall(VecAXPY(base->work, -1, base->g));
  PetscCall(VecAXPY(trial, -1, base->step));
  if (defined) PetscCall(SSRComputeGradient(base->ssr, trial, base->g, &defined));
  PetscCall(VecAXPY(base->work, 1, base->g));
  if (defined) PetscCall(SSRApplyInverseHessian(base->ssr, base->work, base->step, &defined));
  if (defined) PetscCall(VecNorm(base->step, NORM_2, &next));
  *near = (PetscBool)(next <= length / 4);
  PetscCall(VecDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A base may miss a mode, so its count of another index than k is confirmed on level 0. */
static PetscErrorCode HasOtherIndex(SSRLevels *levels, Vec x, PetscBool *other)
{
  const PetscInt index = PetscMin(levels->base.negative, levels->k + 1);
  SSRCertificate certificate;
  Vec           *modes = NULL;

  PetscFunctionBegin;
  if (index < levels->k) PetscCall(VecDuplicateVecs(x, 2, &modes));
  PetscCall(SSRLevelsCertify(levels, index, modes, &certificate));
  *other = modes ? certificate.at_most : certificate.at_least;
  if (modes) PetscCall(VecDestroyVecs(2, &modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum {
  STAY, /* the start is near a point of index k */
  LEAVE,
  UNKNOWN
} Advice;

static PetscErrorCode Advise(SSRLevels *levels, Vec x, Vec g, Advice *advice)
{
  PetscBool usable, near, other = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(SSRLevelLinearize(levels->level, x));
  for (*advice = UNKNOWN; *advice == UNKNOWN;) {
    PetscCall(NextBase(levels, x, &usable));
    if (!usable) break;
    PetscCall(IsNear(levels, g, &near));
    if (near && levels->base.negative == levels->k) *advice = STAY;
    else if (near) PetscCall(HasOtherIndex(levels, x, &other));
    if (!near || other) *advice = LEAVE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SmoothPart(const SSRLevels *levels, Vec g, PetscReal *size)
{
  PetscFunctionBegin;
  PetscCall(SSRLevelsRestrict(levels, 0, levels->count - 1, g));
  PetscCall(VecNorm(levels->level[levels->count - 1].work, NORM_2, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the state of level 1, if the gradient is defined there and, without better advice, its smooth part is less than that of g. The jump has no
   part along a null space, which may stand for something that is conserved. */
static PetscErrorCode Jump(SSRLevels *levels, Advice advice, Vec x, Vec g, PetscBool *jumped)
{
  const SSRLevel *finest = levels->level;
  PetscReal       sizes[2];
  PetscBool       curved, has_null_space;
  Vec             next;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(x, &next));
  PetscCall(VecCopy(x, next));
  PetscCall(SSRLevelInterpolateState(finest, next));
  PetscCall(SSRGetGeometry(finest->ssr, &curved, &has_null_space));
  if (has_null_space && !curved) {
    PetscCall(VecAXPY(next, -1, x));
    PetscCall(SSRProject(finest->ssr, next));
    PetscCall(VecAXPY(next, 1, x));
  }
  PetscCall(SSRComputeGradient(finest->ssr, next, finest->g, jumped));
  if (*jumped && advice == UNKNOWN) {
    PetscCall(SmoothPart(levels, g, &sizes[0]));
    PetscCall(SmoothPart(levels, finest->g, &sizes[1]));
    *jumped = (PetscBool)(sizes[1] < sizes[0]);
  }
  if (*jumped) PetscCall(VecCopy(next, x));
  PetscCall(VecDestroy(&next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Begin(SSR ssr, Vec x, PetscBool may_move, PetscBool *serves, void *ctx)
{
  SSRLevels *const levels = ctx;
  Advice           advice = STAY;
  PetscBool        defined, jumped = PETSC_FALSE;
  PetscInt         max_it;
  Vec              g;

  PetscFunctionBegin;
  PetscCall(SSRLevelsBuild(levels, ssr, x));
  *serves = (PetscBool)(levels->count > 1);
  PetscCall(SSRGetTolerances(ssr, NULL, NULL, NULL, &max_it));
  if (levels->count == 1 || !may_move || !max_it) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(x, &g));
  PetscCall(SSRComputeGradient(ssr, x, g, &defined));
  if (defined) PetscCall(Advise(levels, x, g, &advice));
  if (advice != STAY) PetscCall(SSRLevelsTravel(levels, &jumped));
  if (jumped) PetscCall(Jump(levels, advice, x, g, &jumped));
  if (advice != STAY && !jumped) PetscCall(SSRLevelsSetBase(levels, SSR_NO_BASE));
  if (advice != STAY && !jumped) levels->untried = 0;
  PetscCall(SSRLevelsMonitor(levels, 0, "from %s", jumped ? "level 1" : "the start"));
  PetscCall(VecDestroy(&g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Step(SSR ssr, Mat H, Vec x, Vec g, Vec next, PetscBool *taken, void *ctx)
{
  SSRLevels *const     levels = ctx;
  SSRLevel *const      finest = levels->level;
  const PetscLogDouble began  = MPI_Wtime();
  PetscReal            atol, rtol, gnorm;
  PetscBool            usable;

  PetscFunctionBegin;
  *taken = PETSC_FALSE;
  if (!Serves(levels, ssr) || finest->searches) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRGetTolerances(ssr, &atol, &rtol, NULL, NULL));
  PetscCall(VecNorm(g, NORM_2, &gnorm));
  levels->first_gnorm = PetscMax(levels->first_gnorm, gnorm);
  atol                = PetscMax(atol, rtol * levels->first_gnorm);
  PetscCall(FirstBase(levels, H, x, &usable));
  while (usable && !*taken) {
    PetscReal reached = gnorm;

    PetscCall(VecCopy(x, next));
    PetscCall(VecCopy(g, finest->g));
    /* A gradient below the tolerance has not satisfied the verdict, as happens in small units. */
    if (levels->base.negative == levels->k) PetscCall(SSRLevelsNewton(levels, next, gnorm > atol ? atol : 1e-4 * gnorm, &reached, taken));
    if (!*taken) PetscCall(NextBase(levels, x, &usable));
  }
  finest->searches = !*taken;
  finest->seconds += MPI_Wtime() - began;
  PetscCall(SSRLevelsMonitor(levels, 0, "%" PetscInt_FMT " cycles, %s", finest->cycles, *taken ? "a Newton step" : "a search from here"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Certify(SSR ssr, Mat H, Vec x, PetscInt *negative, PetscReal *clearance, PetscReal values[2], Vec modes[2], void *ctx)
{
  SSRLevels *const     levels      = ctx;
  SSRLevel *const      finest      = levels->level;
  const PetscLogDouble began       = MPI_Wtime();
  SSRCertificate       certificate = {0};
  PetscBool            usable;

  PetscFunctionBegin;
  *negative = -1;
  if (!Serves(levels, ssr) || finest->searches) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FirstBase(levels, H, x, &usable));
  while (usable && !certificate.at_most) {
    PetscCall(SSRLevelsCertify(levels, levels->base.negative, modes, &certificate));
    if (!certificate.at_most) PetscCall(NextBase(levels, x, &usable));
  }
  if (certificate.at_most) *negative = levels->base.negative;
  *clearance       = certificate.clearance;
  values[0]        = certificate.values[0];
  values[1]        = certificate.values[1];
  finest->searches = *negative != levels->k;
  finest->seconds += MPI_Wtime() - began;
  PetscCall(SSRLevelsMonitor(levels, 0, "%" PetscInt_FMT " cycles, the index is %s", finest->cycles, certificate.at_most ? "shown" : "left to the solver"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(PETSC_UNUSED SSR ssr, Vec b, Vec y, PetscBool *solved, void *levels)
{
  return SSRLevelsSolve(levels, b, 1e-2, y, solved);
}

const SSRAccelerator SSRLevelsAccelerator = {
    .begin = Begin, .step = Step, .certify = Certify, .solve = Solve, .report = SSRLevelsReport, .options = SSRLevelsReadOptions};
