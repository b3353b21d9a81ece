#include <limits.h>
#include <stdbool.h>
#include "../show.h"

#define TYPE(x) _Generic((x), int: "int", unsigned: "unsigned", long: "long", unsigned long: "unsigned long", \
    long long: "long long", unsigned long long: "unsigned long long", float: "float", double: "double", \
    char *: "char *", const char *: "const char *", void *: "void *", default: "other")

enum small { A, B = 7, C };
enum signed_ { D = -1 };
enum large { E = 1ull << 40 };
enum __attribute__((packed)) tight { F = 200 };

struct bits { int s : 3; unsigned u : 5; bool b : 1; unsigned long long wide : 40; long narrow : 20; enum small e : 4; };

static int calls;
static int next(void) { return ++calls; }
static int total = 1;
static int bump(void) { total += 10; return 1; }

int main(void) {
    signed char c = -100; unsigned char uc = 200; unsigned short us = 65535; int i = -7; unsigned u = 7; long l = -1;
    SHOW(c + uc); SHOW(i / 2); SHOW(i % 2); SHOW(i / u); SHOW(i >> 1); SHOW(u << 29); SHOW(l < u); SHOW(i < u);
    SHOW(~uc); SHOW(-us); SHOW(!l); SHOW(c += 300); SHOW(uc *= 0.7); SHOW(us++); SHOW(us); SHOW(u >> 2L); SHOW(l >> uc % 9);
    SHOW(1 << 31); SHOW(-1 << 4); SHOW(INT_MIN / 2); SHOW('ab'); SHOW('\377'); SHOW(L'é'); SHOW(u'\xffff'); SHOW(0b101 + 017);
    SHOW_TEXT(TYPE(2147483648)); SHOW_TEXT(TYPE(0x80000000)); SHOW_TEXT(TYPE(1ll + 1ul)); SHOW_TEXT(TYPE(c ? 1u : 1.f));
    SHOW_TEXT(TYPE("text")); SHOW_TEXT(TYPE(i ? "a" : (const char *)0)); SHOW_TEXT(TYPE(i ? (void *)&i : &u)); SHOW_TEXT(TYPE(+us));
    SHOW(C); SHOW((enum small)-1 < 0); SHOW((enum signed_)-1 < 0); SHOW(sizeof E); SHOW(sizeof(enum tight)); SHOW(sizeof F);

    bool b = 0.5; SHOW(b); SHOW(b += 2); SHOW(b--); SHOW(b); SHOW(--b); SHOW((bool)&b); SHOW((bool)256);
    SHOW((int)-2.9); SHOW((unsigned long)1e19 / 10); SHOW_FLOAT((float)16777217); SHOW_FLOAT(1.0f / u); SHOW_FLOAT(0.1L * i);
    SHOW_FLOAT((double)-1ull); SHOW_FLOAT(-0.0); SHOW_FLOAT(0x1.8p-1074); SHOW_FLOAT(1e39f); SHOW(0.0 / 0 != 0.0 / 0);

    struct bits f = {3, 31, 5, 0xffffffffff, -5, C};
    SHOW(f.s += 2); SHOW(f.u++); SHOW(f.u); SHOW(f.u - 1 < 0); SHOW(f.b); SHOW(f.wide + 1); SHOW(f.wide << 8); SHOW(f.narrow >> 1);
    SHOW(f.s = 12); SHOW((f.u = 33) + 1); SHOW(f.e); SHOW_TEXT(TYPE(f.narrow + 0));

    __int128 big = (__int128)LLONG_MAX * -LLONG_MAX;
    SHOW(big >> 70); SHOW(big % 1000003); SHOW_FLOAT(big); SHOW((unsigned __int128)big > 0); SHOW((__int128)1e30 >> 64);

    SHOW(0 && next()); SHOW(i || next()); SHOW(next() ?: 9); SHOW((next(), next())); SHOW(sizeof next()); SHOW(calls);
    SHOW(total += bump());
    int x = 5, y = x++ + next();
    SHOW(x); SHOW(y); x = x > 5 ? y : x; SHOW(x); x = y && x; SHOW(x); SHOW((x < y) & (y > 2) | !x);

    int numbers[4][3], (*row)[3] = numbers + 3;
    SHOW(row - numbers); SHOW(&numbers[4][0] - *numbers); SHOW((char *)row - (char *)&1[numbers]); SHOW(row > numbers);
    SHOW((long)&((struct { char a; long b[4]; } *)0)->b[2]); SHOW((long)(char *)-1);
}
