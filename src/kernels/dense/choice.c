/* A model of the products' cost, and the automatic choice by it. It reads only the layout, so all ranks and all runs agree. docs/cluster.md checks it. */
#include "denseimpl.h"

/* Seconds for a flop, a byte between ranks and a message: round figures for one core of a cluster. */
static const PetscLogDouble flop = 1 / 3e10, byte = 1 / 4e9, message = 3e-6;

enum {
  LARGEST_GATHERED = 256, /* the order up to which every rank may hold a whole factor */
  PBLAS_PANEL      = 32   /* the columns that pdgemm broadcasts at a time, whatever the tiles: ScaLAPACK's pilaenv() */
};

/* `turns` is 1 where a rank sends while it receives, and 2 where it does one after the other. */
static SSRCost Cost(PetscLogDouble flops, PetscLogDouble messages, PetscLogDouble words, int turns)
{
  const PetscLogDouble bytes = words * sizeof(PetscScalar);

  return (SSRCost){flops, messages, bytes, flop * flops + turns * (message * messages + byte * bytes)};
}

/* Either product in the row layout ends by sending half of the result to the half of the ring ahead. */
static SSRCost RowsCost(const SSRRows *rows, SSRProductType type)
{
  const PetscInt       ranks = PetscMin(rows->size, rows->d), ahead = ranks / 2;
  const PetscLogDouble d = rows->d, m = rows->most, width = SSRRingPanelWidth(rows);
  const PetscLogDouble result_messages = ahead * PetscCeilReal(m / width), result_words = (d - m) * m / 2;
  const PetscLogDouble facing = ranks % 2 ? 0 : m * d / 4; /* two ranks that share a block need 3/4 of each other's rows, not 1/2 */

  if (type == SSR_PRODUCT_TRANSPOSE) return Cost(2 * m * d * d, ranks - 1 + result_messages, (d - m) * d + result_words, 1);
  return Cost(m * d * d, ahead * PetscCeilReal(d / width) + result_messages, (d - m) * d / 2 + facing + result_words, 1);
}

/* pdgemm hands each panel of one factor from rank to rank along the grid's rows, and of the other along its columns. Rank 0 has the most tiles.
   A step of two products also brings two matrices from the rows to the tiles, and two back. */
static SSRCost GridCost(const SSRRows *rows)
{
  const SSRRows first = {.size = rows->size, .d = rows->d};
  SSRGrid       grid;

  SSRGridPlan(&first, SSR_PRODUCT_BLOCK, &grid);
  const PetscLogDouble d = rows->d, down = grid.down.ranks, across = grid.across.ranks;
  const PetscLogDouble panels = PetscCeilReal(d / PetscMin(grid.block, PBLAS_PANEL));
  PetscLogDouble       messages, words;

  SSRGridTraffic(&grid, &messages, &words);
  return Cost(2 * d * grid.down.count * grid.across.count, panels * (2 - 1 / down - 1 / across) + 2 * messages / rows->size,
              (d * d * (down + across - 2) + 2 * words) / rows->size, 2);
}

/* A gather and a broadcast serve both products of a step. */
static SSRCost GatheredCost(const SSRRows *rows)
{
  const PetscLogDouble d = rows->d;

  return Cost(2 * rows->most * d * d, (1 + log2(rows->size)) / 2, d * d / 2, 1);
}

SSRCost SSRProductCost(const SSRRows *rows, SSRProductType type)
{
  return type == SSR_PRODUCT_SCALAPACK ? GridCost(rows) : RowsCost(rows, type);
}

/* The stock products are never chosen: they do twice the flops of the symmetric one and move up to twice the words. */
void SSRProductChoose(const SSRRows *rows, SSRProductType *type, PetscBool *gathered)
{
  PetscLogDouble ring, grid;

  *type     = SSR_PRODUCT_SYMMETRIC;
  *gathered = PETSC_FALSE;
  if (rows->size == 1 || rows->d == 0) return;
  ring = SSRProductCost(rows, SSR_PRODUCT_SYMMETRIC).seconds;
  grid = PetscDefined(HAVE_SCALAPACK) ? SSRProductCost(rows, SSR_PRODUCT_SCALAPACK).seconds : ring;
  if (rows->d <= LARGEST_GATHERED && GatheredCost(rows).seconds <= ring) *gathered = PETSC_TRUE;
  else if (grid < ring) *type = SSR_PRODUCT_SCALAPACK;
}
