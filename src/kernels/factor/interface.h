/* The Schur complement that the ranks' interiors leave, as a distributed matrix of its own.

   Its variables are the shared rows, and spare ones that stand for pivots which an interior had to delay. A spare that is not in use has a unit
   diagonal and nothing else, so the pattern, and with it the analysis, outlasts a change in the number of delays. */
#pragma once

#include "multifrontal.h"
#include "subdomain.h"

typedef struct {
  SSRUnassembled matrix;  /* an element for each root of the interior's tree; its entries start with the spares' diagonal */
  PetscInt      *spares;  /* of each element */
  PetscInt       spare;   /* their sum */
  PetscInt      *sources; /* in the subdomain's list, of the other entries */
  PetscInt       leaves;  /* the variables that this rank has terms in or owns, the spares first */
  PetscInt      *numbers; /* of those in the matrix */
  PetscInt      *labels;  /* and in the interior's tree, or SSR_NONE */
} SSRInterface;

/* Collective. Marks the variables that the interior must keep: the ghosts, and enough rows to cover every entry between ranks. */
SSR_INTERN PetscErrorCode SSRInterfaceFind(const SSRSubdomain *subdomain, PetscBool kept[]);
/* Collective. Sets the pattern, for an interior that was analysed with those marks. */
SSR_INTERN PetscErrorCode SSRInterfaceSetPattern(SSRInterface *interface, const SSRSubdomain *subdomain, const SSRMultifrontal *interior);
/* Collective. Adds spares where the interior's last elimination needs them, and tells whether the pattern must therefore be set again. */
SSR_INTERN PetscErrorCode SSRInterfaceMakeRoom(SSRInterface *interface, MPI_Comm comm, const SSRMultifrontal *interior, PetscBool *grown);
SSR_INTERN void           SSRInterfaceSetValues(SSRInterface *interface, const SSRSubdomain *subdomain, const SSRMultifrontal *interior);
SSR_INTERN PetscErrorCode SSRInterfaceReset(SSRInterface *interface);
