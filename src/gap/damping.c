/* The damped inverse of A from a factorization. With T = inv(A - pole) it is T h(T), and h is nearly 1 but on the modes within mu of the pole.
   A subspace resolves those, and is kept for the next vector, which then takes one solve.

   From a pole in the gap they are many where the gap is narrow beside mu. From a pole below the spectrum they are few, but that costs a
   factorization. */
#include <ssr/private/gap.h>

#define FACTORIZATION 25 /* its cost in solves, about, with that of the subspace that is then lost */
#define SLOW          4  /* the steps of a run that the lower pole would halve */
#define DEPTH         4  /* the spectrum may reach so many mu below zero; beyond that the lower pole is no better */

#define MAX_STEPS 20  /* the next gradient checks each result */
#define FIRST     0.7 /* the first run must be so much more accurate, since the others rely on it */

static PetscErrorCode ChoosePole(SSRGap gap, PetscReal mu)
{
  PetscReal discs[2];

  PetscFunctionBegin;
  if (gap->damping.version != gap->op->version) {
    /* The choice stands while an operator has enough runs to repay it. */
    gap->damping.below   = (PetscBool)(gap->damping.version && gap->damping.below && gap->damping.runs * SLOW > FACTORIZATION);
    gap->damping.version = gap->op->version;
    gap->damping.runs = gap->damping.steps = gap->damping.size = 0;
    gap->damping.pole                                          = NAN;
  }
  if (PetscIsNanReal(gap->damping.pole) && (gap->damping.below || gap->damping.steps > PetscMax(FACTORIZATION, SLOW * gap->damping.runs))) {
    PetscCall(SSROperatorDiscs(gap->op, discs));
    PetscCall(SSRGapProbe(gap, PetscClipInterval(discs[0], -DEPTH * mu, 0) - mu, -1, SSR_FACTOR_TRUSTED));
    gap->damping.pole  = gap->probe.pole;
    gap->damping.below = (PetscBool)!gap->probe.count;
  }
  gap->damping.runs++;
  if (gap->damping.below) PetscCall(SSRGapProbe(gap, gap->damping.pole, -1, SSR_FACTOR_TRUSTED));
  else PetscCall(SSRGapProbeSlice(gap));
  if (gap->damping.basis_pole != gap->probe.pole || gap->damping.size > SSR_DAMPING_BASIS - SLOW) gap->damping.size = 0;
  gap->damping.basis_pole = gap->probe.pole;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Extends the subspace to hold v, unless it does already, and returns the coordinates of v. */
static PetscErrorCode Extend(SSRGap gap, Vec v, PetscReal parts[], PetscBool *extended)
{
  const PetscInt m = gap->damping.size;
  Vec *const basis = gap->damping.basis, *const images = gap->damping.images;
  PetscReal inside = 0, length, again[SSR_DAMPING_BASIS];
  Vec       weighted;

  PetscFunctionBegin;
  if (!basis[m]) PetscCall(VecDuplicate(v, &basis[m]));
  if (!images[m]) PetscCall(VecDuplicate(v, &images[m]));
  PetscCall(VecCopy(v, basis[m]));
  PetscCall(SSROperatorDeflate(gap->op, m, basis, basis[m], parts));
  PetscCall(SSROperatorLength(gap->op, basis[m], &length));
  for (PetscInt i = 0; i < m; i++) inside = hypot(inside, parts[i]);
  *extended = (PetscBool)(length > PETSC_SQRT_MACHINE_EPSILON * inside && isfinite(length));
  if (!*extended) PetscFunctionReturn(PETSC_SUCCESS);
  if (length < inside / 100) {
    PetscCall(SSROperatorProject(gap->op, basis[m]));
    PetscCall(SSROperatorDeflate(gap->op, m, basis, basis[m], again));
  }
  parts[m] = length;
  PetscCall(VecScale(basis[m], 1 / length));
  PetscCall(SSRGapInvert(gap, basis[m], images[m]));
  PetscCall(SSROperatorWeigh(gap->op, images[m], &weighted));
  PetscCall(VecMDot(weighted, m + 1, basis, gap->damping.gram[m]));
  for (PetscInt i = 0; i < m; i++) gap->damping.gram[i][m] = gap->damping.gram[m][i];
  gap->damping.size++;
  gap->damping.steps++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = T V h(V' T V) parts. The share of y that lies outside the subspace tells its error. */
static PetscErrorCode Combine(SSRGap gap, PetscReal mu, const PetscReal parts[], Vec y, PetscReal *outside)
{
  const PetscInt m = gap->damping.size;
  PetscReal      vectors[SSR_DAMPING_BASIS * SSR_DAMPING_BASIS], ritz[SSR_DAMPING_BASIS], c[SSR_DAMPING_BASIS] = {0}, inside = 0, length;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < m; i++) PetscCall(PetscArraycpy(vectors + i * m, gap->damping.gram[i], m));
  PetscCall(SSRDiagonalize(m, vectors, m, ritz));
  for (PetscInt i = 0; i < m; i++) {
    PetscReal weight = 0;

    for (PetscInt j = 0; j < m; j++) weight += vectors[i * m + j] * parts[j];
    if (ritz[i] != 0) weight *= SSRDampedReciprocal(gap->probe.pole + 1 / ritz[i], mu) / ritz[i];
    for (PetscInt j = 0; j < m; j++) c[j] += weight * vectors[i * m + j];
    inside = hypot(inside, weight * ritz[i]);
  }
  PetscCall(VecZeroEntries(y));
  PetscCall(VecMAXPY(y, m, c, gap->damping.images));
  PetscCall(SSROperatorLength(gap->op, y, &length));
  *outside = length > inside ? sqrt(1 - PetscSqr(inside / length)) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapDampedInverse(SSRGap gap, PetscReal mu, PetscReal accuracy, Vec b, Vec y)
{
  PetscReal parts[SSR_DAMPING_BASIS] = {0}, ignored[SSR_DAMPING_BASIS], outside;
  PetscInt  known;
  PetscBool extended;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(y));
  PetscCall(SSRGapLocate(gap));
  if (!gap->failure) PetscCall(ChoosePole(gap, mu));
  if (gap->failure) PetscFunctionReturn(PETSC_SUCCESS);
  known = gap->damping.size;
  PetscCall(Extend(gap, b, parts, &extended));
  for (extended = (PetscBool)(gap->damping.size > 0); extended;) {
    PetscCall(Combine(gap, mu, parts, y, &outside));
    if (outside <= accuracy * (known ? 1 : FIRST) || gap->damping.size == PetscMin(known + MAX_STEPS, SSR_DAMPING_BASIS)) break;
    PetscCall(Extend(gap, y, ignored, &extended));
  }
  /* A vector that needed nothing more has taught nothing. */
  if (known && gap->damping.size == known + 1) gap->damping.size = known;
  PetscFunctionReturn(PETSC_SUCCESS);
}
