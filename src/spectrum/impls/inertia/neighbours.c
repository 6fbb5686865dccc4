/* The eigenpairs next to a pole, from the EPS on the factorization at hand. They come one at a time, each from new noise, so that no member of a
   multiple eigenvalue is missed.

   The nearest on a side converges slowly where the eigenvalues crowd, or where those of the other side are much nearer. The pole then moves
   towards it, as far as the inertia allows. */
#include "inertia.h"

/* A factorization costs about this many solves, so that a longer run would cost more than a nearer pole. */
#define MAX_SOLVES       31
#define MAX_DENSE_SOLVES 95
#define MAX_POLES        24
#define SMALL            200  /* below this size, a few solves cost less than resizing the EPS does */
#define LARGE            1000 /* up to this size, full accuracy costs too little to save on */
#define ROUGH            0.05 /* a step needs an end of the gap to this share of its size */
#define SHARP            1e-8 /* a pair with this residual can be deflated without harm to those of the other side */

static PetscReal Tolerance(SSRSpectrum s, const SSREigensolverTraits *traits)
{
  return traits->tolerance > 0 && (!s->counting || traits->tolerance < s->goal.tolerance) ? traits->tolerance : s->goal.tolerance;
}

/* The residual that will do for the nearest pair after so many solves. The error of a Ritz value is quadratic in it, and at the edge of a crowded
   spectrum the vector converges long after the value. */
static PetscReal Needed(SSRSpectrum s, PetscReal tolerance, PetscReal offset, PetscReal value, PetscInt solves)
{
  /* With a dense matrix, further solves cost far less than confirming a loose margin by inertia. */
  const PetscReal loosest = s->op->dense && tolerance < SSR_GAP_TIGHT && !s->counting ? SSR_GAP_TIGHT / 3 : 1e-2;
  PetscReal       needed  = tolerance;

  if (s->goal.vectors) return needed;
  if (s->op->dimension > LARGE) needed = PetscMax(PetscMin(tolerance * pow(30, (PetscReal)solves / 7 - 1), loosest), needed);
  return s->goal.rough ? fmax(fmin(ROUGH, sqrt(ROUGH / 10 * fabs(value / offset))), needed) : needed;
}

typedef struct {
  Inertia  *own;
  PetscReal pole, tolerance;
  PetscInt  solves; /* at the last test */
} Run;

static PetscReal Goal(void *ctx, PetscReal value, PetscInt solves)
{
  Run              *run = ctx;
  const SSRSpectrum s   = run->own->spectrum;

  run->solves = solves;
  return solves >= (s->op->dense ? MAX_DENSE_SOLVES : MAX_SOLVES) ? 1 : Needed(s, run->tolerance, value - run->pole, value, solves);
}

static PetscErrorCode Solve(void *ctx, Vec weighted, Vec y)
{
  return SSRInertiaSolve(((Run *)ctx)->own, weighted, y);
}

/* An eigenvalue of the inverse lies within the residual of the Ritz value. The defect is that of the eigenvector nearest to the pole, and may
   overstate the error of another, which its own residual then shows. */
