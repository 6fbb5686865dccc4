/* Places a pole in the gap, or beside it where it is closed. */
#include "inertia.h"

/* A pole that is this much nearer to one end of its gap than to the other is moved. */
#define LOPSIDED 1e-3

/* A pole well inside an interval that may be unbounded, `reach` from its one end in that case. Where H is singular on a null
   space, the pole keeps away from zero too. */
static PetscReal Inside(const Inertia *own, const PetscReal value[2], PetscReal reach)
{
  const PetscReal low = isinf(value[0]) ? value[1] - 2 * reach : value[0], high = isinf(value[1]) ? value[0] + 2 * reach : value[1];
  const PetscReal middle = (low + high) / 2, offset = (high - low) / 8;

  return own->singular && fabs(middle) < offset ? middle + (middle < 0 ? -offset : offset) : middle;
}

/* For k = 0, the eigenvalues of dual unknowns are far below, and a pole midway to them would tell the soft modes apart no better than none. */
static void Narrow(SSRSpectrum s, PetscReal value[2])
{
  if (s->op->dual && s->goal.k == s->op->dual && isfinite(value[1] - value[0]))
    value[0] = fmax(value[0], value[1] - fmax(4 * fabs(value[1]), PETSC_SQRT_MACHINE_EPSILON * (value[1] - value[0])));
}

