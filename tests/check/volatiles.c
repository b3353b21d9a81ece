#include <assert.h>

static volatile int stop;
static int plain;

void waits(void) { int n = 0; stop = 0; while (!stop && n < 3) n++; assert(n == 3); } //~ assertion
void reads_twice(void) { assert(stop == stop); } //~ assertion
void reads_once(void) { int seen = stop; assert(seen == seen); }
void ordinary(void) { plain = 0; assert(plain == 0); }
void updates(void) { stop = 0; assert((stop |= 1) == 1); } //~ assertion
void local(void) { volatile int own = 1; assert(own == 1); }

struct device { unsigned char data; unsigned mode : 2; int level : 3; };

void member(volatile struct device *d) { d->data = 1; assert(d->data == 1); } //~ assertion
void byte(volatile struct device *d) { unsigned char b[1]; d->data = 1; b[0] = d->data; assert(b[0] == 1); } //~ assertion
void field(volatile struct device *d) { d->mode = 1; assert(d->mode == 1); } //~ assertion
void field_range(volatile struct device *d) { assert(d->mode < 4 && d->level >= -4 && d->level < 4); }
void whole(volatile struct device *d) { d->data = 1; struct device c = *d; assert(c.data == 1); } //~ assertion
void whole_plain(struct device *d) { d->data = 1; struct device c = *d; assert(c.data == 1); }

static const volatile int version = 3;
void read_only(void) { assert(version == 3); } //~ assertion
