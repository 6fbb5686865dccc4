/* Vectors, atoms and grids written and read back; test_files.py looks into the files that this leaves. Ranks: 1 3 */
#include "../support/support.h"
#include <ssrio.h>
#include <petscdmda.h>
#include <petscviewerhdf5.h>
#include <float.h>
#include <locale.h>

static PetscErrorCode ExpectEqual(Vec x, Vec y, const char path[])
{
  PetscBool same;

  PetscFunctionBeginUser;
  PetscCall(VecEqual(x, y, &same));
  Expect(same, "%s came back changed", path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RoundTrip(Vec x, const char path[])
{
  Vec         y;
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(x, &y));
  PetscCall(SSRVecCheckOutputPath(x, path));
  PetscCall(SSRVecWrite(x, path));
  PetscCall(SSRVecRead(y, path));
  PetscCall(ExpectEqual(x, y, path));
  if (strstr(path, ".bin") && !strstr(path, ".gz")) {
    PetscCall(VecZeroEntries(y));
    PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, path, FILE_MODE_READ, &viewer));
    PetscCall(VecLoad(y, viewer));
    PetscCall(PetscViewerDestroy(&viewer));
    PetscCall(ExpectEqual(x, y, path));
  }
#if defined(PETSC_HAVE_HDF5)
  if (strstr(path, ".h5")) {
    PetscCall(VecZeroEntries(y));
    PetscCall(PetscObjectSetName((PetscObject)y, "x"));
    PetscCall(PetscViewerHDF5Open(PETSC_COMM_WORLD, path, FILE_MODE_READ, &viewer));
    PetscCall(VecLoad(y, viewer));
    PetscCall(PetscViewerDestroy(&viewer));
    PetscCall(ExpectEqual(x, y, path));
  }
