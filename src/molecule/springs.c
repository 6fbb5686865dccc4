/*
  A Hessian from the geometry alone, after Lindh et al., Chem. Phys. Lett. 241 (1995) 423: a spring on each distance, angle and dihedral angle, as stiff
  as the product of the strengths of its bonds. A spring k on the coordinate q is a row sqrt(k) grad(q)' of a matrix G, and the Hessian is G' G.
*/
#include "bonds.h"

/* Lindh's force constants in hartree and angstrom; and a spring that ties each atom to its place, beside the mean of the diagonal. */
#define STRETCH 1.6
#define BEND    0.15
#define TWIST   0.005
#define TIE     0.02
/* An angle whose bonds have a smaller product of strengths is passed over. Pruning raises that tenfold, and drops the bonds that have less than this
   share of their atom's strongest: in a metal, all but two shells of neighbours. */
#define WEAK   2e-3
#define PRUNED 0.05
/* From so many atoms on the tie loosens, as the longest sound waves soften. */
#define LARGE 1000

/* A spring acts on up to four atoms. */
typedef struct {
  PetscInt    columns[12];
  PetscScalar entries[12];
} Spring;

typedef struct {
  PetscInt      *columns; /* of each coordinate of the atoms, or -1 for a fixed one */
  PetscSegBuffer springs;
  PetscInt       count;
  PetscReal      trace;
} Target;

