/* The parameters of the Hessian's model, which serves where no Hessian is given. */
#include <ssr/private/options.h>
#include <ssr/private/ssrimpl.h>
#include <ssrmolecule.h>

const char *const SSRHessianModels[] = {"auto", "differences", "secant", "products", "SSRHessianModel", "SSR_HESSIAN_", NULL};

/*@
  SSRSetHessianModel - Chooses what stands in for a Hessian that is not given.

  SSR_HESSIAN_DIFFERENCES differences all of it at each iterate. SSR_HESSIAN_SECANT keeps a dense model that learns from every gradient.
  SSR_HESSIAN_PRODUCTS differences only its products with vectors, and stores no matrix. The index comes from differences at the last point in each case.
  SSR_HESSIAN_AUTO, the default, chooses from the size, the pattern and the cost of a gradient, and turns to differences where a cheaper model fails.

  Option: -ssr_hessian_model auto|differences|secant|products
@*/
PetscErrorCode SSRSetHessianModel(SSR ssr, SSRHessianModel model)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(ssr, model, 2);
  SSRCheckRange(ssr, (unsigned)model <= SSR_HESSIAN_PRODUCTS, "There is no model of the Hessian with the number %d", (int)model);
  ssr->model->requested = model;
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
  *model = ssr->model->requested;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetGradientNoise - Gives the root mean square error of one entry of the gradient, from which the difference step is chosen.

  With PETSC_DECIDE, the default, the noise is measured. Give it if it does not show between nearby points, as when each gradient starts from the last.

  Option: -ssr_gradient_noise
@*/
PetscErrorCode SSRSetGradientNoise(SSR ssr, PetscReal noise)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveReal(ssr, noise, 2);
  SSRCheckRange(ssr, noise == PETSC_DECIDE || (noise >= 0 && isfinite(noise)), "The noise (-ssr_gradient_noise) must be finite and not negative, unlike %g",
                noise);
  ssr->model->given_noise = noise;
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
  *noise = ssr->model->given_noise;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetDifferenceStep - Sets the largest change of an unknown in a finite difference. With PETSC_DECIDE, the default, it comes from the gradient.

  A step that is given serves all unknowns alike, whatever their units.

  Option: -ssr_difference_step
@*/
PetscErrorCode SSRSetDifferenceStep(SSR ssr, PetscReal step)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveReal(ssr, step, 2);
  SSRCheckRange(ssr, step == PETSC_DECIDE || (step > 0 && isfinite(step)), "The step (-ssr_difference_step) must be finite and positive, unlike %g", step);
  ssr->model->given_step = step;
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
  *step = ssr->model->given_step;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The model has only the free unknowns, and the bonds to fixed atoms count too. */
static PetscErrorCode GuessFromGeometry(void *ctx, PETSC_UNUSED Vec x, Mat guess)
{
  const SSR ssr = ctx;

  PetscFunctionBegin;
  PetscCall(SSRMoleculeHessian(ssr->model->molecule, ssr->x, ssr->space.free, guess));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetMolecule - Says that x holds the positions of atoms, so that a secant model of the Hessian can start from their bonds. 0 atoms removes them.

  x has three entries for each atom, the fixed ones included. `numbers` are the atomic numbers, with 0 for an unknown kind, and `angstrom` is that length
  in the units of x. `cell` is NULL, or three lattice vectors in a row, with a zero vector for each direction that is not periodic. All ranks pass all
  atoms. This saves gradients and decides no result. It does not declare the rigid motions: see SSRSetNullSpaceFunction().
@*/
PetscErrorCode SSRSetMolecule(SSR ssr, PetscInt atoms, const PetscInt numbers[], PetscReal angstrom, const PetscReal cell[])
{
  SSRMolecule molecule = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveInt(ssr, atoms, 2);
  SSRCheckRange(ssr, atoms >= 0, "A molecule cannot have %" PetscInt_FMT " atoms", atoms);
  SSRCheckRange(ssr, numbers || !atoms, "The atomic numbers are missing");
  if (atoms) PetscCall(SSRMoleculeCreate(PetscObjectComm((PetscObject)ssr), atoms, numbers, angstrom, cell, &molecule));
  PetscCall(SSRMoleculeDestroy(&ssr->model->molecule));
  ssr->model->molecule  = molecule;
  ssr->model->guess     = molecule ? GuessFromGeometry : NULL;
  ssr->model->guess_ctx = ssr;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetModelEvaluations - How many products of the Hessian with a vector were differenced, and how many gradients went into checking the index.

  SSRGetEvaluations() includes those gradients. Both are 0 where the Hessian is given, and either may be NULL. Not collective.
@*/
PetscErrorCode SSRGetModelEvaluations(SSR ssr, PetscInt *products, PetscInt *index_gradients)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (products) *products = ssr->model->H ? ssr->model->products : 0;
  if (index_gradients) *index_gradients = ssr->model->H ? ssr->model->index_gradients : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReadModelOptions(SSR ssr, SSROptionItems items)
{
  PetscInt  model = ssr->model->requested;
  PetscReal noise = ssr->model->given_noise, step = ssr->model->given_step;

  PetscFunctionBegin;
  PetscCall(SSROptionsChoice(items, (SSROption){"-ssr_hessian_model", "What stands in for a Hessian that is not given", "SSRSetHessianModel"}, SSRHessianModels,
                             &model, NULL));
  PetscCall(SSRSetHessianModel(ssr, (SSRHessianModel)model));
  PetscCall(
      SSROptionsReal(items, (SSROption){"-ssr_gradient_noise", "Error of an entry of the gradient, or auto", "SSRSetGradientNoise"}, PETSC_TRUE, &noise, NULL));
  PetscCall(SSRSetGradientNoise(ssr, noise));
  PetscCall(SSROptionsReal(items, (SSROption){"-ssr_difference_step", "Step of finite differences, or auto", "SSRSetDifferenceStep"}, PETSC_TRUE, &step, NULL));
  PetscCall(SSRSetDifferenceStep(ssr, step));
  PetscFunctionReturn(PETSC_SUCCESS);
}
