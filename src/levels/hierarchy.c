/* The levels of one solve: how many, their vectors, and the account of their work. */
#include "levels.h"

/* A search on so few unknowns costs next to nothing; and a mesh needs about this many for each mode to travel on. */
#define FEW_UNKNOWNS    600
#define UNKNOWNS_A_MODE 24
/* Below this, a problem is searched as it is. */
#define WORTH_COARSENING (8 * FEW_UNKNOWNS)

static PetscErrorCode Append(SSRLevels *levels, SSR coarse, Mat P, Vec x)
{
  SSRLevel *const fine = &levels->level[levels->count - 1], *const level = fine + 1;
  PetscInt rows[2], local[2];
  int      fits;

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)(fine->P = P)));
  PetscCall(PetscObjectReference((PetscObject)(level->ssr = coarse)));
  levels->count++;
  PetscCall(MatGetSize(P, &rows[0], &level->size));
  PetscCall(MatGetLocalSize(P, &local[0], NULL));
  PetscCall(VecGetSize(x, &rows[1]));
  PetscCall(VecGetLocalSize(x, &local[1]));
  fits = local[0] == local[1];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fits, 1, MPI_INT, MPI_LAND, PetscObjectComm((PetscObject)x)));
  PetscCheck(fits, PetscObjectComm((PetscObject)x), PETSC_ERR_ARG_SIZ,
             "The %" PetscInt_FMT " rows of the interpolation from level %" PetscInt_FMT " are not laid out as the %" PetscInt_FMT " unknowns of the finer one",
             rows[0], levels->count - 1, rows[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateVectors(SSRLevel *level, Vec like)
{
  PetscFunctionBegin;
  PetscCall(VecDuplicate(like, &level->g));
  PetscCall(VecDuplicate(like, &level->step));
  PetscCall(VecDuplicate(like, &level->work));
  PetscCall(SSRLevelFindFree(level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the newest level its vectors and its start. A vector of a DM tells the callbacks their mesh. */
static PetscErrorCode Open(SSRLevels *levels, Vec x)
{
  SSRLevel *const level = &levels->level[levels->count - 1], *const fine = level - 1;
  DM dm;

  PetscFunctionBegin;
  if (!fine->work) PetscCall(CreateVectors(fine, x));
  PetscCall(SSRGetDM(level->ssr, &dm));
  PetscCall(dm ? DMCreateGlobalVector(dm, &level->x) : MatCreateVecs(fine->P, &level->x, NULL));
  PetscCall(CreateVectors(level, level->x));
  PetscCall(SSRLevelCreateTransfer(fine));
  PetscCall(SSRLevelRestrictState(fine, x, level->x));
  PetscCall(SSRSetIndex(level->ssr, levels->k));
  PetscCall(SSRSetStrict(level->ssr, PETSC_TRUE));
  PetscCall(SSRSetReferencePoint(level->ssr, level->x));
  PetscCall(SSRSetUp(level->ssr, level->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The size below which a level is of no use. Only the lower quarter of a mesh's modes are smooth. */
static PetscInt Fewest(const SSRLevels *levels)
{
  return levels->given || levels->most != PETSC_DECIDE ? 4 * (levels->k + 2) : PetscMax(FEW_UNKNOWNS, UNKNOWNS_A_MODE * (levels->k + 1));
}

/* The next level and its interpolation, to be destroyed; NULL if there is none. */
static PetscErrorCode Next(const SSRLevels *levels, Vec x, SSR *coarse, Mat *P)
{
  const PetscInt l    = levels->count - 1;
  const SSR      fine = levels->level[l].ssr;
  SSRLevels     *own;

  PetscFunctionBegin;
  *coarse = NULL;
  *P      = NULL;
  if (l < levels->given) {
    PetscCall(PetscObjectReference((PetscObject)(*coarse = levels->added[l].ssr)));
    PetscCall(PetscObjectReference((PetscObject)(*P = levels->added[l].P)));
  } else if (!levels->given && (levels->most != PETSC_DECIDE || levels->level[l].size >= PetscMax(2 * Fewest(levels), l ? 0 : WORTH_COARSENING))) {
    PetscCall(SSRLevelsGet(fine, PETSC_FALSE, &own));
    if (own && own->coarsen) PetscCall(own->coarsen(fine, x, coarse, P, own->ctx));
    /* Its callback is only for this driver to call. */
    if (*coarse) PetscCall(SSRSetMaxLevels(*coarse, 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLevelsBuild(SSRLevels *levels, SSR ssr, Vec x)
{
  const PetscInt most  = levels->most == PETSC_DECIDE ? SSR_MAX_LEVELS : PetscMin(levels->most, SSR_MAX_LEVELS);
  PetscBool      added = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(SSRLevelsRelease(levels));
  levels->count        = 1;
  levels->level[0].ssr = ssr;
  PetscCall(VecGetSize(x, &levels->level[0].size));
  PetscCall(SSRGetIndex(ssr, &levels->k));
  while (added && levels->count < most) {
    PetscInt size = 0;
    SSR      coarse;
    Mat      P;

    PetscCall(Next(levels, x, &coarse, &P));
    if (P) PetscCall(MatGetSize(P, NULL, &size));
    added                        = (PetscBool)(coarse && size >= Fewest(levels) && size < levels->level[levels->count - 1].size);
    const PetscErrorCode refusal = added ? Append(levels, coarse, P, x) : PETSC_SUCCESS;

    PetscCall(SSRDestroy(&coarse));
    PetscCall(MatDestroy(&P));
    PetscCall(refusal);
    if (added) PetscCall(Open(levels, x));
    x = levels->level[levels->count - 1].x;
  }
  levels->untried = levels->count - 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the coarsest up, since a level's context may refer to the finer one's. */
PetscErrorCode SSRLevelsRelease(SSRLevels *levels)
{
  PetscFunctionBegin;
  PetscCall(SSRLevelsSetBase(levels, SSR_NO_BASE));
  for (PetscInt l = levels->count - 1; l >= 0; l--) {
    SSRLevel *const level     = &levels->level[l];
    Vec *const      vectors[] = {&level->x, &level->free, &level->g, &level->step, &level->work};

    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(VecDestroy(vectors[i]));
    PetscCall(SSRSmootherReset(&level->smoother));
    PetscCall(MatDestroy(&level->transfer));
    PetscCall(MatDestroy(&level->P));
    if (l) PetscCall(SSRDestroy(&level->ssr));
    *level = (SSRLevel){0};
  }
  levels->count       = 0;
  levels->first_gnorm = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLevelTally(SSRLevel *level)
{
  PetscInt gradients, hessians;

  PetscFunctionBegin;
  PetscCall(SSRGetEvaluations(level->ssr, &gradients, &hessians));
  level->gradients += gradients;
  level->hessians += hessians;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLevelsReport(SSR ssr, const char **json, void *ctx)
{
  SSRLevels *const levels = ctx;
  SSRText *const   text   = &levels->report;
  PetscInt         count;

  PetscFunctionBegin;
  PetscCall(SSRGetLevelCount(ssr, &count));
  PetscCall(SSRTextDestroy(text));
  for (PetscInt l = 0; l < count && count > 1; l++) {
    PetscInt unknowns, gradients, hessians, cycles;

    PetscCall(SSRGetLevelWork(ssr, l, &unknowns, &gradients, &hessians, &cycles));
    PetscCall(SSRTextPrintf(text,
                            "%s\n    {\"unknowns\": %" PetscInt_FMT ", \"searches\": %" PetscInt_FMT ", \"gradient_evaluations\": %" PetscInt_FMT
                            ", \"hessian_evaluations\": %" PetscInt_FMT ", \"cycles\": %" PetscInt_FMT ", \"seconds\": %.6f}",
                            l ? "," : "[", unknowns, levels->level[l].searches, gradients, hessians, cycles, levels->level[l].seconds));
  }
  PetscCall(SSRTextPrintf(text, "%s", count > 1 ? "\n  ]" : "null"));
  *json = text->data;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLevelsMonitor(const SSRLevels *levels, PetscInt l, const char format[], ...)
{
  char    line[256];
  va_list arguments;

  PetscFunctionBegin;
  if (!levels->monitor) PetscFunctionReturn(PETSC_SUCCESS);
  va_start(arguments, format);
  (void)vsnprintf(line, sizeof(line), format, arguments);
  va_end(arguments);
  PetscCall(PetscPrintf(PetscObjectComm((PetscObject)levels->level[0].ssr), "level %" PetscInt_FMT ", %" PetscInt_FMT " unknowns: %s\n", l,
                        levels->level[l].size, line));
  PetscFunctionReturn(PETSC_SUCCESS);
}
