/* The harmonic rate over a saddle, after Eyring and Kramers. */
#include <ssr/private/catalog.h>
#include <ssr/private/ray.h>
#include <ssrpath.h>

PetscErrorCode SSRDescribeRate(SSR ssr, PetscBool measure, SSRPointInfo *point)
{
  PetscReal value;
  PetscBool known, rescaled, solved = PETSC_TRUE;

  PetscFunctionBegin;
  if (point->index > 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRGetLogDeterminant(ssr, measure, &value, &known));
  point->log_det = known ? value : NAN;
  if (!point->index || !known) PetscFunctionReturn(PETSC_SUCCESS);
  /* The modes are those of the rescaled unknowns, and the eigenpairs the user's. */
  PetscCall(SSRGetUnits(ssr, NULL, &rescaled));
  PetscCall(rescaled ? SSRComputeEigenpairs(ssr, 1, &value, NULL) : SSRComputeModes(ssr, 1, &value, NULL, &solved));
  point->lowest = solved ? value : NAN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe(SSR ssr, PetscInt index, const char what[], Vec *x, SSRPointInfo *point)
{
  const MPI_Comm     comm = PetscObjectComm((PetscObject)ssr);
  SSRConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(SSRGetConvergedReason(ssr, &reason));
  PetscCheck(reason > 0, comm, PETSC_ERR_ARG_WRONG, "A rate needs a %s that has converged, and this one has %s", what, SSRConvergedReasons[reason]);
  PetscCall(SSRCatalogDescribe(NULL, ssr, point));
  PetscCheck(point->index == index, comm, PETSC_ERR_ARG_WRONG,
             "A rate needs a %s of index %" PetscInt_FMT ", and this one has index %" PetscInt_FMT " and %" PetscInt_FMT " zero modes", what, index,
             point->index, point->zero);
  PetscCall(SSRGetSolution(ssr, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRComputeRate - The rate at which x' = -inv(M) g, with the noise of the temperature kT, leaves a minimum over a saddle of index 1. Collective.

  Each solver has found or inspected its point. The rate is prefactor * exp(-barrier / kT), with the prefactor |lambda| / (2 pi) sqrt(det H_minimum /
  |det H_saddle|) from the eigenvalues of inv(M) H, of which lambda is the saddle's negative one. Both come as logarithms, and either may be NULL.
  Null vectors and zero modes are left out, and the two points must have equally many. Without energies, the gradient is integrated.
@*/
PetscErrorCode SSRComputeRate(SSR minimum, SSR saddle, PetscReal kT, PetscReal *log_prefactor, PetscReal *log_rate)
{
  MPI_Comm     comm;
  SSRPointInfo low, top;
  PetscInt     sizes[2];
  PetscReal    barrier, scale = 0;
  Vec          x[2];

  PetscFunctionBegin;
  PetscValidHeaderSpecific(minimum, SSR_CLASSID, 1);
  PetscValidHeaderSpecific(saddle, SSR_CLASSID, 2);
  comm = PetscObjectComm((PetscObject)saddle);
  PetscCheck(kT > 0, comm, PETSC_ERR_ARG_OUTOFRANGE, "kT must be positive, and is %g", (double)kT);
  PetscCall(Describe(minimum, 0, "minimum", &x[0], &low));
  PetscCall(Describe(saddle, 1, "saddle", &x[1], &top));
  for (int i = 0; i < 2; i++) PetscCall(VecGetSize(x[i], &sizes[i]));
  PetscCheck(sizes[0] == sizes[1], comm, PETSC_ERR_ARG_SIZ, "The minimum has %" PetscInt_FMT " unknowns, and the saddle %" PetscInt_FMT, sizes[0], sizes[1]);
  PetscCheck(low.zero == top.zero && low.stable == top.stable + 1, comm, PETSC_ERR_ARG_INCOMP,
             "The zero modes do not match, so that the harmonic rate does not hold: the minimum has %" PetscInt_FMT " zero modes and %" PetscInt_FMT
             " null or constrained directions, and the saddle %" PetscInt_FMT " and %" PetscInt_FMT,
             low.zero, sizes[0] - low.zero - low.stable, top.zero, sizes[1] - top.zero - top.stable - 1);
  PetscCall(SSRDescribeRate(minimum, PETSC_TRUE, &low));
  PetscCall(SSRDescribeRate(saddle, PETSC_TRUE, &top));
  PetscCheck(!isnan(SSRLogPrefactor(&low, &top)), comm, PETSC_ERR_SUP, "A rate needs Hessians that can be factored, and not only their products");
  barrier = top.energy - low.energy;
  if (isnan(barrier)) PetscCall(SSRIntegrateGradient(saddle, x[0], x[1], &scale, &barrier));
  PetscCheck(!(barrier < 0), comm, PETSC_ERR_ARG_INCOMP, "The saddle lies %g below the minimum, and so is no way out of it", (double)-barrier);
  if (log_prefactor) *log_prefactor = SSRLogPrefactor(&low, &top);
  if (log_rate) *log_rate = SSRLogPrefactor(&low, &top) - barrier / kT;
  PetscFunctionReturn(PETSC_SUCCESS);
}
