#include <gains.h>
#include <stdlib.h>

unsigned channel(void);

static unsigned log_value(unsigned n) { return 1 / n; }
unsigned debug_share(unsigned n) { return 1 / n; }

unsigned gain(unsigned n) { return gains[channel()] + gains[sizeof(long) - 1] + log_value(n); }
int last(const int *values, int count) { return values[count - 1]; }
int beyond(const int *values, int count) { return values[count]; }
int second(const int *pair, int length) { return pair[1]; }
int third(const int *triple, int length) { return 6 / length; } // symeval: ignore division-by-zero

int *boxed(int value) {
    int *box = malloc(sizeof *box);
    *box = value;
    return box;
}
