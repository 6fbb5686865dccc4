/* The energy between two states, where only its gradient is known: Gauss-Lobatto's rule of five points, halved until Simpson's nearly agrees. */
#include <ssr/private/ray.h>

#define POINTS 5
/* Where Simpson's rule has four digits, Lobatto's has about eight. */
#define TOLERANCE 1e-4
/* A feature that is still not resolved is noise, or a kink. */
#define MAX_HALVINGS 7

typedef struct {
  SSR        ssr;
  Vec        a, b, *x, *g, tangent;
  PetscReal *scale;
} Chord;

/* The derivative at node i of the polynomial that is 1 at node j and 0 at the others. */
static PetscReal Derivative(const PetscReal t[POINTS], int i, int j)
{
  PetscReal value = i == j ? 0 : 1 / (t[i] - t[j]);

  for (int m = 0; m < POINTS; m++) {
    if (i == j && m != i) value += 1 / (t[i] - t[m]);
    if (i != j) value *= (m == i ? 1 : t[i] - t[m]) / (m == j ? 1 : t[j] - t[m]);
  }
  return value;
}

/* Constraints bend the chord, and so its tangent is that of the polynomial through the points. */
static PetscErrorCode Slopes(const Chord *chord, PetscReal from, PetscReal to, PetscReal slopes[POINTS])
{
  const PetscReal t[POINTS] = {0, 0.5 - sqrt(3.0 / 28), 0.5, 0.5 + sqrt(3.0 / 28), 1};
  PetscReal       weights[POINTS];
  PetscBool       defined = PETSC_TRUE;

  PetscFunctionBegin;
  for (int i = 0; i < POINTS && defined; i++) {
    PetscCall(VecAXPBYPCZ(chord->x[i], 1 - (from + t[i] * (to - from)), from + t[i] * (to - from), 0, chord->a, chord->b));
    PetscCall(SSRComputeGradient(chord->ssr, chord->x[i], chord->g[i], &defined));
  }
  for (int i = 0; i < POINTS; i++) {
    for (int j = 0; j < POINTS; j++) weights[j] = Derivative(t, i, j);
    PetscCall(VecZeroEntries(chord->tangent));
    PetscCall(VecMAXPY(chord->tangent, POINTS, weights, chord->x));
    slopes[i] = NAN;
    if (defined) PetscCall(VecDot(chord->g[i], chord->tangent, &slopes[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pieces are taken from left to right. One of 2^-level of the chord begins at a multiple of its length. */
static PetscErrorCode Integrate(const Chord *chord, PetscReal *rise)
{
  PetscReal s[POINTS];

  PetscFunctionBegin;
  *rise = 0;
  for (int level = 0, piece = 0; piece < 1 << level;) {
    PetscCall(Slopes(chord, ldexp(piece, -level), ldexp(piece + 1, -level), s));
    const PetscReal lobatto = (9 * (s[0] + s[4]) + 49 * (s[1] + s[3]) + 64 * s[2]) / 180, simpson = (s[0] + 4 * s[2] + s[4]) / 6;

    if (fabs(lobatto - simpson) > TOLERANCE * fmax(*chord->scale, fabs(lobatto)) && level < MAX_HALVINGS) {
      level++;
      piece *= 2;
      continue;
    }
    *rise += lobatto;
    *chord->scale = fmax(*chord->scale, fabs(*rise));
    for (piece++; level && piece % 2 == 0; level--) piece /= 2;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Near a bound, a solver's gradient is cut down to the way that is left. The chord lies within the bounds, and so a duplicate without them serves. */
PetscErrorCode SSRIntegrateGradient(SSR ssr, Vec a, Vec b, PetscReal *scale, PetscReal *rise)
{
  SSR            unbounded = NULL;
  Vec            lower, upper, *work;
  PetscErrorCode outcome = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(SSRGetBounds(ssr, &lower, &upper));
  if (lower || upper) PetscCall(SSRDuplicate(ssr, &unbounded));
  if (unbounded) PetscCall(SSRSetBounds(unbounded, NULL, NULL));
  PetscCall(VecDuplicateVecs(a, 2 * POINTS + 1, &work));
  PetscCall(VecCopy(a, work[0]));
  if (unbounded) outcome = SSRSetUp(unbounded, work[0]);
  if (!outcome) outcome = Integrate(&(Chord){unbounded ? unbounded : ssr, a, b, work + 1, work + 1 + POINTS, work[0], scale}, rise);
  PetscCall(VecDestroyVecs(2 * POINTS + 1, &work));
  PetscCall(SSRDestroy(&unbounded));
  PetscFunctionReturn(outcome);
}
