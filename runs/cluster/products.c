/* The cost model of the dense products of order -d, as lines of JSON.
     by default     beside the messages of real products, each type in a stage of -log_view
     -forecast P    alone, for 1 to P ranks, with the choice of `auto` */
#include "measure.h"
#include <slepcsys.h>

static PetscErrorCode PrintModel(const SSRRows *rows, SSRProductType type)
{
  const SSRCost cost = SSRProductCost(rows, type);

  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "{\"ranks\": %d, \"product\": \"%s\", ", rows->size, SSRProductTypes[type]));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\"model\": {\"flops\": %.8e, \"messages\": %.8e, \"bytes\": %.8e, \"seconds\": %.8e}, ", cost.flops, cost.messages,
                        cost.bytes, cost.seconds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Forecast(PetscInt d, PetscInt most_ranks)
{
  PetscFunctionBeginUser;
  for (PetscInt ranks = 1; ranks <= most_ranks; ranks++) {
    const SSRRows  rows = EvenRows(d, ranks);
    SSRProductType chosen;
    PetscBool      gathered;

    SSRProductChoose(&rows, &chosen, &gathered);
    for (SSRProductType type = SSR_PRODUCT_TRANSPOSE; type <= SSR_PRODUCT_SCALAPACK; type++) {
      PetscCall(PrintModel(&rows, type));
      PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\"chosen\": %s}\n", type == chosen && !gathered ? "true" : "false"));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Measure(PetscInt d)
{
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  for (SSRProductType type = SSR_PRODUCT_TRANSPOSE; type <= last_modelled; type++) {
    const SSRRows rows = EvenRows(d, ranks);
    PetscLogStage stage;
    SSRCost       sent = {0};

    PetscCall(PetscLogStageRegister(SSRProductTypes[type], &stage));
    PetscCall(PetscLogStagePush(stage));
    PetscCall(MeasureStep(d, type, &sent));
    PetscCall(PetscLogStagePop());
    PetscCall(PrintModel(&rows, type));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\"sent\": {\"messages\": %.8e, \"bytes\": %.8e}}\n", sent.messages, sent.bytes));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscInt d = 2048, most_ranks = 0;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-d", &d, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-forecast", &most_ranks, NULL));
  PetscCheck(d >= 1, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-d must be at least 1");
  PetscCall(most_ranks > 0 ? Forecast(d, most_ranks) : Measure(d));
  PetscCall(SlepcFinalize());
  return 0;
}
