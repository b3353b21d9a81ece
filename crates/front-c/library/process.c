// Ending the program, and its surroundings.

void abort(void) { __builtin_abort(); }

void _Exit(int status) { __builtin__Exit(status); }

void _exit(int status) { _Exit(status); }

// These bodies serve calls through pointers. A direct call becomes a check.
void reach_error(void) { reach_error(); }

void __VERIFIER_error(void) { __VERIFIER_error(); }

typedef struct Handler {
    void (*run)(void);
} Handler;

enum { MOST_HANDLERS = 64 };

static Handler handlers[MOST_HANDLERS];
static int handler_count;

int __symeval_at_exit(void (*handler)(void)) {
    if (handler_count == MOST_HANDLERS) __symeval_unsupported("more than 64 exit handlers");
    handlers[handler_count++].run = handler;
    return 0;
}

int atexit(void (*handler)(void)) { return __symeval_at_exit(handler); }

void __symeval_run_exit_handlers(void) {
    while (handler_count) handlers[--handler_count].run();
}

void exit(int status) {
    __symeval_run_exit_handlers();
    _Exit(status);
}

long time(long *result) {
    long now = __symeval_is_real() ? __symeval_clock(0) / 1000000 : __symeval_input("time()", 0, INT_MAX);
    if (result) *result = now;
    return now;
}

long clock(void) {
    static long latest;
    return latest = __symeval_is_real() ? __symeval_clock(1) : __symeval_input("clock()", latest, INT_MAX);
}

double difftime(long end, long start) { return (double)end - start; }

unsigned sleep(unsigned seconds) { return 0; }

int usleep(unsigned microseconds) { return 0; }

char *setlocale(int category, const char *name) {
    if (name && strcmp(name, "C") && strcmp(name, "POSIX")) __symeval_unsupported("a locale other than \"C\"");
    return "C";
}

typedef struct Conventions {
    const char *texts[10];
    char numbers[14];
} Conventions;

void *localeconv(void) {
    static const Conventions plain = {{".", [1 ... 9] = ""}, {[0 ... 13] = 127}};
    return (void *)&plain;
}

char *strerror(int code) {
    switch (code) {
    case 0: return "Success";
    case 1: return "Operation not permitted";
    case ENOENT: return "No such file or directory";
    case 4: return "Interrupted system call";
    case 5: return "Input/output error";
    case EBADF: return "Bad file descriptor";
    case ENOMEM: return "Cannot allocate memory";
    case 13: return "Permission denied";
    case 17: return "File exists";
    case EINVAL: return "Invalid argument";
    case EMFILE: return "Too many open files";
    case ESPIPE: return "Illegal seek";
    case EDOM: return "Numerical argument out of domain";
    case ERANGE: return "Numerical result out of range";
    }
    __symeval_unsupported("the message for an uncommon error number");
}
