/* Why a solve ended: the names, and the sentences that say what to try. */
#include "ssrimpl.h"

/* Learned potentials have an asymmetry of a few percent. */
#define NO_GRADIENT 0.3

#define FIRST_REASON SSR_DIVERGED_MAX_SECONDS
#define REASONS      (SSR_CONVERGED_DEGENERATE - FIRST_REASON + 1)
#define Name(reason) [SSR_##reason - FIRST_REASON] = #reason
#define Text(reason) [SSR_##reason - FIRST_REASON]

static const char *const names[REASONS + 3] = {Name(DIVERGED_MAX_SECONDS),
                                               Name(DIVERGED_CONSTRAINTS),
                                               Name(DIVERGED_PLATEAU),
                                               Name(DIVERGED_NOISE),
                                               Name(DIVERGED_DEGENERATE),
                                               Name(DIVERGED_ILL_CONDITIONED),
                                               Name(DIVERGED_USER),
                                               Name(DIVERGED_INTERRUPTED),
                                               Name(DIVERGED_LINEAR_SOLVE),
                                               Name(DIVERGED_EIGENSOLVER),
                                               Name(DIVERGED_SHIFT),
                                               Name(DIVERGED_STAGNATION),
                                               Name(DIVERGED_DTOL),
                                               Name(DIVERGED_DOMAIN),
                                               Name(DIVERGED_NAN),
                                               Name(DIVERGED_MAX_IT),
                                               Name(DIVERGED_WRONG_INDEX),
                                               Name(CONVERGED_ITERATING),
                                               Name(CONVERGED_ATOL),
                                               Name(CONVERGED_RTOL),
                                               Name(CONVERGED_STOL),
                                               Name(CONVERGED_USER),
                                               Name(CONVERGED_DEGENERATE),
                                               "SSRConvergedReason",
                                               "SSR_",
                                               NULL};

const char *const *const SSRConvergedReasons = names - FIRST_REASON;

static const char *const texts[REASONS] = {
    Text(DIVERGED_MAX_SECONDS) = "The time ran out before the gradient was small. Raise -ssr_max_seconds, or go on from a checkpoint.",
    Text(DIVERGED_CONSTRAINTS) = "No point that satisfies the constraints was found from here. Check them and their Jacobian, or start nearer to them.",
    Text(DIVERGED_PLATEAU) =
        "The energy flattens out along the search, as where a cluster comes apart, and has no stationary point there. Try another start or "
        "direction, or a shorter -ssr_max_step.",
    Text(DIVERGED_NOISE) =
        "The error of the Hessian hides the signs that decide the index. Compute the gradient more accurately, give the Hessian, or declare the "
        "symmetries as a null space.",
    Text(DIVERGED_ILL_CONDITIONED) =
        "The Hessian's largest entries drown the signs of its small eigenvalues in rounding. Replace penalties by SSRSetFixed(), or "
        "give the unknowns like units.",
    Text(DIVERGED_USER)         = "The caller's own test ended the solve.",
    Text(DIVERGED_INTERRUPTED)  = "A signal ended the solve. If it has a checkpoint, go on from there with -ssr_restart.",
    Text(DIVERGED_LINEAR_SOLVE) = "A solve with the shifted Hessian failed. Check the Hessian with -ssr_test_derivatives, or give a better preconditioner.",
    Text(DIVERGED_EIGENSOLVER)  = "The eigensolver did not converge. Raise -ssr_eps_max_it, or give an assembled Hessian or a better preconditioner.",
    Text(DIVERGED_SHIFT)        = "The fixed shift does not lie between eigenvalues k and k + 1. Change -ssr_shift, or leave the shift to SSR.",
    Text(DIVERGED_STAGNATION)   = "No step changes x any more, and x is no solution. Check the Hessian with -ssr_test_derivatives, or try another start.",
    Text(DIVERGED_DTOL)        = "The gradient grew without bound, so the search climbed a wall that has no pass. Try another start or direction, or a smaller "
                                 "-ssr_max_step or -ssr_eta.",
    Text(DIVERGED_DOMAIN)      = "A callback reported a point outside its domain, and no shorter step avoided that. Start further inside the domain.",
    Text(DIVERGED_NAN)         = "A callback returned a number that is not finite, and no shorter step avoided that. Check the start, or set -ssr_max_step.",
    Text(DIVERGED_MAX_IT)      = "The iterations ran out before the gradient was small. Raise -ssr_max_it, or try another start or direction.",
    Text(DIVERGED_WRONG_INDEX) = "The search ended at a stationary point of another index, and found no way on from there. Try another start or direction, or "
                                 "raise -ssr_max_escapes.",
    Text(CONVERGED_ITERATING)  = "No solve has ended.",
    Text(CONVERGED_ATOL)       = "The gradient is within the absolute tolerance, and the index is k.",
    Text(CONVERGED_RTOL)       = "The gradient is within the relative tolerance, and the index is k.",
    Text(CONVERGED_STOL)       = "The step is negligible, or the gradient is as small as its rounding or noise allows, and the index is k.",
    Text(CONVERGED_USER)       = "The caller's own test passed, and the index is k.",
};

