/* The eigenpairs next to a pole, one on each side, from one Lanczos run on the inverse.

   A side converges slowly where its eigenvalues crowd, or where those of the other side are much nearer. The pole then moves towards it,
   as far as the inertia allows. */
#include <ssr/private/gap.h>

/* A factorization costs about this many solves, so that a longer run would cost more than a nearer pole. */
#define MAX_STEPS       31
#define MAX_DENSE_STEPS 95
#define MAX_POLES       24
#define LARGE           1000 /* up to this size, full accuracy costs too little to save on */

/* A step needs the end that is nearer to zero to a few per cent, and the error of a Ritz value is quadratic in its residual. */
#define ROUGH 0.05

PetscReal SSRGapSettle(SSRGap gap, PetscReal restarts)
{
  /* With a dense matrix, further steps cost far less than confirming a loose margin by inertia. */
  const PetscReal loosest = gap->op->dense && gap->tolerance < SSR_GAP_TIGHT && !gap->solver.counting ? SSR_GAP_TIGHT / 3 : 1e-2;

  return gap->op->dimension > LARGE ? PetscMax(PetscMin(gap->tolerance * PetscPowReal(30, restarts), loosest), gap->tolerance) : gap->tolerance;
}

static PetscInt Extreme(SSRLanczos lanczos, PetscInt side)
{
  return side ? lanczos->steps - 1 : 0;
}

static PetscReal Largest(SSRLanczos lanczos)
{
  return PetscMax(-lanczos->ritz[0], lanczos->ritz[lanczos->steps - 1]);
}

/* The relative residual of a side's Ritz pair, with the rounding that the largest one causes; infinite while the side has none. */
static PetscReal Residual(SSRLanczos lanczos, PetscInt side)
{
  const PetscInt  i     = Extreme(lanczos, side);
  const PetscReal theta = (side ? 1 : -1) * lanczos->ritz[i];

  return theta > 0 ? (SSRLanczosResidual(lanczos, i) + 4 * PETSC_MACHINE_EPSILON * Largest(lanczos)) / theta : INFINITY;
}

static PetscBool Converged(SSRGap gap, PetscInt side)
{
  SSRLanczos      lanczos  = gap->lanczos;
  const PetscReal residual = Residual(lanczos, side), offset = 1 / lanczos->ritz[Extreme(lanczos, side)];
  const PetscReal least = PetscMin(PetscAbsReal(gap->probe.pole + 1 / lanczos->ritz[0]), PetscAbsReal(gap->probe.pole + 1 / lanczos->ritz[lanczos->steps - 1]));

  if (gap->inexact && !gap->solver.counting && residual < ROUGH && 10 * PetscSqr(residual) * PetscAbsReal(offset) < ROUGH * least) return PETSC_TRUE;
  /* For an index, the far end of a lopsided gap is not worth two more factorizations. */
  if (gap->solver.counting && gap->op->dimension > LARGE && residual < ROUGH && PetscAbsReal(offset) * Largest(lanczos) * SSR_GAP_LOPSIDED > 1)
    return PETSC_TRUE;
  return (PetscBool)(residual <= SSRGapSettle(gap, (PetscReal)lanczos->steps / 7 - 1));
}

