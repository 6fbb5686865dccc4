/* The inside of SSRPath; docs/paths.md has the method. The files are listed from the bottom up, and each calls only those before it. */
#pragma once

#include <ssr/private/catalog.h>
#include <ssr/private/ray.h>
#include <ssrpath.h>

#define SSR_PATH_JSON "path.json"

typedef struct {
  Vec       x, g; /* only a band keeps the gradient */
  PetscReal energy, s;
  PetscInt  point; /* in the profile: the catalog's point that it is, or -1 */
} SSRImage;

/* States in a row, which own their vectors. Starts as {0}. */
typedef struct {
  PetscInt  count;
  SSRImage *images;
} SSRCurve;

/* The images of a descent are consecutive in `descents`. They leave out the saddle, and end at the minimum. */
typedef struct {
  PetscInt minimum, first, count;
} SSRSide;

typedef struct {
  PetscInt saddle;
  SSRSide  sides[2];
} SSRPass;

typedef enum {
  SSR_TO_CONNECT,
  SSR_TO_LOWER,
  SSR_FROM_GUESS
} SSRPurpose;

/* A search for a saddle between two minima. */
typedef struct {
  PetscInt   from, to;
  SSRPurpose purpose;
  PetscReal  mark; /* tells one guess of the user's from another */
} SSRAttempt;

/* What is known of two minima. */
typedef struct {
  PetscReal distance;       /* NaN until it is needed */
  PetscInt  attempts, pass; /* the lowest pass between them, or -1 */
} SSRPair;

struct _p_SSRPath {
  PETSCHEADER(int);

  /* Parameters. */
  PetscInt          max_searches, tries;
  PetscBool         progress;
  SSRCurve          guess;
  SSRInterpolateFn *interpolate;
  void             *interpolate_ctx;

  /* What the searches have found, which is what the store keeps. The energy of a descent's image is that above its saddle. */
  SSRStore    store;
  SSRCatalog  catalog, descents;
  SSRPass    *passes;
  SSRAttempt *attempts;
  SSRPair    *pairs; /* a triangle, by the ids of the points */
  PetscInt    pass_count, attempt_count, paired;
  PetscInt    ends[2], stored; /* the minima to join; and the images of descents that earlier runs left */

  /* For the length of a solve. The catalog's solver finds the minima. */
  SSR            climber, relaxer, sinkers[2];
  Vec            x, y, z, starts[2], gap[2]; /* the last are the two minima that the band was laid between */
  SSRCurve       band, trail;
  SSRPath        coarse; /* on a coarser level */
  PetscBool      curved, has_energy;
  PetscLogDouble began, line_due;

  /* The answer. */
  SSRCurve       profile;
  PetscInt      *nodes, node_count, top; /* the image of each node; and the node of the highest saddle, or -1 */
  PetscBool      connected;
  PetscInt       gradients, hessians;
  PetscLogDouble seconds;
  char           text[512];
};

static inline SSR SSRPathSolver(SSRPath path)
{
  return SSRCatalogGetSolver(path->catalog);
}

