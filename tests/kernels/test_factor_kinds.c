/* SSRFactor on matrices that are no plain mesh: constraints, dense rows, networks, stiff operators, other units, other storage and other partitions.
   The inertia is known in closed form, and the cost is the count of flops that the factorization logs.
   Ranks: 1 2 5 */
#include "../support/factors.h"

static PetscInt side = 40; /* of the meshes */

/* Every rank goes through all entries, and keeps those of its rows. */
typedef struct {
  Mat      A;
  PetscInt first, last, *place; /* the row of each unknown */
  PetscReal (*unit)(PetscInt);  /* of each unknown; may be NULL */
} Builder;

typedef struct {
  const char *name;
  PetscErrorCode (*fill)(const Builder *);
  PetscInt  size, negative;
  PetscReal growth; /* the most flops, over those of the plain mesh */
} Kind;

static PetscErrorCode Add(const Builder *builder, PetscInt i, PetscInt j, PetscReal value)
{
  const PetscInt row = builder->place[i], column = builder->place[j];

  PetscFunctionBeginUser;
  if (builder->unit) value *= builder->unit(i) * builder->unit(j);
  if (row >= builder->first && row < builder->last) PetscCall(MatSetValue(builder->A, row, column, value, ADD_VALUES));
  if (i != j && column >= builder->first && column < builder->last) PetscCall(MatSetValue(builder->A, column, row, value, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Spring(const Builder *builder, PetscInt i, PetscInt j)
{
  PetscFunctionBeginUser;
  if (i == j) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Add(builder, i, i, 1));
  PetscCall(Add(builder, j, j, 1));
  PetscCall(Add(builder, i, j, -1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt Draw(PetscInt stream, PetscInt i, PetscInt count)
{
  return (PetscInt)(PetscAbsReal(SSRNoise(stream, i)) * (PetscReal)count);
}

/* The Laplacian less `shift`, on the unknowns first + stride * node. */
static PetscErrorCode Field(const Builder *builder, PetscInt first, PetscInt stride, PetscReal shift)
{
  PetscFunctionBeginUser;
  for (PetscInt node = 0, i = first; node < side * side; node++, i += stride) {
    PetscCall(Add(builder, i, i, 4 - shift));
    if (node % side) PetscCall(Add(builder, i, i - stride, -1));
    if (node >= side) PetscCall(Add(builder, i, i - side * stride, -1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Mesh(const Builder *builder)
{
  return Field(builder, 0, 1, 0.1);
}

/* Three fields and a multiplier at each node, which holds a seeded direction. */
static PetscErrorCode UnitVectors(const Builder *builder)
{
  PetscFunctionBeginUser;
  for (PetscInt c = 0; c < 3; c++) {
    PetscCall(Field(builder, c, 4, 0));
    for (PetscInt node = 0; node < side * side; node++) PetscCall(Add(builder, 4 * node + c, 4 * node + 3, SSRNoise(c, node)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first row holds the lowest mode, and so takes its place among the negative eigenvalues. */
static PetscErrorCode Sphere(const Builder *builder)
{
  const PetscReal step = PETSC_PI / (PetscReal)(side + 1);

  PetscFunctionBeginUser;
  PetscCall(Field(builder, 1, 1, 0.1));
  for (PetscInt y = 0; y < side; y++)
    for (PetscInt x = 0; x < side; x++)
      PetscCall(Add(builder, 0, 1 + y * side + x, PetscSinReal(step * (PetscReal)(x + 1)) * PetscSinReal(step * (PetscReal)(y + 1))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two velocities and a pressure in each cell. */
static PetscErrorCode Stokes(const Builder *builder)
{
  PetscFunctionBeginUser;
  for (PetscInt c = 0; c < 2; c++) {
    PetscCall(Field(builder, c, 3, 0));
    for (PetscInt node = 0; node < side * side; node++) {
      PetscCall(Add(builder, 3 * node + 2, 3 * node + c, 1));
      if (c ? node >= side : node % side) PetscCall(Add(builder, 3 * node + 2, 3 * (node - (c ? side : 1)) + c, -1));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Penalty(const Builder *builder)
{
  PetscFunctionBeginUser;
  PetscCall(Stokes(builder));
  for (PetscInt node = 0; node < side * side; node++) PetscCall(Add(builder, 3 * node + 2, 3 * node + 2, -1e-14));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ten unknowns, each tied to a twentieth of the nodes. */
static PetscErrorCode Hubs(const Builder *builder)
{
  PetscFunctionBeginUser;
  PetscCall(Field(builder, 10, 1, 0));
  for (PetscInt k = 0; k < side * side / 2; k++) PetscCall(Spring(builder, k % 10, 10 + Draw(1, k, side * side)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A binary tree, half of which is in the last level of a search. */
static PetscErrorCode Tree(const Builder *builder)
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < 4 * side * side; i++) {
    PetscCall(Add(builder, i, i, 0.1));
    PetscCall(Spring(builder, i, i / 2));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A chain, and apart from it a graph without small separators. */
static PetscErrorCode ChainAndExpander(const Builder *builder)
{
  const PetscInt n = side * side;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(Add(builder, i, i, 0.1));
    PetscCall(Add(builder, n + i, n + i, 0.1));
    PetscCall(Spring(builder, i, PetscMax(i - 1, 0)));
    for (PetscInt k = 0; k < 2; k++) PetscCall(Spring(builder, n + i, n + Draw(2 + k, i, n)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A beam on a soft bed. It is definite, though the entries of its L grow with the span that has been eliminated. */
static PetscErrorCode Beam(const Builder *builder)
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < 4 * side * side; i++) {
    PetscCall(Add(builder, i, i, 6 + 1e-6));
    if (i > 0) PetscCall(Add(builder, i, i - 1, -4));
    if (i > 1) PetscCall(Add(builder, i, i - 2, 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Tiny(PETSC_UNUSED PetscInt i)
{
  return 1e-27;
}

static PetscReal Huge(PETSC_UNUSED PetscInt i)
{
  return 1e27;
}

static PetscReal ByField(PetscInt i)
{
  return i % 3 == 2 ? 1e9 : 1;
}

static PetscReal Wild(PetscInt i)
{
  return PetscPowReal(10, 12 * SSRNoise(9, i));
}

/* `keys`, if given, orders the unknowns. */
static PetscErrorCode Build(const Kind *kind, PetscReal (*unit)(PetscInt), const PetscReal keys[], Mat *A)
{
  Builder   builder = {.unit = unit};
  PetscInt *order, *lengths, rows = PETSC_DECIDE, size = kind->size;

  PetscFunctionBeginUser;
  PetscCall(PetscSplitOwnership(PETSC_COMM_WORLD, &rows, &size));
  PetscCall(PetscMalloc3(size, &builder.place, size, &order, rows, &lengths));
  for (PetscInt i = 0; i < size; i++) order[i] = i;
  if (keys) PetscCall(PetscSortRealWithPermutation(size, keys, order));
  for (PetscInt i = 0; i < size; i++) builder.place[order[i]] = i;
  for (PetscInt i = 0; i < rows; i++) lengths[i] = i < 10 ? rows : 16;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, size, size, 0, lengths, 16, NULL, A));
  PetscCall(MatSetOption(*A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatGetOwnershipRange(*A, &builder.first, &builder.last));
  builder.A = *A;
  PetscCall(kind->fill(&builder));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(PetscFree3(builder.place, order, lengths));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscLogDouble forecast, flops;
  PetscReal      defect;
} Outcome;

static PetscErrorCode Factor(const char method[], const Kind *kind, Mat A, Outcome *outcome)
{
  SSRFactor      factor;
  SSRInertia     inertia;
  PetscLogDouble before;

  PetscFunctionBeginUser;
  PetscCall(TestFactorCreate(method, &factor));
  PetscCall(SSRFactorForecast(factor, A, NULL, &outcome->forecast, NULL));
  PetscCall(PetscGetFlops(&before));
  PetscCall(SSRFactorCompute(factor, A, NULL, 0, &inertia));
  PetscCall(PetscGetFlops(&outcome->flops));
  outcome->flops -= before;
  outcome->defect = inertia.defect;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &outcome->flops, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(PetscInfo(NULL, "%s by %s: forecast %.3g, flops %.3g, defect %.1e\n", kind->name, method, outcome->forecast, outcome->flops, inertia.defect));
  Expect(inertia.negative == kind->negative && inertia.defect < 1e-6, "%s by %s: %" PetscInt_FMT " negative, not %" PetscInt_FMT ", with defect %g", kind->name,
         method, inertia.negative, kind->negative, (double)inertia.defect);
  PetscCall(SSRFactorDestroy(&factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The count of flops includes the solve that measures the defect, which is most of it where there is no fill. */
static PetscErrorCode TestKind(const char method[], const Kind *kind, PetscLogDouble *mesh)
{
  PetscReal (*const units[])(PetscInt) = {Tiny, Huge, ByField, Wild};
  Outcome plain, scaled;
  Mat     A;

  PetscFunctionBeginUser;
  PetscCall(Build(kind, NULL, NULL, &A));
  PetscCall(Factor(method, kind, A, &plain));
  PetscCall(MatDestroy(&A));
  if (*mesh == 0) *mesh = plain.flops;
  Expect(plain.flops <= kind->growth * *mesh, "%s by %s takes %g times the flops of a mesh", kind->name, method, plain.flops / *mesh);
  Expect(plain.forecast < 1.5 * plain.flops && plain.flops < 4 * plain.forecast, "%s by %s: forecast %g, flops %g", kind->name, method, plain.forecast,
         plain.flops);
  for (size_t u = 0; u < PETSC_STATIC_ARRAY_LENGTH(units); u++) {
    PetscCall(Build(kind, units[u], NULL, &A));
    PetscCall(Factor(method, kind, A, &scaled));
    PetscCall(MatDestroy(&A));
    Expect(fabs(scaled.flops / plain.flops - 1) < 0.05, "%s by %s: %g flops, but %g in other units", kind->name, method, plain.flops, scaled.flops);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestKinds(const char method[])
{
  const PetscInt n = side * side, below = TestMeshCount(2, side, 0.1);
  const Kind     kinds[] = {
          {"mesh", Mesh, n, below, 1},      {"sphere", Sphere, n + 1, below, 1.5}, {"unit vectors", UnitVectors, 4 * n, n, 64},
          {"Stokes", Stokes, 3 * n, n, 27}, {"penalty", Penalty, 3 * n, n, 27},    {"hubs", Hubs, n + 10, 0, 3},
          {"tree", Tree, 4 * n, 0, 8},      {"beam", Beam, 4 * n, 0, 2},           {"chain and expander", ChainAndExpander, 2 * n, 0, INFINITY},
  };
  PetscLogDouble mesh = 0;

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(kinds); k++) PetscCall(TestKind(method, &kinds[k], &mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestDenseUnits(void)
{
  const Kind kind = {"Stokes", Stokes, 3 * 81, 81, 0};
  Outcome    outcome;
  Mat        A;

  PetscFunctionBeginUser;
  side = 9;
  PetscCall(Build(&kind, Wild, NULL, &A));
  PetscCall(MatConvert(A, MATDENSE, MAT_INPLACE_MATRIX, &A));
  PetscCall(Factor("dense", &kind, A, &outcome));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ranks own the ragged sectors of a spiral, in their order and then shuffled. */
static PetscErrorCode TestIrregularPartition(void)
{
  const Kind  kind = {"mesh", Mesh, side * side, TestMeshCount(2, side, 0.1), 1};
  PetscMPIInt ranks;
  PetscReal  *keys;
  PetscInt   *order;
  Outcome     outcomes[2];
  Mat         A;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(PetscMalloc2(kind.size, &keys, kind.size, &order));
  for (PetscInt i = 0; i < kind.size; i++) {
    const PetscInt  row = i / side;
    const PetscReal x = (PetscReal)(i % side) - 0.4 * (PetscReal)side + SSRNoise(1, i), y = (PetscReal)row - 0.5 * (PetscReal)side + SSRNoise(2, i);

    keys[i]  = fmod(atan2(y, x) + 7 + 3 * hypot(x, y) / (PetscReal)side, 2 * PETSC_PI);
    order[i] = i;
  }
  PetscCall(PetscSortRealWithPermutation(kind.size, keys, order));
  for (PetscInt shuffled = 0; shuffled < 2; shuffled++) {
    for (PetscInt k = 0; k < kind.size; k++)
      keys[order[k]] = (PetscReal)((k * ranks / kind.size * (shuffled ? 3 : 1) + shuffled) % ranks * kind.size + order[k]);
    PetscCall(Build(&kind, NULL, keys, &A));
    PetscCall(Factor("split", &kind, A, &outcomes[shuffled]));
    PetscCall(MatDestroy(&A));
  }
  Expect(fabs(outcomes[1].flops / outcomes[0].flops - 1) < 0.25, "%g flops, but %g with the ranks shuffled", outcomes[0].flops, outcomes[1].flops);
  PetscCall(PetscFree2(keys, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-side", &side, NULL));
  if (PetscDefined(HAVE_MUMPS)) PetscCall(PetscOptionsSetValue(NULL, "-test_ssr_factor_interface", "mumps"));
  PetscCall(TestIrregularPartition());
  PetscCall(PetscOptionsClearValue(NULL, "-test_ssr_factor_interface"));
  PetscCall(TestKinds("auto"));
  PetscCall(TestDenseUnits());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
