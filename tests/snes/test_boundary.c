/* Boundary rows as finite element programs write them, in a program that hands the SNES the ghosted vector of u itself.
   The problem is -u'' = u^3 with u = b at both ends, times a factor. Ranks: 1 3 */
#include "../support/support.h"
#include <ssrsnes.h>

enum {
  SIZE = 61
};

typedef enum {
  LIFTED,  /* FEniCSx: the row is u - b, the column is cleared, and the other rows are corrected for that */
  APPLIED, /* Firedrake: u = b already, and the row is zero */
  FILLED,  /* PETSc's tutorials: the row is u - b, and the column stays */
  NEGATED, /* the same with b - u */
  PENALTY, /* 1e30 (u - b) is added to the row */
  STYLES
} Style;

typedef struct {
  Style     style;
  PetscReal factor, b;
  PetscBool shell; /* the SNES sees only products with the Jacobian */
  Vec       u;
  Mat       J;
  PetscInt  first, rows;
} Program;

static const PetscReal h = 1.0 / (SIZE - 1), penalty = 1e30;

/* The ghosts are the neighbours on the left and on the right. */
static PetscReal At(const Program *p, const PetscScalar u[], PetscInt node)
{
  const PetscInt i = node - p->first;

  return i < 0 ? u[p->rows] : i < p->rows ? u[i] : u[p->rows + 1];
}

static PetscBool IsEnd(PetscInt node)
{
  return (PetscBool)(node == 0 || node == SIZE - 1);
}

