/* The preconditioner where H is not factored: that of H, or of the user's matrix, shifted by a pole below the spectrum. */
#include <ssr/private/gap.h>

/* Setting up multigrid costs about fifty cycles. A hierarchy serves new Hessians until it has run eight times as many. */
#define LIFETIME 400
/* The factor by which the distance from the pole to the spectrum may be off. The iterations grow at most by its square root. */
#define MISFIT 4

PetscErrorCode SSRFactorPays(SSRFactor factor, Mat A, PetscInt k, PetscBool *possible, PetscBool *pays)
{
  PetscLogDouble flops, bytes;
  PetscBool      dense;
  MatInfo        info;
  Mat            aij;

  PetscFunctionBegin;
  PetscCall(SSRFactorForecast(factor, A, possible, &flops, &bytes));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  *pays = (PetscBool)(*possible && (dense || flops < 2e10)); /* under a second */
  if (*pays || !*possible) PetscFunctionReturn(PETSC_SUCCESS);
  /* An eigenvector costs a few thousand flops a nonzero, over its multigrid cycles; a factorization runs ten times nearer the peak. */
  PetscCall(SSRMatAsAIJ(A, &aij));
  PetscCall(MatGetInfo(aij, MAT_GLOBAL_SUM, &info));
  PetscCall(MatDestroy(&aij));
  *pays = (PetscBool)(flops < 1e4 * (PetscLogDouble)(k + 3) * info.nz_used);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapNoteLowest(SSRGap gap, PetscReal first, PetscReal last)
{
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(SSROperatorNorm(gap->op, &norm));
  gap->lowest.spread = PetscMax(PetscMax(last - first, PetscAbsReal(first) / 2), 16 * SSR_ROUNDING * norm);
  gap->lowest.first  = first;
  gap->lowest.found  = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gershgorin's bound is close for a stiff diagonally dominant matrix. A factorization checks the guess by its inertia; multigrid cannot,
   and so takes the bound if that is near enough, or else more room. */
PetscErrorCode SSRGapPoleBelow(SSRGap gap, PetscReal *pole)
{
  SSROperator     op      = gap->op;
  const PetscReal spread  = gap->lowest.spread;
  const PetscBool checked = (PetscBool)(gap->factorable || gap->preconditioner.factored);
  PetscReal       discs[2], extremes[2], norm;
  PetscBool       entries = PETSC_FALSE;

  PetscFunctionBegin;
  *pole = gap->lowest.first - spread / 5;
  if (gap->lowest.found && checked) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorNorm(op, &norm));
  if (op->P && !op->M && !gap->factorable) PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)op->P, &entries, MATSEQAIJ, MATMPIAIJ, ""));
  if (entries) PetscCall(SSRMatDiscs(op->P, discs));
  else PetscCall(SSROperatorDiscs(op, discs));
  if (gap->lowest.found) {
    *pole = discs[0] > *pole - 50 * spread ? PetscMin(*pole, discs[0] - spread / 10) : *pole - spread;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (PetscAbsReal(discs[0]) < 0.01 * norm) *pole = discs[0];
  else if (checked) *pole = 0;
  else {
    PetscCall(SSROperatorExtremes(op, extremes));
    *pole = PetscMax(discs[0], extremes[0] - 0.01 * norm);
  }
  *pole -= 0.1 * PetscAbsReal(*pole) + 16 * SSR_ROUNDING * norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyFactor(PC pc, Vec b, Vec y)
{
  SSRGap gap;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &gap));
  PetscCall(SSRFactorSolve(gap->factor, b, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The default is the factorization of the user's matrix where that is cheap, since multigrid suits only second-order operators. */
static PetscErrorCode Choose(SSRGap gap, Mat P, PetscBool entries)
{
  PetscBool possible, pays = PETSC_FALSE, dense, kept;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(gap->ksp, &pc));
  if (!((PetscObject)gap->ksp)->type_name) PetscCall(KSPSetType(gap->ksp, KSPCG));
  if (!((PetscObject)pc)->type_name) {
    if (entries && P != gap->op->given) PetscCall(SSRFactorPays(gap->factor, P, 0, &possible, &pays));
    PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)P, &dense, MATSEQDENSE, MATMPIDENSE, ""));
    gap->preconditioner.default_type = pays ? PCSHELL : !entries ? PCNONE : dense ? PCJACOBI : PCGAMG;
    PetscCall(PCSetType(pc, gap->preconditioner.default_type));
    PetscCall(PCGAMGSetAggressiveLevels(pc, 2)); /* or else the second level has as many entries as the first */
    if (pays) PetscCall(PCShellSetContext(pc, gap));
    if (pays) PetscCall(PCShellSetApply(pc, ApplyFactor));
  }
  PetscCall(PetscObjectSetOptions((PetscObject)pc, ((PetscObject)gap->ksp)->options));
  if (gap->from_options) PetscCall(KSPSetFromOptions(gap->ksp));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCSHELL, &kept));
  gap->preconditioner.factored = (PetscBool)(pays && kept);
  gap->preconditioner.chosen   = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lowers the pole until the inertia shows P - pole M to be definite. */
