// An allocation may fail where the code tests for that.
#include <stdlib.h>

int *pair_unsafe(void) {
    int *first = malloc(4); //~ leak
    if (!first) return 0;
    int **both = malloc(8);
    if (!both) return 0;
    *both = first;
    return (int *)both;
}
int *pair_safe(void) {
    int *first = malloc(4);
    if (!first) return 0;
    int **both = malloc(8);
    if (!both) {
        free(first);
        return 0;
    }
    *both = first;
    return (int *)both;
}
int *trusting(void) {
    int *p = malloc(4);
    *p = 1;
    return p;
}
