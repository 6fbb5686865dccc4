/* One frame of a file in XYZ or extended XYZ. */
#include "parsers.h"
#include <inttypes.h>
#include <math.h>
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

/* Judged before the line is cut up: three words start as numbers do, before any key=value, and it is no comment. */
static bool LooksLikeAtom(const char line[])
{
  int numbers = 0;

  line += strspn(line, " ,;\"'");
  if (strchr("#%!/", *line)) return false;
  for (; numbers < 3 && *line && line[strcspn(line, " ,;=")] != '='; line += strspn(line, " ,;\"'")) {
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
static bool ReadHead(SSRInput *in, SSRPlace frame, SSRXYZParser *parser, bool *crowded)
{
  SSRXYZParser named;

  *parser = (SSRXYZParser){.position = {1, 2, 3}};
  if (!SSRInputSeek(in, frame) || !ReadCount(in, parser)) return false;
  named = *parser;
  for (bool comment = true; SSRInputLine(in); comment = false) {
    bool properties;

    if (comment) *crowded = LooksLikeAtom(in->line);
    else if (LooksLikeAtom(in->line)) {
      in->columns = parser->declared ? parser->columns : 0;
      if (!SSRInputSplit(in, false)) return false;
      if (!parser->declared && named.columns == in->fields) *parser = named;
      if (!parser->declared) parser->columns = in->fields < 4 ? 4 : in->fields;
      parser->suspect = !parser->declared && parser->columns > 4;
      return true;
    }
    if (!SSRXYZReadKeys(in, parser, &properties) || !(properties || SSRInputSplit(in, true))) return false;
    named.periodic = parser->periodic;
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
  /* ASE writes more columns than it declares for an array of matrices. */
  if (in->fields != parser->columns && !(parser->declared && in->fields > parser->columns && !in->commas)) {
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

/* A count, which words may follow, or the > with which some programs part their frames. */
static bool StartsFrame(const SSRInput *in)
{
  if (in->fields == 1) return SSRIsDigits(in->field[0]) || !strcmp(in->field[0], ">");
  return SSRIsDigits(in->field[0]) && !SSRIsNumber(in->field[1]) && !SSRIsNumber(in->field[in->fields - 1]);
}

/* Checks the frame at this place, and moves the place on. `more` tells whether another frame follows. */
static bool PassFrame(SSRInput *in, SSRPlace *place, SSRXYZParser *parser, bool *more)
{
  char    element[SSR_NAME_LENGTH];
  double  position[3];
  bool    crowded = false;
  int64_t first_line;

  if (!ReadHead(in, *place, parser, &crowded)) return false;
  first_line = in->number;
  for (*more = in->fields > 0; *more && parser->taken < parser->atoms; *more = SSRInputRecord(in)) {
    if (!ReadAtom(in, parser, element, position)) return false;
    if (parser->taken < parser->atoms) continue;
    *place      = SSRInputTell(in);
    in->columns = 0;
  }
  if (parser->taken < parser->atoms)
    return SSRInputFail(in, "the file is truncated: it ends after %" PRId64 " of %" PRId64 " atoms%s", parser->taken, parser->atoms,
                        crowded && parser->taken + 1 == parser->atoms ? "; or is the comment line, after the count, missing?" : "");
  if (*more && !StartsFrame(in)) return SSRInputFail(in, "more lines than the %" PRId64 " atoms that the file announces", parser->atoms);
  if (parser->suspect) {
    in->number = first_line;
    return SSRInputFail(in, "is the second of these %zu columns x, or an index or atomic number? Keep element, x, y and z, or name the columns with Properties",
                        parser->columns);
  }
  return !in->fault[0];
}

/* Checks the frames up to `last`, or to the end of the file. Sets how many there were, and where the last of them starts. */
static bool PassFrames(SSRInput *in, int64_t last, int64_t *count, SSRPlace *start, bool *more)
{
  SSRXYZParser parser;
  SSRPlace     next = {0};

  for (*count = 0, *more = true; *more && *count <= last; ++*count) {
    *start = next;
    if (!PassFrame(in, &next, &parser, more)) return false;
  }
  return true;
}

bool SSRXYZBegin(SSRInput *in, const int64_t *frame, SSRXYZParser *parser)
{
  const int64_t wanted = frame ? *frame : 0;
  SSRPlace      start  = {0};
  int64_t       count;
  bool          more;

  if (!PassFrames(in, wanted < 0 ? INT64_MAX : wanted, &count, &start, &more)) return false;
  if (!frame && more)
    return SSRInputFail(in, "a second frame starts here; choose one with -frame N, where 0 is the first and -1 the last, or in C with SSRXYZReadFrame()");
  if (wanted >= count || wanted < -count) return SSRInputFailFile(in, "there is no frame %" PRId64 ": the file has %" PRId64 ", counted from 0", wanted, count);
  if (wanted < -1 && !PassFrames(in, count + wanted, &count, &start, &more)) return false;
  return ReadHead(in, start, parser, &more);
}
