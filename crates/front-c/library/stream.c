// The streams of <stdio.h>. A `FILE *` is only a handle, so its fields are never read.

void *stdin = standard_handles;
void *stdout = standard_handles + 1;
void *stderr = standard_handles + 2;

static File *file_of(void *handle) {
    if (handle == standard_handles + 1) return files + 1;
    if (handle == standard_handles + 2) return files + 2;
    if (handle == standard_handles) return files;
    // This faults if the handle is null or closed.
    char probe[1];
    probe[0] = *(char *)handle;
    File *file = find_file(WITH_HANDLE, handle, 0);
    if (file) return file;
    if (__symeval_is_real()) __symeval_unsupported("a stream that the program did not open");
    __symeval_assumption("a FILE * that is an input is an open stream");
    file = open_file("a FILE *", READS | WRITES | SHARED | BORROWED | IS_OPEN);
    file->handle = handle;
    return file;
}

// A routine with no body that is given a stream writes to its handle, and a caller's handle holds anything.
static int may_have_been_used(void *handle) { return *(char *)handle != 0; }

void __VERIFIER_assume(int condition) { __VERIFIER_assume(condition); }

static void *with_handle(File *file) {
    if (!file) return 0;
    if (!file->handle && !(file->handle = __symeval_allocate(1, 1))) close_file(file);
    return file->handle;
}

void *fopen(const char *path, const char *how) {
    int mode = *how == 'r' ? READS : *how == 'w' ? WRITES | CREATES | TRUNCATES : *how == 'a' ? WRITES | CREATES | APPENDS : 0;
    if (!mode) {
        errno = EINVAL;
        return 0;
    }
    if (strchr(how, 'x') && (*how != 'w' || __symeval_is_real())) __symeval_unsupported("opening a file with mode `x`");
    return with_handle(open_file(path, strchr(how, '+') ? mode | READS | WRITES : mode));
}

void *fdopen(int descriptor, const char *how) {
    File *file = described(descriptor);
    if (!file && is_refused(descriptor)) {
        bad_descriptor();
        return 0;
    }
    if (fails(1, "fdopen() fails")) return 0;
    if (!file) {
        file = open_file("a descriptor", READS | WRITES | SHARED | IS_OPEN);
        file->has_descriptor = 1;
        file->descriptor = descriptor;
    }
    return with_handle(file);
}

// The stream is gone even if this fails.
int fclose(void *handle) {
    File *file = file_of(handle);
    if (file - files > 2 && !(file->mode & BORROWED)) __symeval_free(handle);
    close_file(file);
    return -fails(__symeval_is_heeded(), "fclose() fails");
}

int fileno(void *handle) { return descriptor_of(file_of(handle)); }

int fflush(void *handle) {
    if (handle) return -output_fails(file_of(handle));
    int failure = 0;
    for (File *file = files + 1; file != files + MOST_FILES && file->stream; file++)
        if (file->mode & WRITES) failure |= output_fails(file);
    return -failure;
}

int setvbuf(void *handle, char *buffer, int mode, size_t size) {
    setbuf(handle, buffer);
    return -((mode + 0u > 2) | fails(__symeval_is_heeded(), "setvbuf() fails"));
}

void setbuf(void *handle, char *buffer) {
    file_of(handle);
    if (buffer) __symeval_assumption("a buffer that a stream is given outlives the stream, and the program leaves it alone");
}

void setlinebuf(void *handle) { file_of(handle); }

void flockfile(void *handle) { file_of(handle); }

void funlockfile(void *handle) { file_of(handle); }

int feof(void *handle) {
    File *file = file_of(handle);
    settle(file);
    return file->at_end |= __symeval_mishap(may_have_been_used(handle), "other code has read to the end");
}

int ferror(void *handle) {
    File *file = file_of(handle);
    settle(file);
    return file->failed |= __symeval_mishap(may_have_been_used(handle), "other code has met an error");
}

void clearerr(void *handle) {
    File *file = file_of(handle);
    clear_end(file);
    file->failed = 0;
}

int fseek(void *handle, long offset, int origin) { return -(seek(file_of(handle), offset, origin) < 0); }

int fseeko(void *handle, long offset, int origin) { return fseek(handle, offset, origin); }

long ftell(void *handle) { return tell(file_of(handle)); }

long ftello(void *handle) { return ftell(handle); }

void rewind(void *handle) {
    fseek(handle, 0, 0);
    clearerr(handle);
}

int fgetpos(void *handle, long *position) {
    long found = ftell(handle);
    if (found < 0) return -1;
    *position = found;
    return 0;
}

