// flags: --policy=forking
#include <assert.h>

int next(void);

static void run(int limit, int forbidden)
{
    int level = 0, armed = 0;
    for (;;) {
        int event = next();
        if (event == 1 && level < 40)
            level++;
        else if (event == 2 && level > limit)
            armed = 1, level = 0;
        assert(level != forbidden || !armed); //~ assertion
    }
}

void unsafe(void) { run(30, 35); }

/* Two paths reach the loop with the same values, and differ only in what they know of `key`. */
void keyed(int key)
{
    int seen = 0;
    if (key == 5 && next())
        return;
    while (next())
        seen = 1;
    assert(!seen || key != 5); //~ assertion
    assert(seen <= 1);
}
