/* One factorization of A - pole I: the number of eigenvalues below the pole, and solves.

   A null space N is taken out by bordering. With F = H - pole M, Y = inv(F) M N and C = N' M Y, the restricted operator has the
   inertia of F less that of C, and its inverse is inv(F) - Y inv(C) Y'. */
#include <ssr/private/gap.h>
#include <petscblaslapack.h>

/* Replaces the symmetric C by its inverse, and counts its negative eigenvalues; -1 if it is singular. */
static PetscErrorCode InvertSmall(PetscInt z, PetscReal C[], PetscInt *negative)
{
  PetscReal   *Q, *values, *work;
  PetscBLASInt n, size, info;

  PetscFunctionBegin;
  PetscCall(PetscBLASIntCast(z, &n));
  size = 3 * n;
  PetscCall(PetscMalloc3(z * z, &Q, z, &values, size, &work));
  PetscCall(PetscArraycpy(Q, C, z * z));
  PetscCall(PetscArrayzero(C, z * z));
  PetscCallBLAS("LAPACKsyev", LAPACKsyev_("V", "L", &n, Q, &n, values, work, &size, &info));
  *negative = info ? -1 : 0;
  for (PetscInt l = 0; l < z && *negative >= 0; l++) {
    if (values[l] < 0) ++*negative;
    else if (!(values[l] > 0)) *negative = -1;
    for (PetscInt j = 0; j < z && *negative >= 0; j++)
      for (PetscInt i = 0; i < z; i++) C[j * z + i] += Q[l * z + i] * Q[l * z + j] / values[l];
  }
  PetscCall(PetscFree3(Q, values, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Substitute(SSRGap gap, Vec weighted, Vec y)
{
  const SSRTangent tangent = gap->op->tangent;

  return tangent ? SSRTangentSolveWith(tangent, gap->factor, weighted, NULL, y, NULL) : SSRFactorSolve(gap->factor, weighted, y);
}

/* The factorization's defect says nothing of C, so the bordered solve gets the same test. */
static PetscErrorCode BorderedDefect(SSRGap gap, PetscReal *defect)
{
  SSROperator op = gap->op;
  Vec        *v;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(op->work, 3, &v));
  PetscCall(SSROperatorDraw(op, v[0]));
  PetscCall(SSROperatorMult(op, v[0], v[1]));
  PetscCall(VecAXPY(v[1], -gap->probe.pole, v[0]));
  PetscCall(SSRGapInvert(gap, v[1], v[2]));
  PetscCall(VecAXPY(v[2], -1, v[0]));
  PetscCall(SSROperatorLength(op, v[2], defect));
  *defect = PetscIsInfOrNanReal(*defect) ? INFINITY : *defect * PetscSqrtReal((PetscReal)op->size);
  PetscCall(VecDestroyVecs(3, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Border(SSRGap gap)
{
  SSROperator    op       = gap->op;
  const PetscInt z        = op->nullity;
  PetscInt       negative = -1;
  PetscReal      defect   = INFINITY;
  Vec            weighted;

  PetscFunctionBegin;
  if (gap->probe.nullity != z) {
    PetscCall(VecDestroyVecs(gap->probe.nullity, &gap->probe.border));
    PetscCall(PetscFree(gap->probe.schur));
    PetscCall(VecDuplicateVecs(op->work, z, &gap->probe.border));
    PetscCall(PetscMalloc1(z * (z + 2), &gap->probe.schur)); /* two more columns of work */
    gap->probe.nullity = z;
  }
  for (PetscInt j = 0; j < z; j++) {
    PetscCall(SSROperatorWeigh(op, op->null[j], &weighted));
    PetscCall(Substitute(gap, weighted, gap->probe.border[j]));
    PetscCall(SSROperatorWeigh(op, gap->probe.border[j], &weighted));
    PetscCall(VecMDot(weighted, z, op->null, gap->probe.schur + (size_t)j * z));
  }
  PetscCall(InvertSmall(z, gap->probe.schur, &negative));
  if (negative >= 0) PetscCall(BorderedDefect(gap, &defect));
  gap->probe.count -= negative;
  gap->probe.defect = PetscMax(gap->probe.defect, defect);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapFactor(SSRGap gap, PetscReal pole)
{
  SSRInertia inertia;
  Mat        H, M;

  PetscFunctionBegin;
  if (gap->probe.version == gap->op->version && gap->probe.pole == pole) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorGetPencil(gap->op, &H, &M));
  PetscCall(SSRFactorCompute(gap->factor, H, M, pole, &inertia));
  gap->factorizations++;
  gap->probe.version = gap->op->version;
  gap->probe.pole    = pole;
  gap->probe.count   = inertia.negative - (gap->op->tangent ? gap->op->tangent->count : 0);
  gap->probe.defect  = inertia.defect;
  if (gap->op->nullity && inertia.defect < SSR_FACTOR_TRUSTED) PetscCall(Border(gap));
  if (gap->op->nullity && !(gap->probe.defect < gap->tolerance)) gap->probe.singular = PETSC_TRUE;
  PetscCall(PetscInfo(gap->eps, "Pole %g: %" PetscInt_FMT " eigenvalues below, defect %g\n", (double)pole, gap->probe.count, (double)gap->probe.defect));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapProbe(SSRGap gap, PetscReal pole, PetscInt away, PetscReal limit)
{
  PetscReal norm, nudge;

  PetscFunctionBegin;
  PetscCall(SSRGapFactor(gap, pole));
  if (gap->probe.defect < limit) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorNorm(gap->op, &norm));
  /* The defect falls like the reciprocal of the distance to the nearest eigenvalue. On a stiff problem that nudge may be much of the gap. */
  nudge = SSR_ROUNDING / 4 * PetscMax(norm, PetscAbsReal(pole));
  for (PetscInt tries = 0; tries < 12 && !(gap->probe.defect < limit); tries++) {
    PetscCall(SSRGapFactor(gap, pole + (PetscReal)away * nudge));
    nudge *= PetscClipInterval(3 * gap->probe.defect / limit, 4 + 4 * (PetscReal)tries, 100);
  }
  if (!(gap->probe.defect < SSR_FACTOR_TRUSTED)) gap->failure = SSR_FAILURE_LINEAR_SOLVE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapProbeSlice(SSRGap gap)
{
  PetscFunctionBegin;
  PetscCall(SSRGapProbe(gap, gap->slice.pole, 1, SSR_FACTOR_TRUSTED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapSolve(SSRGap gap, Vec weighted, Vec y)
{
  const PetscInt z = gap->op->nullity;
  PetscReal     *along, *correction;

  PetscFunctionBegin;
  gap->solves++;
  PetscCall(Substitute(gap, weighted, y));
  if (!z) PetscFunctionReturn(PETSC_SUCCESS);
  along      = gap->probe.schur + (size_t)z * z;
  correction = along + z;
  PetscCall(VecMDot(weighted, z, gap->probe.border, along));
  for (PetscInt i = 0; i < z; i++) {
    correction[i] = 0;
    for (PetscInt j = 0; j < z; j++) correction[i] -= gap->probe.schur[i * z + j] * along[j];
  }
  PetscCall(VecMAXPY(y, z, correction, gap->probe.border));
  PetscCall(SSROperatorProject(gap->op, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapInvert(void *ctx, Vec x, Vec y)
{
  SSRGap gap = (SSRGap)ctx;

  PetscFunctionBegin;
  PetscCall(SSROperatorWeigh(gap->op, x, &x));
  PetscCall(SSRGapSolve(gap, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool SSRGapProbeIsAtZero(SSRGap gap)
{
  const PetscInt version = gap->op->version;

  return (PetscBool)(gap->probe.version == version && gap->ends.version == version && gap->probe.count == gap->k &&
                     PetscAbsReal(gap->probe.pole) < SSR_GAP_LOPSIDED * gap->ends.clearance);
}
