/* The tangent space of constraints with the normals N, an n by m MATAIJ whose rows are laid out as x is: the vectors v with N' v = 0.
   Many sparse normals are kept as a border, [A N; N' 0], whose negative eigenvalues are those of A on that space and m more. */
#pragma once

#include <ssr/private/factor.h>
#include <petscksp.h>

typedef struct _n_SSRTangent *SSRTangent;

/* M may be NULL for the identity. `regular` is false if the normals are dependent. Creates the object if it is NULL. */
SSR_INTERN PetscErrorCode SSRTangentUpdate(SSRTangent *tangent, Mat normals, Mat M, PetscBool *regular);
/* Solves M x + N multipliers = b with N' x = c. NULL stands for a zero right-hand side, or for multipliers that are not wanted. x may be b. */
SSR_INTERN PetscErrorCode SSRTangentSolve(SSRTangent tangent, Vec b, Vec c, Vec x, Vec multipliers);
/* The same with another factorization, of a bordered matrix. */
SSR_INTERN PetscErrorCode SSRTangentSolveWith(SSRTangent tangent, SSRFactor factor, Vec b, Vec c, Vec x, Vec multipliers);
/* Creates [A N; N' 0], or [A 0; 0 0] without `border`. A may be NULL for the identity. */
SSR_INTERN PetscErrorCode SSRTangentBorder(SSRTangent tangent, Mat A, PetscBool border, Mat *bordered);
/* Borrowed. Not collective. */
SSR_INTERN Mat            SSRTangentNormals(SSRTangent tangent);
SSR_INTERN PetscErrorCode SSRTangentDestroy(SSRTangent *tangent);

/* Creates the m columns of inv(M) N, normalized, as duplicates of `like`. */
SSR_INTERN PetscErrorCode SSRNormalVectors(Mat normals, Mat M, Vec like, PetscInt *count, Vec *vectors[]);
/* Creates a solver for a mass matrix. */
SSR_INTERN PetscErrorCode SSRMassSolverCreate(Mat M, KSP *solver);
/* Creates a diagonal MATAIJ. */
SSR_INTERN PetscErrorCode SSRMatCreateDiagonal(Vec diagonal, Mat *D);
