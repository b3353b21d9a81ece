// Runs each of ROUTINES in several worlds, each in a process of its own, and prints all that it did.
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static int world, trace, calls;

#ifdef FORTRAN
extern struct { double _Complex wave; int shared; } state_;
#define wave state_.wave
#define shared state_.shared
int ROUTINES, rest_(void);
#define CALL(routine) routine(&x, &y, a)
#else
double _Complex wave;
int shared;
int ROUTINES;
#define CALL(routine) routine(x, y, a)
static int rest_(void) { return getchar(); }
#endif

// The routines that have no body for symeval. Each shows all that it can see.
static void called(const char *name, const void *bytes, int count) {
    dprintf(trace, "%s with %d after %ld:", name, shared, (long)lseek(2, 0, SEEK_CUR));
    for (int i = 0; i < count; i++) dprintf(trace, " %d", ((const char *)bytes)[i]);
    errno = EINTR;
}

void note(int x) { called("note", &x, sizeof x); }
void warn(int x) { called("warn", &x, sizeof x); }
int ask(void) { return called("ask", 0, 0), ++calls; }
void look(const int *cell) { called("look", cell, sizeof *cell); }
void look_complex(const double _Complex *z) { called("look_complex", z, sizeof *z); }
void send_bytes(const char *bytes, int count) { called("send_bytes", bytes, count); }
void fill(int *cell) { look(cell), *cell += 3; }
void open_box(int *const *box) { fill(*box); }
void farewell(void) { called("farewell", 0, 0); }
void note_(int *x) { note(*x); }
void warn_(int *x) { warn(*x); }
int ask_(void) { return ask(); }
void look_(int *pair) { look(pair), look(pair + 1); }
void look_complex_(double _Complex *z) { look_complex(z); }
void send_bytes_(char *bytes, int *count) { send_bytes(bytes, *count); }

static int is_short_of_memory;
void *__real_malloc(size_t);
void *__wrap_malloc(size_t bytes) { return is_short_of_memory ? 0 : __real_malloc(bytes); }

static int create(const char *name, const char *text) {
    int file = open(name, O_RDWR | O_CREAT | O_TRUNC, 0600);
    pwrite(file, text, strlen(text), 0);
    return file;
}

// In the last world, memory runs out and no file can be opened or written.
enum { WORLDS = 6, HOSTILE = WORLDS - 1 };

static void run(int (*routine)()) {
    static const char *inputs[] = {"12 010 3\n5\n8 9\n", "", "abc\n"};
    int x = (int[]){0, 1, 2, 3, -7, 5}[world], y = (int[]){4, 1, -3, 2, 6, 0}[world], a[4] = {3, 1, 4, 9};
    trace = create("trace", "");
    dup2(create("in", inputs[world % 3]), 0), dup2(create("out", ""), 1), dup2(create("errors", ""), 2);
    if (world == HOSTILE) {
        dup2(open("out", O_RDONLY), 1), setbuf(stdout, 0), mkdir("log", 0700), mkdir("other", 0700);
    } else {
        close(create("log", "old"));
    }
    shared = 6, wave = 2, __imag__ wave = 5, errno = world % 2 ? EINVAL : 0;
#ifndef FORTRAN
    is_short_of_memory = world == HOSTILE;
#endif
    int result = CALL(routine), code = errno;
    is_short_of_memory = 0;
#ifndef FORTRAN
    dprintf(trace, "errno %d rand %d unflushed %ld ", code, rand(), (long)lseek(1, 0, SEEK_CUR));
#endif
    dprintf(trace, "%d %d %d, %d %d %d %d, %d %g %g, then %d", result, x, y, a[0], a[1], a[2], a[3], shared,
            __real__ wave, __imag__ wave, rest_());
    exit(0);
}

int main(void) {
    static int (*const routines[])() = {ADDRESSES};
    static const char *files[] = {"trace", "out", "errors", "log", "other", "fort.10", "fort.11"};
    for (unsigned number = 0; number < sizeof routines / sizeof *routines; number++) {
        for (world = 0; world < WORLDS; world++) {
            int status;
            if (!fork()) run(routines[number]);
            wait(&status);
            dprintf(1, "\nworld %d: status %d", world, status);
            for (unsigned i = 0; i < sizeof files / sizeof *files; i++) {
                char text[4096];
                int file = open(files[i], O_RDONLY), count = read(file, text, sizeof text);
                if (count > 0) dprintf(1, "\n%s: ", files[i]), write(1, text, count);
                close(file), remove(files[i]);
            }
        }
        dprintf(1, "\n====");
    }
}
