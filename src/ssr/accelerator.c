/* A driver that takes Newton's steps and shows the index more cheaply than the reflector can, as levels do. The verdict still probes what it says. */
#include "ssrimpl.h"

/*@
  SSRSetAccelerator - Lets a driver choose the start, take steps and count the signs, wherever it can. NULL removes it. The table is copied.
@*/
PetscErrorCode SSRSetAccelerator(SSR ssr, const SSRAccelerator *accelerator, void *ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(SSRCheckIdle(ssr, "A change of the levels"));
  ssr->accelerator     = accelerator ? *accelerator : (SSRAccelerator){0};
  ssr->accelerator_ctx = ctx;
  ssr->search.counted  = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRAccelerateBegin(SSR ssr, Vec x, PetscBool may_move)
{
  PetscBool serves = PETSC_FALSE;

  PetscFunctionBegin;
  if (ssr->accelerator.begin) PetscCall(ssr->accelerator.begin(ssr, x, may_move, &serves, ssr->accelerator_ctx));
  if (SSRReflectorSetIdle(ssr->reflector, serves)) ssr->search.loaded = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRAccelerateYield(SSR ssr)
{
  PetscFunctionBegin;
  if (SSRReflectorSetIdle(ssr->reflector, PETSC_FALSE) && ssr->search.loaded) PetscCall(SSRReflectorLoad(ssr->reflector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRAccelerateStep(SSR ssr)
{
  SSRSearch *const s = &ssr->search;
  PetscBool        defined;
  Mat              H;

  PetscFunctionBegin;
  s->accelerated = PETSC_FALSE;
  if (!ssr->accelerator.step || SSRNullSpaceAside(s->null) || !SSRStepGetTraits(&ssr->settings.step).solves) PetscFunctionReturn(PETSC_SUCCESS);
  if (!s->next) PetscCall(VecDuplicate(s->whole, &s->next));
  PetscCall(SSRHessianGetMasked(ssr->hessian, NULL, &H, &defined));
  PetscCall(ssr->accelerator.step(ssr, H, s->point.whole_x, s->point.whole_g, s->next, &s->accelerated, ssr->accelerator_ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Count(void *ctx, PetscInt *negative, PetscReal *clearance, SSRPairs *soft)
{
  const SSR         ssr = ctx;
  const SSROperator op  = SSRReflectorOperator(ssr->reflector);
  PetscReal         values[2];
  PetscBool         defined;
  Vec              *modes;
  Mat               H;

  PetscFunctionBegin;
  PetscCall(SSRHessianGetMasked(ssr->hessian, NULL, &H, &defined));
  PetscCall(VecDuplicateVecs(ssr->search.whole, 2, &modes));
  PetscCall(ssr->accelerator.certify(ssr, H, ssr->search.point.whole_x, negative, clearance, values, modes, ssr->accelerator_ctx));
  PetscCall(*negative >= 0 ? SSRPairsReserve(op, soft, 2) : SSRAccelerateYield(ssr));
  soft->count = 0;
  for (PetscInt side = *negative ? 0 : 1; side < 2 && *negative >= 0; side++) {
    PetscCall(SSRChartToWorking(ssr->chart, SSR_DISPLACEMENT, modes[side], soft->vectors[soft->count]));
    PetscCall(SSROperatorNormalize(op, soft->vectors[soft->count], NULL));
    soft->errors[soft->count]   = 0;
    soft->values[soft->count++] = values[side];
  }
  PetscCall(VecDestroyVecs(2, &modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(void *ctx, Vec b, Vec y, PetscBool *solved)
{
  const SSR  ssr = ctx;
  SSRSearch *s   = &ssr->search;

  PetscFunctionBegin;
  if (!s->next) PetscCall(VecDuplicate(s->whole, &s->next));
  s->accelerated = PETSC_FALSE;
  PetscCall(SSRChartToWhole(ssr->chart, SSR_COVECTOR, b, s->whole));
  PetscCall(ssr->accelerator.solve(ssr, s->whole, s->next, solved, ssr->accelerator_ctx));
  PetscCall(SSRChartToWorking(ssr->chart, SSR_DISPLACEMENT, s->next, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its eigenvalues are in the user's units, and it knows of no modes set aside. */
SSRCertifier SSRAccelerateVerdict(SSR ssr)
{
  const PetscBool same_spectrum = (PetscBool)(!SSRChartUnits(ssr->chart) || SSRProblemParts(ssr->problem)->M);

  return ssr->accelerator.certify && same_spectrum && !SSRNullSpaceAside(ssr->search.null) ? (SSRCertifier){Count, Solve, ssr} : (SSRCertifier){0};
}
