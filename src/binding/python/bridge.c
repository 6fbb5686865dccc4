/* What ctypes cannot do for the Python package: PETSc's macros and its types of varying size, and callbacks whose exceptions are not lost. */
#include <ssr.h>
#include <ssr/private/compat.h>
#include <signal.h>
#include <stdarg.h>
#include <unistd.h>

/* These belong to Python's stable ABI, so one build serves every Python 3 and needs none of its headers. */
typedef struct PyObject PyObject;
extern PyObject        *Py_VaBuildValue(const char format[], va_list arguments);
extern PyObject        *PyObject_CallObject(PyObject *function, PyObject *arguments);
extern PyObject        *PyErr_Occurred(void);
extern double           PyFloat_AsDouble(PyObject *number);
extern void             Py_DecRef(PyObject *object);
extern int              Py_AtExit(void (*function)(void));

/* PETSc exports these for its bindings. Not every installation has their header. */
extern PetscErrorCode PetscObjectDelayedDestroy(PetscObject *object);
extern PetscErrorCode PetscGarbageCleanup(MPI_Comm comm);

/* The code by which petsc4py, too, says that a Python exception is pending. */
#define PYTHON_ERROR     ((PetscErrorCode)(-1))
#define ADDRESS(pointer) ((unsigned long long)(uintptr_t)(pointer))
#define CLASSIC_SIGNALS  32

static char  cause[2048];
static int   listening;
static pid_t starter;

SSR_EXTERN int BridgeIntegerSize(void)
{
  return (int)sizeof(PetscInt);
}

SSR_EXTERN const char *BridgeCause(void)
{
  return cause;
}

static PetscErrorCode KeepCause(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, PETSC_UNUSED const char *function, PETSC_UNUSED const char *file,
                                PetscErrorCode code, PetscErrorType type, const char *message, PETSC_UNUSED void *ctx)
{
  if (type != PETSC_ERROR_INITIAL) return code;
  if (!message || strlen(message) < 2) (void)PetscErrorMessage(code, &message, NULL);
  (void)snprintf(cause, sizeof(cause), "%s", message ? message : "");
  return code;
}

/* Errors are kept instead of printed only while SSR has control: petsc4py's handler serves the rest of the program, the callbacks included. */
SSR_EXTERN void BridgeListen(int listen)
{
  if (listen && !listening) (void)PetscPushErrorHandler(KeepCause, NULL);
  if (!listen && listening) (void)PetscPopErrorHandler();
  if (listen) cause[0] = 0;
  listening = listen;
}

/* mpi4py may have shut MPI down already, and a forked child must leave it to its parent. */
static void Finish(void)
{
  int finalized = 1;

  (void)MPI_Finalized(&finalized);
  if (!finalized && !PetscFinalizeCalled && getpid() == starter) (void)SlepcFinalize();
}

/* Starts whichever of MPI, PETSc and SLEPc does not run yet, and takes back the signal handlers that they install. */
SSR_EXTERN PetscErrorCode BridgeStart(void)
{
  struct sigaction handlers[CLASSIC_SIGNALS];
  PetscErrorCode   outcome;
  int              mpi_runs = 0;

  if (PetscInitializeCalled) return SlepcInitializeNoArguments();
  (void)MPI_Initialized(&mpi_runs);
  /* In a program of mpi4py, perhaps only some ranks solve, and they must not wait for the others. */
  if (mpi_runs) PETSC_COMM_WORLD = MPI_COMM_SELF;
  PETSC_MPI_THREAD_REQUIRED = MPI_THREAD_SERIALIZED;
  for (int i = 1; i < CLASSIC_SIGNALS; i++) (void)sigaction(i, NULL, &handlers[i]);
  outcome = SlepcInitializeNoArguments();
  for (int i = 1; i < CLASSIC_SIGNALS; i++) (void)sigaction(i, &handlers[i], NULL);
  starter = getpid();
  if (!outcome) (void)Py_AtExit(Finish);
  return outcome;
}

/* An exception stays pending while the error unwinds the solve on all ranks, and ctypes then raises it. `locked` is the vector that the solver would
   have unlocked after the callback. */
static PetscErrorCode Agree(void *collective, Vec locked, PetscErrorCode outcome)
{
  MPI_Comm comm   = PetscObjectComm((PetscObject)collective);
  PetscInt locks  = 0;
  int      failed = outcome != PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_LOR, comm));
  if (failed && locked) PetscCall(VecLockGet(locked, &locks));
  if (locks > 0) PetscCall(VecLockReadPop(locked));
  PetscCheck(!failed || outcome, comm, PETSC_ERR_LIB, "A callback raised an exception on another rank");
  PetscFunctionReturn(outcome);
}

