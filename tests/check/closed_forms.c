// flags: --policy=summaries,forking --only=assertion --data-model=ilp32
#include <assert.h>
#include <stdlib.h>

int nondet_int(void);

void sizes_that_may_wrap(int n) {
    if (n <= 0) return;
    long long *a = malloc(n * sizeof *a);
    for (int i = 0; i < n; i++) a[i] = i ? a[i - 1] + 4 : 4;
    for (int i = 0; i < n; i++) assert(a[i] == 4LL * i + 4);
    assert(n != 3); //~ assertion
}

void an_unset_variable_keeps_its_value(int n) {
    int least, count = 0;
    for (int i = 0; i < n; i++) count += least < 7;
    assert(n <= 0 || count == 0 || count == n);
}

void a_loop_that_may_never_end(void) {
    long long a = 0, b = 0;
    while (nondet_int()) a += 2, b += 1;
    assert(a == 2 * b);
}

void a_fault_in_a_loop_that_never_ends(int n) {
    if (n >= 0 || n < -2) return;
    for (long long i = 0; i != n; i++) assert(i != 5); //~ assertion
}

static long long total(const int *a, int n) { return n > 0 ? total(a, n - 1) + a[n - 1] : 0; }

void recursion_and_a_loop(const int *a, int n) {
    long long sum = 0;
    for (int i = 0; i < n; i++) sum += a[i];
    assert(sum == total(a, n));
    assert(sum != 9); //~ assertion
}

struct link { struct link *next; };
struct item { int *key; struct link link; };

static int has(struct link *ring, int *key) {
    for (struct link *at = ring->next; at != ring; at = at->next)
        if (((struct item *)((char *)at - sizeof key))->key == key) return 1;
    return 0;
}

void a_loop_with_no_symbolic_iteration(void) {
    int key, other;
    struct link ring;
    struct item *first = malloc(sizeof *first), *second = malloc(sizeof *second);
    *first = (struct item){&other, {&second->link}};
    *second = (struct item){&other, {&ring}};
    ring.next = &first->link;
    assert(has(&ring, &key)); //~ assertion
}