PetscErrorCode SSRInertiaSetError(SSRSpectrum s, const SSRCut *cut, SSRPairs *pairs, PetscInt i)
{
  const PetscReal residual = pairs->errors[i], relative = PetscMin(residual + cut->defect, 0.5);
  PetscReal       value, error;

  PetscFunctionBegin;
  pairs->errors[i] = fabs(pairs->values[i] - cut->pole) * relative / (1 - relative);
  if (cut->defect > PetscMax(residual, s->goal.tolerance)) {
    PetscCall(SSROperatorRayleigh(s->op, pairs->vectors[i], &value, &error));
    if (error < pairs->errors[i] || fabs(value - pairs->values[i]) > error + pairs->errors[i]) {
      pairs->values[i] = value;
      pairs->errors[i] = error;
    }
  }
  PetscCall(SSRPairsAddRounding(s->op, pairs, i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the cut towards the eigenvalue of a side's last pair, which lies before `wall`, without passing it. A Ritz value lies no nearer than the eigenvalue. Where
   the side has none, the farthest of the other side shows how far the run has seen. */
static PetscErrorCode Approach(SSRSpectrum s, PetscInt way, PetscReal ritz, PetscReal residual, PetscReal *wall, SSRCut *cut)
{
  const Inertia *own  = s->data;
  const PetscInt last = own->place.cut.count + way * own->place.beside[way > 0].count - way;
  const SSRCut   from = *cut;
  PetscReal      distance, shrink = 2;

  PetscFunctionBegin;
  PetscCall(SSROperatorNorm(s->op, &distance));
  distance = fmin(fabs(ritz - from.pole) * (1 - PetscClipInterval(2 * residual, 0.01, 0.5)), fmin(fabs(*wall - from.pole) / 2, 2 * distance + fabs(from.pole)));
  for (PetscInt tries = 0; tries < MAX_POLES && !s->failure; tries++) {
    PetscCall(SSRInertiaProbe(s, from.pole + (PetscReal)way * distance, -way, cut));
    if (way * cut->count <= way * last) PetscFunctionReturn(PETSC_SUCCESS);
    *wall = cut->pole;
    distance /= shrink;
    shrink = PetscMin(4 * shrink, 1000);
  }
  SSRSpectrumFail(s, SSR_FAILURE_EIGENSOLVER);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the next pair of a side. The cut may move, and if `alone` a good value is enough. */
static PetscErrorCode Next(SSRSpectrum s, PetscInt side, PetscBool alone, PetscReal tolerance, SSRCut *cut)
{
  Inertia        *own   = s->data;
  SSRPairs       *pairs = &own->place.beside[side], *others = &own->place.beside[!side];
  const PetscInt  i = pairs->count, way = side ? 1 : -1;
  const PetscBool vectors = s->goal.vectors;
  PetscReal       wall    = (PetscReal)way * INFINITY;
  Run             run     = {.own = own, .tolerance = tolerance};
  SSREigenproblem problem = {.way = way, .wanted = 1, .other = others->vectors, .solve = Solve, .goal = i ? NULL : Goal, .ctx = &run, .tolerance = tolerance};

  PetscFunctionBegin;
  problem.others  = own->place.residual[!side] < SHARP ? others->count : 0;
  s->goal.vectors = (PetscBool)(vectors || !alone);
  for (PetscInt poles = 0; !s->failure; poles++) {
    problem.pole = run.pole = cut->pole;
    pairs->count            = i;
    problem.steps =
        i || poles || s->counting || s->op->size < SMALL ? 0 : PetscMax(own->place.steps[0], own->place.steps[1]); /* SLEPc reallocates for a new size */
    PetscCall(SSREigensolve(s, &problem, pairs));
    if (s->failure) break;
    const PetscReal ritz = pairs->values[i], residual = pairs->errors[i], offset = fabs(ritz - cut->pole);
    const PetscReal needed = Needed(s, tolerance, offset, ritz, run.solves);
    PetscReal       size;

    /* The residual falls geometrically, which tells when it passed what was needed. */
    if (!i && residual < needed) own->place.steps[side] = (PetscInt)ceil((PetscReal)run.solves * log(needed) / log(PetscMax(residual, 1e-30)));
    own->place.residual[side] = PetscMax(i ? own->place.residual[side] : 0, residual);
    if (i || residual <= needed * (1 + 1e-9)) {
      PetscCall(SSRInertiaSetError(s, cut, pairs, i));
      PetscCall(SSROperatorSoftNorm(s->op, &size));
      /* Rounding from a much nearer eigenvalue on the other side is no part of the residual that the EPS reports. */
      if (poles || cut->defect < needed || pairs->errors[i] < 4 * needed * offset + SSR_ROUNDING * size) break;
    }
    if (poles == MAX_POLES) s->failure = SSR_FAILURE_EIGENSOLVER;
    else PetscCall(Approach(s, way, ritz, residual <= needed ? 1 : residual, &wall, cut));
  }
  s->goal.vectors = vectors;
  if (s->failure) pairs->count = i;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An EPS that cannot look into the interior gets there from below. */
PetscErrorCode SSRInertiaPair(SSRSpectrum s, PetscInt i, PetscReal *value, PetscReal *error, Vec vector)
{
  Inertia             *own  = s->data;
  const PetscInt       side = i >= own->place.cut.count, wanted = side ? i + 1 - own->place.cut.count : own->place.cut.count - i;
  SSRPairs            *pairs = &own->place.beside[side];
  SSREigensolverTraits traits;
  SSRCut               cut;

  PetscFunctionBegin;
  PetscCall(SSREigensolverConfigure(s, &traits));
  if (!traits.interior) PetscCall(SSRInertiaLowest(s, i + 1));
  if (!traits.interior || (s->lowest_version == s->op->version && s->lowest_tolerance <= s->goal.tolerance && i < s->lowest.count)) {
    if (!s->failure) PetscCall(SSRPairsGet(&s->lowest, i, value, error, vector));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const PetscReal tolerance = Tolerance(s, &traits);

  if (pairs->count == 1 &&
      own->place.residual[side] > (wanted > 1 ? tolerance : Needed(s, tolerance, own->place.cut.pole - pairs->values[0], pairs->values[0], MAX_DENSE_SOLVES)))
    pairs->count = 0;
  if (pairs->count < wanted) {
    PetscCall(PetscLogEventBegin(SSR_Gap, 0, 0, 0, 0));
    PetscCall(SSRInertiaProbe(s, own->place.cut.pole, own->place.cut.pole < 0 ? -1 : 1, &cut));
    if (cut.count != own->place.cut.count) SSRSpectrumFail(s, SSR_FAILURE_EIGENSOLVER);
    while (pairs->count < wanted && !s->failure) PetscCall(Next(s, side, (PetscBool)(wanted == 1), tolerance, &cut));
    SSRPairsSort(pairs, side ? 1 : -1); /* a loose solve may settle on the second nearest */
    PetscCall(PetscLogEventEnd(SSR_Gap, 0, 0, 0, 0));
  }
  if (!s->failure) PetscCall(SSRPairsGet(pairs, wanted - 1, value, error, vector));
  PetscFunctionReturn(PETSC_SUCCESS);
}
