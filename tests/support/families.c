#include "families.h"

#define SMALL 6
#define DEPTH 25

PetscInt FamilyPick(PetscInt seed, PetscInt what, PetscInt choices)
{
  return (PetscInt)((SSRNoise(seed, -what) + 1) / 2 * (PetscReal)choices);
}

/* Q is its own inverse. */
static void Turn(const Family *f, const PetscReal from[], PetscReal to[])
{
  PetscReal part = 0;

  for (PetscInt i = 0; i < f->d; i++) part += f->normal[i] * from[i];
  for (PetscInt i = 0; i < f->d; i++) to[i] = from[i] - 2 * part * f->normal[i];
}

static void Coordinates(const Family *f, const PetscReal z[], PetscReal y[])
{
  Turn(f, z, y);
  for (PetscInt i = 0; i < f->d; i++) y[i] -= f->centre[i];
}

static PetscInt Partner(const Family *f, PetscInt i)
{
  return f->terms[i] == RING ? i + 1 : f->terms[i] == PARTNER ? i - 1 : i;
}

/* The slope of term i, its curvature, and its coupling to the partner. */
static void Derive(const Family *f, const PetscReal y[], PetscInt i, PetscReal out[3])
{
  const Term      term = f->terms[i];
  const PetscReal t = y[i], other = y[Partner(f, i)], ring = t * t + other * other - 1;
  const PetscReal e        = term == DIMPLE ? exp(-t * t / 2) : term == TAIL ? exp(-t) : term == SATURATING ? tanh(t) : 0;
  const PetscReal first[]  = {t * (t * t - 1), t, -t, t * e, e, 0, t * ring, t * t * t, t * t, -e, 1, t * ring};
  const PetscReal second[] = {3 * t * t - 1, 1, -1, (1 - t * t) * e, 1 - e * e, 0, ring + 2 * t * t, 3 * t * t, 2 * t, e, 0, ring + 2 * t * t};
  const PetscReal weight   = f->weights[PetscMin(i, Partner(f, i))];

  out[0] = weight * first[term];
  out[1] = weight * second[term];
  out[2] = Partner(f, i) == i ? 0 : weight * 2 * t * other;
}

/* Row i of the mesh's stiffness matrix, and its mass. Penalties hold the first and the last node. */
static PetscReal Row(const Family *f, PetscInt i, PetscReal row[3])
{
  row[0] = -1 / f->weights[i];
  row[2] = -1 / f->weights[i + 1];
  row[1] = -row[0] - row[2] + (f->penalties && (i == 0 || i == f->d - 1) ? 1e16 : 0);
  return (f->weights[i] + f->weights[i + 1]) / 2;
}

static PetscReal RowTimes(const Family *f, PetscInt i, const PetscReal row[3], const PetscReal v[])
{
  return (i ? row[0] * v[i - 1] : 0) + row[1] * v[i] + (i < f->d - 1 ? row[2] * v[i + 1] : 0);
}

void FamilyGradient(const Family *f, const PetscReal z[], PetscReal g[])
{
  PetscReal y[FAMILY_MOST], out[3];

  Coordinates(f, z, y);
  for (PetscInt i = 0; i < f->d; i++) {
    if (f->kind == FAMILY_MESH) {
      g[i] = DEPTH * Row(f, i, out) * z[i] * (z[i] * z[i] - 1);
      g[i] += RowTimes(f, i, out, z);
    } else {
      Derive(f, y, i, out);
      g[i] = out[0];
    }
  }
  Turn(f, g, g);
}

void FamilyProduct(const Family *f, const PetscReal z[], const PetscReal v[], PetscReal image[])
{
  PetscReal y[FAMILY_MOST], u[FAMILY_MOST], out[3];

  Coordinates(f, z, y);
  Turn(f, v, u);
  for (PetscInt i = 0; i < f->d; i++) {
    if (f->kind == FAMILY_MESH) {
      image[i] = DEPTH * Row(f, i, out) * (3 * z[i] * z[i] - 1) * v[i];
      image[i] += RowTimes(f, i, out, v);
    } else if (u[i] != 0 || Partner(f, i) != i) {
      Derive(f, y, i, out);
      image[i] = out[1] * u[i] + out[2] * u[Partner(f, i)];
    } else image[i] = 0;
  }
  Turn(f, image, image);
}

