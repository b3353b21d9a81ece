// <string.h> and <strings.h>.

void *memcpy(void *to, const void *from, size_t count) { return __builtin_memcpy(to, from, count); }

void *memmove(void *to, const void *from, size_t count) { return __builtin_memmove(to, from, count); }

void *memset(void *to, int value, size_t count) { return __builtin_memset(to, value, count); }

void *mempcpy(void *to, const void *from, size_t count) { return (char *)memcpy(to, from, count) + count; }

void bcopy(const void *from, void *to, size_t count) { memmove(to, from, count); }

void bzero(void *to, size_t count) { memset(to, 0, count); }

void explicit_bzero(void *to, size_t count) { memset(to, 0, count); }

void *memccpy(void *to, const void *from, int last, size_t count) {
    const byte *found = memchr(from, last, count);
    void *end = mempcpy(to, from, found ? found - (const byte *)from + 1 : count);
    return found ? end : 0;
}

// Both ranges must be whole, even when they differ in their first bytes.
int memcmp(const void *left, const void *right, size_t count) {
    const byte *a = left, *b = right;
    if (count) {
        byte last[2];
        last[0] = a[count - 1];
        last[1] = b[count - 1];
    }
    for (size_t i = 0; i != count; i++)
        if (a[i] != b[i]) return a[i] - b[i];
    return 0;
}

int bcmp(const void *left, const void *right, size_t count) { return memcmp(left, right, count); }

void *memchr(const void *bytes, int wanted, size_t count) {
    for (const byte *at = bytes; count; at++, count--)
        if (*at == (byte)wanted) return (void *)at;
    return 0;
}

void *memrchr(const void *bytes, int wanted, size_t count) {
    while (count--)
        if (((const byte *)bytes)[count] == (byte)wanted) return (byte *)bytes + count;
    return 0;
}

void *rawmemchr(const void *bytes, int wanted) { return memchr(bytes, wanted, -1); }

void *memmem(const void *text, size_t length, const void *wanted, size_t count) {
    for (size_t i = 0; count <= length - i && i <= length; i++)
        if (!memcmp((const byte *)text + i, wanted, count)) return (byte *)text + i;
    return 0;
}

size_t strlen(const char *text) {
    size_t length = 0;
    while (text[length]) length++;
    return length;
}

size_t strnlen(const char *text, size_t most) {
    size_t length = 0;
    while (length != most && text[length]) length++;
    return length;
}

char *stpcpy(char *to, const char *from) {
    size_t length = strlen(from);
    return (char *)memcpy(to, from, length + 1) + length;
}

char *strcpy(char *to, const char *from) { return memcpy(to, from, strlen(from) + 1); }

char *stpncpy(char *to, const char *from, size_t count) {
    size_t length = strnlen(from, count);
    return memset(mempcpy(to, from, length), 0, count - length);
}

char *strncpy(char *to, const char *from, size_t count) {
    stpncpy(to, from, count);
    return to;
}

char *strcat(char *to, const char *from) {
    strcpy(to + strlen(to), from);
    return to;
}

char *strncat(char *to, const char *from, size_t most) {
    *(char *)mempcpy(to + strlen(to), from, strnlen(from, most)) = 0;
    return to;
}

size_t strlcpy(char *to, const char *from, size_t room) {
    size_t length = strlen(from), most = room - 1;
    if (room) *(char *)mempcpy(to, from, length < most ? length : most) = 0;
    return length;
}

size_t strlcat(char *to, const char *from, size_t room) {
    size_t used = strnlen(to, room);
    return used + strlcpy(to + used, from, room - used);
}

char *strndup(const char *text, size_t most) {
    size_t length = strnlen(text, most);
    char *copy = malloc(length + 1);
    if (copy) *(char *)mempcpy(copy, text, length) = 0;
    return copy;
}

char *strdup(const char *text) { return strndup(text, -1); }

int strncmp(const char *left, const char *right, size_t most) {
    for (size_t i = 0; i != most; i++) {
        byte a = left[i], b = right[i];
        if ((a != b) | !a) return a - b;
    }
    return 0;
}

int strcmp(const char *left, const char *right) {
    for (size_t i = 0;; i++) {
        byte a = left[i], b = right[i];
        if ((a != b) | !a) return a - b;
    }
}

static int folded(byte letter) { return letter | ((letter - 65u < 26) << 5); }

int strncasecmp(const char *left, const char *right, size_t most) {
    for (size_t i = 0; i != most; i++) {
        int a = folded(left[i]), b = folded(right[i]);
        if ((a != b) | !a) return a - b;
    }
    return 0;
}

int strcasecmp(const char *left, const char *right) { return strncasecmp(left, right, -1); }

int strcoll(const char *left, const char *right) { return strcmp(left, right); }

size_t strxfrm(char *to, const char *from, size_t room) {
    size_t length = strlen(from), needed = length + 1;
    if (room) memcpy(to, from, needed < room ? needed : room);
    return length;
}

char *strchrnul(const char *text, int wanted) {
    while ((*text != (char)wanted) & (*text != 0)) text++;
    return (char *)text;
}

char *strchr(const char *text, int wanted) {
    char *at = strchrnul(text, wanted);
    if (*at == (char)wanted) return at;
    return 0;
}

char *strrchr(const char *text, int wanted) { return memrchr(text, wanted, strlen(text) + 1); }

char *index(const char *text, int wanted) { return strchr(text, wanted); }

char *rindex(const char *text, int wanted) { return strrchr(text, wanted); }

// One condition for the whole set, in place of a branch for each member.
static int is_among(char letter, const char *set) {
    int found = 0;
    for (; *set; set++) found |= *set == letter;
    return found;
}

size_t strspn(const char *text, const char *set) {
    size_t length = 0;
    while (is_among(text[length], set)) length++;
    return length;
}

size_t strcspn(const char *text, const char *set) {
    size_t length = 0;
    while (!is_among(text[length], set) & (text[length] != 0)) length++;
    return length;
}

char *strpbrk(const char *text, const char *set) {
    text += strcspn(text, set);
    if (*text) return (char *)text;
    return 0;
}

char *strstr(const char *text, const char *wanted) {
    for (size_t length = strlen(wanted); strncmp(text, wanted, length); text++)
        if (!*text) return 0;
    return (char *)text;
}

char *strcasestr(const char *text, const char *wanted) {
    for (size_t length = strlen(wanted); strncasecmp(text, wanted, length); text++)
        if (!*text) return 0;
    return (char *)text;
}

char *strtok_r(char *text, const char *separators, char **rest) {
    if (!text) text = *rest;
    text += strspn(text, separators);
    char *end = text + strcspn(text, separators);
    *rest = end;
    if (end == text) return 0;
    if (*end) *(*rest)++ = 0;
    return text;
}

char *strtok(char *text, const char *separators) {
    static char *rest;
    return strtok_r(text, separators, &rest);
}

char *strsep(char **rest, const char *separators) {
    char *text = *rest;
    if (text && (*rest = strpbrk(text, separators))) *(*rest)++ = 0;
    return text;
}
