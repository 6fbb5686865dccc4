/* Dirichlet conditions that are written as equations, x_i - b_i = 0, without clearing column i of the Jacobian. */
#pragma once

#include <ssr/private/sys.h>

/* Clears the columns of the rows that have a diagonal entry only. The matrix was block triangular, and so keeps its eigenvalues. */
SSR_INTERN PetscErrorCode SSRDirichletClearColumns(Mat J);
/* Takes Newton's step in those rows alone, for the residual f. Once they hold, no step moves their unknowns, and so the columns are not missed. */
SSR_INTERN PetscErrorCode SSRDirichletSatisfy(Mat J, Vec f, Vec x);