int fsetpos(void *handle, const long *position) { return fseek(handle, *position, 0); }

int fgetc(void *handle) { return take_byte(start_reading(file_of(handle))); }

int getc(void *handle) { return fgetc(handle); }

int getc_unlocked(void *handle) { return fgetc(handle); }

int _IO_getc(void *handle) { return fgetc(handle); }

int getchar(void) { return fgetc(stdin); }

int getchar_unlocked(void) { return fgetc(stdin); }

int ungetc(int letter, void *handle) {
    File *file = file_of(handle);
    if (letter == EOF) return EOF;
    if (file->pushed_count == MOST_PUSHED) __symeval_unsupported("more than 8 characters pushed back");
    clear_end(file);
    return file->pushed[file->pushed_count++] = letter;
}

// The standards drop the part of a line that was read before an error, and glibc often gives it.
static int drops_line(File *file) { return __symeval_mishap(settle(file), "the part of a line is dropped"); }

// Reads up to and including a line end, and gives the count. That is 0 for a line that is dropped.
static size_t read_line(File *file, char *into, size_t most) {
    size_t count = 0;
    start_reading(file);
    for (int next = 0; next != '\n' && count != most && (next = peek_byte(file, 0)) >= 0; skip_bytes(file, 1))
        into[count++] = next;
    return count && drops_line(file) ? 0 : count;
}

char *fgets(char *into, int room, void *handle) {
    if (room <= 0) return 0;
    size_t count = read_line(file_of(handle), into, room - 1);
    if (!count && room > 1) return 0;
    into[count] = 0;
    return into;
}

char *gets(char *into) {
    size_t count = read_line(file_of(stdin), into, -1);
    if (!count) return 0;
    into[count - (into[count - 1] == '\n')] = 0;
    return into;
}

ssize_t getdelim(char **line, size_t *room, int last, void *handle) {
    File *file = start_reading(file_of(handle));
    if (!*line || !*room) {
        if (!(*line = malloc(120))) return -1;
        *room = 120;
    }
    size_t count = 0;
    for (int next = EOF - 1; next != (byte)last && (next = peek_byte(file, 0)) >= 0; skip_bytes(file, 1)) {
        if (count + 2 > *room) {
            char *larger = realloc(*line, 2 * *room);
            if (!larger) return -1;
            *line = larger;
            *room *= 2;
        }
        (*line)[count++] = next;
    }
    if (!count) return -1;
    (*line)[count] = 0;
    ssize_t length = count;
    return drops_line(file) ? (ssize_t)-1 : length;
}

ssize_t getline(char **line, size_t *room, void *handle) { return getdelim(line, room, '\n', handle); }

size_t fread(void *into, size_t size, size_t count, void *handle) {
    return size ? read_bytes(start_reading(file_of(handle)), into, size * count) / size : 0;
}

size_t fwrite(const void *bytes, size_t size, size_t count, void *handle) {
    if (!size) return 0;
    File *file = file_of(handle);
    if (!write_bytes(file, bytes, size * count) || !count) return 0;
    int failure = output_fails(file);
    size_t part = __symeval_input_if(failure, "fwrite()", 0, count - 1);
    return failure ? part : count;
}

// Gives `usual` unless writing fails.
static int put_piece(File *file, const void *bytes, size_t count, int usual) {
    if (!write_bytes(file, bytes, count)) return EOF;
    return output_fails(file) ? EOF : usual;
}

int fputc(int letter, void *handle) {
    byte only = letter;
    return put_piece(file_of(handle), &only, 1, only);
}

int putc(int letter, void *handle) { return fputc(letter, handle); }

int putc_unlocked(int letter, void *handle) { return fputc(letter, handle); }

int fputc_unlocked(int letter, void *handle) { return fputc(letter, handle); }

int _IO_putc(int letter, void *handle) { return fputc(letter, handle); }

int putchar(int letter) { return fputc(letter, stdout); }

int putchar_unlocked(int letter) { return fputc(letter, stdout); }

int fputs(const char *text, void *handle) { return put_piece(file_of(handle), text, strlen(text), 1); }

int fputs_unlocked(const char *text, void *handle) { return fputs(text, handle); }

int puts(const char *text) {
    size_t length = strlen(text);
    File *file = file_of(stdout);
    return write_bytes(file, text, length) ? put_piece(file, "\n", 1, length + 1) : EOF;
}

void perror(const char *prefix) {
    if (prefix && *prefix) fprintf(stderr, "%s: ", prefix);
    if (__symeval_is_real()) fprintf(stderr, "%s\n", strerror(errno));
    else output_fails(files + 2);
}
