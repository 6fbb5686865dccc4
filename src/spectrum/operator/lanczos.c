/* The Lanczos process. The basis grows a vector at a time, because few callers know how long it will get. */
#include <ssr/private/operatorimpl.h>
#include <slepcblaslapack.h>

PetscErrorCode SSRLanczosCreate(SSROperator op, SSRLanczos *lanczos)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(lanczos));
  (*lanczos)->op = op;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLanczosDestroy(SSRLanczos *lanczos_pointer)
{
  SSRLanczos lanczos = *lanczos_pointer;

  PetscFunctionBegin;
  if (!lanczos) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < lanczos->allocated; i++) PetscCall(VecDestroy(&lanczos->basis[i]));
  PetscCall(PetscFree(lanczos->basis));
  PetscCall(PetscFree(lanczos->alpha));
  PetscCall(PetscFree(lanczos->beta));
  PetscCall(PetscFree(lanczos->parts));
  PetscCall(PetscFree2(lanczos->ritz, lanczos->vectors));
  PetscCall(PetscFree(*lanczos_pointer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reserve(SSRLanczos lanczos, PetscInt vectors)
{
  const PetscInt chunk = 32;
  PetscInt       rows;

  PetscFunctionBegin;
  if (vectors > lanczos->capacity) {
    const size_t capacity = lanczos->capacity += chunk;

    PetscCall(VecGetLocalSize(lanczos->op->work, &rows));
    if (capacity > (size_t)chunk) PetscCall(SSRCheckMemory(lanczos->op->comm, (PetscLogDouble)sizeof(PetscScalar) * chunk * rows, "a longer Lanczos basis"));
    PetscCall(PetscRealloc(capacity * sizeof(Vec), &lanczos->basis));
    PetscCall(PetscRealloc(capacity * sizeof(PetscReal), &lanczos->alpha));
    PetscCall(PetscRealloc(capacity * sizeof(PetscReal), &lanczos->beta));
    PetscCall(PetscRealloc(capacity * sizeof(PetscReal), &lanczos->parts));
  }
  while (lanczos->allocated < vectors) PetscCall(VecDuplicate(lanczos->op->work, &lanczos->basis[lanczos->allocated++]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLanczosStart(SSRLanczos lanczos, SSRMapFn *map, void *ctx, Vec start)
{
  PetscFunctionBegin;
  PetscCall(Reserve(lanczos, 1));
  if (start) PetscCall(VecCopy(start, lanczos->basis[0]));
  else PetscCall(SSROperatorDraw(lanczos->op, lanczos->basis[0]));
  PetscCall(SSROperatorNormalize(lanczos->op, lanczos->basis[0], &lanczos->length));
  lanczos->map       = map;
  lanczos->ctx       = ctx;
  lanczos->steps     = 0;
  lanczos->exhausted = (PetscBool)(!(lanczos->length > 0) || !lanczos->op->dimension);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The three-term recurrence takes out the large parts, so that one pass over the whole basis nearly always removes the rest. */
static PetscErrorCode Advance(SSRLanczos lanczos)
{
  SSROperator    op = lanczos->op;
  const PetscInt j = lanczos->steps, recent = PetscMin(j + 1, 2);
  PetscReal     *parts, length              = 0, size;
  Vec            next;

  PetscFunctionBegin;
  PetscCall(Reserve(lanczos, j + 2));
  next  = lanczos->basis[j + 1];
  parts = lanczos->parts;
  PetscCall(lanczos->map(lanczos->ctx, lanczos->basis[j], next));
  PetscCall(SSROperatorDeflate(op, recent, lanczos->basis + j + 1 - recent, next, parts));
  lanczos->alpha[j] = parts[recent - 1];
  size              = PetscAbsReal(parts[0]) + PetscAbsReal(parts[recent - 1]);
  for (PetscInt pass = 0; pass < 3; pass++) {
    PetscReal removed = 0;

    PetscCall(SSROperatorProject(op, next));
    PetscCall(SSROperatorDeflate(op, j + 1, lanczos->basis, next, parts));
    PetscCall(SSROperatorLength(op, next, &length));
    lanczos->alpha[j] += parts[j];
    for (PetscInt i = 0; i <= j; i++) removed += PetscSqr(parts[i]);
    if (removed <= PetscSqr(length)) break;
  }
  if (!isfinite(length)) { /* the run ends here, and the spectrum reports a failure */
    op->overflowed    = op->version;
    lanczos->alpha[j] = 1;
    length = size = 0;
  }
  lanczos->steps++;
  lanczos->exhausted = (PetscBool)(length <= 16 * PETSC_MACHINE_EPSILON * size || lanczos->steps == op->dimension);
  lanczos->beta[j]   = lanczos->exhausted ? 0 : length;
  PetscCall(VecScale(next, lanczos->exhausted ? 0 : 1 / length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Diagonalize(SSRLanczos lanczos)
{
  const PetscInt m = lanczos->steps;
  PetscBLASInt   n, real_size, integer_size, info, *integers;
  PetscInt       words;
  PetscReal     *reals;

  PetscFunctionBegin;
  PetscCall(PetscBLASIntCast(m, &n));
  PetscCall(PetscIntMultError(m + 2, m + 2, &words));
  PetscCall(PetscBLASIntCast(words, &real_size));
  PetscCall(PetscBLASIntCast(3 + 5 * m, &integer_size));
  PetscCall(PetscFree2(lanczos->ritz, lanczos->vectors));
  PetscCall(PetscMalloc2(m, &lanczos->ritz, m * m, &lanczos->vectors));
  PetscCall(PetscMalloc2(real_size, &reals, integer_size, &integers));
  PetscCall(PetscArraycpy(lanczos->ritz, lanczos->alpha, m));
  PetscCall(PetscArraycpy(lanczos->parts, lanczos->beta, m));
  PetscCallBLAS("LAPACKstedc", LAPACKstedc_("I", &n, lanczos->ritz, lanczos->parts, lanczos->vectors, &n, reals, &real_size, integers, &integer_size, &info));
  PetscCall(PetscFree2(reals, integers));
  PetscCheck(!info, lanczos->op->comm, PETSC_ERR_LIB, "LAPACK's stedc failed with code %d", (int)info);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLanczosExtend(SSRLanczos lanczos, PetscInt steps)
{
  const PetscInt before = lanczos->steps;

  PetscFunctionBegin;
  while (lanczos->steps < steps && !lanczos->exhausted) PetscCall(Advance(lanczos));
  if (lanczos->steps > before) PetscCall(Diagonalize(lanczos));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal SSRLanczosResidual(SSRLanczos lanczos, PetscInt i)
{
  const PetscInt m = lanczos->steps;

  return lanczos->beta[m - 1] * PetscAbsReal(lanczos->vectors[i * m + m - 1]);
}

PetscReal SSRLanczosWeight(SSRLanczos lanczos, PetscInt i)
{
  return PetscSqr(lanczos->vectors[(size_t)i * lanczos->steps]);
}

PetscErrorCode SSRLanczosRitzImage(SSRLanczos lanczos, PetscInt i, Vec v)
{
  const PetscInt   m      = lanczos->steps;
  const PetscReal *vector = lanczos->vectors + (size_t)i * m;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < m; j++) lanczos->parts[j] = lanczos->ritz[i] * vector[j];
  lanczos->parts[m] = lanczos->beta[m - 1] * vector[m - 1];
  PetscCall(VecZeroEntries(v));
  PetscCall(VecMAXPY(v, m + 1, lanczos->parts, lanczos->basis));
  PetscCall(SSROperatorNormalize(lanczos->op, v, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRLanczosCoordinates(SSRLanczos lanczos, const PetscReal f[], PetscReal coordinates[])
{
  const PetscInt m = lanczos->steps;

  for (PetscInt j = 0; j < m; j++) coordinates[j] = 0;
  for (PetscInt i = 0; i < m; i++) {
    const PetscReal *vector = lanczos->vectors + (size_t)i * m, weight = lanczos->length * f[i] * vector[0];

    for (PetscInt j = 0; j < m; j++) coordinates[j] += weight * vector[j];
  }
}
