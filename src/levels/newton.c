/* Newton's method on one level, with multigrid for its systems. */
#include "levels.h"

/* One system is solved to at most these digits, beyond which the error of the linear model would waste the cycles; and to at least one. */
#define TIGHTEST 1e-6
#define LOOSEST  0.1
/* A Hessian of an earlier point gains about two digits a step. It serves again while it does, if no more than two such steps are missing. */
#define CHORD 1e-2
/* The first step from an interpolated state gains this much more than that on the mesh below. */
#define FINER 8
/* A step below this share of x is rounding's, and need not lead to a smaller gradient. */
#define NEGLIGIBLE 1e-8

/* A step along a soft mode raises the gradient by an error in the stiff ones. So it also stands if the next step would be much shorter. */
static PetscErrorCode Contracts(SSRLevels *levels, Vec x, PetscReal length, PetscBool *contracts)
{
  const SSRLevel *top = &levels->level[levels->top];
  PetscReal       size, next;

  PetscFunctionBegin;
  PetscCall(VecNorm(x, NORM_2, &size));
  *contracts = (PetscBool)(length <= NEGLIGIBLE * size);
  if (*contracts) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRLevelsCycle(levels, top->g, top->work));
  PetscCall(VecNorm(top->work, NORM_2, &next));
  *contracts = (PetscBool)(next <= length / 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLevelsNewton(SSRLevels *levels, Vec x, PetscReal goal, PetscReal *gnorm, PetscBool *moved)
{
  SSRLevel *const top  = &levels->level[levels->top];
  PetscReal       gone = 0, longest, before, length, tightest = top->gain > 0 ? TIGHTEST : PetscMax(TIGHTEST, top[1].gain / FINER);
  PetscBool       stands;

  PetscFunctionBegin;
  PetscCall(SSRGetMaxStep(top->ssr, &longest));
  goal   = PetscMax(goal, top->rounding);
  *moved = PETSC_FALSE;
  do {
    before = *gnorm;
    PetscCall(SSRLevelsSolve(levels, top->g, PetscClipInterval(goal / (2 * before), tightest, LOOSEST), top->step, &stands));
    PetscCall(VecNorm(top->step, NORM_2, &length));
    gone += length;
    if (!stands || !(gone <= longest) || length == 0) break;
    PetscCall(VecAXPY(x, -1, top->step));
    PetscCall(SSRComputeGradient(top->ssr, x, top->g, &stands));
    if (stands) PetscCall(VecNorm(top->g, NORM_2, gnorm));
    PetscCall(SSRLevelsMonitor(levels, levels->top, "after %" PetscInt_FMT " cycles, a step of %.1e takes |g| from %.1e to %.1e", top->cycles, length, before,
                               *gnorm));
    if (stands && *gnorm > before / 2) PetscCall(Contracts(levels, x, length, &stands));
    if (stands && top->gain == 0) top->gain = PetscMin(*gnorm / before, CHORD);
    tightest = CHORD / 4;
    if (stands) *moved = PETSC_TRUE;
    else {
      PetscCall(VecAXPY(x, 1, top->step));
      *gnorm = before;
    }
  } while (*gnorm <= 2 * CHORD * before && CHORD * CHORD * *gnorm <= goal && *gnorm > PetscMax(goal, 2 * top->rounding));
  PetscFunctionReturn(PETSC_SUCCESS);
}
