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
  PetscInt length;

  PetscFunctionBegin;
  PetscCall(VecGetSize(x, &length));
  if (root) (void)SSRVectorBegin(in, length, &source.parser);
  PetscCall(SSRInputAgree(comm, in));
  PetscCall(SSRVecStreamIn(x, Fill, &source));
  PetscCall(SSRInputAgree(comm, in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRVecRead - Fills a vector from a text or PETSc binary file of the same length.

  Collective. A vector of a DMDA is read in natural order. The whole file is checked first, so that a refused file leaves x as it was.
  docs/formats.md lists the forms that are understood.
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

static void WriteBigEndian(SSRFile *file, uint64_t word, size_t width)
{
  unsigned char bytes[sizeof(word)];

  for (size_t i = width; i-- > 0; word >>= 8) bytes[i] = (unsigned char)word;
  SSRFileWrite(file, bytes, width);
}

static void TakeBinary(void *ctx, PETSC_UNUSED PetscInt first, PetscInt count, PetscScalar values[])
{
  for (PetscInt i = 0; i < count; i++) {
    uint64_t word;

    memcpy(&word, &values[i], sizeof(word));
    WriteBigEndian(ctx, word, sizeof(word));
  }
}

static PetscErrorCode WriteBinary(Vec x, SSRFile *file)
{
  PetscInt length;

  PetscFunctionBegin;
  PetscCall(VecGetSize(x, &length));
  WriteBigEndian(file, SSR_PETSC_VECTOR, sizeof(PetscInt));
  WriteBigEndian(file, (uint64_t)length, sizeof(PetscInt));
  PetscCall(SSRVecStreamOut(x, TakeBinary, file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool NamesVTK(const char path[])
{
  const char *const endings[] = {".vts", ".vtr", ".vtk", ".vtu", ".vti"};

  for (size_t i = 0; path && i < PETSC_STATIC_ARRAY_LENGTH(endings); i++)
    if (SSREndsWith(path, endings[i])) return true;
  return false;
}

/*@
  SSRVecWrite - Replaces a file, atomically, by the entries of a vector.

  Collective. The name chooses the format: PETSc binary for *.bin, VTK for *.vts and *.vtr (x must be a global vector of a DMDA), and otherwise text,
  one number a line at full precision. A vector of a DMDA is written in natural order, so the file is the same on any number of ranks.
@*/
PetscErrorCode SSRVecWrite(Vec x, const char path[])
{
  SSRFile        file;
  PetscErrorCode written;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(x, VEC_CLASSID, 1);
  if (NamesVTK(path)) PetscCall(SSRVTKCheck(x, path));
  PetscCall(SSRFileBegin(PetscObjectComm((PetscObject)x), path, &file));
  if (NamesVTK(path)) written = SSRVTKWrite(x, &file);
  else if (SSREndsWith(path, ".bin")) written = WriteBinary(x, &file);
  else written = SSRVecStreamOut(x, TakeText, &file);
  PetscCall(SSRFileEnd(&file, written));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRVecCheckOutputPath - Fails, naming the cause, unless SSRVecWrite() can put this vector at this path.

  Collective. Beyond SSRCheckOutputPath(), it checks that the vector suits the format that the name asks for.
@*/
PetscErrorCode SSRVecCheckOutputPath(Vec x, const char path[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(x, VEC_CLASSID, 1);
  if (NamesVTK(path)) PetscCall(SSRVTKCheck(x, path));
  PetscCall(SSRCheckOutputPath(PetscObjectComm((PetscObject)x), path));
  PetscFunctionReturn(PETSC_SUCCESS);
}
