/* The list of reflector types, and the names of the choices. */
#include <ssr/private/options.h>
#include <ssr/private/reflectorimpl.h>

PetscClassId      SSRREFLECTOR_CLASSID;
PetscFunctionList SSRReflectorList = NULL;

const char *const SSRNSVariants[] = {"auto", "classic", "scaled", "SSRNSVariant", "SSR_NS_", NULL};
const char *const SSRShiftTypes[] = {"midpoint", "damped", "reuse", "fixed", "zero", "user", "SSRShiftType", "SSR_SHIFT_", NULL};
const char *const SSRScaleTypes[] = {"spectral", "inf", "one", "SSRScaleType", "SSR_SCALE_", NULL};

static PetscBool initialized = PETSC_FALSE;

static PetscErrorCode SSRReflectorFinalizePackage(void)
{
  PetscFunctionBegin;
  PetscCall(PetscFunctionListDestroy(&SSRReflectorList));
  initialized = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorInitializePackage(void)
{
  PetscFunctionBegin;
  if (initialized) PetscFunctionReturn(PETSC_SUCCESS);
  initialized = PETSC_TRUE;
  PetscCall(SSRSysInitializePackage());
  PetscCall(PetscClassIdRegister("SSR Reflector", &SSRREFLECTOR_CLASSID));
  PetscCall(SSRReflectorRegister(SSRREFLECTORAUTO, SSRReflectorCreate_Auto));
  PetscCall(SSRReflectorRegister(SSRREFLECTORNS, SSRReflectorCreate_NS));
  PetscCall(SSRReflectorRegister(SSRREFLECTORKRYLOV, SSRReflectorCreate_Krylov));
  PetscCall(SSRReflectorRegister(SSRREFLECTOREXACT, SSRReflectorCreate_Exact));
  PetscCall(SSRReflectorRegister(SSRREFLECTORTRACKED, SSRReflectorCreate_Tracked));
  PetscCall(SSRReflectorRegister(SSRREFLECTOREPS, SSRReflectorCreate_EPS));
  PetscCall(PetscRegisterFinalize(SSRReflectorFinalizePackage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorRegister - Adds a type for SSRReflectorSetType() and -ssr_reflector_type. Not collective.

  `create` is called when a reflector of this type is set up. It must call SSRReflectorSetEngine() or SSRReflectorSetFilter().
@*/
PetscErrorCode SSRReflectorRegister(const char name[], PetscErrorCode (*create)(SSRReflector))
{
  PetscFunctionBegin;
  PetscCall(SSRReflectorInitializePackage());
  PetscCheck(name && name[0] && strlen(name) < sizeof(((SSRReflector)NULL)->chosen) && create, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "A reflector type needs a create routine and a name of 1 to 63 characters");
  PetscCall(PetscFunctionListAdd(&SSRReflectorList, name, create));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorSetType - Chooses how the reflector is computed. The default, auto, decides at set-up from the matrix, k and the ranks.

  Option: -ssr_reflector_type auto|ns|krylov|exact|tracked|eps
@*/
PetscErrorCode SSRReflectorSetType(SSRReflector r, SSRReflectorType type)
{
  PetscBool same;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscCall(SSRCheckType(PetscObjectComm((PetscObject)r), SSRReflectorList, type, "reflector type (-ssr_reflector_type)"));
  PetscCall(PetscObjectTypeCompare((PetscObject)r, type, &same));
  if (same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectChangeTypeName((PetscObject)r, type));
  r->stale = r->outdated = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorGetType - The type in use; before the first set-up, the type asked for, which may be auto.
@*/
PetscErrorCode SSRReflectorGetType(SSRReflector r, SSRReflectorType *type)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscAssertPointer(type, 2);
  *type = r->chosen[0] && !r->outdated ? r->chosen : ((PetscObject)r)->type_name;
  PetscFunctionReturn(PETSC_SUCCESS);
}
