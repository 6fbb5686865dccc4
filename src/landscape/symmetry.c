/* The finite group of a landscape's symmetries, closed from its generators and checked against the gradient. */
#include <ssr/private/landscapeimpl.h>

/* Every comparison of two points goes through the whole group. */
#define MAX_ORDER 10000
/* Elements are told apart by this many projections of their images of a generic point, which agree to single precision if they are equal. */
#define PROJECTIONS 3
#define EQUAL       1e-6
/* The share of a gradient that noise may take. The test at the stationary points is the sharp one. */
#define NOISE 1e-3

/*@
  SSRLandscapeAddSymmetry - Declares one generator of a finite group of symmetries, such as a mirror or a change of sign.

  The map is linear or affine, and leaves the energy, the constraints and the fixed unknowns' values as they are. SSRLandscapeSolve() closes the
  group, which may have up to 10000 elements, and fails if a generator is no symmetry of the gradient. The landscape then has one node for each
  class of points that are images of one another; see SSRLandscapeGetCopies(). Continuous symmetries belong in SSRLandscapeSetSameTest().
@*/
PetscErrorCode SSRLandscapeAddSymmetry(SSRLandscape landscape, SSRLandscapeSymmetryFn *map, void *ctx)
{
  SSRSymmetries *group;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  PetscCheck(map, PetscObjectComm((PetscObject)landscape), PETSC_ERR_ARG_NULL, "A symmetry needs a function");
  group = &landscape->symmetries;
  PetscCall(PetscRealloc((size_t)(group->generator_count + 1) * sizeof(*group->generators), &group->generators));
  group->generators[group->generator_count].map   = map;
  group->generators[group->generator_count++].ctx = ctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(const SSRSymmetries *group, PetscInt generator, Vec x, Vec image)
{
  PetscFunctionBegin;
  PetscCallBack("SSRLandscape symmetry", group->generators[generator].map(x, image, group->generators[generator].ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeImage(SSRLandscape landscape, PetscInt element, Vec x, Vec *image)
{
  const SSRSymmetries *group = &landscape->symmetries;

  PetscFunctionBegin;
  *image = x;
  if (!element) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt level = group->elements[element].level;

  *image = group->images[level - 1];
  PetscCall(Apply(group, group->elements[element].generator, level > 1 ? group->images[level - 2] : x, *image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define CheckGenerator(landscape, holds, generator, cause, ...)                                                                                                \
  PetscCheck(holds, (landscape)->group_comm, PETSC_ERR_ARG_WRONG, "Symmetry %" PetscInt_FMT " of %" PetscInt_FMT " is no symmetry of the problem: " cause,     \
             (generator) + 1, (landscape)->symmetries.generator_count, __VA_ARGS__)

PetscErrorCode SSRLandscapeCheckImages(SSRLandscape landscape, const SSRPoint *point, Vec x)
{
  const SSRSymmetries *group = &landscape->symmetries;

  PetscFunctionBegin;
  for (PetscInt generator = 0; generator < group->generator_count; generator++) {
    PetscReal gnorm = NAN;
    PetscBool defined;

    PetscCall(Apply(group, generator, x, landscape->known));
    PetscCall(SSRProbeGradient(landscape->ssr, landscape->known, landscape->difference, &defined));
    if (defined) PetscCall(VecNorm(landscape->difference, NORM_2, &gnorm));
    CheckGenerator(landscape, gnorm <= point->gnorm / NOISE + EQUAL * group->gradient, generator, "it maps a stationary point to one with a gradient of %.2g",
                   (double)gnorm);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = start + size noise, where `size` is a share of the start's typical entry. At 0, linear maps and their faults show at any size. */
static PetscErrorCode Shake(Vec start, PetscReal share, PetscInt64 seed, Vec x, PetscReal *size)
{
  PetscInt rows;

  PetscFunctionBegin;
  PetscCall(VecGetSize(start, &rows));
  PetscCall(VecNorm(start, NORM_2, size));
  *size = share * (*size > 0 ? *size / PetscSqrtReal((PetscReal)rows) : 1);
  PetscCall(SSRVecSetNoise(x, seed));
  PetscCall(VecAYPX(x, *size, start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* E(S x) = E(x) gives g(S x) . (S y - S x) = g(x) . (y - x) for an affine S, orthogonal or not. */
static PetscErrorCode CheckGradient(SSRLandscape landscape)
{
  SSRSymmetries *group = &landscape->symmetries;
  Vec            x = landscape->x, g = landscape->gradient, y = landscape->previous;
  Vec            image = landscape->candidate, image_g = landscape->known, step = landscape->difference;
  PetscReal      size, before, after;
  PetscBool      defined;

  PetscFunctionBegin;
  PetscCall(Shake(landscape->start, 0.05, 1, x, &size));
  PetscCall(SSRProbeGradient(landscape->ssr, x, g, &defined));
  group->gradient = INFINITY;
  if (!defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(g, NORM_2, &group->gradient));
  for (PetscInt generator = 0; generator < group->generator_count; generator++) {
    PetscCall(Apply(group, generator, x, image));
    PetscCall(VecCopy(image, step));
    PetscCall(SSRProbeGradient(landscape->ssr, step, image_g, &defined));
    CheckGenerator(landscape, defined, generator, "%s", "it maps a point near the start to one without a gradient");
    for (PetscInt64 seed = 2; seed < 2 + PROJECTIONS; seed++) {
      PetscCall(Shake(x, 1, seed, y, &size));
      PetscCall(Apply(group, generator, y, step));
      PetscCall(VecAXPY(step, -1, image));
      PetscCall(VecAXPY(y, -1, x));
      PetscCall(VecDot(g, y, &before));
      PetscCall(VecDot(image_g, step, &after));
      after = PetscAbsReal(after - before) / size;
      CheckGenerator(landscape, after <= NOISE * group->gradient, generator, "near the start it changes the gradient by about %.2g%%",
                     (double)(100 * after / group->gradient));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The elements in the order of a breadth-first search. Only those whose children are still to be made have their image. */
typedef struct {
  PetscInt  generator, children, child_count;
  PetscReal projections[PROJECTIONS];
  Vec       image;
} Element;

static PetscBool Listed(const Element elements[], PetscInt count, PetscReal tolerance)
{
  for (PetscInt i = 0; i < count; i++) {
    int j = 0;

    while (j < PROJECTIONS && PetscAbsReal(elements[i].projections[j] - elements[count].projections[j]) <= tolerance) j++;
    if (j == PROJECTIONS) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

static PetscErrorCode Close(SSRLandscape landscape, Element elements[])
{
  SSRSymmetries *group             = &landscape->symmetries;
  Vec            axes[PROJECTIONS] = {landscape->x, landscape->previous, landscape->gradient};
  PetscReal      size;

  PetscFunctionBegin;
  for (PetscInt64 j = 0; j < PROJECTIONS; j++) PetscCall(SSRVecSetNoise(axes[j], 10 + j));
  PetscCall(VecDuplicate(landscape->start, &elements[0].image));
  PetscCall(Shake(landscape->start, 1, 9, elements[0].image, &size));
  PetscCall(VecNorm(elements[0].image, NORM_2, &size));
  PetscCall(VecMDot(elements[0].image, PROJECTIONS, axes, elements[0].projections));
  for (Element *parent = elements; parent < elements + group->order; parent++) {
    parent->children = group->order;
    for (PetscInt generator = 0; generator < group->generator_count; generator++) {
      Element *child = &elements[group->order];

      if (!child->image) PetscCall(VecDuplicate(landscape->start, &child->image));
      PetscCall(Apply(group, generator, parent->image, child->image));
      PetscCall(VecMDot(child->image, PROJECTIONS, axes, child->projections));
      if (Listed(elements, group->order, EQUAL * size)) continue;
      PetscCheck(group->order < MAX_ORDER, landscape->group_comm, PETSC_ERR_ARG_OUTOFRANGE,
                 "The symmetries generate more than %d maps: merge an infinite or larger group with SSRLandscapeSetSameTest()", MAX_ORDER);
      child->generator = generator;
      parent->child_count++;
      group->order++;
    }
    PetscCall(VecDestroy(&parent->image));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes the subtree of an element in preorder from position `next`, and returns the position after it. */
static PetscInt Flatten(const Element elements[], PetscInt element, PetscInt level, PetscInt next, SSRSymmetries *group)
{
  group->elements[next].generator = elements[element].generator;
  group->elements[next++].level   = level;
  group->levels                   = PetscMax(group->levels, level);
  for (PetscInt i = 0; i < elements[element].child_count; i++) next = Flatten(elements, elements[element].children + i, level + 1, next, group);
  return next;
}

PetscErrorCode SSRLandscapeSetUpSymmetries(SSRLandscape landscape)
{
  SSRSymmetries *group = &landscape->symmetries;
  Element       *elements;
  PetscErrorCode outcome;

  PetscFunctionBegin;
  group->order = 1;
  if (!group->generator_count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckGradient(landscape));
  PetscCall(PetscCalloc1(MAX_ORDER + 1, &elements));
  outcome = Close(landscape, elements);
  if (!outcome) outcome = PetscMalloc1(group->order, &group->elements);
  if (!outcome) (void)Flatten(elements, 0, 0, 0, group);
  for (PetscInt i = 0; i <= group->order; i++) PetscCall(VecDestroy(&elements[i].image));
  PetscCall(PetscFree(elements));
  PetscCall(outcome);
  if (group->levels) PetscCall(VecDuplicateVecs(landscape->start, group->levels, &group->images));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeResetSymmetries(SSRLandscape landscape)
{
  SSRSymmetries *group = &landscape->symmetries;

  PetscFunctionBegin;
  PetscCall(VecDestroyVecs(group->levels, &group->images));
  PetscCall(PetscFree(group->elements));
  group->levels = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
