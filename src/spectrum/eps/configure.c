/* The set-up of the EPS: its defaults, the user's options, and those of SLEPc's habits that would change the answer. */
#include "eigensolver.h"

PetscErrorCode SSREigensolverCreate(PetscObject parent, SSREigensolver *solver)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(solver));
  PetscCall(EPSCreate(PetscObjectComm(parent), &(*solver)->eps));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)(*solver)->eps, parent, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSREigensolverReset(SSREigensolver solver)
{
  ST  st;
  KSP ksp;
  PC  pc;

  PetscFunctionBegin;
  if (!solver->configured) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EPSGetST(solver->eps, &st));
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  if (solver->own_pc) PetscCall(PetscStrncpy(solver->default_pc, ((PetscObject)pc)->type_name, sizeof(solver->default_pc)));
  PetscCall(EPSReset(solver->eps));
  PetscCall(MatDestroy(&solver->counted));
  solver->configured = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSREigensolverDestroy(SSREigensolver *solver)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&(*solver)->counted));
  PetscCall(EPSDestroy(&(*solver)->eps));
  PetscCall(PetscFree(*solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

EPS SSRSpectrumEPS(SSRSpectrum s)
{
  return s->eigensolver->eps;
}

/* The type that the user has asked for by an option or has set, or else an empty name. */
static PetscErrorCode UserType(SSRSpectrum s, PetscObject object, const char option[], const char ours[], char name[64])
{
  const PetscObject eps = (PetscObject)s->eigensolver->eps;

  PetscFunctionBegin;
  name[0] = 0;
  if (s->from_options) PetscCall(PetscOptionsGetString(eps->options, eps->prefix, option, name, 64, NULL));
  if (!name[0] && object->type_name && (!ours || strcmp(object->type_name, ours) != 0)) PetscCall(PetscStrncpy(name, object->type_name, 64));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UserTypes(SSRSpectrum s, char eps_type[64], char st_type[64])
{
  const SSREigensolver solver = s->eigensolver;
  ST                   st;

  PetscFunctionBegin;
  PetscCall(EPSGetST(solver->eps, &st));
  PetscCall(UserType(s, (PetscObject)solver->eps, "-eps_type", solver->default_type, eps_type));
  PetscCall(UserType(s, (PetscObject)st, "-st_type", solver->default_st, st_type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSREigensolverChosen(SSRSpectrum s, PetscBool *chosen)
{
  char eps_type[64], st_type[64];

  PetscFunctionBegin;
  *chosen = s->eigensolver->traits.chosen;
  if (s->eigensolver->configured) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(UserTypes(s, eps_type, st_type));
  *chosen = (PetscBool)(eps_type[0] || st_type[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a factorization, Krylov-Schur with shift and invert. Without one, generalized Davidson: LOBPCG is about as fast, but ends in a LAPACK
   error when its basis loses rank. SLEPc cannot turn an EPS that has been preconditioned back into a Krylov method, and so Davidson stays. */
static PetscErrorCode SetTypes(SSRSpectrum s, PetscBool factored, ST st)
{
  const SSREigensolver solver = s->eigensolver;
  char                 eps_type[64], st_type[64];
  PetscBool            preconditioned, direct;
  DS                   ds;

  PetscFunctionBegin;
  PetscCall(UserTypes(s, eps_type, st_type));
  solver->traits.chosen = (PetscBool)(eps_type[0] || st_type[0]);
  if (!eps_type[0]) {
    PetscCall(PetscObjectTypeCompare((PetscObject)solver->eps, EPSGD, &preconditioned));
    if (st_type[0] ? !strcmp(st_type, STPRECOND) : !factored && s->goal.slepc) preconditioned = PETSC_TRUE;
    solver->default_type = preconditioned ? EPSGD : EPSKRYLOVSCHUR;
    PetscCall(EPSGetDS(solver->eps, &ds));
    PetscCall(DSSetCompact(ds, PETSC_FALSE)); /* Krylov-Schur sets these two, and Davidson would inherit them */
    PetscCall(DSSetExtraRow(ds, PETSC_FALSE));
  }
  PetscCall(EPSSetType(solver->eps, eps_type[0] ? eps_type : solver->default_type));
  PetscCall(EPSLanczosSetReorthog(solver->eps, EPS_LANCZOS_REORTHOG_FULL)); /* it has no default */
  PetscCall(PetscObjectTypeCompareAny((PetscObject)solver->eps, &preconditioned, EPSLOBPCG, EPSGD, EPSJD, EPSRQCG, EPSBLOPEX, EPSPRIMME, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)solver->eps, &direct, EPSLAPACK, EPSSCALAPACK, EPSELPA, EPSELEMENTAL, ""));
  if (!st_type[0]) solver->default_st = preconditioned ? STPRECOND : factored && !direct ? STSINVERT : STSHIFT;
  PetscCall(STSetType(st, st_type[0] ? st_type : solver->default_st));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By default the ST solves through a shell, which shares the factorization that gave the inertia and copies no matrix. */
static PetscErrorCode SetSolver(SSRSpectrum s, PetscBool factored, ST st)
{
  const SSREigensolver solver = s->eigensolver;
  char                 pc_type[64];
  PetscBool            preconditioned, inverts, iterates;
  KSP                  ksp;
  PC                   pc;

  PetscFunctionBegin;
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  const PetscObject children[] = {(PetscObject)st, (PetscObject)ksp, (PetscObject)pc};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(children); i++) PetscCall(PetscObjectSetOptions(children[i], ((PetscObject)solver->eps)->options));
  PetscCall(UserType(s, (PetscObject)pc, "-st_pc_type", solver->default_pc, pc_type));
  solver->own_pc = (PetscBool)!pc_type[0];
  PetscCall(PetscObjectTypeCompare((PetscObject)st, STPRECOND, &preconditioned));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)st, &inverts, STSINVERT, STCAYLEY, ""));
  solver->traits.solves  = (PetscBool)(!pc_type[0] && (preconditioned || (inverts && factored)));
  solver->traits.inverts = (PetscBool)(solver->traits.solves && inverts);
  if (!solver->traits.solves) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(STSetMatMode(st, ST_MATMODE_SHELL));
  PetscCall(PetscObjectTypeCompare((PetscObject)solver->eps, EPSJD, &iterates));
  if (!iterates) PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetName(pc, "SSR's factorization or preconditioner"));
  PetscCall(PCShellSetContext(pc, solver));
  PetscCall(PCShellSetApply(pc, SSREigensolverApply));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An interval or a region would hide eigenvalues from the count. SLEPc crashes on the former when it reads it before it has a matrix. */
static PetscErrorCode ReadOptions(SSRSpectrum s)
{
  const PetscObject eps      = (PetscObject)s->eigensolver->eps;
  PetscBool         interval = PETSC_FALSE, all = PETSC_FALSE, whole = PETSC_TRUE;
  RG                region;

  PetscFunctionBegin;
  if (s->from_options) {
    PetscCall(PetscOptionsHasName(eps->options, eps->prefix, "-eps_interval", &interval));
    PetscCall(PetscOptionsHasName(eps->options, eps->prefix, "-eps_all", &all));
    if (!interval && !all) PetscCall(EPSSetFromOptions((EPS)eps));
  }
  PetscCall(EPSGetRG((EPS)eps, &region));
  if (((PetscObject)region)->type_name) PetscCall(RGIsTrivial(region, &whole));
  PetscCheck(whole && !interval && !all, eps->comm, PETSC_ERR_ARG_INCOMP,
             "The index decides which eigenvalues are needed: the eigensolver takes no interval (-%seps_interval, -%seps_all) and no region (-%srg_)",
             eps->prefix, eps->prefix, eps->prefix);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyCounted(Mat shell, Vec x, Vec y)
{
  SSREigensolver solver;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &solver));
  PetscCall(SSROperatorMultHessian(solver->spectrum->op, x, y));
  PetscCall(SSREigensolverScreen(solver, PETSC_TRUE, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Hessian is the user's, and SLEPc would shift it in place and back, which rounds. Where it needs only products, it gets a shell. */
static PetscErrorCode SetMatrixMode(SSRSpectrum s, ST st)
{
  const SSREigensolver solver = s->eigensolver;
  PetscBool            shifts, direct;
  PetscInt             rows;
  STMatMode            mode;
  VecType              vectors;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)st, STSHIFT, &shifts));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)solver->eps, &direct, EPSLAPACK, EPSSCALAPACK, EPSELPA, EPSELEMENTAL, ""));
  PetscCall(STGetMatMode(st, &mode));
  if (direct || (!solver->traits.solves && (!shifts || s->op->M))) {
    if (mode == ST_MATMODE_INPLACE) PetscCall(STSetMatMode(st, ST_MATMODE_COPY));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(STSetMatMode(st, ST_MATMODE_SHELL));
  PetscCall(VecGetLocalSize(s->op->work, &rows));
  PetscCall(MatCreateShell(s->op->comm, rows, rows, s->op->size, s->op->size, solver, &solver->counted));
  PetscCall(MatShellSetOperation(solver->counted, MATOP_MULT, (SSRMatOperation *)MultiplyCounted));
  PetscCall(MatGetVecType(s->op->M ? s->op->M : s->op->H, &vectors)); /* SLEPc wants the very name that the mass has */
  PetscCall(MatShellSetVecType(solver->counted, vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSREigensolverConfigure(SSRSpectrum s, SSREigensolverTraits *traits)
{
  const SSREigensolver solver   = s->eigensolver;
  const PetscBool      factored = (PetscBool)(s->ops == &SSRSpectrumInertia);
  PetscBool            schur, plain;
  ST                   st;

  PetscFunctionBegin;
  if (!solver->configured) {
    PetscCall(EPSGetST(solver->eps, &st));
    PetscCall(SetTypes(s, factored, st));
    PetscCall(SetSolver(s, factored, st));
    PetscCall(EPSSetPurify(solver->eps, PETSC_FALSE));
    PetscCall(ReadOptions(s));
    PetscCall(SetMatrixMode(s, st));
    PetscCall(PetscObjectTypeCompare((PetscObject)solver->eps, EPSKRYLOVSCHUR, &schur));
    PetscCall(PetscObjectTypeCompare((PetscObject)st, STSINVERT, &plain));
    solver->traits.interior = (PetscBool)(solver->traits.inverts && schur && plain);
    if (solver->traits.interior) PetscCall(EPSSetTrueResidual(solver->eps, PETSC_FALSE));
    solver->configured = PETSC_TRUE;
  }
  PetscCall(EPSGetTolerances(solver->eps, &solver->traits.tolerance, &solver->traits.max_it));
  solver->traits.tolerance = PetscMax(solver->traits.tolerance, 0);
  solver->traits.max_it    = PetscMax(solver->traits.max_it, 0);
  *traits                  = solver->traits;
  PetscFunctionReturn(PETSC_SUCCESS);
}
