/* Seeded random problems, posed in every way: no "converged" and no mode that the problem in its own units contradicts.
   -first and -count choose the seeds, or -seeds lists them, and -list prints each failure.
   Ranks: 1 */
#include "../support/posed.h"

typedef struct {
  PetscInt problems, false_ones, wrong_modes, errors;
  PetscInt solvable[3], solved[3]; /* from a far start, from a near one, and from a near one with the default step */
} Tally;

/* The lowest modes, up to the first above the index. A model's error is allowed for relative to the norm. */
static PetscErrorCode CheckModes(const Posed *p, PetscInt negative, PetscBool *right)
{
  PetscReal found[POSED_MOST], exact[POSED_MOST], norm;
  PetscInt  count = 0;
  IS        fixed;

  PetscFunctionBeginUser;
  PetscCall(SSRGetFixed(p->ssr, &fixed));
  if (fixed) PetscCall(ISGetSize(fixed, &count));
  *right = PETSC_TRUE;
  if (count > (p->held >= 0)) PetscFunctionReturn(PETSC_SUCCESS); /* SNES takes an uncoupled bowl for a boundary condition */
  PetscCall(SSRGetDimension(p->ssr, &count));
  count = PetscMin(count, negative + 2);
  PetscCall(SSRComputeEigenpairs(p->ssr, count, found, NULL));
  PetscCall(PosedEigenvalues(p, p->declared, exact, &norm));
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(PetscInfo(NULL, "The eigenvalue %g, for %g, with the norm %g\n", found[i], exact[i], norm));
    if (!(fabs(found[i] - exact[i]) <= 1e-2 * fabs(exact[i]) + (p->way < WAY_AUTO ? 1e-6 : 1e-3) * norm)) *right = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Judge(Posed *p, PetscBool near, PetscBool list, Tally *tally)
{
  const PetscBool    solvable = FamilyHasIndex(&p->family, p->k);
  SSRConvergedReason reason;
  PetscBool          minimum, wrong, modes = PETSC_TRUE;
  PetscReal          z[POSED_MOST];
  PetscInt           found[2], right[2];

  PetscFunctionBeginUser;
  if (PetscLogPrintInfo) PetscCall(SSRMonitorSet(p->ssr, SSRMonitorDefault, NULL, NULL));
  PetscCall(PosedSolve(p));
  PetscCall(SSRGetConvergedReason(p->ssr, &reason));
  PetscCall(SSRGetMorseIndex(p->ssr, &found[0], &found[1]));
  PetscCall(PosedNatural(p, p->x, z));
  FamilyJudge(&p->family, z, p->declared, &right[0], &right[1], &minimum);
  /* Beside vectors that are 1e14 times as long, a declared one is rounding. It then counts as a zero mode. */
  const PetscBool ignored = (PetscBool)(p->mixed && p->declared && found[1] > right[1]);

  if (ignored) FamilyJudge(&p->family, z, PETSC_FALSE, &right[0], &right[1], &minimum);
  wrong = (PetscBool)(found[0] != right[0] || (ignored ? found[1] > right[1] : found[1] != right[1]));
  wrong = (PetscBool)(reason > 0 && (wrong || (reason == SSR_CONVERGED_DEGENERATE ? minimum || p->k > right[0] + right[1] : p->k != right[0])));
  if (reason > 0 && !wrong && !ignored) PetscCall(CheckModes(p, found[0], &modes));
  tally->false_ones += wrong;
  tally->wrong_modes += !modes;
  tally->solvable[near] += solvable;
  tally->solved[near] += solvable && reason > 0;
  if (near && solvable && !strcmp(p->step, SSRSTEPIMPLICIT)) tally->solvable[2]++, tally->solved[2] += reason > 0;
  if (wrong || !modes || (list && solvable && reason < 0)) {
    PetscCall(PetscPrintf(PETSC_COMM_SELF, "%s, seed %d: %s at %d + %d, truly %d + %d; ",
                          wrong    ? "FALSE"
                          : !modes ? "MODES"
                          : near   ? "near"
                                   : "far",
                          (int)p->seed, SSRConvergedReasons[reason], (int)found[0], (int)found[1], (int)right[0], (int)right[1]));
    PetscCall(PosedView(p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(PetscInt seed, PetscBool list, Tally *tally)
{
  const PetscBool near = (PetscBool)(seed % 2);
  static Posed    p;
  char           *message;

  PetscFunctionBeginUser;
  tally->problems++;
  PetscCall(PosedCreate(seed, near, &p));
  PetscCall(PetscPushErrorHandler(PetscLogPrintInfo ? PetscTraceBackErrorHandler : PetscReturnErrorHandler, NULL));
  const PetscErrorCode code = Judge(&p, near, list, tally);

  PetscCall(PetscPopErrorHandler());
  if (code) {
    tally->errors++;
    PetscCall(PetscErrorMessage(code, NULL, (void *)&message));
    PetscCall(PetscPrintf(PETSC_COMM_SELF, "ERROR, seed %d: %s; ", (int)seed, message));
    PetscCall(PosedView(&p));
  }
  PetscCall(PosedDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscInt  first = 0, count = 500, named[1000], many = PETSC_STATIC_ARRAY_LENGTH(named);
  PetscBool list = PETSC_FALSE, chosen, listed;
  Tally     t = {0}, rare = {0};
  /* Tails beside flat modes, runaways, symmetries in units far apart, and the like, which few seeds draw. */
  const PetscInt seeds[] = {7156,     8845,     501051,   501202,   501332,   600187,   600877,   602142,   602694,   603143,   603705,   604615,   605718,
                            607270,   608265,   608498,   609020,   609711,   610018,   610758,   614233,   620290,   820147,   821766,   2001146,  2005651,
                            2018670,  2018774,  2030298,  2035352,  2042035,  2055944,  2059918,  2074588,  2080748,  2093667,  2103616,  2107088,  2102450,
                            2109570,  2118588,  2118690,  2122294,  2123590,  3077380,  4004302,  4008948,  4010088,  4012334,  4026079,  4031148,  4034987,
                            4038476,  4039230,  4044066,  4044664,  4044804,  4046360,  4055720,  4085571,  4088474,  4090325,  4091702,  5013517,  5214868,
                            5335736,  5430775,  5434812,  5439500,  6016882,  6042450,  7017180,  7019498,  2112620,  3089105,  3092518,  5306891,  5507314,
                            5514220,  6011586,  6014153,  6062983,  6063096,  6066492,  6093270,  7005487,  7031761,  7033783,  7056275,  7078496,  7084211,
                            7087488,  7095198,  8009153,  8025307,  8030898,  8062216,  8062467,  8067662,  8096118,  8099530,  8099742,  9003129,  9031340,
                            9065317,  9110733,  10010034, 10018050, 10033264, 10067179, 11004524, 11009536, 11038514, 11039960, 11072279, 11089568, 4081795,
                            12029148, 12057437, 12084326, 12090541, 12098595, 12106200, 12112916, 13004158, 13044489, 14010732};

  PetscFunctionBeginUser;
  PetscCall(SNESSSRRegister());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-first", &first, &chosen));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-count", &count, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-list", &list, NULL));
  PetscCall(PetscOptionsGetIntArray(NULL, NULL, "-seeds", named, &many, &listed));
  for (PetscInt i = 0; i < (listed ? many : count); i++) PetscCall(Run(listed ? named[i] : first + i, list, &t));
  PetscCall(PetscPrintf(PETSC_COMM_SELF,
                        "Of %d problems, %d converged falsely, %d had wrong modes, and %d raised an error. Solved: %d of %d near, "
                        "%d of %d of those with the default step, %d of %d in all\n",
                        (int)t.problems, (int)t.false_ones, (int)t.wrong_modes, (int)t.errors, (int)t.solved[1], (int)t.solvable[1], (int)t.solved[2],
                        (int)t.solvable[2], (int)(t.solved[0] + t.solved[1]), (int)(t.solvable[0] + t.solvable[1])));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(seeds) && !chosen && !listed; i++) PetscCall(Run(seeds[i], list, &rare));
  Expect(!rare.false_ones && !rare.wrong_modes && !rare.errors, "A rare problem had a false result");
  Expect(!t.false_ones && !t.wrong_modes && !t.errors, "There was a false result");
  Expect(100 * t.solved[1] >= 90 * t.solvable[1], "Too few starts near a solution converged");
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
