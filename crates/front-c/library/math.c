// <math.h> and <complex.h>. The executor sets `errno` for the routines that it provides.

// Direct calls of these become instructions. The bodies serve calls through pointers.

double fabs(double x) { return __builtin_fabs(x); }
float fabsf(float x) { return __builtin_fabsf(x); }
long double fabsl(long double x) { return __builtin_fabsl(x); }
double sqrt(double x) { return __builtin_sqrt(x); }
float sqrtf(float x) { return __builtin_sqrtf(x); }
long double sqrtl(long double x) { return __builtin_sqrtl(x); }
double floor(double x) { return __builtin_floor(x); }
float floorf(float x) { return __builtin_floorf(x); }
long double floorl(long double x) { return __builtin_floorl(x); }
double ceil(double x) { return __builtin_ceil(x); }
float ceilf(float x) { return __builtin_ceilf(x); }
long double ceill(long double x) { return __builtin_ceill(x); }
double trunc(double x) { return __builtin_trunc(x); }
float truncf(float x) { return __builtin_truncf(x); }
long double truncl(long double x) { return __builtin_truncl(x); }
double round(double x) { return __builtin_round(x); }
float roundf(float x) { return __builtin_roundf(x); }
long double roundl(long double x) { return __builtin_roundl(x); }
double rint(double x) { return __builtin_rint(x); }
float rintf(float x) { return __builtin_rintf(x); }
long double rintl(long double x) { return __builtin_rintl(x); }
double nearbyint(double x) { return __builtin_nearbyint(x); }
float nearbyintf(float x) { return __builtin_nearbyintf(x); }
long double nearbyintl(long double x) { return __builtin_nearbyintl(x); }
double fmod(double x, double y) { return __builtin_fmod(x, y); }
float fmodf(float x, float y) { return __builtin_fmodf(x, y); }
long double fmodl(long double x, long double y) { return __builtin_fmodl(x, y); }

// The executor provides these.

double sin(double x);
float sinf(float x);
double cos(double x);
float cosf(float x);
double tan(double x);
float tanf(float x);
double asin(double x);
float asinf(float x);
double acos(double x);
float acosf(float x);
double atan(double x);
float atanf(float x);
double sinh(double x);
float sinhf(float x);
double cosh(double x);
float coshf(float x);
double tanh(double x);
float tanhf(float x);
double asinh(double x);
float asinhf(float x);
double acosh(double x);
float acoshf(float x);
double atanh(double x);
float atanhf(float x);
double exp(double x);
float expf(float x);
double exp2(double x);
float exp2f(float x);
double expm1(double x);
float expm1f(float x);
double log(double x);
float logf(float x);
double log2(double x);
float log2f(float x);
double log10(double x);
float log10f(float x);
double log1p(double x);
float log1pf(float x);
double cbrt(double x);
float cbrtf(float x);
double erf(double x);
float erff(float x);
double erfc(double x);
float erfcf(float x);
double tgamma(double x);
float tgammaf(float x);
double lgamma(double x);
float lgammaf(float x);
double pow(double x, double y);
float powf(float x, float y);
double atan2(double x, double y);
float atan2f(float x, float y);
double hypot(double x, double y);
float hypotf(float x, float y);
double remainder(double x, double y);
float remainderf(float x, float y);
double fma(double x, double y, double z);
float fmaf(float x, float y, float z);

// Signs, orders and classes.

double copysign(double x, double sign) { return __builtin_copysign(x, sign); }
float copysignf(float x, float sign) { return __builtin_copysignf(x, sign); }
long double copysignl(long double x, long double sign) { return __builtin_copysignl(x, sign); }
double fmax(double x, double y) { return (x > y) | (y != y) ? x : y; }
float fmaxf(float x, float y) { return (x > y) | (y != y) ? x : y; }
long double fmaxl(long double x, long double y) { return (x > y) | (y != y) ? x : y; }
double fmin(double x, double y) { return (x < y) | (y != y) ? x : y; }
float fminf(float x, float y) { return (x < y) | (y != y) ? x : y; }
long double fminl(long double x, long double y) { return (x < y) | (y != y) ? x : y; }
double fdim(double x, double y) { return x <= y ? 0 : x - y; }
float fdimf(float x, float y) { return x <= y ? 0 : x - y; }
long double fdiml(long double x, long double y) { return x <= y ? 0 : x - y; }
int isnan(double x) { return __builtin_isnan(x); }
int isnanf(float x) { return __builtin_isnan(x); }
int isnanl(long double x) { return __builtin_isnan(x); }
int isinf(double x) { return __builtin_isinf_sign(x); }
int isinff(float x) { return __builtin_isinf_sign(x); }
int isinfl(long double x) { return __builtin_isinf_sign(x); }
int finite(double x) { return __builtin_isfinite(x); }
int finitef(float x) { return __builtin_isfinite(x); }
int finitel(long double x) { return __builtin_isfinite(x); }
int __isnan(double x) { return __builtin_isnan(x); }
int __isnanf(float x) { return __builtin_isnan(x); }
int __isnanl(long double x) { return __builtin_isnan(x); }
int __isinf(double x) { return __builtin_isinf_sign(x); }
int __isinff(float x) { return __builtin_isinf_sign(x); }
int __isinfl(long double x) { return __builtin_isinf_sign(x); }
int __finite(double x) { return __builtin_isfinite(x); }
int __finitef(float x) { return __builtin_isfinite(x); }
int __finitel(long double x) { return __builtin_isfinite(x); }
int __signbit(double x) { return __builtin_signbit(x); }
int __signbitf(float x) { return __builtin_signbit(x); }
int __signbitl(long double x) { return __builtin_signbit(x); }
int __fpclassify(double x) { return __builtin_fpclassify(0, 1, 4, 3, 2, x); }
int __fpclassifyf(float x) { return __builtin_fpclassify(0, 1, 4, 3, 2, x); }
int __fpclassifyl(long double x) { return __builtin_fpclassify(0, 1, 4, 3, 2, x); }

