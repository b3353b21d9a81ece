#include <stdlib.h>
#include "../show.h"

static int classify(long long value) {
    switch (value) {
        int skipped;
    case -5 ... -1: return 1;
    case 0: skipped = 2; return skipped;
    default: value = 3;
        __attribute__((fallthrough));
    case 100 ... 1000000: return value % 7;
    case 1ll << 40: break;
    }
    return -1;
}

static void unrolled(char *to, const char *from, int count) {
    int rounds = (count + 2) / 3;
    switch (count % 3) {
    case 0: do { char kept[1]; *to++ = *from++;
    case 2: *kept = *from++; *to++ = *kept;
    case 1: *to++ = *from++;
            } while (--rounds);
    }
}

static int interpret(const char *code) {
    static const int offsets[] = {&&add - &&add, &&twice - &&add, &&stop - &&add};
    int value = 0;
    goto *(&&add + offsets[*code++ - '0']);
add: value++;
    goto *(&&add + offsets[*code++ - '0']);
twice: value *= 2;
    goto *(void *[]){&&add, &&twice, &&stop}[*code++ - '0'];
stop: return value;
}

// An object lives for its whole block, even when a jump goes back before its declaration.
static int backwards(void) {
    int *seen = 0;
    {
    again:
        if (seen) return *seen;
        int later = 42;
        seen = &later;
        goto again;
    }
}

static void report(int *value) { printf("leaving %d\n", *value); }

static int cleaned(int stop) {
    int outer __attribute__((cleanup(report))) = 1;
    for (int i = 0;; i++) {
        __attribute__((cleanup(report))) int inner = 10 + i;
        if (i == 0) continue;
        if (stop) return inner;
        break;
    }
    return outer;
}

static long sum(int rows, int columns, int grid[rows][columns]) {
    long total = sizeof *grid;
    for (int (*row)[columns] = grid; row != grid + rows; row++) total += (*row)[columns - 1];
    return total;
}

#define LARGER(a, b) ({ __label__ unused, done; __auto_type x = (a); typeof(b) y = (b); if (x > y) goto done; x = y; done: x; })

__attribute__((constructor(200))) static void second(void) { puts("second"); }
__attribute__((constructor(101))) static void first(void) { puts("first"); }
__attribute__((destructor)) static void last(void) { puts("destructor"); }
static void handler(void) { puts("handler"); }

int main(void) {
    atexit(handler);
    for (long long value = -6; value < 2; value++) SHOW(classify(value));
    SHOW(classify(5000)); SHOW(classify(1ll << 40));
    char copy[8] = "";
    unrolled(copy, "abcdefg", 5);
    SHOW_TEXT(copy); SHOW(interpret("001012")); SHOW(backwards()); SHOW(cleaned(0)); SHOW(cleaned(1));
    for (int n = 1; n < 4; n++) {
        int size = n;
        typedef int Row[size++];
        Row grid[size];
        for (int i = 0; i < size; i++)
            for (int j = 0; j < n; j++) grid[i][j] = i * 10 + j;
        if (n == 2) continue;
        SHOW(sizeof grid); SHOW(sum(size, n, grid)); SHOW(&grid[size] - grid);
    }
    SHOW(LARGER(3, 4) + LARGER(9, 2));
    int tied = 5, other;
    __asm__ volatile("" : "+r"(tied), "=r"(other) : "1"(8) : "memory");
    SHOW(tied + other);
    return 3;
}
