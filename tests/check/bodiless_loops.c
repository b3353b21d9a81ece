// flags: --policy=induction,forking,fuzzing
// A loop's summary must not lose sight of what a routine with no body can get at.
#include <assert.h>

struct view { int *first; };
void rewire(struct view *view);

void local_unsafe(int n) { int x; struct view v = {&x}; for (int i = 0; i < n; i++) { x = 0; rewire(&v); assert(i != 20 || !x); } } //~ assertion
void local_safe(int n) { int x, y; struct view v = {&x}; for (int i = 0; i < n; i++) { y = 0; rewire(&v); assert(i != 20 || !y); } }
void input_unsafe(struct view *v, int n) { int *p = v->first; for (int i = 0; i < n; i++) { *p = 0; rewire(v); assert(i != 20 || !*p); } } //~ assertion
