/* Substructuring: each rank eliminates its interior by the multifrontal method, and MUMPS, or else rank 0, factors the Schur complement on the interface.

   The inertias add (Haynsworth). An interior may be singular, since a pivot is tested against its whole column, and joins the interface if it fails. */
#include "factorimpl.h"
#include "frontal.h"
#include "interface.h"
#include "mumps.h"

/* One rank does this many flops sooner than MUMPS could exchange its messages. */
#define FEW_FLOPS 2e6
/* A cube with m entries has a Schur complement of about 3 m^(4/3). This factor leaves room for other shapes and stencils. */
#define SURFACE 16
/* Entries, beyond which a Schur complement that is larger than that is refused. */
#define HOPELESS 1e9

typedef struct {
  SSRMultifrontal interior;
  SSRInterface    interface;
  SSRFrontal      frontal; /* one of these two factors the interface */
  SSRMumps        mumps;
  PetscSF         sf;             /* from the interface's leaves to the rows of that solver */
  PetscScalar    *leaves, *roots; /* a solve's vector at its two ends */
  PetscInt        rows;
} Split;

static PetscErrorCode Connect(SSRFactor factor, Split *split)
{
  const SSRInterface *interface = &split->interface;
  PetscLayout         layout;

  PetscFunctionBegin;
  split->rows = factor->partition.mumps ? interface->matrix.rows : factor->rank == 0 ? interface->matrix.size : 0;
  PetscCall(PetscLayoutCreateFromSizes(factor->comm, split->rows, interface->matrix.size, 1, &layout));
  PetscCall(PetscSFDestroy(&split->sf));
  PetscCall(PetscSFCreate(factor->comm, &split->sf));
  PetscCall(PetscSFSetGraphLayout(split->sf, layout, interface->leaves, NULL, PETSC_COPY_VALUES, interface->numbers));
  PetscCall(PetscLayoutDestroy(&layout));
  PetscCall(PetscFree2(split->leaves, split->roots));
  PetscCall(PetscMalloc2(interface->leaves + 1, &split->leaves, split->rows + 1, &split->roots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sums the interiors' cost over the ranks, and describes the partition. */
static PetscErrorCode Measure(SSRFactor factor, const Split *split)
{
  const SSRElements   *elements = &split->interface.matrix.elements;
  const PetscLogDouble entries = (PetscLogDouble)factor->subdomain.upper, schur = (PetscLogDouble)SSRTrianglesSize(elements->count, elements->sizes);
  const PetscLogDouble shared = (PetscLogDouble)(factor->subdomain.local.rows - split->interior.tree.eliminated);
  PetscLogDouble       sums[] = {factor->cost.flops, factor->cost.words, shared, entries, schur, schur > SURFACE * pow(entries, 4.0 / 3)};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, PETSC_STATIC_ARRAY_LENGTH(sums), MPI_DOUBLE, MPI_SUM, factor->comm));
  factor->cost.flops = sums[0];
  factor->cost.words = sums[1];
  factor->partition  = (SSRPartition){.shared = sums[2], .entries = sums[3], .schur_entries = sums[4], .tangled = (PetscBool)(sums[5] > 0)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rank 0 analyses the interface in any case: it takes only the elements' variables, where MUMPS takes their squares. On two ranks the interface is
   one dense front, which MUMPS would hardly share. */
static PetscErrorCode Analyse(SSRFactor factor)
{
  const SSRSubdomain *subdomain = &factor->subdomain;
  SSRFactorCost       cost;
  Split              *split;
  PetscBool          *kept;

  PetscFunctionBegin;
  if (!factor->data) PetscCall(PetscCalloc(sizeof(Split), &factor->data));
  split = factor->data;
  PetscCall(SSRInterfaceReset(&split->interface));
  PetscCall(SSRMumpsReset(&split->mumps));
  PetscCall(PetscSFDestroy(&split->sf));
  PetscCall(PetscMalloc1(subdomain->local.size, &kept));
  PetscCall(SSRInterfaceFind(subdomain, kept));
  PetscCall(SSRMultifrontalAnalyse(&split->interior, &subdomain->local, kept, &factor->cost));
  PetscCall(PetscFree(kept));
  PetscCall(SSRInterfaceSetPattern(&split->interface, subdomain, &split->interior));
  PetscCall(Measure(factor, split));
  PetscCheck(!factor->requested || !factor->partition.tangled || factor->partition.schur_entries < HOPELESS, factor->comm, PETSC_ERR_SUP_SYS,
             "The ranks share too many rows for -%stype split: partition the matrix better, or choose another type", factor->prefix);
  PetscCall(SSRFrontalAnalyse(factor->comm, &split->frontal, &split->interface.matrix, &cost));
  factor->cost.flops += cost.flops;
  factor->cost.words += cost.words;
  if (factor->interface == SSR_INTERFACE_AUTO) factor->partition.mumps = (PetscBool)(PetscDefined(HAVE_MUMPS) && factor->ranks > 2 && cost.flops > FEW_FLOPS);
  else factor->partition.mumps = (PetscBool)(factor->interface == SSR_INTERFACE_MUMPS && split->interface.matrix.size > 0);
  if (factor->partition.mumps) PetscCall(SSRFrontalReset(&split->frontal));
  else factor->cost.bytes += cost.bytes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compute(SSRFactor factor, PETSC_UNUSED const SSRPencil *pencil, SSRTally *tally)
{
  Split                *split  = factor->data;
  const SSRUnassembled *matrix = &split->interface.matrix;
  SSRFactorCost         cost   = {0};
  PetscBool             grown;

  PetscFunctionBegin;
  PetscCall(SSRMultifrontalEliminate(&split->interior, &factor->subdomain.local, tally));
  PetscCall(SSRInterfaceMakeRoom(&split->interface, factor->comm, &split->interior, &grown));
  if (grown) PetscCall(SSRInterfaceSetPattern(&split->interface, &factor->subdomain, &split->interior));
  if (grown || !split->sf) {
    PetscCall(PetscSFDestroy(&split->sf));
    if (factor->partition.mumps) PetscCall(SSRMumpsAnalyse(factor->comm, factor->prefix, &split->mumps, matrix, &cost));
    else if (grown) PetscCall(SSRFrontalAnalyse(factor->comm, &split->frontal, matrix, &cost));
    PetscCall(SSRCheckMemory(factor->comm, cost.bytes, "the sparse factorization"));
    PetscCall(Connect(factor, split));
  }
  SSRInterfaceSetValues(&split->interface, &factor->subdomain, &split->interior);
  if (factor->partition.mumps) PetscCall(SSRMumpsCompute(&split->mumps, factor->prefix, matrix, tally));
  else PetscCall(SSRFrontalCompute(factor->comm, &split->frontal, matrix, tally));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(SSRFactor factor, PetscScalar x[])
{
  const Split    *split  = factor->data;
  const PetscInt *labels = split->interface.labels;
  PetscScalar    *y      = split->interior.permuted;

  PetscFunctionBegin;
  SSRMultifrontalForward(&split->interior, factor->subdomain.local.rows, x);
  for (PetscInt k = 0; k < split->interface.leaves; k++) split->leaves[k] = labels[k] == SSR_NONE ? 0 : y[labels[k]];
  PetscCall(PetscArrayzero(split->roots, split->rows));
  PetscCall(PetscSFReduceBegin(split->sf, MPIU_SCALAR, split->leaves, split->roots, MPIU_SUM));
  PetscCall(PetscSFReduceEnd(split->sf, MPIU_SCALAR, split->leaves, split->roots, MPIU_SUM));
  PetscCall(factor->partition.mumps ? SSRMumpsSolve(&split->mumps, split->roots) : SSRFrontalSolve(&split->frontal, split->roots));
  PetscCall(PetscSFBcastBegin(split->sf, MPIU_SCALAR, split->roots, split->leaves, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(split->sf, MPIU_SCALAR, split->roots, split->leaves, MPI_REPLACE));
  for (PetscInt k = 0; k < split->interface.leaves; k++)
    if (labels[k] != SSR_NONE) y[labels[k]] = split->leaves[k];
  SSRMultifrontalBackward(&split->interior, factor->subdomain.local.rows, x);
  PetscCall(PetscLogFlops(split->interior.solve_flops));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(SSRFactor factor)
{
  Split *split = factor->data;

  PetscFunctionBegin;
  PetscCall(SSRMultifrontalReset(&split->interior));
  PetscCall(SSRInterfaceReset(&split->interface));
  PetscCall(SSRFrontalReset(&split->frontal));
  PetscCall(SSRMumpsReset(&split->mumps));
  PetscCall(PetscSFDestroy(&split->sf));
  PetscCall(PetscFree2(split->leaves, split->roots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SSRFactorMethod SSRFactorSplit = {.name = "split", .analyse = Analyse, .compute = Compute, .solve = Solve, .reset = Reset};
