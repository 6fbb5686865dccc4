/* The answer as path.json, whose keys may only grow, and as a summary. */
#include "path.h"

#define FORMAT_VERSION 1

static const char *ImageName(PetscInt i, char name[SSR_NAME_LENGTH])
{
  (void)snprintf(name, SSR_NAME_LENGTH, "image-%" PetscInt_FMT, i);
  return name;
}

static PetscErrorCode PutImage(SSRPath path, PetscInt i, SSRText *json)
{
  char name[SSR_NAME_LENGTH];

  PetscFunctionBegin;
  PetscCall(SSRTextPrintf(json, "\"s\": "));
  PetscCall(SSRTextJSONReal(json, path->profile.images[i].s));
  PetscCall(SSRTextPrintf(json, ", \"energy\": "));
  PetscCall(SSRTextJSONReal(json, path->profile.images[i].energy));
  PetscCall(SSRTextPrintf(json, ", \"file\": \"%s.%s\"}", ImageName(i, name), SSRStoreGetExtension(path->store)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Put(SSRPath path, PetscBool answered, SSRText *json)
{
  PetscInt  top, image, index, zero;
  PetscReal barrier;

  PetscFunctionBegin;
  PetscCall(SSRPathGetBarrier(path, &barrier, &top));
  PetscCall(SSRTextPrintf(json, "{\n  \"format_version\": %d,\n", FORMAT_VERSION));
  PetscCall(SSRTextJSONLayout(json, path->x));
  PetscCall(SSRTextPrintf(json, "  \"connected\": %s,\n  \"message\": ", answered && path->connected ? "true" : "false"));
  PetscCall(SSRTextJSONString(json, answered ? path->text : "The run has not ended. If it was stopped, the same command goes on."));
  PetscCall(SSRTextPrintf(json, ",\n  \"barrier\": "));
  PetscCall(SSRTextJSONReal(json, answered ? barrier : NAN));
  PetscCall(SSRTextPrintf(json, ",\n  \"saddle\": "));
  PetscCall(SSRTextJSONReal(json, answered && top >= 0 ? (PetscReal)top : NAN));
  PetscCall(SSRTextPrintf(json, ",\n  \"searches\": %" PetscInt_FMT ",\n  \"gradient_evaluations\": %" PetscInt_FMT, path->attempt_count, path->gradients));
  PetscCall(SSRTextPrintf(json, ",\n  \"hessian_evaluations\": %" PetscInt_FMT ",\n  \"nodes\": [", path->hessians));
  for (PetscInt node = 0; node < path->node_count && answered; node++) {
    PetscCall(SSRPathGetNode(path, node, &image, &index, &zero));
    PetscCall(SSRTextPrintf(json, "%s\n    {\"image\": %" PetscInt_FMT ", \"index\": %" PetscInt_FMT ", \"zero_modes\": %" PetscInt_FMT ", ", node ? "," : "",
                            image, index, zero));
    PetscCall(PutImage(path, image, json));
  }
  PetscCall(SSRTextPrintf(json, "\n  ],\n  \"images\": ["));
  for (PetscInt i = 0; i < path->profile.count && answered; i++) {
    PetscCall(SSRTextPrintf(json, "%s\n    {", i ? "," : ""));
    PetscCall(PutImage(path, i, json));
  }
  PetscCall(SSRTextPrintf(json, "\n  ]\n}\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteJSON(SSRPath path, PetscBool answered)
{
  char           file[PETSC_MAX_PATH_LEN];
  SSRText        json = {0};
  PetscErrorCode outcome;

  PetscFunctionBegin;
  PetscCall(SSRStorePath(path->store, SSR_PATH_JSON, file));
  outcome = Put(path, answered, &json);
  if (!outcome) outcome = SSRTextWrite(PetscObjectComm((PetscObject)path), &json, file);
  PetscCall(SSRTextDestroy(&json));
  PetscFunctionReturn(outcome);
}

/* While the images are replaced, the JSON names none. An earlier profile has at most those of all descents and points. */
PetscErrorCode SSRPathWrite(SSRPath path, PetscBool answered)
{
  const PetscInt most = SSRCatalogGetSize(path->descents) + SSRCatalogGetSize(path->catalog);
  char           name[SSR_NAME_LENGTH];
  PetscBool      has;

  PetscFunctionBegin;
  if (!SSRStoreIsOpen(path->store)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRStoreHas(path->store, SSR_PATH_JSON, &has));
  if (answered || !has) PetscCall(WriteJSON(path, PETSC_FALSE));
  if (!answered) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < path->profile.count; i++) PetscCall(SSRStoreWriteState(path->store, ImageName(i, name), path->profile.images[i].x));
  for (PetscInt i = path->profile.count; i < most; i++) PetscCall(SSRStoreMoveState(path->store, ImageName(i, name), NULL));
  PetscCall(WriteJSON(path, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRPathView - Prints a summary: the outcome, the barrier, the nodes and the work. NULL stands for standard output.
@*/
PetscErrorCode SSRPathView(SSRPath path, PetscViewer viewer)
{
  PetscInt  top, image, index, zero;
  PetscReal barrier;
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(SSRPathGetBarrier(path, &barrier, &top));
  if (!viewer) PetscCall(PetscViewerASCIIGetStdout(PetscObjectComm((PetscObject)path), &viewer));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "outcome     %s\n", path->text));
  if (path->connected) PetscCall(PetscViewerASCIIPrintf(viewer, "barrier     %.9g\n", (double)barrier));
  for (PetscInt node = 0; node < path->node_count; node++) {
    PetscCall(SSRPathGetNode(path, node, &image, &index, &zero));
    const SSRImage *at = &path->profile.images[image];

    if (node && image == path->nodes[node - 1] + 1 && !path->connected) PetscCall(PetscViewerASCIIPrintf(viewer, "gap\n"));
    PetscCall(PetscViewerASCIIPrintf(viewer, "%-11s energy %.9g at s = %.4g%s%s\n", SSRPathPassOf(path, at->point) ? "saddle" : "minimum", (double)at->energy,
                                     (double)at->s, zero ? ", with zero modes" : "", node == top && path->node_count > 3 ? ", the highest" : ""));
  }
  if (SSRStoreGetDirectory(path->store))
    PetscCall(PetscViewerASCIIPrintf(viewer, "profile     %" PetscInt_FMT " images, in %s/" SSR_PATH_JSON "\n", path->profile.count,
                                     SSRStoreGetDirectory(path->store)));
  PetscCall(PetscViewerASCIIPrintf(viewer, "work        %" PetscInt_FMT " search%s, %" PetscInt_FMT " gradients, %" PetscInt_FMT " Hessians, %.3f s\n",
                                   path->attempt_count, path->attempt_count == 1 ? "" : "es", path->gradients, path->hessians, path->seconds));
  PetscFunctionReturn(PETSC_SUCCESS);
}
