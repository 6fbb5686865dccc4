/* Chooses the method for a matrix, and says beforehand what it will cost. */
#include "joints.h"

enum {
  SMALL_SIZE = 48 /* up to here sparsity saves nothing */
};

/* Notes which matrix this is, and how often its pattern has changed. A stale note could cost time, but never a result. */
static PetscErrorCode Stamp(SSRFactor factor, Mat A, SSRStamp *stamp, PetscBool *fresh)
{
  SSRStamp now = {0, 0};

  PetscFunctionBegin;
  if (A) PetscCall(PetscObjectGetId((PetscObject)A, &now.id));
  if (A) PetscCall(MatGetNonzeroState(A, &now.pattern));
  int differs = now.id != stamp->id || now.pattern != stamp->pattern;

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &differs, 1, MPI_INT, MPI_MAX, factor->comm));
  *fresh = differs ? PETSC_TRUE : PETSC_FALSE;
  *stamp = now;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SurveyCost(SSRFactor factor, Mat A)
{
  SSRSurvey *survey = &factor->survey;
  PetscBool  fresh;
  Mat        readable;

  PetscFunctionBegin;
  PetscCall(Stamp(factor, A, &survey->A, &fresh));
  if (!fresh) PetscFunctionReturn(PETSC_SUCCESS);
  survey->planned = PETSC_FALSE;
  PetscCall(SSRMatReadable(A, &readable));
  PetscCall(SSRForecastSparse(readable, &survey->flops, &survey->words));
  PetscCall(MatDestroy(&readable));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SurveyJoints(SSRFactor factor, Mat A, Mat M)
{
  SSRSurvey *survey = &factor->survey;
  SSRPencil  pencil = {0};
  SSRJoints  joints = {0};
  PetscBool  fresh;

  PetscFunctionBegin;
  PetscCall(Stamp(factor, M, &survey->M, &fresh));
  if (survey->planned && !fresh) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRMatReadable(A, &pencil.A));
  PetscCall(SSRMatReadable(M, &pencil.M));
  PetscCall(SSRJointsPlan(factor, &pencil, &joints));
  survey->joints  = joints.flops;
  survey->path    = joints.path;
  survey->planned = PETSC_TRUE;
  PetscCall(SSRJointsReset(&joints));
  PetscCall(MatDestroy(&pencil.A));
  PetscCall(MatDestroy(&pencil.M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Splitting takes a rank's share of the flops and then the joints, each on a single rank; they grow with the ranks, and with a poor partition.
   MUMPS shares out its large fronts too. It is charged three times its share, for its slow solves, and 2e4 flops a row for its analysis on one rank. */
static PetscErrorCode ChooseDistributed(SSRFactor factor, Mat A, Mat M, PetscInt size, const SSRFactorMethod **method)
{
  PetscFunctionBegin;
  PetscCall(SurveyCost(factor, A));
  PetscCall(SurveyJoints(factor, A, M));
  const PetscLogDouble whole = factor->survey.flops, share = whole / factor->ranks;
  const PetscLogDouble split = share + factor->survey.path, mumps = 3 * share + 2e4 * (PetscLogDouble)size;

  if (size <= SSR_GATHERED_SIZE) *method = split <= whole ? &SSRFactorSplit : &SSRFactorFrontal;
  else if (split <= mumps) *method = &SSRFactorSplit;
  else if (PetscDefined(HAVE_MUMPS)) *method = &SSRFactorMumps;
  else *method = split <= whole ? &SSRFactorSplit : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRFactorChoose(SSRFactor factor, Mat A, Mat M, const SSRFactorMethod **method)
{
  PetscBool dense;
  PetscInt  size;

  PetscFunctionBegin;
  PetscCall(SSRMatIsDense(A, &dense));
  PetscCall(MatGetSize(A, &size, NULL));
  if (factor->requested) *method = factor->requested;
  else if (dense || size <= SMALL_SIZE) *method = &SSRFactorDense;
  else if (factor->ranks == 1) *method = &SSRFactorFrontal;
  else PetscCall(ChooseDistributed(factor, A, M, size, method));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRFactorForecast(SSRFactor factor, Mat A, PetscBool *possible, PetscLogDouble *flops, PetscLogDouble *bytes)
{
  const SSRFactorMethod *method = NULL;
  PetscLogDouble         work = PETSC_MAX_REAL, words = PETSC_MAX_REAL / 8;
  PetscBool              entries, dense;
  PetscInt               size;

  PetscFunctionBegin;
  PetscCall(SSRMatHasEntries(A, &entries));
  PetscCall(SSRMatIsDense(A, &dense));
  PetscCall(MatGetSize(A, &size, NULL));
  if (entries) PetscCall(SSRFactorChoose(factor, A, NULL, &method));
  if (method && (dense || method == &SSRFactorDense)) {
    words = (PetscLogDouble)size * (PetscLogDouble)(size + 1) / 2;
    work  = 2 * words * (PetscLogDouble)size / 3;
  } else if (method && (flops || bytes)) {
    PetscCall(SurveyCost(factor, A));
    work  = factor->survey.flops;
    words = factor->survey.words;
    if (method == &SSRFactorSplit && !factor->requested) work += factor->survey.joints;
  }
  if (possible) *possible = method ? PETSC_TRUE : PETSC_FALSE;
  if (flops) *flops = work;
  if (bytes) *bytes = words * sizeof(PetscScalar);
  PetscFunctionReturn(PETSC_SUCCESS);
}
