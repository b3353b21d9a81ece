// The types, constants and primitives that the other files share.

typedef __typeof__(sizeof 0) size_t;
typedef __typeof__((char *)0 - (char *)0) ssize_t;
typedef __builtin_va_list va_list;
typedef unsigned char byte;
typedef unsigned long long uint64_t;
typedef __typeof__(L'a') wchar_t;

enum { EOF = -1, INT_MAX = 2147483647 };
enum { EBADF = 9, ENOMEM = 12, EINVAL = 22, EDOM = 33, ERANGE = 34 };

// The front end turns calls of these into instructions.

void __symeval_require(int condition, const char *check_kind, const char *message, ...);
void __symeval_unsupported(const char *what);
void __builtin_trap(void);
void *alloca(size_t bytes);

// The executor provides these.

void *__symeval_allocate(size_t bytes, int zeroed);
void __symeval_free(void *block);
size_t __symeval_heap_size(void *block);
int __symeval_is_real(void);
int __symeval_is_symbolic(long long value);
int __symeval_guess(int low, int high);
void __symeval_guess_bytes(void *bytes, size_t count);
long long __symeval_input(const char *name, long long low, long long high);
long long __symeval_input_if(int condition, const char *name, long long low, long long high);
void __symeval_input_bytes(void *bytes, size_t count, const char *name);
int __symeval_mishap(int is_possible, const char *name);
int __symeval_is_heeded(void);
void __symeval_set_errno(int condition, int code);
int __symeval_disturb_errno(int must);
void __symeval_assumption(const char *text);
int __symeval_open(const char *path, int flags);
int __symeval_open_error(void);
void __symeval_close(int stream);
int __symeval_read(int stream, long long position, long long stop);
long long __symeval_size(int stream);
void __symeval_write(int stream, long long position, const void *bytes, size_t count);
int __symeval_format_float(char *text, const void *value, int is_long, int conversion, int precision, int alternate);
int __symeval_parse_float(const char *text, size_t length, int bits, void *value);
long long __symeval_clock(int since_start);
char *getenv(const char *name);
