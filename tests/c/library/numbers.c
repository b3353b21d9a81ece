#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include "../show.h"

static const char *const texts[] = {
    "", " \t42x", "-0", "+", "-17", "0x", "0x1F", "0xg", "0755", "089", "zz", "1e", "1e+", "1.5e3x", ".", ".5", "5.",
    "9223372036854775807", "9223372036854775808", "-9223372036854775808", "-9223372036854775809", "18446744073709551615",
    "18446744073709551616", "-18446744073709551615", "0.1", "1e400", "-1e-400", "4.9e-324", "0x1.8p1", "0x.8", "INFINITY",
    "-inf", "nan", "9007199254740993", "0.500000000000000166533453693773481063544750213623046875", "1e99999999999",
};

static int by_tens(const void *a, const void *b) { return *(const int *)a / 10 - *(const int *)b / 10; }

int main(void) {
    for (unsigned i = 0; i < sizeof texts / sizeof *texts; i++) {
        const char *text = texts[i];
        char *end;
        printf("[%s]\n", text);
#define READ(format, call) errno = 0, printf(" " format, call), printf(" %d %d\n", (int)(end - text), errno)
        for (const int *base = (int[]){0, 2, 10, 16, 36, -1}; *base >= 0; base++) {
            READ("%ld", strtol(text, &end, *base));
            READ("%llu", strtoull(text, &end, *base));
        }
        READ("%a", strtod(text, &end));
        READ("%a", strtof(text, &end));
        READ("%La", strtold(text, &end));
        SHOW(atoi(text));
    }

    int a = -1, b = -1, used = -1; short h; unsigned char c; long long l; float f; double d; char word[8], set[8];
    SHOW(sscanf(" 12 , -0x1f", "%d ,%i%n", &a, &b, &used)); SHOW(a); SHOW(b); SHOW(used);
    SHOW(sscanf("12345 300 777", "%2hd%*d %hhu %llo", &h, &c, &l)); SHOW(h); SHOW(c); SHOW(l);
    SHOW(sscanf("1.5e2 -.25%", "%f%lg%%", &f, &d)); SHOW_FLOAT(f); SHOW_FLOAT(d);
    SHOW(sscanf("longerword a-c]9", "%7s%*s %[]a-c-]%c", word, set, &c)); SHOW_TEXT(word); SHOW_TEXT(set); SHOW(c);
    SHOW(sscanf("key=value", "%[^=]=%3c", word, set)); SHOW_TEXT(word); SHOW_TEXT(set);
    SHOW(sscanf("", "%d", &a)); SHOW(sscanf("  ", " %c", &c)); SHOW(sscanf("x", "%d", &a)); SHOW(sscanf("1", "%d %d", &a, &b));
    SHOW(sscanf("-", "%d", &a)); SHOW(sscanf("a", "b%d", &a)); SHOW(sscanf("0x", "%x", &a));

    int values[40], key = 55;
    for (int i = 0; i < 40; i++) values[i] = rand() % 100;
    qsort(values, 40, sizeof *values, by_tens);
    SHOW_BYTES(values); SHOW((int *)bsearch(&key, values, 40, sizeof *values, by_tens) - values);
    srand(-5); SHOW(rand()); srand(0); SHOW(random()); SHOW(abs(-key)); SHOW(div(-7, key).rem); SHOW(lldiv(-700, key).quot);

    static const double points[] = {0, -0.0, 0.5, -2.5, 3.5, 1e-310, 1e300, INFINITY};
    double (*const rounders[])(double) = {floor, ceil, trunc, round, rint, fabs, logb};
    for (const double *x = points; x != points + 8; x++) {
        for (int i = 0; i < 7; i++) SHOW_FLOAT(rounders[i](*x));
        SHOW_FLOAT(frexp(*x, &a)); SHOW(a); SHOW_FLOAT(modf(*x, &d)); SHOW_FLOAT(d); SHOW_FLOAT(ldexp(*x, -1073));
        SHOW_FLOAT(ldexpf(*x, 126)); SHOW_FLOAT(fmax(*x, NAN)); SHOW_FLOAT(fmin(1, *x)); SHOW_FLOAT(copysign(2, *x));
        SHOW_FLOAT(nextafter(*x, 1)); SHOW_FLOAT(fdim(*x, 1)); SHOW_FLOAT(atan(*x)); SHOW_FLOAT(sqrtf(fabs(*x))); SHOW(ilogb(*x));
        SHOW(fpclassify(*x)); SHOW(!!signbit(*x)); SHOW(isinf(-*x)); SHOW(isnormal((float)*x)); SHOW(isunordered(*x, NAN));
    }
    SHOW(lround(points[3])); SHOW(lrint(points[3])); SHOW_FLOAT(fmod(points[4], -2));
}
