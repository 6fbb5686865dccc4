/* Two ways to extend the subspace of fresh differences, both preconditioned by the model: towards the lowest modes, and towards a proof of the index. */
#include "secant.h"

/* The chance that a negative eigenvalue, of which the model knows nothing, stays hidden. Each tenth of it costs about four gradients. */
#define RISK 2e-3
/* A sign is certain if the value exceeds its error so many times. */
#define CERTAIN 3

/* Olsen's correction: inv(B - value) (residual - factor vector), orthogonal to the Ritz vector. Without the second term, a good model would return it. */
static PetscErrorCode Correct(SSRModel model, PetscReal value, Vec vector, Vec residual)
{
  const SSRSecant secant = model->secant;
  const PetscReal shift = PetscMin(value, secant->values[0]), floor = fabs(value) / 10;
  PetscReal       along[2];

  PetscFunctionBegin;
  PetscCall(SSRSecantApply(model, -1, shift, floor, residual, residual));
  PetscCall(SSRSecantApply(model, -1, shift, floor, vector, secant->spare[2]));
  PetscCall(VecMDot(vector, 2, (Vec[]){residual, secant->spare[2]}, along));
  if (along[1] > 0) PetscCall(VecAXPY(residual, -along[0] / along[1], secant->spare[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSecantDavidson(SSRModel model, PetscInt count, PetscReal tolerance, PetscBool *done)
{
  SSRSubspace *space  = &model->secant->space;
  const Vec    vector = model->secant->spare[0], residual = model->secant->spare[1];
  PetscBool    defined = PETSC_TRUE;

  PetscFunctionBegin;
  *done = PETSC_TRUE;
  while (space->count < space->dimension) {
    PetscInt  open = 0;
    PetscReal norm;

    for (; open < PetscMin(count, space->count); open++) {
      PetscCall(SSRSubspaceResidual(space, space->ritz + open * space->count, residual));
      PetscCall(VecNorm(residual, NORM_2, &norm));
      if (space->count <= count || norm > PetscMax(tolerance * fabs(space->values[open]), CERTAIN * space->errors[open])) break;
    }
    *done = (PetscBool)(open == count);
    if (*done || !SSRSubspaceHasRoom(space)) break;
    if (open < space->count) {
      PetscCall(SSRModelCombine(space->count, space->V, space->ritz + open * space->count, vector));
      PetscCall(Correct(model, space->values[open], vector, residual));
    } else PetscCall(SSRSecantGetVector(model, open, residual));
    PetscCall(SSRSubspaceExtend(space, model, residual, NULL, &defined));
    *done = defined;
    if (!defined) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt CountNegative(const SSRSubspace *space)
{
  PetscInt negative = 0;

  while (negative < space->count && space->values[negative] < 0) negative++;
  return negative;
}

/* b - H y for the Galerkin solution y of H y = b in the subspace. */
static PetscErrorCode Remainder(SSRModel model, Vec b, Vec residual)
{
  const SSRSubspace *space = &model->secant->space;
  const PetscInt     m     = space->count;
  PetscScalar       *y;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(m, &y));
  PetscCall(VecMDot(b, m, space->V, space->weights));
  for (PetscInt p = 0; p < m; p++) {
    const PetscScalar *c     = space->ritz + p * m;
    PetscReal          along = 0;

    for (PetscInt i = 0; i < m; i++) along += c[i] * space->weights[i];
    for (PetscInt i = 0; i < m && space->values[p] != 0; i++) y[i] += along / space->values[p] * c[i];
  }
  PetscCall(SSRModelCombine(m, space->Y, y, residual));
  PetscCall(VecAYPX(residual, -1, b));
  PetscCall(SSRModelDeflate(m, space->V, residual));
  PetscCall(PetscFree(y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  H has no more negative eigenvalues than V' H V if its Schur complement is positive definite. This is conjugate gradients on that complement, from a
  random right-hand side. While they meet no negative curvature, their residual polynomial is at least 1 on the negative axis, and so the part of the
  residual along a negative mode cannot shrink. That part began as a normal deviate; a residual below RISK shows that it was that small, or absent.
  A new negative Ritz value voids the argument, and could hide a copy of itself, so the right-hand side is then drawn again.
*/
static PetscErrorCode Guard(SSRModel model, PetscBool *done)
{
  SSRSubspace *space = &model->secant->space;
  const Vec    b = model->secant->spare[0], residual = model->secant->spare[1], t = model->secant->spare[2];
  PetscInt     negative = -1;
  PetscReal    square;

  PetscFunctionBegin;
  *done = PETSC_TRUE;
  while (*done && space->count < space->dimension) {
    if (negative != CountNegative(space)) {
      negative = CountNegative(space);
      PetscCall(SSRSubspaceDraw(space, b));
      PetscCall(SSRSecantApply(model, 0.5, 0, 0, b, b));
      PetscCall(VecScale(b, sqrt(3.0))); /* the draw has the variance 1/3 */
    }
    PetscCall(Remainder(model, b, residual));
    PetscCall(SSRSecantApply(model, -1, 0, 0, residual, t));
    PetscCall(VecDot(residual, t, &square));
    if (square < PetscSqr(RISK) * PETSC_PI / 2) break;
    *done = SSRSubspaceHasRoom(space);
    if (*done) PetscCall(SSRSubspaceExtend(space, model, t, NULL, done));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Ritz values from `first` on, so many of them, include all whose sign is in doubt. */
static PetscInt CountDoubtful(const SSRSubspace *space, PetscInt *first)
{
  PetscInt count = 0;

  for (PetscInt p = 0; p < space->count; p++) {
    if (fabs(space->values[p]) > CERTAIN * space->errors[p] + 1e3 * PETSC_MACHINE_EPSILON * fabs(space->values[space->count - 1])) continue;
    if (!count) *first = p;
    count = p - *first + 1;
  }
  return count;
}

PetscErrorCode SSRSecantCertify(SSRModel model, PetscBool *done)
{
  const SSRSecant secant = model->secant;
  SSRSubspace    *space  = &secant->space;
  PetscInt        first = 0, doubtful, nearest = 0;

  PetscFunctionBegin;
  *done = PETSC_TRUE;
  for (PetscInt i = 0, known = space->count ? CountNegative(space) : 0; *done && SSRSubspaceHasRoom(space) && i < PetscMax(model->problem.k, 1); i++) {
    if (i < known) continue;
    PetscCall(SSRSecantGetVector(model, i, secant->spare[0]));
    PetscCall(SSRSubspaceExtend(space, model, secant->spare[0], NULL, done));
  }
  if (*done) PetscCall(Guard(model, done));
  for (int round = 0; round < 2 && *done; round++) {
    doubtful = CountDoubtful(space, &first);
    if (doubtful <= space->sharp) break;
    PetscCall(SSRSubspaceSharpen(space, model, first, doubtful, done));
    if (*done) PetscCall(Guard(model, done));
  }
  /* Without noise, the whole Hessian can tell signs that these steps cannot. */
  if (*done && model->noise == 0 && CountDoubtful(space, &first)) *done = PETSC_FALSE;
  if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt p = 0; p < space->count; p++)
    if (fabs(space->values[p]) < fabs(space->values[nearest])) nearest = p;
  model->uncertainty = space->errors[nearest] / 2; /* of a Rayleigh quotient, which takes one part of the product's error */
  doubtful           = CountDoubtful(space, &first);
  for (PetscInt p = first; p < first + doubtful; p++) model->uncertainty = PetscMax(model->uncertainty, CERTAIN * space->errors[p] / SSR_SAFETY);
  model->error = model->uncertainty / PetscMax(-space->values[0], space->values[space->count - 1]);
  PetscCall(PetscInfo(NULL, "%" PetscInt_FMT " products, %" PetscInt_FMT " of them sharpened: the Ritz value nearest zero is %g, with the error %g\n",
                      space->count, space->sharp, space->values[nearest], space->errors[nearest]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
