/* The multigrid cycle: PETSc's PCMG on each level's own Hessian, with the factorization of the base's solver at the bottom. */
#include "levels.h"

/* A cycle gains about a digit. One that gains far less belongs to a base that does not resolve the state. */
#define MOST_CYCLES 50
/* A base of another index than k mostly serves to tell that the start is far, and these give it its scale. */
#define FEW_MODES 4

/* Gauss-Seidel needs entries, and a positive diagonal. */
PetscErrorCode SSRLevelTakeHessian(SSRLevel *level, Mat H, Vec x)
{
  PetscBool sparse = PETSC_FALSE;
  PetscReal least  = 0;

  PetscFunctionBegin;
  if (H) PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)H, &sparse, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ, ""));
  if (sparse) PetscCall(MatGetDiagonal(H, level->work));
  if (sparse) PetscCall(VecMin(level->work, NULL, &least));
  level->H = least > 0 ? H : NULL;
  if (!level->H) PetscFunctionReturn(PETSC_SUCCESS);
  /* After MatCopy(), PETSc 3.18 would smooth with the diagonal that it last saw. */
  PetscCall(MatAssemblyBegin(H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(H, MAT_FINAL_ASSEMBLY));
  PetscCall(VecPointwiseMult(level->work, level->work, x));
  PetscCall(SSRLevelMask(level, level->work));
  PetscCall(VecNorm(level->work, NORM_2, &level->rounding));
  level->rounding *= PETSC_MACHINE_EPSILON / 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLevelLinearize(SSRLevel *level, Vec x)
{
  PetscBool curved, has_null_space, defined = PETSC_FALSE;
  Mat       H = NULL;

  PetscFunctionBegin;
  PetscCall(SSRGetGeometry(level->ssr, &curved, &has_null_space));
  if (!curved && !has_null_space) PetscCall(SSRComputeHessian(level->ssr, x, &H, &defined));
  PetscCall(SSRLevelTakeHessian(level, defined ? H : NULL, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ForgetModes(SSRLevels *levels)
{
  PetscFunctionBegin;
  if (levels->base.count) {
    PetscCall(VecDestroyVecs(levels->base.count, &levels->base.modes));
    PetscCall(VecDestroyVecs(levels->base.count, &levels->base.weighted));
  }
  PetscCall(PetscFree2(levels->base.values, levels->base.inverses));
  levels->base.count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLevelsSetBase(SSRLevels *levels, PetscInt l)
{
  PetscBool curved, has_null_space;
  PetscInt  zero;

  PetscFunctionBegin;
  PetscCall(ForgetModes(levels));
  PetscCall(KSPDestroy(&levels->ksp));
  levels->top = levels->base.level = SSR_NO_BASE;
  if (l == SSR_NO_BASE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRGetGeometry(levels->level[l].ssr, &curved, &has_null_space));
  PetscCall(SSRGetMorseIndex(levels->level[l].ssr, &levels->base.negative, &zero));
  if (levels->base.negative >= 0 && !zero && !curved && !has_null_space) levels->base.level = l;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Modes beside the gap change places from one mesh to the next, the more the denser the spectrum is. */
PetscErrorCode SSRLevelsFindModes(SSRLevels *levels, PetscInt index, PetscBool *found)
{
  const SSRLevel *base  = &levels->level[levels->base.level];
  const PetscInt  count = index + 3 + index / 8;
  PetscInt        dimension;

  PetscFunctionBegin;
  *found = (PetscBool)(count <= levels->base.count);
  PetscCall(SSRGetDimension(base->ssr, &dimension));
  if (*found || count > dimension / 2) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ForgetModes(levels));
  PetscCall(PetscMalloc2(count, &levels->base.values, count, &levels->base.inverses));
  PetscCall(VecDuplicateVecs(base->x, count, &levels->base.modes));
  PetscCall(VecDuplicateVecs(base->x, count, &levels->base.weighted));
  levels->base.count = count;
  PetscCall(SSRComputeModes(base->ssr, count, levels->base.values, levels->base.modes, found));
  for (PetscInt i = 0; i < count && *found; i++) {
    Vec weighted;

    PetscCall(SSRLevelWeigh(base, levels->base.modes[i], levels->base.weighted[i], &weighted));
    PetscCall(VecCopy(weighted, levels->base.weighted[i]));
  }
  if (!*found) PetscCall(ForgetModes(levels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The scales are the ratios of one smooth vector's curvature on the levels. The mode whose eigenvalue is farthest from zero is the least disturbed. */
static PetscErrorCode MeasureScales(SSRLevels *levels, PetscInt top, PetscBool *usable)
{
  const PetscInt  base = levels->base.level, last = levels->base.count - 1;
  const PetscInt  probe     = fabs(levels->base.values[0]) > fabs(levels->base.values[last]) ? 0 : last;
  const SSRLevel *finest    = &levels->level[top];
  PetscReal       curvature = levels->base.values[probe], coarser;
  Vec             weighted;

  PetscFunctionBegin;
  PetscCall(VecCopy(levels->base.modes[probe], levels->level[base].work));
  for (PetscInt l = base - 1; l >= top && *usable; l--) {
    SSRLevel *const level = &levels->level[l];

    coarser = curvature;
    PetscCall(SSRLevelsInterpolate(levels, l + 1, l, level->work));
    PetscCall(MatMult(level->H, level->work, level->step));
    PetscCall(VecDot(level->work, level->step, &curvature));
    *usable      = (PetscBool)(curvature / coarser > 0 && isfinite(curvature / coarser));
    level->scale = *usable ? curvature / coarser : 1;
  }
  if (!*usable) PetscFunctionReturn(PETSC_SUCCESS);
  levels->scale = curvature / levels->base.values[probe];
  PetscCall(SSRLevelWeigh(finest, finest->work, finest->step, &weighted));
  PetscCall(VecDot(finest->work, weighted, &levels->mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLevelsSetTop(SSRLevels *levels, PetscInt top, PetscBool *usable)
{
  PetscFunctionBegin;
  *usable = (PetscBool)(levels->base.level > top);
  for (PetscInt l = top; l < levels->base.level; l++) *usable = (PetscBool)(*usable && levels->level[l].H);
  if (!*usable || levels->top == top) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPDestroy(&levels->ksp));
  PetscCall(SSRLevelsFindModes(levels, levels->base.negative == levels->k ? levels->k : PetscMin(levels->base.negative, FEW_MODES), usable));
  if (*usable) PetscCall(MeasureScales(levels, top, usable));
  levels->top = *usable ? top : SSR_NO_BASE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the modes W and the projector Q = I - W W' M, the definite form is Q inv(H) Q' + W diag(inverses) W'. */
static PetscErrorCode SolveOnBase(PC pc, Vec b, Vec y)
{
  SSRLevels *levels;
  PetscReal *along, *left;
  PetscBool  solved;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &levels));
  const SSRLevel *base  = &levels->level[levels->base.level];
  const PetscInt  count = levels->base.definite ? levels->base.count : 0;

  PetscCall(PetscMalloc2(count, &along, count, &left));
  PetscCall(VecCopy(b, base->step));
  PetscCall(VecMDot(b, count, levels->base.modes, along));
  for (PetscInt i = 0; i < count; i++) left[i] = -along[i];
  PetscCall(VecMAXPY(base->step, count, left, levels->base.weighted));
  PetscCall(SSRApplyInverseHessian(base->ssr, base->step, y, &solved));
  if (!solved) PetscCall(VecZeroEntries(y));
  if (!solved) levels->base.failed = PETSC_TRUE;
  PetscCall(VecMDot(y, count, levels->base.weighted, left));
  for (PetscInt i = 0; i < count; i++) left[i] = levels->base.inverses[i] * along[i] - left[i];
  PetscCall(VecMAXPY(y, count, left, levels->base.modes));
  PetscCall(PetscFree2(along, left));
  levels->level[levels->top].cycles++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sweeps in opposite directions make the cycle symmetric. The levels below the top lend it their vectors. */
static PetscErrorCode CreateSolver(SSRLevels *levels)
{
  const PetscObject  user    = (PetscObject)levels->level[0].ssr;
  const PetscInt     base    = levels->base.level;
  const PetscOptions options = user->options;
  PetscInt           rows;
  PC                 pc, bottom;
  KSP                smoother;
  Mat                sizes;
  Vec                residual;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm(user), &levels->ksp));
  PetscCall(PetscObjectSetOptions((PetscObject)levels->ksp, options));
  PetscCall(KSPSetOptionsPrefix(levels->ksp, user->prefix));
  PetscCall(KSPAppendOptionsPrefix(levels->ksp, "ssr_levels_"));
  /* The cycle has the signs of H, so that conjugate gradients work although both are indefinite. KSPCG refuses that, as does KSPFCG
     in PETSc 3.26. Gropp's form does not, but takes one more cycle for each system. */
#if PETSC_VERSION_LT(3, 19, 0)
  PetscCall(KSPSetType(levels->ksp, KSPFCG));
  PetscCall(KSPFCGSetMmax(levels->ksp, 1));
  PetscCall(KSPFCGSetNprealloc(levels->ksp, 2));
#else
  PetscCall(KSPSetType(levels->ksp, KSPGROPPCG));
#endif
  PetscCall(KSPSetNormType(levels->ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(levels->ksp, PETSC_DEFAULT, 0, 1 / PETSC_MACHINE_EPSILON, MOST_CYCLES));
  PetscCall(KSPGetPC(levels->ksp, &pc));
  PetscCall(PetscObjectSetOptions((PetscObject)pc, options));
  PetscCall(PCSetType(pc, PCMG));
  PetscCall(PCMGSetLevels(pc, base - levels->top + 1, NULL));
  PetscCall(VecDuplicate(levels->level[levels->top].work, &residual));
  for (PetscInt l = levels->top; l < base; l++) {
    SSRLevel *const level = &levels->level[l];

    PetscCall(PCMGSetInterpolation(pc, base - l, level->transfer));
    PetscCall(SSRLevelSetSmoothers(level, pc, base - l, l == levels->top ? residual : level->work));
    if (l > levels->top) PetscCall(PCMGSetRhs(pc, base - l, level->g));
    if (l > levels->top) PetscCall(PCMGSetX(pc, base - l, level->step));
  }
  PetscCall(VecDestroy(&residual));
  PetscCall(VecGetLocalSize(levels->level[base].x, &rows));
  PetscCall(MatCreateShell(PetscObjectComm(user), rows, rows, levels->level[base].size, levels->level[base].size, NULL, &sizes));
  PetscCall(PCMGGetCoarseSolve(pc, &smoother));
  PetscCall(KSPSetOperators(smoother, sizes, sizes));
  PetscCall(MatDestroy(&sizes));
  PetscCall(KSPGetPC(smoother, &bottom));
  PetscCall(PCSetType(bottom, PCSHELL));
  PetscCall(PCShellSetContext(bottom, levels));
  PetscCall(PCShellSetApply(bottom, SolveOnBase));
  PetscCall(PCShellSetName(bottom, "the factorization of the coarsest Hessian"));
  PetscCall(KSPSetOperators(levels->ksp, levels->level[levels->top].H, levels->level[levels->top].H));
  PetscCall(KSPSetFromOptions(levels->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solver may hand out another matrix for each Hessian, and PCMG keeps those that it first saw. */
static PetscErrorCode SetUpSolver(SSRLevels *levels)
{
  Mat held = NULL;

  PetscFunctionBegin;
  if (levels->ksp) PetscCall(KSPGetOperators(levels->ksp, &held, NULL));
  if (held != levels->level[levels->top].H) PetscCall(KSPDestroy(&levels->ksp));
  if (!levels->ksp) PetscCall(CreateSolver(levels));
  levels->base.failed = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLevelsCycle(SSRLevels *levels, Vec b, Vec y)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(SetUpSolver(levels));
  PetscCall(KSPGetPC(levels->ksp, &pc));
  PetscCall(PCApply(pc, b, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Krylov method has absolute thresholds, and so gets a right-hand side of norm 1. */
PetscErrorCode SSRLevelsSolve(SSRLevels *levels, Vec b, PetscReal rtol, Vec y, PetscBool *solved)
{
  const SSRLevel    *top = &levels->level[levels->top];
  KSPConvergedReason reason;
  PetscReal          size;

  PetscFunctionBegin;
  PetscCall(SetUpSolver(levels));
  PetscCall(VecNorm(b, NORM_2, &size));
  *solved = (PetscBool)(size == 0);
  if (!isnormal(size)) {
    PetscCall(VecZeroEntries(y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecAXPBY(top->work, 1 / size, 0, b));
  PetscCall(SSRLevelMask(top, top->work));
  PetscCall(KSPSetTolerances(levels->ksp, rtol, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSolve(levels->ksp, top->work, y));
  PetscCall(KSPGetConvergedReason(levels->ksp, &reason));
  PetscCall(VecScale(y, size));
  *solved = (PetscBool)(reason > 0 && !levels->base.failed);
  PetscFunctionReturn(PETSC_SUCCESS);
}
