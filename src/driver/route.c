/* The lowest route through a graph of stationary points. */
#include <ssr/private/sys.h>
#include <ssrdriver.h>

typedef struct {
  PetscInt         nodes;
  const PetscReal *energies;
  const PetscInt  *ends;          /* edge e joins ends[2e] and ends[2e + 1] */
  PetscInt        *first, *later; /* a chain through the places of each node in `ends`, which ends with -1 */
  PetscInt        *queue, *next;  /* the next node on the way to the goal, or -1 */
} Graph;

/* A breadth-first search from the goal, over the nodes up to this energy. */
static void Flood(const Graph *graph, PetscInt goal, PetscReal level)
{
  PetscInt count = 0;

  for (PetscInt i = 0; i < graph->nodes; i++) graph->next[i] = -1;
  graph->next[goal] = graph->queue[count++] = goal;
  for (PetscInt i = 0; i < count; i++)
    for (PetscInt place = graph->first[graph->queue[i]]; place >= 0; place = graph->later[place]) {
      const PetscInt other = graph->ends[place ^ 1];

      if (graph->next[other] >= 0 || graph->energies[other] > level) continue;
      graph->next[other]    = graph->queue[i];
      graph->queue[count++] = other;
    }
}

/*@
  SSRFindLowestRoute - Of the routes between two nodes of a graph, the one whose highest node is lowest, and of those the shortest. Not collective.

  Edge e joins the nodes ends[2e] and ends[2e + 1], in both directions. `route` needs room for all nodes. The count is 0 if there is no route.
@*/
PetscErrorCode SSRFindLowestRoute(PetscInt nodes, const PetscReal energies[], PetscInt edges, const PetscInt ends[], PetscInt from, PetscInt to,
                                  PetscInt route[], PetscInt *count)
{
  Graph      graph = {.nodes = nodes, .energies = energies, .ends = ends};
  PetscInt   low = 0, high = nodes - 1;
  PetscReal *levels;

  PetscFunctionBegin;
  for (PetscInt i = -2; i < 2 * edges; i++) {
    const PetscInt node = i == -2 ? from : i == -1 ? to : ends[i];

    PetscCheck(node >= 0 && node < nodes, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "There is no node %" PetscInt_FMT " among %" PetscInt_FMT, node, nodes);
  }
  for (PetscInt i = 0; i < nodes; i++) PetscCheck(!isnan(energies[i]), PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "The lowest route needs the nodes' energies");
  PetscCall(PetscMalloc5(nodes, &graph.first, 2 * edges, &graph.later, nodes, &graph.queue, nodes, &graph.next, nodes, &levels));
  for (PetscInt i = 0; i < nodes; i++) graph.first[i] = -1;
  for (PetscInt place = 2 * edges - 1; place >= 0; place--) {
    graph.later[place]       = graph.first[ends[place]];
    graph.first[ends[place]] = place;
  }
  PetscCall(PetscArraycpy(levels, energies, nodes));
  PetscCall(PetscSortReal(nodes, levels));
  while (low < high) {
    const PetscInt middle = (low + high) / 2;

    Flood(&graph, to, levels[middle]);
    if (graph.next[from] >= 0 && energies[to] <= levels[middle]) high = middle;
    else low = middle + 1;
  }
  Flood(&graph, to, levels[low]);
  *count = 0;
  for (PetscInt node = from; graph.next[from] >= 0 && (!*count || route[*count - 1] != to); node = graph.next[node]) route[(*count)++] = node;
  PetscCall(PetscFree5(graph.first, graph.later, graph.queue, graph.next, levels));
  PetscFunctionReturn(PETSC_SUCCESS);
}
