/*
  What the dense products really send, for one source file of a program to include.
  PETSc's log misses the messages of ScaLAPACK, so all sends are also counted through MPI's profiling interface.
*/
#pragma once

#include "../../src/kernels/dense/denseimpl.h"

static const SSRProductType last_modelled = PetscDefined(HAVE_SCALAPACK) ? SSR_PRODUCT_SCALAPACK : SSR_PRODUCT_SYMMETRIC;
static SSRCost              traffic;

static void CountSend(int count, MPI_Datatype type)
{
  int size = 0;

  (void)PMPI_Type_size(type, &size);
  traffic.messages++;
  traffic.bytes += (double)count * size;
}

/* The parentheses keep PETSc's macros of the same names away. */
__attribute__((visibility("default"))) int(MPI_Send)(const void *buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm)
{
  CountSend(count, datatype);
  return PMPI_Send(buf, count, datatype, dest, tag, comm);
}

__attribute__((visibility("default"))) int(MPI_Isend)(const void *buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm, MPI_Request *request)
{
  CountSend(count, datatype);
  return PMPI_Isend(buf, count, datatype, dest, tag, comm, request);
}

/* PETSc's default layout, as far as the model reads it. */
static SSRRows EvenRows(PetscInt d, PetscInt ranks)
{
  return (SSRRows){.size = (PetscMPIInt)ranks, .d = d, .most = (d + ranks - 1) / ranks};
}

/* Runs the two products of a Newton-Schulz step on all ranks. `sent` is the mean over both, and over the ranks. */
static PetscErrorCode MeasureStep(PetscInt d, SSRProductType type, SSRCost *sent)
{
  PetscLogDouble sums[2];
  PetscMPIInt    ranks;
  SSRProduct     product;
  Mat            A, X[SSR_PRODUCT_MATS];

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(MatCreateConstantDiagonal(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, d, d, 1, &A));
  PetscCall(SSRProductCreate(A, type, &product, X));
  PetscCall(MatZeroEntries(X[0]));
  PetscCall(MatShift(X[0], 1));
  traffic = (SSRCost){0};
  PetscCall(MatMatMult(X[0], X[0], MAT_REUSE_MATRIX, PETSC_DEFAULT, &X[1]));
  PetscCall(MatMatMult(X[1], X[0], MAT_REUSE_MATRIX, PETSC_DEFAULT, &X[2]));
  sums[0] = traffic.messages;
  sums[1] = traffic.bytes;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  *sent = (SSRCost){.messages = sums[0] / 2 / ranks, .bytes = sums[1] / 2 / ranks};
  PetscCall(SSRProductDestroy(&product));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
