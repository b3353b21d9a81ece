// Reads numbers from text or from a stream, for strtol, strtod and scanf.

typedef struct Reader {
    const char *text;
    // Used when there is no text.
    File *file;
    // How much has been taken, and where the current field must end.
    size_t taken, limit;
    // Used when there is neither.
    const wchar_t *wide;
} Reader;

// No number has a character outside ASCII.
static int narrowed(int letter) { return letter + 0u < 128 ? letter : '?'; }

// A character that has not been taken yet, or EOF.
static int look(Reader *reader, size_t ahead) {
    size_t position = reader->taken + ahead;
    if (position >= reader->limit) return EOF;
    if (reader->file) return peek_byte(reader->file, position);
    int letter = reader->wide ? narrowed(reader->wide[position]) : (byte)reader->text[position];
    return letter ? letter : EOF;
}

static void skip_spaces(Reader *reader) {
    while (is_space(look(reader, 0))) reader->taken++;
}

// Whether there was a minus sign.
static _Bool take_sign(Reader *reader) {
    int sign = look(reader, 0);
    if ((sign == '-') | (sign == '+')) reader->taken++;
    return sign == '-';
}

// At least the base for what is not a digit.
static unsigned digit_value(int letter, unsigned base) {
    unsigned decimal = letter - 48u, alphabetic = (letter | 32) - 87u, other = alphabetic - 10 < 26 ? alphabetic : 36;
    if (base <= 10) return decimal;
    return decimal < 10 ? decimal : other;
}

// Takes the 0x of a hexadecimal number. Unlike strtol, scanf takes it even when no digit follows.
static unsigned take_base(Reader *reader, unsigned base, _Bool greedy, _Bool *found) {
    if (((base != 0) & (base != 16)) || look(reader, 0) != '0') return base ? base : 10;
    if ((look(reader, 1) | 32) != 'x' || (!greedy && digit_value(look(reader, 2), 16) >= 16)) return base ? base : 8;
    reader->taken += 2;
    *found = 1;
    return 16;
}

// Gives 0 if there are no digits. A value that does not fit in `bits` becomes the nearest that does.
static _Bool take_integer(Reader *reader, unsigned base, int bits, _Bool is_signed, _Bool greedy, uint64_t *result) {
    _Bool negative = take_sign(reader), found = 0, too_large = 0;
    base = take_base(reader, base, greedy, &found);
    uint64_t value = 0;
    for (unsigned digit, count = 0; (digit = digit_value(look(reader, 0), base)) < base; count++) {
        // Twelve digits fit in any base.
        if (count >= 12) too_large |= (value > -1ull / base) | (value * base > ~(uint64_t)digit);
        value = value * base + digit;
        reader->taken++;
        found = 1;
    }
    uint64_t most = (-1ull >> (64 - bits + is_signed)) + (is_signed & negative);
    uint64_t negated = -value, exact = negative ? negated : value;
    int error = errno;
    too_large |= value > most;
    errno = too_large ? ERANGE : error;
    *result = too_large ? most : exact;
    return found;
}

static _Bool is_base(int base) { return (base + 0u <= 36) & (base != 1); }

// Gives the length of the number with the spaces before it, or 0 if there is none.
static size_t convert_integer(Reader *reader, int base, int bits, _Bool is_signed, uint64_t *value) {
    if (!is_base(base)) {
        errno = EINVAL;
        return 0;
    }
    skip_spaces(reader);
    return take_integer(reader, base, bits, is_signed, 0, value) ? reader->taken : 0;
}

static uint64_t text_to_integer(const char *text, char **end, int base, int bits, _Bool is_signed) {
    uint64_t value = 0;
    size_t taken = convert_integer(&(Reader){text, 0, 0, -1}, base, bits, is_signed, &value);
    if (end && is_base(base)) *end = (char *)text + taken;
    return value;
}

long strtol(const char *text, char **end, int base) { return text_to_integer(text, end, base, 8 * sizeof(long), 1); }

unsigned long strtoul(const char *text, char **end, int base) {
    return text_to_integer(text, end, base, 8 * sizeof(long), 0);
}

long long strtoll(const char *text, char **end, int base) { return text_to_integer(text, end, base, 64, 1); }

uint64_t strtoull(const char *text, char **end, int base) { return text_to_integer(text, end, base, 64, 0); }

