/* The directory in which a driver keeps its work: a lock, states by name, and a ledger of numbers from which it resumes.

   Write a state before the ledger that names it. Each file is replaced atomically, so a kill at any moment then leaves a directory that resumes. */
#pragma once

#include <ssr/private/output.h>
#include <ssrdriver.h>

/* Room for the name of a state, without its extension. */
#define SSR_NAME_LENGTH 40

typedef struct _n_SSRStore *SSRStore;

/* `kind` is a literal such as "landscape". Messages use it, and a directory of another kind is refused. */
SSR_INTERN PetscErrorCode SSRStoreCreate(MPI_Comm comm, const char kind[], SSRStore *store);
SSR_INTERN PetscErrorCode SSRStoreDestroy(SSRStore *store);
/* NULL stands for none, and then Open does nothing, and no file may be asked for. */
SSR_INTERN PetscErrorCode SSRStoreSetDirectory(SSRStore store, const char path[]);
SSR_INTERN const char    *SSRStoreGetDirectory(SSRStore store);
/* "txt" by default. NULL functions stand for SSRVecWrite() and SSRVecRead(). */
SSR_INTERN PetscErrorCode SSRStoreSetFormat(SSRStore store, const char extension[], SSRStateFn *write, SSRStateFn *read, void *ctx);
SSR_INTERN const char    *SSRStoreGetExtension(SSRStore store);

/* Creates and locks the directory for the ranks of `comm`, on which the ledger's functions are then collective. Another job or thread is refused.
   Closing removes the lock and the states whose names begin with ".draft"; it is not collective, and does nothing to a store that is not open. */
SSR_INTERN PetscErrorCode SSRStoreOpen(SSRStore store, MPI_Comm comm);
SSR_INTERN void           SSRStoreClose(SSRStore store);
SSR_INTERN PetscBool      SSRStoreIsOpen(SSRStore store);
SSR_INTERN PetscErrorCode SSRStorePath(SSRStore store, const char file[], char path[PETSC_MAX_PATH_LEN]);
SSR_INTERN PetscErrorCode SSRStoreHas(SSRStore store, const char file[], PetscBool *has);

/* Collective on x, also for ranks that have not opened the store. */
SSR_INTERN PetscErrorCode SSRStoreWriteState(SSRStore store, const char name[], Vec x);
SSR_INTERN PetscErrorCode SSRStoreReadState(SSRStore store, const char name[], Vec x);
/* Renames a state, or removes it if `to` is NULL. */
SSR_INTERN PetscErrorCode SSRStoreMoveState(SSRStore store, const char from[], const char to[]);

/* A table as text: the version and a head on one line, and then a line for each row. The comments name the numbers, which must be finite. */
typedef struct {
  const char *file, *head_comment, *row_comment;
  PetscInt    version, head, columns;
} SSRLedger;

SSR_INTERN PetscErrorCode SSRStoreWriteLedger(SSRStore store, const SSRLedger *ledger, const PetscReal head[], PetscInt rows, const PetscReal cells[]);
/* All the numbers, from the version on, which is at most the ledger's; free them with PetscFree(). The count is 0 if there is no such file. */
SSR_INTERN PetscErrorCode SSRStoreReadLedger(SSRStore store, const SSRLedger *ledger, PetscInt *count, PetscReal *numbers[]);
/* Fails unless a condition holds: with "FILE is damaged or cut short", or with "The KIND in DIR " and the rest of a sentence that names the change. */
SSR_INTERN PetscErrorCode SSRStoreCheckWhole(SSRStore store, const SSRLedger *ledger, PetscBool whole);
SSR_INTERN PetscErrorCode SSRStoreCheckSame(SSRStore store, PetscBool same, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(3, 4);

/* The keys size, grid and field_names of a driver's JSON, each on a line that ends with a comma. */
SSR_INTERN PetscErrorCode SSRTextJSONLayout(SSRText *text, Vec x);

/* Whether a stored number is whole and within these limits. */
static inline PetscBool SSRIsCount(PetscReal value, PetscReal least, PetscReal most)
{
  return (PetscBool)(value >= least && value <= most && value == floor(value));
}
