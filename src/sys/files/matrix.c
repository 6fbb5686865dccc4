/* A matrix from a file. Rank 0 parses and broadcasts a chunk of entries at a time, and each rank keeps those of its own rows. */
#include "files.h"

enum {
  CHUNK = 1 << 14
};

typedef struct {
  MPI_Comm        comm;
  SSRInput       *in;
  bool            root;
  SSRMatrixParser parser;
  SSREntry       *chunk;
  PetscInt        size, first, local; /* all rows, and those of this rank */
  Mat             A;
  PetscScalar    *values;  /* dense: the array of A. Sparse: by rows, */
  PetscInt       *columns; /* with these columns, */
  PetscInt64     *starts;  /* row i in starts[i] ... starts[i] + filled[i] - 1 */
  PetscInt       *filled, *inner, *outer;
} Reader;

/* Reads the head of the file. The first time it sets the sizes; afterwards they must be the same. */
static PetscErrorCode Begin(Reader *reader)
{
  SSRMatrixParser *parser = &reader->parser;
  const int64_t    rows = parser->rows, entries = parser->entries;

  PetscFunctionBegin;
  if (reader->root && SSRMatrixBegin(reader->in, parser)) {
    if (rows && (rows != parser->rows || entries != parser->entries)) (void)SSRInputFailFile(reader->in, "the file changed while it was read");
    if ((double)parser->rows + (parser->dense ? 0 : 2 * (double)parser->entries) > (double)PETSC_MAX_INT)
      (void)SSRInputFailFile(reader->in, "the matrix is past the limit of a PETSc with %zu-bit indices", 8 * sizeof(PetscInt));
  }
  PetscCall(SSRInputAgree(reader->comm, reader->in));
  PetscCallMPI(MPI_Bcast(parser, offsetof(SSRMatrixParser, lengths), MPI_BYTE, 0, reader->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Calls `keep`, with a local row, for each entry of this rank's rows, mirror images included. */
static PetscErrorCode Sweep(Reader *reader, void (*keep)(Reader *reader, PetscInt row, PetscInt column, PetscScalar value))
{
  PetscFunctionBegin;
  for (int64_t left = reader->parser.entries; left > 0; left -= CHUNK) {
    const PetscMPIInt count = (PetscMPIInt)PetscMin(left, CHUNK);

    for (PetscMPIInt i = 0; reader->root && i < count; i++) (void)SSRMatrixNext(reader->in, &reader->parser, &reader->chunk[i]);
    PetscCall(SSRInputAgree(reader->comm, reader->in));
    PetscCallMPI(MPI_Bcast(reader->chunk, count * (PetscMPIInt)sizeof(SSREntry), MPI_BYTE, 0, reader->comm));
    for (PetscMPIInt i = 0; i < count; i++) {
      const PetscInt row = (PetscInt)reader->chunk[i].row, column = (PetscInt)reader->chunk[i].column, first = reader->first;

      if (row >= first && row - first < reader->local) keep(reader, row - first, column, reader->chunk[i].value);
      if (reader->parser.symmetric && row != column && column >= first && column - first < reader->local)
        keep(reader, column - first, row, reader->chunk[i].value);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void KeepDense(Reader *reader, PetscInt row, PetscInt column, PetscScalar value)
{
  reader->values[(size_t)column * (size_t)reader->local + (size_t)row] = value;
}

static PetscErrorCode ReadDense(Reader *reader)
{
  PetscErrorCode outcome;

  PetscFunctionBegin;
  PetscCall(SSRCheckMemory(reader->comm, 8.0 * (PetscLogDouble)reader->local * (PetscLogDouble)reader->size, "the dense matrix"));
  PetscCall(MatCreateDense(reader->comm, reader->local, reader->local, reader->size, reader->size, NULL, &reader->A));
  PetscCall(MatDenseGetArrayWrite(reader->A, &reader->values));
  outcome = Sweep(reader, KeepDense);
  PetscCall(MatDenseRestoreArrayWrite(reader->A, &reader->values));
  reader->values = NULL;
  PetscCall(outcome);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Count(Reader *reader, PetscInt row, PetscInt column, PETSC_UNUSED PetscScalar value)
{
  reader->starts[row + 1]++;
  if (column < reader->first || column - reader->first >= reader->local) reader->outer[row]++;
  else if (column != reader->first + row) reader->inner[row]++;
}

static void KeepSparse(Reader *reader, PetscInt row, PetscInt column, PetscScalar value)
{
  const PetscInt64 place = reader->starts[row] + reader->filled[row];

  if (place == reader->starts[row + 1]) return; /* the file grew since it was counted */
  reader->columns[place] = column;
  reader->values[place]  = value;
  reader->filled[row]++;
}

/* Reads once more, to name the line on which an entry comes for the second time. */
static void NameRepetition(Reader *reader, int64_t row, int64_t column)
{
  SSRMatrixParser *parser = &reader->parser;
  SSREntry         entry  = {0};
  int              seen   = 0;

  (void)SSRMatrixBegin(reader->in, parser);
  /* One entry beyond the last is announced, so that the parser does not move on to the end of the file. */
  for (int64_t left = parser->entries++; left > 0 && seen < 2 && SSRMatrixNext(reader->in, parser, &entry); left--)
    seen += (entry.row == row && entry.column == column) || (parser->symmetric && entry.row == column && entry.column == row);
  (void)(parser->binary ? SSRInputFailFile : SSRInputFail)(reader->in,
                                                           "entry (%lld, %lld) is given twice, and may be meant to add up or to replace; give it once",
                                                           (long long)entry.row + 1, (long long)entry.column + 1);
}

static PetscErrorCode SortRows(Reader *reader)
{
  PetscInt twice[2] = {PETSC_MAX_INT, PETSC_MAX_INT}, least[2];

  PetscFunctionBegin;
  for (PetscInt row = reader->local - 1; row >= 0; row--) {
    PetscInt *columns = reader->columns + reader->starts[row];
    PetscBool sorted;

    PetscCall(PetscSortedInt(reader->filled[row], columns, &sorted));
    if (!sorted) PetscCall(PetscSortIntWithScalarArray(reader->filled[row], columns, reader->values + reader->starts[row]));
    for (PetscInt j = reader->filled[row] - 1; j > 0; j--) {
      if (columns[j] != columns[j - 1]) continue;
      twice[0] = reader->first + row;
      twice[1] = columns[j];
    }
  }
  PetscCallMPI(MPI_Allreduce(&twice[0], &least[0], 1, MPIU_INT, MPI_MIN, reader->comm));
  if (twice[0] != least[0]) twice[1] = PETSC_MAX_INT;
  PetscCallMPI(MPI_Allreduce(&twice[1], &least[1], 1, MPIU_INT, MPI_MIN, reader->comm));
  if (reader->root && least[0] != PETSC_MAX_INT) NameRepetition(reader, least[0], least[1]);
  PetscCall(SSRInputAgree(reader->comm, reader->in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every diagonal entry is stored, if only as a zero, so that the matrix can be shifted. PETSc saves a dense matrix as a sparse one that is full. */
static PetscErrorCode Insert(Reader *reader)
{
  const PetscInt local = reader->local, size = reader->size;

  PetscFunctionBegin;
  for (PetscInt row = 0; row < local; row++) reader->inner[row]++;
  if (reader->parser.binary && reader->parser.entries / size == size) PetscCall(MatCreateDense(reader->comm, local, local, size, size, NULL, &reader->A));
  else PetscCall(MatCreateAIJ(reader->comm, local, local, size, size, 0, reader->inner, 0, reader->outer, &reader->A));
  for (PetscInt row = 0, global = reader->first; row < local; row++, global++) {
    const PetscInt64 start = reader->starts[row];

    PetscCall(MatSetValue(reader->A, global, global, 0, INSERT_VALUES));
    PetscCall(MatSetValues(reader->A, 1, &global, reader->filled[row], reader->columns + start, reader->values + start, INSERT_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSparse(Reader *reader)
{
  const PetscInt       local     = reader->local;
  const PetscLogDouble row_bytes = 12.0 * sizeof(PetscInt64), entry_bytes = 2.0 * (sizeof(PetscInt) + sizeof(PetscScalar)); /* here, and again in A */

  PetscFunctionBegin;
  PetscCall(SSRCheckMemory(reader->comm, row_bytes * (PetscLogDouble)local, "the sparse matrix"));
  PetscCall(PetscCalloc4(local + 1, &reader->starts, local, &reader->filled, local, &reader->inner, local, &reader->outer));
  PetscCall(Sweep(reader, Count));
  for (PetscInt row = 0; row < local; row++) reader->starts[row + 1] += reader->starts[row];
  PetscCall(SSRCheckMemory(reader->comm, row_bytes * (PetscLogDouble)local + entry_bytes * (PetscLogDouble)reader->starts[local], "the sparse matrix"));
  PetscCall(PetscMalloc1(reader->starts[local] + 1, &reader->columns));
  PetscCall(PetscMalloc1(reader->starts[local] + 1, &reader->values));
  PetscCall(Begin(reader));
  PetscCall(Sweep(reader, KeepSparse));
  PetscCall(SortRows(reader));
  PetscCall(Insert(reader));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Read(MPI_Comm comm, SSRInput *in, bool root, void *ctx)
{
  Reader *reader = ctx;

  PetscFunctionBegin;
  *reader = (Reader){.comm = comm, .in = in, .root = root, .local = PETSC_DECIDE};
  PetscCall(Begin(reader));
  reader->size = (PetscInt)reader->parser.rows;
  PetscCall(PetscSplitOwnership(comm, &reader->local, &reader->size));
  PetscCallMPI(MPI_Scan(&reader->local, &reader->first, 1, MPIU_INT, MPI_SUM, comm));
  reader->first -= reader->local;
  PetscCall(PetscMalloc1(CHUNK, &reader->chunk));
  PetscCall(reader->parser.dense ? ReadDense(reader) : ReadSparse(reader));
  PetscCall(MatAssemblyBegin(reader->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(reader->A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRMatRead - Creates a square matrix from a Matrix Market, NumPy or PETSc binary file, which are told apart by their content and may be gzipped.

  Collective. An array, or a PETSc file that stores every entry, gives MATDENSE; any other gives MATAIJ with its whole diagonal stored.
  The rows are divided as by PETSC_DECIDE. Whether a "general" matrix is symmetric is not checked here.
@*/
PetscErrorCode SSRMatRead(MPI_Comm comm, const char path[], Mat *A)
{
  Reader         reader = {0};
  PetscErrorCode outcome;

  PetscFunctionBegin;
  PetscAssertPointer(A, 3);
  outcome = SSRInputRead(comm, path, Read, &reader);
  if (outcome) PetscCall(MatDestroy(&reader.A));
  PetscCall(PetscFree(reader.chunk));
  PetscCall(PetscFree(reader.columns));
  PetscCall(PetscFree(reader.values));
  PetscCall(PetscFree4(reader.starts, reader.filled, reader.inner, reader.outer));
  *A = reader.A;
  PetscCall(outcome);
  PetscFunctionReturn(PETSC_SUCCESS);
}
