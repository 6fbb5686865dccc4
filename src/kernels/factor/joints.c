/* Eliminates the joints, and solves with them: a rank sends one Schur complement, and in a solve one vector up the tree and one to each partner. */
#include "joints.h"

/* Sums our Schur complement and the partner's. The rows are the delayed variables of both, then the joint's own, then its border. */
static PetscErrorCode Assemble(SSRFactor factor, SSRJoints *joints, SSRJoint *joint, const PetscScalar ours[], SSRFront *front)
{
  const PetscInt *lifts   = joint->lifts;
  PetscInt        adopted = 0, *places;
  PetscMPIInt     length;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Recv(&joint->sides[1], 1, MPIU_INT, joint->partner, factor->tag, factor->comm, MPI_STATUS_IGNORE));
  PetscCall(PetscMPIIntCast((PetscInt64)SSRTriangleSize(joint->sides[1]), &length));
  PetscCall(SSRStoreReserve(&joints->theirs, (size_t)length, sizeof(PetscScalar)));
  PetscCallMPI(MPI_Recv(joints->theirs.base, length, MPIU_SCALAR, joint->partner, factor->tag, factor->comm, MPI_STATUS_IGNORE));
  const PetscInt delayed = joint->sides[0] - joint->count[0] + joint->sides[1] - joint->count[1];

  PetscCall(SSRFrontOpen(front, delayed + joint->own, joint->border, &joints->front, &joints->work));
  PetscCall(SSRStoreReserve(&joint->places, (size_t)joint->sides[0] + (size_t)joint->sides[1], sizeof(PetscInt)));
  places = joint->places.base;
  for (int side = 0; side < 2; places += joint->sides[side++]) {
    for (PetscInt k = 0; k < joint->sides[side]; k++) places[k] = k < joint->sides[side] - joint->count[side] ? adopted++ : delayed + *lifts++;
    SSRFrontExtendAdd(front, joint->sides[side], places, side ? joints->theirs.base : ours);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the new Schur complement in joints->mine. */
static PetscErrorCode Eliminate(SSRJoints *joints, SSRJoint *joint, SSRFront *front, SSRTally *tally)
{
  PetscInt *places = joint->places.base, *labels, *position;

  PetscFunctionBegin;
  PetscCall(SSRStoreReserve(&joints->labels, 2 * (size_t)front->rows, sizeof(PetscInt)));
  labels   = joints->labels.base;
  position = labels + front->rows;
  for (PetscInt i = 0; i < front->rows; i++) labels[i] = i;
  SSRFrontEliminate(front, labels, joints->work.base, tally);
  SSRFrontUpdateBorder(front, joints->work.base, tally);
  for (PetscInt i = 0; i < front->rows; i++) position[labels[i]] = i;
  for (PetscInt k = 0; k < joint->sides[0] + joint->sides[1]; k++) places[k] = position[places[k]];
  joint->rows   = front->rows;
  joint->pivots = front->pivots;
  PetscCall(SSRStoreReserve(&joint->x, (size_t)front->rows, sizeof(PetscScalar)));
  PetscCall(SSRStoreReserve(&joint->factors, SSRPackedSize(front->rows, front->pivots), sizeof(PetscScalar)));
  PetscCall(SSRStoreReserve(&joints->mine, SSRTriangleSize(front->rows - front->pivots), sizeof(PetscScalar)));
  SSRFrontPack(front, front->rows, joint->factors.base);
  SSRFrontPackRest(front, joints->mine.base);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRJointsEliminate(SSRFactor factor, SSRJoints *joints, PetscInt delayed, const PetscScalar schur[], SSRTally *tally)
{
  PetscMPIInt length;

  PetscFunctionBegin;
  joints->last = delayed + joints->kept;
  for (SSRJoint *joint = joints->joints; joint < joints->joints + joints->count; joint++) {
    SSRFront front = {0};

    joint->sides[0] = joints->last;
    PetscCall(Assemble(factor, joints, joint, schur, &front));
    PetscCall(Eliminate(joints, joint, &front, tally));
    joints->last = front.rows - front.pivots;
    schur        = joints->mine.base;
  }
  PetscCall(PetscMPIIntCast((PetscInt64)SSRTriangleSize(joints->last), &length));
  PetscCallMPI(MPI_Send(&joints->last, 1, MPIU_INT, joints->parent, factor->tag, factor->comm));
  PetscCallMPI(MPI_Send(schur, length, MPIU_SCALAR, joints->parent, factor->tag, factor->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the vector that goes with our Schur complement lies before joint j. */
static PetscScalar *Before(const SSRJoints *joints, PetscInt j, PetscScalar x[])
{
  return j ? (PetscScalar *)joints->joints[j - 1].x.base + joints->joints[j - 1].pivots : x;
}

PetscErrorCode SSRJointsSolve(SSRFactor factor, const SSRJoints *joints, PetscScalar x[])
{
  PetscScalar *theirs = joints->theirs.base, *top = Before(joints, joints->count, x);

  PetscFunctionBegin;
  for (PetscInt j = 0; j < joints->count; j++) {
    const SSRJoint    *joint  = &joints->joints[j];
    const PetscInt    *places = joint->places.base;
    const PetscScalar *ours   = Before(joints, j, x);
    PetscScalar       *y      = joint->x.base;

    PetscCall(PetscArrayzero(y, joint->rows));
    for (PetscInt k = 0; k < joint->sides[0]; k++) y[*places++] = ours[k];
    PetscCallMPI(MPI_Recv(theirs, (PetscMPIInt)joint->sides[1], MPIU_SCALAR, joint->partner, factor->tag, factor->comm, MPI_STATUS_IGNORE));
    for (PetscInt k = 0; k < joint->sides[1]; k++) y[*places++] += theirs[k];
    SSRPackedForward(joint->rows, joint->pivots, joint->factors.base, y);
    SSRPackedDivide(joint->rows, joint->pivots, joint->factors.base, y);
    PetscCall(PetscLogFlops(SSRPackedFlops(joint->rows, joint->pivots)));
  }
  PetscCallMPI(MPI_Send(top, (PetscMPIInt)joints->last, MPIU_SCALAR, joints->parent, factor->tag, factor->comm));
  PetscCallMPI(MPI_Recv(top, (PetscMPIInt)joints->last, MPIU_SCALAR, joints->parent, factor->tag, factor->comm, MPI_STATUS_IGNORE));
  for (PetscInt j = joints->count - 1; j >= 0; j--) {
    const SSRJoint *joint  = &joints->joints[j];
    const PetscInt *places = joint->places.base;
    PetscScalar    *ours = Before(joints, j, x), *y = joint->x.base;

    SSRPackedBackward(joint->rows, joint->pivots, joint->factors.base, y);
    for (PetscInt k = 0; k < joint->sides[0]; k++) ours[k] = y[*places++];
    for (PetscInt k = 0; k < joint->sides[1]; k++) theirs[k] = y[*places++];
    PetscCallMPI(MPI_Send(theirs, (PetscMPIInt)joint->sides[1], MPIU_SCALAR, joint->partner, factor->tag, factor->comm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
