#include "ritz.h"

PetscErrorCode SSRRitzExpand(const SSRRitz *ritz, const PetscReal coefficients[], Vec y)
{
  const SSRLevels *levels = ritz->levels;
  const Vec        coarse = levels->level[levels->base.level].work;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(coarse));
  PetscCall(VecMAXPY(coarse, ritz->modes, coefficients, levels->base.modes));
  PetscCall(VecScale(coarse, 1 / sqrt(levels->mass)));
  PetscCall(SSRLevelsInterpolate(levels, levels->base.level, levels->top, y));
  PetscCall(VecMAXPY(y, ritz->size - ritz->modes, coefficients + ritz->modes, (Vec *)ritz->corrections));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRRitzProject(const SSRRitz *ritz, Vec x, PetscReal parts[])
{
  const SSRLevels *levels = ritz->levels;

  PetscFunctionBegin;
  PetscCall(SSRLevelsRestrict(levels, levels->top, levels->base.level, x));
  PetscCall(VecMDot(levels->level[levels->base.level].work, ritz->modes, levels->base.modes, parts));
  for (PetscInt i = 0; i < ritz->modes; i++) parts[i] *= levels->scale / sqrt(levels->mass);
  PetscCall(VecMDot(x, ritz->size - ritz->modes, ritz->corrections, parts + ritz->modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Diagonalize(SSRRitz *ritz)
{
  const PetscBLASInt one = 1, size = (PetscBLASInt)ritz->size, room = (PetscBLASInt)ritz->room, length = 3 * room;
  PetscReal         *factor, *work;
  PetscBLASInt       info = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(room * room, &factor, length, &work));
  PetscCall(PetscArraycpy(ritz->vectors, ritz->stiffness, room * room));
  PetscCall(PetscArraycpy(factor, ritz->gram, room * room));
  for (PetscInt i = 0; i < ritz->room * ritz->size; i++) info |= !isfinite(ritz->vectors[i] + factor[i]);
  if (!info) PetscCallBLAS("LAPACKsygv", LAPACKsygv_(&one, "V", "U", &size, ritz->vectors, &room, factor, &room, ritz->values, work, &length, &info));
  ritz->solved = (PetscBool)!info;
  PetscCall(PetscFree2(factor, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRRitzCreate(SSRLevels *levels, SSRRitz *ritz)
{
  const SSRLevel *top   = &levels->level[levels->top];
  const PetscInt  modes = levels->base.count, room = modes + SSR_MAX_CORRECTIONS;

  PetscFunctionBegin;
  *ritz = (SSRRitz){.levels = levels, .modes = modes, .size = modes, .room = room};
  PetscCall(PetscCalloc5(room * room, &ritz->stiffness, room * room, &ritz->gram, room, &ritz->values, room * room, &ritz->vectors, room, &ritz->parts));
  for (PetscInt i = 0; i < modes; i++) {
    ritz->gram[i * room + i] = 1;
    PetscCall(VecAXPBY(levels->level[levels->base.level].work, 1 / sqrt(levels->mass), 0, levels->base.modes[i]));
    PetscCall(SSRLevelsInterpolate(levels, levels->base.level, levels->top, top->work));
    PetscCall(MatMult(top->H, top->work, top->step));
    PetscCall(SSRRitzProject(ritz, top->step, ritz->stiffness + i * room));
  }
  PetscCall(Diagonalize(ritz));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRRitzDestroy(SSRRitz *ritz)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < SSR_MAX_CORRECTIONS; i++) PetscCall(VecDestroy(&ritz->corrections[i]));
  PetscCall(PetscFree5(ritz->stiffness, ritz->gram, ritz->values, ritz->vectors, ritz->parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRRitzRefine(SSRRitz *ritz, PetscInt i)
{
  const SSRLevel *top    = &ritz->levels->level[ritz->levels->top];
  const PetscInt  column = ritz->size * ritz->room;
  Vec *const      added  = &ritz->corrections[ritz->size - ritz->modes];
  PetscReal       square;
  Vec             weighted;

  PetscFunctionBegin;
  ritz->solved = (PetscBool)(ritz->size < ritz->room);
  if (!ritz->solved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(top->work, added));
  PetscCall(SSRRitzExpand(ritz, ritz->vectors + i * ritz->room, top->work));
  PetscCall(MatMult(top->H, top->work, top->step));
  PetscCall(SSRLevelWeigh(top, top->work, *added, &weighted));
  PetscCall(VecAXPY(top->step, -ritz->values[i], weighted));
  PetscCall(SSRLevelsCycle(ritz->levels, top->step, *added));
  PetscCall(SSRLevelMask(top, *added));
  PetscCall(SSRLevelWeigh(top, *added, top->work, &weighted));
  PetscCall(VecDot(*added, weighted, &square));
  ritz->solved = (PetscBool)(square > 0);
  if (!ritz->solved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecScale(*added, 1 / sqrt(square)));
  if (weighted != *added) PetscCall(VecScale(weighted, 1 / sqrt(square)));
  ritz->size++;
  PetscCall(SSRRitzProject(ritz, weighted, ritz->gram + column));
  PetscCall(MatMult(top->H, *added, top->step));
  PetscCall(SSRRitzProject(ritz, top->step, ritz->stiffness + column));
  PetscCall(Diagonalize(ritz));
  PetscFunctionReturn(PETSC_SUCCESS);
}
