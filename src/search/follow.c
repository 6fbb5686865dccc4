/* Mode following, after Cerjan and Miller, and Baker: the modes that are climbed are chosen by their overlap with a vector, and not by
   their order. The Ritz pairs of a small subspace stand for the modes. It holds the vector, the two modes beside the gap, and a Krylov
   sequence of the damped inverse, so that the soft modes in the vector are resolved and the stiff ones lumped. */
#include "climbimpl.h"

/* The overlap with an unstable mode counts so many times more for each unit of its eigenvalue, in the direction's own stiffness. So a mode that
   is barely unstable, such as a translation, has to win by its overlap, while a collapse in a few cells is not lost among stiff modes. */
#define FAVOUR 3
/* For k above 1, a further mode is chosen if its overlap is this share of the largest. */
#define SIZEABLE 0.35

typedef struct {
  PetscInt  size;
  PetscReal gram[SSR_FOLLOW_BASIS][SSR_FOLLOW_BASIS], along[SSR_FOLLOW_BASIS]; /* the projections of A and of the vector */
  PetscReal vectors[SSR_FOLLOW_BASIS * SSR_FOLLOW_BASIS], values[SSR_FOLLOW_BASIS], overlaps[SSR_FOLLOW_BASIS];
} Ritz;

static PetscErrorCode Reserve(SSRClimb climb, Vec *v)
{
  return *v ? PETSC_SUCCESS : VecDuplicate(climb->x, v);
}

