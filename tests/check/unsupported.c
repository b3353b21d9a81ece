#include <assert.h>

int only_that_path(int x)
{
    if (x == 1)
        __asm__("cpuid" : "+a"(x) : : "ebx", "ecx", "edx"); //~ unknown
    assert(x != 2); //~ assertion
    return x;
}

int not_reached(unsigned x)
{
    if (x % 2 == 3)
        __asm__("cpuid" : "+a"(x) : : "ebx", "ecx", "edx");
    return 10 / (x | 1);
}

/* The code after the construct is unknown to us, however long it takes to get there. */
void far_ahead(void)
{
    for (unsigned i = 0; i < 3000000; i++)
        ;
    __asm__("cpuid" : : : "eax", "ebx", "ecx", "edx"); //~ unknown
    assert(0);
}

int from_integer(void) { return *(volatile int *)0x40000000; } //~ unknown
