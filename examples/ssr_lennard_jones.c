static const char help[] =
    "Stationary points of a Lennard-Jones cluster, E = sum over pairs of 4 (r^-12 - r^-6), with no cut-off. Lengths are in units of sigma,\n"
    "whatever the elements. The rigid motions are left out of the index. -o writes XYZ.\n"
    "  ssr_lennard_jones -xyz guess.xyz -o saddle.xyz\n\n";

#include "common/search.h"
#include "common/shape.h"

typedef struct {
  Search    search;
  Replica   positions;
  PetscInt  atoms, first, last; /* this rank has the rows of atoms first ... last - 1 */
  char    **elements;
  PetscBool connected; /* at the last iterate */
} Cluster;

/* One pair at separation r: its gradient on the first atom is pull r, and its Hessian there is pull I + bend r r'. */
typedef struct {
  PetscReal r[3], square, energy, pull, bend;
} Pair;

static Pair Interact(const PetscScalar positions[], PetscInt i, PetscInt j)
{
  Pair      pair = {0};
  PetscReal inverse, sixth;

  for (int a = 0; a < 3; a++) {
    pair.r[a] = positions[3 * i + a] - positions[3 * j + a];
    pair.square += PetscSqr(pair.r[a]);
  }
  inverse     = 1 / pair.square;
  sixth       = inverse * inverse * inverse;
  pair.energy = 4 * sixth * (sixth - 1);
  pair.pull   = 24 * sixth * (1 - 2 * sixth) * inverse;
  pair.bend   = 96 * sixth * (7 * sixth - 2) * inverse * inverse;
  return pair;
}

