/* A gzip file, or text in UTF-16 or UTF-32, is turned into a scratch file without a name: the parsers need its size and read it more than once. */
#include "input.h"
#include <errno.h>
#include <iconv.h>
#include <stdlib.h>
#include <unistd.h>
#include <zlib.h>

/* Real data shrink by a factor of 3 to 30. Only a constant shrinks by more than 100, as does an archive that was made to fill the disk. */
enum {
  MOST_RATIO     = 100,
  ALWAYS_ALLOWED = 16 << 20,
  PIECE          = 1 << 14
};

static bool RefuseScratch(SSRInput *in)
{
  return SSRInputFailFile(in, "cannot be unpacked into the directory that TMPDIR names, or else /tmp: %s", strerror(errno));
}

/* Replaces the stream by what `copy` makes of it. */
static bool Replace(SSRInput *in, bool (*copy)(SSRInput *in, const char encoding[], FILE *scratch), const char encoding[])
{
  const char *folder = getenv("TMPDIR");
  char        path[4096];

  (void)snprintf(path, sizeof(path), "%s/ssr-XXXXXX", folder && folder[0] ? folder : "/tmp");
  const int descriptor = mkstemp(path);
  FILE     *scratch    = descriptor < 0 || unlink(path) ? NULL : fdopen(descriptor, "w+");

  if (!scratch) return RefuseScratch(in);
  if (SSRInputRewind(in) && copy(in, encoding, scratch) && (fflush(scratch) || ferror(scratch))) (void)RefuseScratch(in);
  (void)fclose(in->stream);
  in->stream   = scratch;
  in->size     = ftello(scratch);
  in->unpacked = true;
  return SSRInputRewind(in);
}

/* Members may follow one another, as bgzip and cat leave them, and zeros may pad the end. gzread() would also pass over any other ending. */
static bool Inflate(SSRInput *in, const char encoding[], FILE *scratch)
{
  unsigned char packed[PIECE], plain[4 * PIECE];
  z_stream      z      = {0};
  int           status = inflateInit2(&z, 16 + MAX_WBITS);

  (void)encoding;
  while ((status == Z_OK || status == Z_STREAM_END) && !ferror(scratch) && ftello(scratch) <= ALWAYS_ALLOWED + MOST_RATIO * ftello(in->stream)) {
    if (!z.avail_in) z.avail_in = (uInt)fread(z.next_in = packed, 1, sizeof(packed), in->stream);
    if (!z.avail_in) break;
    for (; status == Z_STREAM_END && z.avail_in && !*z.next_in; z.avail_in--) z.next_in++;
    if (!z.avail_in) continue;
    if (status == Z_STREAM_END) (void)inflateReset(&z);
    z.next_out  = plain;
    z.avail_out = sizeof(plain);
    status      = inflate(&z, Z_NO_FLUSH);
    (void)fwrite(plain, 1, sizeof(plain) - z.avail_out, scratch);
  }
  if (ferror(scratch)) (void)RefuseScratch(in);
  else if (status != Z_OK && status != Z_STREAM_END) (void)SSRInputFailFile(in, "the gzip file is damaged: %s", z.msg ? z.msg : zError(status));
  else if (z.avail_in || !feof(in->stream))
    (void)SSRInputFailFile(in, "the gzip data unpack to more than the limit of %d times their size; if that is right, unpack them first", MOST_RATIO);
  else if (status == Z_OK) (void)SSRInputFailFile(in, "the gzip file is truncated");
  (void)inflateEnd(&z);
  return !in->fault[0];
}

static bool Convert(SSRInput *in, const char encoding[], FILE *scratch)
{
  iconv_t converter = iconv_open("UTF-8", encoding);
  char    wide[PIECE], narrow[2 * PIECE];
  size_t  left  = 0, more;
  bool    valid = true;

  if ((intptr_t)converter == -1) return SSRInputFailFile(in, "this system cannot convert %s; save the file as UTF-8", encoding);
  while (valid && (more = fread(wide + left, 1, sizeof(wide) - left, in->stream))) {
    char  *from = wide, *to = narrow;
    size_t room = sizeof(narrow);

    left += more;
    valid = iconv(converter, &from, &left, &to, &room) != (size_t)-1 || errno == EINVAL;
    memmove(wide, from, left);
    (void)fwrite(narrow, 1, sizeof(narrow) - room, scratch);
  }
  (void)iconv_close(converter);
  return !left || SSRInputFailFile(in, "the file is marked as %s, but is %s", encoding, valid ? "truncated within a character" : "damaged");
}

bool SSRInputUnpack(SSRInput *in)
{
  return Replace(in, Inflate, NULL);
}

bool SSRInputDecode(SSRInput *in)
{
  if (!memcmp(in->start, "\xFF\xFE\0\0", 4) || !memcmp(in->start, "\0\0\xFE\xFF", 4)) return Replace(in, Convert, "UTF-32");
  if (!memcmp(in->start, "\xFF\xFE", 2) || !memcmp(in->start, "\xFE\xFF", 2)) return Replace(in, Convert, "UTF-16");
  return SSRInputRewind(in);
}
