/* What the files of the model share. */
#pragma once

#include <ssr/private/model.h>

/* The problem's gradient, counted; an SSRModelGradientFn. */
SSR_INTERN PetscErrorCode SSRModelGradient(void *model, Vec x, Vec g, PetscBool *defined);

/* Central differences of the gradient. Creating them sets model->H. */
SSR_INTERN PetscErrorCode SSRDifferencesCreate(SSRModel model);
SSR_INTERN PetscErrorCode SSRDifferencesCompute(SSRModel model, Vec x, PetscBool *defined);
SSR_INTERN PetscErrorCode SSRDifferencesView(SSRDifferences differences, PetscViewer viewer);
SSR_INTERN PetscErrorCode SSRDifferencesDestroy(SSRDifferences *differences);