static PetscErrorCode Energy(PETSC_UNUSED SSR ssr, Vec x, PetscReal *energy, void *ctx)
{
  const Cluster     *model = ctx;
  const PetscScalar *positions;
  PetscReal          mine = 0;

  PetscFunctionBeginUser;
  PetscCall(ReplicaGetArray(&model->positions, x, &positions));
  for (PetscInt i = model->first; i < model->last; i++)
    for (PetscInt j = 0; j < i; j++) mine += Interact(positions, i, j).energy;
  PetscCall(ReplicaRestoreArray(&model->positions, &positions));
  PetscCallMPI(MPI_Allreduce(&mine, energy, 1, MPIU_REAL, MPI_SUM, PetscObjectComm((PetscObject)x)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *ctx)
{
  const Cluster     *model = ctx;
  const PetscScalar *positions;
  PetscScalar       *gradient;

  PetscFunctionBeginUser;
  PetscCall(VecZeroEntries(g));
  PetscCall(ReplicaGetArray(&model->positions, x, &positions));
  PetscCall(VecGetArray(g, &gradient));
  for (PetscInt i = model->first; i < model->last; i++)
    for (PetscInt j = 0; j < model->atoms; j++) {
      if (j == i) continue;
      const Pair pair = Interact(positions, i, j);

      for (int a = 0; a < 3; a++) gradient[3 * (i - model->first) + a] += pair.pull * pair.r[a];
    }
  PetscCall(VecRestoreArray(g, &gradient));
  PetscCall(ReplicaRestoreArray(&model->positions, &positions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Hessian(PETSC_UNUSED SSR ssr, Vec x, Mat H, void *ctx)
{
  const Cluster     *model = ctx;
  const PetscScalar *positions;
  PetscScalar       *entries;
  PetscInt           lda;

  PetscFunctionBeginUser;
  PetscCall(MatZeroEntries(H));
  PetscCall(ReplicaGetArray(&model->positions, x, &positions));
  PetscCall(MatDenseGetLDA(H, &lda));
  PetscCall(MatDenseGetArray(H, &entries));
  for (PetscInt j = 0; j < model->atoms; j++)
    for (PetscInt i = model->first; i < model->last; i++) {
      if (j == i) continue;
      const Pair pair = Interact(positions, i, j);

      for (int b = 0; b < 3; b++)
        for (int a = 0; a < 3; a++) {
          const PetscReal value = pair.bend * (pair.r[a] * pair.r[b]) + (a == b ? pair.pull : 0);
          const PetscInt  row   = 3 * (i - model->first) + a;

          entries[(size_t)(3 * j + b) * lda + row] = -value;
          entries[(size_t)(3 * i + b) * lda + row] += value;
        }
    }
  PetscCall(MatDenseRestoreArray(H, &entries));
  PetscCall(ReplicaRestoreArray(&model->positions, &positions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The comment line is in the key=value form of extended XYZ. */
static PetscErrorCode Write(Vec x, const char path[], void *ctx)
{
  const Cluster *model = ctx;
  PetscReal      energy;
  char           comment[64];

  PetscFunctionBeginUser;
  PetscCall(Energy(model->search.ssr, x, &energy, ctx));
  PetscCall(PetscSNPrintf(comment, sizeof(comment), "energy=%.12e", energy));
  PetscCall(SSRXYZWrite(x, (const char *const *)model->elements, comment, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Read(Vec x, const char path[], void *ctx)
{
  const Cluster *model = ctx;
  const MPI_Comm comm  = PetscObjectComm((PetscObject)x);
  PetscInt       size;
  Vec            stored;
  char         **elements;

  PetscFunctionBeginUser;
  PetscCall(SSRXYZRead(comm, path, &stored, &elements));
  PetscCall(VecGetSize(stored, &size));
  PetscCheck(size == 3 * model->atoms, comm, PETSC_ERR_FILE_UNEXPECTED, "%s does not have %" PetscInt_FMT " atoms", path, model->atoms);
  PetscCall(VecCopy(stored, x));
  PetscCall(VecDestroy(&stored));
  PetscCall(PetscStrArrayDestroy(&elements));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Far from the rest an atom feels no force, and would pass for stationary. A search ends, with DIVERGED_USER, once the cluster has parted. */
static PetscErrorCode Converged(SSR ssr, PetscInt iteration, PetscReal xnorm, PetscReal snorm, PetscReal gnorm, SSRConvergedReason *reason, void *ctx)
{
  Cluster        *model  = ctx;
  const PetscBool before = (PetscBool)(iteration && model->connected);
  Vec             x;

  PetscFunctionBeginUser;
  PetscCall(SSRConvergedDefault(ssr, iteration, xnorm, snorm, gnorm, reason, NULL));
  PetscCall(SSRGetSolution(ssr, &x));
  PetscCall(ShapeIsConnected(&model->positions, x, 3, &model->connected));
  if (!model->connected && (before || *reason > 0)) *reason = SSR_DIVERGED_USER;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A chain of regular tetrahedra that share faces (the Boerdijk-Coxeter helix), with each coordinate moved by up to 0.05. */
static PetscErrorCode CreateHelix(MPI_Comm comm, PetscInt seed, Cluster *model)
{
  const PetscReal bond = PetscPowReal(2, 1.0 / 6), radius = 0.3 * PetscSqrtReal(3) * bond, rise = bond / PetscSqrtReal(10), twist = PetscAcosReal(-2.0 / 3);
  PetscInt        first, last;
  PetscScalar    *entries;
  PetscRandom     random;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(model->atoms + 1, &model->elements));
  for (PetscInt i = 0; i < model->atoms; i++) PetscCall(PetscStrallocpy("Ar", &model->elements[i]));
  PetscCall(VecCreate(comm, &model->search.x));
  PetscCall(VecSetSizes(model->search.x, PETSC_DECIDE, 3 * model->atoms));
  PetscCall(VecSetBlockSize(model->search.x, 3));
  PetscCall(VecSetType(model->search.x, VECSTANDARD));
  PetscCall(VecGetOwnershipRange(model->search.x, &first, &last));
  PetscCall(ProgramRandomCreate(seed, &random));
  PetscCall(VecGetArrayWrite(model->search.x, &entries));
  for (PetscInt row = 0; row < last; row++) {
    const PetscInt  atom    = row / 3;
    const PetscReal site[3] = {radius * PetscCosReal(twist * (PetscReal)atom), radius * PetscSinReal(twist * (PetscReal)atom), rise * (PetscReal)atom};
    PetscReal       draw;

    PetscCall(PetscRandomGetValueReal(random, &draw));
    if (row >= first) entries[row - first] = site[row % 3] + 0.05 * draw;
  }
  PetscCall(VecRestoreArrayWrite(model->search.x, &entries));
  PetscCall(PetscRandomDestroy(&random));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateAtoms(MPI_Comm comm, Cluster *model)
{
  char        path[PETSC_MAX_PATH_LEN];
  PetscInt    seed = 1, frame = 0, size;
  PetscBool   chosen, periodic;
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  model->atoms = 4;
  PetscCall(ProgramOptionsFile(comm, "-xyz", "The start, as XYZ", path));
  PetscOptionsBegin(comm, NULL, "Trajectory", NULL);
  PetscCall(PetscOptionsInt("-frame", "The frame of -xyz if it has several: 0 is the first and -1 the last", NULL, frame, &frame, &chosen));
  PetscOptionsEnd();
  PetscCheck(path[0] || !chosen, comm, PETSC_ERR_USER_INPUT, "-frame needs -xyz FILE");
  if (path[0]) {
    PetscCall(SSRXYZReadFrame(comm, path, chosen ? &frame : NULL, &model->search.x, &model->elements, &periodic));
    PetscCheck(!periodic, comm, PETSC_ERR_USER_INPUT,
               "%s is periodic, by its pbc or Lattice, and this program solves free clusters. To take the atoms as one, write pbc=\"F F F\"", path);
    PetscCall(VecGetSize(model->search.x, &size));
    model->atoms = size / 3;
  } else {
    PetscOptionsBegin(comm, NULL, "Lennard-Jones: without -xyz, a shaken chain of tetrahedra", NULL);
    PetscCall(PetscOptionsInt("-atoms", "Number of atoms", NULL, model->atoms, &model->atoms, NULL));
    PetscCall(PetscOptionsInt("-seed", "Seed of the shaking", NULL, seed, &seed, NULL));
    PetscOptionsEnd();
  }
  PetscCheck(model->atoms >= 2, comm, PETSC_ERR_USER_INPUT, "A cluster needs at least 2 atoms, not %" PetscInt_FMT, model->atoms);
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(SSRCheckMemory(comm, sizeof(PetscScalar) * PetscSqr(3 * (PetscLogDouble)model->atoms) / ranks, "the dense Hessian"));
  if (!path[0]) PetscCall(CreateHelix(comm, seed, model));
  PetscCall(VecGetOwnershipRange(model->search.x, &model->first, &model->last));
  model->first /= 3;
  model->last /= 3;
  PetscCall(ReplicaCreate(model->search.x, &model->positions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckDistances(MPI_Comm comm, const Cluster *model)
{
  const PetscReal    least = 1e-6;
  const PetscScalar *positions;

  PetscFunctionBeginUser;
  PetscCall(ReplicaGetArray(&model->positions, model->search.x, &positions));
  for (PetscInt i = 0; i < model->atoms; i++)
    for (PetscInt j = 0; j < i; j++)
      PetscCheck(Interact(positions, i, j).square > least * least, comm, PETSC_ERR_USER_INPUT, "Atoms %" PetscInt_FMT " and %" PetscInt_FMT " coincide", j + 1,
                 i + 1);
  PetscCall(ReplicaRestoreArray(&model->positions, &positions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Atoms within this distance of one line count as in line. No stationary cluster is bent so little; if one were, its spin would show as a zero mode. */
static PetscReal in_line = 0.1;

static PetscErrorCode Create(MPI_Comm comm, Cluster *model)
{
  Search  *search = &model->search;
  PetscInt rows;
  Mat      H;

  PetscFunctionBeginUser;
  *model = (Cluster){.search = {.write = Write, .read = Read, .check = SSRXYZCheckOutputPath, .ctx = model}};
  PetscCall(CreateAtoms(comm, model));
  PetscCall(CheckDistances(comm, model));
  rows = 3 * (model->last - model->first);
  PetscCall(MatCreateDense(comm, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, NULL, &H));
  PetscCall(MatAssemblyBegin(H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(H, MAT_FINAL_ASSEMBLY));

  PetscCall(SSRCreate(comm, &search->ssr));
  PetscCall(SSRSetEnergy(search->ssr, Energy, model));
  PetscCall(SSRSetGradient(search->ssr, NULL, Gradient, model));
  PetscCall(SSRSetHessian(search->ssr, H, Hessian, model));
  PetscCall(SSRSetNullSpaceFunction(search->ssr, 6, SSRRigidMotions, &in_line));
  PetscCall(SSRSetConvergenceTest(search->ssr, Converged, model, NULL));
  /* The wall of r^-12 is too near for a longer step. */
  PetscCall(SSRSetMaxStep(search->ssr, 0.2));
  PetscCall(SSRSetFromOptions(search->ssr));
  PetscCall(MatDestroy(&H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Cluster *model)
{
  PetscFunctionBeginUser;
  PetscCall(SearchDestroy(&model->search));
  PetscCall(ReplicaDestroy(&model->positions));
  PetscCall(PetscStrArrayDestroy(&model->elements));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(int *status)
{
  Job     job;
  Cluster model;

  PetscFunctionBeginUser;
  PetscCall(JobCreate(&job));
  PetscCall(Create(job.comm, &model));
  PetscCall(JobSetSameTest(&job, SameShape, &model.positions));
  PetscCall(JobSetStateFormat(&job, "xyz", Write, Read, &model));
  PetscCall(SearchRun(&model.search, &job, status));
  PetscCall(Destroy(&model));
  PetscCall(JobDestroy(&job));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return ProgramMain(argc, argv, help, Run);
}
