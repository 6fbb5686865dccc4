/* The reflector in the options database. */
#include <ssr/private/options.h>
#include <ssr/private/reflectorimpl.h>

/*@
  SSRReflectorSetOptionsPrefix - Sets the prefix of all options: with "a_", -ssr_k becomes -a_ssr_k and -ssr_eps_type becomes -a_ssr_eps_type.
@*/
PetscErrorCode SSRReflectorSetOptionsPrefix(SSRReflector r, const char prefix[])
{
  char inner[256];

  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  SSRCheckRange(r, !prefix || strlen(prefix) < sizeof(inner) / 2, "The options prefix is too long");
  PetscCall(PetscSNPrintf(inner, sizeof(inner), "%sssr_", prefix ? prefix : ""));
  PetscCall(PetscObjectSetOptionsPrefix((PetscObject)r, prefix));
  PetscCall(EPSSetOptionsPrefix(SSRSpectrumEPS(r->spectrum), inner));
  PetscCall(KSPSetOptionsPrefix(SSRSpectrumKSP(r->spectrum), inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorGetOptionsPrefix - The prefix, borrowed, or NULL.
@*/
PetscErrorCode SSRReflectorGetOptionsPrefix(SSRReflector r, const char *prefix[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscCall(PetscObjectGetOptionsPrefix((PetscObject)r, prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadGeneral(SSRReflector r, SSROptionItems items)
{
  char      type[sizeof(r->chosen)];
  PetscInt  k         = r->k;
  PetscReal tolerance = r->tolerance;
  PetscBool set;

  PetscFunctionBegin;
  PetscCall(SSROptionsCount(items, (SSROption){"-ssr_k", "Morse index: 0 for a minimum, the size for a maximum", "SSRSetIndex"}, PETSC_FALSE, &k, &set));
  if (set) PetscCall(SSRReflectorSetIndex(r, k));
  PetscCall(PetscStrncpy(type, ((PetscObject)r)->type_name, sizeof(type)));
  PetscCall(SSROptionsType(items, (SSROption){"-ssr_reflector_type", "Reflector", "SSRReflectorSetType"}, SSRReflectorList, type, sizeof(type), &set));
  if (set) PetscCall(SSRReflectorSetType(r, type));
  PetscCall(SSROptionsReal(items, (SSROption){"-ssr_reflector_tol", "Accuracy of the reflector", "SSRReflectorSetTolerance"}, PETSC_FALSE, &tolerance, &set));
  if (set) PetscCall(SSRReflectorSetTolerance(r, tolerance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadShift(SSRReflector r, SSROptionItems items)
{
  PetscInt  type = r->policy.shift_type, scale = r->policy.scale_type;
  PetscReal shift = r->policy.fixed_shift, damping = r->policy.damping, threshold = r->policy.threshold;
  PetscBool typed, set;

  PetscFunctionBegin;
  PetscCall(SSROptionsChoice(items, (SSROption){"-ssr_shift_type", "Shift policy", "SSRReflectorSetShiftType"}, SSRShiftTypes, &type, &typed));
  PetscCall(SSROptionsReal(items, (SSROption){"-ssr_shift", "The shift, for the policy fixed", "SSRReflectorSetFixedShift"}, PETSC_FALSE, &shift, &set));
  SSRCheckRange(r, !set || !typed || type == SSR_SHIFT_FIXED, "-ssr_shift fixes the shift, and so cannot go with -ssr_shift_type %s", SSRShiftTypes[type]);
  if (set) PetscCall(SSRReflectorSetFixedShift(r, shift));
  if (typed) PetscCall(SSRReflectorSetShiftType(r, (SSRShiftType)type));
  PetscCall(SSROptionsReal(items, (SSROption){"-ssr_shift_damping", "Weight of the previous shift, for the policy damped", "SSRReflectorSetShiftDamping"},
                           PETSC_FALSE, &damping, &set));
  if (set) PetscCall(SSRReflectorSetShiftDamping(r, damping));
  PetscCall(SSROptionsReal(items,
                           (SSROption){"-ssr_shift_threshold", "Share of the margin that must be left, for the policy reuse", "SSRReflectorSetShiftThreshold"},
                           PETSC_FALSE, &threshold, &set));
  if (set) PetscCall(SSRReflectorSetShiftThreshold(r, threshold));
  PetscCall(SSROptionsChoice(items, (SSROption){"-ssr_scale_type", "Bound of |H - sI|", "SSRReflectorSetScaleType"}, SSRScaleTypes, &scale, &set));
  if (set) PetscCall(SSRReflectorSetScaleType(r, (SSRScaleType)scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadNS(SSRReflector r, SSROptionItems items)
{
  PetscInt  depth = r->ns.depth, variant = r->ns.variant, product = r->ns.product, precision = r->ns.precision;
  PetscBool set;

  PetscFunctionBegin;
  PetscCall(SSROptionsCount(items, (SSROption){"-ssr_ns_depth", "Newton-Schulz steps, or auto", "SSRReflectorNSSetDepth"}, PETSC_TRUE, &depth, &set));
  if (set) PetscCall(SSRReflectorNSSetDepth(r, depth));
  PetscCall(SSROptionsChoice(items, (SSROption){"-ssr_ns_variant", "Newton-Schulz iteration", "SSRReflectorNSSetVariant"}, SSRNSVariants, &variant, &set));
  if (set) PetscCall(SSRReflectorNSSetVariant(r, (SSRNSVariant)variant));
  PetscCall(SSROptionsChoice(items, (SSROption){"-ssr_ns_product", "Dense product", "SSRReflectorNSSetProduct"}, SSRProductTypes, &product, &set));
  if (set) PetscCall(SSRReflectorNSSetProduct(r, (SSRProductType)product));
  PetscCall(
      SSROptionsChoice(items, (SSROption){"-ssr_ns_precision", "Precision of the products", "SSRReflectorNSSetPrecision"}, SSRPrecisions, &precision, &set));
  if (set) PetscCall(SSRReflectorNSSetPrecision(r, (SSRPrecision)precision));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadTracked(SSRReflector r, SSROptionItems items)
{
  PetscInt  sweeps = r->tracked.sweeps;
  PetscReal tau    = r->tracked.tau;

  PetscFunctionBegin;
  PetscCall(SSROptionsCount(items, (SSROption){"-ssr_tracked_sweeps", "Updates of the tracked frame for each Hessian", "SSRReflectorTrackedSetSweeps"},
                            PETSC_FALSE, &sweeps, NULL));
  PetscCall(SSROptionsReal(items, (SSROption){"-ssr_tracked_tau", "Step of such an update, or auto", "SSRReflectorTrackedSetSweeps"}, PETSC_TRUE, &tau, NULL));
  PetscCall(SSRReflectorTrackedSetSweeps(r, sweeps, tau));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The children read the reflector's database, which need not be the global one. */
PetscErrorCode SSRReflectorShareDatabase(SSRReflector r)
{
  PetscFunctionBegin;
  PetscCall(SSRSpectrumSetFromOptions(r->spectrum, ((PetscObject)r)->options, ((PetscObject)r)->prefix));
  r->from_options = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorSetFromOptions - Reads the reflector's options. The EPS and the KSP read theirs when they are first used.
@*/
PetscErrorCode SSRReflectorSetFromOptions(SSRReflector r)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscObjectOptionsBegin((PetscObject)r);
  PetscCall(ReadGeneral(r, PetscOptionsObject));
  PetscCall(ReadShift(r, PetscOptionsObject));
  PetscCall(ReadNS(r, PetscOptionsObject));
  PetscCall(ReadTracked(r, PetscOptionsObject));
  PetscCall(PetscObjectProcessOptionsHandlers((PetscObject)r, PetscOptionsObject));
  PetscOptionsEnd();
  PetscCall(SSRReflectorShareDatabase(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRReflectorListOptions(SSRReflector r, SSRReflectorOption list[SSR_REFLECTOR_OPTIONS])
{
  const SSRReflectorOption all[SSR_REFLECTOR_OPTIONS] = {
      {"ssr_k", NULL, (PetscReal)r->k, PETSC_TRUE},
      {"ssr_reflector_type", ((PetscObject)r)->type_name, 0, PETSC_FALSE},
      {"ssr_reflector_tol", NULL, r->tolerance, PETSC_FALSE},
      {"ssr_shift_type", SSRShiftTypes[r->policy.shift_type], 0, PETSC_FALSE},
      {"ssr_shift", NULL, r->policy.fixed_shift, PETSC_FALSE},
      {"ssr_shift_damping", NULL, r->policy.damping, PETSC_FALSE},
      {"ssr_shift_threshold", NULL, r->policy.threshold, PETSC_FALSE},
      {"ssr_scale_type", SSRScaleTypes[r->policy.scale_type], 0, PETSC_FALSE},
      {"ssr_ns_depth", r->ns.depth == PETSC_DECIDE ? "auto" : NULL, (PetscReal)r->ns.depth, PETSC_TRUE},
      {"ssr_ns_variant", SSRNSVariants[r->ns.variant], 0, PETSC_FALSE},
      {"ssr_ns_product", SSRProductTypes[r->ns.product], 0, PETSC_FALSE},
      {"ssr_ns_precision", SSRPrecisions[r->ns.precision], 0, PETSC_FALSE},
      {"ssr_tracked_sweeps", NULL, (PetscReal)r->tracked.sweeps, PETSC_TRUE},
      {"ssr_tracked_tau", r->tracked.tau == PETSC_DECIDE ? "auto" : NULL, r->tracked.tau, PETSC_FALSE},
  };

  memcpy(list, all, sizeof(all));
}

/* A parameter that has its default value puts no wrong row into a table, and so goes unmentioned. */
PetscErrorCode SSRReflectorWarnUnused(SSRReflector r)
{
  const SSRShiftPolicy *policy = &r->policy;
  const PetscObject     object = (PetscObject)r;
  const PetscBool       ns = (PetscBool)!strcmp(r->chosen, SSRREFLECTORNS), reuse = (PetscBool)(policy->shift_type == SSR_SHIFT_REUSE);
  const struct {
    const char *name, *needs;
    int         unused;
  } options[] = {
      {"ns_depth", "the reflector ns", !ns && r->ns.depth != PETSC_DECIDE},
      {"ns_variant", "the reflector ns", !ns && r->ns.variant != SSR_NS_AUTO},
      {"ns_product", "the reflector ns", !ns && r->ns.product != SSR_PRODUCT_AUTO},
      {"ns_precision", "the reflector ns", !ns && r->ns.precision != SSR_PRECISION_AUTO},
      {"tracked_sweeps", "the reflector tracked", !r->type.tracks && r->tracked.sweeps != 1},
      {"tracked_tau", "the reflector tracked", !r->type.tracks && r->tracked.tau != PETSC_DECIDE},
      {"scale_type", "the reflector ns, a filter or an engine", !r->type.scales && policy->scale_type != SSR_SCALE_SPECTRAL},
      {"shift_type", "a reflector with a shift", r->type.frame && policy->shift_type != SSR_SHIFT_MIDPOINT},
      {"shift_type reuse", "a Hessian with entries, and no mass matrix or null space", reuse && !r->type.frame && !SSRShiftMayReuse(r)},
      {"shift_damping", "the shift type damped", policy->shift_type != SSR_SHIFT_DAMPED && policy->damping != SSR_DEFAULT_DAMPING},
      {"shift_threshold", "the shift type reuse", !reuse && policy->threshold != 0},
  };

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(options); i++) {
    if (!options[i].unused || r->warned & 2U << i) continue;
    r->warned |= 2U << i;
    PetscCall(PetscFPrintf(object->comm, PETSC_STDERR,
                           "SSR warning: -%sssr_%s has no effect, since it needs %s. The reflector is %s, with the shift type %s.\n",
                           object->prefix ? object->prefix : "", options[i].name, options[i].needs, r->chosen, SSRShiftTypes[policy->shift_type]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
