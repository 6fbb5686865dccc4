/* The ns reflector: m steps of Newton-Schulz, X <- X (3 - X^2) / 2, from X = (A - sI) / scale.

   The scaled variant (Chen and Chow, 2014) first multiplies X by sqrt(3 / (1 + l + l^2)), where l is the current lower bound of its
   absolute spectrum. That sends both l and 1 to the same new bound, and halves the number of steps. */
#include <ssr/private/dense.h>
#include <ssr/private/reflectorimpl.h>

/* The factor approaches sqrt(3), where the top of the spectrum would be sent to zero. */
#define MAX_FACTOR 1.7

typedef struct {
  SSRProduct product;
  PetscInt   slot;    /* of R; the next two are work, and then A and R A */
  PetscInt   uniform; /* 1 or -1 where the shift is outside the spectrum, and R is that multiple of I */
  PetscBool  scaled;
  PetscReal  gamma;
  Mat        R, RA; /* borrowed from the product; RA is NULL until the first solve */
  SSRFactor  factor;
  PetscReal  mu; /* of the factorization, or NaN */
  PetscBool  singular;
} NS;

static PetscReal Cubic(PetscReal t)
{
  return t * (3 - t * t) / 2;
}

/* The factor of the next step; moves the lower bound on. */
static PetscReal Advance(const NS *ns, PetscReal *bound)
{
  const PetscReal factor = ns->scaled ? PetscMin(PetscSqrtReal(3 / (1 + *bound + *bound * *bound)), MAX_FACTOR) : 1;

  *bound = PetscMin(Cubic(factor * *bound), Cubic(factor));
  return factor;
}

