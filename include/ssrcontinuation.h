/* SSRContinuation: the stationary points and their indices as a parameter changes, with the folds and the branch points. */
#pragma once

#include <ssrdriver.h>

typedef struct _p_SSRContinuation *SSRContinuation;
SSR_EXTERN PetscClassId            SSRCONTINUATION_CLASSID;

/* Makes the problem's callbacks use this value from now on. It is called often, and only with values in the range. Collective. */
typedef PetscErrorCode SSRParameterFn(PetscReal p, void *ctx);

typedef enum {
  SSR_EVENT_FOLD,
  SSR_EVENT_BRANCH
} SSREventKind;
SSR_EXTERN const char *const SSREventKinds[];

/* Why a branch ends. */
typedef enum {
  SSR_END_OPEN,      /* it has not been followed further yet */
  SSR_END_RANGE,     /* at an end of the range */
  SSR_END_EVENT,     /* at a branch point, beyond which the way is known */
  SSR_END_LOOP,      /* where it began */
  SSR_END_UNBOUNDED, /* the state grows without bound */
  SSR_END_LOST       /* no step leads on */
} SSRBranchEnd;
SSR_EXTERN const char *const SSRBranchEnds[];

SSR_EXTERN PetscErrorCode SSRContinuationCreate(MPI_Comm comm, SSRContinuation *continuation);
SSR_EXTERN PetscErrorCode SSRContinuationDestroy(SSRContinuation *continuation);
SSR_EXTERN PetscErrorCode SSRContinuationView(SSRContinuation c, PetscViewer viewer);
SSR_EXTERN PetscErrorCode SSRContinuationSetOptionsPrefix(SSRContinuation c, const char prefix[]);
SSR_EXTERN PetscErrorCode SSRContinuationSetFromOptions(SSRContinuation c);

SSR_EXTERN PetscErrorCode SSRContinuationSetParameter(SSRContinuation c, const char name[], SSRParameterFn *set, void *ctx);
SSR_EXTERN PetscErrorCode SSRContinuationSetRange(SSRContinuation c, PetscReal from, PetscReal to);
SSR_EXTERN PetscErrorCode SSRContinuationGetRange(SSRContinuation c, PetscReal *from, PetscReal *to);
SSR_EXTERN PetscErrorCode SSRContinuationSetSearch(SSRContinuation c, PetscInt k);
SSR_EXTERN PetscErrorCode SSRContinuationSetBudget(SSRContinuation c, PetscInt branches, PetscInt points);
SSR_EXTERN PetscErrorCode SSRContinuationSetDirectory(SSRContinuation c, const char directory[]);
SSR_EXTERN PetscErrorCode SSRContinuationGetDirectory(SSRContinuation c, const char *directory[]);
SSR_EXTERN PetscErrorCode SSRContinuationSetProgress(SSRContinuation c, PetscBool show);
SSR_EXTERN PetscErrorCode SSRContinuationAddSymmetry(SSRContinuation c, SSRSymmetryFn *map, void *ctx);
SSR_EXTERN PetscErrorCode SSRContinuationSetSameTest(SSRContinuation c, SSRSameFn *same, void *ctx);
SSR_EXTERN PetscErrorCode SSRContinuationSetStateFormat(SSRContinuation c, const char extension[], SSRStateFn *write, SSRStateFn *read, void *ctx);

SSR_EXTERN PetscErrorCode SSRContinuationSolve(SSRContinuation c, SSR ssr, Vec x);

SSR_EXTERN PetscErrorCode SSRContinuationGetOutcome(SSRContinuation c, PetscBool *converged, PetscBool *complete, const char *text[]);
SSR_EXTERN PetscErrorCode SSRContinuationGetSize(SSRContinuation c, PetscInt *branches, PetscInt *events);
SSR_EXTERN PetscErrorCode SSRContinuationGetBranch(SSRContinuation c, PetscInt branch, PetscInt *points, SSRBranchEnd *first, SSRBranchEnd *last);
SSR_EXTERN PetscErrorCode SSRContinuationGetPoint(SSRContinuation c, PetscInt branch, PetscInt point, Vec x, PetscReal *p, PetscInt *index, PetscInt *zero,
                                                  PetscReal *energy, PetscReal *norm, PetscInt *event);
SSR_EXTERN PetscErrorCode SSRContinuationGetEvent(SSRContinuation c, PetscInt event, SSREventKind *kind, PetscInt *branch, PetscInt *point, PetscInt *before,
                                                  PetscInt *after);
SSR_EXTERN PetscErrorCode SSRContinuationComputeStates(SSRContinuation c, PetscReal p, PetscInt *count);
SSR_EXTERN PetscErrorCode SSRContinuationGetState(SSRContinuation c, PetscInt state, Vec x, PetscInt *branch, PetscInt *index, PetscInt *zero,
                                                  PetscReal *energy, PetscInt *copies);
SSR_EXTERN PetscErrorCode SSRContinuationGetWork(SSRContinuation c, PetscInt *gradients, PetscInt *hessians, PetscInt *factorizations);
