/* The set-up of the EPS: its defaults, the user's options, and those of SLEPc's habits that would change the answer. */
#include <ssr/private/gap.h>
#include <slepc/private/epsimpl.h>
#include <slepc/private/stimpl.h>

static const char shell_name[] = "SSR's factorization or preconditioner";

static PetscErrorCode ApplyShell(PC shell, Vec b, Vec y)
{
  SSRGap gap;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &gap));
  if (gap->factorable) PetscCall(SSRGapSolve(gap, b, y));
  else PetscCall(SSRGapApplyPreconditioner(gap, b, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OptionValue(SSRGap gap, const char name[], char value[64])
{
  PetscFunctionBegin;
  value[0] = 0;
  if (gap->from_options) PetscCall(PetscOptionsGetString(((PetscObject)gap->eps)->options, ((PetscObject)gap->eps)->prefix, name, value, 64, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By default the ST solves through a shell, which shares the factorization that gave the inertia and copies no matrix. Without one,
   the solver is generalized Davidson: LOBPCG is about as fast, but ends in a LAPACK error when its basis loses rank. */
static PetscErrorCode SetDefaults(SSRGap gap)
{
  const char *name = NULL;
  char        eps_type[64], st_type[64], pc_type[64];
  PetscBool   preconditioned, direct, ours = PETSC_FALSE, inverts;
  DS          ds;
  ST          st;
  KSP         ksp;
  PC          pc;

  PetscFunctionBegin;
  PetscCall(OptionValue(gap, "-eps_type", eps_type));
  PetscCall(OptionValue(gap, "-st_type", st_type));
  PetscCall(OptionValue(gap, "-st_pc_type", pc_type));
  PetscCall(EPSGetST(gap->eps, &st));
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCSHELL, &ours));
  if (ours) PetscCall(PCShellGetName(pc, &name));
  PetscCall(PetscStrcmp(name, shell_name, &ours));
  PetscCall(PetscObjectTypeCompare((PetscObject)st, STSINVERT, &inverts));
  PetscCall(PetscObjectSetOptions((PetscObject)st, ((PetscObject)gap->eps)->options));
  PetscCall(PetscObjectSetOptions((PetscObject)ksp, ((PetscObject)gap->eps)->options));
  PetscCall(PetscObjectSetOptions((PetscObject)pc, ((PetscObject)gap->eps)->options));
  if (st_type[0]) PetscCall(STSetType(st, st_type));
  if (eps_type[0]) PetscCall(EPSSetType(gap->eps, eps_type));
  else if (!((PetscObject)gap->eps)->type_name || (ours && inverts)) {
    const PetscBool own_st = (PetscBool)(st_type[0] || (((PetscObject)st)->type_name && !ours));

    PetscCall(PetscObjectTypeCompare((PetscObject)st, STPRECOND, &preconditioned));
    PetscCall(EPSSetType(gap->eps, (own_st ? preconditioned : !gap->factorable) ? EPSGD : EPSKRYLOVSCHUR));
    gap->solver.builtin          = (PetscBool)(!own_st && !gap->slepc);
    gap->solver.default_davidson = (PetscBool)(!own_st && !gap->factorable);
    PetscCall(EPSGetDS(gap->eps, &ds));
    PetscCall(DSSetCompact(ds, PETSC_FALSE)); /* Krylov-Schur sets these two, and Davidson would inherit them */
    PetscCall(DSSetExtraRow(ds, PETSC_FALSE));
  }
  if (eps_type[0]) PetscCall(EPSLanczosSetReorthog(gap->eps, EPS_LANCZOS_REORTHOG_FULL)); /* it has no default */
  PetscCall(PetscObjectTypeCompareAny((PetscObject)gap->eps, &preconditioned, EPSLOBPCG, EPSGD, EPSJD, EPSRQCG, EPSBLOPEX, EPSPRIMME, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)gap->eps, &direct, EPSLAPACK, EPSSCALAPACK, EPSELPA, EPSELEMENTAL, ""));
  if (!st_type[0] && (!((PetscObject)st)->type_name || ours))
    PetscCall(STSetType(st, preconditioned ? STPRECOND : gap->factorable && !direct ? STSINVERT : STSHIFT));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)st, &inverts, STSINVERT, STCAYLEY, ""));
  if (ours || (!pc_type[0] && !((PetscObject)pc)->type_name && (preconditioned || (inverts && gap->factorable)))) {
    PetscCall(STSetMatMode(st, ST_MATMODE_SHELL));
    PetscCall(PetscObjectTypeCompare((PetscObject)gap->eps, EPSJD, &preconditioned));
    if (!preconditioned) PetscCall(KSPSetType(ksp, KSPPREONLY));
    PetscCall(PCSetType(pc, PCSHELL));
    PetscCall(PCShellSetName(pc, shell_name));
    PetscCall(PCShellSetContext(pc, gap));
    PetscCall(PCShellSetApply(pc, ApplyShell));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An interval or a region would hide eigenvalues from the count. SLEPc crashes on the former when it reads it before it has a matrix. */
static PetscErrorCode ReadOptions(SSRGap gap)
{
  const PetscObject eps      = (PetscObject)gap->eps;
  PetscBool         interval = PETSC_FALSE, all = PETSC_FALSE, whole = PETSC_TRUE;
  RG                region;

  PetscFunctionBegin;
  if (gap->from_options) {
    PetscCall(PetscOptionsHasName(eps->options, eps->prefix, "-eps_interval", &interval));
    PetscCall(PetscOptionsHasName(eps->options, eps->prefix, "-eps_all", &all));
    if (!interval && !all) PetscCall(EPSSetFromOptions(gap->eps));
  }
  PetscCall(EPSGetRG(gap->eps, &region));
  if (((PetscObject)region)->type_name) PetscCall(RGIsTrivial(region, &whole));
  PetscCheck(whole && !interval && !all, gap->op->comm, PETSC_ERR_ARG_INCOMP,
             "The index decides which eigenvalues are needed: the eigensolver takes no interval (-%seps_interval, -%seps_all) and no region (-%srg_)",
             eps->prefix, eps->prefix, eps->prefix);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the EPS has an option, or a setting from the user's code. */
static PetscErrorCode IsCustomized(SSRGap gap, PetscBool *customized)
{
  const char *const families[] = {"eps_", "st_", "bv_", "ds_"};
  const EPS         eps        = gap->eps;
  char             *all, name[256];

  PetscFunctionBegin;
  *customized = (PetscBool)(eps->tol > 0 || eps->max_it > 0 || eps->ncv > 0 || eps->mpd > 0 || eps->numbermonitors || eps->stop != EPS_STOP_BASIC);
  if (!gap->from_options) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsGetAll(((PetscObject)eps)->options, &all));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(families); i++) {
    PetscCall(PetscSNPrintf(name, sizeof(name), "-%s%s", ((PetscObject)eps)->prefix, families[i]));
    if (strstr(all, name)) *customized = PETSC_TRUE;
  }
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapConfigure(SSRGap gap)
{
  PetscBool schur, inverts, customized;
  STMatMode mode;
  ST        st;

  PetscFunctionBegin;
  if (!gap->solver.configured) {
    PetscCall(IsCustomized(gap, &customized));
    PetscCall(SetDefaults(gap));
    if (customized) gap->solver.builtin = PETSC_FALSE;
    PetscCall(EPSSetPurify(gap->eps, PETSC_FALSE));
    PetscCall(ReadOptions(gap));
    gap->solver.configured = PETSC_TRUE;
  }
  PetscCall(EPSGetST(gap->eps, &st));
  /* The Hessian is the user's. SLEPc would shift it in place and back, which rounds; and would declare each deflated vector with an image
     below 1.5e-7 a null space of the shifted matrix, which at a pole of zero is the Hessian itself. */
  PetscCall(STGetMatMode(st, &mode));
  if (mode == ST_MATMODE_INPLACE) PetscCall(STSetMatMode(st, ST_MATMODE_COPY));
  st->ops->checknullspace = NULL;
  PetscCall(PetscObjectTypeCompare((PetscObject)gap->eps, EPSKRYLOVSCHUR, &schur));
  PetscCall(PetscObjectTypeCompare((PetscObject)st, STSINVERT, &inverts));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)gap->eps, &gap->solver.single, EPSKRYLOVSCHUR, EPSARNOLDI, EPSLANCZOS, EPSARPACK, ""));
  gap->solver.inverted = (PetscBool)(schur && inverts && gap->factorable);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapUndoDefaults(SSRGap gap)
{
  PetscBool davidson, kept;
  ST        st;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)gap->eps, EPSGD, &davidson));
  if (gap->solver.default_davidson && davidson) {
    PetscCall(EPSGetST(gap->eps, &st));
    PetscCall(EPSSetType(gap->eps, EPSKRYLOVSCHUR));
    PetscCall(STSetType(st, STSINVERT));
    gap->eps->categ = EPS_CATEGORY_KRYLOV; /* which EPSSetType() leaves as it was */
  }
  if (!gap->preconditioner.default_type) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(gap->ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, gap->preconditioner.default_type, &kept));
  if (kept) {
    PetscCall(PCSetType(pc, PCNONE));
    PetscCall(PetscObjectChangeTypeName((PetscObject)pc, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
