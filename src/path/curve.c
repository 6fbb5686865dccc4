/* States in a row, their distances, and the lines of progress. */
#include "path.h"

#define SECONDS_A_LINE 5

PetscErrorCode SSRCurveInsert(SSRCurve *curve, PetscInt i, Vec x)
{
  SSRImage image = {.energy = NAN, .point = -1};

  PetscFunctionBegin;
  PetscCall(VecDuplicate(x, &image.x));
  PetscCall(VecCopy(x, image.x));
  PetscCall(SSRGrow(curve->count, sizeof(SSRImage), &curve->images));
  PetscCall(PetscArraymove(&curve->images[i + 1], &curve->images[i], curve->count++ - i));
  curve->images[i] = image;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCurveRemove(SSRCurve *curve, PetscInt i)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&curve->images[i].x));
  PetscCall(VecDestroy(&curve->images[i].g));
  PetscCall(PetscArraymove(&curve->images[i], &curve->images[i + 1], --curve->count - i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCurveClear(SSRCurve *curve)
{
  PetscFunctionBegin;
  while (curve->count) PetscCall(SSRCurveRemove(curve, curve->count - 1));
  PetscCall(PetscFree(curve->images));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRPathDistance(SSRPath path, Vec x, Vec y, PetscReal *distance)
{
  PetscFunctionBegin;
  PetscCall(VecWAXPY(path->z, -1, x, y));
  PetscCall(SSRNorm(SSRPathSolver(path), path->z, distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the first rank prints, and so the clocks need not agree. */
PetscErrorCode SSRPathSay(SSRPath path, PetscBool news, const char format[], ...)
{
  const PetscLogDouble now = MPI_Wtime();
  char                 line[256];
  va_list              arguments;

  PetscFunctionBegin;
  if (!path->progress || !(news || now >= path->line_due)) PetscFunctionReturn(PETSC_SUCCESS);
  va_start(arguments, format);
  (void)vsnprintf(line, sizeof(line), format, arguments);
  va_end(arguments);
  PetscCall(PetscPrintf(PetscObjectComm((PetscObject)path), "%8.1f s  %s\n", now - path->began, line));
  path->line_due = now + SECONDS_A_LINE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
