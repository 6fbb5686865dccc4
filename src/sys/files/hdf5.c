/*
  A vector in HDF5, through that library itself on rank 0. VecLoad() must be told the dataset's name, does not check its shape against the grid's,
  and fails on one rank while the others wait. The file is built in memory, because HDF5 crashes at exit after a write that failed.
*/
#include "files.h"

#if defined(PETSC_HAVE_HDF5)
  #include <errno.h>
  #include <petscviewerhdf5.h>

/* The datasets of real numbers in a file. */
typedef struct {
  const SSRShape *wanted;
  int             all, fitting;
  SSRShape        last;         /* the shape of the last one */
  char            name[2][256]; /* of the first two that fit */
} Search;

static bool GetShape(hid_t dataset, SSRShape *shape)
{
  const hid_t       space = H5Dget_space(dataset), type = H5Dget_type(dataset);
  const H5T_class_t kind = H5Tget_class(type);
  hsize_t           sizes[H5S_MAX_RANK];

  shape->axes = H5Sget_simple_extent_dims(space, sizes, NULL);
  (void)H5Tclose(type);
  (void)H5Sclose(space);
  if (shape->axes < 1 || shape->axes > SSR_MOST_AXES) return false;
  for (int axis = 0; axis < shape->axes; axis++) shape->size[axis] = (int64_t)PetscMin(sizes[axis], INT64_MAX);
  return kind == H5T_FLOAT || kind == H5T_INTEGER;
}

/* Links to other files are not followed. */
static herr_t Visit(hid_t file, const char name[], const H5L_info_t *link, void *ctx)
{
  Search     *search  = ctx;
  const hid_t dataset = link->type == H5L_TYPE_HARD ? H5Dopen2(file, name, H5P_DEFAULT) : -1;
  SSRShape    shape;
  const bool  numbers = dataset >= 0 && GetShape(dataset, &shape);

  if (dataset >= 0) (void)H5Dclose(dataset);
  if (!numbers) return 0;
  search->all++;
  search->last = shape;
  if (!SSRShapeFits(&shape, search->wanted)) return 0;
  if (search->fitting < 2) (void)snprintf(search->name[search->fitting], sizeof(search->name[0]), "%s", name);
  search->fitting++;
  return 0;
}

/* HDF5 unpacks a whole chunk at a time, and a chunk may be far larger than its dataset. */
static bool CheckStorage(SSRInput *in, hid_t dataset, const char name[], double length)
{
  const double       always_allowed = 4 << 20;
  const hid_t        properties     = H5Dget_create_plist(dataset);
  const H5D_layout_t layout         = H5Pget_layout(properties);
  const bool         outside        = layout == H5D_VIRTUAL || H5Pget_external_count(properties) != 0;
  hsize_t            sizes[H5S_MAX_RANK];
  double             chunk = 1;

  for (int axis = layout == H5D_CHUNKED ? H5Pget_chunk(properties, H5S_MAX_RANK, sizes) : 0; axis > 0; axis--) chunk *= (double)sizes[axis - 1];
  (void)H5Pclose(properties);
  if (outside) return SSRInputFailFile(in, "the dataset %s is stored in other files", name);
  if (chunk > 2 * length + always_allowed) return SSRInputFailFile(in, "the dataset %s has chunks of %.0f numbers, past the limit for its size", name, chunk);
  return !length || H5Dget_storage_size(dataset) || SSRInputFailFile(in, "the dataset %s was never written", name);
}

static bool ReadDataset(SSRInput *in, hid_t file, const char name[], int64_t length)
{
  const hid_t dataset = H5Dopen2(file, name, H5P_DEFAULT);

  if (dataset < 0) return SSRInputFailFile(in, "the dataset %s cannot be opened", name);
  if (CheckStorage(in, dataset, name, (double)length) && SSRInputReserve(in, length) &&
      H5Dread(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, in->values) < 0)
    (void)SSRInputFailFile(in, "the dataset %s is damaged, or needs a filter that this HDF5 lacks", name);
  (void)H5Dclose(dataset);
  for (int64_t i = 0; i < length && !in->fault[0]; i++) (void)SSRInputFinite(in, i, in->values[i]);
  return !in->fault[0];
}

static bool ReadFile(SSRInput *in, hid_t file, const SSRShape *shape)
{
  Search search = {.wanted = shape};

  if (H5Lvisit(file, H5_INDEX_NAME, H5_ITER_INC, Visit, &search) < 0) return SSRInputFailFile(in, "the HDF5 file is damaged");
  if (search.all == 1 && !SSRVectorCheckShape(in, &search.last, shape)) return false;
  if (!search.fitting) return SSRInputFailFile(in, "no dataset holds real numbers in the problem's shape, %s", SSRShapeGetName(shape).text);
  if (search.fitting > 1)
    return SSRInputFailFile(in, "%d datasets have the problem's shape, such as %.80s and %.80s; copy one to a file of its own, as h5copy does", search.fitting,
                            search.name[0], search.name[1]);
  return ReadDataset(in, file, search.name[0], (int64_t)SSRShapeCount(shape));
}

