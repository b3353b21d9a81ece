#include <assert.h>
#include <stdlib.h>

static int limit = 4, tuned = 4;
void tune(int value) { tuned = value; }
void kept(void) { assert(limit == 4); }
void assigned(void) { assert(tuned == 4); } //~ assertion

static void *(*allocate)(size_t) = malloc;
char *fits(void) { char *p = allocate(4); if (p) p[3] = 0; return p; }
char *overruns(void) { char *p = allocate(3); if (p) p[3] = 0; return p; } //~ bounds
