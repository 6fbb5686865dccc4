/* Opens a file, and tells from its first bytes how it is packed and encoded. */
#include "input.h"
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static bool RefuseForeign(SSRInput *in)
{
  static const struct {
    const char *magic, *cause;
  } formats[] = {
      {"\x1F\x8B", "the file is compressed with gzip twice; unpack it first"},
      {"BZh", "the file is compressed with bzip2; unpack it first"},
      {"\x28\xB5\x2F\xFD", "the file is compressed with zstd; unpack it first"},
      {"\xFD\x37zXZ", "the file is compressed with xz; unpack it first"},
      {"PK\x03\x04", "this is a zip archive, as *.npz and spreadsheets are; save the numbers as text or with numpy.save"},
      {"MATLAB 5.0 MAT", "this is a MATLAB file; save the numbers as text"},
      {"MATLAB 7.3 MAT", "this is a MATLAB file; save the numbers as text"},
      {"<?xml", "this is XML, such as VTK, which is not read"},
  };

  for (size_t i = 0; i < sizeof(formats) / sizeof(formats[0]); i++)
    if (!memcmp(in->start, formats[i].magic, strlen(formats[i].magic))) return SSRInputFailFile(in, "%s", formats[i].cause);
  return true;
}

static bool Inspect(SSRInput *in)
{
  unsigned char head[512] = {0};
  const size_t  length    = fread(head, 1, sizeof(head), in->stream);

  if (ferror(in->stream)) return SSRInputFailFile(in, "cannot be read: %s", strerror(errno));
  if (!length) return SSRInputFailFile(in, "the file is empty");
  memcpy(in->start, head, sizeof(in->start));
  if (!memcmp(head + 257, "ustar\0", 6) || !memcmp(head + 257, "ustar  \0", 8)) return SSRInputFailFile(in, "this is a tar archive; unpack it first");
  return true;
}

bool SSRInputAttach(SSRInput *in, FILE *stream, int64_t size, const char name[])
{
  *in = (SSRInput){.stream = stream, .name = name, .size = size};
  if (!Inspect(in)) return false;
  if (!memcmp(in->start, "\x1F\x8B", 2) && !(SSRInputUnpack(in) && Inspect(in))) return false;
  return RefuseForeign(in) && SSRInputDecode(in);
}

bool SSRInputOpen(SSRInput *in, const char path[])
{
  struct stat status;
  FILE       *stream;

  *in = (SSRInput){.name = path && path[0] ? path : "\"\""};
  if (!path || !path[0]) return SSRInputFailFile(in, "the file name is empty");
  if (stat(path, &status)) return errno == ENOENT ? SSRInputFailFile(in, "no such file") : SSRInputFailFile(in, "cannot be read: %s", strerror(errno));
  if (S_ISDIR(status.st_mode)) return SSRInputFailFile(in, "this is a directory, not a file");
  /* A file is checked in full before it is used, and a pipe cannot be read twice. */
  if (!S_ISREG(status.st_mode))
    return SSRInputFailFile(in, "this is a %s, not a regular file; save the data to a file first", S_ISFIFO(status.st_mode) ? "pipe" : "device or socket");
  stream = fopen(path, "rb");
  if (!stream) return SSRInputFailFile(in, "cannot be read: %s", strerror(errno));
  return SSRInputAttach(in, stream, status.st_size, path);
}

void SSRInputClose(SSRInput *in)
{
  if (in->stream) (void)fclose(in->stream);
  free(in->line);
  free(in->values);
  free((void *)in->field);
  in->stream = NULL;
  in->line   = NULL;
  in->field  = NULL;
  in->values = NULL;
}
