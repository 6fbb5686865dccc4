/* Vectors to and from files. */
#include "files.h"

typedef struct {
  SSRInput       *in;
  SSRVectorParser parser;
} Source;

static void Fill(void *ctx, PETSC_UNUSED PetscInt first, PetscInt count, PetscScalar values[])
{
  Source *source = ctx;

  for (PetscInt i = 0; i < count; i++)
    if (!SSRVectorNext(source->in, &source->parser, &values[i])) values[i] = 0;
}

static PetscErrorCode Read(MPI_Comm comm, SSRInput *in, bool root, void *ctx)
{
  Vec      x      = ctx;
  Source   source = {.in = in};
  SSRShape shape;

  PetscFunctionBegin;
  PetscCall(SSRVecGetShape(x, &shape));
  if (root) (void)(SSRIsHDF5(in) ? SSRHDF5Load(in, &shape) : SSRVectorBegin(in, &shape, &source.parser));
  PetscCall(SSRInputAgree(comm, in));
  PetscCall(SSRVecStreamIn(x, Fill, &source));
  PetscCall(SSRInputAgree(comm, in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRVecRead - Fills a vector from a text, NumPy, HDF5 or PETSc binary file, which are told apart by their content and may be gzipped.

  Collective. A vector of a DMDA is read in natural order, from a list of its length or from an array of the shape (z, y, x, field).
  The whole file is checked first, so that a refused file leaves x as it was. docs/formats.md lists the forms that are understood.
@*/
PetscErrorCode SSRVecRead(Vec x, const char path[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(x, VEC_CLASSID, 1);
  PetscCall(SSRInputRead(PetscObjectComm((PetscObject)x), path, Read, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Seventeen digits read back exactly, and the even width lets the reader see a file that was cut short. */
static void TakeText(void *ctx, PETSC_UNUSED PetscInt first, PetscInt count, PetscScalar values[])
{
  for (PetscInt i = 0; i < count; i++) SSRFilePrintf(ctx, "%.16e\n", values[i]);
}

static void WriteWord(SSRFile *file, uint64_t word, size_t width, bool big_endian)
{
  unsigned char bytes[sizeof(word)];

  for (size_t i = 0; i < width; i++, word >>= 8) bytes[big_endian ? width - 1 - i : i] = (unsigned char)word;
  SSRFileWrite(file, bytes, width);
}

typedef struct {
  SSRFile *file;
  bool     big_endian;
} Sink;

static void TakeBinary(void *ctx, PETSC_UNUSED PetscInt first, PetscInt count, PetscScalar values[])
{
  const Sink *sink = ctx;

  for (PetscInt i = 0; i < count; i++) {
    uint64_t word;

    memcpy(&word, &values[i], sizeof(word));
    WriteWord(sink->file, word, sizeof(word), sink->big_endian);
  }
}

/* Version 1 of the format. Blanks pad the header, so that the entries start at a multiple of 64 bytes. */
static void WriteNumPyHeader(SSRFile *file, const SSRShape *shape)
{
  const char start[] = "\x93NUMPY\1";
  char       header[256];
  const int  before = (int)sizeof(start) + 2;
  const int  length = snprintf(header, sizeof(header), "{'descr': '<f8', 'fortran_order': False, 'shape': %s, }", SSRShapeGetName(shape).text);
  const int  padded = (before + length + 64) / 64 * 64 - before;

  SSRFileWrite(file, start, sizeof(start));
  WriteWord(file, (uint64_t)padded, 2, false);
  SSRFilePrintf(file, "%-*s\n", padded - 1, header);
}

static PetscErrorCode Write(Vec x, SSRFileFormat format, SSRFile *file)
{
  Sink     sink = {file, format == SSR_FORMAT_PETSC};
  SSRShape shape;
  PetscInt length;

  PetscFunctionBegin;
  PetscCall(VecGetSize(x, &length));
  PetscCall(SSRVecGetShape(x, &shape));
  switch (format) {
  case SSR_FORMAT_VTK:
    PetscCall(SSRVTKWrite(x, file));
    break;
  case SSR_FORMAT_HDF5:
    PetscCall(SSRHDF5Write(x, file));
    break;
  case SSR_FORMAT_NUMPY:
    WriteNumPyHeader(file, &shape);
    PetscCall(SSRVecStreamOut(x, TakeBinary, &sink));
    break;
  case SSR_FORMAT_PETSC:
    WriteWord(file, SSR_PETSC_VECTOR, sizeof(PetscInt), true);
    WriteWord(file, (uint64_t)length, sizeof(PetscInt), true);
    PetscCall(SSRVecStreamOut(x, TakeBinary, &sink));
    break;
  default:
    if (format == SSR_FORMAT_MARKET) SSRFilePrintf(file, "%%%%MatrixMarket matrix array real general\n%" PetscInt_FMT " 1\n", length);
    PetscCall(SSRVecStreamOut(x, TakeText, file));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckFormat(Vec x, const char path[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(x, VEC_CLASSID, 1);
  if (SSRFormatOfName(path) == SSR_FORMAT_VTK) PetscCall(SSRVTKCheck(x, path));
  if (SSRFormatOfName(path) == SSR_FORMAT_HDF5) PetscCall(SSRHDF5Check(x, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRVecWrite - Replaces a file, atomically, by the entries of a vector.

  Collective. The name chooses the format: NumPy for *.npy, HDF5 for *.h5, PETSc binary for *.bin, Matrix Market for *.mtx, and VTK for *.vts and
  *.vtr, for which x must be a global vector of a DMDA. A name that promises some other format is refused, and any other gets text, one number a line
  at full precision. A further .gz compresses. A vector of a DMDA is written in natural order, so the file is the same on any number of ranks.
@*/
PetscErrorCode SSRVecWrite(Vec x, const char path[])
{
  SSRFile file;

  PetscFunctionBegin;
  PetscCall(CheckFormat(x, path));
  PetscCall(SSRFileBeginFor(PetscObjectComm((PetscObject)x), path, SSR_CONTENT_VECTOR, &file));
  PetscCall(SSRFileEnd(&file, Write(x, SSRFormatOfName(path), &file)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRVecCheckOutputPath - Fails, naming the cause, unless SSRVecWrite() can put this vector at this path.

  Collective. Beyond SSRCheckOutputPath(), it checks that the vector suits the format that the name asks for.
@*/
PetscErrorCode SSRVecCheckOutputPath(Vec x, const char path[])
{
  PetscFunctionBegin;
  PetscCall(CheckFormat(x, path));
  PetscCall(SSRCheckOutputPathFor(PetscObjectComm((PetscObject)x), path, SSR_CONTENT_VECTOR));
  PetscFunctionReturn(PETSC_SUCCESS);
}
