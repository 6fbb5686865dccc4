/* The storage of the dense method: the lower triangle in panels of columns, dealt to the ranks in turn.

   Each panel is a front. Its candidates are its own columns, preceded by those that the panel before could not eliminate, so pivots are chosen
   by the owner alone and no row is exchanged between ranks. The permutation of a panel is applied when a sweep reaches it. */
#pragma once

#include "../factorimpl.h"

typedef struct {
  SSRFront     front;  /* its shape is known on all ranks, once the panel has been broadcast */
  PetscScalar *buffer; /* on the owner: the count of pivots, L and D, which go out as one message */
  size_t       capacity;
  SSRStore     overflow; /* holds the buffer once delayed pivots have outgrown its share of the storage */
  PetscInt    *order;    /* on the owner: the position that each candidate had before pivoting */
  PetscScalar *triangle; /* on the owner: the pivots' rows of L, packed */
} SSRPanel;

typedef struct {
  PetscInt    width, count;
  PetscMPIInt owners; /* ranks that hold a panel */
  SSRPanel   *panels;
  SSRStore    storage, received[2], work;
} SSRPanels;

/* The first column of panel j as loaded, or the size if there is no such panel. */
static inline PetscInt SSRPanelStart(SSRFactor factor, PetscInt j)
{
  const SSRPanels *dense = factor->data;

  return j < dense->count ? j * dense->width : factor->size;
}

/* Fills the panels with the pencil, and then equilibrates them and sets factor->scale. */
SSR_INTERN PetscErrorCode SSRPanelsLoad(SSRFactor factor, const SSRPencil *pencil);
SSR_INTERN PetscErrorCode SSRPanelsEquilibrate(SSRFactor factor, const SSRPencil *pencil);
SSR_INTERN PetscErrorCode SSRPanelsSolve(SSRFactor factor, PetscScalar x[]);
