/* The ns reflector: m steps of Newton-Schulz, X <- X (3 - X^2) / 2, from X = (A - sI) / scale.

   The scaled variant (Chen and Chow, 2014) first multiplies X by sqrt(3 / (1 + l + l^2)), where l is the current lower bound of its
   absolute spectrum. That sends both l and 1 to the same new bound, and halves the number of steps. */
#include <ssr/private/dense.h>
#include <ssr/private/reflectorimpl.h>
#include <float.h>

/* The factor approaches sqrt(3), where the top of the spectrum would be sent to zero. */
#define MAX_FACTOR 1.7
/* The largest relative error that single precision may cause unasked: far below what the implicit step asks of a solve. */
#define SINGLE_ERROR 1e-3
/* Below this order the products are too small a part of an iteration to be worth any digit. */
#define SINGLE_ORDER 256
/* The residual of the gap's ends that single precision is worth: their error is its square. */
#define SINGLE_RESIDUAL 1e-5

/* The products of all steps perturb X by no more than so many roundings. */
#define ROUNDINGS 4

typedef struct {
  SSRProduct product;
  Mat        X, Y, Z; /* the product's matrices. X ends as R; in a solve, Y holds A and Z holds R A */
  PetscInt   uniform; /* 1 or -1 where the shift is outside the spectrum, and R is that multiple of I */
  PetscBool  scaled;
  PetscReal  gamma;
  PetscBool  multiplied; /* Z holds R A */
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
  *magnitude = ns->uniform ? 1 : PetscMin(PetscAbsReal(lambda - r->shift.value) / r->shift.scale, 1);
  for (PetscInt i = 0; i < r->depth; i++) *magnitude = Cubic(Advance(ns, &bound) * *magnitude);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(SSRReflector r, PetscReal parking, Mat A)
{
  Mat form;

  PetscFunctionBegin;
  PetscCall(SSROperatorGetDenseForm(r->op, parking, &form));
  PetscCall(SSRDenseCopy(form, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the depth and the bound of |R - sign|, for products with this rounding. A dense form is rounded before it is shifted. */
static void Plan(SSRReflector r, PetscReal rounding)
{
  const NS       *ns = (const NS *)r->data;
  const PetscReal formed =
      SSROperatorIsPlain(r->op) && r->dimension == SSROperatorSize(r->op) ? 0 : PETSC_MACHINE_EPSILON * fabs(r->shift.value) / r->shift.scale;
  const PetscReal error  = ns->uniform ? 0 : ROUNDINGS * (rounding + formed) / ns->gamma,
                  wanted = PetscMax(r->tolerance - PetscMin(error, r->tolerance / 2), 4 * rounding);
  PetscReal bound        = ns->gamma;

  for (r->depth = 0; !ns->uniform && (r->ns.depth < 0 ? 1 - bound > wanted : r->depth < r->ns.depth); r->depth++) (void)Advance(ns, &bound);
  r->bound = 1 - bound + error;
}

/* Rounding turns the eigenvectors of R by up to its size over gamma. In a solve it also stands against the least eigenvalues of R A. */
static PetscErrorCode ChoosePrecision(SSRReflector r)
{
  const NS      *ns      = r->data;
  PetscReal      weakest = ns->gamma, response;
  SSRProductType type;
  SSREnds        ends;

  PetscFunctionBegin;
  PetscCall(SSRProductGetType(ns->product, &type, NULL));
  r->single = (PetscBool)(r->ns.precision == SSR_PRECISION_SINGLE);
  if (r->ns.precision != SSR_PRECISION_AUTO || SSROperatorSize(r->op) < SINGLE_ORDER || !SSRProductTypeHasSingle(type) || ns->uniform)
    PetscFunctionReturn(PETSC_SUCCESS);
  /* A shift that is reused has no fresh eigenvalues beside it. */
  if (r->for_solves && r->shift.reused) PetscFunctionReturn(PETSC_SUCCESS);
  if (r->for_solves) PetscCall(SSRGapNeighbours(r->spectrum, &r->cut, &ends));
  for (int side = 0; r->for_solves && side < 2; side++) {
    PetscCall(Response_NS(r, ends.value[side], &response));
    weakest = PetscMin(weakest, response * (fabs(ends.value[side]) - ends.error[side]) / r->shift.scale);
  }
  r->single = (PetscBool)(FLT_EPSILON <= weakest * (r->for_solves ? SINGLE_ERROR : PetscMin(SINGLE_ERROR, r->tolerance / (2 * ROUNDINGS))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Settles the depth and the precision for the current scale, and forms X and its square. */
static PetscErrorCode Start(SSRReflector r)
{
  NS *ns = (NS *)r->data;

  PetscFunctionBegin;
  ns->gamma = ns->uniform ? 1 : PetscClipInterval(r->shift.margin / r->shift.scale, PETSC_MACHINE_EPSILON, 1);
  Plan(r, PETSC_MACHINE_EPSILON);
  PetscCall(ChoosePrecision(r));
  if (r->single) Plan(r, FLT_EPSILON);
  PetscCall(SSRProductSetSingle(ns->product, r->single));
  PetscCall(Load(r, r->shift.value + r->shift.scale, ns->X));
  if (ns->uniform) PetscCall(MatZeroEntries(ns->X));
  PetscCall(MatShift(ns->X, ns->uniform ? (PetscReal)ns->uniform : -r->shift.value));
  if (!ns->uniform) PetscCall(MatScale(ns->X, 1 / r->shift.scale));
  if (r->depth) PetscCall(MatMatMult(ns->X, ns->X, MAT_REUSE_MATRIX, PETSC_DEFAULT, &ns->Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* |X| < 1 just if X^2 - I is negative definite, and so the first square certifies the scale. One that will be reused is certified with its shift. */
static PetscErrorCode StartCertified(SSRReflector r)
{
  NS             *ns        = r->data;
  const PetscBool reuse     = SSRShiftMayReuse(r);
  PetscBool       uncertain = PETSC_FALSE, confirmed = PETSC_FALSE;
  SSRInertia      inertia;

  PetscFunctionBegin;
  PetscCall(SSRShiftChoose(r, reuse));
  if (!SSRSpectrumFailed(r->spectrum) && !reuse) PetscCall(SSRShiftEstimateScale(r, &uncertain));
  if (SSRSpectrumFailed(r->spectrum)) PetscFunctionReturn(PETSC_SUCCESS);
  ns->uniform = r->cut.count == 0 ? 1 : r->cut.count == r->dimension ? -1 : 0;
  PetscCall(Start(r));
  if (uncertain && r->depth) PetscCall(SSRProductSeenBelowIdentity(ns->product, ns->Y, ns->Z, &confirmed));
  if (uncertain && r->depth && !confirmed) {
    PetscCall(SSRGapInertiaOf(r->spectrum, ns->Y, 1, &inertia));
    confirmed = (PetscBool)(inertia.negative == r->dimension && inertia.defect < SSR_FACTOR_TRUSTED);
  }
  if (!uncertain || confirmed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRShiftScale(r));
  if (!SSRSpectrumFailed(r->spectrum)) PetscCall(Start(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update_NS(SSRReflector r)
{
  NS       *ns = (NS *)r->data;
  PetscReal bound;

  PetscFunctionBegin;
  ns->multiplied = PETSC_FALSE;
  ns->scaled     = (PetscBool)(r->ns.variant == SSR_NS_SCALED || (r->ns.variant == SSR_NS_AUTO && r->ns.depth < 0));
  if (r->ns.precision == SSR_PRECISION_SINGLE) r->goal.tolerance = PetscMax(r->goal.tolerance, SINGLE_RESIDUAL);
  PetscCall(SSRSpectrumSetGoal(r->spectrum, r->goal, NULL));
  PetscCall(StartCertified(r));
  if (SSRSpectrumFailed(r->spectrum)) PetscFunctionReturn(PETSC_SUCCESS);
  bound = ns->gamma;
  for (PetscInt i = 0; i < r->depth; i++) {
    const PetscReal factor = Advance(ns, &bound);
    const Mat       last   = ns->X;

    if (i) PetscCall(MatMatMult(ns->X, ns->X, MAT_REUSE_MATRIX, PETSC_DEFAULT, &ns->Y));
    PetscCall(MatScale(ns->Y, -factor * factor * factor / 2));
    PetscCall(MatShift(ns->Y, 3 * factor / 2));
    PetscCall(MatMatMult(ns->Y, ns->X, MAT_REUSE_MATRIX, PETSC_DEFAULT, &ns->Z));
    ns->X = ns->Z;
    ns->Z = last;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* R v, left in the coordinates of the dense form. */
static PetscErrorCode Reflect(SSRReflector r, Vec v, Vec work, Vec y)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(v, work));
  PetscCall(SSROperatorToDenseForm(r->op, work));
  PetscCall(MatMult(((const NS *)r->data)->X, work, y));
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
  if (!ns->multiplied) {
    PetscCall(Load(r, ns->uniform < 0 ? -r->shift.scale : r->shift.scale, ns->Y));
    PetscCall(SSRProductSetSingle(ns->product, PETSC_FALSE)); /* A may be beyond the range of a float */
    PetscCall(MatMatMult(ns->X, ns->Y, MAT_REUSE_MATRIX, PETSC_DEFAULT, &ns->Z));
    ns->multiplied = PETSC_TRUE;
    ns->mu         = NAN;
  }
  if (mu != ns->mu) {
    PetscCall(SSRFactorCompute(ns->factor, ns->Z, NULL, -mu, &inertia));
    ns->mu       = mu;
    ns->singular = (PetscBool) !(inertia.defect < 1);
  }
  if (ns->singular) {
    SSRSpectrumFail(r->spectrum, SSR_FAILURE_LINEAR_SOLVE);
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
  const NS      *ns = (const NS *)r->data;
  SSRProductType type;
  PetscBool      gathered;

  PetscFunctionBegin;
  PetscCall(SSRProductGetType(ns->product, &type, &gathered));
  PetscCall(PetscViewerASCIIPrintf(viewer, "product in use: %s, in %s precision\n", gathered ? "each rank's rows by a gathered factor" : SSRProductTypes[type],
                                   r->single ? "single" : "double"));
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
  Mat mats[SSR_PRODUCT_MATS];

  PetscFunctionBegin;
  PetscCall(SSRReflectorCheckRoom(r, SSR_PRODUCT_MATS));
  PetscCall(PetscNew(&ns));
  r->data        = ns;
  r->type.method = SSR_SPECTRUM_INERTIA;
  r->type.dense = r->type.scales = r->type.listing = PETSC_TRUE;
  r->ops->destroy                                  = Destroy_NS;
  PetscCall(SSRProductCreate(r->H, r->ns.product, &ns->product, mats));
  ns->X = mats[0];
  ns->Y = mats[1];
  ns->Z = mats[2];
  PetscCall(SSRFactorCreate(PetscObjectComm((PetscObject)r), &ns->factor));
  r->ops->update   = Update_NS;
  r->ops->apply    = Apply_NS;
  r->ops->solve    = Solve_NS;
  r->ops->response = Response_NS;
  r->ops->view     = View_NS;
  PetscFunctionReturn(PETSC_SUCCESS);
}