/* Whether the pole at hand may be lopsided, from a few solves. */
static PetscErrorCode MayBeLopsided(SSRSpectrum s, const SSRCut *cut, PetscBool *lopsided)
{
  const Inertia   *own     = s->data;
  const SSRLanczos lanczos = own->lanczos;

  PetscFunctionBegin;
  *lopsided = (PetscBool)(cut->count && cut->count < s->op->dimension);
  if (*lopsided) PetscCall(SSRLanczosStart(lanczos, SSRProbeInvert, own->probe, NULL));
  for (PetscInt steps = 2; steps <= 8 && *lopsided; steps++) {
    PetscCall(SSRLanczosExtend(lanczos, steps));
    const PetscReal below = -lanczos->ritz[0], above = lanczos->ritz[lanczos->steps - 1];

    *lopsided = (PetscBool)(PetscMin(below, above) < LOPSIDED * PetscMax(below, above));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A pole almost on an eigenvalue, as zero is beside a zero mode, makes every solve inaccurate, and hides the other side from the sign
   function. In an unbounded gap it moves only as far as the accuracy asks, since a distant pole slows the solves of a step. */
static PetscErrorCode Centre(SSRSpectrum s, SSRCut *cut)
{
  const Inertia  *own      = s->data;
  const PetscReal excess   = cut->defect / s->goal.tolerance;
  PetscBool       lopsided = (PetscBool)(excess > 1 || (s->op->dual && cut->count == s->op->dual));
  PetscReal       near, far;
  SSREnds         ends;
  SSRCut          moved;

  PetscFunctionBegin;
  if (!s->failure && !lopsided && !s->goal.rough) PetscCall(MayBeLopsided(s, cut, &lopsided));
  if (s->failure || !lopsided) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRSpectrumAround(s, cut->count, &ends));
  if (cut->count == s->op->dual) Narrow(s, ends.value);
  const PetscReal width = ends.value[1] - ends.value[0];

  near = PetscMin(cut->pole - ends.value[0], ends.value[1] - cut->pole);
  if (s->op->nullity && excess > 1) near = PetscMin(near, fabs(cut->pole));
  far = isinf(width) ? 10 * excess * near : width;
  if (s->failure || !(near < (isinf(width) ? 0.01 : LOPSIDED) * far)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRInertiaProbe(s, Inside(own, ends.value, far), isinf(ends.value[0]) ? -1 : 1, &moved));
  if (moved.count == cut->count) *cut = moved;
  SSRInertiaSetPlace(s, *cut);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pole is a few eigenvalues off. Their pairs show the gap, and the pole moves there if it is open. If they are only blurred by their distance
   from the pole, `nearer` is a better one to start again from. */
static PetscErrorCode Bridge(SSRSpectrum s, SSRCut *cut, PetscReal *nearer)
{
  Inertia         *own  = s->data;
  const SSRGapGoal goal = s->goal;
  const PetscInt   k = goal.k, side = cut->count < k;
  PetscReal        size, first, error;
  SSRPairs         pairs = {0};
  SSREnds          ends;
  SSRCut           moved;

  PetscFunctionBegin;
  s->goal.vectors = PETSC_TRUE;
  if (!goal.rough) s->goal.tolerance = PetscMin(goal.tolerance, 1e-12);
  PetscCall(SSRSpectrumPair(s, k - 1 + side, &first, &error, NULL));
  PetscCall(SSRSpectrumAround(s, k, &ends));
  PetscCall(SSRSpectrumPair(s, cut->count - !side, &first, &error, NULL));
  PetscCall(SSROperatorSoftNorm(s->op, &size));
  const PetscReal reach = fabs(ends.value[!side] - cut->pole), blur = PetscMax(ends.error[0], ends.error[1]), rounding = SSR_ROUNDING * size;
  const PetscBool open = (PetscBool)(ends.value[1] - ends.value[0] > PetscMax(PetscMax(4 * blur, goal.rough ? 1e-6 * reach : 0), rounding));

  for (PetscInt end = 0; end < 2 && open; end++) PetscCall(SSRSpectrumAppendPair(s, k - 1 + end, &pairs));
  s->goal = goal;
  if (!open && blur > PetscMax(1e-6 * reach, rounding) && 100 * blur < fabs(first - cut->pole)) *nearer = first + (side ? -10 : 10) * blur;
  Narrow(s, ends.value);
  if (open && !s->failure) PetscCall(SSRInertiaProbe(s, Inside(own, ends.value, PetscMax(reach, 16 * rounding)), side ? 1 : -1, &moved));
  if (open && !s->failure && moved.count == k) {
    *cut = moved;
    SSRInertiaSetPlace(s, moved);
    for (PetscInt end = 0, i = 0; end < 2; end++) {
      if (!isinf(ends.value[end])) PetscCall(SSRPairsAppend(s->op, &pairs, i++, &own->place.beside[end]));
      own->place.beside[end].stored = own->place.beside[end].count;
      own->place.residual[end]      = goal.tolerance;
    }
  }
  PetscCall(SSRPairsDestroy(&pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The next search starts at zero if that is in the gap or about to be, unless a zero mode lies there. */
void SSRInertiaRemember(SSRSpectrum s)
{
  Inertia  *own      = s->data;
  PetscReal value[2] = {s->ends.value[0], s->ends.value[1]};

  Narrow(s, value);
  const PetscReal width = value[1] - value[0], outside = PetscMax(value[0], -value[1]);

  if (!own->gap.version || own->gap.cut.count != s->goal.k || PetscMin(s->ends_version[0], s->ends_version[1]) < own->gap.version) return;
  if (!isinf(width)) own->gap.hint = Inside(own, value, 0);
  /* From the middle, rough solves and pairs would not tell a weakly pinned mode from zero. */
  if (!isinf(width) && s->goal.rough && fabs(outside) < 1e-3 * width)
    own->gap.hint = (value[0] > -value[1] ? 1 : -1) * PetscMax(10 * fabs(outside), 1e-8 * width);
  own->gap.zero_first = (PetscBool)(isinf(width) ? outside < 0 : fabs(outside) > 1e-3 * width && outside < 0.1 * width);
}

/* How far the mean eigenvalue has moved since the last search, by the traces. A gap deep in the spectrum of a field follows it, since its modes
   fill the domain. NaN if that is not known. */
static PetscErrorCode Drift(SSRSpectrum s, PetscReal *drift)
{
  Inertia  *own  = s->data;
  PetscReal mean = NAN, weight = (PetscReal)s->op->size;

  PetscFunctionBegin;
  if (s->op->entries && s->goal.k > s->op->dual) PetscCall(MatGetTrace(s->op->H, &mean));
  if (s->op->M && !isnan(mean)) PetscCall(MatGetTrace(s->op->M, &weight));
  *drift          = mean / weight - own->drift.mean;
  own->drift.mean = mean / weight;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Search(SSRSpectrum s, SSRCut *cut)
{
  Inertia          *own = s->data;
  const SSROperator op  = s->op;
  const PetscInt    k   = s->goal.k;
  PetscReal         zero, guess[2], drift = NAN;

  PetscFunctionBegin;
  SSRInertiaRemember(s);
  PetscCall(SSRInertiaZero(s, &zero));
  PetscCall(Drift(s, &drift));
  guess[!own->gap.zero_first] = zero;
  guess[own->gap.zero_first]  = own->gap.hint + (own->drift.gain > 0 && isfinite(drift) ? drift : 0);
  *cut                        = SSRProbeCut(own->probe);
  if (cut->count == k && cut->defect < s->goal.tolerance) guess[0] = cut->pole;
  /* A dense factorization costs as much as d / 30 products, which makes a look at the spectrum worth its while. */
  else if (isnan(own->gap.hint) && op->dense && op->dimension > 1000 && PetscMin(k, op->dimension - k) > op->dimension / 16)
    PetscCall(SSRInertiaSurvey(s, guess));
  for (PetscInt round = 0; round < 4 && !isnan(guess[0]) && !s->failure; round++) {
    PetscCall(SSRInertiaSearch(s, k, 2, round ? 1 : 2, guess, cut));
    SSRInertiaSetPlace(s, *cut);
    PetscCall(Centre(s, cut));
    guess[0] = NAN;
    if (cut->count != k && !s->failure) PetscCall(Bridge(s, cut, guess));
  }
  if (s->failure) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal moved = cut->pole - own->gap.hint;

  if (isfinite(moved - drift)) own->drift.gain = own->drift.gain / 2 + fabs(moved) - fabs(moved - drift);
  own->gap.version    = op->version;
  own->gap.cut        = *cut;
  own->gap.zero_first = (PetscBool)(cut->pole == zero);
  own->gap.hint       = cut->pole;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRInertiaLocate(SSRSpectrum s, SSRCut *cut)
{
  const Inertia *own = s->data;

  PetscFunctionBegin;
  if (own->gap.version != s->op->version) PetscCall(Search(s, cut));
  else *cut = own->gap.cut;
  if (!s->failure) SSRInertiaSetPlace(s, *cut);
  PetscFunctionReturn(PETSC_SUCCESS);
}
