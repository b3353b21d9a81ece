// An input pointer that is compared with another may lead into the same object.
#include <assert.h>
#include <stddef.h>

struct stream;
struct state { struct stream *owner; int table[4]; };
struct stream { struct state *state; };

int owned_unsafe(struct stream *s, int i) {
    if (s->state->owner != s) return -1;
    return s->state->table[i]; //~ bounds
}
int owned_safe(struct stream *s, int i) {
    if (s->state->owner != s) return -1;
    return s->state->table[i & 3];
}

struct ring { struct ring *next; int key; };
int only_unsafe(struct ring *head) { return head->next == head ? 10 / head->next->key : 0; } //~ division-by-zero
int only_safe(struct ring *head) {
    if (head->next != head) return 0;
    head->key = 2;
    return 10 / head->next->key;
}

static int slots[4];
int member_unsafe(int *p) { return p >= slots && p <= slots + 4 && p == slots + 4 ? *p : 0; } //~ bounds

int span_unsafe(const char *at, const char *end) {
    char copy[4] = {0};
    return end - at == 4 ? copy[end - at] : 0; //~ bounds unknown
}
int span_safe(const char *at, const char *end) {
    char copy[4] = {0};
    return end - at == 3 ? copy[end - at] : 0;
}

// Both were used before the test, so only a caller that passes one object twice gets past it.
int late(int *a, int *b, int i) {
    *a = 1;
    *b = 2;
    if (*a == 2) return slots[i & 3]; //~ unknown
    return 0;
}
