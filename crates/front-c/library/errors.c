// `errno` and its messages.

static int errno;

int *__errno_location(void) {
    if (!__symeval_is_real()) __symeval_assumption("`errno` starts at 0, and the library sets it to a number from 1 to 4095");
    return &errno;
}

// Whether something fails outside. A call that does not may change `errno` all the same.
static int fails(int is_possible, const char *name) {
    int failure = __symeval_mishap(is_possible, name);
    __symeval_disturb_errno(failure);
    return failure;
}

enum { MESSAGE_COUNT = 134, LONGEST_MESSAGE = 49 };

static const char messages[] =
    "Success\0" "Operation not permitted\0" "No such file or directory\0" "No such process\0"
    "Interrupted system call\0" "Input/output error\0" "No such device or address\0" "Argument list too long\0"
    "Exec format error\0" "Bad file descriptor\0" "No child processes\0" "Resource temporarily unavailable\0"
    "Cannot allocate memory\0" "Permission denied\0" "Bad address\0" "Block device required\0"
    "Device or resource busy\0" "File exists\0" "Invalid cross-device link\0" "No such device\0" "Not a directory\0"
    "Is a directory\0" "Invalid argument\0" "Too many open files in system\0" "Too many open files\0"
    "Inappropriate ioctl for device\0" "Text file busy\0" "File too large\0" "No space left on device\0"
    "Illegal seek\0" "Read-only file system\0" "Too many links\0" "Broken pipe\0" "Numerical argument out of domain\0"
    "Numerical result out of range\0" "Resource deadlock avoided\0" "File name too long\0" "No locks available\0"
    "Function not implemented\0" "Directory not empty\0" "Too many levels of symbolic links\0" "Unknown error 41\0"
    "No message of desired type\0" "Identifier removed\0" "Channel number out of range\0" "Level 2 not synchronized\0"
    "Level 3 halted\0" "Level 3 reset\0" "Link number out of range\0" "Protocol driver not attached\0"
    "No CSI structure available\0" "Level 2 halted\0" "Invalid exchange\0" "Invalid request descriptor\0"
    "Exchange full\0" "No anode\0" "Invalid request code\0" "Invalid slot\0" "Unknown error 58\0"
    "Bad font file format\0" "Device not a stream\0" "No data available\0" "Timer expired\0"
    "Out of streams resources\0" "Machine is not on the network\0" "Package not installed\0" "Object is remote\0"
    "Link has been severed\0" "Advertise error\0" "Srmount error\0" "Communication error on send\0" "Protocol error\0"
    "Multihop attempted\0" "RFS specific error\0" "Bad message\0" "Value too large for defined data type\0"
    "Name not unique on network\0" "File descriptor in bad state\0" "Remote address changed\0"
    "Can not access a needed shared library\0" "Accessing a corrupted shared library\0"
    ".lib section in a.out corrupted\0" "Attempting to link in too many shared libraries\0"
    "Cannot exec a shared library directly\0" "Invalid or incomplete multibyte or wide character\0"
    "Interrupted system call should be restarted\0" "Streams pipe error\0" "Too many users\0"
    "Socket operation on non-socket\0" "Destination address required\0" "Message too long\0"
    "Protocol wrong type for socket\0" "Protocol not available\0" "Protocol not supported\0"
    "Socket type not supported\0" "Operation not supported\0" "Protocol family not supported\0"
    "Address family not supported by protocol\0" "Address already in use\0" "Cannot assign requested address\0"
    "Network is down\0" "Network is unreachable\0" "Network dropped connection on reset\0"
    "Software caused connection abort\0" "Connection reset by peer\0" "No buffer space available\0"
    "Transport endpoint is already connected\0" "Transport endpoint is not connected\0"
    "Cannot send after transport endpoint shutdown\0" "Too many references: cannot splice\0" "Connection timed out\0"
    "Connection refused\0" "Host is down\0" "No route to host\0" "Operation already in progress\0"
    "Operation now in progress\0" "Stale file handle\0" "Structure needs cleaning\0" "Not a XENIX named type file\0"
    "No XENIX semaphores available\0" "Is a named type file\0" "Remote I/O error\0" "Disk quota exceeded\0"
    "No medium found\0" "Wrong medium type\0" "Operation canceled\0" "Required key not available\0"
    "Key has expired\0" "Key has been revoked\0" "Key was rejected by service\0" "Owner died\0"
    "State not recoverable\0" "Operation not possible due to RF-kill\0" "Memory page has hardware error\0";

// The message for a symbolic number. A fault that needs the wrong text does not replay.
static char any_message[LONGEST_MESSAGE + 1];

char *strerror(int code) {
    if (__symeval_is_symbolic(code)) {
        __symeval_guess_bytes(any_message, LONGEST_MESSAGE);
        return any_message;
    }
    if (code + 0u < MESSAGE_COUNT) {
        const char *message = messages;
        while (code--) message += strlen(message) + 1;
        return (char *)message;
    }
    static char unknown[32];
    char *first = unknown + sizeof unknown - 1;
    for (unsigned rest = code < 0 ? -(unsigned)code : code; rest; rest /= 10) *--first = '0' + rest % 10;
    if (code < 0) *--first = '-';
    return memcpy(first - 14, "Unknown error ", 14);
}
