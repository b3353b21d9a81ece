#include <assert.h>
#include <stdint.h>
#include <stdlib.h>

void any_alignment(char *s) { assert((uintptr_t)s % 8 != 3); } //~ assertion
void own_alignment(int *p) { assert((uintptr_t)p % 4 == 0); }
void distinct(void) { int a, b; assert((uintptr_t)&a != (uintptr_t)&b && (uintptr_t)&a != 0); }
void any_order(void) { char a, b; assert((uintptr_t)&a < (uintptr_t)&b); } //~ assertion

void tagged(void)
{
    int *p = calloc(2, sizeof *p);
    uintptr_t tagged = (uintptr_t)p | 1;
    int *q = (int *)(tagged & ~(uintptr_t)1);
    q[1] = 5;
    assert(p[1] == 5);
    free(q);
}

int past_the_end(void) { int a[2] = {0}; return *(int *)((uintptr_t)a + 8); } //~ bounds
