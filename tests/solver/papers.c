/* The programs of Denmat, Gotlieb and Ducassé, written from their descriptions. */
#include <assert.h>

#ifndef SIDE
#define SIDE unsigned short
#endif
#ifndef LIMIT
#define LIMIT 20000
#endif

enum { SCALENE = 1, ISOSCELES, EQUILATERAL, NO_TRIANGLE };

static int tritype(long i, long j, long k) {
    if (i == 0 || j == 0 || k == 0) return NO_TRIANGLE;
    int pairs = (i == j) + 2 * (i == k) + 3 * (j == k);
    if (pairs == 0) return i + j <= k || j + k <= i || i + k <= j ? NO_TRIANGLE : SCALENE;
    if (pairs > 3) return EQUILATERAL;
    if (pairs == 1 && i + j > k) return ISOSCELES;
    if (pairs == 2 && i + k > j) return ISOSCELES;
    if (pairs == 3 && j + k > i) return ISOSCELES;
    return NO_TRIANGLE;
}

static int is_flat(long i, long j, long k) { return i + j <= k || j + k <= i || i + k <= j; }

void flat_is_no_triangle(SIDE i, SIDE j, SIDE k) {
    int kind = tritype(i, j, k);
    if (is_flat(i, j, k)) assert(kind == NO_TRIANGLE);
}

void equal_sides_are_equilateral(SIDE i, SIDE j, SIDE k) {
    int kind = tritype(i, j, k);
    if (!is_flat(i, j, k) && i == j && j == k) assert(kind == EQUILATERAL);
}

static int is_small(long value) { return -LIMIT <= value && value <= LIMIT; }

void product_of_distances(long a, long b, long c, long d) {
    if (!is_small(a) || !is_small(b) || !is_small(c) || !is_small(d)) return;
    long first = a > b ? a - b : b - a;
    long second = c > d ? c - d : d - c;
    assert(first * second >= 0);
}

void equal_products(long x, long y, long w, long z) {
    if (is_small(x) && is_small(y) && w == x * y && z == x * y) assert(w != z + 1);
}

/* Splits a right triangle of side n in two, leaving a strip free. The areas are doubled. Each loop is
   unwound four times, and runs that need more are left out. */
struct split {
    long line, left, right;
};

static int divide(long n, struct split *split) {
    long i = 0, j = 0, area = 0;
    split->left = split->right = 0;
    while (i++ < n && 2 * area < n * n) {
        if (i > 4) return 0;
        split->left = area;
        area += 2 * n - 2 * i + 1;
    }
    split->line = i - 1;
    area = 0;
    while (j++ < n && 2 * area < n * n) {
        if (j > 4) return 0;
        split->right = area;
        area += 2 * j - 1;
    }
    return 1;
}

/* `back` is 0 for the properties as the paper prints them. */
static void check_split(long n, int property, long back) {
    struct split s;
    if (n < 1 || n > 1000000000 || !divide(n, &s)) return;
    long r = s.line - back;
    if (property == 1) assert(2 * s.left <= n * n && 2 * s.right <= n * n);
    if (property == 2) assert(n * n - s.left - s.right <= 2 * n - 2 * r - 1);
    if (property == 3) assert(2 * (n - r - 1) * (n - r - 1) <= n * n && n * n <= 2 * (n - r) * (n - r));
}

void divide_p1(long n) { check_split(n, 1, 0); }
void divide_p2(long n) { check_split(n, 2, 0); }
void divide_p3(long n) { check_split(n, 3, 0); }
void divide_p2_corrected(long n) { check_split(n, 2, 1); }
void divide_p3_corrected(long n) { check_split(n, 3, 1); }
