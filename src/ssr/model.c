/* The parameters of the Hessian's model, which serves where no Hessian is given. */
#include <ssr/private/options.h>
#include <ssr/private/ssrimpl.h>

const char *const SSRHessianModels[] = {"auto", "differences", "secant", "products", "SSRHessianModel", "SSR_HESSIAN_", NULL};

PetscErrorCode SSRReadModelOptions(PETSC_UNUSED SSR ssr, PETSC_UNUSED SSROptionItems items)
{
  PetscFunctionBegin;
  PetscFunctionReturn(PETSC_SUCCESS);
}
