/* The directions that are left out of the spectrum: the declared null space, and flat modes that a search has set aside. Everything is collective. */
#pragma once

#include <ssr/private/chart.h>
#include <ssr/private/reflector.h>

typedef struct _n_SSRNullSpace *SSRNullSpace;

/* For each solve, after the chart's set-up. */
SSR_INTERN PetscErrorCode SSRNullSpaceCreate(SSRProblem problem, SSRChart chart, Vec whole_x, SSRNullSpace *null);
SSR_INTERN PetscErrorCode SSRNullSpaceDestroy(SSRNullSpace *null);
/* Takes the vectors at x. The null space that is attached to H, which may be NULL, serves if no constant one was declared. */
SSR_INTERN PetscErrorCode SSRNullSpaceEvaluate(SSRNullSpace null, Vec whole_x, Mat H, PetscBool *defined);
/* Creates the vectors that count, as working ones or, unless `scaled`, in the user's units. */
SSR_INTERN PetscErrorCode SSRNullSpaceCreateVectors(SSRNullSpace null, PetscBool scaled, PetscInt *count, Vec *vectors[]);
/* How many of those, at their head, came from the callback. Not collective. */
SSR_INTERN PetscInt SSRNullSpaceSymmetries(SSRNullSpace null);
/* Whether those have been seen to depend on x. */
SSR_INTERN PetscBool SSRNullSpaceTurns(SSRNullSpace null);

/* Stops counting the callback's vectors that change their length by this share between the point and the whole vector `nearby`.
   They vanish there, as the spin of a linear molecule does. */
SSR_INTERN PetscErrorCode SSRNullSpaceDropVanishing(SSRNullSpace null, Vec nearby, PetscReal share, PetscBool *dropped);
/* Lets the vectors count again that were dropped for vanishing, and says whether there were any. */
SSR_INTERN PetscBool SSRNullSpaceRestoreVanished(SSRNullSpace null);
/* Stops counting those that depend on x and yet are no symmetry of the energy. The gradient has this relative error and this noise in each entry,
   and may keep a part of the size `allowed` along them. */
SSR_INTERN PetscErrorCode SSRNullSpaceDropBroken(SSRNullSpace null, const SSRPoint *point, PetscReal error, PetscReal noise, PetscReal allowed,
                                                 PetscBool *dropped);

/* Adds working vectors to the modes set aside; and drops all of those. */
SSR_INTERN PetscErrorCode SSRNullSpaceSetAside(SSRNullSpace null, PetscInt count, const Vec modes[]);
SSR_INTERN PetscErrorCode SSRNullSpaceRelease(SSRNullSpace null);
SSR_INTERN PetscInt       SSRNullSpaceAside(SSRNullSpace null);
/* Makes those modes follow the iterate, from the next Hessian on. The reflector must be up to date, and have this floor. */
SSR_INTERN PetscErrorCode SSRNullSpaceTurnAside(SSRNullSpace null, SSRReflector reflector, PetscReal floor, SSRFailure *failure);
