/* Short vectors for the innermost loops, which compilers do not vectorize at -O2. */
#pragma once

#include <ssr/private/sys.h>

/* The function is also compiled for wider registers than the build's flags allow, and chosen when the library is loaded. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
  #define WIDE_VECTORS __attribute__((target_clones("avx2", "default")))
#else
  #define WIDE_VECTORS
#endif

/* Four consecutive entries, at any address, and the outcome of comparing such. */
typedef PetscScalar Four __attribute__((vector_size(4 * sizeof(PetscScalar)), aligned(sizeof(PetscScalar)), may_alias));
typedef int64_t     FourFlags __attribute__((vector_size(4 * sizeof(int64_t))));
#define AT(pointer) (*(const Four *)(pointer))
