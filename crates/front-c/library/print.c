// The printf family.

typedef struct Writer {
    // Output goes to the file if there is one, and else to the first `room` bytes of the buffer.
    File *file;
    char *buffer;
    size_t room, count;
    // An analysis drops what goes to a file, so only its length matters.
    _Bool drops;
} Writer;

typedef struct Field {
    _Bool left, plus, space, alternate, zeros;
    int width;
    // Negative when there is none.
    int precision;
} Field;

static void put_bytes(Writer *out, const char *bytes, size_t count) {
    if (out->drops) {
        __symeval_write(out->file->stream, 0, bytes, count);
    } else if (out->file) {
        write_bytes(out->file, bytes, count);
    } else if (out->count < out->room) {
        size_t left = out->room - out->count;
        memcpy(out->buffer + out->count, bytes, count < left ? count : left);
    }
    out->count += count;
}

static void put_repeated(Writer *out, char letter, int count) {
    if (out->drops) out->count += count > 0 ? count : 0;
    else for (; count > 0; count--) put_bytes(out, &letter, 1);
}

// Writes a sign or a base, zeros and a body, within the field's width. A dropped body may be null.
static void put_field(Writer *out, Field *field, const char *prefix, int zeros, const char *body, int length) {
    int prefix_length = strlen(prefix), spare = field->width - prefix_length - zeros - length;
    if (!field->left && !field->zeros) put_repeated(out, ' ', spare);
    if (prefix_length) put_bytes(out, prefix, prefix_length);
    if (!field->left && field->zeros) put_repeated(out, '0', spare);
    put_repeated(out, '0', zeros);
    if (body) put_bytes(out, body, length);
    else out->count += length;
    if (field->left) put_repeated(out, ' ', spare);
}

static const char *sign_of(Field *field, _Bool negative) {
    return negative ? "-" : field->plus ? "+" : field->space ? " " : "";
}

// None for zero. A symbolic value gives one formula, not a path for each length.
static int digit_count(uint64_t value, unsigned base) {
    _Bool symbolic = __symeval_is_symbolic(value);
    int count = 0;
    for (uint64_t least = 1; symbolic || value >= least; least *= base) {
        count += value >= least;
        if (least > -1ull / base) break;
    }
    return count;
}

static void put_integer(Writer *out, Field *field, char conversion, uint64_t value, _Bool negative) {
    unsigned base = conversion == 'o' ? 8 : (conversion | 32) == 'x' ? 16 : (conversion | 32) == 'b' ? 2 : 10;
    int length = digit_count(value, base), least = field->precision, zeros = (least < 0 ? 1 : least) - length;
    int fewest_zeros = field->alternate & (base == 8);
    zeros = zeros < fewest_zeros ? fewest_zeros : zeros;
    field->zeros &= least < 0;
    const char *prefix = "";
    char marked[] = {'0', conversion, 0};
    if (out->drops) {
        // The prefix counts as digits, so that nothing branches on the value.
        if (conversion == 'd') length += negative | field->plus | field->space;
        else if (field->alternate && (base == 16 || base == 2)) length += value ? 2 : 0;
        put_field(out, field, prefix, zeros, 0, length);
        return;
    }
    if (conversion == 'd') prefix = sign_of(field, negative);
    else if (field->alternate && (base == 16 || base == 2) && value) prefix = marked;
    char digits[64], *first = digits + sizeof digits;
    int count = 0, letters = conversion == 'X' ? 'A' - 10 : 'a' - 10;
    for (; count < length; count++, value /= base) {
        int digit = value % base;
        *--first = digit + (digit < 10 ? '0' : letters);
    }
    put_field(out, field, prefix, zeros, first, count);
}

// Any text of such a length. A fault that needs the wrong text does not replay.
static void put_guessed(Writer *out, int shortest, int longest) {
    char text[longest];
    for (int index = 0; index < longest; index++) text[index] = __symeval_guess(' ', 'z');
    put_bytes(out, text, __symeval_guess(shortest, longest));
}