static PetscErrorCode Function(PETSC_UNUSED SNES snes, Vec x, Vec f, void *ctx)
{
  const Program     *p = ctx;
  const PetscScalar *u;
  PetscScalar       *r;
  Vec                local;

  PetscFunctionBeginUser;
  PetscCall(VecGhostUpdateBegin(x, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGhostUpdateEnd(x, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecCopy(x, p->u));
  PetscCall(VecGhostGetLocalForm(p->u, &local));
  PetscCall(VecGetArrayRead(local, &u));
  PetscCall(VecGetArrayWrite(f, &r));
  for (PetscInt i = 0, node = p->first; i < p->rows; i++, node++) {
    r[i] = -h * u[i] * u[i] * u[i];
    for (PetscInt other = PetscMax(node - 1, 0); other <= PetscMin(node + 1, SIZE - 1); other++)
      if (other != node) r[i] += (u[i] - (IsEnd(other) && p->style == LIFTED ? p->b : At(p, u, other))) / h;
    r[i] *= p->factor;
    if (IsEnd(node)) r[i] = p->style == PENALTY ? r[i] + penalty * (u[i] - p->b) : (p->style == APPLIED ? 0 : p->style == NEGATED ? -1 : 1) * (u[i] - p->b);
  }
  PetscCall(VecRestoreArrayWrite(f, &r));
  PetscCall(VecRestoreArrayRead(local, &u));
  PetscCall(VecGhostRestoreLocalForm(p->u, &local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It reads u, and not the point that it is given. */
static PetscErrorCode Jacobian(PETSC_UNUSED SNES snes, PETSC_UNUSED Vec x, Mat seen, PETSC_UNUSED Mat P, void *ctx)
{
  const Program     *p = ctx;
  const Mat          J = p->J;
  const PetscScalar *u;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(p->u, &u));
  for (PetscInt i = 0, node = p->first; i < p->rows; i++, node++)
    for (PetscInt other = PetscMax(node - 1, 0); other <= PetscMin(node + 1, SIZE - 1); other++) {
      PetscReal entry = p->factor * (other == node ? (IsEnd(node) ? 1 : 2) / h - 3 * h * u[i] * u[i] : -1 / h);

      if (IsEnd(node)) entry = p->style == PENALTY ? entry + penalty * (other == node) : (p->style == NEGATED ? -1 : 1) * (other == node);
      else if (IsEnd(other) && p->style <= APPLIED) entry = 0;
      PetscCall(MatSetValue(J, node, other, entry, INSERT_VALUES));
    }
  PetscCall(VecRestoreArrayRead(p->u, &u));
  PetscCall(MatAssemblyBegin(J, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(J, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyBegin(seen, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(seen, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Product(Mat shell, Vec v, Vec y)
{
  const Program *p;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &p));
  PetscCall(MatMult(p->J, v, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The height of the symmetric solution of index 1, by shooting from the middle and bisection. */
static PetscReal Height(PetscReal b)
{
  PetscReal low = 2, high = 6;

  for (int halving = 0; halving < 60; halving++) {
    const PetscReal top = (low + high) / 2;
    PetscReal       u = top, slope = -h * h * top * top * top / 2;

    for (int node = 0; node < SIZE / 2; node++) {
      u += slope;
      slope -= h * h * u * u * u;
    }
    *(u > b ? &low : &high) = top;
  }
  return low;
}

static PetscErrorCode ExpectSolved(SNES snes, PetscInt k)
{
  SNESConvergedReason reason;
  PetscInt            negative, zero;
  SSR                 ssr;

  PetscFunctionBeginUser;
  PetscCall(SNESGetConvergedReason(snes, &reason));
  PetscCall(SNESSSRGetSSR(snes, &ssr));
  PetscCall(SSRGetMorseIndex(ssr, &negative, &zero));
  Expect(reason > 0 && negative == k && !zero, "%s at index %d + %d", SNESConvergedReasons[reason], (int)negative, (int)zero);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestStyle(Program p)
{
  PetscInt  size = SIZE, last;
  PetscReal top;
  SNES      snes;
  Mat       J;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, size, size, 3, NULL, 2, NULL, &J));
  PetscCall(MatGetOwnershipRange(J, &p.first, &last));
  p.rows = last - p.first;
  p.J    = J;
  if (p.shell) {
    PetscCall(MatCreateShell(PETSC_COMM_WORLD, p.rows, p.rows, size, size, &p, &J));
    PetscCall(MatShellSetOperation(J, MATOP_MULT, (SSRMatOperation *)Product));
  } else PetscCall(PetscObjectReference((PetscObject)J));
  PetscCall(VecCreateGhost(PETSC_COMM_WORLD, p.rows, size, 2, (PetscInt[]){(p.first + size - 1) % size, last % size}, &p.u));
  PetscCall(VecSet(p.u, p.style == APPLIED ? p.b : 0));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetType(snes, SNESSSR));
  PetscCall(SNESSetFunction(snes, NULL, Function, &p));
  PetscCall(SNESSetJacobian(snes, J, J, Jacobian, &p));
  for (int again = 0; again < 2; again++) { /* the second solve starts at its own solution */
    PetscCall(SNESSolve(snes, NULL, p.u));
    PetscCall(ExpectSolved(snes, 1));
    PetscCall(VecMax(p.u, NULL, &top));
    if (top < 1) PetscCall(VecMin(p.u, NULL, &top));
    Expect(fabs(fabs(top) - Height(top > 0 ? p.b : -p.b)) < 1e-6, "Style %d with the factor %g ends at the height %.8f", (int)p.style, p.factor, top);
  }
  PetscCall(SNESDestroy(&snes));
  PetscCall(MatDestroy(&J));
  PetscCall(MatDestroy(&p.J));
  PetscCall(VecDestroy(&p.u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rows that have only a diagonal entry, and are no boundary. */
static PetscErrorCode Loose(PETSC_UNUSED SNES snes, Vec x, Vec f, PETSC_UNUSED void *ctx)
{
  const PetscScalar *u;
  PetscScalar       *r;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(x, &u));
  PetscCall(VecGetArrayWrite(f, &r));
  r[0] = -u[0];
  r[1] = u[1] * (u[1] * u[1] - 1);
  r[2] = u[2] * (1 - 2 * u[3] * u[3]);
  r[3] = 20 * u[3] - 10 * u[4] - 2 * u[2] * u[2] * u[3];
  r[4] = 20 * u[4] - 10 * u[3] - 30;
  PetscCall(VecRestoreArrayWrite(f, &r));
  PetscCall(VecRestoreArrayRead(x, &u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LooseJacobian(PETSC_UNUSED SNES snes, Vec x, Mat J, PETSC_UNUSED Mat P, PETSC_UNUSED void *ctx)
{
  const PetscInt     all[] = {0, 1, 2, 3, 4};
  const PetscScalar *u;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(x, &u));
  const PetscScalar entries[5][5] = {
      {-1}, {0, 3 * u[1] * u[1] - 1}, {0, 0, 1 - 2 * u[3] * u[3], -4 * u[2] * u[3]}, {0, 0, -4 * u[2] * u[3], 20 - 2 * u[2] * u[2], -10}, {0, 0, 0, -10, 20}};

  PetscCall(VecRestoreArrayRead(x, &u));
  PetscCall(MatSetValues(J, 5, all, 5, all, entries[0], INSERT_VALUES));
  PetscCall(MatAssemblyBegin(J, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(J, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first unknown is unstable and the second a double well. The third looks like a boundary's at the start, and is unstable at the solution (0, *, 0, 1, 2). */
static PetscErrorCode TestOtherRows(void)
{
  PetscScalar start[] = {0.3, 0.1, 0, 0, 0};
  SNES        snes;
  SSR         ssr;
  Mat         J;
  Vec         x;
  IS          fixed;

  PetscFunctionBeginUser;
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, 5, 5, NULL, &J));
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, 5, start, &x));
  PetscCall(SNESCreate(PETSC_COMM_SELF, &snes));
  PetscCall(SNESSetType(snes, SNESSSR));
  PetscCall(SNESSetFunction(snes, NULL, Loose, NULL));
  PetscCall(SNESSetJacobian(snes, J, J, LooseJacobian, NULL));
  PetscCall(SNESSSRGetSSR(snes, &ssr));
  PetscCall(SSRSetIndex(ssr, 2));
  PetscCall(SNESSolve(snes, NULL, x));
  PetscCall(ExpectSolved(snes, 2));
  Expect(fabs(start[0]) < 1e-7 && 1 + (3 * start[1] * start[1] < 1) + (fabs(start[2]) < 1e-7) == 2, "The solution is (%g, %g, %g)", start[0], start[1],
         start[2]);
  /* The user fixes all the others, so that the third must stay an unknown. */
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, 4, (PetscInt[]){0, 1, 3, 4}, PETSC_COPY_VALUES, &fixed));
  PetscCall(SSRSetFixed(ssr, fixed));
  PetscCall(SSRSetIndex(ssr, 0));
  PetscCall(VecSet(x, 0));
  PetscCall(SNESSolve(snes, NULL, x));
  PetscCall(ExpectSolved(snes, 0));
  PetscCall(ISDestroy(&fixed));
  PetscCall(SNESDestroy(&snes));
  PetscCall(MatDestroy(&J));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  const PetscReal factors[] = {1e-9, 1e12};

  PetscFunctionBeginUser;
  PetscCall(SNESSSRRegister());
  for (Style style = LIFTED; style < STYLES; style++)
    for (int i = 0; i < 2; i++) PetscCall(TestStyle((Program){.style = style, .factor = factors[i], .b = 0.25 * i}));
  for (Style style = LIFTED; style <= APPLIED; style++) PetscCall(TestStyle((Program){.style = style, .factor = 25, .b = 0.25, .shell = PETSC_TRUE}));
  PetscCall(TestOtherRows());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