long long strtoimax(const char *text, char **end, int base) { return strtoll(text, end, base); }

uint64_t strtoumax(const char *text, char **end, int base) { return strtoull(text, end, base); }

int atoi(const char *text) { return strtol(text, 0, 10); }

long atol(const char *text) { return strtol(text, 0, 10); }

long long atoll(const char *text) { return strtoll(text, 0, 10); }

// Takes a word in either case, if all of it is there.
static _Bool take_word(Reader *reader, const char *word) {
    size_t length = 0;
    for (; word[length]; length++)
        if ((look(reader, length) | 32) != word[length]) return 0;
    reader->taken += length;
    return 1;
}

static size_t take_digits(Reader *reader, unsigned base) {
    size_t start = reader->taken;
    while (digit_value(look(reader, 0), base) < base) reader->taken++;
    return reader->taken - start;
}

// Whether scanf meets only the start of `nan`, `inf` or `infinity`. It then takes that and the letter after it.
static _Bool is_cut_word(Reader *reader) {
    int first = look(reader, 0) | 32;
    if ((first != 'i') & (first != 'n')) return 0;
    const char *word = first == 'i' ? "infinity" : "nan";
    size_t length = 1;
    while (word[length] && (look(reader, length) | 32) == word[length]) length++;
    if (length == 3 || length == 8) return 0;
    reader->taken += length + (look(reader, length) != EOF);
    return 1;
}

// Takes a number without its sign. scanf also takes an exponent that has no digits; `end` leaves that out.
static _Bool take_magnitude(Reader *reader, _Bool greedy, size_t *end) {
    if (greedy && is_cut_word(reader)) return 0;
    if (take_word(reader, "infinity") || take_word(reader, "inf") || take_word(reader, "nan")) {
        if (!greedy && look(reader, 0) == '(' && (look(reader, -1) | 32) == 'n') __symeval_unsupported("reading a NaN's payload");
        *end = reader->taken;
        return 1;
    }
    unsigned base = 10;
    if (look(reader, 0) == '0' && (look(reader, 1) | 32) == 'x') {
        _Bool has_point = look(reader, 2) == '.';
        if (digit_value(look(reader, 2 + has_point), 16) < 16) {
            base = 16, reader->taken += 2;
        } else if (greedy) {
            // scanf cannot put back the `x`. With a point it reads the zero, and without one it fails.
            *end = reader->taken + 1;
            reader->taken += 2 + has_point;
            return has_point;
        }
    }
    size_t digits = take_digits(reader, base);
    if (look(reader, 0) == '.') {
        reader->taken++;
        digits += take_digits(reader, base);
    }
    *end = reader->taken;
    if (digits && take_word(reader, base == 16 ? "p" : "e")) {
        take_sign(reader);
        if (take_digits(reader, 10)) *end = reader->taken;
        if (!greedy) reader->taken = *end;
    }
    return digits;
}

// `result` points to a float, a double or a long double, as `bits` is 32, 64 or 80.
static _Bool take_float(Reader *reader, int bits, _Bool greedy, void *result) {
    Reader start = *reader;
    size_t end;
    take_sign(reader);
    if (!take_magnitude(reader, greedy, &end)) return 0;
    size_t length = end - start.taken;
    char text[length];
    for (size_t i = 0; i < length; i++) text[i] = look(&start, i);
    int error = errno;
    errno = __symeval_parse_float(text, length, bits, result) ? ERANGE : error;
    return 1;
}

static size_t convert_float(Reader *reader, int bits, void *result) {
    skip_spaces(reader);
    return take_float(reader, bits, 0, result) ? reader->taken : 0;
}

static void text_to_float(const char *text, char **end, int bits, void *result) {
    size_t taken = convert_float(&(Reader){text, 0, 0, -1}, bits, result);
    if (end) *end = (char *)text + taken;
}

float strtof(const char *text, char **end) {
    float value = 0;
    text_to_float(text, end, 32, &value);
    return value;
}

double strtod(const char *text, char **end) {
    double value = 0;
    text_to_float(text, end, 64, &value);
    return value;
}

long double strtold(const char *text, char **end) {
    long double value = 0;
    text_to_float(text, end, 80, &value);
    return value;
}

double atof(const char *text) { return strtod(text, 0); }
