/* What landscapes, paths and diagrams have in common: symmetries, the files of states, and the way down from a saddle. */
#pragma once

#include <ssrsolver.h>

/* Whether x and y are one point: equal, up to the problem's symmetries, within `tolerance` in the 2-norm. Collective. */
typedef PetscErrorCode SSRSameFn(Vec x, Vec y, PetscReal tolerance, PetscBool *same, void *ctx);
/* Sets `image` to the image of x under one symmetry, and leaves x as it is. Collective. */
typedef PetscErrorCode SSRSymmetryFn(Vec x, Vec image, void *ctx);
/* Moves x, by symmetries of the problem, as near to `reference` as it can. Collective. */
typedef PetscErrorCode SSRAlignFn(Vec reference, Vec x, void *ctx);
/* Writes x to a file, or reads it back exactly. Collective. */
typedef PetscErrorCode SSRStateFn(Vec x, const char path[], void *ctx);

SSR_EXTERN PetscErrorCode SSRCreateDescent(SSR saddle, PetscInt side, Vec x, SSR *descent);
SSR_EXTERN PetscErrorCode SSRFindLowestRoute(PetscInt nodes, const PetscReal energies[], PetscInt edges, const PetscInt ends[], PetscInt from, PetscInt to,
                                             PetscInt route[], PetscInt *count);
