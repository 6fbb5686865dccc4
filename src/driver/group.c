/* The elements of a finite group, their images of a point, and the cosets of its subgroups. */
#include "group.h"

/* Elements are told apart by this many projections of their images of a generic point, which agree to single precision if they are equal. */
#define PROJECTIONS 3
#define EQUAL       1e-6

/* Only the elements whose children are still to be made have their image. */
typedef struct {
  PetscReal projections[PROJECTIONS];
  Vec       image;
} Mark;

PetscErrorCode SSRGroupApplyGenerator(const SSRGroup *group, PetscInt generator, Vec x, Vec image)
{
  PetscFunctionBegin;
  PetscCallBack("SSR symmetry", group->generators[generator].map(x, image, group->generators[generator].ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first mark that equals mark `last`. */
static PetscInt Find(const Mark marks[], PetscInt last, PetscReal tolerance)
{
  for (PetscInt i = 0; i < last; i++) {
    int j = 0;

    while (j < PROJECTIONS && PetscAbsReal(marks[i].projections[j] - marks[last].projections[j]) <= tolerance) j++;
    if (j == PROJECTIONS) return i;
  }
  return last;
}

/* A breadth-first search. */
static PetscErrorCode Close(SSRGroup *group, Vec generic, Vec axes[], Mark marks[])
{
  PetscReal size;

  PetscFunctionBegin;
  for (PetscInt64 j = 0; j < PROJECTIONS; j++) PetscCall(SSRVecSetNoise(axes[j], 10 + j));
  PetscCall(VecNorm(generic, NORM_2, &size));
  PetscCall(VecMDot(generic, PROJECTIONS, axes, marks[0].projections));
  for (PetscInt parent = 0; parent < group->order; parent++) {
    for (PetscInt generator = 0; generator < group->generator_count; generator++) {
      const PetscInt next    = group->order;
      PetscInt      *product = &group->products[parent * group->generator_count + generator];
      SSRElement    *above   = &group->elements[parent];

      if (!marks[next].image) PetscCall(VecDuplicate(generic, &marks[next].image));
      PetscCall(SSRGroupApplyGenerator(group, generator, parent ? marks[parent].image : generic, marks[next].image));
      PetscCall(VecMDot(marks[next].image, PROJECTIONS, axes, marks[next].projections));
      *product = Find(marks, next, EQUAL * size);
      if (*product < next) continue;
      PetscCheck(next < SSR_MAX_ORDER, PetscObjectComm((PetscObject)generic), PETSC_ERR_ARG_OUTOFRANGE,
                 "The symmetries generate more than %d maps: merge an infinite or larger group with a test for duplicates", SSR_MAX_ORDER);
      group->elements[group->order++] = (SSRElement){.generator = generator, .parent = parent, .level = above->level + 1, .sibling = above->child};
      above->child                    = next;
    }
    PetscCall(VecDestroy(&marks[parent].image));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGroupClose(SSRGroup *group, Vec generic)
{
  const PetscInt most = group->generator_count ? SSR_MAX_ORDER : 1;
  Mark          *marks;
  Vec           *axes;
  PetscErrorCode outcome;

  PetscFunctionBegin;
  group->order = 1;
  PetscCall(PetscCalloc2(most, &group->elements, most * group->generator_count, &group->products));
  if (!group->generator_count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(most + 1, &marks));
  PetscCall(VecDuplicateVecs(generic, PROJECTIONS, &axes));
  outcome = Close(group, generic, axes, marks);
  for (PetscInt i = 0; i <= group->order; i++) PetscCall(VecDestroy(&marks[i].image));
  PetscCall(VecDestroyVecs(PROJECTIONS, &axes));
  PetscCall(PetscFree(marks));
  PetscCall(outcome);
  group->levels = group->elements[group->order - 1].level;
  if (group->levels) PetscCall(VecDuplicateVecs(generic, group->levels, &group->images));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGroupReset(SSRGroup *group)
{
  PetscFunctionBegin;
  PetscCall(VecDestroyVecs(group->levels, &group->images));
  PetscCall(PetscFree2(group->elements, group->products));
  group->levels = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The parent's image must be the last that was made on its level. */
static PetscErrorCode FromParent(const SSRGroup *group, PetscInt element, Vec x, Vec *image)
{
  const PetscInt level = group->elements[element].level;

  PetscFunctionBegin;
  *image = level ? group->images[level - 1] : x;
  if (level) PetscCall(SSRGroupApplyGenerator(group, group->elements[element].generator, level > 1 ? group->images[level - 2] : x, *image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGroupNext(const SSRGroup *group, Vec x, PetscInt *element, Vec *image)
{
  PetscInt next = group->elements[*element].child;

  for (PetscInt e = *element; e && !next; e = group->elements[e].parent) next = group->elements[e].sibling;
  *element = next;
  return FromParent(group, next, x, image);
}

PetscErrorCode SSRGroupImage(const SSRGroup *group, PetscInt element, Vec x, Vec *image)
{
  PetscFunctionBegin;
  for (PetscInt level = 0; level <= group->elements[element].level; level++) {
    PetscInt ancestor = element;

    while (group->elements[ancestor].level > level) ancestor = group->elements[ancestor].parent;
    PetscCall(FromParent(group, ancestor, x, image));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt SSRGroupCoset(PetscInt coset[], PetscInt element)
{
  while (coset[element] != element) element = coset[element] = coset[coset[element]];
  return element;
}

/* Each e is in one coset with e s, which follows from its parent's product with s. */
PetscErrorCode SSRGroupJoin(const SSRGroup *group, PetscInt element, PetscInt coset[])
{
  PetscInt *times;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(group->order, &times));
  for (PetscInt e = 0; e < group->order; e++) {
    times[e]         = e ? group->products[times[group->elements[e].parent] * group->generator_count + group->elements[e].generator] : element;
    const PetscInt a = SSRGroupCoset(coset, e), b = SSRGroupCoset(coset, times[e]);

    coset[PetscMax(a, b)] = PetscMin(a, b);
  }
  PetscCall(PetscFree(times));
  PetscFunctionReturn(PETSC_SUCCESS);
}
