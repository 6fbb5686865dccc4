/* The life of a path, its parameters and their options. The getters are not collective. */
#include "path.h"
#include <ssr/private/options.h>

PetscClassId SSRPATH_CLASSID;

static PetscErrorCode ForgetClass(void)
{
  SSRPATH_CLASSID = 0;
  return PETSC_SUCCESS;
}

/*@
  SSRPathCreate - Creates a path on the communicator of the solver that it is to use. Its setters are collective, with the same values on all ranks.
@*/
PetscErrorCode SSRPathCreate(MPI_Comm comm, SSRPath *result)
{
  SSRPath path;

  PetscFunctionBegin;
  PetscAssertPointer(result, 2);
  PetscCall(SSRInitializePackage());
  if (!SSRPATH_CLASSID) PetscCall(PetscRegisterFinalize(ForgetClass));
  if (!SSRPATH_CLASSID) PetscCall(PetscClassIdRegister("SSR Path", &SSRPATH_CLASSID));
  PetscCall(PetscHeaderCreate(path, SSRPATH_CLASSID, "SSRPath", "Transition path", "SSR", comm, SSRPathDestroy, SSRPathView));
  path->max_searches = 50;
  path->progress     = PETSC_TRUE;
  path->top          = -1;
  PetscCall(PetscStrncpy(path->text, "No path has been looked for yet.", sizeof(path->text)));
  PetscCall(SSRStoreCreate(PetscObjectComm((PetscObject)path), "path", &path->store));
  PetscCall(SSRCatalogCreate(path->store, &path->catalog));
  PetscCall(SSRCatalogCreate(path->store, &path->descents));
  *result = path;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRPathDestroy - Gives up a reference to the path, and sets the handle to NULL.
@*/
PetscErrorCode SSRPathDestroy(SSRPath *handle)
{
  SSRPath path = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!path || --((PetscObject)path)->refct > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRPathForget(path));
  PetscCall(SSRCurveClear(&path->guess));
  PetscCall(SSRCatalogDestroy(&path->catalog));
  PetscCall(SSRCatalogDestroy(&path->descents));
  PetscCall(SSRStoreDestroy(&path->store));
  PetscCall(PetscHeaderDestroy(&path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRPathSetDirectory - Sets where the path is kept, and from where it resumes. With NULL, the default, nothing is written.

  Option: -ssr_path DIR
@*/
PetscErrorCode SSRPathSetDirectory(SSRPath path, const char directory[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(path, SSRPATH_CLASSID, 1);
  PetscCall(SSRStoreSetDirectory(path->store, directory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRPathGetDirectory - The value of SSRPathSetDirectory(), borrowed, or NULL.
@*/
PetscErrorCode SSRPathGetDirectory(SSRPath path, const char *directory[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(path, SSRPATH_CLASSID, 1);
  *directory = SSRStoreGetDirectory(path->store);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRPathSetStateFormat - As SSRLandscapeSetStateFormat(), for the path's directory.
@*/
PetscErrorCode SSRPathSetStateFormat(SSRPath path, const char extension[], SSRStateFn *write, SSRStateFn *read, void *ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(path, SSRPATH_CLASSID, 1);
  PetscCall(SSRStoreSetFormat(path->store, extension, write, read, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRPathSetBudget - Sets the most searches for saddles that may go into connecting the ends, and how many more then try to find a lower path.

  Both count those of earlier runs in the directory.

  Options: -ssr_path_max_searches (50), -ssr_path_tries (0)
@*/
PetscErrorCode SSRPathSetBudget(SSRPath path, PetscInt searches, PetscInt tries)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(path, SSRPATH_CLASSID, 1);
  SSRCheckRange(path, searches >= 0 && tries >= 0, "-ssr_path_max_searches and -ssr_path_tries cannot be negative");
  path->max_searches = searches;
  path->tries        = tries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRPathGetBudget - The values of SSRPathSetBudget(). Either may be NULL.
@*/
PetscErrorCode SSRPathGetBudget(SSRPath path, PetscInt *searches, PetscInt *tries)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(path, SSRPATH_CLASSID, 1);
  if (searches) *searches = path->max_searches;
  if (tries) *tries = path->tries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRPathSetProgress - Sets whether a line shows the outcome of each search, and every few seconds what a long one is doing.

  Option: -ssr_path_progress (true)
@*/
PetscErrorCode SSRPathSetProgress(SSRPath path, PetscBool show)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(path, SSRPATH_CLASSID, 1);
  path->progress = show;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRPathSetGuess - Sets states, in their order, near which the path is thought to pass: a single one, or a whole path. They are copied.

  The first searches start from the summits of the line through them.
@*/
PetscErrorCode SSRPathSetGuess(SSRPath path, PetscInt count, const Vec states[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(path, SSRPATH_CLASSID, 1);
  PetscCall(SSRCurveClear(&path->guess));
  for (PetscInt i = 0; i < count; i++) {
    PetscValidHeaderSpecific(states[i], VEC_CLASSID, 3);
    PetscCall(SSRCurveInsert(&path->guess, i, states[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRPathSetInterpolation - Replaces the straight line as the first guess between any two minima, which are aligned. NULL restores it.
@*/
PetscErrorCode SSRPathSetInterpolation(SSRPath path, SSRInterpolateFn *interpolate, void *ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(path, SSRPATH_CLASSID, 1);
  path->interpolate     = interpolate;
  path->interpolate_ctx = ctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRPathSetAlignment - Sets how one state is moved onto another before the two are compared or joined. With NULL, it slides along the declared null space.

  States that this brings together are one, and have no barrier between them.
@*/
PetscErrorCode SSRPathSetAlignment(SSRPath path, SSRAlignFn *align, void *ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(path, SSRPATH_CLASSID, 1);
  SSRCatalogSetAlignment(path->catalog, align, ctx);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRPathSetSameTest - As SSRLandscapeSetSameTest(). Where the test merges two states that the alignment leaves apart, the profile jumps from one to the other.
@*/
PetscErrorCode SSRPathSetSameTest(SSRPath path, SSRSameFn *same, void *ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(path, SSRPATH_CLASSID, 1);
  SSRCatalogSetSameTest(path->catalog, same, ctx);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRPathSetOptionsPrefix - Sets the prefix of the path's options. The solver has its own.
@*/
PetscErrorCode SSRPathSetOptionsPrefix(SSRPath path, const char prefix[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(path, SSRPATH_CLASSID, 1);
  PetscCall(PetscObjectSetOptionsPrefix((PetscObject)path, prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRPathSetFromOptions - Reads the path's options.
@*/
PetscErrorCode SSRPathSetFromOptions(SSRPath path)
{
  char directory[PETSC_MAX_PATH_LEN] = "";

  PetscFunctionBegin;
  PetscValidHeaderSpecific(path, SSRPATH_CLASSID, 1);
  if (SSRStoreGetDirectory(path->store)) PetscCall(PetscStrncpy(directory, SSRStoreGetDirectory(path->store), sizeof(directory)));
  PetscObjectOptionsBegin((PetscObject)path);
  PetscCall(SSROptionsPath(PetscOptionsObject, (SSROption){"-ssr_path", "Directory for the path between two states", "SSRPathSetDirectory"}, directory));
  PetscCall(SSROptionsCount(PetscOptionsObject, (SSROption){"-ssr_path_max_searches", "Most searches to connect the ends", "SSRPathSetBudget"}, PETSC_FALSE,
                            &path->max_searches, NULL));
  PetscCall(SSROptionsCount(PetscOptionsObject, (SSROption){"-ssr_path_tries", "Further searches for a lower path", "SSRPathSetBudget"}, PETSC_FALSE,
                            &path->tries, NULL));
  PetscCall(PetscOptionsBool("-ssr_path_progress", "Show the lines of progress", "SSRPathSetProgress", path->progress, &path->progress, NULL));
  PetscOptionsEnd();
  PetscCall(SSRPathSetDirectory(path, directory));
  PetscFunctionReturn(PETSC_SUCCESS);
}
