/* The ledger, from which a run resumes: the survey's searches, a line each. docs/landscape.md describes it. */
#include "landscape.h"
#include <ssrio.h>

/* Version 1 ends its header before DEPTH, and its rows before COPIES. */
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

static const SSRLedger ledger = {
    "ledger.txt",
    "SSR landscape ledger: format_version unknowns k searches has_energies depth symmetries",
    "from target mode side attempt halvings to; of a new node: index zero_modes stable_modes energy gradient_norm error copies; known",
    2,
    HEADER - 1,
    COLUMNS};

static PetscErrorCode WriteLedger(SSRLandscape landscape)
{
  const SSRSurvey *survey   = &landscape->survey;
  PetscInt         energies = 1, size, nodes = 0;
  PetscReal       *cells;
  PetscErrorCode   outcome;

  PetscFunctionBegin;
  for (PetscInt id = 0; id < SSRSurveySize(survey); id++) energies &= isfinite(SSRSurveyPoint(survey, id)->energy) != 0;
  PetscCall(VecGetSize(landscape->x, &size));
  PetscCall(PetscMalloc1(survey->planned * COLUMNS, &cells));
  for (PetscInt i = 0; i < survey->planned; i++) {
    const SSRSearch   *s            = &survey->searches[i];
    const PetscInt     to           = i < survey->entered ? s->to : SSR_NODE_QUEUED;
    const SSRPointInfo end          = to == nodes ? *SSRSurveyPoint(survey, nodes++) : (SSRPointInfo){0};
    const PetscReal    row[COLUMNS] = {
           s->from,   s->target, s->mode,    s->side, s->attempt, s->halvings, to, end.index, end.zero, end.stable, energies ? end.energy : 0,
           end.gnorm, end.error, end.copies, s->known};

    PetscCall(PetscArraycpy(&cells[i * COLUMNS], row, COLUMNS));
  }
  const PetscReal head[] = {size, survey->strategy.k, survey->planned, energies, survey->depth, SSRCatalogGetOrder(landscape->catalog)};

  outcome = SSRStoreWriteLedger(landscape->store, &ledger, head, survey->planned, cells);
  PetscCall(PetscFree(cells));
  PetscFunctionReturn(outcome);
}

