/* Brings a reflector up to date with its matrices, and reports on it. */
#include <ssr/private/reflectorimpl.h>

PetscErrorCode SSRReflectorDiscard(SSRReflector r)
{
  PetscFunctionBegin;
  PetscTryTypeMethod(r, destroy);
  PetscCall(PetscMemzero(r->ops, sizeof(*r->ops)));
  if (r->gap) {
    PetscCall(EPSReset(r->eps));
    PetscCall(KSPReset(r->ksp));
    PetscCall(SSRFactorReset(r->factor));
    PetscCall(SSRGapUndoDefaults(r->gap));
  }
  PetscCall(SSRGapDestroy(&r->gap));
  PetscCall(SSROperatorDestroy(&r->op));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(r->work); i++) PetscCall(VecDestroy(&r->work[i]));
  r->data          = NULL;
  r->filter        = NULL;
  r->needs_entries = r->uses_frame = PETSC_FALSE;
  r->chosen[0] = r->why[0] = 0;
  r->updated               = 0;
  r->stale                 = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorRestart(SSRReflector r)
{
  PetscFunctionBegin;
  if (r->gap) PetscCall(SSRGapRestart(r->gap));
  r->updated = 0;
  r->stale   = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckShapes(SSRReflector r)
{
  const Mat   matrices[] = {r->H, r->M, r->P};
  const char *names[]    = {"Hessian", "mass matrix", "preconditioner matrix"};
  PetscInt    size, rows, m, n, local_m, local_n;
  PetscMPIInt unlike = 0;

  PetscFunctionBegin;
  PetscCall(MatGetSize(r->H, &size, NULL));
  PetscCall(MatGetLocalSize(r->H, &rows, NULL));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(matrices); i++) {
    if (!matrices[i]) continue;
    PetscCall(MatGetSize(matrices[i], &m, &n));
    PetscCall(MatGetLocalSize(matrices[i], &local_m, &local_n));
    PetscCheck(size > 0 && m == size && n == size, PetscObjectComm((PetscObject)r), PETSC_ERR_ARG_SIZ,
               "The %s is %" PetscInt_FMT " by %" PetscInt_FMT "; it must be square, not empty, and of the size of the problem", names[i], m, n);
    unlike |= local_m != rows || local_n != rows;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &unlike, 1, MPI_INT, MPI_LOR, PetscObjectComm((PetscObject)r)));
  PetscCheck(!unlike, PetscObjectComm((PetscObject)r), PETSC_ERR_ARG_SIZ, "The rows and columns of all matrices must be dealt to the ranks alike");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(SSRReflector r)
{
  const char *type = ((PetscObject)r)->type_name ? ((PetscObject)r)->type_name : SSRREFLECTORAUTO, *why;
  PetscErrorCode (*create)(SSRReflector);
  PetscBool possible, worthwhile;
  PetscInt  size;

  PetscFunctionBegin;
  PetscCall(SSRReflectorDiscard(r));
  PetscCall(PetscFunctionListFind(SSRReflectorList, type, &create));
  PetscCall(PetscStrncpy(r->chosen, type, sizeof(r->chosen)));
  PetscCall(create(r));
  PetscCheck(r->ops->apply, PetscObjectComm((PetscObject)r), PETSC_ERR_ARG_WRONGSTATE,
             "The create routine of the reflector type %s must call SSRReflectorSetFilter()", type);
  PetscCall(MatGetSize(r->H, &size, NULL));
  possible = worthwhile = PETSC_FALSE;
  if (r->method != SSR_GAP_FULL) PetscCall(SSRReflectorMayFactor(r, &possible, &worthwhile, &why));
  /* A block eigensolver needs room, and a small matrix is best copied anyway. */
  r->densify = (PetscBool)(r->method != SSR_GAP_FULL && !possible && (r->needs_entries || size <= 100 + 6 * r->k));
  PetscCall(SSROperatorCreate(PetscObjectComm((PetscObject)r), &r->op));
  PetscCall(SSRGapCreate(r->op, r->factor, r->eps, r->ksp, &r->gap));
  r->gap->slepc      = (PetscBool)(r->uses_frame && strcmp(r->chosen, SSRREFLECTORKRYLOV) != 0);
  r->gap->method     = r->method;
  r->gap->factorable = (PetscBool)(r->densify || worthwhile || (possible && r->method == SSR_GAP_INERTIA));
  PetscCall(MatCreateVecs(r->H, &r->work[0], &r->work[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each vector of a null space costs a solve with each factorization, and a border about as much as this many. Dense methods need the vectors. */
#define FEW_NORMALS 8

static PetscErrorCode UpdateOperator(SSRReflector r)
{
  PetscInt  listed = 0;
  PetscBool dense;
  Vec      *normals = NULL, *null;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)r->H, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  if (r->normals) PetscCall(MatGetSize(r->normals, NULL, &listed));
  if (listed > FEW_NORMALS && !dense && !r->densify && !r->needs_entries && r->method != SSR_GAP_FULL && (r->gap->factorable || !r->gap->slepc)) listed = 0;
  PetscCall(SSROperatorSetBorder(r->op, listed ? NULL : r->normals, r->M));
  if (listed) PetscCall(SSRNormalVectors(r->normals, r->M, r->work[0], &listed, &normals));
  PetscCall(PetscMalloc1(listed + r->null_count, &null));
  for (PetscInt i = 0; i < listed + r->null_count; i++) null[i] = i < listed ? normals[i] : r->null[i - listed];
  PetscCall(SSROperatorUpdate(r->op, r->H, r->M, r->P, listed + r->null_count, null, r->densify));
  PetscCall(PetscFree(null));
  PetscCall(VecDestroyVecs(listed, &normals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorLoad(SSRReflector r)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)r);

  PetscFunctionBegin;
  PetscCheck(r->H, comm, PETSC_ERR_ARG_WRONGSTATE, "The reflector has no matrix: call SSRReflectorSetOperator() first");
  if (!r->work[0] || r->H != r->op->given || r->M != r->op->M || r->P != r->op->P) {
    PetscCall(CheckShapes(r));
    PetscCall(Build(r));
  }
  PetscCall(UpdateOperator(r));
  PetscCheck(r->k <= r->op->dimension, comm, PETSC_ERR_ARG_OUTOFRANGE, "The index k = %" PetscInt_FMT " (-ssr_k) exceeds the %" PetscInt_FMT " unknowns%s",
             r->k, r->op->dimension,
             r->normals       ? " that the constraints leave"
             : r->op->nullity ? " outside the null space"
                              : "");
  PetscCheck(!r->uses_frame || (r->policy.shift_type != SSR_SHIFT_FIXED && r->policy.shift_type != SSR_SHIFT_ZERO), comm, PETSC_ERR_ARG_INCOMP,
             "The %s reflector flips k eigenvectors here and has no shift, so -ssr_shift_type %s does not apply", r->chosen,
             SSRShiftTypes[r->policy.shift_type]);
  if (r->gap->k != r->k) PetscCall(SSRGapRestart(r->gap));
  r->gap->k            = r->k;
  r->gap->policy       = r->policy;
  r->gap->policy.owner = r;
  r->gap->from_options = r->from_options;
  r->gap->failure      = SSR_FAILURE_NONE;
  /* A solve is followed by a fresh gradient, which corrects it. Eigenvectors that are flipped set the accuracy of an application. */
  r->gap->tolerance = !r->for_solves ? PetscClipInterval(r->tolerance, 1e-13, 1e-2) : r->method == SSR_GAP_INERTIA && !r->needs_entries ? 1e-3 : 1e-5;
  r->gap->inexact   = (PetscBool)(r->for_solves && !r->needs_entries);
  if (!r->for_solves) r->forcing = r->tolerance;
  PetscCall(SSRMatState(r->H, &r->H_state));
  PetscCall(SSRMatState(r->M, &r->M_state));
  r->stale = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorUpdate(SSRReflector r)
{
  PetscFunctionBegin;
  if (r->updated == r->op->version) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(SSR_ReflectorSetUp, r, 0, 0, 0));
  r->depth = -1;
  r->bound = NAN;
  PetscUseTypeMethod(r, update);
  if (!r->gap->failure) r->updated = r->op->version;
  PetscCall(PetscLogEventEnd(SSR_ReflectorSetUp, r, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorCheckFailure(SSRReflector r)
{
  const MPI_Comm   comm    = PetscObjectComm((PetscObject)r);
  const SSRFailure failure = r->gap->failure;

  PetscFunctionBegin;
  if (failure) r->stale = PETSC_TRUE;
  PetscCheck(failure != SSR_FAILURE_SHIFT, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The shift %g is not strictly between eigenvalues %" PetscInt_FMT " and %" PetscInt_FMT ": %" PetscInt_FMT " lie below it",
             (double)r->policy.fixed_shift, r->k, r->k + 1, r->gap->slice.count);
  PetscCheck(failure != SSR_FAILURE_EIGENSOLVER, comm, PETSC_ERR_NOT_CONVERGED, "The eigensolver did not converge; see the -ssr_eps_ options");
  PetscCheck(failure != SSR_FAILURE_LINEAR_SOLVE, comm, PETSC_ERR_NOT_CONVERGED,
             "A solve with the shifted matrix failed: it is singular, too ill-conditioned, or not symmetric");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorSetUp - Builds the reflector for the current values of its matrices. Collective.

  Applying and solving call it. It does nothing unless a matrix or a parameter has changed, and otherwise starts from the last gap.
@*/
PetscErrorCode SSRReflectorSetUp(SSRReflector r)
{
  PetscObjectState H_state = 0, M_state = 0;
  PetscMPIInt      changed;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscCall(SSRMatState(r->H, &H_state));
  PetscCall(SSRMatState(r->M, &M_state));
  changed = r->stale || !r->op || r->for_solves || H_state != r->H_state || M_state != r->M_state;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &changed, 1, MPI_INT, MPI_LOR, PetscObjectComm((PetscObject)r)));
  r->for_solves = PETSC_FALSE;
  if (changed) PetscCall(SSRReflectorLoad(r));
  PetscCall(SSRReflectorUpdate(r));
  PetscCall(SSRReflectorCheckFailure(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorGetInfo(SSRReflector r, SSRReflectorInfo *info)
{
  SSRGap gap = r->gap;

  PetscFunctionBegin;
  *info = SSRReflectorInfoUnknown();
  if (!gap) PetscFunctionReturn(PETSC_SUCCESS);
  if (gap->ends.version == r->op->version) {
    info->lambda_k  = gap->ends.value[0];
    info->lambda_k1 = gap->ends.value[1];
    info->error     = gap->ends.error;
    info->shift     = r->policy.shift_type == SSR_SHIFT_ZERO    ? 0
                      : r->policy.shift_type == SSR_SHIFT_FIXED ? r->policy.fixed_shift
                                                                : (info->lambda_k + info->lambda_k1) / 2;
    info->margin    = PetscMax(PetscMin(info->shift - info->lambda_k, info->lambda_k1 - info->shift) - info->error, 0);
    if (PetscIsInfOrNanReal(info->shift)) info->margin = NAN;
  } else if (gap->slice.version == r->op->version) info->shift = gap->slice.pole;
  if (gap->shift.version == r->op->version) {
    info->shift  = gap->shift.value;
    info->margin = gap->shift.margin;
    info->scale  = gap->shift.scale;
    info->gamma  = info->margin / info->scale;
    info->reused = gap->shift.reused;
  }
  if (r->updated == r->op->version) {
    info->depth = r->depth;
    info->bound = r->bound;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The getters that a monitor may call must leave a running solve as it is. */
static PetscErrorCode Describe(SSRReflector r, PetscBool with_ends, SSRReflectorInfo *info)
{
  PetscFunctionBegin;
  if (!r->op || r->stale) PetscCall(SSRReflectorSetUp(r));
  if (with_ends) PetscCall(SSRGapEnds(r->gap));
  if (with_ends) PetscCall(SSRReflectorCheckFailure(r));
  PetscCall(SSRReflectorGetInfo(r, info));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorGetGap - Eigenvalues k and k + 1 at the last set-up, infinite where there is none, and a bound of their error.
  Collective, since they are computed only when needed. Any output may be NULL.
@*/
PetscErrorCode SSRReflectorGetGap(SSRReflector r, PetscReal *lambda_k, PetscReal *lambda_k1, PetscReal *error)
{
  SSRReflectorInfo info;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscCall(Describe(r, PETSC_TRUE, &info));
  if (lambda_k) *lambda_k = info.lambda_k;
  if (lambda_k1) *lambda_k1 = info.lambda_k1;
  if (error) *error = info.error;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorGetShift - The shift at the last set-up, a lower bound of its distance from the spectrum, and whether it was kept from
  the set-up before without an eigensolve. Collective. Any output may be NULL; NaN stands for what the reflector did not need.
@*/
PetscErrorCode SSRReflectorGetShift(SSRReflector r, PetscReal *shift, PetscReal *margin, PetscBool *reused)
{
  SSRReflectorInfo info;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscCall(Describe(r, PETSC_FALSE, &info));
  if (shift) *shift = info.shift;
  if (margin) *margin = info.margin;
  if (reused) *reused = info.reused;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorGetAccuracy - For a filter, the upper bound of |H - sI| by which it scales; for ns also the depth, and the bound
  1 - p(margin / scale) of its distance from the exact reflector. Collective. Any output may be NULL; NaN or -1 where it does not apply.
@*/
PetscErrorCode SSRReflectorGetAccuracy(SSRReflector r, PetscReal *scale, PetscInt *depth, PetscReal *bound)
{
  SSRReflectorInfo info;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscCall(Describe(r, PETSC_FALSE, &info));
  if (scale) *scale = info.scale;
  if (depth) *depth = info.depth;
  if (bound) *bound = info.bound;
  PetscFunctionReturn(PETSC_SUCCESS);
}
