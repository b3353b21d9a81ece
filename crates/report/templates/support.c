/* Input objects, standard input, failing allocations, and the script that stand-ins follow. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "support.h"

/* The code under test may define `memcpy` or `strcmp` itself, so this file calls neither. */
void symeval_put(const volatile void *object, size_t offset, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((volatile char *)object)[offset + i] = ((const char *)bytes)[i];
}

int symeval_same(const volatile void *found, const char *wanted, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (((const volatile char *)found)[i] != wanted[i])
            return 0;
    return 1;
}

/* The size is exact, so that a sanitizer sees any access beyond it. */
void *symeval_object(size_t size, size_t skew)
{
    void *block;
    if (skew == 0 && size > 0)
        return calloc(size, 1);
    if (posix_memalign(&block, 64, skew + size + (size == 0) * 64) != 0)
        return NULL;
    for (size_t i = 0; i < skew + size; i++)
        ((volatile char *)block)[i] = 0;
    return (char *)block + skew + (size == 0) * 64;
}

void *symeval_copy(const void *bytes, size_t size, size_t skew)
{
    void *object = symeval_object(size, skew);
    symeval_put(object, 0, bytes, size);
    return object;
}

void symeval_stdin(const void *bytes, size_t size)
{
    FILE *file = tmpfile();
    if (!file || fwrite(bytes, 1, size, file) != size || fseek(file, 0, SEEK_SET) != 0 || dup2(fileno(file), 0) < 0) {
        perror("cannot set up standard input");
        exit(0);
    }
}

/* A write through `argument`, unless that is one of these. */
enum { RESULT = -1, ARGUMENT_AS_RESULT = -2, ERROR = -3 };

static struct cue {
    const char *routine;
    int call, argument, done;
    long double number;
    long long integer;
    const void *bytes;
    size_t offset, size;
} *cues;
static size_t cue_count;

static struct cue *add_cue(const char *routine)
{
    cues = realloc(cues, (cue_count + 1) * sizeof *cues);
    cues[cue_count] = (struct cue){routine, 0, RESULT};
    return &cues[cue_count++];
}

void symeval_will_return(const char *routine, long double number) { add_cue(routine)->number = number; }
void symeval_will_return_integer(const char *routine, long long number) { add_cue(routine)->integer = number; }
void symeval_will_return_pointer(const char *routine, const void *pointer) { add_cue(routine)->integer = (size_t)pointer; }

void symeval_will_return_argument(const char *routine, int argument)
{
    *add_cue(routine) = (struct cue){routine, 0, ARGUMENT_AS_RESULT, 0, 0, argument};
}

void symeval_will_set_errno(const char *routine, int call, int code)
{
    *add_cue(routine) = (struct cue){routine, call, ERROR, 0, 0, code};
}

void symeval_will_write(const char *routine, int call, int argument, size_t offset, const void *bytes, size_t size)
{
    *add_cue(routine) = (struct cue){routine, call, argument, 0, 0, 0, bytes, offset, size};
}

void symeval_will_use(const char *routine, int call, int argument, size_t size)
{
    symeval_will_write(routine, call, argument, 0, NULL, size);
}

/* A sanitizer watches these two routines, and only a reproducer comes here. */
static void use(char *bytes, size_t size)
{
    static volatile size_t seen;
    if (size)
        memmove(bytes, bytes, size);
    seen = size ? *bytes : strlen(bytes);
}

/* Plays one call of a stand-in. With no result in the script, it returns zero. */
long long symeval_play(const char *routine, size_t length, int call, void **arguments, long double *number)
{
    struct cue *result = NULL;
    for (struct cue *cue = cues; cue < cues + cue_count; cue++) {
        if (cue->done || !symeval_same(cue->routine, routine, length))
            continue;
        if (cue->argument == ERROR && cue->call == call)
            errno = cue->integer;
        else if ((cue->argument == RESULT || cue->argument == ARGUMENT_AS_RESULT) && !result)
            result = cue;
        else if (cue->argument >= 0 && cue->call == call && !cue->bytes)
            use(arguments[cue->argument], cue->size);
        else if (cue->argument >= 0 && cue->call == call)
            symeval_put(arguments[cue->argument], cue->offset, cue->bytes, cue->size);
    }
    *number = result ? result->number : 0;
    if (!result)
        return 0;
    result->done = 1;
    return result->argument == RESULT ? result->integer : (long long)(size_t)arguments[result->integer];
}

void symeval_fail_allocation(int number) { add_cue("")->call = number; }

static int allocation_fails(void)
{
    static int count;
    int fails = 0;
    for (struct cue *cue = cues; cue < cues + cue_count; cue++)
        fails |= !*cue->routine && cue->call == count;
    count++;
    if (fails)
        errno = ENOMEM;
    return fails;
}

void *symeval_malloc(size_t size) { return allocation_fails() ? NULL : malloc(size); }
void *symeval_realloc(void *block, size_t size) { return (size || !block) && allocation_fails() ? NULL : realloc(block, size); }
char *symeval_strdup(const char *text) { return allocation_fails() ? NULL : strdup(text); }
char *symeval_strndup(const char *text, size_t most) { return allocation_fails() ? NULL : strndup(text, most); }

void *symeval_calloc(size_t count, size_t size)
{
    return (size && count > (size_t)-1 / size) || allocation_fails() ? NULL : calloc(count, size);
}

#define WEAK __attribute__((weak))
WEAK void reach_error(void) { abort(); }
WEAK void __VERIFIER_error(void) { abort(); }
WEAK void __CPROVER_assert(int holds, const char *text) { (void)text; if (!holds) abort(); }
WEAK void __VERIFIER_assume(int holds) { if (!holds) exit(0); }
WEAK void __CPROVER_assume(int holds) { if (!holds) exit(0); }
WEAK void klee_assume(int holds) { if (!holds) exit(0); }
