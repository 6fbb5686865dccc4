/* The life of a catalog, and its entries. */
#include "catalogimpl.h"
#include <ssrlevels.h>

/* The memory in which a rank may keep its share of states that are also in the store. */
#define KEPT_BYTES 128e6

PetscErrorCode SSRCatalogCreate(SSRStore store, SSRCatalog *catalog)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(catalog));
  (*catalog)->store       = store;
  (*catalog)->group.order = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCatalogClear(SSRCatalog catalog)
{
  PetscFunctionBegin;
  while (catalog->count) PetscCall(VecDestroy(&catalog->entries[--catalog->count].state));
  PetscCall(PetscFree(catalog->entries));
  catalog->slides = catalog->verified = PETSC_FALSE;
  catalog->merges = catalog->witnesses = catalog->witnesses_saved = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the work vectors like x, or frees them if that is NULL. */
static PetscErrorCode Renew(SSRCatalog catalog, Vec x)
{
  Vec *const vectors[] = {&catalog->start,    &catalog->units,   &catalog->known,   &catalog->difference, &catalog->aligned,
                          &catalog->previous, &catalog->work[0], &catalog->work[1], &catalog->work[2]};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(x ? VecDuplicate(x, vectors[i]) : VecDestroy(vectors[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCatalogFinish(SSRCatalog catalog)
{
  PetscFunctionBegin;
  for (PetscInt id = 0; id < catalog->count && SSRStoreGetDirectory(catalog->store); id++) PetscCall(VecDestroy(&catalog->entries[id].state));
  catalog->capacity = 0;
  PetscCall(SSRGroupReset(&catalog->group));
  PetscCall(SSRDestroy(&catalog->ssr));
  if (catalog->orbit) PetscCall(VecDestroyVecs(catalog->orbit_count, &catalog->orbit));
  PetscCall(Renew(catalog, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCatalogDestroy(SSRCatalog *catalog)
{
  PetscFunctionBegin;
  if (!*catalog) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRCatalogClear(*catalog));
  PetscCall(SSRCatalogFinish(*catalog));
  PetscCall(PetscFree((*catalog)->group.generators));
  PetscCall(PetscFree(*catalog));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCatalogAddSymmetry(SSRCatalog catalog, SSRSymmetryFn *map, void *ctx)
{
  SSRGroup *group = &catalog->group;

  PetscFunctionBegin;
  PetscCall(PetscRealloc((size_t)(group->generator_count + 1) * sizeof(*group->generators), &group->generators));
  group->generators[group->generator_count].map   = map;
  group->generators[group->generator_count++].ctx = ctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRCatalogSetSameTest(SSRCatalog catalog, SSRSameFn *same, void *ctx)
{
  catalog->same     = same;
  catalog->same_ctx = ctx;
}

void SSRCatalogSetAlignment(SSRCatalog catalog, SSRAlignFn *align, void *ctx)
{
  catalog->align     = align;
  catalog->align_ctx = ctx;
}

static PetscErrorCode SetUp(SSRCatalog catalog, SSR ssr, Vec start, PetscBool descend)
{
  PetscInt    size;
  PetscMPIInt ranks;
  PetscBool   rescaled;

  PetscFunctionBegin;
  PetscCall(SSRCatalogClear(catalog));
  PetscCall(SSRCatalogFinish(catalog));
  PetscCall(Renew(catalog, start));
  PetscCall(VecCopy(start, catalog->start));
  PetscCall(VecGetSize(start, &size));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)start), &ranks));
  catalog->capacity = (PetscInt)(KEPT_BYTES / (sizeof(PetscScalar) * (PetscReal)size / ranks + 2000));
  PetscCall(SSRDuplicate(ssr, &catalog->ssr));
  PetscCall(SSRSetRetry(catalog->ssr, PETSC_FALSE));
  PetscCall(SSRSetReferencePoint(catalog->ssr, start));
  if (descend) {
    PetscCall(SSRShareMonitors(ssr, catalog->ssr));
    PetscCall(SSRShareLevels(ssr, catalog->ssr));
    PetscCall(SSRSetIndex(catalog->ssr, 0));
    PetscCall(SSRSolve(catalog->ssr, start));
  } else PetscCall(SSRInspect(catalog->ssr, catalog->start));
  PetscCall(SSRGetUnits(catalog->ssr, catalog->units, &rescaled));
  if (!rescaled || catalog->same) PetscCall(VecDestroy(&catalog->units));
  PetscCall(SSRCatalogCheckGenerators(catalog));
  PetscCall(SSRCatalogShake(catalog->start, 1, 9, catalog->known, NULL));
  PetscCall(SSRGroupClose(&catalog->group, catalog->known));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCatalogSetUp(SSRCatalog catalog, SSR ssr, Vec start)
{
  return SetUp(catalog, ssr, start, PETSC_FALSE);
}

PetscErrorCode SSRCatalogSetUpBelow(SSRCatalog catalog, SSR ssr, Vec x)
{
  return SetUp(catalog, ssr, x, PETSC_TRUE);
}

SSR SSRCatalogGetSolver(SSRCatalog catalog)
{
  return catalog->ssr;
}

Vec SSRCatalogGetUnits(SSRCatalog catalog)
{
  return catalog->units;
}

PetscInt SSRCatalogGetCapacity(SSRCatalog catalog)
{
  return catalog->capacity;
}

PetscInt SSRCatalogGetOrder(SSRCatalog catalog)
{
  return catalog->group.order;
}

PetscBool SSRCatalogHasSameTest(SSRCatalog catalog)
{
  return (PetscBool)(catalog->same != NULL);
}

PetscBool SSRCatalogSlides(SSRCatalog catalog)
{
  return catalog->slides;
}

PetscErrorCode SSRCatalogDescribe(SSRCatalog catalog, SSR ssr, SSRPointInfo *point)
{
  PetscFunctionBegin;
  *point = (SSRPointInfo){.copies = 1, .lowest = NAN, .log_det = NAN};
  PetscCall(SSRGetMorseIndex(ssr, &point->index, &point->zero));
  PetscCall(SSRGetEnergy(ssr, &point->energy));
  PetscCall(SSRGetGradientNorm(ssr, &point->gnorm));
  PetscCall(SSRGetDistance(ssr, &point->error));
  if (point->index >= 0) PetscCall(SSRGetDimension(ssr, &point->stable));
  point->stable -= point->index + point->zero;
  if (!isfinite(point->error) || (catalog && catalog->units)) point->error = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Keep(SSRCatalog catalog, PetscInt id, Vec x)
{
  PetscFunctionBegin;
  if (id >= catalog->capacity && SSRStoreGetDirectory(catalog->store)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(x, &catalog->entries[id].state));
  PetscCall(VecCopy(x, catalog->entries[id].state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCatalogAdd(SSRCatalog catalog, const SSRPointInfo *point, const char name[], Vec x)
{
  const SSREntry entry = {.point = *point};

  PetscFunctionBegin;
  if (x && SSRStoreGetDirectory(catalog->store)) PetscCall(SSRStoreWriteState(catalog->store, name, x));
  PetscCall(SSRGrow(catalog->count, sizeof(SSREntry), &catalog->entries));
  catalog->entries[catalog->count] = entry;
  PetscCall(PetscStrncpy(catalog->entries[catalog->count++].name, name ? name : "", SSR_NAME_LENGTH));
  if (x) PetscCall(Keep(catalog, catalog->count - 1, x));
  if (entry.point.slides) catalog->slides = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt SSRCatalogGetSize(SSRCatalog catalog)
{
  return catalog->count;
}

const SSRPointInfo *SSRCatalogGetPoint(SSRCatalog catalog, PetscInt id)
{
  return &catalog->entries[id].point;
}

const char *SSRCatalogGetName(SSRCatalog catalog, PetscInt id)
{
  return catalog->entries[id].name;
}

PetscErrorCode SSRCatalogGetState(SSRCatalog catalog, PetscInt id, Vec x)
{
  PetscFunctionBegin;
  if (catalog->entries[id].state) PetscFunctionReturn(VecCopy(catalog->entries[id].state, x));
  PetscCall(SSRStoreReadState(catalog->store, catalog->entries[id].name, x));
  PetscCall(Keep(catalog, id, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