PetscErrorCode SSRLandscapeSave(SSRLandscape landscape, PetscBool last)
{
  const SSRSurvey     *survey = &landscape->survey;
  const PetscLogDouble now    = MPI_Wtime();
  PetscMPIInt          due[2] = {last || now >= landscape->save_due, landscape->progress && (last || now >= landscape->line_due)};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(due, 2, MPI_INT, 0, landscape->group_comm));
  if (due[0]) {
    PetscCall(SSRCatalogSave(landscape->catalog));
    PetscCall(WriteLedger(landscape));
    PetscCall(SSRLandscapeWriteGraph(landscape));
    landscape->save_due = now + 50 * (MPI_Wtime() - now); /* at most 2% of the run */
  }
  if (due[1]) {
    PetscCall(PetscPrintf(landscape->group_comm,
                          "%8.1f s  %" PetscInt_FMT " found, %" PetscInt_FMT " queued, %" PetscInt_FMT " failed of %" PetscInt_FMT " searches\n",
                          now - landscape->began, survey->reported_count, survey->planned - survey->entered, survey->failed, survey->entered));
    landscape->line_due = now + 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a line can follow those that the survey has. */
static PetscBool Fits(const SSRSurvey *survey, const PetscReal header[], const PetscReal row[])
{
  const PetscReal     nodes = (PetscReal)SSRSurveySize(survey), size = header[SIZE];
  const SSRPointInfo *origin;

  if (!SSRIsCount(row[FROM], SSR_NODE_NONE, nodes - 1) || !SSRIsCount(row[TARGET], 0, size) || !SSRIsCount(row[ATTEMPT], 0, header[ROWS])) return PETSC_FALSE;
  if (!SSRIsCount(row[HALVINGS], 0, 50) || !SSRIsCount(row[KNOWN], 0, nodes)) return PETSC_FALSE;
  if (survey->entered < survey->planned ? row[TO] != SSR_NODE_QUEUED : !SSRIsCount(row[TO], SSR_NODE_IMAGE, nodes)) return PETSC_FALSE;
  if (!SSRIsCount(row[INDEX], 0, row[TARGET]) || !SSRIsCount(row[ZERO], 0, size) || !SSRIsCount(row[STABLE], 0, size - row[INDEX] - row[ZERO]))
    return PETSC_FALSE;
  if (!SSRIsCount(row[COPIES], row[TO] == nodes, header[ORDER])) return PETSC_FALSE;
  if (row[FROM] == SSR_NODE_NONE) return (PetscBool)(row[MODE] == 0 && row[SIDE] == 0 && row[TARGET] <= header[K] && row[TO] != SSR_NODE_IMAGE);
  origin = SSRSurveyPoint(survey, (PetscInt)row[FROM]);
  return (PetscBool)(PetscAbsReal(row[SIDE]) == 1 && SSRIsCount(row[MODE], 0, (PetscReal)(origin->index + origin->zero + origin->stable - 1)) &&
                     (row[TARGET] == (PetscReal)origin->index) ==
                         SSRIsCount(row[MODE], (PetscReal)origin->index, (PetscReal)(origin->index + origin->zero - 1)));
}

static PetscErrorCode ParseRow(SSRLandscape landscape, const PetscReal header[], const PetscReal row[])
{
  PetscFunctionBegin;
  PetscCheck(Fits(&landscape->survey, header, row), landscape->group_comm, PETSC_ERR_FILE_UNEXPECTED,
             "%s/%s is damaged: search %" PetscInt_FMT " cannot follow those before it", SSRStoreGetDirectory(landscape->store), ledger.file,
             landscape->survey.planned + 1);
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
  PetscCall(SSRSurveyReplay(&landscape->survey, &search));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Parse(SSRLandscape landscape, PetscInt count, const PetscReal numbers[])
{
  const SSRStore store  = landscape->store;
  const int      fields = numbers[VERSION] == 1 ? DEPTH : HEADER, columns = numbers[VERSION] == 1 ? COPIES : COLUMNS;
  const PetscInt k = landscape->survey.strategy.k, order = SSRCatalogGetOrder(landscape->catalog);
  PetscReal      header[HEADER] = {[DEPTH] = 0, [ORDER] = 1}, row[COLUMNS] = {[COPIES] = 1, [KNOWN] = 0};
  PetscInt       size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(landscape->x, &size));
  PetscCall(PetscArraycpy(header, numbers, PetscMin(count, fields)));
  PetscCall(SSRStoreCheckWhole(
      store, &ledger, (PetscBool)(SSRIsCount(header[ROWS], 1, count) && count == fields + columns * header[ROWS] && SSRIsCount(header[DEPTH], 0, INT_MAX))));
  PetscCall(SSRStoreCheckSame(store, (PetscBool)(header[SIZE] == size && header[K] == k),
                              "has %.0f unknowns and -ssr_k %.0f, not %" PetscInt_FMT " and %" PetscInt_FMT, header[SIZE], header[K], size, k));
  PetscCall(SSRStoreCheckSame(store, (PetscBool)(header[ORDER] == order), "was made with a group of symmetries of order %.0f, not %" PetscInt_FMT,
                              header[ORDER], order));
  landscape->survey.depth = (PetscInt)header[DEPTH];
  for (const PetscReal *next = numbers + fields; next < numbers + count; next += columns) {
    PetscCall(PetscArraycpy(row, next, columns));
    PetscCall(ParseRow(landscape, header, row));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeReadLedger(SSRLandscape landscape)
{
  char           graph[PETSC_MAX_PATH_LEN];
  PetscInt       count;
  PetscReal     *numbers;
  PetscBool      has_graph;
  PetscErrorCode outcome;

  PetscFunctionBegin;
  PetscCall(SSRStorePath(landscape->store, SSR_GRAPH, graph));
  PetscCall(SSRCheckOutputPath(landscape->group_comm, graph));
  PetscCall(SSRStoreHas(landscape->store, SSR_GRAPH, &has_graph));
  PetscCall(SSRStoreReadLedger(landscape->store, &ledger, &count, &numbers));
  PetscCheck(count || !has_graph, landscape->group_comm, PETSC_ERR_FILE_UNEXPECTED,
             "%s has no %s beside it to resume from, and would be overwritten: name another directory", graph, ledger.file);
  outcome = count ? Parse(landscape, count, numbers) : PETSC_SUCCESS;
  PetscCall(PetscFree(numbers));
  PetscFunctionReturn(outcome);
}
