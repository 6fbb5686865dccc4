/* A vector as text: one column or one row, a table of the vector's shape, or a Matrix Market array of one column or row. */
#include "parsers.h"
#include <inttypes.h>
#include <math.h>

/* What one reading of the whole text shows. */
typedef struct {
  int64_t length, values, lines, first_line;
  size_t  first_fields, width; /* of the first line, and of the first that is no count */
  bool    framed, indexed;     /* the reading tried is of a data frame; and that starts each line with its number */
  double  first, largest;      /* the first value, and the largest magnitude of the others */
  bool    whole;               /* the first value is in plain digits, as a count would be */
  bool    fractions;           /* some value is not */
} Survey;

bool SSRWrongLength(SSRInput *in, int64_t found, int64_t length)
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
  return (rows * columns == length || SSRWrongLength(in, rows * columns, length)) && SSRInputSkipHeader(in);
}

static bool StartsWithCount(const Survey *survey, int64_t count)
{
  return survey->whole && survey->first == (double)count;
}

static bool BelowLength(const Survey *survey)
{
  return survey->first_fields == 1 && StartsWithCount(survey, survey->length);
}

/* Of a table of another shape, one cannot tell which columns count, nor whether it runs along rows or down columns. */
static bool RefuseTable(SSRInput *in, const Survey *survey, const SSRShape *shape)
{
  const size_t fields    = in->fields > 1 ? in->fields : survey->first_fields;
  char         table[96] = "";

  if (survey->lines == 2 && survey->first_fields == 1 && StartsWithCount(survey, (int64_t)fields) && !SSRInputRecord(in))
    return SSRWrongLength(in, (int64_t)fields, survey->length);
  if (in->fields == 1) in->number = survey->first_line;
  if (shape->axes > 1)
    (void)snprintf(table, sizeof(table), ", or as %" PRId64 " lines of %" PRId64, survey->length / shape->size[shape->axes - 1], shape->size[shape->axes - 1]);
  return SSRInputFail(in, "%zu numbers on one of several lines: %s? Write the %" PRId64 " values one to a line%s%s", fields,
                      in->commas && fields == 2 ? "a decimal comma, or an index column"
                      : table[0]                ? "an index column, or another grid"
                                                : "an index column, or a table",
                      survey->length, table, in->commas ? ", with a decimal point" : "");
}

/* Whether the current line goes on a column, a table of the right shape, or is a row that stands alone or below its length. */
static bool LineFits(const SSRInput *in, Survey *survey, const SSRShape *shape)
{
  const int64_t  width = (int64_t)in->fields, line = survey->lines - BelowLength(survey);
  const SSRShape table = {2, {width ? survey->length / width : 0, width}};

  if (line <= 1) survey->width = in->fields;
  if (survey->lines == 1) return true;
  if (in->fields != survey->width) return false;
  return width == 1 || (SSRShapeFits(&table, shape) && (width < survey->length || line == 1));
}

/* pandas heads the columns 0, 1, ... unless they have names, and leaves the head of its index empty. A lone 0 is such a head only in a *.csv. */
static bool FindFrame(SSRInput *in, bool *indexed)
{
  bool numbered = true;

  if (!SSRInputRewind(in) || !SSRInputLine(in)) return false;
  *indexed = in->line[0] == ',';
  if (*indexed) return SSRInputRecord(in);
  if (!SSRInputSplit(in, true)) return false;
  for (size_t i = 0; i < in->fields; i++) numbered = numbered && SSRIsDigits(in->field[i]) && SSRToDouble(in->field[i]) == (double)i;
  return numbered && (in->commas || (in->fields == 1 && (SSREndsWith(in->name, ".csv") || SSREndsWith(in->name, ".csv.gz")))) && SSRInputRecord(in);
}

static bool Start(SSRInput *in, Survey *survey)
{
  return survey->framed ? FindFrame(in, &survey->indexed) : FindValues(in, survey->length);
}

static bool DropIndex(SSRInput *in, int64_t row)
{
  if (in->fields < 2 || !SSRIsDigits(in->field[0]) || SSRToDouble(in->field[0]) != (double)row) return SSRInputFail(in, "expected the number of the row");
  memmove((void *)in->field, (void *)(in->field + 1), --in->fields * sizeof(*in->field));
  return true;
}

