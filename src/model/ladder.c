/*
  The best difference step lies between two walls, neither of which is known: below it the noise of the gradient, above it the gradient's curvature.
  The ladder climbs until it sees the second wall, which it tells from the first by its smoothness: noise stays the same from rung to rung, and a
  Taylor term grows by a power of 8. The noise is read from differences of high order, as by More and Wild, SIAM J. Sci. Comput. 33 (2011) 1292.

  Quotients that agree prove nothing by themselves. A tiny step can be absorbed by some terms of the gradient and not by others, and a huge one sees
  only the background. So the climb goes on until it meets a curvature, and a plateau that ends in a jump yields to the one above it, unless
  the jump is too far away for rounding.
*/
#include "ladder.h"

#define AMPLE 1e-11 /* a relative error that is not worth improving */
#define ROUGH 0.1   /* and one at which a quotient says nothing */

/* Where the search begins and ends. These bound its cost, and do not decide its result in any units between 1e-15 and 1e12. */
#define QUICK  0x1.9p-14 /* the first rung, beside x: it suits an x that is of the size of its own unit. No power of two, which would hide rounding */
#define BOTTOM 0x1p-30   /* the lowest rung, beside that one */
#define ORIGIN 0x1p-60   /* an x below this says nothing about its unit */
#define REACH  0.1       /* beside a known scale: the highest rung */
#define COARSE 0x1p-13   /* beside x or 1: no such unit rounds so coarsely, and so a jump above this is the gradient's own */

PetscReal SSRLadderFirst(PetscReal size)
{
  return QUICK * PetscMax(size, ORIGIN);
}

/* A thrifty ladder starts higher, to clear the noise of an iterative calculation with its first two rungs. */
static PetscReal Quick(const SSRLadder *ladder)
{
  return (ladder->thrifty ? 3 : 1) * SSRLadderFirst(ladder->size);
}

static void Begin(SSRLadder *ladder, PetscReal rung, PetscBool from_below)
{
  ladder->next = ladder->first = ladder->step = rung;
  ladder->last = ladder->deviation[0] = ladder->deviation[1] = ladder->scatter = ladder->relative = 0;
  ladder->pairs                                                                                   = 0;
  ladder->error                                                                                   = INFINITY;
  ladder->from_below                                                                              = from_below;
}

void SSRLadderStart(SSRLadder *ladder, PetscReal hint)
{
  Begin(ladder, hint > 0 ? hint / 2 : Quick(ladder), (PetscBool)(hint <= 0 && ladder->size <= ORIGIN));
}

static void Move(SSRLadder *ladder)
{
  ladder->last = ladder->next;
  ladder->next *= ladder->descending ? 1.0 / SSR_RUNG : SSR_RUNG;
}

/* The truncation error at a rung is 1/63 of what its pair shows, which leaves room for twice the step. */
static void Finish(SSRLadder *ladder)
{
  const PetscReal rounding = PETSC_MACHINE_EPSILON * (ladder->gradient + ladder->slope * (ladder->size + ladder->length));

  if (ladder->noise <= 1e3 * rounding) ladder->noisy = PETSC_FALSE;
  ladder->step *= 2;
  ladder->next = 0;
}

/* The climb is over. If its first rung was its best, a lower one may be better. */
static void Turn(SSRLadder *ladder)
{
  if (ladder->step != ladder->first || ladder->error <= AMPLE || ladder->from_below || ladder->thrifty) Finish(ladder);
  else {
    ladder->descending = PETSC_TRUE;
    ladder->next       = ladder->step;
    ladder->last       = 0;
  }
}

void SSRLadderBlock(SSRLadder *ladder)
{
  if (ladder->descending) Finish(ladder);
  else if (!ladder->pairs && !ladder->from_below) Begin(ladder, BOTTOM * Quick(ladder), PETSC_TRUE);
  else {
    ladder->length = ladder->next;
    Turn(ladder);
  }
}

