/* The guess of a saddle: the top of a short band of images between two minima.

   Where a search from there fails, the top is lowered as in the minimax methods for a mountain pass: it takes one of the solver's steps across the ray from the
   nearer minimum, and the top of the ray through the result takes its place. */
#include "path.h"

#define HALVINGS  3
#define INTERVALS (1 << HALVINGS)
/* Towards an end, the top is looked for down to a millionth of the way. */
#define MAX_ZOOMS 17
/* Bisections beside the highest image, which leave it within a few percent of the way from the top. */
#define REFINEMENTS 2
/* A top that moves by less than this share of its ray is near enough to a saddle. */
#define LOOSE 0.1
/* The images of a ray, each a quarter further than the last. */
#define RAY 7
/* The share of a way that takes a start off a special point, such as the centre of a sphere. */
#define SLIGHT 1e-2

/* An image without a gradient is taken out again. */
static PetscErrorCode Evaluate(SSRPath path, PetscInt i, PetscBool *defined)
{
  SSRImage *image = &path->band.images[i];

  PetscFunctionBegin;
  if (!image->g) PetscCall(VecDuplicate(image->x, &image->g));
  PetscCall(SSRComputeGradient(SSRPathSolver(path), image->x, image->g, defined));
  if (*defined) PetscCall(SSRComputeEnergy(SSRPathSolver(path), image->x, &image->energy));
  else PetscCall(SSRCurveRemove(&path->band, i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Inserts the midpoint between image i and the next, moved by a multiple of the bend. */
static PetscErrorCode Bisect(SSRPath path, PetscInt i, PetscReal bent, Vec bend, PetscBool *defined)
{
  PetscFunctionBegin;
  PetscCall(VecAXPBYPCZ(path->z, 0.5, 0.5, 0, path->band.images[i].x, path->band.images[i + 1].x));
  if (bent != 0) PetscCall(VecAXPY(path->z, bent, bend));
  PetscCall(SSRCurveInsert(&path->band, i + 1, path->z));
  PetscCall(Evaluate(path, i + 1, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendMinimum(SSRPath path, PetscInt id)
{
  SSRCurve *band = &path->band;

  PetscFunctionBegin;
  PetscCall(SSRCatalogGetState(path->catalog, id, path->x));
  if (band->count) PetscCall(SSRCatalogAlign(path->catalog, band->images[band->count - 1].x, path->x));
  PetscCall(SSRCurveInsert(band, band->count, path->x));
  band->images[band->count - 1].energy = SSRCatalogGetPoint(path->catalog, id)->energy;
  PetscCall(VecDuplicate(path->x, &band->images[band->count - 1].g));
  PetscCall(VecZeroEntries(band->images[band->count - 1].g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A guess may repeat a state, or bring the ends along. */
static PetscErrorCode InsertGuess(SSRPath path, PetscReal way)
{
  SSRCurve *band = &path->band;
  PetscReal gaps[2];
  PetscBool defined;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < path->guess.count; i++) {
    const Vec last = band->images[band->count - 2].x, end = band->images[band->count - 1].x;

    PetscCall(VecCopy(path->guess.images[i].x, path->x));
    PetscCall(SSRCatalogAlign(path->catalog, last, path->x));
    PetscCall(SSRCatalogAlign(path->catalog, path->x, end));
    PetscCall(SSRPathDistance(path, path->x, last, &gaps[0]));
    PetscCall(SSRPathDistance(path, path->x, end, &gaps[1]));
    if (PetscMin(gaps[0], gaps[1]) <= SSR_SAME * way) continue;
    PetscCall(SSRCurveInsert(band, band->count - 1, path->x));
    PetscCall(Evaluate(path, band->count - 2, &defined));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vector as long as the chord and across it: noise, of which the inverse Hessian at the first minimum leaves the soft modes. */
static PetscErrorCode FindBend(SSRPath path, PetscInt seed, PetscReal way, Vec bend)
{
  const SSR ssr = SSRPathSolver(path);
  const Vec x = path->starts[0], chord = path->z;
  PetscInt  index, zero;
  PetscReal part, length;
  PetscBool solved = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(VecCopy(path->band.images[0].x, x));
  PetscCall(SSRInspect(ssr, x));
  PetscCall(SSRGetMorseIndex(ssr, &index, &zero));
  PetscCall(SSRVecSetNaturalNoise(path->x, 7000 + seed));
  if (index >= 0) PetscCall(SSRApplyInverseHessian(ssr, path->x, bend, &solved));
  if (!solved) PetscCall(VecCopy(path->x, bend));
  PetscCall(VecWAXPY(chord, -1, x, path->band.images[1].x));
  PetscCall(SSRDot(ssr, bend, chord, &part));
  PetscCall(VecAXPY(bend, -part / PetscSqr(way), chord));
  PetscCall(SSRNorm(ssr, bend, &length));
  PetscCall(VecScale(bend, length > 1e-8 * fabs(part) / way ? way / length : 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Interpolate(SSRPath path, PetscReal bent, Vec bend)
{
  SSRCurve *band = &path->band;
  Vec       images[INTERVALS - 1];
  PetscBool defined;

  PetscFunctionBegin;
  for (PetscInt i = 1; i < INTERVALS; i++) {
    PetscCall(SSRCurveInsert(band, i, band->images[0].x));
    images[i - 1] = band->images[i].x;
  }
  PetscCallBack("SSR interpolation", path->interpolate(band->images[0].x, band->images[INTERVALS].x, INTERVALS - 1, images, path->interpolate_ctx));
  for (PetscInt i = INTERVALS - 1; i > 0; i--) {
    const PetscReal t = (PetscReal)i / INTERVALS;

    if (bent != 0) PetscCall(VecAXPY(band->images[i].x, 4 * t * (1 - t) * bent, bend));
    PetscCall(Evaluate(path, i, &defined));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Midpoints that return to the constraints follow a geodesic. */
static PetscErrorCode Subdivide(SSRPath path, PetscInt intervals, PetscReal bent, Vec bend)
{
  PetscBool defined;

  PetscFunctionBegin;
  for (int halving = 0; halving < HALVINGS && path->band.count <= intervals; halving++)
    for (PetscInt i = path->band.count - 2; i >= 0; i--) PetscCall(Bisect(path, i, ldexp(bent, -2 * halving), bend, &defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two attempts go straight, and the others to either side of it in turn. */
PetscErrorCode SSRPathLayBand(SSRPath path, PetscInt from, PetscInt to, PetscBool guessed, PetscInt attempt)
{
  SSRCurve *band = &path->band;
  const Vec bend = path->y;
  PetscReal bent = attempt >= 2 ? (attempt % 2 ? -1 : 1) * (0.5 + 0.3 * SSRNoise(1, attempt / 2)) : path->curved && !guessed ? SLIGHT : 0, way;

  PetscFunctionBegin;
  PetscCall(SSRCurveClear(band));
  PetscCall(AppendMinimum(path, from));
  PetscCall(AppendMinimum(path, to));
  PetscCall(SSRPathDistance(path, band->images[0].x, band->images[1].x, &way));
  if (guessed) PetscCall(InsertGuess(path, way));
  if (bent != 0) PetscCall(FindBend(path, attempt / 2, way, bend));
  for (int end = 0; end < 2; end++) PetscCall(VecCopy(band->images[end ? band->count - 1 : 0].x, path->gap[end]));
  PetscCall(path->interpolate && band->count == 2 ? Interpolate(path, bent, bend) : Subdivide(path, INTERVALS, bent, bend));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The trapezoid rule stands in for the energy. It is exact for the stiff part of a gradient, which is linear. */
static PetscErrorCode FindHighest(SSRPath path, PetscInt *highest)
{
  SSRImage *images = path->band.images;
  PetscReal slopes[2];

  PetscFunctionBegin;
  if (!path->has_energy) images[0].energy = 0;
  *highest = 0;
  for (PetscInt i = 1; i < path->band.count; i++) {
    if (!path->has_energy) {
      PetscCall(VecWAXPY(path->z, -1, images[i - 1].x, images[i].x));
      PetscCall(VecMDot(path->z, 2, (Vec[]){images[i - 1].g, images[i].g}, slopes));
      images[i].energy = images[i - 1].energy + (slopes[0] + slopes[1]) / 2;
    }
    if (images[i].energy > images[*highest].energy) *highest = i;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsEnd(SSRPath path, PetscInt i)
{
  return (PetscBool)(i == 0 || i == path->band.count - 1);
}

/* A minimum has higher ground beside it. */
static PetscErrorCode FindSummit(SSRPath path, PetscInt *top)
{
  PetscBool defined = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(FindHighest(path, top));
  for (int zoom = 0; defined && IsEnd(path, *top) && zoom < MAX_ZOOMS; zoom++) {
    PetscCall(Bisect(path, *top ? *top - 1 : 0, 0, NULL, &defined));
    PetscCall(FindHighest(path, top));
  }
  if (IsEnd(path, *top)) *top = path->band.count / 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sum of the unit vectors along the chords beside an image. */
static PetscErrorCode Tangent(SSRPath path, PetscInt i, Vec tangent)
{
  PetscReal length;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(tangent));
  for (PetscInt j = i; j <= i + 1; j++) {
    PetscCall(SSRPathDistance(path, path->band.images[j - 1].x, path->band.images[j].x, &length));
    if (length > 0) PetscCall(VecAXPY(tangent, 1 / length, path->z));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the slopes show that the top lies nearer to the image than the bisections would come, these are spared. */
static PetscErrorCode Refine(SSRPath path, PetscInt *top, Vec tangent)
{
  PetscBool defined = PETSC_TRUE;
  PetscReal slope, other;
  PetscInt  highest;

  PetscFunctionBegin;
  for (int i = 0; i < REFINEMENTS && defined; i++) {
    PetscCall(Tangent(path, *top, tangent));
    PetscCall(VecDot(path->band.images[*top].g, tangent, &slope));
    const PetscInt left = slope > 0 ? *top : *top - 1, beyond = slope > 0 ? left + 1 : left;

    PetscCall(VecDot(path->band.images[beyond].g, tangent, &other));
    if (slope * other <= 0 && fabs(slope) < ldexp(fabs(other), i - REFINEMENTS - 1)) break;
    PetscCall(Bisect(path, left, 0, NULL, &defined));
    PetscCall(FindHighest(path, &highest));
    if (defined) *top += left < *top;
    if (defined && path->band.images[left + 1].energy > path->band.images[*top].energy) *top = left + 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver steps across its null space. So the tangent joins that. */
static PetscErrorCode FillNullSpace(SSR ssr, Vec x, PetscInt count, Vec vectors[], void *ctx)
{
  const SSRPath   path = ctx;
  SSRNullSpaceFn *function;
  void           *given;

  PetscFunctionBegin;
  PetscCall(SSRGetNullSpaceFunction(SSRPathSolver(path), &count, &function, &given));
  if (count) PetscCall(function(ssr, x, count, vectors, given));
  PetscCall(VecCopy(path->starts[1], vectors[count]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One step of path->x across path->starts[1]. More would slide into whatever basin that plane cuts, and let a nucleus drift. */
static PetscErrorCode Relax(SSRPath path)
{
  PetscInt count;

  PetscFunctionBegin;
  if (!path->relaxer) {
    PetscCall(SSRDuplicate(SSRPathSolver(path), &path->relaxer));
    PetscCall(SSRGetNullSpaceFunction(path->relaxer, &count, NULL, NULL));
    PetscCall(SSRSetNullSpaceFunction(path->relaxer, count + 1, FillNullSpace, path));
    PetscCall(SSRSetIndex(path->relaxer, 0));
    PetscCall(SSRSetTolerances(path->relaxer, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 1));
  }
  PetscCall(SSRSolve(path->relaxer, path->x));
  PetscCall(SSRPathSay(path, PETSC_FALSE, "lowering the guess"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lays the band along the ray from its first image through path->x, until it falls. */
static PetscErrorCode LayRay(SSRPath path, PetscInt *top, PetscBool *peaks)
{
  SSRCurve *band  = &path->band;
  PetscReal slope = 1;

  PetscFunctionBegin;
  while (band->count > 1) PetscCall(SSRCurveRemove(band, 1));
  *peaks = PETSC_TRUE;
  for (int i = 0; i < RAY && *peaks && slope > 0; i++) {
    const PetscReal t = pow(1.25, i - 1);

    PetscCall(VecAXPBYPCZ(path->z, 1 - t, t, 0, band->images[0].x, path->x));
    PetscCall(SSRCurveInsert(band, band->count, path->z));
    PetscCall(Evaluate(path, band->count - 1, peaks));
    PetscCall(VecWAXPY(path->z, -1, band->images[0].x, path->x));
    PetscCall(VecDot(band->images[band->count - 1].g, path->z, &slope));
  }
  if (slope > 0) *peaks = PETSC_FALSE;
  if (*peaks) PetscCall(FindSummit(path, top));
  if (*peaks && IsEnd(path, *top)) *peaks = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* path->x is the top, and path->y its tangent. It stays where a step has left it if its ray only rises. */
static PetscErrorCode Lower(SSRPath path, PetscInt rounds)
{
  SSRCurve *band = &path->band;
  PetscReal ways[2], way, moved;
  PetscInt  top   = 0;
  PetscBool peaks = PETSC_TRUE;

  PetscFunctionBegin;
  for (int end = 0; end < 2; end++) PetscCall(SSRPathDistance(path, path->x, path->gap[end], &ways[end]));
  while (ways[1] < ways[0] && band->count > 1) PetscCall(SSRCurveRemove(band, 0));
  for (PetscInt round = 0; round < rounds; round++) {
    PetscCall(SSRPathDistance(path, band->images[0].x, path->x, &way));
    PetscCall(VecCopy(path->z, path->starts[1]));
    PetscCall(VecCopy(path->x, path->starts[0]));
    PetscCall(Relax(path));
    PetscCall(SSRPathDistance(path, path->starts[0], path->x, &moved));
    PetscCall(PetscInfo(path, "a top at %g from its minimum moves by %g\n", (double)way, (double)moved));
    if (moved > LOOSE * way) PetscCall(LayRay(path, &top, &peaks));
    if (moved <= LOOSE * way || !peaks) break;
    PetscCall(Refine(path, &top, path->y));
    PetscCall(VecCopy(band->images[top].x, path->x));
  }
  PetscCall(VecCopy(path->starts[1], path->y));
  /* A top that has not moved would only repeat the search that failed. */
  PetscCall(VecAXPY(path->x, SLIGHT, path->y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRPathFindTop(SSRPath path, PetscInt number, PetscInt rounds, PetscBool *found)
{
  const SSRCurve *band = &path->band;
  PetscInt        top;
  PetscReal       length = 0;

  PetscFunctionBegin;
  PetscCall(FindSummit(path, &top));
  if (number >= 0)
    for (top = 1; top < band->count - 1; top++)
      if (band->images[top].energy > band->images[top - 1].energy && band->images[top].energy >= band->images[top + 1].energy && !number--) break;
  if (!IsEnd(path, top)) {
    PetscCall(Refine(path, &top, path->y));
    PetscCall(VecCopy(band->images[top].x, path->x));
    PetscCall(Tangent(path, top, path->y));
    if (rounds && SSRCatalogGetPoint(path->catalog, path->ends[0])->stable > 1) PetscCall(Lower(path, rounds));
    PetscCall(SSRNorm(SSRPathSolver(path), path->y, &length));
  }
  *found = (PetscBool)(length > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}
