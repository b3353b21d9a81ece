/* Runs each test in a process of its own, and prints TAP. With arguments, runs only the tests of those names. */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support.h"

enum { SECONDS_FOR_A_TEST = 60, ABORTS = -1, RETURNS = -2 };

static struct test {
    const char *name;
    void (*run)(void);
} *tests;
static size_t test_count;

/* Shared with the test's process. An ending is an exit status, ABORTS or RETURNS. */
static struct report {
    int expected_ending, has_ending, ending;
    size_t length;
    char failures[4096];
} *report;

void symeval_add_test(const char *name, void (*run)(void))
{
    tests = realloc(tests, (test_count + 1) * sizeof *tests);
    tests[test_count++] = (struct test){name, run};
}

void symeval_expect(int holds, const char *text)
{
    if (!holds && report->length < sizeof report->failures - 512)
        report->length += snprintf(report->failures + report->length, 512, "# expected %.400s\n", text);
}

void symeval_expect_exit(int status) { report->expected_ending = status; }

/* Leaves by `exit`, which writes the coverage data. */
static void end(int ending)
{
    report->has_ending = 1;
    report->ending = ending;
    exit(0);
}

static void on_abort(int signal) { (void)signal; end(ABORTS); }

static int passes(const struct test *test, size_t number)
{
    int status = 0;
    report->expected_ending = RETURNS;
    report->has_ending = 0;
    report->length = 0;
    fflush(stdout);
    pid_t child = fork();
    if (child == 0) {
        int nothing = open("/dev/null", O_RDWR);
        for (int stream = 0; stream < 3; stream++)
            dup2(nothing, stream);
        signal(SIGABRT, on_abort);
        signal(SIGILL, on_abort); /* From `__builtin_trap`. */
        alarm(SECONDS_FOR_A_TEST);
        test->run();
        end(RETURNS);
    }
    int ran = child > 0 && waitpid(child, &status, 0) == child && WIFEXITED(status);
    int ending = report->has_ending ? report->ending : WEXITSTATUS(status);
    int ok = ran && ending == report->expected_ending && report->length == 0;
    printf("%s %zu - %s\n%.*s", ok ? "ok" : "not ok", number, test->name, (int)report->length, report->failures);
    if (!ran)
        printf(child > 0 ? "# it was ended by signal %d\n" : "# it could not be started\n", WTERMSIG(status));
    else if (ending != report->expected_ending)
        printf(ending == RETURNS ? "# it returned\n" : ending == ABORTS ? "# it aborted\n" : "# it exited with %d\n", ending);
    return ok;
}

static int is_chosen(const char *name, char **wanted)
{
    size_t length = 0;
    while (name[length])
        length++;
    for (char **word = wanted; *word; word++)
        if (symeval_same(*word, name, length + 1))
            return 1;
    return !*wanted;
}

/* The linker starts here, so the code under test keeps its own `main`. */
int __wrap_main(int count, char **words)
{
    size_t number = 0, failed = 0;
    (void)count;
    report = mmap(NULL, sizeof *report, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (report == MAP_FAILED) {
        puts("Bail out! no memory");
        return 1;
    }
    for (size_t i = 0; i < test_count; i++)
        if (is_chosen(tests[i].name, words + 1))
            failed += !passes(&tests[i], ++number);
    printf("1..%zu\n", number);
    return failed > 0 || (words[1] && number == 0);
}
