/* Spheres and general constraints, on quadratic energies E = x' A x / 2, whose stationary points and multipliers are known in closed form.
   Ranks: 1 3 */
#include "../support/support.h"
#include <ssr.h>

enum {
  SIZE  = 10, /* of the dense problem */
  NODES = 30  /* of the chain of unit vectors */
};

typedef struct {
  Mat       A, J, C;
  Vec       x;
  SSR       ssr;
  PetscInt  block;
  PetscReal square; /* that each block's length should have */
} Problem;

static PetscErrorCode Gradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *ctx)
{
  return MatMult(((Problem *)ctx)->A, x, g);
}

static PetscErrorCode Unchanged(PETSC_UNUSED SSR ssr, PETSC_UNUSED Vec x, PETSC_UNUSED Mat H, PETSC_UNUSED void *ctx)
{
  return PETSC_SUCCESS;
}

static PetscErrorCode Assemble(Mat A)
{
  PetscFunctionBeginUser;
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Constraint i is on block i; any further ones repeat the last. */
static PetscErrorCode Jacobian(PETSC_UNUSED SSR ssr, Vec x, Mat J, void *ctx)
{
  const Problem     *p = ctx;
  const PetscScalar *entries;
  PetscInt           first, last, count, size;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(J, &count, &size));
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(VecGetArrayRead(x, &entries));
  for (PetscInt i = first; i < last; i++)
    for (PetscInt row = i / p->block; row < (i + p->block < size ? i / p->block + 1 : count); row++)
      PetscCall(MatSetValue(J, row, i, entries[i - first], INSERT_VALUES));
  PetscCall(VecRestoreArrayRead(x, &entries));
  PetscCall(Assemble(J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Values(SSR ssr, Vec x, Vec c, void *ctx)
{
  const Problem *p = ctx;
  Mat            J;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(p->J, MAT_DO_NOT_COPY_VALUES, &J));
  PetscCall(Jacobian(ssr, x, J, ctx));
  PetscCall(MatMult(J, x, c));
  PetscCall(VecShift(c, -p->square));
  PetscCall(VecScale(c, 0.5));
  PetscCall(MatDestroy(&J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Curvature(SSR ssr, Vec x, Vec multipliers, Mat C, void *ctx)
{
  Vec ones;
  Mat J;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(x, &ones));
  PetscCall(VecSet(ones, 1));
  PetscCall(MatDuplicate(((Problem *)ctx)->J, MAT_DO_NOT_COPY_VALUES, &J));
  PetscCall(Jacobian(ssr, ones, J, ctx));
  PetscCall(MatMultTranspose(J, multipliers, ones));
  PetscCall(MatDiagonalSet(C, ones, INSERT_VALUES));
  PetscCall(MatDestroy(&J));
  PetscCall(VecDestroy(&ones));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSparse(PetscInt rows, PetscInt size, Vec x, Mat *A)
{
  PetscInt columns;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(x, &columns));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rows, columns, size, PETSC_DETERMINE, columns, NULL, 3 * NODES, NULL, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum {
  BUILT_IN,
  GENERAL,
  GENERAL_DIFFERENCED, /* without the constraints' Hessians */
  FORMS
} Form;

static PetscErrorCode Constrain(Problem *p, Form form, PetscInt count)
{
  PetscInt rows;

  PetscFunctionBeginUser;
  PetscCall(SSRCreate(PETSC_COMM_WORLD, &p->ssr));
  PetscCall(SSRSetGradient(p->ssr, NULL, Gradient, p));
  PetscCall(SSRSetHessian(p->ssr, p->A, Unchanged, NULL));
  PetscCall(VecGetLocalSize(p->x, &rows));
  PetscCall(CreateSparse(PETSC_DECIDE, count, p->x, &p->J));
  PetscCall(CreateSparse(rows, PETSC_DETERMINE, p->x, &p->C));
  PetscCall(Jacobian(NULL, p->x, p->J, p));
  if (form == BUILT_IN) PetscCall(SSRSetSphere(p->ssr, p->block));
  else PetscCall(SSRSetConstraints(p->ssr, p->J, Values, Jacobian, form == GENERAL ? p->C : NULL, form == GENERAL ? Curvature : NULL, p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Problem *p)
{
  PetscFunctionBeginUser;
  PetscCall(SSRDestroy(&p->ssr));
  PetscCall(MatDestroy(&p->A));
  PetscCall(MatDestroy(&p->J));
  PetscCall(MatDestroy(&p->C));
  PetscCall(VecDestroy(&p->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Expects index k, and that the largest multiplier is this. */
static PetscErrorCode Solve(const Problem *p, PetscInt k, PetscReal multiplier, const char what[])
{
  SSRConvergedReason reason;
  PetscInt           negative, zero;
  PetscReal          found;
  Vec                multipliers;

  PetscFunctionBeginUser;
  PetscCall(SSRSetIndex(p->ssr, k));
  PetscCall(SSRSolve(p->ssr, p->x));
  PetscCall(SSRGetConvergedReason(p->ssr, &reason));
  PetscCall(SSRGetMorseIndex(p->ssr, &negative, &zero));
  PetscCall(SSRGetMultipliers(p->ssr, &multipliers));
  PetscCall(VecMax(multipliers, NULL, &found));
  Expect(reason > 0 && negative == k && !zero && fabs(found - multiplier) < 1e-7, "%s, k = %d: %s at index %d + %d, with the multiplier %.9g for %.9g", what,
         (int)k, SSRConvergedReasons[reason], (int)negative, (int)zero, found, multiplier);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Eigenvalue(PetscInt i)
{
  return (PetscReal)i - 3 + 0.3 * SSRNoise(1, i);
}

static PetscErrorCode CreateForm(Form form, PetscInt count, Problem *p)
{
  PetscReal values[SIZE];

  PetscFunctionBeginUser;
  *p = (Problem){.block = SIZE, .square = 1};
  for (PetscInt i = 0; i < SIZE; i++) values[i] = Eigenvalue(i);
  PetscCall(TestMatCreate(PETSC_COMM_WORLD, MATDENSE, SIZE, values, 4, &p->A));
  PetscCall(MatCreateVecs(p->A, &p->x, NULL));
  PetscCall(SSRVecSetNoise(p->x, 1));
  PetscCall(Constrain(p, form, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The point of index k is eigenvector k + 1, and its multiplier the eigenvalue. A general constraint first moves the start onto the sphere. */
static PetscErrorCode TestEigenvectors(Form form, SSRStepType step, SSRReflectorType type, PetscBool hessian, PetscInt stride)
{
  SSRReflector r;
  Problem      p;
  PetscReal    length;

  PetscFunctionBeginUser;
  PetscCall(CreateForm(form, 1, &p));
  PetscCall(SSRSetStepType(p.ssr, step));
  PetscCall(SSRGetReflector(p.ssr, &r));
  PetscCall(SSRReflectorSetType(r, type));
  if (!hessian) PetscCall(SSRSetHessian(p.ssr, NULL, NULL, NULL));
  for (PetscInt k = stride / 2; k < SIZE; k += stride) {
    PetscCall(SSRVecSetNoise(p.x, k));
    PetscCall(form == BUILT_IN ? VecNormalize(p.x, NULL) : VecScale(p.x, 40));
    PetscCall(Solve(&p, k, Eigenvalue(k), step));
    PetscCall(VecNorm(p.x, NORM_2, &length));
    Expect(fabs(length - 1) < 1e-13, "x has left the sphere by %g", length - 1);
  }
  PetscCall(Destroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* M = A + 5 I has the eigenvectors of A. */
static PetscErrorCode TestMass(void)
{
  Problem p;
  Mat     M;

  PetscFunctionBeginUser;
  PetscCall(CreateForm(BUILT_IN, 1, &p));
  PetscCall(MatDuplicate(p.A, MAT_COPY_VALUES, &M));
  PetscCall(MatShift(M, 5));
  PetscCall(SSRSetMassMatrix(p.ssr, M));
  for (PetscInt k = 0; k < SIZE; k += 4) PetscCall(Solve(&p, k, Eigenvalue(k) / (Eigenvalue(k) + 5), "With a mass matrix"));
  PetscCall(MatDestroy(&M));
  PetscCall(Destroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRefusals(void)
{
  PetscFunctionBeginUser;
  for (int dependent = 0; dependent < 2; dependent++) {
    SSRConvergedReason reason;
    const char        *text;
    Problem            p;

    PetscCall(CreateForm(GENERAL, 1 + dependent, &p));
    p.square = dependent ? 1 : -1;
    PetscCall(SSRSolve(p.ssr, p.x));
    PetscCall(SSRGetConvergedReason(p.ssr, &reason));
    PetscCall(SSRGetReasonText(p.ssr, &text));
    Expect(reason == SSR_DIVERGED_CONSTRAINTS && strstr(text, dependent ? "dependent" : "No point"), "%s: %s", SSRConvergedReasons[reason], text);
    PetscCall(SSRSetSphere(p.ssr, 3));
    ExpectRefusal(SSRSolve(p.ssr, p.x), "does not combine");
    PetscCall(SSRSetConstraints(p.ssr, NULL, NULL, NULL, NULL, NULL, NULL));
    ExpectRefusal(SSRSolve(p.ssr, p.x), "do not divide into spheres of 3");
    PetscCall(Destroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A chain of unit vectors with springs between them, and the anisotropy (1, middle, top). All along y is stationary, with the multiplier `middle`, and
   has the eigenvalues l + 1 - middle and l + top - middle for each eigenvalue l of the springs. */
static PetscErrorCode CreateChain(Form form, PetscReal middle, PetscReal top, PetscReal shake, Problem *p)
{
  const PetscReal anisotropy[3] = {1, middle, top};
  PetscInt        first, last;

  PetscFunctionBeginUser;
  *p = (Problem){.block = 3, .square = 1};
  PetscCall(VecCreate(PETSC_COMM_WORLD, &p->x));
  PetscCall(VecSetBlockSize(p->x, 3));
  PetscCall(VecSetSizes(p->x, PETSC_DECIDE, 3 * NODES));
  PetscCall(VecSetType(p->x, VECSTANDARD));
  PetscCall(VecGetOwnershipRange(p->x, &first, &last));
  PetscCall(CreateSparse(last - first, PETSC_DETERMINE, p->x, &p->A));
  for (PetscInt i = first; i < last; i++) {
    const PetscInt  node = i / 3;
    const PetscReal tilt = shake * sin(PETSC_PI * (PetscReal)node / (NODES - 1)), turn = SSRNoise(2, node),
                    unit[3] = {sin(tilt) * cos(turn), cos(tilt), sin(tilt) * sin(turn)};

    PetscCall(MatSetValue(p->A, i, i, anisotropy[i % 3] + (node > 0) + (node < NODES - 1), INSERT_VALUES));
    if (node > 0) PetscCall(MatSetValue(p->A, i, i - 3, -1, INSERT_VALUES));
    if (node < NODES - 1) PetscCall(MatSetValue(p->A, i, i + 3, -1, INSERT_VALUES));
    PetscCall(VecSetValue(p->x, i, unit[i % 3], INSERT_VALUES));
  }
  PetscCall(VecAssemblyBegin(p->x));
  PetscCall(VecAssemblyEnd(p->x));
  PetscCall(Assemble(p->A));
  PetscCall(Constrain(p, form, NODES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Spring(PetscInt mode, PetscInt cells)
{
  return 4 * PetscSqr(sin(PETSC_PI * (PetscReal)mode / (PetscReal)(2 * cells)));
}

static PetscErrorCode TestChain(Form form, SSRReflectorType type, PetscBool held, PetscBool hessian)
{
  const PetscInt  ends[] = {0, 1, 2, 3 * NODES - 3, 3 * NODES - 2, 3 * NODES - 1}, k = 3, cells = held ? NODES - 1 : NODES;
  const PetscReal middle = 1 + (Spring(k - 1 + held, cells) + Spring(k + held, cells)) / 2;
  PetscReal       values[4];
  SSRReflector    r;
  Problem         p;
  IS              fixed;

  PetscFunctionBeginUser;
  PetscCall(CreateChain(form, middle, 2, 0.1, &p));
  PetscCall(SSRGetReflector(p.ssr, &r));
  PetscCall(SSRReflectorSetType(r, type));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, held ? 6 : 0, ends, PETSC_COPY_VALUES, &fixed));
  PetscCall(SSRSetFixed(p.ssr, fixed));
  if (!hessian) PetscCall(SSRSetHessian(p.ssr, p.A, NULL, NULL));
  PetscCall(Solve(&p, k, middle, type));
  PetscCall(SSRComputeEigenpairs(p.ssr, k + 1, values, NULL));
  for (PetscInt i = 0; i <= k; i++)
    Expect(fabs(values[i] - (Spring(i + held, cells) + 1 - middle)) < 1e-5, "Eigenvalue %d of the chain is %g", (int)i, values[i]);
  PetscCall(ISDestroy(&fixed));
  PetscCall(Destroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TurnAboutX(PETSC_UNUSED SSR ssr, Vec x, PETSC_UNUSED PetscInt count, Vec vectors[], PETSC_UNUSED void *ctx)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           rows;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(x, &rows));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(vectors[0], &out));
  for (PetscInt i = 0; i < rows; i++) out[i] = i % 3 == 0 ? 0 : i % 3 == 1 ? -in[i + 1] : in[i - 1];
  PetscCall(VecRestoreArrayWrite(vectors[0], &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With equal anisotropies along y and z, turning all the vectors about x changes nothing. */
static PetscErrorCode TestNullSpace(Form form)
{
  const PetscReal middle = 1 + (Spring(1, NODES) + Spring(2, NODES)) / 2;
  Problem         p;

  PetscFunctionBeginUser;
  PetscCall(CreateChain(form, middle, middle, 0.02, &p));
  PetscCall(SSRSetNullSpaceFunction(p.ssr, 1, TurnAboutX, NULL));
  PetscCall(Solve(&p, 2, middle, "With a null space"));
  PetscCall(Destroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  const SSRStepType      steps[] = {SSRSTEPFIXED, SSRSTEPBB, SSRSTEPMOMENTUM, SSRSTEPFLOW};
  const SSRReflectorType types[] = {SSRREFLECTORNS, SSRREFLECTOREPS, SSRREFLECTORTRACKED, SSRREFLECTORKRYLOV};
  PetscMPIInt            ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  for (Form form = BUILT_IN; form < FORMS; form++) {
    PetscCall(TestEigenvectors(form, SSRSTEPIMPLICIT, SSRREFLECTORAUTO, PETSC_TRUE, ranks > 1 ? 5 : 1));
    PetscCall(TestChain(form, SSRREFLECTORAUTO, (PetscBool)(form != GENERAL_DIFFERENCED), PETSC_TRUE));
    if (form == GENERAL_DIFFERENCED) continue;
    PetscCall(TestEigenvectors(form, SSRSTEPIMPLICIT, SSRREFLECTORAUTO, PETSC_FALSE, 7));
    PetscCall(TestChain(form, SSRREFLECTORAUTO, PETSC_FALSE, PETSC_FALSE));
    PetscCall(TestNullSpace(form));
  }
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(steps) && ranks == 1; i++) {
    PetscCall(TestEigenvectors(BUILT_IN, steps[i], SSRREFLECTORAUTO, PETSC_TRUE, 7));
    PetscCall(TestEigenvectors(BUILT_IN, SSRSTEPIMPLICIT, types[i], PETSC_TRUE, 7));
    PetscCall(TestChain(BUILT_IN, types[i], PETSC_FALSE, PETSC_TRUE));
  }
  PetscCall(TestMass());
  PetscCall(TestRefusals());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
