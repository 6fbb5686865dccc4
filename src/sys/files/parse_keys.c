/* The key=value pairs in the comment line of extended XYZ. */
#include "parsers.h"
#include <stdlib.h>

static const size_t nowhere = SIZE_MAX;

/* Where the key's value starts, at or after `from` and past any quotes and brackets, or NULL. */
static char *FindValue(const char line[], char *from, const char key[])
{
  for (char *c = from; *c; c++) {
    char *after;

    /* What stands in another key's quoted value is no key. */
    if (c[0] == '=' && c[1] == '"') {
      for (c += 2; *c && *c != '"'; c++) c += c[0] == '\\' && c[1];
      if (!*c) break;
    }
    if ((c > line && !strchr(" ,;\"", c[-1])) || !SSRStartsWith(c, key)) continue;
    after = c + strlen(key);
    after += strspn(after, " ");
    if (*after == '=') return after + 1 + strspn(after + 1, " \"'[{");
  }
  return NULL;
}

static char *FindProperties(char line[])
{
  char *value = line;

  while ((value = FindValue(line, value, "Properties")))
    if (value[strcspn(value, ": ,;\"")] == ':') break;
  return value;
}

/* Without pbc, a Lattice that is not all zeros makes all three directions periodic. */
static bool IsPeriodic(char line[])
{
  const char *const between = " ,;\"'[]{}", *flags = FindValue(line, line, "pbc"), *cell = FindValue(line, line, "Lattice");

  for (int axis = 0; flags && axis < 3; axis++) {
    const size_t length = strcspn(flags, " ,;\"'[]{}=");

    if (flags[length] == '=') break; /* one flag stood for all, and this is the next key */
    if (*flags == '1' || SSRStartsWith(flags + (*flags == '.'), length == 1 ? "t" : "true")) return true;
    flags += length + strspn(flags + length, between);
  }
  for (int entry = 0; !flags && cell && entry < 9 && SSRIsDigit(cell[strspn(cell, "+-.")]); entry++) {
    if (SSRToDouble(cell) != 0) return true;
    cell += strcspn(cell, between);
    cell += strspn(cell, between);
  }
  return false;
}

/* The value is name:type:columns, repeated. */
static bool ReadProperties(SSRInput *in, char *rest, SSRXYZParser *parser)
{
  size_t number = nowhere, position = nowhere;

  rest[strcspn(rest, " ,;\"'")] = 0;
  parser->columns               = 0;
  parser->species               = nowhere;
  while (*rest) {
    char *name = rest, *type = strchr(name, ':'), *count = type ? strchr(type + 1, ':') : NULL;
    long  width = count && SSRIsDigit(count[1]) ? strtol(count + 1, &rest, 10) : 0;

    if (!count || width < 1 || width > SSR_LONGEST_LINE || (*rest && *rest++ != ':'))
      return SSRInputFail(in, "Properties must be a list of name:type:columns, but has \"%.40s\"", name);
    *type = 0;
    if (width == 1 && (SSRIsWord(name, "species") || SSRIsWord(name, "element"))) parser->species = parser->columns;
    if (width == 1 && SSRIsWord(name, "Z")) number = parser->columns;
    if (width == 3 && (SSRIsWord(name, "pos") || SSRIsWord(name, "positions"))) position = parser->columns;
    parser->columns += (size_t)width;
  }
  if (parser->species == nowhere) parser->species = number;
  if (parser->species == nowhere || position == nowhere) return SSRInputFail(in, "Properties must include species:S:1 and pos:R:3");
  for (size_t axis = 0; axis < 3; axis++) parser->position[axis] = position + axis;
  parser->declared = true;
  return true;
}

bool SSRXYZReadKeys(SSRInput *in, SSRXYZParser *parser, bool *found)
{
  char *properties = FindProperties(in->line);

  parser->periodic = parser->periodic || IsPeriodic(in->line);
  *found           = properties != NULL;
  return !properties || ReadProperties(in, properties, parser);
}