static PetscErrorCode Add(Target *target, PetscReal stiffness, int count, const PetscInt atoms[], PetscReal gradient[][3])
{
  Spring *spring;

  PetscFunctionBegin;
  PetscCall(PetscSegBufferGet(target->springs, 1, (void *)&spring));
  for (int p = 0; p < 12; p++) {
    spring->columns[p] = p < 3 * count ? target->columns[3 * atoms[p / 3] + p % 3] : -1;
    spring->entries[p] = spring->columns[p] < 0 ? 0 : sqrt(stiffness) * gradient[p / 3][p % 3];
    target->trace += PetscSqr(spring->entries[p]);
  }
  target->count++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Half of the spring, since each bond comes twice. */
static PetscErrorCode Stretch(Target *target, PetscInt atom, const SSRBond *bond)
{
  PetscReal gradient[2][3];

  PetscFunctionBegin;
  for (int c = 0; c < 3; c++) gradient[0][c] = -(gradient[1][c] = bond->vector[c] / bond->length);
  PetscCall(Add(target, STRETCH / 2 * bond->strength, 2, (PetscInt[]){atom, bond->to}, gradient));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The turn of two bonds against each other about a unit axis that is normal to both. */
static PetscErrorCode Turn(Target *target, PetscReal stiffness, PetscInt atom, const SSRBond *a, const SSRBond *b, const PetscReal axis[3])
{
  PetscReal gradient[3][3];

  PetscFunctionBegin;
  SSRCross3(a->vector, axis, gradient[1]);
  SSRCross3(axis, b->vector, gradient[2]);
  for (int c = 0; c < 3; c++) {
    gradient[1][c] /= PetscSqr(a->length);
    gradient[2][c] /= PetscSqr(b->length);
    gradient[0][c] = -gradient[1][c] - gradient[2][c];
  }
  PetscCall(Add(target, stiffness, 3, (PetscInt[]){atom, a->to, b->to}, gradient));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Three atoms in line can bend in two planes. The second spring sets in smoothly as they come near it. */
static PetscErrorCode Bend(Target *target, PetscInt atom, const SSRBond *a, const SSRBond *b)
{
  const PetscReal stiffness = BEND * a->strength * b->strength, cosine = SSRDot3(a->vector, b->vector) / (a->length * b->length);
  PetscReal       axis[3], across[3], length;

  PetscFunctionBegin;
  SSRCross3(a->vector, b->vector, axis);
  if (1 - PetscSqr(cosine) < 1e-12) SSRCross3(a->vector, fabs(a->vector[0]) < a->length / 2 ? (PetscReal[]){1, 0, 0} : (PetscReal[]){0, 1, 0}, axis);
  length = sqrt(SSRDot3(axis, axis));
  for (int c = 0; c < 3; c++) axis[c] /= length;
  PetscCall(Turn(target, stiffness, atom, a, b, axis));
  SSRCross3(a->vector, axis, across);
  for (int c = 0; c < 3; c++) across[c] /= a->length;
  if (cosine < 0) PetscCall(Turn(target, stiffness * pow(cosine, 16), atom, a, b, across));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The dihedral angle about the bond `axis` from `atom`, between the bond a of that atom and the bond b of the other. Half of its spring, again.
   The angle has no meaning where either is in line with the axis, and so the spring fades with both sines. */
static PetscErrorCode Twist(Target *target, PetscInt atom, const SSRBond *a, const SSRBond *axis, const SSRBond *b)
{
  const PetscReal square = PetscSqr(axis->length), along_a = SSRDot3(a->vector, axis->vector) / square, along_b = SSRDot3(b->vector, axis->vector) / square;
  PetscReal       gradient[4][3], normal[2], sines;

  PetscFunctionBegin;
  SSRCross3(a->vector, axis->vector, gradient[0]);
  SSRCross3(axis->vector, b->vector, gradient[3]);
  normal[0] = SSRDot3(gradient[0], gradient[0]);
  normal[1] = SSRDot3(gradient[3], gradient[3]);
  sines     = normal[0] * normal[1] / PetscSqr(square * a->length * b->length);
  if (sines < 1e-12) PetscFunctionReturn(PETSC_SUCCESS);
  for (int c = 0; c < 3; c++) {
    gradient[0][c] *= axis->length / normal[0];
    gradient[3][c] *= axis->length / normal[1];
    gradient[2][c] = -along_a * gradient[0][c] - (1 + along_b) * gradient[3][c];
    gradient[1][c] = -gradient[0][c] - gradient[2][c] - gradient[3][c];
  }
  PetscCall(Add(target, TWIST / 2 * a->strength * axis->strength * b->strength * PetscSqr(sines), 4, (PetscInt[]){a->to, atom, axis->to, b->to}, gradient));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddAtom(Target *target, const SSRBonds *bonds, PetscInt atom, PetscBool pruned)
{
  const SSRBond  *first = bonds->list + bonds->starts[atom], *last = bonds->list + bonds->starts[atom + 1];
  const PetscReal weak  = pruned ? 10 * WEAK : WEAK;
  PetscReal       least = 0;

  PetscFunctionBegin;
  for (const SSRBond *bond = first; bond < last && pruned; bond++) least = fmax(least, PRUNED * bond->strength);
  for (const SSRBond *axis = first; axis < last; axis++) {
    if (axis->strength < least) continue;
    PetscCall(Stretch(target, atom, axis));
    for (const SSRBond *a = first; a < last; a++) {
      if (a == axis || a->strength < least || a->strength * axis->strength < weak) continue;
      if (a < axis) PetscCall(Bend(target, atom, a, axis));
      for (const SSRBond *b = bonds->list + bonds->starts[axis->to]; b < bonds->list + bonds->starts[axis->to + 1]; b++)
        if (a->strength * axis->strength * b->strength > 10 * weak) PetscCall(Twist(target, atom, a, axis, b));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MapColumns(IS free, PetscInt size, PetscInt columns[])
{
  const PetscInt *rows;
  PetscInt        count;
  IS              all;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < size; i++) columns[i] = free ? -1 : i;
  if (!free) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ISAllGather(free, &all));
  PetscCall(ISGetLocalSize(all, &count));
  PetscCall(ISGetIndices(all, &rows));
  for (PetscInt i = 0; i < count; i++) columns[rows[i]] = i;
  PetscCall(ISRestoreIndices(all, &rows));
  PetscCall(ISDestroy(&all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank has the rows of its springs, and then those of the ties of its unknowns. One that is no atom's has no other spring. */
static PetscErrorCode Assemble(MPI_Comm comm, SSRMolecule molecule, Target *target, PetscInt unknowns, Mat *H)
{
  const PetscReal tie = TIE * fmin(1, pow(LARGE / (PetscReal)molecule->atoms, 2.0 / 3));
  const Spring   *springs;
  PetscInt        row, first, size;
  Mat             G;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &target->trace, 1, MPIU_REAL, MPI_SUM, comm));
  PetscCall(MatCreateAIJ(comm, target->count + unknowns, unknowns, PETSC_DETERMINE, PETSC_DETERMINE, 12, NULL, 12, NULL, &G));
  PetscCall(MatGetOwnershipRange(G, &row, NULL));
  PetscCall(MatGetOwnershipRangeColumn(G, &first, NULL));
  PetscCall(MatGetSize(G, NULL, &size));
  PetscCall(PetscSegBufferExtractInPlace(target->springs, (void *)&springs));
  for (PetscInt s = 0; s < target->count; s++, row++) PetscCall(MatSetValues(G, 1, &row, 12, springs[s].columns, springs[s].entries, ADD_VALUES));
  for (PetscInt i = 0; i < 3 * molecule->atoms; i++) {
    const PetscInt  column = target->columns[i];
    const PetscReal share  = molecule->radii[i / 3] > 0 ? tie : 1;

    if (column >= first && column < first + unknowns)
      PetscCall(MatSetValue(G, row + column - first, column, sqrt(share * target->trace / (PetscReal)size), ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(G, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(G, MAT_FINAL_ASSEMBLY));
  PetscCall(MatTransposeMatMult(G, G, MAT_INITIAL_MATRIX, PETSC_DEFAULT, H));
  PetscCall(MatProductClear(*H));
  PetscCall(MatDestroy(&G));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMoleculeHessian(SSRMolecule molecule, Vec x, IS free, PetscBool pruned, Mat *H)
{
  Target       target = {0};
  PetscScalar *positions;
  SSRBonds     bonds;
  PetscInt     first, last, unknowns;

  PetscFunctionBegin;
  PetscCall(SSRGatherPositions(x, &positions));
  PetscCall(SSRBondsFind(molecule, positions, &bonds));
  PetscCall(PetscFree(positions));
  PetscCall(PetscMalloc1(3 * molecule->atoms, &target.columns));
  PetscCall(MapColumns(free, 3 * molecule->atoms, target.columns));
  PetscCall(PetscSegBufferCreate(sizeof(Spring), (size_t)molecule->atoms, &target.springs));
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  for (PetscInt atom = first / 3; atom < last / 3 && bonds.list; atom++) PetscCall(AddAtom(&target, &bonds, atom, pruned));
  PetscCall(SSRBondsFree(&bonds));
  PetscCall(free ? ISGetLocalSize(free, &unknowns) : VecGetLocalSize(x, &unknowns));
  PetscCall(Assemble(PetscObjectComm((PetscObject)x), molecule, &target, unknowns, H));
  PetscCall(PetscSegBufferDestroy(&target.springs));
  PetscCall(PetscFree(target.columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}
