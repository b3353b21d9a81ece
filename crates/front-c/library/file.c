// Open files, and the POSIX calls on their descriptors. Nothing is buffered.

enum { READS = 1, WRITES = 2, CREATES = 4, TRUNCATES = 8, APPENDS = 16, BORROWED = 32 };
enum { MOST_FILES = 32, MOST_PUSHED = 8 };

typedef struct File {
    // The `FILE *` that the program has for it, if any.
    void *handle;
    // Zero when closed.
    int mode;
    int stream;
    long long position;
    int at_end, failed, written;
    int pushed_count;
    byte pushed[MOST_PUSHED];
} File;

static char standard_handles[3];

static File files[MOST_FILES] = {
    {standard_handles, READS, 0},
    {standard_handles + 1, WRITES, 1},
    {standard_handles + 2, WRITES, 2},
};

static File *open_file(const char *path, int mode) {
    // An analysis checks only the start of the path, since its length could be unbounded.
    if (!__symeval_is_symbolic(*path) && __symeval_is_real()) strlen(path);
    File *file = files + 3;
    while (file->mode)
        if (++file == files + MOST_FILES) __symeval_unsupported("more than 32 open files");
    int stream = __symeval_open(path, mode & ~APPENDS);
    if (stream < 0) {
        errno = __symeval_open_error();
        return 0;
    }
    *file = (File){0, mode, stream};
    if (mode & APPENDS && !(mode & READS)) file->position = __symeval_size(stream);
    return file;
}

static void close_file(File *file) {
    if (file->stream > 2) __symeval_close(file->stream);
    file->mode = 0;
    file->handle = 0;
}

static _Bool allows(File *file, int use) {
    if (file->mode & use) return 1;
    errno = EBADF;
    file->failed = 1;
    return 0;
}

// A byte that has not been taken yet, or EOF.
static int peek_byte(File *file, size_t ahead) {
    if (ahead < file->pushed_count) return file->pushed[file->pushed_count - 1 - ahead];
    if (!allows(file, READS)) return EOF;
    if (file->written) __symeval_unsupported("reading back what was written to a file");
    int next = __symeval_read(file->stream, file->position + (ahead - file->pushed_count));
    file->at_end |= next < 0;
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
    } else if (file->stream > 2) {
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

static int seek_standard(void) {
    if (__symeval_is_real()) __symeval_unsupported("seeking in a standard stream");
    __symeval_assumption("the standard streams are pipes, so seeking in them fails");
    errno = ESPIPE;
    return -1;
}

static long long seek(File *file, long long offset, int origin) {
    if (file->stream < 3) return seek_standard();
    if (file->written && origin == 2) __symeval_unsupported("finding the end of a file that was written");
    long long base = origin == 2 ? __symeval_size(file->stream) : origin ? file->position - file->pushed_count : 0;
    long long position = (uint64_t)base + offset;
    if ((origin + 0u > 2) | (position < 0)) {
        errno = EINVAL;
        return -1;
    }
    file->pushed_count = file->at_end = 0;
    return file->position = position;
}

// Null for a descriptor that the program did not open itself.
static File *described(int descriptor) {
    if (__symeval_is_symbolic(descriptor) || descriptor + 0u >= MOST_FILES || !files[descriptor].mode) return 0;
    return files + descriptor;
}

// Under an analysis, a descriptor that the program never opened may be one that its caller did.
static _Bool may_be_inherited(int descriptor) {
    if (__symeval_is_real() || descriptor < 0) return 0;
    return __symeval_is_symbolic(descriptor) || descriptor >= MOST_FILES || (descriptor && !files[descriptor].stream);
}

static int bad_descriptor(void) {
    errno = EBADF;
    return -1;
}

int open(const char *path, int flags, ...) {
    // In an analysis any opening may fail, and one with O_EXCL that does not gives an empty file.
    if (flags & 0200 && __symeval_is_real()) __symeval_unsupported("opening a file with O_EXCL");
    if ((flags & 0300) == 0300) flags |= 01000;
    int mode = ((flags & 3) + 1) | (flags & 0100 ? CREATES : 0) | (flags & 01000 ? TRUNCATES : 0);
    File *file = open_file(path, mode | (flags & 02000 ? APPENDS : 0));
    return file ? file - files : -1;
}

int creat(const char *path, unsigned permissions) { return open(path, 01101); }

int close(int descriptor) {
    File *file = described(descriptor);
    if (!file) return !may_be_inherited(descriptor) || __symeval_input("close() fails", 0, 1) ? bad_descriptor() : 0;
    close_file(file);
    return 0;
}

ssize_t read(int descriptor, void *into, size_t most) {
    File *file = described(descriptor);
    if (file) return file->mode & READS ? read_bytes(file, into, most) : bad_descriptor();
    // Each read of the caller's descriptor gives anything.
    if (!may_be_inherited(descriptor) || !(file = open_file("a descriptor", READS))) return bad_descriptor();
    size_t count = read_bytes(file, into, most);
    close_file(file);
    return count;
}

ssize_t write(int descriptor, const void *bytes, size_t count) {
    File *file = described(descriptor);
    if (file) return write_bytes(file, bytes, count) ? count : -1;
    if (!may_be_inherited(descriptor) || __symeval_input("write() fails", 0, 1)) return bad_descriptor();
    __symeval_write(1, 0, bytes, count);
    return count;
}

long lseek(int descriptor, long offset, int origin) {
    File *file = described(descriptor);
    if (file) return seek(file, offset, origin);
    if (!may_be_inherited(descriptor)) return bad_descriptor();
    __symeval_assumption("seeking in a descriptor that is an input may fail, and its position may be any");
    long position = __symeval_input("lseek()", -1, -1ul >> 1);
    if (position < 0 || (origin == 0 && offset < 0)) return bad_descriptor();
    return origin == 0 ? offset : position;
}
