// flags: --policy=abstraction --only=assertion
#include <assert.h>

int next(void);

void safe(void)
{
    int state = 100, opened = 0, last = 0;
    for (unsigned count = 0;; count++) {
        int event = next();
        if (state == 100 && event > last)
            state = 200, opened = 1;
        else if (state == 200 && count % 3 == 1)
            state = 100, opened = 0;
        last = event;
        assert(opened == (state == 200));
    }
}