static void put_float(Writer *out, Field *field, char conversion, const void *value, _Bool is_long) {
    // The longest long double has 4,933 digits before its point.
    int room = (is_long ? 4950 : 330) + (field->precision > 0 ? field->precision : 0);
    if (out->drops && __symeval_is_symbolic(*(const long long *)value)) {
        put_field(out, field, "", 0, 0, __symeval_guess(1, room));
        return;
    }
    if (__symeval_is_symbolic(*(const long long *)value)) {
        // Beside its digits, a number with an exponent has a sign, `0x`, a point and at most `p+16383`.
        int digits = field->precision >= 0 ? field->precision : (conversion | 32) == 'a' ? 16 : 6;
        if ((conversion | 32) == 'g') room = (digits ? digits : 1) + 7 + is_long;
        else if ((conversion | 32) != 'f') room = digits + ((conversion | 32) == 'a' ? 12 : 8 + is_long);
        return put_guessed(out, field->width > 1 ? field->width : 1, field->width > room ? field->width : room);
    }
    char text[room], prefix[4] = "";
    int length = __symeval_format_float(text, value, is_long, conversion, field->precision, field->alternate);
    int start = *text == '-';
    strcpy(prefix, sign_of(field, start));
    if (!is_digit(text[start])) {
        field->zeros = 0;
    } else if ((conversion | 32) == 'a') {
        strncat(prefix, text + start, 2);
        start += 2;
    }
    put_field(out, field, prefix, 0, text + start, length - start);
}

static int take_count(const char **format) {
    int count = 0;
    while (is_digit(**format)) count = count * 10 + (*(*format)++ - '0');
    if (**format == '$') __symeval_unsupported("a numbered argument in a format");
    return count;
}

// The size in bytes of the integer that a length modifier asks for, or 0 if there is none. `L` gives 16.
static int take_size(const char **format) {
    switch (*(*format)++) {
    case 'h': return **format == 'h' ? ++*format, 1 : 2;
    case 'l': return **format == 'l' ? ++*format, 8 : sizeof(long);
    case 'j': case 'q': return 8;
    case 'z': case 'Z': case 't': return sizeof(size_t);
    case 'L': return 16;
    }
    --*format;
    return 0;
}

static void store_integer(void *to, int size, uint64_t value) {
    if (size == 1) *(char *)to = value;
    else if (size == 2) *(short *)to = value;
    else if (size < 8) *(int *)to = value;
    else *(uint64_t *)to = value;
}

static void take_field(const char **format, Field *field, va_list *arguments) {
    *field = (Field){.precision = -1};
    for (;; ++*format) {
        char flag = **format;
        if (flag == '-') field->left = 1;
        else if (flag == '+') field->plus = 1;
        else if (flag == ' ') field->space = 1;
        else if (flag == '#') field->alternate = 1;
        else if (flag == '0') field->zeros = 1;
        else if (flag != '\'') break;
    }
    if (**format == '*') {
        int width = __builtin_va_arg(*arguments, int);
        field->left |= width < 0;
        field->width = abs(width);
        ++*format;
    } else {
        field->width = take_count(format);
    }
    if (**format != '.') return;
    field->precision = *++*format == '*' ? ++*format, __builtin_va_arg(*arguments, int) : take_count(format);
}

static void put_text(Writer *out, Field *field, const char *text, int length) {
    field->zeros = 0;
    put_field(out, field, "", 0, text, length);
}

// With no path for each length.
static void put_any_message(Writer *out, Field *field) {
    if (out->drops) put_text(out, field, 0, __symeval_guess(1, LONGEST_MESSAGE));
    else put_guessed(out, field->width > 1 ? field->width : 1, field->width > LONGEST_MESSAGE ? field->width : LONGEST_MESSAGE);
}

