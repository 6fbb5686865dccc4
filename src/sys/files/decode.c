/* From a file in any usual encoding, with any line ends, to lines of UTF-8. */
#include "input.h"
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* The cause quotes the file, whose bytes must not reach a terminal as control codes or as broken UTF-8. */
static void __attribute__((format(printf, 3, 0))) Record(SSRInput *in, const char place[], const char format[], va_list arguments)
{
  char   cause[SSR_FAULT_LENGTH / 4], whole[SSR_FAULT_LENGTH];
  size_t length = 0;

  if (in->fault[0]) return;
  (void)SSRFormat(cause, sizeof(cause), format, arguments);
  (void)snprintf(whole, sizeof(whole), "%.1024s%s: %s", in->name, place, cause);
  for (const char *rest = whole; *rest;) {
    const uint32_t character = SSRNextCharacter(&rest);

    length += SSREncodeUTF8(SSRIsControl(character) || character == 0xFFFD ? '?' : character, in->fault + length);
  }
  in->fault[length] = 0;
}

bool SSRInputFail(SSRInput *in, const char format[], ...)
{
  char    place[24];
  va_list arguments;

  (void)snprintf(place, sizeof(place), ":%" PRId64, in->number);
  va_start(arguments, format);
  Record(in, place, format, arguments);
  va_end(arguments);
  return false;
}

bool SSRInputFailFile(SSRInput *in, const char format[], ...)
{
  va_list arguments;

  va_start(arguments, format);
  Record(in, "", format, arguments);
  va_end(arguments);
  return false;
}

SSRPlace SSRInputTell(const SSRInput *in)
{
  return (SSRPlace){ftello(in->stream), in->number, in->returns};
}

bool SSRInputSeek(SSRInput *in, SSRPlace place)
{
  if (in->fault[0]) return false;
  in->number  = place.number;
  in->returns = place.returns;
  in->header = in->same_tails = 0;
  in->fields = in->tail = 0;
  return !fseeko(in->stream, place.offset, SEEK_SET) || SSRInputFailFile(in, "cannot be read: %s", strerror(errno));
}

bool SSRInputRewind(SSRInput *in)
{
  return SSRInputSeek(in, (SSRPlace){0});
}

bool SSRInputReserve(SSRInput *in, int64_t count)
{
  free(in->values);
  in->values = calloc((size_t)count + 1, sizeof(double));
  return in->values || SSRInputFailFile(in, "out of memory");
}

static bool NextUnit(SSRInput *in, uint32_t *unit)
{
  *unit = 0;
  for (int i = 0; i < in->unit; i++) {
    const int byte = getc_unlocked(in->stream);

    if (byte == EOF && ferror(in->stream)) return SSRInputFail(in, "cannot be read: %s", strerror(errno));
    if (byte == EOF) return i > 0 && SSRInputFail(in, "the file is truncated within a UTF-%d character", 8 * in->unit);
    *unit |= (uint32_t)byte << 8 * (in->big_endian ? in->unit - 1 - i : i);
  }
  return true;
}

static bool Append(SSRInput *in, size_t *length, uint32_t unit)
{
  if (*length + 5 > in->line_capacity) {
    char *line;

    if (*length > SSR_LONGEST_LINE) return SSRInputFail(in, "the line is longer than the limit of %d MiB", SSR_LONGEST_LINE >> 20);
    in->line_capacity = *length < SSR_LONGEST_LINE / 2 ? 2 * *length + 256 : SSR_LONGEST_LINE + 5;
    line              = realloc(in->line, in->line_capacity);
    if (!line) return SSRInputFail(in, "out of memory");
    in->line = line;
  }
  /* Characters that need a surrogate pair occur only in comments. */
  if (in->unit > 1) *length += SSREncodeUTF8(unit > 0xFFFF || (unit >= 0xD800 && unit <= 0xDFFF) ? 0xFFFD : unit, in->line + *length);
  else in->line[(*length)++] = (char)unit;
  return true;
}

/* Undoes typography, in place. A byte that is not UTF-8 belongs to some code page, in which only the no-break space matters. */
static void Simplify(char line[])
{
  char *out = line;

  for (const char *rest = line; *rest;) {
    uint32_t     character;
    const size_t valid = SSRDecodeUTF8((const unsigned char *)rest, 4, &character), length = valid ? valid : 1;

    if (!valid) character = (unsigned char)*rest == 0xA0 ? ' ' : 0xFFFD;
    if (SSRIsSpace(character) || character == '\t' || character == '\f' || character == '\v') *out++ = ' ';
    else if (character == 0x2212 || character == 0x2013) *out++ = '-';                      /* minus sign, en dash */
    else if (character == 0x201C || character == 0x201D) *out++ = '"';                      /* curly quotes */
    else if (character > 0xFF00 && character < 0xFF5F) *out++ = (char)(character - 0xFEE0); /* the full-width forms of ASCII */
    else if (character != 0xFEFF && character != 0x200B && character != 0x1A) {             /* byte-order mark, zero-width space, DOS end of file */
      for (size_t i = 0; i < length; i++) *out++ = rest[i];
    }
    rest += length;
  }
  *out = 0;
}

/* A line ends with LF, with CR, or with CRs and then LF, which is what converting CRLF once more gives. */
static bool SkipLineEnd(SSRInput *in)
{
  uint32_t unit;

  while (NextUnit(in, &unit) && unit == '\r') in->returns++;
  if (unit == '\n') in->returns = 0;
  else if (!feof(in->stream) && fseeko(in->stream, -in->unit, SEEK_CUR)) return SSRInputFail(in, "cannot be read: %s", strerror(errno));
  return !in->fault[0];
}

bool SSRInputLine(SSRInput *in)
{
  size_t   length = 0;
  uint32_t unit;
  bool     plain = true, ended = in->returns > 0;

  if (in->fault[0]) return false;
  if (!in->number && SSRIsNumPy(in)) return SSRInputFailFile(in, "this is a NumPy array, where text is needed");
  if (!in->number && SSRIsHDF5(in)) return SSRInputFailFile(in, "this is an HDF5 file, from which only a vector can be read");
  in->number++;
  in->fields = 0;
  if (ended) in->returns--;
  while (!ended && NextUnit(in, &unit)) {
    if (!unit) return SSRInputFail(in, "a zero byte: the file is damaged, or is neither text nor PETSc binary");
    ended = unit == '\n' || unit == '\r';
    if (unit == '\r' && !SkipLineEnd(in)) return false;
    if (!ended && !Append(in, &length, unit)) return false;
    plain = plain && (ended || (unit >= ' ' && unit < 0x80));
  }
  if (!ended && !length) {
    in->number--;
    return false;
  }
  if (in->fault[0] || !Append(in, &length, 0)) return false;
  if (!plain) Simplify(in->line);
  in->unterminated = !ended;
  return true;
}
