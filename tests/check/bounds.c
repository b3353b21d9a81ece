#include <stddef.h>
#include <string.h>

static const int table[4] = {1, 2, 3, 4};

int lookup_unsafe(int i) { return i >= 0 && i <= 4 ? table[i] : 0; } //~ bounds
int lookup_safe(int i) { return i >= 0 && i < 4 ? table[i] : 0; }
int through_pointer_unsafe(unsigned i) { const int *p = table; return i < 5 ? p[i] : 0; } //~ bounds

struct record { char name[4]; int id; };
void member_unsafe(struct record *r, unsigned i) { if (i < 8) r->name[i] = 0; } //~ bounds
void member_safe(struct record *r, unsigned i) { if (i < 4) r->name[i] = 0; }

int declared_unsafe(int n, int a[n]) { return n > 0 ? *(a + n) : 0; } //~ bounds
int declared_safe(int n, int a[n]) { return n > 0 ? a[n - 1] : 0; }

int open_unsafe(int *a, int i) { return a[i]; } //~ bounds
int open_safe(int *a, size_t i) { return a[i]; }
char last_unsafe(char *s, size_t n) { return s[n - 1]; } //~ bounds
char last_safe(char *s, size_t n) { return n ? s[n - 1] : 0; }

void copy_unsafe(char *from, size_t n) { char to[8]; if (n <= 9) memcpy(to, from, n); } //~ bounds
void copy_safe(char *from, size_t n) { char to[8]; if (n <= 8) memcpy(to, from, n); }
void overlap_unsafe(char *s) { memcpy(s + 1, s, 2); } //~ bounds
void overlap_safe(char *s) { memmove(s + 1, s, 2); }

void variable_unsafe(int n) { if (n > 0) { int a[n]; int *p = a; p[n] = 0; } } //~ bounds
void variable_safe(int n) { if (n > 0) { int a[n]; int *p = a; p[n - 1] = 0; } }

int far_unsafe(void) { const int *p = table; return p[1L << 62]; } //~ bounds unknown
void literal_unsafe(void) { char *s = "text"; s[0] = 'n'; } //~ bounds

static long sized[2];
void either_unsafe(long *open, int c, long i) { long *both[] = {sized, open}; both[c & 1][i & 1l << 62] = 0; } //~ bounds
void either_safe(long *open, int c, long i) { long *both[] = {sized, open}; both[c & 1][i & 1] = 0; }
