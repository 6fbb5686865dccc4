/* R v by Lanczos. With B = A - pole, the maps B, inv(B) and B / c + c inv(B) all have the sign of B, and Lanczos on a map converges
   like exp(-gamma steps), for the relative gap gamma of that map. B wins at a wide margin; inv(B) on a stiff problem, where few
   eigenvalues lie on one side; and their sum, Zolotarev's first rational function, which turns gamma into 2 sqrt(gamma), in between. */
#include "krylov.h"

static PetscErrorCode Forward(void *ctx, Vec x, Vec y)
{
  SSRReflector r = (SSRReflector)ctx;

  PetscFunctionBegin;
  PetscCall(SSROperatorMult(r->op, x, y));
  PetscCall(VecAXPY(y, -((const Krylov *)r->data)->pole, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRKrylovInvert(void *ctx, Vec x, Vec y)
{
  SSRReflector r   = (SSRReflector)ctx;
  SSRGap       gap = r->gap;

  PetscFunctionBegin;
  PetscCall(SSRGapProbe(gap, ((const Krylov *)r->data)->pole, 1, SSR_FACTOR_TRUSTED));
  PetscCall(SSRGapInvert(gap, x, y));
  PetscCall(SSROperatorDeflate(r->op, gap->slice.flips, gap->beside[gap->slice.count < gap->k].vectors, y, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Both(void *ctx, Vec x, Vec y)
{
  const Krylov *krylov = (const Krylov *)((SSRReflector)ctx)->data;

  PetscFunctionBegin;
  PetscCall(Forward(ctx, x, y));
  PetscCall(SSRKrylovInvert(ctx, x, krylov->work));
  PetscCall(VecAXPBY(y, krylov->balance, 1 / krylov->balance, krylov->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Starts the process on the cheapest map. A few steps on the inverse show how near the spectrum comes to the pole. */
static PetscErrorCode Start(SSRReflector r, Vec v)
{
  Krylov         *krylov  = (Krylov *)r->data;
  SSRLanczos      lanczos = krylov->lanczos;
  const PetscReal digits = -PetscLogReal(r->tolerance / 2), product = r->op->dense ? 1 : 0.3;
  const PetscReal few = 20 + 1.5 * (PetscReal)PetscMin(krylov->count, r->op->dimension - krylov->count);
  PetscReal       extremes[2], near[2], far[2], cost[3];

  PetscFunctionBegin;
  PetscCall(SSRLanczosStart(lanczos, SSRKrylovInvert, r, v));
  PetscCall(SSRLanczosExtend(lanczos, 6));
  if (lanczos->exhausted || few < 50) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorExtremes(r->op, extremes));
  for (PetscInt side = 0; side < 2; side++) {
    far[side]  = PetscAbsReal(extremes[side] - krylov->pole);
    near[side] = PetscMin(1 / PetscAbsReal(lanczos->ritz[side * (lanczos->steps - 1)]), far[side]);
  }
  krylov->balance = PetscSqrtReal(PetscMin(near[0], near[1]) * PetscMax(far[0], far[1]));
  cost[0]         = PetscMin(few, 2 * digits / ((1 / far[0] + 1 / far[1]) * PetscSqrtReal(near[0] * near[1])));
  cost[1]         = product * 2 * digits * PetscSqrtReal(far[0] * far[1]) / (near[0] + near[1]);
  cost[2] = (1 + product) * digits / PetscAtanhReal(0.99 * 2 / (krylov->balance / PetscMax(far[0], far[1]) + PetscMax(far[0], far[1]) / krylov->balance));
  if (PetscMin(cost[1], cost[2]) < cost[0]) PetscCall(SSRLanczosStart(lanczos, cost[1] < cost[2] ? Forward : Both, r, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The distance between the approximations of two checks is the error of the earlier one; its decay gives that of the later. */
PetscErrorCode SSRKrylovApply(SSRReflector r, Vec v, Vec y)
{
  Krylov    *krylov  = (Krylov *)r->data;
  SSRLanczos lanczos = krylov->lanczos;
  PetscReal *signs = NULL, *now = NULL, *before = NULL, change = 0, error = INFINITY;
  PetscInt   checked = 0;

  PetscFunctionBegin;
  if (!krylov->count || krylov->count == r->op->dimension) {
    PetscCall(VecCopy(v, y));
    PetscCall(VecScale(y, krylov->count ? -1 : 1));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  krylov->cached = PETSC_FALSE;
  PetscCall(Start(r, v));
  PetscCall(VecZeroEntries(y));
  if (!(lanczos->length > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  while (error > PetscMax(r->tolerance, 1e-14) / 2) {
    const PetscReal last_change = change;
    PetscBool       both_signs;

    PetscCall(SSRLanczosExtend(lanczos, PetscMax(checked + 4 + 2 * (checked / 32), 6)));
    PetscCall(PetscFree(before));
    before = now;
    PetscCall(PetscMalloc1(lanczos->steps, &now));
    PetscCall(PetscMalloc1(lanczos->steps, &signs));
    for (PetscInt i = 0; i < lanczos->steps; i++) signs[i] = lanczos->ritz[i] < 0 ? -1 : 1;
    SSRLanczosCoordinates(lanczos, signs, now);
    both_signs = (PetscBool)(signs[0] != signs[lanczos->steps - 1]);
    PetscCall(PetscFree(signs));
    change = 0;
    for (PetscInt i = 0; i < lanczos->steps; i++) change += PetscSqr(now[i] - (i < checked ? before[i] : 0));
    change  = PetscSqrtReal(change) / lanczos->length;
    checked = lanczos->steps;
    /* Until a Ritz value has appeared on each side, nothing changes although nothing has converged. */
    if (lanczos->exhausted || (!both_signs && checked > 60)) error = 0;
    else if (both_signs && last_change > 0) error = change * PetscClipInterval(2 * change / last_change, 0.5, 10);
  }
  PetscCall(VecMAXPY(y, checked, now, lanczos->basis));
  PetscCall(PetscFree(now));
  PetscCall(PetscFree(before));
  PetscFunctionReturn(PETSC_SUCCESS);
}
