/* Lays one geometry on another, by lattice vectors, a translation and a rotation. Every rank does the same work. */
#include "bonds.h"
#include <ssr/private/dense.h>

/* Within this share of a cell of a tie between two images, an atom stays the one that it is. */
#define TIE 0.05

/* Along each periodic direction, the mean of the atoms' moves as angles, which wrapping does not change. */
static void Unshift(SSRMolecule molecule, const PetscScalar reference[], PetscScalar x[])
{
  for (int a = 0; a < 3; a++) {
    PetscReal sine = 0, cosine = 0;

    for (PetscInt i = 0; i < 3 * molecule->atoms; i += 3) {
      const PetscReal angle = 2 * PETSC_PI * (SSRDot3(x + i, molecule->dual[a]) - SSRDot3(reference + i, molecule->dual[a])) / molecule->angstrom;

      sine += sin(angle);
      cosine += cos(angle);
    }
    for (PetscInt i = 0; i < 3 * molecule->atoms; i++) x[i] -= atan2(sine, cosine) / (2 * PETSC_PI) * molecule->angstrom * molecule->cell[a][i % 3];
  }
}

/* Rounding finds the nearest image in a rectangular cell. In a slanted one it may lie a cell further. */
static void Unwrap(SSRMolecule molecule, const PetscScalar reference[3], PetscScalar x[3])
{
  PetscReal move[3], cells[3], best[3] = {0}, least;

  for (int c = 0; c < 3; c++) move[c] = (x[c] - reference[c]) / molecule->angstrom;
  for (int a = 0; a < 3; a++) cells[a] = round(SSRDot3(move, molecule->dual[a]));
  least = PetscSqr(1 - 4 * TIE) * SSRDot3(move, move);
  for (int neighbour = 0; neighbour < 27; neighbour++) {
    const int further[] = {neighbour / 9 - 1, neighbour / 3 % 3 - 1, neighbour % 3 - 1};
    PetscReal shift[3]  = {0}, left[3];

    for (int a = 0; a < 3; a++)
      for (int c = 0; c < 3; c++) shift[c] += (cells[a] + further[a]) * molecule->cell[a][c];
    for (int c = 0; c < 3; c++) left[c] = move[c] - shift[c];
    if (SSRDot3(left, left) >= least) continue;
    least = SSRDot3(left, left);
    memcpy(best, shift, sizeof(best));
  }
  for (int c = 0; c < 3; c++) x[c] -= best[c] * molecule->angstrom;
}

void SSRAtomsCentre(PetscInt atoms, PetscScalar x[], PetscReal centroid[3])
{
  for (PetscInt i = 0; i < 3 * atoms; i++) centroid[i % 3] += x[i] / (PetscReal)atoms;
  for (PetscInt i = 0; i < 3 * atoms; i++) x[i] -= centroid[i % 3];
}

/* The best rotation is the top eigenvector of a matrix of order 4, as a quaternion (Horn, J. Opt. Soc. Am. A 4 (1987) 629). It never mirrors. */
PetscErrorCode SSRAtomsRotate(PetscInt atoms, const PetscScalar reference[], PetscScalar x[])
{
  PetscScalar N[4][4] = {{0}};
  PetscReal   values[4], once[3], twice[3];
  Mat         A;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < 3 * atoms; i += 3) {
    const PetscReal dot = SSRDot3(x + i, reference + i);

    SSRCross3(x + i, reference + i, once);
    N[0][0] += dot;
    for (int c = 0; c < 3; c++) {
      N[c + 1][0] = N[0][c + 1] += once[c];
      for (int d = 0; d < 3; d++) N[c + 1][d + 1] += x[i + c] * reference[i + d] + x[i + d] * reference[i + c] - (c == d) * dot;
    }
  }
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, 4, 4, (PetscScalar *)N, &A));
  PetscCall(SSRDenseEigen(A, values));
  PetscCall(MatDestroy(&A));
  for (PetscInt i = 0; i < 3 * atoms; i += 3) {
    SSRCross3(N[3] + 1, x + i, once);
    SSRCross3(N[3] + 1, once, twice);
    for (int c = 0; c < 3; c++) x[i + c] += 2 * (N[3][0] * once[c] + twice[c]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMoleculeAlign(SSRMolecule molecule, PetscBool translate, PetscBool rotate, Vec reference, Vec x)
{
  PetscScalar *target, *moved, *entries;
  PetscReal    centroid[2][3] = {{0}};
  PetscInt     first, last;

  PetscFunctionBegin;
  PetscCall(SSRGatherPositions(reference, &target));
  PetscCall(SSRGatherPositions(x, &moved));
  if (translate) Unshift(molecule, target, moved);
  for (PetscInt i = 0; i < 3 * molecule->atoms; i += 3) Unwrap(molecule, target + i, moved + i);
  if (translate) SSRAtomsCentre(molecule->atoms, target, centroid[0]);
  if (translate) SSRAtomsCentre(molecule->atoms, moved, centroid[1]);
  if (translate && rotate) PetscCall(SSRAtomsRotate(molecule->atoms, target, moved));
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(VecGetArrayWrite(x, &entries));
  for (PetscInt i = first; i < last; i++) entries[i - first] = moved[i] + centroid[0][i % 3];
  PetscCall(VecRestoreArrayWrite(x, &entries));
  PetscCall(PetscFree(moved));
  PetscCall(PetscFree(target));
  PetscFunctionReturn(PETSC_SUCCESS);
}
