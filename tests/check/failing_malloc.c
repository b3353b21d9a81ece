// flags: --malloc-may-fail
#include <stdlib.h>

void unsafe(void) { int *p = malloc(sizeof *p); *p = 1; free(p); } //~ null
void safe(void) { int *p = malloc(sizeof *p); if (p) *p = 1; free(p); }
