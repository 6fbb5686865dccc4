/* The ledger, from which a run resumes: the catalog's searches, a line each. docs/landscape.md describes it. */
#include <ssr/private/landscapeimpl.h>
#include <ssr/private/numbers.h>
#include <ssr/private/output.h>
#include <ssrio.h>
#include <unistd.h>

/* Version 1 ends its header before DEPTH, and its rows before COPIES. */
#define FORMAT_VERSION 2

enum {
  VERSION,
  SIZE,
  K,
  ROWS,
  ENERGIES,
  DEPTH,
  ORDER,
  HEADER
};

enum {
  FROM,
  TARGET,
  MODE,
  SIDE,
  ATTEMPT,
  HALVINGS,
  TO,
  INDEX,
  ZERO,
  STABLE,
  ENERGY,
  GNORM,
  ERROR,
  COPIES,
  KNOWN,
  COLUMNS
};

PetscErrorCode SSRLandscapeWriteLedger(SSRLandscape landscape)
{
  const SSRCatalog *catalog  = &landscape->catalog;
  PetscInt          energies = 1, size, nodes = 0;
  char              path[PETSC_MAX_PATH_LEN];
  SSRFile           file;

  PetscFunctionBegin;
  for (PetscInt id = 0; id < catalog->node_count; id++) energies &= isfinite(catalog->nodes[id].point.energy) != 0;
  PetscCall(VecGetSize(landscape->x, &size));
  PetscCall(SSRLandscapePath(landscape, SSR_LEDGER, path));
  PetscCall(SSRFileBegin(landscape->group_comm, path, &file));
  SSRFilePrintf(&file, "# SSR landscape ledger: format_version unknowns k searches has_energies depth symmetries\n");
  SSRFilePrintf(&file, "%d %" PetscInt_FMT " %" PetscInt_FMT " %" PetscInt_FMT " %" PetscInt_FMT " %" PetscInt_FMT " %" PetscInt_FMT "\n", FORMAT_VERSION, size,
                catalog->strategy.k, catalog->planned, energies, catalog->depth, landscape->symmetries.order);
  SSRFilePrintf(&file, "# from target mode side attempt halvings to; of a new node: index zero_modes stable_modes energy gradient_norm error copies; known\n");
  for (PetscInt i = 0; i < catalog->planned && file.stream; i++) {
    const SSRSearch *search = &catalog->searches[i];
    const PetscInt   to     = i < catalog->entered ? search->to : SSR_NODE_QUEUED;
    const SSRPoint   end    = to == nodes ? catalog->nodes[nodes++].point : (SSRPoint){0};
    const PetscInt whole[] = {search->from, search->target, search->mode, search->side, search->attempt, search->halvings, to, end.index, end.zero, end.stable};

    for (int column = FROM; column <= STABLE; column++) SSRFilePrintf(&file, "%" PetscInt_FMT " ", whole[column]);
    SSRFilePrintf(&file, "%.17g %.17g %.17g %" PetscInt_FMT " %" PetscInt_FMT "\n", energies ? end.energy : 0, end.gnorm, end.error, end.copies, search->known);
  }
  PetscCall(SSRFileCommit(&file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Within(PetscReal value, PetscReal least, PetscReal most)
{
  return (PetscBool)(value >= least && value <= most && value == floor(value));
}

/* Whether a line can follow those that the catalog has. */
static PetscBool Fits(const SSRCatalog *catalog, const PetscReal header[], const PetscReal row[])
{
  const PetscReal nodes = (PetscReal)catalog->node_count, size = header[SIZE];
  const SSRPoint *origin;

  if (!Within(row[FROM], SSR_NODE_NONE, nodes - 1) || !Within(row[TARGET], 0, size) || !Within(row[ATTEMPT], 0, header[ROWS])) return PETSC_FALSE;
  if (!Within(row[HALVINGS], 0, 50) || !Within(row[KNOWN], 0, nodes)) return PETSC_FALSE;
  if (catalog->entered < catalog->planned ? row[TO] != SSR_NODE_QUEUED : !Within(row[TO], SSR_NODE_IMAGE, nodes)) return PETSC_FALSE;
  if (!Within(row[INDEX], 0, row[TARGET]) || !Within(row[ZERO], 0, size) || !Within(row[STABLE], 0, size - row[INDEX] - row[ZERO])) return PETSC_FALSE;
  if (!Within(row[COPIES], row[TO] == nodes, header[ORDER])) return PETSC_FALSE;
  if (row[FROM] == SSR_NODE_NONE) return (PetscBool)(row[MODE] == 0 && row[SIDE] == 0 && row[TARGET] <= header[K] && row[TO] != SSR_NODE_IMAGE);
  origin = &catalog->nodes[(PetscInt)row[FROM]].point;
  return (PetscBool)(PetscAbsReal(row[SIDE]) == 1 && Within(row[MODE], 0, (PetscReal)(origin->index + origin->zero + origin->stable - 1)) &&
                     (row[TARGET] == (PetscReal)origin->index) == Within(row[MODE], (PetscReal)origin->index, (PetscReal)(origin->index + origin->zero - 1)));
}

static PetscErrorCode ParseRow(SSRLandscape landscape, const char path[], const PetscReal header[], const PetscReal row[])
{
  PetscFunctionBegin;
  PetscCheck(Fits(&landscape->catalog, header, row), landscape->group_comm, PETSC_ERR_FILE_UNEXPECTED,
             "%s is damaged: search %" PetscInt_FMT " cannot follow those before it", path, landscape->catalog.planned + 1);
  const SSRSearch search = {
      .from     = (PetscInt)row[FROM],
      .target   = (PetscInt)row[TARGET],
      .mode     = (PetscInt)row[MODE],
      .side     = (PetscInt)row[SIDE],
      .attempt  = (PetscInt)row[ATTEMPT],
      .halvings = (PetscInt)row[HALVINGS],
      .known    = (PetscInt)row[KNOWN],
      .to       = (PetscInt)row[TO],
      .end      = {.index  = (PetscInt)row[INDEX],
                   .zero   = (PetscInt)row[ZERO],
                   .stable = (PetscInt)row[STABLE],
                   .copies = (PetscInt)row[COPIES],
                   .energy = header[ENERGIES] != 0 ? row[ENERGY] : NAN,
                   .gnorm  = row[GNORM],
                   .error  = row[ERROR]},
  };
  PetscCall(SSRCatalogReplay(&landscape->catalog, &search));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Parse(SSRLandscape landscape, const char path[], PetscMPIInt count, const PetscReal numbers[])
{
  const MPI_Comm  comm    = landscape->group_comm;
  const PetscReal version = count ? numbers[VERSION] : FORMAT_VERSION;
  const int       fields = version == 1 ? DEPTH : HEADER, columns = version == 1 ? COPIES : COLUMNS;
  PetscReal       header[HEADER] = {[DEPTH] = 0, [ORDER] = 1}, row[COLUMNS] = {[COPIES] = 1, [KNOWN] = 0};
  SSRCatalog     *catalog = &landscape->catalog;
  PetscInt        size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(landscape->x, &size));
  PetscCheck(Within(version, 1, FORMAT_VERSION), comm, PETSC_ERR_FILE_UNEXPECTED, "%s has format version %g, and this SSR reads versions 1 to %d", path,
             version, FORMAT_VERSION);
  PetscCall(PetscArraycpy(header, numbers, PetscMin(count, fields)));
  PetscCheck(Within(header[ROWS], 1, count) && count == fields + columns * header[ROWS] && Within(header[DEPTH], 0, INT_MAX), comm, PETSC_ERR_FILE_UNEXPECTED,
             "%s is damaged or cut short", path);
  PetscCheck(header[SIZE] == (PetscReal)size && header[K] == (PetscReal)catalog->strategy.k, comm, PETSC_ERR_FILE_UNEXPECTED,
             "The landscape in %s has %.0f unknowns and -ssr_k %.0f, not %" PetscInt_FMT " and %" PetscInt_FMT ": name another directory", landscape->directory,
             header[SIZE], header[K], size, catalog->strategy.k);
  PetscCheck(header[ORDER] == (PetscReal)landscape->symmetries.order, comm, PETSC_ERR_FILE_UNEXPECTED,
             "The landscape in %s was made with a group of symmetries of order %.0f, not %" PetscInt_FMT ": name another directory", landscape->directory,
             header[ORDER], landscape->symmetries.order);
  catalog->depth = (PetscInt)header[DEPTH];
  for (const PetscReal *next = numbers + fields; next < numbers + count; next += columns) {
    PetscCall(PetscArraycpy(row, next, columns));
    PetscCall(ParseRow(landscape, path, header, row));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeReadLedger(SSRLandscape landscape)
{
  char           path[PETSC_MAX_PATH_LEN], graph[PETSC_MAX_PATH_LEN];
  PetscMPIInt    count, present[2];
  PetscReal     *numbers;
  PetscErrorCode outcome;

  PetscFunctionBegin;
  PetscCall(SSRLandscapePath(landscape, SSR_LEDGER, path));
  PetscCall(SSRLandscapePath(landscape, SSR_GRAPH, graph));
  present[0] = !access(path, F_OK);
  present[1] = !access(graph, F_OK);
  PetscCallMPI(MPI_Bcast(present, 2, MPI_INT, 0, landscape->group_comm));
  PetscCheck(present[0] || !present[1], landscape->group_comm, PETSC_ERR_FILE_UNEXPECTED,
             "%s has no " SSR_LEDGER " beside it to resume from, and would be overwritten: name another directory", graph);
  PetscCall(SSRCheckOutputPath(landscape->group_comm, path));
  PetscCall(SSRCheckOutputPath(landscape->group_comm, graph));
  if (!present[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRNumbersRead(landscape->group_comm, path, &count, &numbers));
  outcome = Parse(landscape, path, count, numbers);
  PetscCall(PetscFree(numbers));
  PetscCall(outcome);
  PetscFunctionReturn(PETSC_SUCCESS);
}
