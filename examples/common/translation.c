/* A translation by s turns the Fourier coefficient of wave m by 2 pi m.s. The phases of the strongest independent waves therefore leave
   few translations to try, and Parseval's identity gives the distance after each. The shortest waves of a fine grid are left out. */
#include "translation.h"
#include <complex.h>

typedef struct {
  PetscInt        reach[3], width[3], count; /* waves run from -reach to reach */
  double complex *u, *v;
} Spectra;

static void GetWave(const Spectra *spectra, PetscInt position, PetscReal wave[3])
{
  for (int axis = 0; axis < 3; axis++) {
    wave[axis] = (PetscReal)(position % spectra->width[axis] - spectra->reach[axis]);
    position /= spectra->width[axis];
  }
}

/* Each rank sums along its lines of x first. `roots` are those of unity, and `line` has room for the waves along x. */
static PetscErrorCode Transform(const Grid *grid, const Spectra *spectra, const double complex roots[], double complex line[], Vec field,
                                double complex result[])
{
  const PetscInt     n = grid->n, *reach = spectra->reach, *width = spectra->width;
  const PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(field, &entries));
  for (PetscInt row = 0; row < grid->rows; row++) {
    PetscInt cell[3];

    GridGetCell(grid, row, cell);
    for (PetscInt m = 0, turn = 0; m <= reach[0]; m++, turn += turn + cell[0] < n ? cell[0] : cell[0] - n) line[m] += entries[row] * roots[turn];
    if (row + 1 < grid->rows && cell[0] + 1 < grid->corner[0] + grid->width[0]) continue;
    for (PetscInt rest = 0; rest < width[1] * width[2]; rest++) {
      const PetscInt64     turn   = (PetscInt64)(rest % width[1] - reach[1] + n) * cell[1] + (PetscInt64)(rest / width[1] - reach[2] + n) * cell[2];
      const double complex factor = roots[turn % n] / sqrt((double)grid->cells);

      for (PetscInt m = -reach[0]; m <= reach[0]; m++) result[rest * width[0] + reach[0] + m] += factor * (m < 0 ? conj(line[-m]) : line[m]);
    }
    PetscCall(PetscArrayzero(line, width[0]));
  }
  PetscCall(VecRestoreArrayRead(field, &entries));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, result, 2 * (PetscMPIInt)spectra->count, MPI_DOUBLE, MPI_SUM, grid->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Dot(const PetscReal a[3], const PetscReal b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* The conditions wave.s = phase, up to whole numbers. `across` is each wave less its parts along those before it. */
typedef struct {
  int       count;
  PetscReal wave[3][3], across[3][3], phase[3];
} Conditions;

/* Adds the strongest wave that is independent of those present, unless it is too weak to matter. */
static PetscBool AddCondition(const Spectra *spectra, PetscReal weakest, Conditions *conditions)
{
  const int next  = conditions->count;
  PetscBool added = PETSC_FALSE;

  for (PetscInt position = 0; position < spectra->count; position++) {
    PetscReal wave[3], across[3];

    if (cabs(spectra->u[position]) <= weakest) continue;
    GetWave(spectra, position, wave);
    memcpy(across, wave, sizeof(wave));
    for (int i = 0; i < next; i++) {
      const PetscReal part = Dot(wave, conditions->across[i]) / Dot(conditions->across[i], conditions->across[i]);

      for (int axis = 0; axis < 3; axis++) across[axis] -= part * conditions->across[i][axis];
    }
    if (Dot(across, across) < 1e-12) continue;
    weakest = cabs(spectra->u[position]);
    added   = PETSC_TRUE;
    memcpy(conditions->wave[next], wave, sizeof(wave));
    memcpy(conditions->across[next], across, sizeof(across));
    conditions->phase[next] = carg(spectra->v[position] * conj(spectra->u[position])) / (2 * PETSC_PI);
  }
  conditions->count += added;
  return added;
}

static PetscBool Matches(const Spectra *spectra, const PetscReal shift[3], PetscReal tolerance)
{
  PetscReal squares = 0, wave[3];

  /* From the long waves outwards, which settles a mismatch soonest. A wave and its opposite are equally far off. */
  for (PetscInt position = spectra->count / 2; position < spectra->count && squares <= PetscSqr(tolerance); position++) {
    GetWave(spectra, position, wave);
    squares +=
        (position > spectra->count / 2 ? 2 : 1) * PetscSqr(cabs(spectra->u[position] * cexp(2 * PETSC_PI * I * Dot(wave, shift)) - spectra->v[position]));
  }
  return (PetscBool)(squares <= PetscSqr(tolerance));
}

/* Tries each translation that meets the conditions from `next` on, given one that meets those before. Over the unit cube, wave.s has
   the range |wave|_1. */
static PetscBool Try(const Spectra *spectra, const Conditions *conditions, int next, const PetscReal shift[3], PetscReal tolerance)
{
  const PetscReal *wave, *across;

  if (next >= PetscMin(conditions->count, 3)) return Matches(spectra, shift, tolerance);
  wave   = conditions->wave[next];
  across = conditions->across[next];
  for (int range = (int)(fabs(wave[0]) + fabs(wave[1]) + fabs(wave[2])), whole = -(range + 1) / 2; whole <= (range + 1) / 2; whole++) {
    const PetscReal t = (conditions->phase[next] + whole - Dot(wave, shift)) / Dot(wave, across);

    if (Try(spectra, conditions, next + 1, (PetscReal[]){shift[0] + t * across[0], shift[1] + t * across[1], shift[2] + t * across[2]}, tolerance))
      return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

/* No translation brings the fields closer than their amplitudes are. */
static PetscBool SameAmplitudes(const Spectra *spectra, PetscReal tolerance)
{
  PetscReal squares = 0;

  for (PetscInt position = 0; position < spectra->count; position++) squares += PetscSqr(cabs(spectra->u[position]) - cabs(spectra->v[position]));
  return (PetscBool)(squares <= PetscSqr(tolerance));
}

PetscErrorCode SameUpToTranslation(Vec u, Vec v, PetscReal tolerance, PetscBool *same, void *ctx)
{
  const Grid     *grid       = ctx;
  const PetscInt  most       = grid->dim == 1 ? 256 : grid->dim == 2 ? 24 : 12;
  Spectra         spectra    = {.count = 1};
  Conditions      conditions = {0};
  double complex *roots, *line;

  PetscFunctionBeginUser;
  for (int axis = 0; axis < 3; axis++) {
    spectra.reach[axis] = axis < grid->dim ? PetscMin(grid->n / 2, most) : 0;
    spectra.width[axis] = 2 * spectra.reach[axis] + 1;
    spectra.count *= spectra.width[axis];
  }
  PetscCall(PetscCalloc4(spectra.count, &spectra.u, spectra.count, &spectra.v, grid->n, &roots, spectra.width[0], &line));
  for (PetscInt i = 0; i < grid->n; i++) roots[i] = cexp(-2 * PETSC_PI * I * (double)i / (double)grid->n);
  PetscCall(Transform(grid, &spectra, roots, line, u, spectra.u));
  PetscCall(Transform(grid, &spectra, roots, line, v, spectra.v));
  while (conditions.count < 3 && AddCondition(&spectra, tolerance / 100, &conditions)) continue;
  *same = (PetscBool)(SameAmplitudes(&spectra, tolerance) && Try(&spectra, &conditions, 0, (PetscReal[]){0, 0, 0}, tolerance));
  PetscCall(PetscFree4(spectra.u, spectra.v, roots, line));
  PetscFunctionReturn(PETSC_SUCCESS);
}
