/* The checkpoint file, as docs/formats.md describes it: little-endian words of 8 bytes, of which the last is the CRC-32 of all before it. */
#include <ssr/private/output.h>
#include <ssr/private/ssrimpl.h>
#include <ssr/private/stream.h>
#include <errno.h>
#include <sys/stat.h>

#define FORMAT_VERSION 1
#define WORD           8
#define SIGNATURE      0x54504b4843525353ULL /* "SSRCHKPT" */

enum {
  MAGIC,
  VERSION,
  SIZE,
  K,
  ITERATION,
  GRADIENTS,
  HESSIANS,
  ESCAPES,
  FIRST_GNORM,
  RADIUS,
  HEADER_WORDS
};

typedef union {
  uint64_t whole;
  double   real;
} Word;

/* The CRC of zlib and of IEEE 802.3. */
static uint32_t Checksum(uint32_t crc, const unsigned char bytes[WORD])
{
  static uint32_t table[256];

  if (!table[255])
    for (uint32_t i = 0; i < 256; i++) {
      table[i] = i;
      for (int bit = 0; bit < 8; bit++) table[i] = (table[i] >> 1) ^ (table[i] & 1 ? 0xedb88320U : 0);
    }
  crc = ~crc;
  for (int i = 0; i < WORD; i++) crc = table[(crc ^ bytes[i]) & 0xff] ^ (crc >> 8);
  return ~crc;
}

typedef struct {
  SSRFile  file;
  uint32_t crc;
} Writer;

static void Put(Writer *writer, Word word)
{
  unsigned char bytes[WORD];

  for (int i = 0; i < WORD; i++) bytes[i] = (unsigned char)(word.whole >> (8 * i));
  writer->crc = Checksum(writer->crc, bytes);
  SSRFileWrite(&writer->file, bytes, WORD);
}

static void PutChunk(void *writer, PETSC_UNUSED PetscInt first, PetscInt count, PetscScalar values[])
{
  for (PetscInt i = 0; i < count; i++) Put(writer, (Word){.real = values[i]});
}

