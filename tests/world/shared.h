enum { MOST_SEEN = 16 };

struct cell {
    int value, *link;
    struct cell *next;
};

void routine(long *seen);

void pass_time(void);
void fill_bytes(char *bytes, int size);
void fill_cells(struct cell *cells, int count);
void follow(const struct cell *cell);
