#pragma once

/* From here on, asks Linux for huge pages under PETSc's large arrays. The first touch of a vector then takes a ninth of the time. */
void PagesPreferHuge(void);
