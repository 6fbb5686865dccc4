/* Reading options so that a bad or missing value gets one line with the option's name. */
#include <ssr/private/options.h>
#include <ssrio.h>
#include <strings.h>

#define WORD 256

static const char *Prefix(SSROptionItems items)
{
  return items->prefix ? items->prefix : "";
}

static PetscErrorCode Refuse(SSROptionItems items, SSROption option, const char wanted[], PetscBool automatic, const char word[])
{
  PetscFunctionBegin;
  SETERRQ(items->comm, PETSC_ERR_ARG_WRONG, "-%s%s takes %s%s, not \"%s\"", Prefix(items), option.name + 1, wanted, automatic ? ", or auto" : "", word);
}

/* The option's value, which is NULL if the option is absent. */
static PetscErrorCode Find(SSROptionItems items, SSROption option, size_t size, const char **word)
{
  PetscBool present;

  PetscFunctionBegin;
  PetscCall(PetscOptionsFindPair(items->options, items->prefix, option.name, word, &present));
  if (!present) *word = NULL;
  PetscCheck(!present || (*word && **word), items->comm, PETSC_ERR_ARG_WRONG, "-%s%s needs a value", Prefix(items), option.name + 1);
  PetscCheck(!*word || strlen(*word) < size, items->comm, PETSC_ERR_ARG_WRONG, "The value of -%s%s is too long", Prefix(items), option.name + 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Also lists the option in -help. */
static PetscErrorCode Read(SSROptionItems PetscOptionsObject, SSROption option, const char current[], size_t size, const char **word)
{
  char shown[PETSC_MAX_PATH_LEN] = "";

  PetscFunctionBegin;
  PetscCall(PetscOptionsString(option.name, option.text, option.manual, current, shown, sizeof(shown), NULL));
  PetscCall(Find(PetscOptionsObject, option, size, word));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROptionsCount(SSROptionItems items, SSROption option, PetscBool automatic, PetscInt *value, PetscBool *set)
{
  char        current[WORD] = "auto", *end;
  const char *word;

  PetscFunctionBegin;
  if (!automatic || *value != PETSC_DECIDE) (void)snprintf(current, sizeof(current), "%" PetscInt_FMT, *value);
  PetscCall(Read(items, option, current, WORD, &word));
  if (set) *set = word ? PETSC_TRUE : PETSC_FALSE;
  if (!word) PetscFunctionReturn(PETSC_SUCCESS);
  if (automatic && !strcasecmp(word, "auto")) *value = PETSC_DECIDE;
  else {
    const double number = strtod(word, &end); /* so that 1e6 is taken */

    if (*end || !(number >= 0) || number != floor(number)) PetscCall(Refuse(items, option, "a whole number that is not negative", automatic, word));
    if (number > PetscMin((double)PETSC_MAX_INT, 0x1p53)) PetscCall(Refuse(items, option, "a number that fits an integer", automatic, word));
    *value = (PetscInt)number;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROptionsReal(SSROptionItems items, SSROption option, PetscBool automatic, PetscReal *value, PetscBool *set)
{
  char        current[WORD] = "auto", *end;
  const char *word;

  PetscFunctionBegin;
  if (!automatic || *value != PETSC_DECIDE) (void)snprintf(current, sizeof(current), "%g", *value);
  PetscCall(Read(items, option, current, WORD, &word));
  if (set) *set = word ? PETSC_TRUE : PETSC_FALSE;
  if (!word) PetscFunctionReturn(PETSC_SUCCESS);
  if (automatic && !strcasecmp(word, "auto")) *value = PETSC_DECIDE;
  else {
    const double number = strtod(word, &end);

    if (*end || isnan(number)) PetscCall(Refuse(items, option, "a number", automatic, word));
    /* PETSc gives -1 and -2 a meaning of their own, which a mistyped sign must not reach. */
    if (number < 0 && automatic) PetscCall(Refuse(items, option, "a number that is not negative", automatic, word));
    *value = number;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Join(PetscInt count, const char *const names[], char joined[], size_t size)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++) {
    if (i) PetscCall(PetscStrlcat(joined, i < count - 1 ? ", " : " or ", size));
    PetscCall(PetscStrlcat(joined, names[i], size));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROptionsChoice(SSROptionItems items, SSROption option, const char *const names[], PetscInt *value, PetscBool *set)
{
  char        choices[WORD] = "", text[2 * WORD];
  const char *word;
  PetscInt    count = 0;
  PetscBool   found = PETSC_FALSE;

  PetscFunctionBegin;
  while (names[count + 2]) count++;
  PetscCall(Join(count, names, choices, sizeof(choices)));
  PetscCall(PetscSNPrintf(text, sizeof(text), "%s: %s", option.text, choices));
  PetscCall(Read(items, (SSROption){option.name, text, option.manual}, names[*value], WORD, &word));
  if (word) PetscCall(PetscEListFind(count, names, word, value, &found));
  if (word && !found) PetscCall(Refuse(items, option, choices, PETSC_FALSE, word));
  if (set) *set = found;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JoinList(PetscFunctionList list, char joined[], size_t size)
{
  const char **names;
  int          count;

  PetscFunctionBegin;
  PetscCall(PetscFunctionListGet(list, &names, &count));
  /* The count of some PETSc versions includes a closing NULL. */
  while (count && !names[count - 1]) count--;
  PetscCall(Join(count, names, joined, size));
  PetscCall(PetscFree(names));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROptionsType(SSROptionItems items, SSROption option, PetscFunctionList list, char value[], size_t size, PetscBool *set)
{
  char        text[2 * WORD];
  const char *word;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(text, sizeof(text), "%s: ", option.text));
  PetscCall(JoinList(list, text, sizeof(text)));
  PetscCall(Read(items, (SSROption){option.name, text, option.manual}, value, size, &word));
  if (word) PetscCall(PetscStrncpy(value, word, size));
  *set = word ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROptionsPath(SSROptionItems items, SSROption option, char value[PETSC_MAX_PATH_LEN])
{
  const char *word;

  PetscFunctionBegin;
  PetscCall(Read(items, option, value, PETSC_MAX_PATH_LEN, &word));
  if (word) PetscCall(PetscStrncpy(value, word, PETSC_MAX_PATH_LEN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The value is [ascii][:file[:format[:mode]]]. PETSc would fail on rank 0 alone if the file cannot be opened. */
static PetscErrorCode CheckViewer(SSROptionItems items, SSROption option, const char word[])
{
  char         path[PETSC_MAX_PATH_LEN];
  const size_t type = strcspn(word, ":");

  PetscFunctionBegin;
  if (type && (type != strlen("ascii") || strncasecmp(word, "ascii", type) != 0))
    PetscCall(Refuse(items, option, "no value, or an ASCII viewer such as :FILE", PETSC_FALSE, word));
  PetscCall(PetscStrncpy(path, word[type] ? word + type + 1 : "", sizeof(path)));
  path[strcspn(path, ":")] = 0;
  if (path[0] && strcmp(path, "stdout") != 0 && strcmp(path, "stderr") != 0) PetscCall(SSRCheckOutputPath(items->comm, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROptionsViewer(SSROptionItems PetscOptionsObject, SSROption option, char value[PETSC_MAX_PATH_LEN])
{
  const char *word;
  char        shown[PETSC_MAX_PATH_LEN];
  PetscBool   set;

  PetscFunctionBegin;
  PetscCall(PetscOptionsFindPair(PetscOptionsObject->options, PetscOptionsObject->prefix, option.name, &word, &set));
  if (set && word) PetscCall(CheckViewer(PetscOptionsObject, option, word));
  if (set) PetscCall(PetscStrncpy(value, word && word[0] ? word : PETSCVIEWERASCII, PETSC_MAX_PATH_LEN));
  PetscCall(PetscOptionsString(option.name, option.text, option.manual, "", shown, sizeof(shown), NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROptionsViewerOpen(MPI_Comm comm, const char value[], PetscViewer *viewer)
{
  PetscOptions      options;
  PetscViewerFormat format;
  PetscErrorCode    code;

  PetscFunctionBegin;
  PetscCall(SSROptionsViewerDestroy(viewer));
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsSetValue(options, "-viewer", value));
  code = PetscOptionsCreateViewer(comm, options, NULL, "-viewer", viewer, &format, NULL);
  PetscCall(PetscOptionsDestroy(&options));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCheckType(MPI_Comm comm, PetscFunctionList list, const char name[], const char what[])
{
  char choices[4 * WORD] = "";
  void (*function)(void) = NULL;

  PetscFunctionBegin;
  if (name && name[0]) PetscCall(PetscFunctionListFind(list, name, &function));
  if (!function) PetscCall(JoinList(list, choices, sizeof(choices)));
  PetscCheck(function, comm, PETSC_ERR_ARG_UNKNOWN_TYPE, "Unknown %s \"%s\": choose %s", what, name ? name : "", choices);
  PetscFunctionReturn(PETSC_SUCCESS);
}
