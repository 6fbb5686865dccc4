/* The kernel at a branch point, and a sphere around it on which both the parameter and the nonlinearity are felt. */
#include "kernel.h"
#include <ssr/private/ray.h>

/* In shares of the sphere's reach along the known branch: where the Hessian is taken, and the change of the eigenvalue that the nonlinearity makes. */
#define OFFSET    0.02
#define NONLINEAR 0.2
#define SWEEPS    8
/* An eigenvalue vanishes at the centre if it is this many times larger at the neighbour than near the centre. */
#define VANISHING 8
/* The radius is sought in so many factors of 2, and then has this size in the curve's metric. */
#define DOUBLINGS 40
#define RADIUS    0.03

PetscErrorCode SSRKernelPlace(SSRKernel *kernel, const SSRCrossing *crossing, SSRPlace *z)
{
  PetscFunctionBegin;
  PetscCall(SSRCurveAdd(kernel->curve, &kernel->centre, crossing->y[0], &kernel->axis, z));
  for (PetscInt i = 0; i < kernel->dimension; i++) PetscCall(VecAXPY(z->x, kernel->radius * crossing->y[i + 1], kernel->vectors[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRKernelEvaluate(SSRKernel *kernel, SSRPlace *z, PetscReal forces[], PetscBool *defined)
{
  const SSRCorrector corrector = {.dimension = kernel->dimension, .kernel = kernel->vectors, .reach = RADIUS, .goal = SSR_GOAL};

  PetscFunctionBegin;
  PetscCall(SSRCurveCorrect(kernel->curve, &corrector, z, defined));
  if (*defined) PetscCall(SSRCurveGradient(kernel->curve, z, defined));
  if (*defined) PetscCall(VecMDot(kernel->curve->g, kernel->dimension, kernel->vectors, forces));
  for (PetscInt i = 0; i < kernel->dimension && *defined; i++) forces[i] /= kernel->force;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Inverse iteration outside the vectors that are known. `gain` is the inverse of the eigenvalue's size, or 0 if there is no further one. */
static PetscErrorCode Iterate(SSRKernel *kernel, PetscReal *gain)
{
  SSRCurve *const curve = kernel->curve;
  Vec *const      v     = &kernel->vectors[kernel->dimension];
  PetscBool       solved;
  PetscReal       before;
  Vec             weighted;

  PetscFunctionBegin;
  PetscCall(SSRCurveProvide(curve, v));
  PetscCall(SSRVecSetNaturalNoise(*v, kernel->dimension));
  if (curve->units) PetscCall(VecPointwiseMult(*v, *v, curve->units));
  for (int sweep = 0; sweep < SWEEPS; sweep++) {
    PetscCall(SSRCurveDeflate(curve, kernel->dimension, kernel->vectors, *v));
    PetscCall(SSRCurveWeigh(curve, *v, &weighted));
    PetscCall(SSRCurveNewton(curve, weighted, curve->other, &solved));
    PetscCall(SSRCurveStateDistance(curve, curve->other, NULL, &before));
    PetscCall(SSRCurveDeflate(curve, kernel->dimension, kernel->vectors, curve->other));
    PetscCall(SSRCurveStateDistance(curve, curve->other, NULL, gain));
    if (!solved || !(*gain > PETSC_SQRT_MACHINE_EPSILON * before)) *gain = 0;
    if (!*gain) break;
    PetscCall(VecAXPBY(*v, 1 / *gain, 0, curve->other));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the index does not tell how many eigenvalues vanish, each is compared with its value at the neighbour. `stiffness` is the largest of those. */
static PetscErrorCode FindVectors(SSRKernel *kernel, const SSRPlace *neighbour, PetscInt crossing, PetscReal *stiffness)
{
  SSRCurve *const curve = kernel->curve;
  PetscReal       gain, curvature, way;
  PetscInt        modes;

  PetscFunctionBegin;
  *stiffness = 0;
  PetscCall(SSRGetDimension(curve->ssr, &modes));
  PetscCall(SSRCurveDistance(curve, neighbour, &kernel->centre, &way));
  for (kernel->dimension = 0; kernel->dimension < (crossing ? crossing : modes - curve->zero) && kernel->dimension <= SSR_LARGEST_KERNEL; kernel->dimension++) {
    PetscCall(Iterate(kernel, &gain));
    if (!gain) break;
    PetscCall(SSRCurveCurvature(curve, neighbour, kernel->vectors[kernel->dimension], OFFSET * way * curve->length, &curvature));
    if (!crossing && kernel->dimension && !(gain * fabs(curvature) > VANISHING)) break;
    *stiffness = fmax(*stiffness, fabs(curvature));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether, at the centre's parameter, the secant of the reduced gradient exceeds an eigenvalue. It goes along a mixture that has no symmetry. */
static PetscErrorCode IsNonlinear(SSRKernel *kernel, PetscReal eigenvalue, PetscBool *nonlinear)
{
  SSRCrossing mixture = {{0}};
  PetscReal   forces[SSR_LARGEST_KERNEL], size = 0;
  PetscBool   defined;

  PetscFunctionBegin;
  kernel->curve->length = kernel->radius / RADIUS;
  kernel->force         = eigenvalue * kernel->radius;
  for (PetscInt i = 1; i <= kernel->dimension; i++) mixture.y[i] = 1 / sqrt((PetscReal)kernel->dimension);
  PetscCall(SSRKernelPlace(kernel, &mixture, &kernel->z));
  PetscCall(SSRKernelEvaluate(kernel, &kernel->z, forces, &defined));
  for (PetscInt i = 0; i < kernel->dimension && defined; i++) size = hypot(size, forces[i]);
  *nonlinear = (PetscBool)(!defined || size > 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseRadius(SSRKernel *kernel, PetscReal eigenvalue, PetscBool *found)
{
  PetscBool first, nonlinear;

  PetscFunctionBegin;
  kernel->radius = RADIUS * kernel->curve->length;
  PetscCall(IsNonlinear(kernel, eigenvalue, &first));
  nonlinear = first;
  for (int i = 0; i < DOUBLINGS && nonlinear == first; i++) {
    kernel->radius *= first ? 0.5 : 2;
    PetscCall(IsNonlinear(kernel, eigenvalue, &nonlinear));
  }
  *found = (PetscBool)(nonlinear != first);
  if (nonlinear) kernel->radius /= 2;
  kernel->curve->length = kernel->radius / RADIUS;
  kernel->force         = eigenvalue * kernel->radius;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRKernelSetUp(SSRKernel *kernel, const SSRPlace *neighbour, PetscInt crossing, PetscInt zero, PetscReal share, PetscBool *found)
{
  SSRCurve *const curve = kernel->curve;
  PetscReal       stiffness, drift;

  PetscFunctionBegin;
  PetscCall(SSRCurveAdd(curve, neighbour, -1, &kernel->centre, &kernel->axis));
  PetscCall(SSRCurveDistance(curve, &kernel->axis, NULL, &curve->step));
  /* The Hessian must be near enough to tell the kernel, and far enough to have no zero mode in it. */
  *found = PETSC_FALSE;
  for (int i = 0; i < 3 && !*found; i++) {
    PetscCall(SSRCurveAdd(curve, &kernel->centre, ldexp(OFFSET * share, 3 * i), &kernel->axis, &kernel->z));
    PetscCall(SSRCurveGradient(curve, &kernel->z, found));
    if (*found) PetscCall(SSRCurveLinearize(curve, &kernel->z));
    *found = (PetscBool)(*found && curve->valid && curve->zero <= zero);
  }
  if (*found) PetscCall(FindVectors(kernel, neighbour, crossing, &stiffness));
  *found = (PetscBool)(*found && kernel->dimension > 0 && kernel->dimension <= SSR_LARGEST_KERNEL && stiffness > 0);
  if (!*found) PetscFunctionReturn(PETSC_SUCCESS);
  /* The axis is the known branch, unless that may itself run along the kernel. */
  kernel->axis.p *= share;
  PetscCall(crossing ? VecScale(kernel->axis.x, share) : VecAXPBY(kernel->axis.x, kernel->axis.p, 0, curve->slope));
  if (!crossing) PetscCall(SSRCurveDeflate(curve, kernel->dimension, kernel->vectors, kernel->axis.x));
  PetscCall(ChooseRadius(kernel, NONLINEAR * share * stiffness, found));
  PetscCall(SSRCurveStateDistance(curve, kernel->axis.x, NULL, &drift));
  curve->length = PetscMax(curve->length, drift / RADIUS);
  PetscFunctionReturn(PETSC_SUCCESS);
}
