/* A sign is certain only where the gradient bears the matrix out, over all the moves that the Newton step and the errors leave open. */
#include "verdictimpl.h"

/* Half of an eigenvalue's change over the Newton step at an inflection, which is Kantorovich's limit of 1/2. A symmetry's changes by all of itself. */
#define CHANGE 0.25
/* A Newton step that changes an eigenvalue by more than this share is worth taking: it is negligible only beside an x far from the origin, or turns
   the sign of another. */
#define STEADY 1e-4
/* Each probe of a mode is this much longer than the last. */
#define RUNG 4
/* The share of the extents by which x may be off along the zero modes, at most. */
#define FREEDOM (10 * NEGLIGIBLE)

/* How far x may be from the stationary point along a zero mode: three Newton steps, as at a quartic, if those are negligible. */
static PetscErrorCode Freedom(SSRVerdict v, Vec u, PetscReal *t)
{
  PetscReal slope, curvature, error;

  PetscFunctionBegin;
  PetscCall(VecDot(v->g, u, &slope));
  PetscCall(SSROperatorMultHessian(v->op, u, v->trial));
  PetscCall(VecDot(v->trial, u, &curvature));
  PetscCall(SSRVerdictAlong(v, u, t, &error));
  *t = slope == 0 ? 0 : fmin(3 * fabs(slope / curvature), FREEDOM * *t);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With T the second derivative of the gradient along the mode, its eigenvalue changes by T' d over a move d: the Newton step, or a negligible move
   along the zero modes, which that leaves out; and the `blur` along the mode together with the rounding of x. `even` is T over `factor`. */
static PetscErrorCode Change(SSRVerdict v, Vec mode, Vec even, PetscReal factor, PetscReal blur, PetscReal change[2])
{
  PetscReal along = 0, reach = 0, rounding;

  PetscFunctionBegin;
  PetscCall(VecDot(even, v->delta, &change[0]));
  if (v->index.zero) {
    PetscCall(SSROperatorRaise(v->op, even, v->flat));
    PetscCall(SSRVerdictKeepFlatPart(v, v->flat));
    PetscCall(VecDot(even, v->flat, &along));
  }
  if (along != 0) PetscCall(Freedom(v, v->flat, &reach));
  change[0] = factor * (fabs(change[0]) + reach * fabs(along));
  PetscCall(VecDot(even, mode, &along));
  PetscCall(VecPointwiseMult(v->spare, even, v->x));
  PetscCall(VecNorm(v->spare, NORM_2, &rounding));
  change[1] = factor * (blur * fabs(along) + 4 * PETSC_MACHINE_EPSILON * rounding);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The part of the misfit that is odd in h is the error of the eigenvalue, and the even part its change. One side may clear both:
   that against the Newton step, where the cubic term of a flat mode cannot cancel the square. A model's error can, and only the contraction
   would show that, which is not asked for of a negligible step. */
static PetscErrorCode Rung(SSRVerdict v, Vec mode, PetscReal lambda, PetscReal blur, PetscReal h, Vec even, PetscReal *odd, PetscReal change[2])
{
  PetscReal behind, ahead;
  PetscBool defined;

  PetscFunctionBegin;
  *odd = change[0] = change[1] = INFINITY;
  PetscCall(VecDot(v->g, mode, &ahead));
  for (int i = 0, side = ahead * lambda < 0 ? -1 : 1; i < 2; i++, side = -side) {
    PetscCall(SSRVerdictMisfit(v, side * h, mode, &defined));
    if (!defined) continue;
    PetscCall(VecDot(v->misfit, mode, &behind));
    if (isinf(*odd)) {
      PetscCall(VecCopy(v->misfit, even));
      PetscCall(Change(v, mode, even, 2 / h / h, blur, change));
      *odd = side * behind / h;
      if ((!v->state.modelled || v->answer.excess > 1) && (v->state.model.inexact ? 0 : fabs(*odd)) + change[0] + change[1] <= CHANGE * fabs(lambda) / 2) break;
    } else {
      PetscCall(VecAXPY(even, 1, v->misfit));
      PetscCall(Change(v, mode, even, 1 / h / h, blur, change));
      *odd = (*odd + side * behind / h) / 2;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shortest probe is clear of the gradient's error. Longer ones are clear of noise that nobody knew of, and two in a row cancel the cubic term. */
static PetscErrorCode Ladder(SSRVerdict v, PetscReal lambda, Vec mode, PetscInt rungs, Vec even, Sign *sign)
{
  const PetscBool inexact = v->state.model.inexact;
  const PetscReal size    = fabs(lambda);
  /* Among the zero modes, a mixture of two flat ones may change less than either. */
  const PetscReal limit = (size <= v->tolerance ? CHANGE / 4 : CHANGE) * size;
  PetscReal       reach, error, across, rayleigh, slope = 0, h, odd, change[2], before[2] = {NAN, NAN};

  PetscFunctionBegin;
  PetscCall(SSRVerdictAlong(v, mode, &reach, &error));
  PetscCall(VecAXPBY(v->spare, v->index.zero ? FREEDOM : 0, 0, v->extent));
  PetscCall(VecPointwiseMaxAbs(v->spare, v->spare, v->delta));
  PetscCall(VecPointwiseMult(v->spare, v->spare, v->error));
  PetscCall(VecNorm(v->spare, NORM_2, &across));
  PetscCall(VecNorm(mode, NORM_INFINITY, &h));
  reach = PetscMax(reach, v->size / h); /* a mode among unknowns that are zero may need a probe as long as the others are */
  PetscCall(SSROperatorMultHessian(v->op, mode, v->image));
  PetscCall(VecDot(mode, v->image, &rayleigh)); /* the eigensolver has a rounding of its own, and differenced products are not quite linear */
  if (size <= v->tolerance) PetscCall(VecDot(v->g, mode, &slope)); /* the Newton step has left it out */
  /* A secant model's product has errors in proportion to h, which a probe as long as the Newton step keeps out of the change. */
  h     = sqrt(PetscMax(v->length, (error + fabs(slope)) / size) * PetscMax(inexact ? v->gnorm : 0, CLEAR * CLEAR * error) / size);
  h     = PetscMax(h, CLEAR * sqrt(across / size)); /* the change over those moves is read from other rows, with errors of their own */
  h     = PetscMax(h, NEGLIGIBLE * NEGLIGIBLE * reach);
  h     = PetscMin(h, reach / CLEAR);
  *sign = SIGN_FLAT;
  for (PetscInt rung = 0, held = 0; rung < rungs && h > 0 && h <= reach / RUNG; rung++) {
    PetscCall(Rung(v, mode, lambda, (error + fabs(slope)) / size, h, even, &odd, change));
    PetscReal off = rayleigh - lambda + (rung ? (RUNG * RUNG * before[0] - odd) / (RUNG * RUNG - 1) : odd);
    /* A model that overrates the curvature also underrates the Newton step. */
    const PetscReal share = fabs(off) <= CHANGE * size || inexact ? PetscMin(fabs(1 + off / lambda), 1) : 1, total = (change[0] / share + change[1]) / share;

    /* A secant model's gradients may have a noise that was not worth measuring. It would not turn the sign alike at two lengths. */
    if (inexact) off = -odd / lambda > 1 - CHANGE && !(fabs(odd - before[0]) > CHANGE * fabs(odd)) ? odd : 0;
    PetscCall(PetscInfo(NULL, "The eigenvalue %g is off by %g, and may change by %g + %g, from a probe of length %g\n", lambda, off, change[0], change[1], h));
    /* A probe that barely holds may be luck, and so may the change that it shows with a model, or after one that failed. */
    held = fabs(off) + ROUNDING * fabs(odd) <= CHANGE * size && total <= limit ? held + 1 : 0;
    if (held > (!inexact && (rung || v->state.modelled ? total : 0) + fabs(off) > size / CLEAR)) {
      *sign = SIGN_FIRM;
      if (change[0] > (v->index.zero ? 1.0 / CLEAR : STEADY) * size) v->unsteady = PETSC_TRUE; /* no step removes the freedom of a zero mode */
      break;
    }
    if (total > limit && (fabs(total - before[1]) < total / 2 || (inexact && v->answer.excess > 1))) {
      *sign = change[0] > change[1] ? SIGN_MOVING : SIGN_FLAT;
      break;
    }
    if (fabs(odd) > PetscMax(CLEAR * size, RUNG * fabs(before[0])) && rung > 1) break; /* the cubic term has drowned the eigenvalue */
    if (!v->state.modelled && fabs(odd - before[0]) < fabs(odd) / CLEAR && fabs(odd) > PetscMax(CHANGE * size, DIFFERENCED * v->norm)) *sign = SIGN_WRONG;
    if (inexact && rung && -off / lambda > 1 + CHANGE) *sign = SIGN_WRONG; /* a flat mode would only have lost its curvature */
    before[0] = odd;
    before[1] = total;
    h *= RUNG;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRVerdictModeError(SSRVerdict v, Vec mode, PetscReal *error)
{
  PetscReal length;

  PetscFunctionBegin;
  PetscCall(v->scale ? VecPointwiseMult(v->spare, mode, v->scale) : VecCopy(mode, v->spare));
  PetscCall(SSRHessianModeError(v->hessian, v->spare, error));
  PetscCall(VecNorm(v->spare, NORM_2, &length));
  *error += ROUNDING * v->state.cancelled * length * length;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRVerdictProbeMode(SSRVerdict v, PetscReal lambda, Vec mode, Sign *sign, PetscReal *blur)
{
  Vec even;

  PetscFunctionBegin;
  *sign = SIGN_FLAT;
  PetscCall(SSRVerdictModeError(v, mode, blur));
  if (fabs(lambda) > *blur) {
    PetscCall(VecDuplicate(v->x, &even));
    PetscCall(Ladder(v, lambda, mode, v->state.model.inexact ? 2 : 1, even, sign));
    if (*sign != SIGN_FIRM && !v->state.model.inexact) {
      PetscCall(SSRVerdictMeasureError(v));
      PetscCall(Ladder(v, lambda, mode, PETSC_MAX_INT, even, sign));
    }
    PetscCall(VecDestroy(&even));
  }
  *blur = PetscMin(PetscMax(*blur, 2 * fabs(lambda)), CLEAR * CLEAR * fabs(lambda));
  PetscFunctionReturn(PETSC_SUCCESS);
}