/* The least noise that a gradient can have at the step h. */
static PetscReal Floor(const SSRLadder *ladder, PetscReal h, const SSRRungs *pair)
{
  return PetscMax(ladder->least_noise, PETSC_MACHINE_EPSILON * (ladder->gradient + pair->signal * (1 + ladder->size / h)));
}

static void Record(SSRLadder *ladder, PetscReal h, const SSRRungs *pair, PetscReal scatter)
{
  ladder->step  = h;
  ladder->error = pair->signal > 0 ? scatter / pair->signal : INFINITY;
  ladder->slope = pair->signal / h;
  ladder->noise = ladder->pairs && !ladder->descending ? PetscMin(scatter, PetscMax(ladder->scatter, pair->even)) : scatter;
  ladder->noisy = (PetscBool)(ladder->pairs && !ladder->descending);
}

static void Descend(SSRLadder *ladder, const SSRRungs *pair)
{
  const PetscReal h = ladder->next, scatter = PetscMax(PetscMax(pair->odd, pair->even), Floor(ladder, h, pair));

  if (scatter < ladder->error / 2 * pair->signal) Record(ladder, h, pair, scatter);
  else {
    ladder->noise = scatter;
    ladder->noisy = PETSC_TRUE;
  }
  if (ladder->noisy || ladder->error <= AMPLE || h < BOTTOM * ladder->first) Finish(ladder);
  else Move(ladder);
}

/* Whether the even part is a parabola. A single entry can be one by chance, and so must fit closely unless it has also risen. */
static PetscBool Quadratic(const SSRLadder *ladder, const SSRRungs *pair, PetscReal floor)
{
  const PetscReal term   = pair->curve / PetscSqr(SSR_RUNG);
  const PetscBool risen  = (PetscBool)(ladder->pairs && pair->curve / SSR_RUNG > 30 * PetscMax(ladder->deviation[0], ladder->deviation[1]));
  const PetscBool enough = (PetscBool)(ladder->thrifty && ladder->many && !ladder->from_below); /* for the longer rung to stand above the noise */

  if (enough && pair->curve > 10 * PetscMax(PetscMax(pair->even, pair->odd), floor)) return PETSC_TRUE;
  return (PetscBool)(term > 2 * floor && pair->even < (risen || ladder->many ? 0.25 : 1e-3) * term);
}

/* Whether the deviation from a line grew like a term of order three to five. */
static PetscBool Power(const SSRLadder *ladder, PetscReal deviation, PetscReal floor)
{
  const PetscReal *earlier = ladder->deviation;

  return (PetscBool)(deviation > 16 * floor && deviation > 0x1p7 * earlier[0] && deviation < 0x1p16 * earlier[0] && deviation > 30 * earlier[1]);
}

/* Where the quadratic or the cubic term catches up with the linear one. An odd part that is no larger than the even one is noise. */
static PetscReal Length(PetscReal h, const SSRRungs *pair, PetscBool quadratic)
{
  const PetscReal by_square = PetscSqr(SSR_RUNG) * pair->signal / pair->curve, by_cube = SSR_RUNG * sqrt(pair->signal / pair->odd);

  return h * PetscMax(1, quadratic && pair->odd < 4 * pair->even ? by_square : fmin(by_square, by_cube));
}

/* The quartic term, which hides a noise below it, is about the quadratic one times the square of the step over the length.
   It would also have been far smaller a rung below. */
static void BoundNoise(SSRLadder *ladder, PetscReal h, const SSRRungs *pair, PetscReal floor)
{
  ladder->noise = PetscMax(pair->even / sqrt(1.5), floor);
  ladder->noisy = (PetscBool)(pair->even > 30 * pair->curve * PetscSqr(h / ladder->length) || pair->even < 30 * ladder->scatter);
}

