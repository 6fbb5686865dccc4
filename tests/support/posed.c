#include "posed.h"

#define HELD_AT 0.75
/* The entries beside the mass matrix's diagonal, over the root of the two entries on it. */
#define COUPLING 0.25

PetscErrorCode PosedNatural(const Posed *p, Vec x, PetscReal z[])
{
  const PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(x, &entries));
  for (PetscInt j = 0; j < p->n; j++) z[j] = entries[j] / p->units[j];
  PetscCall(VecRestoreArrayRead(x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Store(const Posed *p, const PetscReal values[], PetscBool covector, Vec v)
{
  PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayWrite(v, &entries));
  for (PetscInt j = 0; j < p->n; j++) entries[j] = covector ? values[j] * p->energy / p->units[j] : values[j] * p->units[j];
  PetscCall(VecRestoreArrayWrite(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(Mat A)
{
  PetscFunctionBeginUser;
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The constraint is z[tied] = sin z[0], and the fixed unknown adds (z[held] - HELD_AT) z[0] - z[held]^2 / 2 to the energy. */
static PetscErrorCode Gradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *ctx)
{
  const Posed *p = ctx;
  PetscReal    z[POSED_MOST], values[POSED_MOST];

  PetscFunctionBeginUser;
  PetscCall(PosedNatural(p, x, z));
  FamilyGradient(&p->family, z, values);
  if (p->held >= 0) values[p->held] = z[0] - z[p->held], values[0] += z[p->held] - p->at[p->held];
  if (p->tied >= 0) values[p->tied] = p->multiplier, values[0] -= p->multiplier * cos(z[0]);
  PetscCall(Store(p, values, PETSC_TRUE, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Product(const Posed *p, const PetscReal z[], PetscReal multiplier, const PetscReal v[], PetscReal image[])
{
  FamilyProduct(&p->family, z, v, image);
  if (p->held >= 0) image[p->held] = v[0] - v[p->held], image[0] += v[p->held];
  if (p->tied >= 0) image[p->tied] = 0, image[0] += multiplier * sin(z[0]) * v[0];
}

static PetscErrorCode Multiply(Mat H, Vec v, Vec image)
{
  PetscReal natural[POSED_MOST], values[POSED_MOST];
  Posed    *p;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(H, &p));
  PetscCall(PosedNatural(p, v, natural));
  Product(p, p->at, p->multiplier, natural, values);
  PetscCall(Store(p, values, PETSC_TRUE, image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Hessian(PETSC_UNUSED SSR ssr, Vec x, Mat H, void *ctx)
{
  Posed *const p             = ctx;
  PetscReal    e[POSED_MOST] = {0}, column[POSED_MOST];

  PetscFunctionBeginUser;
  PetscCall(PosedNatural(p, x, p->at));
  for (PetscInt j = 0; j < p->n && p->way != WAY_SHELL; j++) {
    e[j] = 1;
    Product(p, p->at, p->multiplier, e, column);
    e[j] = 0;
    for (PetscInt i = j; i < p->n; i++) {
      if (p->way == WAY_SPARSE && !p->family.turned && i > j + 1 && j) break;
      PetscCall(MatSetValue(H, i, j, column[i] * p->energy / p->units[i] / p->units[j], INSERT_VALUES));
      PetscCall(MatSetValue(H, j, i, column[i] * p->energy / p->units[i] / p->units[j], INSERT_VALUES));
    }
  }
  PetscCall(Assemble(H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Function(PETSC_UNUSED SNES snes, Vec x, Vec f, void *ctx)
{
  return Gradient(NULL, x, f, ctx);
}

static PetscErrorCode Jacobian(PETSC_UNUSED SNES snes, Vec x, Mat J, PETSC_UNUSED Mat P, void *ctx)
{
  return Hessian(NULL, x, J, ctx);
}

static PetscErrorCode Constraint(PETSC_UNUSED SSR ssr, Vec x, Vec c, void *ctx)
{
  const Posed *p = ctx;
  PetscReal    z[POSED_MOST];

  PetscFunctionBeginUser;
  PetscCall(PosedNatural(p, x, z));
  PetscCall(VecSet(c, z[p->tied] - sin(z[0])));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Normal(PETSC_UNUSED SSR ssr, Vec x, Mat J, void *ctx)
{
  const Posed *p = ctx;
  PetscReal    z[POSED_MOST];

  PetscFunctionBeginUser;
  PetscCall(PosedNatural(p, x, z));
  PetscCall(MatSetValue(J, 0, 0, -cos(z[0]) / p->units[0], INSERT_VALUES));
  PetscCall(MatSetValue(J, 0, p->tied, 1 / p->units[p->tied], INSERT_VALUES));
  PetscCall(Assemble(J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Curvature(PETSC_UNUSED SSR ssr, Vec x, Vec multipliers, Mat C, void *ctx)
{
  const Posed *p = ctx;
  PetscReal    z[POSED_MOST], multiplier;

  PetscFunctionBeginUser;
  PetscCall(PosedNatural(p, x, z));
  PetscCall(VecSum(multipliers, &multiplier));
  PetscCall(MatSetValue(C, 0, 0, multiplier * sin(z[0]) / p->units[0] / p->units[0], INSERT_VALUES));
  PetscCall(Assemble(C));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Symmetry(const Posed *p, const PetscReal z[], PetscInt i, PetscReal v[])
{
  if (!FamilySymmetry(&p->family, z, i, v)) return PETSC_FALSE;
  if (p->held >= 0) v[p->held] = 0;
  if (p->tied >= 0) v[p->tied] = cos(z[0]) * v[0];
  return PETSC_TRUE;
}

static PetscErrorCode Symmetries(PETSC_UNUSED SSR ssr, Vec x, PETSC_UNUSED PetscInt count, Vec vectors[], void *ctx)
{
  const Posed *p = ctx;
  PetscReal    z[POSED_MOST], v[POSED_MOST];

  PetscFunctionBeginUser;
  PetscCall(PosedNatural(p, x, z));
  for (PetscInt i = 0; i < p->family.d; i++)
    if (Symmetry(p, z, i, v)) PetscCall(Store(p, v, PETSC_FALSE, *vectors++));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMatrix(PetscInt rows, PetscInt columns, PetscBool sparse, Mat *A)
{
  return sparse ? MatCreateSeqAIJ(PETSC_COMM_SELF, rows, columns, columns, NULL, A) : MatCreateSeqDense(PETSC_COMM_SELF, rows, columns, NULL, A);
}

static PetscReal Mass(const Posed *p, PetscInt i, PetscInt j)
{
  if (!p->has_mass) return i == j ? p->units[i] * p->units[i] : 0;
  return i == j ? p->mass[i] : i == p->held || j == p->held ? 0 : COUPLING * sqrt(p->mass[i] * p->mass[j]);
}

static PetscErrorCode SetFeatures(Posed *p)
{
  const PetscBool sparse = (PetscBool)(p->way != WAY_DENSE);
  PetscReal       v[POSED_MOST];
  PetscInt        symmetries = 0;
  Mat             A = NULL, C = NULL;
  Vec             direction;
  IS              fixed;

  PetscFunctionBeginUser;
  if (p->has_mass) {
    PetscCall(CreateMatrix(p->n, p->n, sparse, &A));
    for (PetscInt i = 0; i < p->n; i++)
      for (PetscInt j = PetscMax(i - 1, 0); j < PetscMin(i + 2, p->n); j++)
        PetscCall(MatSetValue(A, i, j, Mass(p, i, j) / (p->units[i] * p->units[j]), INSERT_VALUES));
    PetscCall(Assemble(A));
    PetscCall(SSRSetMassMatrix(p->ssr, A));
    PetscCall(MatDestroy(&A));
  }
  if (p->held >= 0) {
    PetscCall(ISCreateStride(PETSC_COMM_SELF, 1, p->held, 1, &fixed));
    PetscCall(SSRSetFixed(p->ssr, fixed));
    PetscCall(ISDestroy(&fixed));
  }
  if (p->tied >= 0) {
    PetscCall(CreateMatrix(1, p->n, sparse, &A));
    if (p->curvature) PetscCall(CreateMatrix(p->n, p->n, sparse, &C));
    PetscCall(SSRSetConstraints(p->ssr, A, Constraint, Normal, C, C ? Curvature : NULL, p));
    PetscCall(MatDestroy(&A));
    PetscCall(MatDestroy(&C));
  }
  for (PetscInt i = 0; i < p->family.d && p->declared; i++) symmetries += Symmetry(p, p->at, i, v);
  p->declared = (PetscBool)(symmetries > 0 && symmetries + PetscMax(p->k, 1) <= p->family.d);
  if (p->declared) PetscCall(SSRSetNullSpaceFunction(p->ssr, symmetries, Symmetries, p));
  PetscCall(SSRSetSphere(p->ssr, p->family.block));
  PetscCall(VecDuplicate(p->x, &direction));
  for (PetscInt i = 0; i < p->n; i++) v[i] = SSRNoise(p->seed, 7000 + i);
  PetscCall(Store(p, v, PETSC_FALSE, direction));
  if (p->aimed) PetscCall(SSRSetDirection(p->ssr, direction));
  PetscCall(VecDestroy(&direction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each unknown may have a unit of its own wherever SSR chooses the units: with the entries of a matrix, and without constraints. */
static void Draw(PetscInt seed, PetscBool near, Posed *p)
{
  const SSRStepType steps[] = {SSRSTEPFIXED, SSRSTEPBB, SSRSTEPMOMENTUM, SSRSTEPFLOW};
  const Way         ways[]  = {WAY_DENSE, WAY_DENSE, WAY_DENSE, WAY_SPARSE, WAY_SHELL, WAY_AUTO, WAY_AUTO, WAY_DIFFERENCES, WAY_SECANT, WAY_PRODUCTS};
  const Family     *f       = &p->family;

  *p = (Posed){
      .seed = seed, .held = -1, .tied = -1, .energy = pow(1e30, SSRNoise(seed, -20)), .way = ways[FamilyPick(seed, 21, PETSC_STATIC_ARRAY_LENGTH(ways))]};
  FamilyDraw(seed, near, &p->family, p->at, &p->k);
  p->n = f->d;
  if (!f->block && !FamilyPick(seed, 22, 5)) p->at[p->held = p->n++] = HELD_AT;
  if (f->kind == FAMILY_TERMS && !FamilyPick(seed, 23, 8)) p->at[p->tied = p->n++] = sin(p->at[0]);
  p->multiplier = FamilyPick(seed, 24, 3) ? pow(1e-6, (PetscReal)FamilyPick(seed, 25, 3)) : 0;
  p->curvature  = (PetscBool)FamilyPick(seed, 26, 2);
  p->step       = FamilyPick(seed, 27, 12) || f->d > 50 ? SSRSTEPIMPLICIT : steps[FamilyPick(seed, 28, 4)];
  p->has_mass   = (PetscBool)(f->block != f->d && !FamilyPick(seed, 29, f->kind == FAMILY_MESH ? 2 : 5));
  p->declared   = (PetscBool)FamilyPick(seed, 30, 2);
  p->aimed      = (PetscBool)!FamilyPick(seed, 31, 6);
  p->mixed =
      (PetscBool)(!FamilyPick(seed, 32, 3) && !f->block && p->tied < 0 && p->way != WAY_SHELL && p->way != WAY_PRODUCTS && strcmp(p->step, SSRSTEPFIXED) != 0);
  for (PetscInt i = 0; i < p->n; i++) {
    p->units[i] = pow(1e12, SSRNoise(seed, p->mixed ? 5000 + i : -33));
    p->mass[i]  = f->kind == FAMILY_MESH && i < f->d ? (f->weights[i] + f->weights[i + 1]) / 2 : pow(10, SSRNoise(seed, 6000 + i));
  }
}

PetscErrorCode PosedCreate(PetscInt seed, PetscBool near, Posed *p)
{
  const SSRHessianModel models[] = {[WAY_DIFFERENCES] = SSR_HESSIAN_DIFFERENCES, [WAY_SECANT] = SSR_HESSIAN_SECANT, [WAY_PRODUCTS] = SSR_HESSIAN_PRODUCTS};
  Mat                   H        = NULL;

  PetscFunctionBeginUser;
  Draw(seed, near, p);
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, p->n, &p->x));
  PetscCall(Store(p, p->at, PETSC_FALSE, p->x));
  if (p->held >= 0) PetscCall(PosedNatural(p, p->x, p->at));
  if (p->way == WAY_SHELL) {
    PetscCall(MatCreateShell(PETSC_COMM_SELF, p->n, p->n, p->n, p->n, p, &H));
    PetscCall(MatShellSetOperation(H, MATOP_MULT, (void (*)(void))Multiply));
  } else if (p->way <= WAY_AUTO) PetscCall(CreateMatrix(p->n, p->n, (PetscBool)(p->way == WAY_SPARSE), &H));
  if (H && !FamilyPick(seed, 34, 3)) {
    PetscCall(SNESCreate(PETSC_COMM_SELF, &p->snes));
    PetscCall(SNESSetType(p->snes, SNESSSR));
    PetscCall(SNESSetFunction(p->snes, NULL, Function, p));
    PetscCall(SNESSetJacobian(p->snes, H, H, p->way == WAY_AUTO ? SNESComputeJacobianDefault : Jacobian, p));
    PetscCall(SNESSSRGetSSR(p->snes, &p->ssr));
  } else {
    PetscCall(SSRCreate(PETSC_COMM_SELF, &p->ssr));
    PetscCall(SSRSetGradient(p->ssr, NULL, Gradient, p));
    if (p->way < WAY_AUTO) PetscCall(SSRSetHessian(p->ssr, H, Hessian, p));
  }
  PetscCall(MatDestroy(&H));
  PetscCall(SSRSetHessianModel(p->ssr, models[p->way]));
  PetscCall(SSRSetStepType(p->ssr, p->step));
  PetscCall(SSRSetIndex(p->ssr, p->k));
  PetscCall(SetFeatures(p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The limits are the defaults, with SNES's 50, but for explicit steps and where there is nothing to find. */
PetscErrorCode PosedSolve(Posed *p)
{
  const PetscBool implicit = (PetscBool)!strcmp(p->step, SSRSTEPIMPLICIT);
  const PetscInt  max_it   = !FamilyHasIndex(&p->family, p->k) ? 100 : implicit ? PETSC_DECIDE : 2000;

  PetscFunctionBeginUser;
  if (p->snes) PetscCall(SNESSetTolerances(p->snes, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, implicit ? PETSC_DEFAULT : max_it, PETSC_MAX_INT));
  else PetscCall(SSRSetTolerances(p->ssr, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, max_it));
  PetscCall(p->snes ? SNESSolve(p->snes, NULL, p->x) : SSRSolve(p->ssr, p->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PosedDestroy(Posed *p)
{
  PetscFunctionBeginUser;
  PetscCall(p->snes ? SNESDestroy(&p->snes) : SSRDestroy(&p->ssr));
  PetscCall(VecDestroy(&p->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the mass L L', takes v to inv(L) v. L is bidiagonal. */
static void Whiten(const Posed *p, PetscInt stride, PetscReal v[])
{
  PetscReal diagonal = 1;

  for (PetscInt i = 0; i < p->n; i++) {
    const PetscReal beside = i ? Mass(p, i, i - 1) / diagonal : 0;

    diagonal      = sqrt(Mass(p, i, i) - beside * beside);
    v[i * stride] = (v[i * stride] - (i ? beside * v[(i - 1) * stride] : 0)) / diagonal;
  }
}

/* Sets row to that which the modes are orthogonal to for the unknown i, if there is one: a fixed unknown, or a normal. */
static PetscBool LeftOut(const Posed *p, const PetscReal z[], PetscInt i, PetscReal row[])
{
  const PetscInt block = p->family.block;

  for (PetscInt j = 0; j < p->n; j++) row[j] = block && j / block == i / block ? z[j] : i == j;
  if (i == p->tied) row[0] = -cos(z[0]);
  return (PetscBool)(i == p->tied || i == p->held || (block && i % block == 0));
}

static PetscReal Dot(PetscInt n, const PetscReal a[], const PetscReal b[])
{
  PetscReal sum = 0;

  for (PetscInt i = 0; i < n; i++) sum += a[i] * b[i];
  return sum;
}

/* Replaces A by P A P + parking u u', where P projects out the unit vector u. */
static void Park(PetscInt n, PetscReal A[], const PetscReal u[], PetscReal parking)
{
  PetscReal image[POSED_MOST];

  for (PetscInt i = 0; i < n; i++) image[i] = Dot(n, A + i * n, u);
  parking += Dot(n, image, u);
  for (PetscInt i = 0; i < n; i++)
    for (PetscInt j = 0; j < n; j++) A[i * n + j] += parking * u[i] * u[j] - u[i] * image[j] - image[i] * u[j];
}

static PetscReal Quotient(const Posed *p, const PetscReal z[], const PetscReal v[])
{
  PetscReal image[POSED_MOST], mass = 0;

  Product(p, z, 0, v, image);
  for (PetscInt i = 0; i < p->n; i++)
    for (PetscInt j = PetscMax(i - 1, 0); j < PetscMin(i + 2, p->n); j++) mass += v[i] * Mass(p, i, j) * v[j];
  return Dot(p->n, v, image) / mass;
}

PetscErrorCode PosedEigenvalues(const Posed *p, PetscBool with_symmetries, PetscReal values[], PetscReal *norm)
{
  const PetscInt n = p->n, block = p->family.block;
  PetscReal      z[POSED_MOST] = {0}, g[POSED_MOST], e[POSED_MOST] = {0}, *A, *basis;
  PetscInt       count = 0;
  Mat            form;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc2(n * n, &A, (n + 1) * n, &basis));
  PetscCall(PosedNatural(p, p->x, z));
  FamilyGradient(&p->family, z, g);
  for (PetscInt j = 0; j < n; j++) {
    e[j] = j != p->held;
    Product(p, z, 0, e, A + j * n); /* the multiplier's term is not in the Lagrangian */
    e[j] = 0;
    if (p->held >= 0) A[j * n + p->held] = 0;
    if (block) A[j * n + j] -= Dot(block, z + j / block * block, g + j / block * block);
    Whiten(p, 1, A + j * n);
  }
  for (PetscInt j = 0; j < n; j++) Whiten(p, n, A + j);
  *norm = 0;
  for (PetscInt j = 0; j < n; j++) *norm = PetscMax(*norm, PetscMax(sqrt(Dot(n, A + j * n, A + j * n)), j < p->family.d ? 1e-3 / Mass(p, j, j) : 0));
  for (PetscInt i = 0; i < n; i++) {
    PetscReal *const u = basis + count * n;

    if (!LeftOut(p, z, i, u)) continue;
    Whiten(p, 1, u);
    for (PetscInt earlier = 0; earlier <= count; earlier++) {
      const PetscReal part = Dot(n, u, basis + earlier * n);

      for (PetscInt j = 0; j < n; j++) u[j] = earlier < count ? u[j] - part * basis[earlier * n + j] : u[j] / sqrt(part);
    }
    Park(n, A, u, 2 * (PetscReal)n * *norm);
    count++;
  }
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, n, n, A, &form));
  PetscCall(TestMatEigenvalues(form, values));
  /* Each symmetry has an eigenvalue, unless it vanishes, as at the top of a ring. Just off the ring it may exceed a weak one. */
  for (PetscInt i = 0; i < p->family.d && with_symmetries; i++) {
    PetscInt nearest = 0;

    if (!Symmetry(p, z, i, g) || Dot(p->family.d, g, g) < 0.25) continue;
    const PetscReal own = Quotient(p, z, g);

    for (PetscInt j = 0; j < n; j++) nearest = fabs(values[j] - own) < fabs(values[nearest] - own) ? j : nearest;
    for (PetscInt j = nearest; j < n; j++) values[j] = j < n - 1 ? values[j + 1] : INFINITY;
  }
  for (PetscInt j = 0; j < n; j++) values[j] *= p->energy;
  *norm *= p->energy;
  PetscCall(MatDestroy(&form));
  PetscCall(PetscFree2(A, basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PosedView(const Posed *p)
{
  const char *const ways[] = {"dense", "sparse", "shell", "auto", "differences", "secant", "products"}, *const kinds[] = {"terms", "spheres", "mesh"};
  const struct {
    PetscBool   holds;
    const char *word;
  } features[] = {{p->snes != NULL, "SNES"},          {p->mixed, "mixed"},   {p->family.turned, "turned"}, {p->family.weak, "weak"},
                  {p->family.penalties, "penalties"}, {p->has_mass, "mass"}, {p->held >= 0, "fixed"},      {p->tied >= 0, "constraint"},
                  {p->declared, "declared"},          {p->aimed, "aimed"}};
  PetscReal z[POSED_MOST];

  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_SELF, "k = %d, %s of size %d, %s %s", (int)p->k, kinds[p->family.kind], (int)p->family.d, ways[p->way], p->step));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(features); i++)
    if (features[i].holds) PetscCall(PetscPrintf(PETSC_COMM_SELF, " %s", features[i].word));
  PetscCall(PetscPrintf(PETSC_COMM_SELF, ";"));
  PetscCall(PosedNatural(p, p->x, z));
  PetscCall(FamilyView(&p->family, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}
