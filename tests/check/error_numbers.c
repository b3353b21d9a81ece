#include <assert.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void work(void);

void bodiless_unsafe(void) { errno = 0; work(); assert(errno != EAGAIN); } //~ assertion
void bodiless_safe(void) { errno = 1; work(); assert(errno > 0); }
void contract_unsafe(void) { if (unlink("a")) assert(errno == ENOENT); } //~ assertion
void contract_safe(void) { errno = 0; if (unlink("a")) assert(errno); }
void kept_safe(void) { errno = 0; getpid(); assert(!errno); }
void opening_unsafe(void) { FILE *f = fopen("a", "r"); if (f) fclose(f); else assert(errno == ENOENT); } //~ assertion
void opening_safe(void) { errno = 0; FILE *f = fopen("a", "r"); if (f) fclose(f); else assert(errno); }
void printing_unsafe(void) { errno = 0; puts("a"); assert(!errno); } //~ assertion
void reading_safe(void) { errno = 0; if (getchar() == EOF && ferror(stdin)) assert(errno); }
void asking_unsafe(void) { getchar(); errno = 0; if (ferror(stdin)) assert(errno); } //~ assertion
void allocation_safe(void) { errno = 0; void *p = malloc(1); if (!p) assert(errno == ENOMEM); free(p); }

void root_unsafe(float x) { errno = 0; sqrtf(x); assert(!errno); } //~ assertion
void root_safe(void) { errno = 0; sqrt(2); assert(!errno); }
void remainder_unsafe(void) { errno = 0; fmod(1, 0); assert(errno != EDOM); } //~ assertion
void pole_unsafe(void) { errno = 0; log(0); assert(errno != ERANGE); } //~ assertion
void underflow_unsafe(void) { errno = 0; exp(-1000); assert(errno != ERANGE); } //~ assertion
void exact_zero_safe(void) { errno = 0; log(1); assert(!errno); }
void scaling_unsafe(void) { errno = 0; ldexp(1, 5000); assert(!errno); } //~ assertion

void message_safe(int code) { char text[60]; sprintf(text, "no: %s", strerror(code)); fprintf(stderr, "%s", strerror(code)); }
void message_unsafe(void) { char text[16]; strcpy(text, strerror(ECONNREFUSED)); } //~ bounds
