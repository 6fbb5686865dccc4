/*
  The one layer through which every file is read: bytes to lines, lines to fields, fields to numbers. It and the parsers on top of it are plain C
  for one process, so that they can be fuzzed without MPI. A function that returns false has met the end of the file, or has left a message in `fault`.
*/
#pragma once

#include "characters.h"
#include <string.h>

enum {
  SSR_FAULT_LENGTH = 1536,
  SSR_LONGEST_LINE = 64 << 20 /* bytes: room for a row of two million numbers */
};

typedef struct {
  FILE       *stream;
  const char *name;
  int64_t     size;                    /* in bytes */
  bool        unpacked;                /* the stream and the size are those of the content, unpacked or converted */
  double     *values;                  /* the whole array, where it cannot be read in the order in which it is needed */
  char        fault[SSR_FAULT_LENGTH]; /* the first failure; empty while there is none */

  unsigned char start[16]; /* the first bytes, by which formats are known */
  int64_t       zero_line; /* the last line that held a zero byte */

  /* The current line */
  int64_t number;
  char   *line;
  size_t  line_capacity;
  bool    unterminated; /* the file ends within it */
  char  **field;
  size_t  fields, field_capacity;
  bool    commas; /* some fields are separated by nothing but a comma between digits */

  /* Set by a parser: a comma between digits is a decimal mark. Set by the line's reading: one was seen that cannot be grouping thousands. */
  bool decimal_commas, ungrouped;

  size_t columns; /* Set by a parser: so many fields of a line are data, even if one starts as a comment does. */

  int64_t header; /* the last line that was passed over as a title or as column names, or 0 */

  /* While the numbers read so far all have the same number of characters after the point: that number, and how many they are */
  size_t  tail;
  int64_t same_tails;
} SSRInput;

/* The start of a line. */
typedef struct {
  int64_t offset, number;
} SSRPlace;

static inline bool SSRIsNumPy(const SSRInput *in)
{
  return !memcmp(in->start, "\x93NUMPY", 6);
}

static inline bool SSRIsHDF5(const SSRInput *in)
{
  return !memcmp(in->start, "\x89HDF", 4);
}

/* Attach takes over an open stream. Close is due whether or not these succeed, and keeps the fault. */
bool SSRInputOpen(SSRInput *in, const char path[]);
bool SSRInputAttach(SSRInput *in, FILE *stream, int64_t size, const char name[]);
void SSRInputClose(SSRInput *in);
/* Replace the stream of a gzip file by its content, and text with the byte-order mark of UTF-16 or UTF-32 by UTF-8. Both rewind. */
bool SSRInputUnpack(SSRInput *in);
bool SSRInputDecode(SSRInput *in);
/* Makes room in `values`. */
bool SSRInputReserve(SSRInput *in, int64_t count);

SSRPlace SSRInputTell(const SSRInput *in);
bool     SSRInputSeek(SSRInput *in, SSRPlace place);
bool     SSRInputRewind(SSRInput *in);

/* Record a fault, as "name:line: cause" or as "name: cause", and return false. */
bool SSRInputFail(SSRInput *in, const char format[], ...) __attribute__((format(printf, 2, 3)));
bool SSRInputFailFile(SSRInput *in, const char format[], ...) __attribute__((format(printf, 2, 3)));

/* Moves to the next line, whatever it holds. */
bool SSRInputLine(SSRInput *in);
/* Cuts the current line into fields, less any comment. Free text is never refused. */
bool SSRInputSplit(SSRInput *in, bool free_text);
/* Moves to the next line that has fields. */
bool SSRInputRecord(SSRInput *in);
/* Moves to the next line that starts with a number, or with what was meant as one, past any titles and column names. */
bool SSRInputSkipHeader(SSRInput *in);

/* Whether the text is a number, be it finite or not; and whether it is a whole number written without point or exponent. */
bool SSRIsNumber(const char text[]);
bool SSRIsDigits(const char text[]);
/* Whether it starts as a number does. */
bool SSRMeantAsNumber(const char text[]);
/* A field of the current line as a finite number, and as a whole number from 0 to 2^53 (`what` names it in the message). */
bool SSRInputReal(SSRInput *in, size_t field, double *value);
bool SSRInputWhole(SSRInput *in, size_t field, const char what[], int64_t *value);
/* Fails unless this value of a binary file is finite. */
bool SSRInputFinite(SSRInput *in, int64_t index, double value);
