/* The equations near a branch point, reduced to its kernel as by Lyapunov and Schmidt. One factorization serves for all their solutions. */
#pragma once

#include "curve.h"

/* A larger kernel has more branches than could be followed. */
#define SSR_LARGEST_KERNEL 12

/* A place is centre + y[0] axis + radius sum y[i] kernel[i - 1], and what the corrector adds outside the kernel. The branches that leave the centre
   cross the sphere |y| = 1. It starts as {0}, and its vectors are the curve's. */
typedef struct {
  SSRCurve *curve;
  SSRPlace  centre, axis, z, trial;
  PetscInt  dimension;
  Vec       vectors[SSR_LARGEST_KERNEL + 1];
  PetscReal radius;
  PetscReal force; /* the scale of the reduced gradient on the sphere */
} SSRKernel;

typedef struct {
  PetscReal y[SSR_LARGEST_KERNEL + 1];
} SSRCrossing;

/* For the centre that has been set, and a point of a branch through it. `crossing` is the number of eigenvalues that change their sign on that branch,
   and `zero` that of its zero modes. The sphere reaches about this share of the way to the point. `found` is false if the Hessian is of no use there, if
   the kernel is too large, or if the problem is linear along it. */
SSR_INTERN PetscErrorCode SSRKernelSetUp(SSRKernel *kernel, const SSRPlace *neighbour, PetscInt crossing, PetscInt zero, PetscReal share, PetscBool *found);
/* Where the branches cross the sphere, as far as they are found; to free with PetscFree(). They are `balanced` unless their count shows that one is missing. */
SSR_INTERN PetscErrorCode SSRKernelSolve(SSRKernel *kernel, PetscInt *count, SSRCrossing *crossings[], PetscBool *balanced);
/* The place of a crossing, before the corrector. */
SSR_INTERN PetscErrorCode SSRKernelPlace(SSRKernel *kernel, const SSRCrossing *crossing, SSRPlace *z);
/* Corrects z outside the kernel, and gives the gradient along it in units of `force`. */
SSR_INTERN PetscErrorCode SSRKernelEvaluate(SSRKernel *kernel, SSRPlace *z, PetscReal forces[], PetscBool *defined);
