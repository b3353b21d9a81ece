/* Routines with thousands of paths, and one with a single long one. Each makes its own inputs, so that KLEE
   can start from it too. */
void klee_make_symbolic(void *address, unsigned long size, const char *name);

#ifndef SIZE
#define SIZE 7
#endif

int sorting(void) {
    int a[SIZE];
    klee_make_symbolic(a, sizeof a, "a");
    for (int i = 1; i < SIZE; i++) {
        int key = a[i], j = i;
        for (; j > 0 && a[j - 1] > key; j--) a[j] = a[j - 1];
        a[j] = key;
    }
    return a[SIZE / 2];
}

int tokenizer(void) {
    enum { BETWEEN, NUMBER, WORD, STRING } state = BETWEEN;
    char text[SIZE - 2];
    int tokens = 0;
    klee_make_symbolic(text, sizeof text, "text");
    for (int i = 0; i < (int)sizeof text; i++) {
        char c = text[i];
        if (state == STRING) {
            if (c == '"') state = BETWEEN;
        } else if (c >= '0' && c <= '9') {
            if (state == BETWEEN) tokens++, state = NUMBER;
        } else if (c >= 'a' && c <= 'z') {
            if (state == NUMBER) return -1;
            if (state == BETWEEN) tokens++, state = WORD;
        } else if (c == '"') {
            tokens++, state = STRING;
        } else {
            if (c != ' ') tokens++;
            state = BETWEEN;
        }
    }
    return state == STRING ? -1 : tokens;
}

static int matches(const char *pattern, const char *text) {
    if (!*pattern) return !*text;
    if (*pattern == '*') return matches(pattern + 1, text) || (*text && matches(pattern, text + 1));
    if (!*text) return 0;
    return (*pattern == '?' || *pattern == *text) && matches(pattern + 1, text + 1);
}

int matcher(void) {
    char pattern[SIZE - 1], text[SIZE - 1];
    klee_make_symbolic(pattern, sizeof pattern, "pattern");
    klee_make_symbolic(text, sizeof text, "text");
    pattern[SIZE - 2] = text[SIZE - 2] = 0;
    return matches(pattern, text);
}

/* No inputs: a sieve, and a hash of the primes. */
int concrete(void) {
    char composite[SIZE * 100000] = {0};
    unsigned hash = 0;
    for (int n = 2; n < (int)sizeof composite; n++) {
        if (composite[n]) continue;
        hash = hash * 31 + n;
        for (int multiple = 2 * n; multiple < (int)sizeof composite; multiple += n) composite[multiple] = 1;
    }
    return hash & 1;
}