PetscBool FamilySymmetry(const Family *f, const PetscReal z[], PetscInt i, PetscReal v[])
{
  PetscReal y[FAMILY_MOST];

  if (f->kind != FAMILY_TERMS || (f->terms[i] != FLAT && f->terms[i] != RING)) return PETSC_FALSE;
  Coordinates(f, z, y);
  for (PetscInt j = 0; j < f->d; j++) v[j] = 0;
  v[i] = f->terms[i] == FLAT ? 1 : -y[i + 1];
  if (f->terms[i] == RING) v[i + 1] = y[i];
  Turn(f, v, v);
  return PETSC_TRUE;
}

/* Half of the problems have regular terms alone. One in a thousand is larger than a threshold of the automatic choices. */
static void DrawTerms(PetscInt seed, PetscBool near, Family *f, PetscReal y[], PetscInt *k)
{
  const PetscInt  sizes[] = {70, 150, 450, FAMILY_MOST}, kinds = FamilyPick(seed, 1, 2) ? SATURATING + 1 : near ? QUARTIC + 1 : SLOPE + 1;
  const PetscReal spread = near ? 0.05 : FamilyPick(seed, 8, 4) ? 2 : 0;
  const PetscInt  small  = f->d;

  if (!FamilyPick(seed, 12, 1000)) f->d = sizes[FamilyPick(seed, 13, 4)];
  f->weak = (PetscBool)!FamilyPick(seed, 14, 8);
  for (PetscInt i = 0; i < f->d; i++) {
    f->terms[i] = i && f->terms[i - 1] == RING ? PARTNER : i >= small ? BOWL : FamilyPick(seed, 100 + i, 4) ? (Term)FamilyPick(seed, 200 + i, kinds) : WELLS;
    if (f->terms[i] == RING && i == f->d - 1) f->terms[i] = FLAT;
    f->weights[i] = (FamilyPick(seed, 15, 8) ? pow(5, SSRNoise(seed, 1000 + i)) : 1) * (f->weak && !i ? 1e-5 : 1);
    f->centre[i]  = FamilyPick(seed, 5, 2) ? 3 * SSRNoise(seed, 2000 + i) : 0;
    y[i]          = f->terms[i] == WELLS ? (PetscReal)FamilyPick(seed, 300 + i, 3) - 1 : f->terms[i] == RING;
    *k += f->terms[i] == CAP || (f->terms[i] == WELLS && y[i] == 0);
    y[i] += f->centre[i] + spread * SSRNoise(seed, 4000 + i);
  }
  if (!near) *k = FamilyPick(seed, 9, small + 1);
}

/* The weights of a block differ by small whole numbers, so that some are equal. */
static void DrawSpheres(PetscInt seed, PetscBool near, Family *f, PetscReal y[], PetscInt *k)
{
  f->block = 2 + FamilyPick(seed, 12, 3);
  f->d     = f->block * (1 + FamilyPick(seed, 13, 3));
  if (f->d > f->block) f->turned = PETSC_FALSE;
  for (PetscInt i = 0; i < f->d; i++) f->terms[i] = BOWL, f->weights[i] = (PetscReal)FamilyPick(seed, 100 + i, 12) - 2.5;
  for (PetscInt first = 0; first < f->d; first += f->block) {
    const PetscInt axis   = first + FamilyPick(seed, 300 + first, f->block);
    PetscReal      square = 0;

    for (PetscInt i = first; i < first + f->block; i++) {
      *k += f->weights[i] < f->weights[axis];
      y[i] = (i == axis) + (near ? 0.05 : 2) * SSRNoise(seed, 4000 + i);
      square += y[i] * y[i];
    }
    for (PetscInt i = first; i < first + f->block; i++) y[i] /= sqrt(square);
  }
  if (!near) *k = FamilyPick(seed, 9, f->d - f->d / f->block + 1);
}

