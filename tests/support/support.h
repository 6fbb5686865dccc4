/* What the C tests share: checks, and matrices whose spectrum is known by construction. */
#pragma once

#include <ssr/private/sys.h>

extern PetscInt test_checks;

#define Expect(condition, ...)                                                                                                                                 \
  do {                                                                                                                                                         \
    test_checks++;                                                                                                                                             \
    PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, __VA_ARGS__);                                                                                       \
  } while (0)

/* Expects the call to fail with a message that holds these words. */
#define ExpectRefusal(call, words)                                                                                                                             \
  do {                                                                                                                                                         \
    PetscCall(TestCatchBegin());                                                                                                                               \
    PetscCall(TestCatchEnd(call, words));                                                                                                                      \
  } while (0)

PetscErrorCode TestCatchBegin(void);
PetscErrorCode TestCatchEnd(PetscErrorCode code, const char words[]);

/* The whole of main(): starts SLEPc, runs the tests and prints the number of checks. */
int TestMain(int argc, char **argv, PetscErrorCode (*tests)(void));

/* Q diag(values) Q' as MATDENSE or MATAIJ. The orthogonal Q depends on d and the seed alone, so other values give a function of the same matrix. */
PetscErrorCode TestMatCreate(MPI_Comm comm, MatType type, PetscInt d, const PetscReal values[], PetscInt seed, Mat *A);
/* y = Q diag(values) Q' x for the same Q. */
PetscErrorCode TestMatApply(const PetscReal values[], PetscInt seed, Vec x, Vec y);
/* The eigenvalues of a small symmetric matrix of any type, ascending, from LAPACK. */
PetscErrorCode TestMatEigenvalues(Mat A, PetscReal values[]);
/* |x - y| / |y|. */
PetscErrorCode TestVecDistance(Vec x, Vec y, PetscReal *distance);
