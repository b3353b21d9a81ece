// flags: --only=overflow

int shifted_unsafe(unsigned char a) { return a << 24; } //~ overflow
int shifted_safe(unsigned char a) { return a << 23; }
int other_kinds(int *a, int i) { return a[i] / (unsigned)i; }