static void put_conversion(Writer *out, Field *field, int size, char conversion, va_list *arguments) {
    if (size && (conversion == 'c' || conversion == 's')) __symeval_unsupported("printing wide characters");
    switch (conversion) {
    case 'd': case 'i': {
        long long value = size >= 8 ? __builtin_va_arg(*arguments, long long) : __builtin_va_arg(*arguments, int);
        value = size == 1 ? (signed char)value : size == 2 ? (short)value : value;
        long long negated = -(uint64_t)value;
        return put_integer(out, field, 'd', value < 0 ? negated : value, value < 0);
    }
    case 'u': case 'o': case 'x': case 'X': case 'b': case 'B': {
        uint64_t value = size >= 8 ? __builtin_va_arg(*arguments, uint64_t) : __builtin_va_arg(*arguments, unsigned);
        return put_integer(out, field, conversion, size == 1 ? value & 0xff : size == 2 ? value & 0xffff : value, 0);
    }
    case 'p': {
        void *pointer = __builtin_va_arg(*arguments, void *);
        field->alternate = 1;
        return pointer ? put_integer(out, field, 'x', (size_t)pointer, 0) : put_text(out, field, "(nil)", 5);
    }
    case 'c': {
        char letter = __builtin_va_arg(*arguments, int);
        return put_text(out, field, &letter, 1);
    }
    case 's': case 'm': {
        // An analysis follows `errno` only if the program reads it.
        int code = __symeval_is_real() || conversion == 's' ? errno : __symeval_guess(0, MESSAGE_COUNT);
        const char *text = conversion == 's' ? __builtin_va_arg(*arguments, char *) : strerror(code);
        if (field->precision < 0 && text == any_message) return put_any_message(out, field);
        return put_text(out, field, text, field->precision < 0 ? strlen(text) : strnlen(text, field->precision));
    }
    case 'a': case 'e': case 'f': case 'g': case 'A': case 'E': case 'F': case 'G': {
        if (size == 16) return put_float(out, field, conversion, &(long double){__builtin_va_arg(*arguments, long double)}, 1);
        return put_float(out, field, conversion, &(double){__builtin_va_arg(*arguments, double)}, 0);
    }
    case 'n': return store_integer(__builtin_va_arg(*arguments, void *), size, out->count);
    case '%': return put_bytes(out, "%", 1);
    }
    __symeval_unsupported("an unknown conversion in a format");
}

static int put_formatted(Writer *out, const char *format, va_list arguments) {
    while (*format) {
        size_t plain = strchrnul(format, '%') - format;
        if (plain) put_bytes(out, format, plain);
        format += plain;
        if (!*format) break;
        format++;
        Field field;
        take_field(&format, &field, &arguments);
        int size = take_size(&format);
        put_conversion(out, &field, size, *format++, &arguments);
    }
    return out->count;
}

static int print_to_file(File *file, const char *format, va_list arguments) {
    if (!allows(file, WRITES)) return -1;
    Writer out = {file, .drops = !__symeval_is_real()};
    int count = put_formatted(&out, format, arguments);
    if (out.drops) note_output(file, out.count);
    return output_fails(file) ? -1 : count;
}

int vfprintf(void *handle, const char *format, va_list arguments) { return print_to_file(file_of(handle), format, arguments); }

int vprintf(const char *format, va_list arguments) { return vfprintf(stdout, format, arguments); }

int vdprintf(int descriptor, const char *format, va_list arguments) {
    File *file = plainly_described(descriptor);
    if (file) return print_to_file(file, format, arguments);
    if (is_refused(descriptor)) return bad_descriptor();
    Writer out = {files + 1, .drops = 1};
    int count = put_formatted(&out, format, arguments);
    return fails(__symeval_is_heeded(), "writing fails") ? -1 : count;
}

int vsnprintf(char *buffer, size_t room, const char *format, va_list arguments) {
    Writer out = {0, buffer, room ? room - 1 : 0};
    int count = put_formatted(&out, format, arguments);
    size_t length = out.count, most = out.room;
    if (room) buffer[length < most ? length : most] = 0;
    return count;
}

int vsprintf(char *buffer, const char *format, va_list arguments) { return vsnprintf(buffer, -1, format, arguments); }

int vasprintf(char **result, const char *format, va_list arguments) {
    char *text = malloc(vsnprintf(0, 0, format, arguments) + (size_t)1);
    return text ? vsprintf(*result = text, format, arguments) : -1;
}

int printf(const char *format, ...) { return vfprintf(stdout, format, __builtin_symeval_variadics()); }

int fprintf(void *handle, const char *format, ...) { return vfprintf(handle, format, __builtin_symeval_variadics()); }

int dprintf(int descriptor, const char *format, ...) { return vdprintf(descriptor, format, __builtin_symeval_variadics()); }

int sprintf(char *buffer, const char *format, ...) { return vsprintf(buffer, format, __builtin_symeval_variadics()); }

int snprintf(char *buffer, size_t room, const char *format, ...) {
    return vsnprintf(buffer, room, format, __builtin_symeval_variadics());
}

int asprintf(char **result, const char *format, ...) { return vasprintf(result, format, __builtin_symeval_variadics()); }
