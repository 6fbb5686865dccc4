/* Holds every method of SSRFactor against LAPACK's eigenvalues, closed forms and known solutions.
   Ranks: 1 2 3 7 */
#include "support/support.h"
#include <ssr/private/factor.h>

typedef PetscReal (*Entry)(PetscInt d, PetscInt i, PetscInt j);

static const char *const pivoting[] = {"dense", "frontal",
#if defined(PETSC_HAVE_MUMPS)
                                       "mumps"
#endif
};

static PetscReal Noise(PetscInt d, PetscInt i, PetscInt j)
{
  return SSRNoise(d, PetscMin(i, j) * d + PetscMax(i, j));
}

/* [0 B; B' 0] with a triangular B: as many negative as positive eigenvalues, and no pivot in the first half alone. */
static PetscReal Bipartite(PetscInt d, PetscInt i, PetscInt j)
{
  const PetscInt row = PetscMin(i, j), column = PetscMax(i, j) - d / 2;

  if (row >= d / 2 || column < row) return 0;
  return column == row ? 2 + Noise(d, i, j) : (column == row + 1 || column == row + 7 ? 0.4 * Noise(d, i, j) : 0);
}

/* A random graph without a diagonal. */
static PetscReal Scattered(PetscInt d, PetscInt i, PetscInt j)
{
  return i != j && (PetscAbsInt(i - j) == 1 || PetscAbsReal(Noise(d + 1, i, j)) * (PetscReal)d < 3) ? Noise(d, i, j) : 0;
}

/* The five-point Laplacian on a square, with Dirichlet conditions. */
static PetscReal Grid(PetscInt d, PetscInt i, PetscInt j)
{
  const PetscInt n = (PetscInt)PetscSqrtReal((PetscReal)d + 0.5), distance = PetscAbsInt(i / n - j / n) + PetscAbsInt(i % n - j % n);

  return distance > 1 ? 0 : (distance ? -1 : 4);
}

static PetscReal Mass(PETSC_UNUSED PetscInt d, PetscInt i, PetscInt j)
{
  return i == j ? 2 + SSRNoise(5, i) : (PetscAbsInt(i - j) == 3 ? 0.3 : 0);
}

static PetscReal Diagonal(PETSC_UNUSED PetscInt d, PetscInt i, PetscInt j)
{
  return i == j ? (PetscReal)i : 0;
}

