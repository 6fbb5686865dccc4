/* The front of the active set. A step keeps that set as it is, and so leaves kinks: where it is cut at a bound, and beside active unknowns that it pulls
   on. Gradients and Hessians would move the front by one cell each. Products with the last Hessian do the same for less: the offset y of a trial x
   minimizes y' H y / 2 + load' y within the bounds, where the load is the predicted force on the active rows. The other rows keep the force that the step
   gave them, and so the climb is not undone. The sweeps are projected gradient steps with Nesterov's momentum. */
#include "boximpl.h"

/* Each sweep reaches one cell further. They cross this share of the mesh, whose extent is judged from a ball of this radius in it. */
#define SHARE  0.25
#define RADIUS 16
/* A trial corrects the last one if it is within this share of the step. It starts from that offset, and needs so many times fewer sweeps. */
#define CORRECTION 0.25
#define WARM       10

enum {
  TRIAL,
  OFFSET,
  AHEAD,
  IMAGE,
  LOAD,
  LOWER,
  UPPER,
  RATE,
  LAST
};

/* Opens the vectors as a[TRIAL] and so on, around a statement that is run for each free row i, which is the box's `row`. */
#define EachFreeRow(box, ...)                                                                                                                                  \
  do {                                                                                                                                                         \
    const IS        free  = (box)->space->free;                                                                                                                \
    const PetscInt *whole = NULL;                                                                                                                              \
    PetscScalar    *a[FRONT_VECTORS];                                                                                                                          \
    PetscInt        first, count;                                                                                                                              \
    PetscCall(VecGetOwnershipRange((box)->x, &first, NULL));                                                                                                   \
    PetscCall(VecGetLocalSize((box)->space->like, &count));                                                                                                    \
    if (free) PetscCall(ISGetIndices(free, &whole));                                                                                                           \
    for (int j = 0; j < FRONT_VECTORS; j++) PetscCall(VecGetArray((box)->front.v[j], &a[j]));                                                                  \
    for (PetscInt i = 0; i < count; i++) {                                                                                                                     \
      PETSC_UNUSED const Row *row = &(box)->rows[whole ? whole[i] - first : i];                                                                                \
      __VA_ARGS__;                                                                                                                                             \
    }                                                                                                                                                          \
    for (int j = 0; j < FRONT_VECTORS; j++) PetscCall(VecRestoreArray((box)->front.v[j], &a[j]));                                                              \
    if (free) PetscCall(ISRestoreIndices(free, &whole));                                                                                                       \
  } while (0)

