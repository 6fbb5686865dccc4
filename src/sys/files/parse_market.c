/* A square matrix in Matrix Market form; PETSc binary and NumPy arrays are handed on. */
#include "parsers.h"
#include <inttypes.h>
#include <string.h>

bool SSRMarketFindBanner(SSRInput *in)
{
  while (SSRInputLine(in)) {
    char *start = in->line + strspn(in->line, " ,;\"'"), *word = start + strspn(start, "% ");

    if (*start == '%' && SSRStartsWith(word, "MatrixMarket") && SSRStartsWith(word + 12 + strspn(word + 12, " ,;\"'"), "matrix")) {
      /* A spreadsheet may have quoted the whole banner, or each word. */
      for (char *c = in->line; *c; c++)
        if (c < word || *c == '"' || *c == '\'') *c = ' ';
      return SSRInputSplit(in, true);
    }
    if (!SSRInputSplit(in, true) || (in->fields && SSRIsNumber(in->field[0]))) break;
  }
  return false;
}

static bool ReadBanner(SSRInput *in, SSRMatrixParser *parser)
{
  const char *format, *field, *symmetry;

  if (!SSRMarketFindBanner(in))
    return SSRInputFailFile(in, "neither PETSc binary nor Matrix Market, which starts with a line such as \"%%%%MatrixMarket matrix array real general\"");
  if (in->fields != 5) return SSRInputFail(in, "the banner must name format, field and symmetry, as in \"%%%%MatrixMarket matrix array real general\"");
  format            = in->field[2];
  field             = in->field[3];
  symmetry          = in->field[4];
  parser->dense     = SSRIsWord(format, "array");
  parser->pattern   = SSRIsWord(field, "pattern") && !parser->dense;
  parser->symmetric = SSRIsWord(symmetry, "symmetric") || SSRIsWord(symmetry, "hermitian");
  if (!parser->dense && !SSRIsWord(format, "coordinate")) return SSRInputFail(in, "the format is \"%.40s\", and must be array or coordinate", format);
  if (!parser->pattern && !SSRIsWord(field, "real") && !SSRIsWord(field, "double") && !SSRIsWord(field, "integer") && !SSRIsWord(field, "unsigned-integer"))
    return SSRInputFail(in, "the field is \"%.40s\", and must be real, integer or, with coordinate, pattern", field);
  return parser->symmetric || SSRIsWord(symmetry, "general") || SSRInputFail(in, "the symmetry is \"%.40s\", and must be general or symmetric", symmetry);
}

static size_t FieldsOfEntry(const SSRMatrixParser *parser)
{
  return parser->dense ? 1 : parser->pattern ? 2 : 3;
}

static bool ReadSizes(SSRInput *in, SSRMatrixParser *parser)
{
  int64_t columns = 0;
  double  places, entries;

  if (!SSRInputSkipHeader(in)) return SSRInputFail(in, "the file is truncated before the line of sizes");
  if (in->fields != (parser->dense ? 2U : 3U))
    return SSRInputFail(in, "expected the sizes: %s", parser->dense ? "rows and columns" : "rows, columns and entries");
  if (!SSRInputWhole(in, 0, "the number of rows", &parser->rows) || !SSRInputWhole(in, 1, "the number of columns", &columns)) return false;
  if (!parser->dense && !SSRInputWhole(in, 2, "the number of entries", &parser->entries)) return false;
  if (parser->rows != columns || !columns)
    return SSRInputFail(in, "the matrix is %" PRId64 " x %" PRId64 ", and must be square and not empty", parser->rows, columns);
  places  = (double)columns * (parser->symmetric ? ((double)columns + 1) / 2 : (double)columns);
  entries = parser->dense ? places : (double)parser->entries;
  /* Each field takes a digit and a separator at the least. */
  if (2.0 * (double)FieldsOfEntry(parser) * entries > (double)in->size)
    return SSRInputFail(in, "a file of %" PRId64 " bytes cannot hold %.0f entries: it is truncated, or the sizes are wrong", in->size, entries);
  parser->entries = (int64_t)entries;
  if (columns > SSR_FEW_ROWS && columns > 2 * parser->entries)
    return SSRInputFail(in, "%" PRId64 " rows with %" PRId64 " entries: past the limit of %d rows, there must be an entry for every two", columns,
                        parser->entries, SSR_FEW_ROWS);
  return true;
}

