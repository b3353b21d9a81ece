// Each loop's comment has words from its directive, from the reason that it has none, or its verdict.
#include <complex.h>
#include <stddef.h>

#define KERNEL(name) long name(int n, int *a, double *x)
#define EACH(i) for (int i = 0; i < n; i++)
#define CLEAR(a) do { for (int i = 0; i < n; i++) a[i] = 0; } while (0)
#define CHECKED 0

KERNEL(last_values) {
    int last = 42, sure = 42, i = 7, j = 7, at = 3;
    for (int k = 0; k < n; k++) last = a[k], a[k] = last + 1; // firstprivate(last) lastprivate(last)
    for (int k = 0; k < 9; k++) sure = a[k], a[k] = sure + 1; // for lastprivate(sure)
    for (i = 0; i < n; i++) a[i]++; // unset if there is no iteration
    if (n > 2)
        for (j = 2; j < n; j++) a[j]++; // for lastprivate(j)
    for (int k = 0; k < n; k++) a[at] = k, at += 2; // linear(at:2)
    return last + 3 * sure + 5 * i + 7 * j + 11 * at;
}

KERNEL(inner_counter_after) {
    int j = 42;
    for (int i = 0; i < n; i++) // firstprivate(j) lastprivate(j)
        for (j = 0; j < 2; j++) a[2 * i + j] = i; // lastprivate(j)
    return j;
}

KERNEL(extremes) {
    int narrow = 0, nested = 0, most = 0;
    long wide = 0;
    double kept = 0, replaced = 0;
    for (int i = 0; i < n; i++) { long v = a[i] + (i + 0L) * (1L << 32); if (v > narrow) narrow = v; } // serial
    for (int i = 0; i < n; i++) // serial
        for (int j = 0; j < 2; j++) { long v = a[i + j] * (1L << 29); if (v > nested) nested = v; } // serial
    for (int i = 0; i < n; i++) if (a[i] > wide) wide = a[i]; // reduction(max:wide)
    for (int i = 0; i < n; i++) // reduction(max:most)
        for (int j = 0; j < 2; j++) if (a[i + j] > most) most = a[i + j]; // reduction(max:most)
    for (int i = 0; i < n; i++) kept = x[i] > kept ? x[i] : kept; // reduction(max:kept)
    for (int i = 0; i < n; i++) replaced = replaced > x[i] ? replaced : x[i]; // a NaN would replace
    return 0L + narrow + nested + wide + most + (long)kept + (replaced > 3);
}

KERNEL(complex_sums) {
    double complex sum = 1 + 2 * I, running = 0, half = 3 * I, product = 1;
    for (int i = 0; i < n; i++) __real__ sum += a[i], __imag__ sum -= i; // reduction(+:sum)
    for (int i = 0; i < n; i++) running += CMPLX(i, a[i]), x[i] = cimag(running); // serial
    for (int i = 0; i < n; i++) __real__ half += a[i], x[i] += __imag__ half; // serial
    for (int i = 0; i < n; i++) __real__ product += a[i], __imag__ product *= -1; // serial
    return creal(sum) + 3 * cimag(sum) + creal(half) + creal(product);
}

KERNEL(headings) {
    int i = 0, j, t = n % 2, step = a[0] % 3;
    size_t size = n;
    for (; i < n; i++) a[i]++; // plain counted loop
    for (i = 0, j = 0; i < n; i++) a[i] += j; // plain counted loop
    for (int k = 0, m = n; k < m; k++) a[k]++; // plain counted loop
    for (i = 0; (i < n); i++) a[i]++; // plain counted loop
    for (i = 0; i != 2 * n; i += 2) a[i]++; // plain counted loop
    for (i = 0; i != n; i++) a[i]++; // parallel for
    for (i = n; 0 < i; i = i - 1) a[i]++; // parallel for
    for (i = 0; i <= n; i = 2 + i) a[i]++; // parallel for
    for (i = 0; i < size; ++i) a[i]++; // parallel for
    for (int *p = a; p < &a[n]; p++) ++*p; // parallel for
    for (i = t; i < n; i++) t = a[i], a[i] = t * 2; // heading uses it
    if (step > 0)
        for (i = 0; i < n; i += step) a[i]++; // parallel for
    if (step > 0 || n == 0)
        for (i = 0; i < n; i += step) a[i]++; // step may be zero
    EACH(k) a[k]++; // parallel for
    CLEAR(x); // inside a macro
    return 0;
}

KERNEL(jumps) {
    for (int i = 0; i < n; i++) { if (CHECKED) return 1; a[i]++; } // no jump
    for (int i = 0; i < n; i++) { if (CHECKED) break; a[i]++; } // no jump
    for (int i = 0; i < n; i++) { if (CHECKED) goto out; a[i]++; } // no jump
    for (int i = 0; i < n; i++) { if (a[i] & 1) goto next; a[i]++; next:; } // parallel for
    for (int i = 0; i < n; i++) switch (a[i]) { case 3: break; case 4: continue; default: a[i]++; } // parallel for
out:
    return 0;
}

static _Thread_local int scale = 1;
static int shift = 1;
#pragma omp threadprivate(shift)
static int scaled(int value) { return scale * value; }

KERNEL(storage) {
    static int outer;
    _Atomic int count = 0;
    scale = shift = 5;
    for (int i = 0; i < n; i++) a[i] += scale; // its own `scale`
    for (int i = 0; i < n; i++) a[i] = scaled(a[i]); // its own `scale`
    for (int i = 0; i < n; i++) a[i] += shift; // its own `shift`
    for (int i = 0; i < n; i++) { static int t; t = a[i]; a[i] = t * 2; } // declared inside
    for (int i = 0; i < n; i++) { static const int t[2] = {3, 4}; a[i] += t[i & 1]; } // parallel for
    for (int i = 0; i < n; i++) outer = a[i], a[i] = outer * 2; // lastprivate(outer)
    for (int i = 0; i < n; i++) count += a[i]; // is atomic
    return count + outer;
}
