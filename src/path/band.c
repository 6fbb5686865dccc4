/* The guess of a saddle: the top of a short band of images between two minima.

   A string would move all images for many steps. Here only the highest is ever relaxed, by the solver's own steps and across the band, until a relaxed
   one is the highest. Fischer and Karplus refine a path's peaks in that order (Chem. Phys. Lett. 194 (1992) 252). */
#include "path.h"

#define HALVINGS  3
#define INTERVALS (1 << HALVINGS)
/* Towards an end, the top is looked for down to a millionth of the way. */
#define MAX_ZOOMS 17
/* Bisections beside the highest image, which leave it within a few percent of the way from the top. */
#define REFINEMENTS 2
/* The solver's steps that relax an image. */
#define RELAXATIONS 3
/* The bend that takes a chord between opposite points off the centre of a sphere. */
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

/* Midpoints that return to the constraints follow a geodesic. Two attempts go straight, and the others to either side of it in turn. */
PetscErrorCode SSRPathLayBand(SSRPath path, PetscInt from, PetscInt to, PetscBool guessed, PetscInt attempt)
{
  SSRCurve *band = &path->band;
  const Vec bend = path->y;
  PetscReal bent = attempt >= 2 ? (attempt % 2 ? -1 : 1) * (0.5 + 0.3 * SSRNoise(1, attempt / 2)) : path->curved && !guessed ? SLIGHT : 0, way;
  PetscBool defined;

  PetscFunctionBegin;
  PetscCall(SSRCurveClear(band));
  PetscCall(AppendMinimum(path, from));
  PetscCall(AppendMinimum(path, to));
  PetscCall(SSRPathDistance(path, band->images[0].x, band->images[1].x, &way));
  if (guessed) PetscCall(InsertGuess(path, way));
  if (bent != 0) PetscCall(FindBend(path, attempt / 2, way, bend));
  if (path->interpolate && band->count == 2) PetscFunctionReturn(Interpolate(path, bent, bend));
  for (int halving = 0; halving < HALVINGS && band->count <= INTERVALS; halving++)
    for (PetscInt i = band->count - 2; i >= 0; i--) PetscCall(Bisect(path, i, ldexp(bent, -2 * halving), bend, &defined));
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

/* A minimum has higher ground beside it. */
static PetscErrorCode FindSummit(SSRPath path, PetscInt *top)
{
  PetscBool defined = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(FindHighest(path, top));
  for (int zoom = 0; zoom < MAX_ZOOMS && defined && (*top == 0 || *top == path->band.count - 1); zoom++) {
    PetscCall(Bisect(path, *top ? *top - 1 : 0, 0, NULL, &defined));
    PetscCall(FindHighest(path, top));
  }
  if (*top == 0 || *top == path->band.count - 1) *top = path->band.count / 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mean of the unit vectors along the two chords. */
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

static PetscErrorCode Refine(SSRPath path, PetscInt *top, Vec tangent)
{
  PetscBool defined = PETSC_TRUE;
  PetscReal slope;
  PetscInt  highest;

  PetscFunctionBegin;
  for (int i = 0; i < REFINEMENTS && defined && !path->band.images[*top].relaxed; i++) {
    PetscCall(Tangent(path, *top, tangent));
    PetscCall(VecDot(path->band.images[*top].g, tangent, &slope));
    const PetscInt left = slope > 0 ? *top : *top - 1;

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

/* A chord that has become long may hide a ridge, and gets a midpoint. */
static PetscErrorCode Relax(SSRPath path, PetscInt i)
{
  SSRCurve *band = &path->band;
  PetscInt  count;
  PetscReal before[2], after;
  PetscBool defined;

  PetscFunctionBegin;
  if (!path->relaxer) {
    PetscCall(SSRDuplicate(SSRPathSolver(path), &path->relaxer));
    PetscCall(SSRGetNullSpaceFunction(path->relaxer, &count, NULL, NULL));
    PetscCall(SSRSetNullSpaceFunction(path->relaxer, count + 1, FillNullSpace, path));
    PetscCall(SSRSetIndex(path->relaxer, 0));
    PetscCall(SSRSetRetry(path->relaxer, PETSC_FALSE));
    PetscCall(SSRSetReferencePoint(path->relaxer, band->images[0].x));
  }
  for (PetscInt side = 0; side < 2; side++) PetscCall(SSRPathDistance(path, band->images[i - 1 + side].x, band->images[i + side].x, &before[side]));
  PetscCall(Tangent(path, i, path->starts[1]));
  PetscCall(VecCopy(band->images[i].x, path->x));
  PetscCall(SSRSolveBegin(path->relaxer, path->x));
  for (int step = 0; step < RELAXATIONS; step++) PetscCall(SSRIterate(path->relaxer));
  PetscCall(SSRSolveEnd(path->relaxer));
  PetscCall(VecCopy(path->x, band->images[i].x));
  band->images[i].relaxed = PETSC_TRUE;
  PetscCall(Evaluate(path, i, &defined));
  for (PetscInt side = 1; side >= 0 && defined; side--) {
    PetscCall(SSRPathDistance(path, band->images[i - 1 + side].x, band->images[i + side].x, &after));
    if (after > 2 * before[side]) PetscCall(Bisect(path, i - 1 + side, 0, NULL, &defined));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRPathFindTop(SSRPath path, PetscInt number, PetscInt rounds, Vec x, Vec tangent, PetscBool *found)
{
  const SSRCurve *band = &path->band;
  PetscInt        top;
  PetscReal       length = 0;

  PetscFunctionBegin;
  PetscCall(FindSummit(path, &top));
  for (PetscInt round = 0; round < rounds && SSRCatalogGetPoint(path->catalog, path->ends[0])->stable > 1 && band->count > 2 && !band->images[top].relaxed;
       round++) {
    PetscCall(Relax(path, top));
    PetscCall(FindSummit(path, &top));
    PetscCall(SSRPathSay(path, PETSC_FALSE, "relaxing the guess, round %" PetscInt_FMT, round + 1));
  }
  if (number >= 0)
    for (top = 1; top < band->count - 1; top++)
      if (band->images[top].energy > band->images[top - 1].energy && band->images[top].energy >= band->images[top + 1].energy && !number--) break;
  if (top < band->count - 1) {
    PetscCall(Refine(path, &top, tangent));
    PetscCall(VecCopy(band->images[top].x, x));
    PetscCall(Tangent(path, top, tangent));
    PetscCall(SSRNorm(SSRPathSolver(path), tangent, &length));
  }
  *found = (PetscBool)(length > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}