static PetscErrorCode PutAll(Writer *writer, const SSRProgress *progress, Vec x)
{
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(x, &size));
  const Word header[HEADER_WORDS] = {
      [MAGIC]       = {SIGNATURE},
      [VERSION]     = {FORMAT_VERSION},
      [SIZE]        = {(uint64_t)size},
      [K]           = {(uint64_t)progress->k},
      [ITERATION]   = {(uint64_t)progress->iteration},
      [GRADIENTS]   = {(uint64_t)progress->gradient_evaluations},
      [HESSIANS]    = {(uint64_t)progress->hessian_evaluations},
      [ESCAPES]     = {(uint64_t)progress->escapes},
      [FIRST_GNORM] = {.real = progress->first_gnorm},
      [RADIUS]      = {.real = progress->radius},
  };
  for (int i = 0; i < HEADER_WORDS; i++) Put(writer, header[i]);
  PetscCall(SSRVecStreamOut(x, PutChunk, writer));
  Put(writer, (Word){writer->crc});
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCheckpointWrite(const char path[], const SSRProgress *progress, Vec x)
{
  Writer writer = {.crc = 0};

  PetscFunctionBegin;
  PetscCall(SSRFileBegin(PetscObjectComm((PetscObject)x), path, &writer.file));
  PetscCall(SSRFileEnd(&writer.file, PutAll(&writer, progress, x)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rank 0 reads. The first thing that goes wrong is kept in `fault`, as the end of a sentence. */
typedef struct {
  FILE    *stream;
  uint32_t crc;
  Word     header[HEADER_WORDS];
  char     fault[256];
} Reader;

#define Fault(reader, ...) ((reader)->fault[0] ? (void)0 : (void)snprintf((reader)->fault, sizeof((reader)->fault), __VA_ARGS__))

static Word Get(Reader *reader)
{
  unsigned char bytes[WORD] = {0};
  Word          word        = {0};

  if (!reader->fault[0] && fread(bytes, WORD, 1, reader->stream) != 1) Fault(reader, "is damaged: it is cut short");
  reader->crc = Checksum(reader->crc, bytes);
  for (int i = 0; i < WORD; i++) word.whole |= (uint64_t)bytes[i] << (8 * i);
  return word;
}

static void GetChunk(void *reader, PETSC_UNUSED PetscInt first, PetscInt count, PetscScalar values[])
{
  for (PetscInt i = 0; i < count; i++) values[i] = Get(reader).real;
}

/* Nothing in the file is believed before its checksum, which every version keeps in the last word. */
static void Verify(Reader *reader, uint64_t bytes)
{
  const uint64_t words = bytes / WORD;
  uint32_t       crc;

  reader->header[MAGIC] = Get(reader);
  if (reader->header[MAGIC].whole != SIGNATURE) Fault(reader, "is damaged, or is no checkpoint: it does not begin with SSRCHKPT");
  for (int i = MAGIC + 1; i < HEADER_WORDS; i++) reader->header[i] = Get(reader);
  for (uint64_t i = HEADER_WORDS; i + 1 < words && !reader->fault[0]; i++) (void)Get(reader);
  crc = reader->crc;
  if (Get(reader).whole != crc || bytes % WORD) Fault(reader, "is damaged or cut short: its checksum is wrong");
  if (reader->header[VERSION].whole != FORMAT_VERSION)
    Fault(reader, "has format version %llu, and this SSR reads version %d", (unsigned long long)reader->header[VERSION].whole, FORMAT_VERSION);
  if (reader->header[SIZE].whole != words - HEADER_WORDS - 1) Fault(reader, "is damaged: its length does not fit its size");
  for (int i = SIZE; i <= ESCAPES; i++)
    if (reader->header[i].whole > PETSC_MAX_INT) Fault(reader, "holds a count too large for this PETSc's integers");
}

/* Leaves the stream at the first entry of x. */
static void Open(Reader *reader, const char path[], PetscInt size, PetscInt k)
{
  const Word *header = reader->header;
  struct stat status;

  if (!stat(path, &status) && !S_ISREG(status.st_mode)) Fault(reader, "is not a regular file");
  else if (!(reader->stream = fopen(path, "rb")) || fstat(fileno(reader->stream), &status)) Fault(reader, "cannot be read: %s", strerror(errno));
  if (reader->fault[0]) return;
  Verify(reader, (uint64_t)status.st_size);
  if (header[SIZE].whole != (uint64_t)size)
    Fault(reader, "has %" PetscInt_FMT " unknowns, but the problem has %" PetscInt_FMT, (PetscInt)header[SIZE].whole, size);
  if (header[K].whole != (uint64_t)k) Fault(reader, "is from a search with -ssr_k %" PetscInt_FMT ", not %" PetscInt_FMT, (PetscInt)header[K].whole, k);
  if (fseek(reader->stream, (long)HEADER_WORDS * WORD, SEEK_SET)) Fault(reader, "cannot be read: %s", strerror(errno));
}

PetscErrorCode SSRCheckpointRead(const char path[], SSRProgress *progress, Vec x)
{
  const MPI_Comm comm   = PetscObjectComm((PetscObject)x);
  Reader         reader = {0};
  const Word    *header = reader.header;
  PetscInt       size;
  PetscMPIInt    rank;

  PetscFunctionBegin;
  PetscCall(VecGetSize(x, &size));
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (!rank) Open(&reader, path, size, progress->k);
  PetscCallMPI(MPI_Bcast(reader.fault, sizeof(reader.fault), MPI_CHAR, 0, comm));
  if (!reader.fault[0]) PetscCall(SSRVecStreamIn(x, GetChunk, &reader));
  if (reader.stream) (void)fclose(reader.stream);
  PetscCallMPI(MPI_Bcast(reader.fault, sizeof(reader.fault), MPI_CHAR, 0, comm));
  PetscCheck(!reader.fault[0], comm, PETSC_ERR_FILE_UNEXPECTED, "The checkpoint %s %s", path, reader.fault);
  PetscCallMPI(MPI_Bcast(reader.header, HEADER_WORDS, MPI_UINT64_T, 0, comm));
  progress->iteration            = (PetscInt)header[ITERATION].whole;
  progress->gradient_evaluations = (PetscInt)header[GRADIENTS].whole;
  progress->hessian_evaluations  = (PetscInt)header[HESSIANS].whole;
  progress->escapes              = (PetscInt)header[ESCAPES].whole;
  progress->first_gnorm          = header[FIRST_GNORM].real;
  progress->radius               = header[RADIUS].real;
  PetscFunctionReturn(PETSC_SUCCESS);
}
