struct account {
    int balance;
    int flag;
};

/* Totals the positive balances, and flags the overdrawn accounts. */
long audit(struct account *a, int n)
{
    long total = 0;
    for (int i = 0; i < n; i++) {
        if (a[i].balance > 0)
            total += a[i].balance;
        else if (a[i].balance < 0)
            a[i].flag = 1;
    }
    return total;
}
