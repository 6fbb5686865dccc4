/* NumPy's .npy, versions 1 to 3: a magic word, the version, the header's length, a Python dictionary as the header, and the entries. */
#include "parsers.h"
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

enum {
  MAGIC_AND_VERSION = 8,
  LONGEST_HEADER    = 10000 /* as in numpy.load() */
};

static bool Take(SSRInput *in, int width, bool big_endian, uint64_t *word)
{
  *word = 0;
  for (int i = 0; i < width; i++) {
    const int byte = getc_unlocked(in->stream);

    if (byte == EOF) return SSRInputFailFile(in, "the NumPy file is truncated after %" PRId64 " bytes", in->size);
    *word |= (uint64_t)byte << 8 * (big_endian ? width - 1 - i : i);
  }
  return true;
}

/* The start of the key's value, or "". */
static const char *FindValue(const char header[], const char key[])
{
  const char *rest = strstr(header, key);

  if (!rest) return "";
  rest += strlen(key);
  rest += strspn(rest, "'\" ");
  return *rest == ':' ? rest + 1 + strspn(rest + 1, " ") : "";
}

/* As in '<f8': the byte order, the kind and the width. */
static bool ReadType(SSRInput *in, const char text[], SSRNumPyParser *parser)
{
  const char *const known[] = {"f8", "f4", "f2", "i8", "i4", "i2", "i1", "u8", "u4", "u2", "u1", "b1"};

  for (size_t i = 0; i < sizeof(known) / sizeof(known[0]) && strlen(text) > 4; i++) {
    if (!strchr("'\"", text[0]) || strncmp(text + 2, known[i], 2) != 0 || text[4] != text[0] || !strchr(text[3] == '1' ? "<>|" : "<>", text[1])) continue;
    parser->big_endian = text[1] == '>';
    parser->kind       = text[2];
    parser->width      = text[3] - '0';
    return true;
  }
  return SSRInputFailFile(in, "the NumPy array has the type %.*s, and must hold real numbers, such as float64", (int)fmin(40, (double)strcspn(text, ",}")),
                          text);
}

/* Python 2 put an L after a long integer. */
static bool ReadShape(const char *rest, SSRShape *shape)
{
  if (*rest++ != '(') return false;
  for (rest += strspn(rest, " "); *rest != ')'; rest += strspn(rest, "L, ")) {
    char *end;

    if (!SSRIsDigit(*rest) || shape->axes == SSR_MOST_AXES) return false;
    shape->size[shape->axes++] = strtoll(rest, &end, 10);
    rest                       = end;
  }
  return true;
}

bool SSRNumPyBegin(SSRInput *in, SSRNumPyParser *parser)
{
  const int   version = in->start[6], width = version == 1 ? 2 : 4;
  char        header[LONGEST_HEADER + 1];
  const char *order;
  uint64_t    length;
  double      bytes;

  *parser = (SSRNumPyParser){0};
  if (!SSRInputRewind(in) || !Take(in, MAGIC_AND_VERSION, false, &length) || !Take(in, width, false, &length)) return false;
  if (version < 1 || version > 3) return SSRInputFailFile(in, "this is version %d of NumPy's format, and 1 to 3 are read", version);
  if (length > LONGEST_HEADER) return SSRInputFailFile(in, "the NumPy header claims %" PRIu64 " bytes, past the limit of %d", length, LONGEST_HEADER);
  if (fread(header, 1, length, in->stream) != length) return SSRInputFailFile(in, "the NumPy file is truncated within its header");
  header[length]  = 0;
  order           = FindValue(header, "fortran_order");
  parser->fortran = SSRStartsWith(order, "True");
  if (!(parser->fortran || SSRStartsWith(order, "False")) || !ReadShape(FindValue(header, "shape"), &parser->shape))
    return SSRInputFailFile(in, "the NumPy header is damaged: it needs fortran_order and a shape of at most %d axes", SSR_MOST_AXES);
  if (!ReadType(in, FindValue(header, "descr"), parser)) return false;
  bytes = MAGIC_AND_VERSION + width + (double)length + parser->width * SSRShapeCount(&parser->shape);
  return bytes == (double)in->size || SSRInputFailFile(in, "the file has %" PRId64 " bytes and its NumPy header calls for %.15g: %s", in->size, bytes,
                                                       bytes > (double)in->size ? "it is truncated" : "does it hold several arrays?");
}

/* IEEE 754's binary16: a sign, 5 bits of exponent and 10 of fraction. */
static double Half(uint64_t word)
{
  const int    exponent  = (int)(word >> 10 & 31);
  const double fraction  = (double)(word & 1023);
  const double magnitude = exponent == 31 ? INFINITY : exponent ? ldexp(1024 + fraction, exponent - 25) : ldexp(fraction, -24);

  return word >> 15 ? -magnitude : magnitude;
}

static double Decode(const SSRNumPyParser *parser, uint64_t word)
{
  const uint64_t sign = (uint64_t)1 << (8 * parser->width - 1);
  const uint32_t low  = (uint32_t)word;
  double         wide;
  float          narrow;

  if (parser->kind == 'i' && word & sign) return -(double)((~word & (sign - 1)) + 1);
  if (parser->kind != 'f') return (double)word;
  memcpy(&wide, &word, sizeof(wide));
  memcpy(&narrow, &low, sizeof(narrow));
  return parser->width == 8 ? wide : parser->width == 4 ? narrow : Half(word);
}

bool SSRNumPyNext(SSRInput *in, SSRNumPyParser *parser, double *value)
{
  uint64_t word;

  if (!Take(in, parser->width, parser->big_endian, &word)) return false;
  *value = Decode(parser, word);
  return SSRInputFinite(in, parser->taken++, *value);
}
