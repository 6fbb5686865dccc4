/* The index of the top's Hessian, without a factorization. The coarser levels only suggest: both proofs are of products with H itself.

   It is at least k if H is negative definite on k vectors Y. It is at most k, with no eigenvalue from 0 to a level s, if H - s M becomes positive
   definite by a change of rank k, here lift * M Y Y' M. */
#include "ritz.h"

/* The chance that noise is so nearly orthogonal to an eigenvector as to hide it. */
#define RISK 1e-4
/* Conjugate gradients gain about a digit an iteration, and need seven to ten. */
#define MOST_ITERATIONS 60
/* The share of the Ritz value k + 1 that is claimed for its eigenvalue. */
#define CLAIMED 0.25

/* The size of the base's eigenvalues, in its own units. */
static PetscReal Spread(const SSRLevels *levels)
{
  return 2 * PetscMax(fabs(levels->base.values[0]), fabs(levels->base.values[levels->base.count - 1]));
}

/* Makes the cycle definite: the base's first eigenvalues are lifted, and none stays below `least`. */
static void Lift(SSRLevels *levels, PetscInt lifted, PetscReal least)
{
  for (PetscInt i = 0; i < levels->base.count; i++) levels->base.inverses[i] = 1 / PetscMax(levels->base.values[i] + (i < lifted ? Spread(levels) : 0), least);
  levels->base.definite = PETSC_TRUE;
}

