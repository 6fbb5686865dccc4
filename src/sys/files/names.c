/* The format that the name of an output file promises. The file gets that format, or is refused. */
#include "files.h"

static const struct {
  SSRFileFormat format;
  const char   *endings;
} formats[] = {
    {SSR_FORMAT_TABLE, " csv tsv "},
    {SSR_FORMAT_MARKET, " mtx "},
    {SSR_FORMAT_PETSC, " bin "},
    {SSR_FORMAT_NUMPY, " npy "},
    {SSR_FORMAT_HDF5, " h5 hdf5 hdf he5 "},
    {SSR_FORMAT_VTK, " vts vtr vtk vtu vti "},
    {SSR_FORMAT_XYZ, " xyz extxyz "},
    {SSR_FORMAT_JSON, " json yaml yml "}, /* JSON is also YAML */
    {SSR_FORMAT_FOREIGN, " 7z bz2 lz4 lzma tar tgz xz zip zst "
                         "arrow bp cdf db feather fits jld jld2 mat nc nc4 npz parquet pickle pkl pt pth rds sqlite zarr "
                         "ods xls xlsx htm html toml xml bmp eps gif jpeg jpg pdf png svg tif tiff "
                         "cgns exo msh pvd pvtr pvts pvtu stl vtkhdf vtm vtp xdmf xmf "
                         "cif cml cube dcd gjf gro lammpstrj mol mol2 pdb poscar sdf traj trr vasp xsf xtc "},
};

static const struct {
  unsigned    formats;
  const char *advice;
} contents[] = {
    [SSR_CONTENT_VECTOR] = {SSR_FORMAT_TABLE | SSR_FORMAT_MARKET | SSR_FORMAT_PETSC | SSR_FORMAT_NUMPY | SSR_FORMAT_HDF5 | SSR_FORMAT_VTK,
                            "a vector is written as *.txt, *.csv, *.npy, *.h5, *.bin, *.mtx, *.vts or *.vtr"},
    [SSR_CONTENT_ATOMS]  = {SSR_FORMAT_XYZ, "atoms are written as *.xyz"},
    [SSR_CONTENT_JSON]   = {SSR_FORMAT_JSON, "this file is written as *.json"},
};

SSRFileFormat SSRFormatOfName(const char path[])
{
  const size_t length = path ? strlen(path) - (SSREndsWith(path, ".gz") ? strlen(".gz") : 0) : 0;
  size_t       start  = length;
  char         ending[16];

  while (start && path[start - 1] != '.') start--;
  if (!start || length - start + 3 > sizeof(ending)) return SSR_FORMAT_PLAIN;
  (void)snprintf(ending, sizeof(ending), " %.*s ", (int)(length - start), path + start);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(formats); i++)
    for (const char *blank = formats[i].endings; blank; blank = strchr(blank + 1, ' '))
      if (SSRStartsWith(blank, ending)) return formats[i].format;
  return SSR_FORMAT_PLAIN;
}

static PetscErrorCode CheckName(MPI_Comm comm, const char path[], SSRContent content)
{
  PetscFunctionBegin;
  PetscCheck(!(SSRFormatOfName(path) & ~contents[content].formats), comm, PETSC_ERR_SUP, "Cannot write %.1024s: the name promises another format; %s", path,
             contents[content].advice);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCheckOutputPathFor(MPI_Comm comm, const char path[], SSRContent content)
{
  PetscFunctionBegin;
  PetscCall(CheckName(comm, path, content));
  PetscCall(SSRCheckOutputPath(comm, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRFileBeginFor(MPI_Comm comm, const char path[], SSRContent content, SSRFile *file)
{
  PetscFunctionBegin;
  PetscCall(CheckName(comm, path, content));
  PetscCall(SSRFileBegin(comm, path, file));
  if (SSREndsWith(file->path, ".gz")) SSRFileCompress(file);
  PetscFunctionReturn(PETSC_SUCCESS);
}
