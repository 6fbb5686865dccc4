/* What a point of a branch knows of its neighbourhood: its tangent, how its softest eigenvalues move, and the scale of its states. */
#include "curve.h"

/* An eigenvalue's slope is a second difference: along the mode by this length, and along the branch by this share of a step. */
#define ALONG_MODE   1e-2
#define ALONG_BRANCH 2e-2
/* A slope is believed if it, or the slope that would take the eigenvalue to zero in one step, is this many times the misfit of the differences. */
#define CLEAR 32.0
/* A mode is weak if its eigenvalue is lost in that misfit, and rounding moves the state along it by this length. */
#define ADRIFT 1e-7
/* The search for the length of the nonlinearity goes by factors of 4, at most so many times. */
#define LENGTH_STEPS 30
/* A branch that starts level still measures its states by this share of that length. */
#define LEAST_LENGTH 1e-2

/* The slope of a mode's Rayleigh quotient, by differences of this share of the usual lengths. The misfit is that of their mean to the eigenvalue. */
static PetscErrorCode Difference(SSRCurve *curve, SSRCurvePoint *point, int side, PetscReal share, PetscReal *misfit)
{
  PetscReal t[2], curvature[2];

  PetscFunctionBegin;
  for (int i = 0; i < 2; i++) {
    t[i]              = (i ? share : -share) * ALONG_BRANCH * curve->step;
    const PetscReal p = point->z.p + t[i] * point->tangent.p;

    if (p < curve->low || p > curve->high) t[i] = 0;
    PetscCall(SSRCurveAdd(curve, &point->z, t[i], &point->tangent, &curve->beside));
    PetscCall(SSRCurveCurvature(curve, &curve->beside, curve->modes[side], share * ALONG_MODE * curve->length, &curvature[i]));
  }
  point->rate[side] = (curvature[1] - curvature[0]) / (t[1] - t[0]);
  *misfit           = fabs(curvature[0] - t[0] * point->rate[side] - point->value[side]);
  if (!(CLEAR * *misfit <= fmax(fabs(point->rate[side]), fabs(point->value[side]) / curve->step))) point->rate[side] = NAN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An eigenvalue moves as the Rayleigh quotient of its present mode does. That is exact in the metric of a mass, whereas a scale of the solver's
   changes from point to point, and gives way to the curve's. */
static PetscErrorCode Track(SSRCurve *curve, SSRCurvePoint *point, int side)
{
  const PetscReal size = fabs(point->value[side]);
  PetscReal       norm, misfit, finer, force;
  PetscBool       defined, rescaled;

  PetscFunctionBegin;
  PetscCall(SSRGetUnits(curve->ssr, NULL, &rescaled));
  PetscCall(SSRCurveStateDistance(curve, curve->modes[side], NULL, &norm));
  PetscCall(VecScale(curve->modes[side], 1 / norm));
  point->value[side] /= norm * norm;
  PetscCall(Difference(curve, point, side, 1, &misfit));
  if (isnan(point->rate[side])) PetscCall(Difference(curve, point, side, 1 / CLEAR, &finer));
  if (isnan(point->rate[side]) && CLEAR * fabs(point->value[side]) < misfit) {
    PetscCall(SSRCurveAdd(curve, &point->z, 0, NULL, &curve->probe));
    PetscCall(SSRCurveGradient(curve, &curve->probe, &defined));
    PetscCall(VecDot(curve->g, curve->modes[side], &force));
    if (defined && fabs(force / point->value[side]) > ADRIFT * curve->length) point->weak = fmax(point->weak, size);
  }
  if (!rescaled) point->value[side] *= norm * norm, point->rate[side] *= norm * norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Scale(SSRCurvePoint *point, PetscReal factor)
{
  PetscFunctionBegin;
  PetscCall(VecScale(point->tangent.x, factor));
  point->tangent.p *= factor;
  for (int side = 0; side < 2; side++) point->rate[side] *= factor;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCurveNormalize(SSRCurve *curve, SSRCurvePoint *point)
{
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(SSRCurveDistance(curve, &point->tangent, NULL, &norm));
  PetscCall(Scale(point, 1 / norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCurveDescribe(SSRCurve *curve, const SSRPlace *heading, SSRCurvePoint *point, PetscBool *described)
{
  PetscReal overlap;

  PetscFunctionBegin;
  PetscCall(SSRCurveLinearize(curve, &point->z));
  *described = (PetscBool)(curve->valid && curve->stationary);
  if (*described) PetscCall(SSRComputeSoftModes(curve->ssr, point->value, curve->modes, described));
  if (!*described) PetscFunctionReturn(PETSC_SUCCESS);
  point->index   = curve->index;
  point->zero    = curve->zero;
  point->rate[0] = point->rate[1] = point->weak = 0;
  PetscCall(SSRCurveAdd(curve, &(SSRPlace){curve->slope, 1}, 0, NULL, &point->tangent));
  PetscCall(SSRCurveNormalize(curve, point));
  PetscCall(SSRCurveDot(curve, &point->tangent, heading, &overlap));
  if (overlap < 0) PetscCall(Scale(point, -1));
  for (int side = 0; side < 2; side++)
    if (isfinite(point->value[side])) PetscCall(Track(curve, point, side));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the Hessian changes by about itself over a v, at either end of the range: the second difference of Newton's step is then as long. */
static PetscErrorCode IsFar(SSRCurve *curve, Vec v, PetscReal a, PetscBool *far)
{
  const PetscReal weights[] = {4, -8, 4};
  PetscBool       defined   = PETSC_TRUE;
  PetscReal       bend      = 0;

  PetscFunctionBegin;
  for (int end = 0; end < 2 && defined && bend < a; end++) {
    PetscCall(VecZeroEntries(curve->other));
    for (int i = 0; i < 3 && defined; i++) {
      PetscCall(VecWAXPY(curve->probe.x, a * i / 2, v, curve->at.x));
      curve->probe.p = end ? curve->high : curve->low;
      PetscCall(SSRCurveGradient(curve, &curve->probe, &defined));
      /* That x itself is outside the domain at another parameter says nothing of a. */
      if (!defined && !i) break;
      if (defined) PetscCall(VecAXPY(curve->other, weights[i], curve->g));
      if (defined && i == 2) PetscCall(SSRCurveNewton(curve, curve->other, curve->probe.x, &defined));
      if (defined && i == 2) PetscCall(SSRCurveStateDistance(curve, curve->probe.x, NULL, &bend));
      if (!defined) bend = INFINITY;
    }
    defined = PETSC_TRUE;
  }
  *far = (PetscBool) !(bend < a);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Too long a unit makes a corner of every fold, whereas one that is too short soon grows with the branch. So it is the change of x over the range
   at the present slope, but no more than the length over which the problem is nearly linear along its softest mode. */
PetscErrorCode SSRCurveChooseLength(SSRCurve *curve)
{
  PetscReal values[2], drift, norm, linear = 0;
  PetscBool solved, far;

  PetscFunctionBegin;
  PetscCall(SSRCurveStateDistance(curve, curve->slope, NULL, &drift));
  drift *= curve->high - curve->low;
  PetscCall(SSRComputeSoftModes(curve->ssr, values, curve->modes, &solved));
  const int side = solved && values[1] < -values[0];
  if (!solved || isinf(values[side])) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRCurveStateDistance(curve, curve->modes[side], NULL, &norm));
  PetscCall(VecScale(curve->modes[side], 1 / norm));
  /* Noise makes short lengths seem far too, so if none below is near, those above are tried. */
  far = PETSC_TRUE;
  for (int i = 0; i < 2 * LENGTH_STEPS && far; i++) {
    linear = ldexp(curve->length, 2 * (i < LENGTH_STEPS ? -i : i + 1 - LENGTH_STEPS));
    PetscCall(IsFar(curve, curve->modes[side], linear, &far));
  }
  const PetscBool near = (PetscBool)!far;

  for (int i = 0; i < LENGTH_STEPS && !far; i++) PetscCall(IsFar(curve, curve->modes[side], linear *= 4, &far));
  if (near && far) curve->length = PetscClipInterval(drift, LEAST_LENGTH * linear, linear);
  else if (drift > 0) curve->length = drift;
  PetscFunctionReturn(PETSC_SUCCESS);
}
