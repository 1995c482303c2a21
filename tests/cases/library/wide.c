// Wide strings and multibyte characters.
#include "harness.h"
#include <stdlib.h>
#include <uchar.h>
#include <wchar.h>

int main(void) {
  wchar_t text[8], unterminated[2] = {L'a', L'b'}, one, *rest;
  wcscpy(text, L"abc");
  wcscat(text, BUG == 1 ? L"defgh" : L"defg"); // bug 1: out-of-bounds certain
  show(wcslen(text)); // range: 7 7
  if (BUG == 2) wcslen(unterminated); // bug 2: out-of-bounds
  if (wcsncmp(text, unterminated, 2) == 0) wmemcpy(text, unterminated, 2 + (BUG == 3)); // bug 3: out-of-bounds
  wchar_t *found = wcschr(text, L'c');
  if (found || BUG == 4) one = *found; // bug 4: null-dereference
  for (wchar_t *token = wcstok(text, L"c", &rest); token; token = wcstok(NULL, L"c", &rest)) wcslen(token);
  if (swprintf(text, 8 + (BUG == 5), L"%ls%d", L"n=", 5) > 0) wprintf(L"%ls\n", text); // bug 5: out-of-bounds
  if (BUG == 6) wprintf(L"%d", 1.5); // bug 6: invalid-call certain
  wmemset(text, L'x', 7);

  mbstate_t state = {0};
  char bytes[4];
  char16_t half;
  if (mbtowc(&one, "a", 1) > 0 || BUG == 7) wctomb(bytes, one); // bug 7: uninitialized
  if (mbrtoc16(&half, "a", 1, &state) == 1) c16rtomb(bytes, half, &state);
  const char *source = "abc";
  mbsrtowcs(text, &source, 8, &state);
  return mbstowcs(text, BUG == 8 ? "abcdefghi" : "abc", 8 + (BUG == 8)) == 3; // bug 8: out-of-bounds
}
