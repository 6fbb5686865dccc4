/* The SNES type ssr: the SNES's function is the gradient, its Jacobian the Hessian, and its objective, if any, the energy. */
#pragma once

#include <ssr/private/sys.h>
#include <ssrlandscape.h>
#include <ssrlevels.h>
#include <ssrpath.h>
#include <ssrsnes.h>
#include <petsc/private/snesimpl.h>

/* Who calls the callbacks. */
typedef enum {
  SNES_SSR_SOLVE,
  SNES_SSR_LEVEL, /* the solver of a finer mesh */
  SNES_SSR_DRIVER,
  SNES_SSR_DIAGRAM /* a driver that changes the problem between calls */
} SNESSSRUse;

/*
  Finite element programs hand the SNES the vector of u itself, copy x into u in the residual, and read u in the Jacobian. So the solver iterates on
  vectors of its own, each callback gets its point in the SNES's solution vector, and a residual at x comes before whatever may read u.
*/
typedef struct {
  SSR                 ssr;
  PetscBool           dirichlet_rows;
  char                dual_fields[256]; /* their names or numbers, with commas between */
  PetscOptions        options, lent;    /* the solver's, as SNESSetFromOptions() found them; and those of them that are back in the database for now */
  IS                  named, fixed;     /* the rows that the user has fixed, and those with the boundary's */
  SNESConvergedReason verdict;          /* the last one of the SNES's own test, */
  SSRConvergedReason  passed;           /* and the last tolerance that was met */

  /* What the options ask for in place of a search. */
  SSRLandscape landscape;
  SSRPath      path;
  char         final[PETSC_MAX_PATH_LEN];
  Vec          end;

  /* During a solve. */
  Vec        stiffening[2]; /* of the boundary rows that stay unknowns: the factor of each row, and the diagonal entries that it gives */
  SNESSSRUse use;
  Vec        boundary; /* the marks of the fixed rows, unless the use is a solve */
  Vec        x, g, previous;
  Vec        f; /* what the function fills: ghosted, if the user's is */
  struct {
    Vec       x;
    PetscBool known, outside;
    PetscInt  calls;    /* of the function, by then */
  } function, jacobian; /* the last call of each */
  PetscBool lazy;       /* the Jacobian reads u each time that it is applied */
} SNES_SSR;

/* Opens the arrays of these vectors, as a[0], a[1] and so on, around a statement that is run for each local row i. */
#define EachRow(rows, statement, ...)                                                                                                                          \
  do {                                                                                                                                                         \
    const Vec    vectors[] = {__VA_ARGS__};                                                                                                                    \
    PetscScalar *a[PETSC_STATIC_ARRAY_LENGTH(vectors)];                                                                                                        \
    for (size_t j = 0; j < PETSC_STATIC_ARRAY_LENGTH(vectors); j++) PetscCall(VecGetArray(vectors[j], &a[j]));                                                 \
    for (PetscInt i = 0; i < (rows); i++) statement;                                                                                                           \
    for (size_t j = 0; j < PETSC_STATIC_ARRAY_LENGTH(vectors); j++) PetscCall(VecRestoreArray(vectors[j], &a[j]));                                             \
  } while (0)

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

/* Hands on the bounds and the dual fields, and moves the start within the bounds; as the second does any x. */
SSR_INTERN PetscErrorCode SNESSSRTakeKinds(SNES snes);
SSR_INTERN PetscErrorCode SNESSSRConfine(SNES snes, Vec x);

SSR_INTERN PetscErrorCode SNESSSRKeepOptions(SNES snes);
/* Puts those options into the database again, and takes them out. */
SSR_INTERN PetscErrorCode SNESSSRLendOptions(SNES snes);
SSR_INTERN PetscErrorCode SNESSSRReturnOptions(SNES snes);

/* Marks the rows of boundary conditions with their diagonal entries, or leaves NULL if there are none, and moves x to satisfy them. They are `harmless`,
   which may be NULL, if they could also stay unknowns: the Jacobian is then symmetric and the function's derivative, and they add nothing to its index. */
SSR_INTERN PetscErrorCode SNESSSRFindBoundary(SNES snes, Vec *boundary, PetscBool *harmless);
/* Makes such rows as stiff as the stiffest, since their own scale is arbitrary and would pass for soft modes. */
SSR_INTERN PetscErrorCode SNESSSRStiffenBoundary(SNES snes, Vec boundary);
/* Gives the Jacobian those rows, or the program's own again. */
SSR_INTERN PetscErrorCode SNESSSRSetBoundaryRows(SNES snes, PetscBool stiff);
/* Fails if `f` says that the rows of the adapter's `boundary` do not hold at x. */
SSR_INTERN PetscErrorCode SNESSSRCheckBoundary(SNES snes, Vec x);
/* Unmarks the rows that at x are no longer of that kind. */
SSR_INTERN PetscErrorCode SNESSSRConfirmBoundary(SNES snes, Vec boundary, PetscBool *confirmed);
/* Fixes the marked rows, if there are any, beside those that the user has named. */
SSR_INTERN PetscErrorCode SNESSSRFixBoundary(SNES snes, Vec boundary);

SSR_INTERN PetscErrorCode SNESSSRCheckType(SNES snes);
/* Gives the solver the problem, and takes the start from the solution vector. */
SSR_INTERN PetscErrorCode SNESSSRSetUpProblem(SNES snes);
SSR_INTERN PetscErrorCode SNESSolve_SSR(SNES snes);

/* The same and the boundary, with u as the solution vector, for another use than the SNES's own search. */
SSR_INTERN PetscErrorCode SNESSSROpen(SNES snes, Vec u, SNESSSRUse use);
SSR_INTERN PetscErrorCode SNESSSRReadDrivers(SNES snes);
SSR_INTERN PetscErrorCode SNESSSRReadLevels(SNES snes);
/* Runs the landscape or the path, and leaves its result in x. */
SSR_INTERN PetscErrorCode SNESSSRDrive(SNES snes);
