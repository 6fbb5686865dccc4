/* The one place that runs SLEPc's EPS: the problem posed, its warm start, and the error bound of what it returns. */
#include <ssr/private/gap.h>

/* The wanted side of the target first, and on it the nearest; or, without a side, the lowest. */
static PetscErrorCode Compare(PetscScalar a, PETSC_UNUSED PetscScalar a_imaginary, PetscScalar b, PETSC_UNUSED PetscScalar b_imaginary, PetscInt *order,
                              void *ctx)
{
  SSRGap          gap  = (SSRGap)ctx;
  const PetscInt  side = gap->solver.side;
  const PetscReal way = side ? 1 : -1, first = side < 0 ? -a : way / (a - gap->solver.target), second = side < 0 ? -b : way / (b - gap->solver.target);

  PetscFunctionBegin;
  *order = first > second ? -1 : first < second;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With shift and invert, value and residual are those of the inverse. Otherwise the residual is set against the width of the wanted
   spectrum, since an eigenvalue may be zero. */
static PetscErrorCode Converged(EPS eps, PetscScalar value, PETSC_UNUSED PetscScalar imaginary, PetscReal residual, PetscReal *estimate, void *ctx)
{
  SSRGap    gap = (SSRGap)ctx;
  PetscInt  restarts;
  PetscBool untransformed;

  PetscFunctionBegin;
  PetscCall(EPSGetTrueResidual(eps, &untransformed));
  if (gap->solver.scale > 0 || untransformed) {
    *estimate = residual / PetscMax(gap->solver.scale, gap->solver.unit * PetscAbsReal(value - gap->solver.target));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  *estimate = (gap->solver.side < 0 ? value != 0 : (gap->solver.side ? value : -value) > 0) ? residual / PetscAbsReal(value) : 1;
  PetscCall(EPSGetIterationNumber(eps, &restarts));
  if (gap->solver.values_only && *estimate < SSRGapSettle(gap, (PetscReal)restarts - 1) && restarts > 1) {
    gap->solver.settled = PetscMax(gap->solver.settled, *estimate);
    *estimate           = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Earlier vectors, with enough noise to reveal an eigenvector that symmetry would hide. A Krylov method takes a single start. */
static PetscErrorCode WarmStart(SSRGap gap, PetscInt wanted, PetscBool again, SSRPairs *pairs)
{
  SSROperator     op     = gap->op;
  Vec            *start  = pairs->vectors + pairs->count, noise;
  const PetscInt  warm   = PetscMax(PetscMin(pairs->stored - pairs->count, wanted), 0);
  const PetscBool single = gap->solver.single;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(op->work, &noise));
  for (PetscInt i = 1; single && i < warm; i++) PetscCall(VecAXPY(start[0], 1, start[i]));
  for (PetscInt i = 0; i < (single ? 1 : wanted); i++) {
    PetscCall(SSROperatorDraw(op, i < warm ? noise : start[i]));
    if (i < warm) PetscCall(VecAXPY(start[i], single ? 1e-2 : 1e-6, noise));
    PetscCall(SSROperatorProject(op, start[i]));
    if (again) PetscCall(SSROperatorDeflate(op, pairs->count, pairs->vectors, start[i], NULL));
  }
  PetscCall(VecDestroy(&noise));
  PetscCall(EPSSetInitialSpace(gap->eps, single ? 1 : wanted, start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SLEPc forgets the deflation space after each solve. */
static PetscErrorCode Deflate(SSRGap gap, const SSRPairs *pairs)
{
  const PetscInt z = gap->op->nullity, count = z + pairs->count;
  Vec           *known;

  PetscFunctionBegin;
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(count, &known));
  for (PetscInt i = 0; i < count; i++) known[i] = i < z ? gap->op->null[i] : pairs->vectors[i - z];
  PetscCall(EPSSetDeflationSpace(gap->eps, count, known));
  PetscCall(PetscFree(known));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Pose(SSRGap gap, PetscReal target, PetscInt side, PetscReal tolerance)
{
  SSROperator op = gap->op;
  PetscBool   inverts, shifts, external, ordered;
  PetscReal   norm;
  ST          st;

  PetscFunctionBegin;
  PetscCall(EPSGetST(gap->eps, &st));
  PetscCall(PetscObjectTypeCompare((PetscObject)st, STSINVERT, &inverts));
  PetscCall(PetscObjectTypeCompare((PetscObject)st, STSHIFT, &shifts));
  gap->solver.target  = target;
  gap->solver.side    = side < 0 && gap->factorable ? 1 : side; /* the inertia has put that target below the spectrum */
  gap->solver.settled = 0;
  gap->solver.scale   = 0;
  gap->solver.unit    = 1;
  if (op->M && !shifts) PetscCall(SSROperatorMassUnit(op, &gap->solver.unit)); /* preconditioned solvers measure H x - lambda M x without weights */
  if (!inverts) {
    PetscCall(SSROperatorNorm(op, &norm));
    gap->solver.scale = gap->solver.unit * PetscMax(gap->lowest.found ? gap->lowest.spread : 0, 1e3 * PETSC_MACHINE_EPSILON * norm / tolerance);
  }
  PetscCall(EPSSetOperators(gap->eps, op->H, op->M));
  PetscCall(EPSSetProblemType(gap->eps, op->M ? EPS_GHEP : EPS_HEP));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)gap->eps, &external, EPSPOWER, EPSSUBSPACE, EPSARPACK, EPSPRIMME, EPSLAPACK, EPSSCALAPACK, EPSELPA,
                                      EPSELEMENTAL, ""));
  if (external) PetscCall(EPSSetConvergenceTest(gap->eps, EPS_CONV_REL)); /* they take no other */
  else PetscCall(EPSSetConvergenceTestFunction(gap->eps, Converged, gap, NULL));
  if (!shifts) {
    PetscCall(EPSSetTarget(gap->eps, target));
    PetscCall(STSetShift(st, target));
  }
  PetscCall(PetscObjectTypeCompareAny((PetscObject)st, &inverts, STSINVERT, STCAYLEY, ""));
  /* The eigenvalues nearest to a guessed target need not be the lowest. */
  ordered = (PetscBool)(side >= 0 || (inverts && !gap->factorable));
  if (ordered) PetscCall(EPSSetEigenvalueComparison(gap->eps, Compare, gap));
  PetscCall(EPSSetWhichEigenpairs(gap->eps, ordered ? EPS_WHICH_USER : inverts ? EPS_TARGET_MAGNITUDE : EPS_SMALLEST_REAL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Orthonormalize(SSRGap gap, SSRPairs *pairs, PetscReal *length)
{
  Vec v = pairs->vectors[pairs->count];

  PetscFunctionBegin;
  PetscCall(SSROperatorProject(gap->op, v));
  PetscCall(SSROperatorDeflate(gap->op, pairs->count, pairs->vectors, v, NULL));
  PetscCall(SSROperatorNormalize(gap->op, v, length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes pairs in the EPS's order, which is ours. Where there was no deflation, what is known already is passed over. */
static PetscErrorCode Collect(SSRGap gap, PetscInt total, SSRPairs *pairs)
{
  PetscInt  converged;
  PetscReal norm, length = 1, estimate;

  PetscFunctionBegin;
  PetscCall(SSROperatorNorm(gap->op, &norm));
  PetscCall(EPSGetConverged(gap->eps, &converged));
  for (PetscInt j = 0; j < converged && pairs->count < total; j++) {
    const PetscInt i = pairs->count;

    PetscCall(EPSGetEigenpair(gap->eps, j, pairs->values + i, NULL, pairs->vectors[i], NULL));
    if (gap->solver.inverted) {
      /* An eigenvalue of the inverse lies within the residual of the Ritz value. */
      PetscCall(EPSGetErrorEstimate(gap->eps, j, &estimate));
      estimate         = PetscMin(PetscMax(estimate, gap->solver.settled) + gap->probe.defect, 0.5);
      pairs->errors[i] = PetscAbsReal(pairs->values[i] - gap->solver.target) * estimate / (1 - estimate);
    } else {
      PetscCall(Orthonormalize(gap, pairs, &length));
      PetscCall(SSROperatorRayleigh(gap->op, pairs->vectors[i], pairs->values + i, pairs->errors + i));
    }
    pairs->errors[i] += 8 * PETSC_MACHINE_EPSILON * norm;
    if (length > 0.5) pairs->count++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sizes of the subspaces that fit the room left; `columns` and `projected` come in as the user set them. */
static PetscErrorCode Size(SSRGap gap, PetscInt wanted, PetscInt room, PetscInt *columns, PetscInt *projected)
{
  const PetscInt ncv = *columns, mpd = *projected;
  PetscBool      krylov, davidson, given = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)gap->eps, &krylov, EPSKRYLOVSCHUR, EPSARNOLDI, EPSLANCZOS, ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)gap->eps, EPSGD, &davidson));
  if (ncv > 0) *columns = PetscMax(ncv, wanted + 2);
  if (krylov) {
    if (ncv <= 0) *columns = wanted + PetscMax(PetscMin(wanted, mpd > 0 ? mpd : 500), !gap->solver.inverted ? 30 : gap->tolerance > 1e-5 ? 7 : 13);
    *projected = *columns = PetscMin(*columns, room);
    if (mpd > 0) *projected = PetscMin(PetscMax(mpd, *columns - wanted), *columns);
  }
  /* Davidson fails once it has locked its whole basis, which a good start invites: two columns more always stay. */
  if (davidson && ncv <= 0 && mpd <= 0) {
    *projected = *columns = PetscMin(3 * wanted + 15, room);
    PetscCall(EPSGDSetInitialSize(gap->eps, PetscMin(wanted + 2, *columns)));
    PetscCall(EPSGDSetRestart(gap->eps, PetscMax(PetscMin(wanted + 3, *columns - 2), 1), 1));
  }
  if (gap->from_options) PetscCall(PetscOptionsHasName(((PetscObject)gap->eps)->options, ((PetscObject)gap->eps)->prefix, "-eps_lobpcg_blocksize", &given));
  if (!given) PetscCall(EPSLOBPCGSetBlockSize(gap->eps, PetscMax(PetscMin(PetscMin(wanted, 16), room / 5), 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's dimensions and tolerances win, unless the index depends on the result. SLEPc overwrites those left open, so they are put back
   after the solve. ARPACK overwrites a deflation space and subspace iteration refuses one: they are asked for the known pairs again. */
static PetscErrorCode Run(SSRGap gap, PetscReal target, PetscInt side, PetscInt wanted, SSRPairs *pairs)
{
  const PetscInt known = gap->op->nullity + pairs->count;
  PetscInt       ncv, mpd, max_it, columns, projected, asked;
  PetscReal      tolerance, used;
  PetscBool      again;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)gap->eps, &again, EPSARPACK, EPSSUBSPACE, ""));
  PetscCall(EPSGetDimensions(gap->eps, NULL, &ncv, &mpd));
  PetscCall(EPSGetTolerances(gap->eps, &tolerance, &max_it));
  columns   = ncv;
  projected = mpd;
  asked     = again ? wanted + known : wanted;
  used      = tolerance > 0 && (!gap->solver.counting || gap->factorable || tolerance < gap->tolerance) ? tolerance : gap->tolerance;
  PetscCall(Size(gap, asked, gap->op->size - known, &columns, &projected));
  PetscCall(Pose(gap, target, side, used));
  PetscCall(EPSSetDimensions(gap->eps, asked, columns, projected));
  PetscCall(EPSSetTolerances(gap->eps, used, max_it > 0 ? max_it : gap->solver.inverted ? 2000 : 5000 + 500 * wanted));
  if (!again) PetscCall(Deflate(gap, pairs));
  PetscCall(WarmStart(gap, wanted, again, pairs));
  PetscCall(EPSSolve(gap->eps));
  gap->eigensolves++;
  PetscCall(Collect(gap, pairs->count + wanted, pairs));
  PetscCall(EPSSetDimensions(gap->eps, wanted, ncv, mpd));
  PetscCall(EPSSetTolerances(gap->eps, tolerance, max_it));
  /* After deflation the basis is wider than SLEPc's arrays of eigenvalues. */
  if (known) PetscCall(EPSReset(gap->eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapEigensolve(SSRGap gap, PetscReal target, PetscInt side, PetscInt wanted, SSRPairs *pairs)
{
  const PetscInt total = pairs->count + wanted, dimension = gap->op->dimension;

  PetscFunctionBegin;
  PetscCall(SSRPairsReserve(gap->op, pairs, total));
  /* An EPS may return fewer pairs than asked for; it is asked again for as long as it brings some. */
  while (pairs->count < PetscMin(total, dimension - 1) && !gap->failure) {
    const PetscInt before = pairs->count;

    PetscCall(Run(gap, target, side, PetscMin(total, dimension - 1) - before, pairs));
    pairs->stored = PetscMax(pairs->stored, pairs->count);
    if (pairs->count == before) gap->failure = SSR_FAILURE_EIGENSOLVER;
  }
  if (pairs->count < total && !gap->failure) { /* a single direction is left */
    PetscCall(SSROperatorDraw(gap->op, pairs->vectors[pairs->count]));
    for (PetscInt pass = 0; pass < 2; pass++) PetscCall(Orthonormalize(gap, pairs, NULL));
    PetscCall(SSROperatorRayleigh(gap->op, pairs->vectors[pairs->count], pairs->values + pairs->count, pairs->errors + pairs->count));
    pairs->stored = ++pairs->count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
