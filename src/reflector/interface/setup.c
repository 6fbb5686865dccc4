/* Brings a reflector up to date with its parameters and matrices. Setters only mark it, so that they are safe at any time. */
#include <ssr/private/reflectorimpl.h>

static void Forget(SSRReflector r)
{
  r->updated = r->shift.version = 0;
  r->cut.pole = r->shift.value = r->shown[0] = r->shown[1] = NAN;
  r->shift.reference_margin = r->shift.sharp = 0;
}

PetscErrorCode SSRReflectorDiscard(SSRReflector r)
{
  PetscFunctionBegin;
  PetscTryTypeMethod(r, destroy);
  PetscCall(PetscMemzero(r->ops, sizeof(*r->ops)));
  PetscCall(PetscMemzero(&r->type, sizeof(r->type)));
  PetscCall(SSRSpectrumReset(r->spectrum));
  PetscCall(SSRPairsDestroy(&r->stray));
  PetscCall(SSRLanczosDestroy(&r->solve.lanczos));
  PetscCall(VecDestroy(&r->solve.start));
  PetscCall(MatDestroy(&r->shift.reference));
  PetscCall(MatDestroy(&r->shift.difference));
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&r->work[i]));
  for (int i = 0; i < 3; i++) PetscCall(MatDestroy(&r->loaded[i]));
  Forget(r);
  r->data      = NULL;
  r->frame     = NULL;
  r->chosen[0] = r->why[0] = 0;
  r->version               = 0;
  r->stale = r->outdated = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorRestart(SSRReflector r)
{
  PetscFunctionBegin;
  PetscCall(SSRSpectrumRestart(r->spectrum));
  Forget(r);
  r->stale = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckShapes(SSRReflector r)
{
  const Mat   matrices[] = {r->H, r->M, r->P};
  const char *names[]    = {"Hessian", "mass matrix", "preconditioner matrix"};
  PetscInt    size, rows, m, n, local_m, local_n;
  PetscMPIInt unlike  = 0;
  PetscBool   entries = PETSC_TRUE;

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
  if (r->M) PetscCall(SSRMatHasEntries(r->M, &entries));
  PetscCheck(entries, PetscObjectComm((PetscObject)r), PETSC_ERR_SUP, "The mass matrix must be assembled, not a shell");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A new matrix of the same type and layout takes the place of the last one. */
static PetscErrorCode Compare(SSRReflector r, Mat A, Mat last)
{
  PetscLayout layouts[2];
  PetscBool   same = (PetscBool)(A == last);

  PetscFunctionBegin;
  if (!same && A && last && !strcmp(((PetscObject)A)->type_name, ((PetscObject)last)->type_name)) {
    PetscCall(MatGetLayouts(A, &layouts[0], NULL));
    PetscCall(MatGetLayouts(last, &layouts[1], NULL));
    PetscCall(PetscLayoutCompare(layouts[0], layouts[1], &same));
  }
  if (!same) r->outdated = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorCheckRoom(SSRReflector r, PetscInt matrices)
{
  char     what[256];
  PetscInt rows, size;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(r->H, &rows, NULL));
  PetscCall(MatGetSize(r->H, &size, NULL));
  PetscCall(PetscSNPrintf(what, sizeof(what), "use -ssr_reflector_type krylov, since the reflector %s forms dense matrices of order %" PetscInt_FMT ", and so",
                          r->chosen, size));
  PetscCall(SSRCheckMemory(PetscObjectComm((PetscObject)r), (PetscLogDouble)sizeof(PetscScalar) * matrices * rows * size, what));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(SSRReflector r)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)r);
  const char    *type = ((PetscObject)r)->type_name;
  PetscErrorCode (*create)(SSRReflector), refusal;
  PetscBool possible = PETSC_TRUE;
  PetscInt  size;

  PetscFunctionBegin;
  PetscCall(SSRReflectorDiscard(r));
  if (r->idle) PetscCall(SSRMatHasEntries(r->H, &r->idle));
  PetscCall(PetscFunctionListFind(SSRReflectorList, type, &create));
  PetscCall(PetscStrncpy(r->chosen, type, sizeof(r->chosen)));
  r->creating = PETSC_TRUE;
  refusal     = create(r);
  r->creating = PETSC_FALSE;
  PetscCall(refusal);
  PetscCheck(r->ops->apply, comm, PETSC_ERR_ARG_WRONGSTATE,
             "The create routine of the reflector type %s must call SSRReflectorSetFilter() or SSRReflectorSetEngine()", type);
  PetscCall(MatGetSize(r->H, &size, NULL));
  if (r->type.method != SSR_SPECTRUM_FULL && !r->idle) PetscCall(SSRSpectrumCanFactor(r->spectrum, r->H, &possible));
  /* A block eigensolver needs room, and a small matrix is best copied anyway. */
  r->densify = (PetscBool)(!possible && (r->type.method == SSR_SPECTRUM_INERTIA || size <= 100 + 6 * r->k));
  if (r->densify) r->type.method = SSR_SPECTRUM_INERTIA;
  PetscCheck(!r->offset || !r->type.frame, comm, PETSC_ERR_SUP, "Dual unknowns cannot go with the reflector %s: use krylov", r->chosen);
  PetscCheck(!r->offset || possible || size <= 1000, comm, PETSC_ERR_SUP, "Dual unknowns need a Hessian that can be factored");
  PetscCall(SSRSpectrumSetType(r->spectrum, r->type.method, r->dm));
  PetscCall(SSRLanczosCreate(r->op, &r->solve.lanczos));
  PetscCall(MatCreateVecs(r->H, &r->work[0], &r->work[1]));
  r->outdated = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solve is followed by a fresh gradient, which corrects it. Eigenvectors that are flipped set the accuracy of an application, by their residual
   over a gap that is yet unknown. */
static SSRGapGoal Goal(SSRReflector r)
{
  const PetscBool rough     = (PetscBool)(r->for_solves && !r->type.dense);
  const PetscReal tolerance = PetscClipInterval(r->tolerance / (r->type.frame && !r->in_search ? 1000 : 1), 1e-13, 1e-2);

  return (SSRGapGoal){.k         = r->k + r->offset,
                      .tolerance = !r->for_solves                                    ? tolerance
                                   : rough && r->type.method == SSR_SPECTRUM_INERTIA ? 1e-3
                                                                                     : 1e-5,
                      .rough     = rough,
                      .vectors   = r->type.frame,
                      .certain   = (PetscBool)(r->type.frame && !r->in_search),
                      .slepc     = r->type.slepc};
}

PetscErrorCode SSRReflectorLoad(SSRReflector r)
{
  const MPI_Comm   comm       = PetscObjectComm((PetscObject)r);
  const Mat        matrices[] = {r->H, r->M, r->P};
  SSROperatorInput input      = {.H = r->H, .M = r->M, .P = r->P, .normals = r->normals, .count = r->null_count, .null = r->null, .dual = r->offset};

  PetscFunctionBegin;
  PetscCheck(r->H, comm, PETSC_ERR_ARG_WRONGSTATE, "The reflector has no matrix: call SSRReflectorSetOperator() first");
  if (r->H != r->loaded[0] || r->M != r->loaded[1] || r->P != r->loaded[2]) PetscCall(CheckShapes(r));
  for (int i = 0; i < 3; i++) PetscCall(Compare(r, matrices[i], r->loaded[i]));
  if (r->outdated) PetscCall(Build(r));
  for (int i = 0; i < 3; i++) {
    PetscCall(PetscObjectReference((PetscObject)matrices[i]));
    PetscCall(MatDestroy(&r->loaded[i]));
    r->loaded[i] = matrices[i];
  }
  (void)SSRSpectrumTakeFailure(r->spectrum);
  r->goal = Goal(r);
  if (r->goal.k != r->flipped) Forget(r);
  PetscCall(SSRSpectrumSetGoal(r->spectrum, r->goal, r->normals && !r->type.listing ? &input.border : NULL));
  input.densify = r->densify;
  PetscCall(SSROperatorUpdate(r->op, &input));
  r->version   = SSROperatorVersion(r->op);
  r->dimension = SSROperatorDimension(r->op) + r->offset;
  r->flipped   = r->goal.k;
  r->shown[0]  = r->shown[1];
  PetscCheck(r->flipped <= r->dimension, comm, PETSC_ERR_ARG_OUTOFRANGE, "The index k = %" PetscInt_FMT " (-ssr_k) exceeds the %" PetscInt_FMT " unknowns%s",
             r->k, SSROperatorDimension(r->op),
             r->normals || r->offset ? " that the constraints leave"
             : r->null_count         ? " outside the null space"
                                     : "");
  PetscCheck(!r->type.frame || (r->policy.shift_type != SSR_SHIFT_FIXED && r->policy.shift_type != SSR_SHIFT_ZERO), comm, PETSC_ERR_ARG_INCOMP,
             "The %s reflector flips k eigenvectors here and has no shift, so -ssr_shift_type %s does not apply", r->chosen,
             SSRShiftTypes[r->policy.shift_type]);
  if (r->stale) PetscCall(SSRReflectorWarnUnused(r));
  if (!r->for_solves) r->forcing = r->tolerance;
  PetscCall(SSRMatState(r->H, &r->H_state));
  PetscCall(SSRMatState(r->M, &r->M_state));
  r->stale = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorUpdate(SSRReflector r)
{
  PetscFunctionBegin;
  if (r->updated == r->version) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(SSR_ReflectorSetUp, r, 0, 0, 0));
  r->depth       = -1;
  r->bound       = NAN;
  r->stray.count = 0;
  r->single = r->solve.cached = PETSC_FALSE;
  PetscUseTypeMethod(r, update);
  if (!SSRSpectrumFailed(r->spectrum)) r->updated = r->version;
  PetscCall(PetscLogEventEnd(SSR_ReflectorSetUp, r, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorTryUpdate(SSRReflector r, SSRFailure *failure)
{
  PetscFunctionBegin;
  PetscCall(SSRReflectorUpdate(r));
  *failure = SSRSpectrumTakeFailure(r->spectrum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorRaiseFailure(SSRReflector r, SSRFailure failure)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)r);

  PetscFunctionBegin;
  if (failure) r->stale = PETSC_TRUE;
  PetscCheck(failure != SSR_FAILURE_SHIFT, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The shift %g is not strictly between eigenvalues %" PetscInt_FMT " and %" PetscInt_FMT, (double)r->shift.value, r->k, r->k + 1);
  PetscCheck(failure != SSR_FAILURE_EIGENSOLVER, comm, PETSC_ERR_NOT_CONVERGED,
             "The eigensolver did not converge, or the matrix has entries that are not finite; see the -ssr_eps_ options");
  PetscCheck(failure != SSR_FAILURE_LINEAR_SOLVE, comm, PETSC_ERR_NOT_CONVERGED,
             "A solve with the shifted matrix failed: it is singular, too ill-conditioned, or not symmetric");
  PetscCheck(failure != SSR_FAILURE_DUAL, comm, PETSC_ERR_NOT_CONVERGED, "The Hessian has fewer negative eigenvalues than there are dual unknowns");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorCheckFailure(SSRReflector r)
{
  return SSRReflectorRaiseFailure(r, SSRSpectrumTakeFailure(r->spectrum));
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
  changed = r->stale || r->in_search || H_state != r->H_state || M_state != r->M_state;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &changed, 1, MPI_INT, MPI_LOR, PetscObjectComm((PetscObject)r)));
  if (r->locked) PetscCheck(r->version, PetscObjectComm((PetscObject)r), PETSC_ERR_ARG_WRONGSTATE, "The search has not given the reflector a Hessian yet");
  else if (changed) {
    r->in_search = r->for_solves = PETSC_FALSE;
    PetscCall(SSRReflectorLoad(r));
  }
  PetscCall(SSRReflectorUpdate(r));
  PetscCall(SSRReflectorCheckFailure(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}
