/* The inside of a step, for its types. */
#pragma once

#include <ssr/private/step.h>

/* The tries after which a step gives up; by then its length has shrunk by 1e-18 or more. */
#define SSR_STEP_TRIES 60
/* The corrections that the corrector remembers. More do not help, since its equation is far from linear. */
#define SSR_STEP_HISTORY 12

/* A type's move along the reflected flow. It leaves its displacement in `delta`, and its end in `trial` and `trial_gradient`. */
typedef struct {
  const char *name;
  PetscErrorCode (*advance)(SSRStep);
  SSRStepTraits traits;
} SSRStepKind;

/* A trial of the implicit step. */
typedef struct {
  const SSRCourse *course;
  PetscReal        length;    /* of the prediction */
  PetscReal        newton;    /* of Newton's step; 0 if it was damped */
  PetscReal        stretch;   /* the multiple of that which is taken */
  PetscBool        escapes;   /* the prediction has the course's escape in it */
  PetscReal        scale;     /* the size of gradient that its misfit is relative to */
  PetscReal        variation; /* of the Hessian along it */
  PetscReal        caution;   /* the multiple of that by which a correction is damped */
  Vec              axis, work;
  Vec              force, target; /* the trial gradient as a vector of the operator's space, and what it should be */
  Vec              correction, kept[3], moves[SSR_STEP_HISTORY], changes[SSR_STEP_HISTORY];
} SSRImplicit;

struct _n_SSRStep {
  SSRStepSettings    settings;
  const SSRStepKind *kind;
  SSRReflector       reflector;
  SSRStepGradientFn *gradient;
  void              *ctx;
  PetscReal          stol;
  Vec                unit;
  PetscBool          secant;
  PetscReal          secant_length;

  /* This move. */
  SSROperator   op;
  Vec           x, g;
  Vec           direction; /* the gradient as a vector of the operator's space */
  SSRStepPoint  point;
  Vec           delta, trial, trial_gradient, image, residual;
  SSRStepResult result;

  /* What a type keeps from move to move. It is valid where result.taken is positive. */
  Vec       memory[2];
  PetscReal time;

  SSRImplicit implicit; /* its vectors are made when it is first taken */
  struct {
    PetscReal gnorm, length, newton, longest; /* 0 before the first step */
    PetscBool limited;
    Vec       axis;
  } last;
};

/* The kind of this name, or NULL. */
SSR_INTERN const SSRStepKind *SSRStepFindKind(const char name[]);
SSR_INTERN PetscErrorCode     SSRStepAdvance_Implicit(SSRStep step);
SSR_INTERN PetscErrorCode     SSRStepAdvance_Fixed(SSRStep step);
SSR_INTERN PetscErrorCode     SSRStepAdvance_BB(SSRStep step);
SSR_INTERN PetscErrorCode     SSRStepAdvance_Momentum(SSRStep step);
SSR_INTERN PetscErrorCode     SSRStepAdvance_Flow(SSRStep step);

/* The multiple of a displacement that max_step allows, which may be infinite. Uses `image`. */
SSR_INTERN PetscErrorCode SSRStepRoom(SSRStep step, Vec displacement, PetscReal *room);
/* Shortens delta to max_step, and returns the factor. */
SSR_INTERN PetscErrorCode SSRStepClip(SSRStep step, PetscReal *factor);
/* Evaluates the gradient at trial = x + delta. */
SSR_INTERN PetscErrorCode SSRStepTry(SSRStep step, PetscBool *defined);
/* The same, with the entries of delta halved where that gradient is not finite, as beyond a logarithmic wall. */
SSR_INTERN PetscErrorCode SSRStepTryInside(SSRStep step, PetscBool *defined);
/* The same after clipping, with delta shortened until the gradient is defined. */
SSR_INTERN PetscErrorCode SSRStepLand(SSRStep step);
/* Sets image = A delta and residual = trial gradient - g - image, and returns the residual's length: 0 where rounding explains it. */
SSR_INTERN PetscErrorCode SSRStepResidual(SSRStep step, PetscReal *size);
/* The same, relative to the larger of |g| and |image|. */
SSR_INTERN PetscErrorCode SSRStepMisfit(SSRStep step, PetscReal *misfit);
/* SSRStepInvert() to this accuracy. */
SSR_INTERN PetscErrorCode SSRStepInvertRoughly(SSRStep step, PetscReal mu, PetscReal accuracy, Vec b, Vec y);

/* The parts of the implicit step. The first sets delta; the second corrects the trial, and returns a misfit that is at most 1 if it is to be kept. */
SSR_INTERN PetscErrorCode SSRStepPredict(SSRStep step);
SSR_INTERN PetscErrorCode SSRStepCorrect(SSRStep step, PetscReal *misfit);
/* For a secant model: keeps the prediction whatever its misfit, and adapts the radius. */
SSR_INTERN PetscErrorCode SSRStepTrustModel(SSRStep step);
