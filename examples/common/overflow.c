#include "overflow.h"
#include <errno.h>

enum {
  MOST_MARKED = 16,
  LONGEST     = 256
};

static struct {
  char option[LONGEST], value[LONGEST], number[LONGEST]; /* the number is the first of the value's that is too large, with its point */
} marked[MOST_MARKED];
static int count;

/* SSR reads its own options strictly, and some name files. Those of the solvers inside it are read by PETSc and SLEPc. */
static PetscBool IsReadBySSR(const char name[])
{
  const char *const inner[] = {"_eps_", "_ksp_", "_pc_", "_st_", "_bv_", "_ds_", "_mg_", "_mat_"};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(inner); i++)
    if (strstr(name, inner[i])) return PETSC_FALSE;
  return (PetscBool)!strncmp(name, "ssr_", strlen("ssr_"));
}

static PetscBool Overflows(const char item[])
{
  char     *end;
  long long number;

  errno  = 0;
  number = strtoll(item, &end, 10);
  return (PetscBool)((!*end || *end == ',') && (errno == ERANGE || number != (PetscInt)number));
}

/* The value may be a list. */
static PetscErrorCode Mark(const char name[], const char value[])
{
  char list[2 * LONGEST] = "";
  int  found             = 0;

  PetscFunctionBeginUser;
  for (const char *item = value; *item;) {
    const int       width = (int)strcspn(item, ","), comma = item[width] == ',';
    const PetscBool large = Overflows(item);
    const size_t    used  = strlen(list);

    PetscCheck(!large || (count < MOST_MARKED && strlen(value) < LONGEST), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-%s has a number that fits no integer",
               name);
    if (large && !found++) (void)snprintf(marked[count].number, LONGEST, "%.*s.", width, item);
    (void)snprintf(list + used, sizeof(list) - used, "%.*s%s%s", width, item, large ? "." : "", comma ? "," : "");
    item += width + comma;
  }
  if (!found) PetscFunctionReturn(PETSC_SUCCESS);
  (void)snprintf(marked[count].option, LONGEST, "-%s", name);
  (void)snprintf(marked[count].value, LONGEST, "%s", value);
  PetscCall(PetscOptionsSetValue(NULL, marked[count++].option, list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OverflowMark(void)
{
  PetscInt unread;
  char   **names, **values;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsLeftGet(NULL, &unread, &names, &values));
  for (PetscInt i = 0; i < unread; i++)
    if (values[i] && !IsReadBySSR(names[i])) PetscCall(Mark(names[i], values[i]));
  PetscCall(PetscOptionsLeftRestore(NULL, &unread, &names, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *OverflowGetOriginal(const char option[])
{
  for (int i = 0; i < count; i++)
    if (!strcmp(marked[i].option, option)) return marked[i].value;
  return NULL;
}

void OverflowExplain(char cause[], size_t size)
{
  for (int i = 0; i < count; i++) {
    if (!strstr(cause, marked[i].number) || !strstr(cause, "integer")) continue;
    (void)snprintf(cause, size, "%.100s takes a number that fits an integer of %zu bits, not \"%.100s\"", marked[i].option, 8 * sizeof(PetscInt),
                   marked[i].value);
    return;
  }
}
