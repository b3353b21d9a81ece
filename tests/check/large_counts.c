// flags: --array=bytes:size
#include <stddef.h>

int last_safe(const char *bytes, size_t size) { return size ? bytes[size - 1] : 0; }
int first_safe(const char *bytes, size_t size) { return size > 0 ? bytes[0] : 0; }
int first_unsafe(const char *bytes, size_t size) { return bytes[0]; } //~ bounds
int declared_safe(size_t n, const int a[n]) { return n > 1 ? a[1] : 0; }
int declared_unsafe(size_t n, const int a[n]) { return n > 0 ? a[1] : 0; } //~ bounds
int signed_unsafe(const char *bytes, long size) { return size != 0 ? bytes[0] : 0; } //~ bounds
