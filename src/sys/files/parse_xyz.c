/* One frame of XYZ or extended XYZ. */
#include "parsers.h"
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char symbols[] =
    " H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag"
    " Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th"
    " Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr Rf Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc Lv Ts Og ";

static const size_t nowhere = SIZE_MAX;

/* A chemical symbol gets its usual letter case; any other name stays as it is. */
static bool CopyElement(SSRInput *in, const char name[], char element[SSR_NAME_LENGTH])
{
  const size_t length = strlen(name);

  if (length >= SSR_NAME_LENGTH) return SSRInputFail(in, "the element name \"%.40s\" is past the limit of %d bytes", name, SSR_NAME_LENGTH - 1);
  if (SSRIsNumber(name) && !SSRIsDigits(name)) return SSRInputFail(in, "expected an element, found the number %s", name);
  for (const char *rest = name; *rest;) {
    const uint32_t character = SSRNextCharacter(&rest);

    /* U+FFFD itself, of three bytes, is what SSRXYZWrite() makes of such a name. */
    if (SSRIsControl(character) || (character == 0xFFFD && (rest - name < 3 || memcmp(rest - 3, "\uFFFD", 3) != 0)))
      return SSRInputFail(in, "the element name \"%s\" is not printable UTF-8; save the file as UTF-8", name);
  }
  memcpy(element, name, length + 1);
  for (const char *blank = symbols; length <= 2 && blank[1]; blank = strchr(blank + 1, ' '))
    if (SSRStartsWith(blank + 1, name) && blank[1 + length] == ' ') memcpy(element, blank + 1, length);
  return true;
}

