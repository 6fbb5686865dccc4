/* Columns of the Hessian that share no row, and so can be differenced together. In a dense matrix, each column is a group. */
#include "modelimpl.h"

/* A row that is so many times longer than the mean is a hub. It would give each of its columns a colour of its own. */
#define HUB 10

/* The pattern of a sparse matrix, made symmetric and with the whole diagonal, or NULL. */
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

/* Gives each hub a group of its own, and lists the other rows. */
static PetscErrorCode FindHubs(SSRGroups *groups, PetscInt size, IS *others)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)groups->sparse);
  PetscInt       first, last, length, own = 0, kept = 0, end, *rows;
  PetscScalar   *hub, *group;
  MatInfo        info;

  PetscFunctionBegin;
  PetscCall(MatGetInfo(groups->sparse, MAT_GLOBAL_SUM, &info));
  PetscCall(MatGetOwnershipRange(groups->sparse, &first, &last));
  PetscCall(MatCreateVecs(groups->sparse, &groups->of_column, &groups->hubs));
  PetscCall(PetscMalloc1(last - first, &rows));
  PetscCall(VecGetArrayWrite(groups->hubs, &hub));
  for (PetscInt i = first; i < last; i++) {
    PetscCall(MatGetRow(groups->sparse, i, &length, NULL, NULL));
    hub[i - first] = (PetscReal)length > HUB * info.nz_used / (PetscReal)size;
    PetscCall(MatRestoreRow(groups->sparse, i, &length, NULL, NULL));
    if (hub[i - first] > 0) own++;
    else rows[kept++] = i;
  }
  PetscCallMPI(MPI_Scan(&own, &end, 1, MPIU_INT, MPI_SUM, comm));
  PetscCallMPI(MPI_Allreduce(&own, &groups->count, 1, MPIU_INT, MPI_SUM, comm));
  PetscCall(VecGetArrayWrite(groups->of_column, &group));
  for (PetscInt i = 0; i < last - first; i++) group[i] = hub[i] > 0 ? --end : 0;
  PetscCall(VecRestoreArrayWrite(groups->of_column, &group));
  PetscCall(VecRestoreArrayWrite(groups->hubs, &hub));
  PetscCall(ISCreateGeneral(comm, kept, rows, PETSC_OWN_POINTER, others));
  if (!groups->count) PetscCall(VecDestroy(&groups->hubs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pattern is coloured, not the DM, which would refuse most periodic grids. */
static PetscErrorCode Colour(SSRGroups *groups, IS others)
{
  MatColoring            method;
  ISColoring             colouring;
  const ISColoringValue *colours;
  PetscScalar           *group;
  PetscInt               rows, count;
  Mat                    part;
  Vec                    of_column;

  PetscFunctionBegin;
  PetscCall(MatCreateSubMatrix(groups->sparse, others, others, MAT_INITIAL_MATRIX, &part));
  PetscCall(MatColoringCreate(part, &method));
  PetscCall(MatColoringSetType(method, MATCOLORINGGREEDY));
  PetscCall(MatColoringSetDistance(method, 2));
  PetscCall(MatColoringApply(method, &colouring));
  PetscCall(ISColoringGetColors(colouring, &rows, &count, &colours));
  PetscCall(MatCreateVecs(part, &of_column, NULL));
  PetscCall(VecGetArrayWrite(of_column, &group));
  for (PetscInt i = 0; i < rows; i++) group[i] = groups->count + colours[i];
  PetscCall(VecRestoreArrayWrite(of_column, &group));
  PetscCall(VecISCopy(groups->of_column, others, SCATTER_FORWARD, of_column));
  groups->count += count;
  PetscCall(VecDestroy(&of_column));
  PetscCall(ISColoringDestroy(&colouring));
  PetscCall(MatColoringDestroy(&method));
  PetscCall(MatDestroy(&part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListEntries(SSRGroups *groups, PetscInt hubs)
{
  PetscInt           first, last, total;
  MatInfo            info;
  IS                 columns;
  Vec                gathered;
  VecScatter         scatter;
  const PetscScalar *values, *own;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(groups->sparse, &first, &last));
  PetscCall(MatGetInfo(groups->sparse, MAT_LOCAL, &info));
  total = (PetscInt)info.nz_used;
  PetscCall(PetscCalloc3(last - first + 1, &groups->starts, total, &groups->columns, total, &groups->of_entry));
  for (PetscInt i = 0; i < last - first; i++) {
    const PetscInt *row;
    PetscInt        count;

    PetscCall(MatGetRow(groups->sparse, first + i, &count, &row, NULL));
    PetscCall(PetscArraycpy(groups->columns + groups->starts[i], row, count));
    groups->starts[i + 1] = groups->starts[i] + count;
    PetscCall(MatRestoreRow(groups->sparse, first + i, &count, &row, NULL));
  }
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, total, groups->columns, PETSC_USE_POINTER, &columns));
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, total, &gathered));
  PetscCall(VecScatterCreate(groups->of_column, columns, gathered, NULL, &scatter));
  PetscCall(VecScatterBegin(scatter, groups->of_column, gathered, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, groups->of_column, gathered, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetArrayRead(gathered, &values));
  PetscCall(VecGetArrayRead(groups->of_column, &own));
  for (PetscInt i = 0; i < last - first; i++)
    for (PetscInt e = groups->starts[i]; e < groups->starts[i + 1]; e++) groups->of_entry[e] = own[i] < hubs && values[e] >= hubs ? -1 : (PetscInt)values[e];
  PetscCall(VecRestoreArrayRead(groups->of_column, &own));
  PetscCall(VecRestoreArrayRead(gathered, &values));
  PetscCall(VecScatterDestroy(&scatter));
  PetscCall(VecDestroy(&gathered));
  PetscCall(ISDestroy(&columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGroupsSetUp(SSRGroups *groups, Mat pattern, PetscInt size)
{
  PetscInt hubs;
  IS       others;

  PetscFunctionBegin;
  groups->count = size;
  PetscCall(FindPattern(pattern, &groups->sparse));
  if (!groups->sparse) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindHubs(groups, size, &others));
  hubs = groups->count;
  PetscCall(Colour(groups, others));
  PetscCall(ISDestroy(&others));
  PetscCall(ListEntries(groups, hubs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGroupsSelect(const SSRGroups *groups, PetscInt chosen, Vec all, Vec part)
{
  const PetscScalar *group = NULL, *from;
  PetscScalar       *to;
  PetscInt           first, last;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(all, &first, &last));
  PetscCall(VecGetArrayRead(all, &from));
  PetscCall(VecGetArrayWrite(part, &to));
  if (groups->sparse) PetscCall(VecGetArrayRead(groups->of_column, &group));
  for (PetscInt i = 0; i < last - first; i++) to[i] = (group ? (PetscInt)group[i] : first + i) == chosen ? from[i] : 0;
  if (groups->sparse) PetscCall(VecRestoreArrayRead(groups->of_column, &group));
  PetscCall(VecRestoreArrayWrite(part, &to));
  PetscCall(VecRestoreArrayRead(all, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGroupsStore(const SSRGroups *groups, PetscInt chosen, Vec sum, Mat A)
{
  const PetscScalar *entries;
  PetscScalar       *dense;
  PetscInt           first, last, stride;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(sum, &first, &last));
  PetscCall(VecGetArrayRead(sum, &entries));
  if (groups->sparse) {
    if (!chosen) PetscCall(MatZeroEntries(A));
    for (PetscInt i = 0; i < last - first; i++)
      for (PetscInt e = groups->starts[i]; e < groups->starts[i + 1]; e++)
        if (groups->of_entry[e] == chosen) PetscCall(MatSetValue(A, first + i, groups->columns[e], entries[i], INSERT_VALUES));
  } else {
    PetscCall(MatDenseGetLDA(A, &stride));
    PetscCall(MatDenseGetArray(A, &dense));
    for (PetscInt i = 0; i < last - first; i++) dense[(size_t)chosen * (size_t)stride + (size_t)i] = entries[i];
    PetscCall(MatDenseRestoreArray(A, &dense));
  }
  PetscCall(VecRestoreArrayRead(sum, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGroupsAssemble(const SSRGroups *groups, Vec steps, Vec work, Mat A)
{
  Mat mirrored;

  PetscFunctionBegin;
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(VecCopy(steps, work));
  PetscCall(VecReciprocal(work));
  PetscCall(MatDiagonalScale(A, NULL, work));
  if (!groups->hubs) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecSet(work, 1));
  PetscCall(VecAXPY(work, -1, groups->hubs));
  PetscCall(MatTranspose(A, MAT_INITIAL_MATRIX, &mirrored));
  PetscCall(MatDiagonalScale(mirrored, groups->hubs, work));
  PetscCall(MatAXPY(A, 1, mirrored, SAME_NONZERO_PATTERN));
  PetscCall(MatDestroy(&mirrored));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGroupsReset(SSRGroups *groups)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&groups->sparse));
  PetscCall(VecDestroy(&groups->of_column));
  PetscCall(VecDestroy(&groups->hubs));
  PetscCall(PetscFree3(groups->starts, groups->columns, groups->of_entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}