/* curve.c. Inserts a copy of x before image i; its energy is NaN, and it is no point. */
SSR_INTERN PetscErrorCode SSRCurveInsert(SSRCurve *curve, PetscInt i, Vec x);
SSR_INTERN PetscErrorCode SSRCurveRemove(SSRCurve *curve, PetscInt i);
SSR_INTERN PetscErrorCode SSRCurveClear(SSRCurve *curve);
/* In the problem's metric. It overwrites path->z. */
SSR_INTERN PetscErrorCode SSRPathDistance(SSRPath path, Vec x, Vec y, PetscReal *distance);
/* Prints a line of progress: at once if it is `news`, and else at most every few seconds. */
SSR_INTERN PetscErrorCode SSRPathSay(SSRPath path, PetscBool news, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(3, 4);

/* network.c. Enters a point, unless it is known; `way` is the distance to a neighbour with this energy. */
SSR_INTERN PetscErrorCode SSRPathEnterPoint(SSRPath path, SSRPointInfo point, Vec x, PetscReal way, PetscReal energy, PetscInt *id);
SSR_INTERN PetscErrorCode SSRPathAddPoint(SSRPath path, const SSRPointInfo *point, Vec x);
SSR_INTERN PetscErrorCode SSRPathAddImage(SSRPath path, PetscReal rise, Vec x);
SSR_INTERN PetscErrorCode SSRPathAddPass(SSRPath path, SSRPass pass);
SSR_INTERN PetscErrorCode SSRPathAddAttempt(SSRPath path, SSRAttempt attempt);
SSR_INTERN PetscErrorCode SSRPathForget(SSRPath path);
SSR_INTERN SSRPair       *SSRPathPair(SSRPath path, PetscInt i, PetscInt j);
/* The points from the first end to the other, minima and saddles in turn, with the highest saddle as low as is known. If there are none, or if that
   saddle is to be `avoided`, these are the minima and saddles of the way with the shortest gaps. Free them with PetscFree(). */
SSR_INTERN PetscErrorCode SSRPathRoute(SSRPath path, PetscBool avoided, PetscInt *count, PetscInt *route[], PetscBool *connected);
/* The pass of a saddle, or NULL for a minimum. */
SSR_INTERN const SSRPass *SSRPathPassOf(SSRPath path, PetscInt id);

/* band.c. Lays path->band from one minimum to another: through the user's guess, or else the more bent the later the attempt. */
SSR_INTERN PetscErrorCode SSRPathLayBand(SSRPath path, PetscInt from, PetscInt to, PetscBool guessed, PetscInt attempt);
/* Sets path->x and path->y to the start of a search and the tangent there. `top` counts the band's summits from its start, or is -1 for the highest, which so many `rounds`
   of relaxation may lower first. */
SSR_INTERN PetscErrorCode SSRPathFindTop(SSRPath path, PetscInt top, PetscInt rounds, PetscBool *found);

/* trail.c. Appends an image to the descent in path->trail, which begins with its saddle. The energy may be NaN. */
SSR_INTERN PetscErrorCode SSRPathExtendTrail(Vec x, PetscReal energy, void *path);
/* Once it ends with its minimum, makes it this side of a pass; or takes the minimum from the side if it is not below the saddle. */
SSR_INTERN PetscErrorCode SSRPathKeepTrail(SSRPath path, SSRSide *side);

/* pass.c. The point at which a search has ended, or -1. `way` is its distance from a neighbour. */
SSR_INTERN PetscErrorCode SSRPathArrive(SSRPath path, SSR ssr, const SSRCourse *course, Vec x, PetscReal way, PetscInt *id);
/* Spares the climber's next search the calibration of a secant model, which the first minimum has had. */
SSR_INTERN PetscErrorCode SSRPathWarmClimber(SSRPath path);
/* Searches for a saddle from path->x along path->y, between the ends of the band. If it is new, descends its sides. */
SSR_INTERN PetscErrorCode SSRPathCross(SSRPath path, const SSRAttempt *attempt);

/* lift.c. Looks for the chain on the solver's coarser levels, and enters the passes of the first that holds on its own mesh. */
SSR_INTERN PetscErrorCode SSRPathLift(SSRPath path, SSR ssr, PetscBool *lifted);

/* profile.c. Makes the answer from a route. */
SSR_INTERN PetscErrorCode SSRPathMakeProfile(SSRPath path, PetscInt count, const PetscInt route[]);

/* ledger.c */
SSR_INTERN PetscErrorCode SSRPathReadLedger(SSRPath path);
SSR_INTERN PetscErrorCode SSRPathWriteLedger(SSRPath path);
/* report.c. Writes path.json and the images; before there is an answer, a file that says so. */
SSR_INTERN PetscErrorCode SSRPathWrite(SSRPath path, PetscBool answered);
