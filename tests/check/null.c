#include <string.h>

struct node { int value; struct node *next; };

int untested(struct node *n) { return n->next->value; }
int tested_safe(struct node *n) { return n ? n->value : 0; }

int tested_late(struct node *n)
{
    int value = n->value; //~ null
    return n ? value : 0;
}

int tested_elsewhere(struct node *n, int quick)
{
    if (quick)
        return n->value; //~ null
    return n ? n->value : 0;
}

int second_unsafe(struct node *n) { return !n->next ? n->next->value : 0; } //~ null

int walk_unsafe(struct node *n)
{
    for (int i = 0; i < 3 && n; i++)
        n = n->next;
    return n->value; //~ null
}

int walk_safe(struct node *n)
{
    for (int i = 0; i < 3 && n; i++)
        n = n->next;
    return n ? n->value : 0;
}

/* Testing what a search returned says nothing about where it started. */
int searched(char *s) { return memchr(s, 'x', 2) != NULL; }

int reassigned(char *s) { s = memchr(s, 'x', 2); return s ? *s : 0; }

int chosen_unsafe(int c) { int x = 1, *p = c ? &x : NULL; return *p; } //~ null
int chosen_safe(int c) { int x = 1, *p = c ? &x : NULL; return c ? *p : 0; }

static int one(void) { return 1; }
int call_unsafe(int c) { int (*f)(void) = c ? one : NULL; return f(); } //~ null
