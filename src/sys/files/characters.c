/* Characters and numbers, the same in every locale. */
#include "characters.h"
#include <locale.h>
#include <stdlib.h>
#include <string.h>

static int Lower(char c)
{
  return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

bool SSRStartsWith(const char text[], const char word[])
{
  for (size_t i = 0; word[i]; i++)
    if (Lower(text[i]) != Lower(word[i])) return false;
  return true;
}

bool SSRIsWord(const char text[], const char word[])
{
  return SSRStartsWith(text, word) && !text[strlen(word)];
}

bool SSREndsWith(const char text[], const char word[])
{
  return strlen(text) >= strlen(word) && SSRStartsWith(text + strlen(text) - strlen(word), word);
}

size_t SSRDecodeUTF8(const unsigned char bytes[], size_t available, uint32_t *character)
{
  static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
  const size_t          length  = bytes[0] >= 0xF0 ? 4 : bytes[0] >= 0xE0 ? 3 : 2;

  *character = bytes[0];
  if (bytes[0] < 0x80) return 1;
  if (bytes[0] < 0xC0 || bytes[0] > 0xF4 || length > available) return 0;
  *character &= 0x7FU >> length;
  for (size_t i = 1; i < length; i++) {
    if ((bytes[i] & 0xC0) != 0x80) return 0;
    *character = *character << 6 | (bytes[i] & 0x3FU);
  }
  if (*character < least[length] || *character > 0x10FFFF || (*character >= 0xD800 && *character <= 0xDFFF)) return 0;
  return length;
}

size_t SSREncodeUTF8(uint32_t character, char bytes[4])
{
  static const uint32_t lead[] = {0, 0, 0xC0, 0xE0, 0xF0};
  const size_t          length = character < 0x80 ? 1 : character < 0x800 ? 2 : character < 0x10000 ? 3 : 4;

  for (size_t i = length - 1; i > 0; i--, character >>= 6) bytes[i] = (char)(0x80 | (character & 0x3F));
  bytes[0] = (char)(lead[length] | character);
  return length;
}

uint32_t SSRNextCharacter(const char **string)
{
  uint32_t     character;
  const size_t used = SSRDecodeUTF8((const unsigned char *)*string, 4, &character); /* it stops at the NUL */

  *string += used ? used : 1;
  return used ? character : 0xFFFD;
}

bool SSRIsControl(uint32_t character)
{
  return character < 0x20 || (character >= 0x7F && character < 0xA0) || character == 0x2028 || character == 0x2029;
}

bool SSRIsSpace(uint32_t character)
{
  return character == ' ' || character == 0xA0 || (character >= 0x2000 && character <= 0x200A) || character == 0x202F || character == 0x3000;
}

/* Switches this thread alone, and returns the locale to go back to. */
static locale_t UsePoint(void)
{
  static locale_t plain;

  if (!plain) plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
  return uselocale(plain);
}

int SSRFormat(char buffer[], size_t size, const char format[], va_list arguments)
{
  locale_t  before = UsePoint();
  const int length = vsnprintf(buffer, size, format, arguments);

  (void)uselocale(before);
  return length;
}

double SSRToDouble(const char text[])
{
  locale_t     before = UsePoint();
  const double value  = strtod(text, NULL);

  (void)uselocale(before);
  return value;
}
