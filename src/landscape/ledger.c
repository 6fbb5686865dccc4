/* The ledger, from which a run resumes: the book's searches, a line each. docs/landscape.md describes it. */
#include <ssr/private/landscapeimpl.h>
#include <ssr/private/numbers.h>
#include <ssr/private/output.h>
#include <ssrio.h>
#include <unistd.h>

#define FORMAT_VERSION 1

enum {
  VERSION,
  SIZE,
  K,
  ROWS,
  ENERGIES,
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
  BLUR,
  COLUMNS
};

PetscErrorCode SSRLandscapeWriteLedger(SSRLandscape landscape)
{
  const SSRBook *book     = &landscape->book;
  PetscInt       energies = 1, size, nodes = 0;
  char           path[PETSC_MAX_PATH_LEN];
  SSRFile        file;

  PetscFunctionBegin;
  for (PetscInt id = 0; id < book->node_count; id++) energies &= isfinite(book->nodes[id].point.energy) != 0;
  PetscCall(VecGetSize(landscape->x, &size));
  PetscCall(SSRLandscapePath(landscape, SSR_LEDGER, path));
  PetscCall(SSRFileBegin(landscape->group_comm, path, &file));
  SSRFilePrintf(&file, "# SSR landscape ledger: format_version unknowns k searches has_energies\n");
  SSRFilePrintf(&file, "%d %" PetscInt_FMT " %" PetscInt_FMT " %" PetscInt_FMT " %" PetscInt_FMT "\n", FORMAT_VERSION, size, book->k, book->planned, energies);
  SSRFilePrintf(&file, "# from target mode side attempt halvings to, and of a new node: index zero_modes stable_modes energy gradient_norm blur\n");
  for (PetscInt i = 0; i < book->planned && file.stream; i++) {
    const SSRSearch *search = &book->searches[i];
    const PetscInt   to     = i < book->entered ? search->to : SSR_NODE_QUEUED;
    const SSRPoint   end    = to == nodes ? book->nodes[nodes++].point : (SSRPoint){0};
    const PetscInt whole[] = {search->from, search->target, search->mode, search->side, search->attempt, search->halvings, to, end.index, end.zero, end.stable};

    for (int column = FROM; column <= STABLE; column++) SSRFilePrintf(&file, "%" PetscInt_FMT " ", whole[column]);
    SSRFilePrintf(&file, "%.17g %.17g %.17g\n", energies ? end.energy : 0, end.gnorm, end.blur);
  }
  PetscCall(SSRFileCommit(&file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Within(PetscReal value, PetscReal least, PetscReal most)
{
  return (PetscBool)(value >= least && value <= most && value == floor(value));
}

/* Whether a line can follow those that the book has. */
static PetscBool Fits(const SSRBook *book, const PetscReal header[], const PetscReal row[])
{
  const PetscReal nodes = (PetscReal)book->node_count, size = header[SIZE];
  const SSRPoint *origin;

  if (!Within(row[FROM], SSR_NODE_NONE, nodes - 1) || !Within(row[TARGET], 0, header[K]) || !Within(row[ATTEMPT], 0, header[ROWS])) return PETSC_FALSE;
  if (!Within(row[HALVINGS], 0, 50) || !Within(row[TO], SSR_NODE_QUEUED, book->entered < book->planned ? SSR_NODE_QUEUED : nodes)) return PETSC_FALSE;
  if (!Within(row[INDEX], 0, header[K]) || !Within(row[ZERO], 0, size) || !Within(row[STABLE], 0, size - row[INDEX] - row[ZERO])) return PETSC_FALSE;
  if (row[FROM] == SSR_NODE_NONE) return (PetscBool)(row[MODE] == 0 && row[SIDE] == 0);
  origin = &book->nodes[(PetscInt)row[FROM]].point;
  return (PetscBool)(PetscAbsReal(row[SIDE]) == 1 && Within(row[MODE], 0, (PetscReal)(origin->index + origin->zero + origin->stable - 1)) &&
                     !Within(row[MODE], (PetscReal)origin->index, (PetscReal)(origin->index + origin->zero - 1)));
}

static PetscErrorCode Parse(SSRLandscape landscape, const char path[], PetscMPIInt count, const PetscReal header[])
{
  const MPI_Comm comm = landscape->group_comm;
  SSRBook       *book = &landscape->book;
  PetscInt       size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(landscape->x, &size));
  PetscCheck(count < 1 || header[VERSION] == FORMAT_VERSION, comm, PETSC_ERR_FILE_UNEXPECTED, "%s has format version %g, and this SSR reads version %d", path,
             header[VERSION], FORMAT_VERSION);
  PetscCheck(count >= HEADER && Within(header[ROWS], 1, count) && count == HEADER + COLUMNS * header[ROWS], comm, PETSC_ERR_FILE_UNEXPECTED,
             "%s is damaged or cut short", path);
  PetscCheck(header[SIZE] == (PetscReal)size && header[K] == (PetscReal)book->k, comm, PETSC_ERR_FILE_UNEXPECTED,
             "The landscape in %s has %.0f unknowns and -ssr_k %.0f, not %" PetscInt_FMT " and %" PetscInt_FMT ": name another directory", landscape->directory,
             header[SIZE], header[K], size, book->k);
  for (const PetscReal *row = header + HEADER; row < header + count; row += COLUMNS) {
    PetscCheck(Fits(book, header, row), comm, PETSC_ERR_FILE_UNEXPECTED, "%s is damaged: search %" PetscInt_FMT " cannot follow those before it", path,
               book->planned + 1);
    const SSRSearch search = {
        .from     = (PetscInt)row[FROM],
        .target   = (PetscInt)row[TARGET],
        .mode     = (PetscInt)row[MODE],
        .side     = (PetscInt)row[SIDE],
        .attempt  = (PetscInt)row[ATTEMPT],
        .halvings = (PetscInt)row[HALVINGS],
        .to       = (PetscInt)row[TO],
        .end      = {(PetscInt)row[INDEX], (PetscInt)row[ZERO], (PetscInt)row[STABLE], header[ENERGIES] != 0 ? row[ENERGY] : NAN, row[GNORM], row[BLUR]},
    };
    PetscCall(SSRBookReplay(book, &search));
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