#endif
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The edges of double precision, then noise of every magnitude. The first entry could be mistaken for a count. */
static PetscErrorCode CreateAwkward(PetscInt length, PetscInt block, Vec *x)
{
  const PetscReal edges[] = {(PetscReal)length, -0.0, DBL_MAX, DBL_MIN, DBL_TRUE_MIN, 1 + DBL_EPSILON};
  PetscInt        first, last;
  PetscScalar    *values;

  PetscFunctionBeginUser;
  PetscCall(VecCreate(PETSC_COMM_WORLD, x));
  PetscCall(VecSetBlockSize(*x, block));
  PetscCall(VecSetSizes(*x, PETSC_DECIDE, length));
  PetscCall(VecSetType(*x, VECSTANDARD));
  PetscCall(VecGetOwnershipRange(*x, &first, &last));
  PetscCall(VecGetArrayWrite(*x, &values));
  for (PetscInt i = first; i < last; i++) values[i - first] = i < 6 ? edges[i] : ldexp(SSRNoise(1, i), (int)(400 * SSRNoise(2, i)));
  PetscCall(VecRestoreArrayWrite(*x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestVector(PetscInt length)
{
  Vec x;

  PetscFunctionBeginUser;
  PetscCall(CreateAwkward(length, 1, &x));
  PetscCall(RoundTrip(x, "vector.txt"));
  PetscCall(RoundTrip(x, "vector.bin"));
  PetscCall(RoundTrip(x, "vector.npy"));
  PetscCall(RoundTrip(x, length < 100 ? "vector.mtx.gz" : "vector.bin.gz"));
#if defined(PETSC_HAVE_HDF5)
  PetscCall(RoundTrip(x, "vector.h5"));
  ExpectRefusal(SSRVecWrite(x, "none.h5.gz"), "gzip");
#else
  ExpectRefusal(SSRVecWrite(x, "none.h5"), "without HDF5");
#endif
  ExpectRefusal(SSRVecWrite(x, "none.npz"), "promises another format");
  ExpectRefusal(SSRVecSetShape(x, 2, (PetscInt[]){length, 2}), "entries");
  ExpectRefusal(SSRVecWrite(x, "none.vts"), "VTK needs a grid");
  ExpectRefusal(SSRVecCheckOutputPath(x, "none.VTR"), "VTK needs a grid");
  ExpectRefusal(SSRVecWrite(x, "none.vtk"), "*.vts or *.vtr");
  ExpectRefusal(SSRVecWrite(x, "none/vector.txt"), "directory does not exist");
  ExpectRefusal(SSRXYZWrite(x, NULL, NULL, "none.xyz"), "three coordinates");
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestAtoms(PetscInt atoms, const char *const names[], const char *const expected[], const char comment[], const char path[])
{
  const char *const too_few[] = {"Ar", NULL};
  Vec               x, y;
  char            **elements;
  PetscInt          block;

  PetscFunctionBeginUser;
  PetscCall(CreateAwkward(3 * atoms, 3, &x));
  PetscCall(SSRXYZWrite(x, names, comment, path));
  ExpectRefusal(SSRXYZWrite(x, too_few, comment, path), "1 element names");
  PetscCall(SSRXYZRead(PETSC_COMM_WORLD, path, &y, &elements));
  PetscCall(ExpectEqual(x, y, path));
  PetscCall(VecGetBlockSize(y, &block));
  Expect(block == 3 && !elements[atoms], "Wrong block size, or no end to the names");
  for (PetscInt i = 0; i < atoms; i++) Expect(!strcmp(elements[i], expected ? expected[i] : "X"), "An element came back as %s", elements[i]);
  PetscCall(PetscStrArrayDestroy(&elements));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 7 x 3 x 2 points, divided along x so that PETSc's order is not the natural one. Each entry is its own place in natural order. */
static PetscErrorCode CreateField(PetscInt dim, PetscInt fields, DM *grid, Vec *x)
{
  DMDALocalInfo info;
  PetscScalar  *values, *next;

  PetscFunctionBeginUser;
  PetscCall(DMDACreate(PETSC_COMM_WORLD, grid));
  PetscCall(DMSetDimension(*grid, dim));
  PetscCall(DMDASetSizes(*grid, 7, dim > 1 ? 3 : 1, dim > 2 ? 2 : 1));
  PetscCall(DMDASetNumProcs(*grid, PETSC_DECIDE, 1, 1));
  PetscCall(DMDASetDof(*grid, fields));
  PetscCall(DMDASetStencilWidth(*grid, 1));
  PetscCall(DMSetUp(*grid));
  PetscCall(DMCreateGlobalVector(*grid, x));
  PetscCall(DMDAGetLocalInfo(*grid, &info));
  PetscCall(VecGetArrayWrite(*x, &values));
  next = values;
  for (PetscInt row = 0; row < info.my * info.mz; row++)
    for (PetscInt i = info.xs * fields; i < (info.xs + info.xm) * fields; i++) *next++ = (PetscReal)(row * info.mx * fields + i);
  PetscCall(VecRestoreArrayWrite(*x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteAs(Vec x, const char stem[], PetscInt dim, const char *const endings[])
{
  char path[32];

  PetscFunctionBeginUser;
  for (; *endings; endings++) {
    PetscCall(PetscSNPrintf(path, sizeof(path), "%s%" PetscInt_FMT ".%s", stem, dim, *endings));
    PetscCall(**endings == 'v' ? SSRVecWrite(x, path) : RoundTrip(x, path));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestGrid(PetscInt dim)
{
  DM  grid;
  Vec x, coordinates;

  PetscFunctionBeginUser;
  PetscCall(CreateField(dim, dim == 2 ? 2 : 1, &grid, &x));
  if (dim == 2) PetscCall(DMDASetFieldName(grid, 1, "<\"a\" & \xCE\xB2>"));
  PetscCall(WriteAs(x, "bare", dim, (const char *const[]){"txt", "bin", "npy", "vts", "vtr", NULL}));
#if defined(PETSC_HAVE_HDF5)
  PetscCall(RoundTrip(x, "grid.h5"));
#endif
  PetscCall(DMDASetUniformCoordinates(grid, 1, 4, -1, 0, 5, 7));
  PetscCall(WriteAs(x, "placed", dim, (const char *const[]){"vts", "vtr", NULL}));
  if (dim > 1) {
    PetscCall(DMGetCoordinates(grid, &coordinates));
    PetscCall(SSRVecSetNoise(coordinates, 3));
    ExpectRefusal(SSRVecWrite(x, "none.vtr"), "not rectilinear");
  }
  PetscCall(VecDestroy(&x));
  PetscCall(DMDestroy(&grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  const char *const names[] = {"Ar", "a b\n1", "", "#%s,n", "\xC3\x85\xFF"}, *const written[] = {"Ar", "a_b_1", "X", "_%s_n", "\xC3\x85\xEF\xBF\xBD"};
  char      locale[64];
  PetscBool foreign;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-locale", locale, sizeof(locale), &foreign));
  if (foreign) Expect(setlocale(LC_NUMERIC, locale) && localeconv()->decimal_point[0] == ',', "%s has no decimal comma", locale);
  PetscCall(TestVector(70000));
  PetscCall(TestVector(2));
  PetscCall(TestAtoms(23000, NULL, NULL, NULL, "atoms.xyz"));
  PetscCall(TestAtoms(2, names, written, "E -44.3 0 1", "atoms.xyz"));
  PetscCall(TestAtoms(5, names, written, "100%s\r\nAr 0 0 0", "atoms.xyz"));
  for (PetscInt dim = 1; dim <= 3; dim++) PetscCall(TestGrid(dim));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
