/* The full eigendecomposition, by divide and conquer: LAPACK on one rank, ScaLAPACK on several. */
#include "denseimpl.h"

#define LAPACKsyevd_ PETSCBLAS(syevd, SYEVD)
BLAS_EXTERN void LAPACKsyevd_(const char *, const char *, const PetscBLASInt *, PetscScalar *, const PetscBLASInt *, PetscReal *, PetscScalar *,
                              const PetscBLASInt *, PetscBLASInt *, const PetscBLASInt *, PetscBLASInt *);

enum {
  SMALL            = 512,   /* up to this order several ranks gain little, as they exchange messages for each column */
  LARGEST_GATHERED = 8192,  /* without ScaLAPACK, rank 0 takes matrices up to this order, for which it needs 1.5 GiB */
  LARGEST_LAPACK   = 32000, /* dsyevd counts its 2 d^2 words of work in 32 bits */
  BLOCK            = 32,    /* the side of ScaLAPACK's tiles; 16 and 64 are slower, and so is pdsyevr */
  NOT_FINITE       = -1000  /* an outcome apart from all of LAPACK's */
};

/* 4/3 d^3 for the tridiagonal form, at most as much for its eigenvectors, and 2 d^3 to transform them back. */
static PetscLogDouble Flops(PetscInt d)
{
  return 14.0 / 3 * d * d * d;
}

static PetscBool IsFinite(PetscInt m, PetscInt n, const PetscScalar entries[], PetscInt ld)
{
  for (PetscInt j = 0; j < n; j++) {
    for (PetscInt i = 0; i < m; i++) {
      if (!isfinite(entries[At(i, j, ld)])) return PETSC_FALSE;
    }
  }
  return PETSC_TRUE;
}

