/* The search for bonds. Atoms and their periodic images are sorted into cubic bins, so that the cost for an atom does not grow with their number. */
#include "bonds.h"

/* Beyond so many times the sum of the radii, a bond has less than a thousandth of its strength. */
#define REACH 2.2
/* Images beyond the second add nothing that a guess needs. */
#define IMAGES 2

typedef struct {
  PetscReal bin[3], at[3];
  PetscInt  atom;
} Site;

static int Compare(const void *left, const void *right)
{
  const Site *a = left, *b = right;

  for (int c = 0; c < 3; c++)
    if (a->bin[c] != b->bin[c]) return a->bin[c] < b->bin[c] ? -1 : 1;
  return (a->atom > b->atom) - (a->atom < b->atom);
}

/* The image of an atom that lies so many cells from the cell around atom 0. */
static Site Place(SSRMolecule molecule, const PetscScalar x[], PetscInt atom, const int cells[3], PetscReal edge)
{
  Site site = {.atom = atom};

  SSRMoleculeBetween(molecule, x, 0, atom, site.at);
  for (int c = 0; c < 3; c++) {
    for (int a = 0; a < 3; a++) site.at[c] += cells[a] * molecule->cell[a][c];
    site.bin[c] = floor(site.at[c] / edge);
  }
  return site;
}

