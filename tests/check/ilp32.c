// flags: --data-model=ilp32
#include <assert.h>
#include <stddef.h>

long narrow_unsafe(int a) { return (long)a + 1; } //~ overflow
long long wide_safe(int a) { return (long long)a + 1; }
void sizes(void) { assert(sizeof(void *) == 4 && sizeof(size_t) == 4); }

/* The byte offset wraps to zero in 32 bits. */
int wraps_unsafe(int c) { int a[2] = {0}, *p = a; return p[c ? 0x40000000 : 0]; } //~ bounds
char last_unsafe(char *s, size_t n) { return s[n - 1]; } //~ bounds
char last_safe(char *s, size_t n) { return n ? s[n - 1] : 0; }
