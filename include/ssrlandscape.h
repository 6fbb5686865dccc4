/* SSRLandscape: the stationary points up to index k, and the searches that lead from one to another. */
#pragma once

#include <ssrdriver.h>

typedef struct _p_SSRLandscape *SSRLandscape;
SSR_EXTERN PetscClassId         SSRLANDSCAPE_CLASSID;

typedef SSRSameFn     SSRLandscapeSameFn;
typedef SSRSymmetryFn SSRLandscapeSymmetryFn;
typedef SSRStateFn    SSRLandscapeStateFn;

SSR_EXTERN PetscErrorCode SSRLandscapeCreate(MPI_Comm comm, SSRLandscape *landscape);
SSR_EXTERN PetscErrorCode SSRLandscapeDestroy(SSRLandscape *landscape);
SSR_EXTERN PetscErrorCode SSRLandscapeView(SSRLandscape landscape, PetscViewer viewer);
SSR_EXTERN PetscErrorCode SSRLandscapeSetOptionsPrefix(SSRLandscape landscape, const char prefix[]);
SSR_EXTERN PetscErrorCode SSRLandscapeSetFromOptions(SSRLandscape landscape);

SSR_EXTERN PetscErrorCode SSRLandscapeSetDirectory(SSRLandscape landscape, const char path[]);
SSR_EXTERN PetscErrorCode SSRLandscapeGetDirectory(SSRLandscape landscape, const char *path[]);
SSR_EXTERN PetscErrorCode SSRLandscapeSetGroups(SSRLandscape landscape, PetscInt groups);
SSR_EXTERN PetscErrorCode SSRLandscapeGetGroups(SSRLandscape landscape, PetscInt *groups);
SSR_EXTERN PetscErrorCode SSRLandscapeGetGroupComm(SSRLandscape landscape, MPI_Comm *comm);
SSR_EXTERN PetscErrorCode SSRLandscapeSetBudget(SSRLandscape landscape, PetscInt nodes, PetscInt searches);
SSR_EXTERN PetscErrorCode SSRLandscapeGetBudget(SSRLandscape landscape, PetscInt *nodes, PetscInt *searches);
SSR_EXTERN PetscErrorCode SSRLandscapeSetPatience(SSRLandscape landscape, PetscInt modes);
SSR_EXTERN PetscErrorCode SSRLandscapeGetPatience(SSRLandscape landscape, PetscInt *modes);
SSR_EXTERN PetscErrorCode SSRLandscapeSetAbove(SSRLandscape landscape, PetscInt indices);
SSR_EXTERN PetscErrorCode SSRLandscapeGetAbove(SSRLandscape landscape, PetscInt *indices);
SSR_EXTERN PetscErrorCode SSRLandscapeSetProgress(SSRLandscape landscape, PetscBool show);
SSR_EXTERN PetscErrorCode SSRLandscapeGetProgress(SSRLandscape landscape, PetscBool *show);
SSR_EXTERN PetscErrorCode SSRLandscapeAddSymmetry(SSRLandscape landscape, SSRLandscapeSymmetryFn *map, void *ctx);
SSR_EXTERN PetscErrorCode SSRLandscapeSetSameTest(SSRLandscape landscape, SSRLandscapeSameFn *same, void *ctx);
SSR_EXTERN PetscErrorCode SSRLandscapeSetStateFormat(SSRLandscape landscape, const char extension[], SSRLandscapeStateFn *write, SSRLandscapeStateFn *read,
                                                     void *ctx);

SSR_EXTERN PetscErrorCode SSRLandscapeSolve(SSRLandscape landscape, SSR ssr, Vec x);

SSR_EXTERN PetscErrorCode SSRLandscapeGetOutcome(SSRLandscape landscape, PetscBool *converged, PetscBool *complete);
SSR_EXTERN PetscErrorCode SSRLandscapeGetEulerSum(SSRLandscape landscape, PetscInt *sum, PetscBool *applies);
SSR_EXTERN PetscErrorCode SSRLandscapeGetSize(SSRLandscape landscape, PetscInt *nodes, PetscInt *edges);
SSR_EXTERN PetscErrorCode SSRLandscapeGetNode(SSRLandscape landscape, PetscInt id, PetscInt *index, PetscInt *zero, PetscReal *energy);
SSR_EXTERN PetscErrorCode SSRLandscapeGetCopies(SSRLandscape landscape, PetscInt id, PetscInt *copies);
SSR_EXTERN PetscErrorCode SSRLandscapeGetState(SSRLandscape landscape, PetscInt id, Vec x);
SSR_EXTERN PetscErrorCode SSRLandscapeGetEdge(SSRLandscape landscape, PetscInt edge, PetscInt *from, PetscInt *to);
SSR_EXTERN PetscErrorCode SSRLandscapeGetEdgeInfo(SSRLandscape landscape, PetscInt edge, const char *kind[], PetscReal *barrier, PetscReal *log_prefactor);
SSR_EXTERN PetscErrorCode SSRLandscapeGetRoute(SSRLandscape landscape, PetscInt from, PetscInt to, PetscInt route[], PetscInt *count);
