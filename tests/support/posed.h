/* A problem of families.h as a user might pose it: in any units, with any way to give the Hessian, and with any of the solver's features. */
#pragma once

#include "families.h"
#include <ssr.h>

#define POSED_MOST (FAMILY_MOST + 2)

typedef enum {
  WAY_DENSE,
  WAY_SPARSE,
  WAY_SHELL,
  WAY_AUTO,
  WAY_DIFFERENCES,
  WAY_SECANT,
  WAY_PRODUCTS
} Way;

/* The solver sees energy * E(x / units). The unknown `held` is fixed. The unknown `tied` is constrained to a function of the others, and the energy
   gains a multiple of that constraint. Neither changes the stationary points or their indices. */
typedef struct {
  Family      family;
  PetscInt    seed, n, k, held, tied; /* the last two are -1 where there is none */
  PetscReal   energy, multiplier, units[POSED_MOST], mass[POSED_MOST], at[POSED_MOST];
  Way         way;
  SSRStepType step;
  PetscBool   mixed, has_mass, declared, aimed, curvature;
  SNES        snes; /* or NULL */
  SSR         ssr;
  Vec         x;
} Posed;

PetscErrorCode PosedCreate(PetscInt seed, PetscBool near, Posed *p);
PetscErrorCode PosedDestroy(Posed *p);
PetscErrorCode PosedSolve(Posed *p);
/* x in the family's units. */
PetscErrorCode PosedNatural(const Posed *p, Vec x, PetscReal z[]);
/* From LAPACK, ascending: the eigenvalues at x of the problem as it was posed, followed by large ones for the directions that are left out. */
PetscErrorCode PosedEigenvalues(const Posed *p, PetscBool with_symmetries, PetscReal values[], PetscReal *norm);
PetscErrorCode PosedView(const Posed *p);
