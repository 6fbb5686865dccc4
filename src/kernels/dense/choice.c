/* The automatic choice of a product, from a model of its time. It reads only the layout, so all ranks and all runs agree. */
#include "denseimpl.h"

/* Seconds for a flop, a word between ranks and a message: round figures for one core of a cluster. */
static const PetscLogDouble flop = 1 / 3e10, word = 2e-9, message = 3e-6;

enum {
  LARGEST_REPLICATED = 256 /* the order up to which every rank may hold the whole matrix */
};

/* Each rank computes half of its rows, from the rows of half of the others; half of the result then travels. */
static PetscLogDouble RingSeconds(const SSRRows *rows)
{
  const PetscLogDouble d = rows->d, m = rows->most, peers = (PetscMin(rows->size, d) - 1) / 2;
  const PetscLogDouble panels = PetscCeilReal(d / SSRRingPanelWidth(rows)) + PetscCeilReal(m / SSRRingPanelWidth(rows));

  return flop * m * d * d + word * (d - m) * (d + m) / 2 + message * PetscCeilReal(peers) * panels;
}

/* The whole product, with a panel of each factor broadcast along the grid for each tile; a broadcast moves its words twice. */
static PetscLogDouble GridSeconds(const SSRRows *rows)
{
  const PetscLogDouble d = rows->d, ranks = rows->size;
  SSRGrid              grid;

  SSRGridPlan(rows, SSR_PRODUCT_BLOCK, &grid);
  return flop * 2 * d * d * d / ranks + word * 2 * d * d * (PetscLogDouble)(grid.down.ranks + grid.across.ranks - 2) / ranks +
         message * PetscCeilReal(d / grid.block) * PetscLog2Real(ranks);
}

/* The stock products are never chosen: they do twice the flops of the symmetric one and move twice the words. */
void SSRProductChoose(const SSRRows *rows, SSRProductType *type, PetscBool *replicated)
{
  const PetscLogDouble d = rows->d;
  PetscLogDouble       ring, grid;

  *type       = SSR_PRODUCT_SYMMETRIC;
  *replicated = PETSC_FALSE;
  if (rows->size == 1 || rows->d == 0) return;
  ring = RingSeconds(rows);
  grid = PetscDefined(HAVE_SCALAPACK) ? GridSeconds(rows) : ring;
  if (rows->d <= LARGEST_REPLICATED && flop * d * d * d <= ring) *replicated = PETSC_TRUE;
  else if (grid < ring) *type = SSR_PRODUCT_SCALAPACK;
}
