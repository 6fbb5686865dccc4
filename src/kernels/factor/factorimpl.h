/* What the methods of SSRFactor share. Each factors the equilibrated matrix D (A - shift M) D. */
#pragma once

#include <ssr/private/factor.h>
#include "fronts/front.h"
#include "subdomain.h"

typedef struct {
  const char *name;
  /* Sets factor->cost from the subdomain's pattern. The dense method has none: it reads the pencil, and sets factor->scale itself. */
  PetscErrorCode (*analyse)(SSRFactor);
  /* The tallies of all ranks are added up afterwards. */
  PetscErrorCode (*compute)(SSRFactor, const SSRPencil *, SSRTally *);
  /* In place, on this rank's rows or, if `gathers`, on an array of the whole size that holds b and then x on rank 0. */
  PetscErrorCode (*solve)(SSRFactor, PetscScalar[]);
  PetscErrorCode (*reset)(SSRFactor);
  PetscBool gathers;
} SSRFactorMethod;

/* Who factors the Schur complement of the split method. */
typedef enum {
  SSR_INTERFACE_AUTO,
  SSR_INTERFACE_FRONTAL,
  SSR_INTERFACE_MUMPS
} SSRInterfaceType;

/* What the split method found of the partition, over all ranks. */
typedef struct {
  PetscLogDouble shared;                 /* rows */
  PetscLogDouble entries, schur_entries; /* of the upper triangles */
  PetscBool      tangled;                /* some rank's Schur complement is larger than the surface of a solid would make it */
  PetscBool      mumps;                  /* factors the interface */
} SSRPartition;

struct _n_SSRFactor {
  /* parameters */
  MPI_Comm               comm;
  PetscMPIInt            rank, ranks, tag;
  char                   prefix[256]; /* of the package's options */
  const SSRFactorMethod *requested;   /* NULL leaves the choice to us */
  SSRInterfaceType       interface;

  /* valid for one row layout */
  PetscInt     size;
  PetscMPIInt *counts, *offsets; /* rows of each rank */
  PetscScalar *whole;
  Vec          scale, probe, image, back;
  SSRSubdomain subdomain;

  /* valid for one pattern */
  const SSRFactorMethod *method;
  void                  *data;
  PetscBool              chosen, analysed, allocated;
  PetscBool              forecast; /* whether `cost` is known */
  SSRFactorCost          cost;     /* over all ranks, except the bytes */
  SSRPartition           partition;

  /* status */
  const char *type;
  PetscBool   computed, finite;
  PetscInt    delayed, analyses;
  SSRInertia  inertia;
  PetscReal   log_determinant; /* of the equilibrated matrix */
};

SSR_INTERN const SSRFactorMethod SSRFactorDense, SSRFactorFrontal, SSRFactorSplit, SSRFactorMumps, SSRFactorPetsc;

/* The largest sparse matrix that is brought to one rank unasked. */
#define SSR_GATHERED_SIZE (1 << 17)

/* choice.c; all collective */
SSR_INTERN PetscErrorCode SSRFactorTakesDense(SSRFactor factor, Mat A, PetscBool *dense);
/* Frees the storage of the last method, unless it is this one. `method` may be NULL. */
SSR_INTERN PetscErrorCode SSRFactorSetMethod(SSRFactor factor, const SSRFactorMethod *method);
/* Loads the subdomain from a pencil of any type with entries and, if its pattern is new, chooses the method; NULL if this build has none. */
SSR_INTERN PetscErrorCode SSRFactorLoadSparse(SSRFactor factor, const SSRPencil *pencil);
SSR_INTERN PetscErrorCode SSRFactorAnalyse(SSRFactor factor);

/* solve.c. Collective. Sets factor->inertia. */
SSR_INTERN PetscErrorCode SSRFactorMeasureDefect(SSRFactor factor, const SSRPencil *pencil, const SSRTally *tally);

static inline PetscErrorCode SSRMatIsDense(Mat A, PetscBool *dense)
{
  return PetscObjectBaseTypeCompareAny((PetscObject)A, dense, MATSEQDENSE, MATMPIDENSE, "");
}
