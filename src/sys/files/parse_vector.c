/* A vector from text, PETSc binary or a NumPy array, which are told apart by their content. */
#include "parsers.h"

bool SSRVectorCheckShape(SSRInput *in, const SSRShape *found, const SSRShape *shape)
{
  const bool turned = shape->axes > 1 && SSRShapeCount(found) == SSRShapeCount(shape);

  return SSRShapeFits(found, shape) || SSRInputFailFile(in, "wrong shape: the array has %s and the problem has %s%s", SSRShapeGetName(found).text,
                                                        SSRShapeGetName(shape).text, turned ? "; is it transposed?" : "");
}

static bool BeginBinary(SSRInput *in, int64_t length, SSRVectorParser *parser)
{
  SSRCursor ahead;
  int64_t   found = 0;
  double    value;

  if (!SSRBinaryVectorBegin(in, &found, &parser->cursor)) return false;
  if (found != length) return SSRWrongLength(in, found, length);
  ahead = parser->cursor;
  for (int64_t i = 0; i < length; i++)
    if (!SSRBinaryReal(in, &ahead, i, &value)) return false;
  return true;
}

/* Where the entry that Fortran's order stores at this place stands in C's. */
static int64_t Transpose(const SSRShape *shape, int64_t place)
{
  int64_t turned = 0;

  for (int axis = 0; axis < shape->axes; axis++) {
    turned = turned * shape->size[axis] + place % shape->size[axis];
    place /= shape->size[axis];
  }
  return turned;
}

static bool BeginNumPy(SSRInput *in, const SSRShape *shape, SSRNumPyParser *array)
{
  const int64_t length = (int64_t)SSRShapeCount(shape);
  double        value;

  if (!SSRNumPyBegin(in, array) || !SSRVectorCheckShape(in, &array->shape, shape)) return false;
  if (array->fortran && !SSRInputReserve(in, length)) return false;
  for (int64_t i = 0; i < length; i++)
    if (!SSRNumPyNext(in, array, array->fortran ? &in->values[Transpose(&array->shape, i)] : &value)) return false;
  return SSRNumPyBegin(in, array);
}

bool SSRVectorBegin(SSRInput *in, const SSRShape *shape, SSRVectorParser *parser)
{
  *parser = (SSRVectorParser){0};
  if (SSRBinaryClass(in)) return BeginBinary(in, (int64_t)SSRShapeCount(shape), parser);
  if (SSRIsNumPy(in)) return BeginNumPy(in, shape, &parser->array);
  if (SSREndsWith(in->name, ".bin")) return SSRInputFailFile(in, "the name ends in .bin, but this is not a PETSc binary file");
  return SSRTableBegin(in, shape, parser);
}

bool SSRVectorNext(SSRInput *in, SSRVectorParser *parser, double *value)
{
  if (in->fault[0]) return false;
  if (in->values) {
    *value = in->values[parser->taken++];
    return true;
  }
  if (parser->array.width) return SSRNumPyNext(in, &parser->array, value);
  if (parser->cursor.offset) return SSRBinaryReal(in, &parser->cursor, parser->taken++, value);
  if (parser->field >= in->fields) {
    if (!SSRInputRecord(in)) return SSRInputFailFile(in, "the file changed while it was read");
    parser->field = parser->first;
  }
  return SSRInputReal(in, parser->field++, value);
}
