// Open files. Nothing is buffered.
//
// An analysis reads a stream up to a stop. Whether that was its end or an error is settled only when the program
// could tell, and a new stop is chosen only when it reads on. So a loop that reads to the end pays for neither.

// A SHARED file was opened elsewhere, so its position is not known. A BORROWED one has a handle that is not ours.
enum { READS = 1, WRITES = 2, CREATES = 4, TRUNCATES = 8, APPENDS = 16, BORROWED = 32, SHARED = 64, IS_OPEN = 128 };
enum { MOST_FILES = 32, MOST_PUSHED = 8 };

typedef struct File {
    // The `FILE *` that the program has for it, if any.
    void *handle;
    // Zero when closed.
    int mode;
    int stream;
    int has_descriptor, descriptor;
    // Negative for the length of the stream.
    long long stop;
    long long position;
    int at_end, failed, written;
    // Reading has come to the stop, for a reason that is not settled. The next read may find another stop.
    int has_stopped, may_go_on;
    // The last read left `errno` alone, so it did not fail.
    int kept_errno;
    int pushed_count;
    byte pushed[MOST_PUSHED];
} File;

static char standard_handles[3];

static File files[MOST_FILES] = {
    {standard_handles, READS | SHARED, 0, 1, 0, -1},
    {standard_handles + 1, WRITES | SHARED, 1, 1, 1, -1},
    {standard_handles + 2, WRITES | SHARED, 2, 1, 2, -1},
};

enum { UNUSED, WITH_HANDLE, WITH_DESCRIPTOR, ONCE_WITH_DESCRIPTOR };

static _Bool is_file(File *file, int wanted, void *handle, int descriptor) {
    if (wanted == UNUSED) return !file->mode;
    if (wanted == WITH_HANDLE) return file->handle == handle;
    return file->has_descriptor & (!file->mode == (wanted == ONCE_WITH_DESCRIPTOR)) & (file->descriptor == descriptor);
}

// Among those that are not standard. The usual cases need no loop, which a proof would have to reason about.
static File *find_file(int wanted, void *handle, int descriptor) {
    if (is_file(files + 3, wanted, handle, descriptor)) return files + 3;
    if (is_file(files + 4, wanted, handle, descriptor)) return files + 4;
    if (is_file(files + 5, wanted, handle, descriptor)) return files + 5;
    if (!files[5].stream) return 0;
    for (File *file = files + 6; file != files + MOST_FILES; file++)
        if (is_file(file, wanted, handle, descriptor)) return file;
    return 0;
}

static File *open_file(const char *path, int mode) {
    // An analysis checks only the start of the path, since its length could be unbounded.
    if (!__symeval_is_symbolic(*path) && __symeval_is_real()) strlen(path);
    File *file = find_file(UNUSED, 0, 0);
    if (!file) __symeval_unsupported("more than 32 open files");
    int stream = __symeval_open(path, mode & ~APPENDS);
    if (!(mode & IS_OPEN)) __symeval_disturb_errno(stream < 0);
    if (stream < 0) {
        if (__symeval_is_real()) errno = __symeval_open_error();
        return 0;
    }
    *file = (File){0, mode, stream, .stop = -1};
    if (mode & APPENDS && !(mode & READS)) file->position = __symeval_size(stream);
    return file;
}

static void close_file(File *file) {
    if (file - files > 2) __symeval_close(file->stream);
    file->mode = 0;
    file->handle = 0;
}

static _Bool allows(File *file, int use) {
    if (file->mode & use) return 1;
    if (file - files <= 2 && find_file(WITH_DESCRIPTOR, 0, file - files))
        __symeval_unsupported("a standard stream whose descriptor was closed and opened again");
    errno = EBADF;
    file->failed = 1;
    return 0;
}

// Says whether reading stopped for an error.
static int settle(File *file) {
    int failure = __symeval_mishap(file->has_stopped & !file->kept_errno, "reading fails");
    file->at_end |= file->has_stopped & !failure;
    file->failed |= failure;
    file->may_go_on |= failure;
    file->has_stopped = 0;
    return failure;
}

static long long stop_of(File *file) {
    long long stop = file->stop, size = __symeval_size(file->stream);
    return stop < 0 ? size : stop;
}

static File *start_reading(File *file) {
    settle(file);
    int moves = __symeval_mishap(file->may_go_on, "reading stops at another place");
    if (__symeval_is_symbolic(moves) || moves) {
        long long old = stop_of(file), kept = file->stop;
        __symeval_input_if(moves, "the old stop", old, old);
        long long new = __symeval_input_if(moves, "the new stop", 0, INT_MAX);
        file->stop = moves ? new : kept;
    }
    file->may_go_on = 0;
    file->kept_errno = __symeval_disturb_errno(0);
    return file;
}

