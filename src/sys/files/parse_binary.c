/*
  PETSc's binary vectors and matrices, with integers of either width. They are read here because VecLoad() and MatLoad() trust the sizes in a file,
  and fail on one rank while the others wait.
*/
#include "parsers.h"
#include <inttypes.h>
#include <string.h>

enum {
  DENSE_FORMAT = -1 /* in place of the number of entries */
};

static int64_t Word(const unsigned char bytes[], int width)
{
  uint64_t word = 0;

  for (int i = 0; i < width; i++) word = word << 8 | bytes[i];
  return width == 4 ? (int32_t)word : (int64_t)word;
}

static int Width(const SSRInput *in)
{
  return Word(in->start, 4) ? 4 : 8;
}

int64_t SSRBinaryClass(const SSRInput *in)
{
  const int64_t first = Word(in->start, Width(in));

  return first == SSR_PETSC_VECTOR || first == SSR_PETSC_MATRIX ? first : 0;
}

static bool Take(SSRInput *in, SSRCursor *cursor, int width, int64_t *word)
{
  if (cursor->used + (size_t)width > cursor->filled) {
    cursor->offset += (int64_t)cursor->used;
    cursor->used   = 0;
    cursor->filled = fseeko(in->stream, cursor->offset, SEEK_SET) ? 0 : fread(cursor->buffer, 1, sizeof(cursor->buffer), in->stream);
    if (cursor->filled < (size_t)width) return SSRInputFailFile(in, "the file is truncated after %" PRId64 " bytes", in->size);
  }
  *word = Word(cursor->buffer + cursor->used, width);
  cursor->used += (size_t)width;
  return true;
}

bool SSRBinaryReal(SSRInput *in, SSRCursor *cursor, int64_t index, double *value)
{
  int64_t word = 0;

  if (!Take(in, cursor, sizeof(double), &word)) return false;
  memcpy(value, &word, sizeof(double));
  return SSRInputFinite(in, index, *value);
}

/* `bytes` is a double, which no header can overflow. It is common to store vectors after a matrix; a second object of the same class is ambiguous. */
static bool CheckSize(SSRInput *in, double bytes)
{
  SSRCursor rest = {0};
  int64_t   next = 0;

  if (bytes > (double)in->size)
    return SSRInputFailFile(in, "the file is truncated, or not in double precision: it has %" PRId64 " bytes and its header calls for %.0f", in->size, bytes);
  rest.offset = (int64_t)bytes;
  if (rest.offset == in->size) return true;
  if (in->size - rest.offset >= Width(in) && !Take(in, &rest, Width(in), &next)) return false;
  if (next == SSRBinaryClass(in)) return SSRInputFailFile(in, "the file holds more than one %s", next == SSR_PETSC_VECTOR ? "vector" : "matrix");
  return next == SSR_PETSC_VECTOR || next == SSR_PETSC_MATRIX ||
         SSRInputFailFile(in, "the file has %" PRId64 " bytes and its header calls for %.0f: are its numbers complex?", in->size, bytes);
}

bool SSRBinaryVectorBegin(SSRInput *in, int64_t *length, SSRCursor *values)
{
  const int width = Width(in);

  if (SSRBinaryClass(in) != SSR_PETSC_VECTOR) return SSRInputFailFile(in, "this is a PETSc matrix, not a vector");
  *values = (SSRCursor){.offset = width};
  if (!Take(in, values, width, length)) return false;
  if (*length < 0) return SSRInputFailFile(in, "the file is damaged: its length is %" PRId64, *length);
  return CheckSize(in, 2.0 * width + 8.0 * (double)*length);
}

/* The lengths of the rows must add up to the number of entries. */
static bool CheckRows(SSRInput *in, const SSRMatrixParser *parser)
{
  SSRCursor lengths = parser->lengths;
  int64_t   left    = parser->entries;

  for (int64_t row = 0, length = 0; row < parser->rows; row++, left -= length) {
    if (!Take(in, &lengths, parser->width, &length)) return false;
    if (length < 0 || length > parser->rows || length > left)
      return SSRInputFailFile(in, "the file is damaged: row %" PRId64 " claims %" PRId64 " entries", row + 1, length);
  }
  return !left || SSRInputFailFile(in, "the file is damaged: its rows hold %" PRId64 " entries fewer than its header says", left);
}

bool SSRBinaryMatrixBegin(SSRInput *in, SSRMatrixParser *parser)
{
  const int     width  = Width(in);
  const int64_t header = 4 * (int64_t)width;
  SSRCursor     cursor = {.offset = width};
  int64_t       rows = 0, columns = 0, entries = 0;

  if (SSRBinaryClass(in) != SSR_PETSC_MATRIX) return SSRInputFailFile(in, "this is a PETSc vector, not a matrix");
  if (!Take(in, &cursor, width, &rows) || !Take(in, &cursor, width, &columns) || !Take(in, &cursor, width, &entries)) return false;
  if (rows < 0 || columns < 0 || entries < DENSE_FORMAT) return SSRInputFailFile(in, "the file is damaged: its header has a negative size");
  if (rows != columns || !rows) return SSRInputFailFile(in, "the matrix is %" PRId64 " x %" PRId64 ", and must be square and not empty", rows, columns);
  *parser = (SSRMatrixParser){.rows = rows, .binary = true, .dense = entries == DENSE_FORMAT, .width = width, .row = -1};
  if (parser->dense) {
    if (!CheckSize(in, (double)header + 8.0 * (double)rows * (double)rows)) return false;
    parser->entries       = rows * rows;
    parser->values.offset = header;
    return true;
  }
  if (!CheckSize(in, (double)header + width * (double)rows + (width + 8.0) * (double)entries)) return false;
  parser->entries        = entries;
  parser->lengths.offset = header;
  parser->columns.offset = header + width * rows;
  parser->values.offset  = header + width * (rows + entries);
  return CheckRows(in, parser);
}

bool SSRBinaryMatrixNext(SSRInput *in, SSRMatrixParser *parser, SSREntry *entry)
{
  if (parser->dense) {
    entry->row    = parser->taken / parser->rows;
    entry->column = parser->taken % parser->rows;
  } else {
    for (; parser->row_left <= 0; parser->row++)
      if (!Take(in, &parser->lengths, parser->width, &parser->row_left)) return false;
    parser->row_left--;
    entry->row = parser->row;
    if (!Take(in, &parser->columns, parser->width, &entry->column)) return false;
    if (entry->row >= parser->rows || entry->column < 0 || entry->column >= parser->rows)
      return SSRInputFailFile(in, "the file is damaged: row %" PRId64 " has an entry outside the matrix", entry->row + 1);
  }
  return SSRBinaryReal(in, &parser->values, parser->taken++, &entry->value);
}