/* Adds what is new in climb->work. */
static PetscErrorCode Extend(SSRClimb climb, Vec v, Ritz *ritz, PetscBool *extended)
{
  const PetscInt m      = ritz->size;
  Vec *const     basis  = climb->aim.follower.basis;
  PetscReal      length = 0;
  Vec            weighted;

  PetscFunctionBegin;
  PetscCall(Reserve(climb, &basis[m]));
  PetscCall(VecCopy(climb->work, basis[m]));
  PetscCall(SSROperatorNormalize(climb->op, basis[m], NULL));
  for (PetscInt pass = 0; pass < 2; pass++) {
    PetscCall(SSROperatorProject(climb->op, basis[m]));
    PetscCall(SSROperatorDeflate(climb->op, m, basis, basis[m], NULL));
  }
  PetscCall(SSROperatorNormalize(climb->op, basis[m], &length));
  *extended = (PetscBool)(length > PETSC_SQRT_MACHINE_EPSILON);
  if (!*extended) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorDot(climb->op, basis[m], v, &ritz->along[m]));
  PetscCall(SSROperatorMult(climb->op, basis[m], climb->work));
  PetscCall(SSROperatorWeigh(climb->op, climb->work, &weighted));
  PetscCall(VecMDot(weighted, m + 1, basis, ritz->gram[m]));
  for (PetscInt i = 0; i < m; i++) ritz->gram[i][m] = ritz->gram[m][i];
  ritz->size++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Resolve(SSRClimb climb, Vec v, const PetscReal ends[2], Ritz *ritz)
{
  PetscReal mu = 0;
  PetscBool extended;
  PetscInt  m;

  PetscFunctionBegin;
  for (PetscInt end = 0; end < 2; end++) {
    if (!isfinite(ends[end])) continue;
    mu = PetscMax(mu, 2 * PetscAbsReal(ends[end]));
    PetscCall(SSRStepGetMode(climb->step, end, climb->work));
    PetscCall(Extend(climb, v, ritz, &extended));
  }
  PetscCall(VecCopy(v, climb->work));
  PetscCall(Extend(climb, v, ritz, &extended));
  if (extended) mu = PetscMax(mu, PetscAbsReal(ritz->gram[ritz->size - 1][ritz->size - 1]) / 100);
  while (ritz->size < SSR_FOLLOW_BASIS && extended) {
    PetscCall(SSRStepInvert(climb->step, mu, climb->aim.follower.basis[ritz->size - 1], climb->work));
    PetscCall(Extend(climb, v, ritz, &extended));
  }
  m = ritz->size;
  for (PetscInt i = 0; i < m; i++) PetscCall(PetscArraycpy(ritz->vectors + i * m, ritz->gram[i], m));
  if (m) PetscCall(SSRDiagonalize(m, ritz->vectors, m, ritz->values));
  for (PetscInt i = 0; i < m; i++)
    for (PetscInt j = 0; j < m; j++) ritz->overlaps[i] += ritz->vectors[i * m + j] * ritz->along[j];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For each mode that is climbed above the shift, one below it is descended: the highest of those that have little of the vector v. */
static PetscErrorCode GiveUp(SSRClimb climb, Vec v, PetscReal lambda_k, PetscReal sizeable)
{
  SSRFollower   *own   = &climb->aim.follower;
  const PetscInt count = own->exchanges;
  PetscReal     *values, overlap;
  Vec           *lowest;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(climb->k, &values));
  PetscCall(VecDuplicateVecs(v, climb->k, &lowest));
  values[0] = lambda_k;
  PetscCall(climb->k == 1 ? SSRStepGetMode(climb->step, 0, lowest[0]) : SSRStepGetLowest(climb->step, climb->k, values, lowest));
  for (PetscInt i = climb->k - 1, found = 0; found < count; i--) {
    PetscCall(SSROperatorDot(climb->op, lowest[i], v, &overlap));
    if (PetscAbsReal(overlap) > sizeable && i >= count - found) continue;
    PetscCall(Reserve(climb, &own->modes[count + found]));
    PetscCall(VecCopy(lowest[i], own->modes[count + found]));
    PetscCall(SSROperatorDeflate(climb->op, count, own->modes, own->modes[count + found], NULL));
    PetscCall(SSROperatorNormalize(climb->op, own->modes[count + found], NULL));
    own->curvatures[count + found++] = values[i];
  }
  PetscCall(VecDestroyVecs(climb->k, &lowest));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRClimbFollow(SSRClimb climb, Vec v)
{
  SSRFollower *own  = &climb->aim.follower;
  Ritz         ritz = {0};
  PetscReal    ends[2], scores[SSR_FOLLOW_BASIS], largest = 0, least = INFINITY;

  PetscFunctionBegin;
  own->exchanges = 0;
  own->negative  = 0;
  own->unstable  = PETSC_FALSE;
  PetscCall(SSROperatorNormalize(climb->op, v, NULL));
  PetscCall(SSRStepGetEnds(climb->step, ends));
  PetscCall(Resolve(climb, v, ends, &ritz));
  for (PetscInt i = 0; i < ritz.size; i++) {
    scores[i] = PetscAbsReal(ritz.overlaps[i]);
    largest   = PetscMax(largest, scores[i]);
    if (ritz.values[i] >= 0) continue;
    own->negative = hypot(own->negative, scores[i]);
    scores[i] *= 1 + PetscMin(-FAVOUR * ritz.values[i] / climb->aim.stiffness, 10 * FAVOUR);
  }
  PetscCall(VecZeroEntries(v));
  for (PetscInt rank = 0, chosen = 0; rank < ritz.size && chosen < climb->k && largest > 0; rank++) {
    PetscInt best = 0;

    for (PetscInt i = 1; i < ritz.size; i++)
      if (scores[i] > scores[best]) best = i;
    scores[best] = -1;
    if (chosen && PetscAbsReal(ritz.overlaps[best]) < SIZEABLE * largest) continue;
    if (!chosen++) own->unstable = (PetscBool)(ritz.values[best] < 0);
    least = PetscMin(least, PetscAbsReal(ritz.overlaps[best]));
    PetscCall(Reserve(climb, &own->modes[own->exchanges]));
    PetscCall(VecZeroEntries(own->modes[own->exchanges]));
    PetscCall(VecMAXPY(own->modes[own->exchanges], ritz.size, ritz.vectors + best * ritz.size, own->basis));
    PetscCall(VecAXPY(v, ritz.overlaps[best], own->modes[own->exchanges]));
    if (ritz.values[best] > (ends[0] + ends[1]) / 2) own->curvatures[own->exchanges++] = ritz.values[best];
  }
  if (own->exchanges) PetscCall(GiveUp(climb, v, ends[0], least / 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}
