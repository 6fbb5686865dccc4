/* The secant model as a dense matrix, with all its eigenpairs. */
#include "secant.h"
#include <ssr/private/dense.h>

typedef struct {
  Mat        vectors; /* the eigenvectors of B outside the null space, followed by the null space and the idle unknowns */
  PetscReal *values;
  Vec        coordinates;
  VecScatter scatter; /* to `whole`, which every rank holds */
  Vec        whole;
} Dense;

static PetscErrorCode Create(SSRModel model)
{
  Dense *own;

  PetscFunctionBegin;
  PetscCall(PetscNew(&own));
  model->secant->data = own;
  model->secant->B    = model->dense;
  PetscCall(SSRDenseCreate(model->dense, &own->vectors));
  PetscCall(PetscMalloc1(model->size, &own->values));
  PetscCall(VecDuplicate(model->x, &own->coordinates));
  PetscCall(VecScatterCreateToAll(own->coordinates, &own->scatter, &own->whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Base(SSRModel model, PetscBool keep, PetscReal scale, Mat A)
{
  const Mat B = model->dense;

  PetscFunctionBegin;
  if (keep) PetscCall(MatAXPY(B, scale, A, SUBSET_NONZERO_PATTERN));
  else if (A) {
    PetscCall(SSRDenseCopy(A, B));
    PetscCall(MatScale(B, scale));
  } else {
    PetscCall(MatZeroEntries(B));
    PetscCall(MatAssemblyBegin(B, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(B, MAT_FINAL_ASSEMBLY));
    PetscCall(MatShift(B, scale));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Copy(SSRModel model, SSRModel from)
{
  return SSRDenseCopy(from->dense, model->dense);
}

/* A += left right' + right left' */
static PetscErrorCode AddTo(const Dense *own, Mat A, Vec left, Vec right)
{
  PetscScalar *entries;
  PetscInt     rows, size, stride;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatGetSize(A, &size, NULL));
  PetscCall(MatDenseGetLDA(A, &stride));
  PetscCall(MatDenseGetArray(A, &entries));
  for (int term = 0; term < 2; term++) {
    const Vec          column = term ? left : right, row = term ? right : left;
    const PetscScalar *down, *across;

    PetscCall(VecScatterBegin(own->scatter, row, own->whole, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecScatterEnd(own->scatter, row, own->whole, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecGetArrayRead(column, &down));
    PetscCall(VecGetArrayRead(own->whole, &across));
    for (PetscInt j = 0; j < size; j++)
      for (PetscInt i = 0; i < rows; i++) entries[(size_t)j * (size_t)stride + (size_t)i] += down[i] * across[j];
    PetscCall(VecRestoreArrayRead(own->whole, &across));
    PetscCall(VecRestoreArrayRead(column, &down));
  }
  PetscCall(MatDenseRestoreArray(A, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Add(SSRModel model, Vec left, Vec right)
{
  PetscFunctionBegin;
  PetscCall(AddTo(model->secant->data, model->dense, left, right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the null vectors and the idle unknowns eigenvalues of their own. For one unit vector n, A gains n w' + w n' with w = (n' A n + value) n / 2 - A n. */
static PetscErrorCode Park(SSRModel model, Mat A, PetscReal of_null, PetscReal of_idle)
{
  const SSRSubspace *space = &model->secant->space;
  const Dense       *own   = model->secant->data;
  const Vec          w     = own->coordinates;
  PetscReal          curvature;

  PetscFunctionBegin;
  if (space->live) {
    PetscCall(MatDiagonalScale(A, space->live, space->live));
    PetscCall(VecSet(w, of_idle));
    PetscCall(VecAXPY(w, -of_idle, space->live));
    PetscCall(MatDiagonalSet(A, w, ADD_VALUES));
  }
  for (PetscInt i = 0; i < space->nullity; i++) {
    PetscCall(MatMult(A, space->null[i], w));
    PetscCall(VecDot(w, space->null[i], &curvature));
    PetscCall(VecAXPBY(w, (curvature + of_null) / 2, -1, space->null[i]));
    PetscCall(AddTo(own, A, space->null[i], w));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Largest(SSRModel model)
{
  const Dense *own = model->secant->data;

  return PetscMax(-own->values[0], own->values[model->secant->space.dimension - 1]);
}

static PetscErrorCode Decompose(SSRModel model)
{
  const Dense *own = model->secant->data;
  PetscReal    norm;

  PetscFunctionBegin;
  PetscCall(MatCopy(model->dense, own->vectors, SAME_NONZERO_PATTERN));
  PetscCall(MatNorm(model->dense, NORM_FROBENIUS, &norm));
  PetscCall(Park(model, own->vectors, norm > 0 ? 2 * norm : 1, norm > 0 ? 2 * norm : 1));
  PetscCall(SSRDenseEigen(own->vectors, own->values));
  /* A whole Hessian stays as it is, for the verdict holds it against the gradient row by row. */
  if ((model->idle || SSRSecantShowsIdle(model)) && !model->state.complete)
    PetscCall(Park(model, model->dense, 0, SSRSecantShowsIdle(model) ? 0 : Largest(model)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Mode(SSRModel model, PetscInt i, PetscReal *value, Vec v)
{
  const Dense *own = model->secant->data;

  PetscFunctionBegin;
  *value = own->values[i];
  if (v) PetscCall(MatGetColumnVector(own->vectors, v, i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps a singular model from making a preconditioner infinite. */
static PetscReal Magnitude(SSRModel model, PetscReal value)
{
  return PetscMax(fabs(value), 1e-9 * Largest(model));
}

static PetscErrorCode Apply(SSRModel model, PetscReal power, PetscReal shift, PetscReal floor, Vec x, Vec y)
{
  const Dense *own = model->secant->data;
  PetscScalar *c;
  PetscInt     first, last;

  PetscFunctionBegin;
  PetscCall(MatMultTranspose(own->vectors, x, own->coordinates));
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(VecGetArray(own->coordinates, &c));
  for (PetscInt i = first; i < last; i++) {
    const PetscReal magnitude = i < model->secant->space.dimension ? PetscMax(Magnitude(model, own->values[i] - shift), floor) : 0;

    c[i - first] *= magnitude > 0 ? pow(magnitude, power) : 0;
  }
  PetscCall(VecRestoreArray(own->coordinates, &c));
  PetscCall(MatMult(own->vectors, own->coordinates, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Flip(SSRModel model)
{
  const Dense *own = model->secant->data;
  const Vec    v   = model->secant->spare[0];

  PetscFunctionBegin;
  for (PetscInt i = 0; i < model->secant->space.dimension && Magnitude(model, own->values[i]) != own->values[i]; i++) {
    PetscCall(MatGetColumnVector(own->vectors, v, i));
    PetscCall(VecAXPBY(own->coordinates, (Magnitude(model, own->values[i]) - own->values[i]) / 2, 0, v));
    PetscCall(Add(model, v, own->coordinates));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(void *data)
{
  Dense *own = data;

  PetscFunctionBegin;
  PetscCall(MatDestroy(&own->vectors));
  PetscCall(PetscFree(own->values));
  PetscCall(VecDestroy(&own->coordinates));
  PetscCall(VecScatterDestroy(&own->scatter));
  PetscCall(VecDestroy(&own->whole));
  PetscCall(PetscFree(own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SSRStorage SSRDenseStorage = {0, Create, Base, Copy, Add, Decompose, Mode, Apply, Flip, Destroy};
