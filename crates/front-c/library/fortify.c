// What _FORTIFY_SOURCE makes of the modelled routines. The plain ones check the same bounds, and more.

void *__memcpy_chk(void *to, const void *from, size_t count, size_t room) { return memcpy(to, from, count); }

void *__memmove_chk(void *to, const void *from, size_t count, size_t room) { return memmove(to, from, count); }

void *__mempcpy_chk(void *to, const void *from, size_t count, size_t room) { return mempcpy(to, from, count); }

void *__memset_chk(void *to, int value, size_t count, size_t room) { return memset(to, value, count); }

void __explicit_bzero_chk(void *to, size_t count, size_t room) { memset(to, 0, count); }

char *__strcpy_chk(char *to, const char *from, size_t room) { return strcpy(to, from); }

char *__stpcpy_chk(char *to, const char *from, size_t room) { return stpcpy(to, from); }

char *__strcat_chk(char *to, const char *from, size_t room) { return strcat(to, from); }

char *__strncpy_chk(char *to, const char *from, size_t count, size_t room) { return strncpy(to, from, count); }

char *__stpncpy_chk(char *to, const char *from, size_t count, size_t room) { return stpncpy(to, from, count); }

char *__strncat_chk(char *to, const char *from, size_t count, size_t room) { return strncat(to, from, count); }

wchar_t *__wcscpy_chk(wchar_t *to, const wchar_t *from, size_t room) { return wcscpy(to, from); }

wchar_t *__wcscat_chk(wchar_t *to, const wchar_t *from, size_t room) { return wcscat(to, from); }

wchar_t *__wcsncpy_chk(wchar_t *to, const wchar_t *from, size_t count, size_t room) { return wcsncpy(to, from, count); }

wchar_t *__wcsncat_chk(wchar_t *to, const wchar_t *from, size_t count, size_t room) { return wcsncat(to, from, count); }

wchar_t *__wmemcpy_chk(wchar_t *to, const wchar_t *from, size_t count, size_t room) { return wmemcpy(to, from, count); }

wchar_t *__wmemmove_chk(wchar_t *to, const wchar_t *from, size_t count, size_t room) {
    return wmemmove(to, from, count);
}

wchar_t *__wmemset_chk(wchar_t *to, wchar_t letter, size_t count, size_t room) { return wmemset(to, letter, count); }

int __printf_chk(int level, const char *format, ...) { return vprintf(format, __builtin_symeval_variadics()); }

int __vprintf_chk(int level, const char *format, va_list arguments) { return vprintf(format, arguments); }

int __fprintf_chk(void *handle, int level, const char *format, ...) {
    return vfprintf(handle, format, __builtin_symeval_variadics());
}

int __vfprintf_chk(void *handle, int level, const char *format, va_list arguments) {
    return vfprintf(handle, format, arguments);
}

int __dprintf_chk(int descriptor, int level, const char *format, ...) {
    return vdprintf(descriptor, format, __builtin_symeval_variadics());
}

int __vdprintf_chk(int descriptor, int level, const char *format, va_list arguments) {
    return vdprintf(descriptor, format, arguments);
}

int __sprintf_chk(char *buffer, int level, size_t room, const char *format, ...) {
    return vsprintf(buffer, format, __builtin_symeval_variadics());
}

int __vsprintf_chk(char *buffer, int level, size_t room, const char *format, va_list arguments) {
    return vsprintf(buffer, format, arguments);
}

int __snprintf_chk(char *buffer, size_t most, int level, size_t room, const char *format, ...) {
    return vsnprintf(buffer, most, format, __builtin_symeval_variadics());
}

int __vsnprintf_chk(char *buffer, size_t most, int level, size_t room, const char *format, va_list arguments) {
    return vsnprintf(buffer, most, format, arguments);
}

int __asprintf_chk(char **result, int level, const char *format, ...) {
    return vasprintf(result, format, __builtin_symeval_variadics());
}

int __vasprintf_chk(char **result, int level, const char *format, va_list arguments) {
    return vasprintf(result, format, arguments);
}

char *__fgets_chk(char *into, size_t room, int most, void *handle) { return fgets(into, most, handle); }

char *__gets_chk(char *into, size_t room) { return gets(into); }

size_t __fread_chk(void *into, size_t room, size_t size, size_t count, void *handle) {
    return fread(into, size, count, handle);
}

ssize_t __read_chk(int descriptor, void *into, size_t most, size_t room) { return read(descriptor, into, most); }

int __open_2(const char *path, int flags) { return open(path, flags); }

long __fdelt_chk(long descriptor) {
    __symeval_require(descriptor + 0ul < 1024, "bounds", "an `fd_set` has no room for the descriptor {}", descriptor);
    return descriptor / (8 * sizeof(long));
}
