#define _GNU_SOURCE
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include "../show.h"

static long place(const void *found, const char *text) { return found ? (const char *)found - text : -1; }

static int sign(int order) { return (order > 0) - (order < 0); }

int main(void) {
    int (*const tests[])(int) = {isalnum, isalpha, isblank, iscntrl, isdigit, isgraph, islower, isprint, ispunct, isspace, isupper, isxdigit, tolower, toupper};
    for (int letter = -128; letter < 256; letter++) {
        for (int i = 0; i < 14; i++) printf("%d ", tests[i](letter));
        printf("%d %d %d\n", (*__ctype_b_loc())[letter], (*__ctype_tolower_loc())[letter], (*__ctype_toupper_loc())[letter]);
    }

    static const char *const texts[] = {"", "a", "ab", "AB", "abab,c", "b,", "\xe9"};
    for (int i = 0; i < 49; i++) {
        const char *a = texts[i / 7], *b = texts[i % 7];
        size_t n = strlen(a), m = strnlen(b, 2);
        SHOW(sign(strcmp(a, b))); SHOW(sign(strncmp(a, b, 2))); SHOW(sign(strcasecmp(a, b))); SHOW(sign(memcmp(a, b, n < m ? n : m)));
        SHOW(place(strchr(a, *b), a)); SHOW(place(strrchr(a, *b), a)); SHOW(place(memchr(a, *b, n), a)); SHOW(place(strchrnul(a, *b), a));
        SHOW(place(strstr(a, b), a)); SHOW(place(strcasestr(a, b), a)); SHOW(place(memmem(a, n, b, m), a)); SHOW(place(strpbrk(a, b), a));
        SHOW(strspn(a, b)); SHOW(strcspn(a, b));

        char buffer[20], *rest = buffer;
        memset(buffer, '.', sizeof buffer);
        SHOW(place(stpncpy(buffer + 12, a, 4), buffer)); SHOW(place(memccpy(buffer + 16, b, 'a', m), buffer));
        strncat(strcat(strcpy(buffer, a), ","), b, 3);
        SHOW_BYTES(buffer);
        char *copy = strdup(buffer);
        for (char *token = strtok(copy, b); token; token = strtok(0, b)) SHOW_TEXT(token);
        for (char *field; (field = strsep(&rest, b));) SHOW_TEXT(field);
        copy = realloc(copy, 40);
        SHOW_TEXT((char *)memmove(copy + 1, copy, strlen(copy) + 1));
        free(copy);
    }
    volatile size_t huge = -1;
    SHOW(!calloc(huge, 2)); SHOW(!malloc(huge)); SHOW(!realloc(malloc(1), 0)); SHOW_TEXT(strerror(2));
    SHOW_TEXT(getenv("GREETING")); SHOW(!getenv("NO SUCH NAME"));
}
