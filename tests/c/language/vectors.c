#include "../show.h"

typedef int Ints __attribute__((vector_size(16)));
typedef float Floats __attribute__((vector_size(16)));
typedef unsigned char Bytes __attribute__((vector_size(8)));

#define SHOW_LANES(...) { __auto_type v = __VA_ARGS__; SHOW_BYTES(v); }

static Ints fixed = {1, -2, 3};

static Ints doubled(Ints v) { return v += v; }

int main(void) {
    Ints a = doubled(fixed), b = {7, 5, -3, 2};
    Bytes c = (Bytes)0x0102030405fe80ffull;
    SHOW_LANES(a * b - 1) SHOW_LANES(100 / b) SHOW_LANES(~a >> 1) SHOW_LANES(a < b) SHOW_LANES(c + c) SHOW_LANES(-c)
    SHOW_LANES(__builtin_convertvector(b, Floats) / 2) SHOW_LANES((Floats){1, 2} == 2) SHOW_LANES((Ints)(Floats){1, 2})
    SHOW_LANES(__builtin_shuffle(a, b)) SHOW_LANES(__builtin_shuffle(a, b, b)) SHOW_LANES(a++) SHOW_LANES(a)
    b[1] = c[2];
    SHOW((b + a)[1]); SHOW((long long)c); SHOW(sizeof(a < b));
}
