/* On a Laplacian whose multiple eigenvalues are known: the lowest pairs, counts and determinants of each type, and each kind of preconditioner.
   Ranks: 1 3 */
#include "../support/support.h"
#include <ssr.h>
#include <ssr/private/reflector.h>
#include <petscdmda.h>

/* H = 7 (L - shift) with the mass 7, or without both factors. L is periodic on n by n nodes, with eigenvalues near p^2 + q^2. */
typedef struct {
  PetscInt     n;
  PetscReal   *values;
  PetscOptions options;
  SSRReflector r;
  SSRSpectrum  s;
  DM           dm;
  Mat          H, M;
} Grid;

static PetscErrorCode GridCreate(PetscInt n, PetscReal shift, PetscBool mass, const char options[], Grid *g)
{
  const PetscReal weight = PetscSqr((PetscReal)n / (2 * PETSC_PI));
  DMDALocalInfo   info;

  PetscFunctionBeginUser;
  *g = (Grid){.n = n};
  PetscCall(PetscMalloc1(n * n, &g->values));
  for (PetscInt p = 0; p < n; p++)
    for (PetscInt q = 0; q < n; q++) g->values[p * n + q] = 4 * weight * (PetscSqr(sin(PETSC_PI * p / n)) + PetscSqr(sin(PETSC_PI * q / n))) - shift;
  PetscCall(PetscSortReal(n * n, g->values));
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_PERIODIC, DMDA_STENCIL_STAR, n, n, PETSC_DECIDE, PETSC_DECIDE, 1, 1, NULL, NULL,
                         &g->dm));
  PetscCall(DMSetUp(g->dm));
  PetscCall(DMCreateMatrix(g->dm, &g->H));
  PetscCall(DMDAGetLocalInfo(g->dm, &info));
  for (PetscInt j = info.ys; j < info.ys + info.ym; j++)
    for (PetscInt i = info.xs; i < info.xs + info.xm; i++) {
      const MatStencil star[] = {{.j = j, .i = i}, {.j = j - 1, .i = i}, {.j = j + 1, .i = i}, {.j = j, .i = i - 1}, {.j = j, .i = i + 1}};

      PetscCall(MatSetValuesStencil(g->H, 1, star, 5, star, (PetscScalar[]){4 * weight - shift, -weight, -weight, -weight, -weight}, INSERT_VALUES));
    }
  PetscCall(MatAssemblyBegin(g->H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(g->H, MAT_FINAL_ASSEMBLY));
  if (mass) {
    PetscCall(MatDuplicate(g->H, MAT_DO_NOT_COPY_VALUES, &g->M));
    PetscCall(MatShift(g->M, 7));
    PetscCall(MatScale(g->H, 7));
  }
  PetscCall(PetscOptionsCreate(&g->options));
  PetscCall(PetscOptionsInsertString(g->options, options));
  PetscCall(SSRReflectorCreate(PETSC_COMM_WORLD, &g->r));
  PetscCall(PetscObjectSetOptions((PetscObject)g->r, g->options));
  PetscCall(SSRReflectorSetFromOptions(g->r));
  PetscCall(SSRReflectorSetOperator(g->r, g->H));
  PetscCall(SSRReflectorSetMassMatrix(g->r, g->M));
  PetscCall(SSRReflectorSetDM(g->r, g->dm));
  SSRReflectorSetUse(g->r, PETSC_TRUE, PETSC_TRUE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GridLoad(Grid *g)
{
  PetscFunctionBeginUser;
  PetscCall(SSRReflectorLoad(g->r));
  g->s = SSRReflectorSpectrum(g->r);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GridDestroy(Grid *g)
{
  PetscFunctionBeginUser;
  PetscCall(SSRReflectorDestroy(&g->r));
  PetscCall(PetscOptionsDestroy(&g->options));
  PetscCall(MatDestroy(&g->H));
  PetscCall(MatDestroy(&g->M));
  PetscCall(DMDestroy(&g->dm));
  PetscCall(PetscFree(g->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The index, which is 5 less what is passed over; and the 11 lowest pairs, which end inside an eigenvalue of multiplicity 4. */
static PetscErrorCode ExpectSpectrum(const Grid *g, PetscInt skipped, const char what[])
{
  const SSROperator op = SSRReflectorOperator(g->r);
  PetscReal         values[11], parts[11], value, residual, overlap = 0;
  SSRFailure        failure;
  SSRIndex          index;
  Vec               like, *v;

  PetscFunctionBeginUser;
  PetscCall(SSRSpectrumIndex(g->s, 1e-9, &index, &failure));
  Expect(!failure && index.negative == 5 - skipped && !index.zero, "%s counts %d + %d", what, (int)index.negative, (int)index.zero);
  PetscCall(MatCreateVecs(g->H, &like, NULL));
  PetscCall(VecDuplicateVecs(like, 11, &v));
  PetscCall(SSRSpectrumLowest(g->s, 11, 1e-7, values, v, &failure));
  Expect(!failure, "%s finds no lowest pairs", what);
  for (PetscInt i = 0; i < 11; i++) {
    PetscCall(SSROperatorRayleigh(op, v[i], &value, &residual));
    Expect(fabs(values[i] - g->values[skipped + i]) < 1e-7 && fabs(value - values[i]) < 1e-7 && residual < 1e-3, "%s has %g with the residual %g for %g", what,
           values[i], residual, g->values[skipped + i]);
    PetscCall(VecCopy(v[i], like));
    PetscCall(SSROperatorDeflate(op, i, v, like, parts));
    for (PetscInt j = 0; j < i; j++) overlap = PetscMax(overlap, fabs(parts[j]));
  }
  Expect(overlap < 1e-6, "The pairs of %s overlap by %g", what, overlap);
  PetscCall(VecDestroyVecs(11, &v));
  PetscCall(VecDestroy(&like));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestType(const char options[], PetscBool mass, PetscInt offset)
{
  Grid g;

  PetscFunctionBeginUser;
  PetscCall(GridCreate(12, 1.5, mass, options, &g));
  SSRReflectorSetOffset(g.r, offset);
  PetscCall(GridLoad(&g));
  PetscCall(ExpectSpectrum(&g, offset, options));
  PetscCall(GridDestroy(&g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The constant is declared a null space. Without a shift, H is singular on it. */
static PetscErrorCode TestDeterminant(const char options[], PetscReal shift, PetscBool mass, PetscInt nullity)
{
  PetscReal value, expected = 0;
  PetscBool known;
  Grid      g;
  Vec       ones;

  PetscFunctionBeginUser;
  PetscCall(GridCreate(12, shift, mass, options, &g));
  PetscCall(MatCreateVecs(g.H, &ones, NULL));
  PetscCall(VecSet(ones, 1));
  PetscCall(SSRReflectorSetNullSpace(g.r, nullity, &ones));
  PetscCall(GridLoad(&g));
  PetscCall(SSRSpectrumLogDeterminant(g.s, &value, &known));
  for (PetscInt i = nullity; i < g.n * g.n; i++) expected += log(fabs(g.values[i]));
  Expect(known && fabs(value - expected) < 1e-5, "%s gives log det = %.10g for %.10g", options, value, expected);
  PetscCall(VecDestroy(&ones));
  PetscCall(GridDestroy(&g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyInverse(Mat shell, Vec b, Vec y)
{
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &ksp));
  PetscCall(KSPSolve(ksp, b, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The products for an index on a finer mesh, which without a preconditioner are over 1,000. Without options it is the user's inverse of H + 3. */
static PetscErrorCode TestPreconditioner(const char options[], PetscInt most)
{
  SSRFailure failure;
  SSRIndex   index;
  PetscInt   rows;
  Grid       g;
  Mat        definite, shell;
  KSP        ksp;

  PetscFunctionBeginUser;
  PetscCall(GridCreate(64, 0.5, PETSC_FALSE, options, &g));
  PetscCall(MatDuplicate(g.H, MAT_COPY_VALUES, &definite));
  PetscCall(MatShift(definite, 3));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetOperators(ksp, definite, definite));
  PetscCall(MatGetLocalSize(g.H, &rows, NULL));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, ksp, &shell));
  PetscCall(MatShellSetOperation(shell, MATOP_SOLVE, (SSRMatOperation *)ApplyInverse));
  if (!options[0]) PetscCall(SSRReflectorSetPreconditionerMatrix(g.r, shell));
  PetscCall(GridLoad(&g));
  PetscCall(SSRSpectrumIndex(g.s, 1e-9, &index, &failure));
  const SSRSpectrumWork work = SSRSpectrumGetWork(g.s);

  Expect(!failure && index.negative == 1 && !work.factorizations && work.products <= most, "'%s' counts %d in %d products", options, (int)index.negative,
         (int)work.products);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&shell));
  PetscCall(MatDestroy(&definite));
  PetscCall(GridDestroy(&g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An index too high to count without factorizations is still known to be too high, and has a Newton step. */
static PetscErrorCode TestHighIndex(void)
{
  PetscReal  residual;
  SSRFailure failure;
  SSRIndex   index;
  Grid       g;
  Vec        b, y;

  PetscFunctionBeginUser;
  PetscCall(GridCreate(16, 20.3, PETSC_FALSE, "-ssr_pc_type jacobi", &g));
  PetscCall(GridLoad(&g));
  PetscCall(SSRSpectrumIndex(g.s, 1e-9, &index, &failure));
  Expect(!failure && index.at_least && index.negative > 60 && g.values[index.negative] < 0, "The count stops at %d", (int)index.negative);
  PetscCall(MatCreateVecs(g.H, &b, &y));
  PetscCall(SSRVecSetNoise(b, 1));
  PetscCall(VecNormalize(b, NULL));
  PetscCall(SSRSpectrumNewton(g.s, &index, b, y, &failure));
  PetscCall(MatMultAdd(g.H, y, b, b));
  PetscCall(VecNorm(b, NORM_2, &residual));
  Expect(!failure && residual < 0.01, "Its Newton step leaves %g", residual);
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&y));
  PetscCall(GridDestroy(&g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A beam, L^2 on a line, whose condition number of 1e11 defeats multigrid. */
static PetscErrorCode TestBeam(void)
{
  const PetscInt  n    = 900;
  const PetscReal unit = pow(2 * sin(PETSC_PI / 2 / (n + 1)), 4);
  PetscInt        first, last;
  SSRReflector    r;
  SSRFailure      failure;
  SSRIndex        index;
  Mat             L, H;
  KSP             ksp;
  PC              pc;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 3, NULL, 2, NULL, &L));
  PetscCall(MatGetOwnershipRange(L, &first, &last));
  for (PetscInt i = first; i < last; i++)
    PetscCall(MatSetValues(L, 1, &i, 3, (PetscInt[]){i - 1, i, i + 1 < n ? i + 1 : -1}, (PetscScalar[]){-1, 2, -1}, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(L, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(L, MAT_FINAL_ASSEMBLY));
  PetscCall(MatMatMult(L, L, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &H));
  PetscCall(MatShift(H, -40 * unit)); /* between the eigenvalues 16 and 81 */
  PetscCall(SSRReflectorCreate(PETSC_COMM_WORLD, &r));
  PetscCall(SSRReflectorGetKSP(r, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCGAMG));
  PetscCall(SSRReflectorSetOperator(r, H));
  PetscCall(SSRReflectorLoad(r));
  PetscCall(SSRSpectrumIndex(SSRReflectorSpectrum(r), unit / 10, &index, &failure));
  Expect(!failure && index.negative == 2 && !index.zero, "The beam has the index %d + %d", (int)index.negative, (int)index.zero);
  PetscCall(SSRReflectorDestroy(&r));
  PetscCall(MatDestroy(&L));
  PetscCall(MatDestroy(&H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* GAMG is built anew as the pole moves, and must stay definite. Each hierarchy gets the near null space. */
static PetscErrorCode TestRebuiltMultigrid(void)
{
  MatNullSpace near, used;
  SSRFailure   failure;
  SSRIndex     index;
  Grid         g;
  KSP          ksp;
  Mat          B;

  PetscFunctionBeginUser;
  PetscCall(GridCreate(48, -300, PETSC_FALSE, "-ssr_pc_type gamg", &g));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &near));
  PetscCall(MatSetNearNullSpace(g.H, near));
  for (int i = 0; i < 2; i++) {
    PetscCall(MatShift(g.H, -300.5 * i));
    PetscCall(GridLoad(&g));
    PetscCall(SSRSpectrumIndex(g.s, 1e-9, &index, &failure));
  }
  PetscCall(SSRReflectorGetKSP(g.r, &ksp));
  PetscCall(KSPGetOperators(ksp, NULL, &B));
  PetscCall(MatGetNearNullSpace(B, &used));
  Expect(!failure && index.negative == 1 && used == near && !SSRSpectrumGetWork(g.s).factorizations, "GAMG counts %d, after %d products", (int)index.negative,
         (int)SSRSpectrumGetWork(g.s).products);
  PetscCall(MatNullSpaceDestroy(&near));
  PetscCall(GridDestroy(&g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRefusals(void)
{
  SSRFailure failure;
  SSRIndex   index;
  Grid       g;

  PetscFunctionBeginUser;
  PetscCall(GridCreate(31, 0.5, PETSC_FALSE, "-ssr_pc_type mg", &g));
  PetscCall(GridLoad(&g));
  ExpectRefusal(SSRReflectorTryUpdate(g.r, &failure), "can be halved only 0 times");
  SSRReflectorSetOffset(g.r, 2);
  PetscCall(GridLoad(&g));
  PetscCall(SSRSpectrumIndex(g.s, 1e-9, &index, &failure));
  Expect(failure == SSR_FAILURE_DUAL && index.negative < 0, "One negative eigenvalue does for two dual unknowns");
  PetscCall(GridDestroy(&g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  const char *const types[] = {"-ssr_reflector_type krylov",
                               "-ssr_reflector_type exact",
                               "-ssr_pc_type jacobi",
                               "-ssr_reflector_type eps",
                               "-ssr_pc_type jacobi -ssr_reflector_type eps",
                               "-ssr_pc_type none -ssr_eps_type krylovschur"};

  PetscFunctionBeginUser;
  for (int i = 0; i < 12; i++) PetscCall(TestType(types[i / 2], (PetscBool)(i % 2), 0));
  for (int i = 0; i < 4; i++) PetscCall(TestType(types[i / 2], (PetscBool)(i % 2), i % 2 ? 5 : 1));
  for (int i = 0; i < 9; i++) PetscCall(TestDeterminant(types[i / 3], i % 3 ? 1.5 : 0, (PetscBool)(i % 2), i % 3 < 2));
  PetscCall(TestPreconditioner("-ssr_pc_type mg", 60));
  PetscCall(TestPreconditioner("-ssr_pc_type mg -ssr_pc_mg_levels 2", 60));
  PetscCall(TestPreconditioner("-ssr_pc_type mg -ssr_eps_type gd", 120));
  PetscCall(TestPreconditioner("", 60));
  PetscCall(TestHighIndex());
  PetscCall(TestBeam());
  PetscCall(TestRebuiltMultigrid());
  PetscCall(TestRefusals());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
