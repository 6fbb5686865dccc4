/* Characters and numbers, the same in every locale. Plain C, for the parsers run without PETSc. */
#pragma once

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

static inline bool SSRIsDigit(char c)
{
  return c >= '0' && c <= '9';
}

/* Whether the text starts with, is, or ends with the word, in any letter case. */
bool SSRStartsWith(const char text[], const char word[]);
bool SSRIsWord(const char text[], const char word[]);
bool SSREndsWith(const char text[], const char word[]);

/* Takes one character from the `available` bytes, at least 1. Returns how many it used, or 0 if they are not UTF-8. */
size_t SSRDecodeUTF8(const unsigned char bytes[], size_t available, uint32_t *character);
size_t SSREncodeUTF8(uint32_t character, char bytes[4]);
/* Takes one character from a string and moves past it. A byte that is not UTF-8 gives U+FFFD. */
uint32_t SSRNextCharacter(const char **string);
/* Control characters, and all else that some reader takes for the end of a line. */
bool SSRIsControl(uint32_t character);
bool SSRIsSpace(uint32_t character);

/* vsnprintf() and strtod() with a decimal point. */
int    SSRFormat(char buffer[], size_t size, const char format[], va_list arguments) __attribute__((format(printf, 3, 0)));
double SSRToDouble(const char text[]);
