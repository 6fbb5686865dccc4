/* Linear systems on the complement of the lowest pairs, where H is not factored.

   With the Ritz vectors V, their values T and their residuals C = H V - M V T, the matrix H + mu M is [D C'; C B] in the basis of V and its
   complement, where D is T + mu, or T - mu for a reflected pair. Eliminating D leaves the Schur complement S = B - C inv(D) C'. So a solve
   is exact however rough the pairs are, and by Haynsworth's formula the inertia is that of D and S together. */
#include "lowest.h"

/* The chance that noise is so nearly orthogonal to an eigenvector as to hide it from SSRLowestComplete(). */
#define RISK 1e-4

typedef struct {
  SSRSpectrum    s;
  SSRBlockMatrix block;
  PetscReal      scale, *parts;
  Vec            inside, work;
} Schur;

static PetscErrorCode SchurCreate(SSRSpectrum s, const SSRBlockMatrix *block, Schur *c)
{
  PetscFunctionBegin;
  *c = (Schur){.s = s, .block = *block, .scale = 1};
  if (!block->count) c->block.residuals = NULL;
  PetscCall(PetscMalloc1(block->count, &c->parts));
  PetscCall(MatCreateVecs(s->op->H, &c->inside, &c->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SchurDestroy(Schur *c)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(c->parts));
  PetscCall(VecDestroy(&c->inside));
  PetscCall(VecDestroy(&c->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Restrict(const Schur *c, Vec x)
{
  PetscFunctionBegin;
  PetscCall(SSROperatorProject(c->s->op, x));
  PetscCall(SSROperatorDeflate(c->s->op, c->block.count, c->block.vectors, x, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The transpose of Restrict(), for a vector that is multiplied by M. */
static PetscErrorCode RestrictWeighted(const Schur *c, Vec y)
{
  SSROperator op = c->s->op;
  Vec         weighted;

  PetscFunctionBegin;
  PetscCall(SSROperatorProjectWeighted(op, y));
  if (!op->M) PetscCall(SSROperatorDeflate(op, c->block.count, c->block.vectors, y, NULL));
  if (!op->M || !c->block.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecMDot(y, c->block.count, c->block.vectors, c->parts));
  PetscCall(VecZeroEntries(c->work));
  PetscCall(VecMAXPY(c->work, c->block.count, c->parts, c->block.vectors));
  PetscCall(SSROperatorWeigh(op, c->work, &weighted));
  PetscCall(VecAXPY(y, -1, weighted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = S x, symmetric and zero on V: semidefinite, which is all that conjugate gradients need. */
static PetscErrorCode Multiply(const Schur *c, Vec x, Vec y)
{
  Vec weighted;

  PetscFunctionBegin;
  PetscCall(VecCopy(x, c->inside));
  PetscCall(Restrict(c, c->inside));
  PetscCall(SSROperatorMultHessian(c->s->op, c->inside, y));
  PetscCall(SSROperatorWeigh(c->s->op, c->inside, &weighted));
  PetscCall(VecAXPY(y, c->block.mu, weighted));
  if (c->block.residuals) {
    PetscCall(VecMDot(c->inside, c->block.count, c->block.residuals, c->parts));
    for (PetscInt i = 0; i < c->block.count; i++) c->parts[i] /= -c->block.diagonal[i];
    PetscCall(VecMAXPY(y, c->block.count, c->parts, c->block.residuals));
  }
  PetscCall(RestrictWeighted(c, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyScaled(Mat shell, Vec x, Vec y)
{
  Schur *c;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &c));
  PetscCall(Multiply(c, x, y));
  PetscCall(VecScale(y, c->scale));
  ((Lowest *)c->s->data)->preconditioner.uses++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where conjugate gradients cannot go on, MINRES does, with the same preconditioner. */
static PetscErrorCode SolveIndefinite(SSRSpectrum s, PetscReal accuracy, Vec b, Vec y, KSPConvergedReason *reason)
{
  KSP minres;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(s->ksp, &pc));
  PetscCall(KSPCreate(s->op->comm, &minres));
  PetscCall(KSPSetPC(minres, pc));
  PetscCall(KSPSetType(minres, KSPMINRES));
  PetscCall(KSPSetTolerances(minres, accuracy, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSolve(minres, b, y));
  PetscCall(KSPGetConvergedReason(minres, reason));
  PetscCall(KSPDestroy(&minres));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP has absolute thresholds, and so sees a matrix and a right-hand side of size 1. A tolerance that the user gave it is an upper limit. */
static PetscErrorCode Iterate(Schur *c, PetscReal accuracy, Vec b, Vec y)
{
  const PetscReal    petsc_rtol = 1e-5;
  const SSRSpectrum  s          = c->s;
  KSPConvergedReason reason     = KSP_DIVERGED_INDEFINITE_MAT;
  PetscReal          rtol, atol, size, unit = 1;
  PetscInt           rows;
  Mat                shell;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(y));
  PetscCall(VecNormalize(b, &size));
  if (size == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorNorm(s->op, &c->scale));
  if (s->op->M) PetscCall(SSROperatorMassUnit(s->op, &unit));
  c->scale = 1 / (c->scale * unit * unit);
  PetscCall(VecGetLocalSize(b, &rows));
  PetscCall(MatCreateShell(s->op->comm, rows, rows, s->op->size, s->op->size, c, &shell));
  PetscCall(MatShellSetOperation(shell, MATOP_MULT, (SSRMatOperation *)MultiplyScaled));
  PetscCall(MatShellSetVecType(shell, ((PetscObject)b)->type_name));
  PetscCall(SSRLowestSetUpPC(s, shell));
  PetscCall(KSPGetTolerances(s->ksp, &rtol, &atol, NULL, NULL));
  if (rtol != petsc_rtol) accuracy = PetscMin(rtol, accuracy);
  if (!s->failure && !c->block.indefinite) {
    PetscCall(KSPSetTolerances(s->ksp, accuracy, 0, PETSC_DEFAULT, PETSC_DEFAULT));
    PetscCall(KSPSolve(s->ksp, b, y));
    PetscCall(KSPSetTolerances(s->ksp, rtol, atol, PETSC_DEFAULT, PETSC_DEFAULT));
    PetscCall(KSPGetConvergedReason(s->ksp, &reason));
  }
  if (!s->failure && reason == KSP_DIVERGED_INDEFINITE_MAT) PetscCall(SolveIndefinite(s, accuracy, b, y, &reason));
  /* What a solve inside an iteration leaves is seen by the next gradient. */
  if (reason < 0 && (reason != KSP_DIVERGED_ITS || !s->goal.rough)) SSRSpectrumFail(s, SSR_FAILURE_LINEAR_SOLVE);
  PetscCall(s->failure ? VecZeroEntries(y) : VecScale(y, size * c->scale));
  PetscCall(MatDestroy(&shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapBlockSolve(SSRSpectrum s, const SSRBlockMatrix *block, PetscReal accuracy, Vec b, Vec y)
{
  const PetscInt count = block->count;
  PetscReal     *along;
  Schur          c;
  Vec            rest, weighted;

  PetscFunctionBegin;
  PetscCall(SchurCreate(s, block, &c));
  PetscCall(PetscMalloc1(count, &along));
  PetscCall(VecDuplicate(b, &rest));
  PetscCall(VecCopy(b, y));
  PetscCall(SSROperatorDeflate(s->op, count, block->vectors, y, along));
  PetscCall(SSROperatorWeigh(s->op, y, &weighted));
  PetscCall(VecCopy(weighted, rest));
  for (PetscInt i = 0; i < count; i++) c.parts[i] = -along[i] / block->diagonal[i];
  if (c.block.residuals) PetscCall(VecMAXPY(rest, count, c.parts, c.block.residuals));
  PetscCall(RestrictWeighted(&c, rest));
  PetscCall(count == s->op->dimension ? VecZeroEntries(y) : Iterate(&c, accuracy, rest, y));
  PetscCall(Restrict(&c, y));
  if (c.block.residuals) PetscCall(VecMDot(y, count, c.block.residuals, c.parts));
  for (PetscInt i = 0; i < count; i++) along[i] = (along[i] - (c.block.residuals ? c.parts[i] : 0)) / block->diagonal[i];
  if (count) PetscCall(VecMAXPY(y, count, along, block->vectors));
  PetscCall(VecDestroy(&rest));
  PetscCall(PetscFree(along));
  PetscCall(SchurDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Conjugate gradients on S y = noise. While every curvature is positive, the residual polynomial is at least 1 on the eigenvalues that are
   not, whatever the definite preconditioner. So a residual far below one entry of the noise shows that there is none. */
static PetscErrorCode Curvatures(const Schur *c, Vec p, Vec work[3], PetscBool *definite)
{
  SSRSpectrum    s    = c->s;
  const PetscInt most = 1000 + 10 * s->op->dimension;
  Vec            r = work[0], z = work[1], image = work[2];
  PetscReal      norm, rho, last                 = INFINITY, curvature;
  PetscBool      preconditioned = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(SSRVecSetNoise(r, -++s->op->draws));
  PetscCall(RestrictWeighted(c, r));
  PetscCall(VecZeroEntries(p));
  for (PetscInt i = 0; i < most; i++) {
    PetscCall(VecNorm(r, NORM_2, &norm));
    *definite = (PetscBool)(norm < RISK * 0.7); /* 0.7 is sqrt(pi / 2) times the deviation of the noise */
    if (*definite) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(preconditioned ? SSRLowestApplyPC(s, r, z) : VecCopy(r, z));
    PetscCall(VecDot(r, z, &rho));
    if (!(rho > 0)) { /* the argument needs a definite preconditioner, and holds without any */
      if (!preconditioned) break;
      preconditioned = PETSC_FALSE;
      last           = INFINITY;
      continue;
    }
    PetscCall(VecAYPX(p, rho / last, z));
    PetscCall(Multiply(c, p, image));
    PetscCall(VecDot(p, image, &curvature));
    if (!(curvature > 0)) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(VecAXPY(r, -rho / curvature, image));
    last = rho;
  }
  s->failure = SSR_FAILURE_EIGENSOLVER;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLowestComplete(SSRSpectrum s, PetscReal level, PetscBool *definite, Vec direction)
{
  const SSRPairs *pairs = &s->lowest;
  PetscReal      *diagonal;
  Schur           c;
  Vec            *work;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(pairs->count, &diagonal));
  /* The pairs below the level could only make S more definite. Without them the test is on the safe side, and safe from division by zero. */
  for (PetscInt i = 0; i < pairs->count; i++) diagonal[i] = pairs->values[i] > level ? pairs->values[i] - level : INFINITY;
  PetscCall(SchurCreate(s, &(SSRBlockMatrix){pairs->count, pairs->vectors, ((Lowest *)s->data)->residuals.vectors, diagonal, -level, PETSC_FALSE}, &c));
  PetscCall(VecDuplicateVecs(direction, 3, &work));
  PetscCall(SSRLowestSetUpPC(s, NULL));
  if (!s->failure) PetscCall(Curvatures(&c, direction, work, definite));
  PetscCall(Restrict(&c, direction));
  PetscCall(VecDestroyVecs(3, &work));
  PetscCall(SchurDestroy(&c));
  PetscCall(PetscFree(diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}
