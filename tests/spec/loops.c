// Each routine comes after the lines that its specification must have.
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

//> result = the first i in 0.. such that s[i] == 0
//> exists i in 0.. with s[i] == 0  (termination
size_t length(const char *s) {
    const char *end = s;
    while (*end) end++;
    return end - s;
}

//> result = s + k
//> result = NULL
//> k = the first i in 0.. such that s[i] == (signed char)c || s[i] == 0
const char *find(const char *s, int c) {
    for (; *s != (char)c; s++)
        if (!*s) return NULL;
    return s;
}

//> if exists i in 0..n with l[i] != r[i]:
//> result = l[k] - r[k]
//> k = the first i in 0..n such that l[i] != r[i]
int compare(const void *l, const void *r, size_t n) {
    const unsigned char *a = l, *b = r;
    for (size_t i = 0; i != n; i++)
        if (a[i] != b[i]) return a[i] - b[i];
    return 0;
}

//> for all i in 0..k + 1:  d[i] = s[i]
char *copy(char *d, const char *s) {
    char *start = d;
    while ((*d++ = *s++)) {}
    return start;
}

//> result = n * (n + 1) / 2
//> (overflow
int triangle(int n) {
    int sum = 0;
    for (int i = 1; i <= n; i++) sum += i;
    return sum;
}

//> result = (unsigned)([[0, 1], [1, 1]]**max(n, 0))[0][1]
unsigned fibonacci(int n) {
    unsigned a = 0, b = 1;
    for (int i = 0; i < n; i++) {
        unsigned next = a + b;
        a = b;
        b = next;
    }
    return a;
}

//> result = max(n, 50)
int two_phases(int n) {
    int x = 0, y = 50;
    while (x < n)
        if (++x > 50) y++;
    return y;
}

//> result = sum(x**i * c[i] for i in 0..n)
long horner(const long *c, int n, long x) {
    long value = 0;
    for (int i = n; i > 0; i--) value = value * x + c[i - 1];
    return value;
}

//> result = argmin(a[i] for i in 0..max(n, 1))
int least(const int *a, int n) {
    int best = 0;
    for (int i = 1; i < n; i++)
        if (a[i] < a[best]) best = i;
    return best;
}

//> result = the first i in 0..n such that a[i] == x
int flagged(const int *a, int n, int x) {
    int found = -1;
    for (int i = 0; i < n && found < 0; i++)
        if (a[i] == x) found = i;
    return found;
}

//> for all i in 0..n with a[i] != 0:  a[count(j in 0..i if a[j] != 0)] = a[i]
int pack(int *a, int n) {
    int kept = 0;
    for (int i = 0; i < n; i++)
        if (a[i]) a[kept++] = a[i];
    return kept;
}

//> for all i in 1..n:  a[i] = sum(a[j] for j in 0..i + 1)
void running_totals(long *a, int n) {
    for (int i = 1; i < n; i++) a[i] += a[i - 1];
}

//> for all i in 0..n, j in 0..m:  b[j][i] = a[i][j]
void transpose(int n, int m, int **a, int **b) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++) b[j][i] = a[i][j];
}

//> result = rounded_sum(0.0, x[i] for i in 0..n)
double in_order(const double *x, int n) {
    double sum = 0;
    for (int i = 0; i < n; i++) sum += x[i];
    return sum;
}

struct node {
    int key;
    struct node *next;
};

//> result = sum(node(list, i)->key for i in 0..length(list))
long along(const struct node *list) {
    long sum = 0;
    for (; list; list = list->next) sum += list->key;
    return sum;
}

//> result = count(i in 0..length(stdin) if stdin[i] == '\n')
int lines(void) {
    int count = 0, c;
again:
    if ((c = getchar()) == EOF) return count;
    count += c == '\n';
    goto again;
}

//> for all i in 0..length(stdin) with stdin[i] < 0:  output[count(j in 0..i if stdin[j] < 0)] = printf("%d\n", stdin[i])
void negatives(void) {
    for (int x; scanf("%d", &x) == 1;)
        if (x < 0) printf("%d\n", x);
}

//> result = sum(file[i].weight for i in 0..length(file) if file[i].id > 0)
long weights(FILE *file) {
    struct {
        int id, weight;
    } record;
    long sum = 0;
    while (fread(&record, sizeof record, 1, file) == 1)
        if (record.id > 0) sum += record.weight;
    return sum;
}

//> for all i in 0..n:  new_twin[i] = a[i]
int *duplicate(const int *a, int n) {
    int *twin = malloc(n * sizeof *twin);
    return memcpy(twin, a, n * sizeof *twin);
}

//> result = product(i + 1 for i in 1..n)
int factorial(int n) { return n <= 1 ? 1 : n * factorial(n - 1); }

//> result = sum(a[i] for i in 0..n)
int total_by_recursion(const int *a, int n) { return n > 0 ? total_by_recursion(a + 1, n - 1) + *a : 0; }

//> *low = min(a[i] for i in 0..max(n, 1))
//> *high = max(a[i] for i in 0..max(n, 1))
void both_ends(const int *a, int n, int *low, int *high) {
    *low = *high = a[0];
    for (int i = 1; i < n; i++) {
        if (a[i] < *low) *low = a[i];
        else if (a[i] > *high) *high = a[i];
    }
}

//> result = (max(n, 0) + 1) >> 1
int evens(int n) {
    int count = 0;
    for (int i = 0; i < n; i++) count += i % 2 == 0;
    return count;
}

//> for all i in 0..n with a[i] == 0: exists j in 0..i with a[j] != 0  (uninitialised
//> exists i in 0..n with a[i] != 0  (uninitialised
int set_again(const int *a, int n) {
    int cell[1];
    for (int i = 0; i < n; i++) cell[0] = a[i] ? 1 : 2 * cell[0];
    return cell[0];
}
