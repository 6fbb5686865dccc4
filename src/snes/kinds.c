/* The bounds of a SNES, and its dual fields. */
#include "adapter.h"
#include <petscdm.h>

static PetscErrorCode TakeBounds(SNES snes)
{
  const SNES_SSR *adapter = snes->data;
  PetscBool       carried;
  Vec             given[2] = {snes->xl, snes->xu}, *made = NULL, own[2];

  PetscFunctionBegin;
  PetscCall(DMHasVariableBounds(snes->dm, &carried));
  if (snes->ops->computevariablebounds || (carried && !given[0])) {
    PetscCall(VecDuplicateVecs(snes->vec_sol, 2, &made));
    PetscCall(snes->ops->computevariablebounds ? snes->ops->computevariablebounds(snes, made[0], made[1])
                                               : DMComputeVariableBounds(snes->dm, made[0], made[1]));
    given[0] = made[0], given[1] = made[1];
  }
  if (!given[0]) PetscFunctionReturn(PETSC_SUCCESS);
  for (int i = 0; i < 2; i++) {
    PetscCall(VecDuplicate(adapter->x, &own[i]));
    PetscCall(SNESSSRCopy(given[i], own[i]));
  }
  PetscCall(SSRSetBounds(adapter->ssr, own[0], own[1]));
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&own[i]));
  if (made) PetscCall(VecDestroyVecs(2, &made));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESSSRConfine(SNES snes, Vec x)
{
  PetscInt sizes[2];
  Vec      bounds[2];

  PetscFunctionBegin;
  PetscCall(SSRGetBounds(((SNES_SSR *)snes->data)->ssr, &bounds[0], &bounds[1]));
  for (int i = 0; i < 2; i++) {
    if (!bounds[i]) continue;
    for (int j = 0; j < 2; j++) PetscCall(VecGetSize(j ? x : bounds[i], &sizes[j]));
    if (sizes[0] == sizes[1]) PetscCall((i ? VecPointwiseMin : VecPointwiseMax)(x, x, bounds[i])); /* or else the solve refuses them */
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fields are the DM's, the blocks of a MATNEST, or else the components of the solution's blocks. `names` stays NULL unless they have some. */
static PetscErrorCode ListFields(SNES snes, PetscInt *count, char **names[], IS *fields[])
{
  PetscInt  first, last;
  PetscBool nested;

  PetscFunctionBegin;
  *count = 0, *names = NULL, *fields = NULL;
  if (!snes->dmAuto) PetscCall(DMCreateFieldDecomposition(snes->dm, count, names, fields, NULL));
  if (*fields) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare((PetscObject)snes->jacobian, MATNEST, &nested));
  PetscCall(nested ? MatNestGetSize(snes->jacobian, count, NULL) : VecGetBlockSize(snes->vec_sol, count));
  PetscCall(PetscMalloc1(*count, fields));
  PetscCall(VecGetOwnershipRange(snes->vec_sol, &first, &last));
  if (nested) PetscCall(MatNestGetISs(snes->jacobian, *fields, NULL));
  for (PetscInt i = 0; i < *count; i++)
    PetscCall(nested ? PetscObjectReference((PetscObject)(*fields)[i])
                     : ISCreateStride(PETSC_COMM_SELF, (last - first) / *count, first + i, *count, &(*fields)[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The field with this name or else this number, or -1. */
static PetscInt Find(const char word[], PetscInt count, char *const names[])
{
  char      *end;
  const long number = strtol(word, &end, 10);

  for (PetscInt i = 0; names && i < count; i++)
    if (names[i] && !strcmp(word, names[i])) return i;
  return end > word && !*end && number >= 0 && number < count ? (PetscInt)number : -1;
}

static PetscErrorCode TakeDual(SNES snes)
{
  const SNES_SSR *adapter = snes->data;
  char          **words, **names, unknown[sizeof(adapter->dual_fields)] = "";
  int             wanted;
  PetscInt        count, found = 0;
  IS             *fields, *chosen, dual;

  PetscFunctionBegin;
  PetscCall(ListFields(snes, &count, &names, &fields));
  PetscCall(PetscStrToArray(adapter->dual_fields, ',', &wanted, &words));
  PetscCall(PetscMalloc1(wanted, &chosen));
  for (int i = 0; i < wanted; i++) {
    const PetscInt field = Find(words[i], count, names);

    if (field >= 0) chosen[found++] = fields[field];
    else PetscCall(PetscStrncpy(unknown, words[i], sizeof(unknown)));
  }
  PetscCall(ISConcatenate(PETSC_COMM_SELF, found, chosen, &dual));
  if (!unknown[0]) PetscCall(SSRSetDual(adapter->ssr, dual));
  PetscCall(ISDestroy(&dual));
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(ISDestroy(&fields[i]));
    if (names) PetscCall(PetscFree(names[i]));
  }
  PetscCall(PetscFree(names));
  PetscCall(PetscFree(fields));
  PetscCall(PetscFree(chosen));
  PetscCall(PetscStrToArrayDestroy(wanted, words));
  PetscCheck(!unknown[0], PetscObjectComm((PetscObject)snes), PETSC_ERR_ARG_WRONG,
             "-snes_ssr_dual_fields: there is no field \"%s\". The SNES shows %" PetscInt_FMT ", numbered from 0; name other rows by SSRSetDual()", unknown,
             count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESSSRTakeKinds(SNES snes)
{
  const SNES_SSR *adapter = snes->data;
  Vec             lower;

  PetscFunctionBegin;
  PetscCall(TakeBounds(snes));
  PetscCall(SNESSSRConfine(snes, adapter->x));
  if (adapter->dual_fields[0]) PetscCall(TakeDual(snes));
  /* Grid sequencing then goes on by itself, without the levels that it otherwise brings. */
  PetscCall(SSRGetBounds(adapter->ssr, &lower, NULL));
  if (snes->gridsequence && (lower || adapter->dual_fields[0])) PetscCall(SSRSetAccelerator(adapter->ssr, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
