// The wide forms of <string.h>, and of the routines that read numbers.

size_t wcsnlen(const wchar_t *text, size_t most) {
    size_t length = 0;
    while (length != most && text[length]) length++;
    return length;
}

size_t wcslen(const wchar_t *text) { return wcsnlen(text, -1); }

// A count whose bytes would wrap stays too large for any object.
static size_t wide_bytes(size_t count) {
    size_t bytes = count * sizeof(wchar_t), all = -1;
    return count > all / sizeof(wchar_t) ? all : bytes;
}

wchar_t *wmemcpy(wchar_t *to, const wchar_t *from, size_t count) { return memcpy(to, from, wide_bytes(count)); }

wchar_t *wmemmove(wchar_t *to, const wchar_t *from, size_t count) { return memmove(to, from, wide_bytes(count)); }

wchar_t *wmemset(wchar_t *to, wchar_t letter, size_t count) {
    for (size_t i = 0; i != count; i++) to[i] = letter;
    return to;
}

static int wide_order(wchar_t a, wchar_t b) { return (a > b) - (a < b); }

int wmemcmp(const wchar_t *left, const wchar_t *right, size_t count) {
    for (size_t i = 0; i != count; i++)
        if (left[i] != right[i]) return wide_order(left[i], right[i]);
    return 0;
}

wchar_t *wmemchr(const wchar_t *text, wchar_t wanted, size_t count) {
    for (; count; text++, count--)
        if (*text == wanted) return (wchar_t *)text;
    return 0;
}

wchar_t *wcscpy(wchar_t *to, const wchar_t *from) { return wmemcpy(to, from, wcslen(from) + 1); }

wchar_t *wcsncpy(wchar_t *to, const wchar_t *from, size_t count) {
    size_t length = wcsnlen(from, count);
    memset(wmemcpy(to, from, length) + length, 0, wide_bytes(count - length));
    return to;
}

wchar_t *wcsncat(wchar_t *to, const wchar_t *from, size_t most) {
    size_t length = wcsnlen(from, most);
    wmemcpy(to + wcslen(to), from, length)[length] = 0;
    return to;
}

wchar_t *wcscat(wchar_t *to, const wchar_t *from) { return wcsncat(to, from, -1); }

wchar_t *wcsdup(const wchar_t *text) {
    size_t count = wcslen(text) + 1;
    wchar_t *copy = malloc(count * sizeof *copy);
    return copy ? wmemcpy(copy, text, count) : 0;
}

int wcsncmp(const wchar_t *left, const wchar_t *right, size_t most) {
    for (size_t i = 0; i != most; i++)
        if ((left[i] != right[i]) | !left[i]) return wide_order(left[i], right[i]);
    return 0;
}

int wcscmp(const wchar_t *left, const wchar_t *right) { return wcsncmp(left, right, -1); }

wchar_t *wcschr(const wchar_t *text, wchar_t wanted) {
    while ((*text != wanted) & (*text != 0)) text++;
    if (*text == wanted) return (wchar_t *)text;
    return 0;
}

wchar_t *wcsrchr(const wchar_t *text, wchar_t wanted) {
    for (size_t count = wcslen(text) + 1; count--;)
        if (text[count] == wanted) return (wchar_t *)text + count;
    return 0;
}

static int is_among_wide(wchar_t letter, const wchar_t *set) {
    int found = 0;
    for (; *set; set++) found |= *set == letter;
    return found;
}

size_t wcsspn(const wchar_t *text, const wchar_t *set) {
    size_t length = 0;
    while (is_among_wide(text[length], set)) length++;
    return length;
}

size_t wcscspn(const wchar_t *text, const wchar_t *set) {
    size_t length = 0;
    while (!is_among_wide(text[length], set) & (text[length] != 0)) length++;
    return length;
}

wchar_t *wcspbrk(const wchar_t *text, const wchar_t *set) {
    text += wcscspn(text, set);
    if (*text) return (wchar_t *)text;
    return 0;
}

wchar_t *wcsstr(const wchar_t *text, const wchar_t *wanted) {
    for (size_t length = wcslen(wanted); wcsncmp(text, wanted, length); text++)
        if (!*text) return 0;
    return (wchar_t *)text;
}

wchar_t *wcstok(wchar_t *text, const wchar_t *separators, wchar_t **rest) {
    if (!text && !(text = *rest)) return 0;
    text += wcsspn(text, separators);
    wchar_t *end = text + wcscspn(text, separators);
    *rest = 0;
    if (end == text) return 0;
    if (*end) *end = 0, *rest = end + 1;
    return text;
}

static uint64_t wide_to_integer(const wchar_t *text, wchar_t **end, int base, int bits, _Bool is_signed) {
    Reader reader = {.limit = -1, .wide = text};
    uint64_t value = 0;
    size_t taken = convert_integer(&reader, base, bits, is_signed, &value);
    if (end && is_base(base)) *end = (wchar_t *)text + taken;
    return value;
}

long wcstol(const wchar_t *text, wchar_t **end, int base) { return wide_to_integer(text, end, base, 8 * sizeof(long), 1); }

unsigned long wcstoul(const wchar_t *text, wchar_t **end, int base) {
    return wide_to_integer(text, end, base, 8 * sizeof(long), 0);
}

long long wcstoll(const wchar_t *text, wchar_t **end, int base) { return wide_to_integer(text, end, base, 64, 1); }

uint64_t wcstoull(const wchar_t *text, wchar_t **end, int base) { return wide_to_integer(text, end, base, 64, 0); }

long long wcstoimax(const wchar_t *text, wchar_t **end, int base) { return wcstoll(text, end, base); }

uint64_t wcstoumax(const wchar_t *text, wchar_t **end, int base) { return wcstoull(text, end, base); }

static void wide_to_float(const wchar_t *text, wchar_t **end, int bits, void *result) {
    size_t taken = convert_float(&(Reader){.limit = -1, .wide = text}, bits, result);
    if (end) *end = (wchar_t *)text + taken;
}

float wcstof(const wchar_t *text, wchar_t **end) {
    float value = 0;
    wide_to_float(text, end, 32, &value);
    return value;
}

double wcstod(const wchar_t *text, wchar_t **end) {
    double value = 0;
    wide_to_float(text, end, 64, &value);
    return value;
}

long double wcstold(const wchar_t *text, wchar_t **end) {
    long double value = 0;
    wide_to_float(text, end, 80, &value);
    return value;
}