static bool CheckEnd(SSRInput *in, const SSRMatrixParser *parser)
{
  if (parser->taken < parser->entries || !SSRInputRecord(in)) return !in->fault[0];
  return SSRInputFail(in, "more than the %" PRId64 " entries that the sizes call for%s", parser->entries,
                      parser->symmetric ? "; a symmetric file holds one triangle only" : "");
}

static bool BeginNumPy(SSRInput *in, SSRMatrixParser *parser)
{
  const SSRShape *shape = &parser->array.shape;

  if (!SSRNumPyBegin(in, &parser->array)) return false;
  if (shape->axes != 2 || shape->size[0] != shape->size[1] || !shape->size[0])
    return SSRInputFailFile(in, "the array has the shape %s, and a matrix must be square and not empty", SSRShapeGetName(shape).text);
  parser->rows    = shape->size[0];
  parser->entries = parser->rows * parser->rows;
  parser->dense   = true;
  return true;
}

static bool NextNumPy(SSRInput *in, SSRNumPyParser *array, SSREntry *entry)
{
  const int64_t slow = array->taken / array->shape.size[0], fast = array->taken % array->shape.size[0];

  entry->row    = array->fortran ? fast : slow;
  entry->column = array->fortran ? slow : fast;
  return SSRNumPyNext(in, array, &entry->value);
}

bool SSRMatrixBegin(SSRInput *in, SSRMatrixParser *parser)
{
  *parser = (SSRMatrixParser){0};
  if (!SSRInputRewind(in)) return false;
  if (SSRBinaryClass(in)) return SSRBinaryMatrixBegin(in, parser);
  if (SSRIsNumPy(in)) return BeginNumPy(in, parser);
  return ReadBanner(in, parser) && ReadSizes(in, parser) && CheckEnd(in, parser);
}

/* An array runs down the columns, from the diagonal if it is symmetric. */
static void PlaceInArray(SSRMatrixParser *parser, SSREntry *entry)
{
  entry->row    = parser->row;
  entry->column = parser->column;
  if (++parser->row < parser->rows) return;
  parser->column++;
  parser->row = parser->symmetric ? parser->column : 0;
}

static bool ReadPlace(SSRInput *in, SSRMatrixParser *parser, SSREntry *entry)
{
  int64_t row = 0, column = 0;
  int     triangle;

  if (!SSRInputWhole(in, 0, "the row", &row) || !SSRInputWhole(in, 1, "the column", &column)) return false;
  if (row < 1 || column < 1 || row > parser->rows || column > parser->rows)
    return SSRInputFail(in, "entry (%" PRId64 ", %" PRId64 ") is outside the matrix, whose indices run from 1 to %" PRId64, row, column, parser->rows);
  triangle = (row > column) - (row < column);
  if (parser->symmetric && triangle * parser->triangle < 0)
    return SSRInputFail(in, "a symmetric file has entries on both sides of the diagonal; keep one triangle, or call it general");
  if (triangle) parser->triangle = triangle;
  entry->row    = row - 1;
  entry->column = column - 1;
  return true;
}

static bool RefuseFields(SSRInput *in, const SSRMatrixParser *parser)
{
  const char *const expected[] = {"one value", "row and column", "row, column and value"};
  const bool        more       = in->fields > FieldsOfEntry(parser);

  return SSRInputFail(in, "expected %s, found %zu field%s%s", expected[FieldsOfEntry(parser) - 1], in->fields, in->fields == 1 ? "" : "s",
                      more && in->commas          ? ": a decimal comma?"
                      : !more && in->unterminated ? ": the file is truncated"
                                                  : "");
}

bool SSRMatrixNext(SSRInput *in, SSRMatrixParser *parser, SSREntry *entry)
{
  if (in->fault[0]) return false;
  if (parser->binary) return SSRBinaryMatrixNext(in, parser, entry);
  if (parser->array.width) return NextNumPy(in, &parser->array, entry);
  if (!(parser->taken ? SSRInputRecord(in) : SSRInputSkipHeader(in)))
    return SSRInputFail(in, "the file is truncated: it ends after %" PRId64 " of %" PRId64 " entries", parser->taken, parser->entries);
  if (in->fields != FieldsOfEntry(parser)) return RefuseFields(in, parser);
  if (parser->dense) PlaceInArray(parser, entry);
  else if (!ReadPlace(in, parser, entry)) return false;
  entry->value = 1;
  if (!parser->pattern && !SSRInputReal(in, in->fields - 1, &entry->value)) return false;
  parser->taken++;
  return CheckEnd(in, parser);
}
