// The routines that have a standard contract, and the wide and fortified forms of modelled ones.
#include <arpa/inet.h>
#include <assert.h>
#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>
#include <wchar.h>

long room_unsafe(int fd) { char b[8]; return recv(fd, b, 9, 0); } //~ bounds
long room_safe(int fd) { char b[8]; return recv(fd, b, 8, 0); }
void count_unsafe(int fd) { char b[8]; long n = recv(fd, b, 8, 0); if (n >= 0) b[n] = 0; } //~ bounds
void count_safe(int fd) { char b[8]; long n = recv(fd, b, 7, 0); if (n >= 0) b[n] = 0; }
void truncated_unsafe(int fd) { char b[8]; long n = recv(fd, b, 7, MSG_TRUNC); if (n >= 0) b[n] = 0; } //~ bounds
int filled_unsafe(int fd) { char b[8]; return recv(fd, b, 8, 0) > 0 && b[1]; } //~ uninitialised
int filled_safe(int fd) { char b[8]; return recv(fd, b, 8, 0) > 1 && b[1]; }
void sent_unsafe(int fd, unsigned n) { send(fd, "abc", n % 6, 0); } //~ bounds
void sent_safe(int fd, unsigned n) { send(fd, "abc", n % 5, 0); }
void peer_unsafe(int fd) { struct sockaddr_in a; socklen_t n = sizeof a + 1; accept(fd, (void *)&a, &n); } //~ bounds
void peer_safe(int fd) { struct sockaddr_in a; socklen_t n = sizeof a; accept(fd, (void *)&a, &n); accept(fd, 0, 0); }
void length_unsafe(int fd) { struct sockaddr a; socklen_t n; accept(fd, &a, &n); } //~ uninitialised
void address_unsafe(void) { struct in_addr a; inet_pton(AF_INET6, "::1", &a); } //~ bounds
void address_safe(void) { struct in_addr a; inet_pton(AF_INET, "1.2.3.4", &a); }

int status_unsafe(void) { struct stat s; stat("a", &s); return s.st_size > 0; } //~ uninitialised
int status_safe(void) { struct stat s; return stat("a", &s) == 0 && s.st_size > 0; }
void path_unsafe(char c) { char path[2] = {'a', c}; unlink(path); } //~ bounds
void path_safe(char c) { char path[3] = {'a', c}; unlink(path); }
void unset_path_unsafe(void) { char path[3]; path[0] = 'a'; path[2] = 0; unlink(path); } //~ uninitialised
void null_path_unsafe(int c) { unlink(c ? "a" : 0); } //~ null
void freed_path_unsafe(void) { char *path = strdup("a"); free(path); rmdir(path); } //~ use-after-free
void unkept_path_unsafe(void) { rmdir(strdup("a")); } //~ leak
void folder_unsafe(void) { char here[4], copy[3]; if (getcwd(here, 4)) strcpy(copy, here); } //~ bounds
void folder_safe(void) { char here[4], copy[4]; if (getcwd(here, 4)) strcpy(copy, here); }
void long_folder_safe(void) { char here[4096]; if (getcwd(here, sizeof here)) chdir(here); }

void listing_unsafe(void) { closedir(opendir(".")); } //~ null
void closed_unsafe(void) { DIR *d = opendir("."); if (d) closedir(d), readdir(d); } //~ use-after-free
void listing_safe(void) { DIR *d = opendir("."); struct dirent *e; if (d && (e = readdir(d))) unlink(e->d_name); if (d) closedir(d); }

static const char days[7] = "SMTWTFS";
char day_unsafe(void) { time_t t = time(0); return days[localtime(&t)->tm_mday]; } //~ bounds
char day_safe(void) { time_t t = time(0); return days[localtime(&t)->tm_wday]; }
char far_unsafe(time_t t) { return days[gmtime(&t)->tm_wday]; } //~ null
char far_safe(time_t t) { struct tm parts; return gmtime_r(&t, &parts) ? days[parts.tm_wday] : 0; }

void wide_unsafe(void) { wchar_t b[3]; wcscpy(b, L"abc"); } //~ bounds
void wide_safe(void) { wchar_t b[4]; assert(wcstol(wcscpy(b, L"-12"), 0, 10) == -12); }
void fortified_unsafe(unsigned n) { char b[4]; __builtin___memset_chk(b, 0, n % 6, 4); } //~ bounds
void fortified_safe(unsigned n) { char b[4]; __builtin___memset_chk(b, 0, n % 5, 4); }