static void DrawMesh(PetscInt seed, PetscBool near, Family *f, PetscReal u[], PetscInt *k)
{
  const PetscReal power = 2.5 + 1.5 * SSRNoise(seed, 0);
  PetscReal       node  = 0;

  f->d         = 30 + FamilyPick(seed, 12, 20);
  f->turned    = PETSC_FALSE;
  f->penalties = (PetscBool)!FamilyPick(seed, 13, 3);
  *k           = FamilyPick(seed, 9, 2);
  for (PetscInt i = 0; i <= f->d; i++) {
    f->weights[i] = pow((PetscReal)(i + 1) / (PetscReal)(f->d + 1), power) - node;
    node += f->weights[i];
    if (i == f->d) break;
    u[i] = (near ? (*k ? 0 : 0.9) + 0.05 * SSRNoise(seed, 1) : 1.5 * SSRNoise(seed, 1)) * sin(PETSC_PI * node) +
           (near ? 0 : SSRNoise(seed, 2)) * sin(2 * PETSC_PI * node);
    if (!near && !FamilyPick(seed, 8, 4)) u[i] = 0;
  }
}

void FamilyDraw(PetscInt seed, PetscBool near, Family *f, PetscReal start[], PetscInt *k)
{
  const PetscInt kind   = FamilyPick(seed, 2, 20);
  PetscReal      square = 0;

  *f = (Family){.kind   = kind > 2 ? FAMILY_TERMS
                          : kind   ? FAMILY_SPHERES
                                   : FAMILY_MESH,
                .d      = 1 + FamilyPick(seed, 3, SMALL),
                .turned = (PetscBool)FamilyPick(seed, 7, 2)};
  *k = 0;
  (f->kind == FAMILY_TERMS ? DrawTerms : f->kind == FAMILY_SPHERES ? DrawSpheres : DrawMesh)(seed, near, f, start, k);
  for (PetscInt i = 0; i < f->d; i++) square += PetscSqr(SSRNoise(seed, 3000 + i));
  for (PetscInt i = 0; i < f->d && f->turned; i++) f->normal[i] = SSRNoise(seed, 3000 + i) / sqrt(square);
  Turn(f, start, start);
}

#define CLOSE 1e-4
/* A degenerate term is pinned down only by a root of its curvature. */
#define DEGENERATE 1e-2

static void JudgeTerms(const Family *f, const PetscReal y[], PetscBool declared, PetscInt *negative, PetscInt *zero, PetscBool *minimum)
{
  for (PetscInt i = 0; i < f->d && *negative >= 0; i++) {
    const Term      term = f->terms[i];
    const PetscReal r    = term == RING ? hypot(y[i], y[i + 1]) : fabs(y[i]);
    const PetscBool top = (PetscBool)(r < CLOSE), bottom = (PetscBool)(fabs(r - 1) < CLOSE);

    if (term == FLAT || (term == RING && bottom)) *zero += !declared;
    else if ((term == QUARTIC || term == INFLECTION) && r < DEGENERATE) ++*zero;
    else if (top && (term == WELLS || term == CAP || term == RING)) *negative += term == RING ? 2 : 1;
    else if (!(term == PARTNER || (term == WELLS && bottom) || (top && (term == BOWL || term == DIMPLE || term == SATURATING)))) *negative = -1;
    if (term == INFLECTION) *minimum = PETSC_FALSE;
  }
}

