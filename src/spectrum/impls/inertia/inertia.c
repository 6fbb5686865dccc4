/* The spectrum by inertia. By Sylvester's law a factorization of A - pole I counts the eigenvalues below the pole, and the same one serves the EPS
   and every solve. */
#include "inertia.h"

static PetscErrorCode Create_Inertia(SSRSpectrum s)
{
  Inertia *own;

  PetscFunctionBegin;
  PetscCall(PetscNew(&own));
  s->data       = own;
  own->spectrum = s;
  PetscCall(SSRProbeCreate(s->op, s->factor, &s->work, &own->probe));
  PetscCall(SSRLanczosCreate(s->op, &own->lanczos));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_Inertia(SSRSpectrum s)
{
  Inertia *own = s->data;

  PetscFunctionBegin;
  PetscCall(SSRProbeDestroy(&own->probe));
  PetscCall(SSRResolventsDestroy(&own->resolvents));
  PetscCall(SSRLanczosDestroy(&own->lanczos));
  for (PetscInt side = 0; side < 2; side++) PetscCall(SSRPairsDestroy(&own->place.beside[side]));
  for (PetscInt i = 0; i < DAMPING_BASIS; i++) {
    PetscCall(VecDestroy(&own->damping.basis[i]));
    PetscCall(VecDestroy(&own->damping.images[i]));
  }
  PetscCall(PetscFree(s->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Restart_Inertia(SSRSpectrum s)
{
  Inertia *own = s->data;

  own->place.version = own->gap.version = own->damping.version = 0;
  own->place.steps[0] = own->place.steps[1] = 0;
  own->place.beside[0].stored = own->place.beside[1].stored = 0;
  own->singular                                             = PETSC_FALSE;
  own->gap.zero_first                                       = PETSC_TRUE;
  own->gap.hint                                             = NAN;
  own->gap.spacing = own->drift.gain = 0;
  own->drift.mean                    = NAN;
}

static PetscErrorCode Warm_Inertia(SSRSpectrum s, SSRSpectrum earlier)
{
  Inertia *own = s->data, *theirs = earlier->data;

  PetscFunctionBegin;
  own->singular    = (PetscBool)(theirs->singular && s->op->nullity);
  own->gap.spacing = theirs->gap.spacing;
  for (PetscInt side = 0; side < 2; side++) PetscCall(SSRPairsWarm(s->op, &theirs->place.beside[side], &own->place.beside[side]));
  if (earlier->goal.k != s->goal.k) PetscFunctionReturn(PETSC_SUCCESS);
  SSRInertiaRemember(earlier);
  own->gap.zero_first = theirs->gap.zero_first;
  own->gap.hint       = theirs->gap.hint;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRInertiaProbe(SSRSpectrum s, PetscReal pole, PetscInt away, SSRCut *cut)
{
  Inertia  *own = s->data;
  PetscBool trusted;

  PetscFunctionBegin;
  PetscCall(SSRProbeNear(own->probe, pole, away, &trusted));
  *cut = SSRProbeCut(own->probe);
  if (!trusted) s->failure = SSR_FAILURE_LINEAR_SOLVE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRInertiaZero(SSRSpectrum s, PetscReal *pole)
{
  Inertia *own = s->data;

  PetscFunctionBegin;
  *pole = 0;
  if (s->op->nullity && !own->singular && own->gap.zero_first) {
    PetscCall(SSRProbeFactor(own->probe, 0));
    own->singular = (PetscBool) !(SSRProbeCut(own->probe).defect < s->goal.tolerance);
  }
  if (own->singular) PetscCall(SSROperatorSoftNorm(s->op, pole));
  *pole *= PetscMin(SSR_ROUNDING / s->goal.tolerance, 1e-6);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRInertiaSolve(void *ctx, Vec weighted, Vec y)
{
  return SSRProbeSolve(((Inertia *)ctx)->probe, weighted, y);
}

void SSRInertiaSetPlace(SSRSpectrum s, SSRCut cut)
{
  Inertia *own = s->data;

  if (own->place.version != s->op->version || own->place.cut.count != cut.count) own->place.beside[0].count = own->place.beside[1].count = 0;
  own->place.version = s->op->version;
  own->place.cut     = cut;
}

static PetscErrorCode Count_Inertia(SSRSpectrum s, PetscReal level, PetscInt away, SSRCut *cut, PetscBool *whole)
{
  PetscFunctionBegin;
  *whole = PETSC_TRUE;
  PetscCall(SSRInertiaProbe(s, level, away, cut));
  if (s->counting && !s->failure) SSRInertiaSetPlace(s, *cut);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRInertiaCountAtZero(SSRSpectrum s, PetscInt *count)
{
  Inertia  *own = s->data;
  PetscReal pole;

  PetscFunctionBegin;
  PetscCall(SSRInertiaZero(s, &pole));
  PetscCall(SSRProbeFactor(own->probe, pole));
  *count = SSRProbeCut(own->probe).defect < SSR_FACTOR_TRUSTED ? SSRProbeCut(own->probe).count : -1;
  if (*count >= 0) SSRInertiaSetPlace(s, SSRProbeCut(own->probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A pole that is at hand in the same gap serves as well as the one asked for. */
static PetscErrorCode Revisit_Inertia(SSRSpectrum s, const SSRCut *cut)
{
  const Inertia *own = s->data;

  PetscFunctionBegin;
  if (own->place.version != s->op->version || own->place.cut.count != cut->count) SSRInertiaSetPlace(s, *cut);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Assume_Inertia(SSRSpectrum s, PetscReal pole)
{
  Inertia *own = s->data;

  own->gap.version = s->op->version;
  own->gap.cut     = (SSRCut){.pole = pole, .defect = SSRProbeCut(own->probe).pole == pole ? SSRProbeCut(own->probe).defect : 0, .count = s->goal.k};
}

PetscErrorCode SSRGapInvert(SSRSpectrum s, PetscReal pole, Vec x, Vec y)
{
  const Inertia *own = s->data;
  SSRCut         cut;

  PetscFunctionBegin;
  if (SSRProbeCut(own->probe).pole != pole && !s->failure) PetscCall(SSRInertiaProbe(s, pole, 1, &cut));
  PetscCall(s->failure ? VecZeroEntries(y) : SSRProbeInvert(own->probe, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapInertiaOf(SSRSpectrum s, Mat B, PetscReal shift, SSRInertia *inertia)
{
  PetscFunctionBegin;
  SSRProbeForget(((Inertia *)s->data)->probe);
  PetscCall(SSRFactorCompute(s->factor, B, NULL, shift, inertia));
  s->work.factorizations++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With T = inv(A - p) for a pole p near zero, y = T (b - p y) is a contraction on all modes that are farther from p than zero is. */
static PetscErrorCode Solve_Inertia(SSRSpectrum s, PetscReal level, PetscInt count, const Vec modes[], PetscReal accuracy, Vec b, Vec y)
{
  const Inertia *own   = s->data;
  PetscReal      first = 0, size = INFINITY;
  SSRCut         cut;
  Vec            term, image;

  PetscFunctionBegin;
  if (level == 0 && own->singular) PetscCall(SSRInertiaZero(s, &level));
  PetscCall(SSRInertiaProbe(s, level, 1, &cut));
  PetscCall(MatCreateVecs(s->op->H, &term, &image));
  PetscCall(VecCopy(b, term));
  PetscCall(VecZeroEntries(y));
  for (PetscInt pass = 0; pass < 8 && !s->failure && size > accuracy * first; pass++) {
    const PetscReal last = size;

    for (PetscInt again = 0; again < 2; again++) PetscCall(SSROperatorDeflate(s->op, count, modes, term, NULL));
    PetscCall(SSRProbeInvert(own->probe, term, image));
    PetscCall(SSROperatorDeflate(s->op, count, modes, image, NULL));
    PetscCall(SSROperatorLength(s->op, image, &size));
    if (size > last) break; /* an eigenvalue lies nearer to the pole, and so within its rounding of zero */
    PetscCall(VecAXPY(y, 1, image));
    if (cut.pole == 0) break;
    if (!pass) first = size;
    PetscCall(VecAXPBY(term, -cut.pole, 0, image));
  }
  PetscCall(VecDestroy(&term));
  PetscCall(VecDestroy(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a pole p between the zero modes and the rest, (1 + p T)^2 T is inv(A) on the rest and small on the zero modes. */
PetscErrorCode SSRInertiaFilteredSolve(SSRSpectrum s, PetscReal level, PetscReal least, Vec b, Vec y)
{
  const PetscReal pole = sqrt(level * least);
  Vec             image;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(y));
  if (isinf(least)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(y, &image));
  PetscCall(SSRGapInvert(s, pole, b, y));
  for (PetscInt pass = 0; pass < 2; pass++) {
    PetscCall(SSRGapInvert(s, pole, y, image));
    PetscCall(VecAXPY(y, pole, image));
  }
  PetscCall(VecDestroy(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LogDeterminant_Inertia(SSRSpectrum s, PetscReal *value)
{
  return SSRProbeLogDeterminant(((Inertia *)s->data)->probe, value);
}

const SSRSpectrumOps SSRSpectrumInertia = {
    .create  = Create_Inertia,
    .destroy = Destroy_Inertia,
    .restart = Restart_Inertia,
    .warm    = Warm_Inertia,
    .count   = Count_Inertia,
    .locate  = SSRInertiaLocate,
    .pair    = SSRInertiaPair,
    .lowest  = SSRInertiaLowest,
    .solve   = Solve_Inertia,
    .logdet  = LogDeterminant_Inertia,
    .frame   = SSRInertiaFrame,
    .revisit = Revisit_Inertia,
    .assume  = Assume_Inertia,
};
