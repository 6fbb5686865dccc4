/*
  Central differences where the unknowns have units of their own. Each gets its step from its own entry of the gradient, which no other unit affects.
  No norm means anything here, and so each entry of the Hessian gets its own error, from a second difference with another step.
*/
#include "modelimpl.h"

#define OTHER_STEP 0.61 /* no simple fraction, so that the two differences round differently */
#define RESOLVED   1e-5 /* a relative error that chance does not bring about */

/* Starts the ladders of the unknowns that are marked in `chosen`. */
static PetscErrorCode Start(SSRModel model, Vec chosen, SSRLadder ladders[])
{
  const PetscScalar *x, *g, *marked;
  PetscInt           rows;
  PetscReal          size;

  PetscFunctionBegin;
  PetscCall(SSRModelScale(model, &size));
  PetscCall(VecGetLocalSize(chosen, &rows));
  PetscCall(VecGetArrayRead(model->x, &x));
  PetscCall(VecGetArrayRead(model->g, &g));
  PetscCall(VecGetArrayRead(chosen, &marked));
  for (PetscInt i = 0; i < rows; i++) {
    if (marked[i] == 0) continue;
    ladders[i]         = (SSRLadder){.size = fabs(x[i]), .gradient = fabs(g[i]), .least_noise = SSRModelLeastNoise(model, 1)};
    ladders[i].bounded = (PetscBool)(model->angstrom > 0);
    if (ladders[i].bounded) ladders[i].size = size;
    SSRLadderStart(ladders + i, 0);
  }
  PetscCall(VecRestoreArrayRead(chosen, &marked));
  PetscCall(VecRestoreArrayRead(model->g, &g));
  PetscCall(VecRestoreArrayRead(model->x, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the steps, the noise of each entry of the gradient, and the largest relative error of the diagonal. */
static PetscErrorCode Calibrate(SSRModel model)
{
  SSRDifferences *const fd     = &model->differences;
  const MPI_Comm        comm   = PetscObjectComm((PetscObject)model->x);
  PetscReal             square = 0, size;
  PetscScalar          *steps, *noise;
  SSRLadder            *ladders;
  PetscInt              rows;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(model->x, &rows));
  PetscCall(PetscCalloc1(rows, &ladders));
  for (PetscInt group = 0; group < fd->groups.count; group++) {
    PetscCall(SSRGroupsSelect(&fd->groups, group, model->live, model->work[2]));
    PetscCall(Start(model, model->work[2], ladders));
    PetscCall(SSRCalibrateEach(model, ladders));
  }
  fd->reached = 1e-9;
  PetscCall(VecCopy(model->x, fd->chosen));
  PetscCall(VecNorm(model->x, NORM_INFINITY, &size));
  PetscCall(VecGetArrayWrite(fd->steps, &steps));
  PetscCall(VecGetArrayWrite(fd->noise, &noise));
  for (PetscInt i = 0; i < rows; i++) {
    steps[i] = ladders[i].step > 0 ? ladders[i].step : 1 + size; /* an idle unknown takes none, but its column is divided by it */
    noise[i] = ladders[i].noisy ? ladders[i].noise : fmin(ladders[i].noise, ladders[i].error * ladders[i].slope * ladders[i].step);
    square += ladders[i].noisy ? PetscSqr(noise[i]) : 0;
    if (ladders[i].error < 1) fd->reached = PetscMax(fd->reached, ladders[i].error);
  }
  PetscCall(VecRestoreArrayWrite(fd->noise, &noise));
  PetscCall(VecRestoreArrayWrite(fd->steps, &steps));
  PetscCall(PetscFree(ladders));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &square, 1, MPIU_REAL, MPI_SUM, comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fd->reached, 1, MPIU_REAL, MPI_MAX, comm));
  model->noise = sqrt(square);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The quotients and their errors, neither of them symmetric. */
static PetscErrorCode Fill(SSRModel model, Mat values, Mat errors, PetscBool *defined)
{
  SSRDifferences *const fd        = &model->differences;
  const Vec             direction = model->work[2], odd = model->work[3], other = model->work[4];

  PetscFunctionBegin;
  PetscCall(SSRModelRound(model->x, fd->steps));
  *defined = PETSC_TRUE;
  for (PetscInt group = 0; group < fd->groups.count; group++) {
    PetscCall(SSRGroupsSelect(&fd->groups, group, fd->steps, direction));
    PetscCall(SSRDifferencesAlong(model, direction, 1, odd, defined));
    if (*defined) PetscCall(SSRDifferencesAlong(model, direction, OTHER_STEP, other, defined));
    if (!*defined) break;
    PetscCall(VecAYPX(other, -1 / OTHER_STEP, odd));
    PetscCall(VecPointwiseMaxAbs(other, other, fd->noise));
    PetscCall(VecAXPBY(direction, PETSC_MACHINE_EPSILON, 0, model->g));
    PetscCall(VecPointwiseMaxAbs(other, other, direction));
    PetscCall(SSRGroupsStore(&fd->groups, group, odd, values));
    PetscCall(SSRGroupsStore(&fd->groups, group, other, errors));
  }
  PetscCall(SSRGroupsAssemble(&fd->groups, fd->steps, odd, values));
  PetscCall(SSRGroupsAssemble(&fd->groups, fd->steps, odd, errors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the steps of an earlier point leave the diagonal about as accurate as they did there, beside itself or in absolute terms. */
static PetscErrorCode StillServe(SSRModel model, Mat values, Mat errors, PetscBool *serve)
{
  SSRDifferences *const fd       = &model->differences;
  const Vec             diagonal = model->work[0], error = model->work[1];
  PetscReal             least, smallest;

  PetscFunctionBegin;
  PetscCall(MatGetDiagonal(values, diagonal));
  PetscCall(MatGetDiagonal(errors, error));
  PetscCall(VecAbs(diagonal));
  PetscCall(VecMin(diagonal, NULL, &smallest));
  PetscCall(VecAXPBY(error, PetscMin(30 * fd->reached, 1e-3), -1, diagonal));
  PetscCall(VecPointwiseDivide(diagonal, fd->noise, fd->steps));
  PetscCall(VecAXPY(error, 10, diagonal));
  PetscCall(VecMin(error, NULL, &least));
  *serve = (PetscBool)(least > 0 && smallest > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of an entry and its mirror image, the more accurate one counts. An exact zero may be a step that the gradient absorbed. */
static void Choose(const PetscReal value[2], const PetscReal error[2], PetscReal *chosen, PetscReal *uncertainty)
{
  int better = error[0] != error[1] ? error[1] < error[0] : value[1] < value[0];

  if (value[better] == 0 && error[1 - better] < RESOLVED * fabs(value[1 - better])) better = 1 - better;
  *chosen      = value[better];
  *uncertainty = error[better];
  /* A disagreement that the other's error does not explain is an error of both. */
  if (value[1 - better] != 0) *uncertainty = PetscMax(*uncertainty, fabs(value[0] - value[1]) - 100 * error[1 - better]);
  /* A row of nothing but errors must not pass for an unknown in small units. */
  if (fabs(*chosen) > 3 * *uncertainty) return;
  *uncertainty = PetscMax(*uncertainty, fabs(*chosen));
  *chosen      = 0;
}

/* The matrices are the quotients, their transpose, the errors and theirs. */
static PetscErrorCode Symmetrize(SSRModel model, const Mat from[4])
{
  const Mat    to[] = {model->state.H, model->differences.errors};
  PetscInt     first, last;
  PetscScalar *chosen[2];

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(model->state.H, &first, &last));
  PetscCall(PetscMalloc2(model->differences.groups.count, &chosen[0], model->differences.groups.count, &chosen[1]));
  for (PetscInt row = first; row < last; row++) {
    const PetscScalar *entries[4];
    const PetscInt    *columns[4];
    PetscInt           count[4];

    for (int m = 0; m < 4; m++) PetscCall(MatGetRow(from[m], row, &count[m], &columns[m], &entries[m]));
    for (PetscInt e = 0; e < count[0]; e++)
      Choose((PetscReal[]){entries[0][e], entries[1][e]}, (PetscReal[]){entries[2][e], entries[3][e]}, chosen[0] + e, chosen[1] + e);
    for (int m = 0; m < 2; m++) PetscCall(MatSetValues(to[m], 1, &row, count[0], columns[0], chosen[m], INSERT_VALUES));
    for (int m = 0; m < 4; m++) PetscCall(MatRestoreRow(from[m], row, &count[m], &columns[m], &entries[m]));
  }
  PetscCall(PetscFree2(chosen[0], chosen[1]));
  for (int m = 0; m < 2; m++) {
    PetscCall(MatAssemblyBegin(to[m], MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(to[m], MAT_FINAL_ASSEMBLY));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMixedCompute(SSRModel model, PetscBool *defined)
{
  SSRDifferences *const fd      = &model->differences;
  PetscBool             serve   = PETSC_FALSE;
  Mat                   part[4] = {NULL};
  PetscReal             norm;
  MatInfo               info;

  PetscFunctionBegin;
  if (!fd->errors) {
    PetscCall(MatAssemblyBegin(model->state.H, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(model->state.H, MAT_FINAL_ASSEMBLY));
    PetscCall(MatGetInfo(model->state.H, MAT_LOCAL, &info));
    PetscCall(SSRCheckMemory(PetscObjectComm((PetscObject)model->x), 5 * info.nz_used * sizeof(PetscScalar), "differences with a step for each unknown"));
    PetscCall(MatDuplicate(model->state.H, MAT_DO_NOT_COPY_VALUES, &fd->errors));
    PetscCall(VecDuplicate(model->x, &fd->noise));
  }
  for (int m = 0; m < 4; m += 2) PetscCall(MatDuplicate(fd->errors, MAT_DO_NOT_COPY_VALUES, &part[m]));
  if (fd->reached > 0 && !model->idle) {
    PetscCall(Fill(model, part[0], part[2], defined));
    if (*defined) PetscCall(StillServe(model, part[0], part[2], &serve));
  }
  if (!serve) {
    PetscCall(Calibrate(model));
    PetscCall(Fill(model, part[0], part[2], defined));
  }
  if (*defined) {
    for (int m = 0; m < 4; m += 2) PetscCall(MatTranspose(part[m], MAT_INITIAL_MATRIX, &part[m + 1]));
    PetscCall(Symmetrize(model, part));
    PetscCall(MatNorm(fd->errors, NORM_INFINITY, &model->uncertainty));
    PetscCall(MatNorm(model->state.H, NORM_INFINITY, &norm));
    model->state.error = norm > 0 ? model->uncertainty / norm : 0;
    *defined           = (PetscBool)isfinite(norm);
    if (model->idle) fd->reached = 0;
  }
  for (int m = 0; m < 4; m++) PetscCall(MatDestroy(&part[m]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
