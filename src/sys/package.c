/* Start-up of the lowest layer: SLEPc, and the log events of all layers. */
#include <ssr/private/sys.h>

PetscLogEvent SSR_Solve, SSR_GradientEval, SSR_HessianEval, SSR_Step, SSR_Verdict, SSR_Index, SSR_ReflectorSetUp, SSR_ReflectorApply, SSR_ReflectorSolve,
    SSR_Gap, SSR_Product, SSR_Factor, SSR_FactorSolve, SSR_DenseEigen;

static PetscBool initialized = PETSC_FALSE;

static PetscErrorCode SSRSysFinalizePackage(void)
{
  PetscFunctionBegin;
  initialized = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSysInitializePackage(void)
{
  const struct {
    const char    *name;
    PetscLogEvent *event;
  } events[] = {
      {"SSRSolve", &SSR_Solve},
      {"SSRGradientEval", &SSR_GradientEval},
      {"SSRHessianEval", &SSR_HessianEval},
      {"SSRStep", &SSR_Step},
      {"SSRVerdict", &SSR_Verdict},
      {"SSRIndex", &SSR_Index},
      {"SSRReflSetUp", &SSR_ReflectorSetUp},
      {"SSRReflApply", &SSR_ReflectorApply},
      {"SSRReflSolve", &SSR_ReflectorSolve},
      {"SSRGap", &SSR_Gap},
      {"SSRProduct", &SSR_Product},
      {"SSRFactor", &SSR_Factor},
      {"SSRFactorSolve", &SSR_FactorSolve},
      {"SSRDenseEigen", &SSR_DenseEigen},
  };
  PetscClassId classid;

  PetscFunctionBegin;
  if (initialized) PetscFunctionReturn(PETSC_SUCCESS);
  initialized = PETSC_TRUE;
  PetscCall(PetscClassIdRegister("SSR Work", &classid));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(events); i++) PetscCall(PetscLogEventRegister(events[i].name, classid, events[i].event));
  PetscCall(PetscRegisterFinalize(SSRSysFinalizePackage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetVersionNumber - The version of the library that is loaded. Any argument may be NULL.
@*/
PetscErrorCode SSRGetVersionNumber(PetscInt *major, PetscInt *minor, PetscInt *subminor)
{
  PetscFunctionBegin;
  if (major) *major = SSR_VERSION_MAJOR;
  if (minor) *minor = SSR_VERSION_MINOR;
  if (subminor) *subminor = SSR_VERSION_SUBMINOR;
  PetscFunctionReturn(PETSC_SUCCESS);
}
