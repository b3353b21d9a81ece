// The POSIX calls on descriptors. Under an analysis, one that the program did not open may be anything.

// The open file that has a descriptor, if it is not a standard one.
static File *own_file(int descriptor) { return find_file(WITH_DESCRIPTOR, 0, descriptor); }

// Of a descriptor that no open file of the program's has.
static int is_closed(int descriptor) {
    if (find_file(ONCE_WITH_DESCRIPTOR, 0, descriptor)) return 1;
    int is_closed_input = (descriptor == 0) & !files[0].mode;
    return (descriptor < 0) | is_closed_input | ((descriptor == 1) & !files[1].mode) | ((descriptor == 2) & !files[2].mode);
}

static File *described(int descriptor) {
    File *file = own_file(descriptor);
    if (file || descriptor > 2 || is_closed(descriptor)) return file;
    if (descriptor == 0) return files;
    if (descriptor == 1) return files + 1;
    return files + 2;
}

// An analysis leaves out the standard files where it can, since each would fork a path.
static File *plainly_described(int descriptor) {
    return __symeval_is_real() ? described(descriptor) : own_file(descriptor);
}

// Of a descriptor that has no file here.
static int is_refused(int descriptor) {
    if (__symeval_is_real()) return 1;
    int closed = is_closed(descriptor), is_doubtful = !closed & (descriptor > 2);
    return closed | (is_doubtful & (int)__symeval_input_if(is_doubtful, "the descriptor is not open", 0, 1));
}

static int bad_descriptor(void) {
    errno = EBADF;
    return -1;
}

// The system takes the lowest free number, which depends on all that the process has open.
static int descriptor_of(File *file) {
    if (file->has_descriptor) return file->descriptor;
    int descriptor = __symeval_is_real() ? file - files : __symeval_input("the descriptor", 0, INT_MAX - 1);
    __VERIFIER_assume(!own_file(descriptor));
    file->has_descriptor = 1;
    return file->descriptor = descriptor;
}

int open(const char *path, int flags, ...) {
    // In an analysis any opening may fail, and one with O_EXCL that does not gives an empty file.
    if (flags & 0200 && __symeval_is_real()) __symeval_unsupported("opening a file with O_EXCL");
    if ((flags & 0300) == 0300) flags |= 01000;
    int mode = ((flags & 3) + 1) | (flags & 0100 ? CREATES : 0) | (flags & 01000 ? TRUNCATES : 0);
    File *file = open_file(path, mode | (flags & 02000 ? APPENDS : 0));
    return file ? descriptor_of(file) : -1;
}

int creat(const char *path, unsigned permissions) { return open(path, 01101); }

int close(int descriptor) {
    File *file = own_file(descriptor);
    int refused = 0;
    if (!file && !__symeval_is_symbolic(descriptor)) file = described(descriptor);
    if (file) {
        __symeval_assumption("a descriptor that the program has closed stays so until `open` gives it again");
        // Its stream is still to be closed, though it can no longer be used.
        if (file->handle && file - files > 2) file->mode = file->mode & BORROWED | IS_OPEN, file->has_descriptor = 0;
        else close_file(file);
    } else {
        refused = is_refused(descriptor);
    }
    int failure = fails(__symeval_is_heeded(), "close() fails");
    __symeval_set_errno(refused, EBADF);
    return -(failure | refused);
}

// The most that Linux reads or writes at once is a little less.
static long long at_once(size_t count) { return count > INT_MAX ? (size_t)INT_MAX : count; }

ssize_t read(int descriptor, void *into, size_t most) {
    File *file = own_file(descriptor);
    if (!file && descriptor == 0 && !is_closed(descriptor)) file = files;
    if (file) {
        if (!(file->mode & READS)) return bad_descriptor();
        // A short read is one that comes to a stop, after which the next may go on. What belongs to stdio stays.
        settle(file);
        int at_end = file->at_end, failed = file->failed, pushed_count = file->pushed_count;
        file->pushed_count = 0;
        clear_end(file);
        ssize_t count = read_bytes(start_reading(file), into, most);
        int failure = settle(file) & !count | fails(!most, "a read() of no bytes fails");
        clear_end(file);
        file->at_end = at_end, file->failed = failed, file->pushed_count = pushed_count;
        return failure ? (ssize_t)-1 : count;
    }
    if (__symeval_is_real()) return bad_descriptor();
    int refused = is_refused(descriptor);
    ssize_t any = __symeval_input("read()", -1, at_once(most)), count = refused ? (ssize_t)-1 : any;
    if (most) __symeval_input_bytes(into, count < 0 ? (ssize_t)0 : count, "what read() gives");
    __symeval_disturb_errno(count < 0);
    __symeval_set_errno(refused, EBADF);
    return count;
}

ssize_t write(int descriptor, const void *bytes, size_t count) {
    File *file = plainly_described(descriptor);
    if (file && !write_bytes(file, bytes, count)) return -1;
    if (__symeval_is_real()) return file ? count : bad_descriptor();
    int refused = file ? 0 : is_refused(descriptor);
    if (!file) __symeval_write(1, 0, bytes, count);
    int is_short = __symeval_mishap(__symeval_is_heeded(), "write() is short or fails");
    ssize_t whole = count, part = __symeval_input_if(is_short, "write()", -1, at_once(count) - 1);
    ssize_t done = is_short ? part : whole;
    __symeval_disturb_errno(done < 0);
    __symeval_set_errno(refused, EBADF);
    return refused ? (ssize_t)-1 : done;
}

long lseek(int descriptor, long offset, int origin) {
    File *file = plainly_described(descriptor);
    if (file && file->handle && !__symeval_is_real()) __symeval_unsupported("`lseek` under a stream, which reads ahead");
    if (file) return seek(file, offset, origin);
    if (__symeval_is_real()) return bad_descriptor();
    int refused = is_refused(descriptor);
    long position = seek_elsewhere(offset, 1);
    __symeval_set_errno(refused, EBADF);
    return refused ? -1l : position;
}