double nan(const char *payload) {
    if (*payload) __symeval_unsupported("a NaN with a computed payload");
    return __builtin_nan("");
}

float nanf(const char *payload) { return nan(payload); }

int fegetround(void) { return 0; }

// Rounding to an integer type.

long lround(double x) { return round(x); }
long lroundf(float x) { return roundf(x); }
long lroundl(long double x) { return roundl(x); }
long lrint(double x) { return rint(x); }
long lrintf(float x) { return rintf(x); }
long lrintl(long double x) { return rintl(x); }
long long llround(double x) { return round(x); }
long long llroundf(float x) { return roundf(x); }
long long llroundl(long double x) { return roundl(x); }
long long llrint(double x) { return rint(x); }
long long llrintf(float x) { return rintf(x); }
long long llrintl(long double x) { return rintl(x); }

// The parts of a number. A wider type holds each result exactly.

long double modfl(long double x, long double *whole) {
    *whole = truncl(x);
    return copysignl(__builtin_isinf(x) ? 0 : x - *whole, x);
}

double modf(double x, double *whole) {
    *whole = trunc(x);
    return copysign(__builtin_isinf(x) ? 0 : x - *whole, x);
}

float modff(float x, float *whole) {
    *whole = truncf(x);
    return copysignf(__builtin_isinf(x) ? 0 : x - *whole, x);
}

typedef union Binary64 {
    double value;
    uint64_t bits;
} Binary64;

typedef union Binary80 {
    long double value;
    struct {
        uint64_t significand;
        unsigned short exponent;
    };
} Binary80;

double frexp(double x, int *exponent) {
    *exponent = 0;
    if ((x == 0) | !__builtin_isfinite(x)) return x;
    int raised = __builtin_isnormal(x) ? 0 : 64;
    Binary64 number = {raised ? x * 0x1p64 : x};
    *exponent = (int)(number.bits >> 52 & 0x7ff) - 1022 - raised;
    number.bits = (number.bits & ~(0x7ffull << 52)) | 1022ull << 52;
    return number.value;
}

float frexpf(float x, int *exponent) { return frexp(x, exponent); }

static int clamped(int value, int limit) {
    int lowest = -limit, raised = value < lowest ? lowest : value;
    return raised > limit ? limit : raised;
}

// Reports a result that has become zero or infinite.
static double in_range(double x, double result) {
    __symeval_set_errno((x != 0) & __builtin_isfinite(x) & ((result == 0) | !__builtin_isfinite(result)), ERANGE);
    return result;
}

double ldexp(double x, int exponent) {
    Binary80 power = {.significand = 1ull << 63, .exponent = 16383 + clamped(exponent, 4096)};
    return in_range(x, x * power.value);
}

float ldexpf(float x, int exponent) {
    Binary64 power = {.bits = (uint64_t)(1023 + clamped(exponent, 512)) << 52};
    return in_range(x, (float)(x * power.value));
}

double scalbn(double x, int exponent) { return ldexp(x, exponent); }

float scalbnf(float x, int exponent) { return ldexpf(x, exponent); }

int ilogb(double x) {
    int exponent;
    if (__builtin_isfinite(frexp(x, &exponent)) & (x != 0)) return exponent - 1;
    __symeval_set_errno(1, EDOM);
    return __builtin_isinf(x) ? INT_MAX : -INT_MAX - 1;
}

double logb(double x) { return x == 0 ? -__builtin_inf() : __builtin_isfinite(x) ? ilogb(x) : fabs(x); }

double nextafter(double x, double towards) {
    if (!__builtin_islessgreater(x, towards)) return x == towards ? towards : x + towards;
    if (x == 0) return copysign(0x1p-1074, towards);
    Binary64 number = {x};
    number.bits += (x < towards) == (x > 0) ? 1 : -1;
    __symeval_set_errno(!__builtin_isnormal(number.value), ERANGE);
    return number.value;
}

// Complex numbers.

double creal(double _Complex z) { return __real__ z; }
float crealf(float _Complex z) { return __real__ z; }
long double creall(long double _Complex z) { return __real__ z; }
double cimag(double _Complex z) { return __imag__ z; }
float cimagf(float _Complex z) { return __imag__ z; }
long double cimagl(long double _Complex z) { return __imag__ z; }
double _Complex conj(double _Complex z) { return ~z; }
float _Complex conjf(float _Complex z) { return ~z; }
long double _Complex conjl(long double _Complex z) { return ~z; }
double cabs(double _Complex z) { return hypot(__real__ z, __imag__ z); }
float cabsf(float _Complex z) { return hypotf(__real__ z, __imag__ z); }
double carg(double _Complex z) { return atan2(__imag__ z, __real__ z); }
float cargf(float _Complex z) { return atan2f(__imag__ z, __real__ z); }
