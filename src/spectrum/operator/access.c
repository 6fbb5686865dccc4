/* What the layers above may know of an operator. */
#include <ssr/private/operatorimpl.h>

PetscInt SSROperatorDimension(SSROperator op)
{
  return op->dimension - op->dual;
}

PetscInt SSROperatorSize(SSROperator op)
{
  return op->size;
}

Mat SSROperatorHessian(SSROperator op)
{
  return op->H;
}

Mat SSROperatorMass(SSROperator op)
{
  return op->M;
}

PetscInt SSROperatorNullSpace(SSROperator op, Vec *vectors[])
{
  if (vectors) *vectors = op->null;
  return op->nullity;
}

PetscInt SSROperatorVersion(SSROperator op)
{
  return op->version;
}

PetscBool SSROperatorIsDense(SSROperator op)
{
  return op->dense;
}

PetscBool SSROperatorIsPlain(SSROperator op)
{
  return op->plain;
}
