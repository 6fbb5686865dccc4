#include "help.h"

static FILE       *held;
static char       *listing;
static const char *head;
static size_t      length;
static PetscBool   alone;

static PetscErrorCode (*print)(FILE *stream, const char format[], va_list arguments);

static PetscErrorCode Hold(FILE *stream, const char format[], va_list arguments)
{
  return print(held && stream == stdout ? held : stream, format, arguments);
}

PetscBool HelpBegin(int argc, char **argv, const char introduction[])
{
  PetscBool asked = PETSC_FALSE;

  for (int i = 1; i < argc; i++) {
    if (!strcmp(argv[i], "--help")) argv[i]++;
    /* PETSc ends the program itself after "-help intro". */
    if (!strcmp(argv[i], "-help") || !strcmp(argv[i], "-h")) asked = (PetscBool)(i + 1 == argc || strcmp(argv[i + 1], "intro") != 0);
  }
  alone = (PetscBool)(asked && argc == 2);
  held  = asked ? open_memstream(&listing, &length) : NULL;
  print = PetscVFPrintf;
  if (held) PetscVFPrintf = Hold;
  head = introduction;
  return (PetscBool)(held != NULL);
}

static PetscBool IsRule(const char line[])
{
  return (PetscBool)!strncmp(line, "-----", 5);
}

/* The listing's lines each end in a NUL. One that has been printed is blanked out with them. */
static void Take(char line[])
{
  (void)puts(line);
  memset(line, 0, strlen(line));
}

static void TakeOwn(void)
{
  char *rule = NULL, *title = NULL;

  for (char *line = listing; line < listing + length; line += strlen(line) + 1) {
    char *manual = strstr(line, " (None)");

    if (IsRule(line)) {
      rule  = line;
      title = line + strlen(line) + 1;
    } else if (manual && title && line > title && !strstr(title, "ptions")) {
      memset(manual, 0, strlen(manual));
      Take(line);
      memset(rule, 0, (size_t)(title - rule) + strlen(title));
    }
  }
}

static void TakeCommon(void)
{
  const char *const common[] = {"k",         "atol", "max_it",       "max_step",           "monitor", "report",         "checkpoint", "restart",
                                "landscape", "path", "continuation", "continuation_range", "levels",  "reflector_type", "ns_depth"};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(common); i++) {
    char start[32];

    (void)snprintf(start, sizeof(start), "  -ssr_%s", common[i]);
    for (char *line = listing; line < listing + length; line += strlen(line) + 1)
      if (!strncmp(line, start, strlen(start)) && (!strncmp(line + strlen(start), " <", 2) || !strncmp(line + strlen(start), ": <", 3))) Take(line);
  }
}

PetscBool HelpEnd(void)
{
  if (!held) return alone;
  if (!fclose(held) && length) {
    for (size_t i = 0; i < length; i++)
      if (listing[i] == '\n') listing[i] = 0;
    (void)printf("%sOptions of this program:\n", head);
    TakeOwn();
    (void)puts("The solver's most common options:");
    TakeCommon();
    (void)puts("\nThe other options of SSR, and those of PETSc and SLEPc:");
    for (char *line = listing; line < listing + length; line += strlen(line) + 1)
      if (*line) (void)puts(line);
    (void)fflush(stdout);
  }
  free(listing);
  held = NULL;
  return alone;
}
