/* Files of records, read in order or by key. A read gives a pointer to the record in the file, or null, so a
 * change through that pointer updates the file. */
#ifndef SYMEVAL_RECORDS_H
#define SYMEVAL_RECORDS_H

#include "source.h"

/* At file scope. */
#define RECORD_FILE(type, name) SOURCE(type, name)

/* In a routine, before its first sequential read of the file. */
#define OPEN_INPUT(name) int name##_taken = 0

/* Empties a file that is to be written in order. */
#define OPEN_OUTPUT(name) (name##_size = 0)

#define sequential_read(name) SOURCE_NEXT(name, name##_taken)
#define sequential_write(name, record) SOURCE_APPEND(name, record)

/* The first record whose field has this key. */
#define keyed_read(name, field, key) SOURCE_FIND(name, item->field == (key))

/* Always adds a record, even if its key is there already. */
#define keyed_write(name, record) SOURCE_APPEND(name, record)

#endif
