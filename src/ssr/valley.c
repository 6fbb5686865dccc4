/* Follows a valley of flat modes, by predictor and corrector, until its slope shows. At one point a weakly pinned mode and a symmetry are both
   flat to rounding. But the valley of a symmetry stays level, and that of a pinned mode leads up or down. */
#include "ssrimpl.h"

/* The corrector's share of a move. Its simplified Newton steps then contract by about as much. */
#define BEND 0.25
/* Enough such moves for an interface to cross forty of its widths. Differenced Hessians are dearer, and hide far weaker pinning anyway. */
#define HESSIANS             64
#define DIFFERENCED_HESSIANS 12
/* A driver asks for a longer way: beyond a few hundred widths no mesh resolves an interface. */
#define DRIVER_HESSIANS 400
/* A straight valley needs no Hessian, and each move along it is this much longer, from nothing up to this many times the size of x. */
#define GROWTH 16
#define FAR    1e6
/* The first move's share of the way; and a slope that is steep beside the level. */
#define FIRST 0.01
#define STEEP 1e3
/* Where no move of this share of the way succeeds, the level floor has ended. */
#define BLOCKED 1e-3
/* Without any size, the first move is so short that these many more reach every length that a problem may have. */
#define SHORTEST   1e-30
#define MORE_MOVES 50

typedef struct {
  SSR          ssr;
  PetscInt     negative, count; /* of the eigenvalues below the flat modes, and of those */
  PetscInt     nullity, spare;  /* the vectors left out at the search's point, and its eigenvalues above the flat modes */
  PetscInt     hessians;
  PetscReal    norm, noise, size;
  Vec          well;   /* NULL, or a point at the distance `size`, on the way to which a slope is looked for; */
  PetscReal    least;  /* how far to go, if that is further; */
  PetscBool    level;  /* whether the valley was level until it came nearest to that point; */
  PetscBool    sloped; /* whether it was not, somewhere, or had no floor; */
  PetscBool    spent;  /* and whether the walk has used up its Hessians */
  SSRReflector reflector;
  SSROperator  op;
  SSRIndex     index;
  SSRPoint     point; /* of the last Hessian */
  Vec          heading, here, next, gradient, direction, correction, goal;
  Vec         *vectors, *modes, *flat; /* the flat modes are those at `here` */
} Walk;

#define VECTORS 9

