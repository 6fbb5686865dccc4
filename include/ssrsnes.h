/* SSR as a SNES type. A program that is not linked with libssr needs none of this: it takes -dll_append libssr.so -snes_type ssr. */
#pragma once

#include <ssrsolver.h>
#include <petscsnes.h>

#define SNESSSR "ssr"

SSR_EXTERN PetscErrorCode SNESSSRRegister(void);
SSR_EXTERN PetscErrorCode SNESSSRGetSSR(SNES snes, SSR *ssr);
SSR_EXTERN PetscErrorCode SNESSSRSetDirichletRows(SNES snes, PetscBool clear);
SSR_EXTERN PetscErrorCode SNESSSRGetDirichletRows(SNES snes, PetscBool *clear);
SSR_EXTERN PetscErrorCode SNESSSRBegin(SNES snes, Vec u, PetscBool parameter, Vec *start);
SSR_EXTERN PetscErrorCode SNESSSREnd(SNES snes);
SSR_EXTERN PetscErrorCode PetscDLLibraryRegister_ssr(void);
