// Input can fail, come up short, or go on after its end.
#include <assert.h>
#include <stdio.h>
#include <unistd.h>

void error_unsafe(void) { if (getchar() == EOF) assert(feof(stdin)); } //~ assertion
void error_safe(void) { if (getchar() == EOF) assert(feof(stdin) || ferror(stdin)); }
void no_error_safe(void) { if (getchar() != EOF) assert(!feof(stdin) && !ferror(stdin)); }
void after_error_unsafe(void) { if (getchar() == EOF) assert(getchar() == EOF); } //~ assertion
void after_end_safe(void) { if (getchar() == EOF && feof(stdin)) assert(getchar() == EOF); }
void cleared_unsafe(void) { if (getchar() == EOF && feof(stdin)) assert((clearerr(stdin), getchar()) == EOF); } //~ assertion

void short_unsafe(void) { char b[2]; if (read(0, b, 2) == 1) assert(read(0, b, 2) == 0); } //~ assertion
void failure_unsafe(void) { char b[2]; assert(read(0, b, 2) >= 0); } //~ assertion
void count_safe(void) { char b[2]; assert(read(0, b, 2) <= 2); }
char unfilled_unsafe(int fd) { char b[9]; return read(fd, b, 9) > 0 ? b[8] + 1 : 0; } //~ uninitialised
char filled_safe(int fd) { char b[9]; long count = read(fd, b, 9); return count > 0 ? b[count - 1] + 1 : 0; }

void line_unsafe(void) { char b[4] = "x"; if (!fgets(b, 4, stdin)) assert(b[0] == 'x'); } //~ assertion
void line_safe(void) { char b[4] = "x"; if (!fgets(b, 4, stdin)) assert(b[0] == 'x' || ferror(stdin)); }
void part_unsafe(void) { char b[4]; if (fgets(b, 4, stdin)) assert(!ferror(stdin)); } //~ assertion
void pushed_unsafe(void) { char c; ungetc('a', stdin); assert(read(0, &c, 1) == 1); } //~ assertion

static int is_read_twice(FILE *f, int *second)
{
    int first = fgetc(f), moved = fseek(f, 0, SEEK_SET) == 0;
    *second = fgetc(f);
    fclose(f);
    return first == EOF || !moved || first == *second;
}

void again_unsafe(void) { FILE *f = fopen("data", "r"); int c; if (f) assert(is_read_twice(f, &c)); } //~ assertion
void again_safe(void) { FILE *f = fopen("data", "r"); int c; if (f) assert(is_read_twice(f, &c) || c == EOF); }

void skip(FILE *);
void used_elsewhere_unsafe(void) { skip(stdin); assert(!feof(stdin)); } //~ assertion
void callers_stream_unsafe(FILE *f) { assert(!ferror(f)); } //~ assertion

int prefix_unsafe(void) { float x; return 1 / sscanf("-0x;", "%f", &x); } //~ division-by-zero
int prefix_safe(void) { float x; return 1 / sscanf("-0x1;", "%f", &x); }
int word_unsafe(void) { float x; return 1 / sscanf("infinite", "%f", &x); } //~ division-by-zero
int word_safe(void) { float x; return 1 / sscanf("info", "%f", &x); }
