/* Where a search begins: a direction from the eigenvectors at its node, and a distance from the gradient along it. */
#include <ssr/private/landscapeimpl.h>
#include <ssr/private/stream.h>

/* Eigenvalues this close, relative to their size, count as one multiple eigenvalue. */
#define MULTIPLE 1e-4
/* Stable modes are computed in blocks, so that what a search gets does not depend on the searches before it. */
#define BLOCK 4
/* Doublings and bisections of a distance. They span more than the digits of x. */
#define REACH_TRIES 70
/* Where the walls of a curved valley push this much harder than its mode pulls, the solver's steps only creep along it. Clusters reach 10. */
#define NARROW 100

static PetscBool Close(const PetscReal values[], PetscInt i, PetscInt j)
{
  return (PetscBool)(PetscAbsReal(values[i] - values[j]) <= MULTIPLE * PetscAbsReal(values[j]));
}

/* The modes of a search: all the unstable ones, or the stable ones to the end of its block and of that eigenvalue. */
static PetscErrorCode GetModes(SSRLandscape landscape, const SSRSearch *search, const SSRPoint *point, const SSRModes **result)
{
  const PetscInt soft = point->index + point->zero, dimension = soft + point->stable;
  const PetscInt asked = search->mode < point->index ? point->index : soft + PetscMin(((search->mode - soft) / BLOCK + 1) * BLOCK, point->stable);
  const PetscInt most  = PetscMin(asked + 8 * BLOCK, dimension);
  SSRModes      *modes = &landscape->modes[search->from % landscape->mode_slots];

  PetscFunctionBegin;
  *result = modes;
  if (modes->node == search->from && modes->asked == asked) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt slot = 0; slot < landscape->mode_slots && landscape->mode_vectors > landscape->capacity; slot++) {
    landscape->mode_vectors -= landscape->modes[slot].count;
    PetscCall(SSRModesDestroy(&landscape->modes[slot]));
  }
  landscape->mode_vectors -= modes->count;
  for (PetscInt count = asked > point->index ? PetscMin(asked + BLOCK / 2, most) : asked;; count = PetscMin(count + 2 * BLOCK, most)) {
    PetscCall(SSRModesDestroy(modes));
    modes->count = count;
    PetscCall(VecCopy(landscape->origin, landscape->x)); /* constraints would move the origin by a rounding error */
    PetscCall(SSRLandscapeComputeModes(landscape, point, landscape->x, modes));
    if (!modes->count || count == asked || count == most || !Close(modes->values, count - 1, asked - 1)) break;
  }
  landscape->mode_vectors += modes->count;
  modes->node  = search->from;
  modes->asked = asked;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void FillNoise(void *seed, PetscInt first, PetscInt count, PetscScalar values[])
{
  for (PetscInt i = 0; i < count; i++) values[i] = SSRNoise(*(const PetscInt64 *)seed, first + i);
}

