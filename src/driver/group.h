/* A finite group of symmetries, closed from its generators. */
#pragma once

#include <ssr/private/sys.h>
#include <ssrdriver.h>

/* Every comparison of two points goes through the whole group. */
#define SSR_MAX_ORDER 10000

/* An element is its generator applied after its parent, which comes before it. Element 0 is the identity. */
typedef struct {
  PetscInt generator, parent, level;
  PetscInt child, sibling; /* the first and the next, or 0 */
} SSRElement;

typedef struct {
  struct {
    SSRSymmetryFn *map;
    void          *ctx;
  } * generators;
  PetscInt    generator_count, order, levels;
  SSRElement *elements;
  PetscInt   *products; /* generator i after element e is element products[e * generator_count + i] */
  Vec        *images;   /* one a level */
} SSRGroup;

SSR_INTERN PetscErrorCode SSRGroupApplyGenerator(const SSRGroup *group, PetscInt generator, Vec x, Vec image);
/* Finds the elements, as the distinct images of a point that has no symmetry. Reset undoes that, and keeps the generators. */
SSR_INTERN PetscErrorCode SSRGroupClose(SSRGroup *group, Vec generic);
SSR_INTERN PetscErrorCode SSRGroupReset(SSRGroup *group);
/* Goes through the group, one map an element. Begin with element 0 and x for the image; after the last, the element is 0 again. */
SSR_INTERN PetscErrorCode SSRGroupNext(const SSRGroup *group, Vec x, PetscInt *element, Vec *image);
/* The image under any one element, borrowed. */
SSR_INTERN PetscErrorCode SSRGroupImage(const SSRGroup *group, PetscInt element, Vec x, Vec *image);

/* The cosets of a subgroup, as a forest: coset[e] leads to the least element of that of e. They begin with coset[e] = e, and grow as elements join. */
SSR_INTERN PetscInt       SSRGroupCoset(PetscInt coset[], PetscInt element);
SSR_INTERN PetscErrorCode SSRGroupJoin(const SSRGroup *group, PetscInt element, PetscInt coset[]);