/* Where the value of the key Properties starts, or NULL. */
static char *FindProperties(char line[])
{
  for (char *c = line; *c; c++) {
    char *after;

    if ((c > line && !strchr(" ,;\"", c[-1])) || !SSRStartsWith(c, "Properties")) continue;
    after = c + strlen("Properties");
    after += strspn(after, " ");
    if (*after != '=') continue;
    after += 1 + strspn(after + 1, " \"'");
    if (after[strcspn(after, ": ,;\"")] == ':') return after;
  }
  return NULL;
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

static size_t FindColumn(const SSRInput *in, const char name[])
{
  for (size_t i = 0; i < in->fields; i++)
    if (SSRIsWord(in->field[i], name)) return i;
  return nowhere;
}

/* Takes the columns from a line such as "id,element,x,y,z". */
static void ReadColumnNames(const SSRInput *in, SSRXYZParser *named)
{
  const char *const names[] = {"element", "species", "symbol", "atom", "name", "type"}, *const axes[] = {"x", "y", "z"};
  SSRXYZParser found = *named;

  found.species = nowhere;
  for (size_t i = 0; i < sizeof(names) / sizeof(names[0]) && found.species == nowhere; i++) found.species = FindColumn(in, names[i]);
  for (size_t axis = 0; axis < 3; axis++) {
    found.position[axis] = FindColumn(in, axes[axis]);
    /* Z is also the atomic number. */
    for (size_t i = found.position[axis]; i < in->fields; i++)
      if (SSRIsWord(in->field[i], axes[axis])) found.position[axis] = i;
    if (found.position[axis] == nowhere) return;
  }
  if (found.species == nowhere) return;
  found.columns  = in->fields;
  found.declared = true;
  *named         = found;
}

/* Judged before the line is cut up: three words start as numbers do, and it is neither a comment nor a list of key=value. */
static bool LooksLikeAtom(const char line[])
{
  int numbers = 0;

  line += strspn(line, " ,;\"'");
  if (strchr("#%!/", *line) || line[strcspn(line, "=#%!")] == '=') return false;
  for (; *line; line += strspn(line, " ,;\"'")) {
    const char *digits = line + strspn(line, "+-.");

    numbers += SSRIsDigit(*digits) || SSRStartsWith(digits, "nan") || SSRStartsWith(digits, "inf");
    line += strcspn(line, " ,;");
  }
  return numbers >= 3;
}

/* A first atom that lacks a coordinate must not pass for a title. */
static bool LooksLikeBrokenAtom(const SSRInput *in)
{
  size_t numbers = 0;

  for (size_t i = 1; i < in->fields; i++) numbers += SSRIsNumber(in->field[i]);
  return numbers >= 2 && in->fields <= numbers + 2;
}

static bool ReadCount(SSRInput *in, SSRXYZParser *parser)
{
  const int64_t least_bytes = sizeof("H 0 0 0");

  if (SSRBinaryClass(in)) return SSRInputFailFile(in, "this is a PETSc binary file, not XYZ");
  if (!SSRInputSkipHeader(in)) return SSRInputFailFile(in, "an XYZ file starts with the number of atoms, and this one has none");
  if (in->fields > 1 && SSRIsNumber(in->field[1])) return SSRInputFail(in, "expected the number of atoms, found several numbers");
  if (!SSRInputWhole(in, 0, "the number of atoms", &parser->atoms)) return false;
  if (parser->atoms < 1 || parser->atoms > SSR_MOST_ATOMS)
    return SSRInputFail(in, "%" PRId64 " atoms: there must be at least 1, and the limit is %d", parser->atoms, SSR_MOST_ATOMS);
  return parser->atoms * least_bytes <= in->size ||
         SSRInputFail(in, "a file of %" PRId64 " bytes cannot hold %" PRId64 " atoms: it is truncated, or the count is wrong", in->size, parser->atoms);
}

/* Moves to the first atom, past the comment line and any column names. `crowded` tells that the comment itself looks like an atom. */
static bool ReadHead(SSRInput *in, SSRXYZParser *parser, bool *crowded)
{
  SSRXYZParser named;

  *parser = (SSRXYZParser){.position = {1, 2, 3}};
  if (!SSRInputRewind(in) || !ReadCount(in, parser)) return false;
  named = *parser;
  for (bool comment = true; SSRInputLine(in); comment = false) {
    char *properties = FindProperties(in->line);

    if (comment) *crowded = LooksLikeAtom(in->line);
    else if (LooksLikeAtom(in->line)) {
      if (!SSRInputSplit(in, false)) return false;
      if (!parser->declared && named.columns == in->fields) *parser = named;
      if (!parser->declared) parser->columns = in->fields < 4 ? 4 : in->fields;
      parser->suspect = !parser->declared && parser->columns > 4;
      return true;
    }
    if (!(properties ? ReadProperties(in, properties, parser) : SSRInputSplit(in, true))) return false;
    ReadColumnNames(in, &named);
    if (!comment && !properties && LooksLikeBrokenAtom(in)) {
      parser->columns = parser->declared ? parser->columns : 4;
      return true;
    }
  }
  return true;
}

static bool ReadAtom(SSRInput *in, SSRXYZParser *parser, char element[SSR_NAME_LENGTH], double position[3])
{
  if (in->fields != parser->columns) {
    if (in->unterminated && in->fields < parser->columns) return SSRInputFail(in, "the file is truncated within atom %" PRId64, parser->taken + 1);
    return SSRInputFail(in, "expected %zu fields (%s), found %zu%s", parser->columns,
                        parser->declared       ? "as the head of the file says"
                        : parser->columns == 4 ? "element, x, y and z"
                                               : "as for the first atom",
                        in->fields, in->commas && in->fields > parser->columns ? ": a decimal comma?" : "");
  }
  if (!CopyElement(in, in->field[parser->species], element)) return false;
  for (size_t axis = 0; axis < 3; axis++)
    if (!SSRInputReal(in, parser->position[axis], &position[axis])) return false;
  if (!parser->declared && parser->columns > 4 && in->commas && SSRIsDigits(in->field[1]) && SSRIsDigits(in->field[2]) && SSRIsDigits(in->field[3]))
    return SSRInputFail(in, "%zu whole numbers between commas: decimal commas? Write numbers with a decimal point", in->fields - 1);
  parser->suspect = parser->suspect && position[0] >= 1 && position[0] == floor(position[0]);
  parser->taken++;
  return true;
}

bool SSRXYZNext(SSRInput *in, SSRXYZParser *parser, char element[SSR_NAME_LENGTH], double position[3])
{
  if (in->fault[0]) return false;
  if (parser->taken ? !SSRInputRecord(in) : !in->fields) return SSRInputFailFile(in, "the file changed while it was read");
  return ReadAtom(in, parser, element, position);
}

bool SSRXYZBegin(SSRInput *in, SSRXYZParser *parser)
{
  char    element[SSR_NAME_LENGTH];
  double  position[3];
  bool    crowded = false, more;
  int64_t first_line;

  if (!ReadHead(in, parser, &crowded)) return false;
  first_line = in->number;
  for (more = in->fields > 0; more && parser->taken < parser->atoms; more = SSRInputRecord(in))
    if (!ReadAtom(in, parser, element, position)) return false;
  if (parser->taken < parser->atoms)
    return SSRInputFail(in, "the file is truncated: it ends after %" PRId64 " of %" PRId64 " atoms%s", parser->taken, parser->atoms,
                        crowded && parser->taken + 1 == parser->atoms ? "; or is the comment line, after the count, missing?" : "");
  if (more && in->fields == 1 && SSRIsDigits(in->field[0])) return SSRInputFail(in, "a second frame starts here; keep only the one to be used");
  if (more) return SSRInputFail(in, "more lines than the %" PRId64 " atoms that the file announces", parser->atoms);
  if (parser->suspect) {
    in->number = first_line;
    return SSRInputFail(in, "is the second of these %zu columns x, or an index or atomic number? Keep element, x, y and z, or name the columns with Properties",
                        parser->columns);
  }
  return ReadHead(in, parser, &crowded);
}
