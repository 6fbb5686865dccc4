/* One sphere, c(x) = (x' M x - r^2) / 2, so that g = multiplier M x at a solution. */
#include "manifold.h"
#include <ssr/private/tangent.h>

typedef struct {
  Mat       M;
  PetscReal square; /* r^2 */
  Vec       part, weighted;
} Sphere;

static PetscErrorCode Weigh(const Sphere *s, Vec x)
{
  return s->M ? MatMult(s->M, x, s->weighted) : VecCopy(x, s->weighted);
}

/* `weighted` = the normal at x, which is zero in the fixed rows. */
static PetscErrorCode Normal(SSRManifold m, Vec x)
{
  const Sphere *s = m->data;

  PetscFunctionBegin;
  PetscCall(Weigh(s, x));
  if (m->space->mask) PetscCall(VecPointwiseMult(s->weighted, s->weighted, m->space->mask));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds t times the free part p of x, with t the root nearer to zero of t^2 p'Mp + 2 t p'Mx + x'Mx = r^2. */
static PetscErrorCode Retract(SSRManifold m, Vec x, SSRManifoldStatus *status)
{
  const Sphere *s = m->data;
  PetscReal     a, b, c;

  PetscFunctionBegin;
  PetscCall(m->space->mask ? VecPointwiseMult(s->part, x, m->space->mask) : VecCopy(x, s->part));
  PetscCall(Weigh(s, x));
  PetscCall(VecDot(x, s->weighted, &c));
  PetscCall(VecDot(s->part, s->weighted, &b));
  a = b;
  if (m->space->mask) {
    PetscCall(Weigh(s, s->part));
    PetscCall(VecDot(s->part, s->weighted, &a));
  }
  c       = (c - s->square) / a;
  b       = b / a;
  *status = !(a > 0) ? SSR_MANIFOLD_DEPENDENT : b * b >= c ? SSR_MANIFOLD_FINE : SSR_MANIFOLD_UNREACHED;
  if (!*status && m->space->mask) PetscCall(VecAXPY(x, -c / (b + copysign(sqrt(b * b - c), b)), s->part));
  else if (!*status) PetscCall(VecScale(x, sqrt(s->square / a)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fit(SSRManifold m, Vec x, Vec g, Vec multipliers)
{
  const Sphere *s = m->data;
  PetscReal     along, square;

  PetscFunctionBegin;
  PetscCall(Normal(m, x));
  PetscCall(VecDotNorm2(g, s->weighted, &along, &square));
  PetscCall(VecSet(multipliers, along / square));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Subtract(SSRManifold m, Vec x, Vec multipliers, Vec g, SSRManifoldStatus *status)
{
  PetscReal multiplier;

  PetscFunctionBegin;
  PetscCall(Normal(m, x));
  PetscCall(VecSum(multipliers, &multiplier));
  PetscCall(VecAXPY(g, -multiplier, ((Sphere *)m->data)->weighted));
  *status = SSR_MANIFOLD_FINE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Normals(SSRManifold m, Vec x, Mat *normals, SSRManifoldStatus *status)
{
  PetscInt rows, own, *columns;

  PetscFunctionBegin;
  PetscCall(Normal(m, x));
  PetscCall(SSRSpaceRestrict(m->space, ((Sphere *)m->data)->weighted, m->space->like));
  PetscCall(VecGetLocalSize(m->space->like, &rows));
  PetscCall(VecGetLocalSize(m->multipliers, &own));
  PetscCall(PetscCalloc1(rows + 1, &columns));
  PetscCall(SSRManifoldCreateNormals(m->space->like, columns, own, normals));
  PetscCall(PetscFree(columns));
  *status = SSR_MANIFOLD_FINE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Curvature(SSRManifold m, PETSC_UNUSED Vec x, Vec multipliers, PETSC_UNUSED Mat H, Mat *term, PetscReal *error, SSRManifoldStatus *status)
{
  const Sphere *s = m->data;
  PetscReal     multiplier;

  PetscFunctionBegin;
  PetscCall(VecSum(multipliers, &multiplier));
  PetscCall(VecSet(s->part, 1));
  PetscCall(s->M ? MatDuplicate(s->M, MAT_COPY_VALUES, term) : SSRMatCreateDiagonal(s->part, term));
  PetscCall(MatScale(*term, -multiplier));
  *error  = 0;
  *status = SSR_MANIFOLD_FINE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(SSRManifold m)
{
  Sphere *const s = m->data;

  PetscFunctionBegin;
  PetscCall(MatDestroy(&s->M));
  PetscCall(VecDestroy(&s->part));
  PetscCall(VecDestroy(&s->weighted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRManifoldCreateSphere(const SSRSpace *space, Vec x, Mat M, SSRManifold *manifold)
{
  Sphere *s;

  PetscFunctionBegin;
  PetscCall(PetscNew(manifold));
  PetscCall(PetscNew(&s));
  **manifold = (struct _n_SSRManifold){Retract, Fit, Subtract, Normals, Curvature, Destroy, space, NULL, s};
  PetscCall(SSRMatReadable(M, &s->M));
  PetscCall(VecDuplicate(x, &s->part));
  PetscCall(VecDuplicate(x, &s->weighted));
  PetscCall(Weigh(s, x));
  PetscCall(VecDot(x, s->weighted, &s->square));
  PetscCall(VecCreateMPI(PetscObjectComm((PetscObject)x), PETSC_DECIDE, 1, &(*manifold)->multipliers));
  PetscFunctionReturn(PETSC_SUCCESS);
}
