/* The search for a pole with a given number of eigenvalues below it, without their eigenvectors.

   Each probe narrows a bracket. The next pole comes from a short Lanczos run that starts from noise: its Ritz values and weights are a
   Gauss rule for the spectral density (Lin, Saad and Yang, SIAM Review 58, 2016), and on the inverse they are sharpest near the pole. */
#include "inertia.h"

#define MAX_NODES 24
#define RESOLVED  0.5 /* residuals below this share of a gap show where it is */
#define FEW       6   /* so many eigenvalues next to a pole are told apart sooner than another guess is tried */

/* Ritz values by their distance from a pole, each with the number of eigenvalues that it stands for. */
typedef struct {
  PetscInt  count;
  PetscReal distance[MAX_NODES + 1], mass[MAX_NODES], variance[MAX_NODES];
} Nodes;

/* A converged Ritz value is an eigenvalue, whatever weight the noise gave it. Any other of negligible weight is a stray inside a gap. */
static void AddNode(Nodes *nodes, PetscReal distance, PetscReal mass, PetscBool converged)
{
  if (!converged && mass < 0.05) return;
  nodes->distance[nodes->count] = distance;
  nodes->mass[nodes->count]     = converged ? 1 + 0.3 * PetscMax(mass - 1, 0) : PetscMax(mass, 1);
  nodes->variance[nodes->count] = converged ? 0.2 : 2 * PetscMax(mass, 1);
  nodes->count++;
}

static PetscReal Width(const Nodes *nodes, PetscInt i)
{
  return nodes->distance[i + 1] - nodes->distance[i];
}

/* The distance that leaves `need` eigenvalues behind; distance[count] closes the last interval. Among the intervals that the
   noise allows, one that is wide for its neighbourhood is a true gap, and so the likely place. */
static PetscReal Choose(const Nodes *nodes, PetscReal need, PetscInt *interval)
{
  PetscReal behind = 0, variance = 0, best = 0, last = 0, crossing = NAN;

  *interval = -1;
  for (PetscInt i = 0; i < nodes->count; i++) {
    const PetscReal middle = nodes->distance[i] + Width(nodes, i) / 2;
    const PetscReal around = PetscMax(i ? Width(nodes, i - 1) : 0, i + 2 < nodes->count ? Width(nodes, i + 1) : 0);
    const PetscReal excess = around > 0 && i + 1 < nodes->count ? PetscMin(Width(nodes, i) / around, 4) : 1;
    PetscReal       misfit;

    if (behind < need && behind + nodes->mass[i] >= need) crossing = last + (middle - last) * (need - behind) / nodes->mass[i];
    behind += nodes->mass[i];
    variance += nodes->variance[i];
    last   = middle;
    misfit = PetscSqr(behind - need) / variance;
    if (misfit < (excess > 1.5 ? 12 : 2) && PetscSqr(excess) * PetscExpReal(-misfit / 2) > best) {
      best      = PetscSqr(excess) * PetscExpReal(-misfit / 2);
      *interval = i;
    }
  }
  if (*interval >= 0) return nodes->distance[*interval] + Width(nodes, *interval) / 2;
  return PetscIsNanReal(crossing) ? last : crossing;
}

