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

// A time in seconds or a count of microseconds, which the system may be unable to give.
static long any_time(const char *name, const char *failure_name, long earliest) {
    __symeval_assumption("a clock gives less than 2^36");
    long now = __symeval_input(name, earliest, sizeof(long) == 4 ? INT_MAX : (1ll << 36) - 1);
    return fails(1, failure_name) ? -1l : now;
}

long time(long *result) {
    long now = __symeval_is_real() ? __symeval_clock(0) / 1000000 : any_time("time()", "time() fails", 0);
    if (result) *result = now;
    return now;
}

long clock(void) {
    static long latest;
    if (__symeval_is_real()) return __symeval_clock(1);
    // It wraps round where `long` is narrow.
    long before = latest, now = any_time("clock()", "clock() fails", sizeof(long) == 4 ? -INT_MAX - 1 : before);
    latest = now < before ? before : now;
    return now;
}

double difftime(long end, long start) { return (double)end - start; }

unsigned sleep(unsigned seconds) {
    int is_woken = fails(__symeval_is_heeded(), "sleep() is interrupted");
    unsigned left = __symeval_input_if(is_woken, "sleep()", 0, seconds);
    return is_woken ? left : 0u;
}

int usleep(unsigned microseconds) { return -fails(__symeval_is_heeded(), "usleep() is interrupted"); }

char *setlocale(int category, const char *name) {
    // glibc has thirteen categories.
    if (category + 0u > 12) return 0;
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
