#include <assert.h>
#include <setjmp.h>

static jmp_buf back;

static void require(int holds)
{
    if (!holds)
        longjmp(back, 1); //~ unknown
}

unsigned never_jumps(unsigned x)
{
    if (setjmp(back))
        assert(0);
    require(x % 2 < 2);
    assert(x != 5); //~ assertion
    return 10 / (x | 1);
}

/* The handler lies before the jump, where no edge leads. */
void jumps(int x)
{
    if (setjmp(back))
        assert(0); //~ unknown
    else
        require(x);
}
