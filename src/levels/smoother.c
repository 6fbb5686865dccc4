/* Gauss-Seidel for PCMG, within each rank. A symmetric matrix lets the sweep before the coarse correction leave the residual behind, which with PETSc's
   SOR takes another pass; and each sweep keeps its last unknown in a register, which the next row waits for. docs/levels.md has the measurement. */
#include "levels.h"

/* A little over-relaxation saves a sixth of the cycles in three dimensions. */
#define OMEGA 1.15

/* Sorted, and each with its diagonal. */
typedef struct {
  PetscInt           count;
  const PetscInt    *starts, *columns;
  const PetscScalar *values;
} Rows;

/* From x = 0, last row first. r gets the residual. */
static void Backward(Rows a, const PetscScalar b[], PetscScalar x[], PetscScalar r[])
{
  PetscScalar last = 0;

  for (PetscInt i = a.count - 1; i >= 0; i--) {
    const PetscInt end = a.starts[i + 1];
    PetscInt       p   = end - 1;
    PetscScalar    sum = b[i];

    for (; a.columns[p] > i + 1; p--) sum -= a.values[p] * x[a.columns[p]];
    const PetscScalar beside = a.columns[p] > i ? a.values[p--] : 0, inverse = OMEGA / a.values[p];

    x[i] = last = sum * inverse - beside * inverse * last;
    r[i]        = (1 / OMEGA - 1) * a.values[p] * last;
    while (++p < end) r[a.columns[p]] -= a.values[p] * last;
  }
}

static void Forward(Rows a, const PetscScalar b[], PetscScalar x[])
{
  PetscScalar last = 0;

  for (PetscInt i = 0; i < a.count; i++) {
    const PetscInt end = a.starts[i + 1];
    PetscInt       p   = a.starts[i];
    PetscScalar    sum = b[i];

    for (; a.columns[p] < i - 1; p++) sum -= a.values[p] * x[a.columns[p]];
    const PetscScalar beside = a.columns[p] < i ? a.values[p++] : 0, inverse = OMEGA / a.values[p];

    while (++p < end) sum -= a.values[p] * x[a.columns[p]];
    x[i] = last = (1 - OMEGA) * x[i] + sum * inverse - beside * inverse * last;
  }
}

