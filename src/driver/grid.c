/* What a picture must know of the states. */
#include <ssr/private/store.h>
#include <ssr/private/stream.h>
#include <petscdmda.h>

PetscErrorCode SSRTextJSONLayout(SSRText *text, Vec x)
{
  PetscInt    size, dim, n[3], fields = 0;
  const char *name;
  DM          grid;

  PetscFunctionBegin;
  PetscCall(VecGetSize(x, &size));
  PetscCall(SSRTextPrintf(text, "  \"size\": %" PetscInt_FMT ",\n", size));
  PetscCall(SSRVecGetGrid(x, &grid));
  if (grid) {
    PetscCall(DMDAGetInfo(grid, &dim, &n[0], &n[1], &n[2], NULL, NULL, NULL, &fields, NULL, NULL, NULL, NULL, NULL));
    PetscCall(SSRTextPrintf(text, "  \"grid\": {\"fields\": %" PetscInt_FMT ", \"points\": [", fields));
    for (PetscInt axis = 0; axis < PetscMin(dim, 3); axis++) PetscCall(SSRTextPrintf(text, "%s%" PetscInt_FMT, axis ? ", " : "", n[axis]));
  }
  PetscCall(SSRTextPrintf(text, "%s,\n  \"field_names\": [", grid ? "]}" : "  \"grid\": null"));
  for (PetscInt field = 0; field < fields; field++) {
    PetscCall(DMDAGetFieldName(grid, field, &name));
    if (field) PetscCall(SSRTextPrintf(text, ", "));
    PetscCall(SSRTextJSONString(text, name));
  }
  PetscCall(SSRTextPrintf(text, "],\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
