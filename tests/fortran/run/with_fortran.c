#include <stddef.h>

struct pair { int count; double weight; };
extern struct { int level; } state_;
extern int Tally;

int doubled(int k);
void report_(const char *name, int *k, size_t length);

void legacy_(const char *word, float *x, int *n, size_t length) {
    for (int i = 0; i < *n; i++) x[i] *= length;
    state_.level = doubled(state_.level);
    Tally++;
    report_(word, n, 2);
}

struct pair c_weigh(struct pair p, double factor, char initial) {
    p.count += initial;
    p.weight *= factor;
    return p;
}

int *table(void) {
    static int values[] = {7, 8, 9};
    return values;
}

float _Complex turn_(float _Complex *z) { return *z * *z; }
