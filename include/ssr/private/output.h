/* Text built in memory, JSON values, and the atomic replacement of a file. */
#pragma once

#include <ssr/private/sys.h>

/* A growing, NUL-terminated string; starts as {0}. Not collective. */
typedef struct {
  char  *data;
  size_t length, capacity;
} SSRText;

/* Formats as C's printf() does, with a decimal point in any locale. */
SSR_INTERN PetscErrorCode SSRTextPrintf(SSRText *text, const char format[], ...) __attribute__((format(printf, 2, 3)));
/* A quoted JSON string that is valid UTF-8 whatever the bytes; null for NULL. */
SSR_INTERN PetscErrorCode SSRTextJSONString(SSRText *text, const char string[]);
/* A JSON number at full precision; null when not finite. */
SSR_INTERN PetscErrorCode SSRTextJSONReal(SSRText *text, PetscReal value);
SSR_INTERN PetscErrorCode SSRTextDestroy(SSRText *text);

/* Collective. Replaces the file by the text of rank 0. */
SSR_INTERN PetscErrorCode SSRTextWrite(MPI_Comm comm, const SSRText *text, const char path[]);

/*
  A file that takes the place of its target only when it is complete. Rank 0 writes; on the others `stream` is NULL and writing does nothing.
  Writing never fails: the first error is kept, and SSRFileCommit() raises it on all ranks. A successful Begin needs one Commit or Abort.
*/
typedef struct {
  MPI_Comm    comm;
  const char *path; /* the caller's string, which must outlive the file */
  FILE       *stream;
  void       *packer; /* zlib's gzFile, if the data are compressed on their way to the stream */
  int         error;  /* an errno value, or a negative cause of atomic.c */
  char        target[PETSC_MAX_PATH_LEN], temporary[PETSC_MAX_PATH_LEN];
} SSRFile;

/* Begin and Commit are collective, and leave nothing behind when they fail. */
SSR_INTERN PetscErrorCode SSRFileBegin(MPI_Comm comm, const char path[], SSRFile *file);
SSR_INTERN void           SSRFileWrite(SSRFile *file, const void *data, size_t bytes);
SSR_INTERN void           SSRFilePrintf(SSRFile *file, const char format[], ...) __attribute__((format(printf, 2, 3)));
/* Before the first write: makes this a gzip file. */
SSR_INTERN void           SSRFileCompress(SSRFile *file);
SSR_INTERN PetscErrorCode SSRFileCommit(SSRFile *file);
SSR_INTERN void           SSRFileAbort(SSRFile *file);
/* Commits if `written`, the outcome of the writing, is success; else aborts and passes that error on. */
SSR_INTERN PetscErrorCode SSRFileEnd(SSRFile *file, PetscErrorCode written);

/* For a file that a user names and another program reads. A name that promises a format which this content lacks is refused, and *.gz is compressed. */
typedef enum {
  SSR_CONTENT_VECTOR,
  SSR_CONTENT_ATOMS,
  SSR_CONTENT_JSON
} SSRContent;

SSR_INTERN PetscErrorCode SSRCheckOutputPathFor(MPI_Comm comm, const char path[], SSRContent content);
SSR_INTERN PetscErrorCode SSRFileBeginFor(MPI_Comm comm, const char path[], SSRContent content, SSRFile *file);