/* Interpolation raises a Ritz value. Refines those below the index until they are negative, or will not be. */
static PetscErrorCode AtLeast(SSRRitz *ritz, PetscInt index, PetscBool *holds)
{
  PetscFunctionBegin;
  *holds = PETSC_FALSE;
  for (PetscInt i = 0; i < index && ritz->solved;) {
    const PetscReal before = ritz->values[i];

    if (before < 0) i++;
    else {
      PetscCall(SSRRitzRefine(ritz, i));
      if (ritz->values[i] > 0.9 * before) PetscFunctionReturn(PETSC_SUCCESS);
    }
  }
  *holds = ritz->solved;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refines the first value above the index until its error is the smaller part of it. A correction leaves a fraction of what it gains. */
static PetscErrorCode Sharpen(SSRRitz *ritz, PetscInt index)
{
  const SSRLevels *levels = ritz->levels;
  PetscReal        error  = fabs(ritz->values[index] - levels->base.values[index] * levels->scale / levels->mass);

  PetscFunctionBegin;
  while (ritz->solved && ritz->values[index] > 0 && error > ritz->values[index] / 2) {
    const PetscReal before = ritz->values[index];

    PetscCall(SSRRitzRefine(ritz, index));
    error = (before - ritz->values[index]) / 2;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = (H - level M + lift M Y Y' M) x. */
static PetscErrorCode Multiply(const SSRRitz *ritz, PetscInt index, PetscReal level, PetscReal coefficients[], Vec x, Vec y)
{
  const SSRLevels *levels = ritz->levels;
  const SSRLevel  *top    = &levels->level[levels->top];
  const PetscReal  lift   = Spread(levels) * levels->scale / levels->mass;
  Vec              weighted;

  PetscFunctionBegin;
  if (index) {
    PetscCall(SSRLevelWeigh(top, x, y, &weighted));
    PetscCall(SSRRitzProject(ritz, weighted, ritz->parts));
    PetscCall(PetscArrayzero(coefficients, ritz->size));
    for (PetscInt j = 0; j < index; j++) {
      const PetscReal *mode  = ritz->vectors + j * ritz->room;
      PetscReal        along = 0;

      for (PetscInt i = 0; i < ritz->size; i++) along += mode[i] * ritz->parts[i];
      for (PetscInt i = 0; i < ritz->size; i++) coefficients[i] += lift * along * mode[i];
    }
    PetscCall(SSRRitzExpand(ritz, coefficients, top->work));
  }
  PetscCall(VecAXPBY(top->work, -level, index ? 1 : 0, x));
  PetscCall(SSRLevelWeigh(top, top->work, y, &weighted));
  PetscCall(MatMultAdd(top->H, x, weighted, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Conjugate gradients on that matrix, for noise. While every curvature is positive, the residual polynomial is at least 1 on the eigenvalues that are
   not. So a residual far below one entry of the noise shows that there is none. This needs a symmetric, definite cycle, which options could spoil. */
static PetscErrorCode AtMost(const SSRRitz *ritz, PetscInt index, PetscReal level, Vec direction, Vec image, PetscBool *holds)
{
  SSRLevels *const levels   = ritz->levels;
  const SSRLevel  *top      = &levels->level[levels->top];
  const Vec        residual = top->g, smoothed = top->step;
  PetscReal       *coefficients, norm = INFINITY, last = INFINITY, step = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(ritz->size, &coefficients));
  PetscCall(SSRVecSetNoise(residual, 23));
  PetscCall(SSRLevelMask(top, residual));
  PetscCall(VecZeroEntries(image));
  PetscCall(VecZeroEntries(direction));
  *holds = PETSC_FALSE;
  for (PetscInt i = 0; i < MOST_ITERATIONS && !*holds; i++) {
    PetscReal dots[2], curvature;

    PetscCall(SSRLevelsCycle(levels, residual, smoothed));
    PetscCall(VecMDot(smoothed, 2, (Vec[]){residual, image}, dots));
    PetscCall(PetscInfo(NULL, "The residual is %g, %g in the cycle's norm, and %g along the last\n", norm, dots[0], dots[0] + step * dots[1]));
    /* By symmetry, the smoothed residual is orthogonal to the previous residual. */
    if (levels->base.failed || !(dots[0] > 0) || (i && fabs(dots[0] + step * dots[1]) > RISK * sqrt(dots[0]) * sqrt(last))) break;
    PetscCall(VecAYPX(direction, dots[0] / last, smoothed));
    PetscCall(Multiply(ritz, index, level, coefficients, direction, image));
    PetscCall(VecDot(direction, image, &curvature));
    if (!(curvature > 0)) break;
    last = dots[0];
    step = last / curvature;
    PetscCall(VecAXPY(residual, -step, image));
    PetscCall(VecNorm(residual, NORM_2, &norm));
    *holds = (PetscBool)(norm < RISK * 0.7); /* 0.7 is sqrt(pi / 2) times the deviation of the noise */
  }
  PetscCall(PetscFree(coefficients));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pairs beside the gap, with their true lengths in place of the basis's estimate. */
static PetscErrorCode Describe(const SSRRitz *ritz, PetscInt index, SSRCertificate *certificate, Vec modes[2])
{
  const SSRLevel *top = &ritz->levels->level[ritz->levels->top];

  PetscFunctionBegin;
  for (PetscInt side = index ? 0 : 1; side < 2; side++) {
    PetscReal square;
    Vec       weighted;

    PetscCall(SSRRitzExpand(ritz, ritz->vectors + (index - 1 + side) * ritz->room, modes[side]));
    PetscCall(SSRLevelWeigh(top, modes[side], top->work, &weighted));
    PetscCall(VecDot(modes[side], weighted, &square));
    PetscCall(VecScale(modes[side], 1 / sqrt(square)));
    certificate->values[side] = ritz->values[index - 1 + side] / square;
  }
  certificate->clearance = CLAIMED * PetscMin(ritz->values[index], -certificate->values[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLevelsCertify(SSRLevels *levels, PetscInt index, Vec modes[2], SSRCertificate *certificate)
{
  PetscBool found;
  SSRRitz   ritz;

  PetscFunctionBegin;
  *certificate = (SSRCertificate){.values = {-INFINITY, INFINITY}};
  PetscCall(SSRLevelsFindModes(levels, index, &found));
  if (!found) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(SSR_Index, 0, 0, 0, 0));
  Lift(levels, 0, Spread(levels));
  PetscCall(SSRRitzCreate(levels, &ritz));
  PetscCall(AtLeast(&ritz, index, &certificate->at_least));
  if (certificate->at_least && modes) PetscCall(Sharpen(&ritz, index));
  if (certificate->at_least && modes && ritz.solved && ritz.values[index] > 0) {
    Lift(levels, index, (1 - CLAIMED) * ritz.values[index] * levels->mass / levels->scale);
    PetscCall(AtMost(&ritz, index, CLAIMED * ritz.values[index], modes[0], modes[1], &certificate->at_most));
  }
  PetscCall(PetscInfo(NULL, "Ritz value %" PetscInt_FMT " is %g after %" PetscInt_FMT " corrections\n", index + 1, ritz.values[index], ritz.size - ritz.modes));
  if (modes && certificate->at_most) PetscCall(Describe(&ritz, index, certificate, modes));
  levels->base.definite = PETSC_FALSE;
  PetscCall(SSRRitzDestroy(&ritz));
  PetscCall(PetscLogEventEnd(SSR_Index, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
