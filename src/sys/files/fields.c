/* From a line to fields, and from a field to a number. */
#include "input.h"
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char decimal_comma[] = "a decimal comma or a thousands separator? Write numbers with a decimal point and no grouping";

/* The length of the digits that the text starts with. */
static size_t Digits(const char text[])
{
  size_t length = 0;

  while (SSRIsDigit(text[length])) length++;
  return length;
}

static const char *PastSign(const char text[])
{
  return text + (text[0] == '+' || text[0] == '-');
}

bool SSRIsDigits(const char text[])
{
  text = PastSign(text);
  return Digits(text) && !text[Digits(text)];
}

/* The end of the mantissa if the text is a number as C or Fortran writes it, else NULL. */
static const char *Mantissa(const char text[])
{
  const char  *start = PastSign(text), *end = start + Digits(start);
  const size_t point = *end == '.';

  if (point) end += 1 + Digits(end + 1);
  if ((size_t)(end - start) == point) return NULL;
  if (!*end || (strchr("eEdDqQ", *end) && SSRIsDigits(end + 1))) return end;
  /* Fortran drops the letter to make room for a third digit: 1.0-105. */
  return point && SSRIsDigits(end) && strlen(end) == 4 ? end : NULL;
}

/* As C, Fortran and Windows write them. */
static bool IsNotFinite(const char text[])
{
  text = PastSign(text);
  return SSRIsWord(text, "nan") || SSRStartsWith(text, "nan(") || SSRIsWord(text, "inf") || SSRIsWord(text, "infinity") || SSRStartsWith(text, "1.#");
}

bool SSRIsNumber(const char text[])
{
  return Mantissa(text) || IsNotFinite(text);
}

bool SSRMeantAsNumber(const char text[])
{
  return IsNotFinite(text) || SSRIsDigit(text[strspn(text, "+-.,([{$")]);
}

/* A percent sign with nothing after it is a unit, and must not pass for a comment. */
static bool StartsComment(const char text[], bool first)
{
  if (text[0] == '%') return first || text[1 + strspn(text + 1, " ,;")];
  return text[0] == '#' || text[0] == '!' || (text[0] == '/' && text[1] == '/');
}

static bool AddField(SSRInput *in, char *field)
{
  if (in->fields == in->field_capacity) {
    char **grown = (char **)realloc((void *)in->field, (2 * in->fields + 16) * sizeof(char *));

    if (!grown) return SSRInputFail(in, "out of memory");
    in->field          = grown;
    in->field_capacity = 2 * in->fields + 16;
  }
  in->field[in->fields++] = field;
  return true;
}

/* Finds the field at *rest, without its quotes, and moves *rest past it. Returns its start and sets its end. */
static char *CutField(char **rest, char **end)
{
  char *start = *rest, *close = *start == '"' || *start == '\'' ? strchr(start + 1, *start) : NULL;

  if (!close || (close[1] && !strchr(" ,;", close[1]))) {
    *rest = *end = start + strcspn(start, " ,;");
    return start;
  }
  *rest = close + 1;
  start += 1 + strspn(start + 1, " ");
  while (close > start && close[-1] == ' ') close--;
  *end = close;
  return start;
}

/* How the fields of a line are separated. */
typedef struct {
  bool mixed; /* some numbers are separated by a comma between digits, and others by blanks or semicolons */
  bool gap;   /* two fields have an empty one between them */
} Separators;

/* Turns the commas of a line of numbers into points. Its points, and commas elsewhere, are spoilt: they would make it a line of another kind. */
static void TakeDecimalCommas(SSRInput *in)
{
  if (!SSRMeantAsNumber(in->line + strspn(in->line, " ;\"'"))) return;
  for (char *c = in->line; *c && !strchr("#%!/", *c); c++) {
    const bool decimal = *c == ',' && c > in->line && SSRIsDigit(c[-1]) && SSRIsDigit(c[1]);

    if (decimal && (Digits(c + 1) != 3 || (c[-1] == '0' && (c - 1 == in->line || !SSRIsDigit(c[-2]))))) in->ungrouped = true;
    if (*c == ',' || *c == '.') *c = decimal ? '.' : '?';
  }
}

