/* The shape of an array, as NumPy gives it: the last axis runs fastest. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
  SSR_MOST_AXES = 8
};

typedef struct {
  int     axes;
  int64_t size[SSR_MOST_AXES];
} SSRShape;

typedef struct {
  char text[SSR_MOST_AXES * 22 + 4];
} SSRShapeName;

/* The number of entries, as a double, which no header can overflow. */
double SSRShapeCount(const SSRShape *shape);
/* Whether `found` is `wanted`, perhaps with neighbouring axes merged or axes of size 1 added. The entries then come in the same order. */
bool SSRShapeFits(const SSRShape *found, const SSRShape *wanted);
/* As Python writes a tuple. */
SSRShapeName SSRShapeGetName(const SSRShape *shape);
