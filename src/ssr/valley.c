/* Where a valley of flat modes leads, for the search and for drivers. */
#include "walk.h"

/* Differenced Hessians are dear, and hide all but strong pinning anyway. */
#define DIFFERENCED_HESSIANS 12

PetscErrorCode SSRValleyDescends(SSR ssr, const Vec flat[], PetscBool *descends)
{
  const SSRIndex *index = &ssr->search.answer.index;
  SSRHessianState state;
  PetscErrorCode  code = PETSC_SUCCESS;
  SSRWalk         w;

  PetscFunctionBegin;
  PetscCall(SSRHessianGetState(ssr->hessian, &state));
  PetscCall(SSRWalkCreate(ssr, index->negative, index->zero, state.modelled ? DIFFERENCED_HESSIANS : SSR_WALK_HESSIANS, &w));
  *descends = PETSC_TRUE;
  for (int side = 1; side >= -1 && *descends && !code; side -= 2) {
    /* This heading has a part of each flat mode, whichever basis the eigensolver chose. */
    PetscCall(SSRVecSetNoise(w.heading, 5));
    PetscCall(VecScale(w.heading, side));
    code = SSRWalkFollow(&w, flat, descends);
  }
  PetscCall(SSRWalkDestroy(&w));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRFollowValley - Follows the valley of `count` soft modes, from mode `first` on, away from the last point of a solve or an inspection. Collective.

  One of `heading` and `goal` is NULL. Along a heading, the walk ends where the floor `descends`, rises ever more steeply, or closes.
  Towards a goal, it ends as near as the valley comes. x is set to that end, and is not the solver's own vector.
@*/
PetscErrorCode SSRFollowValley(SSR ssr, PetscInt first, PetscInt count, Vec heading, Vec goal, Vec x, PetscBool *descends)
{
  SSRFailure     failure;
  PetscErrorCode code = PETSC_SUCCESS;
  SSRWalk        w;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidHeaderSpecific(x, VEC_CLASSID, 6);
  PetscCall(SSRSearchEnsure(ssr, PETSC_TRUE));
  SSRCheckRange(ssr, !heading != !goal && x != ssr->search.point.whole_x, "A valley needs a heading or a goal, and a vector of its own");
  SSRCheckRange(ssr, ssr->search.loaded && first >= 0 && count > 0 && first + count <= SSROperatorDimension(SSRReflectorOperator(ssr->reflector)),
                "The last point has no such modes");
  *descends = PETSC_FALSE;
  PetscCall(SSRWalkCreate(ssr, first, count, SSR_WALK_LONGEST, &w));
  if (goal) w.goal = w.target;
  PetscCall(goal ? SSRChartToWorking(ssr->chart, SSR_POSITION, goal, w.goal) : SSRChartToWorking(ssr->chart, SSR_DISPLACEMENT, heading, w.heading));
  PetscCall(SSRReflectorTryEigenpairs(ssr->reflector, first + count, NULL, w.modes, &failure));
  if (!failure) code = SSRWalkFollow(&w, w.modes + first, descends);
  if (!code) PetscCall(SSRChartToWhole(ssr->chart, SSR_POSITION, failure ? ssr->search.point.x : w.here, x));
  PetscCall(SSRWalkDestroy(&w));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