static void JudgeSpheres(const Family *f, const PetscReal y[], PetscInt *negative, PetscInt *zero)
{
  for (PetscInt first = 0; first < f->d; first += f->block) {
    PetscInt axis = first;

    for (PetscInt i = first; i < first + f->block; i++) axis = fabs(y[i]) > fabs(y[axis]) ? i : axis;
    for (PetscInt i = first; i < first + f->block && *negative >= 0; i++) {
      *negative += f->weights[i] < f->weights[axis];
      *zero += i != axis && f->weights[i] == f->weights[axis];
      if (f->weights[i] != f->weights[axis] && fabs(y[i]) > CLOSE) *negative = -1;
    }
  }
}

/* Sturm's count and Newton's step, by elimination, which grading does not disturb. */
static void JudgeMesh(const Family *f, const PetscReal u[], PetscInt *negative)
{
  PetscReal pivots[FAMILY_MOST], g[FAMILY_MOST], row[3], step = 0;

  FamilyGradient(f, u, g);
  for (PetscInt i = 0; i < f->d; i++) {
    pivots[i] = DEPTH * Row(f, i, row) * (3 * u[i] * u[i] - 1);
    pivots[i] += row[1] - (i ? row[0] * row[0] / pivots[i - 1] : 0);
    if (i) g[i] -= row[0] / pivots[i - 1] * g[i - 1];
    *negative += pivots[i] < 0;
  }
  for (PetscInt i = f->d; i-- > 0;) {
    step = (g[i] + step / f->weights[i + 1]) / pivots[i];
    if (!(fabs(step) < CLOSE)) *negative = -1;
  }
}

void FamilyJudge(const Family *f, const PetscReal z[], PetscBool declared, PetscInt *negative, PetscInt *zero, PetscBool *minimum)
{
  PetscReal y[FAMILY_MOST];

  *negative = *zero = 0;
  *minimum          = PETSC_TRUE;
  Coordinates(f, z, y);
  if (f->kind == FAMILY_TERMS) JudgeTerms(f, y, declared, negative, zero, minimum);
  else if (f->kind == FAMILY_SPHERES) JudgeSpheres(f, y, negative, zero);
  else JudgeMesh(f, z, negative);
  if (*negative) *minimum = PETSC_FALSE;
}

/* Bit j of `reached` says that the terms so far have a stationary point of index j. */
PetscBool FamilyHasIndex(const Family *f, PetscInt k)
{
  uint64_t reached = f->kind == FAMILY_MESH ? 3 : 1;

  for (PetscInt i = 0; i < f->d && f->kind == FAMILY_TERMS; i++) {
    const Term term = f->terms[i];

    reached = term == TAIL || term == SLOPE ? 0 : term == CAP ? reached << 1 : reached | reached << (term == WELLS ? 1 : term == RING ? 2 : 0);
  }
  for (PetscInt first = 0; first < f->d && f->kind == FAMILY_SPHERES; first += f->block) {
    const uint64_t before = reached;

    reached = 0;
    for (PetscInt axis = first; axis < first + f->block; axis++) {
      PetscInt below = 0;

      for (PetscInt i = first; i < first + f->block; i++) below += f->weights[i] < f->weights[axis];
      reached |= before << below;
    }
  }
  return (PetscBool)(reached >> k & 1);
}

PetscErrorCode FamilyView(const Family *f, const PetscReal z[])
{
  const char *const names[] = {"wells", "bowl", "cap", "dimple", "saturating", "flat", "ring", "quartic", "inflection", "tail", "slope", "partner"};
  PetscReal         y[FAMILY_MOST];

  PetscFunctionBeginUser;
  Coordinates(f, z, y);
  for (PetscInt i = 0; i < PetscMin(f->d, 12) && f->kind != FAMILY_MESH; i++) {
    if (f->kind == FAMILY_TERMS) PetscCall(PetscPrintf(PETSC_COMM_SELF, " %s %.3g", names[f->terms[i]], y[i]));
    else PetscCall(PetscPrintf(PETSC_COMM_SELF, " %g@%.2g", f->weights[i], y[i]));
  }
  PetscCall(PetscPrintf(PETSC_COMM_SELF, "\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
