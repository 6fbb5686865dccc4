/* The predictor and the corrector of a walk along a valley. */
#include "walk.h"

/* The corrector's share of a move. Its simplified Newton steps then contract by about as much. */
#define BEND 0.25
/* A straight valley needs no Hessian, and each move along it is this much longer, from nothing up to this many times the size of x. */
#define GROWTH 16
#define FAR    1e6
/* The first move's share of the way; and a slope that is steep beside the level. */
#define FIRST 0.01
#define STEEP 1e3
/* Where no move of this share of the way succeeds, the level floor has ended. */
#define BLOCKING 1e-3
/* Without any size, the first move is so short that these many more reach every length that a problem may have. */
#define SHORTEST   1e-30
#define MORE_MOVES 50

#define VECTORS 9

PetscErrorCode SSRWalkEvaluate(const SSRWalk *w, PetscReal *length, PetscReal *level, PetscBool *defined)
{
  PetscFunctionBegin;
  PetscCall(SSRChartGradient(w->ssr->chart, w->next, w->gradient, defined));
  if (!*defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorRaise(w->op, w->gradient, w->direction));
  PetscCall(SSROperatorLength(w->op, w->direction, length));
  PetscCall(SSROperatorLength(w->op, w->next, level));
  *level   = *level * w->norm * SSR_ROUNDING / 16 + SSR_NOISE_MARGIN * w->noise;
  *defined = (PetscBool)isfinite(*length + *level);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Loads the Hessian at `next` with its flat modes left out. */
static PetscErrorCode Linearize(SSRWalk *w, PetscBool *regular)
{
  const SSR  ssr = w->ssr;
  SSRFailure failure;
  SSRPencil  pencil;
  PetscReal  error;

  PetscFunctionBegin;
  PetscCall(VecCopy(w->next, w->point.x));
  PetscCall(VecCopy(w->gradient, w->point.g));
  PetscCall(SSRPointFromWorking(ssr->chart, &w->point));
  ssr->search.loaded = PETSC_FALSE;
  PetscCall(SSRHessianEvaluate(ssr->hessian, &w->point, PETSC_TRUE, NULL, regular));
  if (!*regular) PetscFunctionReturn(PETSC_SUCCESS);
  /* A declared vector that vanishes at the search's point may leave too few unknowns here. */
  PetscCall(SSRHessianGetPencil(ssr->hessian, PETSC_TRUE, &pencil));
  *regular = (PetscBool)(pencil.count - w->nullity <= w->spare);
  if (!*regular) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRSearchLoadBeside(ssr, PETSC_TRUE, 0, NULL, w->reflector));
  PetscCall(SSRReflectorTryEigenpairs(w->reflector, w->negative + w->count, NULL, w->modes, &failure));
  if (!failure) PetscCall(SSRSearchLoadBeside(ssr, PETSC_TRUE, w->count, w->modes + w->negative, w->reflector));
  PetscCall(SSRHessianSpectrumError(ssr->hessian, &error));
  if (!failure) PetscCall(SSRSpectrumIndex(SSRReflectorSpectrum(w->reflector), PetscMax(error, SSR_ROUNDING * w->norm), &w->index, &failure));
  w->op    = SSRReflectorOperator(w->reflector);
  *regular = (PetscBool)(!failure && w->index.negative == w->negative && !w->index.zero);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Brings `next` to the floor of the valley. The distance is infinite if that fails. */
static PetscErrorCode Correct(SSRWalk *w, PetscReal *distance, PetscReal *level)
{
  PetscReal  length = INFINITY, before = INFINITY, first = NAN;
  PetscBool  going;
  SSRFailure failure;

  PetscFunctionBegin;
  *distance = INFINITY;
  PetscCall(Linearize(w, &going));
  while (going) {
    PetscCall(SSRWalkEvaluate(w, &length, level, &going));
    if (isnan(first)) first = length;
    if (!going || length <= *level / 4 || !(length < (1 - BEND) * before)) break;
    before = length;
    PetscCall(SSRSpectrumNewton(SSRReflectorSpectrum(w->reflector), &w->index, w->direction, w->correction, &failure));
    going = (PetscBool)!failure;
    if (going) PetscCall(VecAXPY(w->next, 1, w->correction));
  }
  if (!going || length > PetscMax(*level, PETSC_SQRT_MACHINE_EPSILON * first)) PetscFunctionReturn(PETSC_SUCCESS);
  *level += 4 * length;
  PetscCall(VecWAXPY(w->correction, -1, w->point.x, w->next));
  PetscCall(SSROperatorLength(w->op, w->correction, distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same for the end of a move. The flat modes of a Hessian off the floor take in a part of the wall's force, and so a slope gets a second one. */
static PetscErrorCode Settle(SSRWalk *w, PetscReal *distance, PetscReal *level)
{
  PetscReal slope = 0, further = 0;

  PetscFunctionBegin;
  PetscCall(Correct(w, distance, level));
  if (isfinite(*distance)) PetscCall(VecDot(w->gradient, w->heading, &slope));
  if (fabs(slope) > *level) PetscCall(Correct(w, &further, level));
  *distance += further;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the heading into the span of the flat modes, and gives the length that it had there. */
static PetscErrorCode Turn(const SSRWalk *w, PetscReal *length)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(w->heading, w->correction));
  PetscCall(SSROperatorDeflate(w->op, w->count, w->flat, w->correction, NULL));
  PetscCall(VecAXPY(w->heading, -1, w->correction));
  PetscCall(SSROperatorDeflate(w->op, w->curved, w->steep, w->heading, NULL));
  PetscCall(SSROperatorNormalize(w->op, w->heading, length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apart(const SSRWalk *w, Vec a, Vec b, PetscReal *distance)
{
  PetscFunctionBegin;
  PetscCall(VecWAXPY(w->correction, -1, a, b));
  PetscCall(SSROperatorLength(w->op, w->correction, distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gauss-Newton steps for the distance from the goal. The first is never short, since the goal may lie straight across a closed valley. */
static PetscErrorCode Aim(const SSRWalk *w, PetscBool first, PetscReal *t, PetscReal *left)
{
  PetscReal length;

  PetscFunctionBegin;
  PetscCall(VecWAXPY(w->heading, -1, w->here, w->goal));
  PetscCall(SSROperatorLength(w->op, w->heading, left));
  PetscCall(Turn(w, &length));
  if (first && length == 0) PetscCall(VecCopy(w->flat[0], w->heading));
  *t = first ? PetscMax(length, *left / 10) : PetscMin(*t, length);
  if (*t <= *left / SSR_WALK_LONGEST || *left <= PETSC_SQRT_MACHINE_EPSILON * w->size) *t = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each move towards the well leaves a share of the way, since it may be narrow, until the valley leads no nearer. A straight one is
   followed to the end, since what is left across it may be in other units. */
static PetscErrorCode Near(SSRWalk *w, PetscReal *t)
{
  const PetscBool straight = (PetscBool)!w->bent;
  PetscReal       left, length, size, ahead, norm, own = 0;

  PetscFunctionBegin;
  PetscCall(VecCopy(w->heading, w->next));
  PetscCall(VecWAXPY(w->heading, -1, w->here, w->well));
  PetscCall(SSROperatorDot(w->op, w->next, w->heading, &ahead));
  PetscCall(SSROperatorLength(w->op, w->heading, &left));
  PetscCall(SSROperatorLength(w->op, w->well, &size));
  PetscCall(Turn(w, &length));
  if (straight) { /* the size of the well in the rows of the heading */
    PetscCall(VecPointwiseMult(w->correction, w->well, w->heading));
    PetscCall(VecNorm(w->correction, NORM_1, &own));
    PetscCall(VecNorm(w->heading, NORM_2, &norm));
    own = PetscMax(1e-3 * own / norm / norm, SSR_ROUNDING * w->size);
  }
  w->level = (PetscBool)(length <= (straight ? own : BEND / 2 * left) || ahead < 0 || left <= 1e-3 * size);
  if (w->level) PetscCall(VecCopy(w->next, w->heading));
  if (w->level && straight) *t = PetscMax(*t, FIRST * w->size);
  if (!w->level) *t = PetscMin(*t, (1 - BEND) * length);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the gradient at `next` is above the level and lies in the flat modes, so that no corrector could remove it. */
static PetscErrorCode SlopesStraight(const SSRWalk *w, PetscReal level, PetscBool *slopes)
{
  const SSROperator op = SSRReflectorOperator(w->ssr->reflector);
  PetscReal         all, across;

  PetscFunctionBegin;
  PetscCall(SSROperatorRaise(op, w->gradient, w->correction));
  PetscCall(SSROperatorLength(op, w->correction, &all));
  PetscCall(SSROperatorDeflate(op, w->count, w->flat, w->correction, NULL));
  PetscCall(SSROperatorLength(op, w->correction, &across));
  *slopes = (PetscBool)(all > level && across < 1e-3 * all);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets `next` to the end of a straight move, which constraints may `bend`. The gradient of a wall may lie in the flat modes by chance, but not also
   a little earlier. */
static PetscErrorCode Predict(SSRWalk *w, PetscReal *t, PetscReal *length, PetscReal *level, PetscReal *bend, PetscBool *defined)
{
  PetscBool sloped = PETSC_TRUE;

  PetscFunctionBegin;
  for (int again = 0; again < 2 && sloped; again++) {
    if (again) *t *= 1 - BEND / 4;
    PetscCall(VecWAXPY(w->next, *t, w->heading, w->here));
    PetscCall(VecCopy(w->next, w->point.x));
    PetscCall(SSRWalkEvaluate(w, length, level, defined));
    PetscCall(Apart(w, w->point.x, w->next, bend));
    sloped = PETSC_FALSE;
    if (*defined && w->well) PetscCall(SlopesStraight(w, *level, &sloped));
  }
  if (sloped) w->end = SSR_WALK_SLOPED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The flat modes come from a Hessian off the floor. After a move that bent much they may point so far aside that no move succeeds, however short. */
static PetscErrorCode Realign(SSRWalk *w)
{
  PetscReal length, level;
  PetscBool regular;

  PetscFunctionBegin;
  PetscCall(VecCopy(w->here, w->next));
  PetscCall(SSRWalkEvaluate(w, &length, &level, &regular));
  if (regular) PetscCall(Linearize(w, &regular));
  for (PetscInt i = 0; i < w->count && regular; i++) PetscCall(VecCopy(w->modes[w->negative + i], w->flat[i]));
  PetscCall(Turn(w, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The slope of a floor sets in gradually. A steep one at the end of a move that is long, or over which the mode has not stayed soft, is a wall's. */
static PetscBool IsSudden(const SSRWalk *w, PetscReal t, PetscReal slope, PetscReal level)
{
  return (PetscBool)(fabs(slope) > STEEP * level && (t > FIRST * w->size || (w->well && fabs(slope) > w->norm * t / 32)));
}

/* Whether the end of a straight move is steeper downhill than its middle. Rounding and walls may also slope, but not so. */
static PetscErrorCode Steepens(const SSRWalk *w, PetscReal t, PetscReal slope, PetscReal level, PetscBool *steepens)
{
  PetscReal middle = NAN;

  PetscFunctionBegin;
  PetscCall(VecWAXPY(w->correction, t / 2, w->heading, w->here));
  PetscCall(SSRChartGradient(w->ssr->chart, w->correction, w->direction, steepens));
  if (*steepens) PetscCall(VecDot(w->direction, w->heading, &middle));
  *steepens = (PetscBool)(middle <= level && middle > 0.9 * slope);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Return(SSRWalk *w, const Vec flat[])
{
  PetscFunctionBegin;
  w->op = SSRReflectorOperator(w->ssr->reflector); /* that of an earlier walk would hide a part of the gradient */
  PetscCall(VecCopy(w->ssr->search.point.x, w->here));
  for (PetscInt i = 0; i < w->count; i++) PetscCall(VecCopy(flat[i], w->flat[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRWalkFollow(SSRWalk *w, const Vec flat[], PetscBool *down)
{
  const Vec origin   = w->ssr->search.point.x;
  PetscInt  hessians = w->hessians, refused = 0;
  PetscReal t = w->size > 0 ? FIRST * w->size : SHORTEST, travelled = 0, last_slope = INFINITY, left = 0, ahead = 0;

  PetscFunctionBegin;
  *down = w->level = w->bent = PETSC_FALSE;
  w->end                     = SSR_WALK_LEVEL;
  PetscCall(Return(w, flat));
  PetscCall(w->goal ? Aim(w, PETSC_TRUE, &t, &left) : Turn(w, &ahead));
  if (w->well && ahead > SSR_ROUNDING * w->size) t = PetscMin(t, (1 - BEND) * ahead);
  for (PetscInt move = 0; move < w->hessians + MORE_MOVES && hessians > 0 && t > left / SSR_WALK_LONGEST && (w->size == 0 || t < FAR * w->size); move++) {
    PetscReal length = 0, level = 0, distance = 0, bend, slope = 0, apart = 0, lost = 0;
    PetscBool defined;

    PetscCall(Predict(w, &t, &length, &level, &bend, &defined));
    if (w->end && w->well) break;
    if (bend > 2 * BEND * t) defined = PETSC_FALSE;
    if (defined && (length > level || bend > FIRST * t)) { /* constraints turn the flat modes, also where the gradient stays level */
      hessians--;
      w->bent = PETSC_TRUE;
      PetscCall(Settle(w, &distance, &level));
      distance += bend;
    }
    if (w->goal) PetscCall(Apart(w, w->next, w->goal, &apart));
    /* Off the floor, another mode may be the softer one. */
    if (distance > 0 && isfinite(distance)) {
      PetscCall(VecCopy(w->heading, w->correction));
      PetscCall(SSROperatorDeflate(w->op, w->count, w->modes + w->negative, w->correction, NULL));
      PetscCall(SSROperatorLength(w->op, w->correction, &lost));
    }
    if (defined) PetscCall(VecDot(w->gradient, w->heading, &slope));
    if (defined && (w->well || (!w->goal && !w->end && slope < 0 && distance > 0)) && IsSudden(w, t, slope, level)) lost = 1;
    if (!defined || distance > 2 * BEND * t || apart > left || lost > 1 - BEND) {
      t /= 2;
      if (++refused == 2 && travelled > 0) PetscCall(Realign(w));
      if (w->well && t < BLOCKING * w->size) w->end = SSR_WALK_BLOCKED, t = 0;
      continue;
    }
    refused = 0;
    *down   = (PetscBool)(slope < -level);
    if (*down && distance == 0 && !w->well) PetscCall(Steepens(w, t, slope, level, down));
    for (PetscInt i = 0; i < w->count && distance > 0; i++) PetscCall(VecCopy(w->modes[w->negative + i], w->flat[i]));
    PetscCall(Turn(w, NULL));
    PetscCall(VecDot(w->gradient, w->heading, &slope));
    PetscCall(PetscInfo(w->ssr, "Along the valley: move %g, correction %g, slope %g against %g\n", t, distance, slope, level));
    PetscCall(VecCopy(w->next, w->here));
    *down = (PetscBool)(*down && slope < -4 * level);
    if (fabs(slope) > level) w->end = SSR_WALK_SLOPED;
    if (w->end && w->well) break;
    if (!w->goal && (*down || slope > last_slope)) break; /* a climb that flattens may still reach a crest */
    last_slope = slope > level ? slope : INFINITY;
    travelled += t;
    PetscCall(Apart(w, origin, w->here, &apart));
    if ((!w->well || w->level) && apart < BEND * travelled) break; /* a closed orbit */
    t *= distance * GROWTH > BEND * t ? BEND * t / distance : GROWTH;
    if (w->well && !w->level) PetscCall(Near(w, &t));
    if (w->level && travelled >= w->least) break;
    if (w->level) t = PetscMin(t, w->size / 2);
    if (w->goal) PetscCall(Aim(w, PETSC_FALSE, &t, &left));
  }
  if (hessians <= 0 && !w->end) w->end = SSR_WALK_SPENT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRWalkCreate(SSR ssr, PetscInt negative, PetscInt count, PetscInt hessians, SSRWalk *w)
{
  const SSRSearch *s = &ssr->search;
  PetscReal        gnorm;
  SSRPencil        pencil;
  Vec             *v;

  PetscFunctionBegin;
  *w = (SSRWalk){.ssr = ssr, .negative = negative, .count = count, .hessians = hessians, .op = SSRReflectorOperator(ssr->reflector)};
  PetscCall(VecDuplicateVecs(s->point.x, VECTORS + negative + 3 * count, &v));
  w->heading = v[0], w->here = v[1], w->next = v[2], w->gradient = v[3], w->direction = v[4], w->correction = v[5], w->point.x = v[6], w->point.g = v[7];
  w->target = v[8], w->vectors = v, w->flat = v + VECTORS, w->steep = w->flat + count, w->modes = w->steep + count;
  PetscCall(VecDuplicate(s->whole, &w->point.whole_x));
  PetscCall(VecDuplicate(s->whole, &w->point.whole_g));
  PetscCall(SSROperatorNorm(w->op, &w->norm));
  PetscCall(SSROperatorLength(w->op, s->point.x, &w->size));
  PetscCall(SSROperatorRaise(w->op, s->point.g, w->direction));
  PetscCall(SSROperatorLength(w->op, w->direction, &gnorm));
  PetscCall(SSRSearchNoise(ssr, &w->noise));
  if (s->gnorm > 0) w->noise *= gnorm / s->gnorm;
  PetscCall(SSRHessianGetPencil(ssr->hessian, PETSC_TRUE, &pencil));
  w->nullity = pencil.count;
  w->spare   = SSROperatorDimension(w->op) - negative - count;
  if (pencil.normals) { /* the gradient keeps the rounding of the reaction that was taken from it */
    PetscReal sizes[3];

    PetscCall(MatNorm(pencil.normals, NORM_INFINITY, &sizes[0]));
    PetscCall(VecNorm(SSRChartMultipliers(ssr->chart), NORM_2, &sizes[1]));
    PetscCall(SSROperatorMassUnit(w->op, &sizes[2]));
    w->noise += 4 * PETSC_MACHINE_EPSILON * sizes[0] * sizes[1] / sizes[2];
  }
  PetscCall(SSRReflectorCreate(PetscObjectComm((PetscObject)ssr), &w->reflector));
  PetscCall(SSRReflectorCopySettings(ssr->reflector, w->reflector));
  PetscCall(SSRReflectorSetIndex(w->reflector, negative));
  SSRReflectorSetUse(w->reflector, PETSC_TRUE, PETSC_TRUE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRWalkDestroy(SSRWalk *w)
{
  PetscFunctionBegin;
  w->ssr->search.work_done = SSRWorkAdd(w->ssr->search.work_done, 1, SSRSpectrumGetWork(SSRReflectorSpectrum(w->reflector)));
  PetscCall(SSRReflectorDestroy(&w->reflector));
  PetscCall(VecDestroy(&w->point.whole_x));
  PetscCall(VecDestroy(&w->point.whole_g));
  PetscCall(VecDestroyVecs(VECTORS + w->negative + 3 * w->count, &w->vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRWalkKeepOut(SSRWalk *w, const Vec flat[], PetscReal *fresh, PetscReal *left)
{
  PetscFunctionBegin;
  PetscCall(Return(w, flat));
  PetscCall(SSROperatorRaise(w->op, w->gradient, w->heading));
  PetscCall(SSROperatorNormalize(w->op, w->heading, NULL));
  PetscCall(Turn(w, fresh));
  PetscCall(VecCopy(w->heading, w->steep[w->curved++]));
  PetscCall(VecWAXPY(w->heading, -1, w->here, w->well));
  PetscCall(Turn(w, left));
  PetscFunctionReturn(PETSC_SUCCESS);
}
