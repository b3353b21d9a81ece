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

struct pair { int a, b; };
struct view { int *first; struct view *next; };
void fill_bytes(char *bytes);
void fill_pairs(struct pair *pairs);
void follow(const struct view *view);
void rewire(struct view *view);

void as_bytes(void) { struct pair s = {0, 0}; fill_bytes((char *)&s); assert(s.b == 0); } //~ assertion
void later_element(struct pair *p) { p[1].b = 0; fill_pairs(p); assert(p[1].b == 0); } //~ assertion
void later_member_only(struct pair *p) { p[1].b = 0; fill(&p->a); assert(p[1].b == 0); }
void next_row(void) { int a[2][2] = {0}; fill(&a[0][1]); assert(a[1][1] == 0); } //~ assertion
void behind(void) { int x = 0; struct view v = {&x}; follow(&v); assert(x == 0); } //~ assertion
void not_behind(void) { int x = 0, y = 0; struct view v = {&x}; follow(&v); assert(y == 0 && v.first == &x); }
void far_behind(void) { int x = 0; struct view v = {&x}, w = {0, &v}; v.next = &w; follow(&w); assert(x == 0); } //~ assertion
void behind_either(int c) { int x = 0, y = 0; struct view v = {c ? &x : &y}; follow(&v); assert(x == 0); } //~ assertion
void behind_one(int c) { int x = 0, y = 0; struct view v = {c ? &x : &y}; follow(&v); assert(x == 0 || y == 0); }
void behind_again(void) { int x; struct view v = {&x}; rewire(&v); x = 0; rewire(&v); assert(x == 0); } //~ assertion
void behind_input(struct view *v) { int *p = v->first; *p = 0; follow(v); assert(*p == 0); } //~ assertion
void freed(void) { int *p = malloc(4); free(p); show(p); } //~ use-after-free
void expired(void) { int *p; { int x = 0; p = &x; } show(p); } //~ use-after-free
void freed_after(void) { int *p = calloc(1, 4); show(p); free(p); show(0); }
void freed_to_callback(void (*f)(void *)) { void *p = malloc(1); free(p); f(p); } //~ use-after-free