PetscErrorCode SSRLandscapeDrawDirection(SSRLandscape landscape, const SSRSearch *search)
{
  PetscInt64 seed = ((PetscInt64)search->attempt << 32) + search->mode + 5000;

  PetscFunctionBegin;
  PetscCall(SSRVecStreamIn(landscape->direction, FillNoise, &seed));
  PetscCall(VecScale(landscape->direction, (PetscReal)search->side));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The part of seeded noise in the mode's eigenspace, which depends neither on the eigensolver's choice of signs and basis nor on the ranks. */
static PetscErrorCode Aim(SSRLandscape landscape, const SSRModes *modes, SSRSearch *search)
{
  PetscInt  multiplicity = 0;
  PetscReal part, squares = 0;

  PetscFunctionBegin;
  PetscCall(SSRLandscapeDrawDirection(landscape, search));
  PetscCall(VecCopy(landscape->direction, landscape->x));
  PetscCall(VecZeroEntries(landscape->direction));
  for (PetscInt i = 0; i < modes->count; i++) {
    if (!Close(modes->values, i, search->mode)) continue;
    PetscCall(VecDot(landscape->x, modes->vectors[i], &part));
    PetscCall(VecAXPY(landscape->direction, part, modes->vectors[i]));
    squares += PetscSqr(part);
    multiplicity++;
  }
  search->mixed = multiplicity > 1;
  PetscCall(VecScale(landscape->direction, 1 / PetscSqrtReal(squares)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets x = origin + t direction, on the manifold; `slope` is NaN where the gradient is not defined. */
static PetscErrorCode Slope(SSRLandscape landscape, PetscReal t, Vec x, PetscReal *slope)
{
  PetscBool defined;

  PetscFunctionBegin;
  PetscCall(VecWAXPY(x, t, landscape->direction, landscape->origin));
  PetscCall(SSRProbeGradient(landscape->ssr, x, landscape->gradient, &defined));
  *slope = NAN;
  if (defined) PetscCall(VecDot(landscape->gradient, landscape->direction, slope));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The reflector flips the k lowest modes, not the chosen one, and so a search must begin where the curvature along the ray has changed enough
   to reorder them: near the valley's floor or the ridge, where the slope falls to a tenth of the linear model's, or on a wall, where it is
   several times that. Without either, the reach is 0. */
static PetscErrorCode Reach(SSRLandscape landscape, PetscReal lambda, PetscReal unit, PetscReal *reach)
{
  PetscReal t, other, base, slope, short_of = 0, beyond = INFINITY;

  PetscFunctionBegin;
  PetscCall(SSRLandscapeDistance(landscape, landscape->origin, NULL, &t));
  PetscCall(SSRLandscapeDistance(landscape, landscape->start, NULL, &other));
  t = PetscMax(t, other) > 0 ? PetscMax(t, other) / (1024 * unit) : 1e-6; /* only the first guess of a search that goes both ways */
  PetscCall(Slope(landscape, 0, landscape->x, &base));
  for (PetscInt tries = 0; tries < REACH_TRIES && beyond > 1.05 * short_of; tries++) {
    PetscCall(Slope(landscape, t, landscape->x, &slope));
    slope = (slope - base) / (lambda * t);
    if (slope > 0.1 && (slope < 4 || lambda < 0)) short_of = t;
    else beyond = t;
    t = PetscIsInfReal(beyond) ? 2 * t : (short_of + beyond) / 2;
  }
  *reach = PetscIsInfReal(beyond) ? 0 : short_of;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsNarrow(SSRLandscape landscape, PetscReal lambda, PetscReal t, PetscBool *narrow)
{
  PetscReal slope, push, length;

  PetscFunctionBegin;
  PetscCall(Slope(landscape, t, landscape->x, &slope));
  if (landscape->units) PetscCall(VecPointwiseMult(landscape->gradient, landscape->gradient, landscape->units));
  PetscCall(VecNorm(landscape->gradient, NORM_2, &push));
  PetscCall(SSRLandscapeDistance(landscape, landscape->direction, NULL, &length));
  *narrow = (PetscBool)(!isnan(slope) && push * length > NARROW * PetscAbsReal(lambda * t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a symmetry maps the point at t to that at -t. The slopes vouch for a test for duplicates that was written for stationary points alone. */
static PetscErrorCode IsImage(SSRLandscape landscape, PetscReal lambda, PetscReal t, PetscReal tolerance, PetscBool *image)
{
  PetscReal slopes[2];

  PetscFunctionBegin;
  *image = PETSC_FALSE;
  if (landscape->symmetries.order == 1 && !landscape->ops->same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Slope(landscape, t, landscape->x, &slopes[0]));
  PetscCall(Slope(landscape, -t, landscape->previous, &slopes[1]));
  if (PetscAbsReal(slopes[0] + slopes[1]) <= SSR_SAME * PetscAbsReal(lambda * t))
    PetscCall(SSRLandscapeSameClass(landscape, landscape->x, landscape->previous, tolerance, image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeDepart(SSRLandscape landscape, SSRSearch *search, const SSRPoint *origin, PetscReal *reach, PetscBool *pinned)
{
  const SSRModes *modes;
  PetscReal       t     = 0, unit;
  PetscBool       image = PETSC_FALSE;

  PetscFunctionBegin;
  *reach  = 0;
  *pinned = PETSC_FALSE;
  PetscCall(SSRLandscapeReadNode(landscape, search->from, landscape->origin));
  PetscCall(GetModes(landscape, search, origin, &modes));
  if (!modes->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Aim(landscape, modes, search));
  PetscCall(SSRLandscapeDistance(landscape, landscape->direction, NULL, &unit));
  PetscCall(Reach(landscape, modes->values[search->mode], unit, &t));
  if (t > 0 && search->mode < origin->index) PetscCall(IsNarrow(landscape, modes->values[search->mode], t, pinned));
  if (t > 0 && search->side < 0 && !search->attempt && !search->halvings)
    PetscCall(IsImage(landscape, modes->values[search->mode], t, SSR_SAME * t * unit, &image));
  if (image) search->to = SSR_NODE_IMAGE;
  else *reach = t * unit;
  /* Steepest descent begins next to the saddle, where the ray is still the path. */
  if (SSRSearchGetKind(search, origin) == SSR_SEARCH_DESCENT) t /= 50;
  PetscCall(VecWAXPY(landscape->x, ldexp(t, -(int)search->halvings), landscape->direction, landscape->origin));
  PetscFunctionReturn(PETSC_SUCCESS);
}
