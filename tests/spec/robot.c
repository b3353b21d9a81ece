// Programs for the robot, after the descriptions in Colman's thesis.
// Each comes after the lines that its specification must have.
#include <symeval/robot.h>

enum { RED = 1, BLUE = 2 };

LINE(line);

// Section 1.4.
//> for all i in 0..line_size with line[i].color == 1:  line[i].x = red_x
//> for all i in 0..line_size with line[i].color == 2:  line[i].x = blue_x
void sort_by_color(int blue_x, int red_x) {
    struct hand hand = {0};
    ALONG(line);
    for (;;) {
        move_to(&hand, 0, 0);
        if (!move_until_contact(&hand, line)) break;
        if (hand.contact->color == BLUE) {
            grasp(&hand);
            move_to(&hand, blue_x, 10);
        } else if (hand.contact->color == RED) {
            grasp(&hand);
            move_to(&hand, red_x, 10);
        }
        ungrasp(&hand);
    }
}

// Figure 5-2: the loop is left after its last object has been moved.
//> for all i in 0..max(wanted, 1):  line[i].x = line[i].color == 1 ? 1 : 2
void exit_at_the_end(int wanted) {
    struct hand hand = {0};
    int moved = 0;
    ALONG(line);
    do {
        if (!move_until_contact(&hand, line)) return;
        grasp(&hand);
        if (hand.contact->color == RED) move_to(&hand, 1, 0);
        else move_to(&hand, 2, 0);
        ungrasp(&hand);
    } while (++moved < wanted);
}

// Figure 3-6: a branch that is first taken after fifteen iterations.
//> for all i in 0..line_size:  line[i].x = i >= 15 ? 7 : 3
void late_branch(void) {
    struct hand hand = {0};
    int x = 0;
    ALONG(line);
    while (move_until_contact(&hand, line)) {
        x++;
        grasp(&hand);
        move_to(&hand, x > 15 ? 7 : 3, 0);
        ungrasp(&hand);
    }
}

// Appendix A.2.
//> for all i in 0..max(b, 1):  line[i].x = line[i].color == 1 ? (i >= a ? 30 : 20) : 40
int extended_sequence(int a, int b) {
    struct hand hand = {0};
    int counter = 1;
    ALONG(line);
    while (move_until_contact(&hand, line)) {
        grasp(&hand);
        if (hand.contact->color != RED) move_to(&hand, 40, 0);
        else if (counter <= a) move_to(&hand, 20, 0);
        else move_to(&hand, 30, 0);
        ungrasp(&hand);
        if (++counter > b) break;
    }
    return counter;
}

// Appendix A.4.
//> for all i in 0..line_size:  line[i].y = i + (line[i].color == 1 ? y1 + 1 : y2 + 1)
int split_the_line(int x1, int y1, int x2, int y2) {
    struct hand hand = {0};
    int counter = 0;
    ALONG(line);
    while (move_until_contact(&hand, line)) {
        counter++;
        grasp(&hand);
        if (hand.contact->color == RED) move_to(&hand, x1, y1 + counter);
        else move_to(&hand, x2, y2 + counter);
        ungrasp(&hand);
    }
    return counter;
}

// Section 6.1's last kind: a place that counts a subsequence.
//> line[i].y = count(j in 0..i if line[j].color == 1)
void stack_the_red(void) {
    struct hand hand = {0};
    int height = 0;
    ALONG(line);
    while (move_until_contact(&hand, line)) {
        if (hand.contact->color != RED) continue;
        grasp(&hand);
        move_to(&hand, 5, height++);
        ungrasp(&hand);
    }
}

SOURCE(struct line, lines);

// Appendix A.5: a loop within a loop, which has several exits.
//> for all i in 0..a + 1, j in 0..k(i):  lines[i].objects[j].x = 1
//> k(i) = the first j in 0..lines[i].size such that
int clear_the_lines(int a) {
    struct hand hand = {0};
    int counter = 0;
    for (; counter <= a; counter++) {
        for (int taken = 0; move_along(&hand, lines[counter], taken);) {
            grasp(&hand);
            int color = hand.contact->color;
            move_to(&hand, color == RED ? 2 : color == BLUE ? 3 : 1, 0);
            ungrasp(&hand);
            if (color == RED) break;
            if (color == BLUE) break;
        }
    }
    return counter;
}
