/* The parameters of a landscape, and their options. The getters are not collective. */
#include "landscape.h"
#include <ssr/private/options.h>

/*@
  SSRLandscapeSetDirectory - Sets where the landscape is kept. The directory is created if need be.

  Option: -ssr_landscape DIR
@*/
PetscErrorCode SSRLandscapeSetDirectory(SSRLandscape landscape, const char path[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  PetscCall(SSRStoreSetDirectory(landscape->store, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeGetDirectory - The value of SSRLandscapeSetDirectory(), borrowed, or NULL.
@*/
PetscErrorCode SSRLandscapeGetDirectory(SSRLandscape landscape, const char *path[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  PetscAssertPointer(path, 2);
  *path = SSRStoreGetDirectory(landscape->store);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeSetBudget - Sets the numbers of nodes and of searches at which to stop, counting those of earlier runs.

  Options: -ssr_landscape_max_nodes (1000), -ssr_landscape_max_searches (100000)
@*/
PetscErrorCode SSRLandscapeSetBudget(SSRLandscape landscape, PetscInt nodes, PetscInt searches)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  PetscValidLogicalCollectiveInt(landscape, nodes, 2);
  PetscValidLogicalCollectiveInt(landscape, searches, 3);
  SSRCheckRange(landscape, nodes > 0 && searches > 0, "-ssr_landscape_max_nodes and -ssr_landscape_max_searches must be at least 1");
  landscape->max_nodes    = nodes;
  landscape->max_searches = searches;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeGetBudget - The values of SSRLandscapeSetBudget(). Either may be NULL.
@*/
PetscErrorCode SSRLandscapeGetBudget(SSRLandscape landscape, PetscInt *nodes, PetscInt *searches)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  if (nodes) *nodes = landscape->max_nodes;
  if (searches) *searches = landscape->max_searches;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeSetPatience - Sets after how many stable modes in a row that lead to nothing new the upward searches from a node end. 0 searches only downward.

  Without this call the number rises from 1, whenever the searches run out, until the landscape looks whole or the number is 8.

  Option: -ssr_landscape_patience
@*/
PetscErrorCode SSRLandscapeSetPatience(SSRLandscape landscape, PetscInt modes)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  PetscValidLogicalCollectiveInt(landscape, modes, 2);
  SSRCheckRange(landscape, modes >= 0, "-ssr_landscape_patience cannot be negative");
  landscape->survey.strategy.patience   = modes;
  landscape->survey.strategy.exhaustive = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeGetPatience - The value of SSRLandscapeSetPatience(), or the most that the number rises to without it.
@*/
PetscErrorCode SSRLandscapeGetPatience(SSRLandscape landscape, PetscInt *modes)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  PetscAssertPointer(modes, 2);
  *modes = landscape->survey.strategy.patience;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeSetAbove - Sets by how many indices the searches may go above k. Points up there are not reported, but lead to others that are.

  Option: -ssr_landscape_above (1)
@*/
PetscErrorCode SSRLandscapeSetAbove(SSRLandscape landscape, PetscInt indices)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  PetscValidLogicalCollectiveInt(landscape, indices, 2);
  SSRCheckRange(landscape, indices >= 0, "-ssr_landscape_above cannot be negative");
  landscape->survey.strategy.above = indices;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeGetAbove - The value of SSRLandscapeSetAbove().
@*/
PetscErrorCode SSRLandscapeGetAbove(SSRLandscape landscape, PetscInt *indices)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  PetscAssertPointer(indices, 2);
  *indices = landscape->survey.strategy.above;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeSetProgress - Sets whether a line shows, at most once a second, the nodes found and the searches queued and failed.

  Option: -ssr_landscape_progress (true)
@*/
PetscErrorCode SSRLandscapeSetProgress(SSRLandscape landscape, PetscBool show)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  PetscValidLogicalCollectiveBool(landscape, show, 2);
  landscape->progress = show;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeGetProgress - The value of SSRLandscapeSetProgress().
@*/
PetscErrorCode SSRLandscapeGetProgress(SSRLandscape landscape, PetscBool *show)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  PetscAssertPointer(show, 2);
  *show = landscape->progress;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeAddSymmetry - Declares one generator of a finite group of symmetries, such as a mirror or a change of sign.

  The map is linear or affine, and leaves the energy, the constraints and the fixed unknowns' values as they are. SSRLandscapeSolve() closes the
  group, which may have up to 10000 elements, and fails if a generator is no symmetry of the gradient. The landscape then has one node for each
  class of points that are images of one another; see SSRLandscapeGetCopies(). Continuous symmetries belong in SSRLandscapeSetSameTest().
@*/
PetscErrorCode SSRLandscapeAddSymmetry(SSRLandscape landscape, SSRLandscapeSymmetryFn *map, void *ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  PetscCheck(map, PetscObjectComm((PetscObject)landscape), PETSC_ERR_ARG_NULL, "A symmetry needs a function");
  PetscCall(SSRCatalogAddSymmetry(landscape->catalog, map, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeSetSameTest - Replaces the test for duplicates, |x - y| <= tolerance; NULL restores it.

  The test sees only pairs of like index and energy. It may be called between two iterations of a search. It is also shown points that are
  not stationary, to end a search that has come near a node and to skip one that is the image of another.
@*/
PetscErrorCode SSRLandscapeSetSameTest(SSRLandscape landscape, SSRLandscapeSameFn *same, void *ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  SSRCatalogSetSameTest(landscape->catalog, same, ctx);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeSetStateFormat - Sets the extension of the nodes' files, "txt" by default, and how they are written and read.

  NULL stands for SSRVecWrite() and SSRVecRead(), with which "bin" gives PETSc binary.
@*/
PetscErrorCode SSRLandscapeSetStateFormat(SSRLandscape landscape, const char extension[], SSRLandscapeStateFn *write, SSRLandscapeStateFn *read, void *ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  PetscCall(SSRStoreSetFormat(landscape->store, extension, write, read, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeSetOptionsPrefix - Sets the prefix of the landscape's options. The solver has its own.
@*/
PetscErrorCode SSRLandscapeSetOptionsPrefix(SSRLandscape landscape, const char prefix[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  PetscCall(PetscObjectSetOptionsPrefix((PetscObject)landscape, prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadOptions(SSRLandscape landscape, SSROptionItems PetscOptionsObject)
{
  PetscInt groups = landscape->groups, nodes = landscape->max_nodes, searches = landscape->max_searches, above = landscape->survey.strategy.above;
  PetscInt patience                      = landscape->survey.strategy.exhaustive ? landscape->survey.strategy.patience : PETSC_DECIDE;
  char     directory[PETSC_MAX_PATH_LEN] = "";
  const struct {
    SSROption option;
    PetscInt *value;
  } counts[] = {
      {{"-ssr_landscape_groups", "Searches that run side by side", "SSRLandscapeSetGroups"}, &groups},
      {{"-ssr_landscape_max_nodes", "Most points to find", "SSRLandscapeSetBudget"}, &nodes},
      {{"-ssr_landscape_max_searches", "Most searches to run", "SSRLandscapeSetBudget"}, &searches},
      {{"-ssr_landscape_above", "Indices above k through which the searches may go", "SSRLandscapeSetAbove"}, &above},
  };

  PetscFunctionBegin;
  if (SSRStoreGetDirectory(landscape->store)) PetscCall(PetscStrncpy(directory, SSRStoreGetDirectory(landscape->store), sizeof(directory)));
  PetscCall(SSROptionsPath(PetscOptionsObject, (SSROption){"-ssr_landscape", "Directory for all points up to index k", "SSRLandscapeSetDirectory"}, directory));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(counts); i++)
    PetscCall(SSROptionsCount(PetscOptionsObject, counts[i].option, PETSC_FALSE, counts[i].value, NULL));
  PetscCall(SSROptionsCount(
      PetscOptionsObject,
      (SSROption){"-ssr_landscape_patience", "Fruitless stable modes in a row that end the upward searches from a point", "SSRLandscapeSetPatience"},
      PETSC_TRUE, &patience, NULL));
  PetscCall(PetscOptionsBool("-ssr_landscape_progress", "Show the progress line", "SSRLandscapeSetProgress", landscape->progress, &landscape->progress, NULL));
  PetscCall(SSRLandscapeSetDirectory(landscape, directory));
  PetscCall(SSRLandscapeSetGroups(landscape, groups));
  PetscCall(SSRLandscapeSetBudget(landscape, nodes, searches));
  PetscCall(SSRLandscapeSetAbove(landscape, above));
  if (patience != PETSC_DECIDE) PetscCall(SSRLandscapeSetPatience(landscape, patience));
  else landscape->survey.strategy.exhaustive = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeSetFromOptions - Reads the landscape's options. Call it before SSRLandscapeGetGroupComm().
@*/
PetscErrorCode SSRLandscapeSetFromOptions(SSRLandscape landscape)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  PetscObjectOptionsBegin((PetscObject)landscape);
  PetscCall(ReadOptions(landscape, PetscOptionsObject));
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}