/* All images within `edge` of that cell, sorted. */
static PetscErrorCode ListSites(SSRMolecule molecule, const PetscScalar x[], PetscReal edge, size_t *count, Site **sites)
{
  PetscReal      margin[3];
  int            range[3], cells[3];
  PetscSegBuffer buffer;

  PetscFunctionBegin;
  for (int a = 0; a < 3; a++) {
    margin[a] = edge * sqrt(SSRDot3(molecule->dual[a], molecule->dual[a]));
    range[a]  = (int)fmin(IMAGES, ceil(margin[a]));
  }
  PetscCall(PetscSegBufferCreate(sizeof(Site), (size_t)molecule->atoms, &buffer));
  for (cells[0] = -range[0]; cells[0] <= range[0]; cells[0]++)
    for (cells[1] = -range[1]; cells[1] <= range[1]; cells[1]++)
      for (cells[2] = -range[2]; cells[2] <= range[2]; cells[2]++)
        for (PetscInt atom = 0; atom < molecule->atoms; atom++) {
          Site site = Place(molecule, x, atom, cells, edge), *slot;
          int  near = molecule->radii[atom] > 0;

          for (int a = 0; a < 3; a++) near &= fabs(SSRDot3(site.at, molecule->dual[a])) <= 0.5 + margin[a];
          if (!near) continue;
          PetscCall(PetscSegBufferGet(buffer, 1, (void *)&slot));
          *slot = site;
          ++*count;
        }
  PetscCall(PetscSegBufferExtractAlloc(buffer, (void *)sites));
  PetscCall(PetscSegBufferDestroy(&buffer));
  if (*count) qsort(*sites, *count, sizeof(Site), Compare);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first site that does not come before the key. */
static size_t Bisect(size_t count, const Site sites[], const Site *key)
{
  size_t low = 0;

  for (size_t high = count; low < high;) {
    const size_t middle = (low + high) / 2;

    if (Compare(sites + middle, key) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}

PetscErrorCode SSRBondsWithin(SSRMolecule molecule, const PetscScalar x[], PetscReal reach, SSRBonds *bonds)
{
  PetscReal      edge  = reach;
  size_t         count = 0;
  Site          *sites;
  PetscSegBuffer buffer;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < molecule->atoms; i++) edge = fmax(edge, 2 * reach * molecule->radii[i]);
  PetscCall(ListSites(molecule, x, edge, &count, &sites));
  PetscCall(PetscCalloc1(molecule->atoms + 1, &bonds->starts));
  PetscCall(PetscSegBufferCreate(sizeof(SSRBond), (size_t)molecule->atoms, &buffer));
  for (PetscInt i = 0; i < molecule->atoms; i++) {
    const Site own = Place(molecule, x, i, (int[3]){0}, edge);

    bonds->starts[i + 1] = bonds->starts[i];
    for (int column = 0; column < 9 && molecule->radii[i] > 0; column++) {
      const int  across[] = {column / 3 - 1, column % 3 - 1};
      const Site first = {.bin = {own.bin[0] + across[0], own.bin[1] + across[1], own.bin[2] - 1}}, end = {.bin = {first.bin[0], first.bin[1], own.bin[2] + 2}};

      for (size_t s = Bisect(count, sites, &first); s < count && Compare(sites + s, &end) < 0; s++) {
        SSRBond bond = {.to = sites[s].atom}, *slot;

        for (int c = 0; c < 3; c++) bond.vector[c] = sites[s].at[c] - own.at[c];
        bond.length = sqrt(SSRDot3(bond.vector, bond.vector));
        if (!(bond.length > 0 && bond.length < reach * (molecule->radii[i] + molecule->radii[bond.to]))) continue;
        PetscCall(PetscSegBufferGet(buffer, 1, (void *)&slot));
        *slot = bond;
        bonds->starts[i + 1]++;
      }
    }
  }
  PetscCall(PetscSegBufferExtractAlloc(buffer, (void *)&bonds->list));
  PetscCall(PetscSegBufferDestroy(&buffer));
  PetscCall(PetscFree(sites));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRBondsFree(SSRBonds *bonds)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(bonds->starts));
  PetscCall(PetscFree(bonds->list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A model potential, or a noble gas, has distances that the radii know nothing of. They are then scaled until the typical atom has a neighbour. */
PetscErrorCode SSRBondsSwell(SSRMolecule molecule, const PetscScalar x[], PetscReal *factor)
{
  PetscReal *nearest, median = INFINITY;
  SSRBonds   bonds;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(molecule->atoms, &nearest));
  for (int doubling = 0; doubling < 12 && isinf(median); doubling++) {
    PetscInt count = 0;

    PetscCall(SSRBondsWithin(molecule, x, ldexp(1.3, doubling), &bonds));
    for (PetscInt i = 0; i < molecule->atoms; i++) {
      nearest[count] = INFINITY;
      for (const SSRBond *bond = bonds.list + bonds.starts[i]; bond < bonds.list + bonds.starts[i + 1]; bond++)
        nearest[count] = fmin(nearest[count], bond->length / (molecule->radii[i] + molecule->radii[bond->to]));
      count += molecule->radii[i] > 0;
    }
    PetscCall(SSRBondsFree(&bonds));
    PetscCall(PetscSortReal(count, nearest));
    median = nearest[count / 2];
  }
  *factor = isfinite(median) ? median / PetscClipInterval(median, 0.85, 1.3) : 1;
  PetscCall(PetscFree(nearest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The strength is Lindh's Gaussian, with the sum of the covalent radii in place of his table of three periods, as in pysisyphus. Bonds between large atoms
  are softer, as by Badger's rule. The radii of two carbon atoms set the scale.
*/
PetscErrorCode SSRBondsFind(SSRMolecule molecule, const PetscScalar x[], SSRBonds *bonds)
{
  PetscReal factor = 1;

  PetscFunctionBegin;
  PetscCall(SSRBondsSwell(molecule, x, &factor));
  PetscCall(SSRBondsWithin(molecule, x, REACH * factor, bonds));
  for (PetscInt i = 0; i < molecule->atoms; i++)
    for (SSRBond *bond = bonds->list + bonds->starts[i]; bond < bonds->list + bonds->starts[i + 1]; bond++) {
      const PetscReal radii = molecule->radii[i] + molecule->radii[bond->to];

      bond->length /= factor;
      for (int c = 0; c < 3; c++) bond->vector[c] /= factor;
      bond->strength = fmin(1, pow(1.52 / radii, 4)) * exp(2 * (1 - PetscSqr(bond->length / radii)));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}
