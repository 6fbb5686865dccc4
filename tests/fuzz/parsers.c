/* libFuzzer's entry to all parsers. Beyond what the sanitizers see, a refusal must have a message and an accepted file must keep its promises. */
#undef NDEBUG
#include "../../src/sys/files/parsers.h"
#include <assert.h>
#include <math.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static bool Shaped(SSRInput *in, SSRShape shape)
{
  SSRVectorParser parser;
  double          value;

  if (!SSRVectorBegin(in, &shape, &parser)) return false;
  for (int64_t i = 0; i < (int64_t)SSRShapeCount(&shape); i++) {
    const bool read = SSRVectorNext(in, &parser, &value);

    assert(read && isfinite(value));
  }
  return true;
}

/* The shapes are those with which the tests read the inputs that are kept. */
static bool Vector(SSRInput *in)
{
  return Shaped(in, (SSRShape){1, {4}});
}

static bool Grid(SSRInput *in)
{
  return Shaped(in, (SSRShape){2, {2, 3}});
}

static bool Frame(SSRInput *in, const int64_t *frame)
{
  SSRXYZParser parser;
  char         element[SSR_NAME_LENGTH];
  double       position[3];

  if (!SSRXYZBegin(in, frame, &parser)) return false;
  assert(parser.atoms > 0 && parser.atoms <= in->size);
  for (int64_t i = 0; i < parser.atoms; i++) {
    const bool read = SSRXYZNext(in, &parser, element, position);

    assert(read && strlen(element) > 0 && isfinite(position[0]) && isfinite(position[1]) && isfinite(position[2]));
  }
  return true;
}

static bool Atoms(SSRInput *in)
{
  return Frame(in, NULL);
}

static bool Trajectory(SSRInput *in)
{
  return Frame(in, &(int64_t){in->size % 4 - 2});
}

static bool Matrix(SSRInput *in)
{
  SSRMatrixParser parser;
  SSREntry        entry;

  if (!SSRMatrixBegin(in, &parser)) return false;
  assert(parser.rows > 0 && (parser.rows <= SSR_FEW_ROWS || parser.rows <= in->size) && parser.entries >= 0 && parser.entries <= in->size);
  for (int64_t i = 0; i < parser.entries; i++) {
    if (!SSRMatrixNext(in, &parser, &entry)) return false;
    assert(entry.row >= 0 && entry.row < parser.rows && entry.column >= 0 && entry.column < parser.rows && isfinite(entry.value));
  }
  return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
  bool (*const parsers[])(SSRInput *) = {Vector, Grid, Atoms, Trajectory, Matrix};

  for (size_t i = 0; size && i < sizeof(parsers) / sizeof(parsers[0]); i++) {
    SSRInput   in;
    const bool accepted = SSRInputAttach(&in, fmemopen((void *)data, size, "r"), (int64_t)size, "input") && parsers[i](&in);

    SSRInputClose(&in);
    assert(accepted == !in.fault[0] && !strchr(in.fault, '\n'));
  }
  return 0;
}
