/* The progress of a long solve, for someone who watches it on a terminal. */
#pragma once

#include "program.h"
#include <ssr.h>

/* Reads -progress, and adds the monitor unless -ssr_monitor prints already. Call it just before the solve. */
PetscErrorCode ProgressShow(SSR ssr);
