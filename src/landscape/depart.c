/* Where a search begins: a direction from the eigenvectors at its node, and a distance from the gradient along it. */
#include <ssr/private/landscapeimpl.h>
#include <ssr/private/stream.h>

/* Eigenvalues this close, relative to their size, count as one multiple eigenvalue. */
#define MULTIPLE 1e-4
/* Stable modes are computed in blocks, so that what a search gets does not depend on the searches before it. */
#define BLOCK 8

PetscErrorCode SSRLandscapeForgetModes(SSRLandscape landscape)
{
  PetscFunctionBegin;
  PetscCall(VecDestroyVecs(landscape->modes.count, &landscape->modes.vectors));
  PetscCall(PetscFree(landscape->modes.values));
  landscape->modes.count = 0;
  landscape->modes.node  = SSR_NODE_NONE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Close(const PetscReal values[], PetscInt i, PetscInt j)
{
  return (PetscBool)(PetscAbsReal(values[i] - values[j]) <= MULTIPLE * PetscAbsReal(values[j]));
}

/* The `asked` lowest eigenpairs and, if they end among the stable ones, the rest of the last eigenvalue. None if the eigensolver fails. */
static PetscErrorCode ComputeModes(SSRLandscape landscape, PetscInt node, const SSRPoint *point, PetscInt asked)
{
  const PetscInt dimension = point->index + point->zero + point->stable, most = PetscMin(asked + 4 * BLOCK, dimension);
  PetscInt       count = asked > point->index ? PetscMin(asked + BLOCK / 2, most) : asked;
  PetscBool      solved;

  PetscFunctionBegin;
  PetscCall(SSRLandscapeReadNode(landscape, node, landscape->origin));
  PetscCall(SSRSetIndex(landscape->ssr, point->index));
  PetscCall(SSRInspect(landscape->ssr, landscape->origin));
  for (solved = (PetscBool)(landscape->ssr->index.negative >= 0);; count = PetscMin(count + BLOCK, most)) {
    PetscCall(SSRLandscapeForgetModes(landscape));
    if (!solved) break;
    landscape->modes.count = count;
    PetscCall(PetscMalloc1(count, &landscape->modes.values));
    PetscCall(VecDuplicateVecs(landscape->origin, count, &landscape->modes.vectors));
    PetscCall(SSRTryEigenpairs(landscape->ssr, count, landscape->modes.values, landscape->modes.vectors));
    solved = (PetscBool)!landscape->ssr->reflector->gap->failure;
    if (solved && (count == asked || count == most || !Close(landscape->modes.values, count - 1, asked - 1))) break;
  }
  landscape->modes.node  = node;
  landscape->modes.asked = asked;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void FillNoise(void *seed, PetscInt first, PetscInt count, PetscScalar values[])
{
  for (PetscInt i = 0; i < count; i++) values[i] = SSRNoise(*(const PetscInt64 *)seed, first + i);
}

/* The part of seeded noise in the mode's eigenspace, which depends neither on the eigensolver's choice of signs and basis nor on the ranks. */
static PetscErrorCode Aim(SSRLandscape landscape, SSRSearch *search)
{
  SSROperator      op     = landscape->ssr->reflector->op;
  const PetscReal *values = landscape->modes.values;
  PetscInt64       seed   = ((PetscInt64)search->attempt << 32) + search->mode + 5000;
  PetscInt         copies = 0;
  PetscReal        part;

  PetscFunctionBegin;
  PetscCall(SSRVecStreamIn(landscape->x, FillNoise, &seed));
  PetscCall(VecZeroEntries(landscape->direction));
  for (PetscInt i = 0; i < landscape->modes.count; i++) {
    if (!Close(values, i, search->mode)) continue;
    PetscCall(SSROperatorDot(op, landscape->x, landscape->modes.vectors[i], &part));
    PetscCall(VecAXPY(landscape->direction, (PetscReal)search->side * part, landscape->modes.vectors[i]));
    copies++;
  }
  search->mixed = copies > 1;
  PetscCall(SSROperatorNormalize(op, landscape->direction, &part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets x = origin + t direction; `slope` is NaN where the gradient is not defined. */
static PetscErrorCode Slope(SSRLandscape landscape, PetscReal t, PetscReal *slope)
{
  PetscBool defined;

  PetscFunctionBegin;
  PetscCall(VecWAXPY(landscape->x, t, landscape->direction, landscape->origin));
  PetscCall(SSREvaluateGradient(landscape->ssr, landscape->x, landscape->gradient, &defined));
  *slope = NAN;
  if (defined) PetscCall(VecDot(landscape->gradient, landscape->direction, slope));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The reflector flips the k lowest modes, not the chosen one, and so a search must begin where the curvature along the ray has changed enough
   to reorder them: near the valley's floor or the ridge, where the slope falls to a tenth of the linear model's, or on a wall, where it is
   several times that. Without either within 2^60 of the first try, the reach is 0. */
static PetscErrorCode Reach(SSRLandscape landscape, PetscReal lambda, PetscReal *reach)
{
  PetscReal t, base, slope, short_of = 0, beyond = INFINITY;

  PetscFunctionBegin;
  PetscCall(SSROperatorLength(landscape->ssr->reflector->op, landscape->origin, &t));
  t = 1e-3 * PetscMax(t, 1e-3);
  PetscCall(Slope(landscape, 0, &base));
  for (PetscInt tries = 0; tries < SSR_STEP_TRIES && beyond > 1.05 * short_of; tries++) {
    PetscCall(Slope(landscape, t, &slope));
    slope = (slope - base) / (lambda * t);
    if (slope > 0.1 && (slope < 4 || lambda < 0)) short_of = t;
    else beyond = t;
    t = PetscIsInfReal(beyond) ? 2 * t : (short_of + beyond) / 2;
  }
  *reach = PetscIsInfReal(beyond) ? 0 : short_of;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeDepart(SSRLandscape landscape, SSRSearch *search, const SSRPoint *origin, PetscReal *reach)
{
  const PetscInt soft  = origin->index + origin->zero;
  const PetscInt asked = search->mode < origin->index ? origin->index : soft + PetscMin(((search->mode - soft) / BLOCK + 1) * BLOCK, origin->stable);
  PetscReal      t     = 0, unit;

  PetscFunctionBegin;
  *reach = 0;
  if (landscape->modes.node != search->from || landscape->modes.asked != asked) PetscCall(ComputeModes(landscape, search->from, origin, asked));
  if (!landscape->modes.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Aim(landscape, search));
  PetscCall(Reach(landscape, landscape->modes.values[search->mode], &t));
  PetscCall(VecNorm(landscape->direction, NORM_2, &unit));
  *reach = t * unit;
  /* Steepest descent begins next to the saddle, where the ray is still the path. */
  if (SSRSearchGetKind(search, origin) == SSR_SEARCH_DESCENT) t /= 50;
  t = ldexp(t, -(int)search->halvings);
  PetscCall(VecWAXPY(landscape->x, t, landscape->direction, landscape->origin));
  PetscFunctionReturn(PETSC_SUCCESS);
}
