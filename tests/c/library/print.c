#define _GNU_SOURCE
#include <float.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include "../show.h"

static unsigned long long state = 1;

static unsigned long long draw(unsigned long long bound) {
    state = state * 6364136223846793005 + 1442695040888963407;
    return (state ^ state >> 29) % bound;
}

static void random_format(char *format, const char *size, char conversion) {
    *format++ = '%';
    for (const char *flag = "-+ #0"; *flag; flag++)
        if (!draw(4)) *format++ = *flag;
    if (draw(2)) format += sprintf(format, "%d", 1 + (int)draw(24));
    if (draw(2)) format += sprintf(format, ".%d", (int)draw(20));
    sprintf(format, "%s%c|", size, conversion);
}

int main(void) {
    static const char *const sizes[] = {"hh", "h", "", "l", "ll", "z", "j"};
    static const double special[] = {0, -0.0, 0.5, 2.5, 9.9999995, 1e-5, 1e5, 1e100, DBL_MIN / 8, DBL_MAX, INFINITY, NAN};
    char format[32];
    for (int i = 0; i < 600; i++) {
        random_format(format, sizes[draw(7)], "diuoxX"[draw(6)]);
        printf("%s", format);
        printf(" %d\n", printf(format, draw(5) ? (long long)draw(-1) >> draw(64) : 0));

        double value = draw(3) ? ldexp((long long)draw(-1) >> draw(60), (int)draw(120) - 100) : special[draw(12)];
        int is_long = draw(3) == 0;
        random_format(format, is_long ? "L" : "", "aefgAEFG"[draw(8)]);
        printf("%s", format);
        printf(" %d\n", is_long ? printf(format, value / 3.0L) : printf(format, value));
    }
    int count;
    printf("[%5s][%-5s][%.2s][%*.*s][%3c][%%][%p]%n\n", "ab", "ab", "abc", -4, 1, "xy", 'c', (void *)0, &count);
    char small[5], *made;
    SHOW(count); SHOW(snprintf(small, sizeof small, "%d%s", 123, "456")); SHOW_TEXT(small); SHOW(snprintf(0, 0, "%lld", LLONG_MIN));
    SHOW(asprintf(&made, "%.3s", (char[]){'a', 'b', 'c'})); SHOW_TEXT(made); SHOW(putchar(256 + 'x'));
    free(made);
}
