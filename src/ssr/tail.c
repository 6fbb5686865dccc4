/* Tails that no probe at the point can show, and only the way there gives away. */
#include "walk.h"

/* A search that has come this share of its way in steady steps with a negligible gradient has followed a valley, however that winds. */
#define DRIFTED 0.0625

PetscErrorCode SSRSearchReviewLength(SSR ssr, PetscBool near)
{
  SSRSearch *const s = &ssr->search;
  PetscReal        first, last, noise;

  PetscFunctionBegin;
  PetscCall(VecNorm(s->start, NORM_2, &first));
  PetscCall(VecNorm(s->point.whole_x, NORM_2, &last));
  PetscCall(SSRSearchNoise(ssr, &noise));
  const PetscBool noisy = (PetscBool)(s->gnorm <= SSR_NOISE_MARGIN * noise);

  if (last > SSR_GROWN * first && SSR_GROWN * s->gnorm > s->reference && !(noisy && (first == 0 || 8 * s->gnorm < s->reference)) && !near)
    SSRAnswerTail(&ssr->search.answer);
  if (s->answer.index.zero && last > SSR_GROWN * (first + s->stride)) SSRAnswerTail(&ssr->search.answer);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Aims the walk at the start. A weakly pinned mode has slopes too, but they are negligible beside those of the other modes, and beside the gradient
   at the start. Nor is the slope that the verdict has excused at x a sign of a wall. */
static PetscErrorCode Prepare(SSRWalk *w, const PetscReal soft[2], const Vec flat[])
{
  const SSRSearch *s = &w->ssr->search;
  PetscReal        first, level, slope;
  PetscBool        defined;

  PetscFunctionBegin;
  w->well = w->target;
  PetscCall(SSRChartToWorking(w->ssr->chart, SSR_POSITION, s->start, w->well));
  PetscCall(VecWAXPY(w->heading, -1, s->point.x, w->well));
  PetscCall(SSROperatorLength(w->op, w->heading, &w->size));
  PetscCall(VecCopy(w->well, w->next));
  PetscCall(SSRWalkEvaluate(w, &first, &level, &defined));
  if (defined) w->noise += PetscMin(1e-7 * PetscMin(PetscMin(-soft[0], soft[1]), w->norm) * w->size, 1e-4 * first);
  for (PetscInt i = 0; i < w->count; i++) {
    PetscCall(VecDot(s->point.g, flat[i], &slope));
    w->noise += fabs(slope);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Towards the start, or on the other side towards its mirror image, for at least so many times the distance. Both may lie far off a curved valley. */
static PetscErrorCode Side(SSRWalk *w, const Vec flat[], PetscBool mirrored, PetscReal times)
{
  const Vec x = w->ssr->search.point.x;
  PetscBool down;

  PetscFunctionBegin;
  if (mirrored) PetscCall(VecAXPBY(w->well, 2, -1, x));
  PetscCall(VecWAXPY(w->heading, -1, x, w->well));
  w->least = times * w->size;
  PetscCall(SSRWalkFollow(w, flat, &down));
  if (mirrored) PetscCall(VecAXPBY(w->well, 2, -1, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsStopped(SSRWalkEnd end)
{
  return (PetscBool)(end == SSR_WALK_SLOPED || end == SSR_WALK_BLOCKED);
}

/* A tail is level ahead, and not behind. After a `drift`, either side may be the one behind, as in a spiral. A direction that slopes at once on both sides,
   as at a quartic, would hide that, and so such directions are then left out one by one. After a `leap`, a walk that does not finish proves nothing. */
static PetscErrorCode IsTail(SSRWalk *w, const Vec flat[], PetscReal drift, PetscBool leap, PetscBool *tail)
{
  const PetscBool doubted = (PetscBool)(drift > 0 || leap);
  const PetscReal times   = 2 * PetscMax(1, drift);
  PetscReal       left    = w->size, fresh, apart;

  PetscFunctionBegin;
  for (*tail = PETSC_FALSE; !*tail && w->curved < w->count && left > w->size / 8;) {
    PetscCall(Side(w, flat, PETSC_FALSE, doubted ? times : 1));
    const SSRWalkEnd behind = w->end;
    const PetscBool  level  = (PetscBool)(doubted ? behind == SSR_WALK_LEVEL : !IsStopped(behind) && (w->level || w->ssr->search.answer.weak));

    if (level && !doubted) break;
    PetscCall(Side(w, flat, PETSC_TRUE, times));
    *tail = (PetscBool)(level == IsStopped(w->end) || (leap && (behind > SSR_WALK_SLOPED || w->end > SSR_WALK_SLOPED)));
    PetscCall(VecAXPY(w->here, -1, w->ssr->search.point.x));
    PetscCall(SSROperatorLength(w->op, w->here, &apart));
    if (*tail || !doubted || behind != SSR_WALK_SLOPED || w->end != SSR_WALK_SLOPED || w->count == 1 || (!w->curved && apart > w->size / 4)) break;
    PetscCall(SSRWalkKeepOut(w, flat, &fresh, &left));
    *tail = (PetscBool)(fresh < 0.5);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSearchReviewValley(SSR ssr)
{
  const SSRSearch *s    = &ssr->search;
  PetscErrorCode   code = PETSC_SUCCESS;
  PetscBool        tail = PETSC_TRUE, solved;
  PetscReal        way, first, soft[2] = {0, 0};
  Vec             *flat = NULL;
  SSRWalk          w;

  PetscFunctionBegin;
  PetscCall(VecWAXPY(s->whole, -1, s->start, s->point.whole_x));
  PetscCall(VecNorm(s->whole, NORM_2, &way));
  PetscCall(VecNorm(s->start, NORM_2, &first));
  const PetscBool drifted = (PetscBool)(s->drift > DRIFTED * way && way > 0);

  if (!drifted && !s->answer.winding) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRSearchFlatModes(ssr, &flat));
  if (flat) {
    PetscCall(SSRComputeSoftModes(ssr, soft, NULL, &solved));
    PetscCall(SSRWalkCreate(ssr, s->answer.index.negative, s->answer.index.zero, SSR_WALK_HESSIANS, &w));
    code = Prepare(&w, soft, flat);
    if (!code) code = IsTail(&w, flat, drifted ? s->drift / way : 0, (PetscBool)(s->answer.winding && way > 2 * first), &tail);
    PetscCall(SSRWalkDestroy(&w));
    PetscCall(VecDestroyVecs(s->answer.index.zero, &flat));
  }
  PetscCall(code);
  PetscCall(SSRSearchEnsure(ssr, PETSC_TRUE));
  if (tail) SSRAnswerTail(&ssr->search.answer);
  PetscFunctionReturn(PETSC_SUCCESS);
}
