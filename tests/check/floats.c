// flags: --only=conversion,float,assertion
#include <assert.h>
#include <math.h>

int truncate_unsafe(double x) { return x; } //~ conversion
int truncate_safe(double x) { return x > -100 && x < 100 ? (int)x : 0; }
int nan_unsafe(float x) { return x < -100 || x > 100 ? 0 : (int)x; } //~ conversion

float root_unsafe(float x) { return sqrtf(x); } //~ float
float sum_unsafe(float x) { return x + x; } //~ float
float sum_safe(float x) { return x > -1 && x < 1 ? x + x : 0; }

void absorbs(float x) { assert(x + 1 != x); } //~ assertion
void concrete(void) { assert(0.1 + 0.2 != 0.3 && sin(0) == 0); }

void sine_safe(double x) { assert(!(x > -9 && x < 9) || fabs(sin(x)) <= 1); }
void angle_safe(float x) { assert(x != x || atanf(x) < 1.58f); }
