/* Scales to a unit diagonal, which is all that most matrices need, and which removes the units from every later step.

   The diagonal of a pressure or a multiplier is zero or tiny, and leaves large entries. Either the row or the column of such an entry can bring it down.
   Shrinking both, as an iteration alone would, buries the diagonal of the sound one. So a row that is mostly large yields to one that is not. */
#include "equilibrate.h"

enum {
  LAYERS = 6, /* of rows without a diagonal, each scaled from the one before, as a pressure is from the velocities and its mean's multiplier from it */
  SWEEPS = 12 /* each about halves the logarithm of an imbalance, and the range of a double needs ten */
};

typedef struct {
  const SSRScalable *matrix;
  PetscReal         *scale, *diagonal; /* so far */
  PetscReal         *factors, *priorities, *sums;
} Scaling;

static PetscErrorCode Anywhere(const Scaling *state, PetscBool *flag)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, flag, 1, SSR_MPI_BOOL, MPI_LOR, state->matrix->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Sum(const Scaling *state, SSRRowSum sum)
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(state->sums, state->matrix->size));
  PetscCall(state->matrix->sum(state->matrix->matrix, sum, state->priorities, state->sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Rescale(const Scaling *state)
{
  PetscBool large;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < state->matrix->rows; i++) {
    state->scale[i] *= state->factors[i];
    state->diagonal[i] = state->diagonal[i] * state->factors[i] * state->factors[i];
  }
  PetscCall(state->matrix->scale(state->matrix->matrix, state->factors, &large));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row is divided by its sum rather than its largest entry, since elimination gathers a dense row's entries into a few. */
static PetscErrorCode ShrinkYielding(const Scaling *state, const PetscBool hollow[])
{
  const PetscInt rows = state->matrix->rows;
  PetscBool      left = PETSC_TRUE;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < rows; i++) state->priorities[i] = hollow[i] ? SSR_UNSCALED : 0;
  PetscCall(Sum(state, SSR_SUM_VOTES));
  for (PetscInt i = 0; i < rows; i++) state->priorities[i] = hollow[i] ? SSR_UNSCALED : state->sums[i] > 1;
  for (PetscInt layer = 0; layer < LAYERS && left; layer++) {
    PetscCall(Sum(state, SSR_SUM_YIELDED));
    left = PETSC_FALSE;
    for (PetscInt i = 0; i < rows; i++) {
      const PetscBool yields = (PetscBool)(isnormal(state->sums[i]) && state->sums[i] > PetscSqrtReal(state->diagonal[i]));
      /* A diagonal that is only the shift's may be tiny, and so gives the scale of last resort. */
      const PetscBool waits = (PetscBool)(state->priorities[i] == SSR_UNSCALED && !yields && (state->diagonal[i] == 0 || layer + 2 < LAYERS));

      state->factors[i]    = yields ? 1 / state->sums[i] : 1;
      state->priorities[i] = waits ? SSR_UNSCALED : 0;
      if (waits) left = PETSC_TRUE;
    }
    PetscCall(Rescale(state));
    PetscCall(Anywhere(state, &left));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The symmetric iteration of Sinkhorn and Knopp, until every row's sum is near 1. */
static PetscErrorCode Balance(const Scaling *state)
{
  PetscFunctionBegin;
  for (PetscInt sweep = 0; sweep < SWEEPS; sweep++) {
    PetscBool uneven = PETSC_FALSE;

    PetscCall(Sum(state, SSR_SUM_MAGNITUDES));
    for (PetscInt i = 0; i < state->matrix->rows; i++) {
      const PetscReal sum = isnormal(state->sums[i] + state->diagonal[i]) ? state->sums[i] + state->diagonal[i] : 1;

      state->factors[i] = 1 / PetscSqrtReal(sum);
      if (sum > SSR_LARGE_ENTRY || sum * SSR_LARGE_ENTRY < 1) uneven = PETSC_TRUE;
    }
    PetscCall(Anywhere(state, &uneven));
    if (!uneven) break;
    PetscCall(Rescale(state));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSREquilibrate(const SSRScalable *matrix, const PetscBool hollow[], PetscReal diagonal[])
{
  Scaling   state = {.matrix = matrix, .scale = diagonal};
  PetscBool large, unsound = matrix->dense_rows;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(matrix->rows, &state.diagonal));
  for (PetscInt i = 0; i < matrix->rows; i++) {
    state.diagonal[i] = isnormal(diagonal[i]) ? 1 : 0;
    state.scale[i]    = isnormal(diagonal[i]) ? 1 / PetscSqrtReal(diagonal[i]) : 1;
    if (state.diagonal[i] == 0) unsound = PETSC_TRUE;
  }
  PetscCall(matrix->scale(matrix->matrix, state.scale, &large));
  if (large) unsound = PETSC_TRUE;
  PetscCall(Anywhere(&state, &unsound));
  if (unsound) {
    PetscCall(PetscMalloc3(matrix->size, &state.factors, matrix->size, &state.priorities, matrix->size, &state.sums));
    PetscCall(ShrinkYielding(&state, hollow));
    PetscCall(Balance(&state));
    PetscCall(PetscFree3(state.factors, state.priorities, state.sums));
  }
  PetscCall(PetscFree(state.diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}
