/* Text built in memory, and JSON values. */
#include "characters.h"
#include <ssr/private/output.h>

static PetscErrorCode Reserve(SSRText *text, size_t more)
{
  PetscFunctionBegin;
  if (text->length + more >= text->capacity) {
    const size_t capacity = 2 * (text->length + more) + 64;
    char        *data;

    PetscCall(PetscMalloc1(capacity, &data));
    if (text->data) memcpy(data, text->data, text->length + 1);
    PetscCall(PetscFree(text->data));
    text->data     = data;
    text->capacity = capacity;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRTextPrintf(SSRText *text, const char format[], ...)
{
  va_list arguments;
  int     length;

  PetscFunctionBegin;
  va_start(arguments, format);
  length = SSRFormat(NULL, 0, format, arguments);
  va_end(arguments);
  PetscCheck(length >= 0, PETSC_COMM_SELF, PETSC_ERR_SYS, "Cannot format \"%s\"", format);
  PetscCall(Reserve(text, (size_t)length));
  va_start(arguments, format);
  (void)SSRFormat(text->data + text->length, (size_t)length + 1, format, arguments);
  va_end(arguments);
  text->length += (size_t)length;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRTextJSONString(SSRText *text, const char string[])
{
  PetscFunctionBegin;
  if (!string) {
    PetscCall(SSRTextPrintf(text, "null"));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SSRTextPrintf(text, "\""));
  while (*string) {
    const uint32_t character = SSRNextCharacter(&string);
    char           bytes[5]  = {0};

    (void)SSREncodeUTF8(character, bytes);
    if (SSRIsControl(character)) PetscCall(SSRTextPrintf(text, "\\u%04x", (unsigned)character));
    else PetscCall(SSRTextPrintf(text, "%s%s", character == '"' || character == '\\' ? "\\" : "", bytes));
  }
  PetscCall(SSRTextPrintf(text, "\""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRTextJSONReal(SSRText *text, PetscReal value)
{
  const size_t start = text->length;

  PetscFunctionBegin;
  if (PetscIsInfOrNanReal(value)) {
    PetscCall(SSRTextPrintf(text, "null"));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* Seventeen digits always read back exactly, but would show 0.1 as 0.10000000000000001. */
  for (int digits = 15; digits <= 17; digits++) {
    text->length = start;
    PetscCall(SSRTextPrintf(text, "%.*g", digits, value));
    if (SSRToDouble(text->data + start) == value) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRTextDestroy(SSRText *text)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(text->data));
  *text = (SSRText){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRTextWrite(MPI_Comm comm, const SSRText *text, const char path[])
{
  SSRFile file;

  PetscFunctionBegin;
  PetscCall(SSRFileBegin(comm, path, &file));
  if (file.stream) SSRFileWrite(&file, text->data, text->length);
  PetscCall(SSRFileCommit(&file));
  PetscFunctionReturn(PETSC_SUCCESS);
}
