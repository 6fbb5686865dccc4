/* All nine stationary points of E = (x^2 - 1)^2 + (y^2 - 1)^2. Run it with -ssr_landscape DIR. */
#include <ssr.h>

static PetscErrorCode Gradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, PETSC_UNUSED void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(g, x, x));
  PetscCall(VecPointwiseMult(g, g, x));
  PetscCall(VecAXPBY(g, -4, 4, x));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  SSRLandscape landscape;
  MPI_Comm     group;
  SSR          ssr;
  Vec          x;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(SSRLandscapeCreate(PETSC_COMM_WORLD, &landscape));
  PetscCall(SSRLandscapeSetFromOptions(landscape));
  PetscCall(SSRLandscapeGetGroupComm(landscape, &group));

  PetscCall(VecCreateMPI(group, PETSC_DECIDE, 2, &x));
  PetscCall(VecSet(x, 0.3));
  PetscCall(SSRCreate(group, &ssr));
  PetscCall(SSRSetGradient(ssr, NULL, Gradient, NULL));
  PetscCall(SSRSetIndex(ssr, 2));
  PetscCall(SSRSetFromOptions(ssr));

  PetscCall(SSRLandscapeSolve(landscape, ssr, x));
  PetscCall(SSRLandscapeView(landscape, NULL));
  PetscCall(SSRDestroy(&ssr));
  PetscCall(VecDestroy(&x));
  PetscCall(SSRLandscapeDestroy(&landscape));
  PetscCall(SlepcFinalize());
  return 0;
}