/* Forward, or backward if there is an r. */
static PetscErrorCode Sweep(Mat own, Vec b, Vec x, Vec r)
{
  const PetscScalar *given;
  PetscScalar       *unknowns, *left;
  PetscBool          done;
  Rows               a;

  PetscFunctionBegin;
  PetscCall(MatGetRowIJ(own, 0, PETSC_FALSE, PETSC_FALSE, &a.count, &a.starts, &a.columns, &done));
  PetscCall(MatSeqAIJGetArrayRead(own, &a.values));
  PetscCall(VecGetArrayRead(b, &given));
  PetscCall(VecGetArray(x, &unknowns));
  if (r) {
    PetscCall(VecGetArray(r, &left));
    Backward(a, given, unknowns, left);
    PetscCall(VecRestoreArray(r, &left));
  } else Forward(a, given, unknowns);
  PetscCall(PetscLogFlops(2.0 * a.starts[a.count] + 3.0 * a.count));
  PetscCall(VecRestoreArray(x, &unknowns));
  PetscCall(VecRestoreArrayRead(b, &given));
  PetscCall(MatSeqAIJRestoreArrayRead(own, &a.values));
  PetscCall(MatRestoreRowIJ(own, 0, PETSC_FALSE, PETSC_FALSE, &a.count, &a.starts, &a.columns, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes from the smoother's residual what the other ranks' unknowns contribute. */
static PetscErrorCode SubtractOthers(const SSRSmoother *s, Vec x)
{
  PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(VecScatterBegin(s->gather, x, s->ghosts, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(s->gather, x, s->ghosts, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScale(s->ghosts, -1));
  PetscCall(VecGetArray(s->residual, &entries));
  PetscCall(VecPlaceArray(s->local, entries));
  PetscCall(MatMultAdd(s->other, s->ghosts, s->local, s->local));
  PetscCall(VecResetArray(s->local));
  PetscCall(VecRestoreArray(s->residual, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Down(SSRLevel *level, Vec b, Vec x, PetscBool zero)
{
  SSRSmoother *const s = &level->smoother;
  Vec               *v = NULL; /* what x leaves of b, and its change */

  PetscFunctionBegin;
  if (!zero) PetscCall(VecDuplicateVecs(x, 2, &v));
  if (!zero) PetscCall(MatResidual(level->H, b, x, v[0]));
  PetscCall(Sweep(s->own, zero ? b : v[0], zero ? x : v[1], s->residual));
  if (s->gather) PetscCall(SubtractOthers(s, zero ? x : v[1]));
  if (!zero) PetscCall(VecAXPY(x, 1, v[1]));
  if (!zero) PetscCall(VecDestroyVecs(2, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Up(const SSRSmoother *s, Vec b, Vec x, PetscBool zero)
{
  PetscFunctionBegin;
  if (zero) PetscCall(VecZeroEntries(x));
  if (s->gather) PetscCall(VecCopy(b, s->residual));
  if (s->gather) PetscCall(SubtractOthers(s, x));
  PetscCall(Sweep(s->own, s->gather ? s->residual : b, x, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Relax(PC pc, Vec b, Vec x, PETSC_UNUSED Vec work, PETSC_UNUSED PetscReal rtol, PETSC_UNUSED PetscReal atol, PETSC_UNUSED PetscReal dtol,
                            PetscInt sweeps, PetscBool zero, PetscInt *done, PCRichardsonConvergedReason *reason)
{
  SSRLevel *level;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &level));
  SSRSmoother *const s = &level->smoother;

  for (*done = 0; *done < sweeps; ++*done, zero = PETSC_FALSE) PetscCall(pc == s->down ? Down(level, b, x, zero) : Up(s, b, x, zero));
  s->known = (PetscBool)(pc == s->down && sweeps > 0);
  *reason  = PCRICHARDSON_CONVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For another method than Richardson's, whose result is not that of the last sweep. */
static PetscErrorCode Apply(PC pc, Vec b, Vec x)
{
  SSRLevel *level;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &level));
  PetscCall(pc == level->smoother.down ? Down(level, b, x, PETSC_TRUE) : Up(&level->smoother, b, x, PETSC_TRUE));
  level->smoother.known = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual(Mat shell, Vec b, Vec x, Vec r)
{
  SSRLevel *level;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &level));
  PetscCall(level->smoother.known ? VecCopy(level->smoother.residual, r) : MatResidual(level->H, b, x, r));
  level->smoother.known = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc calls this for each new Hessian, whose pattern may be another. */
static PetscErrorCode SetUp(PC pc)
{
  const PetscInt *rows;
  SSRLevel       *level;
  PetscBool       spread;
  IS              wanted;
  PetscInt        size, count;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &level));
  SSRSmoother *const s = &level->smoother;

  PetscCall(SSRSmootherReset(s));
  s->own = level->H;
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)level->H, MATMPIAIJ, &spread));
  if (!spread) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatMPIAIJGetSeqAIJ(level->H, &s->own, &s->other, &rows));
  PetscCall(MatGetSize(s->other, &size, &count));
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, count, &s->ghosts));
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, size, NULL, &s->local));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, count, rows, PETSC_USE_POINTER, &wanted));
  PetscCall(VecScatterCreate(s->residual, wanted, s->ghosts, NULL, &s->gather));
  PetscCall(ISDestroy(&wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSmootherReset(SSRSmoother *s)
{
  PetscFunctionBegin;
  PetscCall(VecScatterDestroy(&s->gather));
  PetscCall(VecDestroy(&s->ghosts));
  PetscCall(VecDestroy(&s->local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix of blocks gets PETSc's sweeps. */
static PetscErrorCode SetSweep(SSRLevel *level, KSP ksp, PetscOptions options, MatSORType direction, PC *pc)
{
  PetscBool plain;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)level->H, &plain, MATSEQAIJ, MATMPIAIJ, ""));
  PetscCall(KSPSetType(ksp, KSPRICHARDSON));
  PetscCall(KSPSetTolerances(ksp, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 1));
  PetscCall(KSPSetOperators(ksp, level->H, level->H));
  PetscCall(KSPGetPC(ksp, pc));
  PetscCall(PetscObjectSetOptions((PetscObject)ksp, options));
  PetscCall(PetscObjectSetOptions((PetscObject)*pc, options));
  PetscCall(PCSetType(*pc, plain ? PCSHELL : PCSOR));
  if (!plain) PetscFunctionReturn(PCSORSetSymmetric(*pc, direction));
  PetscCall(PCShellSetName(*pc, "Gauss-Seidel"));
  PetscCall(PCShellSetContext(*pc, level));
  PetscCall(PCShellSetSetUp(*pc, SetUp));
  PetscCall(PCShellSetApply(*pc, Apply));
  PetscCall(PCShellSetApplyRichardson(*pc, Relax));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLevelSetSmoothers(SSRLevel *level, PC mg, PetscInt place, Vec residual)
{
  const PetscOptions options = ((PetscObject)mg)->options;
  PetscInt           rows;
  KSP                ksp;
  PC                 up;
  Mat                shell;

  PetscFunctionBegin;
  level->smoother.residual = residual;
  level->smoother.known    = PETSC_FALSE;
  PetscCall(PCMGSetR(mg, place, residual));
  PetscCall(PCMGGetSmootherUp(mg, place, &ksp));
  PetscCall(SetSweep(level, ksp, options, SOR_LOCAL_FORWARD_SWEEP, &up));
  PetscCall(PCMGGetSmootherDown(mg, place, &ksp));
  PetscCall(SetSweep(level, ksp, options, SOR_LOCAL_BACKWARD_SWEEP, &level->smoother.down));
  PetscCall(VecGetLocalSize(residual, &rows));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)mg), rows, rows, level->size, level->size, level, &shell));
  PetscCall(PCMGSetResidual(mg, place, Residual, shell));
  PetscCall(PCMGSetResidualTranspose(mg, place, Residual, shell)); /* or else its default would replace the shell */
  PetscCall(MatDestroy(&shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}
