/* Tells a weakly pinned mode from a symmetry. At the point itself both are flat to rounding, and no local test can. But the valley of a symmetry
   stays level, and that of a pinned mode leads down on both sides. So the valley is followed, by predictor and corrector, until its slope shows. */
#include <ssr/private/ssrimpl.h>

/* The corrector's share of a move. Its simplified Newton steps then contract by about as much. */
#define BEND 0.25
/* Enough such moves for an interface to cross forty of its widths. Differenced Hessians are dearer, and hide far weaker pinning anyway. */
#define HESSIANS             64
#define DIFFERENCED_HESSIANS 12
/* A straight valley needs no Hessian, and each move along it is this much longer, from nothing up to this many times the size of x. */
#define GROWTH 16
#define FAR    1e6
/* Without any size, the first move is so short that these many reach every length that a problem may have. */
#define SHORTEST 1e-30
#define MOVES    (HESSIANS + 50)

typedef struct {
  SSR       ssr;
  PetscInt  negative, count; /* of the eigenvalues below the flat modes, and of those */
  PetscReal norm, noise;
  Vec       origin, heading, here, next, gradient, direction, correction;
  Vec      *modes;
} Walk;

/* The gradient at `next`, the length of its raised form, and the length below which that is rounding or noise. */
static PetscErrorCode Evaluate(const Walk *w, PetscReal *length, PetscReal *level, PetscBool *defined)
{
  const SSROperator op = w->ssr->reflector->op;

  PetscFunctionBegin;
  PetscCall(SSRWorkingGradient(w->ssr, w->next, w->gradient, defined));
  if (!*defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorRaise(op, w->gradient, w->direction));
  PetscCall(SSROperatorLength(op, w->direction, length));
  PetscCall(SSROperatorLength(op, w->next, level));
  *level = *level * w->norm * SSR_ROUNDING / 16 + SSR_NOISE_MARGIN * w->noise;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Loads the Hessian at `next` with its flat modes set aside, and turns the heading into their span. */
static PetscErrorCode Linearize(const Walk *w, PetscBool *regular)
{
  const SSR  ssr = w->ssr;
  SSRFailure failure;

  PetscFunctionBegin;
  PetscCall(SSRMoveTo(ssr, w->next, w->gradient));
  PetscCall(SSRLoadHessian(ssr, SSR_HESSIAN_TO_JUDGE, regular));
  if (!*regular) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRReflectorTryEigenpairs(ssr->reflector, w->negative + w->count, NULL, w->modes, &failure));
  if (!failure) {
    PetscCall(VecCopy(w->heading, w->correction));
    PetscCall(SSROperatorDeflate(ssr->reflector->op, w->count, w->modes + w->negative, w->correction, NULL));
    PetscCall(VecAYPX(w->correction, -1, w->heading));
    PetscCall(SSRSetAside(ssr, w->count, w->modes + w->negative));
    PetscCall(SSRReloadHessian(ssr, PETSC_FALSE));
    PetscCall(SSRReleaseAside(ssr, ssr->null.aside - w->count));
    PetscCall(SSRCountSigns(ssr, 0, &failure));
  }
  *regular = (PetscBool)(!failure && ssr->index.negative == w->negative && !ssr->index.zero);
  if (*regular) PetscCall(VecCopy(w->correction, w->modes[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Brings `next` to the floor of the valley, and leaves the heading there in modes[0]. The distance is infinite if that fails. */
static PetscErrorCode Correct(const Walk *w, PetscReal *distance, PetscReal *level)
{
  const SSR  ssr    = w->ssr;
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
    PetscCall(SSRGapNewton(ssr->reflector->gap, &ssr->index, w->direction, w->correction, &failure));
    going = (PetscBool)!failure;
    if (going) PetscCall(VecAXPY(w->next, 1, w->correction));
  }
  if (!going || length > PetscMax(*level, PETSC_SQRT_MACHINE_EPSILON * first)) PetscFunctionReturn(PETSC_SUCCESS);
  *level += 4 * length;
  PetscCall(VecWAXPY(w->correction, -1, ssr->work.x, w->next));
  PetscCall(SSROperatorLength(ssr->reflector->op, w->correction, distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Follow(const Walk *w, PetscReal size, PetscBool *down)
{
  const SSR ssr      = w->ssr;
  PetscInt  hessians = ssr->model->H ? DIFFERENCED_HESSIANS : HESSIANS;
  PetscReal t = size > 0 ? size / 100 : SHORTEST, travelled = 0, last_slope = INFINITY;

  PetscFunctionBegin;
  *down = PETSC_FALSE;
  PetscCall(VecCopy(w->origin, w->here));
  for (PetscInt move = 0; move < MOVES && hessians > 0 && (size == 0 || t < FAR * size); move++) {
    PetscReal length = 0, level = 0, distance = 0, slope, apart;
    PetscBool defined;

    PetscCall(VecWAXPY(w->next, t, w->heading, w->here));
    PetscCall(Evaluate(w, &length, &level, &defined));
    if (defined && length > level) {
      hessians--;
      PetscCall(Correct(w, &distance, &level));
      if (distance <= 2 * BEND * t) PetscCall(VecCopy(w->modes[0], w->heading));
      PetscCall(SSROperatorNormalize(ssr->reflector->op, w->heading, NULL));
    }
    if (!defined || distance > 2 * BEND * t) {
      t /= 2;
      continue;
    }
    PetscCall(VecDot(w->gradient, w->heading, &slope));
    PetscCall(PetscInfo(ssr, "Along the valley: move %g, correction %g, slope %g against %g\n", t, distance, slope, level));
    *down = (PetscBool)(slope < -level);
    if (*down || slope > last_slope) break; /* a climb that flattens may still reach a crest */
    last_slope = slope > level ? slope : INFINITY;
    travelled += t;
    PetscCall(VecCopy(w->next, w->here));
    PetscCall(VecAXPY(w->next, -1, w->origin));
    PetscCall(SSROperatorLength(ssr->reflector->op, w->next, &apart));
    if (apart < BEND * travelled) break; /* the valley is a closed orbit */
    t *= distance * GROWTH > BEND * t ? BEND * t / distance : GROWTH;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRValleyDescends(SSR ssr, PetscInt count, const Vec flat[], PetscBool *descends)
{
  const SSRIndex  index  = ssr->index;
  const SSRRecord record = ssr->now;
  const PetscInt  k      = ssr->reflector->k;
  PetscReal       size, gnorm;
  PetscBool       defined;
  SSRFailure      failure;
  Walk            w = {.ssr = ssr, .negative = index.negative, .count = count};
  Vec            *v;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(ssr->work.x, 9, &v));
  PetscCall(VecDuplicateVecs(ssr->work.x, index.negative + count, &w.modes));
  w.origin = v[0], w.heading = v[1], w.here = v[2], w.next = v[3], w.gradient = v[4], w.direction = v[5], w.correction = v[6];
  PetscCall(VecCopy(ssr->work.x, w.origin));
  PetscCall(VecCopy(ssr->work.g, v[7]));
  /* A heading that has a part of each flat mode, whichever basis the eigensolver chose. */
  PetscCall(SSRVecSetNoise(v[8], 5));
  PetscCall(VecCopy(v[8], w.next));
  PetscCall(SSROperatorDeflate(ssr->reflector->op, count, flat, w.next, NULL));
  PetscCall(VecAXPY(v[8], -1, w.next));
  PetscCall(SSROperatorNormalize(ssr->reflector->op, v[8], NULL));
  PetscCall(SSROperatorNorm(ssr->reflector->op, &w.norm));
  PetscCall(SSROperatorLength(ssr->reflector->op, w.origin, &size));
  PetscCall(SSROperatorRaise(ssr->reflector->op, ssr->work.g, w.direction));
  PetscCall(SSROperatorLength(ssr->reflector->op, w.direction, &gnorm));
  PetscCall(SSRGetNoise(ssr, &w.noise));
  if (record.gnorm > 0) w.noise *= gnorm / record.gnorm;
  PetscCall(SSRReflectorSetIndex(ssr->reflector, index.negative));
  *descends = PETSC_TRUE;
  for (int side = 0; side < 2 && *descends; side++) {
    PetscCall(VecAXPBY(w.heading, side ? -1 : 1, 0, v[8]));
    PetscCall(Follow(&w, size, descends));
  }
  PetscCall(SSRReflectorSetIndex(ssr->reflector, k));
  PetscCall(SSRMoveTo(ssr, w.origin, v[7]));
  PetscCall(SSRLoadHessian(ssr, SSR_HESSIAN_TO_JUDGE, &defined));
  if (defined) PetscCall(SSRCountSigns(ssr, index.tolerance, &failure));
  else SSREndUndefined(ssr);
  ssr->index = index;
  ssr->now   = record;
  PetscCall(VecDestroyVecs(index.negative + count, &w.modes));
  PetscCall(VecDestroyVecs(9, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}