// A terminal or a growing file has more to give after its end.
static void clear_end(File *file) {
    settle(file);
    file->may_go_on |= file->at_end;
    file->at_end = 0;
}

// A byte that has not been taken yet, or EOF.
static int peek_byte(File *file, size_t ahead) {
    if (ahead < file->pushed_count) return file->pushed[file->pushed_count - 1 - ahead];
    if (!allows(file, READS)) return EOF;
    if (file->written) __symeval_unsupported("reading back what was written to a file");
    int next = __symeval_read(file->stream, file->position + (ahead - file->pushed_count), file->stop);
    file->has_stopped |= next < 0;
    return next;
}

static void skip_bytes(File *file, size_t count) {
    for (; file->pushed_count && count; count--) file->pushed_count--;
    file->position += count;
}

static int take_byte(File *file) {
    int next = peek_byte(file, 0);
    if (file->pushed_count) file->pushed_count--;
    else file->position += next >= 0;
    return next;
}

static size_t read_bytes(File *file, byte *into, size_t most) {
    size_t count = 0;
    for (int next; count != most && (next = peek_byte(file, 0)) >= 0; skip_bytes(file, 1)) into[count++] = next;
    return count;
}

// Moves past output. An analysis drops what is written, so it must not read that again.
static void note_output(File *file, size_t count) {
    if (__symeval_is_real()) {
        file->position += count;
    } else if (file - files > 2) {
        file->position += count;
        file->written = 1;
    }
}

static _Bool write_bytes(File *file, const void *bytes, size_t count) {
    if (!allows(file, WRITES)) return 0;
    if (file->mode & APPENDS && __symeval_is_real()) file->position = __symeval_size(file->stream);
    __symeval_write(file->stream, file->position, bytes, count);
    note_output(file, count);
    return 1;
}

// Whether the output that a routine has just made was lost.
static int output_fails(File *file) {
    int failure = fails(__symeval_is_heeded(), "writing fails");
    file->failed |= failure;
    return failure;
}

static long long position_of(File *file) {
    long long position = file->position - file->pushed_count;
    int is_lost = __symeval_mishap(file->written, "the output ends at another place");
    if (file->handle) is_lost |= __symeval_mishap(may_have_been_used(file->handle), "other code has moved in the file");
    long long other = __symeval_input_if(is_lost, "the position", 0, INT_MAX);
    return is_lost ? other : position;
}

// In what may be a pipe, or a file in which others have moved.
static long long seek_elsewhere(long long offset, int origin) {
    if (__symeval_is_real()) __symeval_unsupported("seeking in a standard stream");
    __symeval_assumption("a stream is shorter than 2^31 bytes");
    long long any = __symeval_input("the position, or -1 if seeking fails", -1, INT_MAX);
    long long position = origin == 0 ? offset : any;
    int failure = (any < 0) | (position < 0);
    __symeval_disturb_errno(failure);
    return failure ? -1ll : position;
}

static long long tell(File *file) {
    if (file->mode & SHARED) return seek_elsewhere(0, 1);
    long long position = position_of(file);
    return fails(1, "seeking fails") ? -1ll : position;
}

static long long seek(File *file, long long offset, int origin) {
    __symeval_assumption("a seek that succeeds arrives where it was asked to, as it does in a regular file");
    settle(file);
    long long position = -1, old = file->position;
    if (file->mode & SHARED) {
        position = seek_elsewhere(offset, origin);
        // What follows is anything, whether or not that has failed.
        if (file->mode & READS) file->stream = __symeval_open("what follows a seek", READS | IS_OPEN);
        file->position = file->written = 0;
        file->stop = -1;
    } else {
        if (file->written && origin == 2) __symeval_unsupported("finding the end of a file that was written");
        file->may_go_on |= file->at_end;
        position = (uint64_t)(origin == 2 ? stop_of(start_reading(file)) : origin ? position_of(file) : 0) + offset;
        int is_invalid = (origin + 0u > 2) | (position < 0), failure = fails(1, "seeking fails");
        __symeval_set_errno(is_invalid & !failure, EINVAL);
        failure |= is_invalid;
        file->position = failure ? old : position;
        position = failure ? -1ll : position;
        // A second reading may fail where the first did not.
        file->may_go_on = 1;
    }
    // It may have failed to write what was buffered.
    file->failed |= __symeval_mishap((position < 0) & ((file->mode & WRITES) != 0), "writing fails");
    int pushed_count = file->pushed_count;
    file->pushed_count = position < 0 ? pushed_count : 0;
    file->at_end &= position < 0;
    return position;
}
