// Preloaded into iiod, this gives each direct_reg_access file the behaviour that Linux's IIO core gives it.
// "REGISTER VALUE" writes, "REGISTER" selects, and a read gives the selected one in hex.
// The registers are the bytes of a file beside it, which ends with the number of the selected one.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SELECTED 0x800

struct access {
  int file, was_read;
};

static ssize_t take(void *cookie, const char *data, size_t size) {
  struct access *access = cookie;
  char text[80] = {0};
  int address, value;
  memcpy(text, data, size < sizeof text ? size : sizeof text - 1);
  int count = sscanf(text, "%i %i", &address, &value);
  unsigned char byte = value;
  if (count < 1 || pwrite(access->file, &address, sizeof address, SELECTED) < 0) return -1;
  return count == 2 && pwrite(access->file, &byte, 1, address) < 0 ? -1 : (ssize_t)size;
}

static ssize_t give(void *cookie, char *data, size_t size) {
  struct access *access = cookie;
  int address = 0;
  unsigned char byte = 0;
  if (access->was_read++) return 0;
  if (pread(access->file, &address, sizeof address, SELECTED) < 0 || pread(access->file, &byte, 1, address) < 0) return -1;
  return snprintf(data, size, "0x%X\n", byte);
}

static int finish(void *cookie) {
  close(((struct access *)cookie)->file);
  free(cookie);
  return 0;
}

FILE *fopen64(const char *path, const char *mode) {
  FILE *(*next)(const char *, const char *) = dlsym(RTLD_NEXT, "fopen64");
  if (!strstr(path, "/direct_reg_access")) return next(path, mode);
  char store[4096];
  snprintf(store, sizeof store, "%s%s.bytes", getenv("UMOCKDEV_DIR"), path);
  struct access *access = calloc(1, sizeof *access);
  access->file = open(store, O_RDWR | O_CREAT, 0644);
  return fopencookie(access, mode, (cookie_io_functions_t){give, take, NULL, finish});
}

FILE *fopen(const char *path, const char *mode) { return fopen64(path, mode); }
