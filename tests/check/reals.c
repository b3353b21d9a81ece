// flags: --reals --only=assertion,division-by-zero
#include <assert.h>
#include <math.h>

void absorbs_nothing(float x) { assert(x + 1 != x); }
void associates(double a, double b, double c) { assert((a + b) + c == a + (b + c)); }
void squares_stay_positive(double d) { assert(d <= 0 || d * d > 0); }
void roots(double a) { assert(a < 1 || sqrt(a) <= a); }
void magnitudes(double a, double b) { assert(fabs(a + b) <= fabs(a) + fabs(b)); }
void floors(double x) { assert(floor(x) <= x && x < floor(x) + 1); }
void elements(double a[8], unsigned i, unsigned j) { assert(i > 7 || i != j || a[i] - a[j] == 0); }
void sines(double x) { assert(sin(x) * 2 <= 2); }

void tenths(void) {
    double sum = 0;
    for (int i = 0; i < 10; i++) sum += 0.1;
    assert(sum == 1);
}

double reciprocal(double x) { return 1 / (x - 0.25); } //~ division-by-zero
void squares_can_shrink(double x) { assert(x * x >= x); } //~ assertion
void thirds(double x) { assert(3 * x != 1); } //~ assertion
void counts(int n) { assert(n / 4.0 != 2.25); } //~ assertion

double a_division_after_a_loop(int n, double x) {
    int sum = 0;
    if (n < 0 || n > 9) return 0;
    for (int i = 0; i < n; i++) sum += i;
    return sum == 21 ? 1 / x : x / 2; //~ division-by-zero
}
