/* One factorization of A - pole I: the number of eigenvalues below the pole, and solves.

   A null space N is taken out by bordering. With F = H - pole M, Y = inv(F) M N and C = N' M Y, the restricted operator has the
   inertia of F less that of C, and its inverse is inv(F) - Y inv(C) Y'. */
#include <ssr/private/operatorimpl.h>
#include <ssr/private/probe.h>

struct _n_SSRProbe {
  SSROperator      op;
  SSRFactor        factor;
  SSRSpectrumWork *work;
  PetscInt         version, nullity;
  SSRCut           cut;
  Vec             *border;  /* Y, in the basis of C's eigenvectors */
  PetscReal       *weights; /* the eigenvalues of C, and as many numbers of work */
};

PetscErrorCode SSRProbeCreate(SSROperator op, SSRFactor factor, SSRSpectrumWork *work, SSRProbe *probe)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(probe));
  **probe = (struct _n_SSRProbe){.op = op, .factor = factor, .work = work};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProbeDestroy(SSRProbe *probe)
{
  PetscFunctionBegin;
  if (!*probe) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDestroyVecs((*probe)->nullity, &(*probe)->border));
  PetscCall(PetscFree((*probe)->weights));
  PetscCall(PetscFree(*probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

SSRCut SSRProbeCut(SSRProbe probe)
{
  return probe->version == probe->op->version ? probe->cut : (SSRCut){NAN, INFINITY, -1};
}

void SSRProbeForget(SSRProbe probe)
{
  probe->version = 0;
}

static PetscErrorCode Substitute(SSRProbe probe, Vec weighted, Vec y)
{
  const SSRTangent tangent = probe->op->tangent;

  return tangent ? SSRTangentSolveWith(tangent, probe->factor, weighted, NULL, y, NULL) : SSRFactorSolve(probe->factor, weighted, y);
}

/* The factorization's defect says nothing of C, so the bordered solve gets the same test. */
static PetscErrorCode BorderedDefect(SSRProbe probe, PetscReal *defect)
{
  const SSROperator op = probe->op;
  Vec              *v;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(op->work, 3, &v));
  PetscCall(SSROperatorDraw(op, v[0]));
  PetscCall(SSROperatorMult(op, v[0], v[1]));
  PetscCall(VecAXPY(v[1], -probe->cut.pole, v[0]));
  PetscCall(SSRProbeInvert(probe, v[1], v[2]));
  PetscCall(VecAXPY(v[2], -1, v[0]));
  PetscCall(SSROperatorLength(op, v[2], defect));
  *defect = isfinite(*defect) ? *defect * sqrt((PetscReal)op->size) : INFINITY;
  PetscCall(VecDestroyVecs(3, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Border(SSRProbe probe)
{
  const SSROperator op = probe->op;
  const PetscInt    z  = op->nullity;
  PetscReal        *C, defect = INFINITY, sum = 0, size;
  Vec              *Y, weighted;

  PetscFunctionBegin;
  if (probe->nullity != z) {
    PetscCall(VecDestroyVecs(probe->nullity, &probe->border));
    PetscCall(VecDuplicateVecs(op->work, z, &probe->border));
    PetscCall(PetscRealloc(2 * sizeof(PetscReal) * z, &probe->weights));
    probe->nullity = z;
  }
  PetscCall(VecDuplicateVecs(op->work, z, &Y));
  PetscCall(PetscMalloc1(z * z, &C));
  for (PetscInt j = 0; j < z; j++) {
    PetscCall(SSROperatorWeigh(op, op->null[j], &weighted));
    PetscCall(Substitute(probe, weighted, Y[j]));
    PetscCall(SSROperatorWeigh(op, Y[j], &weighted));
    PetscCall(VecMDot(weighted, z, op->null, C + (size_t)j * z));
    sum += C[j * z + j];
  }
  if (isfinite(sum)) PetscCall(SSRDiagonalize(z, C, z, probe->weights));
  for (PetscInt j = 0; j < z && isfinite(sum); j++) {
    PetscCall(VecZeroEntries(probe->border[j]));
    PetscCall(VecMAXPY(probe->border[j], z, C + (size_t)j * z, Y));
    probe->cut.count -= probe->weights[j] < 0;
    if (probe->weights[j] == 0) sum = NAN;
  }
  if (isfinite(sum)) PetscCall(BorderedDefect(probe, &defect));
  /* One sample may be lucky. Solves lose as many digits as the pole is near to an eigenvalue of the null space. */
  PetscCall(SSROperatorSoftNorm(op, &size));
  if (isfinite(defect)) defect = PetscMax(defect, PETSC_MACHINE_EPSILON / 8 * size * PetscMax(-probe->weights[0], probe->weights[z - 1]));
  probe->cut.defect = PetscMax(probe->cut.defect, defect);
  PetscCall(PetscFree(C));
  PetscCall(VecDestroyVecs(z, &Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProbeFactor(SSRProbe probe, PetscReal pole)
{
  const SSROperator op = probe->op;
  SSRInertia        inertia;
  Mat               H, M;

  PetscFunctionBegin;
  if (SSRProbeCut(probe).pole == pole) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorGetPencil(op, &H, &M));
  PetscCall(SSRFactorCompute(probe->factor, H, M, pole, &inertia));
  probe->work->factorizations++;
  probe->version = op->version;
  probe->cut     = (SSRCut){pole, inertia.defect, inertia.negative - (op->tangent ? op->tangent->count : 0)};
  if (op->nullity && inertia.defect < SSR_FACTOR_TRUSTED) PetscCall(Border(probe));
  PetscCall(PetscInfo(op->H, "Pole %g: %" PetscInt_FMT " eigenvalues below, defect %g\n", (double)pole, probe->cut.count, (double)probe->cut.defect));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The defect falls like the reciprocal of the distance to the nearest eigenvalue. On a stiff problem that nudge may be much of the gap. */
PetscErrorCode SSRProbeNear(SSRProbe probe, PetscReal pole, PetscInt away, PetscBool *trusted)
{
  PetscReal nudge = 0;

  PetscFunctionBegin;
  *trusted = PETSC_FALSE;
  for (PetscInt tries = 0; tries <= 16 && isfinite(pole); tries++) {
    PetscCall(SSRProbeFactor(probe, pole + (PetscReal)away * nudge));
    *trusted = (PetscBool)(probe->cut.defect < SSR_FACTOR_TRUSTED);
    if (*trusted) break;
    if (!tries) PetscCall(SSROperatorSoftNorm(probe->op, &nudge));
    nudge = tries ? nudge * PetscClipInterval(3 * probe->cut.defect / SSR_FACTOR_TRUSTED, 4 * (PetscReal)tries, 100)
                  : SSR_ROUNDING / 4 * PetscMax(nudge, fabs(pole));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProbeSolve(SSRProbe probe, Vec weighted, Vec y)
{
  const PetscInt z = probe->op->nullity;

  PetscFunctionBegin;
  probe->work->solves++;
  PetscCall(Substitute(probe, weighted, y));
  if (!z) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecMDot(weighted, z, probe->border, probe->weights + z));
  for (PetscInt i = 0; i < z; i++) probe->weights[z + i] /= -probe->weights[i];
  PetscCall(VecMAXPY(y, z, probe->weights + z, probe->border));
  PetscCall(SSROperatorProject(probe->op, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProbeInvert(void *probe, Vec x, Vec y)
{
  PetscFunctionBegin;
  PetscCall(SSROperatorWeigh(((SSRProbe)probe)->op, x, &x));
  PetscCall(SSRProbeSolve(probe, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* log |det F det C|, or NaN. */
static PetscErrorCode LogAt(SSRProbe probe, PetscReal pole, PetscReal *value)
{
  PetscFunctionBegin;
  *value = NAN;
  PetscCall(SSRProbeFactor(probe, pole));
  if (!(probe->cut.defect < SSR_FACTOR_TRUSTED)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRFactorGetLogDeterminant(probe->factor, value));
  for (PetscInt i = 0; i < probe->op->nullity; i++) *value += log(fabs(probe->weights[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where H is singular on its null space, the mean for two poles just beside zero stands in. The mass takes the same border as H. */
PetscErrorCode SSRProbeLogDeterminant(SSRProbe probe, PetscReal *value)
{
  const SSROperator op = probe->op;
  PetscReal         pole, other;
  SSRInertia        inertia;
  Mat               bordered = NULL;

  PetscFunctionBegin;
  PetscCall(LogAt(probe, 0, value));
  if (op->nullity && !(probe->cut.defect < 1e-6)) {
    PetscCall(SSROperatorSoftNorm(op, &pole));
    pole *= 1e4 * SSR_ROUNDING;
    PetscCall(LogAt(probe, -pole, value));
    const PetscInt count = probe->cut.count;

    PetscCall(LogAt(probe, pole, &other));
    *value = count == probe->cut.count ? (*value + other) / 2 : NAN;
  }
  if (!op->M && !op->tangent) PetscFunctionReturn(PETSC_SUCCESS);
  if (op->tangent) PetscCall(SSRTangentBorder(op->tangent, op->M, PETSC_TRUE, &bordered));
  SSRProbeForget(probe);
  PetscCall(SSRFactorCompute(probe->factor, bordered ? bordered : op->M, NULL, 0, &inertia));
  PetscCall(SSRFactorGetLogDeterminant(probe->factor, &other));
  PetscCall(MatDestroy(&bordered));
  probe->work->factorizations++;
  *value -= other;
  PetscFunctionReturn(PETSC_SUCCESS);
}
