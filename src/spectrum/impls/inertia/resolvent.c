/* Solves at complex poles, in real arithmetic. With S = H - Re(z) M and t = Im(z), the parts u and v of inv(A - z) b solve the symmetric system

     [S  t M; t M  -S] [u; v] = [M b; 0],

   on the complement of the null space, taken twice. */
#include "inertia.h"

struct _n_SSRResolvent {
  SSRResolvent next;
  PetscInt     version;
  PetscReal    z[2];
  SSROperator  op;
  SSRFactor    factor;
  SSRProbe     probe;
  IS           half[2];
  Vec          packed[2];
};

PetscErrorCode SSRResolventsDestroy(SSRResolvent *list)
{
  PetscFunctionBegin;
  while (*list) {
    SSRResolvent first = *list;

    *list = first->next;
    PetscCall(SSRProbeDestroy(&first->probe));
    PetscCall(SSRFactorDestroy(&first->factor));
    PetscCall(SSROperatorDestroy(&first->op));
    for (int i = 0; i < 2; i++) PetscCall(ISDestroy(&first->half[i]));
    for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&first->packed[i]));
    PetscCall(PetscFree(first));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank has its part of u, and then that of v. */
static PetscErrorCode CreateDoubled(SSROperator op, const PetscReal z[2], Mat *doubled)
{
  Mat blocks[4], H, M, nest;

  PetscFunctionBegin;
  PetscCall(VecSet(op->work, 1));
  PetscCall(SSRMatAsAIJ(op->H, &H));
  PetscCall(op->M ? SSRMatAsAIJ(op->M, &M) : SSRMatCreateDiagonal(op->work, &M));
  PetscCall(MatDuplicate(H, MAT_COPY_VALUES, &blocks[0]));
  PetscCall(MatAXPY(blocks[0], -z[0], M, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDuplicate(blocks[0], MAT_COPY_VALUES, &blocks[3]));
  PetscCall(MatScale(blocks[3], -1));
  for (int i = 1; i < 3; i++) PetscCall(MatDuplicate(M, MAT_COPY_VALUES, &blocks[i]));
  for (int i = 1; i < 3; i++) PetscCall(MatScale(blocks[i], z[1]));
  PetscCall(MatCreateNest(op->comm, 2, NULL, 2, NULL, blocks, &nest));
  PetscCall(SSRMatAsAIJ(nest, doubled));
  if (op->dense) PetscCall(MatConvert(*doubled, MATDENSE, MAT_INPLACE_MATRIX, doubled));
  for (int i = 0; i < 4; i++) PetscCall(MatDestroy(&blocks[i]));
  PetscCall(MatDestroy(&nest));
  PetscCall(MatDestroy(&H));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The doubled operator has no mass, and so it is M times the null space that it must keep clear of. */
static PetscErrorCode Factor(SSRSpectrum s, SSRResolvent own)
{
  const SSROperator op    = s->op;
  SSROperatorInput  input = {.count = 2 * op->nullity};
  PetscInt          first, last;
  Vec              *null = NULL, weighted;

  PetscFunctionBegin;
  PetscCall(CreateDoubled(op, own->z, &input.H));
  if (!own->op) {
    PetscCall(SSROperatorCreate(op->comm, &own->op));
    PetscCall(SSRFactorCreate(op->comm, &own->factor));
    PetscCall(SSRProbeCreate(own->op, own->factor, &s->work, &own->probe));
    PetscCall(MatCreateVecs(input.H, &own->packed[0], &own->packed[1]));
    PetscCall(VecGetOwnershipRange(op->work, &first, &last));
    for (int i = 0; i < 2; i++) PetscCall(ISCreateStride(op->comm, last - first, first + (i ? last : first), 1, &own->half[i]));
  }
  if (input.count) PetscCall(VecDuplicateVecs(own->packed[0], input.count, &null));
  for (PetscInt i = 0; i < input.count; i++) {
    PetscCall(SSROperatorWeigh(op, op->null[i / 2], &weighted));
    PetscCall(VecZeroEntries(null[i]));
    PetscCall(VecISCopy(null[i], own->half[i % 2], SCATTER_FORWARD, weighted));
  }
  input.null = null;
  PetscCall(SSROperatorUpdate(own->op, &input));
  PetscCall(VecDestroyVecs(input.count, &null));
  PetscCall(MatDestroy(&input.H));
  PetscCall(SSRProbeFactor(own->probe, 0));
  own->version = op->version;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A new pole takes over the storage of an outdated one. */
PetscErrorCode SSRGapResolvent(SSRSpectrum s, const PetscReal z[2], Vec b, Vec real, Vec imaginary)
{
  SSRResolvent *place = &((Inertia *)s->data)->resolvents, own;

  PetscFunctionBegin;
  while (*place && (*place)->version == s->op->version && ((*place)->z[0] != z[0] || (*place)->z[1] != z[1])) place = &(*place)->next;
  if (!*place) PetscCall(PetscNew(place));
  own = *place;
  PetscCall(PetscArraycpy(own->z, z, 2));
  if (own->version != s->op->version) PetscCall(Factor(s, own));
  PetscCall(SSROperatorWeigh(s->op, b, &b));
  for (int i = 0; i < 2; i++) PetscCall(VecZeroEntries(own->packed[i]));
  PetscCall(VecISCopy(own->packed[0], own->half[0], SCATTER_FORWARD, b));
  if (SSRProbeCut(own->probe).defect < SSR_FACTOR_TRUSTED) PetscCall(SSRProbeSolve(own->probe, own->packed[0], own->packed[1]));
  else SSRSpectrumFail(s, SSR_FAILURE_LINEAR_SOLVE);
  PetscCall(VecISCopy(own->packed[1], own->half[0], SCATTER_REVERSE, real));
  if (imaginary) PetscCall(VecISCopy(own->packed[1], own->half[1], SCATTER_REVERSE, imaginary));
  PetscFunctionReturn(PETSC_SUCCESS);
}
