/* The parameters of the Hessian's model, which serves where no Hessian is given. */
#include "ssrimpl.h"
#include <ssrmolecule.h>

const char *const SSRHessianModels[] = {"auto", "differences", "secant", "products", "SSRHessianModel", "SSR_HESSIAN_", NULL};

static PetscErrorCode ChangeModel(SSR ssr, const SSRModelSettings *settings)
{
  PetscFunctionBegin;
  PetscCall(SSRCheckIdle(ssr, "A change of the Hessian's model"));
  PetscCall(SSRModelCheckSettings(PetscObjectComm((PetscObject)ssr), settings));
  ssr->settings.model = *settings;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetHessianModel - Chooses what stands in for a Hessian that is not given.

  SSR_HESSIAN_DIFFERENCES differences all of it at each iterate. SSR_HESSIAN_SECANT keeps a model that learns from every gradient.
  SSR_HESSIAN_PRODUCTS differences only its products with vectors, and stores no matrix. The index comes from differences at the last point in each case.
  SSR_HESSIAN_AUTO, the default, chooses from the size and the pattern, and turns to differences where a cheaper model fails.

  Option: -ssr_hessian_model auto|differences|secant|products
@*/
PetscErrorCode SSRSetHessianModel(SSR ssr, SSRHessianModel model)
{
  SSRModelSettings settings;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(ssr, model, 2);
  settings      = ssr->settings.model;
  settings.type = model;
  PetscCall(ChangeModel(ssr, &settings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetHessianModel - The value of SSRSetHessianModel(). The report and SSRView() name the model that a solve ended with. Not collective.
@*/
PetscErrorCode SSRGetHessianModel(SSR ssr, SSRHessianModel *model)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(model, 2);
  *model = ssr->settings.model.type;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetGradientNoise - Gives the root mean square error of one entry of the gradient, from which the difference step is chosen.

  With PETSC_DECIDE, the default, the noise is measured. Give it if it does not show between nearby points, as when each gradient starts from the last.

  Option: -ssr_gradient_noise
@*/
PetscErrorCode SSRSetGradientNoise(SSR ssr, PetscReal noise)
{
  SSRModelSettings settings;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveReal(ssr, noise, 2);
  settings       = ssr->settings.model;
  settings.noise = noise;
  PetscCall(ChangeModel(ssr, &settings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetGradientNoise - The value of SSRSetGradientNoise(). Not collective.
@*/
PetscErrorCode SSRGetGradientNoise(SSR ssr, PetscReal *noise)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(noise, 2);
  *noise = ssr->settings.model.noise;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetDifferenceStep - Sets the largest change of an unknown in a finite difference. With PETSC_DECIDE, the default, it comes from the gradient.

  A step that is given serves all unknowns alike, whatever their units.

  Option: -ssr_difference_step
@*/
PetscErrorCode SSRSetDifferenceStep(SSR ssr, PetscReal step)
{
  SSRModelSettings settings;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveReal(ssr, step, 2);
  settings      = ssr->settings.model;
  settings.step = step;
  PetscCall(ChangeModel(ssr, &settings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetDifferenceStep - The value of SSRSetDifferenceStep(). Not collective.
@*/
PetscErrorCode SSRGetDifferenceStep(SSR ssr, PetscReal *step)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(step, 2);
  *step = ssr->settings.model.step;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetMolecule - Says that x holds the positions of atoms, so that a secant model of the Hessian can start from their bonds. 0 atoms removes them.

  x has three entries for each atom, the fixed ones included. `numbers` are the atomic numbers, with 0 for an unknown kind and -1 for rows that are no atom, and
  `angstrom` is that length in the units of x. `cell` is NULL, or three lattice vectors in a row, with a zero vector for each direction that is not
  periodic. All ranks pass all atoms. This saves gradients and decides no result. It does not declare the rigid motions: see SSRSetNullSpaceFunction().
@*/
PetscErrorCode SSRSetMolecule(SSR ssr, PetscInt atoms, const PetscInt numbers[], PetscReal angstrom, const PetscReal cell[])
{
  SSRMolecule molecule = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveInt(ssr, atoms, 2);
  SSRCheckRange(ssr, atoms >= 0, "A molecule cannot have %" PetscInt_FMT " atoms", atoms);
  SSRCheckRange(ssr, numbers || !atoms, "The atomic numbers are missing");
  PetscCall(SSRSearchAbandon(ssr));
  if (atoms) PetscCall(SSRMoleculeCreate(PetscObjectComm((PetscObject)ssr), atoms, numbers, angstrom, cell, &molecule));
  PetscCall(SSRProblemSetMolecule(ssr->problem, molecule));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetModelEvaluations - How many products of the Hessian with a vector were differenced, and how many gradients went into checking the index.

  SSRGetEvaluations() includes those gradients. Both are 0 where the Hessian is given, and either may be NULL. Not collective.
@*/
PetscErrorCode SSRGetModelEvaluations(SSR ssr, PetscInt *products, PetscInt *index_gradients)
{
  SSRHessianState state;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(SSRHessianGetState(ssr->hessian, &state));
  if (products) *products = state.model.products;
  if (index_gradients) *index_gradients = state.modelled ? state.model.index_gradients + ssr->search.verdict_gradients : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
