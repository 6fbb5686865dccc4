/*
  The readers against PETSc's own writers, on files of several chunks. Ranks: 1 3
  With -list FILE it serves test_files.py instead: for each line "KIND NUMBER PATH" it prints, as JSON, what was read or why not.
*/
#include "../support/support.h"
#include <ssrio.h>
#include <ssr/private/output.h>
#include <petscdmda.h>

static char message[2048];

static PetscErrorCode Keep(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, PETSC_UNUSED const char *function, PETSC_UNUSED const char *file,
                           PetscErrorCode code, PetscErrorType type, const char *text, PETSC_UNUSED void *ctx)
{
  if (type == PETSC_ERROR_INITIAL) (void)snprintf(message, sizeof(message), "%s", text);
  return code;
}

static PetscErrorCode ShowVector(Vec x, SSRText *text)
{
  VecScatter         scatter;
  Vec                whole;
  PetscInt           length;
  const PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(VecScatterCreateToAll(x, &scatter, &whole));
  PetscCall(VecScatterBegin(scatter, x, whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, x, whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetSize(x, &length));
  PetscCall(VecGetArrayRead(whole, &values));
  for (PetscInt i = 0; i < length; i++) {
    PetscCall(SSRTextPrintf(text, "%s", i ? "," : "["));
    PetscCall(SSRTextJSONReal(text, values[i]));
  }
  PetscCall(SSRTextPrintf(text, "]"));
  PetscCall(VecRestoreArrayRead(whole, &values));
  PetscCall(VecDestroy(&whole));
  PetscCall(VecScatterDestroy(&scatter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShowMatrix(Mat A, SSRText *text)
{
  PetscBool dense;
  PetscInt  size;
  Vec       column;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  PetscCall(MatGetSize(A, &size, NULL));
  PetscCall(MatCreateVecs(A, NULL, &column));
  PetscCall(SSRTextPrintf(text, "\"dense\":%s,\"columns\":", dense ? "true" : "false"));
  for (PetscInt j = 0; j < size; j++) {
    PetscCall(SSRTextPrintf(text, "%s", j ? "," : "["));
    PetscCall(MatGetColumnVector(A, column, j));
    PetscCall(ShowVector(column, text));
  }
  PetscCall(SSRTextPrintf(text, "]"));
  PetscCall(VecDestroy(&column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads onto a grid whose four digits are its points in x, y and z and its fields. x is the result in natural order. */
static PetscErrorCode ReadOnGrid(PetscInt digits, const char path[], Vec *x, PetscErrorCode *failure)
{
  DM  grid;
  Vec global;

  PetscFunctionBeginUser;
  PetscCall(DMDACreate(PETSC_COMM_WORLD, &grid));
  PetscCall(DMSetDimension(grid, digits / 10 % 10 > 1 ? 3 : 2));
  PetscCall(DMDASetSizes(grid, digits / 1000, digits / 100 % 10, digits / 10 % 10));
  PetscCall(DMDASetNumProcs(grid, PETSC_DECIDE, 1, 1));
  PetscCall(DMDASetDof(grid, digits % 10));
  PetscCall(DMDASetStencilWidth(grid, 0));
  PetscCall(DMSetUp(grid));
  PetscCall(DMCreateGlobalVector(grid, &global));
  PetscCall(DMDACreateNaturalVector(grid, x));
  *failure = SSRVecRead(global, path);
  PetscCall(DMDAGlobalToNaturalBegin(grid, global, INSERT_VALUES, *x));
  PetscCall(DMDAGlobalToNaturalEnd(grid, global, INSERT_VALUES, *x));
  PetscCall(VecDestroy(&global));
  PetscCall(DMDestroy(&grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The kind is v for a vector of this length, g for one on this grid, x for XYZ, f for this frame of it, or m for a matrix. */
static PetscErrorCode Show(char kind, PetscInt number, const char path[], SSRText *text)
{
  Vec            x        = NULL;
  Mat            A        = NULL;
  char         **elements = NULL;
  PetscBool      periodic = PETSC_FALSE;
  PetscErrorCode failure  = PETSC_SUCCESS;

  PetscFunctionBeginUser;
  if (kind == 'v') PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, number, &x));
  PetscCall(PetscPushErrorHandler(Keep, NULL));
  if (kind == 'v') failure = SSRVecRead(x, path);
  else if (kind == 'g') PetscCall(ReadOnGrid(number, path, &x, &failure));
  else if (kind == 'f') failure = SSRXYZReadFrame(PETSC_COMM_WORLD, path, &number, &x, &elements, &periodic);
  else failure = kind == 'x' ? SSRXYZRead(PETSC_COMM_WORLD, path, &x, &elements) : SSRMatRead(PETSC_COMM_WORLD, path, &A);
  PetscCall(PetscPopErrorHandler());
  PetscCall(SSRTextPrintf(text, "{%s", failure ? "\"error\":" : x ? "\"values\":" : ""));
  if (failure) PetscCall(SSRTextJSONString(text, message));
  else PetscCall(x ? ShowVector(x, text) : ShowMatrix(A, text));
  for (char **name = elements; name && *name; name++) {
    PetscCall(SSRTextPrintf(text, "%s", name == elements ? ",\"elements\":[" : ","));
    PetscCall(SSRTextJSONString(text, *name));
  }
  PetscCall(SSRTextPrintf(text, "%s%s}\n", elements ? "]" : "", periodic && !failure ? ",\"periodic\":true" : ""));
  PetscCall(PetscStrArrayDestroy(&elements));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank leaves its own account in LIST.RANK. */
static PetscErrorCode ShowAll(const char list[])
{
  FILE       *lines = fopen(list, "r");
  char        line[PETSC_MAX_PATH_LEN + 32], *path;
  SSRText     text = {0};
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  Expect(lines, "Cannot open %s", list);
  while (fgets(line, sizeof(line), lines)) {
    const PetscInt length = (PetscInt)strtol(line + 1, &path, 10);

    path[strcspn(path, "\n")] = 0;
    PetscCall(Show(line[0], length, path + 1, &text));
  }
  (void)fclose(lines);
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(PetscSNPrintf(line, sizeof(line), "%s.%d", list, rank));
  PetscCall(SSRTextWrite(PETSC_COMM_SELF, &text, line));
  PetscCall(SSRTextDestroy(&text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Save(PetscObject object, PetscViewerFormat format, const char path[])
{
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, path, FILE_MODE_WRITE, &viewer));
  PetscCall(PetscViewerPushFormat(viewer, format));
  PetscCall(PetscObjectView(object, viewer));
  PetscCall(PetscViewerPopFormat(viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A band of the given half width that is not symmetric, saved by MatView(). */
static PetscErrorCode TestMatrix(PetscInt size, PetscInt band, PetscViewerFormat format)
{
  const PetscBool full = band >= size;
  Mat             A, B;
  PetscInt        first, last;
  PetscBool       dense;
  PetscReal       distance;

  PetscFunctionBeginUser;
  if (full) PetscCall(MatCreateDense(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, size, size, NULL, &A));
  else PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, size, size, 2 * band + 1, NULL, 2 * band, NULL, &A));
  PetscCall(MatGetOwnershipRange(A, &first, &last));
  for (PetscInt i = first; i < last; i++)
    for (PetscInt j = PetscMax(i - band, 0); j < PetscMin(i + band + 1, size); j++) PetscCall(MatSetValue(A, i, j, SSRNoise(i, j), INSERT_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(Save((PetscObject)A, format, "matrix"));
  PetscCall(SSRMatRead(PETSC_COMM_WORLD, "matrix", &B));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)B, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  Expect(dense == full, "A matrix of %" PetscInt_FMT " rows came back in the other storage", size);
  PetscCall(MatAXPY(B, -1, A, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatNorm(B, NORM_FROBENIUS, &distance));
  Expect(distance == 0, "A matrix of %" PetscInt_FMT " rows came back %g away", size, distance);
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Put(const char path[], const char content[])
{
  const SSRText text = {.data = (char *)content, .length = strlen(content)};

  PetscFunctionBeginUser;
  PetscCall(SSRTextWrite(PETSC_COMM_WORLD, &text, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestMissingDiagonal(void)
{
  Mat         A;
  PetscScalar trace;

  PetscFunctionBeginUser;
  PetscCall(Put("hollow.mtx", "%%MatrixMarket matrix coordinate real symmetric\n4 4 1\n4 1 7\n"));
  PetscCall(SSRMatRead(PETSC_COMM_WORLD, "hollow.mtx", &A));
  PetscCall(MatSetOption(A, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_TRUE));
  PetscCall(MatShift(A, 2));
  PetscCall(MatGetTrace(A, &trace));
  Expect(trace == 8, "The shifted trace is %g", trace);
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc too stores a vector of a DMDA in natural order. */
static PetscErrorCode TestVectorOfGrid(void)
{
  DM        grid;
  Vec       x, y;
  PetscBool same;

  PetscFunctionBeginUser;
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, 301, 120, PETSC_DECIDE, 1, 2, 1, NULL, NULL, &grid));
  PetscCall(DMSetUp(grid));
  PetscCall(DMCreateGlobalVector(grid, &x));
  PetscCall(VecDuplicate(x, &y));
  PetscCall(SSRVecSetNoise(x, 1));
  PetscCall(Save((PetscObject)x, PETSC_VIEWER_DEFAULT, "vector.bin"));
  PetscCall(SSRVecRead(y, "vector.bin"));
  PetscCall(VecEqual(x, y, &same));
  Expect(same, "What VecView() wrote came back changed");
  PetscCall(Put("short.txt", "1\n2\n"));
  ExpectRefusal(SSRVecRead(y, "short.txt"), "wrong length");
  PetscCall(VecEqual(x, y, &same));
  Expect(same, "A refused file changed the vector");
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(DMDestroy(&grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  char      list[PETSC_MAX_PATH_LEN];
  PetscBool serve;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-list", list, sizeof(list), &serve));
  if (serve) {
    PetscCall(ShowAll(list));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(TestMatrix(8000, 2, PETSC_VIEWER_DEFAULT));
  PetscCall(TestMatrix(200, 200, PETSC_VIEWER_DEFAULT));
  PetscCall(TestMatrix(200, 200, PETSC_VIEWER_NATIVE));
  PetscCall(TestMatrix(2, 2, PETSC_VIEWER_NATIVE));
  PetscCall(TestMissingDiagonal());
  PetscCall(TestVectorOfGrid());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
