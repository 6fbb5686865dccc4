/* The solve of an exact reflector from one factorization. The Lanczos basis of T = inv(A - pole) from b serves every mu:

     inv(R A + mu) R = T h(T),    h(t) = 1 / (1 + pole t + mu |t|),

   for a pole in the gap; off a frame R is 1, so that any pole will do, with t for |t|. Taking the factor T exactly keeps the roughness of b out of
   the step. With the pole at zero and mu = 0 it is one solve, Newton's. */
#include <ssr/private/reflectorimpl.h>

/* A solve inside an iteration is cut short here: what it leaves is seen by the next gradient. */
#define MAX_LOOSE_STEPS 400

PetscErrorCode SSRPoleInvert(void *ctx, Vec x, Vec y)
{
  const SSRReflector r = ctx;

  PetscFunctionBegin;
  PetscCall(SSRGapInvert(r->spectrum, r->cut.pole, x, y));
  PetscCall(SSROperatorDeflate(r->op, r->type.frame ? r->flipped : r->stray.count, r->type.frame ? r->frame->vectors : r->stray.vectors, y, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The m + 1 coordinates of the map's image of the vector with the m coordinates c. */
static void TimesMap(SSRLanczos lanczos, const PetscReal c[], PetscReal image[])
{
  const PetscInt m = lanczos->steps;

  for (PetscInt j = 0; j <= m; j++)
    image[j] = (j ? lanczos->beta[j - 1] * c[j - 1] : 0) + (j < m ? lanczos->alpha[j] * c[j] : 0) + (j + 1 < m ? lanczos->beta[j] * c[j + 1] : 0);
}

/* Sets y unless more steps are needed. Where h is the reciprocal of a linear function, the estimate is the residual. */
static PetscErrorCode Combine(SSRReflector r, PetscReal mu, Vec y, PetscBool *done)
{
  const SSRLanczos lanczos = r->solve.lanczos;
  const PetscInt   m       = lanczos->steps;
  const PetscReal  pole    = r->cut.pole;
  PetscReal       *h, *c, *image, estimate;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(m, &h, m, &c, m + 1, &image));
  for (PetscInt i = 0; i < m; i++) h[i] = 1 / (1 + pole * lanczos->ritz[i] + mu * (r->type.frame ? lanczos->ritz[i] : fabs(lanczos->ritz[i])));
  SSRLanczosCoordinates(lanczos, h, c);
  estimate = (fabs(pole) + mu) * lanczos->beta[m - 1] * PetscMax(fabs(c[m - 1]), fabs(c[PetscMax(m - 2, 0)]));
  *done    = (PetscBool)(!(estimate > r->forcing * lanczos->length * (r->for_solves ? 1 : 0.01)) || (r->for_solves && m >= MAX_LOOSE_STEPS));
  if (*done) {
    TimesMap(lanczos, c, image);
    PetscCall(VecZeroEntries(y));
    PetscCall(VecMAXPY(y, m + 1, image, lanczos->basis));
  }
  PetscCall(PetscFree3(h, c, image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRPoleSolve(SSRReflector r, PetscReal mu, Vec b, Vec y)
{
  const SSRLanczos lanczos = r->solve.lanczos;
  PetscBool        done    = PETSC_FALSE;

  PetscFunctionBegin;
  if (r->cut.pole == 0 && mu == 0) {
    PetscCall(SSRPoleInvert(r, b, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!r->solve.start) PetscCall(VecDuplicate(b, &r->solve.start));
  if (r->solve.cached) PetscCall(VecEqual(b, r->solve.start, &r->solve.cached));
  if (!r->solve.cached) {
    PetscCall(VecCopy(b, r->solve.start));
    PetscCall(SSRLanczosStart(lanczos, SSRPoleInvert, r, b));
    PetscCall(SSRLanczosExtend(lanczos, 3));
    r->solve.cached = PETSC_TRUE;
  }
  if (!lanczos->steps) PetscCall(VecZeroEntries(y));
  while (lanczos->steps) {
    PetscCall(Combine(r, mu, y, &done));
    if (done) break;
    PetscCall(SSRLanczosExtend(lanczos, lanczos->steps + 1 + lanczos->steps / 8));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
