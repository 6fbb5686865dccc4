/* The SNES type ssr: the SNES's function is the gradient, its Jacobian the Hessian, and its objective, if any, the energy. */
#pragma once

#include <ssr/private/sys.h>
#include <ssrsnes.h>
#include <petsc/private/snesimpl.h>

/*
  Finite element programs hand the SNES the vector of u itself, copy x into u in the residual, and read u in the Jacobian. So the solver iterates on
  vectors of its own, each callback gets its point in the SNES's solution vector, and a residual at x comes before whatever may read u.
*/
typedef struct {
  SSR                 ssr;
  PetscBool           dirichlet_rows;
  PetscOptions        options;      /* the solver's, as SNESSetFromOptions() found them */
  IS                  named, fixed; /* the rows that the user has fixed, and those with the boundary's */
  SNESConvergedReason verdict;      /* the last one of the SNES's own test, */
  SSRConvergedReason  passed;       /* and the last tolerance that was met */

  /* During a solve. */
  Vec x, g, previous;
  Vec f; /* what the function fills: ghosted, if the user's is */
  struct {
    Vec       x;
    PetscBool known, outside;
    PetscInt  calls;    /* of the function, by then */
  } function, jacobian; /* the last call of each */
  PetscBool lazy;       /* the Jacobian reads u each time that it is applied */
} SNES_SSR;

/* Copies between vectors of one layout, whatever their types. */
SSR_INTERN PetscErrorCode SNESSSRCopy(Vec from, Vec to);
/* Leaves F(x) in `f` and x in the program's u, calling the function unless its last call was at x. `defined` may be NULL. */
SSR_INTERN PetscErrorCode SNESSSRVisit(SNES snes, Vec x, PetscBool *defined);
/* The same, and then the Jacobian. */
SSR_INTERN PetscErrorCode SNESSSRLinearize(SNES snes, Vec x, PetscBool *defined);
/* Whether the Jacobian is PETSc's own, by one-sided differences, which the solver's model replaces. */
SSR_INTERN PetscErrorCode       SNESSSRIsDifferenced(SNES snes, PetscBool *differenced, PetscBool *coloured);
SSR_INTERN PetscErrorCode       SNESSSRTakeProblem(SNES snes);
SSR_INTERN PetscErrorCode       SNESSSRTakeTolerances(SNES snes);
SSR_INTERN SSRConvergenceTestFn SNESSSRTest;

SSR_INTERN PetscErrorCode SNESSSRKeepOptions(SNES snes);
/* Runs the function with those options in the database again. */
SSR_INTERN PetscErrorCode SNESSSRWithOptions(SNES snes, PetscErrorCode (*run)(SNES));

/* Marks the rows of boundary conditions with their diagonal entries, or leaves NULL if there are none, and moves x to satisfy them. */
SSR_INTERN PetscErrorCode SNESSSRFindBoundary(SNES snes, Vec *boundary);
/* Unmarks the rows that at x are no longer of that kind. */
SSR_INTERN PetscErrorCode SNESSSRConfirmBoundary(SNES snes, Vec boundary, PetscBool *confirmed);
/* Fixes the marked rows, if there are any, beside those that the user has named. */
SSR_INTERN PetscErrorCode SNESSSRFixBoundary(SNES snes, Vec boundary);

SSR_INTERN PetscErrorCode SNESSolve_SSR(SNES snes);
