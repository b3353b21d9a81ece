#include "../show.h"

extern int table[];
int common;
static int private = 1;
struct result { int a, b; };

extern struct result make();
int from_other(void), second_name(void);
inline int either(void) { return 4; }
__attribute__((weak)) int overridden(void) { return 1; }
__attribute__((weak)) int kept(void) { return 2; }

// These names are the library's too. The program gets its own, and `printf` is not affected.
int strnlen(int x) { return -x; }
int write = 5;

int main(void) {
    common = 3;
    SHOW(table[2]); SHOW(make(1, 2).b); SHOW(from_other()); SHOW(private); SHOW(either());
    SHOW(overridden()); SHOW(kept()); SHOW(second_name()); SHOW(strnlen(write));
    printf("%.2s\n", "abc");
}
