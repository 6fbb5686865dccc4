/* From bytes to lines, with any line ends; and the faults of an input. */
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
  if (in->number && in->zero_line == in->number)
    (void)snprintf(cause, sizeof(cause), "a zero byte: the file is damaged, is not text, or is UTF-16 without a byte-order mark; save it as UTF-8");
  else (void)SSRFormat(cause, sizeof(cause), format, arguments);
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
  return (SSRPlace){ftello(in->stream), in->number};
}

bool SSRInputSeek(SSRInput *in, SSRPlace place)
{
  if (in->fault[0]) return false;
  in->number = place.number;
  in->header = in->same_tails = 0;
  in->fields = in->tail = in->columns = 0;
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

static bool Append(SSRInput *in, size_t *length, char byte)
{
  if (*length == in->line_capacity) {
    char *line;

    if (*length > SSR_LONGEST_LINE) return SSRInputFail(in, "the line is longer than the limit of %d MiB", SSR_LONGEST_LINE >> 20);
    in->line_capacity = *length < SSR_LONGEST_LINE / 2 ? 2 * *length + 256 : SSR_LONGEST_LINE + 1;
    line              = realloc(in->line, in->line_capacity);
    if (!line) return SSRInputFail(in, "out of memory");
    in->line = line;
  }
  in->line[(*length)++] = byte;
  return true;
}

/* In place: the tab, the no-break space and the minus sign become ASCII's, and the marks of a file's start and end are dropped. */
static void Simplify(char line[])
{
  static const char *const pairs[][2] = {{"\t", " "}, {"\u00A0", " "}, {"\u2212", "-"}, {"\uFEFF", ""}, {"\x1A", ""}};
  const size_t             count      = sizeof(pairs) / sizeof(pairs[0]);
  char                    *out        = line;

  for (const char *rest = line; *rest;) {
    size_t i = *rest >= ' ' && *rest <= '~' ? count : 0;

    while (i < count && strncmp(rest, pairs[i][0], strlen(pairs[i][0])) != 0) i++;
    if (i == count) *out++ = *rest++;
    else {
      rest += strlen(pairs[i][0]);
      if (pairs[i][1][0]) *out++ = pairs[i][1][0];
    }
  }
  *out = 0;
}

/* A zero byte may stand in a comment. It is kept as a control character, which spoils any number or name. */
bool SSRInputLine(SSRInput *in)
{
  size_t length = 0;
  int    byte;

  if (in->fault[0]) return false;
  if (!in->number && SSRIsNumPy(in)) return SSRInputFailFile(in, "this is a NumPy array, where text is needed");
  if (!in->number && SSRIsHDF5(in)) return SSRInputFailFile(in, "this is an HDF5 file, from which only a vector can be read");
  in->number++;
  in->fields = 0;
  while ((byte = getc_unlocked(in->stream)) != EOF && byte != '\n' && byte != '\r') {
    if (!byte) in->zero_line = in->number;
    if (!Append(in, &length, (char)(byte ? byte : 1))) return false;
  }
  in->unterminated = byte == EOF;
  if (byte == '\r' && (byte = getc_unlocked(in->stream)) != '\n') (void)ungetc(byte, in->stream);
  if (ferror(in->stream)) return SSRInputFail(in, "cannot be read: %s", strerror(errno));
  if (in->unterminated && !length) {
    in->number--;
    return false;
  }
  if (!Append(in, &length, 0)) return false;
  Simplify(in->line);
  return true;
}
