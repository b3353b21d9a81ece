extern int __VERIFIER_nondet_int(void), __VERIFIER_nondet_uchar(void);
extern _Bool __VERIFIER_nondet_bool(void);
extern void __VERIFIER_assume(int), reach_error(void), abort(void);
extern void __CPROVER_assume(int), __CPROVER_assert(int, const char *);
extern void klee_make_symbolic(void *, unsigned long, const char *), klee_assume(unsigned long);
extern int klee_int(const char *), klee_range(int, int, const char *);
extern short nondet_short(void);

void verifier_unsafe(void)
{
    int a = __VERIFIER_nondet_int(), b = __VERIFIER_nondet_bool() ? __VERIFIER_nondet_int() : 0;
    if (a == 1000003 && b == -77 && __VERIFIER_nondet_int() == 5)
        reach_error(); //~ assertion
}

void verifier_safe(void)
{
    int a = __VERIFIER_nondet_int();
    __VERIFIER_assume(a > 10);
    if (a > 20)
        abort();
    if (a < 5 || a > 30 || __VERIFIER_nondet_uchar() > 255 || __VERIFIER_nondet_bool() > 1)
        reach_error();
}

void cbmc(void)
{
    short s = nondet_short();
    __CPROVER_assume(s > 0);
    __CPROVER_assert(s >= 1, "positive");
    __CPROVER_assert(s != 300, "not 300"); //~ assertion
}

void klee(void)
{
    struct { int a; char b[3]; } input;
    klee_make_symbolic(&input, sizeof input, "input");
    int i = klee_range(0, 3, "i");
    klee_assume(input.a != 4);
    if (input.a == 4)
        reach_error();
    if (input.b[i] == 'x' && i == 2 && klee_int("n") == 9)
        reach_error(); //~ assertion
}

void __VERIFIER_nondet_memory(void *, __SIZE_TYPE__);
int memory_unsafe(void) { short a[3] = {1, 1, 1}; __VERIFIER_nondet_memory(a, 4); return 9 / a[1]; } //~ division-by-zero
int memory_safe(void) { short a[3] = {1, 1, 1}; __VERIFIER_nondet_memory(a, 4); return 9 / a[2]; }
