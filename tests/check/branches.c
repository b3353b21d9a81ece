// flags: --policy=forking,merging,fuzzing
#include <assert.h>

static int count(const char *flags)
{
    int count = 0;
    for (int i = 0; i < 64; i++)
        if (flags[i] == 'y')
            count++;
    return count;
}

void safe(const char *flags) { assert(count(flags) <= 64); }
void unsafe(const char *flags) { assert(count(flags) != 41); } //~ assertion

void pointers(const char *flags)
{
    int yes = 0, no = 0;
    for (int i = 0; i < 64; i++) {
        int *counter = flags[i] ? &yes : &no;
        *counter |= 1;
    }
    assert(yes || no);
}
