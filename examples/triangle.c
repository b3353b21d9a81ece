/* 0 for no triangle, 1 for scalene, 2 for isosceles and 3 for equilateral. */
int triangle(int a, int b, int c)
{
    if (a <= 0 || b <= 0 || c <= 0)
        return 0;
    int same = 0;
    if (a == b)
        same += 1;
    if (a == c)
        same += 2;
    if (b == c)
        same += 3;
    if (same == 0)
        return a + b <= c || b + c <= a || a + c <= b ? 0 : 1;
    if (same > 3)
        return 3;
    if ((same == 1 && a + b > c) || (same == 2 && a + c > b) || (same == 3 && b + c > a))
        return 2;
    return 0;
}