PetscErrorCode SSRSetReason(SSR ssr, SSRConvergedReason reason, const char format[], ...)
{
  va_list arguments;

  PetscFunctionBegin;
  ssr->search.reason     = reason;
  ssr->search.message[0] = 0;
  va_start(arguments, format);
  if (format) (void)vsnprintf(ssr->search.message, sizeof(ssr->search.message), format, arguments);
  va_end(arguments);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSREndUndefined(SSR ssr)
{
  const char              *sentence;
  const SSRConvergedReason reason = SSRChartTrouble(ssr->chart, &sentence);

  PetscFunctionBegin;
  if (!ssr->search.reason) PetscCall(SSRSetReason(ssr, reason, "%s", sentence ? sentence : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A model's products cost gradients, and so only its index at the end can tell. */
PetscErrorCode SSRNoteConcavity(SSR ssr)
{
  const Vec      *work = ssr->search.work;
  SSRHessianState state;
  PetscReal       form;

  PetscFunctionBegin;
  PetscCall(SSRHessianGetState(ssr->hessian, &state));
  if (state.modelled || ssr->original) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRVecSetNoise(work[0], 8));
  PetscCall(SSROperatorMultHessian(SSRReflectorOperator(ssr->reflector), work[0], work[1]));
  PetscCall(VecDot(work[0], work[1], &form));
  ssr->search.concave = (PetscBool)(form < 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRAdvise(SSR ssr)
{
  SSRSearch *const s      = &ssr->search;
  const char      *advice = NULL, *text;
  char             before[sizeof(s->message)];
  SSRHessianState  state;
  PetscInt         size;

  PetscFunctionBegin;
  if (!s->solving || s->reason == SSR_DIVERGED_USER || s->reason == SSR_DIVERGED_INTERRUPTED) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRHessianGetState(ssr->hessian, &state));
  PetscCall(VecGetSize(s->point.x, &size));
  if (state.model.asymmetry > NO_GRADIENT) advice = "The derivative of this field is far from symmetric: it is not the gradient of any energy.";
  else if ((s->concave || 2 * s->answer.index.negative > size + 1) && 4 * SSRReflectorIndex(ssr->reflector) < size)
    advice = "Most eigenvalues were negative: if the function is a force, or a residual of the other sign, negate it and its derivative.";
  if (s->loaded && !(advice && s->concave)) PetscCall(SSRAdviseOnKinds(ssr, &advice));
  if (!advice) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRGetReasonText(ssr, &text));
  PetscCall(PetscStrncpy(before, text, sizeof(before)));
  PetscCall(SSRSetReason(ssr, s->reason, "%s %s", before, advice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetReasonText - Says in words why the solve ended and, after a failure, what was found and what to try. Not collective.

  The text is borrowed until the next solve. It is for people, and its wording may change: programs should read SSRGetConvergedReason().
@*/
PetscErrorCode SSRGetReasonText(SSR ssr, const char *text[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(text, 2);
  *text = ssr->search.message[0] || !texts[ssr->search.reason - FIRST_REASON] ? ssr->search.message : texts[ssr->search.reason - FIRST_REASON];
  PetscFunctionReturn(PETSC_SUCCESS);
}
