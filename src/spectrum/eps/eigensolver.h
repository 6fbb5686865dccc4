/* What the set-up of the EPS shares with its runs. */
#pragma once

#include <ssr/private/spectrumimpl.h>

struct _n_SSREigensolver {
  EPS                  eps;
  PetscBool            configured;
  SSREigensolverTraits traits;
  EPSType              default_type; /* what SSR last chose for the EPS and for its ST, or NULL */
  STType               default_st;
  PetscBool            own_pc;         /* the user has left the ST's PC alone, */
  char                 default_pc[64]; /* and it had this type at the last reset */
  Mat                  counted;        /* H as a shell that counts its products, or NULL where SLEPc needs the entries */

  /* The run in progress. */
  SSRSpectrum            spectrum;
  const SSREigenproblem *problem;
  const SSRPairs        *pairs;
  PetscInt               solves;
  PetscReal              tolerance;
  PetscReal              scale, unit; /* what residuals are set against, where the EPS does not invert */
};

SSR_INTERN PetscErrorCode SSREigensolverApply(PC shell, Vec b, Vec y);
SSR_INTERN PetscErrorCode SSREigensolverScreen(SSREigensolver solver, PetscBool may_vanish, Vec y);
