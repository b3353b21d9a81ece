/* What the reproducers share: input objects, standard input, and the routines that harnesses expect. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* Exactly `size` bytes, so that a sanitizer sees any access beyond them, `skew` bytes past an alignment. */
void *symeval_object(size_t size, size_t skew)
{
    void *block;
    if (skew == 0 && size > 0)
        return calloc(size, 1);
    if (posix_memalign(&block, 64, skew + size + (size == 0) * 64) != 0)
        return NULL;
    for (size_t i = 0; i < skew + size; i++)
        ((char *)block)[i] = 0;
    return (char *)block + skew + (size == 0) * 64;
}

void symeval_stdin(const void *bytes, size_t size)
{
    FILE *file = tmpfile();
    if (!file || fwrite(bytes, 1, size, file) != size || fseek(file, 0, SEEK_SET) != 0 || dup2(fileno(file), 0) < 0) {
        perror("cannot set up standard input");
        exit(0);
    }
}

#define WEAK __attribute__((weak))
WEAK void reach_error(void) { abort(); }
WEAK void __VERIFIER_error(void) { abort(); }
WEAK void __CPROVER_assert(int holds, const char *text) { (void)text; if (!holds) abort(); }
WEAK void __VERIFIER_assume(int holds) { if (!holds) exit(0); }
WEAK void __CPROVER_assume(int holds) { if (!holds) exit(0); }
WEAK void klee_assume(int holds) { if (!holds) exit(0); }
