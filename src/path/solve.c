/* From two states to the chain between them. */
#include "path.h"
#include <ssr/private/options.h>
#include <ssrlevels.h>

/* The most rounds that lower the top of a band, once a search from the band as it lies has failed. */
#define ROUNDS 16

/* Makes the work vectors like x, or frees them and the solvers if that is NULL. */
static PetscErrorCode Renew(SSRPath path, Vec x)
{
  Vec *const vectors[] = {&path->x, &path->y, &path->z, &path->starts[0], &path->starts[1], &path->gap[0], &path->gap[1]};
  SSR *const solvers[] = {&path->climber, &path->relaxer, &path->sinkers[0], &path->sinkers[1]};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(x ? VecDuplicate(x, vectors[i]) : VecDestroy(vectors[i]));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(solvers); i++) PetscCall(SSRDestroy(solvers[i]));
  PetscCall(SSRCurveClear(&path->band));
  PetscCall(SSRCurveClear(&path->trail));
  PetscCall(SSRPathDestroy(&path->coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the solver has found a minimum. If not, that is the answer. */
static PetscErrorCode IsRelaxed(SSRPath path, SSR ssr, const char which[], SSRPointInfo *point, PetscBool *relaxed)
{
  SSRConvergedReason reason;
  const char        *text;

  PetscFunctionBegin;
  PetscCall(SSRGetConvergedReason(ssr, &reason));
  if (reason == SSR_DIVERGED_WRONG_INDEX) { /* a soft saddle beside the minimum takes more than one climb to leave */
    Vec x;

    PetscCall(SSRGetSolution(ssr, &x));
    PetscCall(SSRSetRetry(ssr, PETSC_TRUE));
    PetscCall(SSRSolve(ssr, x));
    PetscCall(SSRSetRetry(ssr, PETSC_FALSE));
    PetscCall(SSRGetConvergedReason(ssr, &reason));
  }
  PetscCall(SSRGetReasonText(ssr, &text));
  *relaxed = (PetscBool)(reason > 0);
  if (*relaxed) PetscCall(SSRCatalogDescribe(path->catalog, ssr, point));
  else (void)snprintf(path->text, sizeof(path->text), "The %s end does not relax to a minimum (%s). %s", which, SSRConvergedReasons[reason], text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No way leads from a to a state with other fixed values, or with another amount of what is conserved. */
static PetscErrorCode CheckEnds(SSRPath path, Vec a, Vec b)
{
  IS        fixed;
  PetscReal all, difference = 0;
  PetscBool differ;

  PetscFunctionBegin;
  PetscCall(SSRGetFixed(SSRPathSolver(path), &fixed));
  PetscCall(VecWAXPY(path->y, -1, a, b));
  PetscCall(VecNorm(path->y, NORM_INFINITY, &all));
  if (fixed) {
    PetscCall(VecCopy(path->y, path->z));
    PetscCall(VecISSet(path->z, fixed, 0));
    PetscCall(VecAXPY(path->z, -1, path->y));
    PetscCall(VecNorm(path->z, NORM_INFINITY, &difference));
  }
  SSRCheckRange(path, difference <= SSR_SAME * all, "The two ends differ by %g in a fixed unknown, so that no path joins them", (double)difference);
  PetscCall(SSRCatalogDifferInConserved(path->catalog, a, b, &differ));
  SSRCheckRange(path, !differ,
                "The two ends differ along a null vector that is no symmetry: they hold other amounts of a conserved quantity, so that no path joins them");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The second end takes the fixed values and the spheres of the first. */
static PetscErrorCode RelaxEnds(SSRPath path, SSR ssr, Vec a, Vec b, PetscBool *relaxed)
{
  const Vec   *x = path->starts;
  SSRPointInfo points[2];
  PetscReal    way, more;
  IS           fixed;

  PetscFunctionBegin;
  PetscCall(VecCopy(a, x[0]));
  PetscCall(VecCopy(b, x[1]));
  PetscCall(SSRCatalogSetUpBelow(path->catalog, ssr, x[0]));
  PetscCall(IsRelaxed(path, SSRPathSolver(path), "first", &points[0], relaxed));
  if (!*relaxed) PetscFunctionReturn(PETSC_SUCCESS);
  path->has_energy = (PetscBool)!isnan(points[0].energy);
  PetscCall(SSRGetGeometry(SSRPathSolver(path), &path->curved, NULL));
  PetscCall(SSRCatalogAlign(path->catalog, a, x[1]));
  PetscCall(SSRGetFixed(SSRPathSolver(path), &fixed));
  PetscCall(CheckEnds(path, a, fixed ? x[1] : b));
  PetscCall(SSRPathReadLedger(path));
  if (fixed) PetscCall(SSRComputeGradient(SSRPathSolver(path), x[1], path->z, relaxed));
  PetscCall(SSRCatalogDistance(path->catalog, a, x[1], &way));
  PetscCall(SSRDuplicate(SSRPathSolver(path), &path->climber));
  PetscCall(SSRShareMonitors(ssr, path->climber));
  PetscCall(SSRShareLevels(ssr, path->climber));
  PetscCall(SSRSetIndex(path->climber, 0));
  PetscCall(SSRPathWarmClimber(path));
  PetscCall(SSRSolve(path->climber, x[1]));
  PetscCall(IsRelaxed(path, path->climber, "second", &points[1], relaxed));
  PetscCall(SSRCatalogDistance(path->catalog, a, x[0], &more));
  for (int end = 0; end < 2 && *relaxed; end++)
    PetscCall(SSRPathEnterPoint(path, points[end], x[end], PetscMax(way, more), points[!end].energy, &path->ends[end]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Search(SSRPath path, SSRAttempt attempt, PetscInt top, PetscInt rounds, PetscBool *found)
{
  PetscFunctionBegin;
  PetscCall(SSRPathFindTop(path, top, rounds, found));
  if (!*found && top > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRPathAddAttempt(path, attempt));
  if (*found) PetscCall(SSRPathCross(path, &attempt));
  PetscCall(SSRPathWriteLedger(path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A search from each summit of the user's guess, but for those that an earlier run has made. */
static PetscErrorCode FollowGuess(SSRPath path)
{
  SSRAttempt attempt = {path->ends[0], path->ends[1], SSR_FROM_GUESS, 0};
  PetscInt   top     = 0;
  PetscReal  part;
  PetscBool  found = PETSC_TRUE;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < path->guess.count; i++) {
    PetscCall(SSRVecSetNaturalNoise(path->z, i));
    PetscCall(VecDot(path->guess.images[i].x, path->z, &part));
    attempt.mark += part;
  }
  for (PetscInt i = 0; i < path->attempt_count; i++) {
    const SSRAttempt *old = &path->attempts[i];

    top += old->purpose == SSR_FROM_GUESS && old->from == attempt.from && old->to == attempt.to && fabs(old->mark - attempt.mark) <= 1e-10 * fabs(attempt.mark);
  }
  PetscCall(SSRPathLayBand(path, attempt.from, attempt.to, PETSC_TRUE, 0));
  while (found && path->attempt_count < path->max_searches) PetscCall(Search(path, attempt, top++, 0, &found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shortest gap of the best route, which must avoid the highest saddle if the ends are connected. `from` is -1 if there is none. */
static PetscErrorCode ChooseGap(SSRPath path, SSRAttempt *attempt)
{
  PetscInt  count, *route;
  PetscReal shortest = INFINITY;

  PetscFunctionBegin;
  PetscCall(SSRPathRoute(path, (PetscBool)(attempt->purpose == SSR_TO_LOWER), &count, &route, &path->connected));
  attempt->from = -1;
  for (PetscInt i = 1; i < count; i++) {
    const PetscReal distance = SSRPathPair(path, route[i - 1], route[i])->distance;

    if (SSRPathPassOf(path, route[i - 1]) || SSRPathPassOf(path, route[i]) || distance >= shortest) continue;
    shortest      = distance;
    attempt->from = route[i - 1];
    attempt->to   = route[i];
  }
  PetscCall(PetscFree(route));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CloseGaps(SSRPath path, SSRPurpose purpose, PetscInt searches)
{
  SSRAttempt attempt = {.purpose = purpose};
  PetscBool  found;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < path->attempt_count; i++)
    searches -= purpose != SSR_TO_LOWER ? path->attempts[i].purpose != SSR_TO_LOWER : path->attempts[i].purpose == purpose;
  for (; searches > 0; searches--) {
    PetscCall(ChooseGap(path, &attempt));
    if (attempt.from < 0 || (purpose == SSR_TO_LOWER && !path->connected)) break;
    const PetscInt number = SSRPathPair(path, attempt.from, attempt.to)->attempts;

    PetscCall(SSRPathLayBand(path, attempt.from, attempt.to, PETSC_FALSE, number));
    PetscCall(Search(path, attempt, -1, number ? ROUNDS : 0, &found));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A function of the user's for the guess knows only its own mesh. */
static PetscErrorCode Join(SSRPath path)
{
  SSRAttempt gap    = {.purpose = SSR_TO_CONNECT};
  PetscBool  lifted = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(SSRSetIndex(path->climber, 1));
  PetscCall(ChooseGap(path, &gap));
  if (!path->interpolate && path->attempt_count < path->max_searches && (!path->connected || path->guess.count || path->tries))
    PetscCall(SSRPathLift(path, path->climber, &lifted));
  /* Levels would carry a search far from its guess. */
  if (!lifted) PetscCall(SSRClearLevels(path->climber));
  if (!lifted && path->guess.count) PetscCall(FollowGuess(path));
  PetscCall(CloseGaps(path, SSR_TO_CONNECT, path->max_searches));
  if (!lifted) PetscCall(CloseGaps(path, SSR_TO_LOWER, path->tries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Answer(SSRPath path)
{
  PetscInt       count, *route, gaps = 0;
  PetscErrorCode outcome;

  PetscFunctionBegin;
  PetscCall(SSRPathRoute(path, PETSC_FALSE, &count, &route, &path->connected));
  outcome = SSRPathMakeProfile(path, count, route);
  for (PetscInt i = 1; i < count; i++) gaps += !SSRPathPassOf(path, route[i - 1]) && !SSRPathPassOf(path, route[i]);
  PetscCall(PetscFree(route));
  if (count == 1) (void)snprintf(path->text, sizeof(path->text), "The two ends relax to one minimum, and so there is no barrier.");
  else if (path->connected)
    (void)snprintf(path->text, sizeof(path->text),
                   "The ends are connected. No search can prove that no path is lower: a guess or -ssr_path_tries looks for one.");
  else
    (void)snprintf(path->text, sizeof(path->text),
                   "The ends are not connected: %" PetscInt_FMT " search%s left %" PetscInt_FMT " gap%s. Give a guess, or raise -ssr_path_max_searches.",
                   path->attempt_count, path->attempt_count == 1 ? "" : "es", gaps, gaps == 1 ? "" : "s");
  PetscFunctionReturn(outcome);
}

static PetscErrorCode Connect(SSRPath path, SSR ssr, Vec a, Vec b)
{
  PetscBool relaxed;

  PetscFunctionBegin;
  PetscCall(RelaxEnds(path, ssr, a, b, &relaxed));
  if (!relaxed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRPathWrite(path, PETSC_FALSE));
  PetscCall(SSRPathWriteLedger(path));
  PetscCall(SSRPathSay(path, PETSC_TRUE, "the ends are minima %" PetscInt_FMT " and %" PetscInt_FMT, path->ends[0], path->ends[1]));
  if (path->ends[0] != path->ends[1]) PetscCall(Join(path));
  PetscCall(Answer(path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(SSRPath path, SSR ssr, Vec a, Vec b)
{
  PetscInt64 before[2], after[2];

  PetscFunctionBegin;
  PetscCall(SSRGetTotalEvaluations(ssr, &before[0], &before[1]));
  PetscCall(SSRStoreOpen(path->store, PetscObjectComm((PetscObject)path)));
  PetscCall(Connect(path, ssr, a, b));
  PetscCall(SSRGetTotalEvaluations(ssr, &after[0], &after[1]));
  path->gradients = (PetscInt)(after[0] - before[0]);
  path->hessians  = (PetscInt)(after[1] - before[1]);
  PetscCall(SSRPathWrite(path, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckState(SSRPath path, Vec a, Vec x, const char what[])
{
  PetscLayout layouts[2];
  PetscReal   size;
  PetscBool   same;

  PetscFunctionBegin;
  PetscCall(VecGetLayout(a, &layouts[0]));
  PetscCall(VecGetLayout(x, &layouts[1]));
  PetscCall(PetscLayoutCompare(layouts[0], layouts[1], &same));
  SSRCheckRange(path, same, "%s must have the size of the first end, on each rank", what);
  PetscCall(VecNorm(x, NORM_1, &size));
  SSRCheckRange(path, isfinite(size), "%s has entries that are not finite", what);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRPathSolve - Relaxes a and b to minima, and joins these by a chain of saddles of index 1 and further minima. Collective.

  The solver states the problem. Its duplicates do the work, with its settings and monitors, and it and the two vectors stay as they are. Fixed unknowns
  and the radii of spheres are those of a. What the directory holds is checked and used, also for other ends. Not to connect is no error.
@*/
PetscErrorCode SSRPathSolve(SSRPath path, SSR ssr, Vec a, Vec b)
{
  PetscErrorCode outcome;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(path, SSRPATH_CLASSID, 1);
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 2);
  PetscValidHeaderSpecific(a, VEC_CLASSID, 3);
  PetscValidHeaderSpecific(b, VEC_CLASSID, 4);
  PetscCheckSameComm(path, 1, ssr, 2);
  PetscCall(CheckState(path, a, a, "The first end"));
  PetscCall(CheckState(path, a, b, "The second end"));
  for (PetscInt i = 0; i < path->guess.count; i++) PetscCall(CheckState(path, a, path->guess.images[i].x, "A state of the guess"));
  PetscCall(SSRPathForget(path));
  PetscCall(Renew(path, a));
  path->began     = MPI_Wtime();
  path->line_due  = path->began + 1;
  path->gradients = path->hessians = 0;
  outcome                          = Run(path, ssr, a, b);
  SSRStoreClose(path->store);
  path->seconds = MPI_Wtime() - path->began;
  PetscCall(Renew(path, NULL));
  PetscCall(SSRCatalogFinish(path->catalog));
  PetscCall(SSRCatalogClear(path->descents));
  PetscFunctionReturn(outcome);
}
