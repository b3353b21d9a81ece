// flags: --policy=forking --only=assertion
#include <assert.h>

enum { SIZE = 3000 };

void rising(unsigned k) {
    short a[SIZE];
    for (int i = 0; i < SIZE; i++) a[i] = 40 * i - 7;
    if (k < SIZE) assert(a[k] == (short)(40 * k - 7));
    if (k < SIZE) assert(a[k] != (short)(40 * 2999 - 7)); //~ assertion
}

void rising_but_for_the_end(unsigned k) {
    int a[SIZE];
    for (int i = 0; i < SIZE; i++) a[i] = i < SIZE - 1 ? i : i - 1;
    if (k < SIZE) assert(a[k] < SIZE - 1);
    if (k < SIZE) assert(a[k] == k); //~ assertion
}

void repeating(unsigned k) {
    int a[SIZE];
    for (int i = 0; i < SIZE; i++) a[i] = i % 7 / 2;
    if (k > 4 && k < SIZE) assert(a[k] <= 3);
    if (k > 4 && k < SIZE) assert(a[k] != 3 || k != 2995); //~ assertion
}

void repeating_but_for_the_end(unsigned k) {
    int a[SIZE];
    for (int i = 0; i < SIZE; i++) a[i] = i < SIZE - 20 ? i % 3 : 1;
    if (k >= 2000 && k < SIZE) assert(a[k] < 2 || k < SIZE - 20);
    if (k >= 2000 && k < SIZE) assert(a[k] != 1 || k != SIZE - 1); //~ assertion
}
