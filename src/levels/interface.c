/* The public functions of levels. What they set is composed with the solver, which calls the driver as its accelerator. */
#include "levels.h"
#include <ssr/private/options.h>

#define KEY "SSRLevels"

static PetscErrorCode Destroy(SSRLevels *levels)
{
  PetscFunctionBegin;
  PetscCall(SSRLevelsRelease(levels));
  for (PetscInt i = 0; i < levels->given; i++) {
    PetscCall(SSRDestroy(&levels->added[i].ssr));
    PetscCall(MatDestroy(&levels->added[i].P));
  }
  if (levels->destroy) PetscCall(levels->destroy(&levels->ctx));
  PetscCall(SSRTextDestroy(&levels->report));
  PetscCall(PetscFree(levels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if PETSC_VERSION_LT(3, 23, 0)
  #define PetscContainerSetCtxDestroy PetscContainerSetUserDestroy
static PetscErrorCode DestroyContents(void *levels)
{
  return Destroy(levels);
}
#else
static PetscErrorCode DestroyContents(void *address)
{
  return Destroy(*(SSRLevels **)address);
}
#endif

static PetscErrorCode Attach(SSR ssr, PetscContainer container)
{
  void *levels = NULL;

  PetscFunctionBegin;
  if (container) PetscCall(PetscContainerGetPointer(container, &levels));
  PetscCall(SSRSetAccelerator(ssr, levels ? &SSRLevelsAccelerator : NULL, levels));
  PetscCall(PetscObjectCompose((PetscObject)ssr, KEY, (PetscObject)container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLevelsGet(SSR ssr, PetscBool create, SSRLevels **levels)
{
  PetscContainer container;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  *levels = NULL;
  PetscCall(PetscObjectQuery((PetscObject)ssr, KEY, (PetscObject *)&container));
  if (container) PetscCall(PetscContainerGetPointer(container, (void **)levels));
  if (container || !create) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(levels));
  (*levels)->most = PETSC_DECIDE;
  PetscCall(PetscContainerCreate(PetscObjectComm((PetscObject)ssr), &container));
  PetscCall(PetscContainerSetPointer(container, *levels));
  PetscCall(PetscContainerSetCtxDestroy(container, (PetscErrorCode(*)())DestroyContents));
  PetscCall(Attach(ssr, container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRAddLevel - Gives the solver its problem on a coarser mesh than any so far. Collective.

  `coarse` is a solver that has only that problem: its index and its start come from `ssr`. The interpolation takes its vectors to those of the next
  finer level, and needs MatMult() and MatMultTranspose(). The levels' gradients may differ by any positive factor.
@*/
PetscErrorCode SSRAddLevel(SSR ssr, SSR coarse, Mat interpolation)
{
  SSRLevels *levels;
  PetscInt   rows, columns;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(coarse, SSR_CLASSID, 2);
  PetscValidHeaderSpecific(interpolation, MAT_CLASSID, 3);
  PetscCall(SSRLevelsGet(ssr, PETSC_TRUE, &levels));
  PetscCall(MatGetSize(interpolation, &rows, &columns));
  SSRCheckRange(ssr, columns < rows,
                "An interpolation needs more rows than columns, and that of level %" PetscInt_FMT " is %" PetscInt_FMT " by %" PetscInt_FMT, levels->given + 1,
                rows, columns);
  SSRCheckRange(ssr, levels->given < SSR_MAX_LEVELS - 1, "A solver takes at most %d coarser levels", SSR_MAX_LEVELS - 1);
  for (PetscInt i = 0; i <= levels->given; i++) SSRCheckRange(ssr, coarse != (i ? levels->added[i - 1].ssr : ssr), "Each level needs a solver of its own");
  PetscCall(PetscObjectReference((PetscObject)coarse));
  PetscCall(PetscObjectReference((PetscObject)interpolation));
  levels->added[levels->given].ssr = coarse;
  levels->added[levels->given++].P = interpolation;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetCoarsening - Lets each solve create as many levels as pay, unless SSRAddLevel() gave some. `destroy`, which may be NULL, frees the context.
@*/
PetscErrorCode SSRSetCoarsening(SSR ssr, SSRCoarsenFn *coarsen, void *ctx, SSRContextDestroyFn *destroy)
{
  SSRLevels *levels;

  PetscFunctionBegin;
  PetscCall(SSRLevelsGet(ssr, PETSC_TRUE, &levels));
  PetscCall(SSRLevelsRelease(levels));
  if (levels->destroy) PetscCall(levels->destroy(&levels->ctx));
  levels->coarsen = coarsen;
  levels->ctx     = ctx;
  levels->destroy = destroy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRClearLevels - Takes away the solver's levels and their settings. Collective.
@*/
PetscErrorCode SSRClearLevels(SSR ssr)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(Attach(ssr, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRShareLevels - Lets a copy from SSRDuplicate() use the solver's levels, if it has any. They serve the solve that began last. Collective.
@*/
PetscErrorCode SSRShareLevels(SSR ssr, SSR copy)
{
  PetscContainer container;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidHeaderSpecific(copy, SSR_CLASSID, 2);
  PetscCall(PetscObjectQuery((PetscObject)ssr, KEY, (PetscObject *)&container));
  if (container) PetscCall(Attach(copy, container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetMaxLevels - Sets the most levels, the solver's own mesh included, so that 1 or 0 turns them off.

  With PETSC_DECIDE, all of SSRAddLevel() are used, and of SSRSetCoarsening() as many as pay.

  Option: -ssr_levels (auto)
@*/
PetscErrorCode SSRSetMaxLevels(SSR ssr, PetscInt most)
{
  SSRLevels *levels;

  PetscFunctionBegin;
  PetscCall(SSRLevelsGet(ssr, PETSC_TRUE, &levels));
  PetscValidLogicalCollectiveInt(ssr, most, 2);
  SSRCheckRange(ssr, most >= 0 || most == PETSC_DECIDE, "The number of levels (-ssr_levels) cannot be negative, as %" PetscInt_FMT " is", most);
  levels->most = most;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whoever names a reflector, a step or an inner solver wants to see it work. So such an option turns SSRSetCoarsening() off, unless -ssr_levels is given. */
PetscErrorCode SSRLevelsReadOptions(SSR ssr, void *ctx)
{
  const char *const methods[] = {"-ssr_reflector_type", "-ssr_ns_depth", "-ssr_step_type", "-ssr_eps_type", "-ssr_pc_type"};
  const PetscObject object    = (PetscObject)ssr;
  SSRLevels *const  levels    = ctx;
  PetscBool         set, named = PETSC_FALSE;

  PetscFunctionBegin;
  PetscObjectOptionsBegin(object);
  PetscOptionsHeadBegin(PetscOptionsObject, "Options of SSR's levels");
  PetscCall(SSROptionsCount(PetscOptionsObject, (SSROption){"-ssr_levels", "The most meshes to use; 1 turns levels off", "SSRSetMaxLevels"}, PETSC_TRUE,
                            &levels->most, &set));
  PetscCall(PetscOptionsBool("-ssr_levels_monitor", "Show what is done on each level", "SSRSetMaxLevels", levels->monitor, &levels->monitor, NULL));
  PetscOptionsHeadEnd();
  PetscOptionsEnd();
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(methods) && !named; i++) PetscCall(PetscOptionsHasName(object->options, object->prefix, methods[i], &named));
  if (named && !set && !levels->given && levels->most == PETSC_DECIDE) levels->most = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}
