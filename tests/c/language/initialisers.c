#include <stddef.h>
#include "../show.h"

struct point { short x, y; };
struct shape { char name[4]; struct point corners[2]; union { int area; char tag; }; unsigned : 3, kind : 4, more : 9; };
struct counted { int count; short items[]; };

// Each form is given once to static data and once to an automatic variable.
#define BOTH(declaration, ...) \
    { static declaration = __VA_ARGS__; SHOW_BYTES(v); } { declaration = __VA_ARGS__; SHOW_BYTES(v); }
#define STATIC(declaration, ...) { static declaration = __VA_ARGS__; SHOW_BYTES(v); }

static const int limit = 6;
static int table[8] = {[2] = limit, "abc"[1]}, *third = &table[2], *past = table + sizeof table / sizeof *table;
static long gap = (char *)&table[5] - (char *)table;
static struct counted flexible = {2, {7, 8}};
static struct point *literal = &(struct point){.y = 4};
static const char *const words[] = {"one", "two" + 1, [3] = "fo" "ur"};
static struct ring { struct ring *next; int (*print)(const char *); } ring = {&ring, puts};
int tentative[], tentative[3];
static int counter;

int main(void) {
    BOTH(short v[], {1, [4] = 2, 3, [1] = 4})
    BOTH(char v[2][3], {1, 2, 3, 4})
    BOTH(char v[3][3], {{1}, "ab", [0][2] = 9, 8})
    BOTH(char v[3], "abc")
    BOTH(char v[6], {"a\0b"})
    BOTH(wchar_t v[], L"é" "x")
    BOTH(unsigned short v[], u"\U0001F600")
    BOTH(char v[12], {[1 ... 5] = 7, [3 ... 4] = 1, 2, [11] = 3})
    BOTH(char v[3][4], {[0 ... 1][1 ... 2] = 5, 6, 7})
    BOTH(struct point v[], {1, 2, 3, [3].y = 4, {5}, [0] = {6}})
    BOTH(struct point v, {y: 2, x: 1})
    BOTH(int v, {{3}})
    BOTH(short v[2], {1, 2, 3, {4}})
    BOTH(short v[10], {1, 2, 3, 4, 5, 6, 7, 8, 9})
    STATIC(struct shape v, {"abc", 1, 2, 3, 4, 5, 6, 300})
    STATIC(struct shape v, {.area = -1, .tag = 1, .corners[1] = {1, 2}, .corners[1].x = 5, .name[1] = 'b', .more = -1})
    STATIC(struct shape v, {.corners = {(struct point){1, 2}}})
    STATIC(_Complex float v, 1 + 2i * 3)

    SHOW(*third); SHOW(table[3]); SHOW(past - third); SHOW(gap); SHOW(flexible.items[1]); SHOW(literal->y);
    SHOW_TEXT(words[1]); SHOW(!words[2]); SHOW_TEXT(words[3]); SHOW(sizeof tentative); SHOW_TEXT(__func__);
    ring.next->next->print("through a ring");

    int once[4] = {[0 ... 3] = ++counter};
    SHOW_BYTES(once);
    struct point p = {1, 2}, pair[] = {p, 3, p.x};
    p = (struct point){p.y, p.x};
    SHOW_BYTES(p); SHOW_BYTES(pair);
    for (int i = 0; i < 2; i++) {
        int *fresh = (int[3]){i};
        SHOW(fresh[0] + fresh[2]++);
    }
    union number { int i; float f; } n = (union number)1.0f;
    SHOW(n.i); SHOW(offsetof(struct shape, corners[1].y)); SHOW(offsetof(struct shape, corners[counter]));
}
