/* Runs `routine` natively in several surroundings, and prints what it saw in each. Also defines the routines that
   the analysis gets no body for. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "shared.h"

enum { WORLDS = 6, FEED = 40, REPORT = 41 };

static int world;

void pass_time(void)
{
    if (write(FEED, "7 x\n", 1 + world % 4) < 0 || world % 2)
        errno = 20 + world;
}

void fill_bytes(char *bytes, int size) { memset(bytes, world, size); }

void fill_cells(struct cell *cells, int count)
{
    while (count--)
        cells[count].value = world + count;
}

void follow(const struct cell *cell)
{
    for (; cell; cell = cell->next)
        if (cell->link)
            *cell->link += world;
}

static void move(int from, int to)
{
    if (from < 0 || dup2(from, to) < 0)
        abort();
    close(from);
}

static int file_with(const char *path, const char *text)
{
    int file = open(path, O_RDWR | O_CREAT | O_TRUNC, 0600);
    if (write(file, text, strlen(text)) < 0 || lseek(file, 0, SEEK_SET) < 0)
        abort();
    return file;
}

static void set_up(void)
{
    int ends[2];
    char folder[] = {'w', '0' + world, 0};
    if (mkdir(folder, 0700) || chdir(folder))
        abort();
    switch (world) {
    case 0: /* All is well. */
        move(file_with("in", "12 ab\n-3"), 0);
        move(file_with("shown", ""), 1);
        close(file_with("data", "5\nq"));
        break;
    case 1: /* Input comes in pieces, and every disk is full. */
        if (pipe2(ends, O_NONBLOCK) || write(ends[1], "4", 1) < 0 || symlink("/dev/full", "out"))
            abort();
        move(ends[0], 0), move(ends[1], FEED), move(open("/dev/full", O_WRONLY), 1);
        setvbuf(stdout, NULL, _IONBF, 0);
        close(file_with("data", ""));
        break;
    case 2: /* Nothing is open. */
        close(file_with("data", "0x"));
        close(0), close(1);
        break;
    case 3: /* Folders stand where files should. */
        if (mkdir("data", 0700) || mkdir("out", 0700))
            abort();
        move(open(".", O_RDONLY), 0), move(open("/dev/full", O_WRONLY), 1);
        break;
    case 4: /* The input grows, and the file to read is a pipe. */
        move(file_with("in", ""), 0), move(open("in", O_WRONLY | O_APPEND), FEED), move(file_with("shown", ""), 1);
        if (mkfifo("data", 0600) || write(open("data", O_RDWR), "123456789 123456789 123456789 123456789 123456789\n", 50) < 0)
            abort();
        break;
    default: /* Files have room for two bytes, and the low descriptors are taken. */
        move(file_with("in", "nan(1e"), 0), move(file_with("shown", ""), 1);
        close(file_with("data", "1e+"));
        signal(SIGXFSZ, SIG_IGN);
        setrlimit(RLIMIT_FSIZE, &(struct rlimit){2, 2});
        for (int i = 0; i < 33; i++)
            dup(2);
    }
}

int main(void)
{
    for (world = 0; world < WORLDS; world++) {
        int status;
        if (fork() == 0) {
            long seen[MOST_SEEN] = {0};
            dup2(1, REPORT);
            set_up();
            /* A run that waits for input that never comes tells nothing. */
            ualarm(300000, 0);
            errno = 0;
            routine(seen);
            for (int i = 0; i < MOST_SEEN; i++)
                dprintf(REPORT, i + 1 < MOST_SEEN ? "%ld " : "%ld\n", seen[i]);
            _exit(0);
        }
        if (wait(&status) < 0 || (status && WTERMSIG(status) != SIGALRM))
            return 1;
    }
    return 0;
}
