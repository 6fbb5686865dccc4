/* The damped inverse of A from a factorization. With T = inv(A - pole) it is T h(T), and h is nearly 1 but on the modes within mu of the pole.
   A subspace resolves those, and is kept for the next vector, which then takes one solve.

   From a pole in the gap they are many where the gap is narrow beside mu. From a pole below the spectrum they are few, but that costs a
   factorization. */
#include "inertia.h"

#define FACTORIZATION 25 /* its cost in solves, about, with that of the subspace that is then lost */
#define SLOW          4  /* the steps of a run that the lower pole would halve */
#define DISCS         24 /* up to so many mu below zero, Gershgorin's bound is taken for the end of the spectrum; */
#define DEPTH         4  /* beyond that it may be far off, and this depth is tried */

#define MAX_STEPS 20  /* the next gradient checks each result */
#define FIRST     0.7 /* the first run must be so much more accurate, since the others rely on it */

static PetscErrorCode ChoosePole(SSRSpectrum s, PetscReal mu)
{
  Inertia  *own = s->data;
  PetscReal discs[2];
  SSRCut    cut;

  PetscFunctionBegin;
  if (own->damping.version != s->op->version) {
    /* The choice stands while an operator has enough runs to repay it. */
    own->damping.below   = (PetscBool)(own->damping.version && own->damping.below && own->damping.runs * SLOW > FACTORIZATION);
    own->damping.version = s->op->version;
    own->damping.runs = own->damping.steps = own->damping.size = 0;
    own->damping.pole                                          = NAN;
  }
  if (PetscIsNanReal(own->damping.pole) && (own->damping.below || own->damping.steps > PetscMax(FACTORIZATION, SLOW * own->damping.runs))) {
    PetscCall(SSROperatorDiscs(s->op, discs));
    PetscCall(SSRInertiaProbe(s, (discs[0] > -DISCS * mu ? PetscMin(discs[0], 0) : -DEPTH * mu) - mu, -1, &cut));
    own->damping.pole  = cut.pole;
    own->damping.below = (PetscBool)(cut.count == s->op->dual);
  }
  own->damping.runs++;
  PetscCall(SSRInertiaProbe(s, own->damping.below ? own->damping.pole : own->gap.cut.pole, 1, &cut));
  if (own->damping.basis_pole != cut.pole || own->damping.size > DAMPING_BASIS - SLOW) own->damping.size = 0;
  own->damping.basis_pole = cut.pole;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Extends the subspace to hold v, unless it does already, and returns the coordinates of v. */
static PetscErrorCode Extend(SSRSpectrum s, Vec v, PetscReal parts[], PetscBool *extended)
{
  Inertia       *own = s->data;
  const PetscInt m   = own->damping.size;
  Vec *const basis = own->damping.basis, *const images = own->damping.images;
  PetscReal inside = 0, length, again[DAMPING_BASIS];
  Vec       weighted;

  PetscFunctionBegin;
  if (!basis[m]) PetscCall(VecDuplicate(v, &basis[m]));
  if (!images[m]) PetscCall(VecDuplicate(v, &images[m]));
  PetscCall(VecCopy(v, basis[m]));
  PetscCall(SSROperatorDeflate(s->op, m, basis, basis[m], parts));
  PetscCall(SSROperatorLength(s->op, basis[m], &length));
  for (PetscInt i = 0; i < m; i++) inside = hypot(inside, parts[i]);
  *extended = (PetscBool)(length > PETSC_SQRT_MACHINE_EPSILON * inside && isfinite(length));
  if (!*extended) PetscFunctionReturn(PETSC_SUCCESS);
  if (length < inside / 100) {
    PetscCall(SSROperatorProject(s->op, basis[m]));
    PetscCall(SSROperatorDeflate(s->op, m, basis, basis[m], again));
  }
  parts[m] = length;
  PetscCall(VecScale(basis[m], 1 / length));
  PetscCall(SSRProbeInvert(own->probe, basis[m], images[m]));
  PetscCall(SSROperatorWeigh(s->op, images[m], &weighted));
  PetscCall(VecMDot(weighted, m + 1, basis, own->damping.gram[m]));
  for (PetscInt i = 0; i < m; i++) own->damping.gram[i][m] = own->damping.gram[m][i];
  own->damping.size++;
  own->damping.steps++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = T V h(V' T V) parts. The share of y that lies outside the subspace tells its error. */
static PetscErrorCode Combine(SSRSpectrum s, PetscReal mu, const PetscReal parts[], Vec y, PetscReal *outside)
{
  Inertia       *own = s->data;
  const PetscInt m   = own->damping.size;
  PetscReal      vectors[DAMPING_BASIS * DAMPING_BASIS], ritz[DAMPING_BASIS], c[DAMPING_BASIS] = {0}, inside = 0, length;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < m; i++) PetscCall(PetscArraycpy(vectors + i * m, own->damping.gram[i], m));
  PetscCall(SSRDiagonalize(m, vectors, m, ritz));
  for (PetscInt i = 0; i < m; i++) {
    PetscReal weight = 0;

    for (PetscInt j = 0; j < m; j++) weight += vectors[i * m + j] * parts[j];
    if (ritz[i] != 0) weight *= SSRDampedReciprocal(own->damping.basis_pole + 1 / ritz[i], mu) / ritz[i];
    for (PetscInt j = 0; j < m; j++) c[j] += weight * vectors[i * m + j];
    inside = hypot(inside, weight * ritz[i]);
  }
  PetscCall(VecZeroEntries(y));
  PetscCall(VecMAXPY(y, m, c, own->damping.images));
  PetscCall(SSROperatorLength(s->op, y, &length));
  *outside = length > inside ? sqrt(1 - PetscSqr(inside / length)) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapDampedInverse(SSRSpectrum s, PetscReal mu, PetscReal accuracy, Vec b, Vec y)
{
  Inertia  *own                  = s->data;
  PetscReal parts[DAMPING_BASIS] = {0}, ignored[DAMPING_BASIS], outside;
  PetscInt  known;
  PetscBool extended;
  SSRCut    cut;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(y));
  PetscCall(SSRGapLocate(s, &cut));
  if (!s->failure) PetscCall(ChoosePole(s, mu));
  if (s->failure) PetscFunctionReturn(PETSC_SUCCESS);
  known = own->damping.size;
  PetscCall(Extend(s, b, parts, &extended));
  for (extended = (PetscBool)(own->damping.size > 0); extended;) {
    PetscCall(Combine(s, mu, parts, y, &outside));
    if (outside <= accuracy * (known ? 1 : FIRST) || own->damping.size == PetscMin(known + MAX_STEPS, DAMPING_BASIS)) break;
    PetscCall(Extend(s, y, ignored, &extended));
  }
  /* A vector that needed nothing more has taught nothing. */
  if (known && own->damping.size == known + 1) own->damping.size = known;
  PetscFunctionReturn(PETSC_SUCCESS);
}
