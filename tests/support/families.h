/* Seeded problems in their own units, whose stationary points and indices are known without SSR. */
#pragma once

#include "support.h"

#define FAMILY_MOST 700

typedef enum {
  FAMILY_TERMS,   /* a sum of the terms below, each in one coordinate y of Q z - centre, except that a ring takes two */
  FAMILY_SPHERES, /* sum w y^2 / 2 on spheres of radius 1, whose stationary points are the axes */
  FAMILY_MESH     /* linear elements for -u'' + 25 (u^3 - u) on a graded mesh. 0 has index 1, and two bumps are minima */
} FamilyKind;

typedef enum {
  WELLS,      /* (y^2 - 1)^2 / 4 */
  BOWL,       /* y^2 / 2 */
  CAP,        /* -y^2 / 2 */
  DIMPLE,     /* -exp(-y^2 / 2), whose tails are no saddles */
  SATURATING, /* log cosh y, whose gradient is a constant further out */
  FLAT,       /* 0 */
  RING,       /* (y^2 + y'^2 - 1)^2 / 4 */
  QUARTIC,    /* y^4 / 4 */
  INFLECTION, /* y^3 / 3 */
  TAIL,       /* exp(-y), with no stationary point */
  SLOPE,      /* y, with none either */
  PARTNER     /* the y' of a ring */
} Term;

typedef struct {
  FamilyKind kind;
  PetscInt   d, block;
  PetscBool  turned, weak, penalties;
  Term       terms[FAMILY_MOST];
  PetscReal  weights[FAMILY_MOST + 1], centre[FAMILY_MOST]; /* for a mesh, the lengths of the elements and the nodes */
  PetscReal  normal[FAMILY_MOST];                           /* Q is the reflection in it */
} Family;

/* A seeded number from 0 to choices - 1. */
PetscInt FamilyPick(PetscInt seed, PetscInt what, PetscInt choices);
/* A start that is `near` lies within 5% of a stationary point of index k. Any other lies anywhere, or exactly on one, and has any k. */
void FamilyDraw(PetscInt seed, PetscBool near, Family *f, PetscReal start[], PetscInt *k);
void FamilyGradient(const Family *f, const PetscReal z[], PetscReal g[]);
void FamilyProduct(const Family *f, const PetscReal z[], const PetscReal v[], PetscReal image[]);
/* Sets v to the direction in which term i is level at z, and says whether it has one. */
PetscBool FamilySymmetry(const Family *f, const PetscReal z[], PetscInt i, PetscReal v[]);
/* The signs at the stationary point beside z, or negative = -1 if there is none; and whether it is a minimum. */
void      FamilyJudge(const Family *f, const PetscReal z[], PetscBool declared, PetscInt *negative, PetscInt *zero, PetscBool *minimum);
PetscBool FamilyHasIndex(const Family *f, PetscInt k);
/* Prints the terms, and where z lies in each. */
PetscErrorCode FamilyView(const Family *f, const PetscReal z[]);
