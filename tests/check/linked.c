// flags: --policy=shapes,forking
#include <assert.h>
#include <stdlib.h>

int nondet_int(void);

struct node { struct node *next, *prev; int key; };
struct tree { struct tree *left, *right, *parent; };

static struct node *push(struct node *list, int key)
{
    struct node *node = calloc(1, sizeof *node);
    node->next = list;
    node->key = key;
    if (list)
        list->prev = node;
    return node;
}

static void destroy(struct node *list)
{
    while (list) {
        struct node *next = list->next;
        free(list);
        list = next;
    }
}

void keys_stay_in_range(void)
{
    struct node *list = 0;
    while (nondet_int()) {
        int key = nondet_int();
        if (key > 0 && key < 100)
            list = push(list, key);
    }
    for (struct node *node = list; node; node = node->next) {
        assert(node->key < 100);
        assert(node->key < 99); //~ assertion
    }
    destroy(list);
}

void keys_come_from_a_counter(void)
{
    struct node *list = 0;
    for (int ticket = 1; ticket < 1000 && nondet_int();) {
        if (nondet_int())
            list = push(list, ticket++);
        else if (ticket > 1)
            ticket--;
        for (struct node *node = list; node; node = node->next) {
            assert(node->key >= 1);
            assert(node->key != 3); //~ assertion
        }
    }
    destroy(list);
}

void walks_back_from_the_end(void)
{
    struct node *last = push(0, 1), *list = last;
    while (nondet_int())
        list = push(list, 2);
    struct node *node = last;
    for (; node->prev; node = node->prev)
        assert(node->prev->next == node);
    assert(node == list);
    assert(node == last || node->next == last); //~ assertion
    destroy(list);
}

void reads_a_freed_block(void)
{
    struct node *list = 0;
    while (nondet_int())
        list = push(list, 1);
    while (list) {
        free(list);
        list = list->next; //~ use-after-free
    }
}

void frees_a_tree_from_its_leaves(void)
{
    struct tree *root = calloc(1, sizeof *root), *at;
    while (nondet_int()) {
        struct tree **place = &root;
        for (at = root; *place; place = nondet_int() ? &at->left : &at->right)
            at = *place;
        *place = calloc(1, sizeof **place);
        (*place)->parent = at;
    }
    for (at = root; at;) {
        struct tree *parent = at->parent;
        if (at->left || at->right) {
            at = at->left ? at->left : at->right;
            continue;
        }
        if (parent)
            *(parent->left == at ? &parent->left : &parent->right) = 0;
        free(at);
        at = parent;
    }
}

// Shapes also relate numbers that are a constant apart, and keep apart the ranges that the code tests for.
void passes_a_token(int start)
{
    int token = start & 0xffff, sent = token, holder = 0;
    while (nondet_int()) {
        assert(token == sent + holder);
        assert(token != sent + 2); //~ assertion
        if (nondet_int()) {
            token++, holder++;
        } else {
            token = sent = nondet_int() & 0xffff, holder = 0;
        }
    }
}

void avoids_a_band(void)
{
    int level = 500;
    while (nondet_int()) {
        int step = nondet_int() & 63;
        level = level > 100 ? -level % 300 / 2 - 101 - step : 101 + step - level % 200;
        assert(level < -100 || level > 100);
        assert(level != -101); //~ assertion
    }
}
