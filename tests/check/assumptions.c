// flags: --assume=n>0&&n<100 --array=a:n

int last_safe(int *a, int n) { return a[n - 1]; }
int last_unsafe(int *a, int n) { return a[n]; } //~ bounds
int scaled(int n) { return 1000 / n * n; }