static bool TakeSurvey(SSRInput *in, const SSRShape *shape, Survey *survey)
{
  const int64_t length = (int64_t)SSRShapeCount(shape), worth_counting = 2 * length + 1000000;
  bool          commas = false;

  *survey = (Survey){.length = length, .framed = survey->framed};
  if (!Start(in, survey)) return SSRInputFailFile(in, "no line of the file starts with a number");
  survey->first_line   = in->number;
  survey->first_fields = in->fields - survey->indexed;
  survey->whole        = !survey->framed && SSRIsDigits(in->field[0]);
  do {
    if (survey->indexed && !DropIndex(in, survey->lines)) return false;
    if (survey->values + (int64_t)in->fields > worth_counting)
      return SSRInputFailFile(in, "wrong length: the file holds more than %" PRId64 " numbers and the problem has %" PRId64, worth_counting, length);
    for (size_t i = 0; i < in->fields; i++) {
      double value = 0;

      if (!SSRInputReal(in, i, &value)) return false;
      if (survey->values++) survey->largest = fmax(survey->largest, fabs(value));
      else survey->first = value;
      survey->fractions = survey->fractions || !SSRIsDigits(in->field[i]);
    }
    survey->lines++;
    in->commas = commas = commas || in->commas;
    if (!LineFits(in, survey, shape)) return RefuseTable(in, survey, shape);
  } while (SSRInputRecord(in));
  if (commas && !survey->framed && survey->width == 2 && survey->lines > 1 && !survey->fractions)
    return SSRInputFailFile(in, "each line has two whole numbers and a comma: a decimal comma? Write numbers with a decimal point");
  return !in->fault[0];
}

/* The file has as many numbers as the vector. But the first may count the others, of which there are then too few. */
static bool CheckFirst(SSRInput *in, const Survey *survey)
{
  const int64_t length = survey->length;

  if (survey->lines > 1 && survey->width > 1 && survey->first_fields > 1) return true;
  in->number = survey->first_line;
  /* Among whole numbers, only one that towers over the rest looks like a count. */
  if (!survey->fractions && survey->first <= 2 * survey->largest) return true;
  if (length > 2 && StartsWithCount(survey, length - 1))
    return SSRInputFail(
        in, "wrong length: %" PRId64 " counts the values that follow, and the problem has %" PRId64 " unknowns; if it is the first value, write %" PRId64 ".0",
        length - 1, length, length - 1);
  if (length > 1 && StartsWithCount(survey, length))
    return SSRInputFail(in, "if %" PRId64 " is the length, the file is truncated by one value; if it is the first value, write %" PRId64 ".0", length, length);
  return true;
}

static bool Check(SSRInput *in, const SSRShape *shape, Survey *survey)
{
  if (!TakeSurvey(in, shape, survey)) return false;
  if (StartsWithCount(survey, survey->length) && survey->values == survey->length + 1) return true;
  if (survey->values != survey->length)
    return SSRWrongLength(in, survey->values - (survey->values > 2 && StartsWithCount(survey, survey->values - 1)), survey->length);
  return CheckFirst(in, survey);
}

/* Two other readings are taken only if the usual one fails and they give just the right shape: that of a data frame, and that of a table with
   decimal commas, 0,5;1,5, as spreadsheets in much of the world write it. */
static bool CheckOthers(SSRInput *in, const SSRShape *shape, Survey *survey)
{
  const bool commas = in->commas;
  char       usual[SSR_FAULT_LENGTH];

  memcpy(usual, in->fault, sizeof(usual));
  in->fault[0]   = 0;
  survey->framed = true;
  if (Check(in, shape, survey)) return true;
  in->fault[0]       = 0;
  survey->framed     = false;
  in->decimal_commas = true;
  if (commas && Check(in, shape, survey) && survey->width > 1 && in->ungrouped) return true;
  memcpy(in->fault, usual, sizeof(usual));
  return false;
}

bool SSRTableBegin(SSRInput *in, const SSRShape *shape, SSRVectorParser *parser)
{
  Survey survey = {0};

  in->decimal_commas = in->ungrouped = false;
  if (!Check(in, shape, &survey) && !CheckOthers(in, shape, &survey)) return false;
  parser->first = survey.indexed;
  parser->field = survey.indexed || survey.values > survey.length;
  return Start(in, &survey) || SSRInputFailFile(in, "the file changed while it was read");
}
