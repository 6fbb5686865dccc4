/* The update of a Schur complement by a front's pivots, C -= L D L', which is most of the flops. */
#include "../../tiles.h"
#include "front.h"
#include "../../vector.h"

enum {
  STRIP = SSR_TILE_STRIP / sizeof(PetscScalar) /* the most columns updated by one product */
};

/* The lower trapezoid of `columns` columns that start at the front's row `first`, and the pivots from `begin`. */
typedef struct {
  PetscInt     begin, first, columns;
  PetscScalar *C;
  PetscInt     ldc;
  PetscBool    packed; /* and to be overwritten */
} Target;

size_t SSRFrontWorkSize(PetscInt rows, PetscInt candidates)
{
  return 2 * (size_t)rows + (size_t)(PetscMin(rows, STRIP) + SSR_TILE_COLUMNS) * (size_t)(rows + candidates);
}

/* W = -L D on `count` rows from `first` and `depth` pivots from `begin`, in groups of eight rows that lie `stride` apart; within a group, columns lie
   `ld` apart. The last group reads past its rows, where every store has room. */
WIDE_VECTORS static void MultiplyByPivots(const SSRFront *front, PetscInt begin, PetscInt depth, PetscInt first, PetscInt count, size_t stride, size_t ld,
                                          PetscScalar W[])
{
  for (PetscInt k = begin; k < begin + depth; k++, W += ld) {
    const PetscScalar *l = SSRFrontColumn(front, k) + first, a = -front->D[2 * k], after = -front->D[2 * k + 1], before = k ? -front->D[2 * k - 1] : 0;
    const PetscScalar *partner = after != 0 ? l + front->ld : before != 0 ? l - front->ld : NULL, b = after + before;
    PetscScalar       *w = W;

    for (PetscInt i = 0; i < count; i += 8, w += stride) {
      *(Four *)w       = partner ? AT(l + i) * a + AT(partner + i) * b : AT(l + i) * a;
      *(Four *)(w + 4) = partner ? AT(l + i + 4) * a + AT(partner + i + 4) * b : AT(l + i + 4) * a;
    }
  }
}

static inline PetscScalar *Diagonal(const Target *target, PetscInt j)
{
  return target->C + (size_t)j * (size_t)(target->ldc + 1) - (target->packed ? SSRTriangleSize(j) : 0);
}

static void ByTiles(const SSRFront *front, const Target *target, PetscScalar work[])
{
  const PetscInt pivots = front->pivots - target->begin, passes = (pivots - 1) / SSR_TILE_DEPTH + 1, depth = (pivots - 1) / passes + 1;

  for (PetscInt j = 0; j < target->columns; j += STRIP) {
    for (PetscInt k = target->begin; k < front->pivots; k += depth) {
      const SSRTiles product = {.word  = SSR_DOUBLE,
                                .shape = target->packed ? SSR_SHAPE_PACKED : SSR_SHAPE_LOWER,
                                .add   = (PetscBool)(!target->packed || k > target->begin),
                                .m     = front->rows - target->first - j,
                                .n     = PetscMin(STRIP, target->columns - j),
                                .k     = PetscMin(depth, front->pivots - k),
                                .lda   = front->ld,
                                .ldc   = target->packed ? target->ldc - j : target->ldc,
                                .A     = SSRFrontColumn(front, k) + target->first + j,
                                .B     = work,
                                .C     = Diagonal(target, j)};

      MultiplyByPivots(front, k, product.k, target->first + j, product.n, (size_t)product.k * SSR_TILE_COLUMNS, SSR_TILE_COLUMNS, work);
      SSRTilesMultiply(&product);
    }
  }
}

/* A strip wastes the triangle above its diagonal, so it is narrow where the columns are short. */
static void ByBLAS(const SSRFront *front, const Target *target, PetscScalar work[])
{
  const PetscScalar  one = 1, keep = target->packed ? 0 : 1;
  const PetscBLASInt k = (PetscBLASInt)(front->pivots - target->begin), lda = (PetscBLASInt)front->ld;
  const PetscInt     strip = PetscMin(STRIP / 2, 16 * (1 + (front->rows - target->first) / 96));

  for (PetscInt j = 0; j < target->columns; j += strip) {
    const PetscBLASInt m = (PetscBLASInt)(front->rows - target->first - j), n = (PetscBLASInt)PetscMin(strip, target->columns - j), ldw = (n + 7) / 8 * 8;
    const PetscBLASInt ldc = target->packed ? m : (PetscBLASInt)target->ldc;
    PetscScalar       *C   = target->packed ? work + (size_t)ldw * (size_t)k : Diagonal(target, j);

    MultiplyByPivots(front, target->begin, k, target->first + j, n, 8, (size_t)ldw, work);
    BLASgemm_("N", "T", &m, &n, &k, &one, SSRFrontColumn(front, target->begin) + target->first + j, &lda, work, &ldw, &keep, C, &ldc);
    for (PetscInt i = 0; target->packed && i < n; i++) memcpy(Diagonal(target, j + i), C + (size_t)i * (size_t)(m + 1), (size_t)(m - i) * sizeof(*C));
  }
}

static void Update(const SSRFront *front, const Target *target, PetscScalar work[], SSRTally *tally)
{
  const PetscLogDouble flops = (PetscLogDouble)(front->pivots - target->begin) * (PetscLogDouble)target->columns *
                               (PetscLogDouble)(2 * (front->rows - target->first) - target->columns + 1);

  if (flops == 0) return;
  if (SSRTilesPay(flops)) ByTiles(front, target, work);
  else ByBLAS(front, target, work);
  if (tally) tally->flops += flops;
}

void SSRFrontUpdate(const SSRFront *front, PetscInt first, PetscInt columns, PetscScalar C[], PetscInt ldc, PetscScalar work[], SSRTally *tally)
{
  Update(front, &(Target){0, first, columns, C, ldc, PETSC_FALSE}, work, tally);
}

void SSRFrontUpdateCandidates(const SSRFront *front, PetscInt begin, PetscScalar work[])
{
  const PetscInt k = front->pivots;

  if (k < front->candidates) Update(front, &(Target){begin, k, front->candidates - k, SSRFrontColumn(front, k) + k, front->ld, PETSC_FALSE}, work, NULL);
}

void SSRFrontContribute(const SSRFront *front, PetscScalar triangle[], PetscScalar work[], SSRTally *tally)
{
  const PetscInt border = front->rows - front->candidates;

  for (PetscInt j = front->pivots; j < front->candidates; j++) {
    memcpy(triangle, SSRFrontColumn(front, j) + j, (size_t)(front->rows - j) * sizeof(*triangle));
    triangle += front->rows - j;
  }
  if (!front->pivots) memset(triangle, 0, SSRTriangleSize(border) * sizeof(*triangle));
  Update(front, &(Target){0, front->candidates, border, triangle, border, PETSC_TRUE}, work, tally);
}
