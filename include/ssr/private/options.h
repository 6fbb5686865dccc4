/* Strict readers for use between PetscOptionsBegin() and PetscOptionsEnd(). PETSc's own pass over a missing value, and do not name the option
   of a bad one. Each shows `value` in -help, and replaces it if the option is there. */
#pragma once

#include <ssr/private/sys.h>

typedef struct {
  const char *name, *text, *manual;
} SSROption;

/* A whole number, at least 0. If `automatic`, the word auto stands for PETSC_DECIDE. */
SSR_INTERN PetscErrorCode SSROptionsCount(SSROptionItems items, SSROption option, PetscBool automatic, PetscInt *value, PetscBool *set);
/* A number other than NaN. If `automatic`, it is at least 0, and the word auto stands for PETSC_DECIDE. */
SSR_INTERN PetscErrorCode SSROptionsReal(SSROptionItems items, SSROption option, PetscBool automatic, PetscReal *value, PetscBool *set);
/* A position in a list of the form that PetscOptionsEnum() takes. */
SSR_INTERN PetscErrorCode SSROptionsChoice(SSROptionItems items, SSROption option, const char *const names[], PetscInt *value, PetscBool *set);
/* A name, which the caller looks up in the list. */
SSR_INTERN PetscErrorCode SSROptionsType(SSROptionItems items, SSROption option, PetscFunctionList list, char value[], size_t size, PetscBool *set);
SSR_INTERN PetscErrorCode SSROptionsPath(SSROptionItems items, SSROption option, char value[PETSC_MAX_PATH_LEN]);
/* What stands for an ASCII viewer; and the viewer, to free with SSROptionsViewerDestroy(), in place of an earlier one. */
SSR_INTERN PetscErrorCode SSROptionsViewer(SSROptionItems items, SSROption option, char value[PETSC_MAX_PATH_LEN]);
SSR_INTERN PetscErrorCode SSROptionsViewerOpen(MPI_Comm comm, const char value[], PetscViewer *viewer);

/* Fails, naming `what` and the choices, unless the list has this name. */
SSR_INTERN PetscErrorCode SSRCheckType(MPI_Comm comm, PetscFunctionList list, const char name[], const char what[]);
/* For setters: fails on all ranks of the object unless the condition holds. */
#define SSRCheckRange(object, condition, ...) PetscCheck(condition, PetscObjectComm((PetscObject)(object)), PETSC_ERR_ARG_OUTOFRANGE, __VA_ARGS__)
