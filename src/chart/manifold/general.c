/* Constraints from the user's callbacks. A point returns to them by Newton steps of least length, damped as Deuflhard does, which needs no norm of c. */
#include "manifold.h"
#include <ssr/private/tangent.h>

/* Trials in all, damped ones included. From far off a sphere, each Newton step halves the distance. */
#define TRIALS 100
/* A constraint on up to this many unknowns has its Hessian differenced within them, and a wider one within the pattern of the energy's. */
#define NARROW 64

typedef struct {
  SSRProblem problem;
  Mat        J;
  SSRSpace   active; /* its free rows are the constraints that hold a free unknown */
  SSRTangent tangent;
  SSRModel   differences;
  Mat        pattern;
  Vec        at; /* the point of J */
  PetscBool  known, factored;
  Vec        c, reach, whole, trial, step, frozen, reaction;
} General;

static PetscErrorCode Linearize(General *s, Vec x, SSRManifoldStatus *status)
{
  PetscBool defined = PETSC_FALSE;
  PetscReal norm;

  PetscFunctionBegin;
  if (s->known) PetscCall(VecEqual(x, s->at, &defined));
  if (!defined) {
    PetscCall(SSRProblemConstraintJacobian(s->problem, x, &defined));
    if (defined) PetscCall(MatNorm(s->J, NORM_FROBENIUS, &norm));
    PetscCall(VecCopy(x, s->at));
    s->known    = (PetscBool)(defined && isfinite(norm));
    s->factored = PETSC_FALSE;
  }
  *status = s->known ? SSR_MANIFOLD_FINE : SSR_MANIFOLD_UNDEFINED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AllRows(Vec v, IS given, IS *rows)
{
  PetscInt first, last;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(v, &first, &last));
  PetscCall(given ? ISDuplicate(given, rows) : ISCreateStride(PetscObjectComm((PetscObject)v), last - first, first, 1, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds, once, the constraints that only fixed unknowns enter. `reach` is about 1 over the size of their rows, and 0 for the others. */
static PetscErrorCode FindActive(SSRManifold m)
{
  General *const     s = m->data;
  const PetscScalar *moved;
  PetscScalar       *reach;
  PetscInt           first, last, count = 0, *rows, total;
  IS                 idle;

  PetscFunctionBegin;
  PetscCall(SSRVecSetNoise(s->whole, 8));
  PetscCall(MatMult(s->J, s->whole, s->reach));
  if (m->space->mask) PetscCall(VecPointwiseMult(s->whole, s->whole, m->space->mask));
  PetscCall(MatMult(s->J, s->whole, s->c));
  PetscCall(VecGetOwnershipRange(s->c, &first, &last));
  PetscCall(PetscMalloc1(last - first, &rows));
  PetscCall(VecGetArrayRead(s->c, &moved));
  PetscCall(VecGetArray(s->reach, &reach));
  for (PetscInt i = 0; i < last - first; i++) {
    if (moved[i] != 0) reach[i] = 0;
    if (reach[i] == 0) continue;
    rows[count++] = first + i;
    reach[i]      = 1 / reach[i];
  }
  PetscCall(VecRestoreArray(s->reach, &reach));
  PetscCall(VecRestoreArrayRead(s->c, &moved));
  PetscCall(ISCreateGeneral(PetscObjectComm((PetscObject)s->c), count, rows, PETSC_OWN_POINTER, &idle));
  PetscCall(ISGetSize(idle, &count));
  PetscCall(VecGetSize(s->c, &total));
  PetscCall(SSRSpaceSetUp(&s->active, s->c, count < total ? idle : NULL));
  PetscCall(ISDestroy(&idle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(SSRManifold m, Vec x, SSRManifoldStatus *status)
{
  General *const s = m->data;
  IS             rows, columns;
  Mat            J, part, normals;

  PetscFunctionBegin;
  PetscCall(Linearize(s, x, status));
  if (*status || s->factored) PetscFunctionReturn(PETSC_SUCCESS);
  if (!s->active.like) PetscCall(FindActive(m));
  PetscCall(SSRMatAsAIJ(s->J, &J));
  PetscCall(AllRows(s->c, s->active.free, &rows));
  PetscCall(AllRows(x, m->space->free, &columns));
  PetscCall(m->space->free ? MatCreateSubMatrix(J, rows, columns, MAT_INITIAL_MATRIX, &part) : PetscObjectReference((PetscObject)(part = J)));
  PetscCall(MatTranspose(part, MAT_INITIAL_MATRIX, &normals));
  PetscCall(SSRTangentUpdate(&s->tangent, normals, NULL, &s->factored));
  if (!s->factored) *status = SSR_MANIFOLD_DEPENDENT;
  PetscCall(MatDestroy(&normals));
  PetscCall(MatDestroy(&part));
  PetscCall(MatDestroy(&J));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Newton step at x with the factorization at hand, as a free vector to subtract. Its length is infinite if c is not defined. */
static PetscErrorCode Correction(const General *s, Vec x, Vec step, PetscReal *length)
{
  PetscBool defined;

  PetscFunctionBegin;
  *length = INFINITY;
  PetscCall(SSRProblemConstraints(s->problem, x, s->c, &defined));
  if (!defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRSpaceRestrict(&s->active, s->c, s->active.like));
  PetscCall(SSRTangentSolve(s->tangent, NULL, s->active.like, step, NULL));
  PetscCall(VecNorm(step, NORM_2, length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Retract(SSRManifold m, Vec x, SSRManifoldStatus *status)
{
  const General *s = m->data;
  PetscReal      length, left, size, damping = 1, first;

  PetscFunctionBegin;
  PetscCall(Factor(m, x, status));
  if (*status) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Correction(s, x, s->step, &length));
  PetscCall(VecNorm(x, NORM_2, &size));
  first = length;
  for (PetscInt trial = 0; trial < TRIALS && isfinite(length) && length > PETSC_MACHINE_EPSILON * size; trial++) {
    PetscCall(VecZeroEntries(s->whole));
    PetscCall(SSRSpaceExtend(m->space, s->step, s->whole));
    PetscCall(VecWAXPY(s->trial, -damping, s->whole, x));
    PetscCall(Correction(s, s->trial, m->space->like, &left));
    if (!(left <= (1 - damping / 2) * length)) {
      if (length <= PETSC_SQRT_MACHINE_EPSILON * size) break; /* the rounding of c */
      damping /= 2;
      continue;
    }
    PetscCall(VecCopy(s->trial, x));
    PetscCall(Factor(m, x, status));
    if (*status) break;
    PetscCall(Correction(s, x, s->step, &length));
    PetscCall(VecNorm(x, NORM_2, &size));
    damping = PetscMin(2 * damping, 1);
  }
  if (isinf(first)) *status = SSR_MANIFOLD_UNDEFINED;
  else if (*status || !(length <= PETSC_SQRT_MACHINE_EPSILON * size)) *status = SSR_MANIFOLD_UNREACHED;
  if (*status || !s->active.free) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPointwiseMult(s->c, s->c, s->reach));
  PetscCall(VecNorm(s->c, NORM_INFINITY, &left));
  if (left > sqrt(PETSC_SQRT_MACHINE_EPSILON) * size) *status = SSR_MANIFOLD_UNREACHED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fit(SSRManifold m, Vec x, Vec g, Vec multipliers)
{
  const General    *s = m->data;
  SSRManifoldStatus status;

  PetscFunctionBegin;
  PetscCall(Factor(m, x, &status));
  PetscCall(SSRSpaceRestrict(m->space, g, s->step));
  PetscCall(SSRTangentSolve(s->tangent, s->step, NULL, s->step, s->active.like));
  PetscCall(VecZeroEntries(multipliers));
  PetscCall(SSRSpaceExtend(&s->active, s->active.like, multipliers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Subtract(SSRManifold m, Vec x, Vec multipliers, Vec g, SSRManifoldStatus *status)
{
  General *const s = m->data;

  PetscFunctionBegin;
  PetscCall(Linearize(s, x, status));
  if (*status) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatMultTranspose(s->J, multipliers, s->whole));
  PetscCall(VecAXPY(g, -1, s->whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Normals(SSRManifold m, Vec x, Mat *normals, SSRManifoldStatus *status)
{
  PetscFunctionBegin;
  PetscCall(Factor(m, x, status));
  if (!*status) PetscCall(PetscObjectReference((PetscObject)(*normals = SSRTangentNormals(((General *)m->data)->tangent))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The function whose derivative is the curvature term. It is zero at the iterate, and so everywhere for an unknown that no constraint bends. */
static PetscErrorCode Reaction(void *ctx, Vec x, Vec g, PetscBool *defined)
{
  const SSRManifold m = ctx;
  SSRManifoldStatus status;

  PetscFunctionBegin;
  PetscCall(VecAXPBY(g, -1, 0, ((General *)m->data)->reaction));
  PetscCall(Subtract(m, x, ((General *)m->data)->frozen, g, &status));
  *defined = (PetscBool)!status;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* J is at a point that has no zeros by chance. */
static PetscErrorCode BeginDifferences(SSRManifold m, Vec x, Mat H)
{
  General *const  s       = m->data;
  SSRModelProblem problem = {.gradient = Reaction, .ctx = m, .like = x};
  PetscInt        first, last, widest = 0, width;
  PetscBool       entries = PETSC_FALSE;
  Mat             J;

  PetscFunctionBegin;
  PetscCall(SSRMatAsAIJ(s->J, &J));
  PetscCall(MatGetOwnershipRange(J, &first, &last));
  for (PetscInt i = first; i < last; i++) {
    PetscCall(MatGetRow(J, i, &width, NULL, NULL));
    widest = PetscMax(widest, width);
    PetscCall(MatRestoreRow(J, i, &width, NULL, NULL));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &widest, 1, MPIU_INT, MPI_MAX, PetscObjectComm((PetscObject)x)));
  if (widest <= NARROW) PetscCall(MatTransposeMatMult(J, J, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &s->pattern));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)H, &entries, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ, ""));
  problem.pattern = s->pattern ? s->pattern : entries ? H : NULL;
  problem.sure    = (PetscBool)(s->pattern != NULL);
  PetscCall(SSRModelCreate(&s->differences));
  PetscCall(SSRModelStart(s->differences, &(SSRModelSettings){SSR_HESSIAN_DIFFERENCES, PETSC_DECIDE, PETSC_DECIDE}, &problem));
  PetscCall(MatDestroy(&J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Linear constraints, or multipliers that are zero, leave the reaction the same at another point. */
static PetscErrorCode Difference(SSRManifold m, Vec x, Mat H, Mat *term, PetscReal *error, PetscBool *defined)
{
  General *const    s = m->data;
  PetscReal         size, change = INFINITY;
  PetscBool         beside;
  SSRManifoldStatus status;
  SSRModelState     state;
  Vec               g;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(s->reaction));
  PetscCall(Subtract(m, x, s->frozen, s->reaction, &status));
  *defined = (PetscBool)!status;
  if (status) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(x, &g));
  PetscCall(VecNorm(x, NORM_INFINITY, &size));
  PetscCall(SSRVecSetNoise(s->trial, 9));
  PetscCall(VecAYPX(s->trial, (size > 0 ? size : 1) / NARROW, x));
  PetscCall(Reaction(m, s->trial, g, &beside));
  PetscCall(beside ? VecNorm(g, NORM_INFINITY, &change) : Linearize(s, x, &status));
  if (change > 0) {
    if (!s->differences) PetscCall(BeginDifferences(m, x, H));
    PetscCall(VecZeroEntries(g));
    PetscCall(SSRModelMeasure(s->differences, x, g, 0, NULL, defined));
    PetscCall(SSRModelGetState(s->differences, &state));
    if (*defined) PetscCall(MatDuplicate(state.H, MAT_COPY_VALUES, term));
    *error = state.error;
  }
  PetscCall(VecDestroy(&g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Curvature(SSRManifold m, Vec x, Vec multipliers, Mat H, Mat *term, PetscReal *error, SSRManifoldStatus *status)
{
  const General  *s     = m->data;
  const SSRParts *parts = SSRProblemParts(s->problem);
  PetscBool       defined;

  PetscFunctionBegin;
  *term  = NULL;
  *error = 0;
  if (!H) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(multipliers, s->frozen));
  if (parts->constraints.hessian) PetscCall(SSRProblemConstraintHessian(s->problem, x, multipliers, &defined));
  else PetscCall(Difference(m, x, H, term, error, &defined));
  if (parts->constraints.hessian && defined) {
    PetscCall(SSRMatCreateCopy(parts->constraints.C, term));
    PetscCall(MatScale(*term, -1));
  }
  *status = defined ? SSR_MANIFOLD_FINE : SSR_MANIFOLD_UNDEFINED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(SSRManifold m)
{
  General *const s         = m->data;
  Vec *const     vectors[] = {&s->at, &s->c, &s->reach, &s->whole, &s->trial, &s->step, &s->frozen, &s->reaction};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(VecDestroy(vectors[i]));
  PetscCall(MatDestroy(&s->J));
  PetscCall(MatDestroy(&s->pattern));
  PetscCall(SSRSpaceReset(&s->active));
  PetscCall(SSRTangentDestroy(&s->tangent));
  if (s->differences) PetscCall(SSRModelDestroy(&s->differences));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRManifoldCreateGeneral(const SSRSpace *space, Vec x, SSRProblem problem, SSRManifold *manifold)
{
  General *s;

  PetscFunctionBegin;
  PetscCall(PetscNew(manifold));
  PetscCall(PetscNew(&s));
  **manifold = (struct _n_SSRManifold){Retract, Fit, Subtract, Normals, Curvature, Destroy, space, NULL, s};
  s->problem = problem;
  s->J       = SSRProblemParts(problem)->constraints.J;
  PetscCall(PetscObjectReference((PetscObject)s->J));
  PetscCall(MatCreateVecs(s->J, NULL, &s->c));
  PetscCall(VecDuplicate(s->c, &s->reach));
  PetscCall(VecDuplicate(s->c, &s->frozen));
  PetscCall(VecDuplicate(s->c, &(*manifold)->multipliers));
  PetscCall(VecDuplicate(x, &s->at));
  PetscCall(VecDuplicate(x, &s->whole));
  PetscCall(VecDuplicate(x, &s->trial));
  PetscCall(VecDuplicate(x, &s->reaction));
  PetscCall(VecDuplicate(space->like, &s->step));
  PetscFunctionReturn(PETSC_SUCCESS);
}
