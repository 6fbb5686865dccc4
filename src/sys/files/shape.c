#include "shape.h"
#include <inttypes.h>
#include <stdio.h>

double SSRShapeCount(const SSRShape *shape)
{
  double count = 1;

  for (int axis = 0; axis < shape->axes; axis++) count *= (double)shape->size[axis];
  return count;
}

bool SSRShapeFits(const SSRShape *found, const SSRShape *wanted)
{
  int next = 0;

  if (SSRShapeCount(found) != SSRShapeCount(wanted)) return false;
  for (int axis = 0; axis < found->axes; axis++) {
    int64_t merged = 1;

    while (merged != found->size[axis] && next < wanted->axes) merged *= wanted->size[next++];
    if (merged != found->size[axis]) return false;
  }
  return true;
}

SSRShapeName SSRShapeGetName(const SSRShape *shape)
{
  SSRShapeName name = {"("};
  size_t       used = 1;

  for (int axis = 0; axis < shape->axes; axis++)
    used += (size_t)snprintf(name.text + used, sizeof(name.text) - used, "%s%" PRId64, axis ? ", " : "", shape->size[axis]);
  (void)snprintf(name.text + used, sizeof(name.text) - used, "%s)", shape->axes == 1 ? "," : "");
  return name;
}