PetscErrorCode SSRInertiaSurvey(SSRSpectrum s, PetscReal *pole)
{
  SSRLanczos lanczos = ((Inertia *)s->data)->lanczos;
  Nodes      nodes   = {0};
  PetscInt   interval;
  PetscReal  origin, range;

  PetscFunctionBegin;
  PetscCall(SSRLanczosSurvey(lanczos));
  range  = s->op->extremes[1] - s->op->extremes[0];
  origin = s->op->extremes[0] - range / 100;
  for (PetscInt i = 0; i < PetscMin(lanczos->steps, MAX_NODES); i++)
    AddNode(&nodes, lanczos->ritz[i] - origin, SSRLanczosWeight(lanczos, i) * (PetscReal)s->op->dimension, PETSC_FALSE);
  nodes.distance[nodes.count] = 1.02 * range;
  *pole                       = origin + Choose(&nodes, (PetscReal)s->goal.k, &interval);
  /* Zero is the better pole if it is in the gap, for then one solve gives the Newton step. */
  if (interval >= 0 && PetscAbsReal(*pole) < 0.4 * Width(&nodes, interval)) *pole = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The middle of the gap behind the first `need` Ritz values on a side, once their residuals are small beside it; or else 0. Zero itself is
   the better pole where it is well inside. */
static PetscReal Resolve(SSRSpectrum s, const SSRCut *cut, PetscInt direction, PetscInt need)
{
  SSRLanczos      lanczos = ((Inertia *)s->data)->lanczos;
  const PetscInt  first = direction > 0 ? lanczos->steps - 1 : 0, last = first - direction * (need - 1);
  const PetscBool end  = (PetscBool)(cut->count + direction * need == (direction > 0 ? s->op->dimension : 0));
  const PetscReal zero = -(PetscReal)direction * cut->pole;
  PetscReal       inner, outer;

  if (lanczos->steps <= need) return 0;
  inner = (PetscReal)direction * lanczos->ritz[last];
  outer = end ? inner / 2 : (PetscReal)direction * lanczos->ritz[last - direction];
  if (!(outer > 0 && inner > (1 + 1e-6) * outer)) return 0;
  for (PetscInt j = 0; j < need + !end; j++)
    if (SSRLanczosResidual(lanczos, first - direction * j) > RESOLVED * PetscMin(inner - outer, outer)) return 0;
  return !((Inertia *)s->data)->singular && PetscAbsReal(2 * zero - 1 / inner - 1 / outer) < 0.6 * (1 / outer - 1 / inner) ? zero : (1 / inner + 1 / outer) / 2;
}

/* The distance from the probe, in the given direction and below `room`, that passes `need` eigenvalues. `inside` is their number
   within that room, or 0 if its far end has not been probed. Returns 0 where they are all one multiple eigenvalue. */
static PetscErrorCode Propose(SSRSpectrum s, const SSRCut *cut, PetscInt direction, PetscInt need, PetscReal room, PetscInt inside, PetscReal *distance)
{
  SSRLanczos lanczos = ((Inertia *)s->data)->lanczos;
  Nodes      nodes   = {0};
  PetscReal  total = 0, seen = 0;
  PetscInt   interval;

  PetscFunctionBegin;
  PetscCall(SSRLanczosStart(lanczos, SSRProbeInvert, ((Inertia *)s->data)->probe, NULL));
  for (PetscInt steps = 6; steps <= MAX_NODES && need <= FEW; steps += 2) {
    PetscCall(SSRLanczosExtend(lanczos, steps));
    *distance = Resolve(s, cut, direction, need);
    if (*distance > 0 && *distance < room) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SSRLanczosExtend(lanczos, MAX_NODES));
  for (PetscInt j = 0; j < lanczos->steps; j++) {
    const PetscInt  i     = direction > 0 ? lanczos->steps - 1 - j : j;
    const PetscReal theta = (PetscReal)direction * lanczos->ritz[i];

    if (theta * room <= 1) break;
    if (seen == 0 || SSRLanczosResidual(lanczos, i) < RESOLVED * theta) seen = 1 / theta;
    /* Rounding brings in further copies of a multiple eigenvalue, between which no pole fits. */
    if (nodes.count && 1 / theta < (1 + 1e-6) * nodes.distance[nodes.count - 1]) nodes.mass[nodes.count - 1]++;
    else AddNode(&nodes, 1 / theta, SSRLanczosWeight(lanczos, i) * (PetscReal)s->op->dimension, (PetscBool)(SSRLanczosResidual(lanczos, i) < 1e-4 * theta));
  }
  *distance = room / 2;
  if (!nodes.count) PetscFunctionReturn(PETSC_SUCCESS);
  if (inside && nodes.count == 1) {
    *distance = nodes.variance[0] < 1 ? 0 : nodes.distance[0];
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  nodes.distance[nodes.count] = PetscMin(room, 3 * nodes.distance[nodes.count - 1]);
  if (inside) {
    for (PetscInt i = 0; i < nodes.count; i++) total += nodes.mass[i];
    for (PetscInt i = 0; i < nodes.count; i++) nodes.mass[i] *= (PetscReal)inside / total;
    nodes.count--; /* beyond the last node the count is known already */
  }
  /* Past the end of the spectrum there is room to spare. But a Ritz value on its way through zero lies arbitrarily far, and a distant pole blurs all. */
  if (cut->count + direction * need == (direction > 0 ? s->op->dimension : 0))
    *distance = PetscMin(nodes.distance[nodes.count - 1] + Width(&nodes, nodes.count - 1) / 4, 4 * seen);
  else *distance = PetscMax(Choose(&nodes, (PetscReal)need, &interval), nodes.distance[0] + PetscMin(Width(&nodes, 0) / 2, nodes.distance[0] / 10));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRInertiaSearch(SSRSpectrum s, PetscInt count, PetscInt slack, PetscInt guesses, const PetscReal guess[], SSRCut *cut)
{
  Inertia  *own  = s->data;
  PetscReal pole = guess[0], end[2] = {-INFINITY, INFINITY}, norm, size, distance, start = NAN;
  PetscBool interpolated = PETSC_FALSE;
  PetscInt  below[2] = {-1, -1}, next = 1, first_miss = 0, patience = 3, direction = count ? 1 : -1;

  PetscFunctionBegin;
  for (PetscInt tries = 0; tries < 60; tries++) {
    PetscInt miss, side;

    PetscCall(SSRInertiaProbe(s, pole, direction, cut));
    miss = PetscAbsInt(cut->count - count);
    if (!tries) {
      start      = cut->pole;
      first_miss = miss;
    }
    if (!miss && first_miss > 2 && guesses > 1) own->gap.spacing = PetscAbsReal(cut->pole - start) / (PetscReal)first_miss;
    if (s->failure || !miss || (miss <= slack && !patience--)) break;
    side        = cut->count > count;
    direction   = side ? -1 : 1;
    end[side]   = cut->pole;
    below[side] = cut->count;
    /* After a step the spectrum has moved, but is about as dense as it was. */
    if (!tries && guesses > 1 && miss > 1 && own->gap.spacing > 0) {
      pole = end[side] + (PetscReal)(direction * miss) * own->gap.spacing;
      if (PetscAbsReal(guess[1] - pole) < PetscAbsReal(end[side] - pole) / 4) pole = guess[1];
      continue;
    }
    while (next < guesses && !(guess[next] > end[0] && guess[next] < end[1])) next++;
    if (next < guesses && miss > slack) {
      pole = guess[next++];
      continue;
    }
    /* From far away Lanczos sees nothing of a target that lies near the bracket's other end. */
    if (below[!side] >= 0 && miss > PetscMax(FEW, 4 * PetscAbsInt(below[!side] - count)) && !interpolated) {
      pole         = end[0] + (end[1] - end[0]) * (PetscReal)(count - below[0]) / (PetscReal)(below[1] - below[0]);
      interpolated = PETSC_TRUE;
      continue;
    }
    PetscCall(SSROperatorNorm(s->op, &norm));
    PetscCall(SSROperatorSoftNorm(s->op, &size));
    distance = 0;
    if (below[!side] < 0) PetscCall(Propose(s, cut, direction, miss, 4 * norm + PetscAbsReal(end[side]), 0, &distance));
    else if (end[1] - end[0] > SSR_ROUNDING * PetscMax(size, fabs(cut->pole)))
      PetscCall(Propose(s, cut, direction, miss, end[1] - end[0], below[1] - below[0], &distance));
    if (distance == 0) {
      if (below[!side] >= 0 && PetscAbsInt(below[!side] - count) < miss) PetscCall(SSRInertiaProbe(s, end[!side], direction, cut));
      break;
    }
    pole = end[side] + (PetscReal)direction * distance;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
