#ifndef __SEXTANT_STRING_H
#define __SEXTANT_STRING_H
#include <stddef.h>

void *memcpy(void *, const void *, size_t);
void *memmove(void *, const void *, size_t);
int memcmp(const void *, const void *, size_t);
void *memchr(const void *, int, size_t);
void *memset(void *, int, size_t);
char *strcpy(char *, const char *);
char *strncpy(char *, const char *, size_t);
char *strcat(char *, const char *);
char *strncat(char *, const char *, size_t);
int strcmp(const char *, const char *);
int strcoll(const char *, const char *);
int strncmp(const char *, const char *, size_t);
size_t strxfrm(char *, const char *, size_t);
size_t strcspn(const char *, const char *);
char *strpbrk(const char *, const char *);
size_t strspn(const char *, const char *);
char *strstr(const char *, const char *);
size_t strlen(const char *);
char *strchr(const char *, int);
char *strrchr(const char *, int);
char *strtok(char *, const char *);
char *strerror(int);
#ifndef __STRICT_ANSI__
size_t strnlen(const char *, size_t);
char *stpcpy(char *, const char *);
size_t strlcpy(char *, const char *, size_t);
char *strdup(const char *);
char *strndup(const char *, size_t);
char *strtok_r(char *, const char *, char **);
#endif

#endif
