/* What the parts of the verdict share. All vectors are working ones, and all lengths those of the operator. */
#pragma once

#include <ssr/private/ssrimpl.h>

/* The linear model of the gradient at the iterate. */
typedef struct {
  SSR         ssr;
  SSROperator op;
  Vec         direction, delta; /* the raised gradient, and the Newton step without the zero modes */
  Vec         way, extent;      /* x less the start; and for each unknown, the larger of that and x */
  Vec         coupled;          /* 0 for an unknown whose row of the Hessian is no more than rounding, and 1 for the others */
  Vec         trial, gradient, residual, spare;
  PetscReal   norm, least;                /* of the operator, and of its eigenvalues that are not zero */
  PetscReal   gnorm, xnorm, length, size; /* of direction, x and delta, and the larger of x and way */
  PetscReal   noise;                      /* of the direction, beyond its rounding */
} Newton;

/* One verdict under way. */
typedef struct {
  Newton    newton;
  PetscReal excess;                       /* delta over what would be negligible, in the worst row */
  PetscBool last, given;                  /* no step can follow; the tolerance that passed is the user's */
  PetscBool floor;                        /* the gradient is as small as rounding and noise let it be */
  PetscBool suspicious;                   /* a single row may hide what the norms do not show */
  PetscBool rescaled, cleaned, rows_seen; /* by this verdict */
} Case;

/* Counts the signs, with no eigenvalue up to `least` among them, and sets the linear model. Trouble sets the solver's reason. */
SSR_INTERN PetscErrorCode SSRCaseLinearize(Case *c, PetscReal least);
/* Sets `excess` and `suspicious`, from the rows where `among` is not zero or else from all. */
SSR_INTERN PetscErrorCode SSRCaseCompare(Case *c, Vec among);
/* Where the scale of the unknowns may be to blame for zero modes, changes it and asks to count `again`, or else sets the reason. */
SSR_INTERN PetscErrorCode SSRCaseUnmask(Case *c, PetscBool *again);

/* A probe is this far above what could disturb it: the noise of a gradient, or a shorter probe's. */
#define CLEAR 32
/* A Newton step is negligible below this share of x, or of the way travelled. An unknown by itself is allowed ten times that share of its own extent. */
#define NEGLIGIBLE 1e-6
/* What counts as plainly small beside another quantity of its kind. */
#define PLAINLY 1e-3
/* An error of the Hessian above this share of its norm hides the signs of ordinary eigenvalues, and not only of flat modes. */
#define BLINDING 0.0625
/* Up to this many zero modes are looked at one by one. */
#define FEW_FLAT_MODES 32

typedef enum {
  NONLINEAR,
  LINEAR,
  NOISY /* linear over a longer step, so that the gradient is no more than its own noise */
} Linearity;

/* Deuflhard's contraction, or a bound of it that is small: about the Newton step over the length on which the Hessian changes. */
SSR_INTERN PetscErrorCode SSRMeasureContraction(const Newton *newton, PetscReal *theta);
/* His test: whether the Newton step would leave much less than itself to do. */
SSR_INTERN PetscErrorCode SSRTestContraction(const Newton *newton, Linearity *linearity);
/* Whether the Newton step, or the rounding of x, would change this eigenvalue by a good part of itself. */
SSR_INTERN PetscErrorCode SSRTestEigenvalue(const Newton *newton, PetscReal lambda, Vec v, PetscBool near, PetscBool *uncertain);
/* The same for each row of the Hessian, from a second Hessian; `marks` is 1 in the rows that would. The iterate's is loaded again. */
SSR_INTERN PetscErrorCode SSRTestRows(const Newton *newton, Vec marks);
/* Where there are zero modes: whether the energy slopes along them, and whether the search has run out onto a plateau that they span. */
SSR_INTERN PetscErrorCode SSRTestSlope(const Newton *newton, PetscBool given, PetscBool *slopes);
SSR_INTERN PetscErrorCode SSRTestPlateau(const Newton *newton, PetscBool *plateau);
/* And whether one of them has a curvature after all. */
SSR_INTERN PetscErrorCode SSRTestHidden(const Newton *newton, PetscBool *hidden);
/* x + delta, shaken by the rounding of x, in `trial`. */
SSR_INTERN PetscErrorCode SSRNewtonPoint(const Newton *newton);
