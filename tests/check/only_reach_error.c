// flags: --only=assertion --only-reach-error
#include <assert.h>

void reach_error(void);
void __VERIFIER_error(void);

#define BOTH(first, second) do { assert(first); if (second) reach_error(); } while (0)

void asserted_safe(int x) { BOTH(x > 0, x < 0); }
void asserted_unsafe(int x) { BOTH(x > 0, x > 9); } //~ assertion
void described_safe(int x) { __CPROVER_assert(x, "set"); if (!x) reach_error(); }
void described_unsafe(int x) { __CPROVER_assert(x, "set"); reach_error(); } //~ assertion
void others_safe(int x) { if (x) __VERIFIER_error(); else __builtin_unreachable(); }
