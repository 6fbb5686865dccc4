/* A problem of the benchmark of far starts. It uses the public interface alone, so that it can be linked against any release. */
#pragma once

#include <ssr.h>
#include <ssr/private/compat.h>

typedef struct Start Start;
struct Start {
  SSR      ssr;
  Vec      x;
  PetscInt seed, k;
  uint64_t state; /* of the random numbers */

  /* A field: g = K u + weight (constant + linear u + quadratic u^2 + cubic u^3 + exponential exp(u) + entropy artanh(u)). */
  Mat       K;
  Vec       weight, linear;
  PetscReal constant, quadratic, cubic, exponential, entropy;
  PetscInt  side; /* of its grid */

  /* Atoms: the first `moving` of them are the unknowns. */
  PetscInt  atoms, moving;
  PetscReal position[192][3];
  PetscBool morse;

  /* An aimed search: whether the unknowns are those of the saddle that is wanted, and what tells that saddle. */
  PetscBool (*wanted)(const Start *s, const PetscScalar x[]);
  PetscReal goal[16];
};

/* Uniform on [low, high), by Knuth's 64-bit linear congruence. */
static inline PetscReal Uniform(Start *s, PetscReal low, PetscReal high)
{
  s->state = s->state * 6364136223846793005ULL + 1442695040888963407ULL;
  return low + (high - low) * (PetscReal)(s->state >> 11) * 0x1p-53;
}

static inline PetscErrorCode SetDense(Start *s, PetscInt size, SSRGradientFn *gradient, SSRHessianFn *hessian)
{
  Mat H;

  PetscFunctionBeginUser;
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, size, size, NULL, &H));
  PetscCall(MatCreateVecs(H, &s->x, NULL));
  PetscCall(SSRSetGradient(s->ssr, NULL, gradient, s));
  PetscCall(SSRSetHessian(s->ssr, H, hessian, s));
  PetscCall(MatDestroy(&H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves on the way to the start proper. */
static inline PetscErrorCode Prepare(Start *s, PetscInt k)
{
  PetscFunctionBeginUser;
  PetscCall(SSRSetIndex(s->ssr, k));
  PetscCall(SSRSolve(s->ssr, s->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode AddNoise(Start *s, Vec v, PetscInt entries, PetscReal size)
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < entries; i++) PetscCall(VecSetValue(v, i, Uniform(s, -size, size), ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}
