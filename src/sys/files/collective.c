/* Makes a reading by rank 0 succeed or fail on all ranks together. */
#include "files.h"

PetscErrorCode SSRInputAgree(MPI_Comm comm, SSRInput *in)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(in->fault, SSR_FAULT_LENGTH, MPI_CHAR, 0, comm));
  PetscCheck(!in->fault[0], comm, PETSC_ERR_FILE_READ, "%s", in->fault);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRInputRead(MPI_Comm comm, const char path[], PetscErrorCode (*read)(MPI_Comm comm, SSRInput *in, bool root, void *ctx), void *ctx)
{
  SSRInput       in = {0};
  PetscMPIInt    rank;
  PetscErrorCode outcome;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (rank == 0) (void)SSRInputOpen(&in, path);
  outcome = SSRInputAgree(comm, &in);
  if (!outcome) outcome = read(comm, &in, rank == 0, ctx);
  SSRInputClose(&in);
  PetscCall(outcome);
  PetscFunctionReturn(PETSC_SUCCESS);
}
