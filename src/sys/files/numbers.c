/* All numbers of a text file, on all ranks. */
#include "files.h"
#include <ssr/private/numbers.h>

typedef struct {
  PetscMPIInt count;
  PetscReal  *values;
} Numbers;

/* Counts the numbers, and keeps the first `room` of them. */
static PetscMPIInt Scan(SSRInput *in, PetscMPIInt room, PetscReal values[])
{
  PetscMPIInt count = 0;
  double      value;

  for (bool more = SSRInputRewind(in) && SSRInputRecord(in); more; more = SSRInputRecord(in))
    for (size_t i = 0; i < in->fields; i++) {
      if (count == INT_MAX) (void)SSRInputFailFile(in, "the file is too long");
      if (count == INT_MAX || !SSRInputReal(in, i, &value)) return 0;
      if (count < room) values[count] = value;
      count++;
    }
  return count;
}

static PetscErrorCode Read(MPI_Comm comm, SSRInput *in, bool root, void *ctx)
{
  Numbers *numbers = ctx;

  PetscFunctionBegin;
  if (root) numbers->count = Scan(in, 0, NULL);
  PetscCall(SSRInputAgree(comm, in));
  PetscCallMPI(MPI_Bcast(&numbers->count, 1, MPI_INT, 0, comm));
  PetscCall(PetscCalloc1(numbers->count, &numbers->values));
  if (root) (void)Scan(in, numbers->count, numbers->values);
  PetscCall(SSRInputAgree(comm, in));
  PetscCallMPI(MPI_Bcast(numbers->values, numbers->count, MPIU_REAL, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRNumbersRead(MPI_Comm comm, const char path[], PetscMPIInt *count, PetscReal *values[])
{
  Numbers numbers = {0};

  PetscFunctionBegin;
  PetscCall(SSRInputRead(comm, path, Read, &numbers));
  *count  = numbers.count;
  *values = numbers.values;
  PetscFunctionReturn(PETSC_SUCCESS);
}
