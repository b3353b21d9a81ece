// <ctype.h> in the "C" locale, without branches. Each test gives the bit that glibc's table has for it.

enum { UPPER = 0x100, LOWER = 0x200, ALPHA = 0x400, DIGIT = 0x800, XDIGIT = 0x1000, SPACE = 0x2000 };
enum { PRINT = 0x4000, GRAPH = 0x8000, BLANK = 1, CONTROL = 2, PUNCT = 4, ALNUM = 8 };

// glibc's table also covers the negative values of a char.
static int class_bit(int letter, _Bool holds, int bit) {
    __symeval_require(letter + 128u < 384, "bounds", "{} is neither a character nor EOF", letter);
    return holds ? bit : 0;
}

static _Bool is_digit(int letter) { return letter - 48u < 10; }

static _Bool is_letter(int letter) { return (letter | 32) - 97u < 26; }

static _Bool is_space(int letter) { return (letter == ' ') | (letter - 9u < 5); }

int isupper(int letter) { return class_bit(letter, letter - 65u < 26, UPPER); }

int islower(int letter) { return class_bit(letter, letter - 97u < 26, LOWER); }

int isalpha(int letter) { return class_bit(letter, is_letter(letter), ALPHA); }

int isdigit(int letter) { return class_bit(letter, is_digit(letter), DIGIT); }

int isxdigit(int letter) { return class_bit(letter, (letter - 48u < 10) | ((letter | 32) - 97u < 6), XDIGIT); }

int isalnum(int letter) { return class_bit(letter, is_digit(letter) | is_letter(letter), ALNUM); }

int isspace(int letter) { return class_bit(letter, is_space(letter), SPACE); }

int isblank(int letter) { return class_bit(letter, (letter == ' ') | (letter == '\t'), BLANK); }

int isprint(int letter) { return class_bit(letter, letter - 32u < 95, PRINT); }

int isgraph(int letter) { return class_bit(letter, letter - 33u < 94, GRAPH); }

int iscntrl(int letter) { return class_bit(letter, (letter + 0u < 32) | (letter == 127), CONTROL); }

int ispunct(int letter) {
    return class_bit(letter, (letter - 33u < 94) & !is_digit(letter) & !is_letter(letter), PUNCT);
}

int isascii(int letter) { return letter + 0u < 128; }

int toascii(int letter) { return letter & 127; }

// A negative char, other than EOF, comes back as its byte.
static int recased(int letter, unsigned first) {
    int flipped = letter ^ 32, as_byte = letter & 255, kept = letter + 128u < 127 ? as_byte : letter;
    return letter - first < 26 ? flipped : kept;
}

int tolower(int letter) { return recased(letter, 'A'); }

int toupper(int letter) { return recased(letter, 'a'); }

// What glibc's macros use, in text that is already preprocessed.

enum { VISIBLE = PRINT | GRAPH, MARK = VISIBLE | PUNCT, LETTER = VISIBLE | ALPHA | ALNUM };

const unsigned short **__ctype_b_loc(void) {
    static const unsigned short table[384] = {
        [128 ... 128 + 31] = CONTROL,
        [128 + '\t'] = CONTROL | SPACE | BLANK,
        [128 + '\n' ... 128 + '\r'] = CONTROL | SPACE,
        [128 + ' '] = PRINT | SPACE | BLANK,
        [128 + '!' ... 128 + '~'] = MARK,
        [128 + '0' ... 128 + '9'] = VISIBLE | ALNUM | DIGIT | XDIGIT,
        [128 + 'A' ... 128 + 'F'] = LETTER | UPPER | XDIGIT,
        [128 + 'G' ... 128 + 'Z'] = LETTER | UPPER,
        [128 + 'a' ... 128 + 'f'] = LETTER | LOWER | XDIGIT,
        [128 + 'g' ... 128 + 'z'] = LETTER | LOWER,
        [128 + 127] = CONTROL,
    };
    static const unsigned short *const middle = table + 128;
    return (const unsigned short **)&middle;
}

typedef struct CaseTable {
    const int *middle;
    int entries[384];
} CaseTable;

static const int **case_table(CaseTable *table, int first) {
    if (!table->middle)
        for (int letter = -128; letter < 256; letter++) table->entries[letter + 128] = recased(letter, first);
    table->middle = table->entries + 128;
    return &table->middle;
}

const int **__ctype_tolower_loc(void) {
    static CaseTable table;
    return case_table(&table, 'A');
}

const int **__ctype_toupper_loc(void) {
    static CaseTable table;
    return case_table(&table, 'a');
}
