/* Finds a point of index 2 of E = sum of x_i^4 / 4 + c_i x_i^2 / 2, with c = (-1.5, -0.5, 0.5, 1.5, ...). */
#include <ssr.h>

static PetscErrorCode Gradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *c)
{
  PetscCall(VecPointwiseMult(g, x, x)); /* g = (x^2 + c) x */
  PetscCall(VecAXPY(g, 1, c));
  return VecPointwiseMult(g, g, x);
}

int main(int argc, char **argv)
{
  SSR                ssr;
  SSRConvergedReason reason;
  PetscInt           first, last, negative, zero;
  Vec                x, c;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, 10, &c));
  PetscCall(VecGetOwnershipRange(c, &first, &last));
  for (PetscInt i = first; i < last; i++) PetscCall(VecSetValue(c, i, (PetscReal)i - 1.5, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(c));
  PetscCall(VecAssemblyEnd(c));
  PetscCall(VecDuplicate(c, &x));
  PetscCall(VecSet(x, 0.4));

  PetscCall(SSRCreate(PETSC_COMM_WORLD, &ssr));
  PetscCall(SSRSetGradient(ssr, NULL, Gradient, c)); /* without SSRSetHessian(), SSR works from gradients alone */
  PetscCall(SSRSetIndex(ssr, 2));
  PetscCall(SSRSetFromOptions(ssr));
  PetscCall(SSRSolve(ssr, x));
  PetscCall(SSRGetConvergedReason(ssr, &reason));
  PetscCall(SSRGetMorseIndex(ssr, &negative, &zero));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s a point of index %d\n", reason > 0 ? "Found" : "Gave up at", (int)negative));
  PetscCall(SSRDestroy(&ssr));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&c));
  PetscCall(SlepcFinalize());
  return reason > 0 ? 0 : 2;
}
