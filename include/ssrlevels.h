/* Levels: the same problem on coarser meshes. A solver that has them travels on the coarsest, and works on its own mesh by multigrid alone. */
#pragma once

#include <ssrsolver.h>

/* Creates a solver that has only the problem of `fine` on the next coarser mesh, and the interpolation from there; or leaves both NULL. x is the start
   on the mesh of `fine`. For a further level, it calls SSRSetCoarsening() on the new solver. */
typedef PetscErrorCode SSRCoarsenFn(SSR fine, Vec x, SSR *coarse, Mat *interpolation, void *ctx);

SSR_EXTERN PetscErrorCode SSRAddLevel(SSR ssr, SSR coarse, Mat interpolation);
SSR_EXTERN PetscErrorCode SSRSetCoarsening(SSR ssr, SSRCoarsenFn *coarsen, void *ctx, SSRContextDestroyFn *destroy);
SSR_EXTERN PetscErrorCode SSRCoarsenDM(SSR fine, Vec x, SSR *coarse, Mat *interpolation, void *ctx);
SSR_EXTERN PetscErrorCode SSRGetCoarseDM(DM dm, DM *coarse);
SSR_EXTERN PetscErrorCode SSRClearLevels(SSR ssr);
SSR_EXTERN PetscErrorCode SSRShareLevels(SSR ssr, SSR copy);

SSR_EXTERN PetscErrorCode SSRSetMaxLevels(SSR ssr, PetscInt levels);

SSR_EXTERN PetscErrorCode SSRSetUpLevels(SSR ssr, Vec x);
SSR_EXTERN PetscErrorCode SSRGetLevelCount(SSR ssr, PetscInt *count);
SSR_EXTERN PetscErrorCode SSRGetLevelSolver(SSR ssr, PetscInt level, SSR *coarse, Vec *x);
SSR_EXTERN PetscErrorCode SSRRestrictToLevel(SSR ssr, PetscInt level, Vec x, Vec coarse);
SSR_EXTERN PetscErrorCode SSRInterpolateFromLevel(SSR ssr, PetscInt level, Vec coarse, Vec x);
SSR_EXTERN PetscErrorCode SSRGetLevelWork(SSR ssr, PetscInt level, PetscInt *unknowns, PetscInt *gradients, PetscInt *hessians, PetscInt *cycles);
