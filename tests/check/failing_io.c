// Output can fail, and so can closing and seeking.
#include <assert.h>
#include <fcntl.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

static const char marks[4] = "abcd";

char write_unsafe(void) { return marks[write(1, "xyz", 3)]; } //~ bounds
char write_safe(void) { return marks[write(1, "xyz", 3) < 0]; }
void short_write_unsafe(int fd) { long done = write(fd, "xyz", 3); assert(done < 0 || done == 3); } //~ assertion
void short_write_safe(int fd) { long done = write(fd, "xyz", 3); assert(-1 <= done && done <= 3); }
void fwrite_unsafe(void) { assert(fwrite(marks, 2, 2, stdout) != 1); } //~ assertion
void fwrite_safe(void) { assert(fwrite(marks, 2, 2, stdout) <= 2); }
char printf_unsafe(void) { return marks[printf("ab")]; } //~ bounds
char printf_safe(void) { return marks[printf("ab") + 1]; }
void putchar_unsafe(void) { assert(putchar('a') == 'a'); } //~ assertion
void putchar_safe(void) { assert(putchar('a') == 'a' || ferror(stdout)); }
void flush_unsafe(void) { puts("a"); assert(fflush(stdout) == 0); } //~ assertion
void flag_unsafe(void) { puts("a"); assert(!ferror(stdout)); } //~ assertion
void flag_safe(void) { puts("a"); clearerr(stdout); assert(!ferror(stdout)); }

void close_unsafe(void) { FILE *f = fopen("log", "w"); if (f && fclose(f)) fflush(f); } //~ use-after-free
void close_safe(void) { FILE *f = fopen("log", "w"); if (f) assert(fclose(f) <= 0); }

static long size_of(FILE *f) { long size = fseek(f, 0, SEEK_END) ? 0 : ftell(f); fclose(f); return size; }
void tell_unsafe(void) { FILE *f = fopen("data", "r"); if (f) assert(size_of(f) >= 0); } //~ assertion
void tell_safe(void) { FILE *f = fopen("data", "r"); if (f) assert(size_of(f) >= -1); }

static long place_after_seek(FILE *f, int *status) { *status = fseek(f, 2, SEEK_SET); long at = ftell(f); fclose(f); return at; }
void seek_unsafe(void) { FILE *f = fopen("data", "r"); int status; if (f) assert(place_after_seek(f, &status) != 0); } //~ assertion
void seek_safe(void) { FILE *f = fopen("data", "r"); int status; if (f) assert(place_after_seek(f, &status) != 0 || status); }

void low_descriptor_unsafe(void) { assert(open("data", O_RDONLY) != 0); } //~ assertion
void high_descriptor_unsafe(void) { assert(open("data", O_RDONLY) < 1024); } //~ assertion
void descriptors_safe(void) { int a = open("a", O_RDONLY), b = open("b", O_RDONLY); assert(a < 0 || a != b); }

void time_unsafe(void) { time_t now = time(0); assert(now == (int)now); } //~ assertion
void time_safe(void) { assert(time(0) >= -1); }
void sleep_unsafe(void) { assert(sleep(2) == 0); } //~ assertion
void sleep_safe(void) { assert(sleep(2) <= 2); }
