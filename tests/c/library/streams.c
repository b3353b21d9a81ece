#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>
#include "../show.h"

int main(void) {
    char line[8], *grown = 0;
    size_t room = 0;
    int a, b;
    SHOW(scanf("%d %d", &a, &b)); SHOW(a + b); SHOW(getchar()); SHOW(ungetc('!', stdin));
    SHOW_TEXT(fgets(line, sizeof line, stdin)); SHOW(getline(&grown, &room, stdin)); SHOW_TEXT(grown);
    SHOW(scanf("%d", &a)); SHOW(feof(stdin)); SHOW(fread(line, 2, 4, stdin)); SHOW(feof(stdin)); SHOW(getchar());
    SHOW(!fgets(line, sizeof line, stdin)); SHOW(getline(&grown, &room, stdin)); SHOW(scanf("%d", &a));
    free(grown);

    SHOW(!fopen("missing", "r")); SHOW(errno); SHOW(!fopen(".", "w")); SHOW(errno);
    FILE *file = fopen("scratch", "w+");
    SHOW(fprintf(file, "%s %d\n", "first", 12)); SHOW(fputs("second\n", file) >= 0); SHOW(fwrite("xyz", 1, 3, file)); SHOW(ftell(file));
    rewind(file);
    SHOW(fscanf(file, "%7s%d", line, &a)); SHOW_TEXT(line); SHOW(ftell(file)); SHOW(fseek(file, -2, SEEK_END)); SHOW(fgetc(file));
    SHOW(fseek(file, -99, SEEK_CUR)); SHOW(fseek(file, 0, SEEK_SET)); SHOW(fputc('F', file)); SHOW(fclose(file));
    file = fopen("scratch", "a");
    SHOW(ftell(file)); SHOW(fputc('!', file)); SHOW(fgetc(file)); SHOW(ferror(file)); SHOW(fclose(file));

    int descriptor = open("scratch", O_RDONLY);
    SHOW(lseek(descriptor, 14, SEEK_SET)); SHOW(read(descriptor, line, 8)); SHOW(line[5]); SHOW(write(descriptor, "x", 1));
    SHOW(close(descriptor)); SHOW(close(descriptor)); SHOW(errno); SHOW(fflush(stdout));
    fflush(stdout);
    write(1, "direct\n", 7);
    exit(7);
}
