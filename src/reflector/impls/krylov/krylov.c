/* The krylov reflector forms no matrix function. One factorization at a pole in the gap certifies that pole by its inertia, and gives the solves.

   R v comes from Lanczos. With B = A - pole, the maps B, inv(B) and B / c + c inv(B) all have the sign of B, and Lanczos on a map converges
   like exp(-gamma steps), for the relative gap gamma of that map. B wins at a wide margin; inv(B) on a stiff problem, where few
   eigenvalues lie on one side; and their sum, Zolotarev's first rational function, which turns gamma into 2 sqrt(gamma), in between. */
#include <ssr/private/reflectorimpl.h>

/* The sign is the same for every shift in the gap, so that its ends wait until someone asks. */
static PetscErrorCode Update_Krylov(SSRReflector r)
{
  return r->policy.shift_type == SSR_SHIFT_MIDPOINT ? SSRShiftLocate(r) : SSRShiftChoose(r, PETSC_FALSE);
}

typedef struct {
  SSRReflector r;
  PetscReal    balance; /* c */
} Sum;

static PetscErrorCode Forward(void *ctx, Vec x, Vec y)
{
  SSRReflector r = (SSRReflector)ctx;

  PetscFunctionBegin;
  PetscCall(SSROperatorMult(r->op, x, y));
  PetscCall(VecAXPY(y, -r->cut.pole, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Both(void *ctx, Vec x, Vec y)
{
  const Sum *sum = ctx;

  PetscFunctionBegin;
  PetscCall(Forward(sum->r, x, y));
  PetscCall(SSRPoleInvert(sum->r, x, sum->r->work[0]));
  PetscCall(VecAXPBY(y, sum->balance, 1 / sum->balance, sum->r->work[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Starts the process on the cheapest map. A few steps on the inverse show how near the spectrum comes to the pole. */
static PetscErrorCode Start(SSRReflector r, Sum *sum, Vec v)
{
  SSRLanczos      lanczos = r->solve.lanczos;
  const PetscReal digits = -PetscLogReal(r->tolerance / 2), product = SSROperatorIsDense(r->op) ? 1 : 0.3;
  const PetscReal few = 20 + 1.5 * (PetscReal)PetscMin(r->cut.count, r->dimension - r->cut.count);
  PetscReal       extremes[2], near[2], far[2], cost[3];

  PetscFunctionBegin;
  PetscCall(SSRLanczosStart(lanczos, SSRPoleInvert, r, v));
  PetscCall(SSRLanczosExtend(lanczos, 6));
  if (lanczos->exhausted || few < 50) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorExtremes(r->op, extremes));
  for (PetscInt side = 0; side < 2; side++) {
    far[side]  = PetscAbsReal(extremes[side] - r->cut.pole);
    near[side] = PetscMin(1 / PetscAbsReal(lanczos->ritz[side * (lanczos->steps - 1)]), far[side]);
  }
  sum->balance = PetscSqrtReal(PetscMin(near[0], near[1]) * PetscMax(far[0], far[1]));
  cost[0]      = PetscMin(few, 2 * digits / ((1 / far[0] + 1 / far[1]) * PetscSqrtReal(near[0] * near[1])));
  cost[1]      = product * 2 * digits * PetscSqrtReal(far[0] * far[1]) / (near[0] + near[1]);
  cost[2]      = (1 + product) * digits / PetscAtanhReal(0.99 * 2 / (sum->balance / PetscMax(far[0], far[1]) + PetscMax(far[0], far[1]) / sum->balance));
  if (PetscMin(cost[1], cost[2]) < cost[0]) PetscCall(SSRLanczosStart(lanczos, cost[1] < cost[2] ? Forward : Both, cost[1] < cost[2] ? (void *)r : sum, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The distance between the approximations of two checks is the error of the earlier one; its decay gives that of the later. */
static PetscErrorCode Apply_Krylov(SSRReflector r, Vec v, Vec y)
{
  SSRLanczos lanczos = r->solve.lanczos;
  PetscReal *signs = NULL, *now = NULL, *before = NULL, change = 0, error = INFINITY;
  PetscInt   checked = 0;
  Sum        sum     = {.r = r};

  PetscFunctionBegin;
  if (!r->cut.count || r->cut.count == r->dimension) {
    PetscCall(VecCopy(v, y));
    PetscCall(VecScale(y, r->cut.count ? -1 : 1));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  r->solve.cached = PETSC_FALSE;
  PetscCall(Start(r, &sum, v));
  PetscCall(VecZeroEntries(y));
  if (!(lanczos->length > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  while (error > PetscMax(r->tolerance, 1e-14) / 4) {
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

/* The defect bounds how far the rounding of the factorization turns the eigenvectors. */
static PetscErrorCode Bound_Krylov(SSRReflector r, PetscReal *bound)
{
  SSRCut cut = {0};

  PetscFunctionBegin;
  if (r->cut.count && r->cut.count < r->dimension) PetscCall(SSRGapProbe(r->spectrum, r->cut.pole, 1, &cut));
  *bound = PetscMax(PetscMax(r->tolerance, 1e-14), 2 * cut.defect);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorCreate_Krylov(SSRReflector r)
{
  const char *why = NULL;

  PetscFunctionBegin;
  if (!r->idle && !r->offset && r->policy.shift_type != SSR_SHIFT_FIXED && r->policy.shift_type != SSR_SHIFT_ZERO)
    PetscCall(SSRSpectrumMayFactor(r->spectrum, r->H, r->P, r->k, &why));
  /* Without inertia only the eigenvectors can tell where the gap is, and then they also make the cheapest reflector. */
  if (why) {
    PetscCall(PetscSNPrintf(r->why, sizeof(r->why), "%s: factorization-free, from the k + 1 lowest eigenpairs", why));
    SSRFrameCreate(r, SSR_SPECTRUM_LOWEST);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  r->type.method = SSR_SPECTRUM_INERTIA;
  r->ops->update = Update_Krylov;
  r->ops->apply  = Apply_Krylov;
  r->ops->solve  = SSRPoleSolve;
  r->ops->bound  = Bound_Krylov;
  PetscFunctionReturn(PETSC_SUCCESS);
}
