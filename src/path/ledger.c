/* The ledger, from which a run resumes: the points, the images of the descents, the passes and the searches. docs/paths.md describes it. */
#include "path.h"
#include <ssrio.h>

enum {
  VERSION,
  SIZE,
  ROWS,
  ENERGIES,
  HEADER
};

/* The first number of a row. */
enum {
  POINT,
  IMAGE,
  PASS,
  SEARCH
};

#define COLUMNS 8

static const SSRLedger ledger = {
    "searches.txt",
    "SSR path ledger: format_version unknowns rows has_energies",
    "0 index zero_modes stable_modes energy gradient_norm error | 1 energy | 2 saddle 2 x (minimum first count) | 3 from to purpose mark",
    1,
    HEADER - 1,
    COLUMNS};

static PetscReal *PutRow(PetscReal *next, const PetscReal row[COLUMNS])
{
  return (PetscReal *)memcpy(next, row, COLUMNS * sizeof(PetscReal)) + COLUMNS;
}

PetscErrorCode SSRPathWriteLedger(SSRPath path)
{
  const PetscInt points = SSRCatalogGetSize(path->catalog), images = SSRCatalogGetSize(path->descents);
  const PetscInt rows = points + images + path->pass_count + path->attempt_count;
  PetscInt       size;
  PetscReal     *cells, *next;
  PetscErrorCode outcome;

  PetscFunctionBegin;
  if (!SSRStoreIsOpen(path->store)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRCatalogSave(path->catalog));
  PetscCall(VecGetSize(path->x, &size));
  PetscCall(PetscMalloc1(rows * COLUMNS, &cells));
  next = cells;
  for (PetscInt id = 0; id < points; id++) {
    const SSRPointInfo *p = SSRCatalogGetPoint(path->catalog, id);

    next = PutRow(next, (PetscReal[COLUMNS]){POINT, p->index, p->zero, p->stable, path->has_energy ? p->energy : 0, p->gnorm, p->error});
  }
  for (PetscInt id = 0; id < images; id++) next = PutRow(next, (PetscReal[COLUMNS]){IMAGE, SSRCatalogGetPoint(path->descents, id)->energy});
  for (PetscInt i = 0; i < path->pass_count; i++) {
    const SSRPass *p = &path->passes[i];

    next = PutRow(next, (PetscReal[COLUMNS]){PASS, p->saddle, p->sides[0].minimum, p->sides[0].first, p->sides[0].count, p->sides[1].minimum, p->sides[1].first,
                                             p->sides[1].count});
  }
  for (PetscInt i = 0; i < path->attempt_count; i++) {
    const SSRAttempt *a = &path->attempts[i];

    next = PutRow(next, (PetscReal[COLUMNS]){SEARCH, a->from, a->to, a->purpose, a->mark});
  }
  outcome = SSRStoreWriteLedger(path->store, &ledger, (PetscReal[]){size, rows, path->has_energy}, rows, cells);
  PetscCall(PetscFree(cells));
  PetscFunctionReturn(outcome);
}

static PetscBool IsMinimum(SSRPath path, PetscReal id)
{
  return (PetscBool)(SSRIsCount(id, 0, SSRCatalogGetSize(path->catalog) - 1) && !SSRCatalogGetPoint(path->catalog, (PetscInt)id)->index &&
                     !SSRPathPassOf(path, (PetscInt)id));
}

/* Whether a row can follow those that were read. */
static PetscBool Fits(SSRPath path, PetscReal size, const PetscReal row[])
{
  const PetscReal points = SSRCatalogGetSize(path->catalog), images = SSRCatalogGetSize(path->descents);

  if (row[0] == POINT) return (PetscBool)(SSRIsCount(row[1], 0, 1) && SSRIsCount(row[2], 0, size) && SSRIsCount(row[3], 0, size));
  if (row[0] == SEARCH) return (PetscBool)(SSRIsCount(row[1], 0, points - 1) && SSRIsCount(row[2], 0, points - 1) && SSRIsCount(row[3], 0, SSR_FROM_GUESS));
  if (row[0] != PASS) return (PetscBool)(row[0] == IMAGE);
  for (const PetscReal *side = row + 2; side < row + COLUMNS; side += 3)
    if (!IsMinimum(path, side[0]) || side[0] == row[1] || !SSRIsCount(side[1], 0, images) || !SSRIsCount(side[2], 1, images - side[1])) return PETSC_FALSE;
  return (PetscBool)(SSRIsCount(row[1], 0, points - 1) && !SSRPathPassOf(path, (PetscInt)row[1]));
}

static PetscErrorCode ParseRow(SSRPath path, const PetscReal header[], const PetscReal row[])
{
  PetscInt n[COLUMNS];

  PetscFunctionBegin;
  PetscCall(SSRStoreCheckWhole(path->store, &ledger, Fits(path, header[SIZE], row)));
  for (int i = 0; i < COLUMNS; i++) n[i] = SSRIsCount(row[i], 0, INT_MAX) ? (PetscInt)row[i] : 0;
  const SSRPointInfo point = {
      .index = n[1], .zero = n[2], .stable = n[3], .copies = 1, .energy = header[ENERGIES] != 0 ? row[4] : NAN, .gnorm = row[5], .error = row[6]};

  if (n[0] == POINT) PetscCall(SSRPathAddPoint(path, &point, NULL));
  if (n[0] == IMAGE) PetscCall(SSRPathAddImage(path, row[1], NULL));
  if (n[0] == PASS) PetscCall(SSRPathAddPass(path, (SSRPass){n[1], {{n[2], n[3], n[4]}, {n[5], n[6], n[7]}}}));
  if (n[0] == SEARCH) PetscCall(SSRPathAddAttempt(path, (SSRAttempt){n[1], n[2], (SSRPurpose)n[3], row[4]}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Parse(SSRPath path, PetscInt count, const PetscReal numbers[])
{
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(path->x, &size));
  PetscCall(SSRStoreCheckWhole(path->store, &ledger, (PetscBool)(count > HEADER && count == HEADER + COLUMNS * numbers[ROWS])));
  PetscCall(SSRStoreCheckSame(path->store, (PetscBool)(numbers[SIZE] == size), "has %.0f unknowns, not %" PetscInt_FMT, numbers[SIZE], size));
  for (PetscInt i = HEADER; i < count; i += COLUMNS) PetscCall(ParseRow(path, numbers, numbers + i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRPathReadLedger(SSRPath path)
{
  char           json[PETSC_MAX_PATH_LEN];
  PetscInt       count;
  PetscReal     *numbers;
  PetscErrorCode outcome;

  PetscFunctionBegin;
  path->stored = 0;
  if (!SSRStoreIsOpen(path->store)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRStorePath(path->store, SSR_PATH_JSON, json));
  PetscCall(SSRCheckOutputPath(PetscObjectComm((PetscObject)path), json));
  PetscCall(SSRStoreReadLedger(path->store, &ledger, &count, &numbers));
  outcome = count ? Parse(path, count, numbers) : PETSC_SUCCESS;
  PetscCall(PetscFree(numbers));
  PetscCall(outcome);
  path->stored = SSRCatalogGetSize(path->descents);
  PetscFunctionReturn(SSRCatalogVerify(path->catalog));
}
