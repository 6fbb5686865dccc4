static const char help[] = "Stationary points of the surface of Mueller and Brown (Theoret. Chim. Acta 53, 1979): three minima and two saddles.\n"
                           "  ssr_muller_brown -x0 0.15,0.35\n\n";

#include "common/replica.h"
#include "common/search.h"

typedef struct {
  Search  search;
  Replica point;
} MullerBrown;

typedef struct {
  PetscReal energy, gradient[2], hessian[2][2];
} Jet;

/* E = sum of A exp(a dx^2 + b dx dy + c dy^2), with (dx, dy) measured from the centre of each term. */
static PetscErrorCode Evaluate(const MullerBrown *model, Vec x, Jet *jet)
{
  static const struct {
    PetscReal A, a, b, c, x, y;
  } terms[] = {{-200, -1, 0, -10, 1, 0}, {-100, -1, 0, -10, 0, 0.5}, {-170, -6.5, 11, -6.5, -0.5, 1.5}, {15, 0.7, 0.6, 0.7, -1, 1}};
  const PetscScalar *point;

  PetscFunctionBeginUser;
  *jet = (Jet){0};
  PetscCall(ReplicaGetArray(&model->point, x, &point));
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(terms); t++) {
    const PetscReal dx = point[0] - terms[t].x, dy = point[1] - terms[t].y;
    const PetscReal bend[2][2] = {{2 * terms[t].a, terms[t].b}, {terms[t].b, 2 * terms[t].c}};
    const PetscReal slope[2]   = {bend[0][0] * dx + bend[0][1] * dy, bend[1][0] * dx + bend[1][1] * dy};
    const PetscReal value      = terms[t].A * PetscExpReal((slope[0] * dx + slope[1] * dy) / 2);

    jet->energy += value;
    for (int i = 0; i < 2; i++) {
      jet->gradient[i] += value * slope[i];
      for (int j = 0; j < 2; j++) jet->hessian[i][j] += value * (slope[i] * slope[j] + bend[i][j]);
    }
  }
  PetscCall(ReplicaRestoreArray(&model->point, &point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank keeps its own rows, if it has any. */
static PetscErrorCode SetPair(Vec v, const PetscReal pair[2])
{
  PetscInt     first, last;
  PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(v, &first, &last));
  PetscCall(VecGetArrayWrite(v, &entries));
  for (PetscInt i = first; i < PetscMin(last, 2); i++) entries[i - first] = pair[i];
  PetscCall(VecRestoreArrayWrite(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Energy(PETSC_UNUSED SSR ssr, Vec x, PetscReal *energy, void *ctx)
{
  Jet jet;

  PetscFunctionBeginUser;
  PetscCall(Evaluate(ctx, x, &jet));
  *energy = jet.energy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *ctx)
{
  Jet jet;

  PetscFunctionBeginUser;
  PetscCall(Evaluate(ctx, x, &jet));
  PetscCall(SetPair(g, jet.gradient));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Hessian(PETSC_UNUSED SSR ssr, Vec x, Mat H, void *ctx)
{
  const PetscInt columns[2] = {0, 1};
  PetscInt       first, last;
  Jet            jet;

  PetscFunctionBeginUser;
  PetscCall(Evaluate(ctx, x, &jet));
  PetscCall(MatGetOwnershipRange(H, &first, &last));
  for (PetscInt i = first; i < last; i++) PetscCall(MatSetValues(H, 1, &i, 2, columns, jet.hessian[i], INSERT_VALUES));
  PetscCall(MatAssemblyBegin(H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(H, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(MPI_Comm comm, MullerBrown *model)
{
  Search   *search   = &model->search;
  PetscReal start[3] = {-0.7, 0.7}; /* one more than is wanted, to notice it */
  PetscInt  count    = 3;
  PetscBool given;
  Mat       H;

  PetscFunctionBeginUser;
  *model = (MullerBrown){0};
  PetscOptionsBegin(comm, NULL, "Mueller-Brown", NULL);
  PetscCall(PetscOptionsRealArray("-x0", "The start, x,y", NULL, start, &count, &given));
  PetscOptionsEnd();
  PetscCheck(!given || (count == 2 && !PetscIsInfOrNanReal(start[0] + start[1])), comm, PETSC_ERR_USER_INPUT,
             "-x0 needs two finite numbers, as in -x0 -0.7,0.7");
  PetscCall(MatCreateDense(comm, PETSC_DECIDE, PETSC_DECIDE, 2, 2, NULL, &H));
  PetscCall(MatCreateVecs(H, &search->x, NULL));
  PetscCall(SetPair(search->x, start));
  PetscCall(ReplicaCreate(search->x, &model->point));

  PetscCall(SSRCreate(comm, &search->ssr));
  PetscCall(SSRSetEnergy(search->ssr, Energy, model));
  PetscCall(SSRSetGradient(search->ssr, NULL, Gradient, model));
  PetscCall(SSRSetHessian(search->ssr, H, Hessian, model));
  PetscCall(SSRSetFromOptions(search->ssr));
  PetscCall(MatDestroy(&H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(MullerBrown *model)
{
  PetscFunctionBeginUser;
  PetscCall(SearchDestroy(&model->search));
  PetscCall(ReplicaDestroy(&model->point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(int *status)
{
  Job                job;
  MullerBrown        model;
  const PetscScalar *point;

  PetscFunctionBeginUser;
  PetscCall(JobCreate(&job));
  PetscCall(Create(job.comm, &model));
  PetscCall(SearchReadInitial(&model.search));
  PetscCall(SearchRun(&model.search, &job, status));
  PetscCall(ReplicaGetArray(&model.point, model.search.x, &point));
  if (job.single) PetscCall(PetscPrintf(job.comm, "point       %.10g, %.10g\n", point[0], point[1]));
  PetscCall(ReplicaRestoreArray(&model.point, &point));
  PetscCall(Destroy(&model));
  PetscCall(JobDestroy(&job));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return ProgramMain(argc, argv, help, Run);
}
