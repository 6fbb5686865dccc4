/* Ways to extend the subspace of fresh differences, all guided by the model: towards the lowest modes, and towards a proof of the index. */
#include "secant.h"
#include <petscblaslapack.h>

/* The chance that a negative eigenvalue, of which the model knows nothing, stays hidden. Each tenth of it costs about four gradients. */
#define RISK 2e-3
/* The same for a first step. */
#define FIRST_RISK 0.1
/* For a verdict, so few dimensions that are left are measured too, which leaves no such chance. A molecule's model knows its modes from the bonds. */
#define FEW_LEFT 4
/* The residual of a mode, beside its eigenvalue, that is enough to climb along it. */
#define FOR_STEP 0.4
/* The share of a user's eigenvalue that may rest on the model, and that below which no other eigenvalue may have been missed. */
#define GUESSED 1e-5
#define MISSED  0.97
/* A model divides by its Ritz values. One this small beside the largest magnifies the error of a forward difference until it spoils the others. */
#define TOO_SOFT 1e-5
/* Without noise, differences that err by this share of H have steps that do not suit all unknowns. */
#define UNSUITED 1e-3

/* Olsen's correction: inv(B - value) (residual - factor vector), orthogonal to the Ritz vector. Without the second term, a good model would return it. */
static PetscErrorCode Correct(SSRModel model, PetscReal value, Vec vector, Vec residual)
{
  const SSRSecant secant = model->secant;
  const PetscReal floor  = fabs(value) / 10;
  PetscReal       shift, along[2];

  PetscFunctionBegin;
  PetscCall(secant->storage->mode(model, 0, &shift, NULL));
  shift = PetscMin(shift, value);
  PetscCall(model->secant->storage->apply(model, -1, shift, floor, residual, residual));
  PetscCall(model->secant->storage->apply(model, -1, shift, floor, vector, secant->spare[2]));
  PetscCall(VecMDot(vector, 2, (Vec[]){residual, secant->spare[2]}, along));
  if (along[1] > 0) PetscCall(VecAXPY(residual, -along[0] / along[1], secant->spare[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSecantDavidson(SSRModel model, PetscInt count, PetscBool *done)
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
      if (space->count <= count || norm > PetscMax(FOR_STEP * fabs(space->values[open]), SSR_CERTAIN * space->errors[open])) break;
    }
    *done = (PetscBool)(open == count);
    if (*done || !SSRSubspaceHasRoom(space)) break;
    if (open < space->count) {
      PetscCall(SSRModelCombine(space->count, space->V, space->ritz + open * space->count, vector));
      PetscCall(Correct(model, space->values[open], vector, residual));
    } else PetscCall(model->secant->storage->mode(model, open, &norm, residual));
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

/* b - H y for the Galerkin solution y of H y = b in the subspace. It takes the products as they are. If they were made symmetric, the error of each
   new one would spoil the older, and the residual could not fall below their noise. */
static PetscErrorCode Remainder(SSRModel model, Vec b, Vec residual)
{
  const SSRSubspace *space = &model->secant->space;
  const PetscBLASInt m = (PetscBLASInt)space->count, one = 1;
  PetscBLASInt      *pivots, singular;
  PetscScalar       *A;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(space->count * space->count, &A, m, &pivots));
  for (PetscInt j = 0; j < m; j++) PetscCall(PetscArraycpy(A + j * m, space->projected + j * space->capacity, m));
  PetscCall(VecMDot(b, m, space->V, space->weights));
  PetscCallBLAS("LAPACKgesv", LAPACKgesv_(&m, &one, A, &m, pivots, space->weights, &m, &singular));
  PetscCall(SSRModelCombine(singular ? 0 : m, space->Y, space->weights, residual));
  PetscCall(VecAYPX(residual, -1, b));
  PetscCall(SSRModelDeflate(m, space->V, residual));
  PetscCall(PetscFree2(A, pivots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  H has no more negative eigenvalues than V' H V if its Schur complement is positive definite. This is conjugate gradients on that complement, from a
  random right-hand side. While they meet no negative curvature, their residual polynomial is at least 1 on the negative axis, and so the part of the
  residual along a negative mode cannot shrink. That part began as a normal deviate; a residual below `risk` shows that it was that small, or absent.
  A new negative Ritz value voids the argument, and could hide a copy of itself, so the right-hand side is then drawn again.
*/
static PetscErrorCode Guard(SSRModel model, PetscReal risk, PetscBool *done)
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
      PetscCall(model->secant->storage->apply(model, 0.5, 0, 0, b, b));
      PetscCall(VecScale(b, sqrt(3.0))); /* the draw has the variance 1/3 */
    }
    PetscCall(Remainder(model, b, residual));
    PetscCall(model->secant->storage->apply(model, -1, 0, 0, residual, t));
    PetscCall(VecDot(residual, t, &square));
    if (square < PetscSqr(risk) * PETSC_PI / 2 && (risk > RISK || model->problem.molecule || space->dimension - space->count > FEW_LEFT)) break;
    *done = SSRSubspaceHasRoom(space);
    if (*done) PetscCall(SSRSubspaceExtend(space, model, t, NULL, done));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSecantScout(SSRModel model, PetscInt count, PetscBool *done)
{
  PetscFunctionBegin;
  if (CountNegative(&model->secant->space) >= count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Guard(model, FIRST_RISK, done));
  if (*done) PetscCall(SSRSecantDavidson(model, count, done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Ritz values from `first` on, so many of them, include all whose sign is in doubt. */
static PetscInt CountDoubtful(const SSRSubspace *space, PetscInt *first)
{
  PetscInt count = 0;

  for (PetscInt p = 0; p < space->count; p++) {
    if (fabs(space->values[p]) > SSR_CERTAIN * space->errors[p] + 1e3 * PETSC_MACHINE_EPSILON * fabs(space->values[space->count - 1])) continue;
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
  PetscReal       value, largest;

  PetscFunctionBegin;
  *done = PETSC_TRUE;
  for (PetscInt i = 0, known = space->count ? CountNegative(space) : 0; *done && SSRSubspaceHasRoom(space) && i < PetscMax(model->problem.k, 1); i++) {
    if (i < known) continue;
    PetscCall(secant->storage->mode(model, i, &value, secant->spare[0]));
    PetscCall(SSRSubspaceExtend(space, model, secant->spare[0], NULL, done));
  }
  if (*done) PetscCall(Guard(model, RISK, done));
  for (int round = 0; round < 2 && *done; round++) {
    doubtful = CountDoubtful(space, &first);
    if (doubtful <= space->sharp) break;
    PetscCall(SSRSubspaceSharpen(space, model, first, doubtful, done));
    if (*done) PetscCall(Guard(model, RISK, done));
  }
  if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt p = 0; p < space->count; p++)
    if (fabs(space->values[p]) < fabs(space->values[nearest])) nearest = p;
  largest = PetscMax(-space->values[0], space->values[space->count - 1]);
  /* Without noise, the whole Hessian can tell signs that these steps cannot. For many atoms it would cost more than the search.
     A null space can hide that the units differ, and the rounding of one row then passes for noise. */
  const PetscBool may_gain = (PetscBool)(model->noise == 0 || (model->settings.noise < 0 && !model->problem.molecule && space->nullity));

  if (may_gain && secant->storage == &SSRDenseStorage && (CountDoubtful(space, &first) || fabs(space->values[nearest]) < TOO_SOFT * largest))
    *done = PETSC_FALSE;
  if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
  model->uncertainty = space->errors[nearest] / 2; /* of a Rayleigh quotient, which takes one part of the product's error */
  doubtful           = CountDoubtful(space, &first);
  for (PetscInt p = first; p < first + doubtful; p++) model->uncertainty = PetscMax(model->uncertainty, SSR_CERTAIN * space->errors[p] / SSR_SAFETY);
  model->state.error = model->uncertainty / largest;
  PetscCall(PetscInfo(NULL, "%" PetscInt_FMT " products, %" PetscInt_FMT " of them sharpened: the Ritz value nearest zero is %g, with the error %g\n",
                      space->count, space->sharp, space->values[nearest], space->errors[nearest]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The modes are eigenvectors of B, and B is the Hessian on the subspace. So those that lie in it are the Hessian's, and the guard shows that
   they are its lowest. */
PetscErrorCode SSRSecantRefine(SSRModel model, PetscInt count, const Vec modes[], PetscBool *done)
{
  const SSRSecant secant  = model->secant;
  SSRSubspace    *space   = &secant->space;
  const PetscInt  before  = space->count;
  const Vec       outside = secant->spare[0], image = secant->spare[1];
  PetscReal       highest = 0;

  PetscFunctionBegin;
  if (model->noise == 0 && secant->storage == &SSRDenseStorage && model->along.error > UNSUITED * model->along.slope) *done = PETSC_FALSE;
  for (PetscInt i = 0; i < count && *done && space->count < space->dimension; i++) {
    PetscReal curvature, mass, guessed, error;

    PetscCall(MatMult(secant->B, modes[i], image));
    PetscCall(VecDot(modes[i], image, &curvature));
    PetscCall(model->problem.mass ? MatMult(model->problem.mass, modes[i], image) : VecCopy(modes[i], image));
    PetscCall(VecDot(modes[i], image, &mass));
    PetscCall(SSRSubspaceGetError(space, modes[i], &error));
    highest = fmax(highest, (MISSED * curvature - error) / mass);
    PetscCall(VecCopy(modes[i], outside));
    PetscCall(SSRSubspaceProject(space, outside));
    PetscCall(SSRModelDeflate(space->count, space->V, outside));
    PetscCall(secant->storage->apply(model, 1, 0, 0, outside, image));
    PetscCall(VecDot(outside, image, &guessed));
    if (guessed <= GUESSED * fabs(curvature) + error / 100) continue;
    *done = SSRSubspaceHasRoom(space);
    if (*done) PetscCall(SSRSubspaceExtend(space, model, outside, NULL, done));
  }
  if (*done && space->count == before && MISSED * highest > secant->guarded) {
    PetscCall(SSRSubspaceShift(space, model, highest));
    PetscCall(Guard(model, RISK, done));
    PetscCall(SSRSubspaceShift(space, model, 0));
    secant->guarded = highest;
  }
  if (space->count > before) PetscCall(SSRSecantAbsorb(model, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
