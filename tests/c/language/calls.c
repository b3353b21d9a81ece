#include <complex.h>
#include <stdarg.h>
#include <stdatomic.h>
#include "../show.h"

struct pair { long a; char b[12]; };

static struct pair changed(struct pair p) { p.a++; p.b[0] = 'x'; return p; }

static double rest(const char *kinds, va_list list) {
    double total = 0;
    for (; *kinds; kinds++) switch (*kinds) {
        case 'i': total += va_arg(list, int); break;
        case 'd': total += va_arg(list, double); break;
        case 'L': total += va_arg(list, long double); break;
        case 's': total += va_arg(list, struct pair).a; break;
        case 'p': total += *va_arg(list, int *); break;
    }
    return total;
}

static double twice(const char *kinds, ...) {
    va_list list, copy;
    va_start(list, kinds);
    va_copy(copy, list);
    double total = rest(kinds, list) + rest(kinds, copy);
    va_end(copy);
    va_end(list);
    return total;
}

static old(c, f, p) char c; float f; int *p; { return c + f + *p; }
static (*choose(which))() { return which ? old : 0; }
static order;
static step() { return ++order; }
static digits(a, b) { return a * 10 + b; }

int real(int x) { return x + 1; }
int alias(int) __attribute__((alias("real")));
int renamed(int) __asm__("real");

typedef union __attribute__((transparent_union)) { int *i; long *l; } Either;
static int first(Either either) { return *either.i; }

typedef int byte_sized __attribute__((mode(QI)));

int main() {
    struct pair p = {1, "abc"}, q = changed(changed(p));
    int seven = 7;
    SHOW(p.a); SHOW(q.a); SHOW(changed(p).b[1]); SHOW((seven ? p : q).a); SHOW((p = q).a); SHOW(({ changed(p); }).a);
    SHOW_FLOAT(twice("idLspi", 'a', 0.5f, 2.0L, p, &seven, (short)-1));
    SHOW(old(300, 2.5, &seven)); SHOW((***choose(1))(1, 1.0, &seven)); SHOW(digits(step(), step()));
    SHOW(alias(1) + renamed(2)); SHOW(first(&seven)); SHOW(sizeof(byte_sized)); SHOW(strlen("no header"));

    double complex z = CMPLX(3, seven), w = z * z / (1 - 2 * I) + 1;
    SHOW_FLOAT(creal(w)); SHOW_FLOAT(cimag(w)); SHOW_FLOAT(__imag__ ~z); SHOW(z == w); SHOW(!z); SHOW((int)z);
    float complex narrow = z;
    narrow /= w;
    __real__ narrow += 1;
    SHOW_FLOAT(crealf(narrow)); SHOW_FLOAT(cimagf(-narrow)); SHOW_FLOAT(cabs(z));
    _Complex int whole = 7 + 9i;
    whole = whole * whole / (seven + 1i);
    SHOW(__real__ whole); SHOW(__imag__ whole++);

    atomic_int shared = 2147483647;
    int expected = 0;
    SHOW(atomic_fetch_add(&shared, 1)); SHOW(--shared); SHOW(atomic_exchange(&shared, 5));
    SHOW(atomic_compare_exchange_strong(&shared, &expected, 6)); SHOW(expected);
    SHOW(atomic_compare_exchange_strong(&shared, &expected, 6)); SHOW(atomic_load(&shared));
    SHOW(__sync_fetch_and_nand(&seven, 3)); SHOW(__sync_or_and_fetch(&seven, 1)); SHOW(__sync_val_compare_and_swap(&expected, 5, 1));

    unsigned char small; long long large; unsigned long bits = 0x00f0000000000100;
    SHOW(__builtin_add_overflow(200, expected + 60, &small)); SHOW(small); SHOW(__builtin_sub_overflow(0u, 1u, &large)); SHOW(large);
    SHOW(__builtin_mul_overflow(bits, bits, &large)); SHOW(__builtin_sadd_overflow(2147483647, expected, &seven)); SHOW(seven);
    SHOW(__builtin_clzl(bits)); SHOW(__builtin_ctz(bits)); SHOW(__builtin_popcountll(bits)); SHOW(__builtin_ffs(bits));
    SHOW(__builtin_bswap64(bits)); SHOW(__builtin_parity(seven)); SHOW(__builtin_clrsb(expected)); SHOW(sizeof(char[__builtin_clz(1)]));
    SHOW(__builtin_constant_p(1 + 2)); SHOW(__builtin_constant_p(seven)); SHOW(__builtin_expect(expected, 0));
    SHOW(__builtin_types_compatible_p(const int[], int[3])); SHOW(sizeof __builtin_choose_expr(0, 1, 'a' + 1L));
}
