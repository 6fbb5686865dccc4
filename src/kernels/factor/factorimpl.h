/* What the methods of SSRFactor share. */
#pragma once

#include <ssr/private/factor.h>
#include "front.h"

/* The matrix A - shift M. Both are MATDENSE or MATAIJ, and M may be NULL for the identity. */
typedef struct {
  Mat       A, M;
  PetscReal shift;
} SSRPencil;

typedef struct {
  const char *name;
  /* The tallies of all ranks are added up afterwards. */
  PetscErrorCode (*compute)(SSRFactor, const SSRPencil *, SSRTally *);
  /* A method has one of these two. The second works in place on an array of the whole size, which holds b and then x on rank 0. */
  PetscErrorCode (*solve)(SSRFactor, Vec b, Vec x);
  PetscErrorCode (*solvewhole)(SSRFactor, PetscScalar[]);
  PetscErrorCode (*reset)(SSRFactor);
} SSRFactorMethod;

typedef struct {
  PetscObjectId    id;
  PetscObjectState pattern;
} SSRStamp;

/* What the choice of a sparse method rests on, kept while the matrices keep their patterns. */
typedef struct {
  SSRStamp       A, M;
  PetscLogDouble flops, words; /* of a whole factorization */
  PetscBool      planned;
  PetscLogDouble joints, path; /* the flops that splitting adds, and those of them that must follow one another */
} SSRSurvey;

struct _n_SSRFactor {
  /* parameters */
  MPI_Comm               comm;
  PetscMPIInt            rank, ranks, tag;
  char                   prefix[256]; /* of the package's options */
  const SSRFactorMethod *requested;   /* NULL leaves the choice to us */

  /* storage, valid for one method and one row layout */
  const SSRFactorMethod *method;
  void                  *data;
  PetscInt               size;
  PetscMPIInt           *counts, *offsets; /* rows of each rank */
  PetscScalar           *whole;
  Vec                    probe, image, back;

  /* status */
  SSRSurvey  survey;
  PetscBool  computed;
  PetscInt   delayed, analyses;
  SSRInertia inertia;
};

SSR_INTERN const SSRFactorMethod SSRFactorDense, SSRFactorFrontal, SSRFactorSplit, SSRFactorMumps, SSRFactorPetsc;

/* The largest sparse matrix that is brought to one rank unasked. */
#define SSR_GATHERED_SIZE (1 << 17)

/* Collective. The method for A - shift M, or NULL if this build has none. */
SSR_INTERN PetscErrorCode SSRFactorChoose(SSRFactor factor, Mat A, Mat M, const SSRFactorMethod **method);

static inline PetscErrorCode SSRMatIsDense(Mat A, PetscBool *dense)
{
  return PetscObjectBaseTypeCompareAny((PetscObject)A, dense, MATSEQDENSE, MATMPIDENSE, "");
}

/* An array that grows, as when delayed pivots need more than was foreseen. Its base is freed by PetscFree(). */
typedef struct {
  void  *base;
  size_t bytes;
} SSRStore;

SSR_INTERN PetscErrorCode SSRStoreGrow(SSRStore *store, size_t bytes);

/* Makes room for `count` items, and keeps those that are there. */
static inline PetscErrorCode SSRStoreReserve(SSRStore *store, size_t count, size_t unit)
{
  return count * unit < store->bytes ? PETSC_SUCCESS : SSRStoreGrow(store, (count + 8) * unit);
}

/* Lays out a square front of zeros in `store`, and makes room in `work` for its kernels. */
SSR_INTERN PetscErrorCode SSRFrontOpen(SSRFront *front, PetscInt candidates, PetscInt border, SSRStore *store, SSRStore *work);

/* The upper triangle of a pencil, with the whole diagonal, as a list in which entries at one place add up. */
typedef struct {
  PetscInt     count, capacity;
  PetscInt    *rows, *columns;
  PetscScalar *values;
} SSREntries;

/* Collective. Replaces the list by this rank's rows, and tells whether any rank's pattern changed and whether all values are finite. */
SSR_INTERN PetscErrorCode SSREntriesCollect(SSRFactor factor, const SSRPencil *pencil, SSREntries *entries, PetscBool *changed, PetscBool *finite);
/* Collective. Appends the lists of the other ranks to that of rank 0, whose own count stays; `total` is the length there. */
SSR_INTERN PetscErrorCode SSREntriesGather(SSRFactor factor, SSREntries *entries, PetscBool pattern, PetscInt *total);
SSR_INTERN PetscErrorCode SSREntriesReset(SSREntries *entries);

/* A row longer than this couples everything, and is best eliminated last. */
static inline PetscInt SSRCrowdedRow(PetscInt size)
{
  return 10 * (PetscInt)PetscSqrtReal((PetscReal)size);
}

/* Collective. The flops and the entries of L that nested dissection is expected to give for a MATAIJ. */
SSR_INTERN PetscErrorCode SSRForecastSparse(Mat A, PetscLogDouble *flops, PetscLogDouble *entries);
