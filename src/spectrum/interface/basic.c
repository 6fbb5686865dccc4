/* The life of a spectrum, the choice of factorizations, and the record of its work. */
#include <ssr/private/spectrumimpl.h>

PetscErrorCode SSRSpectrumCreate(PetscObject parent, SSRSpectrum *spectrum)
{
  const MPI_Comm comm = PetscObjectComm(parent);
  SSRSpectrum    s;

  PetscFunctionBegin;
  PetscCall(PetscNew(&s));
  PetscCall(SSROperatorCreate(comm, &s->op));
  PetscCall(SSRFactorCreate(comm, &s->factor));
  PetscCall(SSREigensolverCreate(parent, &s->eigensolver));
  PetscCall(KSPCreate(comm, &s->ksp));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)s->ksp, parent, 1));
  *spectrum = s;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Forget(SSRSpectrum s)
{
  s->ends_version[0] = s->ends_version[1] = s->lowest_version = s->lowest.stored = 0;
  s->bottom = s->spread = NAN;
  s->failure            = SSR_FAILURE_NONE;
  s->counted            = 0;
  if (s->ops && s->ops->restart) s->ops->restart(s);
}

PetscErrorCode SSRSpectrumRestart(SSRSpectrum s)
{
  PetscFunctionBegin;
  PetscCall(SSROperatorRestart(s->op));
  Forget(s);
  s->work   = (SSRSpectrumWork){0};
  s->solver = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSpectrumReset(SSRSpectrum s)
{
  PetscFunctionBegin;
  if (s->ops && s->ops->destroy) PetscCall(s->ops->destroy(s));
  s->ops = NULL;
  PetscCall(SSRPairsDestroy(&s->lowest));
  PetscCall(SSREigensolverReset(s->eigensolver));
  PetscCall(KSPReset(s->ksp));
  PetscCall(SSRFactorReset(s->factor));
  PetscCall(SSROperatorReset(s->op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSpectrumDestroy(SSRSpectrum *spectrum)
{
  const SSRSpectrum s = *spectrum;

  PetscFunctionBegin;
  PetscCall(SSRSpectrumReset(s));
  PetscCall(SSREigensolverDestroy(&s->eigensolver));
  PetscCall(KSPDestroy(&s->ksp));
  PetscCall(SSRFactorDestroy(&s->factor));
  PetscCall(SSROperatorDestroy(&s->op));
  PetscCall(PetscFree(*spectrum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSpectrumSetFromOptions(SSRSpectrum s, PetscOptions options, const char prefix[])
{
  PetscErrorCode refusal;

  PetscFunctionBegin;
  PetscCall(PetscObjectSetOptions((PetscObject)SSRSpectrumEPS(s), options));
  PetscCall(PetscObjectSetOptions((PetscObject)s->ksp, options));
  if (options) PetscCall(PetscOptionsPush(options));
  refusal = SSRFactorSetFromOptions(s->factor, prefix);
  if (options) PetscCall(PetscOptionsPop());
  PetscCall(refusal);
  s->from_options = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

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

static PetscErrorCode HasOption(SSRSpectrum s, const char name[], PetscBool *has)
{
  const PetscObject ksp = (PetscObject)s->ksp;

  PetscFunctionBegin;
  *has = PETSC_FALSE;
  if (s->from_options) PetscCall(PetscOptionsHasName(ksp->options, ksp->prefix, name, has));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSpectrumUserPC(SSRSpectrum s, PetscBool *chosen)
{
  PCType type;
  PC     pc;

  PetscFunctionBegin;
  PetscCall(HasOption(s, "-pc_type", chosen));
  PetscCall(KSPGetPC(s->ksp, &pc));
  PetscCall(PCGetType(pc, &type));
  if (type && (!s->default_pc || strcmp(type, s->default_pc) != 0)) *chosen = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMatIsInverse(Mat P, PetscBool *inverse)
{
  PetscBool entries = PETSC_TRUE;

  PetscFunctionBegin;
  *inverse = PETSC_FALSE;
  if (P) PetscCall(SSRMatHasEntries(P, &entries));
  if (!entries) PetscCall(MatHasOperation(P, MATOP_SOLVE, inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSpectrumCanFactor(SSRSpectrum s, Mat H, PetscBool *possible)
{
  return SSRFactorForecast(s->factor, H, possible, NULL, NULL);
}

/* Where a preconditioner was asked for, no ordering is spent on a forecast. */
PetscErrorCode SSRSpectrumMayFactor(SSRSpectrum s, Mat H, Mat P, PetscInt k, const char **why)
{
  PetscBool preconditioned, possible = PETSC_TRUE, pays = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(SSRSpectrumUserPC(s, &preconditioned));
  if (!preconditioned) PetscCall(SSRMatIsInverse(P, &preconditioned));
  if (!preconditioned) PetscCall(SSRFactorPays(s->factor, H, k, &possible, &pays));
  if (!preconditioned && possible && !pays) PetscCall(HasOption(s, "-factor_type", &pays));
  *why = pays             ? NULL
         : preconditioned ? "a preconditioner was asked for"
         : possible       ? "a factorization would cost more than the eigenvectors"
                          : "the Hessian cannot be factored";
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSpectrumSetType(SSRSpectrum s, SSRSpectrumType type, DM dm)
{
  const SSRSpectrumOps *const types[] = {&SSRSpectrumInertia, &SSRSpectrumByLowest, &SSRSpectrumFull};

  PetscFunctionBegin;
  s->ops = types[type];
  s->dm  = dm;
  if (s->ops->create) PetscCall(s->ops->create(s));
  Forget(s);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSpectrumSetGoal(SSRSpectrum s, SSRGapGoal goal, PetscBool *takes_border)
{
  PetscBool chosen = PETSC_TRUE;

  PetscFunctionBegin;
  if (goal.k != s->goal.k) Forget(s);
  s->goal = goal;
  if (!takes_border) PetscFunctionReturn(PETSC_SUCCESS);
  if (s->ops != &SSRSpectrumFull) PetscCall(SSREigensolverChosen(s, &chosen));
  *takes_border = (PetscBool)(!chosen && (s->ops == &SSRSpectrumInertia || !goal.slepc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSpectrumWarm(SSRSpectrum s, SSRSpectrum earlier)
{
  PetscLayout layouts[2];
  PetscBool   same;

  PetscFunctionBegin;
  if (!earlier || earlier == s || earlier->ops != s->ops || !earlier->op->work) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetLayout(s->op->work, &layouts[0]));
  PetscCall(VecGetLayout(earlier->op->work, &layouts[1]));
  PetscCall(PetscLayoutCompare(layouts[0], layouts[1], &same));
  if (!same) PetscFunctionReturn(PETSC_SUCCESS);
  s->bottom = earlier->bottom;
  s->spread = earlier->spread;
  if (s->ops->warm) PetscCall(s->ops->warm(s, earlier));
  PetscFunctionReturn(PETSC_SUCCESS);
}

SSROperator SSRSpectrumOperator(SSRSpectrum s)
{
  return s->op;
}

KSP SSRSpectrumKSP(SSRSpectrum s)
{
  return s->ksp;
}

PetscBool SSRSpectrumFailed(SSRSpectrum s)
{
  return (PetscBool)(s->failure != SSR_FAILURE_NONE);
}

void SSRSpectrumFail(SSRSpectrum s, SSRFailure failure)
{
  if (!s->failure) s->failure = failure;
}

SSRFailure SSRSpectrumTakeFailure(SSRSpectrum s)
{
  const SSRFailure failure = s->failure ? s->failure : s->op->overflowed && s->op->overflowed == s->op->version ? SSR_FAILURE_EIGENSOLVER : SSR_FAILURE_NONE;

  s->failure = SSR_FAILURE_NONE;
  return failure;
}

SSRSpectrumWork SSRSpectrumGetWork(SSRSpectrum s)
{
  return s ? (SSRSpectrumWork){s->work.factorizations, s->work.eigensolves, s->work.solves, s->op->products} : (SSRSpectrumWork){0};
}

PetscErrorCode SSRSpectrumGetSolvers(SSRSpectrum s, const char *eigensolver[], const char *factorization[])
{
  PetscFunctionBegin;
  *eigensolver   = s ? s->solver : NULL;
  *factorization = NULL;
  if (s && s->work.factorizations) PetscCall(SSRFactorGetType(s->factor, factorization));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A child is shown only if it has worked, for one that has not would show settings that mean nothing. */
PetscErrorCode SSRSpectrumView(SSRSpectrum s, PetscViewer viewer)
{
  const SSRSpectrumWork work = SSRSpectrumGetWork(s);
  EPSType               type;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "eigensolves=%" PetscInt_FMT ", factorizations=%" PetscInt_FMT ", solves=%" PetscInt_FMT ", products=%" PetscInt_FMT "\n",
                                   work.eigensolves, work.factorizations, work.solves, work.products));
  if (work.factorizations) PetscCall(SSRFactorView(s->factor, viewer));
  if (s->solver) PetscCall(PetscViewerASCIIPrintf(viewer, "eigensolver: %s\n", s->solver));
  PetscCall(EPSGetType(SSRSpectrumEPS(s), &type));
  if (s->solver && s->solver == type) PetscCall(EPSView(SSRSpectrumEPS(s), viewer));
  if (s->ops == &SSRSpectrumByLowest && work.eigensolves) PetscCall(KSPView(s->ksp, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
