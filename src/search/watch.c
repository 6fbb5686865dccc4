/* Notices a search that leads nowhere. */
#include "climbimpl.h"

/* On a wall, the gradient and the eigenvalue of the wrong sign grow together, each by this factor. Under a constant curvature the gradient
   must grow by the second, which no approach to a pass needs. A few such steps for each mode that is climbed rule out a bump on the way. */
#define STEEPER 1.5
#define ENDLESS 30
#define STRIKES 3
/* Every fall off a ridge begins in that way, and so one without a bottom takes more such steps, one more after each retry,
   and in each the gradient must grow by this factor. */
#define FALL_STRIKES 5
#define HEADLONG     1.5
/* Below this share of the first gradient, it is rather an interface that creeps towards its end. */
#define CREEPING 0.1
/* An eigenvalue that falls below this share of itself is on its way to the right sign. */
#define FALLING 0.9
/* A search is caught, as on a crossing of eigenvalues k and k + 1, if in so many steps and 2 k more it has not halved its gradient, and has come no
   further than this many of its mean step. */
#define WINDOW  12
#define NOWHERE 1.5
/* Steps that shrink below this share of an earlier one lead to a point, and not into a tail. */
#define UNSHRUNK 0.01
/* A secant model needs so many steps more for each unknown, to learn. */
#define LEARNING 3
/* A climb has reached a plateau if the model's own length, and the gradient over it, add less than this share to its height. */
#define LEVEL 0.01

static PetscBool OnWall(SSRClimb climb)
{
  const SSRStepPoint *now = &climb->now, *last = &climb->last;
  SSRWatch           *own = &climb->watch;

  if (!own->seen || last->violation == 0 || now->too_many != last->too_many || now->violation < FALLING * own->wall.violation) {
    own->wall.violation = now->violation;
    own->wall.gnorm     = now->gnorm;
    own->wall.strikes = own->wall.escapes = 0;
  }
  /* The first escape begins the climb, from a gradient that may be 0. */
  if (climb->escaped && !own->wall.escapes++) own->wall.gnorm = now->gnorm;
  own->wall.gnorm = PetscMin(own->wall.gnorm, now->gnorm);
  if (now->too_many)
    own->wall.strikes += now->violation > last->violation && now->violation > STEEPER * own->wall.violation && now->gnorm > HEADLONG * last->gnorm &&
                         now->gnorm > CREEPING * own->first_gnorm;
  else
    own->wall.strikes +=
        now->violation > FALLING * last->violation && now->gnorm > (now->violation > STEEPER * own->wall.violation ? STEEPER : ENDLESS) * own->wall.gnorm;
  return (PetscBool)(own->wall.strikes >= (now->too_many ? FALL_STRIKES + climb->retries : STRIKES * PetscMax(climb->k, 1)));
}

/* In a tail the gradient falls, step after step, and the steps stay long. Until it has lost all its digits, this may as well be the way
   in from an exponential wall, or a weakly pinned interface. */
static PetscBool InTail(SSRClimb climb)
{
  SSRWatch *own = &climb->watch;

  if (!own->seen || climb->now.gnorm >= climb->last.gnorm || climb->previous.arc < UNSHRUNK * own->tail.length) {
    own->tail.gnorm  = climb->now.gnorm;
    own->tail.length = 0;
    own->tail.steps  = 0;
  }
  own->tail.length = PetscMax(own->tail.length, climb->previous.arc);
  return (PetscBool)(++own->tail.steps > WINDOW && climb->now.gnorm < PETSC_MACHINE_EPSILON * own->tail.gnorm);
}

/* A secant model only crawls along a tail, as when an atom leaves the others, and would never lose all digits. */
static PetscErrorCode OnPlateau(SSRClimb climb, PetscBool *lost)
{
  const PetscReal rise = climb->energy - climb->watch.plateau;
  PetscReal       distance, unit;

  PetscFunctionBegin;
  climb->watch.height = PetscMax(isnan(rise) ? 0 : climb->watch.height, climb->energy - climb->lowest);
  if (!isnan(rise)) {
    PetscCall(SSRClimbWayTo(climb, MARK_PLATEAU, climb->work));
    PetscCall(SSROperatorProject(climb->op, climb->work));
    PetscCall(SSROperatorLength(climb->op, climb->work, &distance));
    PetscCall(SSROperatorMassUnit(climb->op, &unit));
    if (distance < unit * climb->length) PetscFunctionReturn(PETSC_SUCCESS);
    if (rise >= 0 && rise + climb->now.gnorm * distance < LEVEL * climb->watch.height) *lost = PETSC_TRUE;
  }
  climb->watch.plateau = climb->energy;
  PetscCall(SSRClimbStore(climb, climb->x, climb->marks[MARK_PLATEAU]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRClimbWatch(SSRClimb climb, PetscBool *wall, PetscBool *lost)
{
  /* A secant model's eigenvalues are too unsteady to show a wall. */
  const PetscInt window = WINDOW + 2 * climb->k + (climb->secant ? LEARNING * SSROperatorDimension(climb->op) : 0);
  SSRWatch      *own    = &climb->watch;
  PetscReal      distance;

  PetscFunctionBegin;
  if (own->first_gnorm == 0) own->first_gnorm = climb->now.gnorm;
  *wall = (PetscBool)(OnWall(climb) && !climb->secant && (climb->problem.may_retry || !climb->now.too_many));
  *lost = InTail(climb);
  if (climb->secant && climb->k && climb->length > 0 && climb->problem.may_retry) PetscCall(OnPlateau(climb, lost));
  own->cycle.gnorm[1] = own->seen ? PetscMin(own->cycle.gnorm[1], climb->now.gnorm) : climb->now.gnorm;
  if (own->seen++ % window) PetscFunctionReturn(PETSC_SUCCESS);
  if (own->seen > 1) {
    PetscCall(VecAXPY(own->cycle.x, -1, climb->x));
    PetscCall(SSROperatorLength(climb->op, own->cycle.x, &distance));
    if (distance < NOWHERE * own->cycle.path / (PetscReal)window && own->cycle.gnorm[1] > own->cycle.gnorm[0] / 2) *lost = PETSC_TRUE;
  }
  PetscCall(VecCopy(climb->x, own->cycle.x));
  own->cycle.path     = 0;
  own->cycle.gnorm[0] = own->cycle.gnorm[1];
  own->cycle.gnorm[1] = INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}
