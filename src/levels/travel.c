/* From the coarsest level up to level 1. Each is searched until one lies within reach of Newton's method; from there on, multigrid does the work. */
#include "levels.h"

/* The gradient of an interpolated state is that of its kinks. This much less is far below what the next mesh will add. */
#define SETTLED 1e-5
/* A state that needs more Hessians than this is still travelling, which a search does better. */
#define FEW_HESSIANS 4
/* With fewer unknowns for each mode, a base costs the finer meshes more cycles than a search on the next would. */
#define RESOLVED 48
/* That holds while the modes of the next, whose cost grows with k^2, take no more than this much work for each unknown of level 0. */
#define MODES_WORK 100
/* What a Newton step would have gained on a level that is searched. */
#define FIRST_GAIN 1e-2

static PetscErrorCode Search(SSRLevels *levels, PetscInt l, Vec direction, PetscBool *found)
{
  SSRLevel *const    level = &levels->level[l];
  SSRConvergedReason reason;
  PetscReal          longest, size = 0;
  PetscInt           iterations;

  PetscFunctionBegin;
  PetscCall(SSRGetMaxStep(levels->level[0].ssr, &longest));
  PetscCall(SSRSetMaxStep(level->ssr, longest * sqrt((PetscReal)level->size / (PetscReal)levels->level[0].size)));
  if (direction) PetscCall(VecNorm(direction, NORM_2, &size));
  PetscCall(SSRSetDirection(level->ssr, size > 0 ? direction : NULL));
  PetscCall(SSRLevelTally(level));
  PetscCall(SSRSolve(level->ssr, level->x));
  level->searches++;
  level->gain = FIRST_GAIN;
  PetscCall(SSRGetConvergedReason(level->ssr, &reason));
  PetscCall(SSRGetIterationNumber(level->ssr, &iterations));
  PetscCall(SSRLevelsMonitor(levels, l, "a search of %" PetscInt_FMT " iterations, %s", iterations, SSRConvergedReasons[reason]));
  *found = (PetscBool)(reason > 0 || reason == SSR_DIVERGED_DEGENERATE);
  PetscCall(SSRLevelsSetBase(levels, reason > 0 ? l : SSR_NO_BASE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Newton's method is blind to the index. So that is checked wherever it costs little beside the work on level 0. */
static PetscErrorCode KeepsIndex(SSRLevels *levels, PetscInt l, PetscBool *keeps)
{
  SSRLevel *const level = &levels->level[l];
  SSRCertificate  certificate;
  Vec            *modes;

  PetscFunctionBegin;
  PetscCall(SSRLevelLinearize(level, level->x));
  PetscCall(SSRLevelsSetTop(levels, l, keeps));
  if (!*keeps) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicateVecs(level->x, 2, &modes));
  PetscCall(SSRLevelsCertify(levels, levels->k, modes, &certificate));
  PetscCall(VecDestroyVecs(2, &modes));
  *keeps = certificate.at_most;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Settle(SSRLevels *levels, PetscInt l, PetscBool *settled)
{
  SSRLevel *const level = &levels->level[l];
  PetscReal       gnorm, goal;
  PetscBool       going;

  PetscFunctionBegin;
  *settled = PETSC_FALSE;
  PetscCall(SSRComputeGradient(level->ssr, level->x, level->g, &going));
  PetscCall(VecNorm(level->g, NORM_2, &gnorm));
  goal = SETTLED * gnorm;
  for (PetscInt hessians = 0; hessians < FEW_HESSIANS && going && !*settled; hessians++) {
    PetscCall(SSRLevelLinearize(level, level->x));
    PetscCall(SSRLevelsSetTop(levels, l, &going));
    if (going && gnorm > 2 * level->rounding) PetscCall(SSRLevelsNewton(levels, level->x, goal, &gnorm, &going));
    *settled = (PetscBool)(going && gnorm <= PetscMax(goal, 2 * level->rounding));
    /* A rejected last step has left its gradient behind. */
    if (going && !*settled) PetscCall(SSRComputeGradient(level->ssr, level->x, level->g, &going));
  }
  if (*settled && SSRLevelsIsCheap(levels, l)) PetscCall(KeepsIndex(levels, l, settled));
  PetscCall(SSRLevelsMonitor(levels, l, "%" PetscInt_FMT " cycles, %s", level->cycles, *settled ? "settled" : "not settled"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RestrictDirection(const SSRLevels *levels, PetscInt l, Vec *direction)
{
  PetscFunctionBegin;
  PetscCall(SSRGetDirection(levels->level[0].ssr, direction));
  PetscCall(PetscObjectReference((PetscObject)*direction));
  for (PetscInt finer = 0; finer < l && *direction; finer++) {
    Vec coarse;

    PetscCall(VecDuplicate(levels->level[finer + 1].x, &coarse));
    PetscCall(SSRLevelRestrictState(&levels->level[finer], *direction, coarse));
    PetscCall(VecDestroy(direction));
    *direction = coarse;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool BaseServes(const SSRLevels *levels, PetscInt l)
{
  if (levels->base.level == SSR_NO_BASE) return PETSC_FALSE;
  return (PetscBool)(levels->level[levels->base.level].size / RESOLVED > levels->k ||
                     (PetscReal)levels->level[l].size * PetscSqr((PetscReal)levels->k) > MODES_WORK * (PetscReal)levels->level[0].size);
}

/* After a search that has failed, the next level begins anew, from its own part of the start. */
PetscErrorCode SSRLevelsTravel(SSRLevels *levels, PetscBool *found)
{
  PetscFunctionBegin;
  *found = PETSC_FALSE;
  PetscCall(SSRLevelsSetBase(levels, SSR_NO_BASE));
  for (PetscInt l = levels->count - 1; l > 0; l--) {
    SSRLevel *const      level     = &levels->level[l];
    const PetscLogDouble began     = MPI_Wtime();
    PetscBool            settled   = PETSC_FALSE;
    Vec                  direction = NULL;

    if (BaseServes(levels, l)) {
      PetscCall(SSRLevelInterpolateState(level, level->x));
      PetscCall(Settle(levels, l, &settled));
    }
    if (!settled) {
      PetscCall(*found ? SSRLevelInterpolateState(level, level->x) : RestrictDirection(levels, l, &direction));
      PetscCall(Search(levels, l, direction, found));
      PetscCall(VecDestroy(&direction));
    }
    level->seconds += MPI_Wtime() - began;
  }
  levels->untried = levels->base.level == SSR_NO_BASE ? 0 : levels->base.level - 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}
