int divisor = 1;

int main(int argc, char **argv)
{
    if (argv[0][0] == 'x' || argv[argc] != 0)
        return 10 / divisor;
    if (argc > 2 && argv[2])
        return argv[1][0];
    return argv[1][0]; //~ null
}
