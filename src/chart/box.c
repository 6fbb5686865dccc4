/* Bounds. A row is active if a step of g / D would carry it to a bound, with D about the Hessian's diagonal. Its gradient is then replaced by
   D (x - bound). That residual is continuous, and vanishes exactly where the KKT conditions hold. The Hessian keeps its size and its pattern:
   an active row has only D on its diagonal, and so adds nothing to the index. */
#include "boximpl.h"

/* The relative rounding of a force. */
#define ROUNDING (64 * PETSC_MACHINE_EPSILON)
/* An unknown is put on its bound once the gap is this share of g / D. */
#define ARRIVED 1e-3
/* D is at least this share of the row's largest entry, and this share of the last D: one that passed through zero would make every row active. */
#define LEAST_SHARE 1e-3
#define MEMORY      0.5
/* A gap or a force is certain if it is this many times what the remaining Newton step changes. */
#define CERTAIN 4
/* The samples of noise that stand for the size of a force's terms, and for what their rounding moves. */
#define DRAWS  4
#define SOLVES 2

static PetscReal Slack(const Row *row)
{
  return fmax(row->rounding, row->doubted);
}

/* The bound that holds the row, or NaN. Before the first Hessian, only one that x is on can. */
static PetscReal Holder(const Row *row, PetscReal x, PetscReal g)
{
  const PetscReal below = fdim(x - row->lower, ROUNDING * fabs(x)), above = fdim(row->upper - x, ROUNDING * fabs(x));
  const bool      low  = (x == row->lower || row->stiffness > 0) && row->stiffness * below <= g + Slack(row);
  const bool      high = (x == row->upper || row->stiffness > 0) && row->stiffness * above <= Slack(row) - g;

  return low && (!high || x - row->lower <= row->upper - x) ? row->lower : high ? row->upper : NAN;
}

static PetscReal Residual(const Row *row, PetscReal bound, PetscReal x, PetscReal g)
{
  return isnan(bound) ? g : row->stiffness * (x - bound);
}

static bool IsWeak(const Row *row)
{
  return !isnan(row->bound) && fabs(row->force) <= Slack(row);
}

