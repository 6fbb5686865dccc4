/* Holds the split method against LAPACK on seeded partitions, at shifts that make the ranks' own blocks singular.
   Ranks: 2 3 4 7 */
#include "../support/factors.h"
#include <petscblaslapack.h>

static PetscInt seed, cuts[65]; /* rank r owns the rows from cuts[r] */

static PetscReal Draw(PetscInt stream, PetscInt i)
{
  return PetscAbsReal(SSRNoise(16 * seed + stream, i));
}

static PetscInt Around(PetscInt n, PetscInt i, PetscInt j)
{
  return PetscMin(PetscAbsInt(i - j), n - PetscAbsInt(i - j));
}

/* The five-point Laplacian on a torus, with a weak potential. */
static PetscReal Torus(PetscInt d, PetscInt i, PetscInt j)
{
  const PetscInt n = (PetscInt)PetscSqrtReal((PetscReal)d + 0.5), distance = Around(n, i / n, j / n) + Around(n, i % n, j % n);

  return distance > 1 ? 0 : (distance ? -1 : 4 + 0.1 * Draw(0, i));
}

/* A chain with random chords, and hardly any diagonal. */
static PetscReal Chords(PetscInt d, PetscInt i, PetscInt j)
{
  if (i == j) return i % 5 ? 0 : 1;
  return PetscAbsInt(i - j) == 1 || Draw(1, PetscMin(i, j) * d + PetscMax(i, j)) * (PetscReal)d < 0.4 ? 2 + TestEntryNoise(d, i, j) : 0;
}

/* Separate chains of seven rows, every other of which hangs on the first and the last row. */
static PetscReal Arrows(PetscInt d, PetscInt i, PetscInt j)
{
  const PetscInt low = PetscMin(i, j), high = PetscMax(i, j);

  return (low / 7 == high / 7 && high - low < 2) || (low == 0 && high % 14 == 0) || (high == d - 1 && low % 14 == 0) ? TestEntryNoise(d, i, j) : 0;
}

/* Its pattern joins rows that no Hessian here does. */
static PetscReal Mass(PETSC_UNUSED PetscInt d, PetscInt i, PetscInt j)
{
  return i == j ? 1 + Draw(2, i) : (PetscAbsInt(i - j) == 5 ? 0.3 : 0);
}

/* One rank in five is empty, and one in five has a row or two, and so no interior. */
static void Partition(PetscInt d, PetscMPIInt ranks)
{
  for (PetscMPIInt r = 1; r < ranks; r++) {
    const PetscReal kind = Draw(3, r);
    const PetscInt  rows = kind < 0.2 ? 0 : (kind < 0.4 ? 1 + r % 2 : (PetscInt)((0.5 + 1.5 * Draw(4, r)) * (PetscReal)d / ranks));

    cuts[r] = PetscMin(d, cuts[r - 1] + rows);
  }
  cuts[ranks] = d;
}

static PetscErrorCode Build(TestEntry entry, PetscInt d, PetscMPIInt rank, Mat *A)
{
  const PetscInt rows = cuts[rank + 1] - cuts[rank];

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, d, d, rows, NULL, d - rows, NULL, A));
  for (PetscInt i = cuts[rank]; i < cuts[rank + 1]; i++)
    for (PetscInt j = 0; j < d; j++)
      if (entry(d, i, j) != 0) PetscCall(MatSetValue(*A, i, j, entry(d, i, j), INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The eigenvalues of the pencil on the rows of [first, last) that have no entry left of `first`: a rank's interior, or the whole. */
static PetscErrorCode Spectrum(TestEntry a, TestEntry m, PetscInt d, PetscInt first, PetscInt last, PetscInt *count, PetscReal values[])
{
  PetscBLASInt type = 1, n = 0, size = (PetscBLASInt)(3 * d), info = 0;
  PetscReal   *A, *M, *work;
  PetscInt    *rows;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc4(d, &rows, d * d, &A, d * d, &M, size, &work));
  for (PetscInt i = first; i < last; i++) {
    PetscInt j = 0;

    while (j < first && a(d, i, j) == 0 && (!m || m(d, i, j) == 0)) j++;
    if (j == first) rows[n++] = i;
  }
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt j = 0; j < n; j++) {
      A[i * n + j] = a(d, rows[i], rows[j]);
      M[i * n + j] = m ? m(d, rows[i], rows[j]) : (PetscReal)(i == j);
    }
  }
  if (n) LAPACKsygv_(&type, "N", "L", &n, A, &n, M, &n, values, work, &size, &info);
  Expect(!info, "LAPACK failed");
  *count = n;
  PetscCall(PetscFree4(rows, A, M, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shift is passed over if the whole pencil is nearly singular there too. */
static PetscErrorCode TestShifts(SSRFactor factor, TestEntry a, TestEntry m, PetscInt d, PetscInt *tried)
{
  const PetscReal offsets[] = {0, 1e-13, -1e-8, 1e-3};
  PetscReal      *whole, *block;
  PetscMPIInt     rank, ranks;
  PetscInt        count;
  Mat             A, M = NULL;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  Expect(ranks < (PetscMPIInt)PETSC_STATIC_ARRAY_LENGTH(cuts), "Too many ranks");
  Partition(d, ranks);
  PetscCall(Build(a, d, rank, &A));
  if (m) PetscCall(Build(m, d, rank, &M));
  PetscCall(PetscCalloc2(d, &whole, d, &block));
  if (rank == 0) PetscCall(Spectrum(a, m, d, 0, d, &count, whole));
  PetscCallMPI(MPI_Bcast(whole, (PetscMPIInt)d, MPIU_REAL, 0, PETSC_COMM_WORLD));
  PetscCall(Spectrum(a, m, d, cuts[rank], cuts[rank + 1], &count, block));
  for (PetscInt k = 0; k < 8; k++) {
    PetscReal shift = (count ? block[(PetscInt)(Draw(5, k) * (PetscReal)(count - 1))] : a(d, 1, 1)) + offsets[k % 4], distance = 1;
    PetscInt  negative = 0;

    PetscCallMPI(MPI_Bcast(&shift, 1, MPIU_REAL, (PetscMPIInt)((seed + k + k / 4) % ranks), PETSC_COMM_WORLD));
    for (PetscInt i = 0; i < d; i++) {
      negative += whole[i] < shift;
      distance = PetscMin(distance, PetscAbsReal(whole[i] - shift));
    }
    if (distance < 1e-4) continue;
    PetscCall(TestFactorCheck(factor, A, M, shift, negative));
    ++*tried;
  }
  PetscCall(PetscFree2(whole, block));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestPartitions(const char interface[])
{
  const TestEntry hessians[] = {Torus, Chords, Arrows};
  PetscInt        seeds = 18, tried = 0;
  SSRFactor       factor;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seeds", &seeds, NULL));
  PetscCall(PetscOptionsSetValue(NULL, "-test_ssr_factor_interface", interface));
  PetscCall(TestFactorCreate("split", &factor));
  for (seed = 0; seed < seeds; seed++) PetscCall(TestShifts(factor, hessians[seed % 3], seed % 2 ? Mass : NULL, PetscSqr(3 + 7 * seed % 11), &tried));
  Expect(tried >= 2 * seeds, "Only %" PetscInt_FMT " shifts were tried", tried);
  PetscCall(SSRFactorDestroy(&factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestPartitions("frontal"));
  if (PetscDefined(HAVE_MUMPS)) PetscCall(TestPartitions("mumps"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
