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
