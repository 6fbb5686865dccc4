/* Tails that no probe at the point can show, and only the way there gives away. */
#include "walk.h"

/* A search that has come this share of its way in steady steps with a negligible gradient has followed a valley, however that winds. */
#define DRIFTED 0.0625
/* So may one with this share of its way in the zero modes, along which no step goes by itself. */
#define ALONG 0.25
/* It has leapt if that way is so many times as long as the start is large. Single unknowns may start near zero by chance, and so need the second factor. */
#define LEAP     2
#define OUTGROWN 8
/* From so many times the start and the first steps, no walk finds its way back, and no probe is as short as the problem's lengths. */
#define LOST 1e3

typedef struct {
  PetscReal share; /* of the way that lies in the zero modes */
  PetscReal drift; /* the length of the steady steps over that of the way, or 0 if it is small */
  PetscBool along, leap;
} Way;

PetscErrorCode SSRSearchIsLost(SSR ssr, PetscBool *lost)
{
  const SSRSearch *s = &ssr->search;
  PetscReal        first, last;

  PetscFunctionBegin;
  PetscCall(VecNorm(s->start, NORM_2, &first));
  PetscCall(VecNorm(s->point.whole_x, NORM_2, &last));
  *lost = (PetscBool)(last > LOST * (first + s->stride) && s->stride > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This is in the metric of the search, in which its steps are orthogonal to a symmetry. In the verdict's own scale they are not. */
static PetscErrorCode Describe(SSR ssr, const Vec flat[], Way *way)
{
  const SSRSearch  *s    = &ssr->search;
  const SSROperator op   = SSRReflectorOperator(ssr->reflector);
  const Vec         part = s->work[0], rest = s->work[1];
  PetscReal         length, first, own[2];

  PetscFunctionBegin;
  PetscCall(SSRChartToWorking(ssr->chart, SSR_POSITION, s->start, part));
  PetscCall(VecAYPX(part, -1, s->point.x));
  PetscCall(SSROperatorLength(op, part, &length));
  PetscCall(VecCopy(part, rest));
  PetscCall(SSROperatorDeflate(op, s->answer.index.zero, flat, rest, NULL));
  PetscCall(VecAXPY(part, -1, rest));
  PetscCall(SSROperatorLength(op, part, &way->share));
  way->share = length > 0 ? way->share / length : 0;
  /* The unknowns that this part moves may have units of their own. */
  PetscCall(SSRChartToWorking(ssr->chart, SSR_POSITION, s->start, rest));
  PetscCall(VecPointwiseMult(rest, rest, part));
  PetscCall(VecNorm(rest, NORM_1, &own[0]));
  PetscCall(VecDot(part, part, &own[1]));
  const PetscBool outgrown = (PetscBool)(own[1] > OUTGROWN * own[0] && way->share > ALONG / 4);

  PetscCall(VecWAXPY(s->whole, -1, s->start, s->point.whole_x));
  PetscCall(VecNorm(s->whole, NORM_2, &length));
  PetscCall(VecNorm(s->start, NORM_2, &first));
  way->drift = s->drift > DRIFTED * length && length > 0 ? s->drift / length : 0;
  /* A retry may return into the tail that it fled, and the next verdict miss what the last one saw. */
  way->along = (PetscBool)(!s->answer.plain && (way->share > (s->tailed ? 1e-3 : ALONG) || outgrown));
  way->leap  = (PetscBool)(way->along && (length > LEAP * first || outgrown || s->tailed));
  PetscCall(PetscInfo(ssr, "The zero modes hold %g of the way, with the drift %g%s\n", way->share, way->drift, way->leap ? ", after a leap" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Aims the walk at the start. A weakly pinned mode has slopes too, but they are negligible beside those of the other modes, and beside the gradient
   at the start; and they drive no leap. Nor is the slope that the verdict has excused at x a sign of a wall. */
static PetscErrorCode Prepare(SSRWalk *w, Way way, const PetscReal soft[2], const Vec flat[])
{
  const SSRSearch *s = &w->ssr->search;
  PetscReal        first, level, slope;
  PetscBool        defined = PETSC_FALSE;

  PetscFunctionBegin;
  w->well = w->target;
  PetscCall(SSRChartToWorking(w->ssr->chart, SSR_POSITION, s->start, w->well));
  PetscCall(VecWAXPY(w->heading, -1, s->point.x, w->well));
  PetscCall(SSROperatorLength(w->op, w->heading, &w->size));
  PetscCall(VecCopy(w->well, w->next));
  if (!way.leap) PetscCall(SSRWalkEvaluate(w, &first, &level, &defined));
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

/* A tail is level on one side, and not on the other. Either may be the one towards the start, as in a spiral; but the second side
   is worth its Hessians only after a drift or a leap. A direction that slopes on both sides, as at a quartic, would hide the others, and so such directions are left out one by one.
   And after a leap, a walk that does not finish proves nothing; nor does one that cannot begin, where straight probes say little. */
static PetscErrorCode IsTail(SSRWalk *w, const Vec flat[], Way way, PetscBool *tail)
{
  const PetscBool doubted = (PetscBool)(way.drift > 0 || way.leap);
  const PetscReal times = 2 * PetscMax(1, way.drift), least = PetscMin(1, 2 * way.share) * w->size / 8;
  PetscReal       left = w->size, fresh, apart;

  PetscFunctionBegin;
  for (*tail = PETSC_FALSE; !*tail && w->curved < w->count && left > least;) {
    PetscCall(Side(w, flat, PETSC_FALSE, doubted ? times : 1));
    const SSRWalkEnd behind = w->end;
    const PetscBool  level  = (PetscBool)(behind == SSR_WALK_LEVEL || (behind == SSR_WALK_SPENT && !doubted && (w->level || w->ssr->search.answer.weak)));

    if (level && !doubted && w->bent) break;
    PetscCall(Side(w, flat, PETSC_TRUE, times));
    const PetscBool unfinished = (PetscBool)(behind > SSR_WALK_SLOPED || w->end > SSR_WALK_SLOPED);
    const PetscBool blocked    = (PetscBool)(behind == SSR_WALK_BLOCKED && w->end == SSR_WALK_BLOCKED);

    *tail = (PetscBool)(level == IsStopped(w->end) || (way.leap && unfinished) || (blocked && SSRSearchIsGauged(w->ssr)));
    PetscCall(VecAXPY(w->here, -1, w->ssr->search.point.x));
    PetscCall(SSROperatorLength(w->op, w->here, &apart));
    if (*tail || !doubted || behind != SSR_WALK_SLOPED || w->end != SSR_WALK_SLOPED || w->count == 1 || (!way.leap && !w->curved && apart > w->size / 4)) break;
    PetscCall(SSRWalkKeepOut(w, flat, &fresh, &left));
    *tail = (PetscBool)(fresh < 0.5);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Review(SSR ssr, const Vec flat[], PetscBool *tail)
{
  const SSRIndex *index   = &ssr->search.answer.index;
  PetscReal       soft[2] = {0, 0};
  PetscErrorCode  code;
  PetscBool       solved;
  SSRWalk         w;
  Way             way;

  PetscFunctionBegin;
  PetscCall(SSRSearchIsLost(ssr, tail));
  PetscCall(Describe(ssr, flat, &way));
  if (*tail || (!way.along && way.drift == 0)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRComputeSoftModes(ssr, soft, NULL, &solved));
  PetscCall(SSRWalkCreate(ssr, index->negative, index->zero, SSR_WALK_HESSIANS, &w));
  code = Prepare(&w, way, soft, flat);
  if (!code) code = IsTail(&w, flat, way, tail);
  PetscCall(SSRWalkDestroy(&w));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSearchReviewValley(SSR ssr)
{
  const PetscInt zero = ssr->search.answer.index.zero;
  PetscErrorCode code = PETSC_SUCCESS;
  PetscBool      unmoved, tail = PETSC_TRUE;
  Vec           *flat;

  PetscFunctionBegin;
  PetscCall(VecEqual(ssr->search.start, ssr->search.point.whole_x, &unmoved));
  if (unmoved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRSearchFlatModes(ssr, &flat));
  if (flat) code = Review(ssr, flat, &tail);
  PetscCall(VecDestroyVecs(zero, &flat));
  PetscCall(code);
  PetscCall(SSRSearchEnsure(ssr, PETSC_TRUE));
  if (tail) SSRAnswerTail(&ssr->search.answer);
  PetscFunctionReturn(PETSC_SUCCESS);
}
