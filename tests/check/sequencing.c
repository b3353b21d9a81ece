struct pair { unsigned first, second; };
static unsigned both(unsigned a, unsigned b) { return a ^ b; }

unsigned twice_unsafe(unsigned n) { return (n = 1) + (n = 2); } //~ unsequenced unknown
unsigned twice_safe(unsigned n) { return (n = 1, n = 2); }
unsigned own_unsafe(unsigned n) { n = n++; return n; } //~ unsequenced
unsigned own_safe(unsigned n) { n = both(n++, 0); n = n + 1; return n; }
unsigned compound_unsafe(unsigned n) { n += n--; return n; } //~ unsequenced
unsigned compound_safe(unsigned n, unsigned m) { n += m--; n ^= n; return n; }
unsigned arguments_unsafe(unsigned n) { return both(n++, n); } //~ unsequenced
unsigned arguments_safe(unsigned n) { return n++ && both(n, n) ? n++ : n--; }
void subscript_unsafe(unsigned a[4], unsigned n) { if (n < 3) a[n] = n++; } //~ unsequenced unknown
void subscript_safe(unsigned a[4], unsigned n) { if (n < 3) a[n++] = 0; }
unsigned member_unsafe(struct pair *p) { return p->first++ + p->first; } //~ unsequenced unknown
unsigned member_safe(struct pair *p) { return p->first++ + p->second++; }
unsigned chosen_unsafe(unsigned n, int c) { return (c ? n++ : 0) + n; } //~ unsequenced
unsigned chosen_safe(unsigned n, int c) { return (c ? n++ : 0) + (c ? 0 : n++); }
unsigned block_safe(unsigned n) { return ({ n++; }) + n; }

// Whichever comes first, `level` ends at 1. The sum is 1 or 2.
static int level;
static int raise_level(void) { return level = 1; } //~ unknown
static int read_level(void) { return level; }
static int set(int *cell) { return *cell = 1; } //~ unknown

int global_unsafe(void) {
    level = 0; //~ unknown
    return 6 / (level + raise_level() - 2); //~ unknown
}
int global_safe(void) {
    level = 0;
    int sum = level + read_level();
    level += raise_level();
    return 6 / (sum + level - 1);
}
int local_unsafe(void) {
    int cell = 0; //~ unknown
    return 6 / (cell + set(&cell) - 2); //~ unknown
}
int local_safe(void) {
    int cell = 0, other = 0;
    return 6 / (other + set(&cell) - 2);
}
