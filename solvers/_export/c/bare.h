/* The part of the C library that an FMU uses, for linking straight to that of Windows. */
#ifndef BARE_WINDOWS
#define BARE_WINDOWS

#include <stdarg.h>
#include <stddef.h>

/* Imported */
double sqrt(double), cbrt(double), exp(double), expm1(double), pow(double, double);
double log(double), log1p(double), log2(double), log10(double);
double sin(double), cos(double), tan(double), asin(double), acos(double), atan(double), atan2(double, double);
double sinh(double), cosh(double), tanh(double), asinh(double), acosh(double), atanh(double);
double floor(double), rint(double);
void *calloc(size_t, size_t), *realloc(void *, size_t), free(void *);
void *memcpy(void *, const void *, size_t), *memmove(void *, const void *, size_t), *memset(void *, int, size_t);
int memcmp(const void *, const void *, size_t), strcmp(const char *, const char *);
int __stdio_common_vsprintf(unsigned long long, char *, size_t, const char *, void *, va_list);

#define NAN __builtin_nanf("")
#define HUGE_VAL __builtin_huge_val()
#define isfinite __builtin_isfinite
#define fabs __builtin_fabs

static double fmin(double a, double b) { return a < b || b != b ? a : b; }
static double fmax(double a, double b) { return a > b || b != b ? a : b; }

static int snprintf(char *text, size_t room, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const int length = __stdio_common_vsprintf(2 /* as in C99 */, text, room, format, NULL, arguments);
    va_end(arguments);
    return length;
}

/* A large frame touches its pages in turn. The compiler and Windows name that routine differently. */
__asm__(".text\n.globl ___chkstk_ms\n___chkstk_ms: jmp __chkstk");

int DllMainCRTStartup(void *library, unsigned reason, void *reserved) { return 1; }
int _DllMainCRTStartup(void *library, unsigned reason, void *reserved) { return 1; }

#endif
