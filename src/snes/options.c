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

PetscErrorCode SNESSSRWithOptions(SNES snes, PetscErrorCode (*run)(SNES))
{
  const PetscOptions kept = ((SNES_SSR *)snes->data)->options, database = ((PetscObject)snes)->options;
  PetscInt           count = 0;
  char             **names, **values, *all, name[PETSC_MAX_OPTION_NAME], word[PETSC_MAX_OPTION_NAME + 1];
  PetscBool         *lent;
  PetscErrorCode     outcome;

  PetscFunctionBegin;
  if (kept) PetscCall(PetscOptionsLeftGet(kept, &count, &names, &values));
  PetscCall(PetscMalloc1(count, &lent));
  PetscCall(PetscOptionsGetAll(database, &all));
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(PetscSNPrintf(name, sizeof(name), "-%s", names[i]));
    PetscCall(PetscSNPrintf(word, sizeof(word), "%s ", name));
    lent[i] = (PetscBool)!strstr(all, word);
    if (lent[i]) PetscCall(PetscOptionsSetValue(database, name, values[i]));
  }
  PetscCall(PetscFree(all));
  outcome = run(snes);
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(PetscSNPrintf(name, sizeof(name), "-%s", names[i]));
    if (lent[i]) PetscCall(PetscOptionsClearValue(database, name));
  }
  PetscCall(PetscFree(lent));
  if (kept) PetscCall(PetscOptionsLeftRestore(kept, &count, &names, &values));
  PetscCall(outcome);
  PetscFunctionReturn(PETSC_SUCCESS);
}
