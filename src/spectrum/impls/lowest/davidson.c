/* The lowest eigenpairs by generalized Davidson, restarted with the previous Ritz vectors as well (GD+k: Stathopoulos, SISC 29, 2007).

   It spends one product on each vector of its basis and none on anything else, and stops each pair at the accuracy that its use needs. */
#include "lowest.h"

#define GUARDS 3 /* Ritz vectors kept beyond those wanted, so that the last does not wait for its gap to the next */
/* Residuals, beside the distances between the eigenvalues: for a step, and for the eigenvalues that are reported with an index. */
#define ROUGH    0.03
#define REPORTED 1e-3

/* For each pair: the most products, and ten times those that a multigrid needs which suits the matrix. */
#define MAX_PRODUCTS       5000
#define MULTIGRID_PRODUCTS 200

#define PATIENCE 30 /* iterations, in which a fitting preconditioner finds the lowest eigenvalue roughly */

typedef struct {
  SSRSpectrum s;
  SSRPairs   *residuals;
  PetscReal   tolerance;                /* or 0 for the accuracy that a step or a sign needs */
  PetscInt    count, size, most, block; /* pairs wanted; vectors in the basis, at most, and added at a time */
  PetscInt    previous;                 /* the number of columns of `last` */
  BV          basis, images;            /* V and H V */
  PetscReal  *gram, *ritz, *vectors;    /* V' H V, and its eigenpairs */
  PetscReal  *last, *parts;             /* last: the coordinates of the Ritz vectors that were last improved */
  PetscReal   floor, noise;             /* residuals that rounding, and the asymmetry of H, leave */
  PetscReal   ratio;                    /* the length of a raised residual over its 2-norm */
  PetscInt    followed;                 /* the products when the pole was last revised */
  PetscBool   cold;
  Vec         x;
} Davidson;

