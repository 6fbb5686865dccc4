/* The problem at any parameter, the metric, and the linearization. */
#include "curve.h"

/* dg/dp is a difference over this share of a step, and over no less than this share of the range. */
#define DIFFERENCE          3e-3
#define SMALLEST_DIFFERENCE 1e-7

PetscErrorCode SSRCurveSetUp(SSRCurve *curve, SSR ssr, Vec units, Vec x)
{
  PetscFunctionBegin;
  curve->ssr   = ssr;
  curve->units = units;
  PetscCall(VecDuplicate(x, &curve->g));
  Vec *const vectors[] = {&curve->at.x, &curve->slope, &curve->probe.x, &curve->weighted, &curve->other, &curve->modes[0], &curve->modes[1]};
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(SSRCurveProvide(curve, vectors[i]));
  PetscCall(SSRGetZeroTolerance(ssr, &curve->zero_tolerance));
  curve->length = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCurveReset(SSRCurve *curve)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&curve->g));
  for (PetscInt i = 0; i < curve->owned_count; i++) PetscCall(VecDestroy(&curve->owned[i]));
  PetscCall(PetscFree(curve->owned));
  PetscCall(PetscMemzero(curve, sizeof(*curve)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCurveProvide(SSRCurve *curve, Vec *v)
{
  PetscFunctionBegin;
  if (*v) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscRealloc((curve->owned_count + 1) * sizeof(Vec), &curve->owned));
  PetscCall(VecDuplicate(curve->g, v));
  curve->owned[curve->owned_count++] = *v;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCurveSetParameter(SSRCurve *curve, PetscReal p)
{
  PetscFunctionBegin;
  if (p == curve->p) PetscFunctionReturn(PETSC_SUCCESS);
  curve->p = NAN;
  PetscCallBack("SSRContinuation parameter", curve->set(p, curve->ctx));
  curve->p = p;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCurveGradient(SSRCurve *curve, SSRPlace *z, PetscBool *defined)
{
  PetscFunctionBegin;
  *defined = (PetscBool)(z->p >= curve->low && z->p <= curve->high);
  if (!*defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRCurveSetParameter(curve, z->p));
  PetscCall(SSRComputeGradient(curve->ssr, z->x, curve->g, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Hessian that is a shell, or made of differences, calls the user at the linearization's parameter. */
PetscErrorCode SSRCurveNewton(SSRCurve *curve, Vec b, Vec y, PetscBool *solved)
{
  PetscFunctionBegin;
  *solved = curve->valid;
  if (!*solved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRCurveSetParameter(curve, curve->at.p));
  PetscCall(SSRApplyInverseHessian(curve->ssr, b, y, solved));
  if (*solved) PetscCall(VecScale(y, -1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCurveRelease(SSRCurve *curve)
{
  PetscInt factorizations;

  PetscFunctionBegin;
  PetscCall(SSRGetWork(curve->ssr, &factorizations, NULL, NULL));
  curve->factorizations += factorizations;
  curve->valid = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCurveCurvature(SSRCurve *curve, const SSRPlace *z, Vec v, PetscReal a, PetscReal *curvature)
{
  PetscFunctionBegin;
  *curvature = 0;
  for (int side = -1; side <= 1; side += 2) {
    PetscReal force = NAN;
    PetscBool defined;

    PetscCall(SSRCurveAdd(curve, z, side * a, &(SSRPlace){v, 0}, &curve->probe));
    PetscCall(SSRCurveGradient(curve, &curve->probe, &defined));
    if (defined) PetscCall(VecDot(curve->g, v, &force));
    *curvature += side * force / (2 * a);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* dx/dp = -inv(H) dg/dp, and what constraints that depend on p add to it. Near a branch point inv(H) magnifies the error of the difference, which
   is therefore of fourth order where the range has room. */
static PetscErrorCode Differentiate(SSRCurve *curve)
{
  const PetscReal p = curve->at.p, range = curve->high - curve->low;
  const PetscReal h        = PetscMax(PetscMax(DIFFERENCE * curve->step, SMALLEST_DIFFERENCE) * range, 1024 * PETSC_MACHINE_EPSILON * PetscAbsReal(p));
  const PetscBool inside   = (PetscBool)(p - 2 * h >= curve->low && p + 2 * h <= curve->high);
  const PetscReal places[] = {PetscMax(p - h, curve->low), PetscMin(p + h, curve->high), p - 2 * h, p + 2 * h};
  PetscBool       defined  = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(curve->slope));
  PetscCall(VecZeroEntries(curve->other));
  for (int i = 0; i < (inside ? 4 : 2) && defined; i++) {
    const PetscReal weight = (i % 2 ? 1 : -1) * (!inside ? 1 : i < 2 ? 4. / 3 : -1. / 3) / (places[i | 1] - places[i & 2]);

    PetscCall(SSRCurveAdd(curve, &(SSRPlace){curve->at.x, places[i]}, 0, NULL, &curve->probe));
    PetscCall(SSRCurveGradient(curve, &curve->probe, &defined));
    PetscCall(VecAXPY(curve->probe.x, -1, curve->at.x));
    if (defined) PetscCall(VecAXPY(curve->slope, weight, curve->probe.x));
    if (defined) PetscCall(VecAXPY(curve->other, weight, curve->g));
  }
  if (defined) PetscCall(SSRCurveNewton(curve, curve->other, curve->probe.x, &defined));
  if (defined) PetscCall(VecAXPY(curve->slope, 1, curve->probe.x));
  curve->valid = defined;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The corrector says what is near enough. The verdict is left to ask which signs are certain, and whether there is a stationary point. */
static PetscErrorCode Inspect(SSRCurve *curve)
{
  PetscReal atol;

  PetscFunctionBegin;
  curve->at_flat = curve->flat;
  PetscCall(SSRGetTolerances(curve->ssr, &atol, NULL, NULL, NULL));
  PetscCall(SSRSetTolerances(curve->ssr, PETSC_MAX_REAL / 8, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(SSRSetZeroTolerance(curve->ssr, curve->flat > 0 ? fmax(curve->flat, curve->zero_tolerance) : curve->zero_tolerance));
  PetscCall(SSRSetIndex(curve->ssr, 0));
  PetscCall(SSRInspect(curve->ssr, curve->at.x));
  PetscCall(SSRSetZeroTolerance(curve->ssr, curve->zero_tolerance));
  PetscCall(SSRSetTolerances(curve->ssr, atol, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCurveLinearize(SSRCurve *curve, const SSRPlace *z)
{
  SSRConvergedReason reason;
  PetscBool          there = PETSC_FALSE;

  PetscFunctionBegin;
  if (curve->valid && z->p == curve->at.p && curve->flat == curve->at_flat) PetscCall(VecEqual(z->x, curve->at.x, &there));
  PetscCall(SSRCurveSetParameter(curve, z->p));
  if (there) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRCurveRelease(curve));
  PetscCall(SSRCurveAdd(curve, z, 0, NULL, &curve->at));
  PetscCall(Inspect(curve));
  PetscCall(SSRGetMorseIndex(curve->ssr, &curve->index, &curve->zero));
  if (curve->index < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRGetConvergedReason(curve->ssr, &reason));
  curve->valid      = PETSC_TRUE;
  curve->stationary = (PetscBool)(reason > 0);
  PetscCall(Differentiate(curve));
  PetscCall(SSRCurveSetParameter(curve, z->p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCurveWeigh(SSRCurve *curve, Vec x, Vec *weighted)
{
  PetscFunctionBegin;
  *weighted = curve->units ? curve->weighted : x;
  if (curve->units) PetscCall(VecPointwiseDivide(*weighted, x, curve->units));
  if (curve->units) PetscCall(VecPointwiseDivide(*weighted, *weighted, curve->units));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCurveStateDot(SSRCurve *curve, Vec x, Vec y, PetscReal *dot)
{
  PetscFunctionBegin;
  PetscCall(SSRCurveWeigh(curve, x, &x));
  PetscCall(VecDot(x, y, dot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCurveDeflate(SSRCurve *curve, PetscInt count, const Vec kernel[], Vec x)
{
  PetscReal part;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(SSRCurveStateDot(curve, kernel[i], x, &part));
    PetscCall(VecAXPY(x, -part, kernel[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCurveDot(SSRCurve *curve, const SSRPlace *a, const SSRPlace *b, PetscReal *dot)
{
  const PetscReal range = curve->high - curve->low;

  PetscFunctionBegin;
  PetscCall(SSRCurveStateDot(curve, a->x, b->x, dot));
  *dot = *dot / curve->length / curve->length + (a->p / range) * (b->p / range);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCurveDistance(SSRCurve *curve, const SSRPlace *a, const SSRPlace *b, PetscReal *distance)
{
  PetscFunctionBegin;
  if (b) PetscCall(SSRCurveAdd(curve, a, -1, b, &curve->gap));
  PetscCall(SSRCurveDot(curve, b ? &curve->gap : a, b ? &curve->gap : a, distance));
  *distance = sqrt(*distance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCurveStateDistance(SSRCurve *curve, Vec x, Vec y, PetscReal *distance)
{
  PetscFunctionBegin;
  PetscCall(SSRCurveDistance(curve, &(SSRPlace){x, 0}, y ? &(SSRPlace){y, 0} : NULL, distance));
  *distance *= curve->length;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCurveAdd(SSRCurve *curve, const SSRPlace *a, PetscReal t, const SSRPlace *b, SSRPlace *sum)
{
  PetscFunctionBegin;
  PetscCall(SSRCurveProvide(curve, &sum->x));
  PetscCall(a ? VecCopy(a->x, sum->x) : VecZeroEntries(sum->x));
  if (b) PetscCall(VecAXPY(sum->x, t, b->x));
  sum->p = (a ? a->p : 0) + (b ? t * b->p : 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}
