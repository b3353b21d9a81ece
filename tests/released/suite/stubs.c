/* Stand-ins. Each does what the test has told it to. */
#include <stdlib.h>

long long symeval_play(const char *routine, size_t length, int call, void **arguments, long double *number);

long long symeval_stub_sensor(void *a0, void *a1, void *a2, void *a3, void *a4, void *a5, void *a6, void *a7)
{
    static int calls;
    long double number;
    long long integer = symeval_play("sensor", 7, calls++, (void *[]){a0, a1, a2, a3, a4, a5, a6, a7}, &number);
    return integer;
}
