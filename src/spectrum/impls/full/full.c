/* The spectrum from all the eigenpairs of the operator. */
#include <ssr/private/spectrumimpl.h>

static PetscErrorCode Values(SSRSpectrum s, const PetscReal *values[], PetscReal *error)
{
  PetscFunctionBegin;
  s->work.eigensolves += s->op->full_version != s->op->version;
  s->solver = "lapack";
  PetscCall(SSROperatorDiagonalize(s->op, values, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Count_Full(SSRSpectrum s, PetscReal level, PetscInt away, SSRCut *cut, PetscBool *whole)
{
  const PetscReal *values;
  PetscReal        error;

  PetscFunctionBegin;
  PetscCall(Values(s, &values, &error));
  *cut   = (SSRCut){.pole = level};
  *whole = PETSC_TRUE;
  for (PetscInt i = 0; i < s->op->dimension; i++) {
    if (values[i] == level) cut->pole = nextafter(level, (PetscReal)away * INFINITY);
    cut->count += values[i] < cut->pole;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pole goes into the open gap that is nearest to the wanted one. */
static PetscErrorCode Locate_Full(SSRSpectrum s, SSRCut *cut)
{
  const PetscInt   n = s->op->dimension;
  const PetscReal *values;
  PetscReal        error;

  PetscFunctionBegin;
  PetscCall(Values(s, &values, &error));
  for (PetscInt i = 0;; i++) {
    const PetscInt  count = s->goal.k + (i % 2 ? -(i + 1) / 2 : i / 2);
    const PetscReal low = count > 0 ? values[count - 1] : -INFINITY, high = count < n ? values[count] : INFINITY;

    if (high - low <= 256 * error) continue;
    *cut = (SSRCut){.pole = (low + high) / 2, .defect = 2 * error / (high - low), .count = count};
    PetscFunctionReturn(PETSC_SUCCESS);
  }
}

/* LAPACK promises an error in proportion to the norm. On a graded matrix it often does far better, and then the residual shows that. */
static PetscErrorCode Pair_Full(SSRSpectrum s, PetscInt i, PetscReal *value, PetscReal *error, Vec vector)
{
  const PetscReal *values;
  PetscReal        quotient, residual, sensitivity;

  PetscFunctionBegin;
  PetscCall(Values(s, &values, error));
  *value = values[i];
  if (vector) PetscCall(SSROperatorEigenvector(s->op, i, vector));
  if (!vector || *error < PETSC_SQRT_MACHINE_EPSILON * fabs(*value)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorRayleigh(s->op, vector, &quotient, &residual));
  PetscCall(SSROperatorSensitivity(s->op, vector, &sensitivity));
  *error = PetscMin(*error, residual + fabs(quotient - *value) + 8 * PETSC_MACHINE_EPSILON * sensitivity);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Lowest_Full(SSRSpectrum s, PetscInt count)
{
  PetscFunctionBegin;
  s->lowest.count = 0;
  for (PetscInt i = 0; i < count; i++) PetscCall(SSRSpectrumAppendPair(s, i, &s->lowest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An eigenvalue is left out if the modes hold most of its vector. */
static PetscErrorCode Solve_Full(SSRSpectrum s, PETSC_UNUSED PetscReal level, PetscInt count, const Vec modes[], PETSC_UNUSED PetscReal accuracy, Vec b, Vec y)
{
  const PetscInt   n = s->op->dimension;
  const PetscReal *values;
  PetscReal       *f, error;

  PetscFunctionBegin;
  PetscCall(Values(s, &values, &error));
  PetscCall(PetscCalloc1(n, &f));
  for (PetscInt j = 0; j < count; j++) PetscCall(SSROperatorAddShares(s->op, modes[j], f));
  for (PetscInt i = 0; i < n; i++) {
    if (f[i] < 0.5 && values[i] == 0) s->failure = SSR_FAILURE_LINEAR_SOLVE;
    f[i] = f[i] < 0.5 && values[i] != 0 ? 1 / values[i] : 0;
  }
  PetscCall(SSROperatorApplyFunction(s->op, f, b, y));
  PetscCall(SSROperatorDeflate(s->op, count, modes, y, NULL));
  PetscCall(PetscFree(f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LogDeterminant_Full(SSRSpectrum s, PetscReal *value)
{
  const PetscReal *values;
  PetscReal        error;

  PetscFunctionBegin;
  PetscCall(Values(s, &values, &error));
  *value = 0;
  for (PetscInt i = 0; i < s->op->dimension; i++) *value += log(fabs(values[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SSRSpectrumOps SSRSpectrumFull = {
    .count = Count_Full, .locate = Locate_Full, .pair = Pair_Full, .lowest = Lowest_Full, .solve = Solve_Full, .logdet = LogDeterminant_Full};
