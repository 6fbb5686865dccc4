/* What the parts of the verdict share. Its vectors are the working ones over `scale`, and its lengths those of `op`. */
#pragma once

#include <ssr/private/verdict.h>
#include <float.h>

/* A move is negligible below this share of x, or of the way to it. */
#define NEGLIGIBLE 1e-6
/* What is plainly small beside another quantity of its kind. */
#define PLAINLY 1e-3
/* A probe is this far above what could disturb it. */
#define CLEAR 32
/* Half of what Newton's method leaves at an inflection, which is 1/4. In an exponential tail it is 1/e. */
#define CONTRACTION 0.125
/* A matrix that the user differenced may be off by this share of its norm. */
#define DIFFERENCED 1e-7
/* The rounding of H and of its factorization, relative to its norm. An eigenvalue above it that is rounding all the same fails its probe. */
#define ROUNDING (16 * PETSC_MACHINE_EPSILON)
/* Up to this many zero modes are computed. */
#define FEW_FLAT_MODES 32

struct _n_SSRVerdict {
  SSRChart        chart;
  SSRHessian      hessian;
  SSRHessianState state;
  SSRQuestion     question;
  SSRAnswer       answer;

  /* A diagonal scaling changes no sign, and so the verdict may take one of its own, with a spectrum of its own. */
  Vec             scale, firm; /* or NULL; `firm` is 0 in the rows that were found flat, and else 1 */
  SSRReflector    own;
  SSRSpectrumWork work;
  SSROperator     op;
  SSRSpectrum     spectrum;

  /* The linear model. */
  SSRIndex  index;
  SSRPairs  soft;
  PetscReal norm, least;                /* of the operator, and of its eigenvalues that are not zero */
  PetscReal tolerance, first_tolerance; /* of the count, and what it was before any probe */
  PetscReal cancelled;                  /* the rounding that the constraints' term leaves in any curvature */
  PetscReal size;                       /* the largest extent, */
  PetscReal least_extent;               /* and what the problem itself showed of it */
  PetscReal gnorm, length;
  PetscBool error_measured;
  PetscBool unsteady;         /* the Newton step still changes a firm eigenvalue, or a zero mode still slopes */
  Vec       x, g, way;        /* the way is x less the start */
  Vec       extent;           /* for each unknown, the larger of x and the way */
  Vec       diagonal, error;  /* the magnitudes of H's, or zero; and the uncertainty of each entry of g */
  Vec       direction, delta; /* the raised gradient, and the Newton step without the zero modes */
  Vec       trial, misfit, image, spare, flat;
};

typedef enum {
  SIGN_FIRM,
  SIGN_MOVING, /* the Newton step could change it */
  SIGN_FLAT,   /* the errors of the gradient, of x or of H could */
  SIGN_WRONG   /* the gradient has another derivative */
} Sign;

/* Takes the point in the present scale; and counts the signs and takes the Newton step. Trouble makes the answer SSR_UNDECIDABLE. */
SSR_INTERN PetscErrorCode SSRVerdictTakePoint(SSRVerdict v);
SSR_INTERN PetscErrorCode SSRVerdictCount(SSRVerdict v);
/* Changes to a scale in which the rows are balanced, if they are not, or if `flat` marks rows to be taken for zero. It may be NULL. */
SSR_INTERN PetscErrorCode SSRVerdictRescale(SSRVerdict v, Vec flat, PetscBool *changed);
SSR_INTERN PetscErrorCode SSRVerdictMayRescale(SSRVerdict v, PetscBool *may);
/* y = -inv(A) direction, outside the zero modes. */
SSR_INTERN PetscErrorCode SSRVerdictNewton(SSRVerdict v, Vec direction, Vec y, SSRFailure *failure);

/* Makes p tangent to the constraints, and sets `image` = H p. */
SSR_INTERN PetscErrorCode SSRVerdictPrepareMove(SSRVerdict v, Vec p);
/* `misfit` = the gradient at x + t p; and the same less its linear model, with H p in `image`. */
SSR_INTERN PetscErrorCode SSRVerdictGradient(SSRVerdict v, PetscReal t, Vec p, PetscBool *defined);
SSR_INTERN PetscErrorCode SSRVerdictMisfit(SSRVerdict v, PetscReal t, Vec p, PetscBool *defined);
/* How far along p the extents reach, and the uncertainty of the slope along it. Uses `spare`. */
SSR_INTERN PetscErrorCode SSRVerdictAlong(SSRVerdict v, Vec p, PetscReal *reach, PetscReal *error);
/* Raises `error` to what the gradient shows, once; and says whether it is all of the gradient. */
SSR_INTERN PetscErrorCode SSRVerdictMeasureError(SSRVerdict v);
SSR_INTERN PetscErrorCode SSRVerdictAtFloor(SSRVerdict v, PetscBool *floor);
/* For a point without a way to it: raises the extents to a share of the length over which the gradient is linear. */
SSR_INTERN PetscErrorCode SSRVerdictFindExtent(SSRVerdict v);

/* What the known errors of the matrix leave open of a mode's eigenvalue. */
SSR_INTERN PetscErrorCode SSRVerdictModeError(SSRVerdict v, Vec mode, PetscReal *error);
/* Probes an eigenpair. For a flat one, `blur` is how large an eigenvalue its errors could hide. */
SSR_INTERN PetscErrorCode SSRVerdictProbeMode(SSRVerdict v, PetscReal lambda, Vec mode, Sign *sign, PetscReal *blur);
/* The next Newton step with the same matrix, over this one; NaN outside the domain. */
SSR_INTERN PetscErrorCode SSRVerdictContraction(SSRVerdict v, PetscReal *contraction);
/* Probes the Newton step, for its contraction and for rows that are not firm, which are 1 in `marks`. */
SSR_INTERN PetscErrorCode SSRVerdictProbeStep(SSRVerdict v, PetscReal *contraction, Sign *sign, Vec marks);
/* Leaves the part of y in the zero modes. Uses `trial` and `spare`. */
SSR_INTERN PetscErrorCode SSRVerdictKeepFlatPart(SSRVerdict v, Vec y);
/* Makes the answer a tail if x has run so far that its rounding excuses the gradient. */
SSR_INTERN PetscErrorCode SSRVerdictProbeWay(SSRVerdict v);
/* Probes the zero modes. Sets the answer unless they are those of a stationary point. */
SSR_INTERN PetscErrorCode SSRVerdictProbeFlat(SSRVerdict v);

static inline void SSRVerdictDoubt(SSRVerdict v, SSRFinding finding, const char doubt[])
{
  v->answer.finding = finding;
  v->answer.doubt   = doubt;
}

static inline void SSRVerdictRefuse(SSRVerdict v, SSRConvergedReason reason)
{
  SSRVerdictDoubt(v, SSR_UNDECIDABLE, "the signs of its eigenvalues cannot be told");
  v->answer.reason = reason;
}

static inline PetscBool SSRVerdictIsScaled(SSRVerdict v)
{
  return (PetscBool)(v->scale || SSRChartUnits(v->chart));
}

/* Whether all of H is that of the point, and not only its lowest modes or its products. */
static inline PetscBool SSRVerdictHasWholeHessian(SSRVerdict v)
{
  return (PetscBool)(!v->state.modelled || v->state.model.complete);
}
