/* The life of a landscape, and its groups. */
#include "landscape.h"
#include <ssr/private/options.h>

PetscClassId SSRLANDSCAPE_CLASSID;

static PetscErrorCode FinalizePackage(void)
{
  PetscFunctionBegin;
  SSRLANDSCAPE_CLASSID = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeCreate - Creates a landscape, with all ranks in one group.

  Unless it says otherwise, each function of a landscape is collective on this communicator, and takes the same values on all its ranks.
@*/
PetscErrorCode SSRLandscapeCreate(MPI_Comm comm, SSRLandscape *result)
{
  SSRLandscape landscape;

  PetscFunctionBegin;
  PetscAssertPointer(result, 2);
  if (!SSRLANDSCAPE_CLASSID) {
    PetscCall(SSRInitializePackage());
    PetscCall(PetscClassIdRegister("SSR Landscape", &SSRLANDSCAPE_CLASSID));
    PetscCall(PetscRegisterFinalize(FinalizePackage));
  }
  PetscCall(PetscHeaderCreate(landscape, SSRLANDSCAPE_CLASSID, "SSRLandscape", "Solution landscape", "SSR", comm, SSRLandscapeDestroy, SSRLandscapeView));
  landscape->groups          = 1;
  landscape->group_comm      = MPI_COMM_NULL;
  landscape->max_nodes       = 1000;
  landscape->max_searches    = 100000;
  landscape->survey.strategy = (SSRStrategy){.patience = 8, .above = 1};
  landscape->progress        = PETSC_TRUE;
  PetscCall(SSRStoreCreate(PetscObjectComm((PetscObject)landscape), "landscape", &landscape->store));
  PetscCall(SSRCatalogCreate(landscape->store, &landscape->catalog));
  landscape->survey.catalog = landscape->catalog;
  PetscCall(SSRCheckThreads(PetscObjectComm((PetscObject)landscape)));
  *result = landscape;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeDestroy - Gives up a reference to the landscape, and sets the handle to NULL. Destroy what lives on the group's communicator first.
@*/
PetscErrorCode SSRLandscapeDestroy(SSRLandscape *landscape)
{
  PetscFunctionBegin;
  if (!*landscape) PetscFunctionReturn(PETSC_SUCCESS);
  PetscValidHeaderSpecific(*landscape, SSRLANDSCAPE_CLASSID, 1);
  if (--((PetscObject)*landscape)->refct > 0) {
    *landscape = NULL;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SSRSurveyClear(&(*landscape)->survey));
  PetscCall(SSRCatalogDestroy(&(*landscape)->catalog));
  PetscCall(SSRStoreDestroy(&(*landscape)->store));
  if ((*landscape)->groups > 1 && (*landscape)->group_comm != MPI_COMM_NULL) PetscCallMPI(MPI_Comm_free(&(*landscape)->group_comm));
  PetscCall(PetscHeaderDestroy(landscape));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeSetGroups - Sets how many searches run side by side, each on its own consecutive ranks. Several groups must share the directory.

  Option: -ssr_landscape_groups (1)
@*/
PetscErrorCode SSRLandscapeSetGroups(SSRLandscape landscape, PetscInt groups)
{
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  PetscValidLogicalCollectiveInt(landscape, groups, 2);
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)landscape), &ranks));
  SSRCheckRange(landscape, groups >= 1 && groups <= ranks, "-ssr_landscape_groups must be from 1 to the number of ranks, %d, and is %" PetscInt_FMT, ranks,
                groups);
  SSRCheckRange(landscape, landscape->group_comm == MPI_COMM_NULL || groups == landscape->groups,
                "The number of groups cannot change after SSRLandscapeGetGroupComm()");
  landscape->groups = groups;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeGetGroups - The value of SSRLandscapeSetGroups(). Not collective.
@*/
PetscErrorCode SSRLandscapeGetGroups(SSRLandscape landscape, PetscInt *groups)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  PetscAssertPointer(groups, 2);
  *groups = landscape->groups;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeGetGroupComm - The communicator of this rank's group, borrowed, on which to create the problem and its solver.
@*/
PetscErrorCode SSRLandscapeGetGroupComm(SSRLandscape landscape, MPI_Comm *comm)
{
  MPI_Comm    all;
  PetscMPIInt rank, ranks;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  PetscAssertPointer(comm, 2);
  all = PetscObjectComm((PetscObject)landscape);
  if (landscape->groups == 1) landscape->group_comm = all;
  else if (landscape->group_comm == MPI_COMM_NULL) {
    PetscCallMPI(MPI_Comm_rank(all, &rank));
    PetscCallMPI(MPI_Comm_size(all, &ranks));
    landscape->group = (PetscMPIInt)((PetscInt64)rank * landscape->groups / ranks);
    PetscCallMPI(MPI_Comm_split(all, landscape->group, rank, &landscape->group_comm));
  }
  *comm = landscape->group_comm;
  PetscFunctionReturn(PETSC_SUCCESS);
}
