/* The directions that are left out of the spectrum, and the tests of what the user declared. */
#include <ssr/private/nullspace.h>

/* Translations and rotations may differ in length by the unit of x, so only what is rounding beside the longest vector is taken for zero. */
#define NEGLIGIBLE (64 * PETSC_MACHINE_EPSILON)
/* A symmetry is tested this share of x away, where the gradient's rounding is a thousandth of EXACT. */
#define SHAKE 1e-3
#define EXACT 1e-10
/* The accuracy of the solve that turns a mode set aside. The next iteration turns it again. */
#define TURNING 0.05
/* Of Gram and Schmidt, for units that are up to 48 digits apart. */
#define PASSES 4

struct _n_SSRNullSpace {
  SSRProblem   problem;
  SSRChart     chart;
  Vec          x; /* whole, as are all vectors here; borrowed, for its layout */
  MatNullSpace constant;
  PetscInt     count; /* of the callback's vectors */
  Vec         *vectors;
  PetscReal   *least;  /* for each, the length of what it adds to those before it, up to which it does not count */
  PetscInt     moving; /* of them count */
  PetscReal    trace;  /* a weighted sum of their entries, */
  PetscBool    turned; /* and whether that has ever changed */
  PetscInt     aside;
  Vec         *flat;
};

PetscErrorCode SSRNullSpaceCreate(SSRProblem problem, SSRChart chart, Vec whole_x, SSRNullSpace *null)
{
  const PetscInt count = SSRProblemParts(problem)->null_count;

  PetscFunctionBegin;
  PetscCall(PetscNew(null));
  **null = (struct _n_SSRNullSpace){.problem = problem, .chart = chart, .x = whole_x, .count = count, .trace = NAN};
  if (count) PetscCall(VecDuplicateVecs(whole_x, count, &(*null)->vectors));
  PetscCall(PetscCalloc1(count, &(*null)->least));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRNullSpaceDestroy(SSRNullSpace *null)
{
  PetscFunctionBegin;
  if (!*null) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRNullSpaceRelease(*null));
  PetscCall(MatNullSpaceDestroy(&(*null)->constant));
  PetscCall(VecDestroyVecs((*null)->count, &(*null)->vectors));
  PetscCall(PetscFree((*null)->least));
  PetscCall(PetscFree(*null));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoteTurning(SSRNullSpace null)
{
  PetscReal trace = 0, part;
  Vec       weights;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(null->x, &weights));
  PetscCall(SSRVecSetNoise(weights, 6));
  for (PetscInt i = 0; i < null->count; i++) {
    PetscCall(VecDot(null->vectors[i], weights, &part));
    trace += part;
  }
  PetscCall(VecDestroy(&weights));
  null->turned = (PetscBool)(!isnan(null->trace) && trace != null->trace);
  null->trace  = trace;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRNullSpaceEvaluate(SSRNullSpace null, Vec whole_x, Mat H, PetscBool *defined)
{
  MatNullSpace constant = SSRProblemParts(null->problem)->constant_null_space;

  PetscFunctionBegin;
  *defined = PETSC_TRUE;
  if (!constant && H) PetscCall(MatGetNullSpace(H, &constant));
  PetscCall(PetscObjectReference((PetscObject)constant));
  PetscCall(MatNullSpaceDestroy(&null->constant));
  null->constant = constant;
  if (null->count) PetscCall(SSRProblemNullSpace(null->problem, whole_x, null->vectors, defined));
  if (null->count && *defined && !null->turned) PetscCall(NoteTurning(null));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The lengths of what each of the callback's vectors adds to those before it. */
static PetscErrorCode Residuals(SSRNullSpace null, const Vec vectors[], PetscReal lengths[])
{
  Vec *basis;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(null->x, null->count, &basis));
  for (PetscInt i = 0; i < null->count; i++) {
    PetscReal whole, part;

    PetscCall(VecCopy(vectors[i], basis[i]));
    PetscCall(VecNorm(basis[i], NORM_2, &whole));
    for (PetscInt j = 0; j < i; j++) {
      PetscCall(VecDot(basis[i], basis[j], &part));
      PetscCall(VecAXPY(basis[i], -part, basis[j]));
    }
    PetscCall(VecNorm(basis[i], NORM_2, &lengths[i]));
    if (lengths[i] <= PETSC_SQRT_MACHINE_EPSILON * whole) lengths[i] = 0;
    PetscCall(VecScale(basis[i], lengths[i] > null->least[i] ? 1 / lengths[i] : 0));
  }
  PetscCall(VecDestroyVecs(null->count, &basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Near a linear molecule the spin is a bend, and as short as the distance from the line. It stays out until the molecule is bent well beyond that. */
PetscErrorCode SSRNullSpaceDropVanishing(SSRNullSpace null, Vec nearby, PetscReal share, PetscBool *dropped)
{
  PetscReal *here, *there;
  PetscBool  defined;
  Vec       *vectors;

  PetscFunctionBegin;
  *dropped = PETSC_FALSE;
  if (!null->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc2(null->count, &here, null->count, &there));
  PetscCall(VecDuplicateVecs(null->x, null->count, &vectors));
  PetscCall(SSRProblemNullSpace(null->problem, nearby, vectors, &defined));
  if (defined) PetscCall(Residuals(null, vectors, there));
  if (defined) PetscCall(Residuals(null, null->vectors, here));
  for (PetscInt i = 0; i < null->count && !*dropped; i++) { /* one that vanishes turns fast, and so changes what the later ones add */
    if (here[i] <= null->least[i] || fabs(there[i] - here[i]) < share * here[i]) continue;
    null->least[i] = 4 * here[i];
    *dropped       = PETSC_TRUE;
  }
  PetscCall(VecDestroyVecs(null->count, &vectors));
  PetscCall(PetscFree2(here, there));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool SSRNullSpaceRestoreVanished(SSRNullSpace null)
{
  PetscBool restored = PETSC_FALSE;

  for (PetscInt i = 0; i < null->count; i++)
    if (null->least[i] > 0 && isfinite(null->least[i])) null->least[i] = 0, restored = PETSC_TRUE;
  return restored;
}

/* The slope along a unit vector, and the sum of the magnitudes of its terms. */
static PetscErrorCode Slope(Vec v, Vec g, Vec work, PetscReal *slope, PetscReal *terms)
{
  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(work, v, g));
  PetscCall(VecSum(work, slope));
  PetscCall(VecNorm(work, NORM_1, terms));
  *slope = fabs(*slope);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The row of a symmetry may be all rounding, and then has an absurd unit. So no entry of a move exceeds its share of x in the user's units either. */
static PetscErrorCode Shorten(SSRNullSpace null, const SSRPoint *point, Vec move)
{
  const PetscScalar *units;
  PetscScalar       *entries;
  PetscReal          size;
  PetscInt           rows;

  PetscFunctionBegin;
  PetscCall(VecNorm(point->whole_x, NORM_INFINITY, &size));
  PetscCall(VecGetLocalSize(move, &rows));
  PetscCall(VecGetArrayRead(SSRChartUnits(null->chart), &units));
  PetscCall(VecGetArray(move, &entries));
  for (PetscInt i = 0; i < rows; i++) entries[i] = PetscClipInterval(entries[i], -SHAKE * size / units[i], SHAKE * size / units[i]);
  PetscCall(VecRestoreArray(move, &entries));
  PetscCall(VecRestoreArrayRead(SSRChartUnits(null->chart), &units));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The energy has no slope along a symmetry at any point. So one gradient nearby also shows a curvature that a symmetric point would hide.
   A vector that is the same there is a constraint, and the slope along it a multiplier. */
PetscErrorCode SSRNullSpaceDropBroken(SSRNullSpace null, const SSRPoint *point, PetscReal error, PetscReal noise, PetscReal allowed, PetscBool *dropped)
{
  const PetscInt count = null->count;
  PetscReal      size, slope[2], terms[2], change, length, own, shaken;
  PetscBool      defined;
  Vec           *there, x, g, here, working;

  PetscFunctionBegin;
  *dropped = PETSC_FALSE;
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicateVecs(null->x, count + 4, &there));
  x = there[count], g = there[count + 1], here = there[count + 2];
  PetscCall(VecDuplicate(point->x, &working));
  if (SSRChartMultipliers(null->chart)) { /* the gradient keeps the rounding of the reaction that was taken from it */
    PetscCall(SSRChartReaction(null->chart, point, working));
    PetscCall(VecNorm(working, NORM_2, &size));
    noise += NEGLIGIBLE * size;
  }
  PetscCall(VecNorm(point->x, NORM_INFINITY, &size));
  PetscCall(SSRVecSetNoise(working, 6));
  PetscCall(VecScale(working, SHAKE * size));
  if (SSRChartUnits(null->chart)) PetscCall(Shorten(null, point, working));
  PetscCall(VecAXPY(working, 1, point->x));
  PetscCall(SSRChartToWhole(null->chart, SSR_POSITION, working, x));
  PetscCall(SSRChartWholeGradient(null->chart, x, g, &defined));
  PetscCall(SSRChartToWorking(null->chart, SSR_COVECTOR, g, working));
  PetscCall(VecNorm(working, NORM_2, &size));
  if (defined) PetscCall(SSRProblemNullSpace(null->problem, x, there, &defined));
  for (PetscInt i = 0; i < count && defined; i++) {
    PetscCall(SSRChartToWorking(null->chart, SSR_DISPLACEMENT, null->vectors[i], working));
    PetscCall(VecNorm(working, NORM_2, &own));
    PetscCall(SSRChartToWorking(null->chart, SSR_DISPLACEMENT, there[i], working));
    PetscCall(VecNorm(working, NORM_2, &shaken));
    PetscCall(VecCopy(null->vectors[i], here));
    PetscCall(VecNormalize(here, &length));
    if (length <= null->least[i]) continue;
    PetscCall(VecNormalize(there[i], &change));
    /* It vanishes a negligible way from here. Either set of units may be skewed. */
    if (length < 10 * SHAKE * change && own < 10 * SHAKE * shaken) {
      null->least[i] = change / 10;
      *dropped       = PETSC_TRUE;
      continue;
    }
    PetscCall(Slope(here, point->whole_g, there[count + 3], &slope[0], &terms[0]));
    PetscCall(Slope(there[i], g, there[count + 3], &slope[1], &terms[1]));
    length = change > 0 ? shaken / change : 0;
    terms[1] += size * length / 100; /* a projection spreads the rounding of the other rows */
    PetscCall(VecAXPY(here, -1, there[i]));
    PetscCall(VecNorm(here, NORM_2, &change));
    if (change <= EXACT || (slope[1] <= PetscMax(error, EXACT) * terms[1] + EXACT * allowed + noise + (error > EXACT ? slope[0] : 0) &&
                            slope[0] <= PetscMax(allowed, EXACT * (terms[1] + size * length) + noise)))
      continue;
    PetscCall(PetscInfo(NULL, "Vector %" PetscInt_FMT " of the null space has the slopes %g here and %g nearby\n", i, slope[0], slope[1]));
    null->least[i] = INFINITY;
    *dropped       = PETSC_TRUE;
  }
  PetscCall(VecDestroy(&working));
  PetscCall(VecDestroyVecs(count + 4, &there));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Which of the callback's vectors count. */
static PetscErrorCode Select(SSRNullSpace null, PetscBool used[])
{
  PetscReal *lengths, longest = 0, marked = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(null->count, &lengths));
  for (PetscInt i = 0; i < null->count; i++) {
    PetscCall(VecNorm(null->vectors[i], NORM_2, &lengths[i]));
    longest = PetscMax(longest, lengths[i]);
    marked  = PetscMax(marked, null->least[i]);
  }
  for (PetscInt i = 0; i < null->count; i++) used[i] = (PetscBool)(lengths[i] > NEGLIGIBLE * longest);
  if (marked > 0) PetscCall(Residuals(null, null->vectors, lengths));
  for (PetscInt i = 0; i < null->count; i++) used[i] = (PetscBool)(used[i] && (null->least[i] == 0 || lengths[i] > null->least[i]));
  PetscCall(PetscFree(lengths));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a mass matrix, a vector that x must stay orthogonal to changes with the coordinates as a gradient does. */
static SSRVectorKind NormalKind(SSRNullSpace null)
{
  return SSRProblemParts(null->problem)->M ? SSR_DISPLACEMENT : SSR_COVECTOR;
}

/* In units that are far apart, independent symmetries may all look like their largest entry. Each pass takes 16 digits off that entry and leaves the
   others theirs. Only the working units can tell whether what remains is rounding. */
static PetscErrorCode Separate(Vec units, PetscInt count, const Vec before[], Vec v)
{
  PetscReal lengths[2], part;
  Vec       working;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(v, &working));
  for (int after = 0; after < 2; after++) {
    for (PetscInt j = 0; j < PASSES * count && after; j++) {
      PetscCall(VecDot(v, before[j % count], &part));
      PetscCall(VecAXPY(v, -part, before[j % count]));
    }
    PetscCall(VecPointwiseDivide(working, v, units));
    PetscCall(VecNorm(working, NORM_2, &lengths[after]));
  }
  if (lengths[1] <= PETSC_SQRT_MACHINE_EPSILON * lengths[0]) PetscCall(VecZeroEntries(v));
  PetscCall(VecDestroy(&working));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRNullSpaceCreateVectors(SSRNullSpace null, PetscBool scaled, PetscInt *count, Vec *vectors[])
{
  PetscBool  ones     = PETSC_FALSE, *used;
  PetscInt   constant = 0;
  const Vec *given    = NULL;
  Vec       *whole, uniform = NULL, like;

  PetscFunctionBegin;
  *count   = 0;
  *vectors = NULL;
  if (null->constant) PetscCall(MatNullSpaceGetVecs(null->constant, &ones, &constant, &given));
  for (PetscInt i = 0; i < constant; i++) PetscCall(SSRCheckVector(null->x, given[i], "null space"));
  PetscCall(PetscMalloc2(null->count, &used, null->count + 1 + constant + null->aside, &whole));
  PetscCall(Select(null, used));
  for (PetscInt i = 0; i < null->count; i++)
    if (used[i]) whole[(*count)++] = null->vectors[i];
  null->moving = *count;
  if (ones) {
    PetscCall(VecDuplicate(null->x, &uniform));
    PetscCall(VecSet(uniform, 1));
    whole[(*count)++] = uniform;
  }
  for (PetscInt i = 0; i < constant; i++) whole[(*count)++] = given[i];
  for (PetscInt i = 0; i < null->aside; i++) whole[(*count)++] = null->flat[i];
  if (*count) {
    PetscCall(SSRChartCreateVector(null->chart, &like));
    PetscCall(VecDuplicateVecs(like, *count, vectors));
    PetscCall(VecDestroy(&like));
  }
  for (PetscInt i = 0; i < *count; i++) {
    PetscCall(SSRChartToWorking(null->chart, !scaled ? SSR_UNSCALED : i < null->moving ? SSR_DISPLACEMENT : NormalKind(null), whole[i], (*vectors)[i]));
    if (!scaled && i < null->moving && SSRChartUnits(null->chart)) PetscCall(Separate(SSRChartUnits(null->chart), i, *vectors, (*vectors)[i]));
    PetscCall(VecNormalize((*vectors)[i], NULL));
  }
  PetscCall(VecDestroy(&uniform));
  PetscCall(PetscFree2(used, whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A plane across the orbits of a symmetry holds the same stationary points, with the same index. */
PetscErrorCode SSRNullSpaceSetAside(SSRNullSpace null, PetscInt count, const Vec modes[])
{
  PetscFunctionBegin;
  PetscCall(PetscRealloc((size_t)(null->aside + count) * sizeof(Vec), &null->flat));
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(VecDuplicate(null->x, &null->flat[null->aside]));
    PetscCall(SSRChartToWhole(null->chart, NormalKind(null), modes[i], null->flat[null->aside++]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRNullSpaceRelease(SSRNullSpace null)
{
  PetscFunctionBegin;
  while (null->aside) PetscCall(VecDestroy(&null->flat[--null->aside]));
  PetscCall(PetscFree(null->flat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt SSRNullSpaceSymmetries(SSRNullSpace null)
{
  return null->moving;
}

PetscBool SSRNullSpaceTurns(SSRNullSpace null)
{
  return (PetscBool)(null->turned && null->moving);
}

PetscInt SSRNullSpaceAside(SSRNullSpace null)
{
  return null->aside;
}

/* The orbits turn as x moves on, and a plane that stayed would come to touch them. So each vector sheds the stiff parts that it has gained.
   Damping by their force leaves the soft modes alone, which cannot be told from a symmetry away from a stationary point. */
PetscErrorCode SSRNullSpaceTurnAside(SSRNullSpace null, SSRReflector reflector, PetscReal floor, SSRFailure *failure)
{
  const SSROperator op = SSRReflectorOperator(reflector);
  PetscReal         force, norm;
  Vec               v[3];

  PetscFunctionBegin;
  PetscCall(SSROperatorNorm(op, &norm));
  for (int j = 0; j < 3; j++) PetscCall(SSRChartCreateVector(null->chart, &v[j]));
  for (PetscInt i = 0; i < null->aside && !*failure; i++) {
    PetscCall(SSRChartToWorking(null->chart, NormalKind(null), null->flat[i], v[0]));
    PetscCall(SSROperatorNormalize(op, v[0], NULL));
    PetscCall(SSROperatorMult(op, v[0], v[1]));
    PetscCall(SSROperatorLength(op, v[1], &force));
    if (!(force > SSR_ROUNDING * norm)) continue;
    PetscCall(SSRReflectorTryDampedInverse(reflector, PetscMax(force, 2 * floor), TURNING, v[1], v[2], failure));
    if (!*failure) PetscCall(VecAXPY(v[0], -1, v[2]));
    PetscCall(SSRChartToWhole(null->chart, NormalKind(null), v[0], null->flat[i]));
  }
  if (*failure == SSR_FAILURE_LINEAR_SOLVE) *failure = SSR_FAILURE_NONE;
  for (int j = 0; j < 3; j++) PetscCall(VecDestroy(&v[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
