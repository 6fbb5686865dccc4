/* SSRPath: a chain of minima and saddles of index 1 between two states, the energy along it, and the rate over a saddle. */
#pragma once

#include <ssrdriver.h>

typedef struct _p_SSRPath *SSRPath;
SSR_EXTERN PetscClassId    SSRPATH_CLASSID;

/* Fills `count` images, evenly spaced on a likely way from a to b, without these two. Collective. */
typedef PetscErrorCode SSRInterpolateFn(Vec a, Vec b, PetscInt count, Vec images[], void *ctx);

SSR_EXTERN PetscErrorCode SSRPathCreate(MPI_Comm comm, SSRPath *path);
SSR_EXTERN PetscErrorCode SSRPathDestroy(SSRPath *path);
SSR_EXTERN PetscErrorCode SSRPathView(SSRPath path, PetscViewer viewer);
SSR_EXTERN PetscErrorCode SSRPathSetOptionsPrefix(SSRPath path, const char prefix[]);
SSR_EXTERN PetscErrorCode SSRPathSetFromOptions(SSRPath path);

SSR_EXTERN PetscErrorCode SSRPathSetDirectory(SSRPath path, const char directory[]);
SSR_EXTERN PetscErrorCode SSRPathGetDirectory(SSRPath path, const char *directory[]);
SSR_EXTERN PetscErrorCode SSRPathSetStateFormat(SSRPath path, const char extension[], SSRStateFn *write, SSRStateFn *read, void *ctx);
SSR_EXTERN PetscErrorCode SSRPathSetBudget(SSRPath path, PetscInt searches, PetscInt tries);
SSR_EXTERN PetscErrorCode SSRPathGetBudget(SSRPath path, PetscInt *searches, PetscInt *tries);
SSR_EXTERN PetscErrorCode SSRPathSetProgress(SSRPath path, PetscBool show);
SSR_EXTERN PetscErrorCode SSRPathSetGuess(SSRPath path, PetscInt count, const Vec states[]);
SSR_EXTERN PetscErrorCode SSRPathSetInterpolation(SSRPath path, SSRInterpolateFn *interpolate, void *ctx);
SSR_EXTERN PetscErrorCode SSRPathSetAlignment(SSRPath path, SSRAlignFn *align, void *ctx);
SSR_EXTERN PetscErrorCode SSRPathSetSameTest(SSRPath path, SSRSameFn *same, void *ctx);

SSR_EXTERN PetscErrorCode SSRPathSolve(SSRPath path, SSR ssr, Vec a, Vec b);

SSR_EXTERN PetscErrorCode SSRPathGetOutcome(SSRPath path, PetscBool *connected, const char *text[]);
SSR_EXTERN PetscErrorCode SSRPathGetBarrier(SSRPath path, PetscReal *barrier, PetscInt *node);
SSR_EXTERN PetscErrorCode SSRPathGetSize(SSRPath path, PetscInt *nodes, PetscInt *images);
SSR_EXTERN PetscErrorCode SSRPathGetNode(SSRPath path, PetscInt node, PetscInt *image, PetscInt *index, PetscInt *zero);
SSR_EXTERN PetscErrorCode SSRPathGetImage(SSRPath path, PetscInt image, Vec *x, PetscReal *s, PetscReal *energy);
SSR_EXTERN PetscErrorCode SSRPathGetWork(SSRPath path, PetscInt *searches, PetscInt *gradients, PetscInt *hessians);

SSR_EXTERN PetscErrorCode SSRComputeRate(SSR minimum, SSR saddle, PetscReal kT, PetscReal *log_prefactor, PetscReal *log_rate);
