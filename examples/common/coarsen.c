/* The interpolation is a product of those along the axes. Applied as such, it needs neither the time nor the memory of an assembled matrix. */
#include "coarsen.h"
#include <petscblaslapack.h>

/* Between these ratios of the points a side, one more grid is worth its search, and a cycle still gains its digit. */
#define LEAST_RATIO 1.2
#define MOST_RATIO  2.4

/* An entry along an axis lies between the coarse entry `low` of the box and the next point's. */
typedef struct {
  PetscInt  low;
  PetscReal weight[2];
} Between;

typedef struct {
  PetscInt     fields;
  PetscInt     fine[3], coarse[3]; /* the entries along each axis of this rank's box, and of the coarse one around it */
  Between     *between[3];
  PetscScalar *wide; /* the coarse box, interpolated along x */
  Vec          box;
  VecScatter   gather;
} Transfer;

/* Adds to each fine line of x its shares of the wide lines around it, or the reverse. */
static PetscErrorCode MixLines(const Transfer *t, PetscScalar fine[], PetscBool reverse, PetscBool clear)
{
  const PetscBLASInt length = (PetscBLASInt)t->fine[0], one = 1;
  PetscLogDouble     lines = 0;

  PetscFunctionBeginUser;
  for (const Between *z = t->between[2]; z < t->between[2] + t->fine[2]; z++)
    for (const Between *y = t->between[1]; y < t->between[1] + t->fine[1]; y++, fine += length) {
      if (clear) memset(fine, 0, sizeof(*fine) * length);
      for (int corner = 0; corner < 4; corner++) {
        const PetscReal weight = y->weight[corner % 2] * z->weight[corner / 2];

        if (weight == 0) continue;
        PetscScalar *const wide = t->wide + (size_t)((z->low + corner / 2) * t->coarse[1] + y->low + corner % 2) * length;

        BLASaxpy_(&length, &weight, reverse ? fine : wide, &one, reverse ? wide : fine, &one);
        lines++;
      }
    }
  PetscCall(PetscLogFlops((2 * lines + 3.0 * (PetscReal)t->coarse[1] * (PetscReal)t->coarse[2]) * length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InterpolateAndAdd(Mat P, Vec coarse, Vec addend, Vec fine)
{
  const Transfer    *t;
  const PetscScalar *box;
  PetscScalar       *entries;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(P, &t));
  PetscCall(VecScatterBegin(t->gather, coarse, t->box, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(t->gather, coarse, t->box, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetArrayRead(t->box, &box));
  for (size_t line = 0; line < (size_t)t->coarse[1] * t->coarse[2]; line++) {
    const PetscScalar *low = box + line * t->coarse[0], *high = low + t->fields;
    PetscScalar       *wide = t->wide + line * t->fine[0];

    for (const Between *x = t->between[0], *end = x + t->fine[0]; x < end; x++) *wide++ = x->weight[0] * low[x->low] + x->weight[1] * high[x->low];
  }
  PetscCall(VecRestoreArrayRead(t->box, &box));
  if (addend) PetscCall(VecCopy(addend, fine));
  PetscCall(VecGetArray(fine, &entries));
  PetscCall(MixLines(t, entries, PETSC_FALSE, (PetscBool)!addend));
  PetscCall(VecRestoreArray(fine, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Interpolate(Mat P, Vec coarse, Vec fine)
{
  return InterpolateAndAdd(P, coarse, NULL, fine);
}

static PetscErrorCode Restrict(Mat P, Vec fine, Vec coarse)
{
  const Transfer    *t;
  const PetscScalar *entries;
  PetscScalar       *box;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(P, &t));
  PetscCall(PetscArrayzero(t->wide, (size_t)t->fine[0] * t->coarse[1] * t->coarse[2]));
  PetscCall(VecGetArrayRead(fine, &entries));
  PetscCall(MixLines(t, (PetscScalar *)entries, PETSC_TRUE, PETSC_FALSE));
  PetscCall(VecRestoreArrayRead(fine, &entries));
  PetscCall(VecZeroEntries(t->box));
  PetscCall(VecGetArray(t->box, &box));
  for (size_t line = 0; line < (size_t)t->coarse[1] * t->coarse[2]; line++) {
    PetscScalar       *low = box + line * t->coarse[0], *high = low + t->fields;
    const PetscScalar *wide = t->wide + line * t->fine[0];

    /* In every fourth entry, no sum waits for the one before. */
    for (PetscInt first = 0; first < 4; first++)
      for (PetscInt i = first; i < t->fine[0]; i += 4) {
        const Between     x     = t->between[0][i];
        const PetscScalar value = wide[i];

        low[x.low] += x.weight[0] * value;
        high[x.low] += x.weight[1] * value;
      }
  }
  PetscCall(VecRestoreArray(t->box, &box));
  PetscCall(VecZeroEntries(coarse));
  PetscCall(VecScatterBegin(t->gather, t->box, coarse, ADD_VALUES, SCATTER_REVERSE));
  PetscCall(VecScatterEnd(t->gather, t->box, coarse, ADD_VALUES, SCATTER_REVERSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Mat P)
{
  Transfer *t;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(P, &t));
  for (int axis = 0; axis < 3; axis++) PetscCall(PetscFree(t->between[axis]));
  PetscCall(PetscFree(t->wide));
  PetscCall(VecDestroy(&t->box));
  PetscCall(VecScatterDestroy(&t->gather));
  PetscCall(PetscFree(t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where fine point i lies among the coarse ones. Beyond a wall is the image of the last point, or the wall's own node. */
static Between Locate(const Grid *fine, const Grid *coarse, PetscBool nodes, PetscInt i)
{
  const PetscReal margin = nodes ? 1 : 0.5, image = nodes ? 0 : fine->boundary == BC_DIRICHLET ? -1 : 1;
  const PetscReal place = ((PetscReal)i + margin) * ((PetscReal)coarse->n + 2 * margin - 1) / ((PetscReal)fine->n + 2 * margin - 1) - margin;
  const PetscInt  low   = (PetscInt)floor(place);
  const PetscReal share = place - (PetscReal)low;

  if (fine->boundary != BC_PERIODIC && low < 0) return (Between){0, {share + image * (1 - share), 0}};
  if (fine->boundary != BC_PERIODIC && low >= coarse->n - 1) return (Between){low - 1, {0, 1 - share + image * share}};
  return (Between){low, {1 - share, share}};
}

/* Fills the table of an axis, and sets the first coarse point of the box. */
static PetscErrorCode Tabulate(const Grid *fine, const Grid *coarse, PetscBool nodes, int axis, Transfer *t, PetscInt *corner)
{
  const PetscInt  fields = axis ? 1 : t->fields;
  const PetscBool flat   = (PetscBool)(axis >= fine->dim);

  PetscFunctionBeginUser;
  *corner       = flat ? 0 : Locate(fine, coarse, nodes, fine->corner[axis]).low;
  t->fine[axis] = fields * fine->width[axis];
  PetscCall(PetscMalloc1(t->fine[axis], &t->between[axis]));
  for (PetscInt i = 0; i < t->fine[axis]; i++) {
    Between *const b = &t->between[axis][i];

    *b              = flat ? (Between){0, {1, 0}} : Locate(fine, coarse, nodes, fine->corner[axis] + i / fields);
    b->low          = (b->low - *corner) * fields + i % fields;
    t->coarse[axis] = flat ? 1 : b->low + fields + 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateGather(const Grid *coarse, const PetscInt corner[3], Transfer *t)
{
  const PetscInt points[3] = {t->coarse[0] / t->fields, t->coarse[1], t->coarse[2]}, count = points[0] * points[1] * points[2];
  PetscInt      *rows;
  IS             wanted;
  Vec            layout;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(count, &rows));
  PetscCall(GridListRows(coarse, corner, points, rows));
  PetscCall(ISCreateBlock(PETSC_COMM_SELF, t->fields, count, rows, PETSC_OWN_POINTER, &wanted));
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, t->fields * count, &t->box));
  PetscCall(VecCreateMPIWithArray(coarse->comm, t->fields, t->fields * coarse->rows, t->fields * coarse->cells, NULL, &layout));
  PetscCall(VecScatterCreate(layout, wanted, t->box, NULL, &t->gather));
  PetscCall(VecDestroy(&layout));
  PetscCall(ISDestroy(&wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridCoarsen(const Grid *fine, PetscReal least, PetscBool nodes, PetscInt fields, Grid *coarse, Mat *P)
{
  const PetscReal ratio = (PetscReal)fine->n / ceil(least);
  PetscInt        corner[3];
  Transfer       *t;

  PetscFunctionBeginUser;
  *coarse = (Grid){.dim = fine->dim, .n = (fine->n + !nodes) / 2, .boundary = fine->boundary};
  *P      = NULL;
  if (ratio >= LEAST_RATIO && ratio <= MOST_RATIO) coarse->n = (PetscInt)ceil(least);
  if (!fine->dm || !(ratio >= LEAST_RATIO) || coarse->n < 4) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GridSetUp(fine->comm, coarse));
  PetscCall(PetscNew(&t));
  t->fields = fields;
  for (int axis = 0; axis < 3; axis++) PetscCall(Tabulate(fine, coarse, nodes, axis, t, &corner[axis]));
  PetscCall(PetscMalloc1((size_t)t->fine[0] * t->coarse[1] * t->coarse[2], &t->wide));
  PetscCall(CreateGather(coarse, corner, t));
  PetscCall(MatCreateShell(fine->comm, fields * fine->rows, fields * coarse->rows, fields * fine->cells, fields * coarse->cells, t, P));
  PetscCall(MatShellSetManageScalingShifts(*P));
  PetscCall(MatShellSetOperation(*P, MATOP_MULT, (void (*)(void))Interpolate));
  PetscCall(MatShellSetOperation(*P, MATOP_MULT_ADD, (void (*)(void))InterpolateAndAdd));
  PetscCall(MatShellSetOperation(*P, MATOP_MULT_TRANSPOSE, (void (*)(void))Restrict));
  PetscCall(MatShellSetOperation(*P, MATOP_DESTROY, (void (*)(void))Destroy));
  PetscFunctionReturn(PETSC_SUCCESS);
}
