/* An inner solver reads its options when it is first set up. By then a framework may have deleted those that it inserted for SNESSetFromOptions(). */
#include "adapter.h"

PetscErrorCode SNESSSRKeepOptions(SNES snes)
{
  SNES_SSR *const adapter = snes->data;
  const char     *prefix;
  char           *all, **words, start[PETSC_MAX_OPTION_NAME];
  int             count;

  PetscFunctionBegin;
  PetscCall(PetscOptionsDestroy(&adapter->options));
  PetscCall(PetscOptionsCreate(&adapter->options));
  PetscCall(SNESGetOptionsPrefix(snes, &prefix));
  PetscCall(PetscSNPrintf(start, sizeof(start), "-%sssr_", prefix ? prefix : ""));
  /* Unlike a query, this marks no option as used, so that a misspelt one is still reported. */
  PetscCall(PetscOptionsGetAll(((PetscObject)snes)->options, &all));
  PetscCall(PetscStrToArray(all, ' ', &count, &words));
  for (int i = 0; i < count; i++) {
    PetscBool ours, alone = PETSC_TRUE;

    PetscCall(PetscStrbeginswith(words[i], start, &ours));
    if (ours && i + 1 < count) PetscCall(PetscOptionsValidKey(words[i + 1], &alone));
    if (ours) PetscCall(PetscOptionsSetValue(adapter->options, words[i], alone ? NULL : words[i + 1]));
  }
  PetscCall(PetscStrToArrayDestroy(count, words));
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESSSRLendOptions(SNES snes)
{
  SNES_SSR *const    adapter  = snes->data;
  const PetscOptions database = ((PetscObject)snes)->options;
  PetscInt           count;
  char             **names, **values, *all, name[PETSC_MAX_OPTION_NAME], word[PETSC_MAX_OPTION_NAME + 1];

  PetscFunctionBegin;
  if (!adapter->options || adapter->lent) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsCreate(&adapter->lent));
  PetscCall(PetscOptionsLeftGet(adapter->options, &count, &names, &values));
  PetscCall(PetscOptionsGetAll(database, &all));
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(PetscSNPrintf(name, sizeof(name), "-%s", names[i]));
    PetscCall(PetscSNPrintf(word, sizeof(word), "%s ", name));
    if (strstr(all, word)) continue;
    PetscCall(PetscOptionsSetValue(database, name, values[i]));
    PetscCall(PetscOptionsSetValue(adapter->lent, name, NULL));
  }
  PetscCall(PetscFree(all));
  PetscCall(PetscOptionsLeftRestore(adapter->options, &count, &names, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESSSRReturnOptions(SNES snes)
{
  SNES_SSR *const adapter = snes->data;
  PetscInt        count;
  char          **names, **values, name[PETSC_MAX_OPTION_NAME];

  PetscFunctionBegin;
  if (!adapter->lent) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsLeftGet(adapter->lent, &count, &names, &values));
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(PetscSNPrintf(name, sizeof(name), "-%s", names[i]));
    PetscCall(PetscOptionsClearValue(((PetscObject)snes)->options, name));
  }
  PetscCall(PetscOptionsLeftRestore(adapter->lent, &count, &names, &values));
  PetscCall(PetscOptionsDestroy(&adapter->lent));
  PetscFunctionReturn(PETSC_SUCCESS);
}
