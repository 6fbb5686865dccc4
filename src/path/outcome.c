/* What the last solve of a path found. Every rank knows it, and nothing here is collective. Any output may be NULL. */
#include "path.h"

/*@
  SSRPathGetOutcome - Whether the chain joins the two ends, and a borrowed sentence that says so or why not.
@*/
PetscErrorCode SSRPathGetOutcome(SSRPath path, PetscBool *connected, const char *text[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(path, SSRPATH_CLASSID, 1);
  if (connected) *connected = path->connected;
  if (text) *text = path->text;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRPathGetBarrier - The height of the highest saddle above the first minimum, and that saddle's node, or -1.

  The barrier is 0 if the ends are one minimum, and NaN if they are not connected.
@*/
PetscErrorCode SSRPathGetBarrier(SSRPath path, PetscReal *barrier, PetscInt *node)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(path, SSRPATH_CLASSID, 1);
  if (barrier) *barrier = !path->connected ? NAN : path->top < 0 ? 0 : path->profile.images[path->nodes[path->top]].energy - path->profile.images[0].energy;
  if (node) *node = path->top;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRPathGetSize - The numbers of nodes and of images, each of which are numbered from 0 at the first end.

  The nodes are minima and saddles in turn. If the ends are not connected, two minima in a row have a gap between them.
@*/
PetscErrorCode SSRPathGetSize(SSRPath path, PetscInt *nodes, PetscInt *images)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(path, SSRPATH_CLASSID, 1);
  if (nodes) *nodes = path->node_count;
  if (images) *images = path->profile.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRPathGetNode - The image that a node is, its Morse index, and its zero modes.

  A saddle whose unstable mode is flat has the index 0 and a zero mode, as SSR_CONVERGED_DEGENERATE has it.
@*/
PetscErrorCode SSRPathGetNode(SSRPath path, PetscInt node, PetscInt *image, PetscInt *index, PetscInt *zero)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(path, SSRPATH_CLASSID, 1);
  PetscCheck(node >= 0 && node < path->node_count, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "The path has no node %" PetscInt_FMT, node);
  const SSRPointInfo *point = SSRCatalogGetPoint(path->catalog, path->profile.images[path->nodes[node]].point);

  if (image) *image = path->nodes[node];
  if (index) *index = point->index;
  if (zero) *zero = point->zero;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRPathGetImage - A state of the profile, borrowed until the next solve; the arc length up to it, in the metric of SSRDot(); and its energy.

  Without SSRSetEnergy(), that is the integral of the gradient from the first minimum.
@*/
PetscErrorCode SSRPathGetImage(SSRPath path, PetscInt image, Vec *x, PetscReal *s, PetscReal *energy)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(path, SSRPATH_CLASSID, 1);
  PetscCheck(image >= 0 && image < path->profile.count, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "The path has no image %" PetscInt_FMT, image);
  if (x) *x = path->profile.images[image].x;
  if (s) *s = path->profile.images[image].s;
  if (energy) *energy = path->profile.images[image].energy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRPathGetWork - The searches for saddles, with those of earlier runs; and all the gradients and Hessians of this run.
@*/
PetscErrorCode SSRPathGetWork(SSRPath path, PetscInt *searches, PetscInt *gradients, PetscInt *hessians)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(path, SSRPATH_CLASSID, 1);
  if (searches) *searches = path->attempt_count;
  if (gradients) *gradients = path->gradients;
  if (hessians) *hessians = path->hessians;
  PetscFunctionReturn(PETSC_SUCCESS);
}