static bool Cut(SSRInput *in, Separators *separators)
{
  char *rest;
  bool  loose = false, empty = false;

  if (in->decimal_commas) TakeDecimalCommas(in);
  rest = in->line + strspn(in->line, " ,;");
  /* ",5" is a half. */
  if (rest > in->line && rest[-1] == ',' && SSRIsDigit(*rest) && !rest[Digits(rest) + strspn(rest + Digits(rest), " ,;")]) {
    rest[Digits(rest)] = 0;
    return AddField(in, rest - 1);
  }
  while (*rest && ((in->fields && in->fields < in->columns) || !StartsComment(rest, !in->fields))) {
    char        *end, *field = CutField(&rest, &end);
    const size_t width = strspn(rest, " ,;");
    const bool   tight = end == rest && end > field && SSRIsDigit(end[-1]) && width == 1 && *rest == ',' && SSRIsDigit(rest[1]);
    const bool   other = width > 1 || *rest != ',';
    size_t       marks = 0;

    for (size_t i = 0; i < width; i++) marks += rest[i] != ' ';
    rest += width;
    *end = 0;
    if (*field) {
      if (!in->fields && StartsComment(field, true)) break;
      if (!AddField(in, field)) return false;
      separators->gap = separators->gap || empty;
    }
    empty      = in->fields && (marks > 1 || !*field);
    in->commas = in->commas || tight;
    loose      = loose || (other && SSRMeantAsNumber(field) && SSRMeantAsNumber(rest));
  }
  separators->mixed = in->commas && loose;
  return true;
}

static bool Unambiguous(SSRInput *in, Separators separators)
{
  if (separators.gap) return SSRInputFail(in, "a value is missing between two separators");
  return !separators.mixed || SSRInputFail(in, "a comma stands between digits: %s", decimal_comma);
}

bool SSRInputSplit(SSRInput *in, bool free_text)
{
  Separators separators = {0};

  in->commas = false;
  return Cut(in, &separators) && (free_text || Unambiguous(in, separators));
}

bool SSRInputRecord(SSRInput *in)
{
  while (SSRInputLine(in) && SSRInputSplit(in, false))
    if (in->fields) return true;
  return false;
}

bool SSRInputSkipHeader(SSRInput *in)
{
  while (SSRInputLine(in)) {
    Separators separators = {0};

    in->commas = false;
    if (!Cut(in, &separators)) return false;
    if (in->fields && SSRMeantAsNumber(in->field[0])) return Unambiguous(in, separators);
    if (in->fields) in->header = in->number;
  }
  return false;
}

static bool IsLast(const SSRInput *in, size_t field)
{
  return in->unterminated && field + 1 == in->fields;
}

static bool Convert(SSRInput *in, size_t field, double *value)
{
  const char *text = in->field[field], *end = Mantissa(text);
  char        plain[512];

  if (IsNotFinite(text)) return SSRInputFail(in, "\"%.40s\" is NaN or infinite, not a finite number", text);
  if (!end && strchr(text, ',') && SSRMeantAsNumber(text)) return SSRInputFail(in, "\"%.40s\" has %s", text, decimal_comma);
  if (!end) return SSRInputFail(in, "\"%.40s\" is not a number%s", text, IsLast(in, field) && SSRMeantAsNumber(text) ? "; is the file truncated?" : "");
  if (*end && *end != 'e' && *end != 'E') {
    if (strlen(text) + 2 > sizeof(plain)) return SSRInputFail(in, "\"%.40s...\" has too many digits", text);
    (void)snprintf(plain, sizeof(plain), "%.*se%s", (int)(end - text), text, end + (*end != '+' && *end != '-'));
    *value = SSRToDouble(plain);
  } else *value = SSRToDouble(text);
  return isfinite(*value) || SSRInputFail(in, "\"%.40s\" is not a finite number in double precision", text);
}

/* A file cut within its last number still holds a number. But a program that wrote all the others to one width did not write a shorter one. */
static bool CheckTail(SSRInput *in, size_t field)
{
  const size_t  least_tail = 6;
  const int64_t least_run  = 3;
  const char   *point      = strchr(in->field[field], '.');
  const size_t  tail       = point ? strlen(point + 1) : 0;

  if (IsLast(in, field) && in->same_tails >= least_run && in->tail >= least_tail && tail < in->tail)
    return SSRInputFail(in, "the file seems truncated: it stops at \"%.40s\", which is shorter than all other numbers. If it is whole, end the line",
                        in->field[field]);
  if (!in->same_tails) in->tail = tail;
  /* An exponent may have a third digit. */
  if (in->same_tails >= 0) in->same_tails = tail == in->tail || (point && tail == in->tail + 1 && strpbrk(point, "+-")) ? in->same_tails + 1 : -1;
  return true;
}

bool SSRInputReal(SSRInput *in, size_t field, double *value)
{
  return Convert(in, field, value) && CheckTail(in, field);
}

bool SSRInputWhole(SSRInput *in, size_t field, const char what[], int64_t *value)
{
  double real = 0;

  if (!Convert(in, field, &real)) return false;
  if (real < 0 || real != floor(real)) return SSRInputFail(in, "%s must be a whole number and not negative, but is %.40s", what, in->field[field]);
  if (real > 0x1p53) return SSRInputFail(in, "%s, %.40s, is past the limit", what, in->field[field]);
  *value = (int64_t)real;
  return true;
}

bool SSRInputFinite(SSRInput *in, int64_t index, double value)
{
  return isfinite(value) || SSRInputFailFile(in, "value %" PRId64 " is NaN or infinite, not a finite number", index + 1);
}