/* Stores a side's Ritz pair, and counts it if it has converged. An eigenvalue of the inverse lies within the residual of the Ritz value. */
static PetscErrorCode Take(SSRGap gap, PetscInt side, SSRPairs *pairs)
{
  SSRLanczos      lanczos  = gap->lanczos;
  const PetscInt  i        = Extreme(lanczos, side);
  const PetscReal relative = PetscMin(Residual(lanczos, side) + gap->probe.defect, 0.5), offset = 1 / lanczos->ritz[i];
  PetscReal       norm, value, error;

  PetscFunctionBegin;
  if (PetscIsInfReal(Residual(lanczos, side))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRLanczosRitzImage(lanczos, i, pairs->vectors[0]));
  pairs->stored = 1;
  if (!Converged(gap, side)) PetscFunctionReturn(PETSC_SUCCESS);
  pairs->count     = 1;
  pairs->values[0] = gap->probe.pole + offset;
  pairs->errors[0] = PetscAbsReal(offset) * relative / (1 - relative);
  if (gap->probe.defect > gap->tolerance) { /* the defect is that of the nearest eigenvector, and says too little of this one */
    PetscCall(SSROperatorRayleigh(gap->op, pairs->vectors[0], &value, &error));
    if (error < pairs->errors[0]) {
      pairs->values[0] = value;
      pairs->errors[0] = error;
    }
  }
  PetscCall(SSROperatorNorm(gap->op, &norm));
  pairs->errors[0] += 8 * PETSC_MACHINE_EPSILON * norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Wanted(const SSRPairs *pairs)
{
  return (PetscBool)(pairs && !pairs->count);
}

/* Starts from the last vectors, and from noise for an eigenvector that symmetry hides from them. */
static PetscErrorCode Run(SSRGap gap, SSRPairs *pairs[2])
{
  SSRLanczos     lanczos = gap->lanczos;
  const PetscInt most    = gap->op->dense ? MAX_DENSE_STEPS : MAX_STEPS;
  PetscBool      done    = PETSC_FALSE;
  Vec            start;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(gap->op->work, &start));
  PetscCall(SSROperatorDraw(gap->op, start));
  for (PetscInt side = 0; side < 2; side++)
    if (Wanted(pairs[side]) && pairs[side]->stored) PetscCall(VecAXPY(start, side ? 0.9 : 1.1, pairs[side]->vectors[0])); /* unlike, lest they cancel */
  PetscCall(SSROperatorProject(gap->op, start));
  PetscCall(SSRLanczosStart(lanczos, SSRGapInvert, gap, start));
  PetscCall(VecDestroy(&start));
  while (!done) {
    PetscCall(SSRLanczosExtend(lanczos, PetscClipInterval(lanczos->steps + 1 + lanczos->steps / 16, 4, most)));
    done = PETSC_TRUE;
    for (PetscInt side = 0; side < 2; side++)
      if (Wanted(pairs[side]) && !Converged(gap, side)) done = (PetscBool)(lanczos->exhausted || lanczos->steps == most);
  }
  gap->eigensolves++;
  for (PetscInt side = 0; side < 2; side++)
    if (Wanted(pairs[side])) PetscCall(Take(gap, side, pairs[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the probe towards a side's eigenvalue, which lies before `wall`, without passing it. Ritz values lie no nearer than eigenvalues.
   Where the side has none, the farthest of the other side shows how far the run has seen. */
static PetscErrorCode Approach(SSRGap gap, PetscInt side, PetscReal *wall)
{
  SSRLanczos      lanczos = gap->lanczos;
  const PetscInt  way = side ? 1 : -1, count = gap->probe.count;
  const PetscReal from = gap->probe.pole, safe = 0.5 / Largest(lanczos), residual = Residual(lanczos, side);
  PetscReal       distance = 1 / PetscAbsReal(lanczos->ritz[Extreme(lanczos, side)]);

  PetscFunctionBegin;
  distance = PetscMin(distance * (1 - PetscClipInterval(2 * residual, 0.01, 0.5)), PetscMin(PetscAbsReal(*wall - from) / 2, safe / PETSC_MACHINE_EPSILON));
  for (PetscInt tries = 0; tries < MAX_POLES && !gap->failure; tries++) {
    PetscCall(SSRGapProbe(gap, from + (PetscReal)way * distance, -way, SSR_FACTOR_TRUSTED));
    if (gap->probe.count == count) PetscFunctionReturn(PETSC_SUCCESS);
    *wall    = gap->probe.pole;
    distance = PetscMin(PetscSqrtReal(safe * distance), distance / 2);
  }
  if (!gap->failure) gap->failure = SSR_FAILURE_EIGENSOLVER;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapAdjacent(SSRGap gap, SSRPairs *below, SSRPairs *above)
{
  SSRPairs *pairs[2] = {gap->probe.count > 0 ? below : NULL, gap->probe.count < gap->op->dimension ? above : NULL};
  PetscReal wall[2]  = {-INFINITY, INFINITY};

  PetscFunctionBegin;
  for (PetscInt side = 0; side < 2; side++)
    if (pairs[side]) PetscCall(SSRPairsReserve(gap->op, pairs[side], 1));
  for (PetscInt poles = 0; (Wanted(pairs[0]) || Wanted(pairs[1])) && !gap->failure; poles++) {
    /* The nearer side goes first, since the pole leaves it far behind on its way to the other. */
    const PetscInt side = poles && Wanted(pairs[0]) && Wanted(pairs[1]) ? Largest(gap->lanczos) > -gap->lanczos->ritz[0] : !Wanted(pairs[0]);

    if (poles == MAX_POLES) gap->failure = SSR_FAILURE_EIGENSOLVER;
    else if (poles) PetscCall(Approach(gap, side, &wall[side]));
    if (!gap->failure) PetscCall(Run(gap, pairs));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapLopsided(SSRGap gap, PetscBool *lopsided)
{
  SSRLanczos lanczos = gap->lanczos;

  PetscFunctionBegin;
  *lopsided = PETSC_FALSE;
  if (!gap->probe.count || gap->probe.count == gap->op->dimension) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRLanczosStart(lanczos, SSRGapInvert, gap, NULL));
  *lopsided = PETSC_TRUE;
  for (PetscInt steps = 2; steps <= 8 && *lopsided; steps++) {
    PetscCall(SSRLanczosExtend(lanczos, steps));
    *lopsided = (PetscBool)(PetscMin(-lanczos->ritz[0], lanczos->ritz[lanczos->steps - 1]) < SSR_GAP_LOPSIDED * Largest(lanczos));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
