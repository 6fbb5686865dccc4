/* The inside of SSROperator, for the spectrum. */
#pragma once

#include <ssr/private/lanczos.h>

struct _n_SSRTangent {
  Mat       normals, transposed;
  PetscInt  count;     /* m */
  Vec       diagonal;  /* of M, */
  Vec       gram;      /* and of N' inv(M) N, if both are diagonal matrices, as on spheres; */
  SSRFactor factor;    /* and otherwise the bordered M */
  Vec       packed[2]; /* each rank has its unknowns, then its multipliers */
  Vec       multipliers;
};

struct _n_SSROperator {
  MPI_Comm  comm;
  Mat       given;           /* the user's Hessian */
  Mat       H;               /* the same, or a copy whose entries can be read */
  Mat       M, P;            /* mass and preconditioner matrices, or NULL */
  Vec      *null;            /* the declared null space, orthonormal */
  PetscInt  nullity;         /* its dimension */
  PetscInt  size, dimension; /* of H, and of the space that A acts on */
  PetscInt  version;         /* grows whenever A may have changed */
  PetscBool dense, entries;
  PetscBool plain;      /* it has entries, and no mass matrix or border */
  PetscInt  dual;       /* so many of the lowest eigenvalues belong to dual unknowns, and are hidden from the layers above */
  PetscInt  overflowed; /* the last version whose products were not finite */
  PetscInt  null_allocated, draws;
  PetscInt  products; /* with H, since the last restart */

  /* The normals of constraints join the null space where they are few or the matrices dense, and are otherwise a border of H and of M. */
  SSRTangent tangent; /* or NULL */
  Mat        bordered[2];

  /* Estimates of the spectrum, with the version that each belongs to. */
  PetscReal discs[2], soft, extremes[2], radius, radius_norm;
  PetscInt  discs_version, extremes_version, radius_version;

  Vec       dominant;         /* where there are no discs, the norm follows this vector */
  PetscReal dominant_image;   /* the length of its image when it was found */
  PetscReal norm, norm_ratio; /* the ratio is that of the norm to that length */
  PetscInt  norm_version;
  PetscReal last_norm; /* that was not zero */

  KSP              mass_solver;
  Vec              work, weighted;
  PetscObjectState mass_state;
  Mat              root, form; /* inv(sqrt(M)), and the matrix of SSROperatorGetDenseForm() */

  /* All eigenpairs of that form. */
  PetscInt   full_version;
  Mat        full_vectors;
  PetscReal *full_values;
};

SSR_INTERN PetscErrorCode SSROperatorCreate(MPI_Comm comm, SSROperator *op);
/* Forgets what earlier values of H left behind, so that a solve does not depend on the one before. */
SSR_INTERN PetscErrorCode SSROperatorRestart(SSROperator op);
/* Drops the matrices and frees the storage. */
SSR_INTERN PetscErrorCode SSROperatorReset(SSROperator op);
SSR_INTERN PetscErrorCode SSROperatorDestroy(SSROperator *op);
/* H and M with that border, made once for each version; without one, H and M. Borrowed. */
SSR_INTERN PetscErrorCode SSROperatorGetPencil(SSROperator op, Mat *H, Mat *M);

/* Eigenvector i of SSROperatorDiagonalize(); and adds the squared parts of x along all of them to `shares`. */
SSR_INTERN PetscErrorCode SSROperatorEigenvector(SSROperator op, PetscInt i, Vec v);
SSR_INTERN PetscErrorCode SSROperatorAddShares(SSROperator op, Vec x, PetscReal shares[]);
