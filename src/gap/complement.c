/* Linear systems on the complement of the lowest pairs, where H is not factored.

   With the Ritz vectors V, their values T and their residuals C = H V - M V T, the matrix H + mu M is [D C'; C B] in the basis of V and its
   complement, where D is T + mu, or T - mu for a reflected pair. Eliminating D leaves the Schur complement S = B - C inv(D) C'. So a solve
   is exact however rough the pairs are, and by Haynsworth's formula the inertia is that of D and S together. */
#include <ssr/private/gap.h>

/* The chance that noise is so nearly orthogonal to an eigenvector as to hide it from SSRGapComplementDefinite(). */
#define RISK 1e-4

typedef struct {
  SSRGap           gap;
  PetscInt         count;
  const PetscReal *diagonal;
  Vec             *residuals; /* NULL if they are not known, and then taken as zero */
  PetscReal        mu, scale, *parts;
  Vec              inside, work;
} Schur;

static PetscErrorCode SchurCreate(SSRGap gap, PetscInt count, const PetscReal diagonal[], PetscReal mu, Schur *s)
{
  const PetscBool known = (PetscBool)(gap->solver.builtin && !gap->lowest.tracked && gap->lowest.residuals.count >= count);

  PetscFunctionBegin;
  *s = (Schur){.gap = gap, .count = count, .diagonal = diagonal, .residuals = known && count ? gap->lowest.residuals.vectors : NULL, .mu = mu, .scale = 1};
  PetscCall(PetscMalloc1(count, &s->parts));
  PetscCall(MatCreateVecs(gap->op->H, &s->inside, &s->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SchurDestroy(Schur *s)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(s->parts));
  PetscCall(VecDestroy(&s->inside));
  PetscCall(VecDestroy(&s->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Restrict(const Schur *s, Vec x)
{
  PetscFunctionBegin;
  PetscCall(SSROperatorProject(s->gap->op, x));
  PetscCall(SSROperatorDeflate(s->gap->op, s->count, s->gap->lowest.pairs.vectors, x, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The transpose of Restrict(), for a vector that is multiplied by M. */
static PetscErrorCode RestrictWeighted(const Schur *s, Vec y)
{
  SSROperator op = s->gap->op;
  Vec         weighted;

  PetscFunctionBegin;
  PetscCall(SSROperatorProjectWeighted(op, y));
  if (!op->M) PetscCall(SSROperatorDeflate(op, s->count, s->gap->lowest.pairs.vectors, y, NULL));
  if (!op->M || !s->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecMDot(y, s->count, s->gap->lowest.pairs.vectors, s->parts));
  PetscCall(VecZeroEntries(s->work));
  PetscCall(VecMAXPY(s->work, s->count, s->parts, s->gap->lowest.pairs.vectors));
  PetscCall(SSROperatorWeigh(op, s->work, &weighted));
  PetscCall(VecAXPY(y, -1, weighted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = S x, symmetric and zero on V: semidefinite, which is all that conjugate gradients need. */
static PetscErrorCode Multiply(const Schur *s, Vec x, Vec y)
{
  Vec weighted;

  PetscFunctionBegin;
  PetscCall(VecCopy(x, s->inside));
  PetscCall(Restrict(s, s->inside));
  PetscCall(SSROperatorMultHessian(s->gap->op, s->inside, y));
  PetscCall(SSROperatorWeigh(s->gap->op, s->inside, &weighted));
  PetscCall(VecAXPY(y, s->mu, weighted));
  if (s->residuals) {
    PetscCall(VecMDot(s->inside, s->count, s->residuals, s->parts));
    for (PetscInt i = 0; i < s->count; i++) s->parts[i] /= -s->diagonal[i];
    PetscCall(VecMAXPY(y, s->count, s->parts, s->residuals));
  }
  PetscCall(RestrictWeighted(s, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyScaled(Mat shell, Vec x, Vec y)
{
  Schur *s;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &s));
  PetscCall(Multiply(s, x, y));
  PetscCall(VecScale(y, s->scale));
  s->gap->preconditioner.uses++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP has absolute thresholds, and so sees a matrix and a right-hand side of size 1. A tolerance that the user gave it is an upper limit. */
static PetscErrorCode Iterate(Schur *s, PetscReal accuracy, Vec b, Vec y)
{
  const PetscReal    petsc_rtol = 1e-5;
  SSRGap             gap        = s->gap;
  KSPConvergedReason reason;
  PetscReal          rtol, atol, size, unit = 1;
  PetscInt           rows;
  Mat                shell;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(y));
  PetscCall(VecNormalize(b, &size));
  if (size == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorNorm(gap->op, &s->scale));
  if (gap->op->M) PetscCall(SSROperatorMassUnit(gap->op, &unit));
  s->scale = 1 / (s->scale * unit * unit);
  PetscCall(VecGetLocalSize(b, &rows));
  PetscCall(MatCreateShell(gap->op->comm, rows, rows, gap->op->size, gap->op->size, s, &shell));
  PetscCall(MatShellSetOperation(shell, MATOP_MULT, (SSRMatOperation *)MultiplyScaled));
  PetscCall(SSRGapPrecondition(gap, shell));
  PetscCall(KSPGetTolerances(gap->ksp, &rtol, &atol, NULL, NULL));
  PetscCall(KSPSetTolerances(gap->ksp, rtol == petsc_rtol ? accuracy : PetscMin(rtol, accuracy), 0, PETSC_DEFAULT, PETSC_DEFAULT));
  if (!gap->failure) PetscCall(KSPSolve(gap->ksp, b, y));
  PetscCall(KSPSetTolerances(gap->ksp, rtol, atol, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPGetConvergedReason(gap->ksp, &reason));
  /* What a solve inside an iteration leaves is seen by the next gradient. */
  if (reason < 0 && (reason != KSP_DIVERGED_ITS || !gap->inexact)) gap->failure = SSR_FAILURE_LINEAR_SOLVE;
  PetscCall(VecScale(y, size * s->scale));
  PetscCall(MatDestroy(&shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapComplementSolve(SSRGap gap, PetscInt count, const PetscReal diagonal[], PetscReal mu, PetscReal accuracy, Vec b, Vec y)
{
  SSROperator op = gap->op;
  PetscReal  *along;
  Schur       s;
  Vec         rest, weighted;

  PetscFunctionBegin;
  PetscCall(SchurCreate(gap, count, diagonal, mu, &s));
  PetscCall(PetscMalloc1(count, &along));
  PetscCall(VecDuplicate(b, &rest));
  PetscCall(VecCopy(b, y));
  PetscCall(SSROperatorDeflate(op, count, gap->lowest.pairs.vectors, y, along));
  PetscCall(SSROperatorWeigh(op, y, &weighted));
  PetscCall(VecCopy(weighted, rest));
  for (PetscInt i = 0; i < count; i++) s.parts[i] = -along[i] / diagonal[i];
  if (s.residuals) PetscCall(VecMAXPY(rest, count, s.parts, s.residuals));
  PetscCall(RestrictWeighted(&s, rest));
  if (count == op->dimension) PetscCall(VecZeroEntries(y));
  else PetscCall(Iterate(&s, accuracy, rest, y));
  PetscCall(Restrict(&s, y));
  if (s.residuals) PetscCall(VecMDot(y, count, s.residuals, s.parts));
  for (PetscInt i = 0; i < count; i++) along[i] = (along[i] - (s.residuals ? s.parts[i] : 0)) / diagonal[i];
  if (count) PetscCall(VecMAXPY(y, count, along, gap->lowest.pairs.vectors));
  PetscCall(VecDestroy(&rest));
  PetscCall(PetscFree(along));
  PetscCall(SchurDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Conjugate gradients on S y = noise. While every curvature is positive, the residual polynomial is at least 1 on the eigenvalues that are
   not, whatever the definite preconditioner. So a residual far below one entry of the noise shows that there is none. */
static PetscErrorCode Curvatures(const Schur *s, Vec p, Vec work[3], PetscBool *definite)
{
  SSRGap         gap  = s->gap;
  const PetscInt most = 1000 + 10 * gap->op->dimension;
  Vec            r = work[0], z = work[1], image = work[2];
  PetscReal      norm, rho, last                 = INFINITY, curvature;
  PetscBool      preconditioned = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(SSRVecSetNoise(r, -++gap->op->draws));
  PetscCall(RestrictWeighted(s, r));
  PetscCall(VecZeroEntries(p));
  for (PetscInt i = 0; i < most; i++) {
    PetscCall(VecNorm(r, NORM_2, &norm));
    *definite = (PetscBool)(norm < RISK * 0.7); /* 0.7 is sqrt(pi / 2) times the deviation of the noise */
    if (*definite) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(preconditioned ? SSRGapApplyPreconditioner(gap, r, z) : VecCopy(r, z));
    PetscCall(VecDot(r, z, &rho));
    if (!(rho > 0)) { /* the argument needs a definite preconditioner, and holds without any */
      if (!preconditioned) break;
      preconditioned = PETSC_FALSE;
      last           = INFINITY;
      continue;
    }
    PetscCall(VecAYPX(p, rho / last, z));
    PetscCall(Multiply(s, p, image));
    PetscCall(VecDot(p, image, &curvature));
    if (!(curvature > 0)) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(VecAXPY(r, -rho / curvature, image));
    last = rho;
  }
  gap->failure = SSR_FAILURE_EIGENSOLVER;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapComplementDefinite(SSRGap gap, PetscReal level, PetscBool *definite, Vec direction)
{
  const SSRPairs *pairs = &gap->lowest.pairs;
  PetscReal      *diagonal;
  Schur           s;
  Vec            *work;

  PetscFunctionBegin;
  *definite = PETSC_TRUE;
  if (pairs->count == gap->op->dimension) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(pairs->count, &diagonal));
  /* The pairs below the level could only make S more definite. Without them the test is on the safe side, and safe from division by zero. */
  for (PetscInt i = 0; i < pairs->count; i++) diagonal[i] = pairs->values[i] > level ? pairs->values[i] - level : INFINITY;
  PetscCall(SchurCreate(gap, pairs->count, diagonal, -level, &s));
  PetscCall(VecDuplicateVecs(direction, 3, &work));
  PetscCall(SSRGapPrecondition(gap, NULL));
  if (!gap->failure) PetscCall(Curvatures(&s, direction, work, definite));
  PetscCall(Restrict(&s, direction));
  PetscCall(VecDestroyVecs(3, &work));
  PetscCall(SchurDestroy(&s));
  PetscCall(PetscFree(diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}
