#include <assert.h>
#include <stdlib.h>

int measure(void);
void fill(int *out);
void show(const int *in);
void keep(void *block);
char *lookup(int key);
_Noreturn void die(void);

void result(void) { assert(measure() != 41); } //~ assertion
void written(void) { int x = 0; fill(&x); assert(x == 0); } //~ assertion
int set_by_callee(void) { int x; fill(&x); return x; }
void not_written(void) { int x = 0; show(&x); assert(x == 0); }
void only_that_member(void) { struct { int a, b; } s = {0, 0}; fill(&s.a); assert(s.b == 0); }
void kept(void) { keep(malloc(4)); }
void ends(int x) { if (x) die(); assert(!x); }
char pointer_safe(void) { return *lookup(1); }
char pointer_unsafe(void) { char *p = lookup(1); return p ? 0 : *p; } //~ null
void callback(int (*f)(int)) { assert(f(1) != 3); } //~ assertion