static PetscErrorCode FactorShifted(SSRGap gap, Mat P, PetscReal pole)
{
  SSRInertia inertia;
  PetscReal  norm;

  PetscFunctionBegin;
  PetscCall(SSROperatorNorm(gap->op, &norm));
  for (PetscInt tries = 0; tries < 30; tries++) {
    PetscCall(SSRFactorCompute(gap->factor, P, gap->op->M, pole, &inertia));
    gap->factorizations++;
    if (!inertia.negative && inertia.defect < SSR_FACTOR_TRUSTED) PetscFunctionReturn(PETSC_SUCCESS);
    pole = PetscMin((gap->lowest.found ? MISFIT : 30) * pole, -PETSC_SQRT_MACHINE_EPSILON * norm);
  }
  gap->failure = SSR_FAILURE_LINEAR_SOLVE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* P - pole M with norm 1, since PETSc's preconditioners have absolute thresholds. */
static PetscErrorCode FormShifted(SSRGap gap, Mat P, PetscReal pole)
{
  SSROperator op      = gap->op;
  Mat        *shifted = &gap->preconditioner.matrix, readable;
  PetscBool   plain;
  PetscReal   norm;

  PetscFunctionBegin;
  PetscCall(MatDestroy(shifted));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)P, &plain, MATSEQBAIJ, MATMPIBAIJ, MATSEQSBAIJ, MATMPISBAIJ, MATNEST, ""));
  plain = (PetscBool)(plain && !gap->preconditioner.default_type); /* the user's preconditioner may need that storage */
  PetscCall(SSRMatReadable(plain ? NULL : P, &readable));
  PetscCall(MatDuplicate(plain ? P : readable, MAT_COPY_VALUES, shifted));
  PetscCall(MatDestroy(&readable));
  if (op->M) PetscCall(MatAXPY(*shifted, -pole, op->M, UNKNOWN_NONZERO_PATTERN));
  else PetscCall(MatShift(*shifted, -pole));
  PetscCall(MatNorm(*shifted, NORM_FROBENIUS, &norm));
  if (norm > 0) PetscCall(MatScale(*shifted, PetscSqrtReal((PetscReal)op->size) / norm));
  PetscCall(MatSetOption(*shifted, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatSetNullSpace(*shifted, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Under conjugate gradients and Davidson, PETSc's second smoothing step saves hardly any cycles. */
static PetscErrorCode SmoothOnce(SSRGap gap, PC pc)
{
  const PetscObject object = (PetscObject)pc;
  PetscBool         multigrid, given = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare(object, PCGAMG, &multigrid));
  if (gap->from_options) PetscCall(PetscOptionsHasName(object->options, object->prefix, "-mg_levels_ksp_max_it", &given));
  if (multigrid && gap->preconditioner.default_type && !given) PetscCall(PCMGSetNumberSmooth(pc, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A preconditioner of the user's choice may depend on x in any way, and so follows each Hessian. */
static PetscErrorCode Stale(SSRGap gap, Mat P, PetscReal pole, PetscBool *stale)
{
  const PetscReal  built = gap->lowest.first - gap->preconditioner.pole, wanted = gap->lowest.first - pole;
  PetscObjectState state;
  PetscMPIInt      changed;
  PetscBool        ours;
  PC               pc;

  PetscFunctionBegin;
  *stale = (PetscBool)(!gap->preconditioner.version || (gap->lowest.found && (built > MISFIT * wanted || wanted > MISFIT * built)));
  if (*stale || gap->preconditioner.version == gap->op->version) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(gap->ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCGAMG, &ours));
  PetscCall(SSRMatState(P, &state));
  changed = state != gap->preconditioner.state || gap->op->M;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &changed, 1, MPI_INT, MPI_LOR, gap->op->comm));
  if (ours) *stale = (PetscBool)(changed && gap->preconditioner.uses > LIFETIME);
  else *stale = (PetscBool)(changed || !gap->preconditioner.factored);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapPrecondition(SSRGap gap, Mat A)
{
  SSROperator op = gap->op;
  Mat         P  = op->P ? op->P : op->given, B;
  PetscReal   pole;
  PetscBool   entries, stale;
  PC          pc;

  PetscFunctionBegin;
  PetscCall(SSRMatHasEntries(P, &entries));
  if (!gap->preconditioner.chosen) PetscCall(Choose(gap, P, entries));
  PetscCall(KSPGetPC(gap->ksp, &pc));
  pole = 0;
  if (entries) PetscCall(SSRGapPoleBelow(gap, &pole));
  if (P != op->given) pole = PetscMin(pole, 0); /* a matrix of the user's own is never made less definite */
  if (entries) PetscCall(Stale(gap, P, pole, &stale));
  else stale = (PetscBool)(gap->preconditioner.version != op->version);
  if (stale && gap->preconditioner.factored) PetscCall(FactorShifted(gap, P, pole));
  else if (stale && entries) PetscCall(FormShifted(gap, P, pole));
  B = entries && !gap->preconditioner.factored ? gap->preconditioner.matrix : P;
  if (stale) { /* multigrid smooths with the operator, which must be the definite one while it is set up and applied */
    gap->preconditioner.version = op->version;
    gap->preconditioner.pole    = pole;
    gap->preconditioner.uses    = 0;
    PetscCall(SSRMatState(P, &gap->preconditioner.state));
    PetscCall(PCReset(pc));
    PetscCall(PCSetFailedReason(pc, PC_NOERROR));
    PetscCall(KSPSetOperators(gap->ksp, B, B));
    PetscCall(PCSetUseAmat(pc, PETSC_FALSE));
    PetscCall(PCSetUp(pc));
    PetscCall(SmoothOnce(gap, pc));
    PetscCall(PetscInfo(gap->eps, "Preconditioner with the pole %g\n", (double)pole));
  }
  if (A) PetscCall(KSPSetOperators(gap->ksp, A, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapApplyPreconditioner(SSRGap gap, Vec weighted, Vec y)
{
  PC pc;

  PetscFunctionBegin;
  gap->preconditioner.uses++;
  PetscCall(KSPGetPC(gap->ksp, &pc));
  PetscCall(PCApply(pc, weighted, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
