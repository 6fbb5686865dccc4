/* Pseudo-random numbers without a state, so that a run does not depend on how rows are dealt to ranks. */
#include <ssr/private/sys.h>

/* The output function of SplitMix64 (Steele, Lea and Flood, 2014). */
static uint64_t Mix(uint64_t z)
{
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ULL;
  z = (z ^ (z >> 27)) * 0x94d049bb133111ebULL;
  return z ^ (z >> 31);
}

PetscReal SSRNoise(PetscInt64 seed, PetscInt64 position)
{
  const uint64_t golden = 0x9e3779b97f4a7c15ULL;
  const uint64_t bits   = Mix(Mix((uint64_t)seed + golden) + golden * ((uint64_t)position + 1));

  return ((PetscReal)(bits >> 12) + 0.5) * 0x1p-51 - 1;
}

PetscErrorCode SSRVecSetNoise(Vec v, PetscInt64 seed)
{
  PetscInt     first, last;
  PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(v, &first, &last));
  PetscCall(VecGetArrayWrite(v, &entries));
  for (PetscInt i = first; i < last; i++) entries[i - first] = SSRNoise(seed, i);
  PetscCall(VecRestoreArrayWrite(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}
