/* The damped inverse of A, which turns a small force into a correction. It is Newton's on the modes whose curvature, of either sign, is
   well above mu, and a step of descent of duration 1 / mu on the others. It needs the gap's factorization or eigenvectors, and no filter. */
#include "krylov.h"

/* The next gradient checks each correction, which is therefore cut short. */
#define MAX_STEPS 20
/* The test of Lanczos overstates its error, and the residual of conjugate gradients does not. */
#define MAX_RESIDUAL 0.3

static PetscReal Inverse(PetscReal lambda, PetscReal mu)
{
  const PetscReal t = lambda / mu;

  return t >= 0 ? 1 / (lambda + mu) : (t + 1) / (t * t + 1) / mu;
}

static PetscErrorCode InvertFull(SSRReflector r, PetscReal mu, Vec b, Vec y)
{
  SSRGap       gap = r->gap;
  PetscScalar *parts;
  PetscInt     first, last;

  PetscFunctionBegin;
  PetscCall(SSRGapFull(gap));
  PetscCall(VecCopy(b, y));
  PetscCall(SSROperatorToDenseForm(r->op, y));
  PetscCall(MatMultTranspose(gap->full.vectors, y, r->work[0]));
  PetscCall(VecGetOwnershipRange(b, &first, &last));
  PetscCall(VecGetArray(r->work[0], &parts));
  for (PetscInt i = first; i < last; i++) parts[i - first] *= i < r->op->dimension ? Inverse(gap->full.values[i], mu) : 0;
  PetscCall(VecRestoreArray(r->work[0], &parts));
  PetscCall(MatMult(gap->full.vectors, r->work[0], y));
  PetscCall(SSROperatorFromDenseForm(r->op, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With T = inv(A - pole) the result is T h(T) b, and the weight of the newest basis vector in it tells its error. */
static PetscErrorCode InvertByLanczos(SSRReflector r, PetscReal mu, Vec b, Vec y)
{
  SSRGap     gap     = r->gap;
  SSRLanczos lanczos = gap->lanczos;
  PetscReal  h[MAX_STEPS], c[MAX_STEPS], image[MAX_STEPS + 1], size;
  PetscInt   m = 0;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(y));
  PetscCall(SSRGapLocate(gap));
  if (!gap->failure) PetscCall(SSRGapProbeDamped(gap, mu));
  PetscCall(SSRLanczosStart(lanczos, SSRGapInvert, gap, b));
  while (!lanczos->exhausted && !gap->failure && m < MAX_STEPS) {
    PetscCall(SSRLanczosExtend(lanczos, ++m));
    for (PetscInt i = 0; i < m; i++) h[i] = lanczos->ritz[i] == 0 ? 1 : Inverse(gap->probe.pole + 1 / lanczos->ritz[i], mu) / lanczos->ritz[i];
    SSRLanczosCoordinates(lanczos, h, c);
    SSRKrylovTimesMap(lanczos, c, image);
    size = 0;
    for (PetscInt j = 0; j <= m; j++) size = hypot(size, image[j]);
    if (PetscAbsReal(image[m]) <= r->forcing * size) break;
  }
  gap->damping.steps += m;
  if (m) PetscCall(VecMAXPY(y, m + 1, image, lanczos->basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Off the frame, the reflector's own solve is inv(A + mu). */
static PetscErrorCode InvertByFrame(SSRReflector r, PetscReal mu, Vec b, Vec y)
{
  const SSRPairs *frame = &r->gap->lowest.pairs;
  PetscReal      *parts;

  PetscFunctionBegin;
  PetscCall(SSRGapLowest(r->gap, r->k));
  if (r->gap->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(r->k, &parts));
  PetscCall(VecCopy(b, r->work[1]));
  PetscCall(SSROperatorDeflate(r->op, r->k, frame->vectors, r->work[1], parts));
  for (PetscInt i = 0; i < r->k; i++) parts[i] *= Inverse(frame->values[i], mu);
  r->forcing = PetscMin(r->forcing, MAX_RESIDUAL);
  PetscUseTypeMethod(r, solve, mu, r->work[1], y);
  if (r->k) PetscCall(VecMAXPY(y, r->k, parts, frame->vectors));
  PetscCall(PetscFree(parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorDampedInverse(SSRReflector r, PetscReal mu, Vec b, Vec y)
{
  PetscFunctionBegin;
  if (r->gap->method == SSR_GAP_FULL) PetscCall(InvertFull(r, mu, b, y));
  else if (r->gap->method == SSR_GAP_INERTIA) PetscCall(InvertByLanczos(r, mu, b, y));
  else PetscCall(InvertByFrame(r, mu, b, y));
  PetscCall(SSROperatorProject(r->op, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
