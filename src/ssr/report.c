/* The JSON report. docs/formats.md describes its keys, which may only grow. */
#include <ssr/private/output.h>
#include <ssr/private/ssrimpl.h>

#define FORMAT_VERSION 1

typedef enum {
  REAL,
  COUNT,
  TRUTH,
  STRING
} Kind;

/* A count of -1 is not known, and so null like a real that is not finite. */
typedef struct {
  const char *key;
  Kind        kind;
  PetscReal   number;
  const char *string;
} Member;

#define Real(key, value)                                                                                                                                       \
  {                                                                                                                                                            \
    key, REAL, value, NULL                                                                                                                                     \
  }
#define Count(key, value)                                                                                                                                      \
  {                                                                                                                                                            \
    key, COUNT, (PetscReal)(value), NULL                                                                                                                       \
  }
#define Truth(key, value)                                                                                                                                      \
  {                                                                                                                                                            \
    key, TRUTH, (value) ? 1 : 0, NULL                                                                                                                          \
  }
#define String(key, value)                                                                                                                                     \
  {                                                                                                                                                            \
    key, STRING, 0, value                                                                                                                                      \
  }
#define Automatic(key, value)                                                                                                                                  \
  {                                                                                                                                                            \
    key, (value) == PETSC_DECIDE ? STRING : REAL, (PetscReal)(value), "auto"                                                                                   \
  }

