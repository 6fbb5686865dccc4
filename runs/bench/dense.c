/* Times one reflector on a dense matrix against its baseline, and prints a line of JSON.
     -case ns     a depth-6 Newton-Schulz reflector against twelve stock PETSc products
     -case sign   R v by the krylov reflector, gap search included, against a full eigendecomposition
     -alone       leaves the baseline out */
#include <ssr.h>
#include <ssr/private/dense.h>
#include <sys/resource.h>

typedef struct {
  PetscInt  d, k, repeats;
  PetscReal gamma, *values;
  Mat       H;
  Vec       v, y, expected;
} Problem;

static PetscErrorCode Clock(double *seconds)
{
  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  *seconds = MPI_Wtime();
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the least time of a statement. */
#define Time(best, call)                                                                                                                                       \
  do {                                                                                                                                                         \
    double begin, end;                                                                                                                                         \
    PetscCall(Clock(&begin));                                                                                                                                  \
    PetscCall(call);                                                                                                                                           \
    PetscCall(Clock(&end));                                                                                                                                    \
    (best) = PetscMin(best, end - begin);                                                                                                                      \
  } while (0)

/* Row i of Q diag(f) Q' for the cosine transform Q_ij = sqrt(2 / d) cos(pi (i + 1/2) (j + 1/2) / d) is t(i - j) + t(i + j + 1), with
   t(n) = sum_l f_l cos(pi n (l + 1/2) / d) / d. Seeded signs on rows and columns, and eigenvalues in seeded order, leave no large diagonal. */
static PetscErrorCode Fill(PetscInt d, const PetscReal f[], Mat A)
{
  PetscReal   *t, *cosines, *signs;
  PetscScalar *entries;
  PetscInt     first, last, lda;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc3(2 * d, &t, 4 * d, &cosines, d, &signs));
  for (PetscInt n = 0; n < 4 * d; n++) cosines[n] = PetscCosReal(PETSC_PI * (PetscReal)n / (PetscReal)(2 * d));
  for (PetscInt i = 0; i < d; i++) signs[i] = SSRNoise(2, i) < 0 ? -1 : 1;
  for (PetscInt64 n = 0; n < 2 * (PetscInt64)d; n++)
    for (PetscInt64 l = 0; l < d; l++) t[n] += f[l] * cosines[n * (2 * l + 1) % (4 * (PetscInt64)d)] / (PetscReal)d;
  PetscCall(MatGetOwnershipRange(A, &first, &last));
  PetscCall(MatDenseGetLDA(A, &lda));
  PetscCall(MatDenseGetArrayWrite(A, &entries));
  for (PetscInt j = 0; j < d; j++)
    for (PetscInt i = first; i < last; i++) entries[(size_t)j * lda + i - first] = signs[i] * signs[j] * (t[PetscAbsInt(i - j)] + t[i + j + 1]);
  PetscCall(MatDenseRestoreArrayWrite(A, &entries));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(PetscFree3(t, cosines, signs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* k eigenvalues fill [s - 1, s - gamma] evenly and the others [s + gamma, s + 1]. With s = 0.37 the gap does not hold zero. */
static PetscErrorCode Create(Problem *p)
{
  PetscReal *keys, *signs;
  PetscInt  *order;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc3(p->d, &keys, p->d, &signs, p->d, &order));
  PetscCall(PetscMalloc1(p->d, &p->values));
  for (PetscInt i = 0; i < p->d; i++) {
    keys[i]  = SSRNoise(1, i);
    order[i] = i;
  }
  PetscCall(PetscSortRealWithPermutation(p->d, keys, order));
  for (PetscInt i = 0; i < p->d; i++) {
    const PetscReal share = i < p->k ? (PetscReal)i / (PetscReal)(p->k - 1) : (PetscReal)(i - p->k) / (PetscReal)(p->d - p->k - 1);

    signs[order[i]]     = i < p->k ? -1 : 1;
    p->values[order[i]] = 0.37 + signs[order[i]] * (p->gamma + (1 - p->gamma) * share);
  }
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, p->d, p->d, NULL, &p->H));
  PetscCall(MatCreateVecs(p->H, &p->v, &p->y));
  PetscCall(VecDuplicate(p->v, &p->expected));
  PetscCall(SSRVecSetNoise(p->v, 3));
  PetscCall(Fill(p->d, signs, p->H));
  PetscCall(MatMult(p->H, p->v, p->expected));
  PetscCall(Fill(p->d, p->values, p->H));
  PetscCall(PetscFree3(keys, signs, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From nothing but the matrix to R v. */
static PetscErrorCode Reflect(const Problem *p, SSRReflectorType type, SSRReflector *r)
{
  PetscFunctionBeginUser;
  PetscCall(SSRReflectorCreate(PETSC_COMM_WORLD, r));
  PetscCall(SSRReflectorSetType(*r, type));
  PetscCall(SSRReflectorSetOperator(*r, p->H));
  PetscCall(SSRReflectorSetIndex(*r, p->k));
  if (!strcmp(type, SSRREFLECTORNS)) PetscCall(SSRReflectorNSSetDepth(*r, 6));
  PetscCall(SSRReflectorSetFromOptions(*r));
  PetscCall(SSRReflectorApply(*r, p->v, p->y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The peak resident bytes of all ranks. */
static PetscErrorCode Peak(double *bytes)
{
  struct rusage usage;

  PetscFunctionBeginUser;
  PetscCheck(!getrusage(RUSAGE_SELF, &usage), PETSC_COMM_SELF, PETSC_ERR_SYS, "getrusage() failed");
  *bytes = 1024.0 * (double)usage.ru_maxrss;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bytes, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The least time of one product into a matrix that exists. The plain form on several ranks is known to be several times slower. */
static PetscErrorCode StockProduct(const Problem *p, double *best)
{
  PetscMPIInt ranks;
  Mat         B, C, grid;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(MatDuplicate(p->H, MAT_COPY_VALUES, &B));
  Time(*best, MatMatTransposeMult(p->H, B, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &C));
  Time(*best, MatMatTransposeMult(p->H, B, MAT_REUSE_MATRIX, PETSC_DEFAULT, &C));
  PetscCall(MatDestroy(&C));
  if (ranks == 1 || PetscDefined(HAVE_SCALAPACK)) {
    PetscCall(MatConvert(B, ranks == 1 ? MATSAME : MATSCALAPACK, MAT_INITIAL_MATRIX, &grid));
    Time(*best, MatMatMult(grid, grid, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &C));
    Time(*best, MatMatMult(grid, grid, MAT_REUSE_MATRIX, PETSC_DEFAULT, &C));
    PetscCall(MatDestroy(&C));
    PetscCall(MatDestroy(&grid));
  }
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first reflector allocates and searches; a later one, as in each iteration of a solve, starts from the last gap. */
static PetscErrorCode NewtonSchulz(const Problem *p, double before)
{
  double       first = INFINITY, later = INFINITY, stock = INFINITY, after;
  PetscBool    alone = PETSC_FALSE;
  SSRReflector r;

  PetscFunctionBeginUser;
  Time(first, Reflect(p, SSRREFLECTORNS, &r));
  for (PetscInt i = 1; i < p->repeats; i++) {
    PetscCall(MatShift(p->H, p->gamma / 10));
    Time(later, SSRReflectorApply(r, p->v, p->y));
  }
  PetscCall(Peak(&after));
  PetscCall(SSRReflectorDestroy(&r));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-alone", &alone, NULL));
  if (!alone) PetscCall(StockProduct(p, &stock));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "{\"first\": %.4e, \"later\": %.4e, \"baseline\": %.4e, \"words\": %.3f}\n", first, PetscMin(later, first),
                        alone ? 0 : 12 * stock, (after - before) / (sizeof(PetscScalar) * PetscSqr((double)p->d))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Sign(const Problem *p)
{
  double       ours = INFINITY, baseline = INFINITY;
  PetscReal    error, norm;
  PetscBool    alone = PETSC_FALSE;
  SSRReflector r;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < p->repeats; i++) {
    Time(ours, Reflect(p, SSRREFLECTORAUTO, &r));
    PetscCall(SSRReflectorDestroy(&r));
  }
  PetscCall(VecAXPY(p->y, -1, p->expected));
  PetscCall(VecNorm(p->y, NORM_2, &error));
  PetscCall(VecNorm(p->expected, NORM_2, &norm));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-alone", &alone, NULL));
  if (!alone) Time(baseline, SSRDenseEigen(p->H, p->values));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "{\"seconds\": %.4e, \"baseline\": %.4e, \"error\": %.2e}\n", ours, alone ? 0 : baseline, (double)(error / norm)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Problem p        = {.d = 4096, .repeats = 2, .gamma = 0.01};
  char    name[16] = "sign";
  double  before;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-d", &p.d, NULL));
  p.k = p.d / 4;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-repeats", &p.repeats, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-gamma", &p.gamma, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-case", name, sizeof(name), NULL));
  PetscCheck(p.d >= 8 && p.repeats > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-d must be at least 8, and -repeats at least 1");
  PetscCall(Peak(&before));
  PetscCall(Create(&p));
  if (!strcmp(name, "ns")) PetscCall(NewtonSchulz(&p, before));
  else PetscCall(Sign(&p));
  PetscCall(PetscFree(p.values));
  PetscCall(MatDestroy(&p.H));
  PetscCall(VecDestroy(&p.v));
  PetscCall(VecDestroy(&p.y));
  PetscCall(VecDestroy(&p.expected));
  PetscCall(SlepcFinalize());
  return 0;
}