static PetscErrorCode SetSize(Davidson *d, PetscInt size)
{
  PetscFunctionBegin;
  d->size = size;
  PetscCall(BVSetActiveColumns(d->basis, 0, size));
  PetscCall(BVSetActiveColumns(d->images, 0, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes t orthonormal to the basis; noise stands in for one that depends on it. */
static PetscErrorCode Orthonormalize(Davidson *d, Vec t)
{
  SSROperator op = d->s->op;
  PetscReal   length, left = 1;
  Vec         weighted;

  PetscFunctionBegin;
  PetscCall(SSROperatorNormalize(op, t, &length));
  for (PetscInt pass = 0; pass < 6 && (!pass || length < 0.1); pass++) {
    if (!(length > 0 && left > 1e-12) || PetscIsInfReal(length)) {
      PetscCall(SSROperatorDraw(op, t));
      left = 1;
    }
    PetscCall(SSROperatorProject(op, t));
    PetscCall(SSROperatorWeigh(op, t, &weighted));
    if (d->size) PetscCall(BVDotVec(d->basis, weighted, d->parts));
    if (d->size) PetscCall(BVMultVec(d->basis, -1, 1, t, d->parts));
    PetscCall(SSROperatorNormalize(op, t, &length));
    left *= length;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds t, which is overwritten, to the basis. */
static PetscErrorCode Expand(Davidson *d, Vec t)
{
  SSROperator    op     = d->s->op;
  const PetscInt j      = d->size;
  PetscReal     *column = d->gram + (size_t)j * d->most, asymmetry = 0;

  PetscFunctionBegin;
  PetscCall(Orthonormalize(d, t));
  PetscCall(SSROperatorMultHessian(op, t, d->x));
  PetscCall(SSROperatorProjectWeighted(op, d->x));
  PetscCall(BVInsertVec(d->basis, j, t));
  PetscCall(BVInsertVec(d->images, j, d->x));
  PetscCall(SetSize(d, j + 1));
  PetscCall(BVDotVec(d->images, t, column));
  if (!isfinite(column[j])) {
    SSRSpectrumFail(d->s, SSR_FAILURE_EIGENSOLVER);
    PetscCall(PetscArrayzero(column, j + 1));
  }
  for (PetscInt i = 0; i < j; i++) d->gram[(size_t)i * d->most + j] = column[i];
  if (op->plain) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BVDotVec(d->basis, d->x, d->parts));
  for (PetscInt i = 0; i < j; i++) asymmetry += PetscSqr(d->parts[i] - column[i]);
  d->noise = PetscMax(d->noise, 2 * PetscSqrtReal(asymmetry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Diagonalize(Davidson *d)
{
  PetscFunctionBegin;
  PetscCall(PetscArraycpy(d->vectors, d->gram, (size_t)d->most * d->size));
  PetscCall(SSRDiagonalize(d->size, d->vectors, d->most, d->ritz));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual at which pair i will do. */
static PetscReal Goal(const Davidson *d, PetscInt i)
{
  SSRSpectrum      s    = d->s;
  const PetscReal *ritz = d->ritz, level = s->level, spread = ritz[d->count - 1] - ritz[0];
  const PetscInt   other = i < s->goal.k ? s->goal.k : s->goal.k - 1; /* the end of the gap that lies across it */
  PetscReal        goal  = d->tolerance * PetscMax(spread, PetscAbsReal(ritz[0]) / 2);
  PetscInt         next  = i;

  if (d->tolerance == 0) {
    const PetscReal across = other >= 0 && other < d->count ? PetscAbsReal(ritz[other] - ritz[i]) : 0;

    goal = (s->counting && i <= s->goal.k ? REPORTED : ROUGH) * PetscMax(across, PetscMax(0.3 * PetscAbsReal(ritz[i]), 0.1 * spread));
    /* The error of the gap's ends damps the step, and so must be small beside the one that is nearer to zero. */
    if (s->goal.k && d->count > s->goal.k && i + 1 >= s->goal.k && i <= s->goal.k)
      goal = PetscMin(goal,
                      PetscMax(PetscSqrtReal(ROUGH * across * PetscMin(PetscAbsReal(ritz[i]), PetscAbsReal(ritz[other]))), REPORTED * PetscMax(across, goal)));
    /* Noise has a share of 1 / sqrt(d) along the lowest eigenvector, and may look converged without it. */
    if (d->cold) goal *= PetscMin(1, 10 / PetscSqrtReal((PetscReal)s->op->dimension));
  }
  /* A Ritz value lies above its eigenvalue, by at most the squared residual over the distance to the rest. Its side of +-level must be sure. */
  if (s->counting && ritz[i] >= -level) {
    while (next + 1 < d->size && ritz[next] <= level) next++;
    goal = PetscMin(goal, ritz[i] > level ? (ritz[i] - level) / 10 : PetscSqrtReal((ritz[i] + level) * PetscMax(ritz[next] - ritz[i], 0) / 10));
    goal = PetscMax(goal, level / 10);
  }
  return PetscMax(goal, PetscMax(d->floor, d->noise));
}

/* r = H x - theta M x for Ritz pair i, and its size as an error of theta. The solve with M waits until the 2-norm says that it matters. */
static PetscErrorCode Residual(Davidson *d, PetscInt i, Vec r, PetscReal *error)
{
  SSROperator op = d->s->op;
  PetscReal   norm;
  Vec         weighted;

  PetscFunctionBegin;
  PetscCall(BVMultVec(d->basis, 1, 0, d->x, d->vectors + (size_t)i * d->most));
  PetscCall(BVMultVec(d->images, 1, 0, r, d->vectors + (size_t)i * d->most));
  PetscCall(SSROperatorWeigh(op, d->x, &weighted));
  PetscCall(VecAXPY(r, -d->ritz[i], weighted));
  PetscCall(VecNorm(r, NORM_2, &norm));
  *error = op->M ? d->ratio * norm : norm;
  if (!op->M || *error > Goal(d, i) || norm == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorRaise(op, r, d->x));
  PetscCall(SSROperatorLength(op, d->x, error));
  d->ratio = *error / norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shrinks the basis to the lowest Ritz vectors and the previous ones, whose difference is the direction of a conjugate gradient. */
static PetscErrorCode Restart(Davidson *d)
{
  const PetscInt m = d->size, ld = d->most, lowest = d->count + GUARDS;
  PetscInt       kept = lowest;
  PetscReal     *S    = d->vectors, *q;
  Mat            Q;

  PetscFunctionBegin;
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, m, m, NULL, &Q));
  PetscCall(MatDenseGetArray(Q, &q));
  for (PetscInt j = 0; j < lowest; j++) PetscCall(PetscArraycpy(q + (size_t)j * m, S + (size_t)j * ld, m));
  for (PetscInt p = 0; p < d->previous; p++) {
    PetscReal *next = q + (size_t)kept * m, length = 1;

    PetscCall(PetscArraycpy(next, d->last + (size_t)p * ld, m));
    for (PetscInt pass = 0; pass < 2 && length > 1e-14; pass++) {
      for (PetscInt j = 0; j <= kept; j++) {
        PetscReal dot = 0;

        for (PetscInt i = 0; i < m; i++) dot += q[(size_t)j * m + i] * next[i];
        if (j == kept) length = PetscSqrtReal(dot);
        for (PetscInt i = 0; i < m; i++) next[i] = j < kept ? next[i] - dot * q[(size_t)j * m + i] : next[i] / PetscMax(length, 1e-14);
      }
    }
    kept += length > 1e-14;
  }
  for (PetscInt j = 0; j < kept; j++) /* S = gram Q, and then gram = Q' S */
    for (PetscInt i = 0; i < m; i++) {
      S[(size_t)j * ld + i] = 0;
      for (PetscInt l = 0; l < m; l++) S[(size_t)j * ld + i] += d->gram[(size_t)i * ld + l] * q[(size_t)j * m + l];
    }
  for (PetscInt j = 0; j < kept; j++)
    for (PetscInt i = 0; i < kept; i++) {
      d->gram[(size_t)j * ld + i] = 0;
      for (PetscInt l = 0; l < m; l++) d->gram[(size_t)j * ld + i] += q[(size_t)i * m + l] * S[(size_t)j * ld + l];
    }
  PetscCall(MatDenseRestoreArray(Q, &q));
  PetscCall(BVMultInPlace(d->basis, Q, 0, kept));
  PetscCall(BVMultInPlace(d->images, Q, 0, kept));
  PetscCall(MatDestroy(&Q));
  PetscCall(SetSize(d, kept));
  PetscCall(Diagonalize(d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Improves the first pairs from `*first` on that have not converged; `added` is their number. */
static PetscErrorCode Improve(Davidson *d, PetscInt *first, PetscInt *added)
{
  SSRSpectrum    s      = d->s;
  PetscReal     *errors = s->lowest.errors;
  Vec           *r = d->residuals->vectors, *t = s->lowest.vectors;
  const PetscInt room = PetscMin(d->block, d->most - d->size);

  PetscFunctionBegin;
  *added = 0;
  for (PetscInt i = *first; i < d->count && (*added < room || !room); i++) {
    PetscCall(Residual(d, i, r[i], &errors[i]));
    if (errors[i] <= Goal(d, i) || !room) continue;
    if (!*added) *first = i;
    PetscCall(PetscArrayzero(d->last + (size_t)*added * d->most, d->most));
    PetscCall(PetscArraycpy(d->last + (size_t)*added * d->most, d->vectors + (size_t)i * d->most, d->size));
    PetscCall(SSRLowestApplyPC(s, r[i], t[(*added)++]));
  }
  d->previous = *added;
  for (PetscInt j = 0; j < *added; j++) PetscCall(Expand(d, t[j]));
  if (*added) PetscCall(Diagonalize(d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The preconditioner follows the lowest eigenvalue once that is roughly known. Under a pole far too low, as the first is for a thin structure, it
   never would be; but a negative eigenvalue of the pole's size would have shown by then, and so the pole comes up to the size of the Ritz values. */
static PetscErrorCode Follow(Davidson *d, PetscBool last, PetscInt products)
{
  const PetscReal lowest = d->ritz[0], highest = d->ritz[d->count - 1], pole = ((const Lowest *)d->s->data)->preconditioner.pole;
  const PetscBool known = (PetscBool)(d->s->lowest.errors[0] < fabs(lowest) / 4);

  PetscFunctionBegin;
  if (known ? !last : products < d->followed + PATIENCE * d->block || pole > -10 * PetscMax(-lowest, highest)) PetscFunctionReturn(PETSC_SUCCESS);
  d->followed = products;
  PetscCall(SSRSpectrumNoteLowest(d->s, known ? lowest : PetscMin(2 * lowest, 0), highest));
  PetscCall(SSRLowestSetUpPC(d->s, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ends after a sweep over all pairs that finds nothing to improve. */
static PetscErrorCode Iterate(Davidson *d, PetscInt max_it)
{
  SSRSpectrum s     = d->s;
  PetscInt    first = 0, added, products = 0, limit = max_it ? max_it * d->block : MAX_PRODUCTS * (d->count + 1);
  PetscBool   rescued = PETSC_FALSE;

  PetscFunctionBegin;
  for (; !s->failure; products += added) {
    const PetscInt from = first;

    if (d->size + d->block > d->most && d->most < s->op->dimension) {
      PetscCall(Restart(d));
      PetscCall(Follow(d, (PetscBool)(first == d->count - 1), products));
    }
    PetscCall(Improve(d, &first, &added));
    if (!added && !from) break;
    if (!added) first = 0;
    if (!max_it && !rescued && products >= (((const Lowest *)s->data)->preconditioner.multigrid ? MULTIGRID_PRODUCTS * (d->count + 1) : limit)) {
      PetscCall(SSRLowestRescue(s, products));
      limit += limit / 10;
      rescued = PETSC_TRUE;
    }
    if (products > limit) s->failure = SSR_FAILURE_EIGENSOLVER;
  }
  PetscCall(PetscInfo(s->ksp, "Davidson: %" PetscInt_FMT " pairs up to %g in %" PetscInt_FMT " products\n", d->count, (double)d->ritz[d->count - 1], products));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(SSRSpectrum s, PetscInt count, Davidson *d)
{
  SSROperator op = s->op;
  size_t      most;

  PetscFunctionBegin;
  *d = (Davidson){.s = s, .residuals = &((Lowest *)s->data)->residuals, .count = count, .block = 1 + count / 5, .cold = (PetscBool)(s->lowest.stored < count)};
  most    = (size_t)PetscMin(2 * count + GUARDS + 2 * d->block + 8, op->dimension);
  d->most = (PetscInt)most;
  PetscCall(SSROperatorNorm(op, &d->floor));
  d->floor *= SSR_ROUNDING;
  PetscCall(SSRPairsReserve(op, &s->lowest, count + 1));
  PetscCall(SSRPairsReserve(op, d->residuals, count));
  PetscCall(VecDuplicate(op->work, &d->x));
  PetscCall(BVCreate(op->comm, &d->basis));
  PetscCall(BVSetSizesFromVec(d->basis, d->x, d->most));
  PetscCall(BVSetType(d->basis, BVSVEC));
  PetscCall(BVDuplicate(d->basis, &d->images));
  PetscCall(PetscCalloc5(most * most, &d->gram, most, &d->ritz, most * most, &d->vectors, most * d->block, &d->last, most, &d->parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLowestDavidson(SSRSpectrum s, PetscInt count, PetscReal tolerance, PetscInt max_it)
{
  SSRPairs *pairs = &s->lowest;
  Davidson  d;

  PetscFunctionBegin;
  PetscCall(SSRLowestSetUpPC(s, NULL));
  PetscCall(Create(s, count, &d));
  d.tolerance = tolerance;
  for (PetscInt i = 0; i < PetscMin(count + 1, d.most); i++) {
    if (i >= pairs->stored) PetscCall(SSROperatorDraw(s->op, pairs->vectors[i]));
    PetscCall(Expand(&d, pairs->vectors[i]));
  }
  PetscCall(Diagonalize(&d));
  pairs->errors[0] = INFINITY;
  PetscCall(Iterate(&d, max_it));
  s->work.eigensolves++;
  s->solver     = "davidson";
  pairs->stored = PetscMin(count + 1, d.size);
  pairs->count  = s->failure ? 0 : count;
  for (PetscInt i = 0; i < pairs->stored; i++) {
    PetscCall(BVMultVec(d.basis, 1, 0, pairs->vectors[i], d.vectors + (size_t)i * d.most));
    pairs->values[i] = d.ritz[i];
    if (i < pairs->count) PetscCall(SSRPairsAddRounding(s->op, pairs, i));
  }
  if (!s->failure) PetscCall(SSRSpectrumNoteLowest(s, d.ritz[0], d.ritz[count - 1]));
  PetscCall(PetscFree5(d.gram, d.ritz, d.vectors, d.last, d.parts));
  PetscCall(BVDestroy(&d.basis));
  PetscCall(BVDestroy(&d.images));
  PetscCall(VecDestroy(&d.x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
