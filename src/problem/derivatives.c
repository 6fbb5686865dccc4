/* -ssr_test_derivatives: compares the callbacks with one another at the start, along seeded directions. It prints, and stops nothing. */
#include "problemimpl.h"

#define DIRECTIONS 4

static const PetscInt64 first_seed = 4010;
static const PetscReal  agreed     = 1e-5;

static PetscErrorCode TestHessian(SSRProblem problem, Vec x, Mat H, const Vec work[3], PetscViewer viewer)
{
  PetscReal worst = 0, noise = 0;
  PetscBool defined;

  PetscFunctionBegin;
  PetscCall(SSRProblemHessian(problem, x, H, &defined));
  for (PetscInt j = 0; j < DIRECTIONS && defined; j++) {
    PetscReal step, error, size[2], distance;

    PetscCall(SSRVecSetNoise(work[0], first_seed + j));
    PetscCall(MatMult(H, work[0], work[1]));
    PetscCall(SSRDifferentiate(SSRProblemGradient, problem, x, work[0], work[2], &step, &error));
    for (int i = 0; i < 2; i++) PetscCall(VecNorm(work[1 + i], NORM_INFINITY, &size[i]));
    PetscCall(VecAXPY(work[1], -1, work[2]));
    PetscCall(VecNorm(work[1], NORM_1, &distance)); /* unlike the maximum, a sum keeps NaN */
    if (!isfinite(error) || !isfinite(distance)) defined = PETSC_FALSE;
    PetscCall(VecNorm(work[1], NORM_INFINITY, &distance));
    if (distance > 0) worst = PetscMax(worst, distance / PetscMax(size[0], size[1]));
    noise = PetscMax(noise, error);
  }
  if (!defined) PetscCall(PetscViewerASCIIPrintf(viewer, "  Hessian: not tested, as it or the gradient is not defined there\n"));
  else
    PetscCall(PetscViewerASCIIPrintf(viewer, "  Hessian: %s differences of the gradient; relative distance %.1e, with differences good to %.1e\n",
                                     worst <= PetscMax(agreed, 10 * noise) ? "agrees with" : "DISAGREES with", worst, noise));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fits slopes of the energy = factor * claimed by least squares; the misfit is relative, and NaN where there is no slope. */
static PetscErrorCode FitSlopes(SSRProblem problem, Vec x, PetscReal h, const PetscReal claimed[], const Vec work[2], PetscReal *factor, PetscReal *misfit)
{
  PetscReal slopes[DIRECTIONS], along = 0, square = 0, length = 0, residual = 0;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < DIRECTIONS; j++) {
    PetscReal energy[2];

    PetscCall(SSRVecSetNoise(work[0], first_seed + j));
    for (int side = 0; side < 2; side++) {
      PetscCall(VecWAXPY(work[1], side ? h : -h, work[0], x));
      PetscCall(SSRProblemEnergy(problem, work[1], &energy[side]));
    }
    slopes[j] = (energy[1] - energy[0]) / (2 * h);
    along += slopes[j] * claimed[j];
    square += claimed[j] * claimed[j];
  }
  *factor = along / square;
  for (PetscInt j = 0; j < DIRECTIONS; j++) {
    length   = hypot(length, slopes[j]);
    residual = hypot(residual, slopes[j] - *factor * claimed[j]);
  }
  *misfit = length > 0 ? residual / length : NAN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The gradient may be a multiple of the energy's, as when it is divided by the cell volume. */
static PetscErrorCode TestGradient(SSRProblem problem, Vec x, Vec g, PetscReal atol, const Vec work[2], PetscViewer viewer)
{
  const PetscInt rungs = 12;
  PetscReal      claimed[DIRECTIONS], h, gnorm, factor = NAN, best = INFINITY, last = NAN;

  PetscFunctionBegin;
  PetscCall(VecNorm(g, NORM_2, &gnorm));
  if (!problem->parts.energy || gnorm <= atol) {
    PetscCall(PetscViewerASCIIPrintf(viewer, "  gradient: not tested, as %s\n", problem->parts.energy ? "it vanishes there" : "there is no energy"));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt j = 0; j < DIRECTIONS; j++) {
    PetscCall(SSRVecSetNoise(work[0], first_seed + j));
    PetscCall(VecDot(g, work[0], &claimed[j]));
  }
  PetscCall(SSRLongestDifference(x, &h));
  for (PetscInt rung = 0; rung < rungs && best > 1e-9; rung++) {
    PetscReal fitted = NAN, misfit = NAN;

    PetscCall(FitSlopes(problem, x, ldexp(h, -3 * (int)rung), claimed, work, &fitted, &misfit));
    /* The factor must also have settled, since with one unknown some factor always fits. */
    misfit += fabs(fitted - last) / fabs(fitted);
    last = fitted;
    if (misfit < best) {
      best   = misfit;
      factor = fitted;
    }
  }
  PetscCall(PetscViewerASCIIPrintf(viewer, "  gradient: %s differences of the energy, which are %.6g times as large; relative distance %.1e\n",
                                   best <= 10 * agreed && factor > 0 ? "agrees with" : "DISAGREES with", factor, best));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProblemTestDerivatives(SSRProblem problem, Vec x, Mat H, PetscReal atol, PetscViewer viewer)
{
  PetscBool defined;
  Vec      *work;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(x, 3, &work));
  PetscCall(SSRProblemGradient(problem, x, work[2], &defined));
  PetscCall(PetscViewerASCIIPrintf(viewer, "SSR test of the derivatives at the start%s\n", defined ? "" : ": the gradient is not defined there"));
  if (defined) PetscCall(TestGradient(problem, x, work[2], atol, work, viewer));
  if (defined)
    PetscCall(H ? TestHessian(problem, x, H, work, viewer) : PetscViewerASCIIPrintf(viewer, "  Hessian: not tested, as it comes from the gradient\n"));
  PetscCall(VecDestroyVecs(3, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
