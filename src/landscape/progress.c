/* When the results are saved, and the progress line. */
#include <ssr/private/landscapeimpl.h>

PetscErrorCode SSRLandscapeSave(SSRLandscape landscape, PetscBool last)
{
  const SSRCatalog    *catalog = &landscape->catalog;
  const PetscLogDouble now     = MPI_Wtime();
  PetscMPIInt          due[2]  = {last || now >= landscape->save_due, landscape->progress && (last || now >= landscape->line_due)};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(due, 2, MPI_INT, 0, landscape->group_comm));
  if (due[0]) {
    PetscCall(SSRLandscapeWriteLedger(landscape));
    PetscCall(SSRLandscapeWriteGraph(landscape));
    landscape->save_due = now + 50 * (MPI_Wtime() - now); /* at most 2% of the run */
  }
  if (due[1]) {
    PetscCall(PetscPrintf(landscape->group_comm,
                          "%8.1f s  %" PetscInt_FMT " found, %" PetscInt_FMT " queued, %" PetscInt_FMT " failed of %" PetscInt_FMT " searches\n",
                          now - landscape->began, catalog->reported_count, catalog->planned - catalog->entered, catalog->failed, catalog->entered));
    landscape->line_due = now + 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
