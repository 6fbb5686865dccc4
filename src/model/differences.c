/* The Hessian by central differences of the gradient: two gradients for each group of columns that share no row. */
#include "modelimpl.h"

struct _n_SSRDifferences {
  PetscInt groups;
  Vec      group; /* of each column, for a sparse matrix; in a dense one, each column is a group */

  /* The local rows of a sparse matrix, compressed, and the group of each entry's column. */
  PetscInt    *starts, *columns, *entry_groups;
  PetscScalar *values;

  PetscReal step;
  Vec       direction, quotient, expected, work[2];
};

PetscErrorCode SSRModelGradient(void *ctx, Vec x, Vec g, PetscBool *defined)
{
  const SSRModel model = ctx;

  PetscFunctionBegin;
  model->gradients++;
  PetscCall(model->problem.gradient(model->problem.ctx, x, g, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* (g(x + h v) - g(x - h v)) / 2h */
static PetscErrorCode Quotient(SSRModelGradientFn *gradient, void *ctx, Vec x, Vec v, PetscReal h, const Vec work[2], Vec quotient, PetscBool *defined)
{
  PetscFunctionBegin;
  PetscCall(VecWAXPY(work[0], h, v, x));
  PetscCall(gradient(ctx, work[0], quotient, defined));
  if (!*defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecWAXPY(work[0], -h, v, x));
  PetscCall(gradient(ctx, work[0], work[1], defined));
  if (*defined) PetscCall(VecAXPBY(quotient, -0.5 / h, 0.5 / h, work[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLongestDifference(Vec x, PetscReal *step)
{
  PetscReal largest;

  PetscFunctionBegin;
  PetscCall(VecNorm(x, NORM_INFINITY, &largest));
  *step = ldexp(1, ilogb(fmax(largest, 1)) - 10);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The best step depends on the units of x and on the cancellation inside the gradient, neither of which is known. So the step goes down by factors of 8,
  and each quotient is compared with the one before: their distance falls as h^2 with the truncation error until rounding, which grows as 1/h, takes over.
*/
PetscErrorCode SSRDifferentiate(SSRModelGradientFn *gradient, void *ctx, Vec x, Vec v, Vec derivative, PetscReal *step, PetscReal *error)
{
  const PetscInt  rungs = 16;
  const PetscReal ample = 1e-10, settled = 1e-4;
  PetscBool       defined[2] = {PETSC_FALSE, PETSC_FALSE};
  PetscReal       h;
  Vec            *work;

  PetscFunctionBegin;
  *error = INFINITY;
  PetscCall(SSRLongestDifference(x, &h));
  *step = h;
  PetscCall(VecDuplicateVecs(x, 4, &work));
  for (PetscInt rung = 0; rung<rungs && * error> ample; rung++) {
    const Vec finer = work[2 + rung % 2], coarser = work[3 - rung % 2];
    PetscReal size, distance;

    defined[0] = defined[1];
    PetscCall(Quotient(gradient, ctx, x, v, ldexp(h, -3 * (int)rung), work, finer, &defined[1]));
    if (!defined[0] || !defined[1]) continue;
    PetscCall(VecNorm(coarser, NORM_INFINITY, &size));
    PetscCall(VecAXPY(coarser, -1, finer));
    PetscCall(VecNorm(coarser, NORM_INFINITY, &distance));
    /* Two quotients that vanish are right at the first rungs, and lost in rounding at later ones. */
    distance = size > 0 ? distance / size : (distance == 0 && isinf(*error) ? 0 : INFINITY);
    if (distance < *error) {
      *error = distance;
      *step  = ldexp(h, -3 * (int)rung);
      PetscCall(VecCopy(finer, derivative));
    } else if (*error < settled) break;
  }
  PetscCall(VecDestroyVecs(4, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sparse pattern that the user's matrix or DM has, made symmetric and with the whole diagonal, or NULL. */
static PetscErrorCode FindPattern(Mat source, Mat *pattern)
{
  Mat       transposed;
  PetscBool dense = PETSC_FALSE, assembled = PETSC_FALSE;
  MatInfo   info = {0};

  PetscFunctionBegin;
  *pattern = NULL;
  if (source) PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)source, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  if (source && !dense) PetscCall(MatAssembled(source, &assembled));
  if (assembled) PetscCall(MatGetInfo(source, MAT_GLOBAL_SUM, &info));
  if (info.nz_used > 0) {
    PetscCall(MatConvert(source, MATAIJ, MAT_INITIAL_MATRIX, pattern));
    PetscCall(MatSetOption(*pattern, MAT_IGNORE_ZERO_ENTRIES, PETSC_FALSE));
    PetscCall(MatSetOption(*pattern, MAT_NEW_NONZERO_LOCATIONS, PETSC_TRUE));
    PetscCall(MatSetOption(*pattern, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
    PetscCall(MatSetOption(*pattern, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
    PetscCall(MatShift(*pattern, 1));
    PetscCall(MatTranspose(*pattern, MAT_INITIAL_MATRIX, &transposed));
    PetscCall(MatAXPY(*pattern, 1, transposed, DIFFERENT_NONZERO_PATTERN));
    PetscCall(MatDestroy(&transposed));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pattern is coloured, not the DM, which would refuse most periodic grids. */
static PetscErrorCode Colour(Mat H, SSRDifferences fd)
{
  MatColoring            method;
  ISColoring             colouring;
  const ISColoringValue *colours;
  PetscScalar           *group;
  PetscInt               rows;

  PetscFunctionBegin;
  PetscCall(MatColoringCreate(H, &method));
  PetscCall(MatColoringSetType(method, MATCOLORINGGREEDY));
  PetscCall(MatColoringSetDistance(method, 2));
  PetscCall(MatColoringApply(method, &colouring));
  PetscCall(ISColoringGetColors(colouring, &rows, &fd->groups, &colours));
  PetscCall(VecGetArrayWrite(fd->group, &group));
  for (PetscInt i = 0; i < rows; i++) group[i] = colours[i];
  PetscCall(VecRestoreArrayWrite(fd->group, &group));
  PetscCall(ISColoringDestroy(&colouring));
  PetscCall(MatColoringDestroy(&method));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListEntries(Mat H, SSRDifferences fd)
{
  PetscInt   first, last, total;
  MatInfo    info;
  IS         columns;
  Vec        groups;
  VecScatter scatter;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(H, &first, &last));
  PetscCall(MatGetInfo(H, MAT_LOCAL, &info));
  total = (PetscInt)info.nz_used;
  PetscCall(PetscCalloc4(last - first + 1, &fd->starts, total, &fd->columns, total, &fd->entry_groups, total, &fd->values));
  for (PetscInt i = 0; i < last - first; i++) {
    const PetscInt *row;
    PetscInt        count;

    PetscCall(MatGetRow(H, first + i, &count, &row, NULL));
    PetscCall(PetscArraycpy(fd->columns + fd->starts[i], row, count));
    fd->starts[i + 1] = fd->starts[i] + count;
    PetscCall(MatRestoreRow(H, first + i, &count, &row, NULL));
  }
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, total, fd->columns, PETSC_USE_POINTER, &columns));
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, total, fd->values, &groups));
  PetscCall(VecScatterCreate(fd->group, columns, groups, NULL, &scatter));
  PetscCall(VecScatterBegin(scatter, fd->group, groups, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, fd->group, groups, INSERT_VALUES, SCATTER_FORWARD));
  for (PetscInt e = 0; e < total; e++) fd->entry_groups[e] = (PetscInt)fd->values[e];
  PetscCall(VecScatterDestroy(&scatter));
  PetscCall(VecDestroy(&groups));
  PetscCall(ISDestroy(&columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRDifferencesCreate(SSRModel model)
{
  SSRDifferences fd;
  PetscBool      dense = PETSC_FALSE, sparse;

  PetscFunctionBegin;
  PetscCall(FindPattern(model->problem.pattern, &model->H));
  sparse = model->H ? PETSC_TRUE : PETSC_FALSE;
  if (model->problem.pattern) PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)model->problem.pattern, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  if (dense) {
    PetscCall(PetscObjectReference((PetscObject)model->problem.pattern));
    model->H = model->problem.pattern;
  } else if (!sparse) {
    const MPI_Comm comm = PetscObjectComm((PetscObject)model->problem.like);
    PetscInt       rows, size;

    PetscCall(VecGetLocalSize(model->problem.like, &rows));
    PetscCall(VecGetSize(model->problem.like, &size));
    PetscCall(SSRCheckMemory(comm, 2 * (PetscLogDouble)rows * (PetscLogDouble)size * sizeof(PetscScalar),
                             "a Hessian by finite differences, without a DM or a sparse pattern,"));
    PetscCall(MatCreateDense(comm, rows, rows, size, size, NULL, &model->H));
  }
  PetscCall(PetscNew(&fd));
  model->differences = fd;
  PetscCall(VecGetSize(model->problem.like, &fd->groups));
  PetscCall(VecDuplicate(model->problem.like, &fd->direction));
  PetscCall(VecDuplicate(model->problem.like, &fd->quotient));
  PetscCall(VecDuplicate(model->problem.like, &fd->expected));
  for (int i = 0; i < 2; i++) PetscCall(VecDuplicate(model->problem.like, &fd->work[i]));
  if (sparse) {
    PetscCall(MatCreateVecs(model->H, &fd->group, NULL));
    PetscCall(Colour(model->H, fd));
    PetscCall(ListEntries(model->H, fd));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* direction = the sum of the group's unit vectors. */
static PetscErrorCode Select(SSRDifferences fd, PetscInt chosen)
{
  const PetscScalar *group = NULL;
  PetscScalar       *direction;
  PetscInt           first, last;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(fd->direction, &first, &last));
  PetscCall(VecGetArrayWrite(fd->direction, &direction));
  if (fd->group) PetscCall(VecGetArrayRead(fd->group, &group));
  for (PetscInt i = 0; i < last - first; i++) direction[i] = (group ? (PetscInt)group[i] : first + i) == chosen;
  if (fd->group) PetscCall(VecRestoreArrayRead(fd->group, &group));
  PetscCall(VecRestoreArrayWrite(fd->direction, &direction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Deals the quotient to the group's columns. */
static PetscErrorCode Store(SSRDifferences fd, PetscInt chosen, Mat H)
{
  const PetscScalar *quotient;
  PetscScalar       *dense;
  PetscInt           rows, stride;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(fd->quotient, &rows));
  PetscCall(VecGetArrayRead(fd->quotient, &quotient));
  if (fd->group) {
    for (PetscInt i = 0; i < rows; i++)
      for (PetscInt e = fd->starts[i]; e < fd->starts[i + 1]; e++)
        if (fd->entry_groups[e] == chosen) fd->values[e] = quotient[i];
  } else {
    PetscCall(MatDenseGetLDA(H, &stride));
    PetscCall(MatDenseGetArray(H, &dense));
    for (PetscInt i = 0; i < rows; i++) dense[(size_t)chosen * (size_t)stride + (size_t)i] = quotient[i];
    PetscCall(MatDenseRestoreArray(H, &dense));
  }
  PetscCall(VecRestoreArrayRead(fd->quotient, &quotient));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(SSRDifferences fd, Mat H)
{
  PetscInt first, last;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(H, &first, &last));
  for (PetscInt row = first; fd->group && row < last; row++) {
    const PetscInt start = fd->starts[row - first], end = fd->starts[row - first + 1];

    PetscCall(MatSetValues(H, 1, &row, end - start, fd->columns + start, fd->values + start, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(H, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Symmetrize(SSRModel model)
{
  Mat       skew;
  PetscReal norm, defect;

  PetscFunctionBegin;
  PetscCall(MatTranspose(model->H, MAT_INITIAL_MATRIX, &skew));
  PetscCall(MatAXPY(skew, -1, model->H, SAME_NONZERO_PATTERN));
  PetscCall(MatNorm(model->H, NORM_INFINITY, &norm));
  PetscCall(MatNorm(skew, NORM_INFINITY, &defect));
  PetscCall(MatAXPY(model->H, 0.5, skew, SAME_NONZERO_PATTERN));
  PetscCall(MatDestroy(&skew));
  PetscCheck(defect <= PetscMax(1e-5, 100 * model->error) * norm, PetscObjectComm((PetscObject)model->H), PETSC_ERR_ARG_WRONG,
             "The Hessian is not symmetric: |H - H'| / |H| is about %.1e. The function given is not the gradient of an energy", defect / norm);
  if (defect > 0) model->error = PetscMax(model->error, defect / norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRDifferencesCompute(SSRModel model, Vec x, PetscBool *defined)
{
  const SSRDifferences fd   = model->differences;
  const PetscInt64     seed = 4003;
  PetscReal            error, size, miss;

  PetscFunctionBegin;
  PetscCall(SSRVecSetNoise(fd->direction, seed));
  PetscCall(SSRDifferentiate(SSRModelGradient, model, x, fd->direction, fd->expected, &fd->step, &error));
  *defined = isfinite(error) ? PETSC_TRUE : PETSC_FALSE;
  for (PetscInt group = 0; group < fd->groups && *defined; group++) {
    PetscCall(Select(fd, group));
    PetscCall(Quotient(SSRModelGradient, model, x, fd->direction, fd->step, fd->work, fd->quotient, defined));
    if (*defined) PetscCall(Store(fd, group, model->H));
  }
  if (!*defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Assemble(fd, model->H));

  /* The derivative along the seeded direction used no pattern, and so shows entries that the pattern lacks. */
  PetscCall(SSRVecSetNoise(fd->direction, seed));
  PetscCall(MatMult(model->H, fd->direction, fd->quotient));
  PetscCall(VecAXPY(fd->quotient, -1, fd->expected));
  PetscCall(VecNorm(fd->quotient, NORM_INFINITY, &miss));
  PetscCall(VecNorm(fd->expected, NORM_INFINITY, &size));
  miss = size > 0 ? miss / size : 0;
  PetscCheck(!fd->group || miss <= PetscMax(1e-5, 100 * error), PetscObjectComm((PetscObject)x), PETSC_ERR_ARG_WRONG,
             "The pattern of the matrix or DM lacks entries of the Hessian: finite differences on it are off by %.1e", miss);
  model->error = PetscMax(error, miss);
  model->products += fd->groups;
  PetscCall(Symmetrize(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRDifferencesView(SSRDifferences fd, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  by central differences in %" PetscInt_FMT " %s, with step=%g\n", fd->groups, fd->group ? "colours" : "columns",
                                   fd->step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRDifferencesDestroy(SSRDifferences *differences)
{
  const SSRDifferences fd = *differences;

  PetscFunctionBegin;
  if (!fd) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDestroy(&fd->group));
  PetscCall(VecDestroy(&fd->direction));
  PetscCall(VecDestroy(&fd->quotient));
  PetscCall(VecDestroy(&fd->expected));
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&fd->work[i]));
  PetscCall(PetscFree4(fd->starts, fd->columns, fd->entry_groups, fd->values));
  PetscCall(PetscFree(*differences));
  PetscFunctionReturn(PETSC_SUCCESS);
}