/* With `uneven`, the even ranks own no row, where there are others. */
static PetscErrorCode Build(Entry entry, PetscInt d, PetscReal scale, MatType type, PetscBool uneven, Mat *A)
{
  PetscMPIInt  rank, ranks;
  PetscInt     rows = PETSC_DECIDE, first, last, *columns;
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  if (uneven && ranks > 1) rows = rank % 2 ? d / (ranks / 2) + (rank == 1 ? d % (ranks / 2) : 0) : 0;
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, rows, d, d, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &last));
  if (strcmp(type, MATDENSE) != 0) {
    rows = last - first;
    PetscCall(MatDestroy(A));
    PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, d, d, rows, NULL, d - rows, NULL, A));
  }
  PetscCall(PetscMalloc2(d, &columns, d, &values));
  for (PetscInt i = first; i < last; i++) {
    PetscInt count = 0;

    for (PetscInt j = 0; j < d; j++) {
      columns[count] = j;
      values[count]  = scale * entry(d, i, j);
      count += values[count] != 0;
    }
    PetscCall(MatSetValues(*A, 1, &i, count, columns, values, INSERT_VALUES));
  }
  PetscCall(PetscFree2(columns, values));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatSetOption(*A, MAT_SYMMETRIC, PETSC_TRUE));
  if (strcmp(type, MATDENSE) != 0 && strcmp(type, MATAIJ) != 0) PetscCall(MatConvert(*A, type, MAT_INPLACE_MATRIX, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The negative eigenvalues of A - shift M, from LAPACK on rank 0. */
static PetscErrorCode CountNegative(Entry a, Entry m, PetscInt d, PetscReal shift, PetscInt *negative)
{
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  *negative = 0;
  if (rank == 0) {
    PetscReal *whole, *values;
    Mat        A;

    PetscCall(PetscMalloc2(d * d, &whole, d, &values));
    for (PetscInt i = 0; i < d; i++)
      for (PetscInt j = 0; j < d; j++) whole[i * d + j] = a(d, i, j) - shift * (m ? m(d, i, j) : (PetscReal)(i == j));
    PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, d, d, whole, &A));
    PetscCall(TestMatEigenvalues(A, values));
    for (PetscInt i = 0; i < d; i++) *negative += values[i] < 0;
    PetscCall(MatDestroy(&A));
    PetscCall(PetscFree2(whole, values));
  }
  PetscCallMPI(MPI_Bcast(negative, 1, MPIU_INT, 0, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(const char method[], SSRFactor *factor)
{
  PetscFunctionBeginUser;
  PetscCall(PetscOptionsSetValue(NULL, "-test_ssr_factor_type", method));
  PetscCall(SSRFactorCreate(PETSC_COMM_WORLD, factor));
  PetscCall(SSRFactorSetFromOptions(*factor, "test_"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Factors, and checks the count, the defect and a solve whose answer is known. */
static PetscErrorCode Check(SSRFactor factor, Mat A, Mat M, PetscReal shift, PetscInt negative)
{
  SSRInertia inertia;
  Vec        known, b, x;
  PetscReal  error;
  PetscInt   d;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(A, &d, NULL));
  PetscCall(SSRFactorCompute(factor, A, M, shift, &inertia));
  Expect(inertia.negative == negative, "Size %" PetscInt_FMT ": %" PetscInt_FMT " negative, not %" PetscInt_FMT, d, inertia.negative, negative);
  Expect(inertia.defect < 1e-7, "Size %" PetscInt_FMT ": defect %g", d, (double)inertia.defect);
  PetscCall(MatCreateVecs(A, &known, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(SSRVecSetNoise(known, 3));
  PetscCall(MatMult(A, known, b));
  if (M) PetscCall(MatMult(M, known, x));
  PetscCall(VecAXPY(b, -shift, M ? x : known));
  PetscCall(SSRFactorSolve(factor, b, x));
  PetscCall(TestVecDistance(x, known, &error));
  Expect(error < 1e-9, "Size %" PetscInt_FMT ": the solution is off by %g", d, (double)error);
  PetscCall(SSRFactorSolve(factor, b, b));
  PetscCall(TestVecDistance(b, known, &error));
  Expect(error < 1e-9, "Size %" PetscInt_FMT ": the solution in place is off by %g", d, (double)error);
  PetscCall(VecDestroy(&known));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One object of each method goes through all cases, so that it also meets changes of size, layout, type and pattern. */
static PetscErrorCode TestInertiaAndSolves(void)
{
  const struct {
    Entry     a, m;
    MatType   a_type, m_type;
    PetscInt  d;
    PetscBool uneven;
    PetscReal shift, scale;
  } cases[] = {
      {Noise, NULL, MATDENSE, NULL, 1, PETSC_FALSE, 2, 1},           {Bipartite, NULL, MATAIJ, NULL, 2, PETSC_FALSE, 0, 1},
      {Noise, NULL, MATDENSE, NULL, 41, PETSC_FALSE, 0.3, 1e-6},     {Noise, Mass, MATDENSE, MATAIJ, 41, PETSC_TRUE, -0.7, 1e6},
      {Noise, Mass, MATDENSE, MATDENSE, 230, PETSC_FALSE, 1.1, 1},   {Noise, NULL, MATDENSE, NULL, 701, PETSC_TRUE, 0.5, 1},
      {Bipartite, NULL, MATDENSE, NULL, 700, PETSC_FALSE, 0, 1},     {Bipartite, NULL, MATAIJ, NULL, 700, PETSC_FALSE, 0, 1e6},
      {Grid, NULL, MATAIJ, NULL, 196, PETSC_FALSE, 1.3, 1e-6},       {Scattered, NULL, MATAIJ, NULL, 196, PETSC_FALSE, 0, 1},
      {Grid, Mass, MATAIJ, MATAIJ, 196, PETSC_FALSE, 1.3, 1},        {Grid, Mass, MATSBAIJ, MATBAIJ, 196, PETSC_TRUE, 0.4, 1e6},
      {Scattered, Mass, MATBAIJ, MATSBAIJ, 196, PETSC_TRUE, 0.1, 1}, {Grid, Mass, MATAIJ, MATDENSE, 100, PETSC_FALSE, 2.1, 1},
      {Diagonal, NULL, MATAIJ, NULL, 100, PETSC_TRUE, 17.5, 1},      {Noise, NULL, MATAIJ, NULL, 100, PETSC_FALSE, 0, 1},
  };
  SSRFactor factors[PETSC_STATIC_ARRAY_LENGTH(pivoting)];

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(pivoting); k++) PetscCall(Create(pivoting[k], &factors[k]));
  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(cases); c++) {
    Mat      A, M = NULL;
    PetscInt negative;

    PetscCall(CountNegative(cases[c].a, cases[c].m, cases[c].d, cases[c].shift, &negative));
    PetscCall(Build(cases[c].a, cases[c].d, cases[c].scale, cases[c].a_type, cases[c].uneven, &A));
    if (cases[c].m) PetscCall(Build(cases[c].m, cases[c].d, 1, cases[c].m_type, cases[c].uneven, &M));
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(pivoting); k++) PetscCall(Check(factors[k], A, M, cases[c].scale * cases[c].shift, negative));
    PetscCall(MatDestroy(&A));
    PetscCall(MatDestroy(&M));
  }
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(pivoting); k++) PetscCall(SSRFactorDestroy(&factors[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Laplacian of Grid() in any dimension, built in linear time. */
static PetscErrorCode BuildMesh(PetscInt dimension, PetscInt n, Mat *A)
{
  const PetscInt d = PetscPowInt(n, dimension);
  PetscInt       first, last;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, d, d, 7, NULL, 6, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &last));
  for (PetscInt i = first; i < last; i++) {
    PetscCall(MatSetValue(*A, i, i, 2 * (PetscReal)dimension, INSERT_VALUES));
    for (PetscInt stride = 1; stride < d; stride *= n) {
      if (i / stride % n > 0) PetscCall(MatSetValue(*A, i, i - stride, -1, INSERT_VALUES));
      if (i / stride % n < n - 1) PetscCall(MatSetValue(*A, i, i + stride, -1, INSERT_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its eigenvalues are the sums over the axes of 2 - 2 cos(pi j / (n + 1)). */
static PetscInt MeshCount(PetscInt dimension, PetscInt n, PetscReal shift)
{
  PetscInt count = 0;

  if (!dimension) return shift > 0;
  for (PetscInt j = 1; j <= n; j++) count += MeshCount(dimension - 1, n, shift - 2 + 2 * PetscCosReal(PETSC_PI * (PetscReal)j / (PetscReal)(n + 1)));
  return count;
}

static PetscErrorCode ExpectView(SSRFactor factor, const char words[])
{
  PetscViewer viewer;
  PetscMPIInt rank;
  char        text[512] = "";
  FILE       *file      = fmemopen(text, sizeof(text), "w");

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(PetscViewerASCIIOpenWithFILE(PETSC_COMM_WORLD, file, &viewer));
  PetscCall(SSRFactorView(factor, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  (void)fclose(file);
  Expect(rank > 0 || strstr(text, words), "No \"%s\" in: %s", words, text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* New shifts, values and even a new matrix keep the analysis; one more entry, known to a single rank, does not. */
static PetscErrorCode TestMeshes(const char method[])
{
  const PetscInt sides[] = {300, 24, 8};
  SSRFactor      factor;
  Mat            A, twice;

  PetscFunctionBeginUser;
  PetscCall(Create(method, &factor));
  for (PetscInt dimension = 1; dimension <= 3; dimension++) {
    const PetscInt n = sides[dimension - 1], negative = MeshCount(dimension, n, 0.77);

    PetscCall(BuildMesh(dimension, n, &A));
    PetscCall(Check(factor, A, NULL, 0.13, MeshCount(dimension, n, 0.13)));
    PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &twice));
    PetscCall(MatScale(twice, 2));
    PetscCall(Check(factor, twice, NULL, 2 * 0.77, negative));
    PetscCall(ExpectView(factor, "analyses 1"));
    PetscCall(MatSetOption(A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
    PetscCall(MatSetValue(A, 0, 5, 1e-5, INSERT_VALUES));
    PetscCall(MatSetValue(A, 5, 0, 1e-5, INSERT_VALUES));
    PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
    PetscCall(Check(factor, A, NULL, 0.77, negative));
    PetscCall(ExpectView(factor, "analyses 2"));
    PetscCall(MatDestroy(&twice));
    PetscCall(MatDestroy(&A));
  }
  PetscCall(SSRFactorDestroy(&factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectBreakdown(SSRFactor factor, Mat A, PetscReal shift)
{
  SSRInertia inertia;

  PetscFunctionBeginUser;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_ON));
  PetscCall(SSRFactorCompute(factor, A, NULL, shift, &inertia));
  PetscCall(PetscFPTrapPop());
  Expect(isinf(inertia.defect), "The defect of a breakdown is %g", (double)inertia.defect);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The object must be sound again after each breakdown. */
static PetscErrorCode TestBreakdowns(const char method[], MatType type, PetscInt d)
{
  const PetscReal poisons[] = {NAN, INFINITY};
  SSRFactor       factor;
  Mat             A;

  PetscFunctionBeginUser;
  PetscCall(Create(method, &factor));
  PetscCall(Build(Diagonal, d, 1, type, PETSC_FALSE, &A));
  PetscCall(ExpectBreakdown(factor, A, 7));
  PetscCall(ExpectBreakdown(factor, A, NAN));
  PetscCall(Check(factor, A, NULL, 7.5, 8));
  PetscCall(MatZeroEntries(A));
  PetscCall(ExpectBreakdown(factor, A, 0));
  PetscCall(MatDestroy(&A));
  PetscCall(Build(Bipartite, d, 1, type, PETSC_TRUE, &A));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(poisons); k++) {
    PetscCall(MatSetValue(A, d / 2 - 1, d - 1, poisons[k], INSERT_VALUES));
    PetscCall(MatSetValue(A, d - 1, d / 2 - 1, poisons[k], INSERT_VALUES));
    PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
    PetscCall(ExpectBreakdown(factor, A, 0));
  }
  PetscCall(MatDestroy(&A));
  PetscCall(Build(Bipartite, d, 1, type, PETSC_TRUE, &A));
  PetscCall(Check(factor, A, NULL, 0.3, d / 2));
  PetscCall(MatDestroy(&A));
  PetscCall(SSRFactorDestroy(&factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The oracle is the count of flops that the factorization itself logs. */
static PetscErrorCode TestForecast(PetscInt dimension, PetscInt n)
{
  SSRFactor      factor;
  Mat            A;
  PetscBool      possible;
  PetscLogDouble forecast, bytes, before, flops;

  PetscFunctionBeginUser;
  PetscCall(Create("auto", &factor));
  if (dimension) PetscCall(BuildMesh(dimension, n, &A));
  else PetscCall(Build(Noise, n, 1, MATDENSE, PETSC_FALSE, &A));
  PetscCall(SSRFactorForecast(factor, A, &possible, &forecast, &bytes));
  PetscCall(PetscGetFlops(&before));
  PetscCall(SSRFactorCompute(factor, A, NULL, 0.01, NULL));
  PetscCall(PetscGetFlops(&flops));
  flops -= before;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &flops, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  Expect(possible && forecast > flops / 2 && forecast < 2 * flops, "Forecast %g flops, but counted %g", forecast, flops);
  PetscCall(MatDestroy(&A));
  PetscCall(SSRFactorDestroy(&factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRefusals(void)
{
  SSRFactor      factor;
  Mat            A, other;
  Vec            x;
  PetscBool      possible;
  PetscLogDouble flops, bytes;

  PetscFunctionBeginUser;
  PetscCall(Create("dense", &factor));
  PetscCall(BuildMesh(1, 10, &A));
  PetscCall(MatCreateVecs(A, &x, NULL));
  ExpectRefusal(SSRFactorSolve(factor, x, x), "no factorization");
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 10, 10, NULL, &other));
  PetscCall(SSRFactorForecast(factor, other, &possible, &flops, &bytes));
  Expect(!possible, "A shell cannot be factored");
  ExpectRefusal(SSRFactorCompute(factor, other, NULL, 0, NULL), "no entries");
  PetscCall(MatDestroy(&other));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 2000000, 2000000, 0, NULL, 0, NULL, &other));
  ExpectRefusal(SSRFactorCompute(factor, A, other, 0, NULL), "mass matrix");
  ExpectRefusal(SSRFactorCompute(factor, other, NULL, 0, NULL), "Not enough memory");
  PetscCall(Check(factor, A, NULL, 1, MeshCount(1, 10, 1)));
  PetscCall(MatDestroy(&other));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&x));
  PetscCall(SSRFactorDestroy(&factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(PETSC_HAVE_MUMPS)
/* With a diagonal this small nearly every pivot is delayed, and MUMPS is given no room for that. */
static PetscErrorCode TestMumpsWorkspace(void)
{
  SSRFactor factor;
  Mat       A;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsSetValue(NULL, "-test_ssr_factor_mat_mumps_icntl_14", "0"));
  PetscCall(Create("mumps", &factor));
  PetscCall(BuildMesh(3, 14, &A));
  PetscCall(Check(factor, A, NULL, -1, 0));
  PetscCall(Check(factor, A, NULL, 6.001, MeshCount(3, 14, 6.001)));
  PetscCall(MatDestroy(&A));
  PetscCall(SSRFactorDestroy(&factor));
  PetscCall(PetscOptionsClearValue(NULL, "-test_ssr_factor_mat_mumps_icntl_14"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
static PetscErrorCode TestWithoutMumps(void)
{
  SSRFactor   factor;
  Mat         A;
  PetscBool   possible;
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(Create("auto", &factor));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 2200000, 2200000, 0, NULL, 0, NULL, &A));
  PetscCall(SSRFactorForecast(factor, A, &possible, NULL, NULL));
  Expect(possible == (ranks == 1), "Only a single rank can factor this without MUMPS");
  if (ranks > 1) ExpectRefusal(SSRFactorCompute(factor, A, NULL, 0, NULL), "MUMPS");
  PetscCall(PetscOptionsSetValue(NULL, "-test_ssr_factor_type", "mumps"));
  ExpectRefusal(SSRFactorSetFromOptions(factor, "test_"), "MUMPS");
  PetscCall(MatDestroy(&A));
  PetscCall(SSRFactorDestroy(&factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

static PetscErrorCode Tests(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestInertiaAndSolves());
  PetscCall(TestMeshes("auto"));
  PetscCall(TestMeshes("petsc"));
  PetscCall(TestBreakdowns("dense", MATDENSE, 20));
  PetscCall(TestBreakdowns("dense", MATDENSE, 650));
  PetscCall(TestBreakdowns("frontal", MATAIJ, 100));
  PetscCall(TestBreakdowns("petsc", MATAIJ, 100));
#if defined(PETSC_HAVE_MUMPS)
  PetscCall(TestMeshes("mumps"));
  PetscCall(TestBreakdowns("mumps", MATAIJ, 100));
  PetscCall(TestMumpsWorkspace());
#else
  PetscCall(TestWithoutMumps());
#endif
  PetscCall(TestForecast(0, 300));
  PetscCall(TestForecast(2, 80));
  PetscCall(TestForecast(3, 31)); /* too large to be copied to every rank */
  PetscCall(TestRefusals());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