/* The gradient at `next`, the length of its raised form, and the length below which that is rounding or noise. */
static PetscErrorCode Evaluate(const Walk *w, PetscReal *length, PetscReal *level, PetscBool *defined)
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
static PetscErrorCode Linearize(Walk *w, PetscBool *regular)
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
static PetscErrorCode Correct(Walk *w, PetscReal *distance, PetscReal *level)
{
  PetscReal  length = INFINITY, before = INFINITY, first = NAN;
  PetscBool  going;
  SSRFailure failure;

  PetscFunctionBegin;
  *distance = INFINITY;
  PetscCall(Linearize(w, &going));
  while (going) {
    PetscCall(Evaluate(w, &length, level, &going));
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

/* Turns the heading into the span of the flat modes, and gives the length that it had there. */
static PetscErrorCode Turn(const Walk *w, PetscReal *length)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(w->heading, w->correction));
  PetscCall(SSROperatorDeflate(w->op, w->count, w->flat, w->correction, NULL));
  PetscCall(VecAXPY(w->heading, -1, w->correction));
  PetscCall(SSROperatorNormalize(w->op, w->heading, length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apart(const Walk *w, Vec a, Vec b, PetscReal *distance)
{
  PetscFunctionBegin;
  PetscCall(VecWAXPY(w->correction, -1, a, b));
  PetscCall(SSROperatorLength(w->op, w->correction, distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gauss-Newton steps for the distance from the goal. The first is never short, since the goal may lie straight across a closed valley. */
static PetscErrorCode Aim(const Walk *w, PetscBool first, PetscReal *t, PetscReal *left)
{
  PetscReal length;

  PetscFunctionBegin;
  PetscCall(VecWAXPY(w->heading, -1, w->here, w->goal));
  PetscCall(SSROperatorLength(w->op, w->heading, left));
  PetscCall(Turn(w, &length));
  if (first && length == 0) PetscCall(VecCopy(w->flat[0], w->heading));
  *t = first ? PetscMax(length, *left / 10) : PetscMin(*t, length);
  if (*t <= *left / DRIVER_HESSIANS || *left <= PETSC_SQRT_MACHINE_EPSILON * w->size) *t = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each move towards the well leaves a share of the way, since it may be narrow, until the valley leads no nearer. */
static PetscErrorCode Near(Walk *w, PetscReal *t)
{
  PetscReal left, length, size, ahead;

  PetscFunctionBegin;
  PetscCall(VecCopy(w->heading, w->next));
  PetscCall(VecWAXPY(w->heading, -1, w->here, w->well));
  PetscCall(SSROperatorDot(w->op, w->next, w->heading, &ahead));
  PetscCall(SSROperatorLength(w->op, w->heading, &left));
  PetscCall(SSROperatorLength(w->op, w->well, &size));
  PetscCall(Turn(w, &length));
  w->level = (PetscBool)(length <= BEND / 2 * left || ahead < 0 || left <= 1e-3 * size);
  if (w->level) PetscCall(VecCopy(w->next, w->heading));
  else *t = PetscMin(*t, (1 - BEND) * length);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the gradient at `next` is above the level and lies in the flat modes, so that no corrector could remove it. */
static PetscErrorCode SlopesStraight(const Walk *w, PetscReal level, PetscBool *slopes)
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

/* Sets `next` to the end of a straight move. The gradient of a wall may lie in the flat modes by chance, but not also a little earlier. */
static PetscErrorCode Predict(Walk *w, PetscReal *t, PetscReal *length, PetscReal *level, PetscBool *defined)
{
  PetscFunctionBegin;
  for (int again = 0; again < 2; again++) {
    if (again) *t *= 1 - BEND / 4;
    PetscCall(VecWAXPY(w->next, *t, w->heading, w->here));
    PetscCall(Evaluate(w, length, level, defined));
    if (*defined && w->well) PetscCall(SlopesStraight(w, *level, &w->sloped));
    if (!(w->sloped && w->well)) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The flat modes come from a Hessian off the floor. After a move that bent much they may point so far aside that no move succeeds, however short. */
static PetscErrorCode Realign(Walk *w)
{
  PetscReal length, level;
  PetscBool regular;

  PetscFunctionBegin;
  PetscCall(VecCopy(w->here, w->next));
  PetscCall(Evaluate(w, &length, &level, &regular));
  if (regular) PetscCall(Linearize(w, &regular));
  for (PetscInt i = 0; i < w->count && regular; i++) PetscCall(VecCopy(w->modes[w->negative + i], w->flat[i]));
  PetscCall(Turn(w, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the search's point, along the heading or towards the goal, to `here`. */
static PetscErrorCode Follow(Walk *w, const Vec flat[], PetscBool *down)
{
  const Vec origin   = w->ssr->search.point.x;
  PetscInt  hessians = w->hessians, refused = 0;
  PetscReal t = w->size > 0 ? FIRST * w->size : SHORTEST, travelled = 0, last_slope = INFINITY, left = 0;

  PetscFunctionBegin;
  *down = w->level = w->sloped = PETSC_FALSE;
  w->op                        = SSRReflectorOperator(w->ssr->reflector); /* that of an earlier walk would hide a part of the gradient */
  PetscCall(VecCopy(origin, w->here));
  for (PetscInt i = 0; i < w->count; i++) PetscCall(VecCopy(flat[i], w->flat[i]));
  PetscCall(w->goal ? Aim(w, PETSC_TRUE, &t, &left) : Turn(w, NULL));
  for (PetscInt move = 0; move < w->hessians + MORE_MOVES && hessians > 0 && t > left / DRIVER_HESSIANS && (w->size == 0 || t < FAR * w->size); move++) {
    PetscReal length = 0, level = 0, distance = 0, slope, apart = 0, lost = 0;
    PetscBool defined;

    PetscCall(Predict(w, &t, &length, &level, &defined));
    if (w->sloped && w->well) break;
    if (defined && length > level) hessians--;
    if (defined && length > level) PetscCall(Correct(w, &distance, &level));
    if (w->goal) PetscCall(Apart(w, w->next, w->goal, &apart));
    /* Off the floor, another mode may be the softer one. */
    if (distance > 0 && isfinite(distance)) {
      PetscCall(VecCopy(w->heading, w->correction));
      PetscCall(SSROperatorDeflate(w->op, w->count, w->modes + w->negative, w->correction, NULL));
      PetscCall(SSROperatorLength(w->op, w->correction, &lost));
    }
    /* And a slope at the end of a move that bent much may be that of the wall. So may a steep one after a long move: that of a floor sets in gradually. */
    if (defined) PetscCall(VecDot(w->gradient, w->heading, &slope));
    if (defined && w->well && fabs(slope) > level && (distance > BEND / 4 * t || (fabs(slope) > STEEP * level && t > FIRST * w->size))) lost = 1;
    if (!defined || distance > 2 * BEND * t || apart > left || lost > 1 - BEND) {
      t /= 2;
      if (++refused == 2 && travelled > 0) PetscCall(Realign(w));
      if (w->well && t < BLOCKED * w->size) w->sloped = PETSC_TRUE, t = 0;
      continue;
    }
    refused = 0;
    for (PetscInt i = 0; i < w->count && distance > 0; i++) PetscCall(VecCopy(w->modes[w->negative + i], w->flat[i]));
    PetscCall(Turn(w, NULL));
    PetscCall(VecDot(w->gradient, w->heading, &slope));
    PetscCall(PetscInfo(w->ssr, "Along the valley: move %g, correction %g, slope %g against %g\n", t, distance, slope, level));
    PetscCall(VecCopy(w->next, w->here));
    *down = (PetscBool)(slope < -level);
    if (fabs(slope) > level) w->sloped = PETSC_TRUE;
    if (w->sloped && w->well) break;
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
  w->spent = (PetscBool)(hessians <= 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(SSR ssr, PetscInt negative, PetscInt count, PetscInt hessians, Walk *w)
{
  const SSRSearch *s = &ssr->search;
  PetscReal        gnorm;
  SSRPencil        pencil;
  Vec             *v;

  PetscFunctionBegin;
  *w = (Walk){.ssr = ssr, .negative = negative, .count = count, .hessians = hessians, .op = SSRReflectorOperator(ssr->reflector)};
  PetscCall(VecDuplicateVecs(s->point.x, VECTORS + negative + 2 * count, &v));
  w->heading = v[0], w->here = v[1], w->next = v[2], w->gradient = v[3], w->direction = v[4], w->correction = v[5], w->point.x = v[6], w->point.g = v[7];
  w->vectors = v, w->flat = v + VECTORS, w->modes = w->flat + count;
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

static PetscErrorCode Destroy(Walk *w)
{
  PetscFunctionBegin;
  w->ssr->search.work_done = SSRWorkAdd(w->ssr->search.work_done, 1, SSRSpectrumGetWork(SSRReflectorSpectrum(w->reflector)));
  PetscCall(SSRReflectorDestroy(&w->reflector));
  PetscCall(VecDestroy(&w->point.whole_x));
  PetscCall(VecDestroy(&w->point.whole_g));
  PetscCall(VecDestroyVecs(VECTORS + w->negative + 2 * w->count, &w->vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRValleyDescends(SSR ssr, const Vec flat[], PetscBool *descends)
{
  const SSRIndex *index = &ssr->search.answer.index;
  SSRHessianState state;
  PetscErrorCode  code = PETSC_SUCCESS;
  Walk            w;

  PetscFunctionBegin;
  PetscCall(SSRHessianGetState(ssr->hessian, &state));
  PetscCall(Create(ssr, index->negative, index->zero, state.modelled ? DIFFERENCED_HESSIANS : HESSIANS, &w));
  *descends = PETSC_TRUE;
  for (int side = 1; side >= -1 && *descends && !code; side -= 2) {
    /* This heading has a part of each flat mode, whichever basis the eigensolver chose. */
    PetscCall(SSRVecSetNoise(w.heading, 5));
    PetscCall(VecScale(w.heading, side));
    code = Follow(&w, flat, descends);
  }
  PetscCall(Destroy(&w));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A tail is level ahead, and not behind. A weakly pinned mode has slopes too, but they are negligible beside those of the other modes,
   and beside the gradient at the start. */
PetscErrorCode SSRValleyIsTail(SSR ssr, const Vec flat[], PetscReal drift, PetscBool *tail)
{
  const SSRSearch *s = &ssr->search;
  PetscReal        soft[2], first, level;
  PetscBool        solved, down, defined, sloped[2] = {PETSC_FALSE, PETSC_FALSE};
  PetscErrorCode   code = PETSC_SUCCESS;
  Walk             w;

  PetscFunctionBegin;
  PetscCall(SSRComputeSoftModes(ssr, soft, NULL, &solved));
  PetscCall(Create(ssr, s->answer.index.negative, s->answer.index.zero, HESSIANS, &w));
  const Vec start = w.vectors[VECTORS - 1];

  PetscCall(SSRChartToWorking(ssr->chart, SSR_POSITION, s->start, start));
  PetscCall(Apart(&w, start, s->point.x, &w.size));
  PetscCall(VecCopy(start, w.next));
  PetscCall(Evaluate(&w, &first, &level, &defined));
  if (solved && defined) w.noise += PetscMin(1e-7 * PetscMin(PetscMin(-soft[0], soft[1]), w.norm) * w.size, 1e-4 * first);
  /* The slope that the verdict has excused at x is no sign of a wall. */
  for (PetscInt i = 0; i < w.count; i++) {
    PetscCall(VecDot(s->point.g, flat[i], &level));
    w.noise += fabs(level);
  }
  w.well = start;
  /* After a drift, either side may be the one behind, as in a spiral, and a walk that runs out of Hessians proves nothing. */
  for (int side = 0; side < 2 && (!side || sloped[0] || drift > 0) && !code; side++) {
    if (side) PetscCall(VecAXPBY(w.well, 2, -1, s->point.x));
    PetscCall(VecWAXPY(w.heading, -1, s->point.x, w.well));
    w.least = w.size * PetscMax(1 + side, 2 * drift); /* the start, and more so its mirror image, may lie far off a curved valley */
    code    = Follow(&w, flat, &down);
    if (drift > 0) sloped[side] = w.spent ? (PetscBool)!side : w.sloped;
    else sloped[side] = (PetscBool)(w.sloped || (!side && !w.level && !s->answer.weak));
  }
  *tail = (PetscBool)(sloped[0] != sloped[1]);
  PetscCall(Destroy(&w));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRFollowValley - Follows the valley of `count` soft modes, from mode `first` on, away from the last point of a solve or an inspection. Collective.

  One of `heading` and `goal` is NULL. Along a heading, the walk ends where the floor `descends`, rises ever more steeply, or closes.
  Towards a goal, it ends as near as the valley comes. x is set to that end, and is not the solver's own vector.
@*/
PetscErrorCode SSRFollowValley(SSR ssr, PetscInt first, PetscInt count, Vec heading, Vec goal, Vec x, PetscBool *descends)
{
  SSRFailure     failure;
  PetscErrorCode code = PETSC_SUCCESS;
  Walk           w;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidHeaderSpecific(x, VEC_CLASSID, 6);
  PetscCall(SSRSearchEnsure(ssr, PETSC_TRUE));
  SSRCheckRange(ssr, !heading != !goal && x != ssr->search.point.whole_x, "A valley needs a heading or a goal, and a vector of its own");
  SSRCheckRange(ssr, ssr->search.loaded && first >= 0 && count > 0 && first + count <= SSROperatorDimension(SSRReflectorOperator(ssr->reflector)),
                "The last point has no such modes");
  *descends = PETSC_FALSE;
  PetscCall(Create(ssr, first, count, DRIVER_HESSIANS, &w));
  if (goal) w.goal = w.vectors[VECTORS - 1];
  PetscCall(goal ? SSRChartToWorking(ssr->chart, SSR_POSITION, goal, w.goal) : SSRChartToWorking(ssr->chart, SSR_DISPLACEMENT, heading, w.heading));
  PetscCall(SSRReflectorTryEigenpairs(ssr->reflector, first + count, NULL, w.modes, &failure));
  if (!failure) code = Follow(&w, w.modes + first, descends);
  if (!code) PetscCall(SSRChartToWhole(ssr->chart, SSR_POSITION, failure ? ssr->search.point.x : w.here, x));
  PetscCall(Destroy(&w));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
