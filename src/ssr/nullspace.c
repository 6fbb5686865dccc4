/* The directions that are left out of the spectrum: the declared null space, and flat modes that were set aside. */
#include <ssr/private/ssrimpl.h>

/* Translations and rotations may differ in length by the unit of x, so only what is rounding beside the longest vector is taken for zero. */
#define NEGLIGIBLE (64 * PETSC_MACHINE_EPSILON)
/* The accuracy of the solve that turns a mode set aside. The next iteration turns it again. */
#define TURNING 0.05

/* Without a mass matrix, a vector that x must stay orthogonal to changes with the coordinates as a gradient does. */
static SSRVectorKind NormalKind(SSR ssr)
{
  return ssr->given.M ? SSR_DISPLACEMENT : SSR_COVECTOR;
}

/* The lengths of what each of the callback's vectors adds to those before it. The vectors are overwritten. */
static PetscErrorCode Residuals(SSR ssr, Vec vectors[], PetscReal lengths[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < ssr->null.count; i++) {
    PetscReal whole, part;

    PetscCall(VecNorm(vectors[i], NORM_2, &whole));
    for (PetscInt j = 0; j < i; j++) {
      PetscCall(VecDot(vectors[i], vectors[j], &part));
      PetscCall(VecAXPY(vectors[i], -part, vectors[j]));
    }
    PetscCall(VecNorm(vectors[i], NORM_2, &lengths[i]));
    if (lengths[i] <= PETSC_SQRT_MACHINE_EPSILON * whole) lengths[i] = 0;
    PetscCall(VecScale(vectors[i], lengths[i] > 0 ? 1 / lengths[i] : 0));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PresentResiduals(SSR ssr, PetscReal lengths[])
{
  Vec *copies;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(ssr->x, ssr->null.count, &copies));
  for (PetscInt i = 0; i < ssr->null.count; i++) PetscCall(VecCopy(ssr->null.vectors[i], copies[i]));
  PetscCall(Residuals(ssr, copies, lengths));
  PetscCall(VecDestroyVecs(ssr->null.count, &copies));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Near a linear molecule the spin is a bend, and as short as the distance from the line. It stays out until the molecule is bent well beyond that. */
PetscErrorCode SSRFindVanishing(SSR ssr, Vec nearby, PetscBool *found)
{
  const PetscInt count = ssr->null.count;
  PetscReal     *here, *there;
  PetscBool      defined;
  Vec           *vectors;

  PetscFunctionBegin;
  *found = PETSC_FALSE;
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  if (!ssr->null.vanishing) PetscCall(PetscCalloc1(count, &ssr->null.vanishing));
  PetscCall(PetscCalloc2(count, &here, count, &there));
  PetscCall(VecDuplicateVecs(ssr->x, count, &vectors));
  PetscCall(SSRSpaceToWhole(&ssr->space, SSR_POSITION, nearby, ssr->work.whole[0]));
  PetscCall(SSREvaluateNullSpace(ssr, ssr->work.whole[0], vectors, &defined));
  if (defined) PetscCall(Residuals(ssr, vectors, there));
  if (defined) PetscCall(PresentResiduals(ssr, here));
  for (PetscInt i = 0; i < count; i++) {
    if (here[i] <= ssr->null.vanishing[i] || fabs(there[i] - here[i]) < here[i] / 2) continue;
    ssr->null.vanishing[i] = 4 * here[i];
    *found                 = PETSC_TRUE;
  }
  PetscCall(VecDestroyVecs(count, &vectors));
  PetscCall(PetscFree2(here, there));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Which of the callback's vectors count. */
static PetscErrorCode Select(SSR ssr, PetscBool used[])
{
  PetscReal *lengths, longest = 0;
  PetscBool  marked = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(ssr->null.count, &lengths));
  for (PetscInt i = 0; i < ssr->null.count; i++) {
    PetscCall(VecNorm(ssr->null.vectors[i], NORM_2, &lengths[i]));
    longest = PetscMax(longest, lengths[i]);
    if (ssr->null.vanishing && ssr->null.vanishing[i] > 0) marked = PETSC_TRUE;
  }
  for (PetscInt i = 0; i < ssr->null.count; i++) used[i] = (PetscBool)(lengths[i] > NEGLIGIBLE * longest);
  if (marked) PetscCall(PresentResiduals(ssr, lengths));
  for (PetscInt i = 0; i < ssr->null.count && marked; i++) used[i] = (PetscBool)(used[i] && lengths[i] > ssr->null.vanishing[i]);
  PetscCall(PetscFree(lengths));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Append(SSR ssr, const SSRSpace *space, SSRVectorKind kind, Vec whole, PetscInt *count, Vec list[])
{
  PetscFunctionBegin;
  PetscCall(VecDuplicate(ssr->work.x, &list[*count]));
  PetscCall(SSRSpaceToWorking(space, kind, whole, list[*count]));
  PetscCall(VecNormalize(list[(*count)++], NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLoadNullSpace(SSR ssr, PetscBool scaled)
{
  SSRSpace     space    = ssr->space;
  MatNullSpace declared = ssr->null.space;
  PetscBool    ones     = PETSC_FALSE, *used;
  PetscInt     constant = 0, count = 0;
  const Vec   *vectors = NULL;
  Vec         *list;

  PetscFunctionBegin;
  if (!scaled) space.scale = NULL;
  if (!declared && !ssr->model->H) PetscCall(MatGetNullSpace(ssr->H, &declared));
  if (!declared && ssr->given.H) PetscCall(MatGetNullSpace(ssr->given.H, &declared));
  if (declared) PetscCall(MatNullSpaceGetVecs(declared, &ones, &constant, &vectors));
  if (!declared && !ssr->null.count && !ssr->null.aside && !ssr->reflector->null_count) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < constant; i++) PetscCall(SSRCheckVector(ssr, ssr->x, vectors[i], "null space"));
  PetscCall(PetscMalloc2(ssr->null.count, &used, ssr->null.count + 1 + constant + ssr->null.aside, &list));
  PetscCall(Select(ssr, used));
  for (PetscInt i = 0; i < ssr->null.count; i++)
    if (used[i]) PetscCall(Append(ssr, &space, SSR_DISPLACEMENT, ssr->null.vectors[i], &count, list));
  if (ones) PetscCall(Append(ssr, &space, NormalKind(ssr), ssr->null.vectors[ssr->null.count], &count, list));
  for (PetscInt i = 0; i < constant; i++) PetscCall(Append(ssr, &space, NormalKind(ssr), vectors[i], &count, list));
  for (PetscInt i = 0; i < ssr->null.aside; i++) PetscCall(Append(ssr, &space, NormalKind(ssr), ssr->null.flat[i], &count, list));
  PetscCall(SSRReflectorSetNullSpace(ssr->reflector, count, list));
  for (PetscInt i = 0; i < count; i++) PetscCall(VecDestroy(&list[i]));
  PetscCall(PetscFree2(used, list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A plane across the orbits of a symmetry holds the same stationary points, with the same index. */
PetscErrorCode SSRSetAside(SSR ssr, PetscInt count, const Vec vectors[])
{
  PetscFunctionBegin;
  PetscCall(PetscRealloc((size_t)(ssr->null.aside + count) * sizeof(Vec), &ssr->null.flat));
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(VecDuplicate(ssr->x, &ssr->null.flat[ssr->null.aside]));
    PetscCall(SSRSpaceToWhole(&ssr->space, NormalKind(ssr), vectors[i], ssr->null.flat[ssr->null.aside++]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The orbits turn as x moves on, and a plane that stayed would come to touch them. So each vector sheds the stiff parts that it has gained.
   Damping by their force leaves the soft modes alone, which cannot be told from a symmetry away from a stationary point. */
PetscErrorCode SSRTurnAside(SSR ssr, PetscReal floor, SSRFailure *failure)
{
  const SSROperator op = ssr->reflector->op;
  PetscReal         force;
  Vec              *v;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(ssr->work.x, 3, &v));
  for (PetscInt i = 0; i < ssr->null.aside && !*failure; i++) {
    PetscCall(SSRSpaceToWorking(&ssr->space, NormalKind(ssr), ssr->null.flat[i], v[0]));
    PetscCall(SSROperatorNormalize(op, v[0], NULL));
    PetscCall(SSROperatorMult(op, v[0], v[1]));
    PetscCall(SSROperatorLength(op, v[1], &force));
    if (!(force > ssr->index.tolerance)) continue;
    PetscCall(SSRReflectorTryDampedInverse(ssr->reflector, PetscMax(force, 2 * floor), TURNING, v[1], v[2], failure));
    if (!*failure) PetscCall(VecAXPY(v[0], -1, v[2]));
    PetscCall(SSRSpaceToWhole(&ssr->space, NormalKind(ssr), v[0], ssr->null.flat[i]));
  }
  if (*failure == SSR_FAILURE_LINEAR_SOLVE) *failure = SSR_FAILURE_NONE;
  PetscCall(VecDestroyVecs(3, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReleaseAside(SSR ssr, PetscInt kept)
{
  PetscFunctionBegin;
  while (ssr->null.aside > kept) PetscCall(VecDestroy(&ssr->null.flat[--ssr->null.aside]));
  if (!kept) PetscCall(PetscFree(ssr->null.flat));
  PetscFunctionReturn(PETSC_SUCCESS);
}