bool SSRHDF5Load(SSRInput *in, const SSRShape *shape)
{
  H5E_auto2_t report = NULL;
  void       *ctx    = NULL;
  hid_t       file;

  if (in->unpacked) return SSRInputFailFile(in, "this is an HDF5 file inside gzip; unpack it first");
  (void)H5Eget_auto2(H5E_DEFAULT, &report, &ctx);
  (void)H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
  file = H5Fopen(in->name, H5F_ACC_RDONLY, H5P_DEFAULT);
  if (file < 0) (void)SSRInputFailFile(in, "the HDF5 file is damaged or truncated, or another program is writing it");
  else {
    (void)ReadFile(in, file, shape);
    (void)H5Fclose(file);
  }
  (void)H5Eset_auto2(H5E_DEFAULT, report, ctx);
  return !in->fault[0];
}

PetscErrorCode SSRHDF5Check(Vec x, const char path[])
{
  PetscFunctionBegin;
  PetscCheck(!SSREndsWith(path, ".gz"), PetscObjectComm((PetscObject)x), PETSC_ERR_SUP, "Cannot write %s: HDF5 does not go inside gzip", path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Collect(void *ctx, PetscInt first, PetscInt count, PetscScalar values[])
{
  memcpy((PetscScalar *)ctx + first, values, (size_t)count * sizeof(*values));
}

/* The dataset x, as VecView() lays it out. Returns whether there was memory enough. */
static bool WriteImage(SSRFile *file, const SSRShape *shape, const PetscScalar values[])
{
  const hid_t access = H5Pcreate(H5P_FILE_ACCESS);
  hsize_t     sizes[SSR_MOST_AXES];

  for (int axis = 0; axis < shape->axes; axis++) sizes[axis] = (hsize_t)shape->size[axis];
  /* HDF5 first tries to open the name, so it gets one that cannot exist. */
  const hid_t   memory  = H5Pset_fapl_core(access, 1 << 20, false) < 0 ? -1 : H5Fcreate("/dev/null/image", H5F_ACC_TRUNC, H5P_DEFAULT, access);
  const hid_t   space   = H5Screate_simple(shape->axes, sizes, NULL);
  const hid_t   dataset = H5Dcreate2(memory, "x", H5T_NATIVE_DOUBLE, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
  const bool    filled  = H5Dwrite(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0;
  const ssize_t bytes   = H5Dclose(dataset) >= 0 && filled && H5Fflush(memory, H5F_SCOPE_LOCAL) >= 0 ? H5Fget_file_image(memory, NULL, 0) : -1;
  char         *image   = bytes > 0 ? malloc((size_t)bytes) : NULL;
  const bool    made    = image && H5Fget_file_image(memory, image, (size_t)bytes) == bytes;

  if (made) SSRFileWrite(file, image, (size_t)bytes);
  free(image);
  (void)H5Sclose(space);
  (void)H5Fclose(memory);
  (void)H5Pclose(access);
  return made;
}

PetscErrorCode SSRHDF5Write(Vec x, SSRFile *file)
{
  SSRShape     shape;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(SSRVecGetOwnShape(x, &shape));
  const double length = file->stream ? SSRShapeCount(&shape) : 0;

  PetscCall(SSRCheckMemory(file->comm, 3 * length * sizeof(*values), "HDF5, unlike *.npy, is written from rank 0's memory and"));
  PetscCall(PetscMalloc1((size_t)length + 1, &values));
  PetscCall(SSRVecStreamOut(x, Collect, values));
  if (file->stream && !WriteImage(file, &shape, values)) file->error = ENOMEM;
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#else

bool SSRHDF5Load(SSRInput *in, PETSC_UNUSED const SSRShape *shape)
{
  return SSRInputFailFile(in, "this is an HDF5 file, and this PETSc was built without HDF5; save the array with numpy.save");
}

PetscErrorCode SSRHDF5Check(Vec x, const char path[])
{
  PetscFunctionBegin;
  SETERRQ(PetscObjectComm((PetscObject)x), PETSC_ERR_SUP_SYS, "Cannot write %s: this PETSc was built without HDF5; write *.npy", path);
}

PetscErrorCode SSRHDF5Write(Vec x, SSRFile *file)
{
  return SSRHDF5Check(x, file->path);
}

#endif
