/* A blind robot on a plane. Its hand feels its way along a line of objects, and carries what it grasps. */
#ifndef SYMEVAL_ROBOT_H
#define SYMEVAL_ROBOT_H

#include "source.h"

struct object {
    int color, weight, x, y;
};

/* A hand starts as `{0}`. */
struct hand {
    int x, y;
    /* The object that it touches, or null. */
    struct object *contact;
    int is_grasping;
};

/* At file scope: the objects on a line, nearest first. */
#define LINE(name) SOURCE(struct object, name)

/* In a routine, before the hand first moves along the line. Each object is met once. */
#define ALONG(name) int name##_taken = 0

/* One of several lines. */
struct line {
    int size;
    struct object *objects;
};

/* Touches the next object on one of several lines. `taken` is an int that starts at zero for each. */
#define move_along(hand, line, taken) symeval_touch(hand, (taken) < (line).size ? &(line).objects[(taken)++] : 0)

/* Touches the next object, or nothing if the line has no more. */
#define move_until_contact(hand, name) symeval_touch(hand, SOURCE_NEXT(name, name##_taken))

static inline int symeval_touch(struct hand *hand, struct object *object) {
    hand->contact = object;
    if (!object) return 0;
    hand->x = object->x;
    hand->y = object->y;
    return 1;
}

static inline void move_to(struct hand *hand, int x, int y) {
    hand->x = x;
    hand->y = y;
    if (hand->is_grasping) {
        hand->contact->x = x;
        hand->contact->y = y;
    } else {
        hand->contact = 0;
    }
}

static inline void move_by(struct hand *hand, int x, int y) { move_to(hand, hand->x + x, hand->y + y); }

static inline void grasp(struct hand *hand) { hand->is_grasping = 1; }

static inline void ungrasp(struct hand *hand) { hand->is_grasping = 0; }

#endif
