/* The formats, each read a value at a time from an SSRInput. `Begin` reads from the start of the file, and may be called again. */
#pragma once

#include "input.h"
#include "shape.h"

enum {
  SSR_PETSC_VECTOR = 1211214, /* the class identifiers that PETSc's binary files start with */
  SSR_PETSC_MATRIX = 1211216,
  SSR_MOST_ATOMS   = 10000000,
  SSR_FEW_ROWS     = 1000000, /* a larger sparse matrix must have entries enough to reach every row */
  SSR_NAME_LENGTH  = 32       /* of an element, with its NUL */
};

/* A run of big-endian words in a PETSc binary file. */
typedef struct {
  int64_t       offset;
  size_t        used, filled;
  unsigned char buffer[4096];
} SSRCursor;

/* A NumPy array. Begin checks that the file holds just its entries, which Next takes in the order in which they are stored. */
typedef struct {
  SSRShape shape;
  bool     fortran, big_endian;
  char     kind;  /* f, i, u or b */
  int      width; /* in bytes */
  int64_t  taken;
} SSRNumPyParser;

bool SSRNumPyBegin(SSRInput *in, SSRNumPyParser *parser);
bool SSRNumPyNext(SSRInput *in, SSRNumPyParser *parser, double *value);

/* A vector of a known shape. Begin checks the whole file. Next takes from in->values if they are there. */
typedef struct {
  SSRCursor      cursor;
  SSRNumPyParser array;
  int64_t        taken;
  size_t         field, first; /* text: the next field, and the first of a line that is a value */
} SSRVectorParser;

bool SSRVectorBegin(SSRInput *in, const SSRShape *shape, SSRVectorParser *parser);
bool SSRVectorNext(SSRInput *in, SSRVectorParser *parser, double *value);
/* Fails unless an array of the shape found can fill the vector. */
bool SSRVectorCheckShape(SSRInput *in, const SSRShape *found, const SSRShape *shape);

/* Atoms. Begin checks the file up to the end of the frame, which counts from 0, or from -1 at the end. With NULL the file must have only one. */
typedef struct {
  int64_t atoms, taken;
  size_t  columns, species, position[3];
  bool    declared; /* the file says what its columns are */
  bool    suspect;  /* undeclared further columns, and so far only positive whole numbers where x should be */
  bool    periodic;
} SSRXYZParser;

bool SSRXYZBegin(SSRInput *in, const int64_t *frame, SSRXYZParser *parser);
bool SSRXYZNext(SSRInput *in, SSRXYZParser *parser, char element[SSR_NAME_LENGTH], double position[3]);

/* A square matrix. Begin checks that the file can hold its size; taking the last entry checks that nothing follows. */
typedef struct {
  int64_t row, column;
  double  value;
} SSREntry;

typedef struct {
  int64_t   rows, entries; /* entries: as many as are stored, so that a symmetric pair counts once */
  bool      binary, dense, symmetric, pattern;
  int64_t   taken, row, column;
  int       triangle; /* Matrix Market: the sign of row - column in the entries so far */
  int       width;    /* PETSc binary: the bytes of an integer */
  int64_t   row_left; /* and the entries left in this row */
  SSRCursor lengths, columns, values;

  SSRNumPyParser array;
} SSRMatrixParser;

bool SSRMatrixBegin(SSRInput *in, SSRMatrixParser *parser);
bool SSRMatrixNext(SSRInput *in, SSRMatrixParser *parser, SSREntry *entry);

/* Between the parsers. SSRBinaryClass() is the class identifier, or 0 if the file is not PETSc binary. */
int64_t SSRBinaryClass(const SSRInput *in);
bool    SSRBinaryVectorBegin(SSRInput *in, int64_t *length, SSRCursor *values);
bool    SSRBinaryReal(SSRInput *in, SSRCursor *cursor, int64_t index, double *value);
bool    SSRBinaryMatrixBegin(SSRInput *in, SSRMatrixParser *parser);
bool    SSRBinaryMatrixNext(SSRInput *in, SSRMatrixParser *parser, SSREntry *entry);
/* Moves to the first line of values of a text file, which it checks in full. */
bool SSRTableBegin(SSRInput *in, const SSRShape *shape, SSRVectorParser *parser);
bool SSRWrongLength(SSRInput *in, int64_t found, int64_t length);
/* Takes the columns and the periodicity from the comment line of extended XYZ. `found` tells whether it names the columns, which spoils the line. */
bool SSRXYZReadKeys(SSRInput *in, SSRXYZParser *parser, bool *found);
/* Looks for the banner of Matrix Market among the lines that precede the first number, and cuts it into fields. */
bool SSRMarketFindBanner(SSRInput *in);