/* States the problem of the offset, and its start. It has none if no row changes its role. */
static PetscErrorCode Pose(SSRBox box, Vec x, PetscBool *kinked, PetscBool *warm)
{
  Vec *const v       = box->front.v;
  PetscReal  sums[3] = {0, 0, 0}; /* the changes of role, and the squares of the distances from the last trial and from the linearization */

  PetscFunctionBegin;
  PetscCall(SSRSpaceRestrict(box->space, x, v[TRIAL]));
  EachFreeRow(box, a[AHEAD][i] = a[TRIAL][i] - row->x);
  PetscCall(MatMult(box->H, v[AHEAD], v[IMAGE]));
  EachFreeRow(box, {
    const bool held = !isnan(row->bound);

    a[LOAD][i]  = held ? row->force + a[IMAGE][i] : 0;
    a[LOWER][i] = row->lower - a[TRIAL][i];
    a[UPPER][i] = row->upper - a[TRIAL][i];
    sums[0] += held ? row->lower < row->upper && (row->bound == row->lower ? -a[LOAD][i] : a[LOAD][i]) > row->rounding : a[LOWER][i] > 0 || a[UPPER][i] < 0;
    sums[1] += row->stiffness * PetscSqr(a[TRIAL][i] - a[LAST][i]);
    sums[2] += row->stiffness * PetscSqr(a[AHEAD][i]);
    a[LAST][i] = a[TRIAL][i];
  });
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 3, MPIU_REAL, MPI_SUM, PetscObjectComm((PetscObject)x)));
  *kinked         = (PetscBool)(sums[0] > 0 && isfinite(sums[2]));
  *warm           = (PetscBool)(box->front.warm && sums[1] < PetscSqr(CORRECTION) * sums[2]);
  box->front.warm = *kinked;
  if (*kinked) EachFreeRow(box, a[AHEAD][i] = a[OFFSET][i] = PetscClipInterval(*warm ? a[OFFSET][i] : 0, a[LOWER][i], a[UPPER][i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Measure(SSRBox box)
{
  SSRDerived kept = {0};
  Mat        scaled;

  PetscFunctionBegin;
  EachFreeRow(box, a[IMAGE][i] = row->stiffness > 0 ? 1 / sqrt(row->stiffness) : 0);
  PetscCall(SSRMatScaled(box->H, box->front.v[IMAGE], &kept, &scaled));
  PetscCall(MatNorm(scaled, NORM_INFINITY, &box->front.reach));
  PetscCall(MatDestroy(&kept.A));
  box->front.reach = fmax(box->front.reach, 1);
  EachFreeRow(box, a[RATE][i] = PetscSqr(a[IMAGE][i]) / box->front.reach);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A ball around the row that moves most grows as a power of its radius. One that has stopped growing belongs to no mesh that would need sweeps. */
static PetscErrorCode CountSweeps(SSRBox box)
{
  Vec *const v = box->front.v;
  PetscReal  largest, volumes[2] = {0, 0};
  PetscInt   centre, size;

  PetscFunctionBegin;
  EachFreeRow(box, a[IMAGE][i] = fabs(a[TRIAL][i] - row->x));
  PetscCall(VecMax(v[IMAGE], &centre, &largest));
  PetscCall(VecZeroEntries(v[RATE]));
  PetscCall(VecSetValue(v[RATE], centre, 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(v[RATE]));
  PetscCall(VecAssemblyEnd(v[RATE]));
  for (PetscInt radius = 1; radius <= RADIUS; radius++) {
    PetscCall(MatMult(box->H, v[RATE], v[IMAGE]));
    EachFreeRow(box, a[RATE][i] = a[RATE][i] != 0 || a[IMAGE][i] != 0);
    PetscCall(VecSum(v[RATE], &volumes[2 * radius > RADIUS]));
  }
  PetscCall(VecGetSize(v[RATE], &size));
  const PetscReal dimension = fmax(1, log2(volumes[1] / volumes[0]));

  box->front.sweeps = volumes[1] > volumes[0] ? (PetscInt)ceil(SHARE * RADIUS * pow((PetscReal)size / volumes[1], 1 / dimension)) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stops early once the front has stood still for half of the sweeps, or if the unstable modes take over, as they do where they are as stiff as the mesh. */
static PetscErrorCode Sweep(SSRBox box, PetscInt sweeps)
{
  PetscInt moved = 0; /* the last sweep at which the front did */

  PetscFunctionBegin;
  for (PetscInt sweep = 0; sweep < PetscMin(sweeps, 2 * (moved + RADIUS)); sweep++) {
    const PetscReal momentum  = (PetscReal)sweep / (PetscReal)(sweep + 3);
    PetscReal       curvature = 0;
    PetscInt        changes   = 0;

    PetscCall(MatMult(box->H, box->front.v[AHEAD], box->front.v[IMAGE]));
    EachFreeRow(box, {
      const PetscReal from = a[AHEAD][i], last = a[OFFSET][i], low = a[LOWER][i], high = a[UPPER][i];
      const PetscReal y = PetscClipInterval(from - a[RATE][i] * (a[IMAGE][i] + a[LOAD][i]), low, high);

      curvature += from * a[IMAGE][i];
      changes += (y == low || y == high) != (last == low || last == high);
      a[AHEAD][i]  = y + momentum * (y - last);
      a[OFFSET][i] = y;
    });
    PetscReal sums[2] = {curvature, (PetscReal)changes};

    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPIU_REAL, MPI_SUM, PetscObjectComm((PetscObject)box->x)));
    if (!(sums[0] >= 0)) break;
    if (sums[1] > 0) moved = sweep;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRBoxSettle(SSRBox box, Vec x)
{
  PetscBool entries = PETSC_FALSE, kinked = PETSC_FALSE, warm = PETSC_FALSE;

  PetscFunctionBegin;
  if (box->H && !box->frozen) PetscCall(SSRMatHasEntries(box->H, &entries));
  if (!entries || (box->front.counted && !box->front.sweeps)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!box->front.v) PetscCall(VecDuplicateVecs(box->space->like, FRONT_VECTORS, &box->front.v));
  PetscCall(Pose(box, x, &kinked, &warm));
  if (!kinked) PetscFunctionReturn(PETSC_SUCCESS);
  if (!box->front.counted) PetscCall(CountSweeps(box));
  box->front.counted = PETSC_TRUE;
  if (!box->front.sweeps) PetscFunctionReturn(PETSC_SUCCESS);
  if (box->front.reach == 0) PetscCall(Measure(box));
  PetscCall(Sweep(box, box->front.sweeps / (warm ? WARM : 1)));
  /* A sum would miss the bound by rounding. */
  EachFreeRow(box, a[TRIAL][i] = a[OFFSET][i] == a[LOWER][i] ? row->lower : a[OFFSET][i] == a[UPPER][i] ? row->upper : a[TRIAL][i] + a[OFFSET][i]);
  PetscCall(SSRSpaceExtend(box->space, box->front.v[TRIAL], x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
