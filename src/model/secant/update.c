/* The updates of the secant model B. */
#include "secant.h"

/* The model starts afresh if it stays so many times too stiff for so many steps, or after a move of so many times its length. */
#define TOO_STIFF 5
#define STEPS     3
#define TOO_FAR   10

/*
  TS-BFGS (Anglada and Bofill; Hermes et al., J. Chem. Theory Comput. 15 (2019) 6536), for the unit vector S[j] and its product y: with r = y - B s,
  B gains u r' + r u' - (s' r) u u', where u is a multiple of (s' y) y + (s' |B| s) |B| s. It is nearly BFGS where the curvature is positive, and allows
  any sign. u is made orthogonal to the rest of the orthonormal S, so that B goes on fitting those.
*/
static PetscErrorCode Update(SSRModel model, PetscInt count, const Vec S[], PetscInt j, Vec y)
{
  const SSRSecant secant = model->secant;
  const Vec       s = S[j], u = secant->spare[2], r = secant->spare[3];
  PetscReal       along[2], weight;

  PetscFunctionBegin;
  PetscCall(secant->storage->apply(model, 1, 0, 0, s, u));
  PetscCall(VecMDot(s, 2, (Vec[]){y, u}, along));
  weight = PetscSqr(along[0]) + PetscSqr(along[1]);
  PetscCall(weight > 0 ? VecAXPBY(u, along[0] / weight, along[1] / weight, y) : VecZeroEntries(u));
  PetscCall(SSRModelDeflate(count, S, u));
  PetscCall(VecAXPY(u, 1, s));
  PetscCall(MatMult(secant->B, s, r));
  PetscCall(VecAYPX(r, -1, y));
  PetscCall(SSRSubspaceProject(&secant->space, r));
  PetscCall(VecDot(s, r, &weight));
  PetscCall(VecAXPY(r, -weight / 2, u));
  PetscCall(secant->storage->add(model, u, r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An update mends a model that is too soft at once, but one that is too stiff only in the direction of the step. */
PetscErrorCode SSRSecantFit(SSRModel model, const Vec x[2], const Vec g[2])
{
  const SSRSecant secant = model->secant;
  Vec             s = secant->spare[0], y = secant->spare[1];
  PetscReal       length, change, expected, size;

  PetscFunctionBegin;
  PetscCall(VecWAXPY(s, -1, x[0], x[1]));
  PetscCall(VecWAXPY(y, -1, g[0], g[1]));
  PetscCall(SSRSubspaceProject(&secant->space, s));
  PetscCall(SSRSubspaceProject(&secant->space, y));
  PetscCall(VecNormalize(s, &length));
  PetscCall(VecNorm(x[1], NORM_2, &size));
  PetscCall(VecNorm(y, NORM_2, &change));
  PetscCall(secant->storage->apply(model, 1, 0, 0, s, secant->spare[2]));
  PetscCall(VecNorm(secant->spare[2], NORM_2, &expected));
  expected *= length;
  if (length <= 1e3 * PETSC_MACHINE_EPSILON * size || PetscMax(change, expected) < 3 * PetscMax(model->noise, model->along.bound))
    PetscFunctionReturn(PETSC_SUCCESS);
  secant->too_stiff = change < expected / TOO_STIFF ? secant->too_stiff + 1 : 0;
  if (secant->too_stiff >= STEPS || length > TOO_FAR * model->state.length) secant->started = PETSC_FALSE;
  PetscCall(VecScale(y, 1 / length));
  /* An update spoils the fit of the pair before it. Fitting that again, between two fits of the new one, saves a tenth of the steps. */
  PetscCall(Update(model, 1, &s, 0, y));
  if (secant->paired) {
    PetscCall(Update(model, 1, secant->pair, 0, secant->pair[1]));
    PetscCall(Update(model, 1, &s, 0, y));
  }
  PetscCall(VecCopy(s, secant->pair[0]));
  PetscCall(VecCopy(y, secant->pair[1]));
  secant->paired = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* B += v v' / curvature, unless that is lost in the rounding of v, or has underflowed. */
static PetscErrorCode AddSquare(SSRModel model, PetscReal curvature, Vec v)
{
  const SSRSecant secant = model->secant;
  PetscReal       size;

  PetscFunctionBegin;
  PetscCall(VecNorm(v, NORM_INFINITY, &size));
  if (!isnormal(curvature) || fabs(curvature) < PETSC_MACHINE_EPSILON * size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecAXPBY(secant->spare[3], 1 / curvature / 2, 0, v));
  PetscCall(secant->storage->add(model, v, secant->spare[3]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  B = Y inv(T) Y' + the Schur complement of |B|, which vanishes on S and is positive elsewhere. By Haynsworth's formula, B then has the negative
  eigenvalues of T and no others, whatever the model believed before.
*/
static PetscErrorCode Replace(SSRModel model, PetscInt m, const Vec S[], const Vec Y[], const PetscReal T[])
{
  const SSRSecant secant = model->secant;
  const Vec       v      = secant->spare[0];
  PetscScalar    *A;
  PetscReal      *values;
  Vec            *images;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(m * m, &A, m, &values));
  PetscCall(VecDuplicateVecs(model->x, m, &images));
  PetscCall(secant->storage->flip(model));
  for (PetscInt j = 0; j < m; j++) {
    PetscCall(secant->storage->apply(model, 1, 0, 0, S[j], images[j]));
    PetscCall(VecMDot(images[j], m, S, A + j * m));
  }
  PetscCall(SSRModelEigen(m, A, values));
  for (PetscInt p = 0; p < m; p++) {
    PetscCall(SSRModelCombine(m, images, A + p * m, v));
    if (values[p] > 0) PetscCall(AddSquare(model, -values[p], v));
    PetscCall(AddSquare(model, T[p], Y[p]));
  }
  PetscCall(VecDestroyVecs(m, &images));
  PetscCall(PetscFree2(A, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSecantAbsorb(SSRModel model, PetscBool certified)
{
  const SSRSubspace *space = &model->secant->space;
  Vec               *S, *Y;

  PetscFunctionBegin;
  if (!space->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicateVecs(model->x, space->count, &S));
  PetscCall(VecDuplicateVecs(model->x, space->count, &Y));
  PetscCall(SSRSubspaceGetPairs(space, S, Y));
  if (certified) PetscCall(Replace(model, space->count, S, Y, space->values));
  for (PetscInt j = 0; j < space->count && !certified; j++) PetscCall(Update(model, space->count, S, j, Y[j]));
  PetscCall(VecDestroyVecs(space->count, &Y));
  PetscCall(VecDestroyVecs(space->count, &S));
  PetscCall(model->secant->storage->decompose(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}
