/* A source is a sequence of items of any length. A domain is a header that gives these three operations its own
 * names, as records.h and robot.h do. No file defines the items, so they are inputs. */
#ifndef SYMEVAL_SOURCE_H
#define SYMEVAL_SOURCE_H

/* At file scope. The items are `name[0]` up to, but without, `name[name_size]`. */
#define SOURCE(type, name) \
    extern int name##_size; \
    extern type name[]

/* A pointer to the next item, or null at the end. `taken` is an int that starts at zero. */
#define SOURCE_NEXT(name, taken) ((taken) < name##_size ? &name[(taken)++] : 0)

/* A pointer to the first item for which `test` holds, or null. In the test, `item` points to the item. */
#define SOURCE_FIND(name, test) \
    __extension__({ \
        __typeof__(&name[0]) item, symeval_found = 0; \
        for (int symeval_at = 0; symeval_at < name##_size; symeval_at++) { \
            item = &name[symeval_at]; \
            if (test) { \
                symeval_found = item; \
                break; \
            } \
        } \
        symeval_found; \
    })

/* Adds an item at the end. */
#define SOURCE_APPEND(name, value) (name[name##_size++] = (value))

#endif
