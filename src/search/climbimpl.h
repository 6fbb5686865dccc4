/* What the parts of a climb share. */
#pragma once

#include <ssr/private/climb.h>

/* The largest subspace in which a vector is resolved into modes. */
#define SSR_FOLLOW_BASIS 9
/* The most steps that a sink or a push may take. */
#define SSR_PATIENCE 20

typedef enum {
  PHASE_FLOW,   /* along the reflected flow */
  PHASE_RETURN, /* after a climb that failed: back to a marked point, */
  PHASE_SINK,   /* down to the bottom of its basin, */
  PHASE_PUSH    /* and along `guide`, until the curvature turns */
} SSRPhase;

typedef enum {
  MARK_LOWEST,  /* the lowest point before the climb left its basin */
  MARK_EDGE,    /* the first point of the last fall, where too many eigenvalues were negative */
  MARK_PLATEAU, /* where the watch last looked for one */
  MARK_START,
  MARKS
} SSRMark;

/* The modes that a vector is made of, and those of them that are climbed. */
typedef struct {
  Vec       basis[SSR_FOLLOW_BASIS], modes[2 * SSR_FOLLOW_BASIS];
  PetscReal curvatures[2 * SSR_FOLLOW_BASIS];
  PetscInt  exchanges; /* as in SSRCourse */
  PetscBool unstable;  /* the first of the climbed modes has a negative eigenvalue */
  PetscReal negative;  /* the overlap with all modes that have one */
} SSRFollower;

typedef struct {
  Vec         direction; /* or NULL */
  PetscBool   active;    /* it still steers */
  PetscBool   rose;      /* a push along it has gone uphill, or a mode has been unstable */
  PetscBool   byway;     /* the last verdict found one */
  PetscReal   stiffness; /* the size of the curvature along it, at the start */
  PetscInt    pushes, byways;
  SSRFollower follower;
} SSRAim;

typedef struct {
  PetscInt  seen; /* points in this phase */
  PetscReal first_gnorm;
  PetscReal height;  /* the most that this climb has risen */
  PetscReal plateau; /* the energy at MARK_PLATEAU, or NaN */
  struct {
    PetscReal violation, gnorm; /* the least since the index went wrong */
    PetscInt  strikes, escapes;
  } wall;
  struct {
    PetscReal gnorm, length; /* of the gradient when it began to fall, and of the longest step since */
    PetscInt  steps;         /* since then */
  } tail;
  struct {
    Vec       x;              /* where this window began */
    PetscReal path, gnorm[2]; /* the way since, and the least gradient of the last window and of this */
  } cycle;
} SSRWatch;

/* The marks and the direction outlast a change of the working units, and so are kept in the user's. */
struct _n_SSRClimb {
  SSRClimbProblem problem;
  SSRStep         step;
  PetscBool       implicit; /* the step's type */
  PetscBool       secant;
  PetscReal       length; /* over which a secant model's Hessian changes by itself, as first measured */
  Vec             unit;

  /* This move. */
  SSROperator   op;
  PetscInt      k;
  Vec           x, g;
  SSRStepPoint  now, last;
  SSRStepResult previous;
  SSRCourse     course;
  Vec           wrong; /* the mode with the violation, if it is an exchanged one */

  SSRPhase  phase;
  PetscInt  steps;   /* in this phase */
  PetscReal longest; /* of the steps along the flow */
  Vec       guide, tangent, mode, work;
  SSRAim    aim;
  SSRWatch  watch;

  /* Escapes and retreats. */
  PetscBool escaped;   /* the last move was planned with an escape */
  PetscBool descended; /* the gradient fell on the way to the wrong index, so that the side of an escape is not the user's choice */
  PetscBool retreating;
  PetscInt  retreats;
  PetscReal allowance; /* that of the step which is being taken back */

  /* Retries. */
  PetscInt  retries, way;
  PetscReal distance;       /* of the return */
  PetscBool downwards;      /* this one follows a fall without a bottom, and not a climb without a pass */
  PetscBool left;           /* a climb has left the basin of the lowest point */
  PetscInt  hints;          /* pushes that were considered towards the start */
  PetscReal energy, lowest; /* by the trapezoid rule */
  Vec       marks[MARKS];
};

static inline void SSRClimbEnter(SSRClimb climb, SSRPhase phase)
{
  climb->phase = phase;
  climb->steps = climb->watch.seen = 0;
}

static inline PetscReal SSRClimbRadius(SSRClimb climb)
{
  return SSRStepGetResult(climb->step).radius;
}

/* Copy a position or a displacement to the user's units, and back. */
static inline PetscErrorCode SSRClimbStore(SSRClimb climb, Vec v, Vec stored)
{
  return climb->unit ? VecPointwiseMult(stored, climb->unit, v) : VecCopy(v, stored);
}

static inline PetscErrorCode SSRClimbRecall(SSRClimb climb, Vec stored, Vec v)
{
  return climb->unit ? VecPointwiseDivide(v, stored, climb->unit) : VecCopy(stored, v);
}

/* climb.c. Makes x the point of this move. */
SSR_INTERN PetscErrorCode SSRClimbArrive(SSRClimb climb, Vec x, Vec g);

/* aim.c. Chooses between a push along the direction and the flow, and the modes that the flow climbs. */
SSR_INTERN PetscErrorCode SSRClimbAim(SSRClimb climb);
/* Goes on from a by-way. */
SSR_INTERN PetscErrorCode SSRClimbLeaveByway(SSRClimb climb);

/* follow.c. Resolves v into modes, chooses up to k of them to be climbed, sets the follower, and leaves in v its part along those. */
SSR_INTERN PetscErrorCode SSRClimbFollow(SSRClimb climb, Vec v);

/* escape.c. The first sets `retreating`; the second may add an escape to the course, or begin a push. */
SSR_INTERN void           SSRClimbPlanRetreat(SSRClimb climb, SSRStepRequest request);
SSR_INTERN PetscErrorCode SSRClimbPlanEscape(SSRClimb climb, PetscBool stationary);

/* watch.c. Whether the search climbs a wall or falls without a bottom; or is otherwise lost, in circles or in a flat tail. */
SSR_INTERN PetscErrorCode SSRClimbWatch(SSRClimb climb, PetscBool *wall, PetscBool *lost);

/* retry.c. Begins a push along `guide`. */
SSR_INTERN PetscErrorCode SSRClimbBeginPush(SSRClimb climb);
/* Sets `tangent` to the response to a force along `guide`, and the course to a push along it. */
SSR_INTERN PetscErrorCode SSRClimbPlanPush(SSRClimb climb);

SSR_INTERN PetscErrorCode SSRClimbMarkPoint(SSRClimb climb);
SSR_INTERN PetscErrorCode SSRClimbWayTo(SSRClimb climb, SSRMark mark, Vec way);
/* Begins a push towards the start, if that promises a lower pass than an escape over this distance. */
SSR_INTERN PetscErrorCode SSRClimbPushToStart(SSRClimb climb, PetscReal distance);
SSR_INTERN PetscErrorCode SSRClimbBeginRetry(SSRClimb climb, PetscBool downwards);
/* Each ends its phase if that is over. Otherwise a return leaves the way back in `work`, and a sink sets the course. */
SSR_INTERN PetscErrorCode SSRClimbContinueReturn(SSRClimb climb);
SSR_INTERN PetscErrorCode SSRClimbContinueSink(SSRClimb climb, PetscBool stationary);
SSR_INTERN PetscErrorCode SSRClimbContinuePush(SSRClimb climb);
