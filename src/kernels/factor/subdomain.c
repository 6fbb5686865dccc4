/* Lists the entries of A - shift M for the sparse methods. Comparing each list with the last one tells exactly when an analysis can be kept. */
#include "subdomain.h"
#include "equilibrate.h"
#include "analysis/ordering.h"

/* The two parts of a rank's rows of a MATAIJ. */
typedef struct {
  Mat             own, other; /* `other` is NULL for a sequential matrix */
  PetscInt        ghosts;
  const PetscInt *ghost; /* the row that each column of `other` stands for */
  PetscReal       factor;
  PetscBool       mass;
} Term;

typedef enum {
  OWN_COLUMNS,
  HIGHER_GHOSTS,
  LOWER_GHOSTS
} Columns;

typedef struct {
  PetscInt  count, known; /* the entries written, and those of the last list */
  PetscBool changed;
} Writer;

static PetscErrorCode TermFromMat(Mat A, PetscReal factor, PetscBool mass, Term *term, PetscInt64 *entries)
{
  PetscBool distributed;
  MatInfo   info;

  PetscFunctionBegin;
  *term = (Term){.own = A, .factor = factor, .mass = mass};
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)A, MATMPIAIJ, &distributed));
  if (distributed) PetscCall(MatMPIAIJGetSeqAIJ(A, &term->own, &term->other, &term->ghost));
  if (distributed) PetscCall(MatGetSize(term->other, NULL, &term->ghosts));
  PetscCall(MatGetInfo(A, MAT_LOCAL, &info));
  *entries += (PetscInt64)info.nz_used;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the ghosts of all terms, and makes room for so many entries. */
