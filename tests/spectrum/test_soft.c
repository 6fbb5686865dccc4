/* The index, the pairs nearest to zero and the Newton step, by each method and in any units, on spectra known by construction.
   Ranks: 1 3 */
#include "../support/support.h"
#include <ssr.h>
#include <ssr/private/reflector.h>

enum {
  SIZE = 150,
  SEED = 11
};

typedef struct {
  SSRReflectorType type;
  PetscBool        shell, mass, rough;
  PetscInt         k, negative, zero;
  PetscReal        scale;
} Setting;

typedef struct {
  PetscReal    values[SIZE];
  Mat          stored, H, M;
  Vec          b, y, expected;
  SSRReflector r;
} Case;

/* H and M share their eigenvectors. The negative eigenvalues come in equal pairs. */
static PetscErrorCode CaseCreate(const Setting *s, Case *c)
{
  PetscReal mass[SIZE], stiffness[SIZE];

  PetscFunctionBeginUser;
  *c = (Case){.M = NULL};
  for (PetscInt i = 0; i < SIZE; i++) {
    const PetscInt below = (s->negative - i + 1) / 2, above = i - s->negative - s->zero;

    c->values[i] = s->scale * (i < s->negative ? -0.7 * (PetscReal)below : above < 0 ? 0 : 0.3 + 0.2 * PetscPowReal((PetscReal)above, 1.5));
    mass[i]      = s->mass ? 1e-7 * (2 + SSRNoise(SEED, i)) : 1;
    stiffness[i] = c->values[i] * mass[i];
  }
  PetscCall(TestMatCreate(PETSC_COMM_WORLD, MATAIJ, SIZE, stiffness, SEED, &c->stored));
  PetscCall(MatConvert(c->stored, s->shell ? MATSHELL : MATSAME, MAT_INITIAL_MATRIX, &c->H));
  if (s->mass) PetscCall(TestMatCreate(PETSC_COMM_WORLD, MATAIJ, SIZE, mass, SEED, &c->M));
  PetscCall(MatCreateVecs(c->H, &c->b, &c->y));
  PetscCall(VecDuplicate(c->b, &c->expected));
  PetscCall(SSRReflectorCreate(PETSC_COMM_WORLD, &c->r));
  PetscCall(SSRReflectorSetType(c->r, s->type));
  PetscCall(SSRReflectorSetOperator(c->r, c->H));
  if (s->mass) PetscCall(SSRReflectorSetMassMatrix(c->r, c->M));
  PetscCall(SSRReflectorSetIndex(c->r, s->k));
  SSRReflectorSetUse(c->r, s->rough, PETSC_TRUE);
  PetscCall(SSRReflectorLoad(c->r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CaseDestroy(Case *c)
{
  PetscFunctionBeginUser;
  PetscCall(SSRReflectorDestroy(&c->r));
  PetscCall(MatDestroy(&c->stored));
  PetscCall(MatDestroy(&c->H));
  PetscCall(MatDestroy(&c->M));
  PetscCall(VecDestroy(&c->b));
  PetscCall(VecDestroy(&c->y));
  PetscCall(VecDestroy(&c->expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(const Setting *s, int number)
{
  const PetscInt first = PetscMax(s->negative - 1, 0), count = s->negative + s->zero + 1 - first;
  PetscReal      f[SIZE], norm, distance, value, error;
  SSRPairs       soft = {0};
  SSRFailure     failure;
  SSRIndex       index;
  Case           c;

  PetscFunctionBeginUser;
  PetscCall(CaseCreate(s, &c));
  PetscCall(SSROperatorNorm(SSRReflectorOperator(c.r), &norm));
  PetscCall(SSRSpectrumIndex(SSRReflectorSpectrum(c.r), SSR_ROUNDING * norm, &index, &failure));
  Expect(!failure && index.negative == s->negative && index.zero == s->zero, "Setting %d has index %d + %d", number, (int)index.negative, (int)index.zero);

  for (PetscInt i = 0; i < SIZE; i++) f[i] = c.values[i] == 0 ? 0 : -1 / c.values[i];
  PetscCall(SSRVecSetNoise(c.b, number));
  PetscCall(TestMatApply(f, SEED, c.b, c.expected));
  PetscCall(SSRSpectrumNewton(SSRReflectorSpectrum(c.r), &index, c.b, c.y, &failure));
  PetscCall(TestVecDistance(c.y, c.expected, &distance));
  Expect(!failure && distance < 0.02, "The Newton step of setting %d is off by %g", number, distance);

  PetscCall(SSRSpectrumSoftPairs(SSRReflectorSpectrum(c.r), &index, PETSC_TRUE, &soft, &failure));
  Expect(!failure && soft.count == count, "Setting %d has %d soft pairs", number, (int)soft.count);
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(SSROperatorRayleigh(SSRReflectorOperator(c.r), soft.vectors[i], &value, &error));
    Expect(PetscAbsReal(soft.values[i] - c.values[first + i]) < 5e-3 * s->scale && PetscAbsReal(value - soft.values[i]) < 1e-3 * s->scale &&
               error < 0.05 * s->scale,
           "Soft pair %d of setting %d has the value %g and the residual %g", (int)i, number, soft.values[i] / s->scale, error / s->scale);
  }
  PetscCall(SSRPairsDestroy(&soft));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  const SSRReflectorType types[]     = {SSRREFLECTORKRYLOV, SSRREFLECTORKRYLOV, SSRREFLECTOREXACT, SSRREFLECTOREPS, SSRREFLECTORNS};
  const PetscInt         counts[][3] = {{2, 2, 0}, {0, 0, 0}, {1, 1, 2}, {1, 4, 0}, {3, 1, 0}, {3, 2, 1}, {0, 0, 3}, {2, 2, 18}}; /* k, negative, zero */
  const PetscReal        scales[]    = {1, 1e-54, 1e54};
  PetscMPIInt            ranks;
  int                    every = 0;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  every = ranks > 1 ? 3 : 1;
  for (int i = 0; i < 40; i += every) {
    const PetscInt *n = counts[i / 5 % 8];
    const Setting   s = {types[i % 5], (PetscBool)(i % 5 == 1), (PetscBool)(i % 7 < 2), (PetscBool)(i % 11 > 2), n[0], n[1], n[2], scales[i % 3]};

    PetscCall(Check(&s, i));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
