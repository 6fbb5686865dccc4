/* Branches that are joined to none: saddle searches at a few values of the parameter, from the start and from every state that is known there. */
#include "continuation.h"
#include <ssr/private/ray.h>

/* A search between neighbours that takes more iterations has lost its way. */
#define ITERATIONS 60
/* The stable modes along which a state is left. */
#define STABLE 3

static const PetscReal shares[SSR_SEARCHED_VALUES] = {0, 1, 0.5, 0.25, 0.75};

PetscErrorCode SSRContinuationRun(SSRContinuation c, PetscInt target)
{
  SSRCurve *const    curve = &c->curve;
  SSRConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(SSRCurveRelease(curve));
  PetscCall(SSRCurveSetParameter(curve, c->candidate.z.p));
  PetscCall(SSRSetIndex(curve->ssr, target));
  PetscCall(SSRSolveBegin(curve->ssr, c->candidate.z.x));
  PetscCall(SSRGetConvergedReason(curve->ssr, &reason));
  for (int i = 0; i < ITERATIONS && !reason; i++) {
    PetscCall(SSRIterate(curve->ssr));
    PetscCall(SSRGetConvergedReason(curve->ssr, &reason));
  }
  PetscCall(SSRSolveEnd(curve->ssr));
  PetscCall(SSRGetConvergedReason(curve->ssr, &reason));
  PetscCall(PetscInfo(c, "search for index %" PetscInt_FMT " at %g: %s\n", target, c->candidate.z.p, SSRConvergedReasons[reason]));
  if (reason > 0) PetscCall(SSRContinuationAdopt(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On both sides of each mode, from where the energy stops being quadratic: down an unstable one, and up a stable one. */
static PetscErrorCode Leave(SSRContinuation c, const SSRDiagramPoint *state, const SSRModes *modes)
{
  SSRCurve *const curve = &c->curve;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < 2 * modes->count && !c->interrupted; i++) {
    const PetscInt mode = i / 2, target = mode < state->index ? PetscMin(state->index - 1, c->search) : state->index + state->zero + 1;
    SSRRay         ray = {curve->ssr, state->x, modes->vectors[mode], modes->values[mode], curve->other, 0};
    PetscReal      unit, reach;

    if (mode >= state->index && mode < state->index + state->zero) continue;
    PetscCall(SSRCurveSetParameter(curve, c->candidate.z.p = state->p));
    PetscCall(VecScale(ray.direction, -1));
    PetscCall(SSRCurveStateDistance(curve, ray.direction, NULL, &unit));
    PetscCall(SSRRayReach(&ray, SSR_SAME * state->length / unit, 1.05, c->candidate.z.x, &reach));
    PetscCall(VecWAXPY(c->candidate.z.x, reach, ray.direction, state->x));
    if (reach > 0) PetscCall(SSRContinuationRun(c, target));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SearchFrom(SSRContinuation c, SSRDiagramPoint state)
{
  const PetscInt soft  = state.index + state.zero;
  SSRModes       modes = {0};
  PetscErrorCode outcome;

  PetscFunctionBegin;
  PetscCall(SSRGetDimension(c->curve.ssr, &modes.count));
  modes.count = PetscMin(soft < c->search ? soft + STABLE : PetscMin(state.index, c->search + STABLE), modes.count);
  if (!modes.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRCurveRelease(&c->curve));
  PetscCall(SSRCurveSetParameter(&c->curve, state.p));
  outcome = SSRCatalogComputeModes(c->catalog, state.x, &modes);
  if (!outcome) outcome = Leave(c, &state, &modes);
  PetscCall(SSRModesDestroy(&modes));
  PetscFunctionReturn(outcome);
}

PetscErrorCode SSRContinuationSearch(SSRContinuation c)
{
  SSRDiagram *const diagram = &c->diagram;
  const PetscReal   share = shares[diagram->searched], p = share == 1 ? c->to : c->from + share * (c->to - c->from);
  PetscInt          dimension, missed;

  PetscFunctionBegin;
  PetscCall(SSRGetDimension(c->curve.ssr, &dimension));
  for (PetscInt k = 0; k <= PetscMin(c->search, dimension) && !c->interrupted; k++) {
    PetscCall(SSRCurveAdd(&c->curve, &(SSRPlace){c->start, p}, 0, NULL, &c->candidate.z));
    PetscCall(SSRContinuationRun(c, k));
  }
  PetscCall(SSRContinuationClearStates(c));
  for (PetscInt left = 0, branches = 0; !c->interrupted; left++) {
    PetscCall(SSRContinuationCollect(c, branches, p, &missed));
    branches = diagram->branch_count;
    if (left == c->state_count) break;
    PetscCall(SearchFrom(c, c->states[left].point));
    PetscCall(SSRContinuationPause(c, PETSC_FALSE));
  }
  PetscCall(SSRContinuationClearStates(c));
  if (!c->interrupted) diagram->searched++;
  PetscFunctionReturn(PETSC_SUCCESS);
}
