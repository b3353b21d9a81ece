#include <stdlib.h>
#include <string.h>

int local_unsafe(int c) { int x; if (c > 0) x = 1; return x; } //~ uninitialised
int local_safe(int c) { int x; if (c > 0) x = 1; return c > 5 ? x : 0; }

int each_trip_unsafe(void)
{
    int sum = 0;
    for (int i = 0; i < 2; i++) {
        int x;
        if (i == 0)
            x = 1;
        sum += x; //~ uninitialised
    }
    return sum;
}

int element_unsafe(unsigned i, unsigned j) { int a[4]; a[i % 4] = 1; return a[j % 4]; } //~ uninitialised
int element_safe(unsigned i) { int a[4]; a[i % 4] = 1; return a[(i + 4) % 4]; }

struct padded { char c; int i; };
int copy_safe(void) { struct padded a, b; a.c = 1; b = a; return b.c; }
int copy_unsafe(void) { struct padded a, b; a.c = 1; b = a; return b.i; } //~ uninitialised

struct flags { unsigned a : 1, b : 3; };
int bits_safe(int x) { struct flags f; f.a = x; return f.a; }
int bits_unsafe(int x) { struct flags f; f.a = x; return f.b; } //~ uninitialised

int part_unsafe(size_t n) { int x; memset(&x, 0, n % 5); return x; } //~ uninitialised
int heap_unsafe(void) { int *p = malloc(4), x = *p; free(p); return x; } //~ uninitialised

static int sign(int x) { if (x > 0) return 1; if (x < 0) return -1; }
int result_unsafe(int x) { return sign(x); } //~ uninitialised
void result_safe(int x) { sign(x); }
