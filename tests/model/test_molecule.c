/* The Hessian from a molecule's geometry has the symmetries of the true one.
   Ranks: 1 2 */
#include "../support/support.h"
#include <ssr/private/model.h>
#include <ssrmolecule.h>

/* Its eigenvalues. `free` is the number of leading rows that are not fixed, or 0 for all. */
static PetscErrorCode Spectrum(PetscInt atoms, const PetscInt numbers[], const PetscReal positions[], PetscReal angstrom, const PetscReal cell[], PetscInt free,
                               PetscReal values[])
{
  SSRMolecule  molecule;
  PetscScalar *entries;
  PetscInt     first, last, rows;
  IS           rest = NULL;
  Vec          x;
  Mat          H;

  PetscFunctionBeginUser;
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, 3 * atoms, &x));
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(VecGetArrayWrite(x, &entries));
  for (PetscInt i = first; i < last; i++) entries[i - first] = positions[i] * angstrom;
  PetscCall(VecRestoreArrayWrite(x, &entries));
  rows = free ? PetscMax(PetscMin(last, free) - first, 0) : last - first;
  if (free) PetscCall(ISCreateStride(PETSC_COMM_WORLD, rows, first, 1, &rest));
  PetscCall(SSRMoleculeCreate(PETSC_COMM_WORLD, atoms, numbers, angstrom, cell, &molecule));
  PetscCall(SSRMoleculeHessian(molecule, x, rest, PETSC_FALSE, &H));
  PetscCall(TestMatEigenvalues(H, values));
  PetscCall(SSRMoleculeDestroy(&molecule));
  PetscCall(ISDestroy(&rest));
  PetscCall(MatDestroy(&H));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rigid motions stretch no spring but the tie, and so share the lowest eigenvalue. Every other motion stretches one. */
static PetscErrorCode ExpectRigid(const PetscReal values[], PetscInt rigid)
{
  PetscFunctionBeginUser;
  Expect(values[0] > 0 && values[rigid - 1] < values[0] * (1 + 1e-5) && values[rigid] > values[0] * 1.01, "Eigenvalues %g, %g, %g are not %d rigid motions",
         values[0], values[rigid - 1], values[rigid], (int)rigid);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestMolecules(void)
{
  const PetscInt  peroxide[] = {8, 8, 1, 1}, acetylene[] = {6, 6, 1, 1};
  const PetscReal twisted[] = {0, 0, 0, 1.47, 0, 0, -0.2, 0.95, 0, 1.67, -0.3, 0.9}, straight[] = {0, 0, 0, 0.4, 0.8, 0.8, -0.35, -0.7, -0.7, 0.75, 1.5, 1.5};
  PetscReal       turned[12], values[12], other[12];

  PetscFunctionBeginUser;
  PetscCall(Spectrum(4, peroxide, twisted, 1, NULL, 0, values));
  PetscCall(ExpectRigid(values, 6));
  for (int i = 0; i < 12; i += 3) {
    turned[i]     = 0.6 * twisted[i + 1] + 0.8 * twisted[i + 2] + 3;
    turned[i + 1] = 0.8 * twisted[i + 1] - 0.6 * twisted[i + 2];
    turned[i + 2] = twisted[i];
  }
  PetscCall(Spectrum(4, peroxide, turned, 1e-10, NULL, 0, other));
  for (int i = 0; i < 12; i++) Expect(fabs(other[i] / values[i] - 1) < 1e-9, "Eigenvalue %d changes with the frame or the unit", i);
  PetscCall(Spectrum(4, acetylene, straight, 1, NULL, 0, values));
  PetscCall(ExpectRigid(values, 5));
  /* With two atoms held, only the turn about their line is left. */
  PetscCall(Spectrum(4, peroxide, twisted, 1, NULL, 6, values));
  PetscCall(ExpectRigid(values, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A close-packed sheet in an oblique cell. An atom that moves by a lattice vector has not moved. */
static PetscErrorCode TestSheet(void)
{
  const PetscReal d = 2.55, cell[9] = {3 * d, 0, 0, 1.5 * d, 1.5 * sqrt(3.0) * d};
  PetscInt        copper[9];
  PetscReal       positions[27], values[27], other[27];

  PetscFunctionBeginUser;
  for (int i = 0; i < 9; i++) {
    const int along = i % 3, across = i / 3;

    copper[i] = 29;
    for (int c = 0; c < 3; c++) positions[3 * i + c] = (along * cell[c] + across * cell[3 + c]) / 3 + 0.1 * SSRNoise(1, 3 * i + c);
  }
  PetscCall(Spectrum(9, copper, positions, 1, cell, 0, values));
  Expect(values[2] < values[0] * (1 + 1e-9) && values[17] > 10 * values[0], "The sheet does not have its translations and its stiff modes");
  for (int c = 0; c < 3; c++) positions[12 + c] += 2 * cell[c] - 5 * cell[3 + c];
  PetscCall(Spectrum(9, copper, positions, 1, cell, 0, other));
  for (int i = 0; i < 27; i++) Expect(fabs(other[i] / values[i] - 1) < 1e-9, "Eigenvalue %d changes with a lattice vector", i);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRefusals(void)
{
  SSR ssr;

  PetscFunctionBeginUser;
  PetscCall(SSRCreate(PETSC_COMM_WORLD, &ssr));
  ExpectRefusal(SSRSetMolecule(ssr, 2, (PetscInt[]){1, 200}, 1, NULL), "Atom 1 has the atomic number 200");
  ExpectRefusal(SSRSetMolecule(ssr, 1, (PetscInt[]){1}, 0, NULL), "positive length");
  ExpectRefusal(SSRSetMolecule(ssr, 1, (PetscInt[]){1}, 1, (PetscReal[9]){1, 2, 0, 2, 4, 0}), "independent");
  ExpectRefusal(SSRSetMolecule(ssr, 1, NULL, 1, NULL), "missing");
  ExpectRefusal(SSRSetGradientNoise(ssr, NAN), "-ssr_gradient_noise");
  ExpectRefusal(SSRSetDifferenceStep(ssr, 0), "-ssr_difference_step");
  PetscCall(SSRSetMolecule(ssr, 1, (PetscInt[]){118}, 1, NULL));
  PetscCall(SSRDestroy(&ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestMolecules());
  PetscCall(TestSheet());
  PetscCall(TestRefusals());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
