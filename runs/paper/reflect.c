static const char help[] = "Applies a reflector to a sequence of dense matrices, on one rank. Both files hold big-endian doubles.\n"
                           "  -f FILE    -count times: a matrix of order -d, and then -vectors vectors\n"
                           "  -o FILE    for each matrix: the seconds to the first image, the shift, margin, scale and bound, and then the images\n"
                           "  -length N  the reflector starts afresh after this many matrices\n\n";

#include "../../examples/common/program.h"
#include <ssr.h>

typedef struct {
  PetscInt     d, count, vectors, length;
  PetscViewer  input, output;
  Mat          H;
  Vec          v, y;
  SSRReflector r;
} Sequence;

static PetscErrorCode ReadMatrix(const Sequence *s)
{
  PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(MatDenseGetArrayWrite(s->H, &entries));
  PetscCall(PetscViewerBinaryRead(s->input, entries, s->d * s->d, NULL, PETSC_SCALAR));
  PetscCall(MatDenseRestoreArrayWrite(s->H, &entries));
  PetscCall(MatAssemblyBegin(s->H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(s->H, MAT_FINAL_ASSEMBLY));
  PetscCall(SSRReflectorSetOperator(s->r, s->H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReflectNext(const Sequence *s, PetscBool described)
{
  PetscScalar *entries;
  PetscReal    figures[5];

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayWrite(s->v, &entries));
  PetscCall(PetscViewerBinaryRead(s->input, entries, s->d, NULL, PETSC_SCALAR));
  PetscCall(VecRestoreArrayWrite(s->v, &entries));
  figures[0] = -MPI_Wtime();
  PetscCall(SSRReflectorApply(s->r, s->v, s->y));
  figures[0] += MPI_Wtime();
  PetscCall(SSRReflectorGetShift(s->r, &figures[1], &figures[2], NULL));
  PetscCall(SSRReflectorGetAccuracy(s->r, &figures[3], NULL, &figures[4]));
  if (described) PetscCall(PetscViewerBinaryWrite(s->output, figures, PETSC_STATIC_ARRAY_LENGTH(figures), PETSC_REAL));
  PetscCall(VecGetArray(s->y, &entries));
  PetscCall(PetscViewerBinaryWrite(s->output, entries, s->d, PETSC_SCALAR));
  PetscCall(VecRestoreArray(s->y, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Open(const char option[], PetscFileMode mode, PetscViewer *viewer)
{
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  PetscCall(ProgramOptionsFile(PETSC_COMM_SELF, option, "A file of big-endian doubles", path));
  PetscCheck(path[0], PETSC_COMM_SELF, PETSC_ERR_USER_INPUT, "%s must name a file", option);
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_SELF, path, mode, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(int *status)
{
  Sequence s = {.count = 1, .vectors = 1, .length = 1};

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-d", &s.d, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-count", &s.count, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-vectors", &s.vectors, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-length", &s.length, NULL));
  PetscCheck(s.d > 0 && s.d <= 32768 && s.length > 0, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT, "-d must be from 1 to 32768, and -length positive");
  PetscCall(Open("-f", FILE_MODE_READ, &s.input));
  PetscCall(Open("-o", FILE_MODE_WRITE, &s.output));
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, s.d, s.d, NULL, &s.H));
  PetscCall(MatCreateVecs(s.H, &s.v, &s.y));
  for (PetscInt n = 0; n < s.count; n++) {
    if (n % s.length == 0) {
      PetscCall(SSRReflectorDestroy(&s.r));
      PetscCall(SSRReflectorCreate(PETSC_COMM_SELF, &s.r));
      PetscCall(SSRReflectorSetFromOptions(s.r));
    }
    PetscCall(ReadMatrix(&s));
    for (PetscInt j = 0; j < s.vectors; j++) PetscCall(ReflectNext(&s, (PetscBool)(j == 0)));
  }
  PetscCall(SSRReflectorDestroy(&s.r));
  PetscCall(MatDestroy(&s.H));
  PetscCall(VecDestroy(&s.v));
  PetscCall(VecDestroy(&s.y));
  PetscCall(PetscViewerDestroy(&s.input));
  PetscCall(PetscViewerDestroy(&s.output));
  *status = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return ProgramMain(argc, argv, help, Run);
}
