// The streams of <stdio.h>. A `FILE *` is only a handle, so its fields are never read.

void *stdin = standard_handles;
void *stdout = standard_handles + 1;
void *stderr = standard_handles + 2;

static File *file_of(void *handle) {
    // The usual cases need no loop, which a proof would have to reason about.
    if (handle == standard_handles + 1) return files + 1;
    if (handle == standard_handles + 2) return files + 2;
    if (handle == standard_handles) return files;
    // This faults if the handle is null or closed.
    char probe[1];
    probe[0] = *(char *)handle;
    for (File *file = files; file != files + MOST_FILES; file++)
        if (file->handle == handle) return file;
    if (__symeval_is_real()) __symeval_unsupported("a stream that the program did not open");
    __symeval_assumption("a FILE * that is an input is an open stream");
    File *file = open_file("a FILE *", READS | WRITES);
    __VERIFIER_assume(file != 0);
    file->handle = handle;
    // Its caller owns it.
    file->mode |= BORROWED;
    return file;
}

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
    if (!file && may_be_inherited(descriptor)) file = open_file("a descriptor", READS | WRITES);
    if (!file) bad_descriptor();
    return with_handle(file);
}

int fclose(void *handle) {
    File *file = file_of(handle);
    if (file - files > 2 && !(file->mode & BORROWED)) __symeval_free(handle);
    close_file(file);
    return 0;
}

int fileno(void *handle) { return file_of(handle) - files; }

int fflush(void *handle) {
    if (handle) file_of(handle);
    return 0;
}

int setvbuf(void *handle, char *buffer, int mode, size_t size) { return file_of(handle) ? 0 : EOF; }

void setbuf(void *handle, char *buffer) { file_of(handle); }

void setlinebuf(void *handle) { file_of(handle); }

void flockfile(void *handle) { file_of(handle); }

void funlockfile(void *handle) { file_of(handle); }

int feof(void *handle) { return file_of(handle)->at_end; }

int ferror(void *handle) { return file_of(handle)->failed; }

void clearerr(void *handle) {
    File *file = file_of(handle);
    file->at_end = file->failed = 0;
}

int fseek(void *handle, long offset, int origin) { return -(seek(file_of(handle), offset, origin) < 0); }

int fseeko(void *handle, long offset, int origin) { return fseek(handle, offset, origin); }

long ftell(void *handle) {
    File *file = file_of(handle);
    return file->stream < 3 ? seek_standard() : file->position - file->pushed_count;
}

long ftello(void *handle) { return ftell(handle); }

void rewind(void *handle) {
    fseek(handle, 0, 0);
    clearerr(handle);
}

int fgetpos(void *handle, long *position) {
    *position = ftell(handle);
    return 0;
}

int fsetpos(void *handle, const long *position) { return fseek(handle, *position, 0); }

int fgetc(void *handle) { return take_byte(file_of(handle)); }

int getc(void *handle) { return fgetc(handle); }

int getc_unlocked(void *handle) { return fgetc(handle); }

int _IO_getc(void *handle) { return fgetc(handle); }

int getchar(void) { return fgetc(stdin); }

int getchar_unlocked(void) { return fgetc(stdin); }

int ungetc(int letter, void *handle) {
    File *file = file_of(handle);
    if (letter == EOF) return EOF;
    if (file->pushed_count == MOST_PUSHED) __symeval_unsupported("more than 8 characters pushed back");
    file->at_end = 0;
    return file->pushed[file->pushed_count++] = letter;
}

// Reads up to and including a line end, and gives the count.
static size_t read_line(File *file, char *into, size_t most) {
    size_t count = 0;
    for (int next = 0; next != '\n' && count != most && (next = peek_byte(file, 0)) >= 0; skip_bytes(file, 1))
        into[count++] = next;
    return count;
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
    File *file = file_of(handle);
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
    return count;
}

ssize_t getline(char **line, size_t *room, void *handle) { return getdelim(line, room, '\n', handle); }

size_t fread(void *into, size_t size, size_t count, void *handle) {
    return size ? read_bytes(file_of(handle), into, size * count) / size : 0;
}

size_t fwrite(const void *bytes, size_t size, size_t count, void *handle) {
    return size && write_bytes(file_of(handle), bytes, size * count) ? count : 0;
}

int fputc(int letter, void *handle) {
    byte only = letter;
    return write_bytes(file_of(handle), &only, 1) ? (byte)letter : EOF;
}

int putc(int letter, void *handle) { return fputc(letter, handle); }

int putc_unlocked(int letter, void *handle) { return fputc(letter, handle); }

int fputc_unlocked(int letter, void *handle) { return fputc(letter, handle); }

int _IO_putc(int letter, void *handle) { return fputc(letter, handle); }

int putchar(int letter) { return fputc(letter, stdout); }

int putchar_unlocked(int letter) { return fputc(letter, stdout); }

int fputs(const char *text, void *handle) { return write_bytes(file_of(handle), text, strlen(text)) ? 1 : EOF; }

int fputs_unlocked(const char *text, void *handle) { return fputs(text, handle); }

int puts(const char *text) {
    size_t length = strlen(text);
    File *file = file_of(stdout);
    return write_bytes(file, text, length) && write_bytes(file, "\n", 1) ? length + 1 : EOF;
}

void perror(const char *prefix) {
    if (prefix && *prefix) fprintf(stderr, "%s: ", prefix);
    if (__symeval_is_real()) fprintf(stderr, "%s\n", strerror(errno));
}
