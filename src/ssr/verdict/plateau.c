/* Zero modes that are no symmetry and no degenerate point: a slope without curvature, a tail that has sunk below rounding, and an ordinary
   mode that the scale of the unknowns hides. */
#include "verdict.h"

/* The gradients that show the shape of a slope behind the iterate, and the halvings that may go into finding where it begins. */
#define SAMPLES  8
#define HALVINGS 60

/* An unknown without any curvature has no unit to compare its gradient in, except what that was at the start. */
static PetscErrorCode ConstantRows(const Newton *n, PetscBool *constant)
{
  const PetscScalar *now, *first, *coupled;
  PetscInt           rows;

  PetscFunctionBegin;
  *constant = PETSC_FALSE;
  PetscCall(SSRSpaceToWorking(&n->ssr->space, SSR_COVECTOR, n->ssr->verdict.first, n->spare));
  PetscCall(VecGetLocalSize(n->spare, &rows));
  PetscCall(VecGetArrayRead(n->ssr->work.g, &now));
  PetscCall(VecGetArrayRead(n->spare, &first));
  PetscCall(VecGetArrayRead(n->coupled, &coupled));
  for (PetscInt i = 0; i < rows; i++)
    if (coupled[i] == 0 && fabs(now[i] - first[i]) < PLAINLY * fabs(first[i])) *constant = PETSC_TRUE;
  PetscCall(VecRestoreArrayRead(n->coupled, &coupled));
  PetscCall(VecRestoreArrayRead(n->spare, &first));
  PetscCall(VecRestoreArrayRead(n->ssr->work.g, &now));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, constant, 1, MPIU_BOOL, MPI_LOR, n->op->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the gradient at the start had all of this one in it already. */
static PetscErrorCode Unchanged(const Newton *n, PetscBool *unchanged)
{
  PetscReal part;

  PetscFunctionBegin;
  PetscCall(SSRSpaceToWorking(&n->ssr->space, SSR_COVECTOR, n->ssr->verdict.first, n->trial));
  PetscCall(VecDot(n->trial, n->direction, &part));
  *unchanged = (PetscBool)(fabs(part / n->gnorm - n->gnorm) < n->gnorm / 4);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Newton step leaves the zero modes out. What it leaves of the gradient may be as much as their hidden curvature makes over the size of x. But a
   search can run so far that this excuses any gradient, and so one that has come a long way must also have made the gradient small. */
PetscErrorCode SSRTestSlope(const Newton *n, PetscBool given, PetscBool *slopes)
{
  const SSR       ssr   = n->ssr;
  const PetscReal noise = SSR_NOISE_MARGIN * n->noise;
  PetscReal       slope, way;

  PetscFunctionBegin;
  PetscCall(SSROperatorMult(n->op, n->delta, n->spare));
  PetscCall(VecAXPY(n->spare, 1, n->direction));
  PetscCall(SSROperatorLength(n->op, n->spare, &slope));
  PetscCall(SSROperatorLength(n->op, n->way, &way));
  *slopes = (PetscBool)(slope > PetscMax(n->gnorm / 2, ssr->index.tolerance * n->size + noise));
  if (!given && way > n->size / 2 && n->gnorm > noise && ssr->now.gnorm > PLAINLY * ssr->verdict.peak) *slopes = PETSC_TRUE;
  if (!*slopes && !given && way > n->size / 2 && slope > PetscMax(n->gnorm / 2, SSR_ROUNDING * n->norm * n->size)) PetscCall(Unchanged(n, slopes));
  if (!*slopes && n->noise == 0 && n->op->dimension == n->op->size) PetscCall(ConstantRows(n, slopes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether `spare` is one unknown alone, and the slope that unknown's own entry of `gradient`. Such a slope owes nothing to the rounding of the others. */
static PetscErrorCode OwnSlope(const Newton *n, PetscReal slope, PetscBool *own)
{
  PetscReal largest, whole, part;

  PetscFunctionBegin;
  PetscCall(VecNorm(n->spare, NORM_INFINITY, &largest));
  PetscCall(VecNorm(n->spare, NORM_2, &whole));
  *own = (PetscBool)(largest > (1 - NEGLIGIBLE) * whole);
  if (!*own) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecAXPBY(n->trial, 1 / largest, 0, n->spare));
  PetscCall(VecPointwiseMult(n->trial, n->trial, n->trial));
  PetscCall(VecPointwiseMult(n->trial, n->trial, n->spare));
  PetscCall(VecDot(n->trial, n->gradient, &part));
  *own = (PetscBool)(fabs(part) > slope / 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The slope along `spare` at from + t along, and whether that is more than rounding and noise. */
static PetscErrorCode Slope(const Newton *n, Vec from, PetscReal t, Vec along, PetscReal *slope, PetscBool *steep)
{
  PetscBool defined;
  PetscReal size;

  PetscFunctionBegin;
  *slope = INFINITY;
  PetscCall(VecWAXPY(n->trial, t, along, from));
  PetscCall(SSRWorkingGradient(n->ssr, n->trial, n->gradient, &defined));
  if (defined) PetscCall(VecDot(n->gradient, n->spare, slope));
  PetscCall(VecPointwiseMult(n->trial, n->trial, n->coupled));
  PetscCall(SSROperatorLength(n->op, n->trial, &size));
  *slope = fabs(*slope);
  *steep = (PetscBool)(*slope > SSR_ROUNDING * n->norm * size + SSR_NOISE_MARGIN * n->noise);
  if (!*steep && n->noise == 0) PetscCall(OwnSlope(n, *slope, steep));
  PetscCall(PetscInfo(n->ssr, "Along the flat modes, at %g: slope %g, %s\n", t, *slope, *steep ? "steep" : "level"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Remove(PetscInt count, const PetscReal along[], PetscReal from[])
{
  PetscReal part = 0, square = 0;

  for (PetscInt i = 0; i < count; i++) {
    part += along[i] * from[i];
    square += along[i] * along[i];
  }
  for (PetscInt i = 0; i < count && square > 0; i++) from[i] -= part / square * along[i];
}

/* Sets `spare` to the direction of the flat part of the way from an earlier point, and returns its length; or 0 unless the energy is `level` as far ahead.
   Flat modes that curve away, as an orbit does, show in the gradient there, and are taken out one by one. */
static PetscErrorCode LookAhead(const Newton *n, Vec earlier, PetscInt zero, const Vec flat[], PetscReal *length, PetscReal *level)
{
  const SSR ssr = n->ssr;
  PetscReal way[FEW_FLAT_MODES], curved[FEW_FLAT_MODES][FEW_FLAT_MODES], here, slope;
  PetscBool steep;

  PetscFunctionBegin;
  PetscCall(SSRSpaceToWorking(&ssr->space, SSR_POSITION, earlier, n->residual));
  PetscCall(VecAYPX(n->residual, -1, ssr->work.x));
  PetscCall(SSROperatorDeflate(n->op, zero, flat, n->residual, way));
  for (PetscInt round = 0; round < zero; round++) {
    PetscCall(VecZeroEntries(n->spare));
    PetscCall(VecMAXPY(n->spare, zero, way, (Vec *)flat));
    PetscCall(SSROperatorNormalize(n->op, n->spare, length));
    if (!(*length > 0)) break;
    PetscCall(VecDot(ssr->work.g, n->spare, &here));
    PetscCall(Slope(n, ssr->work.x, *length, n->spare, &slope, &steep));
    *level = PetscMax(slope, fabs(here));
    if (!steep || slope <= fabs(here) + ssr->index.tolerance * *length) PetscFunctionReturn(PETSC_SUCCESS);
    /* In skewed coordinates, the flat part of the way may point back. */
    if (zero == 1 && ssr->space.scale) {
      PetscCall(VecScale(n->spare, -1));
      PetscCall(Slope(n, ssr->work.x, *length, n->spare, level, &steep));
      if (!steep) PetscFunctionReturn(PETSC_SUCCESS);
    }
    if (isinf(slope)) break;
    PetscCall(VecMDot(n->gradient, zero, flat, curved[round]));
    for (PetscInt before = 0; before < round; before++) Remove(zero, curved[before], curved[round]);
    Remove(zero, curved[round], way);
  }
  *length = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the slope on the way `along` from a point to x fades to that `level`. A minimum may lie on a plain, as where a contact has opened; but then
   the slope ends at an edge. One that lasts like a power of the distance from x is a degenerate minimum's, or the error of the direction. */
static PetscErrorCode Fades(const Newton *n, Vec from, Vec along, PetscReal level, PetscBool *fades)
{
  const SSR ssr   = n->ssr;
  PetscReal reach = 1, slope, largest = 0, least = INFINITY;
  PetscBool steep = PETSC_FALSE, from_a_slope;

  PetscFunctionBegin;
  PetscCall(Slope(n, from, 0, along, &slope, &from_a_slope));
  for (PetscInt halving = 0; halving < (from_a_slope ? HALVINGS : ssr->step->frugal ? 2 : SAMPLES) && !steep; halving++)
    PetscCall(Slope(n, from, reach /= 2, along, &slope, &steep));
  for (PetscInt i = 0; i < SAMPLES && (steep || from_a_slope); i++) {
    PetscBool seen;

    PetscCall(Slope(n, from, 2 * reach * (PetscReal)i / SAMPLES, along, &slope, &seen));
    if (seen && isfinite(slope)) largest = PetscMax(largest, slope);
    if (seen) least = PetscMin(least, slope);
  }
  *fades = (PetscBool)(largest > CLEAR * level && (ssr->reflector->k || least < PLAINLY * largest || reach < PLAINLY));
  if (*fades) PetscCall(Slope(n, from, 1 - 1.0 / SAMPLES, along, &slope, &steep));
  if (*fades && slope * pow(SAMPLES, 4) > largest) *fades = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A plateau is level ahead and not behind, and a symmetry on both sides. Behind lie the chord from an earlier point, and its flat part alone. */
static PetscErrorCode LookBack(const Newton *n, Vec earlier, PetscInt zero, const Vec flat[], PetscBool *plateau)
{
  const SSR ssr  = n->ssr;
  const Vec from = n->residual, along = n->extent;
  PetscReal length, chord, level = 0;

  PetscFunctionBegin;
  PetscCall(LookAhead(n, earlier, zero, flat, &length, &level));
  if (length == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRSpaceToWorking(&ssr->space, SSR_POSITION, earlier, from));
  PetscCall(VecWAXPY(along, -1, from, ssr->work.x));
  PetscCall(SSROperatorLength(n->op, along, &chord));
  if (length >= chord / 2 || !ssr->step->frugal) PetscCall(Fades(n, from, along, level, plateau));
  if (length >= chord / 2 || *plateau) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecAXPBY(along, length, 0, n->spare));
  PetscCall(VecWAXPY(from, -1, along, ssr->work.x));
  PetscCall(Fades(n, from, along, level, plateau));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the search has gone so far along flat modes that the start is negligible beside x, or that rounding would hide the largest gradient on the way. */
static PetscErrorCode RanAway(const Newton *n, PetscBool *away)
{
  const SSR       ssr  = n->ssr;
  const PetscReal peak = ssr->verdict.peak * (ssr->now.gnorm > 0 ? n->gnorm / ssr->now.gnorm : 1);
  PetscReal       first, way, rest;

  PetscFunctionBegin;
  PetscCall(SSRSpaceToWorking(&ssr->space, SSR_POSITION, ssr->start, n->spare));
  PetscCall(SSROperatorLength(n->op, n->spare, &first));
  PetscCall(VecAYPX(n->spare, -1, ssr->work.x));
  PetscCall(SSROperatorLength(n->op, n->spare, &way));
  PetscCall(SSROperatorDeflate(n->op, ssr->index.zero, ssr->verdict.soft.vectors + (ssr->index.negative > 0), n->spare, NULL));
  PetscCall(SSROperatorLength(n->op, n->spare, &rest));
  *away = (PetscBool)(rest < PLAINLY * way && (first > 0 ? first < NEGLIGIBLE * way : SSR_ROUNDING * n->norm * way > PLAINLY * peak));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last part of the way shows a tail apart from a symmetry's orbit, along which x moves only at first. One flat mode may also hide behind
   the slope of another, and so each is looked at alone, unless gradients are dear. */
PetscErrorCode SSRTestPlateau(const Newton *n, PetscBool *plateau)
{
  const SSR      ssr       = n->ssr;
  const PetscInt zero      = ssr->index.zero;
  const Vec     *flat      = ssr->verdict.soft.vectors + (ssr->index.negative > 0);
  const Vec      earlier[] = {ssr->verdict.anchor, ssr->start};

  PetscFunctionBegin;
  *plateau = PETSC_FALSE;
  if (zero > FEW_FLAT_MODES) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RanAway(n, plateau));
  for (int e = 0; e < 2 && !*plateau; e++) {
    PetscCall(LookBack(n, earlier[e], zero, flat, plateau));
    for (PetscInt i = 0; i < zero && zero > 1 && !*plateau && !ssr->step->frugal; i++) PetscCall(LookBack(n, earlier[e], 1, flat + i, plateau));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The slope of a zero mode grows with the square of the distance, or faster. */
PetscErrorCode SSRTestHidden(const Newton *n, PetscBool *hidden)
{
  const SSR ssr = n->ssr;

  PetscFunctionBegin;
  *hidden = PETSC_FALSE;
  for (PetscInt i = 0; i < ssr->index.zero && ssr->index.zero <= FEW_FLAT_MODES && !*hidden; i++) {
    PetscReal reach, slope[2];
    PetscBool steep[2];

    PetscCall(VecCopy(ssr->verdict.soft.vectors[(ssr->index.negative > 0) + i], n->spare));
    PetscCall(SSRSpaceToWorking(&ssr->space, SSR_POSITION, ssr->start, n->residual));
    PetscCall(VecPointwiseMaxAbs(n->residual, n->residual, ssr->work.x));
    PetscCall(VecPointwiseMult(n->residual, n->residual, n->spare));
    PetscCall(VecNorm(n->residual, NORM_2, &reach));
    for (int far = 0; far < 2; far++) PetscCall(Slope(n, ssr->work.x, reach * PLAINLY * (far ? SAMPLES : 1), n->spare, &slope[far], &steep[far]));
    *hidden = (PetscBool)(steep[0] && fabs(slope[1] - SAMPLES * slope[0]) < slope[0]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
