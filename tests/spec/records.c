// Programs over files of records, after the descriptions in Colman's thesis.
// Each comes after the lines that its specification must have.
#include <limits.h>
#include <symeval/records.h>

struct part {
    int color, weight;
};

struct account {
    int number, balance, credit, debit, rate, processed, paid;
};

RECORD_FILE(struct part, a);
RECORD_FILE(struct part, b);
RECORD_FILE(int, numbers);
RECORD_FILE(struct account, accounts);
RECORD_FILE(long, totals);

// Section 1.4.
//> result = min(2147483647, a[i].weight for i in 0..a_size)
int lightest(void) {
    int v = INT_MAX;
    OPEN_INPUT(a);
    for (struct part *part; (part = sequential_read(a));)
        if (part->weight < v) v = part->weight;
    return v;
}

// Figure 6-1.
//> result = sum(a[i].weight * (i + 1) for i in 0..a_size)
long moment(void) {
    long v = 0, position = 0;
    OPEN_INPUT(a);
    for (struct part *part; (part = sequential_read(a));) v += ++position * part->weight;
    return v;
}

// Figure 6-2: each record that is written comes from two that are read.
//> b[i].weight = a[i + 1].weight - a[i].weight
void differences(void) {
    OPEN_INPUT(a);
    OPEN_OUTPUT(b);
    struct part *part = sequential_read(a);
    if (!part) return;
    int v = part->weight;
    while ((part = sequential_read(a))) {
        sequential_write(b, ((struct part){part->color, part->weight - v}));
        v = part->weight;
    }
}

// Figure 8-1: one file is read in two branches.
//> sum(b[i].weight for i in 0..min(a_size, b_size) if a[i].color == 1)
long two_branches(void) {
    long red = 0, other = 0;
    OPEN_INPUT(a);
    OPEN_INPUT(b);
    for (struct part *part, *twin; (part = sequential_read(a));) {
        if (part->color == 1) {
            if (!(twin = sequential_read(b))) break;
            red += twin->weight;
        } else {
            if (!(twin = sequential_read(b))) break;
            other += twin->weight;
        }
    }
    return red - other;
}

// Figure 8-2: two branches lead to one statement.
//> result = count(i in 0..min(a_size, b_size) if a[i].color == 1 || b[i].weight > 100)
int overlapping(void) {
    int count = 0;
    OPEN_INPUT(a);
    OPEN_INPUT(b);
    for (struct part *part, *twin; (part = sequential_read(a)) && (twin = sequential_read(b));) {
        if (part->color == 1) goto counted;
        if (twin->weight <= 100) continue;
    counted:
        count++;
    }
    return count;
}

// Appendix A.3. An account's number may come more than once.
//> accounts[k(i)].processed = today
//> k(i) = the first j in 0..accounts_size such that
void pay_interest(int today) {
    long total = 0;
    OPEN_INPUT(numbers);
    OPEN_OUTPUT(totals);
    for (int *number; (number = sequential_read(numbers));) {
        struct account *account = keyed_read(accounts, number, *number);
        if (!account) continue;
        account->processed = today;
        total += account->balance;
        if (account->balance > 0) account->credit += account->rate * account->balance;
        else if (account->balance < 0) account->debit += account->rate * account->balance;
        else continue;
        account->paid = today;
    }
    sequential_write(totals, total);
}
