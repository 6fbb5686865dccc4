/* Recognizes the rows of boundary conditions. Such a row is its diagonal entry times x_i - b_i, exactly or as a penalty that swamps the rest of it.
   The shape of the row is not enough, since a separable energy has no other: the function must also be linear there. */
#include "adapter.h"

/* A penalty this far above the rest of its row holds its unknown to more digits than the default tolerances ask for. */
#define SWAMPED 1e-10
/* The error of a slope that counts as linear; it allows for a Jacobian by one-sided differences. */
#define LINEAR 1e-6
/* The share of x by which the rows are tried. It shows a cubic term, and leaves most programs inside their domain. */
#define TRIAL 0.0625

typedef struct {
  SNES      snes;
  Mat       J;
  PetscBool shell; /* J offers only products */
  PetscInt  rows;
  Vec       marks;    /* the diagonal entries of the rows that are still candidates, and 0 in the others */
  Vec       coupling; /* the sum of magnitudes beside the diagonal */
  Vec       diagonal, work[3];
} Rows;

static PetscErrorCode ReadRows(Rows *r)
{
  PetscScalar *coupling;
  PetscInt     first;

  PetscFunctionBegin;
  PetscCall(MatGetDiagonal(r->J, r->diagonal));
  PetscCall(VecGetOwnershipRange(r->diagonal, &first, NULL));
  PetscCall(VecGetArrayWrite(r->coupling, &coupling));
  for (PetscInt i = 0; i < r->rows; i++) {
    const PetscInt    *columns;
    const PetscScalar *values;
    PetscInt           length;

    coupling[i] = 0;
    PetscCall(MatGetRow(r->J, first + i, &length, &columns, &values));
    for (PetscInt j = 0; j < length; j++) coupling[i] += columns[j] == first + i ? 0 : fabs(values[j]);
    PetscCall(MatRestoreRow(r->J, first + i, &length, &columns, &values));
  }
  PetscCall(VecRestoreArrayWrite(r->coupling, &coupling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row with only a diagonal entry multiplies its entry of any vector by one and the same number. */
static PetscErrorCode ProbeRows(Rows *r)
{
  const Vec ratios[2] = {r->diagonal, r->coupling};

  PetscFunctionBegin;
  for (int probe = 0; probe < 2; probe++) {
    PetscCall(SSRVecSetNoise(r->work[0], 7 + probe));
    PetscCall(VecShift(r->work[0], 2));
    PetscCall(MatMult(r->J, r->work[0], ratios[probe]));
    PetscCall(VecPointwiseDivide(ratios[probe], ratios[probe], r->work[0]));
  }
  EachRow(r->rows, a[0][i] = fmax(fabs(a[0][i] - a[1][i]) - 8 * PETSC_MACHINE_EPSILON * fabs(a[1][i]), 0), r->coupling, r->diagonal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Marks the rows by their shape, at x. J stays NULL without a Jacobian to read. */
static PetscErrorCode Open(SNES snes, Rows *r)
{
  const SNES_SSR *adapter   = snes->data;
  Vec *const      vectors[] = {&r->marks, &r->coupling, &r->diagonal, &r->work[0], &r->work[1], &r->work[2]};
  PetscBool       differenced, coloured, own, usable;
  Mat             J = snes->jacobian;

  PetscFunctionBegin;
  *r = (Rows){.snes = snes};
  PetscCall(SNESSSRIsDifferenced(snes, &differenced, &coloured));
  PetscCall(SSRMatHasEntries(J, &own));
  PetscCall(SSRMatHasEntries(own ? J : snes->jacobian_pre, &usable));
  if (usable && !own) J = snes->jacobian_pre;
  r->shell = (PetscBool)(!usable && adapter->lazy); /* and not differenced, which would blur the rows */
  usable   = (PetscBool)(usable || r->shell);
  PetscCheck(usable || !adapter->dirichlet_rows, PetscObjectComm((PetscObject)snes), PETSC_ERR_SUP,
             "-snes_ssr_dirichlet_rows needs a Jacobian, and not -snes_mf");
  if (differenced && !coloured && !adapter->dirichlet_rows) usable = PETSC_FALSE; /* it would take a function call for each unknown */
  if (usable) PetscCall(SNESSSRVisit(snes, adapter->x, &usable));
  if (usable) PetscCall(SNESSSRLinearize(snes, adapter->x, &usable));
  if (!usable) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(r->shell ? PetscObjectReference((PetscObject)(r->J = J)) : SSRMatReadable(J, &r->J));
  PetscCall(VecGetLocalSize(adapter->x, &r->rows));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(VecDuplicate(adapter->x, vectors[i]));
  PetscCall(r->shell ? ProbeRows(r) : ReadRows(r));
  EachRow(r->rows, a[0][i] = a[1][i] <= SWAMPED * fabs(a[2][i]) ? a[2][i] : 0, r->marks, r->coupling, r->diagonal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Close(Rows *r)
{
  Vec *const vectors[] = {&r->marks, &r->coupling, &r->diagonal, &r->work[0], &r->work[1], &r->work[2]};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(VecDestroy(vectors[i]));
  PetscCall(MatDestroy(&r->J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether some rows are marked, and beside them, the null space and the rows that the user has fixed enough are left for the index. */
static PetscErrorCode Some(const Rows *r, PetscBool *some)
{
  const SNES_SSR *adapter = r->snes->data;
  PetscReal       largest, left;
  PetscInt        k, nullity;
  IS              named;

  PetscFunctionBegin;
  PetscCall(SSRGetIndex(adapter->ssr, &k));
  PetscCall(SSRGetNullSpaceSize(adapter->ssr, &nullity));
  PetscCall(SSRGetFixed(adapter->ssr, &named));
  if (named && named == adapter->fixed) named = adapter->named;
  PetscCall(named ? SSRVecMask(r->work[0], named, "fixed") : VecSet(r->work[0], 1));
  EachRow(r->rows, a[0][i] *= a[1][i] == 0, r->work[0], r->marks);
  PetscCall(VecSum(r->work[0], &left));
  PetscCall(VecNorm(r->marks, NORM_INFINITY, &largest));
  *some = (PetscBool)(largest > 0 && (PetscInt)left - nullity >= PetscMax(k, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A negative entry is an unstable mode, unless its column is filled, which no Hessian's is. And an unknown in small units swamps its row as a
   penalty does, but its column then swamps the rows of its neighbours too. */
static PetscErrorCode SiftByColumns(const Rows *r)
{
  PetscReal swamping;

  PetscFunctionBegin;
  PetscCall(SSRVecSetNoise(r->work[0], 6));
  EachRow(r->rows, a[0][i] *= a[1][i] == 0, r->work[0], r->marks);
  PetscCall(r->shell ? VecZeroEntries(r->work[1]) : MatMultTranspose(r->J, r->work[0], r->work[1])); /* a shell need have no transpose */
  EachRow(r->rows, a[0][i] *= a[0][i] > 0 || (a[1][i] != 0 && a[2][i] == 0), r->marks, r->work[1], r->coupling);
  EachRow(r->rows, a[0][i] = a[1][i] != 0 && a[2][i] != 0, r->work[0], r->marks, r->coupling);
  PetscCall(MatMult(r->J, r->work[0], r->work[1]));
  EachRow(r->rows, a[0][i] = a[1][i] == 0 && a[2][i] != 0 && fabs(a[0][i]) * sqrt(SWAMPED) > fabs(a[2][i]), r->work[1], r->marks, r->diagonal);
  PetscCall(VecSum(r->work[1], &swamping));
  if (swamping > 0) EachRow(r->rows, a[0][i] *= a[1][i] == 0, r->marks, r->coupling);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves all the marked unknowns at once. A row must follow its diagonal entry or, as where Firedrake has applied the condition already, stay zero. */
static PetscErrorCode SiftByFunction(const Rows *r, Vec f)
{
  const SNES_SSR *adapter = r->snes->data;
  const Vec       move = r->work[0], trial = r->work[1];
  PetscReal       size;

  PetscFunctionBegin;
  PetscCall(VecNorm(adapter->x, NORM_INFINITY, &size));
  EachRow(r->rows, a[0][i] = a[1][i] != 0 ? TRIAL * fmax(size > 0 ? size : 1, fabs(a[2][i] / a[1][i])) : 0, move, r->marks, f);
  PetscCall(VecWAXPY(trial, 1, move, adapter->x));
  PetscCall(SNESSSRConfine(r->snes, trial));
  EachRow(r->rows, a[0][i] -= a[0][i] == a[1][i] ? a[2][i] : 0, trial, adapter->x, move);
  PetscCall(SNESSSRConfine(r->snes, trial));
  PetscCall(VecWAXPY(move, -1, adapter->x, trial));
  PetscCall(SNESSSRVisit(r->snes, trial, NULL));
  PetscCall(SNESSSRCopy(adapter->f, trial));
  EachRow(r->rows, a[0][i] *= fabs(a[1][i] - a[2][i] - a[0][i] * a[3][i]) <= LINEAR * fabs(a[0][i] * a[3][i]) || (a[1][i] == 0 && a[2][i] == 0), r->marks,
          trial, f, move);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row that a bound keeps from being satisfied is left to that bound. */
static PetscErrorCode SiftByBounds(const Rows *r, Vec f)
{
  PetscFunctionBegin;
  EachRow(r->rows, a[0][i] = a[1][i] - (a[2][i] != 0 ? a[3][i] / a[2][i] : 0), r->work[0], ((SNES_SSR *)r->snes->data)->x, r->marks, f);
  PetscCall(VecCopy(r->work[0], r->work[1]));
  PetscCall(SNESSSRConfine(r->snes, r->work[1]));
  EachRow(r->rows, a[0][i] *= fabs(a[1][i] - a[2][i]) <= 4 * PETSC_MACHINE_EPSILON * fabs(a[3][i] - a[1][i]), r->marks, r->work[0], r->work[1],
          ((SNES_SSR *)r->snes->data)->x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x -= inv(J) f in the rows that are not marked, if J can be inverted there. */
static PetscErrorCode NewtonStep(const Rows *r, Vec f, Vec x)
{
  const SNES_SSR *adapter = r->snes->data;
  const Vec       before = r->work[0], step = r->work[1];
  PetscBool       solved = PETSC_FALSE;
  PetscInt        negative, zero;
  SSR             linear;

  PetscFunctionBegin;
  PetscCall(SNESSSRFixBoundary(r->snes, r->marks));
  PetscCall(SSRDuplicate(adapter->ssr, &linear));
  PetscCall(SSRSetConvergenceTest(linear, NULL, NULL, NULL));
  PetscCall(VecCopy(adapter->jacobian.x, before));
  PetscCall(SSRInspect(linear, before));
  PetscCall(SSRGetMorseIndex(linear, &negative, &zero));
  if (negative >= 0) PetscCall(SSRApplyInverseHessian(linear, f, step, &solved));
  if (solved) PetscCall(VecAXPY(x, -1, step));
  PetscCall(SSRDestroy(&linear));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A boundary that moves by itself puts all its displacement into the first cells, and may invert them. Where the function then strays from its linear
   model, the rest of x follows by one Newton step, as it would under Newton's method. */
static PetscErrorCode Satisfy(const Rows *r, Vec f)
{
  const SNES_SSR *adapter = r->snes->data;
  const Vec       move = r->work[0], reached = r->work[1];
  PetscReal       size, predicted, stray = INFINITY;
  PetscBool       defined;

  PetscFunctionBegin;
  EachRow(r->rows, a[0][i] = a[1][i] != 0 ? -a[2][i] / a[1][i] : 0, move, r->marks, f);
  PetscCall(VecNorm(move, NORM_INFINITY, &size));
  if (size == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (r->shell) PetscCall(SNESSSRVisit(r->snes, adapter->x, NULL));
  PetscCall(MatMult(r->J, move, reached));
  PetscCall(VecAXPY(f, 1, reached));
  PetscCall(VecAXPY(adapter->x, 1, move));
  PetscCall(SNESSSRConfine(r->snes, adapter->x));
  PetscCall(SNESSSRVisit(r->snes, adapter->x, &defined));
  PetscCall(SNESSSRCopy(adapter->f, reached));
  /* A Jacobian by differences leaves a remainder. */
  EachRow(r->rows, a[0][i] -= a[1][i] != 0 && fabs(a[2][i]) <= LINEAR * fabs(a[1][i] * a[3][i]) ? a[2][i] / a[1][i] : 0, adapter->x, r->marks, reached, move);
  EachRow(r->rows, a[0][i] = a[2][i] == 0 ? a[0][i] - a[1][i] : 0, reached, f, r->marks);
  EachRow(r->rows, a[0][i] *= a[1][i] == 0, f, r->marks);
  PetscCall(VecNorm(f, NORM_2, &predicted));
  if (defined) PetscCall(VecNorm(reached, NORM_2, &stray));
  if (stray > predicted / 2) PetscCall(NewtonStep(r, f, adapter->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the marked unknowns: only their own rows may answer, in the matrix and, but for Firedrake's, in the function. */
static PetscErrorCode AreHarmless(const Rows *r, PetscBool *harmless)
{
  const SNES_SSR *adapter = r->snes->data;
  const Vec       move = r->work[0], image = r->work[1];
  PetscReal       size, harm;

  PetscFunctionBegin;
  PetscCall(VecNorm(adapter->x, NORM_INFINITY, &size));
  PetscCall(SSRVecSetNoise(move, 9));
  EachRow(r->rows, a[0][i] = a[1][i] != 0 ? (2 + a[0][i]) * LINEAR * (size > 0 ? size : 1) : 0, move, r->marks);
  PetscCall(MatMult(r->J, move, image));
  PetscCall(VecAXPY(move, 1, adapter->x));
  PetscCall(SNESSSRVisit(r->snes, move, NULL));
  PetscCall(SNESSSRCopy(adapter->f, move));
  EachRow(r->rows, a[0][i] = a[2][i] != 0 ? a[2][i] < 0 || a[1][i] == 0 : a[0][i] != 0, image, move, r->marks);
  PetscCall(VecSum(image, &harm));
  *harmless = (PetscBool)(harm == 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESSSRFindBoundary(SNES snes, Vec *boundary, PetscBool *harmless)
{
  const SNES_SSR *adapter = snes->data;
  PetscBool       some    = PETSC_FALSE, curved;
  Rows            r;

  PetscFunctionBegin;
  *boundary = NULL;
  if (harmless) *harmless = PETSC_TRUE;
  PetscCall(SSRGetGeometry(adapter->ssr, &curved, NULL));
  if (curved && !adapter->dirichlet_rows) PetscFunctionReturn(PETSC_SUCCESS); /* a constraint's force need not let such a row vanish */
  PetscCall(Open(snes, &r));
  if (r.J) PetscCall(Some(&r, &some));
  if (some) {
    PetscCall(SNESSSRVisit(snes, adapter->x, NULL));
    PetscCall(SNESSSRCopy(adapter->f, r.work[2]));
    PetscCall(SiftByColumns(&r));
    PetscCall(SiftByFunction(&r, r.work[2]));
    if (adapter->dirichlet_rows) EachRow(r.rows, a[0][i] = a[1][i] == 0 ? a[2][i] : a[0][i], r.marks, r.coupling, r.diagonal);
    PetscCall(SiftByBounds(&r, r.work[2]));
    PetscCall(Some(&r, &some));
  }
  if (some) {
    if (harmless) PetscCall(AreHarmless(&r, harmless));
    PetscCall(Satisfy(&r, r.work[2]));
    PetscCall(PetscObjectReference((PetscObject)(*boundary = r.marks)));
  }
  PetscCall(Close(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entries that vanish at the start, as those of u = 0 do, may have made a row look like a boundary's. */
PetscErrorCode SNESSSRConfirmBoundary(SNES snes, Vec boundary, PetscBool *confirmed)
{
  const SNES_SSR *adapter = snes->data;
  PetscReal       size, changed = 0;
  Rows            r;

  PetscFunctionBegin;
  PetscCall(Open(snes, &r));
  if (r.J) {
    PetscCall(SNESSSRVisit(snes, adapter->x, NULL));
    PetscCall(SNESSSRCopy(adapter->f, r.work[1]));
    PetscCall(VecNorm(adapter->x, NORM_INFINITY, &size));
    EachRow(r.rows, a[0][i] = a[1][i] != 0 && !(fabs(a[2][i] / a[1][i] - 1) <= sqrt(LINEAR) && fabs(a[3][i] / a[1][i]) <= 10 * SWAMPED * size), r.work[0],
            boundary, r.marks, r.work[1]);
    EachRow(r.rows, a[0][i] *= a[1][i] == 0, boundary, r.work[0]);
    PetscCall(VecSum(r.work[0], &changed));
  }
  *confirmed = (PetscBool)(changed == 0);
  PetscCall(Close(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}