static PetscErrorCode Response_NS(SSRReflector r, PetscReal lambda, PetscReal *magnitude)
{
  const NS *ns    = (const NS *)r->data;
  PetscReal bound = ns->gamma;

  PetscFunctionBegin;
  *magnitude = ns->uniform ? 1 : PetscMin(PetscAbsReal(lambda - r->gap->shift.value) / r->gap->shift.scale, 1);
  for (PetscInt i = 0; i < r->depth; i++) *magnitude = Cubic(Advance(ns, &bound) * *magnitude);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(SSRReflector r, PetscInt slot, PetscReal parking)
{
  const NS *ns = (const NS *)r->data;
  Mat       form;

  PetscFunctionBegin;
  PetscCall(SSROperatorGetDenseForm(r->op, parking, &form));
  PetscCall(SSRProductLoad(ns->product, slot, form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update_NS(SSRReflector r)
{
  NS             *ns        = (NS *)r->data;
  SSRGap          gap       = r->gap;
  const PetscBool automatic = (PetscBool)(r->ns.depth < 0);
  PetscReal       bound;

  PetscFunctionBegin;
  PetscCall(SSRGapShift(gap, PETSC_TRUE));
  if (gap->failure) PetscFunctionReturn(PETSC_SUCCESS);
  ns->RA      = NULL;
  ns->slot    = 0;
  ns->uniform = gap->place.count == 0 ? 1 : gap->place.count == r->op->dimension ? -1 : 0;
  ns->scaled  = (PetscBool)(r->ns.variant == SSR_NS_SCALED || (r->ns.variant == SSR_NS_AUTO && automatic));
  bound = ns->gamma = ns->uniform ? 1 : PetscClipInterval(gap->shift.margin / gap->shift.scale, PETSC_MACHINE_EPSILON, 1);
  PetscCall(Load(r, 0, gap->shift.value + gap->shift.scale));
  if (ns->uniform) PetscCall(SSRProductScaleShift(ns->product, 0, 0, (PetscReal)ns->uniform));
  else PetscCall(SSRProductScaleShift(ns->product, 0, 1 / gap->shift.scale, -gap->shift.value / gap->shift.scale));
  for (r->depth = 0; !ns->uniform && (automatic ? 1 - bound > PetscMax(r->tolerance, 4 * PETSC_MACHINE_EPSILON) : r->depth < r->ns.depth); r->depth++) {
    const PetscInt  square = (ns->slot + 1) % SSR_PRODUCT_SLOTS, next = (ns->slot + 2) % SSR_PRODUCT_SLOTS;
    const PetscReal factor = Advance(ns, &bound);

    PetscCall(SSRProductMultiply(ns->product, ns->slot, ns->slot, square));
    PetscCall(SSRProductScaleShift(ns->product, square, -factor * factor * factor / 2, 3 * factor / 2));
    PetscCall(SSRProductMultiply(ns->product, ns->slot, square, next));
    ns->slot = next;
  }
  r->bound = 1 - bound;
  PetscCall(SSRProductGetMat(ns->product, ns->slot, &ns->R));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* R v, left in the coordinates of the dense form. */
static PetscErrorCode Reflect(SSRReflector r, Vec v, Vec work, Vec y)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(v, work));
  PetscCall(SSROperatorToDenseForm(r->op, work));
  PetscCall(MatMult(((const NS *)r->data)->R, work, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply_NS(SSRReflector r, Vec v, Vec y)
{
  PetscFunctionBegin;
  PetscCall(Reflect(r, v, r->work[0], y));
  PetscCall(SSROperatorFromDenseForm(r->op, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve_NS(SSRReflector r, PetscReal mu, Vec b, Vec y)
{
  NS        *ns = (NS *)r->data;
  SSRInertia inertia;

  PetscFunctionBegin;
  if (!ns->RA) {
    const PetscInt A = (ns->slot + 1) % SSR_PRODUCT_SLOTS, RA = (ns->slot + 2) % SSR_PRODUCT_SLOTS;

    PetscCall(Load(r, A, ns->uniform < 0 ? -r->gap->shift.scale : r->gap->shift.scale));
    PetscCall(SSRProductMultiply(ns->product, ns->slot, A, RA));
    PetscCall(SSRProductGetMat(ns->product, RA, &ns->RA));
    ns->mu = NAN;
  }
  if (mu != ns->mu) {
    PetscCall(SSRFactorCompute(ns->factor, ns->RA, NULL, -mu, &inertia));
    ns->mu       = mu;
    ns->singular = (PetscBool) !(inertia.defect < 1);
  }
  if (ns->singular) {
    r->gap->failure = SSR_FAILURE_LINEAR_SOLVE;
    PetscCall(VecZeroEntries(y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Reflect(r, b, y, r->work[0]));
  PetscCall(SSRFactorSolve(ns->factor, r->work[0], y));
  PetscCall(SSROperatorFromDenseForm(r->op, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View_NS(SSRReflector r, PetscViewer viewer)
{
  SSRProductType type;

  PetscFunctionBegin;
  PetscCall(SSRProductGetType(((const NS *)r->data)->product, &type));
  PetscCall(PetscViewerASCIIPrintf(viewer, "product in use: %s\n", SSRProductTypes[type]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_NS(SSRReflector r)
{
  NS *ns = (NS *)r->data;

  PetscFunctionBegin;
  PetscCall(SSRProductDestroy(&ns->product));
  PetscCall(SSRFactorDestroy(&ns->factor));
  PetscCall(PetscFree(r->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The work matrices come first, so that a problem that cannot fit is refused before any time is spent on it. */
PetscErrorCode SSRReflectorCreate_NS(SSRReflector r)
{
  NS *ns;

  PetscFunctionBegin;
  PetscCall(PetscNew(&ns));
  r->data          = ns;
  r->method        = SSR_GAP_INERTIA;
  r->needs_entries = PETSC_TRUE;
  r->ops->destroy  = Destroy_NS;
  PetscCall(SSRProductCreate(r->H, r->ns.product, &ns->product));
  PetscCall(SSRFactorCreate(PetscObjectComm((PetscObject)r), &ns->factor));
  r->ops->update   = Update_NS;
  r->ops->apply    = Apply_NS;
  r->ops->solve    = Solve_NS;
  r->ops->response = Response_NS;
  r->ops->view     = View_NS;
  PetscFunctionReturn(PETSC_SUCCESS);
}
