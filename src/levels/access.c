/* The levels of the last solve, for the user and for other drivers. */
#include "levels.h"

/*@
  SSRSetUpLevels - Creates the levels that a solve from x would have, without that solve. Collective.
@*/
PetscErrorCode SSRSetUpLevels(SSR ssr, Vec x)
{
  SSRLevels *levels;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(x, VEC_CLASSID, 2);
  PetscCall(SSRLevelsGet(ssr, PETSC_FALSE, &levels));
  if (levels) PetscCall(SSRLevelsBuild(levels, ssr, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetLevelCount - The number of meshes that the last solve used, its own included. Not collective.
@*/
PetscErrorCode SSRGetLevelCount(SSR ssr, PetscInt *count)
{
  SSRLevels *levels;

  PetscFunctionBegin;
  PetscCall(SSRLevelsGet(ssr, PETSC_FALSE, &levels));
  PetscAssertPointer(count, 2);
  *count = levels && levels->count && levels->level[0].ssr == ssr ? levels->count : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Find(SSR ssr, PetscInt level, PetscInt first, SSRLevels **levels)
{
  PetscInt count;

  PetscFunctionBegin;
  PetscCall(SSRGetLevelCount(ssr, &count));
  PetscCheck(count > 1 && level >= first && level < count, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "The last solve had no coarser level %" PetscInt_FMT,
             level);
  PetscCall(SSRLevelsGet(ssr, PETSC_FALSE, levels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetLevelSolver - The solver and the state of a coarser level, from 1 on. Both are borrowed until the next solve, and either may be NULL.
@*/
PetscErrorCode SSRGetLevelSolver(SSR ssr, PetscInt level, SSR *coarse, Vec *x)
{
  SSRLevels *levels;

  PetscFunctionBegin;
  PetscCall(Find(ssr, level, 1, &levels));
  if (coarse) *coarse = levels->level[level].ssr;
  if (x) *x = levels->level[level].x;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRRestrictToLevel - The values that a state of the solver's own mesh has on a coarser level. It changes the states of the levels between. Collective.
@*/
PetscErrorCode SSRRestrictToLevel(SSR ssr, PetscInt level, Vec x, Vec coarse)
{
  SSRLevels *levels;

  PetscFunctionBegin;
  PetscCall(Find(ssr, level, 1, &levels));
  for (PetscInt l = 0; l < level; l++)
    PetscCall(SSRLevelRestrictState(&levels->level[l], l ? levels->level[l].x : x, l + 1 < level ? levels->level[l + 1].x : coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRInterpolateFromLevel - The way back, which also changes the state of that level. The fixed unknowns of x keep their values. Collective.
@*/
PetscErrorCode SSRInterpolateFromLevel(SSR ssr, PetscInt level, Vec coarse, Vec x)
{
  SSRLevels *levels;

  PetscFunctionBegin;
  PetscCall(Find(ssr, level, 1, &levels));
  PetscCall(VecCopy(coarse, levels->level[level].x));
  for (PetscInt l = level - 1; l >= 0; l--) PetscCall(SSRLevelInterpolateState(&levels->level[l], l ? levels->level[l].x : x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetLevelWork - What the last solve did on one of several levels, of which 0 is the finest. Not collective.

  `cycles` are those of multigrid that began there. Any result may be NULL.
@*/
PetscErrorCode SSRGetLevelWork(SSR ssr, PetscInt level, PetscInt *unknowns, PetscInt *gradients, PetscInt *hessians, PetscInt *cycles)
{
  SSRLevels *levels;
  PetscInt   latest[2];

  PetscFunctionBegin;
  PetscCall(Find(ssr, level, 0, &levels));
  PetscCall(SSRGetEvaluations(levels->level[level].ssr, &latest[0], &latest[1]));
  if (unknowns) *unknowns = levels->level[level].size;
  if (gradients) *gradients = levels->level[level].gradients + latest[0];
  if (hessians) *hessians = levels->level[level].hessians + latest[1];
  if (cycles) *cycles = levels->level[level].cycles;
  PetscFunctionReturn(PETSC_SUCCESS);
}
