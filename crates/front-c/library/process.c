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
