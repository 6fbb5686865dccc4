/* The diagram as JSON, whose keys docs/continuation.md describes and which may only grow, and as a summary. */
#include "continuation.h"
#include <ssr/private/output.h>

#define FORMAT_VERSION 1
/* The summary lists so many events. */
#define LISTED 40

static PetscErrorCode PutReal(SSRText *text, const char before[], PetscReal value)
{
  PetscFunctionBegin;
  PetscCall(SSRTextPrintf(text, "%s", before));
  PetscCall(SSRTextJSONReal(text, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutBranch(SSRContinuation c, const SSRBranch *branch, SSRText *text)
{
  char name[SSR_NAME_LENGTH];

  PetscFunctionBegin;
  PetscCall(SSRTextPrintf(text, "\n    {\"ends\": [\"%s\", \"%s\"], \"points\": [", SSRBranchEnds[branch->first], SSRBranchEnds[branch->last]));
  for (const SSRDiagramPoint *point = branch->points; point < branch->points + branch->count; point++) {
    PetscCall(PutReal(text, point > branch->points ? ",\n      {\"p\": " : "\n      {\"p\": ", point->p));
    PetscCall(SSRTextPrintf(text, ", \"index\": %" PetscInt_FMT ", \"zero_modes\": %" PetscInt_FMT ", \"copies\": %" PetscInt_FMT, point->index, point->zero,
                            point->copies));
    PetscCall(PutReal(text, ", \"energy\": ", point->energy));
    PetscCall(PutReal(text, ", \"norm\": ", point->norm));
    PetscCall(PutReal(text, ", \"event\": ", point->event < 0 ? NAN : (PetscReal)point->event));
    if (SSRStoreGetDirectory(c->store))
      PetscCall(SSRTextPrintf(text, ", \"file\": \"%s.%s\"", SSRDiagramStateName(point->id, name), SSRStoreGetExtension(c->store)));
    PetscCall(SSRTextPrintf(text, "}"));
  }
  PetscCall(SSRTextPrintf(text, "]}"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutEvent(SSRContinuation c, PetscInt event, SSRText *text)
{
  SSREventKind kind;
  PetscInt     branch, point, before, after;

  PetscFunctionBegin;
  PetscCall(SSRContinuationGetEvent(c, event, &kind, &branch, &point, &before, &after));
  PetscCall(SSRTextPrintf(text, "%s\n    {\"kind\": \"%s\"", event ? "," : "", SSREventKinds[kind]));
  PetscCall(PutReal(text, ", \"p\": ", SSRDiagramEventPoint(&c->diagram, event)->p));
  PetscCall(SSRTextPrintf(text, ", \"branch\": %" PetscInt_FMT ", \"point\": %" PetscInt_FMT ", \"indices\": [%" PetscInt_FMT ", %" PetscInt_FMT "]}", branch,
                          point, before, after));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Put(SSRContinuation c, SSRText *text)
{
  const SSRDiagram *diagram = &c->diagram;
  const char       *message;
  PetscBool         complete;

  PetscFunctionBegin;
  PetscCall(SSRContinuationGetOutcome(c, NULL, &complete, &message));
  PetscCall(SSRTextPrintf(text, "{\n  \"format_version\": %d,\n  \"parameter\": ", FORMAT_VERSION));
  PetscCall(SSRTextJSONString(text, c->name));
  PetscCall(PutReal(text, ",\n  \"range\": [", diagram->from));
  PetscCall(PutReal(text, ", ", diagram->to));
  PetscCall(SSRTextPrintf(text, "],\n  \"symmetries\": %" PetscInt_FMT ",\n  \"complete\": %s,\n  \"message\": \"%s\",\n  \"events\": [",
                          SSRCatalogGetOrder(c->catalog), complete ? "true" : "false", message));
  for (PetscInt e = 0; e < diagram->event_count; e++) PetscCall(PutEvent(c, e, text));
  PetscCall(SSRTextPrintf(text, "],\n  \"branches\": ["));
  for (PetscInt b = 0; b < diagram->branch_count; b++) {
    if (b) PetscCall(SSRTextPrintf(text, ","));
    PetscCall(PutBranch(c, &diagram->branches[b], text));
  }
  PetscCall(SSRTextPrintf(text, "]\n}\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRContinuationWriteJSON(SSRContinuation c)
{
  SSRText        text = {0};
  char           path[PETSC_MAX_PATH_LEN];
  PetscErrorCode outcome;

  PetscFunctionBegin;
  PetscCall(SSRStorePath(c->store, SSR_DIAGRAM_FILE, path));
  outcome = Put(c, &text);
  if (!outcome) outcome = SSRTextWrite(PetscObjectComm((PetscObject)c), &text, path);
  PetscCall(SSRTextDestroy(&text));
  PetscFunctionReturn(outcome);
}

static PetscErrorCode ViewEvents(SSRContinuation c, PetscViewer viewer)
{
  const SSRDiagram *diagram = &c->diagram;
  SSREventKind      kind;
  PetscInt          branch, before, after;

  PetscFunctionBegin;
  for (PetscInt e = 0; e < PetscMin(diagram->event_count, LISTED); e++) {
    PetscCall(SSRContinuationGetEvent(c, e, &kind, &branch, NULL, &before, &after));
    PetscCall(PetscViewerASCIIPrintf(viewer, "%-11s %s = %.8g on branch %" PetscInt_FMT ", index %" PetscInt_FMT " to %" PetscInt_FMT "\n", SSREventKinds[kind],
                                     c->name, SSRDiagramEventPoint(diagram, e)->p, branch, before, after));
  }
  if (diagram->event_count > LISTED)
    PetscCall(PetscViewerASCIIPrintf(viewer, "            and %" PetscInt_FMT " more events\n", diagram->event_count - LISTED));
  for (PetscInt b = 0; b < diagram->branch_count; b++)
    for (int end = 0; end < 2; end++) {
      const SSRBranch *lost = &diagram->branches[b];

      if ((end ? lost->last : lost->first) == SSR_END_LOST)
        PetscCall(PetscViewerASCIIPrintf(viewer, "lost        branch %" PetscInt_FMT " at %s = %.8g\n", b, c->name, lost->points[end ? lost->count - 1 : 0].p));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRContinuationView - Prints a summary: the outcome, the events, the branches that were lost, and the work. NULL stands for standard output.
@*/
PetscErrorCode SSRContinuationView(SSRContinuation c, PetscViewer viewer)
{
  const char *text, *directory;
  PetscInt    gradients, hessians, factorizations;
  PetscBool   ascii;

  PetscFunctionBegin;
  PetscCall(SSRContinuationGetOutcome(c, NULL, NULL, &text));
  PetscCall(SSRContinuationGetWork(c, &gradients, &hessians, &factorizations));
  PetscCall(SSRContinuationGetDirectory(c, &directory));
  if (!viewer) PetscCall(PetscViewerASCIIGetStdout(PetscObjectComm((PetscObject)c), &viewer));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  if (!c->diagram.points) directory = NULL;
  PetscCall(PetscViewerASCIIPrintf(viewer, "outcome     %s\n", text));
  PetscCall(ViewEvents(c, viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer, "diagram     %" PetscInt_FMT " branches with %" PetscInt_FMT " points%s%s%s\n", c->diagram.branch_count,
                                   c->diagram.points, directory ? ", in " : "", directory ? directory : "", directory ? "/" SSR_DIAGRAM_FILE : ""));
  PetscCall(PetscViewerASCIIPrintf(viewer, "work        %" PetscInt_FMT " gradients, %" PetscInt_FMT " Hessians, %" PetscInt_FMT " factorizations\n", gradients,
                                   hessians, factorizations));
  PetscCall(PetscViewerASCIIPrintf(viewer, "time        %.3f s\n", c->seconds));
  PetscFunctionReturn(PETSC_SUCCESS);
}
