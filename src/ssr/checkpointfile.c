/* The checkpoint file, as docs/formats.md describes it: little-endian words of 8 bytes, of which the last is the CRC-32 of all before it. */
#include "ssrimpl.h"
#include <ssr/private/stream.h>
#include <errno.h>
#include <sys/stat.h>
#include <zlib.h>

#define FORMAT_VERSION 2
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
  GNORM, /* the header of version 1 ends before this */
  SECONDS,
  CALLBACK_SECONDS,
  PRODUCTS,
  HISTORY,
  HEADER_WORDS
};

typedef union {
  uint64_t whole;
  double   real;
} Word;

typedef struct {
  SSRFile  file;
  uint32_t crc;
} Writer;

static void Put(Writer *writer, Word word)
{
  unsigned char bytes[WORD];

  for (int i = 0; i < WORD; i++) bytes[i] = (unsigned char)(word.whole >> (8 * i));
  writer->crc = (uint32_t)crc32(writer->crc, bytes, WORD);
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
      [MAGIC]            = {SIGNATURE},
      [VERSION]          = {FORMAT_VERSION},
      [SIZE]             = {(uint64_t)size},
      [K]                = {(uint64_t)progress->k},
      [ITERATION]        = {(uint64_t)progress->iteration},
      [GRADIENTS]        = {(uint64_t)progress->calls.gradients},
      [HESSIANS]         = {(uint64_t)progress->calls.hessians},
      [ESCAPES]          = {(uint64_t)progress->escapes},
      [FIRST_GNORM]      = {.real = progress->first_gnorm},
      [RADIUS]           = {.real = progress->radius},
      [GNORM]            = {.real = progress->gnorm},
      [SECONDS]          = {.real = progress->seconds},
      [CALLBACK_SECONDS] = {.real = progress->calls.seconds},
      [PRODUCTS]         = {(uint64_t)progress->products},
      [HISTORY]          = {progress->history.length},
  };
  for (int i = 0; i < HEADER_WORDS; i++) Put(writer, header[i]);
  PetscCall(SSRVecStreamOut(x, PutChunk, writer));
  for (size_t at = 0; at < progress->history.length; at += WORD) {
    Word word = {0};

    for (size_t i = 0; i < WORD && at + i < progress->history.length; i++) word.whole |= (uint64_t)(unsigned char)progress->history.data[at + i] << (8 * i);
    Put(writer, word);
  }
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
  int      words; /* of the header */
  char     fault[256];
} Reader;

#define Fault(reader, ...) ((reader)->fault[0] ? (void)0 : (void)snprintf((reader)->fault, sizeof((reader)->fault), __VA_ARGS__))

static Word Get(Reader *reader)
{
  unsigned char bytes[WORD] = {0};
  Word          word        = {0};

  if (!reader->fault[0] && fread(bytes, WORD, 1, reader->stream) != 1) Fault(reader, "is damaged: it is cut short");
  reader->crc = (uint32_t)crc32(reader->crc, bytes, WORD);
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
  reader->header[VERSION] = Get(reader);
  reader->words           = reader->header[VERSION].whole == FORMAT_VERSION ? HEADER_WORDS : GNORM;
  for (int i = VERSION + 1; i < reader->words; i++) reader->header[i] = Get(reader);
  for (uint64_t i = (uint64_t)reader->words; i + 1 < words && !reader->fault[0]; i++) (void)Get(reader);
  crc = reader->crc;
  if (Get(reader).whole != crc || bytes % WORD) Fault(reader, "is damaged or cut short: its checksum is wrong");
  if (reader->header[VERSION].whole < 1 || reader->header[VERSION].whole > FORMAT_VERSION)
    Fault(reader, "has format version %llu, and this SSR reads up to version %d", (unsigned long long)reader->header[VERSION].whole, FORMAT_VERSION);
  if (reader->header[HISTORY].whole > bytes ||
      reader->header[SIZE].whole != words - (uint64_t)reader->words - (reader->header[HISTORY].whole + WORD - 1) / WORD - 1)
    Fault(reader, "is damaged: its length does not fit its size");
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
  if (fseek(reader->stream, (long)reader->words * WORD, SEEK_SET)) Fault(reader, "cannot be read: %s", strerror(errno));
}

PetscErrorCode SSRCheckpointRead(const char path[], SSRProgress *progress, Vec x)
{
  const MPI_Comm comm   = PetscObjectComm((PetscObject)x);
  Reader         reader = {.header[GNORM] = {.real = NAN}};
  const Word    *header = reader.header;
  PetscInt       size;
  PetscMPIInt    rank;

  PetscFunctionBegin;
  PetscCall(VecGetSize(x, &size));
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (!rank) Open(&reader, path, size, progress->k);
  PetscCallMPI(MPI_Bcast(reader.fault, sizeof(reader.fault), MPI_CHAR, 0, comm));
  if (!reader.fault[0]) PetscCall(SSRVecStreamIn(x, GetChunk, &reader));
  if (!reader.fault[0] && header[HISTORY].whole) {
    SSRText *const history = &progress->history;

    history->length = history->capacity = header[HISTORY].whole;
    PetscCall(PetscCalloc1(++history->capacity, &history->data));
    if (fread(history->data, history->length, 1, reader.stream) != 1) Fault(&reader, "is damaged: it is cut short");
  }
  if (reader.stream) (void)fclose(reader.stream);
  PetscCallMPI(MPI_Bcast(reader.fault, sizeof(reader.fault), MPI_CHAR, 0, comm));
  PetscCheck(!reader.fault[0], comm, PETSC_ERR_FILE_UNEXPECTED, "The checkpoint %s %s", path, reader.fault);
  PetscCallMPI(MPI_Bcast(reader.header, HEADER_WORDS, MPI_UINT64_T, 0, comm));
  progress->iteration       = (PetscInt)header[ITERATION].whole;
  progress->calls.gradients = (PetscInt)header[GRADIENTS].whole;
  progress->calls.hessians  = (PetscInt)header[HESSIANS].whole;
  progress->escapes         = (PetscInt)header[ESCAPES].whole;
  progress->first_gnorm     = header[FIRST_GNORM].real;
  progress->radius          = header[RADIUS].real;
  progress->gnorm           = header[GNORM].real;
  progress->seconds         = header[SECONDS].real;
  progress->calls.seconds   = header[CALLBACK_SECONDS].real;
  progress->products        = (PetscInt)PetscMin(header[PRODUCTS].whole, PETSC_MAX_INT / 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}
