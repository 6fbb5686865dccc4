/* A directory knows its problem. Functions cannot be stored, so it keeps the first start and what they gave there. docs/landscape.md has the format. */
#include "catalogimpl.h"
#include <ssr/private/ray.h>

#define START "problem-start"
/* Smaller changes of the gradient show at the stationary points, if they matter. The maps of a group may have single precision. */
#define GRADIENT_TOLERANCE 1e-3
#define TOLERANCE          1e-5

enum {
  SIZE,
  HAS_TEST,
  ORDER,
  GROUP,
  MASS = GROUP + 2,
  GRADIENT,
  NOISE = GRADIENT + 4,
  WITNESSES,
  HEAD
};

static const SSRLedger ledger = {"problem.txt",
                                 "SSR problem: format_version unknowns has_test_for_duplicates symmetries group(2) mass gradient(4) noise merged",
                                 "the tolerance of each merged pair",
                                 1,
                                 HEAD,
                                 1};

/* Means over the group, which depend neither on its generators nor on their order. */
static PetscErrorCode SignGroup(SSRCatalog catalog, Vec axis, PetscReal sums[2])
{
  const Vec x       = catalog->work[1];
  PetscInt  element = 0;
  PetscReal size, base, t;
  Vec       image = x;

  PetscFunctionBegin;
  PetscCall(SSRCatalogShake(catalog->start, 1, 9, x, NULL));
  PetscCall(VecNorm(x, NORM_2, &size));
  PetscCall(VecDot(x, axis, &base));
  do {
    PetscCall(VecDot(image, axis, &t));
    sums[0] += sin(3 * (t - base) / size) / (PetscReal)catalog->group.order;
    sums[1] += cos(3 * (t - base) / size) / (PetscReal)catalog->group.order;
    PetscCall(SSRGroupNext(&catalog->group, x, &element, &image));
  } while (element);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The gradient's norm and three projections; and its change over a distance far below the tolerance, which is its noise or rounding. */
static PetscErrorCode SignGradient(SSRCatalog catalog, PetscReal head[])
{
  const Vec x = catalog->work[0], g = catalog->work[1], other = catalog->work[2];
  PetscBool defined;

  PetscFunctionBegin;
  PetscCall(VecCopy(catalog->start, x));
  PetscCall(SSRComputeGradient(catalog->ssr, x, g, &defined));
  PetscCall(VecScale(x, 1 + 1e-10));
  if (defined) PetscCall(SSRComputeGradient(catalog->ssr, x, other, &defined));
  if (!defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecAXPY(other, -1, g));
  PetscCall(VecNorm(other, NORM_2, &head[NOISE]));
  PetscCall(VecNorm(g, NORM_2, &head[GRADIENT]));
  for (PetscInt i = GRADIENT + 1; i < NOISE; i++) {
    PetscCall(SSRVecSetNaturalNoise(x, i));
    PetscCall(VecDot(g, x, &head[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rescaled unknowns have a metric of the solver's making, which is left at 0. */
static PetscErrorCode Sign(SSRCatalog catalog, PetscReal head[HEAD])
{
  PetscInt  size;
  PetscBool rescaled;

  PetscFunctionBegin;
  PetscCall(VecGetSize(catalog->start, &size));
  PetscCall(PetscArrayzero(head, HEAD));
  head[SIZE]     = (PetscReal)size;
  head[HAS_TEST] = catalog->same != NULL;
  head[ORDER]    = (PetscReal)catalog->group.order;
  PetscCall(SSRVecSetNaturalNoise(catalog->work[0], 0));
  PetscCall(SSRGetUnits(catalog->ssr, NULL, &rescaled));
  if (!rescaled) PetscCall(SSRNorm(catalog->ssr, catalog->work[0], &head[MASS]));
  PetscCall(SignGroup(catalog, catalog->work[0], &head[GROUP]));
  PetscCall(SignGradient(catalog, head));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(SSRCatalog catalog, const PetscReal old[], const PetscReal now[])
{
  const SSRStore  store = catalog->store;
  const PetscReal slack = GRADIENT_TOLERANCE * old[GRADIENT] + 10 * (old[NOISE] + now[NOISE]);

  PetscFunctionBegin;
  PetscCall(SSRStoreCheckSame(store, (PetscBool)(old[HAS_TEST] == now[HAS_TEST]), "was made %s a test for duplicates", catalog->same ? "without" : "with"));
  PetscCall(
      SSRStoreCheckSame(store, (PetscBool)(old[ORDER] == now[ORDER]), "was made with a group of symmetries of order %.0f, not %.0f", old[ORDER], now[ORDER]));
  PetscCall(SSRStoreCheckSame(store, (PetscBool)(hypot(old[GROUP] - now[GROUP], old[GROUP + 1] - now[GROUP + 1]) <= TOLERANCE),
                              "was made with another group of symmetries"));
  PetscCall(SSRStoreCheckSame(store, (PetscBool)(old[MASS] * now[MASS] == 0 || fabs(old[MASS] - now[MASS]) <= TOLERANCE * old[MASS]),
                              "is of another problem, with another mass matrix or other fixed unknowns"));
  for (PetscInt i = GRADIENT; i < NOISE; i++)
    PetscCall(SSRStoreCheckSame(store, (PetscBool)(fabs(old[i] - now[i]) <= slack), "is of another problem, with another gradient or other constraints"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckProblem(SSRCatalog catalog, PetscInt count, const PetscReal numbers[])
{
  const PetscReal *old = numbers + 1;
  char             name[SSR_NAME_LENGTH];
  PetscInt         size;
  PetscBool        same;

  PetscFunctionBegin;
  PetscCall(SSRStoreCheckWhole(catalog->store, &ledger,
                               (PetscBool)(count > HEAD && SSRIsCount(old[WITNESSES], 0, SSR_WITNESSES) && count == 1 + HEAD + old[WITNESSES])));
  PetscCall(VecGetSize(catalog->start, &size));
  PetscCall(SSRStoreCheckSame(catalog->store, (PetscBool)(old[SIZE] == (PetscReal)size), "has %.0f unknowns, not %" PetscInt_FMT, old[SIZE], size));
  PetscCall(SSRStoreReadState(catalog->store, START, catalog->start));
  PetscCall(Sign(catalog, catalog->signature));
  PetscCall(Compare(catalog, old, catalog->signature));
  for (; catalog->witnesses < count - 1 - HEAD; catalog->witnesses++) {
    catalog->tolerances[catalog->witnesses] = old[HEAD + catalog->witnesses];
    for (PetscInt side = 0; side < 2; side++) {
      SSRWitnessName(catalog->witnesses, side, name);
      PetscCall(SSRStoreReadState(catalog->store, name, catalog->work[side]));
    }
    PetscCall(SSRCatalogCompare(catalog, catalog->work[0], catalog->work[1], 2 * old[HEAD + catalog->witnesses], &same));
    PetscCall(SSRStoreCheckSame(catalog->store, same, "was made with another test for duplicates, which merged points that this one does not"));
  }
  catalog->witnesses_saved = catalog->witnesses;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stored point must be what the ledger says, also in this run's problem, from which it then takes its energy. */
static PetscErrorCode CheckPoint(SSRCatalog catalog, PetscInt id, Vec x, PetscReal scale)
{
  const SSRStore     store = catalog->store;
  SSRPointInfo      *point = &catalog->entries[id].point, now;
  SSRConvergedReason reason;
  PetscReal          moved, size;
  PetscBool          defined;
  char               name[SSR_NAME_LENGTH];

  PetscFunctionBegin;
  memcpy(name, catalog->entries[id].name, sizeof(name));
  if (strchr(name, '-')) *strchr(name, '-') = ' ';
  PetscCall(SSRCatalogGetState(catalog, id, catalog->known));
  PetscCall(VecCopy(catalog->known, x));
  PetscCall(SSRComputeGradient(catalog->ssr, x, catalog->work[0], &defined));
  PetscCall(SSRCatalogDistance(catalog, x, catalog->known, &moved));
  PetscCall(SSRCatalogDistance(catalog, x, NULL, &size));
  PetscCall(SSRStoreCheckSame(store, (PetscBool)(moved <= PETSC_SQRT_MACHINE_EPSILON * size), "is of another problem, with other fixed values or constraints"));
  PetscCall(SSRInspect(catalog->ssr, x));
  PetscCall(SSRGetConvergedReason(catalog->ssr, &reason));
  PetscCall(SSRCatalogDescribe(catalog, catalog->ssr, &now));
  PetscCall(SSRStoreCheckSame(store, (PetscBool)(reason > 0 || now.gnorm <= 10 * point->gnorm), "is of another problem, in which %s is not stationary", name));
  PetscCall(SSRStoreCheckSame(store, (PetscBool)(now.index >= 0 && now.index <= point->index + point->zero && point->index <= now.index + now.zero),
                              "is of another problem, in which %s has another index", name));
  PetscCall(SSRStoreCheckSame(store, (PetscBool)(now.index + now.zero + now.stable == point->index + point->zero + point->stable),
                              "is of another problem, with another null space, other constraints or other fixed unknowns"));
  PetscCall(
      SSRStoreCheckSame(store, (PetscBool)(isnan(point->energy) || !isnan(now.energy)), "has energies, which would be lost without the energy's function"));
  if (!(fabs(now.energy - point->energy) <= 1e-12 * scale)) point->energy = now.energy;
  PetscCall(SSRDescribeRate(catalog->ssr, PETSC_FALSE, point));
  PetscCall(SSRCatalogTestSliding(catalog, point, x));
  if (point->slides) catalog->slides = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Symmetries that were not there when the points were found would merge some, or give them other copies. */
static PetscErrorCode CheckDistinct(SSRCatalog catalog, PetscInt id, Vec x)
{
  SSRPointInfo point = catalog->entries[id].point;
  PetscInt     other;
  PetscReal    tolerance;

  PetscFunctionBegin;
  if (point.slides) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRCatalogGetState(catalog, id, x));
  PetscCall(SSRCatalogDistance(catalog, x, catalog->start, &tolerance));
  tolerance *= PetscSqr(SSR_SAME);
  PetscCall(SSRCatalogFind(catalog, id + 1, &point, x, tolerance, 0, &other));
  PetscCall(SSRStoreCheckSame(catalog->store, (PetscBool)(other < 0),
                              "was made with other symmetries or another test for duplicates, since %s and %s are now one", catalog->entries[id].name,
                              catalog->entries[PetscMax(other, 0)].name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckPoints(SSRCatalog catalog, PetscBool has_problem, Vec x)
{
  PetscReal scale = 0;

  PetscFunctionBegin;
  for (PetscInt id = 0; id < catalog->count; id++) scale = fmax(scale, fabs(catalog->entries[id].point.energy));
  for (PetscInt id = 0; id < catalog->count; id++) PetscCall(CheckPoint(catalog, id, x, scale));
  for (PetscInt id = 0; id < catalog->count && (catalog->same || !has_problem); id++) PetscCall(CheckDistinct(catalog, id, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Write(SSRCatalog catalog)
{
  PetscFunctionBegin;
  catalog->signature[WITNESSES] = (PetscReal)catalog->witnesses;
  PetscCall(SSRStoreWriteLedger(catalog->store, &ledger, catalog->signature, catalog->witnesses, catalog->tolerances));
  catalog->witnesses_saved = catalog->witnesses;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Verify(SSRCatalog catalog, PetscBool resumed)
{
  PetscInt       count   = 0;
  PetscReal     *numbers = NULL;
  Vec            x;
  PetscErrorCode outcome;

  PetscFunctionBegin;
  if (!SSRStoreIsOpen(catalog->store)) PetscFunctionReturn(PETSC_SUCCESS);
  if (resumed) PetscCall(SSRStoreReadLedger(catalog->store, &ledger, &count, &numbers));
  PetscCall(VecDuplicate(catalog->start, &x));
  outcome = count ? CheckProblem(catalog, count, numbers) : Sign(catalog, catalog->signature);
  if (!outcome && count) outcome = PetscArraycpy(catalog->signature, numbers + 1, HEAD);
  if (!outcome) outcome = CheckPoints(catalog, (PetscBool)(count > 0), x);
  PetscCall(PetscFree(numbers));
  PetscCall(VecDestroy(&x));
  PetscCall(outcome);
  catalog->verified = PETSC_TRUE;
  if (!count) catalog->witnesses_saved = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCatalogVerify(SSRCatalog catalog)
{
  return Verify(catalog, (PetscBool)(catalog->count > 0));
}

PetscErrorCode SSRCatalogVerifyProblem(SSRCatalog catalog)
{
  return Verify(catalog, PETSC_TRUE);
}

PetscErrorCode SSRCatalogSave(SSRCatalog catalog)
{
  PetscFunctionBegin;
  if (!SSRStoreIsOpen(catalog->store)) PetscFunctionReturn(PETSC_SUCCESS);
  if (catalog->witnesses_saved < 0) PetscCall(SSRStoreWriteState(catalog->store, START, catalog->start));
  if (catalog->witnesses_saved < catalog->witnesses) PetscCall(Write(catalog));
  PetscFunctionReturn(PETSC_SUCCESS);
}
