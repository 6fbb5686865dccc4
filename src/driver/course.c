/* One search of a driver, which ends as soon as its end is plain. */
#include "catalogimpl.h"

/* Within this share of the distance between neighbours, a state has the curvature of a point, and an iteration that contracts goes there. */
#define NEAR 0.1
/* A gradient below this share of the steepest so far has reached the floor of a basin. */
#define CALM 0.2
/* A search between neighbours that takes more implicit steps than this has lost its way. */
#define MAX_IT 100
/* Each leads out of a valley, unless a convergence test of the user's stops the search again at once. */
#define MAX_SLIDES 30

/* A limit that the user has set, or that of another step, holds as it is. */
static PetscErrorCode LimitIterations(SSR ssr, PetscInt *max_it)
{
  PetscInt    given, usual;
  SSRStepType type;

  PetscFunctionBegin;
  PetscCall(SSRGetStepType(ssr, &type));
  PetscCall(SSRGetTolerances(ssr, NULL, NULL, NULL, &given));
  PetscCall(SSRSetTolerances(ssr, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DECIDE));
  PetscCall(SSRGetTolerances(ssr, NULL, NULL, NULL, &usual));
  if (given != usual) PetscCall(SSRSetTolerances(ssr, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, given));
  if (given == usual && !strcmp(type, SSRSTEPIMPLICIT)) *max_it = MAX_IT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Looks for a point of this index within `radius` of x. Without energies to spare most points their comparison, it waits for a short step. */
static PetscErrorCode FindNear(SSRCatalog catalog, SSRCourse *course, PetscInt target, Vec x, PetscReal energy, PetscReal step, PetscReal radius,
                               PetscBool trusts)
{
  PetscFunctionBegin;
  if (isnan(energy) && step > radius) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt id = 0; id < course->known && course->near < 0; id++) {
    const SSRPointInfo *point = SSRCatalogGetPoint(catalog, id);
    const PetscReal     above = energy - point->energy;
    PetscBool           near, blind = PETSC_FALSE;

    if (target < point->index || target > point->index + point->zero) continue;
    if ((trusts ? above : fabs(above)) > 2 * NEAR * NEAR * PetscAbsReal(point->energy - course->energy)) continue;
    PetscCall(SSRCatalogGetState(catalog, id, catalog->known));
    PetscCall(SSRCatalogSame(catalog, x, catalog->known, radius, &near));
    /* A user's test that ignores the tolerance says nothing of distances. */
    if (near && catalog->same && !trusts) PetscCall(SSRCatalogSame(catalog, x, catalog->known, PETSC_SQRT_MACHINE_EPSILON * radius, &blind));
    if (near && !blind) course->near = id;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(SSRCatalog catalog, SSR ssr, SSRCourse *course, Vec x)
{
  PetscInt  target, index, max_it = PETSC_MAX_INT;
  PetscReal gnorm = NAN, steepest = 0, energy = NAN, before, step, way;

  PetscFunctionBegin;
  PetscCall(SSRGetIndex(ssr, &target));
  if (course->limited) PetscCall(LimitIterations(ssr, &max_it));
  PetscCall(SSRSolveBegin(ssr, x));
  PetscCall(SSRGetConvergedReason(ssr, &course->reason));
  for (; !course->reason && course->iterations < max_it && course->near < 0; course->iterations++) {
    PetscCall(VecCopy(x, catalog->previous));
    PetscCall(SSRIterate(ssr));
    PetscCall(SSRGetConvergedReason(ssr, &course->reason));
    before = gnorm;
    PetscCall(SSRGetGradientNorm(ssr, &gnorm));
    PetscCall(SSRGetMorseIndex(ssr, &index, NULL));
    steepest               = fmax(steepest, gnorm);
    const PetscBool trusts = (PetscBool)(course->trusts && catalog->same && (course->reason > 0 || gnorm < CALM * steepest));
    /* On the floor of a shallow basin, further verdicts can cost more than all before. */
    const PetscBool settled = (PetscBool)(trusts && (course->reason || index == target));

    if (!course->reason) PetscCall(SSRComputeEnergy(ssr, x, &energy));
    if (!course->reason && course->visit) PetscCall(course->visit(x, energy, course->ctx));
    if (course->abandoned) break;
    if (!course->known || (!settled && (course->reason || gnorm >= before))) continue;
    PetscCall(SSRCatalogDistance(catalog, x, catalog->previous, &step));
    PetscCall(SSRCatalogDistance(catalog, x, course->origin, &way));
    PetscCall(FindNear(catalog, course, target, x, settled ? -INFINITY : energy, step, PetscMin(step, NEAR * PetscMin(way, course->reach)), trusts));
  }
  PetscCall(SSRSolveEnd(ssr));
  PetscCall(SSRGetConvergedReason(ssr, &course->reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A search that is still as high as its origin may only go on, and one that has come down to a valley may go either way. A model of the Hessian pays for
   each move in gradients, and so takes only the first kind. */
static PetscErrorCode SlideOn(SSRCatalog catalog, SSR ssr, const SSRCourse *course, Vec x, PetscBool *descends)
{
  const Vec    heading = catalog->previous, next = catalog->work[0];
  SSRPointInfo point, origin;
  PetscInt     measured;

  PetscFunctionBegin;
  *descends = PETSC_FALSE;
  PetscCall(SSRCatalogDescribe(catalog, ssr, &point));
  PetscCall(SSRGetModelEvaluations(ssr, NULL, &measured));
  origin          = point;
  origin.energy   = course->energy;
  const int sides = !point.zero ? 0 : SSRPointsAlike(&point, &origin, 0) ? 1 : measured ? 0 : 2;

  for (int side = 0; side < sides && !*descends; side++) {
    PetscCall(VecAXPBYPCZ(heading, side ? -1 : 1, side ? 1 : -1, 0, x, course->origin));
    PetscCall(SSRFollowValley(ssr, point.index, point.zero, heading, NULL, next, descends));
  }
  if (*descends) PetscCall(VecCopy(next, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCatalogSearch(SSRCatalog catalog, SSR ssr, SSRCourse *course, Vec x)
{
  PetscBool descends = PETSC_TRUE;

  PetscFunctionBegin;
  course->near       = -1;
  course->iterations = 0;
  PetscCall(Solve(catalog, ssr, course, x));
  for (int slides = 0; course->sinks && course->near < 0 && course->reason > 0 && descends && slides < MAX_SLIDES; slides++) {
    PetscCall(SlideOn(catalog, ssr, course, x, &descends));
    if (descends) PetscCall(Solve(catalog, ssr, course, x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