static PetscErrorCode Call(void *collective, Vec locked, void *function, double *answer, const char format[], ...)
{
  const int listened = listening;
  PyObject *arguments, *result = NULL;
  va_list   list;

  PetscFunctionBegin;
  if (PyErr_Occurred()) PetscFunctionReturn(PYTHON_ERROR);
  va_start(list, format);
  arguments = Py_VaBuildValue(format, list);
  va_end(list);
  BridgeListen(0);
  if (arguments) result = PyObject_CallObject(function, arguments);
  if (result && answer) *answer = PyFloat_AsDouble(result);
  Py_DecRef(result);
  Py_DecRef(arguments);
  BridgeListen(listened);
  PetscFunctionReturn(Agree(collective, locked, PyErr_Occurred() ? PYTHON_ERROR : PETSC_SUCCESS));
}

/* In each callback the context is the Python function, which gets PETSc's objects as addresses. */
SSR_EXTERN PetscErrorCode BridgeFillVec(SSR ssr, Vec x, Vec result, void *function)
{
  return Call(ssr, x, function, NULL, "(KK)", ADDRESS(x), ADDRESS(result));
}

SSR_EXTERN PetscErrorCode BridgeFillMat(SSR ssr, Vec x, Mat result, void *function)
{
  return Call(ssr, x, function, NULL, "(KK)", ADDRESS(x), ADDRESS(result));
}

SSR_EXTERN PetscErrorCode BridgeEnergy(SSR ssr, Vec x, PetscReal *energy, void *function)
{
  return Call(ssr, x, function, energy, "(K)", ADDRESS(x));
}

SSR_EXTERN PetscErrorCode BridgeNullSpace(SSR ssr, Vec x, PETSC_UNUSED PetscInt count, Vec vectors[], void *function)
{
  return Call(ssr, x, function, NULL, "(KK)", ADDRESS(x), ADDRESS(vectors));
}

/* The three callbacks of the constraints share a context, so the function is told which derivative is wanted. */
SSR_EXTERN PetscErrorCode BridgeConstraints(SSR ssr, Vec x, Vec c, void *function)
{
  return Call(ssr, x, function, NULL, "(iKK)", 0, ADDRESS(x), ADDRESS(c));
}

static PetscErrorCode ConstraintJacobian(SSR ssr, Vec x, Mat J, void *function)
{
  return Call(ssr, x, function, NULL, "(iKK)", 1, ADDRESS(x), ADDRESS(J));
}

static PetscErrorCode ConstraintHessian(SSR ssr, Vec x, Vec multipliers, Mat C, void *function)
{
  return Call(ssr, x, function, NULL, "(iKKK)", 2, ADDRESS(x), ADDRESS(C), ADDRESS(multipliers));
}

SSR_EXTERN PetscErrorCode BridgeSetConstraints(SSR ssr, Mat J, Mat C, PetscBool curved, SSRConstraintFn *values, void *function)
{
  return SSRSetConstraints(ssr, J, values, ConstraintJacobian, C, curved ? ConstraintHessian : NULL, function);
}

SSR_EXTERN PetscErrorCode BridgeMonitor(SSR ssr, PetscInt iteration, PetscReal gnorm, void *function)
{
  return Call(ssr, NULL, function, NULL, "(Ld)", (long long)iteration, gnorm);
}

SSR_EXTERN PetscErrorCode BridgeTest(SSR ssr, PetscInt iteration, PetscReal xnorm, PetscReal snorm, PetscReal gnorm, SSRConvergedReason *reason, void *function)
{
  double               answer  = 0;
  const PetscErrorCode outcome = Call(ssr, NULL, function, &answer, "(Lddd)", (long long)iteration, xnorm, snorm, gnorm);

  *reason = outcome ? SSR_CONVERGED_ITERATING : (SSRConvergedReason)answer;
  return outcome;
}

/* A test that sees the iterate, of whichever duplicate calls it. */
SSR_EXTERN PetscErrorCode BridgeTestPoint(SSR ssr, PETSC_UNUSED PetscInt iteration, PETSC_UNUSED PetscReal xnorm, PETSC_UNUSED PetscReal snorm,
                                          PETSC_UNUSED PetscReal gnorm, SSRConvergedReason *reason, void *function)
{
  double answer = 0;
  Vec    x;

  PetscFunctionBegin;
  PetscCall(SSRGetSolution(ssr, &x));
  PetscCall(Call(ssr, NULL, function, &answer, "(K)", ADDRESS(x)));
  *reason = (SSRConvergedReason)answer;
  PetscFunctionReturn(PETSC_SUCCESS);
}

SSR_EXTERN PetscErrorCode BridgeShift(SSRReflector r, PetscReal low, PetscReal high, PetscReal previous, PetscReal *shift, void *function)
{
  return Call(r, NULL, function, shift, "(ddd)", low, high, previous);
}