static PetscErrorCode CheckOutcome(MPI_Comm comm, PetscMPIInt outcome)
{
  PetscFunctionBegin;
  PetscCheck(outcome != NOT_FINITE, comm, PETSC_ERR_FP, "The matrix to diagonalize has an entry that is not finite");
  PetscCheck(!outcome, comm, PETSC_ERR_LIB, "LAPACK's dsyevd failed with info = %d", outcome);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A failure is handed back, as other ranks may have to hear of it. */
static PetscErrorCode SolveLocally(PetscInt d, PetscScalar entries[], PetscInt ld, PetscReal values[], PetscMPIInt *outcome)
{
  /* The documented sizes, and 128 columns so that the reduction and its reversal can be blocked at any order. */
  const PetscBLASInt n = (PetscBLASInt)d, words = 1 + (6 + 128) * n + 2 * n * n, integers = 3 + 5 * n;
  PetscBLASInt       stride, *indices, info;
  PetscScalar       *work;

  PetscFunctionBegin;
  *outcome = NOT_FINITE;
  if (!IsFinite(d, d, entries, ld)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscBLASIntCast(ld, &stride));
  PetscCall(PetscMalloc2(words, &work, integers, &indices));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCallBLAS("LAPACKsyevd", LAPACKsyevd_("V", "L", &n, entries, &stride, values, work, &words, indices, &integers, &info));
  PetscCall(PetscFPTrapPop());
  PetscCall(PetscFree2(work, indices));
  PetscCall(PetscLogFlops(Flops(d)));
  *outcome = (PetscMPIInt)info;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One rank solves for all: on unlike processors, each solving for itself could give eigenvectors that do not fit together. */
static PetscErrorCode SolveGathered(const SSRRows *rows, PetscScalar entries[], PetscInt ld, PetscReal values[])
{
  const PetscInt d       = rows->d;
  PetscMPIInt    outcome = 0;
  PetscScalar   *columns;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(At(1, rows->rank == 0 ? d : rows->m, d), &columns));
  SSRBlockTranspose(SSR_DOUBLE, rows->m, d, entries, ld, columns, d);
  PetscCall(SSRRowsGather(rows, columns));
  if (rows->rank == 0) {
    PetscCall(SolveLocally(d, columns, d, values, &outcome));
    for (PetscInt j = 0; j < d; j++) {
      for (PetscInt i = 0; i < j; i++) {
        const PetscScalar upper = columns[At(i, j, d)];

        columns[At(i, j, d)] = columns[At(j, i, d)];
        columns[At(j, i, d)] = upper;
      }
    }
  }
  PetscCallMPI(MPI_Bcast(&outcome, 1, MPI_INT, 0, rows->comm));
  if (!outcome) {
    PetscCall(SSRRowsScatter(rows, columns));
    SSRBlockTranspose(SSR_DOUBLE, d, rows->m, columns, d, entries, ld);
  }
  PetscCall(PetscFree(columns));
  PetscCall(CheckOutcome(rows->comm, outcome));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveOnGrid(const SSRRows *rows, PetscScalar entries[], PetscInt ld, PetscReal values[])
{
  PetscMPIInt  outcome = IsFinite(rows->m, rows->d, entries, ld) ? 0 : NOT_FINITE;
  PetscScalar *tiles, *vectors;
  SSRGrid      grid;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &outcome, 1, MPI_INT, MPI_MIN, rows->comm));
  PetscCall(CheckOutcome(rows->comm, outcome));
  SSRGridPlan(rows, BLOCK, &grid);
  PetscCall(SSRGridSetUp(&grid));
  PetscCall(PetscMalloc2(grid.words, &tiles, grid.words, &vectors));
  PetscCall(SSRGridFromRows(&grid, entries, ld, tiles));
  PetscCall(SSRScalapackEigen(&grid, tiles, values, vectors));
  PetscCall(SSRGridToRows(&grid, vectors, entries, ld));
  PetscCall(PetscFree2(tiles, vectors));
  PetscCall(SSRGridReset(&grid));
  PetscCall(PetscLogFlops(Flops(rows->d) / rows->size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The more ranks, the larger the order at which their flops begin to outweigh their messages. */
static PetscBool UsesGrid(const SSRRows *rows)
{
  const PetscReal threshold = PetscClipInterval(128 * PetscSqrtReal(rows->size), SMALL, 4 * SMALL);

  return (PetscBool)(PetscDefined(HAVE_SCALAPACK) && rows->size > 1 && rows->d > threshold);
}

static PetscErrorCode CheckSize(const SSRRows *rows)
{
  const PetscLogDouble whole = (PetscLogDouble)rows->d * rows->d, mine = (PetscLogDouble)rows->m * rows->d;
  PetscLogDouble       words;

  PetscFunctionBegin;
  if (rows->d <= SMALL) PetscFunctionReturn(PETSC_SUCCESS);
  if (UsesGrid(rows)) words = mine + 5 * whole / rows->size;
  else if (rows->size == 1) words = 2 * whole;
  else words = rows->rank == 0 ? 3 * whole : mine;
  PetscCall(SSRCheckMemory(rows->comm, sizeof(PetscScalar) * words, "the full eigendecomposition"));
  if (UsesGrid(rows)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(rows->size == 1 || rows->d <= LARGEST_GATHERED, rows->comm, PETSC_ERR_SUP_SYS,
             "On several ranks, a full eigendecomposition of order above %d needs ScaLAPACK: configure PETSc with --download-scalapack", LARGEST_GATHERED);
  PetscCheck(rows->d <= LARGEST_LAPACK, rows->comm, PETSC_ERR_SUP, "A full eigendecomposition of order above %d needs ScaLAPACK and several ranks",
             LARGEST_LAPACK);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(const SSRRows *rows, PetscScalar entries[], PetscInt ld, PetscReal values[])
{
  PetscMPIInt outcome;

  PetscFunctionBegin;
  if (rows->size == 1) {
    PetscCall(SolveLocally(rows->d, entries, ld, values, &outcome));
    PetscCall(CheckOutcome(rows->comm, outcome));
  } else {
    PetscCall((UsesGrid(rows) ? SolveOnGrid : SolveGathered)(rows, entries, ld, values));
    /* Callers branch on these, so they must agree to the last bit. */
    PetscCallMPI(MPI_Bcast(values, (PetscMPIInt)rows->d, MPIU_REAL, 0, rows->comm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRDenseEigen(Mat A, PetscReal values[])
{
  SSRRows        rows;
  PetscScalar   *entries;
  PetscInt       ld;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(SSRSysInitializePackage());
  PetscCall(SSRRowsFromMat(A, &rows));
  if (rows.d == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckSize(&rows));
  PetscCall(MatDenseGetLDA(A, &ld));
  PetscCall(MatDenseGetArray(A, &entries));
  PetscCall(PetscLogEventBegin(SSR_DenseEigen, A, 0, 0, 0));
  code = Solve(&rows, entries, ld, values); /* the array is handed back even after a refusal */
  PetscCall(PetscLogEventEnd(SSR_DenseEigen, A, 0, 0, 0));
  PetscCall(MatDenseRestoreArray(A, &entries));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