static PetscErrorCode Sum(SSRBox box, PetscInt count, PetscInt values[])
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, (PetscMPIInt)count, MPIU_INT, MPI_SUM, PetscObjectComm((PetscObject)box->x)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Clip(SSRBox box, Vec x)
{
  PetscFunctionBegin;
  PetscCall(VecPointwiseMax(x, x, box->lower));
  PetscCall(VecPointwiseMin(x, x, box->upper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRBoxCreate(SSRProblem problem, const SSRSpace *space, SSRBox *created)
{
  const Vec         *bounds = SSRProblemBounds(problem), x = bounds[0];
  const PetscScalar *ends[2];
  SSRBox             box;

  PetscFunctionBegin;
  PetscCall(PetscNew(&box));
  *(*created = box) = (struct _n_SSRBox){.problem = problem, .space = space, .lower = bounds[0], .upper = bounds[1]};
  PetscCall(VecGetLocalSize(x, &box->count));
  PetscCall(PetscMalloc1(box->count, &box->rows));
  for (int i = 0; i < 2; i++) {
    PetscCall(PetscObjectReference((PetscObject)bounds[i]));
    PetscCall(VecDuplicate(x, i ? &box->g : &box->x));
    PetscCall(VecDuplicate(x, &box->work[i]));
    PetscCall(VecGetArrayRead(bounds[i], &ends[i]));
  }
  for (PetscInt i = 0; i < box->count; i++) box->rows[i] = (Row){.lower = ends[0][i], .upper = ends[1][i], .bound = NAN};
  for (int i = 0; i < 2; i++) PetscCall(VecRestoreArrayRead(bounds[i], &ends[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRBoxDestroy(SSRBox *box)
{
  PetscFunctionBegin;
  if (!*box) PetscFunctionReturn(PETSC_SUCCESS);
  Vec *const vectors[] = {&(*box)->lower, &(*box)->upper, &(*box)->x, &(*box)->g, &(*box)->work[0], &(*box)->work[1]};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(VecDestroy(vectors[i]));
  if ((*box)->front.v) PetscCall(VecDestroyVecs(FRONT_VECTORS, &(*box)->front.v));
  PetscCall(MatDestroy(&(*box)->H));
  PetscCall(PetscFree((*box)->rows));
  PetscCall(PetscFree(*box));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's gradient at box->x. */
static PetscErrorCode Evaluate(SSRBox box, PetscBool *defined)
{
  PetscFunctionBegin;
  box->known = PETSC_FALSE;
  PetscCall(SSRProblemGradient(box->problem, box->x, box->g, defined));
  box->known = *defined;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frozen, the active unknowns stay where they are, and their rows stand apart from all others: that problem is smooth. */
PetscErrorCode SSRBoxGradient(SSRBox box, Vec x, Vec g, PetscBool *defined)
{
  const PetscScalar *at;
  PetscScalar       *entries;

  PetscFunctionBegin;
  if (!box->frozen) PetscCall(Clip(box, x));
  PetscCall(VecGetArrayRead(x, &at));
  PetscCall(VecGetArrayWrite(box->x, &entries));
  for (PetscInt i = 0; i < box->count; i++) entries[i] = box->frozen && !isnan(box->rows[i].bound) ? box->rows[i].x : at[i];
  PetscCall(VecRestoreArrayWrite(box->x, &entries));
  PetscCall(Evaluate(box, defined));
  PetscCall(VecCopy(box->g, g));
  PetscCall(VecGetArray(g, &entries));
  for (PetscInt i = 0; i < box->count && *defined; i++) {
    const Row *row = &box->rows[i];

    entries[i] = Residual(row, box->frozen ? row->bound : Holder(row, at[i], entries[i]), at[i], entries[i]);
  }
  PetscCall(VecRestoreArray(g, &entries));
  PetscCall(VecRestoreArrayRead(x, &at));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRBoxFreeze(SSRBox box, PetscBool frozen)
{
  box->frozen = frozen;
}

PetscErrorCode SSRBoxApproach(SSRBox box, Vec x, Vec g, PetscBool *defined)
{
  const PetscScalar *force;
  PetscScalar       *at;
  PetscInt           moved = 0;

  PetscFunctionBegin;
  PetscCall(Clip(box, x));
  *defined = PETSC_FALSE;
  if (box->known) PetscCall(VecEqual(x, box->x, defined));
  PetscCall(VecCopy(x, box->x));
  if (!*defined) PetscCall(Evaluate(box, defined));
  if (!*defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(box->g, g));
  PetscCall(VecGetArrayRead(g, &force));
  PetscCall(VecGetArray(box->x, &at));
  for (PetscInt i = 0; i < box->count; i++) {
    const Row      *row   = &box->rows[i];
    const PetscReal bound = Holder(row, at[i], force[i]), gap = fabs(at[i] - bound) - 2 * ROUNDING * fabs(at[i]);

    if (at[i] != bound && row->stiffness * gap <= fmax(ARRIVED * fabs(force[i]), 2 * Slack(row))) at[i] = bound, moved++;
  }
  PetscCall(VecRestoreArray(box->x, &at));
  PetscCall(VecRestoreArrayRead(g, &force));
  PetscCall(Sum(box, 1, &moved));
  if (moved) PetscCall(Evaluate(box, defined));
  if (*defined) PetscCall(VecCopy(box->x, x));
  if (*defined) PetscCall(VecCopy(box->g, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* image = H v, for whole vectors. */
static PetscErrorCode Multiply(SSRBox box, Vec v, Vec image)
{
  Vec free;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(box->space->like, &free));
  PetscCall(SSRSpaceRestrict(box->space, v, free));
  PetscCall(MatMult(box->H, free, box->space->like));
  PetscCall(VecZeroEntries(image));
  PetscCall(SSRSpaceExtend(box->space, box->space->like, image));
  PetscCall(VecDestroy(&free));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves |H| |x| in work[1], from products with noise, any one of which may cancel. */
static PetscErrorCode SizeOfTerms(SSRBox box, Vec x, PetscInt draws)
{
  PetscFunctionBegin;
  PetscCall(VecZeroEntries(box->work[1]));
  for (PetscInt draw = 0; draw < draws; draw++) {
    PetscCall(SSRVecSetNoise(box->work[0], 30 + draw));
    PetscCall(VecPointwiseMult(box->work[0], box->work[0], x));
    PetscCall(Multiply(box, box->work[0], box->work[0]));
    PetscCall(VecPointwiseMaxAbs(box->work[1], box->work[1], box->work[0]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without entries, all rows get the mean size of a row. Adds |H_ii x_i| to the terms, which noise may have hidden. D would not do for that: a row's
   largest entry may be in other units. */
static PetscErrorCode Stiffness(SSRBox box, Vec x, Vec stiffness, Vec terms)
{
  const Vec like = box->space->like;
  PetscReal norms[2];
  PetscBool entries;
  Vec       sizes;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(like, &sizes));
  PetscCall(SSRMatHasEntries(box->H, &entries));
  if (entries) {
    PetscCall(SSRMatRowSizes(box->H, sizes));
    PetscCall(VecScale(sizes, LEAST_SHARE));
    PetscCall(MatGetDiagonal(box->H, like));
    PetscCall(VecPointwiseMaxAbs(sizes, sizes, like));
  } else {
    PetscCall(SSRVecSetNoise(like, 11));
    PetscCall(MatMult(box->H, like, sizes));
    for (int i = 0; i < 2; i++) PetscCall(VecNorm(i ? like : sizes, NORM_2, &norms[i]));
    PetscCall(VecSet(sizes, norms[0] / norms[1]));
  }
  PetscCall(VecZeroEntries(stiffness));
  PetscCall(SSRSpaceExtend(box->space, entries ? like : sizes, stiffness));
  PetscCall(VecPointwiseMult(stiffness, stiffness, x));
  PetscCall(VecAbs(stiffness));
  PetscCall(VecAXPY(terms, 1, stiffness));
  PetscCall(SSRSpaceExtend(box->space, sizes, stiffness));
  PetscCall(VecDestroy(&sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a row without any curvature, the force alone carries the unknown to the bound that it points at. */
static PetscReal StiffnessOfEmptyRow(const Row *row)
{
  const PetscReal gap = row->force > 0 ? row->x - row->lower : row->upper - row->x, width = row->upper - row->lower;
  const PetscReal own = fabs(row->force) / (2 * (isnormal(width) ? width : fmax(gap, fabs(row->x))));

  return isnormal(own) ? own : row->force != 0 && gap == 0 ? fabs(row->force) : row->x == row->lower || row->x == row->upper;
}

PetscErrorCode SSRBoxChoose(SSRBox box, Mat H, Vec x, Vec g)
{
  const PetscScalar *at, *stiffness, *terms;
  PetscScalar       *force;
  PetscInt           counts[2] = {0, 0};

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)H));
  PetscCall(MatDestroy(&box->H));
  box->H           = H;
  box->front.reach = 0;
  box->front.warm  = PETSC_FALSE;
  PetscCall(SizeOfTerms(box, x, 1));
  PetscCall(Stiffness(box, x, box->work[0], box->work[1]));
  PetscCall(VecGetArrayRead(box->work[0], &stiffness));
  PetscCall(VecGetArrayRead(box->work[1], &terms));
  PetscCall(VecGetArrayRead(x, &at));
  PetscCall(VecGetArray(g, &force));
  for (PetscInt i = 0; i < box->count; i++) {
    Row *row = &box->rows[i];

    row->x         = at[i];
    row->force     = force[i];
    row->stiffness = fmax(stiffness[i] > 0 ? stiffness[i] : StiffnessOfEmptyRow(row), MEMORY * row->stiffness);
    row->rounding  = ROUNDING * terms[i];
    row->bound     = Holder(row, at[i], force[i]);
    force[i]       = Residual(row, row->bound, at[i], force[i]);
    counts[0] += !isnan(row->bound);
    counts[1] += IsWeak(row);
  }
  PetscCall(VecRestoreArray(g, &force));
  PetscCall(VecRestoreArrayRead(x, &at));
  PetscCall(VecRestoreArrayRead(box->work[1], &terms));
  PetscCall(VecRestoreArrayRead(box->work[0], &stiffness));
  PetscCall(Sum(box, 2, counts));
  box->active = (SSRActive){counts[0], counts[1]};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRBoxGetMask(SSRBox box, Vec mask, Vec stiffness)
{
  PetscScalar *entries[2];

  PetscFunctionBegin;
  for (int j = 0; j < 2; j++) PetscCall(VecGetArrayWrite(box->work[j], &entries[j]));
  for (PetscInt i = 0; i < box->count; i++) {
    entries[0][i] = isnan(box->rows[i].bound) ? 1 : 0;
    entries[1][i] = isnan(box->rows[i].bound) ? 0 : box->rows[i].stiffness;
  }
  for (int j = 0; j < 2; j++) {
    PetscCall(VecRestoreArrayWrite(box->work[j], &entries[j]));
    PetscCall(SSRSpaceRestrict(box->space, box->work[j], j ? stiffness : mask));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How far x may be from the solution, and what that does to the forces. Beside the Newton step counts what the rounding of the forces would add to it:
   the diagonal alone misses that along soft modes, and where the units are far apart. */
static PetscErrorCode Uncertainty(SSRBox box, const SSRNewton *newton, Vec terms, Vec moves, Vec changes)
{
  const Vec sample = box->work[0];

  PetscFunctionBegin;
  PetscCall(VecCopy(newton->step, moves));
  PetscCall(Multiply(box, moves, changes));
  for (PetscInt draw = 0; draw < SOLVES; draw++) {
    PetscCall(SSRVecSetNoise(sample, 40 + draw));
    PetscCall(VecPointwiseMult(sample, sample, terms));
    PetscCall(VecScale(sample, CERTAIN * PETSC_MACHINE_EPSILON));
    PetscCall(newton->solve(newton->ctx, sample));
    PetscCall(VecPointwiseMaxAbs(moves, moves, sample));
    PetscCall(Multiply(box, sample, sample));
    PetscCall(VecPointwiseMaxAbs(changes, changes, sample));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRBoxReview(SSRBox box, Vec x, const SSRNewton *newton, PetscBool settle, PetscBool *doubtful)
{
  const PetscScalar *move, *change, *terms;
  PetscInt           count = 0;
  Vec               *v;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(x, 2, &v));
  PetscCall(SizeOfTerms(box, x, DRAWS));
  PetscCall(Uncertainty(box, newton, box->work[1], v[0], v[1]));
  PetscCall(VecGetArrayRead(box->work[1], &terms));
  PetscCall(VecGetArrayRead(v[0], &move));
  PetscCall(VecGetArrayRead(v[1], &change));
  for (PetscInt i = 0; i < box->count; i++) {
    Row            *row  = &box->rows[i];
    const PetscReal gap  = fmin(row->x - row->lower, row->upper - row->x);
    const bool      held = !isnan(row->bound),
               weak = held ? fabs(row->force) <= CERTAIN * change[i] + ROUNDING * terms[i] : gap <= CERTAIN * (move[i] + ROUNDING * terms[i] / row->stiffness);

    if (isinf(gap) || (held && gap == 0 && IsWeak(row)) || !(weak || (held && gap > 0))) continue;
    count++;
    if (settle) row->doubted = fmax(row->doubted, 2 * (row->stiffness * gap + (weak ? fabs(row->force) : 0)));
  }
  PetscCall(VecRestoreArrayRead(v[1], &change));
  PetscCall(VecRestoreArrayRead(box->work[1], &terms));
  PetscCall(VecRestoreArrayRead(v[0], &move));
  PetscCall(VecDestroyVecs(2, &v));
  PetscCall(Sum(box, 1, &count));
  *doubtful = (PetscBool)(count > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

SSRActive SSRBoxCount(SSRBox box)
{
  return box ? box->active : (SSRActive){0};
}
