/* The preconditioner where H is not factored: that of H, or of the user's matrix, shifted by a pole below the spectrum. */
#include "lowest.h"

/* Setting up multigrid costs about fifty cycles. A hierarchy serves new Hessians until it has run eight times as many. */
#define LIFETIME 400
/* The factor by which the distance from the pole to the spectrum may be off. The iterations grow at most by its square root. */
#define MISFIT 4
/* A factorization that nobody asked for may take so many times the memory of the matrix. */
#define MAX_FILL 30

/* Gershgorin's bound is close for a stiff diagonally dominant matrix. A factorization checks the guess by its inertia; multigrid cannot,
   and so takes the bound if that is near enough, or else more room. */
PetscErrorCode SSRLowestPoleBelow(SSRSpectrum s, PetscReal *pole)
{
  const SSROperator op      = s->op;
  const PetscBool   checked = ((const Lowest *)s->data)->preconditioner.factored;
  PetscReal         discs[2], extremes[2], norm;
  PetscBool         entries = PETSC_FALSE;

  PetscFunctionBegin;
  *pole = s->bottom - s->spread / 5;
  if (!isnan(*pole) && checked) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorSoftNorm(op, &norm));
  if (op->P && !op->M) PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)op->P, &entries, MATSEQAIJ, MATMPIAIJ, ""));
  PetscCall(entries ? SSRMatMeasure(op->P, NULL, discs, NULL) : SSROperatorDiscs(op, discs));
  if (!isnan(*pole)) {
    *pole = discs[0] > *pole - 50 * s->spread ? PetscMin(*pole, discs[0] - s->spread / 10) : *pole - s->spread;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (fabs(discs[0]) < 0.01 * norm) *pole = discs[0];
  else if (checked) *pole = 0;
  else {
    PetscCall(SSROperatorExtremes(op, extremes));
    *pole = PetscMax(discs[0], extremes[0] - 0.01 * norm);
  }
  *pole -= 0.1 * fabs(*pole) + 16 * SSR_ROUNDING * norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyShell(PC pc, Vec b, Vec y)
{
  SSRSpectrum s;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &s));
  PetscCall(((const Lowest *)s->data)->preconditioner.factored ? SSRFactorSolve(s->factor, b, y) : MatSolve(s->op->P, b, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The default is the factorization of the user's matrix where that is cheap, since multigrid suits only second-order operators. */
static PetscErrorCode Choose(SSRSpectrum s, Mat P, PetscBool entries)
{
  Lowest   *own = s->data;
  PetscBool chosen, possible, pays = PETSC_FALSE, dense, geometric, inverse;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(s->ksp, &pc));
  if (!((PetscObject)s->ksp)->type_name) PetscCall(KSPSetType(s->ksp, KSPCG));
  PetscCall(SSRSpectrumUserPC(s, &chosen));
  own->preconditioner.by_default = (PetscBool)(!chosen || !((PetscObject)pc)->type_name);
  PetscCall(SSRMatIsInverse(s->op->P, &inverse));
  PetscCheck(!chosen || !inverse, s->op->comm, PETSC_ERR_ARG_INCOMP, "An approximate inverse is the preconditioner, and cannot go with -%spc_type",
             ((PetscObject)s->ksp)->prefix);
  if (!chosen) {
    if (entries && P != s->op->given) PetscCall(SSRFactorPays(s->factor, P, 0, &possible, &pays));
    PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)P, &dense, MATSEQDENSE, MATMPIDENSE, ""));
    s->default_pc = pays || inverse ? PCSHELL : !entries ? PCNONE : dense ? PCJACOBI : PCGAMG;
    PetscCall(PCSetType(pc, s->default_pc));
    PetscCall(PCShellSetContext(pc, s));
    PetscCall(PCShellSetApply(pc, ApplyShell));
  }
  PetscCall(PetscObjectSetOptions((PetscObject)pc, ((PetscObject)s->ksp)->options));
  PetscCall(SSRLowestSetLevels(s, entries, &geometric));
  if (own->preconditioner.by_default) PetscCall(PCGAMGSetAggressiveLevels(pc, 2)); /* or else the second level has as many entries as the first */
  if (s->from_options) PetscCall(KSPSetFromOptions(s->ksp));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &own->preconditioner.multigrid, PCGAMG, PCMG, ""));
  own->preconditioner.unasked   = (PetscBool)!chosen;
  own->preconditioner.factored  = pays;
  own->preconditioner.geometric = geometric;
  own->preconditioner.chosen    = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lowers the pole until the inertia shows P - pole M to be definite. */
