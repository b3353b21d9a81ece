#include <stdlib.h>
#include <string.h>

int after_free_unsafe(int c)
{
    int *p = calloc(1, sizeof *p);
    if (c)
        free(p);
    int value = *p; //~ use-after-free
    free(p);
    return value;
}

void twice_unsafe(int c) { char *p = malloc(1); if (c) free(p); free(p); } //~ bad-free
void twice_safe(int c) { char *p = malloc(1); if (c) { free(p); p = NULL; } free(p); }
void inside_unsafe(int c) { char *p = malloc(2); free(p + (c & 1)); } //~ bad-free
void local_unsafe(void) { int x, *p = &x; free(p); } //~ bad-free
void input_safe(char *p) { free(p); }

void leak_unsafe(int c) { char *p = malloc(4); if (c != 7) free(p); } //~ leak
char *returned(void) { return malloc(4); }
void stored(char **out) { *out = malloc(4); }
void exits(void) { malloc(4); exit(1); }

struct box { char text[4]; char *owned; };
struct box *held_safe(unsigned i)
{
    struct box *box = malloc(sizeof *box);
    box->owned = malloc(1);
    box->text[i % 4] = 0;
    return realloc(box, 2 * sizeof *box);
}

void held_unsafe(void)
{
    struct box *box = malloc(sizeof *box);
    box->owned = malloc(1); //~ leak
    free(box);
}

void sized_unsafe(size_t n) { char *p = malloc(n); p[n] = 0; free(p); } //~ bounds unknown
void sized_safe(size_t n) { char *p = malloc(n); memset(p, 1, n); if (n) p[n - 1] = 0; free(p); }

static int *dangling(void) { int x = 1; int *p = &x; return p; }
int returned_local(void) { return *dangling(); } //~ use-after-free
int out_of_scope(void) { int *p; { int x = 1; p = &x; } return *p; } //~ use-after-free

void same_place_unsafe(void) { char *a = malloc(8), *b = realloc(a, 4); if (b == a) free(b); free(b); } //~ bad-free
void same_address_unsafe(void) { char *a = malloc(8); long at = (long)a; a = realloc(a, 4); if ((long)a == at) free(a); free(a); } //~ bad-free
void other_place_safe(void) { char *a = malloc(8), *c = malloc(8), *b = realloc(a, 4); if (b != c) free(c); free(b); }