/* No argument tells the ranks, so the context is a pair: the continuation and the function. */
SSR_EXTERN PetscErrorCode BridgeParameter(PetscReal p, void *pair)
{
  return Call(((void **)pair)[0], NULL, ((void **)pair)[1], NULL, "(d)", p);
}

SSR_EXTERN PetscErrorCode BridgeSymmetry(Vec x, Vec image, void *function)
{
  return Call(x, NULL, function, NULL, "(KK)", ADDRESS(x), ADDRESS(image));
}

SSR_EXTERN PetscErrorCode BridgeAlign(Vec reference, Vec x, void *function)
{
  return Call(x, NULL, function, NULL, "(KK)", ADDRESS(reference), ADDRESS(x));
}

SSR_EXTERN PetscErrorCode BridgeInterpolate(Vec a, Vec b, PetscInt count, Vec images[], void *function)
{
  return Call(a, NULL, function, NULL, "(KKLK)", ADDRESS(a), ADDRESS(b), (long long)count, ADDRESS(images));
}

SSR_EXTERN PetscErrorCode BridgeSame(Vec x, Vec y, PetscReal tolerance, PetscBool *same, void *function)
{
  double               answer  = 0;
  const PetscErrorCode outcome = Call(x, NULL, function, &answer, "(KKd)", ADDRESS(x), ADDRESS(y), tolerance);

  *same = answer > 0 ? PETSC_TRUE : PETSC_FALSE;
  return outcome;
}

SSR_EXTERN PetscErrorCode BridgeMultiply(Mat A, Vec v, Vec product)
{
  void *function;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &function));
  PetscCall(Call(A, v, function, NULL, "(KK)", ADDRESS(v), ADDRESS(product)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

SSR_EXTERN PetscErrorCode BridgeCreateShell(PetscInt size, void *function, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(MatCreateShell(PETSC_COMM_SELF, size, size, size, size, function, A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, (SSRMatOperation *)BridgeMultiply));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* petsc4py's shell stops only the rank on which it raised, and the others would wait in the next reduction. */
static PetscErrorCode MultiplyTogether(Mat A, Vec v, Vec product)
{
  PetscErrorCode (*multiply)(Mat, Vec, Vec);

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)A, "SSRBridgeMultiply_C", &multiply));
  PetscFunctionReturn(Agree(A, v, multiply(A, v, product)));
}

/* Makes an error in one rank's product an error on all. */
SSR_EXTERN PetscErrorCode BridgeGuardProduct(Mat A)
{
  SSRMatOperation *multiply = NULL;
  PetscBool        python;
  PetscMPIInt      ranks;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATPYTHON, &python));
  if (!python) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)A), &ranks));
  PetscCall(MatGetOperation(A, MATOP_MULT, &multiply));
  if (ranks == 1 || multiply == (SSRMatOperation *)MultiplyTogether) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "SSRBridgeMultiply_C", multiply));
  PetscCall(MatSetOperation(A, MATOP_MULT, (SSRMatOperation *)MultiplyTogether));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the garbage collector, whose timing differs from rank to rank. */
SSR_EXTERN void BridgeRelease(PetscObject *object)
{
  PetscMPIInt ranks, finalized = 1;

  (void)MPI_Finalized(&finalized);
  if (finalized || PetscFinalizeCalled || !*object) return;
  (void)MPI_Comm_size(PetscObjectComm(*object), &ranks);
  (void)(ranks == 1 ? PetscObjectDestroy(object) : PetscObjectDelayedDestroy(object));
}

/* A solver and a reflector pass their prefix on to the objects inside them; the drivers have none. */
SSR_EXTERN PetscErrorCode BridgeSetOptionsPrefix(PetscObject object, const char prefix[])
{
  if (object->classid == SSR_CLASSID) return SSRSetOptionsPrefix((SSR)object, prefix);
  if (object->classid == SSRREFLECTOR_CLASSID) return SSRReflectorSetOptionsPrefix((SSRReflector)object, prefix);
  return PetscObjectSetOptionsPrefix(object, prefix);
}

/* The type of a communicator depends on the MPI, so Python names one by an object that lives on it. This is collective, and so the time to destroy
   what all ranks have released. */
SSR_EXTERN PetscErrorCode BridgeCreate(PetscErrorCode (*create)(MPI_Comm, PetscObject *), PetscObject beside, PetscObject *made)
{
  MPI_Comm    comm = beside ? PetscObjectComm(beside) : PETSC_COMM_SELF;
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  if (ranks > 1) PetscCall(PetscGarbageCleanup(comm));
  PetscCall(create(comm, made));
  PetscFunctionReturn(PETSC_SUCCESS);
}
