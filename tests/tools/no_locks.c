// Makes every file system look like one without locks, for a process that preloads it.
// While a file named by STALL_WHILE exists, each write of coverage data waits, as on a slow server.
#define _GNU_SOURCE
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static const char RECORD_MARKER[] = "\xf5jr";

int flock(int descriptor, int operation) {
  (void)descriptor;
  (void)operation;
  errno = ENOLCK;
  return -1;
}

ssize_t write(int descriptor, const void *bytes, size_t count) {
  const char *flag = getenv("STALL_WHILE");
  size_t marker = strlen(RECORD_MARKER);
  if (flag != NULL && count >= marker && memcmp(bytes, RECORD_MARKER, marker) == 0 && access(flag, F_OK) == 0) {
    mkdir("stalled", 0700);
    while (access(flag, F_OK) == 0) {
      usleep(10000);
    }
  }
  return syscall(SYS_write, descriptor, bytes, count);
}
