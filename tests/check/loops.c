// flags: --policy=forking,merging,fuzzing,induction
#include <assert.h>
#include <stddef.h>

int more(void);

void count_safe(int n) { int i = 0; while (i < n) i++; assert(n < 0 || i == n); }
void count_unsafe(int n) { int i = 0; while (i < n && i < 1000) i += 2; assert(n < 0 || n > 1000 || i == n); } //~ assertion

void parity_safe(void) { unsigned x = 1; while (more()) x += 6; assert(x % 2); }

void proportion_safe(unsigned n)
{
    unsigned a = 0, b = 0;
    for (unsigned i = 0; i < n; i++)
        if (more())
            a += 3;
        else
            b += 3;
    assert(a + b == 3 * n);
}

void squares_safe(unsigned n)
{
    unsigned sum = 0;
    for (unsigned i = 0; i < n; i++)
        sum += 2 * i + 1;
    assert(sum == n * n);
}

size_t length_safe(const char *s) { const char *p = s; while (*p) p++; return p - s; }

const char *backwards_safe(const char *s, size_t n)
{
    while (n--)
        if (s[n])
            return s + n;
    return NULL;
}

void copy_safe(const char *from)
{
    char to[100];
    int i;
    for (i = 0; i < 99 && from[i]; i++)
        to[i] = from[i];
    to[i] = 0;
}

void nested_safe(int n, int m, char a[n][m])
{
    for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++)
            assert(j < m && i >= 0);
}

void machine_safe(void)
{
    int state = 0, locked = 0;
    while (more())
        switch (state) {
        case 0: locked = 1; state = more() ? 5 : 9; break;
        case 5: assert(locked); locked = 0; state = 7; break;
        case 7: assert(!locked); state = 0; break;
        case 9: assert(locked); state = 5; break;
        }
}

unsigned deep_unsafe(unsigned n)
{
    unsigned x = 0;
    for (unsigned i = 0; i < n; i++)
        x += 2;
    return 1u / (x - 1357924 * 2); //~ division-by-zero
}

struct node { int key; struct node *next, *other; };

struct node *find_safe(struct node *list, int key)
{
    while (list && list->key != key)
        list = list->next;
    return list;
}

int last_safe(struct node *list) { while (list->next) list = list->next; return list->key; }
unsigned size_safe(struct node *tree) { return tree ? size_safe(tree->next) + size_safe(tree->other) + 1 : 0; }

void total_safe(unsigned char n)
{
    unsigned total = 0;
    for (unsigned i = 0; i < n * 1000u; i++)
        total += more() & 15;
    assert(total <= 255000 * 15);
}

static unsigned times(unsigned a, unsigned b) { return b ? a + times(a, b - 1) : 0; }
void commutes_safe(unsigned a, unsigned b) { assert(times(a, b) == times(b, a)); }

static unsigned add(unsigned a, unsigned b) { return b ? add(a + 1, b - 1) : a; }
void recursion_safe(unsigned a, unsigned b) { assert(add(a, b) == a + b); }
