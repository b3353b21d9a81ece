// Arithmetic, sorting and random numbers from <stdlib.h>.

int abs(int value) {
    __symeval_require(value != -INT_MAX - 1, "overflow", "the absolute value of {} does not fit in an int", value);
    int negated = -(unsigned)value;
    return value < 0 ? negated : value;
}

long long llabs(long long value) {
    __symeval_require(value != 1ull << 63, "overflow", "the absolute value of {} does not fit in 64 bits", value);
    long long negated = -(uint64_t)value;
    return value < 0 ? negated : value;
}

long labs(long value) { return sizeof value == sizeof(int) ? abs(value) : llabs(value); }

long long imaxabs(long long value) { return llabs(value); }

typedef struct div_t {
    int quotient, remainder;
} div_t;

typedef struct ldiv_t {
    long quotient, remainder;
} ldiv_t;

typedef struct lldiv_t {
    long long quotient, remainder;
} lldiv_t;

div_t div(int top, int bottom) { return (div_t){top / bottom, top % bottom}; }

ldiv_t ldiv(long top, long bottom) { return (ldiv_t){top / bottom, top % bottom}; }

lldiv_t lldiv(long long top, long long bottom) { return (lldiv_t){top / bottom, top % bottom}; }

typedef struct Sorting {
    size_t size;
    int (*plain)(const void *, const void *);
    int (*with_context)(const void *, const void *, void *);
    void *context;
    char *spare;
} Sorting;

// A merge sort, as in glibc, so that equal elements end in the same order as they do natively.
static void merge_sort(const Sorting *how, char *first, size_t count) {
    if (count < 2) return;
    size_t size = how->size;
    char *middle = first + count / 2 * size, *end = first + count * size;
    merge_sort(how, first, count / 2);
    merge_sort(how, middle, count - count / 2);
    char *left = first, *right = middle, *out = how->spare;
    for (; left != middle; out += size) {
        if (right != end && (how->plain ? how->plain(left, right) : how->with_context(left, right, how->context)) > 0) {
            memcpy(out, right, size);
            right += size;
        } else {
            memcpy(out, left, size);
            left += size;
        }
    }
    memcpy(first, how->spare, out - how->spare);
}

void qsort(void *first, size_t count, size_t size, int (*compare)(const void *, const void *)) {
    merge_sort(&(Sorting){size, compare, 0, 0, alloca(count * size)}, first, count);
}

void qsort_r(void *first, size_t count, size_t size, int (*compare)(const void *, const void *, void *), void *context) {
    merge_sort(&(Sorting){size, 0, compare, context, alloca(count * size)}, first, count);
}

void *bsearch(const void *key, const void *first, size_t count, size_t size, int (*compare)(const void *, const void *)) {
    for (size_t low = 0, high = count; low < high;) {
        size_t middle = low + (high - low) / 2;
        void *element = (char *)first + middle * size;
        int order = compare(key, element);
        if (!order) return element;
        if (order < 0) high = middle;
        else low = middle + 1;
    }
    return 0;
}

// A run gives glibc's sequence, in which each word is the sum of those 3 and 31 places before it.
static unsigned random_words[31];
static unsigned long long random_count;

static unsigned next_random_word(void) {
    unsigned earlier = random_words[random_count % 31];
    return random_words[(random_count++ + 3) % 31] += earlier;
}

void srandom(unsigned seed) {
    if (!__symeval_is_real()) return;
    long long word = seed ? (int)seed : 1;
    for (int i = 0; i < 31; i++) {
        random_words[i] = word;
        word = (word * 16807 % INT_MAX + INT_MAX) % INT_MAX;
    }
    for (random_count = 0; random_count < 310;) next_random_word();
}

static int random_number(const char *name) {
    if (!__symeval_is_real()) return __symeval_input(name, 0, INT_MAX);
    if (!random_count) srandom(1);
    return next_random_word() >> 1;
}

void srand(unsigned seed) { srandom(seed); }

int rand(void) { return random_number("rand()"); }

long random(void) { return random_number("random()"); }
