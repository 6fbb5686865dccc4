/* A vector: one column or one row of numbers, a Matrix Market array of that shape, or PETSc binary. */
#include "parsers.h"
#include <inttypes.h>

/* What one reading of the whole text shows. */
typedef struct {
  int64_t values, lines, first_line;
  size_t  first_fields;
  bool    counted;   /* the first line is the expected length, alone and in plain digits */
  bool    fractions; /* some value is not in plain digits */
} Survey;

static bool WrongLength(SSRInput *in, int64_t found, int64_t length)
{
  char header[80] = "";

  if (in->header && found < length) (void)snprintf(header, sizeof(header), " Line %" PRId64 " is not a number, and was taken for a header.", in->header);
  return SSRInputFailFile(in, "wrong length: the file holds %" PRId64 " number%s and the problem has %" PRId64 " unknown%s%s%s", found, found == 1 ? "" : "s",
                          length, length == 1 ? "" : "s", found < length ? "; is it truncated, or for another size?" : "", header);
}

/* Moves to the first line of values. The size line of Matrix Market is checked and passed. */
static bool FindValues(SSRInput *in, int64_t length)
{
  int64_t rows = 0, columns = 0;

  if (!SSRInputRewind(in)) return false;
  if (!SSRMarketFindBanner(in)) return SSRInputRewind(in) && SSRInputSkipHeader(in);
  if (in->fields != 5 || !SSRIsWord(in->field[2], "array") || SSRIsWord(in->field[3], "complex"))
    return SSRInputFail(in, "a vector in Matrix Market must be a real \"array\"");
  if (!SSRInputSkipHeader(in)) return false;
  if (in->fields != 2) return SSRInputFail(in, "expected the numbers of rows and columns");
  if (!SSRInputWhole(in, 0, "the number of rows", &rows) || !SSRInputWhole(in, 1, "the number of columns", &columns)) return false;
  if (rows != 1 && columns != 1) return SSRInputFail(in, "this is a %" PRId64 " x %" PRId64 " matrix, not a vector", rows, columns);
  return (rows * columns == length || WrongLength(in, rows * columns, length)) && SSRInputSkipHeader(in);
}

/* Of a table, one cannot tell which columns count, nor whether it runs along rows or down columns. */
static bool RefuseTable(SSRInput *in, const Survey *survey, int64_t length)
{
  const size_t fields = in->fields > 1 ? in->fields : survey->first_fields;

  if (in->fields == 1) in->number = survey->first_line;
  return SSRInputFail(in, "%zu numbers on one of several lines: %s? Write the %" PRId64 " values one to a line%s", fields,
                      in->commas && fields == 2 ? "a decimal comma, or an index column" : "an index column, or a table", length,
                      in->commas ? ", with a decimal point" : "");
}

static bool TakeSurvey(SSRInput *in, int64_t length, Survey *survey)
{
  bool commas = false;

  *survey = (Survey){0};
  if (!FindValues(in, length)) return SSRInputFailFile(in, "no line of the file starts with a number");
  survey->first_line   = in->number;
  survey->first_fields = in->fields;
  do {
    double value = 0;

    for (size_t i = 0; i < in->fields; i++) {
      if (!SSRInputReal(in, i, &value)) return false;
      survey->fractions = survey->fractions || !SSRIsDigits(in->field[i]);
    }
    if (++survey->lines == 1) survey->counted = in->fields == 1 && !survey->fractions && value == (double)length;
    survey->values += (int64_t)in->fields;
    in->commas = commas = commas || in->commas;
    /* A row stands alone, or below its length. */
    if (survey->lines > 1 && survey->values > survey->lines && !(survey->counted && survey->lines == 2 && survey->values == length + 1))
      return RefuseTable(in, survey, length);
  } while (SSRInputRecord(in));
  return !in->fault[0];
}

static bool BeginText(SSRInput *in, int64_t length, SSRVectorParser *parser)
{
  Survey survey;
  bool   below_count;

  if (!TakeSurvey(in, length, &survey)) return false;
  below_count = survey.counted && survey.values == length + 1;
  if (survey.counted && survey.values == length && survey.fractions) {
    in->number = survey.first_line;
    return SSRInputFail(in, "if %" PRId64 " is the length, the file is truncated by one value; if it is the first value, write %" PRId64 ".0", length, length);
  }
  if (!below_count && survey.values != length) return WrongLength(in, survey.values, length);
  if (!FindValues(in, length)) return SSRInputFailFile(in, "the file changed while it was read");
  parser->field = below_count;
  return true;
}

static bool BeginBinary(SSRInput *in, int64_t length, SSRVectorParser *parser)
{
  SSRCursor ahead;
  int64_t   found = 0;
  double    value;

  if (!SSRBinaryVectorBegin(in, &found, &parser->cursor)) return false;
  if (found != length) return WrongLength(in, found, length);
  ahead = parser->cursor;
  for (int64_t i = 0; i < length; i++)
    if (!SSRBinaryReal(in, &ahead, i, &value)) return false;
  return true;
}

bool SSRVectorBegin(SSRInput *in, int64_t length, SSRVectorParser *parser)
{
  *parser = (SSRVectorParser){.binary = SSRBinaryClass(in) != 0};
  if (parser->binary) return BeginBinary(in, length, parser);
  if (SSREndsWith(in->name, ".bin")) return SSRInputFailFile(in, "the name ends in .bin, but this is not a PETSc binary file");
  return BeginText(in, length, parser);
}

bool SSRVectorNext(SSRInput *in, SSRVectorParser *parser, double *value)
{
  if (in->fault[0]) return false;
  if (parser->binary) return SSRBinaryReal(in, &parser->cursor, parser->taken++, value);
  if (parser->field >= in->fields) {
    if (!SSRInputRecord(in)) return SSRInputFailFile(in, "the file changed while it was read");
    parser->field = 0;
  }
  return SSRInputReal(in, parser->field++, value);
}
