// A pointer that the code steps back from has bytes before it.
#include <stdlib.h>

struct header { unsigned char length, room; };
static const int widths[4] = {1, 2, 4, 8};

int width_unsafe(const char *text) { return widths[text[-1] & 7]; } //~ bounds
int width_safe(const char *text) { return widths[text[-1] & 3]; }

int share_unsafe(const char *text) {
    const struct header *header = (const void *)(text - sizeof *header);
    return header->length / header->room; //~ division-by-zero
}
void release(char *text) { free(text - sizeof(struct header)); }

// These only miscount.
int last(const char *text, unsigned char length) { return text[length - 1]; } //~ bounds
void mark(char *text) { text[-1] = 0; } //~ bounds
