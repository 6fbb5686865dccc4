/*
  A vector of a DMDA as one piece of VTK's XML formats, with the numbers appended in binary. PETSc's own viewer writes in place, a piece for each rank,
  which leaves seams between them in ParaView.
*/
#include "files.h"
#include <petscdmda.h>

typedef struct {
  SSRFile   *file;
  DM         grid;
  PetscInt   size[3], points, fields;
  Vec        coordinates; /* NULL if the grid has none: then a point lies at its indices */
  PetscInt   components;  /* of the coordinates */
  PetscInt   field;       /* the one being written */
  PetscReal *axis[3];
  PetscBool  curved;
} Writer;

static PetscErrorCode Describe(Vec x, const char path[], Writer *writer)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)x);

  PetscFunctionBegin;
  PetscCheck(SSREndsWith(path, ".vts") || SSREndsWith(path, ".vtr"), comm, PETSC_ERR_SUP, "Cannot write %s: name a VTK file *.vts or *.vtr", path);
  PetscCall(SSRVecGetGrid(x, &writer->grid));
  PetscCheck(writer->grid, comm, PETSC_ERR_SUP, "Cannot write %s: VTK needs a grid, and this is not a global vector of a DMDA; write text or *.bin", path);
  PetscCall(
      DMDAGetInfo(writer->grid, NULL, &writer->size[0], &writer->size[1], &writer->size[2], NULL, NULL, NULL, &writer->fields, NULL, NULL, NULL, NULL, NULL));
  writer->points = writer->size[0] * writer->size[1] * writer->size[2];
  PetscCall(DMGetCoordinates(writer->grid, &writer->coordinates));
  if (writer->coordinates) {
    PetscCall(VecGetSize(writer->coordinates, &writer->components));
    writer->components /= writer->points;
    PetscCheck(writer->components >= 1 && writer->components <= 3, comm, PETSC_ERR_SUP, "Cannot write %s: VTK needs 1 to 3 coordinates a point", path);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Coordinates that the user made need not know their DM, without which they would not come in natural order. */
static PetscErrorCode StreamCoordinates(Writer *writer, SSRChunkFunction *take)
{
  DM  dm;
  Vec copy;

  PetscFunctionBegin;
  PetscCall(DMGetCoordinateDM(writer->grid, &dm));
  PetscCall(DMCreateGlobalVector(dm, &copy));
  PetscCall(VecCopy(writer->coordinates, copy));
  PetscCall(SSRVecStreamOut(copy, take, writer));
  PetscCall(VecDestroy(&copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt Stride(const Writer *writer, PetscInt direction)
{
  return (direction > 0 ? writer->size[0] : 1) * (direction > 1 ? writer->size[1] : 1);
}

/* Each axis is taken from the edge through the first point, which natural order brings before the points that must agree with it. */
static void TakeAxes(void *ctx, PetscInt first, PetscInt count, PetscScalar values[])
{
  Writer *writer = ctx;

  for (PetscInt i = 0; i < count; i++) {
    const PetscInt point = (first + i) / writer->components, direction = (first + i) % writer->components;
    const PetscInt index = point / Stride(writer, direction) % writer->size[direction];
    PetscReal     *axis  = writer->axis[direction];

    if (point == index * Stride(writer, direction)) axis[index] = values[i];
    else if (PetscAbsReal(axis[index] - values[i]) > PETSC_SMALL * (PetscAbsReal(axis[0]) + PetscAbsReal(axis[index]))) writer->curved = PETSC_TRUE;
  }
}

/* Sets the axes on rank 0, to be freed by the caller. */
static PetscErrorCode FindAxes(Writer *writer, const char path[])
{
  MPI_Comm comm = PetscObjectComm((PetscObject)writer->grid);

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(writer->size[0], &writer->axis[0], writer->size[1], &writer->axis[1], writer->size[2], &writer->axis[2]));
  for (PetscInt direction = 0; direction < 3; direction++)
    for (PetscInt i = 0; i < writer->size[direction]; i++) writer->axis[direction][i] = (PetscReal)i;
  if (writer->coordinates) PetscCall(StreamCoordinates(writer, TakeAxes));
  PetscCallMPI(MPI_Bcast(&writer->curved, sizeof(writer->curved), MPI_BYTE, 0, comm));
  if (writer->curved) PetscCall(PetscFree3(writer->axis[0], writer->axis[1], writer->axis[2]));
  PetscCheck(!writer->curved, comm, PETSC_ERR_SUP, "Cannot write %s: the grid is not rectilinear; name the file *.vts", path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRVTKCheck(Vec x, const char path[])
{
  Writer writer = {0};

  PetscFunctionBegin;
  PetscCall(Describe(x, path, &writer));
  if (SSREndsWith(path, ".vtr")) PetscCall(FindAxes(&writer, path));
  PetscCall(PetscFree3(writer.axis[0], writer.axis[1], writer.axis[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteFieldName(const Writer *writer, PetscInt field)
{
  const char *name;

  PetscFunctionBegin;
  PetscCall(DMDAGetFieldName(writer->grid, field, &name));
  if (!name || !name[0]) {
    SSRFilePrintf(writer->file, "u");
    if (writer->fields > 1) SSRFilePrintf(writer->file, "%" PetscInt_FMT, field);
  }
  while (name && *name) {
    const uint32_t character = SSRNextCharacter(&name);

    if (SSRIsControl(character) || character == 0xFFFE || character == 0xFFFF) SSRFilePrintf(writer->file, " ");
    else if (character >= 0x80 || strchr("<>&\"'", (int)character)) SSRFilePrintf(writer->file, "&#%u;", (unsigned)character);
    else SSRFilePrintf(writer->file, "%c", (int)character);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ends the tag of an array, and moves the offset past its block: a length, then the numbers. */
static void EndArray(SSRFile *file, int components, PetscInt tuples, long long *offset)
{
  SSRFilePrintf(file, " type=\"Float64\" NumberOfComponents=\"%d\" format=\"appended\" offset=\"%lld\"/>\n", components, *offset);
  *offset += (long long)sizeof(uint64_t) + (long long)sizeof(double) * components * tuples;
}

static void BeginBlock(SSRFile *file, int components, PetscInt tuples)
{
  const uint64_t bytes = sizeof(double) * (uint64_t)components * (uint64_t)tuples;

  SSRFileWrite(file, &bytes, sizeof(bytes));
}

static PetscErrorCode WriteHead(const Writer *writer, bool rectilinear)
{
  const char *type = rectilinear ? "RectilinearGrid" : "StructuredGrid", *geometry = rectilinear ? "Coordinates" : "Points";
  SSRFile    *file   = writer->file;
  long long   offset = 0;
  char        extent[96];

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(extent, sizeof(extent), "0 %" PetscInt_FMT " 0 %" PetscInt_FMT " 0 %" PetscInt_FMT, writer->size[0] - 1, writer->size[1] - 1,
                          writer->size[2] - 1));
  SSRFilePrintf(file, "<?xml version=\"1.0\"?>\n<VTKFile type=\"%s\" version=\"1.0\" byte_order=\"%s\" header_type=\"UInt64\">\n", type,
                PetscBinaryBigEndian() ? "BigEndian" : "LittleEndian");
  SSRFilePrintf(file, "<%s WholeExtent=\"%s\">\n<Piece Extent=\"%s\">\n<PointData Scalars=\"", type, extent, extent);
  PetscCall(WriteFieldName(writer, 0));
  SSRFilePrintf(file, "\">\n");
  for (PetscInt field = 0; field < writer->fields; field++) {
    SSRFilePrintf(file, "<DataArray Name=\"");
    PetscCall(WriteFieldName(writer, field));
    SSRFilePrintf(file, "\"");
    EndArray(file, 1, writer->points, &offset);
  }
  SSRFilePrintf(file, "</PointData>\n<%s>\n", geometry);
  for (int direction = 0; direction < (rectilinear ? 3 : 1); direction++) {
    SSRFilePrintf(file, "<DataArray Name=\"%.*s\"", rectilinear ? 1 : 3, &"xyz"[direction]);
    EndArray(file, rectilinear ? 1 : 3, rectilinear ? writer->size[direction] : writer->points, &offset);
  }
  SSRFilePrintf(file, "</%s>\n</Piece>\n</%s>\n<AppendedData encoding=\"raw\">\n_", geometry, type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void TakeField(void *ctx, PetscInt first, PetscInt count, PetscScalar values[])
{
  const Writer *writer = ctx;
  size_t        kept   = 0;

  for (PetscInt i = 0; i < count; i++)
    if ((first + i) % writer->fields == writer->field) values[kept++] = values[i];
  SSRFileWrite(writer->file, values, kept * sizeof(double));
}

static void TakePoints(void *ctx, PetscInt first, PetscInt count, PetscScalar values[])
{
  const Writer *writer   = ctx;
  const double  zeros[2] = {0, 0};

  for (PetscInt i = 0; i < count; i++) {
    SSRFileWrite(writer->file, &values[i], sizeof(double));
    if ((first + i + 1) % writer->components == 0) SSRFileWrite(writer->file, zeros, (size_t)(3 - writer->components) * sizeof(double));
  }
}

static PetscErrorCode WritePoints(Writer *writer)
{
  PetscFunctionBegin;
  BeginBlock(writer->file, 3, writer->points);
  if (writer->coordinates) PetscCall(StreamCoordinates(writer, TakePoints));
  for (PetscInt point = 0; !writer->coordinates && writer->file->stream && point < writer->points; point++)
    for (PetscInt direction = 0; direction < 3; direction++) {
      const PetscInt index    = point / Stride(writer, direction) % writer->size[direction];
      const double   position = (double)index;

      SSRFileWrite(writer->file, &position, sizeof(position));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteAxes(Writer *writer)
{
  PetscFunctionBegin;
  PetscCall(FindAxes(writer, writer->file->path));
  for (PetscInt direction = 0; direction < 3; direction++) {
    BeginBlock(writer->file, 1, writer->size[direction]);
    SSRFileWrite(writer->file, writer->axis[direction], (size_t)writer->size[direction] * sizeof(double));
  }
  PetscCall(PetscFree3(writer->axis[0], writer->axis[1], writer->axis[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRVTKWrite(Vec x, SSRFile *file)
{
  const bool rectilinear = SSREndsWith(file->path, ".vtr");
  Writer     writer      = {.file = file};

  PetscFunctionBegin;
  PetscCall(Describe(x, file->path, &writer));
  PetscCall(WriteHead(&writer, rectilinear));
  for (writer.field = 0; writer.field < writer.fields; writer.field++) {
    BeginBlock(file, 1, writer.points);
    PetscCall(SSRVecStreamOut(x, TakeField, &writer));
  }
  PetscCall(rectilinear ? WriteAxes(&writer) : WritePoints(&writer));
  SSRFilePrintf(file, "\n</AppendedData>\n</VTKFile>\n");
  PetscFunctionReturn(PETSC_SUCCESS);
}
