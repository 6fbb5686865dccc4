/* Whether two fields on a periodic grid differ only by a translation, which need not be by whole cells. */
#pragma once

#include "grid.h"

/* An SSRLandscapeSameFn, whose context is the Grid. */
PetscErrorCode SameUpToTranslation(Vec u, Vec v, PetscReal tolerance, PetscBool *same, void *ctx);
