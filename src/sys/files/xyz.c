/* Atoms to and from XYZ files. */
#include "files.h"

typedef struct {
  SSRInput      *in;
  SSRXYZParser   parser;
  const int64_t *frame;
  double         position[3];
  Vec            x;
  char (*names)[SSR_NAME_LENGTH];
} Source;

static void Fill(void *ctx, PetscInt first, PetscInt count, PetscScalar values[])
{
  Source *source = ctx;

  for (PetscInt i = first; i < first + count; i++) {
    if (i % 3 == 0) (void)SSRXYZNext(source->in, &source->parser, source->names[i / 3], source->position);
    values[i - first] = source->position[i % 3];
  }
}

static PetscErrorCode Read(MPI_Comm comm, SSRInput *in, bool root, void *ctx)
{
  Source *source = ctx;

  PetscFunctionBegin;
  source->in = in;
  if (root) (void)SSRXYZBegin(in, source->frame, &source->parser);
  PetscCall(SSRInputAgree(comm, in));
  PetscCallMPI(MPI_Bcast(&source->parser, sizeof(source->parser), MPI_BYTE, 0, comm));
  PetscCall(SSRCheckMemory(comm, 3.0 * SSR_NAME_LENGTH * (PetscLogDouble)source->parser.atoms, "the list of elements"));
  PetscCall(PetscCalloc1(source->parser.atoms, &source->names));
  PetscCall(VecCreate(comm, &source->x));
  PetscCall(VecSetBlockSize(source->x, 3));
  PetscCall(VecSetSizes(source->x, PETSC_DECIDE, 3 * (PetscInt)source->parser.atoms));
  PetscCall(VecSetType(source->x, VECSTANDARD));
  PetscCall(SSRVecStreamIn(source->x, Fill, source));
  PetscCall(SSRInputAgree(comm, in));
  PetscCallMPI(MPI_Bcast(source->names, (PetscMPIInt)source->parser.atoms * SSR_NAME_LENGTH, MPI_CHAR, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRXYZReadFrame - Reads one frame of a trajectory in XYZ or extended XYZ, and tells whether the file calls it periodic.

  Collective. Frames count from 0, and from -1 at the end. If `frame` is NULL, a file of several frames is refused. x and the elements are as for
  SSRXYZRead(). `periodic`, which may be NULL, is true if pbc is true in some direction, or if there is a Lattice and no pbc.
@*/
PetscErrorCode SSRXYZReadFrame(MPI_Comm comm, const char path[], const PetscInt *frame, Vec *x, char ***elements, PetscBool *periodic)
{
  const int64_t  wanted = frame ? *frame : 0;
  Source         source = {.frame = frame ? &wanted : NULL};
  PetscErrorCode outcome;

  PetscFunctionBegin;
  PetscAssertPointer(x, 4);
  outcome = SSRInputRead(comm, path, Read, &source);
  if (outcome) PetscCall(VecDestroy(&source.x));
  else if (elements) {
    PetscCall(PetscCalloc1(source.parser.atoms + 1, elements));
    for (int64_t atom = 0; atom < source.parser.atoms; atom++) PetscCall(PetscStrallocpy(source.names[atom], &(*elements)[atom]));
  }
  PetscCall(PetscFree(source.names));
  *x = source.x;
  if (periodic) *periodic = (PetscBool)source.parser.periodic;
  PetscCall(outcome);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRXYZRead - Reads a file in XYZ or extended XYZ that holds one frame. Any cell and periodicity are ignored.

  Collective. x is created with block size 3, so that no atom is split between ranks. Every rank gets the names of all elements, as a NULL-terminated
  array to free with PetscStrArrayDestroy(); pass NULL to do without. A chemical symbol comes back in its usual letter case.
@*/
PetscErrorCode SSRXYZRead(MPI_Comm comm, const char path[], Vec *x, char ***elements)
{
  PetscFunctionBegin;
  PetscCall(SSRXYZReadFrame(comm, path, NULL, x, elements, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void WriteCharacter(SSRFile *file, uint32_t character)
{
  char bytes[4];

  SSRFileWrite(file, bytes, SSREncodeUTF8(character, bytes));
}

/* Whatever would end the field, or start a comment or a quotation, becomes an underscore. */
static void WriteElement(SSRFile *file, const char name[])
{
  if (!name[0]) name = "X";
  for (const char *rest = name; *rest;) {
    const char    *reserved  = rest == name ? ",;=\"'#%!/" : ",;=";
    const uint32_t character = SSRNextCharacter(&rest);

    WriteCharacter(file, SSRIsControl(character) || SSRIsSpace(character) || (character < 0x80 && strchr(reserved, (int)character)) ? '_' : character);
  }
}

typedef struct {
  SSRFile            file;
  const char *const *elements;
} Sink;

static void Take(void *ctx, PetscInt first, PetscInt count, PetscScalar values[])
{
  Sink *sink = ctx;

  for (PetscInt i = first; i < first + count; i++) {
    if (i % 3 == 0) WriteElement(&sink->file, sink->elements ? sink->elements[i / 3] : "");
    SSRFilePrintf(&sink->file, " % .16e%s", values[i - first], i % 3 == 2 ? "\n" : "");
  }
}

/*@
  SSRXYZWrite - Replaces a file, atomically, by one frame of XYZ at full precision.

  Collective. x holds three coordinates an atom. The elements, a name for every atom, and the comment are those of rank 0; without elements every atom
  is X. The comment is kept to one line and each name to one field. A name that promises another format is refused, and *.gz is compressed.
@*/
PetscErrorCode SSRXYZWrite(Vec x, const char *const elements[], const char comment[], const char path[])
{
  Sink        sink = {.elements = elements};
  MPI_Comm    comm;
  PetscInt    length, named = 0;
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(x, VEC_CLASSID, 1);
  comm = PetscObjectComm((PetscObject)x);
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(VecGetSize(x, &length));
  PetscCheck(length % 3 == 0, comm, PETSC_ERR_ARG_SIZ, "XYZ needs three coordinates an atom, but the vector has %" PetscInt_FMT " entries", length);
  while (rank == 0 && named < length / 3 && (!elements || elements[named])) named++;
  PetscCallMPI(MPI_Bcast(&named, 1, MPIU_INT, 0, comm));
  PetscCheck(named == length / 3, comm, PETSC_ERR_ARG_SIZ, "There are %" PetscInt_FMT " atoms but %" PetscInt_FMT " element names", length / 3, named);
  PetscCall(SSRFileBeginFor(comm, path, SSR_CONTENT_ATOMS, &sink.file));
  SSRFilePrintf(&sink.file, "%" PetscInt_FMT "\n", length / 3);
  for (const char *rest = rank == 0 && comment ? comment : ""; *rest;) {
    const uint32_t character = SSRNextCharacter(&rest);

    WriteCharacter(&sink.file, SSRIsControl(character) ? ' ' : character);
  }
  SSRFilePrintf(&sink.file, "\n");
  PetscCall(SSRFileEnd(&sink.file, SSRVecStreamOut(x, Take, &sink)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRXYZCheckOutputPath - Fails, naming the cause, unless SSRXYZWrite() can put a file at this path.

  Collective. Beyond SSRCheckOutputPath(), it refuses a name that promises another format.
@*/
PetscErrorCode SSRXYZCheckOutputPath(MPI_Comm comm, const char path[])
{
  PetscFunctionBegin;
  PetscCall(SSRCheckOutputPathFor(comm, path, SSR_CONTENT_ATOMS));
  PetscFunctionReturn(PETSC_SUCCESS);
}
