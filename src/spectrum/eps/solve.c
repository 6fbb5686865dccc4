/* The one place that runs SLEPc's EPS: the problem posed, its warm start, and the residuals of what it returns. */
#include "eigensolver.h"

/* SLEPc raises an error on a vector whose length overflows, or on a start without one, and cannot be destroyed afterwards. So it gets noise
   instead, and the next test of convergence ends the run. */
PetscErrorCode SSREigensolverScreen(SSREigensolver solver, PetscBool may_vanish, Vec y)
{
  PetscReal length;

  PetscFunctionBegin;
  PetscCall(SSROperatorLength(solver->spectrum->op, y, &length));
  if (isfinite(length) && (length > 0 || may_vanish)) PetscFunctionReturn(PETSC_SUCCESS);
  SSRSpectrumFail(solver->spectrum, SSR_FAILURE_EIGENSOLVER);
  PetscCall(SSROperatorDraw(solver->spectrum->op, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An exact inverse deflates by itself. SLEPc would take a deflation space for a null space of the shifted matrix wherever its image is below 1e-7. */
PetscErrorCode SSREigensolverApply(PC shell, Vec b, Vec y)
{
  SSREigensolver solver;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &solver));
  const SSREigenproblem *problem = solver->problem;

  solver->solves++;
  PetscCall(problem->solve(problem->ctx, b, y));
  for (PetscInt pass = 0; pass < 2 && solver->traits.inverts; pass++) {
    PetscCall(SSROperatorDeflate(solver->spectrum->op, problem->others, problem->other, y, NULL));
    PetscCall(SSROperatorDeflate(solver->spectrum->op, solver->pairs->count, solver->pairs->vectors, y, NULL));
  }
  PetscCall(SSREigensolverScreen(solver, (PetscBool)(solver->solves > 1 || !solver->traits.inverts), y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The wanted side of the pole first, and on it the nearest; or, without a side, the lowest. */
static PetscErrorCode Compare(PetscScalar a, PETSC_UNUSED PetscScalar a_imaginary, PetscScalar b, PETSC_UNUSED PetscScalar b_imaginary, PetscInt *order,
                              void *ctx)
{
  const SSREigenproblem *problem = ((SSREigensolver)ctx)->problem;
  const PetscReal        way = (PetscReal)problem->way, first = way != 0 ? way / (a - problem->pole) : -a, second = way != 0 ? way / (b - problem->pole) : -b;

  PetscFunctionBegin;
  *order = first > second ? -1 : first < second;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Goal(SSREigensolver solver, PetscReal value)
{
  return solver->problem->goal ? solver->problem->goal(solver->problem->ctx, value, solver->solves) : solver->tolerance;
}

/* With shift and invert, value and residual are those of the inverse. Otherwise the residual is set against the width of the wanted spectrum,
   since an eigenvalue may be zero. The test keeps no record, since a monitor makes SLEPc call it more often. */
static PetscErrorCode Converged(EPS eps, PetscScalar value, PETSC_UNUSED PetscScalar imaginary, PetscReal residual, PetscReal *estimate, void *ctx)
{
  const SSREigensolver solver = ctx;
  const PetscReal      pole   = solver->problem->pole;
  PetscBool            untransformed;

  PetscFunctionBegin;
  PetscCall(EPSGetTrueResidual(eps, &untransformed));
  if (solver->spectrum->failure) *estimate = 0;
  else if (solver->scale > 0 || untransformed) *estimate = residual / PetscMax(solver->scale, solver->unit * fabs(value - pole));
  else {
    const PetscReal relative = value != 0 && value * (PetscReal)solver->problem->way >= 0 ? PetscMin(residual / fabs(value), 0.99) : 0.99;

    *estimate = relative * solver->tolerance / Goal(solver, pole + 1 / value);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Earlier vectors, with enough noise to reveal an eigenvector that symmetry would hide. A Krylov method takes a single start. Under the inverse
   that is first smoothed, as SLEPc does with a mass matrix, so that the Ritz vectors have no roughness for a stiff H to amplify. */
static PetscErrorCode WarmStart(SSREigensolver solver, PetscInt wanted, SSRPairs *pairs)
{
  const SSROperator op    = solver->spectrum->op;
  const PetscInt    warm  = PetscClipInterval(pairs->stored - pairs->count, 0, wanted);
  Vec              *start = pairs->vectors + pairs->count, noise;
  PetscBool         single;
  ST                st;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)solver->eps, &single, EPSKRYLOVSCHUR, EPSARNOLDI, EPSLANCZOS, EPSARPACK, ""));
  PetscCall(VecDuplicate(op->work, &noise));
  for (PetscInt i = 1; single && i < warm; i++) PetscCall(VecAXPY(start[0], 1, start[i]));
  for (PetscInt i = 0; i < (single ? 1 : wanted); i++) {
    PetscCall(SSROperatorDraw(op, i < warm ? noise : start[i]));
    if (i < warm) PetscCall(VecAXPY(start[i], solver->problem->goal ? 0.9 : single ? 1e-2 : 1e-6, noise));
    PetscCall(SSROperatorProject(op, start[i]));
    PetscCall(SSROperatorDeflate(op, pairs->count, pairs->vectors, start[i], NULL));
  }
  if (solver->traits.interior && !op->M) {
    KSP ksp;
    PC  pc;

    PetscCall(EPSGetST(solver->eps, &st));
    PetscCall(STGetKSP(st, &ksp));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(SSREigensolverApply(pc, start[0], noise));
    PetscCall(SSROperatorNormalize(op, noise, NULL));
    start = &noise;
  }
  PetscCall(EPSSetInitialSpace(solver->eps, single ? 1 : wanted, start));
  PetscCall(VecDestroy(&noise));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetDeflationSpace(SSREigensolver solver, const SSRPairs *pairs)
{
  const SSROperator op = solver->spectrum->op;
  const PetscInt    z = op->nullity, count = z + pairs->count;
  Vec              *known;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &known));
  for (PetscInt i = 0; i < count; i++) known[i] = i < z ? op->null[i] : pairs->vectors[i - z];
  PetscCall(EPSSetDeflationSpace(solver->eps, count, known));
  PetscCall(PetscFree(known));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Pose(SSREigensolver solver)
{
  const SSRSpectrum      s       = solver->spectrum;
  const SSROperator      op      = s->op;
  const SSREigenproblem *problem = solver->problem;
  PetscBool              inverts, shifts, external, ordered;
  PetscReal              norm;
  ST                     st;

  PetscFunctionBegin;
  PetscCall(EPSGetST(solver->eps, &st));
  PetscCall(PetscObjectTypeCompare((PetscObject)st, STSINVERT, &inverts));
  PetscCall(PetscObjectTypeCompare((PetscObject)st, STSHIFT, &shifts));
  solver->scale = 0;
  solver->unit  = 1;
  if (op->M && !shifts && !solver->traits.interior) PetscCall(SSROperatorMassUnit(op, &solver->unit)); /* SLEPc measures H x - lambda M x without weights */
  if (!inverts) {
    PetscCall(SSROperatorNorm(op, &norm));
    solver->scale = solver->unit * fmax(s->spread, 1e3 * PETSC_MACHINE_EPSILON * norm / solver->tolerance);
  }
  PetscCall(EPSSetOperators(solver->eps, solver->counted ? solver->counted : op->H, op->M));
  PetscCall(EPSSetProblemType(solver->eps, op->M ? EPS_GHEP : EPS_HEP));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)solver->eps, &external, EPSPOWER, EPSSUBSPACE, EPSARPACK, EPSPRIMME, EPSLAPACK, EPSSCALAPACK, EPSELPA,
                                      EPSELEMENTAL, ""));
  if (external) PetscCall(EPSSetConvergenceTest(solver->eps, EPS_CONV_REL)); /* they take no other */
  else PetscCall(EPSSetConvergenceTestFunction(solver->eps, Converged, solver, NULL));
  if (!shifts) {
    PetscCall(EPSSetTarget(solver->eps, problem->pole));
    PetscCall(STSetShift(st, problem->pole));
  }
  PetscCall(PetscObjectTypeCompareAny((PetscObject)st, &inverts, STSINVERT, STCAYLEY, ""));
  /* Only inertia shows a pole to be below the spectrum, and the pairs nearest to it to be the lowest. */
  ordered = (PetscBool)(problem->way || (inverts && s->ops != &SSRSpectrumInertia));
  if (ordered) PetscCall(EPSSetEigenvalueComparison(solver->eps, Compare, solver));
  PetscCall(EPSSetWhichEigenpairs(solver->eps, ordered ? EPS_WHICH_USER : inverts ? EPS_TARGET_MAGNITUDE : EPS_SMALLEST_REAL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Orthonormalize(SSROperator op, SSRPairs *pairs, PetscReal *length)
{
  Vec v = pairs->vectors[pairs->count];

  PetscFunctionBegin;
  PetscCall(SSROperatorProject(op, v));
  PetscCall(SSROperatorDeflate(op, pairs->count, pairs->vectors, v, NULL));
  PetscCall(SSROperatorNormalize(op, v, length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes pairs in the EPS's order, which is ours. Where there was no deflation, what is known already is passed over. */
static PetscErrorCode Collect(SSREigensolver solver, PetscInt total, SSRPairs *pairs)
{
  const SSROperator op = solver->spectrum->op;
  PetscInt          converged;
  PetscReal         length = 1;

  PetscFunctionBegin;
  PetscCall(EPSGetConverged(solver->eps, &converged));
  for (PetscInt j = 0; j < converged && pairs->count < total && !solver->spectrum->failure; j++) {
    PetscReal *const value = pairs->values + pairs->count, *const error = pairs->errors + pairs->count;

    PetscCall(EPSGetEigenpair(solver->eps, j, value, NULL, pairs->vectors[pairs->count], NULL));
    if (solver->traits.interior) {
      PetscCall(EPSGetErrorEstimate(solver->eps, j, error));
      *error *= Goal(solver, *value) / solver->tolerance;
      if (*error > 0.98) *error = INFINITY;
      if (op->dimension < op->size) PetscCall(SSROperatorProject(op, pairs->vectors[pairs->count]));
    } else {
      PetscCall(Orthonormalize(op, pairs, &length));
      PetscCall(SSROperatorRayleigh(op, pairs->vectors[pairs->count], value, error));
    }
    if (length > 0.5) pairs->count++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sizes of the subspaces that fit the room left; `columns` and `projected` come in as the user set them. A Krylov method looks at its
   residuals only when its subspace is full, and so one that needs few steps gets a small one. */
static PetscErrorCode Size(SSREigensolver solver, PetscInt wanted, PetscInt room, PetscInt *columns, PetscInt *projected)
{
  const PetscObject eps = (PetscObject)solver->eps;
  const PetscInt    ncv = *columns, mpd = *projected;
  const PetscReal   tolerance = solver->tolerance;
  PetscInt          spare     = !solver->traits.inverts ? 30 : tolerance < 1e-5 ? 13 : tolerance < 1e-3 || !solver->problem->goal ? 6 : 3;
  PetscBool         krylov, davidson, given = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny(eps, &krylov, EPSKRYLOVSCHUR, EPSARNOLDI, EPSLANCZOS, ""));
  PetscCall(PetscObjectTypeCompare(eps, EPSGD, &davidson));
  if (solver->problem->steps) spare = PetscClipInterval(solver->problem->steps - 1, 3, spare);
  if (ncv > 0) *columns = PetscMax(ncv, wanted + 2);
  if (krylov) {
    spare = PetscMax(PetscMin(wanted, mpd > 0 ? mpd : 500), spare);
    if (ncv <= 0) *columns = wanted + spare;
    *projected = *columns = PetscMin(*columns, room);
    if (mpd > 0) *projected = PetscMin(PetscMax(mpd, *columns - wanted), *columns);
  }
  /* Davidson fails once it has locked its whole basis, which a good start invites: two columns more always stay. */
  if (davidson && ncv <= 0 && mpd <= 0) {
    *projected = *columns = PetscMin(3 * wanted + 15, room);
    PetscCall(EPSGDSetInitialSize(solver->eps, PetscMin(wanted + 2, *columns)));
    PetscCall(EPSGDSetRestart(solver->eps, PetscMax(PetscMin(wanted + 3, *columns - 2), 1), 1));
  }
  if (solver->spectrum->from_options) PetscCall(PetscOptionsHasName(eps->options, eps->prefix, "-eps_lobpcg_blocksize", &given));
  if (!given) PetscCall(EPSLOBPCGSetBlockSize(solver->eps, PetscMax(PetscMin(PetscMin(wanted, 16), room / 5), 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SLEPc overwrites the dimensions and tolerances that the user left open, and may declare a null space of H: all are put back after the solve.
   ARPACK overwrites a deflation space and subspace iteration refuses one: they are asked for the known pairs again. */
static PetscErrorCode Run(SSREigensolver solver, PetscInt wanted, SSRPairs *pairs)
{
  const SSRSpectrum s     = solver->spectrum;
  const EPS         eps   = solver->eps;
  const PetscInt    known = solver->traits.inverts ? 0 : s->op->nullity + pairs->count;
  PetscInt          ncv, mpd, max_it, columns, projected, asked;
  PetscReal         tolerance;
  PetscBool         again;
  MatNullSpace      null;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)eps, &again, EPSARPACK, EPSSUBSPACE, ""));
  PetscCall(EPSGetDimensions(eps, NULL, &ncv, &mpd));
  PetscCall(EPSGetTolerances(eps, &tolerance, &max_it));
  PetscCall(MatGetNullSpace(s->op->H, &null));
  PetscCall(PetscObjectReference((PetscObject)null));
  columns        = ncv;
  projected      = mpd;
  asked          = again ? wanted + known : wanted;
  solver->solves = 0;
  PetscCall(Size(solver, asked, s->op->dimension - pairs->count - solver->problem->others, &columns, &projected));
  PetscCall(Pose(solver));
  PetscCall(EPSSetDimensions(eps, asked, columns, projected));
  PetscCall(EPSSetTolerances(eps, solver->tolerance, max_it > 0 ? max_it : solver->traits.inverts ? 2000 : 5000 + 500 * wanted));
  if (known && !again) PetscCall(SetDeflationSpace(solver, pairs));
  PetscCall(WarmStart(solver, wanted, pairs));
  PetscCall(EPSSolve(eps));
  PetscCall(Collect(solver, pairs->count + wanted, pairs));
  PetscCall(EPSSetDimensions(eps, wanted, ncv, mpd));
  PetscCall(EPSSetTolerances(eps, tolerance, max_it));
  if (known && !solver->counted) PetscCall(MatSetNullSpace(s->op->H, null));
  PetscCall(MatNullSpaceDestroy(&null));
  if (known) PetscCall(EPSReset(eps)); /* after deflation the basis is wider than SLEPc's arrays of eigenvalues */
  PetscCall(EPSGetType(eps, &s->solver));
  s->work.eigensolves++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only one direction is left, and it is an eigenvector. */
static PetscErrorCode TakeLast(SSREigensolver solver, SSRPairs *pairs)
{
  const SSROperator op = solver->spectrum->op;
  const PetscInt    i  = pairs->count;

  PetscFunctionBegin;
  PetscCall(SSROperatorDraw(op, pairs->vectors[i]));
  for (PetscInt pass = 0; pass < 2; pass++) {
    PetscCall(SSROperatorDeflate(op, solver->problem->others, solver->problem->other, pairs->vectors[i], NULL));
    PetscCall(Orthonormalize(op, pairs, NULL));
  }
  PetscCall(SSROperatorRayleigh(op, pairs->vectors[i], pairs->values + i, pairs->errors + i));
  if (solver->traits.interior) pairs->errors[i] = 0;
  pairs->count++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSREigensolve(SSRSpectrum s, const SSREigenproblem *problem, SSRPairs *pairs)
{
  const SSREigensolver solver = s->eigensolver;
  const PetscInt       total = pairs->count + problem->wanted, most = PetscMin(total, s->op->dimension - problem->others - 1);

  PetscFunctionBegin;
  PetscCall(SSRPairsReserve(s->op, pairs, total));
  solver->spectrum  = s;
  solver->problem   = problem;
  solver->pairs     = pairs;
  solver->tolerance = problem->tolerance;
  /* An EPS may return fewer pairs than asked for; it is asked again for as long as it brings some. */
  while (pairs->count < most && !s->failure) {
    const PetscInt before = pairs->count;

    PetscCall(Run(solver, most - before, pairs));
    if (pairs->count == before) SSRSpectrumFail(s, SSR_FAILURE_EIGENSOLVER);
  }
  if (pairs->count < total && !s->failure) PetscCall(TakeLast(solver, pairs));
  pairs->stored = PetscMax(pairs->stored, pairs->count);
  PetscFunctionReturn(PETSC_SUCCESS);
}
