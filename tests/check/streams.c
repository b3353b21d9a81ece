#include <stdio.h>

static const char digits[10] = "0123456789";

int character_unsafe(void) { int c = getchar(); return c <= 9 ? digits[c] : 0; } //~ bounds
int character_safe(void) { int c = getchar(); return c >= 0 && c <= 9 ? digits[c] : 0; }

int line_unsafe(void) { char line[3]; return fgets(line, 4, stdin) != 0; } //~ bounds
int line_safe(void) { char line[3]; return fgets(line, 3, stdin) != 0; }

int file_unsafe(void)
{
    FILE *file = fopen("data", "r");
    int c = fgetc(file); //~ null
    fclose(file);
    return 100 / (c - 'x'); //~ division-by-zero
}

void print_safe(int x) { printf("%d\n", x); }

long seek_unsafe(int descriptor) { long lseek(int, long, int); return 9 / (lseek(descriptor, 0, SEEK_CUR) + 1); } //~ division-by-zero
long seek_safe(int descriptor) { long lseek(int, long, int); return 9 / (lseek(descriptor, 3, SEEK_SET) + 2); }
long position_unsafe(void) { return 9 / ftell(stdin); } //~ division-by-zero

int float_safe(double x) { char text[25]; return sprintf(text, "%.17g", x); }
