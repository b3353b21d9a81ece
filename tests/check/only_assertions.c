// flags: --only=assertion
#include <assert.h>

/* An execution ends at undefined behaviour, even when that is not reported. */
void overflow(int x) { int y = x + 1; assert(y > x); }

void unset_local(void) { int x; assert(x != 12345); } //~ assertion
void unset_keeps_its_value(void) { int x; int a[2]; assert(x == x && a[1] == a[1]); }
void unset_memory(unsigned i) { int a[4]; a[0] = 0; assert(a[i % 4] != 77); } //~ assertion
void set_memory(int c) { int a[1]; if (c) a[0] = 5; assert(!c || a[0] == 5); }
