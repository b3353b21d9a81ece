/* share.flags includes the code under test ahead of this file. */
#include "support.h"

#undef share

/* Needed for line 4. */
TEST(share_1_returns_5)
{
    int total = 5;
    int parts = 1;

    int result = share(total, parts);
    EXPECT(result == 5);
}

/* Needed for line 4. */
TEST(share_2_returns_7)
{
    int total = -1;
    int parts = 9;
    symeval_will_return_integer("sensor", 7);

    int result = share(total, parts);
    EXPECT(result == 7);
}

/* Needed for line 4. */
TEST(share_3_returns_3)
{
    int total = 2;
    int parts = -1;
    symeval_will_return_integer("sensor", 3);

    int result = share(total, parts);
    EXPECT(result == 3);
}
