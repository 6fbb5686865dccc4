/* The survey of a landscape: its nodes, its edges, and its searches, done and to do. Not collective.

   Searches are entered strictly in the order in which they were planned. The survey therefore never depends on who ran a search, or when.
   Nodes above index k are auxiliary: they lead to others, and are not reported. A node's id counts all nodes, and its label those of its kind. */
#pragma once

#include <ssr/private/catalog.h>

/* In place of a node's id. */
enum {
  SSR_NODE_NONE   = -1, /* the start as an origin; a failure as an end */
  SSR_NODE_QUEUED = -2,
  SSR_NODE_IMAGE  = -3, /* not run, since a symmetry maps the search on the other side to this one */
  SSR_NODE_UNSEEN = -4  /* a point that is none of the nodes which its finder knew */
};

typedef struct {
  PetscInt     from, target;      /* a node, and the index looked for */
  PetscInt     mode, side;        /* an eigenvector at that node, counted from the lowest, and +1 or -1 */
  PetscInt     attempt, halvings; /* each attempt draws another mixture; the distance from the node is halved this often */
  PetscInt     known;             /* the nodes that there were when it was planned; only these may end it early, whichever group runs it */
  PetscInt     to;
  PetscInt     mixed, compared; /* of a finished search: whether the eigenvalue was multiple, and how many nodes its end was held against */
  PetscReal    tolerance;       /* of that comparison */
  SSRPointInfo end;
} SSRSearch;

typedef enum {
  SSR_SEARCH_START,
  SSR_SEARCH_DOWN,
  SSR_SEARCH_DESCENT,
  SSR_SEARCH_SLIDE, /* along a zero mode, to the end of its valley */
  SSR_SEARCH_UP
} SSRSearchKind;

typedef struct {
  PetscInt label, search;   /* the search that found it */
  PetscInt modes, fruitful; /* the eigenvectors that have been planned for, and those up to the last that brought something new */
  PetscInt visits, visitor; /* from how many nodes it was reached, and the last of them */
  PetscInt last_edge;       /* the head of a chain through SSREdge.earlier */
} SSRNode;

/* Only reported nodes have edges. */
typedef struct {
  PetscInt search, to, earlier;
} SSREdge;

typedef struct {
  PetscInt  k, above;   /* the searches go up to index k + above */
  PetscInt  patience;   /* the greatest depth */
  PetscBool exhaustive; /* that depth is reached whatever the evidence */
  PetscBool curved;     /* there are constraints, and so the Euler characteristic is not known */
  PetscBool countable;  /* the copies are all the points that a node stands for */
} SSRStrategy;

typedef struct {
  SSRCatalog  catalog; /* has the point of each node */
  SSRStrategy strategy;
  PetscInt    depth; /* the fruitless stable modes in a row that each node is tried along */
  SSRNode    *nodes;
  SSREdge    *edges;
  SSRSearch  *searches;
  PetscInt   *reported; /* the id of each label */
  PetscInt    reported_count, edge_count, planned, entered, failed, images;
} SSRSurvey;

/* What speaks for or against a landscape's being whole. */
typedef struct {
  PetscInt  last_find; /* the searches up to the last that found a reported node */
  PetscInt  once;      /* reported nodes, of those not simply below the start, that were reached from one node alone */
  PetscReal missing;   /* an estimate of those never reached */
  PetscInt  euler_sum;
  PetscBool euler_applies;
  PetscBool exhausted; /* every mode has been tried */
  PetscBool saturated; /* more searches are unlikely to bring anything */
} SSRCensus;

static inline PetscInt SSRSurveySize(const SSRSurvey *survey)
{
  return SSRCatalogGetSize(survey->catalog);
}

static inline const SSRPointInfo *SSRSurveyPoint(const SSRSurvey *survey, PetscInt id)
{
  return SSRCatalogGetPoint(survey->catalog, id);
}

SSR_INTERN SSRSearchKind       SSRSearchGetKind(const SSRSearch *search, const SSRPointInfo *origin);
SSR_INTERN const SSRPointInfo *SSRSurveyOrigin(const SSRSurvey *survey, const SSRSearch *search);
SSR_INTERN PetscBool           SSRSurveyReports(const SSRSurvey *survey, const SSRPointInfo *point);
/* The label and the name that the next node would have. */
SSR_INTERN PetscInt       SSRSurveyNextName(const SSRSurvey *survey, const SSRPointInfo *point, char name[SSR_NAME_LENGTH]);
SSR_INTERN PetscErrorCode SSRSurveyAddNode(SSRSurvey *survey, SSRPointInfo point);
SSR_INTERN PetscErrorCode SSRSurveyPlan(SSRSurvey *survey, SSRSearch search);
/* Enters the next search, whose `to` is a node, the next free id, SSR_NODE_NONE or SSR_NODE_IMAGE. It is fruitful if it brings a new node, or
   joins two reported nodes for the first time. */
SSR_INTERN PetscErrorCode SSRSurveyEnter(SSRSurvey *survey, PetscBool *fruitful);
/* Adds a search of another survey, in which those that are done come first. */
SSR_INTERN PetscErrorCode SSRSurveyReplay(SSRSurvey *survey, const SSRSearch *search);
/* Empties the survey, and keeps its strategy. */
SSR_INTERN PetscErrorCode SSRSurveyClear(SSRSurvey *survey);

SSR_INTERN SSRCensus SSRSurveyCensus(const SSRSurvey *survey);

/* Enters the next search, and plans those that it calls for. */
SSR_INTERN PetscErrorCode SSRSurveyAdvance(SSRSurvey *survey);
/* If no search is left, plans more along stiffer modes, unless the landscape looks whole or the patience is spent. */
SSR_INTERN PetscErrorCode SSRSurveyDeepen(SSRSurvey *survey);
