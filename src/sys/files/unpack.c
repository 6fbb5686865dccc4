/* A gzip file is unpacked into a scratch file without a name, because the parsers need its size and read it more than once. */
#include "input.h"
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

/* Real data shrink by a factor of 3 to 30. Only a constant shrinks by more than 100, as does an archive that was made to fill the disk. */
static const int64_t most_ratio = 100, always_allowed = 16 << 20;

typedef struct {
  z_stream      z;
  unsigned char packed[1 << 14], plain[1 << 16];
} Inflater;

static FILE *OpenScratch(void)
{
  const char *folder = getenv("TMPDIR");
  char        path[4096];
  int         descriptor;
  FILE       *scratch;

  (void)snprintf(path, sizeof(path), "%s/ssr-XXXXXX", folder && folder[0] ? folder : "/tmp");
  descriptor = mkstemp(path);
  if (descriptor < 0) return NULL;
  (void)unlink(path);
  scratch = fdopen(descriptor, "w+");
  if (!scratch) (void)close(descriptor);
  return scratch;
}

static bool RefuseScratch(SSRInput *in)
{
  return SSRInputFailFile(in, "cannot be unpacked into the directory that TMPDIR names, or else /tmp: %s", strerror(errno));
}

/* Members may follow one another, as bgzip and cat leave them, and zeros may pad the end, as on a tape. */
static bool Inflate(SSRInput *in, Inflater *inflater, FILE *scratch, int64_t *size)
{
  z_stream      *z      = &inflater->z;
  unsigned char *plain  = inflater->plain;
  bool           within = true;

  for (;;) {
    int status;

    if (!z->avail_in) {
      z->next_in  = inflater->packed;
      z->avail_in = (uInt)fread(inflater->packed, 1, sizeof(inflater->packed), in->stream);
      if (!z->avail_in) break;
    }
    for (; !within && z->avail_in && !*z->next_in; z->avail_in--) z->next_in++;
    if (!z->avail_in) continue;
    z->next_out  = plain;
    z->avail_out = sizeof(inflater->plain);
    status       = inflate(z, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END) return SSRInputFailFile(in, "the gzip file is damaged: %s", z->msg ? z->msg : zError(status));
    *size += z->next_out - plain;
    if (*size > always_allowed && *size > most_ratio * ftello(in->stream))
      return SSRInputFailFile(in, "the gzip data unpack to more than the limit of %" PRId64 " times their size; if that is right, unpack them first",
                              most_ratio);
    if (z->next_out > plain && !fwrite(plain, (size_t)(z->next_out - plain), 1, scratch)) return RefuseScratch(in);
    within = status != Z_STREAM_END;
    if (!within) (void)inflateReset(z);
  }
  if (within) return SSRInputFailFile(in, "the gzip file is truncated");
  return !fseeko(scratch, 0, SEEK_SET) || RefuseScratch(in);
}

bool SSRInputUnpack(SSRInput *in)
{
  const int gzip_window = 16 + MAX_WBITS;
  FILE     *scratch     = OpenScratch();
  Inflater  inflater    = {0};
  int64_t   size        = 0;

  if (!scratch) return RefuseScratch(in);
  if (inflateInit2(&inflater.z, gzip_window) != Z_OK) (void)SSRInputFailFile(in, "out of memory");
  else if (SSRInputRewind(in)) (void)Inflate(in, &inflater, scratch, &size);
  (void)inflateEnd(&inflater.z);
  (void)fclose(in->stream);
  in->stream   = scratch;
  in->size     = size;
  in->unpacked = true;
  return !in->fault[0];
}