static PetscErrorCode Put(SSRText *text, const Member members[], size_t count, const char separator[])
{
  PetscFunctionBegin;
  for (size_t i = 0; i < count; i++) {
    const Member *member = &members[i];

    PetscCall(SSRTextPrintf(text, "%s\"%s\": ", i ? separator : "", member->key));
    if (member->kind == STRING) PetscCall(SSRTextJSONString(text, member->string));
    else if (member->kind == REAL) PetscCall(SSRTextJSONReal(text, member->number));
    else if (member->kind == TRUTH) PetscCall(SSRTextPrintf(text, "%s", member->number > 0 ? "true" : "false"));
    else if (member->number < 0) PetscCall(SSRTextPrintf(text, "null"));
    else PetscCall(SSRTextPrintf(text, "%.0f", member->number));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutOutcome(SSR ssr, SSRText *text)
{
  const SSRReflector r     = ssr->reflector;
  const SSRModel     model = ssr->model->H ? ssr->model : NULL;
  SSRReflectorType   type;
  const char        *message, *factor;
  PetscInt           size;
  PetscMPIInt        ranks;

  PetscFunctionBegin;
  PetscCall(SSRReflectorGetType(r, &type));
  PetscCall(SSRGetReasonText(ssr, &message));
  PetscCall(SSRFactorGetType(r->factor, &factor));
  PetscCall(VecGetSize(ssr->x, &size));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)ssr), &ranks));
  const Member members[] = {
      Count("format_version", FORMAT_VERSION),
      Truth("converged", ssr->reason > 0),
      String("reason", SSRConvergedReasons[ssr->reason]),
      String("message", message),
      Count("k", r->k),
      Count("index", ssr->index.negative),
      Count("zero_modes", ssr->index.zero),
      String("index_source", ssr->index.negative < 0 ? NULL : (ssr->index.by_inertia ? "inertia" : "eigensolver")),
      Real("zero_tolerance", ssr->index.tolerance),
      Real("energy", ssr->now.energy),
      Real("gradient_norm", ssr->now.gnorm),
      Real("distance", ssr->verdict.distance),
      Real("lambda_k", ssr->now.reflector.lambda_k),
      Real("lambda_k1", ssr->now.reflector.lambda_k1),
      Real("shift", ssr->now.reflector.shift),
      Count("iterations", ssr->now.iteration),
      Count("escapes", ssr->escapes),
      Count("gradient_evaluations", ssr->gradient_evaluations),
      Count("hessian_evaluations", ssr->hessian_evaluations),
      Count("hessian_products", model ? model->products : 0),
      Count("index_gradients", model ? model->index_gradients : 0),
      Count("eigensolves", r->gap ? r->gap->eigensolves : 0),
      Count("factorizations", r->gap ? r->gap->factorizations : 0),
      Count("size", size),
      Count("ranks", ranks),
      String("hessian_type", ((PetscObject)ssr->H)->type_name),
      String("hessian_model", model ? SSRHessianModels[model->type] : NULL),
      Real("gradient_noise", model ? model->noise : NAN),
      Truth("rescaled", ssr->space.scale),
      String("factor_type", r->gap && r->gap->factorizations ? factor : NULL),
      String("reflector", type),
      String("step", ssr->step->type),
      Real("seconds", ssr->seconds),
      Real("callback_seconds", ssr->callback_seconds),
  };
  PetscCall(Put(text, members, PETSC_STATIC_ARRAY_LENGTH(members), ",\n  "));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutVersions(SSRText *text)
{
  const struct {
    const char *key;
    PetscInt    major, minor, subminor;
  } versions[] = {
      {"ssr", SSR_VERSION_MAJOR, SSR_VERSION_MINOR, SSR_VERSION_SUBMINOR},
      {"petsc", PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, PETSC_VERSION_SUBMINOR},
      {"slepc", SLEPC_VERSION_MAJOR, SLEPC_VERSION_MINOR, SLEPC_VERSION_SUBMINOR},
  };

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(versions); i++)
    PetscCall(SSRTextPrintf(text, "%s\"%s\": \"%" PetscInt_FMT ".%" PetscInt_FMT ".%" PetscInt_FMT "\"", i ? ", " : "", versions[i].key, versions[i].major,
                            versions[i].minor, versions[i].subminor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values in force, whether they came from an option, a call or a default. */
static PetscErrorCode PutOptions(SSR ssr, SSRText *text)
{
  const SSRReflector r    = ssr->reflector;
  const SSRStep      step = ssr->step;
  PetscInt           max_it;

  PetscFunctionBegin;
  PetscCall(SSRGetTolerances(ssr, NULL, NULL, NULL, &max_it));
  const Member members[] = {
      Count("ssr_k", r->k),
      Real("ssr_atol", ssr->atol),
      Real("ssr_rtol", ssr->rtol),
      Real("ssr_stol", ssr->stol),
      Real("ssr_dtol", ssr->dtol),
      Count("ssr_max_it", max_it),
      Automatic("ssr_zero_tol", ssr->zero_tolerance),
      Count("ssr_max_escapes", ssr->max_escapes),
      String("ssr_step_type", step->type),
      Automatic("ssr_eta", step->eta),
      Real("ssr_max_step", step->max_step),
      Real("ssr_momentum", step->beta),
      String("ssr_momentum_type", SSRMomentumTypes[step->momentum_type]),
      String("ssr_reflector_type", ((PetscObject)r)->type_name),
      Real("ssr_reflector_tol", r->tolerance),
      String("ssr_shift_type", SSRShiftTypes[r->policy.shift_type]),
      Real("ssr_shift", r->policy.fixed_shift),
      Real("ssr_shift_damping", r->policy.damping),
      String("ssr_scale_type", SSRScaleTypes[r->policy.scale_type]),
      {"ssr_ns_depth", r->ns.depth == PETSC_DECIDE ? STRING : COUNT, (PetscReal)r->ns.depth, "auto"},
      String("ssr_ns_variant", SSRNSVariants[r->ns.variant]),
      String("ssr_ns_product", SSRProductTypes[r->ns.product]),
      Count("ssr_tracked_sweeps", r->tracked.sweeps),
      Automatic("ssr_tracked_tau", r->tracked.tau),
  };
  PetscCall(Put(text, members, PETSC_STATIC_ARRAY_LENGTH(members), ",\n    "));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutRecord(const SSRRecord *record, SSRText *text)
{
  const SSRReflectorInfo *info      = &record->reflector;
  const Member            members[] = {
                 Count("iteration", record->iteration),
                 Real("gradient_norm", record->gnorm),
                 Real("energy", record->energy),
                 Real("step_norm", record->snorm),
                 Real("mu", record->mu),
                 Real("eta", record->eta),
                 Real("lambda_k", info->lambda_k),
                 Real("lambda_k1", info->lambda_k1),
                 Real("lambda_error", info->error),
                 Real("shift", info->shift),
                 Real("margin", info->margin),
                 Real("scale", info->scale),
                 Real("gamma", info->gamma),
                 Real("bound", info->bound),
                 Count("depth", info->depth),
                 Truth("reused", info->reused),
                 Real("seconds", record->seconds),
                 Count("gradient_evaluations", record->gradients),
                 Count("hessian_evaluations", record->hessians),
                 Count("hessian_products", record->products),
  };

  PetscFunctionBegin;
  PetscCall(Put(text, members, PETSC_STATIC_ARRAY_LENGTH(members), ", "));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A record at a time, since a history of a million explicit steps would take a large text. */
static PetscErrorCode PutReport(SSR ssr, SSRFile *file)
{
  SSRText text = {0};
  char   *database;

  PetscFunctionBegin;
  PetscCall(SSRTextPrintf(&text, "{\n  "));
  PetscCall(PutOutcome(ssr, &text));
  PetscCall(SSRTextPrintf(&text, ",\n  \"versions\": {"));
  PetscCall(PutVersions(&text));
  PetscCall(SSRTextPrintf(&text, "},\n  \"options\": {\n    "));
  PetscCall(PutOptions(ssr, &text));
  PetscCall(SSRTextPrintf(&text, "\n  },\n  \"options_database\": "));
  PetscCall(PetscOptionsGetAll(((PetscObject)ssr)->options, &database));
  PetscCall(SSRTextJSONString(&text, database));
  PetscCall(PetscFree(database));
  PetscCall(SSRTextPrintf(&text, ",\n  \"history\": ["));
  for (size_t i = 0; i < ssr->report.length; i++) {
    SSRFileWrite(file, text.data, text.length);
    text.length = 0;
    PetscCall(SSRTextPrintf(&text, "%s\n    {", i ? "," : ""));
    PetscCall(PutRecord(&ssr->report.history[i], &text));
    PetscCall(SSRTextPrintf(&text, "}"));
  }
  PetscCall(SSRTextPrintf(&text, "\n  ]\n}\n"));
  SSRFileWrite(file, text.data, text.length);
  PetscCall(SSRTextDestroy(&text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReportWrite(SSR ssr)
{
  SSRFile file;

  PetscFunctionBegin;
  if (!ssr->report.path[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRFileBeginFor(PetscObjectComm((PetscObject)ssr), ssr->report.path, SSR_CONTENT_JSON, &file));
  PetscCall(SSRFileEnd(&file, PutReport(ssr, &file)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReportRecord(SSR ssr)
{
  PetscMPIInt rank;

  PetscFunctionBegin;
  if (!ssr->report.path[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRUpdateEnergy(ssr));
  PetscCall(SSRGetSolveTime(ssr, &ssr->now.seconds, NULL));
  PetscCall(SSRGetEvaluations(ssr, &ssr->now.gradients, &ssr->now.hessians));
  PetscCall(SSRGetWork(ssr, NULL, NULL, &ssr->now.products));
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)ssr), &rank));
  if (rank) PetscFunctionReturn(PETSC_SUCCESS);
  if (ssr->report.length == ssr->report.capacity) {
    ssr->report.capacity = 2 * ssr->report.capacity + 64;
    PetscCall(PetscRealloc(ssr->report.capacity * sizeof(SSRRecord), &ssr->report.history));
  }
  ssr->report.history[ssr->report.length++] = ssr->now;
  PetscFunctionReturn(PETSC_SUCCESS);
}
