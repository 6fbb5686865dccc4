/* The life of a continuation, its parameters and their options. */
#include "continuation.h"
#include <ssr/private/options.h>

PetscClassId SSRCONTINUATION_CLASSID;

static PetscErrorCode FinalizePackage(void)
{
  SSRCONTINUATION_CLASSID = 0;
  return PETSC_SUCCESS;
}

/*@
  SSRContinuationCreate - Creates a continuation, on the communicator of the solver that it will be given.

  Unless it says otherwise, each of its functions is collective, and takes the same values on all ranks.
@*/
PetscErrorCode SSRContinuationCreate(MPI_Comm comm, SSRContinuation *continuation)
{
  SSRContinuation c;

  PetscFunctionBegin;
  PetscAssertPointer(continuation, 2);
  PetscCall(SSRInitializePackage());
  if (!SSRCONTINUATION_CLASSID) PetscCall(PetscRegisterFinalize(FinalizePackage));
  if (!SSRCONTINUATION_CLASSID) PetscCall(PetscClassIdRegister("SSR Continuation", &SSRCONTINUATION_CLASSID));
  PetscCall(PetscHeaderCreate(c, SSRCONTINUATION_CLASSID, "SSRContinuation", "Branches of states", "SSR", comm, SSRContinuationDestroy, SSRContinuationView));
  c->search       = -1;
  c->max_branches = 200;
  c->max_points   = 20000;
  c->progress     = PETSC_TRUE;
  PetscCall(PetscStrallocpy("p", &c->name));
  PetscCall(SSRStoreCreate(PetscObjectComm((PetscObject)c), "diagram", &c->store));
  PetscCall(SSRCatalogCreate(c->store, &c->catalog));
  c->diagram.store = c->store;
  *continuation    = c;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRContinuationDestroy - Gives up a reference to the continuation, and sets the handle to NULL.
@*/
PetscErrorCode SSRContinuationDestroy(SSRContinuation *continuation)
{
  SSRContinuation c = *continuation;

  PetscFunctionBegin;
  *continuation = NULL;
  if (!c || --((PetscObject)c)->refct > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRContinuationReset(c));
  PetscCall(SSRCatalogDestroy(&c->catalog));
  PetscCall(SSRStoreDestroy(&c->store));
  PetscCall(PetscFree(c->name));
  PetscCall(PetscHeaderDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRContinuationSetParameter - Sets the function that changes the parameter, and a name for summaries and pictures, which may be NULL.

  The gradient, the Hessian, the energy, the null space and the constraints may depend on the parameter. The mass, the fixed values and the symmetries may not.
@*/
PetscErrorCode SSRContinuationSetParameter(SSRContinuation c, const char name[], SSRParameterFn *set, void *ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(c, SSRCONTINUATION_CLASSID, 1);
  PetscCall(PetscFree(c->name));
  PetscCall(PetscStrallocpy(name ? name : "p", &c->name));
  c->set = c->curve.set = set;
  c->ctx = c->curve.ctx = ctx;
  if (!set) c->ready = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRContinuationSetRange - Sets the parameter of the start, and the other end of the range, which may be above or below it.

  Option: -ssr_continuation_range FROM,TO
@*/
PetscErrorCode SSRContinuationSetRange(SSRContinuation c, PetscReal from, PetscReal to)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(c, SSRCONTINUATION_CLASSID, 1);
  SSRCheckRange(c, isfinite(to - from) && fabs(to - from) > PETSC_SQRT_MACHINE_EPSILON * fabs(from),
                "The range of a continuation needs two finite values that differ in their first 8 digits, not %.15g and %.15g", from, to);
  c->from = from;
  c->to   = to;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRContinuationGetRange - The values of SSRContinuationSetRange(), which are equal until it is called. Not collective.
@*/
PetscErrorCode SSRContinuationGetRange(SSRContinuation c, PetscReal *from, PetscReal *to)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(c, SSRCONTINUATION_CLASSID, 1);
  if (from) *from = c->from;
  if (to) *to = c->to;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRContinuationSetSearch - Has searches up to index k look for branches that are joined to none. -1, the default, stands for no searches.

  Option: -ssr_continuation_search K
@*/
PetscErrorCode SSRContinuationSetSearch(SSRContinuation c, PetscInt k)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(c, SSRCONTINUATION_CLASSID, 1);
  SSRCheckRange(c, k >= -1, "The searches of a continuation need an index of at least 0, not %" PetscInt_FMT, k);
  c->search = k;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRContinuationSetBudget - Sets the numbers of branches and of points at which to stop, counting those of earlier runs.

  Options: -ssr_continuation_max_branches (200), -ssr_continuation_max_points (20000)
@*/
PetscErrorCode SSRContinuationSetBudget(SSRContinuation c, PetscInt branches, PetscInt points)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(c, SSRCONTINUATION_CLASSID, 1);
  SSRCheckRange(c, branches > 0 && points > 0, "-ssr_continuation_max_branches and -ssr_continuation_max_points must be at least 1");
  c->max_branches = branches;
  c->max_points   = points;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRContinuationSetDirectory - Sets where the diagram is kept and resumed. With NULL, the default, it stays in memory.

  Option: -ssr_continuation DIR
@*/
PetscErrorCode SSRContinuationSetDirectory(SSRContinuation c, const char directory[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(c, SSRCONTINUATION_CLASSID, 1);
  PetscCall(SSRStoreSetDirectory(c->store, directory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRContinuationGetDirectory - The value of SSRContinuationSetDirectory(), borrowed, or NULL. Not collective.
@*/
PetscErrorCode SSRContinuationGetDirectory(SSRContinuation c, const char *directory[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(c, SSRCONTINUATION_CLASSID, 1);
  *directory = SSRStoreGetDirectory(c->store);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRContinuationSetProgress - Sets whether a line is printed every second.

  Option: -ssr_continuation_progress (true)
@*/
PetscErrorCode SSRContinuationSetProgress(SSRContinuation c, PetscBool show)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(c, SSRCONTINUATION_CLASSID, 1);
  c->progress = show;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRContinuationAddSymmetry - Declares a generator of a finite group of symmetries that hold at every parameter. One branch of each class is then followed.
@*/
PetscErrorCode SSRContinuationAddSymmetry(SSRContinuation c, SSRSymmetryFn *map, void *ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(c, SSRCONTINUATION_CLASSID, 1);
  SSRCheckRange(c, map, "A symmetry needs a function");
  PetscCall(SSRCatalogAddSymmetry(c->catalog, map, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRContinuationSetSameTest - Replaces the test for duplicates, |x - y| <= tolerance; NULL restores it. The test sees only stationary points.
@*/
PetscErrorCode SSRContinuationSetSameTest(SSRContinuation c, SSRSameFn *same, void *ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(c, SSRCONTINUATION_CLASSID, 1);
  SSRCatalogSetSameTest(c->catalog, same, ctx);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRContinuationSetStateFormat - Sets the extension of the points' files, "txt" by default, and the functions that replace SSRVecWrite() and SSRVecRead(), if any.
@*/
PetscErrorCode SSRContinuationSetStateFormat(SSRContinuation c, const char extension[], SSRStateFn *write, SSRStateFn *read, void *ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(c, SSRCONTINUATION_CLASSID, 1);
  PetscCall(SSRStoreSetFormat(c->store, extension, write, read, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRContinuationSetOptionsPrefix - Sets the prefix of the continuation's options. The solver has its own.
@*/
PetscErrorCode SSRContinuationSetOptionsPrefix(SSRContinuation c, const char prefix[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(c, SSRCONTINUATION_CLASSID, 1);
  PetscCall(PetscObjectSetOptionsPrefix((PetscObject)c, prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadRange(SSRContinuation c, SSROptionItems PetscOptionsObject)
{
  char      text[128] = "", *comma, *end = text;
  PetscReal from, to = 0;
  PetscBool set;

  PetscFunctionBegin;
  PetscCall(PetscOptionsString("-ssr_continuation_range", "The parameter's first and last value, as FROM,TO", "SSRContinuationSetRange", text, text,
                               sizeof(text), &set));
  if (!set) PetscFunctionReturn(PETSC_SUCCESS);
  from = strtod(text, &comma);
  if (comma > text && *comma == ',') to = strtod(comma + 1, &end);
  SSRCheckRange(c, end > comma + 1 && !*end, "-ssr_continuation_range takes two numbers with a comma and no blank between them, such as 1,30, and not '%s'",
                text);
  PetscCall(SSRContinuationSetRange(c, from, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadOptions(SSRContinuation c, SSROptionItems PetscOptionsObject)
{
  const char *const kept     = SSRStoreGetDirectory(c->store);
  PetscInt          branches = c->max_branches, points = c->max_points;
  char              directory[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscCall(PetscStrncpy(directory, kept ? kept : "", sizeof(directory)));
  PetscCall(SSROptionsPath(PetscOptionsObject, (SSROption){"-ssr_continuation", "Directory for the branches", "SSRContinuationSetDirectory"}, directory));
  PetscCall(SSRContinuationSetDirectory(c, directory));
  PetscCall(ReadRange(c, PetscOptionsObject));
  PetscCall(SSROptionsCount(PetscOptionsObject,
                            (SSROption){"-ssr_continuation_search", "Highest index of searches for separate branches", "SSRContinuationSetSearch"}, PETSC_FALSE,
                            &c->search, NULL));
  PetscCall(SSROptionsCount(PetscOptionsObject, (SSROption){"-ssr_continuation_max_branches", "Most branches", "SSRContinuationSetBudget"}, PETSC_FALSE,
                            &branches, NULL));
  PetscCall(
      SSROptionsCount(PetscOptionsObject, (SSROption){"-ssr_continuation_max_points", "Most points", "SSRContinuationSetBudget"}, PETSC_FALSE, &points, NULL));
  PetscCall(SSRContinuationSetBudget(c, branches, points));
  PetscCall(PetscOptionsBool("-ssr_continuation_progress", "Print a line a second", "SSRContinuationSetProgress", c->progress, &c->progress, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRContinuationSetFromOptions - Reads the continuation's options.
@*/
PetscErrorCode SSRContinuationSetFromOptions(SSRContinuation c)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(c, SSRCONTINUATION_CLASSID, 1);
  PetscObjectOptionsBegin((PetscObject)c);
  PetscCall(ReadOptions(c, PetscOptionsObject));
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}
