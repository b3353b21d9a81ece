/* A port of dot.f90, and one with a slip. */
double dot(int n, const double *x, const double *y)
{
    double sum = 0;
    for (int i = 0; i < n; i++)
        sum += x[i] * y[i];
    return sum;
}

double slipped(int n, const double *x, const double *y)
{
    double sum = 0;
    for (int i = 1; i < n; i++)
        sum += x[i] * y[i];
    return sum;
}
