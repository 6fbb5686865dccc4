static const char help[] =
    "The rotated quartic E = sum of y_i^4 / 4 + c_i y_i^2 / 2, with y = Q'x for a random orthogonal Q. The first k of the c_i are negative,\n"
    "where k is -ssr_k, so the origin is the one point of index k. On each side of 0, |c_i| rises evenly from 1 to -spread.\n"
    "The start has y_i uniform in (-amplitude, amplitude), and is the same for every k.\n"
    "  mpiexec -n 2 ssr_quartic -d 256 -ssr_k 64 -seed 7\n\n";

#include "common/search.h"

typedef struct {
  Search search;
  Mat    Q, W; /* W = Q diag(3y^2 + c) */
  Vec    c, y, work;
} Quartic;

/* y = Q'x, and work = a y^2 + c. */
static PetscErrorCode Rotate(const Quartic *model, Vec x, PetscReal a)
{
  PetscFunctionBeginUser;
  PetscCall(MatMultTranspose(model->Q, x, model->y));
  PetscCall(VecPointwiseMult(model->work, model->y, model->y));
  PetscCall(VecAYPX(model->work, a, model->c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Energy(PETSC_UNUSED SSR ssr, Vec x, PetscReal *energy, void *ctx)
{
  const Quartic *model = ctx;

  PetscFunctionBeginUser;
  PetscCall(Rotate(model, x, 0.5));
  PetscCall(VecPointwiseMult(model->work, model->work, model->y));
  PetscCall(VecDot(model->work, model->y, energy));
  *energy /= 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* g = Q (y^3 + c y). */
static PetscErrorCode Gradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *ctx)
{
  const Quartic *model = ctx;

  PetscFunctionBeginUser;
  PetscCall(Rotate(model, x, 1));
  PetscCall(VecPointwiseMult(model->work, model->work, model->y));
  PetscCall(MatMult(model->Q, model->work, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* H = W Q', the product that CreateMatrices() has set up. */
static PetscErrorCode Hessian(PETSC_UNUSED SSR ssr, Vec x, Mat H, void *ctx)
{
  const Quartic *model = ctx;

  PetscFunctionBeginUser;
  PetscCall(Rotate(model, x, 3));
  PetscCall(MatCopy(model->Q, model->W, SAME_NONZERO_PATTERN));
  PetscCall(MatDiagonalScale(model->W, NULL, model->work));
  PetscCall(MatProductNumeric(H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Shuffle(PetscRandom random, PetscInt count, PetscInt order[])
{
  PetscFunctionBeginUser;
  for (PetscInt i = count - 1; i > 0; i--) {
    const PetscInt last = order[i];
    PetscReal      draw;
    PetscInt       j;

    PetscCall(PetscRandomGetValueReal(random, &draw));
    j        = PetscMin(i, (PetscInt)((draw + 1) / 2 * (PetscReal)(i + 1)));
    order[i] = order[j];
    order[j] = last;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Kac's random walk, from the identity: each round pairs the columns at random and turns each pair by a random angle. A rank turns its own rows, with no
  exchange. A round shrinks the excess in the sum of a row's fourth powers by 3/4, so after 4 log2(d) rounds the rows are spread as a uniform rotation's are.
*/
static PetscErrorCode SetRotation(Mat Q, PetscRandom random)
{
  PetscInt     d, first, last, lda, rounds, *order;
  PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(Q, &d, NULL));
  PetscCall(MatGetOwnershipRange(Q, &first, &last));
  PetscCall(MatDenseGetLDA(Q, &lda));
  PetscCall(PetscMalloc1(d, &order));
  for (PetscInt j = 0; j < d; j++) order[j] = j;
  PetscCall(MatDenseGetArray(Q, &entries));
  for (PetscInt i = first; i < last; i++) entries[(size_t)i * lda + (i - first)] = 1;
  rounds = 4 * (PetscInt)PetscCeilReal(PetscLog2Real((PetscReal)d)) + 4;
  for (PetscInt round = 0; round < rounds; round++) {
    PetscCall(Shuffle(random, d, order));
    for (PetscInt j = 0; j + 1 < d; j += 2) {
      const size_t p = (size_t)order[j] * lda, q = (size_t)order[j + 1] * lda;
      PetscReal    turn, cosine, sine;

      PetscCall(PetscRandomGetValueReal(random, &turn));
      cosine = PetscCosReal(PETSC_PI * turn);
      sine   = PetscSinReal(PETSC_PI * turn);
      for (PetscInt i = 0; i < last - first; i++) {
        const PetscScalar left = entries[p + i], right = entries[q + i];

        entries[p + i] = cosine * left - sine * right;
        entries[q + i] = sine * left + cosine * right;
      }
    }
  }
  PetscCall(MatDenseRestoreArray(Q, &entries));
  PetscCall(PetscFree(order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMatrices(MPI_Comm comm, PetscInt d, PetscRandom random, Quartic *model, Mat *H)
{
  PetscMPIInt size;

  PetscFunctionBeginUser;
  /* Q, W and H; on several ranks the product adds two buffers. */
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(SSRCheckMemory(comm, (size > 1 ? 5.0 : 3.0) * sizeof(PetscScalar) * PetscSqr((PetscLogDouble)d) / size, "the dense quartic"));
  PetscCall(MatCreateDense(comm, PETSC_DECIDE, PETSC_DECIDE, d, d, NULL, &model->Q));
  PetscCall(MatAssemblyBegin(model->Q, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(model->Q, MAT_FINAL_ASSEMBLY));
  PetscCall(SetRotation(model->Q, random));
  PetscCall(MatDuplicate(model->Q, MAT_COPY_VALUES, &model->W));
  /* The default algorithm would gather all of Q on every rank. */
  PetscCall(MatProductCreate(model->W, model->Q, NULL, H));
  PetscCall(MatProductSetType(*H, MATPRODUCT_ABt));
  if (size > 1) PetscCall(MatProductSetAlgorithm(*H, "cyclic"));
  PetscCall(MatProductSetFromOptions(*H));
  PetscCall(MatProductSymbolic(*H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills c, and draws the y of the start. */
static PetscErrorCode SetCoordinates(const Quartic *model, PetscInt k, PetscReal spread, PetscRandom random)
{
  PetscInt     d, first, last;
  PetscScalar *c, *y;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(model->c, &d));
  PetscCall(VecGetOwnershipRange(model->c, &first, &last));
  PetscCall(VecGetArrayWrite(model->c, &c));
  PetscCall(VecGetArrayWrite(model->y, &y));
  for (PetscInt i = 0; i < last; i++) {
    const PetscInt from_gap = i < k ? k - 1 - i : i - k, side = i < k ? k : d - k;
    PetscReal      draw;

    PetscCall(PetscRandomGetValueReal(random, &draw));
    if (i < first) continue;
    c[i - first] = (i < k ? -1 : 1) * (1 + (spread - 1) * (PetscReal)from_gap / (PetscReal)PetscMax(side - 1, 1));
    y[i - first] = draw;
  }
  PetscCall(VecRestoreArrayWrite(model->y, &y));
  PetscCall(VecRestoreArrayWrite(model->c, &c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(MPI_Comm comm, Quartic *model)
{
  Search     *search = &model->search;
  PetscInt    d = 64, seed = 1, k;
  PetscReal   spread = 4, amplitude = 0.7;
  PetscRandom random;
  Mat         H;

  PetscFunctionBeginUser;
  *model = (Quartic){0};
  PetscOptionsBegin(comm, NULL, "Rotated quartic", NULL);
  PetscCall(PetscOptionsInt("-d", "Number of unknowns", NULL, d, &d, NULL));
  PetscCall(PetscOptionsInt("-seed", "Seed of the rotation and the start", NULL, seed, &seed, NULL));
  PetscCall(PetscOptionsReal("-spread", "The largest |c_i|; the least is 1", NULL, spread, &spread, NULL));
  PetscCall(PetscOptionsReal("-amplitude", "Bound of |y_i| at the start", NULL, amplitude, &amplitude, NULL));
  PetscOptionsEnd();
  PetscCheck(d >= 1, comm, PETSC_ERR_USER_INPUT, "-d must be at least 1, not %" PetscInt_FMT, d);
  PetscCheck(spread >= 1 && !PetscIsInfReal(spread), comm, PETSC_ERR_USER_INPUT, "-spread must be finite and at least 1, not %g", spread);
  PetscCheck(!PetscIsInfOrNanReal(amplitude), comm, PETSC_ERR_USER_INPUT, "-amplitude must be finite");
  PetscCall(ProgramRandomCreate(seed, &random));
  PetscCall(CreateMatrices(comm, d, random, model, &H));

  PetscCall(SSRCreate(comm, &search->ssr));
  PetscCall(SSRSetEnergy(search->ssr, Energy, model));
  PetscCall(SSRSetGradient(search->ssr, NULL, Gradient, model));
  PetscCall(SSRSetHessian(search->ssr, H, Hessian, model));
  PetscCall(SSRSetFromOptions(search->ssr));
  PetscCall(SSRGetIndex(search->ssr, &k));
  PetscCall(MatDestroy(&H));

  PetscCall(MatCreateVecs(model->Q, &model->y, &search->x));
  PetscCall(VecDuplicate(model->y, &model->c));
  PetscCall(VecDuplicate(model->y, &model->work));
  PetscCall(SetCoordinates(model, k, spread, random));
  PetscCall(MatMult(model->Q, model->y, search->x));
  PetscCall(VecScale(search->x, amplitude));
  PetscCall(PetscRandomDestroy(&random));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Quartic *model)
{
  PetscFunctionBeginUser;
  PetscCall(SearchDestroy(&model->search));
  PetscCall(MatDestroy(&model->Q));
  PetscCall(MatDestroy(&model->W));
  PetscCall(VecDestroy(&model->c));
  PetscCall(VecDestroy(&model->y));
  PetscCall(VecDestroy(&model->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(int *status)
{
  Job     job;
  Quartic model;

  PetscFunctionBeginUser;
  PetscCall(JobCreate(&job));
  PetscCall(Create(job.comm, &model));
  PetscCall(SearchReadInitial(&model.search));
  PetscCall(SearchRun(&model.search, &job, status));
  PetscCall(Destroy(&model));
  PetscCall(JobDestroy(&job));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return ProgramMain(argc, argv, help, Run);
}
