// The scanf family.

enum { MATCHED, MISMATCHED, EXHAUSTED };

// Whether a letter is in the set that starts at `set` and ends before `end`, as one condition.
static _Bool is_in_set(int letter, const char *set, const char *end) {
    _Bool inverted = *set == '^', found = 0;
    for (set += inverted; set != end; set++) {
        int first = (byte)*set, last = first;
        if (set[1] == '-' && set + 2 != end && (byte)set[2] >= first) last = (byte)*(set += 2);
        found |= (letter >= first) & (letter <= last);
    }
    return found != inverted;
}

// `%c`, `%s` and `%[`, which leaves `format` after the set.
static int scan_text(Reader *in, char conversion, const char **format, char *into, _Bool stores) {
    const char *set = *format;
    if (conversion == '[') {
        const char *end = strchr(set + (*set == '^') + 1, ']');
        if (!end) __symeval_unsupported("an unclosed set in a format");
        *format = end + 1;
    }
    size_t count = 0;
    for (int next; (next = look(in, 0)) != EOF; in->taken++, count++) {
        if (conversion == 's' ? is_space(next) : conversion == '[' && !is_in_set(next, set, *format - 1)) break;
        if (stores) into[count] = next;
    }
    if (!count) return MISMATCHED;
    if (stores && conversion != 'c') into[count] = 0;
    return MATCHED;
}

static int scan_item(Reader *in, int size, char conversion, const char **format, void *into, _Bool stores) {
    switch (conversion) {
    case 'c': case 's': case '[':
        if (size) __symeval_unsupported("reading wide characters");
        return scan_text(in, conversion, format, into, stores);
    case 'a': case 'e': case 'f': case 'g': case 'A': case 'E': case 'F': case 'G': {
        long double unused;
        return take_float(in, size == 16 ? 80 : size ? 64 : 32, 1, stores ? into : &unused) ? MATCHED : MISMATCHED;
    }
    case 'd': case 'i': case 'u': case 'o': case 'x': case 'X': {
        int base = conversion == 'i' ? 0 : conversion == 'o' ? 8 : (conversion | 32) == 'x' ? 16 : 10;
        uint64_t value;
        _Bool is_signed = conversion == 'd' || conversion == 'i';
        if (!take_integer(in, base, size >= 8 ? 64 : 8 * sizeof(long), is_signed, 1, &value)) return MISMATCHED;
        if (stores) store_integer(into, size, value);
        return MATCHED;
    }
    }
    __symeval_unsupported("an unknown conversion in a format");
}

static int scan_letter(Reader *in, byte wanted) {
    int next = look(in, 0);
    if (next != wanted) return next == EOF ? EXHAUSTED : MISMATCHED;
    in->taken++;
    return MATCHED;
}

// Reads what follows a `%`.
static int scan_conversion(Reader *in, const char **format, va_list *arguments, int *stored) {
    _Bool stores = **format != '*';
    *format += !stores;
    int width = take_count(format), size = take_size(format);
    char conversion = *(*format)++;
    if (conversion != 'c' && conversion != '[' && conversion != 'n') skip_spaces(in);
    if (conversion == '%') return scan_letter(in, '%');
    void *into = stores ? __builtin_va_arg(*arguments, void *) : 0;
    if (conversion == 'n') {
        if (stores) store_integer(into, size, in->taken);
        return MATCHED;
    }
    if (look(in, 0) == EOF) return EXHAUSTED;
    if (width || conversion == 'c') in->limit = in->taken + (width ? width : 1);
    int outcome = scan_item(in, size, conversion, format, into, stores);
    in->limit = -1;
    *stored += stores & (outcome == MATCHED);
    return outcome;
}

static int scan(Reader *in, const char *format, va_list arguments) {
    int stored = 0, outcome = MATCHED;
    while (outcome == MATCHED && *format) {
        char letter = *format++;
        if (is_space(letter)) skip_spaces(in);
        else outcome = letter == '%' ? scan_conversion(in, &format, &arguments, &stored) : scan_letter(in, letter);
    }
    return outcome == EXHAUSTED && !stored ? EOF : stored;
}

int vsscanf(const char *text, const char *format, va_list arguments) { return scan(&(Reader){text, 0, 0, -1}, format, arguments); }

int vfscanf(void *handle, const char *format, va_list arguments) {
    Reader in = {0, start_reading(file_of(handle)), 0, -1};
    int stored = scan(&in, format, arguments);
    skip_bytes(in.file, in.taken);
    return stored;
}

int vscanf(const char *format, va_list arguments) { return vfscanf(stdin, format, arguments); }

int sscanf(const char *text, const char *format, ...) { return vsscanf(text, format, __builtin_symeval_variadics()); }

int fscanf(void *handle, const char *format, ...) { return vfscanf(handle, format, __builtin_symeval_variadics()); }

int scanf(const char *format, ...) { return vfscanf(stdin, format, __builtin_symeval_variadics()); }