static PetscErrorCode Shape(SSRSubdomain *subdomain, PetscLayout layout, const Term terms[2], PetscInt64 entries, PetscBool *changed)
{
  SSRUnassembled *local = &subdomain->local;
  PetscInt        count = terms[0].ghosts + terms[1].ghosts, *ghosts;
  PetscBool       same;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count + 1, &ghosts));
  PetscCall(PetscArraycpy(ghosts, terms[0].ghost, terms[0].ghosts));
  PetscCall(PetscArraycpy(ghosts + terms[0].ghosts, terms[1].ghost, terms[1].ghosts));
  PetscCall(PetscSortRemoveDupsInt(&count, ghosts));
  same = (PetscBool)(subdomain->sf && local->rows == layout->n && local->size == layout->n + count);
  if (same) PetscCall(PetscArraycmp(ghosts, subdomain->ghosts, count, &same));
  *changed = (PetscBool)!same;
  PetscCall(PetscFree(subdomain->ghosts));
  subdomain->ghosts = ghosts;
  subdomain->first  = layout->rstart;
  subdomain->size   = layout->N;
  local->rows       = layout->n;
  local->size       = layout->n + count;
  if (!same) PetscCall(PetscRealloc((size_t)(local->size + 1) * sizeof(PetscReal), &subdomain->scale));
  if (!same) PetscCall(PetscRealloc((size_t)(local->rows + 1) * sizeof(PetscBool), &subdomain->hollow));
  if (entries <= subdomain->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscIntCast(entries, &subdomain->capacity));
  PetscCall(PetscRealloc((size_t)entries * sizeof(PetscInt), &local->entries.rows));
  PetscCall(PetscRealloc((size_t)entries * sizeof(PetscInt), &local->entries.columns));
  PetscCall(PetscRealloc((size_t)entries * sizeof(PetscScalar), &local->entries.values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void Write(const SSREntries *entries, Writer *writer, PetscInt row, PetscInt column, PetscScalar value)
{
  const PetscInt k = writer->count++;

  if (k >= writer->known || entries->rows[k] != row || entries->columns[k] != column) {
    writer->changed     = PETSC_TRUE;
    entries->rows[k]    = row;
    entries->columns[k] = column;
  }
  entries->values[k] = value;
}

/* A diagonal entry is added to the one in the list, and its magnitude to `scale`. */
static PetscErrorCode WriteTerm(SSRSubdomain *subdomain, const Term *term, Columns part, Writer *state)
{
  const SSREntries   entries = subdomain->local.entries;
  const Mat          block   = part == OWN_COLUMNS ? term->own : term->other;
  const PetscInt    *starts, *columns;
  const PetscScalar *values;
  Writer             writer = *state;
  PetscInt           rows, ghost;
  PetscBool          done;

  PetscFunctionBegin;
  if (!block) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetRowIJ(block, 0, PETSC_FALSE, PETSC_FALSE, &rows, &starts, &columns, &done));
  PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_SUP, "The rows of a matrix of type %s cannot be read", ((PetscObject)block)->type_name);
  PetscCall(MatSeqAIJGetArrayRead(block, &values));
  for (PetscInt i = 0; i < rows; i++) {
    for (PetscInt k = starts[i]; k < starts[i + 1]; k++) {
      const PetscInt    j     = columns[k];
      const PetscScalar value = term->factor * values[k];

      if (part != OWN_COLUMNS) {
        if ((term->ghost[j] < subdomain->first) != (part == LOWER_GHOSTS)) continue;
        PetscCall(PetscFindInt(term->ghost[j], subdomain->local.size - rows, subdomain->ghosts, &ghost));
        Write(&entries, &writer, i, rows + ghost, value);
      } else if (j > i) Write(&entries, &writer, i, j, value);
      else if (j == i) {
        entries.values[i] += value;
        subdomain->scale[i] += PetscAbsScalar(value);
        if (!term->mass && isnormal(value)) subdomain->hollow[i] = PETSC_FALSE;
      }
    }
  }
  PetscCall(MatSeqAIJRestoreArrayRead(block, &values));
  PetscCall(MatRestoreRowIJ(block, 0, PETSC_FALSE, PETSC_FALSE, &rows, &starts, &columns, &done));
  *state = writer;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MarkDenseRows(SSRSubdomain *subdomain)
{
  const SSRUnassembled *local = &subdomain->local;
  PetscLogDouble        total = 0;
  PetscInt             *lengths;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(local->size + 1, &lengths));
  for (PetscInt k = 0; k < local->entries.count; k++) {
    lengths[local->entries.rows[k]]++;
    lengths[local->entries.columns[k]]++;
  }
  for (PetscInt i = 0; i < local->rows; i++) total += (PetscLogDouble)lengths[i];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPI_DOUBLE, MPI_SUM, subdomain->comm));
  PetscCall(SSRSubdomainUpdateGhosts(subdomain, MPIU_INT, lengths));
  PetscCall(PetscFree(subdomain->dense));
  PetscCall(PetscMalloc1(local->size, &subdomain->dense));
  subdomain->dense_rows = PETSC_FALSE;
  for (PetscInt i = 0; i < local->size; i++) {
    subdomain->dense[i] = (PetscBool)((PetscLogDouble)lengths[i] * (PetscLogDouble)subdomain->size > SSR_DENSE_ROW * total);
    if (subdomain->dense[i]) subdomain->dense_rows = PETSC_TRUE;
  }
  PetscCall(PetscFree(lengths));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSubdomainLoad(SSRSubdomain *subdomain, const SSRPencil *pencil, PetscBool *changed, PetscBool *finite)
{
  SSREntries *entries  = &subdomain->local.entries;
  Writer      writer   = {.known = entries->count};
  Term        terms[2] = {0};
  PetscInt64  most     = 1;
  PetscLayout layout;
  int         found[2] = {0, 0};

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(pencil->A, &layout, NULL));
  PetscCall(TermFromMat(pencil->A, 1, PETSC_FALSE, &terms[0], &most));
  if (pencil->M) PetscCall(TermFromMat(pencil->M, -pencil->shift, PETSC_TRUE, &terms[1], &most));
  PetscCall(Shape(subdomain, layout, terms, most + layout->n, &writer.changed));
  for (PetscInt i = 0; i < layout->n; i++) {
    Write(entries, &writer, i, i, pencil->M ? 0 : -pencil->shift);
    subdomain->scale[i]  = PetscAbsScalar(entries->values[i]);
    subdomain->hollow[i] = PETSC_TRUE;
  }
  for (Columns part = OWN_COLUMNS; part <= LOWER_GHOSTS; part++) {
    subdomain->upper = writer.count;
    for (int t = 0; t < 2; t++) PetscCall(WriteTerm(subdomain, &terms[t], part, &writer));
  }
  found[0]       = writer.changed || writer.count != entries->count;
  entries->count = writer.count;
  for (PetscInt k = 0; k < entries->count; k++) found[1] |= !isfinite(entries->values[k]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, found, 2, MPI_INT, MPI_MAX, subdomain->comm));
  *changed = found[0] ? PETSC_TRUE : PETSC_FALSE;
  *finite  = found[1] ? PETSC_FALSE : PETSC_TRUE;
  if (!*changed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFDestroy(&subdomain->sf));
  PetscCall(PetscSFCreate(subdomain->comm, &subdomain->sf));
  PetscCall(PetscSFSetGraphLayout(subdomain->sf, layout, subdomain->local.size - layout->n, NULL, PETSC_COPY_VALUES, subdomain->ghosts));
  PetscCall(MarkDenseRows(subdomain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSubdomainUpdateGhosts(const SSRSubdomain *subdomain, MPI_Datatype type, void *items)
{
  PetscMPIInt unit;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Type_size(type, &unit));
  char *ghosts = (char *)items + (size_t)subdomain->local.rows * (size_t)unit;

  PetscCall(PetscSFBcastBegin(subdomain->sf, type, items, ghosts, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(subdomain->sf, type, items, ghosts, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Scale(void *matrix, PetscReal factors[], PetscBool *large)
{
  const SSRSubdomain *subdomain = matrix;
  const SSREntries    entries   = subdomain->local.entries;
  int                 found     = 0;

  PetscFunctionBegin;
  PetscCall(SSRSubdomainUpdateGhosts(subdomain, MPIU_REAL, factors));
  for (PetscInt k = 0; k < entries.count; k++) {
    entries.values[k] = entries.values[k] * factors[entries.rows[k]] * factors[entries.columns[k]];
    found |= fabs(entries.values[k]) > SSR_LARGE_ENTRY;
  }
  *large = found ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sums of the ghosts are of no use, since their owners list the same entries. */
static PetscErrorCode Sum(void *matrix, SSRRowSum sum, PetscReal priorities[], PetscReal sums[])
{
  const SSRSubdomain *subdomain = matrix;
  const SSREntries    entries   = subdomain->local.entries;

  PetscFunctionBegin;
  PetscCall(SSRSubdomainUpdateGhosts(subdomain, MPIU_REAL, priorities));
  for (PetscInt k = subdomain->local.rows; k < entries.count; k++) {
    const PetscInt i = entries.rows[k], j = entries.columns[k];

    sums[i] += SSRRowSumTerm(sum, entries.values[k], priorities[i], priorities[j]);
    sums[j] += SSRRowSumTerm(sum, entries.values[k], priorities[j], priorities[i]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSubdomainEquilibrate(SSRSubdomain *subdomain)
{
  const SSRScalable matrix = {subdomain->comm, subdomain->local.rows, subdomain->local.size + 1, subdomain->dense_rows, subdomain, Scale, Sum};

  PetscFunctionBegin;
  PetscCall(SSREquilibrate(&matrix, subdomain->hollow, subdomain->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSubdomainGetGlobal(const SSRSubdomain *subdomain, SSRUnassembled *global)
{
  const SSREntries *entries = &subdomain->local.entries;

  PetscFunctionBegin;
  *global = (SSRUnassembled){.size = subdomain->size, .rows = subdomain->local.rows, .entries = {.count = subdomain->upper, .values = entries->values}};
  PetscCall(PetscMalloc2(subdomain->upper, &global->entries.rows, subdomain->upper, &global->entries.columns));
  for (PetscInt k = 0; k < subdomain->upper; k++) {
    global->entries.rows[k]    = subdomain->first + entries->rows[k];
    global->entries.columns[k] = SSRSubdomainGlobalRow(subdomain, entries->columns[k]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSubdomainReset(SSRSubdomain *subdomain)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(subdomain->local.entries.rows));
  PetscCall(PetscFree(subdomain->local.entries.columns));
  PetscCall(PetscFree(subdomain->local.entries.values));
  PetscCall(PetscFree(subdomain->ghosts));
  PetscCall(PetscFree(subdomain->dense));
  PetscCall(PetscFree(subdomain->scale));
  PetscCall(PetscFree(subdomain->hollow));
  PetscCall(PetscSFDestroy(&subdomain->sf));
  *subdomain = (SSRSubdomain){.comm = subdomain->comm};
  PetscFunctionReturn(PETSC_SUCCESS);
}
