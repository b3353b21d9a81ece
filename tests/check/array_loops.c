// flags: --policy=forking,merging,fuzzing,induction --only=assertion,uninitialised
#include <assert.h>

void fill_safe(int n, int j)
{
    if (n <= 0) return;
    int a[n];
    for (int i = 0; i < n; i++)
        a[i] = 7;
    assert(j < 0 || j >= n || a[j] == 7);
}

void fill_unsafe(int n, int j)
{
    if (n <= 0) return;
    int a[n];
    for (int i = 1; i < n; i++)
        a[i] = 7;
    assert(j < 0 || j >= n || a[j] == 7); //~ uninitialised
}

void copy_safe(int n, const int *from, int *to)
{
    for (int i = 0; i < n; i++)
        to[i] = from[i];
    for (int i = 0; i < n; i++)
        assert(to[i] == from[i]);
}

void maximum_safe(int n, const int *a, int j)
{
    int best = a[0];
    for (int i = 0; i < n; i++)
        if (a[i] > best)
            best = a[i];
    assert(j < 0 || j >= n || a[j] <= best);
}

void in_place_safe(int n, unsigned *a, int j)
{
    if (j < 0 || j >= n) return;
    unsigned before = a[j];
    for (int i = 0; i < n; i++)
        a[i] += 3;
    assert(a[j] == before + 3);
}
