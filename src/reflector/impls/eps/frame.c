/* The reflector of a frame V of k eigenvectors, I - 2 V V'. Its solve is diagonal on the frame, and definite on the complement. */
#include <ssr/private/reflectorimpl.h>

typedef struct {
  SSRReflector r;
  PetscReal    mu;
  Vec          inside, image;
} Complement;

PetscErrorCode SSRFrameApply(SSRReflector r, Vec v, Vec y)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(v, y));
  PetscCall(SSROperatorDeflate(r->op, r->k, r->gap->lowest.pairs.vectors, y, NULL));
  PetscCall(VecAXPBY(y, -1, 2, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Restrict(SSRReflector r, Vec x)
{
  PetscFunctionBegin;
  PetscCall(SSROperatorProject(r->op, x));
  PetscCall(SSROperatorDeflate(r->op, r->k, r->gap->lowest.pairs.vectors, x, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* M Q (A + mu) Q for the projector Q on the complement: symmetric and semidefinite, which is all that conjugate gradients need. */
static PetscErrorCode MultiplyComplement(Mat shell, Vec x, Vec y)
{
  Complement *c;
  Vec         weighted;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &c));
  PetscCall(VecCopy(x, c->inside));
  PetscCall(Restrict(c->r, c->inside));
  PetscCall(SSROperatorMult(c->r->op, c->inside, c->image));
  PetscCall(VecAXPY(c->image, c->mu, c->inside));
  PetscCall(Restrict(c->r, c->image));
  PetscCall(SSROperatorWeigh(c->r->op, c->image, &weighted));
  PetscCall(VecCopy(weighted, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(SSRReflector r, PetscReal mu, Vec b, Vec y)
{
  Complement         c = {r, mu, NULL, NULL};
  KSPConvergedReason reason;
  PetscReal          rtol;
  PetscInt           rows;
  Vec                weighted;
  Mat                shell;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(r->op->H, &c.inside, &c.image));
  PetscCall(VecGetLocalSize(b, &rows));
  PetscCall(MatCreateShell(r->op->comm, rows, rows, r->op->size, r->op->size, &c, &shell));
  PetscCall(MatShellSetOperation(shell, MATOP_MULT, (SSRMatOperation *)MultiplyComplement));
  PetscCall(SSRGapPrecondition(r->gap, shell));
  PetscCall(SSROperatorWeigh(r->op, b, &weighted));
  if (weighted != b) PetscCall(VecCopy(weighted, b));
  /* The KSP's own tolerance is an upper limit. */
  PetscCall(KSPGetTolerances(r->ksp, &rtol, NULL, NULL, NULL));
  PetscCall(KSPSetTolerances(r->ksp, PetscMin(rtol, r->forcing), PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSolve(r->ksp, b, y));
  PetscCall(KSPSetTolerances(r->ksp, rtol, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPGetConvergedReason(r->ksp, &reason));
  if (reason < 0 && (reason != KSP_DIVERGED_ITS || !r->for_solves)) r->gap->failure = SSR_FAILURE_LINEAR_SOLVE;
  PetscCall(MatDestroy(&shell));
  PetscCall(VecDestroy(&c.inside));
  PetscCall(VecDestroy(&c.image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRFrameSolve(SSRReflector r, PetscReal mu, Vec b, Vec y)
{
  const SSRPairs *frame = &r->gap->lowest.pairs;
  PetscReal      *parts;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(r->k, &parts));
  PetscCall(VecCopy(b, r->work[0]));
  PetscCall(SSROperatorDeflate(r->op, r->k, frame->vectors, r->work[0], parts));
  if (r->k == r->op->dimension) PetscCall(VecZeroEntries(y));
  else if (r->gap->factorable) {
    PetscCall(SSRGapProbe(r->gap, -mu, -1, SSR_GAP_USABLE));
    PetscCall(SSRGapInvert(r->gap, r->work[0], y));
  } else PetscCall(Iterate(r, mu, r->work[0], y));
  PetscCall(Restrict(r, y));
  for (PetscInt i = 0; i < r->k; i++) parts[i] /= frame->values[i] - mu;
  if (r->k) PetscCall(VecMAXPY(y, r->k, parts, frame->vectors));
  PetscCall(PetscFree(parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}
