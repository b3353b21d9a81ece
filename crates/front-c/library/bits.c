// The builtins that count and move bits, without branches.

int __builtin_popcountll(unsigned long long bits) {
    bits -= bits >> 1 & 0x5555555555555555;
    bits = (bits & 0x3333333333333333) + (bits >> 2 & 0x3333333333333333);
    bits = (bits + (bits >> 4)) & 0x0f0f0f0f0f0f0f0f;
    bits += bits >> 8;
    bits += bits >> 16;
    return (bits + (bits >> 32)) & 127;
}

int __builtin_popcountl(unsigned long bits) { return __builtin_popcountll(bits); }

int __builtin_popcount(unsigned bits) { return __builtin_popcountll(bits); }

int __builtin_parityll(unsigned long long bits) { return __builtin_popcountll(bits) & 1; }

int __builtin_parityl(unsigned long bits) { return __builtin_parityll(bits); }

int __builtin_parity(unsigned bits) { return __builtin_parityll(bits); }

static int significant_bits(uint64_t bits) {
    for (int step = 1; step < 64; step *= 2) bits |= bits >> step;
    return __builtin_popcountll(bits);
}

int __builtin_clzll(unsigned long long bits) {
    __symeval_require(bits != 0, "shift", "the leading zeros of 0 are counted");
    return 64 - significant_bits(bits);
}

int __builtin_clzl(unsigned long bits) { return __builtin_clzll(bits) - (64 - 8 * (int)sizeof bits); }

int __builtin_clz(unsigned bits) { return __builtin_clzll(bits) - 32; }

int __builtin_ctzll(unsigned long long bits) {
    __symeval_require(bits != 0, "shift", "the trailing zeros of 0 are counted");
    return __builtin_popcountll(~bits & (bits - 1));
}

int __builtin_ctzl(unsigned long bits) { return __builtin_ctzll(bits); }

int __builtin_ctz(unsigned bits) { return __builtin_ctzll(bits); }

int __builtin_clrsbll(long long bits) { return 63 - significant_bits(bits ^ bits >> 63); }

int __builtin_clrsbl(long bits) { return __builtin_clrsbll(bits) - (64 - 8 * (int)sizeof bits); }

int __builtin_clrsb(int bits) { return __builtin_clrsbll(bits) - 32; }

int ffsll(long long bits) { return significant_bits(bits & -(uint64_t)bits); }

int ffsl(long bits) { return ffsll(bits); }

int ffs(int bits) { return ffsll(bits); }

unsigned short __builtin_bswap16(unsigned short bits) { return (unsigned)bits << 8 | bits >> 8; }

unsigned __builtin_bswap32(unsigned bits) {
    return bits << 24 | (bits & 0xff00) << 8 | (bits >> 8 & 0xff00) | bits >> 24;
}

uint64_t __builtin_bswap64(uint64_t bits) {
    return (uint64_t)__builtin_bswap32(bits) << 32 | __builtin_bswap32(bits >> 32);
}

unsigned short htons(unsigned short value) { return __builtin_bswap16(value); }

unsigned short ntohs(unsigned short value) { return __builtin_bswap16(value); }

unsigned htonl(unsigned value) { return __builtin_bswap32(value); }

unsigned ntohl(unsigned value) { return __builtin_bswap32(value); }
