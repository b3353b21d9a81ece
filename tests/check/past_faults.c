// A run goes on past an overflow, a shift or an unset value. Any other fault leaves what follows unknown.
static const int table[4] = {1, 2, 3, 4};

int shifted_unsafe(int i) {
    int carry = -3;
    int scaled = carry << 4; //~ shift
    return table[i & 7] ^ scaled; //~ bounds
}
int shifted_safe(int i) {
    int carry = -3;
    int scaled = carry << 4; //~ shift
    return table[i & 3] ^ scaled;
}

int unset_unsafe(int i) {
    int never;
    int copy = never; //~ uninitialised
    return table[i & 7] ^ copy; //~ bounds
}
// The one fault is not reported again at each use of the value.
int sometimes(int flag) {
    int i;
    if (flag) i = 1;
    int copy = i; //~ uninitialised
    return table[copy];
}

int crashed(int i) {
    int *none = 0;
    *none = 1; //~ null
    return table[i & 7]; //~ unknown
}