static void Climb(SSRLadder *ladder, const SSRRungs *pair)
{
  const PetscReal h = ladder->last, floor = Floor(ladder, h, pair), scale = ladder->bounded ? ladder->size : PetscMax(ladder->size, 1),
                  top = SSR_LADDER_TOP * scale, best = ladder->error;
  const PetscReal deviation = PetscMax(pair->odd, pair->curve / SSR_RUNG), own = PetscMax(PetscMax(pair->odd, pair->even), floor);
  const PetscReal scatter = ladder->many ? own : PetscMax(own, ladder->scatter), error = pair->signal > 0 ? scatter / pair->signal : INFINITY;
  const PetscReal relative  = pair->signal > 0 ? PetscMax(deviation, ladder->deviation[0]) / pair->signal : INFINITY;
  const PetscBool quadratic = Quadratic(ladder, pair, floor), bent = (PetscBool)(quadratic || Power(ladder, deviation, floor));
  /* Heavy noise leaves no room for a smooth rise: the deviation falls, and is at once large again. */
  const PetscBool passed = (PetscBool)(relative > 2 * ROUGH && ladder->relative > 1e-4 && ladder->relative < ROUGH);
  /* A gradient that saturates is linear up to a wall, and looks like noise beyond it. */
  const PetscBool walled =
      (PetscBool)((best < 1e-6 && error > 1e3 * best && error > 1e-6 && h > COARSE * scale) || (ladder->bounded && ladder->next * SSR_RUNG > REACH * scale));

  if (!ladder->pairs && !ladder->from_below && !ladder->bounded && error > ROUGH) {
    Begin(ladder, BOTTOM * Quick(ladder), PETSC_TRUE);
    return;
  }
  if (error < PetscMax(best / 2, AMPLE) || (ladder->jumped && error < ROUGH / 10)) {
    if (ladder->jumped || best > AMPLE) ladder->lowest = h;
    Record(ladder, h, pair, scatter);
    ladder->jumped = PETSC_FALSE;
  } else if (!bent && error > 1e3 * best) ladder->jumped = PETSC_TRUE;
  ladder->bent = (PetscBool)(bent || passed || walled);
  if (bent && !ladder->bounded &&
      ladder->error > ROUGH) { /* the derivative vanishes here, or drowns: the step that is best in absolute terms lies just below the bend */
    Record(ladder, h / SSR_RUNG, &(SSRRungs){.signal = pair->signal / SSR_RUNG}, PetscMax(ladder->scatter, floor));
    ladder->length = h;
    ladder->noisy  = PETSC_FALSE;
    Finish(ladder);
  } else if (passed || walled || (bent && (ladder->thrifty || error > AMPLE || relative > 1e-6))) {
    ladder->length = fmin(Length(h, pair, quadratic), ladder->bounded ? scale : INFINITY);
    if (ladder->thrifty && quadratic) BoundNoise(ladder, h, pair, floor);
    if (ladder->bounded && ladder->error > ROUGH / 3) ladder->noisy = PETSC_TRUE; /* far below the known scale, no Taylor term is so large */
    Turn(ladder);
  } else if (h >= top * (error < 1e-6 || (error < 1e-3 && error > best / 2) ? 1 : pair->signal > 0 || deviation > 0 ? 0x1p40 : 0x1p30)) {
    /* Other entries of the gradient may yet bend, and so a linear one gets the shortest step that serves. */
    if (ladder->lowest == 0) ladder->error = deviation > 0 ? INFINITY : 0;
    else if (ladder->lowest < ladder->step)
      Record(ladder, ladder->lowest, &(SSRRungs){.signal = ladder->slope * ladder->lowest}, AMPLE * ladder->slope * ladder->lowest);
    ladder->length = h;
    Finish(ladder);
  } else Move(ladder);
  ladder->deviation[1] = ladder->deviation[0];
  ladder->deviation[0] = deviation;
  ladder->scatter      = own;
  ladder->relative     = relative;
  ladder->pairs++;
}

void SSRLadderAdvance(SSRLadder *ladder, const SSRRungs *pair)
{
  if (ladder->last == 0) Move(ladder);
  else if (ladder->descending) Descend(ladder, pair);
  else Climb(ladder, pair);
}
