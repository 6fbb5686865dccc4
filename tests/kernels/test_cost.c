/*
  The cost model of the dense products against PETSc's log and the sends that MPI sees, and the choice that follows from it.
  Ranks: 1 2 3 4 6
*/
#include "../../runs/cluster/measure.h"
#include "../support/support.h"

static PetscErrorCode ExpectNear(PetscLogDouble value, PetscLogDouble wanted, PetscLogDouble tolerance, SSRProductType type, const char what[])
{
  PetscFunctionBeginUser;
  Expect(PetscAbsReal(value - wanted) <= tolerance * wanted, "%s, %s: %g against %g", SSRProductTypes[type], what, value, wanted);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestCounts(PetscInt d, SSRProductType type)
{
  PetscEventPerfInfo before, after;
  PetscLogDouble     flops, logged[2];
  PetscMPIInt        ranks;
  SSRCost            sent = {0};

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(PetscLogEventGetPerfInfo(0, SSR_Product, &before));
  PetscCall(MeasureStep(d, type, &sent));
  PetscCall(PetscLogEventGetPerfInfo(0, SSR_Product, &after));
  /* There were two products, and PETSc counts a message at both ends. */
  flops     = (after.flops - before.flops) / 2;
  logged[0] = (after.numMessages - before.numMessages) / 4 / ranks;
  logged[1] = (after.messageLength - before.messageLength) / 4 / ranks;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &flops, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, logged, 2, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));

  const SSRRows rows  = EvenRows(d, ranks);
  const SSRCost model = SSRProductCost(&rows, type);

  /* The model leaves out the small squares on the diagonal that are computed whole. */
  PetscCall(ExpectNear(flops, model.flops, 0.05, type, "flops"));
  PetscCall(ExpectNear(sent.bytes, model.bytes, 0.01, type, "bytes"));
  /* It rounds the panels of a shared block up, and a vendor's pdgemm may have panels of another width. */
  if (type != SSR_PRODUCT_SCALAPACK || !PetscDefined(HAVE_MKL)) PetscCall(ExpectNear(sent.messages, model.messages, 0.2, type, "messages"));
  if (type == SSR_PRODUCT_SCALAPACK) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ExpectNear(logged[0], sent.messages, 1e-12, type, "logged messages"));
  PetscCall(ExpectNear(logged[1], sent.bytes, 1e-12, type, "logged bytes"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ring's bytes do not fall with the ranks and the grid's do, unless the grid is one row; the ring has half the flops. */
static PetscErrorCode TestChoice(void)
{
  const struct {
    PetscInt  d, ranks;
    PetscBool grid, gathered;
  } cases[] = {{4096, 1, PETSC_FALSE, PETSC_FALSE},   {4096, 2, PETSC_FALSE, PETSC_FALSE},    {4096, 64, PETSC_FALSE, PETSC_FALSE},
               {4096, 1024, PETSC_TRUE, PETSC_FALSE}, {4096, 1021, PETSC_FALSE, PETSC_FALSE}, {65536, 1024, PETSC_FALSE, PETSC_FALSE},
               {41, 64, PETSC_FALSE, PETSC_TRUE}};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
    const SSRRows  rows = EvenRows(cases[i].d, cases[i].ranks);
    SSRProductType type;
    PetscBool      gathered;

    SSRProductChoose(&rows, &type, &gathered);
    Expect(type == (cases[i].grid ? last_modelled : SSR_PRODUCT_SYMMETRIC) && gathered == cases[i].gathered, "d = %" PetscInt_FMT " on %d ranks takes %s",
           rows.d, rows.size, SSRProductTypes[type]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestChoice());
  if (!PetscDefined(USE_LOG)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRSysInitializePackage());
  PetscCall(PetscLogDefaultBegin());
  for (SSRProductType type = SSR_PRODUCT_TRANSPOSE; type <= last_modelled; type++) {
    PetscCall(TestCounts(768, type));
    PetscCall(TestCounts(701, type));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
