/* What a reflector asks of any type of spectrum: pairs by their number, and the gap. */
#include <ssr/private/spectrumimpl.h>

PetscErrorCode SSRSpectrumPair(SSRSpectrum s, PetscInt i, PetscReal *value, PetscReal *error, Vec vector)
{
  const PetscInt end = i + 1 - s->goal.k;

  PetscFunctionBegin;
  *value = s->failure ? NAN : i < 0 ? -INFINITY : INFINITY;
  *error = 0;
  if (i >= 0 && i < s->op->dimension && !s->failure) PetscCall(s->ops->pair(s, i, value, error, vector));
  if (s->failure || end < 0 || end > 1) PetscFunctionReturn(PETSC_SUCCESS);
  s->ends.value[end]   = *value;
  s->ends.error[end]   = *error;
  s->ends_version[end] = s->op->version;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSpectrumAppendPair(SSRSpectrum s, PetscInt i, SSRPairs *out)
{
  PetscFunctionBegin;
  PetscCall(SSRPairsReserve(s->op, out, out->count + 1));
  PetscCall(SSRSpectrumPair(s, i, out->values + out->count, out->errors + out->count, out->vectors[out->count]));
  if (i >= 0 && i < s->op->dimension && !s->failure) out->count++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The upper pair comes first, since a type that works from below then has the other as well. */
PetscErrorCode SSRSpectrumAround(SSRSpectrum s, PetscInt count, SSREnds *ends)
{
  PetscFunctionBegin;
  for (PetscInt end = 1; end >= 0; end--) PetscCall(SSRSpectrumPair(s, count - 1 + end, &ends->value[end], &ends->error[end], NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool SSRSpectrumHasLowest(SSRSpectrum s, PetscInt count)
{
  if (s->lowest_version != s->op->version || s->lowest_tolerance > s->goal.tolerance) s->lowest.count = 0;
  if (s->lowest.count >= count || s->failure) return PETSC_TRUE;
  s->lowest_version   = s->op->version;
  s->lowest_tolerance = s->goal.tolerance;
  return PETSC_FALSE;
}

PetscErrorCode SSRSpectrumNoteLowest(SSRSpectrum s, PetscReal first, PetscReal last)
{
  PetscReal size;

  PetscFunctionBegin;
  PetscCall(SSROperatorSoftNorm(s->op, &size));
  s->spread = PetscMax(PetscMax(last - first, fabs(first) / 2), 16 * SSR_ROUNDING * size);
  s->bottom = first;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapLocate(SSRSpectrum s, SSRCut *cut)
{
  PetscFunctionBegin;
  *cut = (SSRCut){.pole = NAN, .count = s->goal.k};
  if (!s->failure) PetscCall(s->ops->locate(s, cut));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool SSRGapKnownEnds(SSRSpectrum s, SSREnds *ends)
{
  *ends = s->ends;
  return (PetscBool)(s->ends_version[0] && s->ends_version[0] == s->op->version && s->ends_version[1] == s->op->version);
}

PetscInt SSRGapLastCounted(SSRSpectrum s)
{
  return s->counted;
}

PetscErrorCode SSRGapEnds(SSRSpectrum s, SSREnds *ends)
{
  SSRCut cut;

  PetscFunctionBegin;
  if (SSRGapKnownEnds(s, ends)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRGapLocate(s, &cut));
  PetscCall(SSRSpectrumAround(s, s->goal.k, ends));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapEndVector(SSRSpectrum s, PetscInt end, Vec v)
{
  PetscReal value, error;
  SSRCut    cut;

  PetscFunctionBegin;
  PetscCall(SSRGapLocate(s, &cut));
  PetscCall(SSRSpectrumPair(s, s->goal.k - 1 + end, &value, &error, v));
  if (isinf(value)) s->failure = SSR_FAILURE_EIGENSOLVER;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapStrayPairs(SSRSpectrum s, SSRPairs *out)
{
  const PetscInt k = s->goal.k;
  SSRCut         cut;

  PetscFunctionBegin;
  PetscCall(SSRGapLocate(s, &cut));
  out->count = 0;
  for (PetscInt j = 0; j < PetscAbsInt(cut.count - k); j++) PetscCall(SSRSpectrumAppendPair(s, cut.count < k ? k - 1 - j : k + j, out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapFrame(SSRSpectrum s, PetscInt count, const SSRPairs **pairs, Vec *residuals[])
{
  PetscReal value, error;

  PetscFunctionBegin;
  *pairs     = &s->lowest;
  *residuals = NULL;
  if (count) PetscCall(s->ops->frame(s, count, residuals));
  for (PetscInt i = s->goal.k - 1; i <= s->goal.k && count > s->goal.k; i++) PetscCall(SSRSpectrumPair(s, i, &value, &error, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapProbe(SSRSpectrum s, PetscReal pole, PetscInt away, SSRCut *cut)
{
  PetscBool whole;

  PetscFunctionBegin;
  *cut = (SSRCut){.pole = pole, .count = -1};
  if (!s->failure) PetscCall(s->ops->count(s, pole, away, cut, &whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRGapAssume(SSRSpectrum s, PetscReal pole)
{
  if (s->ops->assume) s->ops->assume(s, pole);
}

PetscErrorCode SSRGapNeighbours(SSRSpectrum s, const SSRCut *cut, SSREnds *ends)
{
  PetscFunctionBegin;
  if (s->ops->revisit && !s->failure) PetscCall(s->ops->revisit(s, cut));
  PetscCall(SSRSpectrumAround(s, cut->count, ends));
  PetscFunctionReturn(PETSC_SUCCESS);
}