static PetscErrorCode FactorShifted(SSRSpectrum s, Mat P, PetscReal pole)
{
  SSRInertia inertia;
  PetscReal  norm;

  PetscFunctionBegin;
  PetscCall(SSROperatorNorm(s->op, &norm));
  for (PetscInt tries = 0; tries < 30; tries++) {
    PetscCall(SSRFactorCompute(s->factor, P, s->op->M, pole, &inertia));
    s->work.factorizations++;
    if (!inertia.negative && inertia.defect < SSR_FACTOR_TRUSTED) PetscFunctionReturn(PETSC_SUCCESS);
    pole = PetscMin((!isnan(s->bottom) ? MISFIT : 30) * pole, -PETSC_SQRT_MACHINE_EPSILON * norm);
  }
  s->failure = SSR_FAILURE_LINEAR_SOLVE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* P - pole M with norm 1, since PETSc's preconditioners have absolute thresholds. */
static PetscErrorCode FormShifted(SSRSpectrum s, Mat P, PetscReal pole)
{
  Lowest      *own     = s->data;
  SSROperator  op      = s->op;
  Mat         *shifted = &own->preconditioner.matrix, readable;
  PetscBool    plain;
  MatNullSpace near;
  PetscReal    norm;

  PetscFunctionBegin;
  PetscCall(MatDestroy(shifted));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)P, &plain, MATSEQBAIJ, MATMPIBAIJ, MATSEQSBAIJ, MATMPISBAIJ, MATNEST, ""));
  plain = (PetscBool)(plain && !own->preconditioner.by_default); /* the user's preconditioner may need that storage */
  PetscCall(SSRMatReadable(plain ? NULL : P, &readable));
  PetscCall(MatDuplicate(plain ? P : readable, MAT_COPY_VALUES, shifted));
  PetscCall(MatDestroy(&readable));
  if (op->M) PetscCall(MatAXPY(*shifted, -pole, op->M, UNKNOWN_NONZERO_PATTERN));
  else PetscCall(MatShift(*shifted, -pole));
  PetscCall(MatNorm(*shifted, NORM_FROBENIUS, &norm));
  if (norm > 0) PetscCall(MatScale(*shifted, PetscSqrtReal((PetscReal)op->size) / norm));
  PetscCall(MatSetOption(*shifted, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatSetNullSpace(*shifted, NULL));
  PetscCall(MatGetNearNullSpace(P, &near));
  if (!near) PetscCall(MatGetNearNullSpace(op->given, &near));
  PetscCall(MatSetNearNullSpace(*shifted, near));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A reset leaves GAMG the restrictions of its last hierarchy, with which the next one is not even definite. New levels clear them. */
static PetscErrorCode Reset(PC pc)
{
  PetscBool algebraic;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCGAMG, &algebraic));
  PetscCall(PCReset(pc));
  if (algebraic) PetscCall(PCMGSetLevels(pc, 1, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Under conjugate gradients and Davidson, PETSc's second smoothing step saves hardly any cycles. */
static PetscErrorCode SmoothOnce(SSRSpectrum s, PC pc)
{
  Lowest           *own    = s->data;
  const PetscObject object = (PetscObject)pc;
  PetscBool         given  = PETSC_FALSE;

  PetscFunctionBegin;
  if (s->from_options) PetscCall(PetscOptionsHasName(object->options, object->prefix, "-mg_levels_ksp_max_it", &given));
  if (own->preconditioner.multigrid && own->preconditioner.by_default && !given) PetscCall(PCMGSetNumberSmooth(pc, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A preconditioner of the user's choice may depend on x in any way, and so follows each Hessian. */
static PetscErrorCode Stale(SSRSpectrum s, Mat P, PetscReal pole, PetscBool *stale)
{
  Lowest          *own   = s->data;
  const PetscReal  built = s->bottom - own->preconditioner.pole, wanted = s->bottom - pole;
  PetscObjectState state;
  PetscMPIInt      changed;

  PetscFunctionBegin;
  *stale = (PetscBool)(!own->preconditioner.version || (built > MISFIT * wanted || wanted > MISFIT * built));
  if (*stale || own->preconditioner.version == s->op->version) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRMatState(P, &state));
  changed = ((PetscObject)P)->id != own->preconditioner.id || state != own->preconditioner.state || s->op->M;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &changed, 1, MPI_INT, MPI_LOR, s->op->comm));
  if (own->preconditioner.multigrid) *stale = (PetscBool)(changed && own->preconditioner.uses > LIFETIME);
  else *stale = (PetscBool)(changed || !own->preconditioner.factored);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLowestSetUpPC(SSRSpectrum s, Mat A)
{
  Lowest     *own = s->data;
  SSROperator op  = s->op;
  Mat         P   = op->P ? op->P : op->given, B;
  PetscReal   pole;
  PetscBool   entries, stale;
  PC          pc;

  PetscFunctionBegin;
  PetscCall(SSRMatHasEntries(P, &entries));
  if (!own->preconditioner.chosen) PetscCall(Choose(s, P, entries));
  PetscCall(KSPGetPC(s->ksp, &pc));
  pole = 0;
  if (entries) PetscCall(SSRLowestPoleBelow(s, &pole));
  if (P != op->given) pole = PetscMin(pole, 0); /* a matrix of the user's own is never made less definite */
  if (entries) PetscCall(Stale(s, P, pole, &stale));
  else stale = (PetscBool)(own->preconditioner.version != op->version);
  if (stale && own->preconditioner.factored) PetscCall(FactorShifted(s, P, pole));
  else if (stale && entries) PetscCall(FormShifted(s, P, pole));
  B = entries && !own->preconditioner.factored ? own->preconditioner.matrix : P;
  if (stale) { /* multigrid smooths with the operator, which must be the definite one while it is set up and applied */
    own->preconditioner.version = op->version;
    own->preconditioner.pole    = pole;
    own->preconditioner.uses    = 0;
    own->preconditioner.id      = ((PetscObject)P)->id;
    PetscCall(SSRMatState(P, &own->preconditioner.state));
    if (!own->preconditioner.geometric) PetscCall(Reset(pc));
    PetscCall(PCSetFailedReason(pc, PC_NOERROR));
    PetscCall(KSPSetOperators(s->ksp, B, B));
    PetscCall(PCSetUseAmat(pc, PETSC_FALSE));
    PetscCall(PCSetUp(pc));
    PetscCall(SmoothOnce(s, pc));
    PetscCall(PetscInfo(s->ksp, "Preconditioner with the pole %g\n", (double)pole));
  }
  if (A) PetscCall(KSPSetOperators(s->ksp, A, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multigrid fails on a thin structure, and that is just where a factorization is cheap. */
PetscErrorCode SSRLowestRescue(SSRSpectrum s, PetscInt products)
{
  Lowest        *own = s->data;
  PetscLogDouble flops, bytes;
  PetscBool      possible;
  MatInfo        info;
  PC             pc;

  PetscFunctionBegin;
  if (!own->preconditioner.matrix || own->preconditioner.factored) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRFactorForecast(s->factor, s->op->P ? s->op->P : s->op->given, &possible, &flops, &bytes));
  PetscCall(MatGetInfo(own->preconditioner.matrix, MAT_GLOBAL_SUM, &info));
  if (!possible || flops > 20 * info.nz_used * products || bytes > MAX_FILL * sizeof(PetscScalar) * info.nz_used) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(s->ksp, &pc));
  if (!own->preconditioner.unasked)
    PetscCall(PetscFPrintf(s->op->comm, PETSC_STDERR,
                           "SSR warning: the preconditioner %s found no eigenpairs in %" PetscInt_FMT " products, and a factorization takes its place.\n",
                           ((PetscObject)pc)->type_name, products));
  s->default_pc = PCSHELL;
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetContext(pc, s));
  PetscCall(PCShellSetApply(pc, ApplyShell));
  own->preconditioner.factored  = PETSC_TRUE;
  own->preconditioner.multigrid = own->preconditioner.geometric = PETSC_FALSE;
  own->preconditioner.version                                   = 0;
  PetscCall(SSRLowestSetUpPC(s, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLowestApplyPC(void *ctx, Vec weighted, Vec y)
{
  const SSRSpectrum s   = ctx;
  Lowest           *own = s->data;
  PC                pc;

  PetscFunctionBegin;
  own->preconditioner.uses++;
  PetscCall(KSPGetPC(s->ksp, &pc));
  PetscCall(PCApply(pc, weighted, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapPrecondition(SSRSpectrum s, Vec weighted, Vec y)
{
  PetscFunctionBegin;
  PetscCall(SSRLowestSetUpPC(s, NULL));
  PetscCall(s->failure ? VecZeroEntries(y) : SSRLowestApplyPC(s, weighted, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
